"""What stratified, Latin hypercube and Sobol sampling share: an error bar from replicates.

Evenly spread points are not independent, so the usual formula would overstate their error many
times over. Instead the whole design is drawn afresh about 16 times, and the spread of those
replicates' means gives a Student's t interval.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array, Streams
from mclab.core.diagnostics import HeavyTail
from mclab.core.method import Block, Chunk, Design, Summary, Term
from mclab.core.moments import Moments
from mclab.core.tally import Tally
from mclab.methods.lone_stratum import (
    EXTREMES_NEEDED,
    PROBED_AXES,
    Totals,
    end_probes,
    end_spread,
    jump_size,
    least_error,
)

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

    _extremes_needed = EXTREMES_NEEDED
    _heavy = HeavyTail(0.4, 100)  # with the bulk's error gone, the tail is all that is left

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

    def _sliced_axes(self, dim: int) -> int:
        """Return how many axes have just one point of each replicate in each of their slices."""
        return dim

    def _blocks(self, term: Term, chunk: Chunk) -> Iterator[Block]:
        dim, part = term.source.dim, Stretch(*chunk.place)
        opens_round = part.start == 0
        for first, unit in self._unit_points(dim, chunk.streams, part):
            rows = unit.shape[1]
            if opens_round:  # note the positions now: mapping overwrites them
                positions = unit.reshape(dim, -1)[:, : 2048 if dim == 1 else 1].copy()
            points = term.source.from_unit(unit.reshape(dim, -1))
            series = term(points)
            sums = np.zeros((len(series), part.replicates))
            sums[:, first : first + rows] = series.reshape(len(series), rows, -1).sum(axis=2)
            totals = Totals(dim, sums)
            if opens_round:
                series = series.copy()  # f is about to be called again, and may reuse its output
                totals = Totals(dim, sums, *self._inspect(term, positions, series, part))
            opens_round = False
            yield Block(points, series, totals)

    def _inspect(
        self, term: Term, positions: Array, series: Array, part: Stretch
    ) -> tuple[float, float]:
        """Measure the term's jumps, and its spread within the end strata."""

        def watched(some: Array) -> Array:
            residuals = term.residuals(some, Moments.of(series)) if len(series) > 1 else None
            values: Array = some[0] if residuals is None else residuals
            return values

        dim, strata = len(positions), part.before + part.size
        jump = jump_size(positions[0], watched(series)[: positions.size]) if dim == 1 else 0.0
        axes = min(self._sliced_axes(dim), PROBED_AXES, strata // 64)
        if not axes:
            return jump, 0.0
        probes = term.source.from_unit(end_probes(positions[:, 0], axes, strata))
        return jump, end_spread(watched(term(probes)))

    def _summarize(self, tally: Tally) -> Summary:
        assert isinstance(tally.notes, Totals)
        replicates = tally.notes.sums.shape[1]
        means = tally.notes.sums / (tally.evaluations // replicates)
        return Summary(
            Moments.of(means)._replace(mean=tally.series.mean),
            tally.series.spread,
            tally.evaluations,
            least_error(tally.notes, tally.extremes, tally.evaluations),
            {"replicates": replicates},
        )
