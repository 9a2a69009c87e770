"""The integrand adapter: any function that a person types becomes points in, finite terms out."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.domain import LogWeight, Measure, TailTooLongError
from mclab.problems.functions.checked import CheckedFunction
from mclab.problems.functions.slips import doubts_about
from mclab.problems.functions.values import (
    NotFiniteError,
    UnusableValueError,
    describe,
)

#: How many points a function is tried at before a run.
PROBES = 7
#: Terms may grow to this power of e times their unit, and still be summed safely.
LOG_HEADROOM = 600


def probe_points(measure: Measure) -> Array:
    """Return a few fixed points at which to try a function out, shaped (dim, count)."""
    if measure.invertible:
        try:
            return measure.map(_unit_probes(measure.dim).copy())[0]
        except TailTooLongError:
            pass
    return measure.draw(np.random.default_rng(0), PROBES)[0]


@functools.lru_cache(maxsize=32)
def _unit_probes(dim: int) -> Array:
    # Points near the centre and near two corners help an indicator to show both its values.
    unit = np.random.default_rng(0).uniform(0.05, 0.95, (dim, PROBES))
    unit[:, :3] = np.array([0.47, 0.01, 0.97]) + 0.02 * unit[:, :3]
    return unit


class UserFunction(CheckedFunction):
    """A user's function, callable on points shaped (dim, count).

    It gives ``count`` floats, or floats shaped (rows, count) if its value is not one real number.
    """

    #: How many points a method has asked for, in this process. Checks and scans do not count.
    evaluations = 0
    #: Given the points at which values are not finite, tells whether f has died away before them.
    pass_over: Callable[..., bool] | None = None
    #: Gives −1 at points where a region's limits have crossed, and +1 elsewhere.
    orientation: Callable[[Array], Array] | None = None
    #: Whether it was taken for an event only because its first values were True and False.
    indicator_is_a_guess = False
    #: The log of the unit in which each row's terms are counted, as a column.
    log_unit = np.zeros((1, 1))

    def __call__(self, points: Array, log_weight: LogWeight = None) -> Array:
        """Return f times the weight. f is not called where that is zero."""
        return np.asarray(self.compact(points, log_weight), dtype=float)

    def compact(self, points: Array, log_weight: LogWeight) -> Array:
        """Return the same, but leave True and False as they are. Counting them is faster."""
        return self._signed(
            self._weighted(self._finite_rows(points, log_weight), log_weight), points
        )

    def on_support(self, points: Array, log_weight: Array) -> Array:
        """Return f itself, or zero without calling it where the weight is zero."""
        return self._signed(self._finite_rows(points, log_weight), points)

    def _signed(self, rows: Array, points: Array) -> Array:
        rows = rows if self.orientation is None else rows * self.orientation(points)
        return rows if len(rows) > 1 else rows[0]

    def _weighted(self, rows: Array, log_weight: LogWeight) -> Array:
        if log_weight is None:
            return rows
        terms: Array = rows * np.exp(log_weight)
        overflows = self.pass_over and not np.isfinite(terms).all()  # as 0 × inf, far out
        return np.where(rows == 0, 0.0, terms) if overflows else terms

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Warnings, if what it has returned so far could have been meant otherwise."""
        return doubts_about(self.slips, self.name)

    def log_sizes(self, rows: Array) -> Array:
        """Return log |f|, given the function's own values."""
        return rows if self.logarithm else np.log(np.abs(rows))

    def finite_rows(self, points: Array, log_weight: LogWeight = None) -> Array:
        """Return the function's own values, shaped (rows, count), and refuse NaN and infinity."""
        return np.asarray(self._finite_rows(points, log_weight), dtype=float)

    def _finite_rows(self, points: Array, log_weight: LogWeight = None) -> Array:
        nothing = -np.inf if self.logarithm else 0.0
        if log_weight is not None and log_weight.min(initial=0) == -np.inf:
            rows = np.full((self.value.rows, len(log_weight)), nothing)
            if (inside := np.flatnonzero(log_weight > -np.inf)).size:
                rows[:, inside] = self._finite_rows(points.take(inside, axis=1))
            return rows
        rows = self.evaluate(points)
        self.evaluations += points.shape[1]
        if rows.dtype == bool:
            return rows
        if self.pass_over:
            bad = ~self._finite(rows)
            if bad.any() and self.pass_over(self, points[:, bad.any(axis=0)]):
                return np.where(bad, nothing, rows)
        self.require_usable(rows, points)
        return rows

    def unchecked(self, points: Array) -> Array:
        """Evaluate a scalar function, for a caller that will notice NaN and inf by itself."""
        return self.rows(points)[0]  # type: ignore[no-any-return]

    def rows(self, points: Array) -> Array:
        """Return the function's own values, finite or not, shaped (rows, count)."""
        return np.asarray(self.evaluate(points), dtype=float)

    def _finite(self, rows: Array) -> Any:
        return rows < np.inf if self.logarithm else np.isfinite(rows)

    def require_usable(self, rows: Array, points: Array) -> None:
        """Raise an error that gives the first point at which a value is NaN or infinite."""
        if np.count_nonzero(fine := self._finite(rows)) < rows.size:
            where = fine.all(axis=0).argmin()
            row = int(fine[:, where].argmin())
            part = f" in {self.value.name(row)}" if len(rows) > 1 else ""
            mend = (
                "A logarithm must be finite, or −inf outside the support, as in "
                "np.where(x > 0, np.log(x), -np.inf)."
                if self.logarithm
                else "It must be finite wherever a point can fall: check the limits, or guard that "
                "case."
            )
            if self.pass_over:
                mend += " If a factor overflows there, join the exponents, or use log=True."
            raise NotFiniteError(
                f"{self.name} returned {rows[row, where]}{part} at "
                f"{describe(points[:, where % points.shape[1]])}. {mend}"
            )
        if self.indicator and ((rows != 0) & (rows != 1)).any():
            if self.indicator_is_a_guess:
                return self.found_out(indicator=False)
            raise UnusableValueError(
                f"{self.name} must return True or False, as lambda x: x > 2 does. For the mean of "
                "any other function, use mc.expectation."
            )


class LogFunction(UserFunction):
    """A function that returns log f. Its terms are f·weight in units of ``exp(log_unit)``.

    The unit is a large term. It is zero until one that is not has been seen.
    """

    def _weighted(self, rows: Array, log_weight: LogWeight) -> Array:
        logs = rows if log_weight is None else rows + log_weight
        largest = logs.max(axis=1, keepdims=True, initial=-np.inf)
        if (outgrown := largest > self.log_unit + LOG_HEADROOM).any():
            self.found_out(log_unit=np.where(outgrown, largest, self.log_unit))
        return np.exp(logs - np.nan_to_num(self.log_unit))
