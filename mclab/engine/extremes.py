"""The largest and smallest values of a stream, kept exactly and in constant memory."""

import numpy as np

from mclab.core.arguments import Array


class Extremes:
    """The ``keep`` largest and ``keep`` smallest values seen in each row.

    Values between the two ``ordinary`` columns are known not to be among them. Soon that is nearly
    all, and a block costs two comparisons.
    """

    def __init__(self, keep: int, ordinary: tuple[Array, Array] | None = None) -> None:
        self.keep, self.ordinary = keep, ordinary
        # The first part is sorted. Candidates wait behind it until there are enough to sort in.
        self._parts: list[Array] = []
        self._waiting = 0

    def add(self, rows: Array) -> None:
        """Take in a block, shaped (rows, count). A lone row may be boolean."""
        if rows.dtype == bool:
            if self.ordinary is None or self.ordinary[0].item() == self.ordinary[1].item():
                hits = int(np.count_nonzero(rows))
                counts = min(rows.size - hits, 2 * self.keep), min(hits, 2 * self.keep)
                self._queue(np.array([[0.0, 1.0]]).repeat(counts, axis=1))
        elif self.ordinary is None:
            self._queue(rows.copy())
        else:
            self._queue(_outside(rows, *self.ordinary))

    def merge(self, other: "Extremes") -> None:
        """Take in all that ``other`` has kept."""
        if other._parts:
            self._queue(np.concatenate(other._parts, axis=1))

    @property
    def smallest(self) -> Array:
        """The smallest values of each row, the most extreme first."""
        return self._sorted()[:, : self.keep]

    @property
    def largest(self) -> Array:
        """The largest values of each row, the most extreme first."""
        return self._sorted()[:, : -self.keep - 1 : -1]

    def _queue(self, candidates: Array) -> None:
        if candidates.size:
            self._parts.append(candidates)
            self._waiting += candidates.shape[1]
            if self._waiting >= self.keep:
                self._sorted()

    def _sorted(self) -> Array:
        if self._waiting:
            kept, keep = np.concatenate(self._parts, axis=1), self.keep
            kept.sort()
            if kept.shape[1] >= 2 * keep:
                kept = np.concatenate([kept[:, :keep], kept[:, -keep:]], axis=1)
                low, high = kept[:, keep - 1, None], kept[:, keep, None]
                if self.ordinary:
                    low, high = (
                        np.minimum(low, self.ordinary[0]),
                        np.maximum(high, self.ordinary[1]),
                    )
                self.ordinary = low, high
            self._parts, self._waiting = [kept], 0
        return self._parts[0]


def _outside(rows: Array, low: Array, high: Array) -> Array:
    """Return the values beyond the limits, with short rows filled out by the lower limit."""
    outside = rows < low
    outside |= rows > high
    (places,) = outside.ravel().nonzero()
    if len(rows) == 1:
        return rows.take(places, axis=1)
    counts = np.bincount(places // rows.shape[1], minlength=len(rows))
    table = low.repeat(counts.max(), axis=1)
    table[np.arange(table.shape[1]) < counts[:, None]] = rows.take(places)
    return table
