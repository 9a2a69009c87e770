"""The ways in which a user's function may expect its points, and how to find the right one.

Shapes alone cannot tell: a function of 3 coordinates given 3 points returns 3 values whichever
way it reads them. So single points, which cannot be misread, say what the function means, and a
batch layout is adopted only if it gives the same values.
"""

import dis
import inspect
import itertools
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from string import digits
from types import FunctionType
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from mclab.core.arguments import Array
from mclab.core.shape import ValueShape
from mclab.problems.functions.slips import NOT_AN_ARRAY, SLIPS
from mclab.problems.functions.values import (
    UnusableValueError,
    WrongShapeError,
    as_numbers,
    describe,
)

#: "separate" is f(x, y, ...), "first" is f(x) with x[i] a coordinate, "last" has x[:, i].
Layout: TypeAlias = Literal["separate", "first", "last"]


class TurnedComplexError(ValueError):
    """A function that had been real returned a complex number."""


class ByValue(np.ndarray[Any, Any]):
    """A batch of numbers on which ``y -= 1`` makes a new y, as it does for one number."""

    by_value = True

    @staticmethod
    def _in_place(name: str) -> Any:
        def operate(self: "ByValue", other: Any) -> Any:
            fresh = self.ndim == 1 and self.by_value
            return getattr(np.ndarray, f"__{name}__" if fresh else f"__i{name}__")(self, other)

        return operate

    __iadd__, __isub__, __imul__ = _in_place("add"), _in_place("sub"), _in_place("mul")
    __itruediv__, __ipow__, __imod__ = _in_place("truediv"), _in_place("pow"), _in_place("mod")
    __ifloordiv__, __iand__, __ior__ = _in_place("floordiv"), _in_place("and"), _in_place("or")


