"""Antithetic variables: use each uniform point u twice, as u and as 1 − u."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array, Streams
from mclab.core.diagnostics import tail_index
from mclab.core.extremes import Extremes, tail_size
from mclab.core.measure import Measure
from mclab.core.method import Block, Chunk, Design, Summary, Term, block_size, even_parts
from mclab.core.tally import Tally
from mclab.methods.plain import chunk_sizes


class Cancelled(NamedTuple):
    """The largest half differences in a sample of the pairs.

    Pairing cancels the two tails of a Cauchy variable exactly, and would report its mean, which
    does not exist, with no error at all.
    """

    largest: Array

    @classmethod
    def of(cls, differences: Array) -> "Cancelled":
        """Keep the tail of one block's differences."""
        extremes = Extremes(min(tail_size(differences.size), 200))
        extremes.add(np.abs(differences))
        return cls(extremes.largest())

    def joined(self, later: "Cancelled") -> "Cancelled":
        """Keep the largest of both."""
        both = np.sort(np.concatenate([self.largest, later.largest]))
        return Cancelled(both[::-1][: self.largest.size])

    def doubt(self) -> str | None:
        """Warn if the cancelled tails look too heavy to have a mean."""
        stands_out = self.largest.size >= 100 and self.largest[0] > 8 * self.largest[-1]
        if stands_out and (index := tail_index(self.largest)) > 0.7:
            return (
                f"Heavy tail: the pairs cancel huge values whose tail index is {index:.2f}; from "
                "1 up the mean does not exist, however small the error bar. Check that it does."
            )
        return None


@dataclass(frozen=True)
class Antithetic(Design):
    """Average f over mirrored pairs of points.

    A pair costs two evaluations, and the error bar comes from the pair means. At equal cost the
    variance is (1 + ρ) times that of `Plain`, where ρ is the correlation within a pair. It is
    never worse for a function that is monotone in each coordinate, and twice as bad for one that
    is symmetric.

    ``details["correlation"]`` is the estimate of ρ.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> est = mc.integrate(np.exp, (0, 1), method=mc.Antithetic(), rng=1)
    >>> round(est.value, 2), round(est.details["correlation"], 2)
    (1.72, -0.97)
    """

    def _check(self, source: Measure, budget: int) -> None:
        super()._check(source, budget)
        if budget < 2:
            raise ValueError("Antithetic needs at least two evaluations, to make one pair.")

    def _chunks(self, dim: int, budget: int, streams: Streams, growing: bool) -> Iterator[Chunk]:
        for index, pairs in enumerate(chunk_sizes(budget // 2, growing)):
            yield Chunk(streams.child(index), 2 * pairs)

    def _blocks(self, term: Term, chunk: Chunk) -> Iterator[Block]:
        rng, dim = chunk.streams.generator(), term.source.dim
        for index, pairs in enumerate(even_parts(chunk.evaluations // 2, block_size(dim) // 2)):
            u = rng.random((dim, pairs))
            points = term.source.from_unit(np.concatenate([u, 1 - u], axis=1))
            halves = term(points) / 2
            first, second = halves[:, :pairs], halves[:, pairs:]
            # The pair means give the estimate; the half differences, what pairing removed.
            series = np.concatenate([first + second, first - second])
            yield Block(points, series, None if index else Cancelled.of(series[len(first)]))

    def _summarize(self, tally: Tally) -> Summary:
        mean = tally.series.mean
        k = len(mean) // 2
        kept, removed = tally.series.spread[:k], tally.series.spread[k:]
        spread = np.hypot(kept, np.hypot(removed, mean[k:]))
        assert isinstance(tally.notes, Cancelled)
        return Summary(
            tally.series.first(k),
            spread,
            tally.evaluations,
            details={"correlation": float(2 * (kept[0] / spread[0]) ** 2 - 1)},
            doubt=tally.notes.doubt(),
        )
