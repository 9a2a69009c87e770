"""Named means, and arithmetic on them that carries their errors along (the delta method)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array, row_norms
from mclab.engine.moments import GroupSums, Moments

#: Regressors that repeat each other to this share of their variance count as one.
COLLINEAR = 1e-12
#: When series cancel, what is left is known only to the rounding of their covariances.
CANCELLATION = math.sqrt(1e-15)


@dataclass
class Average:
    """What a run has learnt about the named series that its term returns.

    ``average["f"]`` is the mean of the series called "f". Such means can be added, subtracted,
    multiplied and divided, and the result knows its own error. ``.value`` is its array of numbers,
    and ``.stderr`` that of their standard errors.

    Examples
    --------
    >>> import mclab as mc
    >>> class Ratio(mc.Method):
    ...     def run(self, problem, run):
    ...         def term(x, log_weight):
    ...             return {"top": problem.f(x, log_weight), "bottom": x[0]}
    ...
    ...         return run.average(term, mc.Plain(), formula=lambda m: m["top"] / m["bottom"])
    >>> round(mc.integrate(lambda x: x * x, (0, 1), method=Ratio(), rng=1).value, 2)
    0.67
    """

    names: Mapping[str, slice]
    moments: Moments
    #: The sums over independent groups, if the errors come from those and not from the terms.
    groups: GroupSums | None
    #: The root mean square deviation of each series from one evaluation to the next.
    spreads: Array
    evaluations: int
    #: A least standard error for the mean of the terms, where the groups may all miss something.
    floor: Array | float = 0.0
    #: The height of the largest jump in each row of the terms, for which that floor allows.
    jumps: Array | float = 0.0
    details: dict[str, Any] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()
    #: A factor by which the error that the draws show is widened.
    widening: float = 1.0
    #: How many coefficients `slopes` has fitted. Each costs a degree of freedom.
    fitted: int = 0

    def __getitem__(self, name: str) -> "Mean":
        rows = self.names[name]
        value = self.moments.mean[rows]
        return Mean(self, value, (Dependence(rows, np.ones(len(value))),))

    @property
    def size(self) -> int:
        """The number of independent things that are averaged: points, pairs or replicates."""
        return int(np.count_nonzero(self.groups.sizes)) if self.groups else self.moments.size

    @cached_property
    def error_root(self) -> Array:
        """A matrix L such that ``L @ L.T`` is the covariance of all the means."""
        return (self.groups or self.moments).covariance_root() / math.sqrt(max(self.size - 1, 1))

    def spread(self, name: str) -> Array:
        """Return the standard deviation of a series, from one evaluation to the next."""
        return self.spreads[self.names[name]]

    def correlation(self, first: str, second: str) -> Array:
        """Return the correlation of each row of one series with each row of another."""
        one, other = self.names[first], self.names[second]
        if self.groups is None:
            norms = np.sqrt(self.moments.squares)
            norms[norms == 0] = 1
            return self.moments.products[one, other] / norms[one, None] / norms[other]
        roots = self.error_root / np.maximum(row_norms(self.error_root), 1e-300)[:, None]
        return np.einsum("ir,jr->ij", roots[one], roots[other])  # type: ignore[no-any-return]

    def slopes(self, of: str, on: str) -> Array:
        """Regress one series on another: return Cov(of, on) Cov(on, on)⁻¹, a row for each row."""
        sizes = self.spreads if self.groups is None else row_norms(self.error_root)
        rise, across = sizes[self.names[of]], sizes[self.names[on]]
        slopes, self.fitted = self.correlation(on, of), int(across[0] > 0)
        if len(across) > 1:  # least squares copes with regressors that are constant or repeated
            fit = np.linalg.lstsq(self.correlation(on, on), slopes, rcond=COLLINEAR)
            slopes, self.fitted = np.asarray(fit[0], dtype=float), int(fit[2])
        return np.where(across > 0, slopes.T * rise[:, None] / across, 0.0)


class Dependence(NamedTuple):
    """How a `Mean` moves with some rows of the series: by ``slope * (rows - origin)``."""

    rows: slice
    slope: Array
    origin: Array | float = 0.0


@dataclass(frozen=True)
class Mean:
    """A smooth function of the means of an `Average`, with its derivatives."""

    average: Average
    value: Array
    dependences: tuple[Dependence, ...]

    __array_ufunc__ = None  # so that an array on the left defers to the operators below

    def __add__(self, other: "Mean | ArrayLike") -> "Mean":
        if isinstance(other, Mean):
            dependences = self.dependences + other.dependences
            return Mean(self.average, self.value + other.value, dependences)
        value, (first, *rest) = self.value + np.asarray(other), self.dependences
        if not rest:  # as in g − μ, whose terms are measured from μ
            first = first._replace(origin=first.origin - np.asarray(other) / first.slope)
        return Mean(self.average, value, (first, *rest))

    def __mul__(self, other: "Mean | ArrayLike") -> "Mean":
        if isinstance(other, Mean):
            dependences = (self * other.value).dependences + (other * self.value).dependences
            return Mean(self.average, self.value * other.value, dependences)
        factor = np.asarray(other)
        dependences = tuple(d._replace(slope=d.slope * factor) for d in self.dependences)
        return Mean(self.average, self.value * factor, dependences)

    def __truediv__(self, other: "Mean | ArrayLike") -> "Mean":
        if not isinstance(other, Mean):
            return self.__mul__(1 / np.asarray(other))
        ratio = self.value / other.value
        return Mean(self.average, ratio, ((self - other * ratio) / other.value).dependences)

    def __rmatmul__(self, matrix: Array) -> "Mean":
        dependences = tuple(
            Dependence(
                slice(d.rows.start + i, d.rows.start + i + 1),
                column * d.slope[i],
                (d.origin + 0 * d.slope)[i],
            )
            for d in self.dependences
            for i, column in enumerate(matrix.T)
        )
        return Mean(self.average, matrix @ self.value, dependences)

    def __sub__(self, other: "Mean | ArrayLike") -> "Mean":
        negative: Mean | ArrayLike = other * -1 if isinstance(other, Mean) else -np.asarray(other)
        return self.__add__(negative)

    def __rsub__(self, other: ArrayLike) -> "Mean":
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__

    @property
    def leverage(self) -> Array:
        """How much the value moves with the mean of `terms`."""
        return np.abs(self.dependences[0].slope)

    def terms(self, series: Array) -> Array:
        """Return the terms on whose mean the error depends, such as f + c·(g − μ)."""
        first, *rest = self.dependences
        terms = series[first.rows]
        for rows, slope, origin in rest:
            ratio = slope / first.slope
            ratio = np.where(np.isfinite(ratio), ratio, 0.0)[:, None]
            part = series[rows] - np.reshape(origin, (-1, 1))
            part = np.multiply(part, ratio, out=part if len(part) == len(ratio) else None)
            terms = np.add(part, terms, out=part)
        return terms

    @cached_property
    def error_root(self) -> Array:
        """A matrix L such that ``L @ L.T`` is the covariance of the value."""
        roots = self.average.error_root
        return sum(d.slope[:, None] * roots[d.rows] for d in self.dependences)  # type: ignore[return-value]

    @property
    def stderr(self) -> Array:
        """The standard error of each number in the value."""
        stderr = row_norms(self.error_root)
        if len(self.dependences) == 1:
            return stderr
        apart = row_norms(self.average.error_root)
        shares = np.broadcast_arrays(*(d.slope * apart[d.rows] for d in self.dependences))
        return np.maximum(stderr, CANCELLATION * row_norms(np.transpose(shares)))

    @property
    def magnitude(self) -> Array:
        """The size of the numbers that make up one term, which sets how far rounding moves it."""
        sizes = np.hypot(self.average.moments.mean, self.average.spreads)
        return sum(np.abs(d.slope) * sizes[d.rows] for d in self.dependences)  # type: ignore[return-value]