class Caller(NamedTuple):
    """A function, and one way to hand it points and read what it returns."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    name: str
    layout: Layout
    #: Whether a single point goes as a batch of one.
    batched: bool = False
    #: The coordinates to pass as integers, for a function that indexes with them.
    integers: tuple[bool, ...] = ()
    #: Whether a single point goes as Python's floats, and not as NumPy's.
    pythonic: bool = False
    #: Whether the function writes to its argument, and so needs a copy.
    copies: bool = True
    #: Whether a batch goes as `ByValue`, for a function that has the likes of ``y = x; y -= 1``.
    by_value: bool = False
    value: ValueShape = ValueShape()
    #: Whether a batch's values come with the points along their first axis, and not their last.
    points_first: bool = False
    #: Whether it goes as a batch of one because NumPy could not store a result in a lone number.
    stores_in_arguments: bool = False

    def call(self, points: Array) -> Any:
        """Call the function on one point, shaped (dim,), or on a batch, shaped (dim, count)."""
        return self.function(*self._arguments(points), *self.args)

    def _arguments(self, points: Array) -> Any:
        given: Any = points.copy() if self.copies else points.view()
        if not self.copies:
            given.setflags(write=False)
        if self.by_value and type(given) is np.ndarray:
            given = given.view(ByValue)
        if self.pythonic and points.ndim == 1:
            given = given.astype(object)
        if self.batched and points.ndim == 1:
            given = given[:, None]
        if self.integers and given.dtype != object:
            given = [
                _whole(x) if whole else x for x, whole in zip(given, self.integers, strict=True)
            ]
            given = given if self.layout == "separate" else np.array(given)
        if self.layout == "separate":
            return [given[i] for i in range(len(given))]  # quicker than iterating over an array
        return [given if self.layout == "first" else given.T]

    def together(self, points: Array) -> Array:
        """Evaluate a batch in one call. The result is shaped (rows, count), and may be boolean."""
        result, count, (shape, is_complex) = self.call(points), points.shape[1], self.value
        usual = type(result) in (np.ndarray, type(points)) and result.shape == (count,)
        if usual and not (shape or is_complex) and result.dtype.char in "d?":
            return result[None]  # type: ignore[no-any-return]
        values = self._numbers(result)
        expected = (count, *shape) if self.points_first else (*shape, count)
        if [n for n in values.shape if n != 1] != [n for n in expected if n != 1]:
            raise WrongShapeError(f"{self.name} returned shape {values.shape} for {count} points.")
        return self.value.split(values.reshape(count, -1).T if self.points_first else values)

    def one_by_one(self, points: Array, excused: tuple[type[Exception], ...] = ()) -> Array:
        """Evaluate each point alone. An ``excused`` error gives NaN."""
        rows = np.empty((self.value.rows, points.shape[1]))
        plain = (float, int, np.bool_) if self.value == ValueShape() else ()
        function, args, first_row = self.function, self.args, rows[0]
        for index, arguments in enumerate(self._each_point(points)):
            try:
                try:
                    result = function(*arguments, *args)
                except TypeError as error:  # a branch such as x[x > 1] = 1 needs an array
                    result = self._as_a_batch(points[:, index], error)
                result = result[()] if type(result) is np.ndarray else result  # as np.where gives
                if isinstance(result, plain):
                    first_row[index] = result
                    continue
                values = self._numbers(result)
                if values.size != self.value.size:
                    raise WrongShapeError(
                        f"{self.name} returned {values.size} values here, and {self.value.size} "
                        "elsewhere. It must return the same number at every point."
                    )
                rows[:, index] = self.value.split(values)[:, 0]
            except excused:
                rows[:, index] = np.nan
            except TurnedComplexError:
                raise
            except Exception as error:
                raise _located(error, self.name, points[:, index]) from error.__cause__
        return rows

    def _each_point(self, points: Array) -> Iterator[Any]:
        """Yield the arguments for each point in turn."""
        if self.batched or self.integers or self.pythonic:
            return map(self._arguments, points.T)
        return zip(*points, strict=True) if self.layout == "separate" else zip(points.T.copy())

    def _as_a_batch(self, point: Array, failure: TypeError) -> Any:
        try:
            return self._replace(batched=True).call(point)
        except Exception:
            raise failure from None

    def _numbers(self, result: Any) -> Any:
        values = as_numbers(result, self.name)
        if values.dtype.kind == "c" and not self.value.is_complex:
            raise TurnedComplexError(f"{self.name} returned complex values, and must be real.")
        return values

    def as_complex(self) -> "Caller":
        """Return this way of calling, for a function whose values have turned out to be complex."""
        return self._replace(value=self.value._replace(is_complex=True))

    def for_batches(self, layouts: list[Layout], in_place: bool) -> Iterator["Caller"]:
        """Yield the ways in which a batch might go, the fastest first."""
        orders = (False, True) if self.value.shape else (False,)
        kinds = (True, False) if in_place and not self.batched else (False,)
        for by_value, copies, layout, order in itertools.product(
            kinds, (False, True), layouts, orders
        ):
            yield self._replace(layout=layout, copies=copies, points_first=order, by_value=by_value)


def _whole(values: Any) -> Any:
    integers = values.astype(np.int64)
    if not np.all(integers == values):
        return values
    return integers if integers.ndim else int(integers)  # Python's own cannot overflow


def _located(error: Exception, name: str, point: Array) -> Exception:
    error.add_note(f"This happened when mclab called {name} at {describe(point)}.")
    if NOT_AN_ARRAY in str(error):
        error.add_note(SLIPS["extra argument"].format(name))
    return error


def single_callers(
    start: Caller, point: Array, layouts: list[Layout], discrete: tuple[bool, ...], scalar: bool
) -> list[Caller]:
    """Find the ways to call a function on one point, the likeliest first.

    A way that gives one number is taken at once. A function that is written for batches can give
    a lone point too many numbers by broadcasting, so a batch of one that gives fewer is kept too.
    """
    found: list[Caller] = []
    failures: list[Exception] = []
    ways = itertools.product([(), discrete] if any(discrete) else [()], (False, True), layouts)
    for integers, batched, layout in [*ways, (None, False, layouts[0])]:
        if (layout == "last" and not batched) or (integers is None and found):
            continue  # the same call as "first"; or a last resort, for (x > 1) - (x < 0)
        caller = start._replace(
            layout=layout,
            batched=batched,
            integers=integers or (),
            pythonic=integers is None,
            stores_in_arguments=any(NOT_AN_ARRAY in str(failure) for failure in failures),
        )
        try:
            values = as_numbers(caller.call(point), start.name)
        except Exception as error:
            failures.append(error)
            continue
        if values.size == 1:
            return [caller.as_complex() if values.dtype.kind == "c" else caller]
        if scalar or not values.size:
            text = f"{start.name} returned {values.size} values for one point, and must return one."
            mend = " Give it one parameter for each coordinate." * (len(point) == values.size)
            failures.append(WrongShapeError(text + mend))
        elif not found or found[0].batched or values.size < found[0].value.size:
            found.append(caller._replace(value=ValueShape.of(values.squeeze())))
    if not found:  # most failures only say that the layout was wrong: report the most telling one
        raise _located(min(failures, key=_how_generic), start.name, point)
    return found


def _how_generic(error: Exception) -> int:
    if isinstance(error, UnusableValueError):
        return 0
    if isinstance(error, WrongShapeError):
        return 2
    return 3 if isinstance(error, IndexError | TypeError | AttributeError) else 1


def layouts(function: Callable[..., Any], dim: int, name: str, args: int = 0) -> list[Layout]:
    """List the layouts that the function's signature allows, the likeliest first."""
    required, most = arity(function)
    least, most = max(required - args, min(required, 1)), most - args
    allowed: list[Layout] = []
    # Parameters with defaults after a single x are options, not coordinates.
    if least <= dim <= most and (required != 1 or dim == 1):
        allowed.append("separate")
    if least <= 1 <= most and not (allowed and args and names_coordinates(function)):
        allowed += ["first", "last"]
    if not allowed:
        raise TypeError(
            f"{name} takes {required} arguments, but the problem has {dim} "
            f"coordinate{'s' * (dim > 1)}{f' and {args} in args' * bool(args)}. Give {name} one "
            "argument for each coordinate, or a single x with x[i] as coordinate i."
            + " Other parameters go in a tuple, as in args=(2, 3)."
            * (name in ("f", "event"))
        )
    return allowed


