"""A user's function, called in the fastest way that gives what it means on a single point.

A few probes suggest how it wants to be called, but they prove nothing. So every block is checked
against single points, and a function that was misread is evaluated again.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.functions.calling import Caller, TurnedComplexError
from mclab.problems.functions.pooling import MOST_TRIALS, Trace, pools
from mclab.problems.functions.probing import ProbedFunction
from mclab.problems.functions.values import (
    ROUNDING,
    agree,
)

#: A block shorter than this is checked only now and then, or the checks would rival the work.
SHORT_BLOCK = 64
#: "Now and then" is one block in this many. The others get one point checked, not four, if the run
#: is long or a trace has shown that each value depends on its own point alone; and none if both.
NOW_AND_THEN = 16
#: Point by point, so many of each block's points are tried as Python's floats too, if that matters.
BOTH_WAYS = 512

#: While this holds a list, the comparisons within users' functions add their margins to it.
MARGINS: ContextVar[list[Array] | None] = ContextVar("margins", default=None)


class Misread(Exception):
    """A function is not what its probes suggested, so the run must start again, corrected."""

    def __init__(self, name: str, corrections: dict[str, Any]) -> None:
        super().__init__(name, corrections)
        self.name, self.corrections = name, corrections


def where_defined(function: Callable[[Array], Array], points: Array, rows: int = 1) -> Array:
    """Evaluate at points chosen to be extreme, where failing is no fault, and gives NaN."""
    try:
        return function(points).reshape(rows, -1)
    except Misread:
        raise
    except Exception:
        if points.shape[1] == 1:
            return np.full((rows, 1), np.nan)
        return np.hstack(
            [where_defined(function, half, rows) for half in np.array_split(points, 2, 1)]
        )


class CheckedFunction(ProbedFunction):
    """A function whose blocks are checked against single points throughout a run."""

    #: Whether the run is so long that most blocks get only a light check.
    long_run = False

    def evaluate(self, points: Array) -> Array:
        """Return the values, shaped (rows, count). They may be boolean, or not finite."""
        if self.fixed:
            return np.repeat(self.seen[:, :1], points.shape[1], axis=1)
        try:
            if self.batch is None or self.pointwise:
                return self._one_by_one(points)
            try:
                rows, odd = self._together(self.batch, points)
            except TurnedComplexError:
                raise
            except (ValueError, TypeError, ArithmeticError) as error:
                if "read-only" not in str(error) or self.batch.copies:
                    return self._one_by_one(points)  # which will work, or show where it fails
                rows, odd = self.batch._replace(copies=True).together(points), []
            rows = rows.copy() if self.reuses_output else rows
            unchecked = self.arithmetic or self.random or self.pointwise
            return rows if unchecked else self._spot_checked(rows, points, odd)
        except TurnedComplexError:
            if self.must_be_real or not self.restarts:
                raise
            raise Misread(self.name, {"is_complex": True}) from None

    def _together(self, batch: Caller, points: Array) -> tuple[Array, list[int]]:
        """Evaluate a batch. Return the values, and any points that need a closer look."""
        count = points.shape[1]
        if self.may_jump and not self.random and (margins := MARGINS.get()) is not None:
            trace = Trace(count)
            trace.margins = margins
            with suppress(Exception):  # some libraries take only plain arrays
                return np.array(trace.call(batch, points)), []
        skipped = not self.traces_blocks or (self.long_run and _lot(points) % NOW_AND_THEN)
        if skipped or count < SHORT_BLOCK:
            return batch.together(points), []
        trace = Trace(count)
        rows = np.array(trace.call(batch, points))
        if "true plus true" in trace.slips and self.indicator:
            self._try_as_python(points, rows)
        if new := self.real_slips(trace.slips) - self.slips:
            self.found_out(slips=self.slips | new)
        if pools(trace, lambda again: again.call(batch, points), 1.0 * rows, tests=False):
            self.found_out(pointwise=True)
            rows = self._one_by_one(points)
        return rows, trace.dissenters[:MOST_TRIALS]

    def _one_by_one(self, points: Array) -> Array:
        watch = self.reach.generators and not self.random
        before = watch and self.reach.save()
        rows = self.single.one_by_one(points, self.excused)
        if watch and self.reach.save() != before:
            self.found_out(random=True, pointwise=True)
        if self.reach.code.keeps_comparisons and not self.random:
            self._try_as_python(points, rows)
        return rows

    def _try_as_python(self, points: Array, rows: Array) -> None:
        """Try Python's floats. They differ from NumPy's in little but True + True, and in ~."""
        if not ("true plus true" in self.slips or self.reach.code.inverts):
            given, caller = 1.0 * rows[:, :BOTH_WAYS], self.single._replace(pythonic=True)
            python = caller.one_by_one(points[:, :BOTH_WAYS], (Exception,))
            python = np.sign(python) if self.indicator else python  # an event's + may mean "or"
            if not agree(np.where(np.isfinite(python), python, given), given):
                self.found_out(slips=self.slips | {"true plus true"})

    def _spot_checked(self, rows: Array, points: Array, odd: list[int]) -> Array:
        """Check a block against single points: most closely if its values are all the same."""
        assert self.batch is not None
        count, lot = points.shape[1], _lot(points)
        if count < 2 or (lot % NOW_AND_THEN and count < SHORT_BLOCK):
            return rows
        row, chosen = rows[lot % len(rows)], [lot % count, *odd]
        if not (self.long_run or self.elementwise) or not lot % NOW_AND_THEN or _looks_flat(row):
            ends, axis = [int(row.argmax()), int(row.argmin())], points[lot % len(points)]
            chosen += [*ends, int(axis.argmax() if lot & NOW_AND_THEN else axis.argmin())]
            if ends[0] == ends[1]:
                chosen += [int(points.argmax()) % count, int(points.argmin()) % count, 1, count - 1]
        elif self.long_run and (self.elementwise or rows.dtype == bool):  # a pooled event is flat
            return rows
        if len(rows) == 1 and all(self._gives(points[:, i], row.item(i)) for i in chosen):
            return rows
        some, given = points[:, chosen], rows[:, chosen].astype(float)
        alone = self.single.one_by_one(some, (ArithmeticError,))
        if (np.abs(given - alone) <= ROUNDING * np.abs(alone)).all():
            return rows
        spread = np.ptp(1.0 * rows, axis=1, keepdims=True)
        if agree(given, alone, spread):
            return rows
        # A lone float can round otherwise than an array does, so a batch of one has the last word.
        # Not so for whole numbers, where it is the array that overflows.
        if not self.batch.integers and agree(given, self._batches_of_one(some), spread):
            return rows
        random = not agree(alone, self.single.one_by_one(some, (ArithmeticError,)))
        self.found_out(pointwise=True, random=random)
        return self._one_by_one(points)

    def _gives(self, point: Array, value: float) -> bool:
        """Tell quickly whether a point alone gives a value. False means only "look closer"."""
        try:
            return abs(float(self.single.call(point).item()) - value) <= ROUNDING * abs(value)
        except Exception:
            return False

    def _batches_of_one(self, points: Array) -> Array:
        assert self.batch is not None
        try:
            return self.batch._replace(batched=True, copies=True).one_by_one(points)
        except Exception:
            return np.full((self.value.rows, points.shape[1]), np.inf)

    def found_out(self, **corrections: Any) -> None:
        """Act on a discovery about the function."""
        if self.restarts:
            raise Misread(self.name, corrections)
        self.correct(**corrections)

    def correct(self, is_complex: bool = False, **attributes: Any) -> None:
        """Take in what a run has found out about the function."""
        was_fast = not self.pointwise
        vars(self).update(attributes, evaluations=0)
        if is_complex:
            self.single = self.single.as_complex()
            self.batch = self.batch and self.batch.as_complex()
            self.distinct, self.constant = np.tile(self.distinct, 2), np.tile(self.constant, 2)
        if was_fast:
            self.note_if_slow()


def _lot(points: Array) -> int:
    """Draw a lot for a block: the same one whichever worker has it."""
    return zlib.crc32(points[0, :4].tobytes())


def _looks_flat(row: Array) -> bool:
    start = row[:SHORT_BLOCK].tobytes()
    return start[row.itemsize :] == start[: -row.itemsize]
