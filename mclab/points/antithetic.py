"""Antithetic variables: θ̂ is the mean of (f(u) + f(1 − u)) / 2 over uniform points u (lesson 07).

References
----------
Hammersley and Morton, "A new Monte Carlo technique: antithetic variates", Mathematical Proceedings
of the Cambridge Philosophical Society 52 (1956), doi:10.1017/S0305004100031455.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.diagnostics.cancelled import Cancelled
from mclab.engine.accumulator import Accumulator, Block
from mclab.engine.average import Average
from mclab.engine.chunks import Chunk, chunk_sizes, even_parts
from mclab.engine.moments import Moments
from mclab.engine.run import PointSource, Run
from mclab.engine.streams import Streams
from mclab.engine.terms import Series, Terms
from mclab.problems.prepared import PreparedProblem


def mirrored_pairs(terms: Terms, u: Array) -> tuple[Series, Array]:
    """Return each pair's mean, which is averaged, and its half difference, which has cancelled."""
    both = terms.on_cube(np.concatenate([u, 1 - u], axis=1))
    f_at_u, f_at_mirror = both.rows[:, : u.shape[1]], both.rows[:, u.shape[1] :]
    pair_means = (f_at_u + f_at_mirror) / 2
    return Series(pair_means, both.names), f_at_u - pair_means


@dataclass(frozen=True)
class Antithetic(PointSource):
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

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Average f over the pairs."""
        return run.average(problem.f, self, domain=run.simplest_domain())

    def blocks(self, terms: Terms, chunk: Chunk) -> Iterator[Block]:
        """Draw the pairs, and evaluate the terms."""
        rng, dim = chunk.streams.generator(), terms.domain.dim
        for index, pairs in enumerate(even_parts(chunk.evaluations // 2, terms.block_size // 2)):
            means, differences = mirrored_pairs(terms, rng.random((dim, pairs)))
            moments = Moments.of(differences)
            norms = np.hypot(moments.spread, moments.mean) * pairs**0.5
            yield Block(means, extra=Cancelled.of(differences, norms, with_tails=index == 0))

    def chunks(self, dim: int, budget: int, streams: Streams, growing: bool) -> Iterator[Chunk]:
        """Give each chunk of pairs a stream of its own."""
        if budget < 2:
            raise ValueError("Antithetic needs at least two evaluations, to make one pair.")
        for index, pairs in enumerate(chunk_sizes(budget // 2, growing)):
            yield Chunk(streams.child(index), 2 * pairs)

    def summarize(self, totals: Accumulator, terms: Terms, run: Run) -> Average:
        """Find ρ from the variance of a pair's mean, which is (1 + ρ)/2 times that of f."""
        cancelled: Cancelled = totals.extra
        of_pairs = totals.moments.spread
        of_f = np.hypot(of_pairs, cancelled.norms / cancelled.pairs**0.5)
        first = next(iter(totals.names.values()))
        correlation = (2 * (of_pairs / of_f) ** 2 - 1)[first]
        average, form = totals.average(), run.problem.f.value
        average.details["correlation"] = form.per_row(correlation)
        average.spreads, average.doubts = of_f, cancelled.doubts(first, form)
        return average
