"""Means and covariances of a stream, block by block, in constant memory.

Running sums of x and x² cancel when the mean is large beside the spread. Here each block keeps
its mean and its squared deviations from that mean, and blocks are merged by the formula of Chan,
Golub and LeVeque, "Algorithms for computing the sample variance" (1983),
doi:10.1080/00031305.1983.10483115.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array

#: Beyond this many series, the products of all pairs would cost more than the series themselves.
MOST_PAIRED = 16
#: Sums of squares within this range can be merged without overflow or underflow.
_LEAST, _MOST = 1e-250, 1e250
#: Centring a sum of squares afterwards may cancel three digits, and no more.
_KEPT_BY_CENTRING = 1e-3
#: A variance below this times the squared mean is mostly the rounding of the mean.
_ALL_BUT_CONSTANT = 1e-20
# BLAS shares a longer dot product among its threads, and the rounding then depends on how many.
_DOT_LENGTH = 8192
_ONES = np.ones(_DOT_LENGTH)


class Moments(NamedTuple):
    """The first two moments of k series of equal length."""

    size: int
    mean: Array
    #: Sums of products of deviations, with series i counted in units of ``unit[i]``. They are
    #: shaped (k, k), or (k,) for the squares alone if there are more than `MOST_PAIRED` series.
    products: Array
    #: Powers of two that keep the squares of values like 1e-200 and 1e200 in range.
    unit: Array

    @classmethod
    def of(cls, series: Array) -> "Moments":
        """Measure one block, shaped (k, size). The mean is not finite if a value is not."""
        k, size = series.shape
        if series.dtype == bool:
            hits = int(np.count_nonzero(series))
            return cls(
                size, np.array([hits / size]), np.array([[hits - hits**2 / size]]), _ONES[:1]
            )
        if k == 1:
            total, square = _sums(series[0])
            centred = square - total * total / size
            if max(_LEAST, _KEPT_BY_CENTRING * square) < centred < _MOST:
                return cls(size, np.array([total / size]), np.array([[centred]]), _ONES[:1])
        mean = np.add.reduce(series, axis=1) / size
        ordinary = cls(size, mean, _products(series - mean[:, None]), np.ones(k))
        if all(
            max(_LEAST, _ALL_BUT_CONSTANT * size * m * m) < square < _MOST
            for square, m in zip(ordinary.squares.tolist(), mean.tolist(), strict=True)
        ):
            return ordinary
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
        if len(parts[0].mean) == 1 and all(part.unit.item() == 1 for part in parts):
            return cls._merge_numbers([(p.size, p.mean.item(), p.products.item()) for p in parts])
        sizes, means, products, units = (np.array(column) for column in zip(*parts, strict=True))
        size, unit = int(sizes.sum()), units.max(axis=0)
        mean = means[0] + (sizes[:, None] / size * (means - means[0])).sum(axis=0)
        gaps, shrink = (means - mean) / unit, units / unit
        if parts[0].paired:
            within = np.einsum("pij,pi,pj->ij", products, shrink, shrink)
            return cls(size, mean, within + np.einsum("p,pi,pj->ij", sizes, gaps, gaps), unit)
        return cls(size, mean, (products * shrink**2 + sizes[:, None] * gaps**2).sum(axis=0), unit)

    @classmethod
    def _merge_numbers(cls, parts: list[tuple[int, float, float]]) -> "Moments":
        """Do the same for one ordinary series, in Python's floats, which is many times faster."""
        size, first = sum(part[0] for part in parts), parts[0][1]
        mean = first + sum(n / size * (m - first) for n, m, _ in parts)
        squares = sum(within + n * (m - mean) * (m - mean) for n, m, within in parts)
        return cls(size, np.array([mean]), np.array([[squares]]), _ONES[:1])

    @property
    def paired(self) -> bool:
        """Whether the covariances are kept, and not only the variances."""
        return self.products.ndim == 2

    @property
    def squares(self) -> Array:
        """The sum of each series' squared deviations, in its unit."""
        return self.products.diagonal() if self.paired else self.products

    @property
    def spread(self) -> Array:
        """The root mean square deviation of each series."""
        spread: Array = self.unit * np.sqrt(self.squares / self.size)
        return spread

    def covariance_root(self) -> Array:
        """Return a matrix L such that ``L @ L.T`` is the covariance of the series."""
        if len(self.mean) == 1:
            return self.spread[:, None]
        norms = np.sqrt(np.where(self.squares > 0, self.squares, 1.0))
        variances, directions = np.linalg.eigh(self.products / norms / norms[:, None])
        root: Array = self.spread[:, None] * directions * np.sqrt(np.maximum(variances, 0))
        return root


class GroupSums(NamedTuple):
    """The sum of each series over each of some independent groups: replicates, or batches."""

    sums: Array  # shaped (k, groups)
    sizes: Array

    @classmethod
    def dealt(cls, series: Array, groups: int, before: int) -> "GroupSums":
        """Deal a block's terms round the groups, going on from where ``before`` terms ended."""
        k, size = series.shape
        rounds, rest = divmod(size, groups)
        sums = series[:, rest:].reshape(k, rounds, groups).sum(axis=1)
        sums[:, :rest] += series[:, :rest]
        sizes = (np.arange(groups) < rest) + float(rounds)
        if before % groups:
            sums, sizes = np.roll(sums, before, axis=1), np.roll(sizes, before)
        return cls(sums, sizes)

    def plus(self, other: "GroupSums | None") -> "GroupSums":
        """Return the sums over both."""
        return GroupSums(self.sums + other.sums, self.sizes + other.sizes) if other else self

    def covariance_root(self) -> Array:
        """Return L such that ``L @ L.T / (groups - 1)`` is the covariance of the overall means."""
        used = self.sizes > 0
        means, shares = self.sums[:, used] / self.sizes[used], self.sizes[used] / self.sizes.sum()
        means -= means[:, :1].copy()  # so that equal means leave exactly nothing
        root: Array = (means - (means * shares).sum(axis=1, keepdims=True)) * np.sqrt(shares)
        return root


def _sums(values: Array) -> tuple[float, float]:
    """Return the sum of the values and the sum of their squares."""
    total = square = 0.0
    for start in range(0, values.size, _DOT_LENGTH):
        part = values[start : start + _DOT_LENGTH]
        total += float(part.dot(_ONES[: part.size]))
        square += float(part.dot(part))
    return total, square


def _products(deviations: Array) -> Array:
    """Return ``deviations @ deviations.T`` or its diagonal, rounded alike on any thread count."""
    parts = [deviations[:, i : i + _DOT_LENGTH] for i in range(0, deviations.shape[1], _DOT_LENGTH)]
    paired = len(deviations) <= MOST_PAIRED
    total: Array = sum(np.vecdot(part[:, None] if paired else part, part) for part in parts)  # type: ignore[assignment]
    return total
