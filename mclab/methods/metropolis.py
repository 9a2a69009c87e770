"""Markov chain Monte Carlo, as in lesson 15: tune a random walk, then average f along it.

`random_walk` has the step and its tuning, and `mclab.diagnostics.chains` the diagnostics. Each
names its sources.
"""

import threading
from contextlib import closing
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.diagnostics.chains import MOST_R_HAT, abandoned_mode
from mclab.engine.chunks import even_parts
from mclab.engine.run import Method, Run
from mclab.engine.streams import Streams
from mclab.engine.terms import Series, Terms
from mclab.engine.workers import in_order
from mclab.methods.chain_record import ChainRecord
from mclab.methods.chain_start import find_target, read_starts, spread_over
from mclab.methods.random_walk import Chains, tune
from mclab.problems.domain import Measure
from mclab.problems.integrand import PROBES
from mclab.problems.prepared import PreparedProblem

#: Enough independent means for an error bar that is good to an eighth of itself.
CHAINS = 32
#: In d dimensions a chain needs about this many times d steps to tune and then pass R-hat. A
#: budget that cannot give that to every chain goes to half as many.
STEPS_A_DIMENSION = 200
#: Fewer steps than this cannot even be cut into the halves that the diagnostics compare.
FEWEST_STEPS = 16
#: A tolerance run starts with at least this many steps, so as not to stop on a lucky few.
FIRST_ROUND = 1024
#: One step in this many goes to tuning and warm-up, which widens the error bar by 15 %.
TUNING_PART = 4
#: A density that takes one point at a time gains nothing from large batches, so its chains go to
#: the workers in groups of this size, for this many steps at a time.
GROUP, GROUP_STEPS = 4, 128


