"""Recognise a function that is plain arithmetic, such as ``lambda x, y: np.exp(-a * x) * y``.

It can neither draw, branch nor keep anything from one call to the next. So a batch gives what its
points would give alone, and it needs no audit. Whatever is not on the lists here is audited, so a
gap in them costs a few milliseconds and never a wrong value.
"""

import dis
import functools
import itertools
from collections.abc import Callable
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import special, stats

#: Operations on each number alone that neither round nor compare.
_NUMPYS = """abs sqrt cbrt square power exp exp2 expm1 log log2 log10 log1p logaddexp hypot sin cos
    tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh maximum minimum"""
_SCIPYS = "erf erfc ndtr ndtri expit logit gamma gammaln j0 j1 jv"
OPERATIONS = {
    abs,
    *(getattr(np, name) for name in _NUMPYS.split()),
    *(getattr(special, name) for name in _SCIPYS.split()),
}
_SMOOTH = {*OPERATIONS, "+", "-", "*", "/", "**"}
#: What may make a jump or merge coordinates. A `Watch` must follow a function that uses these.
_TO_WATCH = {
    *(np.where, np.clip, np.sum, np.prod, np.mean, np.max, np.min, np.linalg.norm),
    *("COMPARE_OP", "UNARY_INVERT", "&", "|", "@", "[]", "sum", "prod", "mean", "max", "min"),
}
_DISTRIBUTION_METHODS = {"pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf"}
#: Instructions that only move values about, negate one, or call what has been loaded.
_HARMLESS = ("RESUME", "COPY_FREE_VARS", "LOAD_FAST", "STORE_FAST", "LOAD_SMALL_INT", "PUSH_NULL")
_HARMLESS_EXACTLY = ("UNARY_NEGATIVE", "PRECALL", "CALL", "RETURN_VALUE")
#: Functions that the function calls are read too, down to this depth.
DEPTH = 3


def is_smooth(part: Any) -> bool:
    """Tell whether a part of a formula is a real number, an operator or one of `OPERATIONS`."""
    listed = type(part) in (str, np.ufunc, type(abs)) and part in _SMOOTH
    return listed or type(part) in (int, float, np.float64)


def is_watchable(part: Any) -> bool:
    """Tell whether a part of a formula is one that cannot shed a `Watch`."""
    listed = type(part) in (str, type(np.sum)) and (part in _TO_WATCH or part == "keywords")
    return listed or is_smooth(part) or (type(part) is np.ndarray and part.dtype == float)


def is_elementwise(part: Any) -> bool:
    """Tell whether a part of a formula cannot merge points, even where no `Watch` follows it."""
    if type(part) is MethodType and part.__name__ in _DISTRIBUTION_METHODS:
        family = getattr(part.__self__, "dist", part.__self__)
        own = getattr(stats, str(getattr(family, "name", "")), None)
        return isinstance(own, stats.rv_continuous) and type(family) is type(own)
    return is_smooth(part) or (type(part) is str and part in ("COMPARE_OP", "&", "[]", "keywords"))


def is_arithmetic(
    thing: Any, allowed: Callable[[Any], bool] = is_smooth, depth: int = DEPTH
) -> bool:
    """Tell whether something is an ``allowed`` part of a formula, or a function made of those."""
    if type(thing) is not FunctionType:
        return allowed(thing)
    if not depth or thing.__kwdefaults__:
        return False
    paths, steps = _read(thing.__code__)
    try:
        parts = [*steps, *(_look_up(thing, *path) for path in paths), *(thing.__defaults__ or ())]
    except (KeyError, ValueError):  # a name that is not defined yet
        return False
    return all(is_arithmetic(part, allowed, depth - 1) for part in parts)


@functools.lru_cache(maxsize=256)
def _read(code: CodeType) -> tuple[frozenset[tuple[str, ...]], frozenset[Any]]:
    """Return each dotted name that the code loads, and its other constants and operations."""
    paths: list[tuple[str, ...]] = []
    steps, after_a_name = set(), False
    for step, then in itertools.pairwise(dis.get_instructions(code)):
        name, dotted = step.opname, step.opname in ("LOAD_ATTR", "LOAD_METHOD")
        if name in ("LOAD_GLOBAL", "LOAD_DEREF"):
            paths.append((step.argval,))
        elif dotted and after_a_name:
            paths[-1] += (step.argval,)
        elif name == "KW_NAMES":
            steps.add("keywords")
        elif name == "BINARY_SUBSCR" or (name == "BUILD_LIST" and then.opname == "RETURN_VALUE"):
            steps.add("[]")
        elif dotted or (name == "LOAD_CONST" and type(step.argval) is not str):
            steps.add(step.argval)
        elif not (name.startswith(_HARMLESS) or name in _HARMLESS_EXACTLY):
            steps.add(step.argrepr if name == "BINARY_OP" else name)
        after_a_name = name in ("LOAD_GLOBAL", "LOAD_DEREF") or (dotted and after_a_name)
    return frozenset(paths), frozenset(steps)


def _look_up(function: Any, name: str, *attributes: str) -> Any:
    """Return what a dotted name stands for, or None if that could change from call to call."""
    outer = function.__code__.co_freevars
    if name in outer:
        thing = function.__closure__[outer.index(name)].cell_contents
    else:
        thing = function.__globals__.get(name, function.__builtins__.get(name))
    for attribute in attributes:
        if type(thing) is ModuleType:
            thing = vars(thing)[attribute]
        else:
            scipys = type(thing).__module__.startswith("scipy.stats.")
            thing = getattr(thing, attribute, None) if scipys else None
    return thing
