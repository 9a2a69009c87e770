"""Call a user's function at a few points, to learn how it wants to be called."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mclab.core.arguments import Array
from mclab.core.generators import Snapshot, generators_of
from mclab.problems.functions.arithmetic import is_arithmetic, is_elementwise, is_watchable
from mclab.problems.functions.calling import (
    Caller,
    TurnedComplexError,
    out_of_range,
    without_guessed_types,
)
from mclab.problems.functions.constants import constant_rows
from mclab.problems.functions.signatures import Layout, ignores_points
from mclab.problems.functions.single import (
    choose_layouts,
    require_no_coordinate_in_args,
    single_callers,
    slips_of_type,
    ways_to_call,
)
from mclab.problems.functions.values import UnusableValueError, agree
from mclab.problems.functions.watching import Watch, hands_points_on, harmful_slips

#: Watching a single call makes it some 50 times slower, so only calls this quick are watched.
QUICK_CALL = 1e-3


class FunctionRole(NamedTuple):
    """What a function is for, and what is known of it before it is called."""

    #: What to call it in messages.
    name: str = "f"
    #: Passed after the coordinates.
    args: tuple[Any, ...] = ()
    #: Whether its values must be 0 or 1.
    indicator: bool = False
    #: Whether it was taken for an event only because its first values were True and False.
    indicator_is_a_guess: bool = False
    #: Whether it returns a logarithm, so that −inf is a value.
    logarithm: bool = False
    #: Whether that logarithm is to be turned into terms f·weight, in a unit that keeps them finite.
    scaled: bool = False
    #: Whether each value must be one real number.
    scalar: bool = True
    #: Gives −1 at points where a region's limits have crossed, and +1 elsewhere.
    orientation: Callable[[Array], Array] | None = None
    #: Whether it is called so far out that it may overflow.
    may_overflow: bool = False
    #: Whether NaN means "outside the support", as it may for a log density.
    nan_is_zero: bool = False
    #: The user's word on whether it takes arrays.
    vectorized: bool | None = None
    #: The names of the coordinates, if they have any.
    columns: tuple[str, ...] = ()

    @property
    def must_be_real(self) -> bool:
        """Whether a complex value is an error."""
        return self.scalar or self.logarithm or self.indicator

    @property
    def excused(self) -> Callable[[Exception], bool] | None:
        """The test for errors that stand for NaN."""
        return out_of_range if self.may_overflow or self.nan_is_zero else None


class Reading(NamedTuple):
    """What the probes showed."""

    #: The ways to call the function on one point and on a batch, and its values at the probes.
    single: Caller
    batch: Caller | None
    seen: Array
    #: Which rows are constant by the way they are made, as ``x**0`` is, and not only seen to be.
    constant: NDArray[np.bool_]
    #: Whether batches need no audit: on proof, or on the user's word.
    trusted: bool = False
    #: Whether it draws random numbers of its own.
    random: bool = False
    #: The time that a single call takes.
    seconds: float = 0.0
    #: The kinds of `SLIPS` that it made.
    slips: frozenset[str] = frozenset()
    #: Whether it may return an array that it, or mclab, will write to again.
    reuses_output: bool = True
    #: What a `Watch` saw.
    may_jump: bool = False
    may_slip: bool = False
    #: Whether it seems to merge the points, as ``np.max(x)`` does, or writes to them.
    suspect: bool = False


@np.errstate(all="ignore")
def probe(function: Any, probes: Array, discrete: tuple[bool, ...], role: FunctionRole) -> Reading:
    """Find how to call a function on one point, and on a batch if that gives the same values."""
    if not callable(function):
        raise TypeError(
            f"{role.name} must be a function, such as lambda x: x**2; not {function!r}."
        )
    start = Caller(without_guessed_types(function), role.args, role.name, "first")
    layouts, slips = choose_layouts(start._replace(batched=bool(role.vectorized)), probes[:, 0])
    start = start._replace(layout=layouts[0])
    smooth = all(map(is_arithmetic, (start.function, *role.args)))
    if smooth and role.vectorized is not False and (reading := _of_arithmetic(start, probes)):
        return reading

    start = start._replace(columns=role.columns)
    ways = ways_to_call(start, layouts, discrete, arrays_only=bool(role.vectorized))
    callers, hinted = single_callers(ways, probes[:, 0], role.scalar)
    readings = []
    for caller in callers:
        readings.append(_try_out(caller, probes, layouts, role, frozenset(hinted)))
        if readings[-1].batch:
            break
    reading = readings[-1] if readings[-1].batch else readings[0]
    if role.vectorized and not reading.batch:
        raise ValueError(
            f"With vectorized=True, {role.name} must take arrays of points, and return for each "
            "point the value that it has alone. Give sums and maxima over coordinates axis=0, or "
            "leave vectorized out."
        )
    if role.args and reading.single.value.size == len(probes) > 1:
        require_no_coordinate_in_args(reading.single)
    if any(discrete) and not reading.random and not role.vectorized:
        slips |= slips_of_type(reading.single, probes, discrete)
    harmful = harmful_slips(slips | reading.slips, reading.single, role.indicator, probes)
    return reading._replace(slips=harmful)


def _of_arithmetic(start: Caller, probes: Array) -> Reading | None:
    """Adopt the obvious way of calling plain arithmetic, unless that fails."""
    batch = start._replace(copies=False)
    try:
        start.call(probes[:, 0])
        seen = batch.together(probes)
    except Exception:  # a constant, say, or a mistake that needs explaining
        return None
    if (seen == seen[0, 0]).all():  # it takes a `Watch` to tell a constant
        return None
    shared = np.may_share_memory(seen, probes)
    return Reading(start, batch, seen, np.zeros(1, bool), trusted=True, reuses_output=shared)


def _try_out(
    single: Caller, probes: Array, layouts: list[Layout], role: FunctionRole, hinted: frozenset[str]
) -> Reading:
    """Evaluate the probes alone, and look for a way to get the same values from one call."""
    while probes.shape[1] in (1, len(probes), *single.value.shape):  # or axes could be confused
        probes = np.concatenate([probes, probes[:, :1]], axis=1)
    if single.value.is_complex and role.must_be_real:
        raise UnusableValueError(
            f"{role.name} returned complex values, and must be real. (Only an f without log=True "
            "may be complex.)"
        )
    generators = generators_of(single.function, single.args)
    before = Snapshot(generators)
    try:
        seen, seconds = _timed(single, probes, role)
        after = Snapshot(generators) if before.changed() else None
        again, seconds_again = _timed(single, probes, role)
    except TurnedComplexError:
        return _try_out(single.as_complex(), probes, layouts, role, hinted)
    random = bool(after) or not agree(again, seen)
    none = np.zeros(len(seen), bool)
    reading = Reading(single, None, seen, none, False, random, min(seconds, seconds_again))

    def is_sound(batch: Caller) -> bool:
        if random and role.vectorized:
            return batch.together(probes).shape == seen.shape
        if not after:
            return not random and agree(1.0 * batch.together(probes), seen)
        before.restore()  # the same draws must give the same values, and none be left over
        return agree(1.0 * batch.together(probes), seen) and not after.changed()

    ways = [] if role.vectorized is False else single.for_batches(layouts)
    coordinates = len(probes) if single.layout == "separate" else 1
    if ways and not random and ignores_points(single.function, coordinates):
        batch, trusted = single._replace(constant=True), _is_proven(single, is_elementwise)
        return reading._replace(batch=batch, constant=~none, trusted=trusted)
    for batch in ways:
        try:
            if not is_sound(batch):
                continue
        except Exception:  # not this way, then
            continue
        watch, _ = Watch.batch(batch, probes)
        proven = _is_proven(single, is_watchable if watch.complete else is_elementwise)
        pools = watch.pools or (watch.complete and not proven and hands_points_on(batch, probes))
        if random and pools and not role.vectorized:  # which no audit could then check
            break
        constant = constant_rows(
            batch, probes, seen, watch.flattens, -np.inf if role.logarithm else 0
        )
        return reading._replace(
            batch=batch,
            constant=constant & (not (random or role.indicator)),
            trusted=random or proven or bool(role.vectorized),
            slips=frozenset(watch.slips - ({"extra argument"} - hinted)),
            may_jump=watch.steps or not watch.complete,
            may_slip=watch.may_slip,
            suspect=pools or batch.copies,
        )
    quick = reading.seconds < QUICK_CALL and role.vectorized is None
    watch = Watch.singly(single, probes if quick else probes[:, :0])
    slips = frozenset(watch.slips - {"extra argument"} | hinted)
    return reading._replace(slips=slips, may_jump=True, may_slip=watch.may_slip and not random)


def _is_proven(single: Caller, allowed: Callable[[Any], bool]) -> bool:
    """Tell whether a function works on a point as it is, and is a formula of ``allowed`` parts."""
    as_it_is = not (single.batched or single.integers or single.python_floats)
    return as_it_is and all(is_arithmetic(x, allowed) for x in (single.function, *single.args))


def _timed(single: Caller, probes: Array, role: FunctionRole) -> tuple[Array, float]:
    start = time.perf_counter()
    return single.one_by_one(probes, role.excused), (time.perf_counter() - start) / probes.shape[1]
