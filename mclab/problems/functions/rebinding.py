"""A copy of a function in which some of the things that it names are replaced.

The user's own function is left as it is.
"""

import functools
from collections.abc import Callable
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mclab.problems.functions.reach import is_installed, library_of, read_code

#: Functions that the function calls are copied too, down to this depth.
DEPTH = 4

#: Carries out ``operation(*inputs, **options)``, given its name too.
Apply = Callable[[Any, str, Any, dict[str, Any]], Any]


def rebound(thing: Any, stand_in: Callable[[Any], Any], depth: int = DEPTH) -> Any:
    """Return ``stand_in(thing)`` if that differs, or else a copy that uses such stand-ins."""
    if (other := stand_in(thing)) is not thing or not callable(thing) or not depth:
        return other
    if isinstance(thing, functools.partial):
        return functools.partial(
            rebound(thing.func, stand_in, depth), *thing.args, **thing.keywords
        )
    if isinstance(thing, MethodType):
        return MethodType(rebound(thing.__func__, stand_in, depth), thing.__self__)
    if not isinstance(thing, FunctionType):
        call = type(thing).__call__
        only_called = depth == DEPTH and isinstance(call, FunctionType)
        return rebound(MethodType(call, thing), stand_in) if only_called else thing
    code, known = read_code(thing.__code__), thing.__globals__
    if code.sets_globals or is_installed(thing) or library_of(thing) == "mclab":
        return thing
    inner = functools.partial(rebound, stand_in=stand_in, depth=depth - 1)
    space = {name: inner(known[name]) for name in code.names & known.keys()}
    space["__builtins__"], space["__name__"] = known["__builtins__"], known.get("__name__")
    cells = tuple(
        cell if (new := inner(cell.cell_contents)) is cell.cell_contents else CellType(new)
        for cell in thing.__closure__ or ()
    )
    result = FunctionType(thing.__code__, space, None, thing.__defaults__, cells)
    result.__kwdefaults__, result.__dict__ = thing.__kwdefaults__, vars(thing)
    return result


def reporting(apply: Apply, thing: Any) -> Any:
    """Stand in for NumPy, or one of its functions, and send the calls through ``apply``.

    ``np.asarray(x)`` and ``np.linalg.norm([x, y])`` would shed a trace without telling it.
    """
    if isinstance(thing, ModuleType):
        return _Module(thing, apply) if thing in (np, np.linalg) else thing
    if isinstance(thing, (type, np.ufunc)) or not callable(thing) or library_of(thing) != "numpy":
        return thing
    name = getattr(thing, "__name__", None)
    return (lambda *inputs, **options: apply(thing, name, inputs, options)) if name else thing


class _Module:
    def __init__(self, module: ModuleType, apply: Apply) -> None:
        self._module, self._apply = module, apply

    def __getattr__(self, name: str) -> Any:
        return reporting(self._apply, getattr(self._module, name))
