"""All that a run remembers about its evaluations. Its size does not depend on how many."""

import math
from collections.abc import Iterable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mclab.core.stopping import Stop
from mclab.engine.average import Average
from mclab.engine.extremes import Extremes
from mclab.engine.moments import GroupSums, Moments
from mclab.engine.terms import Series, Terms

#: With too many series to pair, errors come from this many batches: good to 2 % of themselves.
BATCHES = 1024
#: With more than MANY_SERIES series, memory matters more than precision. FEWER_BATCHES batches
#: still give errors that are good to 4 %, and a tail of SHORTER_TAIL terms still holds every term
#: that could dominate.
MANY_SERIES, FEWER_BATCHES, SHORTER_TAIL = 2048, 256, 100
# Freeing one large array teaches glibc to recycle blocks, and not map fresh pages for each.
np.empty(2**21)

OVERFLOW = "The terms are too large for floating point. Divide f by a constant, and multiply back."


class Block(NamedTuple):
    """The outcome of one call of the term."""

    series: Series
    #: The sums by replicate, if the terms are not independent of each other.
    groups: GroupSums | None = None
    #: Whatever else a sampler keeps. It has a method ``plus(earlier)``, as `GroupSums` does.
    extra: Any = None


@dataclass
class Accumulator:
    """The record of a chunk, or of all the chunks so far."""

    evaluations: int
    names: dict[str, slice]
    moments: Moments
    #: The moments of the terms that decide the error, and the extremes of each row of them.
    deciding: Moments
    extremes: Extremes
    groups: GroupSums | None
    extra: Any

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls,
        blocks: Iterable[Block],
        terms: Terms,
        evaluations: int,
        extremes: Extremes,
        stop: Stop,
    ) -> "Accumulator":
        """Measure the blocks of one chunk. This is all that a worker does."""
        measured, deciding_measured = [], []
        groups, extra = None, None
        for series, sums, more in blocks:
            if stop is not None and stop.is_set():
                raise CancelledError
            measured.append(moments := Moments.of(series.rows))
            if not all(map(math.isfinite, moments.mean.tolist())):
                raise ValueError(OVERFLOW)
            deciding = terms.deciding(series, moments)
            if terms.formula:
                deciding_measured.append(Moments.of(deciding))
            extremes.add(deciding)
            if sums is not None:
                groups = sums.plus(groups)
            elif moments.correlation is None:
                batches = FEWER_BATCHES if len(series.rows) > MANY_SERIES else BATCHES
                groups = GroupSums.dealt(series.rows, batches, groups)
            extra = more.plus(extra) if more else extra
        whole = Moments.merge(measured)
        decided = Moments.merge(deciding_measured) if terms.formula else whole
        return cls(evaluations, dict(series.names), whole, decided, extremes, groups, extra)

    def absorb(self, later: "Accumulator") -> "Accumulator":
        """Add a later chunk's record to this one."""
        shared = self.deciding is self.moments
        self.evaluations += later.evaluations
        self.moments = Moments.merge([self.moments, later.moments])
        self.deciding = self.moments if shared else Moments.merge([self.deciding, later.deciding])
        self.extremes.merge(later.extremes)
        self.groups = later.groups and later.groups.plus(self.groups)
        self.extra = later.extra.plus(self.extra) if later.extra else self.extra
        return self

    def average(self) -> Average:
        """Return the means so far."""
        return Average(self.names, self.moments, self.groups, self.moments.spread, self.evaluations)
