"""What stratified, Latin hypercube and Sobol sampling share: an error bar from replicates.

Evenly spread points are not independent, so the usual formula would overstate their error many
times over. Instead the whole design is drawn afresh about 16 times, and the spread of those
replicates' means gives a Student's t interval.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array, Streams
from mclab.core.method import Block, Chunk, Design, Summary, Term
from mclab.core.moments import Moments
from mclab.core.tally import Replicates, Tally

REPLICATES = 16
#: The points in each replicate of the first round of a run with a tolerance.
FIRST_ROUND = 512
BELOW_ONE = 1 - 2.0**-53


class Stretch(NamedTuple):
    """Points ``start`` to ``start + length`` of a round, in every replicate."""

    replicates: int
    #: The points that each replicate had before this round, and that this round adds.
    before: int
    size: int
    start: int
    length: int


class Replicated(Design):
    """A design that is repeated independently. A chunk is one stretch of every replicate."""

    def _layout(self, dim: int, budget: int) -> tuple[int, int]:
        """Return the number of replicates and the points in each."""
        size = max(budget // REPLICATES, 1)
        return budget // size, size

    def _rounds(self, dim: int, budget: int, growing: bool) -> tuple[int, list[int]]:
        """Return the number of replicates, and the points that each round adds to each."""
        if not growing or budget < 2 * REPLICATES * FIRST_ROUND:
            replicates, size = self._layout(dim, budget)
            return replicates, [size]
        doublings = (budget // (REPLICATES * FIRST_ROUND)).bit_length() - 1
        return REPLICATES, [FIRST_ROUND, *(FIRST_ROUND << k for k in range(doublings))]

    def _stretch(self, dim: int, size: int) -> int:
        """Return the most points of each replicate that go in one chunk."""
        return max(2 ** (size.bit_length() // 2 + 6), 256) if size > 2**14 else 2**12

    def _chunks(self, dim: int, budget: int, streams: Streams, growing: bool) -> Iterator[Chunk]:
        replicates, rounds = self._rounds(dim, budget, growing)
        before = 0
        for size in rounds:
            stretch = self._stretch(dim, size)
            for start in range(0, size, stretch):
                count = min(stretch, size - start)
                place = Stretch(replicates, before, size, start, count)
                yield Chunk(streams, replicates * count, start + count == size, place)
            before += size

    @abstractmethod
    def _unit_points(
        self, dim: int, streams: Streams, part: Stretch
    ) -> Iterator[tuple[int, Array]]:
        """Yield the points of one stretch, a block at a time.

        Each item is the number of a replicate, and points for it and the next few, shaped
        (dim, replicates, points).
        """

    def _blocks(self, term: Term, chunk: Chunk) -> Iterator[Block]:
        dim, (replicates, before, _, start, _) = term.source.dim, chunk.place
        look_for_jump = dim == 1 and before + start == 0
        for first, unit in self._unit_points(dim, chunk.streams, Stretch(*chunk.place)):
            rows = unit.shape[1]
            positions = unit.reshape(-1)[:2048].copy() if look_for_jump else None
            points = term.source.from_unit(unit.reshape(dim, -1))
            series = term(points)
            sums = np.zeros((len(series), replicates))
            sums[:, first : first + rows] = series.reshape(len(series), rows, -1).sum(axis=2)
            jump, look_for_jump = 0.0, False
            if positions is not None:
                jump = _largest_jump(positions, term.watched(series, Moments.of(series))[:2048])
            yield Block(points, series, Replicates(sums, jump))

    def _summarize(self, tally: Tally) -> Summary:
        assert tally.replicates is not None
        sums, jump = tally.replicates
        replicates = sums.shape[1]
        means = sums / (tally.evaluations // replicates)
        # Replicates can agree by luck when a single stratum holds all the error: the one with a
        # jump in it, or the last one, which holds an unbounded tail. Allow for that stratum.
        tail = max(_tail_scale(tally.extremes.largest()), _tail_scale(-tally.extremes.smallest()))
        floor = max(1.5 * jump, math.sqrt(replicates) * tail) / tally.evaluations
        return Summary(
            Moments.of(means)._replace(mean=tally.series.mean),
            tally.series.spread,
            tally.evaluations,
            floor,
            {"replicates": replicates},
        )


def _largest_jump(positions: Array, values: Array) -> float:
    """Return the largest step between neighbours that the slopes on either side do not explain."""
    if positions.size < 64:
        return 0.0
    order = positions.argsort()
    gaps, steps = np.diff(positions[order]), np.abs(np.diff(values[order]))
    slopes = steps / np.maximum(gaps, 1e-16)
    unexplained = steps[1:-1] - 4 * np.maximum(slopes[:-2], slopes[2:]) * gaps[1:-1]
    jump = float(unexplained.max())
    return jump if jump > 1e-3 * steps.mean() else 0.0


def _tail_scale(tail: Array) -> float:
    """Return the scale of a tail, largest first, if it thins out as an unbounded one does."""
    if tail.size < 72:
        return 0.0
    # The two gaps are equal in an exponential tail. At a smooth end the outer is a third as long.
    outer, inner = tail[7] - tail[23], tail[23] - tail[71]
    return float(outer / math.log(3)) if outer > 0.6 * inner else 0.0
