"""The API reference: an overview, and one page for each task."""

import inspect
import re
from collections.abc import Sequence
from importlib import import_module

import mclab

#: The names in `mclab` itself, by task, in the order in which a reader meets them.
TASKS = {
    "Estimate something": "integrate expectation probability simulate sample_size",
    "Read the result": "Estimate chain_quantile ReliabilityWarning SlowIntegrandWarning",
    "Choose a method": "Plain Auto Antithetic ControlVariates Importance Stratified "
    "LatinHypercube Sobol Lattice Vegas Adaptive Metropolis",
    "State a problem once": "estimate Integral Expectation Probability Simulation",
    "Draw from a distribution": "InverseTransform accept_reject Empirical Mixture LogDensity "
    "RStream",
    "Compare methods": "compare replicate convergence riemann trapezoid",
    "Write a method of your own": "Method PointSet check_method",
}
#: Modules whose public names all serve one task.
MODULES = {
    "Write a method of your own": "mclab.extend",
    "Use the lectures' examples": "mclab.examples",
    "Draw figures": "mclab.plots",
    "Explore with sliders": "mclab.explore",
}


def groups() -> dict[str, list[str]]:
    """Return the full names of everything public, by task."""
    placed = {task: names.split() for task, names in TASKS.items()}
    if unplaced := set(mclab.__all__).difference(*placed.values()):
        raise ValueError(
            f"The API reference has no place for {', '.join(sorted(unplaced))}. "
            "Add each to a task in mclab/publishing/api.py."
        )
    found = {task: [f"mclab.{name}" for name in names] for task, names in placed.items()}
    for task, module in MODULES.items():
        names = [name for name in import_module(module).__all__ if name not in placed.get(task, [])]
        found[task] = [*found.get(task, []), *(f"{module}.{name}" for name in names)]
    return found


def _member(full_name: str) -> object:
    module, _, name = full_name.rpartition(".")
    return getattr(import_module(module), name)


def _doc(value: object) -> str:
    return inspect.getdoc(value) or ""


def _is_code(full_name: str) -> bool:
    return inspect.isclass(_member(full_name)) or inspect.isroutine(_member(full_name))


def _entry(full_name: str) -> list[str]:
    module, _, name = full_name.rpartition(".")
    lines, value = [f".. currentmodule:: {module}", ""], _member(full_name)
    if inspect.isclass(value):
        return [*lines, f".. autoclass:: {name}", "   :members:", ""]
    if inspect.isroutine(value):
        return [*lines, f".. autofunction:: {name}", ""]
    shown = [f"   :value: {value!r}"] if isinstance(value, str) else []
    return [*lines, f".. py:data:: {name}", *shown, ""]


def _heading(text: str, rule: str) -> list[str]:
    return [text, rule * len(text), ""]


def _table(rows: Sequence[Sequence[str]], *options: str) -> list[str]:
    lines = [".. list-table::", *(f"   {option}" for option in options), ""]
    for first, *rest in rows:
        lines += [f"   * - {first}", *(f"     - {cell}" for cell in rest)]
    return [*lines, ""]


def _example_table() -> list[str]:
    rows = [
        (name, re.sub(r"([*|`_])", r"\\\1", each.title), f"{each.exact:.6g}")
        for name, each in mclab.examples.ALL.items()
    ]
    return _table([("Id", "What is computed", "Exact value"), *rows], ":header-rows: 1")


def _task_page(task: str, names: list[str]) -> list[str]:
    lines = _heading(task, "=")
    if module := MODULES.get(task):
        lines += [f".. currentmodule:: {module}", "", _doc(import_module(module)), ""]
    lines += [line for name in names for line in _entry(name)]
    return lines + (_example_table() if module == "mclab.examples" else [])


def _summary(full_name: str) -> str:
    return " ".join(_doc(_member(full_name)).partition("\n\n")[0].split())


def pages() -> dict[str, str]:
    """Return the reStructuredText of each page by its name, with the overview first."""
    overview = [*_heading("The library, by task", "="), _doc(mclab), ""]
    tasks = {}
    for task, names in groups().items():
        slug = "-".join(re.findall(r"\w+", task.lower()))
        tasks[f"api/{slug}.rst"] = _task_page(task, names)
        rows = [(f":py:obj:`~{name}`", _summary(name)) for name in names if _is_code(name)]
        overview += _heading(task, "-")
        overview += _table(rows, ":class: api-summary") if rows else [f"See :doc:`{slug}`.", ""]
    return {name: "\n".join(lines) for name, lines in {"api/index.rst": overview, **tasks}.items()}
