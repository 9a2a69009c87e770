"""Tables that give the same quantiles as a slow inverse CDF, to rounding, in a few nanoseconds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mclab.core.arguments import Array

Function = Callable[[Any], Array]

#: A table costs about as much to make as this many quantiles, so smaller blocks go without.
#: Only the block's size decides, so a seed gives the same bits whether or not one is ready.
WORTH_A_TABLE = 2048
#: A table of polynomials reaches to within 2 ** -OCTAVES of 0 and of 1, where few points fall.
OCTAVES = 18
#: A piece is used only if it is this near the true quantile, relative to its size: 16 roundings.
PIECE_ERROR = 2.0**-48
#: A table of whole numbers leaves out this much of each tail, and has at most so many entries.
STEP_TAIL, MOST_STEPS = 2.0**-14, 2**14
#: A pmf is added up in stretches that double in length, from FIRST_SUM terms to LONGEST_SUM.
FIRST_SUM, LONGEST_SUM = 2**4, 2**20
#: Points mapped at a time, so that the working arrays stay in the CPU's cache.
POINTS_AT_ONCE = 2**14


class Polynomials:
    """A continuous inverse CDF as a polynomial on each of many pieces. NaN where none fits.

    Quantiles change ever faster towards 0 and 1, so the pieces shrink with the distance v to the
    nearer end: each halving of v has 2 ** ``bits`` of them. The leading bits of the float v then
    number its piece, and no search is needed. The error is about 2 ** -((bits + 2)(degree + 1)).
    """

    @np.errstate(all="ignore")
    def __init__(self, exact: Function, bits: int, degree: int) -> None:
        self._shift = 52 - bits
        first, last = np.array([2.0**-OCTAVES, 0.5]).view(np.int64) >> self._shift
        self._before = first - 1
        edges = (np.arange(first, last + 1) << self._shift).view(np.float64)
        widths = np.diff(edges)
        # Chebyshev's nodes, rounded so that 1 − v is exact; then two more, to try the fit at.
        nodes = np.round(512 - 512 * np.cos(np.pi * np.arange(degree + 1) / degree)) / 1024
        nodes = np.append(nodes, [1 / 64, 7 / 16])
        v = edges[:-1] + widths * nodes[:, None]
        x = exact(np.stack([v, 1 - v], axis=-1).ravel()).reshape(len(nodes), -1)
        powers, rises = np.vander(nodes, degree + 1, increasing=True), x - x[0]
        fit = np.linalg.solve(powers[:-2], np.nan_to_num(rises[:-2]))
        # Beside its size, allow for what one rounding of v does to a quantile.
        allowed = PIECE_ERROR * (np.abs(x[0]) + np.abs(rises[degree]) * 2**bits)
        fit[0] += x[0]
        fit[0, ~(np.abs(powers[:, 1:] @ fit[1:] - rises).max(axis=0) <= allowed)] = np.nan
        fit /= np.repeat(widths, 2) ** np.arange(degree + 1)[:, None]
        self._coefficients = np.pad(fit[::-1], [(0, 0), (2, 2)], constant_values=np.nan)

    def __call__(self, u: Array) -> Array:
        """Find each point's piece, and apply Horner's rule."""
        v = np.minimum(u, 1 - u)
        piece = v.view(np.int64) >> self._shift
        v -= (piece << self._shift).view(np.float64)
        piece -= self._before
        piece += piece
        piece += u > 0.5
        piece = piece.astype(np.intp, copy=False)  # in a browser, an index has 32 bits
        x: Array = self._coefficients[0].take(piece, mode="clip")
        for row in self._coefficients[1:]:
            x *= v
            x += row.take(piece, mode="clip")
        return x


class Steps:
    """A discrete inverse CDF, as a search among the values of the CDF. NaN beyond them."""

    def __init__(self, exact: Function, cdf: Function) -> None:
        low, high = exact(np.array([STEP_TAIL, 1 - STEP_TAIL]))
        values = np.arange(low - 1, high + 1) if high - low < MOST_STEPS else np.array([low])
        self._levels, self._values = cdf(values), np.r_[np.nan, values[1:], np.nan]

    def __call__(self, u: Array) -> Array:
        """Return the least value at which the CDF reaches u."""
        return np.asarray(self._values.take(self._levels.searchsorted(u)))


def add_up(pmf: Function, lower: float, exact: Function, u: Array) -> Array:
    """Return quantiles by adding up a pmf from its least value, or else from ``exact``."""
    sums = pmf(lower + np.arange(FIRST_SUM)).cumsum()
    while sums[-1] < u.max(initial=0) and sums.size < LONGEST_SUM:
        sums = np.r_[sums, sums[-1] + pmf(lower + np.arange(sums.size, 2 * sums.size)).cumsum()]
    sums = sums[: np.isfinite(sums).sum()]
    values = np.r_[lower + np.arange(sums.size), np.nan]
    return look_up(lambda u: values[sums.searchsorted(u)], exact, u)


def bisect(survival: Function, u: Array) -> Array:
    """Return the least whole numbers at which a survival function is down to 1 − u."""
    low, high = np.zeros(u.size), np.full(u.size, 700.0)  # their logarithms
    for _ in range(64):
        middle = (low + high) / 2
        beyond = survival(np.floor(np.exp(middle))) > 1 - u
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return np.asarray(np.floor(np.exp(high)))


def look_up(table: Function, exact: Function, u: Array) -> Array:
    """Return quantiles from the table, and from ``exact`` where the table has none."""
    x = np.empty(u.size)
    for start in range(0, u.size, POINTS_AT_ONCE):
        x[start : start + POINTS_AT_ONCE] = table(u[start : start + POINTS_AT_ONCE])
    missing = np.flatnonzero(np.isnan(x))
    if missing.size:
        x[missing] = exact(u[missing])
    return x
