"""Means and covariances of a stream, block by block, in constant memory.

Running sums of x and x² cancel when the mean is large beside the spread. Here each block keeps
its mean and its spread about that mean, and blocks are merged by the formula of Chan,
Golub and LeVeque, "Algorithms for computing the sample variance" (1983),
doi:10.1080/00031305.1983.10483115.
"""

import math
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array

#: Beyond this many series, the products of all pairs would cost more than the series themselves.
MOST_PAIRED = 16
#: Sums above HUGE could overflow as a run goes on, so they are counted in HUGE_UNIT.
HUGE, HUGE_UNIT = 1e280, 2.0**100
#: Squares within this range have been summed without overflow or underflow.
_LEAST, _MOST = 1e-250, 1e250
#: Dividing by this in place of zero leaves the zeros of a constant series as they are.
_TINY = 1e-300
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
    #: The root mean square deviation of each series. Unlike a variance, it holds 1e-200 and 1e200.
    spread: Array
    #: Shaped (k, k), with zeros for a constant series; or None beyond `MOST_PAIRED` series.
    correlation: Array | None = _ONES[None, :1]

    @classmethod
    def of(cls, series: Array) -> "Moments":
        """Measure one block, shaped (k, size). The mean is not finite if a value is not."""
        k, size = series.shape
        if k == 1:
            total, square = _sums(series[0])
            centred = square - total * total / size
            if max(_LEAST, _KEPT_BY_CENTRING * square) < centred < _MOST or series.dtype == bool:
                return cls(size, np.array([total / size]), np.array([math.sqrt(centred / size)]))
        mean = np.add.reduce(series, axis=1) / size
        spread, correlation = _scatter(series - mean[:, None])
        squares = spread * spread
        if (
            (squares > np.maximum(_LEAST, _ALL_BUT_CONSTANT * mean * mean)) & (squares < _MOST)
        ).all():
            return cls(size, mean, spread, correlation)
        # The values are huge, tiny or nearly constant. So divide them by a power of two, and
        # subtract the first of them.
        largest = np.maximum(series.max(axis=1), -series.min(axis=1))
        unit = np.ldexp(0.5, np.frexp(np.maximum(largest, _TINY))[1])
        deviations = series / unit[:, None]
        deviations -= deviations[:, :1].copy()
        offset = deviations.mean(axis=1)
        deviations -= offset[:, None]
        spread, correlation = _scatter(deviations)
        return cls(size, series[:, 0] + offset * unit, spread * unit, correlation)

    @classmethod
    def merge(cls, parts: Sequence["Moments"]) -> "Moments":
        """Return the moments of all the parts' values together."""
        size, first = sum([part.size for part in parts]), parts[0]
        if len(parts) == 1:
            return first
        if len(first.mean) == 1:  # the same sums in Python's floats, which is many times faster
            each = [(p.size / size, p.mean.item(), p.spread.item()) for p in parts]
            centre = each[0][1] + sum([share * (m - each[0][1]) for share, m, _ in each])
            sides = [math.sqrt(share) * math.hypot(s, m - centre) for share, m, s in each]
            return cls(size, np.array([centre]), np.array([math.hypot(*sides)]))
        sizes, means, spreads, correlations = map(np.array, zip(*parts, strict=True))
        shares = sizes[:, None] / size
        mean = first.mean + (shares * (means - first.mean)).sum(axis=0)
        within, between = deviations = np.sqrt(shares) * [spreads, means - mean]
        spread = np.hypot.reduce(np.hypot(within, between))
        if first.correlation is None:
            return cls(size, mean, spread, None)
        deviations /= np.maximum(spread, _TINY)
        together = correlations * within[:, None] * within[..., None]
        return cls(size, mean, spread, (together + between[:, None] * between[..., None]).sum(0))

    def covariance_root(self) -> Array:
        """Return a matrix L such that ``L @ L.T`` is the covariance of the series."""
        assert self.correlation is not None
        if len(self.mean) == 2:  # Cholesky's factor, written out
            rho = self.correlation.item(1)
            return self.spread[:, None] * [[1, 0], [rho, math.sqrt(max(1 - rho * rho, 0))]]
        variances, directions = np.linalg.eigh(self.correlation)
        root: Array = self.spread[:, None] * directions * np.sqrt(np.maximum(variances, 0))
        return root