def parameter_names(function: Callable[..., Any], by_keyword: bool = False) -> list[str]:
    """Name a function's positional parameters, and if asked its keyword-only ones, if it says."""
    with suppress(TypeError, ValueError):
        return [
            p.name
            for p in inspect.signature(function).parameters.values()
            if p.kind <= p.POSITIONAL_OR_KEYWORD or (by_keyword and p.kind == p.KEYWORD_ONLY)
        ]
    return []


def names_coordinates(function: Callable[..., Any]) -> bool:
    """Tell whether the first two parameters are a pair such as x and y, or t1 and t2."""
    if len(names := parameter_names(function)) < 2:
        return False
    first, second = names[:2]
    return {first, second} <= set("xyz") or first.rstrip(digits) == second.rstrip(digits) != first


def require_one_reading(start: Caller, point: Array) -> None:
    """Refuse a function such as ``f(s, t, c=1)``, if t could be a coordinate or one of ``args``."""
    try:
        for layout in ("separate", "first"):
            start._replace(layout=layout).call(point)
    except Exception:
        return
    raise TypeError(
        f"{start.name} can be read in two ways: its second parameter may be a coordinate, or the "
        "first of args. Leave out its default values, or use a lambda in place of args."
    )


def require_no_coordinate_in_args(single: Caller) -> None:
    """Refuse ``f(x, y)``, if it works only by taking x for the point and y from ``args``."""
    if single.layout != "separate" and names_coordinates(single.function):
        raise TypeError(
            f"{single.name} has too few parameters for its coordinates and args. Give it one for "
            "each of args, even if only a limit uses it. If its first parameter is the whole "
            "point, name the second so that it does not look like a coordinate."
        )


def arity(function: Callable[..., Any]) -> tuple[int, int]:
    """Return the least and the most positional arguments that ``function`` takes."""
    if isinstance(function, np.ufunc):
        return function.nin, function.nin
    if type(function) is FunctionType and not vars(function):  # the usual case, and quick
        code = function.__code__
        unlimited = bool(code.co_flags & inspect.CO_VARARGS)
        required = code.co_argcount - len(function.__defaults__ or ())
        return required, sys.maxsize if unlimited else code.co_argcount
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):  # some built-in functions do not say
        return 0, sys.maxsize
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    unlimited = any(p.kind == p.VAR_POSITIONAL for p in parameters)
    required = sum(p.default is p.empty for p in positional)
    return required, sys.maxsize if unlimited else len(positional)


def ignores_points(function: Callable[..., Any], coordinates: int) -> bool:
    """Tell whether the code never reads its first arguments, as in ``lambda x, y: 1``."""
    if not isinstance(function, FunctionType):
        return False
    code = function.__code__
    names = set(code.co_varnames[: min(coordinates, code.co_argcount)])
    if code.co_flags & inspect.CO_VARARGS:
        names.add(code.co_varnames[code.co_argcount + code.co_kwonlyargcount])
    for instruction in dis.get_instructions(code):
        if instruction.opname != "LOAD_CONST":
            used = instruction.argval
            if names.intersection(used if isinstance(used, tuple) else (used,)):
                return False
    return not {"locals", "vars", "eval"}.intersection(code.co_names)


def without_guessed_types(function: Any) -> Any:
    """Mend ``np.vectorize``, which gives a whole batch the type of its first value."""
    if type(function) is np.vectorize and not (
        function.otypes or function.signature or function.excluded
    ):
        return _EachPoint(function.pyfunc)
    return function


class _EachPoint:
    def __init__(self, pyfunc: Callable[..., Any]) -> None:
        self.pyfunc = pyfunc

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        values = np.frompyfunc(partial(self.pyfunc, **options), len(arguments), 1)(*arguments)
        if not isinstance(values, np.ndarray):
            return values
        return np.moveaxis(as_numbers(values.tolist(), "f"), 0, -1) if values.ndim == 1 else values
