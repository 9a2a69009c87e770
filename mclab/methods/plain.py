"""Plain Monte Carlo: independent points, and the mean of the terms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from mclab.core.arguments import Streams
from mclab.core.measure import Measure
from mclab.core.method import Block, Chunk, Design, Plan, Summary, Term, block_size, even_parts
from mclab.core.problems import Problem
from mclab.core.tally import Tally


@dataclass(frozen=True)
class Plain(Design):
    """Average f over independent draws. This is the default method.

    Its error falls as 1/√N in any dimension, and every other method is judged against it.

    Examples
    --------
    >>> import mclab as mc
    >>> est = mc.integrate(lambda x: x**2, (2, 3), method=mc.Plain(), rng=1)
    >>> round(est.value, 1), round(est.variance, 1)
    (6.3, 2.1)
    """

    def _plan(self, problem: Problem, budget: int, streams: Streams) -> Plan:
        term = Term(problem._integrand(), problem._measure())
        return Plan(term, self, binomial=problem._indicator)

    def _check(self, source: Measure, budget: int) -> None:
        """Accept any source: all of them can be drawn from."""

    def _chunks(self, dim: int, budget: int, streams: Streams, growing: bool) -> Iterator[Chunk]:
        for index, size in enumerate(chunk_sizes(budget, growing)):
            yield Chunk(streams.child(index), size)

    def _blocks(self, term: Term, chunk: Chunk) -> Iterator[Block]:
        rng = chunk.streams.generator()
        for size in even_parts(chunk.evaluations, block_size(term.source.dim)):
            points = term.source.sample(rng, size)
            yield Block(points, term(points))

    def _summarize(self, tally: Tally) -> Summary:
        return Summary(tally.series, tally.series.spread, tally.evaluations)


def chunk_sizes(total: int, growing: bool) -> Iterator[int]:
    """Cut a run into chunks of about 64√N: enough to share out, few enough to cost nothing."""
    if not growing:
        count = 2 ** max(round(math.log2(total) / 2 - 6.01), total >= 4096)
        yield from even_parts(total, -(-total // count))
        return
    done = 0
    while done < total:
        size = min(max(64 * math.isqrt(done), 8192), total - done)
        yield size
        done += size
