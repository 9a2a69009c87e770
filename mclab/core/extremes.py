"""The largest and smallest values of a stream, kept exactly and in constant memory."""

import math

import numpy as np

from mclab.core.arguments import Array

NO_FENCES = (math.inf, -math.inf)


def tail_size(count: int) -> int:
    """Return how many values at each end of ``count`` make up a tail: 3√count, within limits."""
    return min(max(int(3 * math.sqrt(count)), 32), 1000)


class Extremes:
    """The ``keep`` largest and ``keep`` smallest values seen.

    Values between the two ``fences`` are known not to matter. Soon that is nearly all of them,
    and a block costs two comparisons.
    """

    def __init__(self, keep: int, fences: tuple[float, float] = NO_FENCES) -> None:
        self.keep, self.fences = keep, fences
        # The first part is sorted. Candidates wait behind it until there are enough to sort in.
        self._parts: list[Array] = [np.empty(0)]
        self._waiting = 0

    def add(self, values: Array) -> None:
        """Take in a block."""
        if self.fences == NO_FENCES:
            self._queue(_shortlist(values, self.keep))
        else:
            self._queue(_outside(values, *self.fences))

    def merge(self, other: "Extremes") -> None:
        """Take in all that ``other`` has kept."""
        self._queue(np.concatenate(other._parts))

    def smallest(self) -> Array:
        """Return the smallest values, the most extreme first."""
        return self._sorted()[: self.keep]

    def largest(self) -> Array:
        """Return the largest values, the most extreme first."""
        return self._sorted()[::-1][: self.keep]

    def _queue(self, candidates: Array) -> None:
        if candidates.size:
            self._parts.append(candidates)
            self._waiting += candidates.size
            if self._waiting >= self.keep:
                self._sorted()

    def _sorted(self) -> Array:
        if self._waiting:
            kept, (low, high) = np.sort(np.concatenate(self._parts)), self.fences
            if kept.size >= 2 * self.keep:
                self.fences = min(low, kept.item(self.keep - 1)), max(high, kept.item(-self.keep))
                kept = np.concatenate([kept[: self.keep], kept[-self.keep :]])
            self._parts, self._waiting = [kept], 0
        return self._parts[0]


def _outside(values: Array, low: float, high: float) -> Array:
    outside = values < low
    outside |= values > high
    return values[outside.nonzero()]


def _shortlist(values: Array, keep: int) -> Array:
    """Return a short array with the same extremes, without np.partition, which is slow on ties."""
    groups = 2 * keep
    if values.size < 2 * groups:
        return values.copy()
    # At least `keep` values reach the median of the groups' maxima; likewise for the minima.
    table = values[: values.size - values.size % groups].reshape(-1, groups)
    low, high = np.sort(table.min(axis=0))[keep - 1], np.sort(table.max(axis=0))[keep]
    beyond = _outside(values, low, high)
    below = int(np.count_nonzero(beyond < low))
    ties = np.repeat([low, high], [max(keep - below, 0), max(keep - beyond.size + below, 0)])
    return np.concatenate([beyond, ties])
