"""A user's function, called in the fastest way that gives what it means on a single point.

A few probes suggest how it wants to be called, but they prove nothing. So every block is checked
against single points, and a function that was misread is evaluated again.
"""

import functools
import zlib
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from mclab.core.alerts import SlowIntegrandWarning, warn
from mclab.core.arguments import Array
from mclab.core.shape import ValueShape
from mclab.problems.domain import DISCRETE
from mclab.problems.functions import calling
from mclab.problems.functions.calling import Caller, Layout, TurnedComplexError
from mclab.problems.functions.pooling import MOST_TRIALS, Trace, Traced, pools
from mclab.problems.functions.reach import Reach
from mclab.problems.functions.values import (
    ROUNDING,
    UnusableValueError,
    agree,
    leaves,
)

#: A block shorter than this is checked only now and then, or the checks would rival the work.
SHORT_BLOCK = 64
#: "Now and then" is one block in this many. Others of a long run get one point checked, not four;
#: or none, if a trace has shown that each value depends on its own point alone.
NOW_AND_THEN = 16
#: A function that ignores its arguments and calls others has its probes repeated this often before
#: it passes for constant. That catches 97 % of hidden draws with a 1 % chance.
CONSTANT_REPEATS = 50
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


class CheckedFunction:
    """A function of points shaped (dim, count). `UserFunction` describes the arguments."""

    #: Whether it has added two comparisons that were true, which NumPy makes 1 and Python 2.
    true_plus_true = False
    #: Whether the run is so long that most blocks get only a light check.
    long_run = False
    #: False once a trace has followed it throughout, and seen it neither compare nor round.
    may_jump = True
    indicator = False
    _elementwise = _traces_blocks = False

    def __init__(
        self,
        function: Callable[..., Any],
        probes: Array,
        kinds: tuple[str, ...],
        name: str,
        args: tuple[Any, ...],
        scalar: bool,
        real: bool,
        may_overflow: bool,
        restarts: bool,
    ) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a function, such as lambda x: x**2; not {function!r}.")
        self.name, self._real, self._excused = name, real, (ArithmeticError,) * may_overflow
        self.restarts, self._reuses_output = restarts, False
        self._reach = Reach(function, args)
        layouts = calling.layouts(function, len(probes), name, len(args))
        start = Caller(calling.without_guessed_types(function), args, name, layouts[0])
        discrete = tuple(kind == DISCRETE for kind in kinds)
        if args and len(layouts) > 2 and len(probes) > 1 and calling.arity(function)[0]:
            calling.require_one_reading(start, probes[:, 0])
        callers = calling.single_callers(start, probes[:, 0], layouts, discrete, scalar)
        for caller in [*callers, *callers[:1] * (len(callers) > 1)]:
            self._try_out(caller, probes, layouts)
            if not self.pointwise:
                break
        if (self.pointwise or self._fixed) and not self.random:
            self._look_for_hidden_draws(probes)

    def _try_out(self, single: Caller, probes: Array, layouts: list[Layout]) -> None:
        """Evaluate the probes alone, and look for a way to get the same values from one call."""
        while probes.shape[1] in (1, len(probes), *single.value.shape):  # or axes could be confused
            probes = np.concatenate([probes, probes[:, :1]], axis=1)
        before = self._reach.save()
        if single.value.is_complex and self._real:
            raise UnusableValueError(
                f"{self.name} returned complex values, and must be real. (Only an f without "
                "log=True may be complex.)"
            )
        try:
            self.seen = single.one_by_one(probes, self._excused)
        except TurnedComplexError:
            return self._try_out(_complex(single), probes, layouts)
        after = self._reach.save()
        self._single, self._batch = single, None
        #: How many different values the probes showed in each row.
        self.distinct = np.array([len(set(row)) for row in self.seen.tolist()])
        #: Whether the function draws random numbers of its own.
        self.random = after != before or self._reach.code.unwatched
        coordinates = len(probes) if single.layout == "separate" else 1
        flat = (self.distinct == 1) & (not self.random)
        self._fixed = bool(flat.all()) and calling.ignores_points(single.function, coordinates)
        #: Which rows are known to be constant, rather than merely seen to be.
        self.constant = flat & self._fixed
        self.pointwise = not self._fixed
        if self._fixed or (self.random and after == before):
            return None

        def replay(batch: Caller, trace: Trace | None = None) -> Array:
            if self.random:  # the same draws must give the same values, and leave the same state
                self._reach.restore(before)
            return trace.call(batch, probes) if trace else batch.together(probes)

        for batch in single.for_batches(layouts):
            try:
                rows = replay(batch)
            except Exception:  # not this way, then
                continue
            if agree(1.0 * rows, self.seen) and (not self.random or self._reach.save() == after):
                self._batch, self.pointwise = batch, False
                traced = self._trace(functools.partial(replay, batch), rows)
                if flat.any() and not flat.all() and not self.pointwise:
                    self.constant = flat & self._known_constants(batch, probes, traced)
                break
        return None

    def _trace(self, replay: Callable[[Trace], Array], rows: Array) -> tuple[float, ...]:
        """See what the function does with a batch. Return the values that it makes constant."""
        trace = Trace(rows.shape[1], outputs=len(rows))
        try:
            traced = replay(trace)
        except Exception:  # some libraries take only plain arrays
            self._reuses_output = True
            return ()
        self._reuses_output = np.may_share_memory(rows, np.asarray(traced))
        self._elementwise = isinstance(traced, Traced) and not trace.lost_sight
        self.may_jump = trace.may_jump or not self._elementwise
        self.pointwise = bool(trace.places) and pools(trace, replay, np.array(traced, dtype=float))
        # What was harmless at the probes need not be so everywhere.
        risky = trace.adds_comparisons or trace.tests_the_batch or trace.suspects(tests=False)
        self._traces_blocks = bool(risky) and not self.random
        self.true_plus_true = trace.true_plus_true and not self.indicator
        return () if trace.flattens else tuple(trace.constants)

    def _known_constants(self, batch: Caller, probes: Array, traced: tuple[float, ...]) -> Any:
        """Tell which rows are bare numbers, as in ``[1, x]``, or came of such as ``x**0``."""
        known = np.isin(self.seen[:, 0], traced)
        bare = [np.ndim(entry) == 0 for entry in leaves(batch.call(probes))]
        return known | (
            bare * (1 + self.value.is_complex) if len(bare) == self.value.size else False
        )

    def _look_for_hidden_draws(self, probes: Array) -> None:
        """Repeat the probes, in case the function has a generator that is out of sight."""
        names = getattr(getattr(self._single.function, "__code__", None), "co_names", ())
        for _ in range(CONSTANT_REPEATS if self._fixed and names else 1):
            again = self._single.one_by_one(probes, self._excused)
            if not agree(again, self.seen[:, : probes.shape[1]]):
                self.random, self.pointwise, self._fixed = True, True, False
                self.constant = self.constant & False
                return

    @property
    def value(self) -> ValueShape:
        """The form of the function's value at one point."""
        return self._single.value

    def note_if_slow(self) -> None:
        """Say so, if the function has to be called one point at a time."""
        if self.pointwise:
            advice = (
                "It draws random numbers of its own, and each point needs its own draws. For "
                "speed, use mc.simulate(model), where model(rng, size) draws whole arrays."
                if self.random
                else "To let it take arrays, use np.exp for math.exp, np.where for if, & for and, "
                "and axis=0 in sums, maxima and other reductions over coordinates."
            )
            text = f"{self.name} is being called one point at a time, which is right but slow."
            warn(f"{text} {advice}", SlowIntegrandWarning)

    def evaluate(self, points: Array) -> Array:
        """Return the values, shaped (rows, count). They may be boolean, or not finite."""
        if self._fixed:
            return np.repeat(self.seen[:, :1], points.shape[1], axis=1)
        try:
            if self._batch is None or self.pointwise:
                return self._one_by_one(points)
            try:
                rows, odd = self._together(self._batch, points)
            except TurnedComplexError:
                raise
            except (ValueError, TypeError, ArithmeticError) as error:
                if "read-only" not in str(error) or self._batch.copies:
                    return self._one_by_one(points)  # which will work, or show where it fails
                rows, odd = self._batch._replace(copies=True).together(points), []
            rows = rows.copy() if self._reuses_output else rows
            return rows if self.random or self.pointwise else self._spot_checked(rows, points, odd)
        except TurnedComplexError:
            if self._real or not self.restarts:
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
        skipped = not self._traces_blocks or (self.long_run and _lot(points) % NOW_AND_THEN)
        if skipped or count < SHORT_BLOCK:
            return batch.together(points), []
        trace = Trace(count)
        rows = np.array(trace.call(batch, points))
        if trace.true_plus_true and self.indicator:
            self._try_as_python(points, rows)
        elif trace.true_plus_true and not self.true_plus_true:
            self.found_out(true_plus_true=True)
        if pools(trace, lambda again: again.call(batch, points), 1.0 * rows, tests=False):
            self.found_out(pointwise=True)
            rows = self._one_by_one(points)
        return rows, trace.dissenters[:MOST_TRIALS]

    def _one_by_one(self, points: Array) -> Array:
        watch = self._reach.generators and not self.random
        before = watch and self._reach.save()
        rows = self._single.one_by_one(points, self._excused)
        if watch and self._reach.save() != before:
            self.found_out(random=True, pointwise=True)
        if self._reach.code.keeps_comparisons and not self.random:
            self._try_as_python(points, rows)
        return rows

    def _try_as_python(self, points: Array, rows: Array) -> None:
        """Try Python's floats. They differ from NumPy's in little but True + True, and in ~."""
        if not (self.true_plus_true or self._reach.code.inverts):
            given, caller = 1.0 * rows[:, :BOTH_WAYS], self._single._replace(pythonic=True)
            python = caller.one_by_one(points[:, :BOTH_WAYS], (Exception,))
            python = np.sign(python) if self.indicator else python  # an event's + may mean "or"
            if not agree(np.where(np.isfinite(python), python, given), given):
                self.found_out(true_plus_true=True)

    def _spot_checked(self, rows: Array, points: Array, odd: list[int]) -> Array:
        """Check a block against single points: most closely if its values are all the same."""
        assert self._batch is not None
        count, lot = points.shape[1], _lot(points)
        if count < 2 or (lot % NOW_AND_THEN and count < SHORT_BLOCK):
            return rows
        row, chosen = rows[lot % len(rows)], [lot % count, *odd]
        if not self.long_run or lot % NOW_AND_THEN == 0 or _looks_flat(row):
            ends, axis = [int(row.argmax()), int(row.argmin())], points[lot % len(points)]
            chosen += [*ends, int(axis.argmax() if lot & NOW_AND_THEN else axis.argmin())]
            if ends[0] == ends[1]:
                chosen += [int(points.argmax()) % count, int(points.argmin()) % count, 1, count - 1]
        elif self._elementwise or rows.dtype == bool:  # an event that pools makes a flat block
            return rows
        if len(rows) == 1 and all(self._gives(points[:, i], row.item(i)) for i in chosen):
            return rows
        some, given = points[:, chosen], rows[:, chosen].astype(float)
        alone = self._single.one_by_one(some, (ArithmeticError,))
        if (np.abs(given - alone) <= ROUNDING * np.abs(alone)).all():
            return rows
        spread = np.ptp(1.0 * rows, axis=1, keepdims=True)
        if agree(given, alone, spread):
            return rows
        # A lone float can round otherwise than an array does, so a batch of one has the last word.
        # Not so for whole numbers, where it is the array that overflows.
        if not self._batch.integers and agree(given, self._batches_of_one(some), spread):
            return rows
        random = not agree(alone, self._single.one_by_one(some, (ArithmeticError,)))
        self.found_out(pointwise=True, random=random)
        return self._one_by_one(points)

    def _gives(self, point: Array, value: float) -> bool:
        """Tell quickly whether a point alone gives a value. False means only "look closer"."""
        try:
            return abs(float(self._single.call(point).item()) - value) <= ROUNDING * abs(value)
        except Exception:
            return False

    def _batches_of_one(self, points: Array) -> Array:
        assert self._batch is not None
        try:
            return self._batch._replace(batched=True, copies=True).one_by_one(points)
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
            self._single = _complex(self._single)
            self._batch = self._batch and _complex(self._batch)
            self.distinct, self.constant = np.tile(self.distinct, 2), np.tile(self.constant, 2)
        if was_fast:
            self.note_if_slow()


def _lot(points: Array) -> int:
    """Draw a lot for a block: the same one whichever worker has it."""
    return zlib.crc32(points[0, :4].tobytes())


def _looks_flat(row: Array) -> bool:
    start = row[:SHORT_BLOCK].tobytes()
    return start[row.itemsize :] == start[: -row.itemsize]


def _complex(caller: Caller) -> Caller:
    return caller._replace(value=caller.value._replace(is_complex=True))
