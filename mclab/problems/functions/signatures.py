"""What a function's signature says about how it takes its coordinates."""

import dis
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from string import digits
from types import FunctionType
from typing import Any, Literal, TypeAlias

import numpy as np

#: "separate" is f(x, y, ...), "first" is f(x) with x[i] a coordinate, and "last" has x[:, i].
Layout: TypeAlias = Literal["separate", "first", "last"]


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


def arity(function: Callable[..., Any]) -> tuple[int, int]:
    """Return the least and the most positional arguments that ``function`` takes."""
    if isinstance(function, np.ufunc):
        return function.nin, function.nin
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