class GroupSums(NamedTuple):
    """The sum of each series over each of some independent groups: replicates, or batches."""

    sums: Array  # shaped (k, groups)
    sizes: Array
    #: What the sums are counted in: 1, or `HUGE_UNIT`.
    unit: float = 1.0

    @classmethod
    def dealt(cls, series: Array, groups: int, before: "GroupSums | None") -> "GroupSums":
        """Deal a block's terms round the groups, going on from ``before``, which is used up."""
        k, size = series.shape
        rounds, rest = divmod(size, groups)
        total = before or cls(np.zeros((k, groups)), np.zeros(groups))
        if total.unit == 1 and max(series.max(), -series.min()) > HUGE:
            total = total.in_unit(HUGE_UNIT)
        series = series if total.unit == 1 else series / total.unit
        turn = int(total.sizes.sum()) % groups
        if rounds:
            total.sums[:] += np.roll(
                series[:, rest:].reshape(k, rounds, groups).sum(axis=1), turn, 1
            )
        wrapped = max(turn + rest - groups, 0)
        total.sums[:, turn : turn + rest] += series[:, : rest - wrapped]
        total.sums[:, :wrapped] += series[:, rest - wrapped : rest]
        total.sizes[:] += rounds + np.roll(np.arange(groups) < rest, turn)
        return total

    def in_unit(self, unit: float) -> "GroupSums":
        """Return the same sums, counted in another unit."""
        return (
            self
            if unit == self.unit
            else GroupSums(self.sums * (self.unit / unit), self.sizes, unit)
        )

    def plus(self, other: "GroupSums | None") -> "GroupSums":
        """Return the sums over both."""
        if other is None:
            return self
        unit = max(self.unit, other.unit)
        sums = self.in_unit(unit).sums + other.in_unit(unit).sums
        return GroupSums(sums, self.sizes + other.sizes, unit)

    def covariance_root(self) -> Array:
        """Return L such that ``L @ L.T / (groups - 1)`` is the covariance of the overall means."""
        sums, sizes = self.sums, self.sizes
        if np.count_nonzero(sizes) < sizes.size:
            sums, sizes = sums[:, sizes > 0], sizes[sizes > 0]
        means, shares = sums / sizes, sizes / np.add.reduce(sizes)
        means -= means[:, :1].copy()  # so that equal means leave exactly nothing
        means -= np.vecdot(means, shares)[:, None]
        means *= np.sqrt(shares) * self.unit
        return means


def summed(values: Array, axis: int) -> tuple[Array, float]:
    """Return sums to which many more can be added without overflow, and their unit."""
    sums = values.sum(axis=axis)
    return (sums, 1.0) if np.abs(sums).max() < HUGE else ((values / HUGE_UNIT).sum(axis), HUGE_UNIT)


def _sums(values: Array) -> tuple[float, float]:
    """Return the sum of the values and the sum of their squares."""
    if values.dtype == bool:
        return (hits := int(np.count_nonzero(values))), hits
    total = square = 0.0
    if whole := values.size - values.size % _DOT_LENGTH:
        parts, values = values[:whole].reshape(-1, _DOT_LENGTH), values[whole:]
        total = reduce(add, np.vecdot(parts, _ONES).tolist())
        square = reduce(add, np.vecdot(parts, parts).tolist())
    if values.size:
        total += float(values.dot(_ONES[: values.size]))
        square += float(values.dot(values))
    return total, square


def _scatter(deviations: Array) -> tuple[Array, Array | None]:
    """Return the spreads and the correlations, rounded alike on any number of threads."""
    k, size = deviations.shape
    parts = [deviations[:, i : i + _DOT_LENGTH] for i in range(0, size, _DOT_LENGTH)]
    if k > MOST_PAIRED:
        return np.sqrt(sum([np.vecdot(part, part) for part in parts]) / size), None
    covariance: Array = sum([np.vecdot(part[:, None], part) for part in parts]) / size
    spread = np.sqrt(covariance.diagonal())
    return spread, covariance / np.maximum(spread * spread[:, None], _TINY)
