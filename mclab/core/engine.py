"""The engine: run any plan, block by block, until the budget is spent or the tolerance met.

A run is cut into chunks, each with a random stream of its own, and a chunk into blocks that fit
the CPU's cache. The cuts depend on the budget alone and tallies are merged in order, so a seed
gives the same bits whoever does the work.
"""

import math
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mclab.core.arguments import Streams
from mclab.core.conclusion import OVERFLOW, conclude
from mclab.core.estimate import Estimate
from mclab.core.extremes import NO_FENCES, Extremes, tail_size
from mclab.core.method import Chunk, Plan
from mclab.core.moments import Moments
from mclab.core.progress import Progress
from mclab.core.tally import Tally, join
from mclab.core.workers import Task, Workers, in_order


@dataclass(frozen=True)
class Tolerance:
    """The 95 % half-width at which a run may stop."""

    atol: float
    rtol: float

    def shortfall(self, estimate: Estimate) -> float:
        """Return the half-width as a multiple of the one allowed."""
        low, high = estimate.ci()
        allowed = max(self.atol, self.rtol * abs(estimate.value))
        if high == low:
            return 0.0
        return (high - low) / 2 / allowed if allowed else math.inf


def run(
    plan: Plan,
    budget: int,
    streams: Streams,
    tolerance: Tolerance | None,
    workers: Workers,
    progress: Progress,
) -> Estimate:
    """Spend the budget, or as much of it as the tolerance needs."""
    source, left = plan.term.source, budget - plan.spent
    plan.design._check(source, left)
    keep = max(tail_size(left), plan.design._extremes_needed)
    total: Tally | None = None
    under_way: deque[Chunk] = deque()

    def tasks() -> Iterator[Task[Tally]]:
        for chunk in plan.design._chunks(source.dim, left, streams, tolerance is not None):
            under_way.append(chunk)
            # The fences only save work: values between them could not have been kept.
            fences = total.extremes.fences if total else NO_FENCES
            yield partial(tally_chunk, plan, chunk, keep, fences)

    earliest_stop = 0
    with closing(in_order(tasks(), workers)) as tallies, closing(progress):
        for tally in tallies:
            if total is None:
                total = tally
            else:
                total.absorb(tally)
            progress.advance(tally.evaluations)
            if under_way.popleft().completes and tolerance and total.evaluations >= earliest_stop:
                estimate = conclude(plan, total)
                if tolerance.shortfall(estimate) <= 1:
                    if not estimate.warnings:
                        return estimate
                    # Asking again after every chunk would stop at the first lucky silence.
                    earliest_stop = 2 * total.evaluations

    assert total is not None
    estimate = conclude(plan, total)
    if tolerance and (shortfall := tolerance.shortfall(estimate)) > 1:
        excess = f"{shortfall:.3g} times as wide as" if shortfall < math.inf else "wider than"
        warning = (
            f"Tolerance not reached: after {estimate.n:,} evaluations the 95 % interval is still "
            f"{excess} you asked. Raise the budget n, reduce the variance with another method, "
            "or loosen the tolerance (an answer near zero needs atol)."
        )
        return replace(estimate, warnings=(*estimate.warnings, warning))
    return estimate


def tally_chunk(
    plan: Plan, chunk: Chunk, keep: int, fences: tuple[float, float], stop: threading.Event | None
) -> Tally:
    """Evaluate one chunk. This is all that a worker does."""
    # Freeing one large array teaches glibc to recycle blocks, not map fresh pages for each.
    np.empty(2**21)
    term, extremes, notes = plan.term, Extremes(keep, fences), None
    series_parts, residual_parts = [], []
    with np.errstate(all="ignore"):
        for block in plan.design._blocks(term, chunk):
            if stop is not None and stop.is_set():
                raise CancelledError
            moments = Moments.of(block.series)
            if not all(map(math.isfinite, moments.mean.tolist())):
                term.blame(block.points)
                raise ValueError(OVERFLOW)
            series_parts.append(moments)
            watched = term.residuals(block.series, moments)
            if watched is not None:
                residual_parts.append(Moments.of(watched[None]))
            extremes.add(block.series[0] if watched is None else watched)
            notes = join(notes, block.notes)
        residuals = Moments.merge(residual_parts) if residual_parts else None
        return Tally(chunk.evaluations, Moments.merge(series_parts), residuals, extremes, notes)
