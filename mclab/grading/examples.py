"""What a private hand-out keeps of a check: the arguments of one call, and the result's form."""

from __future__ import annotations

import ast
import copy
import dis
import functools
import inspect
import math
import sys
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import stats

from mclab.course.checks import Custom, Estimator, Formula, Named, Observed, Plot, Sampler
from mclab.course.checks.case import Case
from mclab.course.rehearsal import read_arguments

from .masters import Master

#: The most characters that one example may add to a notebook: some 3,000 numbers.
LONGEST_EXAMPLE = 60_000
#: The draws that a sampler is asked for. Their form shows as well in few as in many.
EXAMPLE_DRAWS = 100
#: Modules that hold checks. Students of a private hand-out do not have them.
CHECK_MODULES = ("_mclab_checks_", "mclab.sets")
SCIPY_FAMILIES = (stats.rv_continuous, stats.rv_discrete)


class Unwritable(Exception):
    """An argument cannot be written out as code."""


def examples_of(
    master: Master, source: Path | None, notify: Callable[[str], None]
) -> dict[str, dict[str, Any]]:
    """Return each problem's example, which is empty if none can be written out."""
    examples: dict[str, dict[str, Any]] = {}
    for name in master.exercises.problems:
        try:
            with chdir(source or "."):  # A check may read its data when it is drawn.
                examples[name] = example_of(master.exercises.cases(name))
        except Unwritable as error:
            examples[name] = {}
            notify(
                f"Warning: the hand-out will test only that {name} is defined, because {error}. "
                "Numbers, arrays, functions and SciPy's distributions can be handed out."
            )
    return examples


def example_of(cases: list[Case]) -> dict[str, Any]:
    """Return the first ordinary instance that can be written out, as `rehearse` takes it.

    Raises
    ------
    Unwritable
        If there is none.
    """
    reason = Unwritable("it has only edge cases")
    for case in (case for case in cases if not case.edge):
        try:
            source = _expression(dict(case.args), ())
            if len(source) > LONGEST_EXAMPLE:
                raise Unwritable("its arguments are too long")
        except Unwritable as error:
            reason = error
            continue
        read_arguments(source)
        return {"arguments": source} | _form(case)
    raise reason


def _form(case: Case) -> dict[str, Any]:
    if isinstance(case, Estimator):
        words = "the pair (estimate, stderr)" if case.stderr else "one number"
        size = 1 + case.stderr
        return {"n": case.n, "rng": True, "returns": words, "size": size, "numbers": True}
    if isinstance(case, Sampler):
        shape = [EXAMPLE_DRAWS, *([case.dimension] if (case.dimension or 1) > 1 else [])]
        words = f"an array of shape {tuple(shape)}"
        return {"n": EXAMPLE_DRAWS, "rng": True, "returns": words, "shape": shape, "numbers": True}
    if isinstance(case, Formula):
        if np.ndim(case.value) and not isinstance(case.value, tuple):
            return {"returns": "an array", "numbers": True}  # Its length may be part of the answer.
        size = int(np.size(case.value))
        words = "one number" if size == 1 else f"{size} numbers"
        return {"returns": words, "size": size, "numbers": True}
    if isinstance(case, Custom):
        return {"returns": "a result", "rng": case.random} | ({"n": case.n} if case.n else {})
    if isinstance(case, Plot):
        return {"draws_on_axes": True}
    return {"rng": True} if isinstance(case, Observed) else {"returns": "a result"}