@dataclass(frozen=True, eq=False)
class Metropolis(Method):
    """Average f along random walks whose points follow the target: Markov chain Monte Carlo.

    It needs only the target's density, up to a constant. Up to 32 chains move together. The first
    quarter of their steps learns the size and shape of a good move, and is left out of the
    estimate. The error bar comes from the spread of the chains' means, so it allows for
    autocorrelation. There is a warning if the chains disagree, are worth few independent draws or
    leave a mode behind, but none for a mode that no chain has found. ``n`` counts evaluations of
    the density.

    Parameters
    ----------
    start : array_like, optional
        A point at which the density is positive, or several as rows, which the chains share out.
        A `LogDensity` needs one. Under a distribution, the default is to start from its draws.
        Data and bounds go in the `LogDensity`.
    keep_all : bool
        Whether ``details["draws"]`` holds every step after tuning. Memory then grows with ``n``.

    Notes
    -----
    ``details`` holds ``"r_hat"``, the largest over the coordinates; f's
    ``"effective_sample_size"`` and ``"autocorrelation_time"``, the worst over its values; the
    ``"acceptance_rate"``; ``"learning_draws"``, the evaluations set aside; and ``"draws"``, up to
    256 evenly spaced points of each chain, shaped (chains, points, dim). ArviZ and
    `chain_quantile` read that shape.

    Examples
    --------
    >>> import mclab as mc
    >>> target = mc.LogDensity(lambda x, y: -((x - 3) ** 2) / 2 - (y - x) ** 2 / 2)
    >>> est = mc.expectation(lambda x, y: y, target, method=mc.Metropolis(start=[0, 0]), rng=1)
    >>> round(est.value, 1), est.details["r_hat"] < 1.01
    (3.0, True)
    """

    start: ArrayLike | None = None
    _: KW_ONLY
    keep_all: bool = False
    trial_size = 2**15

    def __post_init__(self) -> None:
        read_starts(self.start)
        if self.keep_all not in (True, False):
            raise TypeError(f"keep_all must be True or False, not {self.keep_all!r}.")

    @np.errstate(all="ignore")
    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Tune the chains and average f along them. A tolerance doubles their length until met."""
        starts = read_starts(self.start)
        target, pointwise = find_target(problem, starts)
        doubts = target.check("density", self.label)
        count = count_chains(run.left, target.dim, 0 if starts is None else len(starts))

        def counted_density(x: Array) -> Array:
            run.spend(count)
            return target.log_density(x)

        chains = spread_over(starts, count, target, counted_density, run.rng)
        steps = run.left // count
        if run.tolerance:
            steps = min(steps, max(FIRST_ROUND, STEPS_A_DIMENSION * target.dim))

        start_afresh = True
        while True:
            if start_afresh:
                shape = tune(chains, steps // TUNING_PART, run.rng)
                steps -= steps // TUNING_PART
                problem.try_at(chains.x[:, :PROBES], target.kinds)
                terms = run.terms(problem.f, target)
                record = ChainRecord(terms, count, self.keep_all)
            sample(chains, shape, steps, terms, pointwise, record, run)
            trail, log_p = map(np.hstack, zip(*chains.trail, strict=True))
            typical = float(np.median(chains.log_p))
            left_behind = abandoned_mode(target.log_density, trail, log_p, record.points, typical)
            estimate = record.estimate(problem, run.spent).noting(*doubts, *left_behind)
            if not run.tolerance:
                return estimate

            steps = min(run.spent, run.left) // count
            if not steps or (run.tolerance.shortfall(estimate) <= 1 and not estimate.warnings):
                return estimate
            # Chains that disagree may not have finished warming up, so set all their steps aside,
            # if the budget can replace them.
            start_afresh = estimate.details["r_hat"] > MOST_R_HAT and run.left >= run.spent


def count_chains(budget: int, dim: int, starts: int) -> int:
    """Return how many chains to run: as many as the budget can make long, and one a start."""
    count = max(CHAINS if budget >= CHAINS * STEPS_A_DIMENSION * dim else CHAINS // 2, starts)
    if budget < count * FEWEST_STEPS:
        raise ValueError(
            f"Metropolis needs n of at least {count * FEWEST_STEPS:,} for its {count} chains, and "
            f"about {count * STEPS_A_DIMENSION * dim:,} or more to be of use here; not {budget:,}."
        )
    return count


class Leg(NamedTuple):
    """Some steps of one group of chains."""

    path: Array
    values: Series
    accepted: float
    log_p: Array


def sample(
    chains: Chains,
    shape: Array,
    steps: int,
    terms: Terms,
    pointwise: bool,
    record: ChainRecord,
    run: Run,
) -> None:
    """Move the chains on with a fixed shape, and record their paths and f along them."""
    count = len(chains.log_p)
    size, most = (GROUP, GROUP_STEPS) if pointwise else (count, max(terms.block_size // count, 1))
    groups = [slice(first, first + size) for first in range(0, count, size)]
    for length in even_parts(steps, most):
        streams = run.fresh_streams()
        tasks = (
            partial(walk, terms, chains.x[:, g], chains.log_p[g], shape, length, streams.child(i))
            for i, g in enumerate(groups)
        )
        with closing(in_order(tasks, run.workers if pointwise else 1)) as results:
            legs = list(results)
        path = np.concatenate([leg.path for leg in legs], axis=2)
        rows = np.concatenate([leg.values.rows for leg in legs], axis=1)
        accepted = sum(leg.accepted * len(leg.log_p) for leg in legs) / count
        chains.x, chains.log_p = path[-1], np.concatenate([leg.log_p for leg in legs])
        record.add(path, legs[0].values._replace(rows=rows), accepted)
        run.spend(length * count)


@np.errstate(all="ignore")
def walk(
    terms: Terms,
    x: Array,
    log_p: Array,
    shape: Array,
    steps: int,
    streams: Streams,
    stop: threading.Event | None,
) -> Leg:
    """Walk one group of chains, and evaluate f along each in turn. A worker does only this."""
    assert isinstance(terms.domain, Measure)
    chains = Chains(terms.domain.log_density, x, log_p)
    path, accepted = chains.walk_with(shape, steps, streams.generator())
    points = path.transpose(1, 2, 0).reshape(len(x), -1)
    return Leg(path, terms.at(points, None), accepted, chains.log_p)
