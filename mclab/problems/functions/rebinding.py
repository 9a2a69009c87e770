"""A copy of a function in which NumPy reports its calls, even those that would shed a trace.

``np.asarray(x)`` and ``np.linalg.norm([x, y])`` turn traced arrays into plain ones without telling
them. The user's own function is left as it is.
"""

import functools
from collections.abc import Callable
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mclab.problems.functions.reach import is_installed, read_code

#: Functions that the function calls are copied too, down to this depth.
DEPTH = 4

#: Carries out ``operation(*inputs, **options)``, given its name too.
Apply = Callable[[Any, str, Any, dict[str, Any]], Any]


def reporting(thing: Any, apply: Apply, depth: int = DEPTH) -> Any:
    """Return a stand-in for ``thing`` whose calls of NumPy go through ``apply``."""
    if isinstance(thing, ModuleType):
        return _Module(thing, apply) if thing in (np, np.linalg) else thing
    if not callable(thing) or isinstance(thing, type | np.ufunc) or not depth:
        return thing
    if isinstance(thing, functools.partial):
        return functools.partial(reporting(thing.func, apply, depth), *thing.args, **thing.keywords)
    if isinstance(thing, MethodType):
        return MethodType(reporting(thing.__func__, apply, depth), thing.__self__)
    library = str(getattr(thing, "__module__", "")).partition(".")[0]
    if library == "mclab":
        return thing
    if library == "numpy" and hasattr(thing, "__name__"):
        return lambda *inputs, **options: apply(thing, thing.__name__, inputs, options)
    if isinstance(thing, FunctionType):
        if is_installed(thing) or read_code(thing.__code__).sets_globals:
            return thing
        return _rebound(thing, functools.partial(reporting, apply=apply, depth=depth - 1))
    call = type(thing).__call__
    plain = depth == DEPTH and isinstance(call, FunctionType)  # nothing else will be asked of it
    return reporting(MethodType(call, thing), apply) if plain else thing


def _rebound(function: FunctionType, stand_in: Callable[[Any], Any]) -> FunctionType:
    names, known = read_code(function.__code__).names, function.__globals__
    space = {name: stand_in(known[name]) for name in names & known.keys()}
    space["__builtins__"], space["__name__"] = known["__builtins__"], known.get("__name__")
    cells = tuple(
        cell if (new := stand_in(cell.cell_contents)) is cell.cell_contents else CellType(new)
        for cell in function.__closure__ or ()
    )
    result = FunctionType(function.__code__, space, None, function.__defaults__, cells)
    result.__kwdefaults__, result.__dict__ = function.__kwdefaults__, vars(function)
    return result


class _Module:
    def __init__(self, module: ModuleType, apply: Apply) -> None:
        self._module, self._apply = module, apply

    def __getattr__(self, name: str) -> Any:
        return reporting(getattr(self._module, name), self._apply)
