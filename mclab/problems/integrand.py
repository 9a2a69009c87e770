"""The integrand adapter: any function that a person types becomes points in, finite terms out."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.core.shape import ValueShape
from mclab.problems.domain import DISCRETE, LogWeight, Measure, TailTooLongError
from mclab.problems.functions.audit import AuditedFunction, Misread, RunContext
from mclab.problems.functions.probing import FunctionRole, probe
from mclab.problems.functions.slips import doubts_about
from mclab.problems.functions.values import UnusableValueError, not_finite

#: How many points a function is tried at before a run.
PROBES = 7
#: Terms may grow to this power of e times their unit, and still be summed safely.
LOG_HEADROOM = 600


def probe_points(measure: Measure) -> Array:
    """Return a few fixed points at which to try a function out, shaped (dim, count)."""
    if measure.invertible:
        # Points near the centre and near two corners help an indicator to show both its values.
        unit = np.random.default_rng(0).uniform(0.05, 0.95, (measure.dim, PROBES))
        unit[:, :3] = np.array([0.47, 0.01, 0.97]) + 0.02 * unit[:, :3]
        with suppress(TailTooLongError):
            return measure.map(unit)[0]
    return measure.draw(np.random.default_rng(0), PROBES)[0]


class UserFunction:
    """A user's function, callable on points shaped (dim, count).

    It gives ``count`` floats, or floats shaped (rows, count) if its value is not one real number.

    Parameters
    ----------
    function : callable
        The function as the user wrote it.
    probes : ndarray, shape (dim, count)
        Points of its domain at which to learn how it wants to be called.
    kinds : tuple of str
        The kind of each coordinate. Discrete ones go as integers if floats will not do.
    run : RunContext, optional
        The run that must start again if the function turns out to have been misread.
    **role
        The fields of `FunctionRole`.

    Notes
    -----
    A method of your own needs only the call, ``f(x, log_weight)``, and ``f.value.rows``. The other
    attributes serve mclab's engine and diagnostics, and may change.
    """

    #: How many points a method has asked for, in this process. Checks and scans do not count.
    evaluations = 0
    #: Given the points at which values are not finite, tells whether f has died away before them.
    has_died_away: Callable[..., bool] | None = None
    #: With ``log=True``, terms come in units of ``exp(log_unit)``, a column with one for each row.
    #: The unit is one of the larger terms. Its log is −inf while all the terms have been 0.
    log_unit = np.zeros((1, 1))

    def __init__(
        self,
        function: Callable[..., Any],
        probes: Array,
        kinds: tuple[str, ...] = (),
        run: RunContext | None = None,
        **role: Any,
    ) -> None:
        self._role = FunctionRole(**role)
        self.logarithm = self._role.logarithm
        source, points, reading = (run and run.audit.probed) or (None, b"", None)
        if reading is None or source is not function or points != probes.tobytes():
            reading = probe(function, probes, tuple(kind == DISCRETE for kind in kinds), self._role)
        if run:
            run.audit.probed = function, probes.tobytes(), reading
        self.calls = AuditedFunction(reading, self._role, run)
        if not self._role.may_overflow:
            self._require_finite(seen := self._without_nan(reading.seen), probes)
            if not self._role.indicator_is_a_guess:  # a run will correct a wrong guess
                self._require_true_or_false(seen)
            self.calls.note_if_slow()

    def __call__(self, points: Array, log_weight: LogWeight = None) -> Array:
        """Return f times the weight. f is not called where that is zero."""
        return np.asarray(self.compact(points, log_weight), dtype=float)

    def compact(self, points: Array, log_weight: LogWeight) -> Array:
        """Return the same, but leave True and False as they are. Counting them is faster."""
        rows = self._finite_rows(points, log_weight)
        if self._role.scaled:
            rows = self._in_units(rows if log_weight is None else rows + log_weight)
        elif log_weight is not None:
            terms: Array = rows * np.exp(log_weight)
            rows = terms if np.isfinite(terms).all() else np.where(rows == 0, 0.0, terms)  # 0 × inf
        if self._role.orientation:
            rows = rows * self._role.orientation(points)
        return rows if len(rows) > 1 else rows[0]

    def _in_units(self, logs: Array) -> Array:
        largest = logs.max(axis=1, keepdims=True, initial=-np.inf)
        if (outgrown := largest > self.log_unit + LOG_HEADROOM).any():
            larger_unit = np.where(outgrown, largest, self.log_unit)
            raise Misread(self._role.name, self.calls.known, larger_unit)
        return np.exp(logs - np.nan_to_num(self.log_unit))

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
        rows = self._without_nan(self.calls.evaluate(points))
        self.evaluations += points.shape[1]
        if rows.dtype == bool:
            return rows
        if self.has_died_away:
            bad = ~self._finite(rows)
            if bad.any() and self.has_died_away(self, points[:, bad.any(axis=0)]):
                return np.where(bad, nothing, rows)
        self._require_finite(rows, points)
        self._require_true_or_false(rows)
        return rows

    def _without_nan(self, rows: Array) -> Array:
        nothing = -np.inf if self.logarithm else 0.0
        return np.where(np.isnan(rows), nothing, rows) if self._role.nan_is_zero else rows

    def rows(self, points: Array) -> Array:
        """Return the function's own values, finite or not, shaped (rows, count), for a scan."""
        return np.asarray(self.calls.evaluate(points, typical=False), dtype=float)

    def unchecked(self, points: Array) -> Array:
        """Evaluate a scalar function, for a caller that will notice NaN and inf by itself."""
        return np.asarray(self.calls.evaluate(points)[0], dtype=float)

    def log_sizes(self, rows: Array) -> Array:
        """Return log |f|, given the function's own values."""
        return rows if self.logarithm else np.log(np.abs(rows))

    def _finite(self, rows: Array) -> Any:
        return rows < np.inf if self.logarithm else np.isfinite(rows)

    def _require_finite(self, rows: Array, points: Array) -> None:
        """Raise an error that gives the first point at which a value is NaN or infinite."""
        if np.count_nonzero(fine := self._finite(rows)) < rows.size:
            where = fine.all(axis=0).argmin()
            row, point = int(fine[:, where].argmin()), points[:, where % points.shape[1]]
            if self.has_died_away and self.pointwise:  # the NaN may stand for an error of f's own
                self.calls.reading.single.one_by_one(point[:, None], _is_arithmetic_error)
            part = f" in {self.value.name(row)}" if len(rows) > 1 else ""
            what = f"{self._role.name} returned {rows[row, where]}{part}"
            raise not_finite(what, point, self.logarithm, far_out=bool(self.has_died_away))

    def _require_true_or_false(self, rows: Array) -> None:
        if self.indicator and ((rows != 0) & (rows != 1)).any():
            if self._role.indicator_is_a_guess:
                return self.calls.found(self.calls.known._replace(not_an_event=True))
            raise UnusableValueError(
                f"{self._role.name} must return True or False, as lambda x: x > 2 does. For the "
                "mean of any other function, use mc.expectation."
            )

    @property
    def value(self) -> ValueShape:
        """The form of the function's value at one point."""
        return self.calls.reading.single.value

    @property
    def indicator(self) -> bool:
        """Whether its values are True and False."""
        return self._role.indicator and not self.calls.known.not_an_event

    @property
    def pointwise(self) -> bool:
        """Whether it is called one point at a time."""
        return self.calls.known.pointwise

    @property
    def constant(self) -> NDArray[np.bool_]:
        """Which rows are known to be constant."""
        return self.calls.reading.constant

    @property
    def may_jump(self) -> bool:
        """False if it is known neither to compare nor to round."""
        return self.calls.reading.may_jump

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Warnings, if what it has returned so far could have been meant otherwise."""
        return doubts_about(self.calls.known.slips, self._role.name)


def _is_arithmetic_error(error: Exception) -> bool:
    return isinstance(error, ArithmeticError)
