"""Plain Monte Carlo: θ̂ = (f(X₁) + … + f(X_N)) / N, for independent draws X (lessons 01 to 03).

References
----------
Metropolis and Ulam, "The Monte Carlo method", Journal of the American Statistical Association 44
(1949), doi:10.1080/01621459.1949.10483310.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from mclab.core.estimate import Estimate, altered
from mclab.engine.accumulator import Block
from mclab.engine.average import Average
from mclab.engine.chunks import Chunk, chunk_sizes, even_parts
from mclab.engine.run import PointSource, Run
from mclab.engine.streams import Streams
from mclab.engine.terms import Terms
from mclab.problems.prepared import PreparedProblem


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
        return run.average(problem.f.compact, self, domain=run.simplest_domain(), review=review)

    def blocks(self, terms: Terms, chunk: Chunk) -> Iterator[Block]:
        """Draw the points, and evaluate the terms."""
        rng = chunk.streams.generator()
        for size in even_parts(chunk.evaluations, terms.block_size):
            yield Block(terms.at(*terms.domain.draw(rng, size)))

    def chunks(self, dim: int, budget: int, streams: Streams, growing: bool) -> Iterator[Chunk]:
        """Give each chunk a stream of its own."""
        for index, size in enumerate(chunk_sizes(budget, growing)):
            yield Chunk(streams.child(index), size)


def count_hits(estimate: Estimate, average: Average) -> Estimate:
    """Record the number of hits."""
    trials = average.evaluations
    hits = round(estimate.value * trials)
    least = 1 / trials if hits in (0, trials) else 0.0  # what one contrary draw would have given
    return altered(estimate, stderr=max(estimate.stderr, least), hits=hits)
