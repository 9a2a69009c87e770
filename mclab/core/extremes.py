"""The largest and smallest values of a stream, kept exactly and in constant memory."""

import math

import numpy as np

from mclab.core.arguments import Array


def tail_size(count: int) -> int:
    """Return how many values at each end of ``count`` make up a tail: 3√count, within limits."""
    return min(max(int(3 * math.sqrt(count)), 32), 1000)


class Extremes:
    """The ``keep`` largest and ``keep`` smallest values seen.

    Values between the two ``fences`` are known not to matter. Soon that is nearly all of them,
    and a block costs two comparisons.
    """

    def __init__(self, keep: int, fences: tuple[float, float] = (math.inf, -math.inf)) -> None:
        self.keep = keep
        self._low, self._high = _Largest(keep, -fences[0]), _Largest(keep, fences[1])

    @property
    def fences(self) -> tuple[float, float]:
        """Only a value below the first or above the second can join the extremes."""
        return -self._low.fence, self._high.fence

    def add(self, values: Array) -> None:
        """Take in a block."""
        low, high = self.fences
        if low < math.inf and high > -math.inf:
            self._low.add(-values[(values < low).nonzero()])
            self._high.add(values[(values > high).nonzero()])
        else:
            self._low.add(_shortlist(-values, self.keep))
            self._high.add(_shortlist(values, self.keep))

    def merge(self, other: "Extremes") -> None:
        """Take in all that ``other`` has kept."""
        self._low.add(other._low.values())
        self._high.add(other._high.values())

    def smallest(self) -> Array:
        """Return the smallest values, the most extreme first."""
        return -self._low.values()

    def largest(self) -> Array:
        """Return the largest values, the most extreme first."""
        return self._high.values()


class _Largest:
    """One end. Candidates wait in a list, and are sorted only when it grows long."""

    def __init__(self, keep: int, fence: float) -> None:
        self.keep, self.fence = keep, fence
        self._parts: list[Array] = [np.empty(0)]
        self._waiting = 0

    def add(self, candidates: Array) -> None:
        if candidates.size:
            self._parts.append(candidates)
            self._waiting += candidates.size
            if 2 * self._waiting >= self.keep:
                self.values()

    def values(self) -> Array:
        if self._waiting:
            kept = np.sort(np.concatenate(self._parts))[: -self.keep - 1 : -1].copy()
            self._parts, self._waiting = [kept], 0
            if kept.size == self.keep:
                self.fence = max(self.fence, float(kept[-1]))
        return self._parts[0]


def _shortlist(values: Array, keep: int) -> Array:
    """Return a short array that has the same ``keep`` largest values as ``values``."""
    groups = 2 * keep
    if values.size < 2 * groups:
        return values.copy()
    # At least `keep` values reach the median of the groups' maxima. (np.partition is slow on ties.)
    maxima = values[: values.size - values.size % groups].reshape(-1, groups).max(axis=0)
    bar = np.sort(maxima)[keep]
    above = values[(values > bar).nonzero()]
    return np.append(above, np.full(max(keep - above.size, 0), bar))
