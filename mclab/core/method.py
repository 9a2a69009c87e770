"""What a method gives the engine: a term to average, and a design that places the points.

The two are independent, which is why ``Importance(proposal, points=Sobol())`` needs no code of
its own.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mclab.core.arguments import Array, Streams
from mclab.core.diagnostics import HEAVY
from mclab.core.integrand import Integrand
from mclab.core.measure import Measure
from mclab.core.moments import Moments
from mclab.core.problems import Problem
from mclab.core.tally import Notes, Tally


def block_size(dim: int) -> int:
    """Return how many points to evaluate at once: a power of two that fits the CPU's cache."""
    return 2**15 if dim == 1 else min(max(2**18 >> (dim - 1).bit_length(), 2**6), 2**14)


def even_parts(total: int, most: int) -> Iterator[int]:
    """Split ``total`` into the fewest parts of at most ``most``, as equal as they can be."""
    parts = -(-total // most)
    return (total // parts + (index < total % parts) for index in range(parts))


@dataclass(frozen=True)
class Summary:
    """What a design has learnt about the means of a term's k series."""

    #: The independent groups (points, pairs or replicates) whose means are being averaged.
    groups: Moments
    #: The root mean square deviation of each series from one evaluation to the next.
    spread: Array
    evaluations: int
    #: A least standard error for the terms (or residuals), where the groups may all miss something.
    floor: float = 0.0
    details: Mapping[str, Any] = field(default_factory=dict)
    #: A reason for distrust that the terms themselves would not show.
    doubt: str | None = None

    @property
    def mean(self) -> Array:
        """The mean of each series."""
        return self.groups.mean

    def stderr(self, gradient: Array) -> float:
        """Return the standard error of ``gradient @ mean``."""
        size, _, products, unit = self.groups
        if size < 2:
            return math.inf
        scaled = gradient * unit
        largest = float(np.abs(scaled).max()) or 1.0
        scaled /= largest
        # When series cancel, the square is known only to the rounding of its parts.
        square = max(scaled @ products @ scaled, 1e-15 * (scaled**2 @ products.diagonal()))
        return largest * math.sqrt(square / size / (size - 1))


@dataclass(frozen=True)
class Reading:
    """A term's answer, as a function of the means of its series."""

    value: float
    #: The derivative of the value with respect to each mean. The error bar follows from it.
    gradient: Array
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    #: How many coefficients were fitted to the draws. Each costs a degree of freedom.
    fitted: int = 0


class Term:
    """What is averaged. This one is f itself; methods that average something else extend it."""

    #: Whether the second series is an importance weight, which changes the advice in warnings.
    weighted = False

    def __init__(self, integrand: Integrand, source: Measure) -> None:
        self.integrand, self.source = integrand, source

    def __call__(self, points: Array) -> Array:
        """Return the series at points drawn from ``source``, shaped (k, count)."""
        values = self.integrand.unchecked(points)
        jacobian = self.source.jacobian(points)
        if jacobian is not None:
            values = np.where(values == 0, 0.0, values * jacobian)
        return values[None]

    def residuals(self, series: Array, moments: Moments) -> Array | None:
        """Return the values on which the error depends, if they are not the first series."""
        return None

    def read(self, summary: Summary) -> Reading:
        """Turn the means of the series into the answer."""
        scale = self.source.scale
        return Reading(scale * summary.mean[0], np.array([scale]))

    def blame(self, points: Array) -> None:
        """Raise an error about the point at which the series were not finite."""
        self.integrand(points)


class Chunk(NamedTuple):
    """A share of a run that one worker can do alone. Its draws depend on nothing else."""

    streams: Streams
    evaluations: int
    #: Whether the run may stop once this chunk is in.
    completes: bool = True
    #: Where the chunk lies in the design, in the design's own terms.
    place: tuple[int, ...] = ()


class Block(NamedTuple):
    """The points evaluated in one call, and the series that came of them."""

    points: Array
    series: Array
    notes: Notes | None = None


class Method(ABC):
    """A way to spend evaluations on a problem."""

    @abstractmethod
    def _plan(self, problem: Problem, budget: int, streams: Streams) -> "Plan":
        """Prepare a run. ``streams`` is for any pilot draws."""

    def _label(self) -> str:
        return type(self).__name__


class Design(Method):
    """A way to place points. Used alone as a method, it averages f over them."""

    #: How many of the largest and smallest values `_summarize` wants to see.
    _extremes_needed = 0
    #: The tail beyond which the design's error bar cannot be trusted.
    _heavy = HEAVY

    def _plan(self, problem: Problem, budget: int, streams: Streams) -> "Plan":
        return Plan(Term(problem._integrand(), problem._measure()), self)

    def _check(self, source: Measure, budget: int) -> None:
        """Raise an error if the design cannot place points for ``source``."""
        source.require_inverse(self._label())

    @abstractmethod
    def _chunks(self, dim: int, budget: int, streams: Streams, growing: bool) -> Iterator[Chunk]:
        """Divide the budget. A ``growing`` run may stop early, so it must start small."""

    @abstractmethod
    def _blocks(self, term: Term, chunk: Chunk) -> Iterator[Block]:
        """Place a chunk's points and evaluate the term at them."""

    @abstractmethod
    def _summarize(self, tally: Tally) -> Summary:
        """Say what the tally shows about the means of the series."""


@dataclass(frozen=True)
class Plan:
    """A method made ready for one problem. It is sent to workers, so it must pickle."""

    term: Term
    design: Design
    #: Evaluations already spent on pilot or learning draws.
    spent: int = 0
    details: Mapping[str, Any] = field(default_factory=dict)
    #: Whether the terms are independent hits and misses, and so binomial.
    binomial: bool = False
