"""Latin hypercubes: stratify every axis at once, and match the strata up at random (lesson 11).

References
----------
McKay, Beckman and Conover, "A comparison of three methods for selecting values of input variables
in the analysis of output from a computer code", Technometrics 21 (1979), doi:10.2307/1268522.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mclab.core.arguments import Array
from mclab.engine.chunks import even_parts
from mclab.engine.streams import Streams
from mclab.points.replicated import PointSet, Span
from mclab.problems.domain import BELOW_ONE


@dataclass(frozen=True)
class LatinHypercube(PointSet):
    """Draw about 16 Latin hypercubes, and take the error bar from their spread.

    A Latin hypercube of m points has one point in each of m equal slices of every axis. It
    removes the part of the variance that comes from each coordinate alone, in any dimension, and
    leaves the part that comes from their interactions.

    To keep memory flat, a large replicate is made of several hypercubes, each of up to 32,768
    points (fewer in many dimensions). ``details["replicates"]`` counts the replicates.

    Examples
    --------
    >>> import mclab as mc
    >>> f, cube = lambda x: (x**2).sum(axis=0), [(0, 1)] * 30
    >>> est = mc.integrate(f, cube, method=mc.LatinHypercube(), n=10_000, rng=1)
    >>> round(est.value, 2)
    10.0
    """

    shortest_span = 2**15  # a hypercube cannot cross chunks, and a larger one is better

    def points(self, dim: int, size: int, start: int, stop: int, rng: np.random.Generator) -> Array:
        """Return a hypercube: on each axis, the slices in a random order."""
        return hypercubes(dim, 1, stop - start, rng)[:, 0]

    def many_points(
        self, dim: int, span: Span, streams: Streams, block: int
    ) -> Iterator[tuple[int, Array]]:
        """Yield such points for several replicates at once."""
        rng = streams.child(span.start).generator()
        for count in even_parts(span.stop - span.start, block):
            together = block // count
            for first in range(0, span.replicates, together):
                yield first, hypercubes(dim, min(together, span.replicates - first), count, rng)


def hypercubes(dim: int, replicates: int, count: int, rng: np.random.Generator) -> Array:
    """Return hypercubes of ``count`` points, shaped (dim, replicates, count)."""
    slices = np.tile(np.arange(count, dtype=float), (dim, replicates, 1))
    rng.permuted(slices[1:], axis=2, out=slices[1:])  # the first axis needs no shuffling
    slices += rng.random(slices.shape)
    slices *= BELOW_ONE / count
    return slices
