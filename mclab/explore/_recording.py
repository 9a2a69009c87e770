"""A run of plain sampling that keeps its terms and points, for an explorer to draw."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mclab.api import estimate_quietly
from mclab.core.alerts import SlowIntegrandWarning
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.engine.accumulator import Block
from mclab.engine.chunks import Chunk
from mclab.engine.run import PointSource
from mclab.engine.streams import Streams
from mclab.engine.terms import Terms
from mclab.problems.statements import Integral


class Recording(NamedTuple):
    """An estimate, the terms that it is the mean of, and the first block of points."""

    estimate: Estimate
    terms: Array
    points: Array


class _Recorder(PointSource):
    """Independent points, drawn so that none depends on how many follow it."""

    def __init__(self) -> None:
        self.terms: list[Array] = []
        self.points = np.empty((0, 0))

    def chunks(self, dim: int, budget: int, streams: Streams, growing: bool) -> Iterator[Chunk]:
        self.terms = []
        yield Chunk(streams, budget)

    def blocks(self, terms: Terms, chunk: Chunk) -> Iterator[Block]:
        rng, domain = chunk.streams.generator(), terms.domain
        for start in range(0, chunk.evaluations, terms.block_size):
            size = min(terms.block_size, chunk.evaluations - start)
            points, log_weight = domain.map(rng.random((size, domain.dim)).T.copy())
            series = terms.at(points, log_weight)
            self.terms.append(domain.scale * series.rows[0])
            self.points = self.points if start else points
            yield Block(series)


def record(problem: Integral, n: int, seed: int) -> Recording:
    """Sample so that a larger ``n`` keeps the earlier draws."""
    if not problem.measure.sign:
        return Recording(Estimate(0.0, 0.0, n), np.zeros(n), np.empty((problem.measure.dim, 0)))
    recorder = _Recorder()
    with warnings.catch_warnings(action="ignore", category=SlowIntegrandWarning):  # not each frame
        estimate = estimate_quietly(problem, n, recorder, seed)
    return Recording(estimate, np.concatenate(recorder.terms), recorder.points)
