"""Antithetic variables: use each uniform point u twice, as u and as 1 − u."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mclab.core.arguments import Streams
from mclab.core.measure import Measure
from mclab.core.method import Block, Chunk, Design, Summary, Term, block_size, even_parts
from mclab.core.tally import Tally
from mclab.methods.plain import chunk_sizes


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
        for pairs in even_parts(chunk.evaluations // 2, block_size(dim) // 2):
            u = rng.random((dim, pairs))
            points = term.source.from_unit(np.concatenate([u, 1 - u], axis=1))
            halves = term(points) / 2
            first, second = halves[:, :pairs], halves[:, pairs:]
            # The pair means give the estimate; the half differences, what pairing removed.
            yield Block(points, np.concatenate([first + second, first - second]))

    def _summarize(self, tally: Tally) -> Summary:
        mean = tally.series.mean
        k = len(mean) // 2
        kept, removed = tally.series.spread[:k], tally.series.spread[k:]
        spread = np.hypot(kept, np.hypot(removed, mean[k:]))
        return Summary(
            tally.series.first(k),
            spread,
            tally.evaluations,
            details={"correlation": float(2 * (kept[0] / spread[0]) ** 2 - 1)},
        )
