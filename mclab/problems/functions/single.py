"""Find how to call a function on one point. That call says what the function means.

Shapes alone cannot tell: a function of 3 coordinates that is given 3 points returns 3 values
whichever way it reads them.
"""

import itertools
import sys
import traceback
from collections.abc import Iterator
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.core.shape import ValueShape
from mclab.problems.functions.calling import Caller, any_error, located
from mclab.problems.functions.signatures import Layout, arity, layouts, names_coordinates
from mclab.problems.functions.slips import NOT_AN_ARRAY
from mclab.problems.functions.values import UnusableValueError, WrongShapeError, agree, as_numbers

#: A function that takes this many more coordinates than there are takes any number of them.
SPARE_COORDINATES = 16


def choose_layouts(start: Caller, point: Array) -> tuple[list[Layout], set[str]]:
    """Decide whether optional parameters are coordinates. Return the layouts, and any slip."""
    function, dim = start.function, len(point)
    allowed = layouts(function, dim, start.name, len(start.args))
    required, most = arity(function)
    if dim == 1 or "first" not in allowed or dim + len(start.args) > most:
        return allowed, set()
    whole, apart = (_count_values(start._replace(layout=x), point) for x in ("first", "separate"))
    if not (whole and apart):
        return allowed, set()
    if required == 0:  # a wrapper may hide f(x, sigma=1), which takes only so many arguments
        many = np.resize(point, dim + SPARE_COORDINATES)
        limited = not _count_values(start._replace(layout="separate"), many)
        return ["first", "last"] if limited and whole == apart else allowed, set()
    if "separate" in allowed:
        raise TypeError(
            f"{start.name} can be read in two ways: its second parameter may be a coordinate, or "
            "the first of args. Leave out its default values, or use a lambda in place of args."
        )
    if whole == dim * apart and most < sys.maxsize:  # it treats x as one number
        return (["separate"], set()) if names_coordinates(function) else (allowed, {"two readings"})
    return allowed, set()


def _count_values(caller: Caller, point: Array) -> int:
    """Return how many values a call gives, or 0 if it fails."""
    try:
        return as_numbers(caller.call(point), caller.name).size
    except Exception:
        return 0


def single_callers(
    ways: Iterator[Caller], point: Array, scalar: bool
) -> tuple[list[Caller], set[str]]:
    """Return the ways that work on one point, the likeliest first, and any slip that they hint at.

    A way that gives one number is taken at once. A function that is written for batches can give
    a lone point too many numbers by broadcasting, so a batch of one that gives fewer is kept too.
    """
    found: list[Caller] = []
    failures: list[Exception] = []
    for caller in ways:
        if found and (caller.python_floats or caller.columns):  # which are last resorts
            continue
        try:
            values = as_numbers(caller.call(point), caller.name)
        except Exception as error:
            failures.append(error)
            continue
        if values.size == 1:
            found = [caller.as_complex() if values.dtype.kind == "c" else caller]
            break
        if scalar or not values.size:
            text = (
                f"{caller.name} returned {values.size} values for one point, and must return one."
            )
            fix = " Give it one parameter for each coordinate." * (len(point) == values.size)
            failures.append(WrongShapeError(text + fix))
        elif not found or found[0].batched or values.size < found[0].value.size:
            found.append(caller._replace(value=ValueShape.of(values.squeeze())))
    if not found:  # most failures only say that the layout was wrong: report the most telling one
        raise located(min(failures, key=_how_generic), caller.name, point)
    return found, {"extra argument" for failure in failures if _stores_unasked(failure)}


def ways_to_call(
    start: Caller, layouts: list[Layout], discrete: tuple[bool, ...], arrays_only: bool
) -> Iterator[Caller]:
    """Yield the ways in which one point might go, the most usual first."""
    forms: list[tuple[Layout, tuple[str, ...]]] = [(layout, ()) for layout in layouts]
    forms += [("separate", start.columns)] * bool(start.columns)
    for integers, batched, (layout, columns) in itertools.product(
        [(), discrete] if any(discrete) else [()], (True,) if arrays_only else (False, True), forms
    ):
        if batched or layout != "last":  # which is the same call as "first"
            yield start._replace(layout=layout, batched=batched, integers=integers, columns=columns)
    if not arrays_only:  # NumPy refuses (x > 1) - (x < 0)
        yield start._replace(layout=layouts[0], python_floats=True, columns=())


def _how_generic(error: Exception) -> int:
    if isinstance(error, UnusableValueError):
        return 0
    if isinstance(error, WrongShapeError):
        return 2
    return 3 if isinstance(error, IndexError | TypeError | AttributeError) else 1


def _stores_unasked(error: Exception) -> bool:
    """Tell whether NumPy was given a place for its result by code that does not say ``out=``."""
    if NOT_AN_ARRAY not in str(error):
        return False
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return not any(type(names) is tuple and "out" in names for names in frame.f_code.co_consts)


def require_no_coordinate_in_args(single: Caller) -> None:
    """Refuse ``f(x, y)``, if it works only by taking x for the point and y from ``args``."""
    if single.layout != "separate" and names_coordinates(single.function):
        raise TypeError(
            f"{single.name} has too few parameters for its coordinates and args. Give it one for "
            "each of args, even if only a limit uses it. If its first parameter is the whole "
            "point, name the second so that it does not look like a coordinate."
        )


class _Count(float):
    """A whole number as people mean it: it indexes and prints as an int, and NumPy sees a float."""

    def __index__(self) -> int:
        return int(self)

    def __repr__(self) -> str:
        return repr(int(self))

    @staticmethod
    def _whole(name: str) -> Any:
        def operate(self: "_Count", other: Any) -> Any:
            if not isinstance(other, int | _Count):
                return getattr(float, name)(self, other)
            result = getattr(int(self), name)(int(other))
            return _Count(result) if type(result) is int and abs(result) < 2**53 else result

        return operate

    __add__, __sub__, __mul__, __pow__ = map(_whole, ["__add__", "__sub__", "__mul__", "__pow__"])
    __radd__, __rsub__, __rmul__ = map(_whole, ["__radd__", "__rsub__", "__rmul__"])
    __rpow__ = _whole("__rpow__")


def slips_of_type(single: Caller, probes: Array, discrete: tuple[bool, ...]) -> set[str]:
    """Look for values that change when discrete ones go as `_Count`s, as ``len(str(k))`` does."""

    def values(kind: type) -> Array:
        def converted(*point: float) -> Any:
            whole = [d and x % 1 == 0 for x, d in zip(point, discrete, strict=True)]
            x = [kind(x) if is_whole else x for x, is_whole in zip(point, whole, strict=True)]
            return single.function(*(x if single.layout == "separate" else [x]), *single.args)

        caller = Caller(converted, (), single.name, "separate", value=single.value)
        return caller.one_by_one(probes, any_error)

    given, meant = values(int if single.integers else float), values(_Count)
    failed = np.isnan(given + meant)
    return set() if agree(np.where(failed, given, meant), given) else {"whole numbers"}