def _expression(value: Any, within: tuple[Any, ...]) -> str:
    """Return code for `value`. `within` holds the functions that are being written out."""
    write = functools.partial(_expression, within=within)

    def call(callee: str, args: Any, keywords: Any) -> str:
        parts = [*map(write, args), *(f"{key}={write(item)}" for key, item in keywords.items())]
        return f"{callee}({', '.join(parts)})"

    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (bool, int, float, complex, str, range):
        return repr(value)
    if type(value) in (list, tuple):
        items = ", ".join(map(write, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if type(value) is dict:
        return "{" + ", ".join(f"{write(key)}: {write(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray) and value.size > 1 and (value == value.flat[0]).all():
        return call("np.full", [value.shape, value.flat[0]], {})
    if isinstance(value, np.ndarray):
        return call("np.array", [value.tolist()], {})
    if isinstance(value, Named):
        return call("Named", [value.value, value.label], {})
    if isinstance(value, functools.partial):
        return call("partial", [value.func, *value.args], value.keywords)
    if isinstance(value, MethodType):
        return f"{write(value.__self__)}.{value.__name__}"
    if isinstance(value, stats.distributions.rv_frozen):
        return call(write(value.dist), value.args, value.kwds)
    family = getattr(value, "name", "") if isinstance(value, SCIPY_FAMILIES) else ""
    if type(getattr(stats, family or "", None)) is type(value):
        return f"module('scipy.stats').{family}"
    if isinstance(value, ModuleType) and _is_installed(value.__name__):
        return f"module({value.__name__!r})"
    name = getattr(value, "__name__", "")
    for home in ("numpy", "scipy.special", "mclab", getattr(value, "__module__", None) or ""):
        if _is_installed(home) and getattr(sys.modules[home], name, None) is value:
            return f"module({home!r}).{name}"
    if isinstance(value, FunctionType) and value not in within:
        code, names = _definition(value)
        write = functools.partial(_expression, within=(*within, value))
        return call("function", [code, name if name.isidentifier() else "_"], names)
    raise Unwritable(f"one of its arguments is or uses a {type(value).__name__}")


def _is_installed(name: str) -> bool:
    """Return whether students have this module, as they do not have the lecturer's own."""
    if name not in sys.modules or name.startswith(CHECK_MODULES):
        return False
    package = name.partition(".")[0]
    place = Path(getattr(sys.modules[name], "__file__", None) or "").parts
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(place)
    return is_installed or package == "mclab" or package in sys.stdlib_module_names


def _definition(function: FunctionType) -> tuple[str, dict[str, Any]]:
    """Return a function's code, without comments and annotations, and the names that it uses."""
    node = copy.deepcopy(_node_of(function.__code__))
    outer = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
    names = {name: outer[name] for name in _names_in(function.__code__) if name in outer}
    names.pop(function.__name__, None)  # The definition itself provides it.
    # A default was computed when the function was made, as in `lambda x, b=b:`.
    for position, default in enumerate(function.__defaults__ or ()):
        names[f"_default_{position}"] = default
        node.args.defaults[position] = ast.Name(f"_default_{position}")
    if function.__kwdefaults__ or getattr(node, "decorator_list", None):
        raise Unwritable(f"its function {function.__name__} has a decorator or keyword defaults")
    for each in ast.walk(node):
        if isinstance(each, ast.arg):
            each.annotation = None
        elif isinstance(each, ast.FunctionDef):
            each.returns = None
            each.body = each.body[bool(ast.get_docstring(each)) :] or [ast.Pass()]
    return "_ = " * isinstance(node, ast.Lambda) + ast.unparse(node), names


def _names_in(code: CodeType) -> list[str]:
    """Return the global and enclosing variables that code reads, without attributes' names."""
    read = [op.argval for op in dis.get_instructions(code) if op.opname == "LOAD_GLOBAL"]
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    nested = [name for each in inner for name in _names_in(each) if name not in each.co_freevars]
    return [*read, *code.co_freevars, *nested]


def _node_of(code: CodeType) -> ast.FunctionDef | ast.Lambda:
    """Return the innermost definition, on the code's first line, that spans all its steps."""
    try:
        tree = ast.parse(Path(code.co_filename).read_bytes())
    except OSError:
        raise Unwritable(f"the code of {code.co_name} is not in a file") from None
    steps = [(line, start) for line, _, start, end in code.co_positions() if line and start and end]
    found = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and (getattr(node, "name", "<lambda>"), node.lineno) == (code.co_name, code.co_firstlineno)
        and all(
            (node.lineno, node.col_offset) <= step <= (node.end_lineno, node.end_col_offset)
            for step in steps
        )
    ]
    if not found:
        raise Unwritable(f"the code of {code.co_name} cannot be found")
    return found[-1]
