"""Means and covariances of a stream, block by block, in constant memory.

Running sums of x and x² cancel when the mean is large beside the spread. Here each block keeps
its mean and its squared deviations from that mean, and blocks are merged by the formula of Chan,
Golub and LeVeque.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array

# BLAS shares a longer dot product among its threads, and the rounding then depends on how many.
_DOT_LENGTH = 8192
_ONES = np.ones(_DOT_LENGTH)


class Moments(NamedTuple):
    """The first two moments of k series of equal length."""

    size: int
    mean: Array
    #: Sums of products of deviations, (k, k), with series i counted in units of ``unit[i]``.
    products: Array
    #: Powers of two that keep the squares of values like 1e-200 and 1e200 in range.
    unit: Array

    @classmethod
    def of(cls, series: Array) -> "Moments":
        """Measure one block, shaped (k, size). The mean is not finite if a value is not."""
        k, size = series.shape
        if k == 1:
            # With a mean that is modest beside the spread, centring afterwards loses nothing.
            total, square = _sums(series[0])
            centred = square - total * total / size
            if max(1e-250, 1e-3 * square) < centred < 1e250:
                return cls(size, np.array([total / size]), np.array([[centred]]), _ONES[:1])
        mean = np.add.reduce(series, axis=1) / size
        products = _products(series - mean[:, None])
        squares = products.diagonal().tolist()
        ordinary = all(
            max(1e-250, 1e-20 * size * m * m) < s < 1e250
            for s, m in zip(squares, mean.tolist(), strict=True)
        )
        if ordinary:
            return cls(size, mean, products, np.ones(k))
        # Huge, tiny or all but constant: change the unit, and measure from the first value.
        largest = np.maximum(series.max(axis=1), -series.min(axis=1))
        unit = np.ldexp(0.5, np.frexp(np.maximum(largest, 1e-300))[1])
        deviations = series / unit[:, None]
        deviations -= deviations[:, :1].copy()
        offset = deviations.mean(axis=1)
        deviations -= offset[:, None]
        return cls(size, series[:, 0] + offset * unit, _products(deviations), unit)

    @classmethod
    def merge(cls, parts: Sequence["Moments"]) -> "Moments":
        """Return the moments of all the parts' values together."""
        if len(parts) == 1:
            return parts[0]
        sizes, means, products, units = (np.array(column) for column in zip(*parts, strict=True))
        size, unit = int(sizes.sum()), units.max(axis=0)
        mean = means[0] + (sizes[:, None] / size * (means - means[0])).sum(axis=0)
        gaps, shrink = (means - mean) / unit, units / unit
        within = np.einsum("pij,pi,pj->ij", products, shrink, shrink)
        between = np.einsum("p,pi,pj->ij", sizes, gaps, gaps)
        return cls(size, mean, within + between, unit)

    def first(self, k: int) -> "Moments":
        """Return the moments of the first ``k`` series alone."""
        return Moments(self.size, self.mean[:k], self.products[:k, :k], self.unit[:k])

    @property
    def spread(self) -> Array:
        """The root mean square deviation of each series."""
        spread: Array = self.unit * np.sqrt(self.products.diagonal() / self.size)
        return spread


def _sums(values: Array) -> tuple[float, float]:
    """Return the sum of the values and the sum of their squares."""
    total = square = 0.0
    for start in range(0, values.size, _DOT_LENGTH):
        part = values[start : start + _DOT_LENGTH]
        total += part.dot(_ONES[: part.size])
        square += part.dot(part)
    return total, square


def _products(deviations: Array) -> Array:
    """Return ``deviations @ deviations.T``, with the same rounding on any number of threads."""
    k, size = deviations.shape
    whole = size - size % _DOT_LENGTH
    total = np.zeros((k, k))
    if whole:
        rows = deviations[:, :whole].reshape(k, -1, _DOT_LENGTH)
        total += np.add.reduce(np.vecdot(rows[:, None], rows), axis=2)
    if whole < size:
        rest = deviations[:, whole:]
        total += np.vecdot(rest[:, None], rest)
    return total
