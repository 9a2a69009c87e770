"""Plain Monte Carlo: θ̂ = (f(X₁) + … + f(X_N)) / N, for independent draws X (lessons 01 to 03).

References
----------
Metropolis and Ulam, "The Monte Carlo method", Journal of the American Statistical Association 44
(1949), doi:10.1080/01621459.1949.10483310.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mclab.core.estimate import Estimate
from mclab.engine.accumulator import Block
from mclab.engine.average import Average
from mclab.engine.run import Chunk, PointSource, Run
from mclab.engine.streams import Streams
from mclab.engine.terms import Terms, even_parts
from mclab.problems.domain import Domain
from mclab.problems.prepared import PreparedProblem

# A seed's draws depend on the chunks, so none of these four may ever change.
#: A chunk has about this many times √N evaluations: enough chunks to share out, too few to cost.
CHUNK_FACTOR = 64
#: Taken off before rounding, so that a power of two halfway between two counts gets the smaller.
TIE_BREAK = 0.01
#: A run this long has at least two chunks.
WORTH_SHARING = 4096
#: A run with a tolerance starts with this many evaluations, so that the diagnostics have a say.
FIRST_CHUNK = 8192
#: Such a run has no set length, so its domain is chosen as for one of this length.
TYPICAL_RUN = 100_000


@dataclass(frozen=True)
class Plain(PointSource):
    """Average f over independent draws. This is the default method.

    Its error falls as 1/√N in any dimension, and every other method is judged against it.

    Examples
    --------
    >>> import mclab as mc
    >>> est = mc.integrate(lambda x: x**2, (2, 3), method=mc.Plain(), rng=1)
    >>> round(est.value, 1), round(est.variance, 1)
    (6.3, 2.1)
    """

    use = "draws"

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Average f. The hits of an event are binomial, which gives them an exact interval."""
        review = count_hits if problem.f.indicator and not problem.f.value.shape else None
        return run.average(
            problem.f.compact, self, domain=simplest_domain(problem, run), review=review
        )

    def blocks(self, terms: Terms, chunk: Chunk) -> Iterator[Block]:
        """Draw the points, and evaluate the terms."""
        rng = chunk.streams.generator()
        for size in even_parts(chunk.evaluations, terms.block_size):
            yield Block(terms.at(*terms.domain.draw(rng, size)))

    def chunks(self, dim: int, budget: int, streams: Streams, growing: bool) -> Iterator[Chunk]:
        """Give each chunk a stream of its own."""
        for index, size in enumerate(chunk_sizes(budget, growing)):
            yield Chunk(streams.child(index), size)


def simplest_domain(problem: PreparedProblem, run: Run) -> Domain:
    """Keep the unit maps of an infinite range if they will do, so that a seed keeps its value."""
    return problem.simplest_domain(min(run.left, TYPICAL_RUN) if run.tolerance else run.left)


def count_hits(estimate: Estimate, average: Average) -> Estimate:
    """Record the number of hits."""
    trials = average.evaluations
    hits = round(estimate.value * trials)
    least = 1 / trials if hits in (0, trials) else 0.0  # what one contrary draw would have given
    return replace(estimate, stderr=max(estimate.stderr, least), hits=hits)


def chunk_sizes(total: int, growing: bool) -> Iterator[int]:
    """Cut a run of independent draws into chunks."""
    if not growing:
        doublings = round(math.log2(total) / 2 - (math.log2(CHUNK_FACTOR) + TIE_BREAK))
        yield from even_parts(total, -(-total // 2 ** max(doublings, total >= WORTH_SHARING)))
        return
    done = 0
    while done < total:
        size = min(max(CHUNK_FACTOR * math.isqrt(done), FIRST_CHUNK), total - done)
        yield size
        done += size
