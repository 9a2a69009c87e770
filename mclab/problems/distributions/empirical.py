"""Distributions on a table of points: data, and SciPy's tables of atoms."""

import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclab.core.arguments import Array
from mclab.problems.distributions.families import ATOM_ROUNDING
from mclab.problems.domain import DISCRETE, Distribution


class Atoms(Distribution):
    """Distinct points in sorted order, shaped (dim, count), each as likely as its weight."""

    name = "the table"

    def __init__(self, atoms: Array, weights: Array, loc: float = 0.0) -> None:
        self._atoms, self._loc, self.kinds = atoms + loc, loc, (DISCRETE,) * len(atoms)
        self.lower, self.upper = self._atoms.min(axis=1), self._atoms.max(axis=1)
        self._chances, self._cdf = weights / weights.sum(), weights.cumsum()[:-1] / weights.sum()

    def from_unit(self, unit: Array) -> Array:
        """Let the first coordinate choose an atom. Evenly spread points then choose evenly."""
        return np.asarray(self._atoms.take(self._cdf.searchsorted(unit[0]), axis=1))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw atoms, with replacement."""
        return self.from_unit(rng.random((1, count)))

    @np.errstate(divide="ignore")
    def log_density(self, points: Array) -> Array:
        """Return the log probability of each point: −inf unless it is an atom, to rounding."""
        if self.dim == 1:
            nearest = (self._atoms[0, :-1] + np.diff(self._atoms[0]) / 2).searchsorted(points[0])
        else:
            nearest = _records(self._atoms)[:-1].searchsorted(_records(points))
        slack = ATOM_ROUNDING * (np.abs(points) + abs(self._loc))
        found = (np.abs(self._atoms[:, nearest] - points) <= slack).all(axis=0)
        return np.asarray(np.log(self._chances[nearest] * found))


class Empirical(Atoms):
    """Data as a distribution: a draw is one of the observations, chosen with replacement.

    The error bar of an expectation under it says how near the estimate is to the mean over
    these data. It does not say how near that mean is to the population's.

    Parameters
    ----------
    data : list, array, or pandas Series or DataFrame
        Numbers, or rows of numbers. Each row is a point, and is drawn whole; its columns reach
        ``f`` in order, or as ``row["name"]`` from a DataFrame. For independent columns, give a
        list with one `Empirical` for each.

    Examples
    --------
    >>> import mclab as mc
    >>> waits = mc.Empirical([2, 3, 3, 5, 12])
    >>> round(mc.probability(lambda a, b: a + b > 10, [waits, waits], rng=1).value, 2)
    0.36
    >>> sales = mc.Empirical([(1, 9.0), (4, 7.5), (2, 9.0)])
    >>> round(mc.expectation(lambda count, price: count * price, sales, rng=1).value)
    19
    """

    name = "Empirical"

    def __init__(self, data: ArrayLike) -> None:
        rows = _read_rows(data)
        rows = rows[np.lexsort(rows.T[::-1])]
        firsts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)])
        super().__init__(rows[firsts].T.copy(), np.diff(firsts, append=len(rows)).astype(float))
        self._count = len(rows)
        #: The names by which f may ask for the coordinates.
        self.columns = tuple(getattr(data, "columns", ()))

    def __repr__(self) -> str:
        each = f" of {self.dim} coordinates" if self.dim > 1 else ""
        return f"Empirical({self._count:,} point{'s' * (self._count > 1)}{each})"


def _records(points: Array) -> Any:
    """View each point as one record, so that points compare as words do in a dictionary."""
    return np.ascontiguousarray(points.T).view([("", float)] * len(points)).ravel()


def _read_rows(data: Any) -> Array:
    """Return the data as finite floats, one row to a point, or say what is wrong and where."""
    try:
        values = np.asarray(data)
    except ValueError:
        raise ValueError("The rows of data have different lengths. Each is one point.") from None
    if values.ndim not in (1, 2):
        given = f"an array of shape {values.shape}" if values.ndim else f"a {type(data).__name__}"
        raise TypeError(f"data must be a list of numbers, or of rows of numbers; not {given}.")
    if not values.size:
        raise ValueError("data is empty, so there is nothing to draw.")
    if values.dtype.kind not in "fiub":
        dated = values.dtype.kind in "mM"
        items = values.astype(str) if dated else np.asarray(data, dtype=object)
        floats = [
            _as_float(item, i // (items.size // len(items))) for i, item in enumerate(items.flat)
        ]
        values = np.reshape(floats, items.shape)
    rows = values.astype(float).reshape(len(values), -1)
    if np.ma.isMaskedArray(data):
        rows[np.ma.getmaskarray(data).reshape(rows.shape)] = np.nan
    if (bad := np.flatnonzero(~np.isfinite(rows).all(axis=1))).size:
        raise ValueError(
            f"data has missing (NaN) or infinite values in {bad.size:,} of its {len(rows):,} rows, "
            f"first in row {bad[0]}, counting from 0. Drop or fill them, as with data.dropna()."
        )
    return rows


def _as_float(item: Any, row: int) -> float:
    if item is None or type(item).__name__ == "NAType":  # pandas' missing value
        return np.nan
    if isinstance(item, numbers.Real | Decimal | np.bool_):
        return float(item)
    raise TypeError(
        f"data must hold only real numbers, but row {row}, counting from 0, holds "
        f"{str(item) if isinstance(item, str) else item!r}. Convert text, dates and lists to "
        "columns of numbers, or leave them out."
    )
