"""Try a user's function at a few points, to learn how it wants to be called and what it does."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mclab.core.alerts import SlowIntegrandWarning, warn
from mclab.core.arguments import Array
from mclab.core.shape import ValueShape
from mclab.problems.domain import DISCRETE
from mclab.problems.functions import calling
from mclab.problems.functions.arithmetic import is_arithmetic
from mclab.problems.functions.calling import Caller, Layout, TurnedComplexError
from mclab.problems.functions.pooling import Trace, Traced, pools
from mclab.problems.functions.reach import Reach
from mclab.problems.functions.rebinding import rebound
from mclab.problems.functions.values import UnusableValueError, agree, leaves

#: A function that ignores its arguments and calls others has its probes repeated this often before
#: it passes for constant. That catches 97 % of hidden draws with a 1 % chance.
CONSTANT_REPEATS = 50


class ProbedFunction:
    """A function of points shaped (dim, count), and what a few probes suggest about it.

    Parameters
    ----------
    function : callable
        The function as the user wrote it.
    probes : ndarray, shape (dim, count)
        Points of its domain at which to learn how it wants to be called.
    kinds : tuple of str
        The kind of each coordinate. Discrete ones go as integers if floats will not do.
    name : str
        What to call it in messages.
    args : tuple
        Passed after the coordinates.
    indicator, logarithm, scalar : bool
        Whether its values must be 0 or 1; whether −inf is a value; whether each must be one real
        number.
    may_overflow : bool
        Whether NaN, infinity and arithmetic errors are for `pass_over` to judge.
    restarts : bool
        Whether to raise `Misread`. Otherwise the function corrects itself, from that block on.
    """

    #: The ways to call it on one point and on a batch, and its values at the probes.
    single: Caller
    batch: Caller | None
    seen: Array
    #: How many different values the probes showed in each row, and which rows are known to be
    #: constant, rather than merely seen to be.
    distinct: NDArray[np.intp]
    constant: NDArray[np.bool_]
    reach = Reach()
    #: Whether it is plain arithmetic, which needs no checks.
    arithmetic = False
    #: Whether it ignores its points; draws random numbers of its own; must have one at a time.
    fixed = random = pointwise = False
    #: The kinds of `SLIPS` that it has been seen to make.
    slips: frozenset[str] = frozenset()
    #: Whether a trace followed it throughout, and each value depended on its own point alone.
    elementwise = False
    #: False once such a trace has seen it neither compare nor round.
    may_jump = True
    #: Whether what was harmless at the probes may not be so elsewhere, so that blocks are traced.
    traces_blocks = False
    #: Whether it may return the same array each time, with new values in it.
    reuses_output = True

    @np.errstate(all="ignore")
    def __init__(
        self,
        function: Callable[..., Any],
        probes: Array,
        kinds: tuple[str, ...] = (),
        *,
        name: str = "f",
        args: tuple[Any, ...] = (),
        indicator: bool = False,
        logarithm: bool = False,
        scalar: bool = True,
        may_overflow: bool = False,
        restarts: bool = False,
    ) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a function, such as lambda x: x**2; not {function!r}.")
        self.source, self.name = function, name
        self.indicator, self.logarithm = indicator, logarithm
        self.must_be_real, self.restarts = scalar or logarithm or indicator, restarts
        self.excused = (ArithmeticError,) * may_overflow
        layouts = calling.layouts(function, len(probes), name, len(args))
        start = Caller(calling.without_guessed_types(function), args, name, layouts[0])
        if args and len(layouts) > 2 and len(probes) > 1 and calling.arity(function)[0]:
            calling.require_one_reading(start, probes[:, 0])
        if not self._take_as_arithmetic(start, probes):
            self.reach = Reach(function, args)
            self._find_a_way(
                start, probes, layouts, tuple(kind == DISCRETE for kind in kinds), scalar
            )
        if not may_overflow:
            self.require_usable(self.seen, probes)
            self.note_if_slow()

    def _take_as_arithmetic(self, start: Caller, probes: Array) -> bool:
        """Adopt the obvious way of calling plain arithmetic, unless that fails."""
        if not all(map(is_arithmetic, (start.function, *start.args))):
            return False
        batch = Caller(*start[:4], copies=False)
        try:
            start.call(probes[:, 0])
            self.seen = batch.together(probes)
        except Exception:  # a constant, say, or a mistake that needs explaining
            return False
        self.single, self.batch, self.arithmetic, self.may_jump = start, batch, True, False
        self.distinct, self.constant = np.array([len(set(*self.seen.tolist()))]), np.zeros(1, bool)
        self.reuses_output = np.may_share_memory(self.seen, probes)
        return True

    def _find_a_way(
        self,
        start: Caller,
        probes: Array,
        layouts: list[Layout],
        discrete: tuple[bool, ...],
        scalar: bool,
    ) -> None:
        """Try each way of calling it on one point, until one of them extends to batches."""
        if self.reach.vectorizes and (self.reach.generators or self.reach.code.unwatched):
            # Even one point then gets its type from a trial call, which drew other numbers.
            start = start._replace(function=rebound(start.function, calling.without_guessed_types))
        callers = calling.single_callers(start, probes[:, 0], layouts, discrete, scalar)
        for caller in [*callers, *callers[:1] * (len(callers) > 1)]:
            self._try_out(caller, probes, layouts)
            if not self.pointwise:
                break
        if start.args and self.value.size == len(probes) > 1:
            calling.require_no_coordinate_in_args(self.single)
        if (self.pointwise or self.fixed) and not self.random:
            self._look_for_hidden_draws(probes)

    def require_usable(self, rows: Array, points: Array) -> None:
        """Raise an error if some value is of no use. A subclass knows which are."""
        raise NotImplementedError

    def _try_out(self, single: Caller, probes: Array, layouts: list[Layout]) -> None:
        """Evaluate the probes alone, and look for a way to get the same values from one call."""
        while probes.shape[1] in (1, len(probes), *single.value.shape):  # or axes could be confused
            probes = np.concatenate([probes, probes[:, :1]], axis=1)
        before = self.reach.save()
        if single.value.is_complex and self.must_be_real:
            raise UnusableValueError(
                f"{self.name} returned complex values, and must be real. (Only an f without "
                "log=True may be complex.)"
            )
        try:
            self.seen = single.one_by_one(probes, self.excused)
        except TurnedComplexError:
            return self._try_out(single.as_complex(), probes, layouts)
        after = self.reach.save()
        self.single, self.batch = single, None
        self.slips = self.real_slips({"extra argument"})  # unless a trace shows it to be harmless
        self.distinct = np.array([len(set(row)) for row in self.seen.tolist()])
        self.random = after != before or self.reach.code.unwatched
        coordinates = len(probes) if single.layout == "separate" else 1
        flat = (self.distinct == 1) & (not self.random)
        self.fixed = bool(flat.all()) and calling.ignores_points(single.function, coordinates)
        self.constant = flat & self.fixed
        self.pointwise = not self.fixed
        if self.fixed or (self.random and after == before):
            return None

        def replay(batch: Caller, trace: Trace | None = None) -> Array:
            if self.random:  # the same draws must give the same values, and leave the same state
                self.reach.restore(before)
            return trace.call(batch, probes) if trace else batch.together(probes)

        for batch in single.for_batches(layouts, self.reach.code.in_place):
            try:
                rows = replay(batch)
            except Exception:  # not this way, then
                continue
            if agree(1.0 * rows, self.seen) and (not self.random or self.reach.save() == after):
                self.batch, self.pointwise = batch, False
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
            return ()
        self.reuses_output = np.may_share_memory(rows, np.asarray(traced))
        self.elementwise = isinstance(traced, Traced) and not trace.lost_sight
        self.may_jump = trace.may_jump or not self.elementwise
        self.pointwise = bool(trace.places) and pools(trace, replay, np.array(traced, dtype=float))
        risky = trace.may_slip or trace.tests_the_batch or trace.suspects(tests=False)
        self.traces_blocks = bool(risky) and not self.random
        self.slips = self.real_slips(trace.slips)
        return () if trace.flattens else tuple(trace.constants)

    def real_slips(self, seen: set[str]) -> frozenset[str]:
        """Return the slips that were seen, less those that are innocent in this function."""
        innocent = {
            "true plus true": self.indicator,  # an event's + may mean "or"
            "integer overflow": self.single.integers,  # the checks then turn to Python's own
            "extra argument": self.reach.code.names_out or not self.single.stores_in_arguments,
        }
        return frozenset([kind for kind in seen if not innocent.get(kind)])

    def _known_constants(self, batch: Caller, probes: Array, traced: tuple[float, ...]) -> Any:
        """Tell which rows are bare numbers, as in ``[1, x]``, or came of such as ``x**0``."""
        known = np.isin(self.seen[:, 0], traced)
        bare = [np.ndim(entry) == 0 for entry in leaves(batch.call(probes))]
        return known | (
            bare * (1 + self.value.is_complex) if len(bare) == self.value.size else False
        )

    def _look_for_hidden_draws(self, probes: Array) -> None:
        """Repeat the probes, in case the function has a generator that is out of sight."""
        names = getattr(getattr(self.single.function, "__code__", None), "co_names", ())
        for _ in range(CONSTANT_REPEATS if self.fixed and names else 1):
            again = self.single.one_by_one(probes, self.excused)
            if not agree(again, self.seen[:, : probes.shape[1]]):
                self.random, self.pointwise, self.fixed = True, True, False
                self.constant = self.constant & False
                return

    @property
    def value(self) -> ValueShape:
        """The form of the function's value at one point."""
        return self.single.value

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
