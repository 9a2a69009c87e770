"""A run of plain sampling that keeps its terms and points, for an explorer to draw."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mclab.api import estimate_quietly
from mclab.core.arguments import Array, Streams
from mclab.core.estimate import Estimate
from mclab.core.integrand import Integrand
from mclab.core.method import Block, Chunk, Plan, Term, block_size
from mclab.core.problems import Integral, Problem
from mclab.methods.plain import Plain


class Recording(NamedTuple):
    """An estimate, the terms that it is the mean of, and the first block of points."""

    estimate: Estimate
    terms: Array
    points: Array


def record(problem: Integral, n: int, seed: int, integrand: Integrand | None = None) -> Recording:
    """Sample so that a larger ``n`` keeps the earlier draws. ``integrand`` saves adapting f."""
    box = problem._measure()
    if not box.sign:
        return Recording(Estimate(0.0, 0.0, n), np.zeros(n), np.empty((box.dim, 0)))
    adapted = integrand or problem._integrand()
    terms: list[Array] = []
    first_points: list[Array] = []

    class Recorder(Plain):
        def _plan(self, problem: Problem, budget: int, streams: Streams) -> Plan:
            return Plan(Term(adapted, box), self)

        def _chunks(
            self, dim: int, budget: int, streams: Streams, growing: bool
        ) -> Iterator[Chunk]:
            yield Chunk(streams, budget)

        def _blocks(self, term: Term, chunk: Chunk) -> Iterator[Block]:
            rng, size = chunk.streams.generator(), block_size(box.dim)
            for start in range(0, n, size):
                # One row a point, so that no point depends on how many follow it.
                points = box.from_unit(rng.random((min(size, n - start), box.dim)).T.copy())
                series = term(points)
                terms.append(box.scale * series[0])
                if not start:
                    first_points.append(points)
                yield Block(points, series)

    estimate = estimate_quietly(problem, n, Recorder(), seed)
    return Recording(estimate, np.concatenate(terms), first_points[0])
