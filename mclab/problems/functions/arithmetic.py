"""Recognise a function that is plain arithmetic, such as ``lambda x, y: np.exp(-a * x) * y``.

It can neither pool points, draw, branch nor keep anything from one call to the next. So a batch
gives what its points would give alone, and none of the checks that other functions need is made.
Whatever is not on the lists here is taken to be some other function.
"""

import dis
import functools
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from scipy import special

#: Operations on each number alone that neither round nor compare.
_NUMPYS = """abs sqrt cbrt square power exp exp2 expm1 log log2 log10 log1p logaddexp hypot sin cos
    tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh maximum minimum"""
_SCIPYS = "erf erfc ndtr ndtri expit logit gamma gammaln j0 j1 jv"
OPERATIONS = {
    abs,
    *(getattr(np, name) for name in _NUMPYS.split()),
    *(getattr(special, name) for name in _SCIPYS.split()),
}
OPERATORS = {"+", "-", "*", "/", "**"}
#: Instructions that only move values about, negate one, or call what has been loaded.
_HARMLESS = ("RESUME", "COPY_FREE_VARS", "LOAD_FAST", "STORE_FAST", "LOAD_SMALL_INT", "PUSH_NULL")
_HARMLESS_EXACTLY = ("UNARY_NEGATIVE", "PRECALL", "CALL", "RETURN_VALUE")
_NAMED, _DOTTED = ("LOAD_GLOBAL", "LOAD_DEREF"), ("LOAD_ATTR", "LOAD_METHOD")
#: Functions that the function calls are read too, down to this depth.
DEPTH = 3


def is_arithmetic(thing: Any, depth: int = DEPTH) -> bool:
    """Tell whether something is a real number, one of `OPERATIONS`, or a function made of those."""
    if type(thing) is not FunctionType:
        listed = type(thing) in (np.ufunc, type(abs)) and thing in OPERATIONS
        return listed or type(thing) in (int, float, np.float64)
    paths = _names_used(thing.__code__)
    if paths is None or not depth or thing.__kwdefaults__:
        return False
    try:
        named = [_look_up(thing, *path) for path in paths]
    except (KeyError, ValueError):  # a name that is not defined yet
        return False
    return all(is_arithmetic(part, depth - 1) for part in (*named, *(thing.__defaults__ or ())))


@functools.lru_cache(maxsize=256)
def _names_used(code: CodeType) -> frozenset[tuple[str, ...]] | None:
    """Return each dotted name that the code loads, or None if it does more than arithmetic."""
    paths: list[tuple[str, ...]] = []
    after_a_name = False
    for step in dis.get_instructions(code):
        if step.opname in _NAMED:
            paths.append((step.argval,))
        elif step.opname in _DOTTED and after_a_name:
            paths[-1] += (step.argval,)
        elif not (
            step.opname.startswith(_HARMLESS)
            or step.opname in _HARMLESS_EXACTLY
            or (step.opname == "BINARY_OP" and step.argrepr in OPERATORS)
            or (step.opname == "LOAD_CONST" and type(step.argval) in (int, float))
        ):
            return None
        after_a_name = step.opname in _NAMED + _DOTTED
    return frozenset(paths)


def _look_up(function: Any, name: str, *attributes: str) -> Any:
    """Return what a dotted name stands for, or None if a dot follows anything but a module."""
    outer = function.__code__.co_freevars
    if name in outer:
        thing = function.__closure__[outer.index(name)].cell_contents
    else:
        thing = function.__globals__.get(name, function.__builtins__.get(name))
    for attribute in attributes:
        thing = vars(thing)[attribute] if type(thing) is ModuleType else None
    return thing
