"""The API reference: an overview, and one page for each task."""

import inspect
import re
from importlib import import_module

import mclab

#: The names in `mclab` itself, by task, in the order in which a reader meets them.
TASKS = {
    "Estimate something": "integrate expectation probability simulate sample_size",
    "Read the result": "Estimate ReliabilityWarning SlowIntegrandWarning",
    "Choose a method": "Plain Auto Antithetic ControlVariates Importance Stratified "
    "LatinHypercube Sobol Lattice Vegas Metropolis",
    "State a problem once": "estimate Integral Expectation Probability Simulation",
    "Draw from a distribution": "InverseTransform accept_reject Empirical LogDensity RStream",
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


def groups():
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


def member(full_name):
    module, _, name = full_name.rpartition(".")
    return getattr(import_module(module), name)


def is_code(full_name):
    return inspect.isclass(member(full_name)) or inspect.isroutine(member(full_name))


def entry(full_name):
    module, _, name = full_name.rpartition(".")
    lines, value = [f".. currentmodule:: {module}", ""], member(full_name)
    if inspect.isclass(value):
        return [*lines, f".. autoclass:: {name}", "   :members:", ""]
    if inspect.isroutine(value):
        return [*lines, f".. autofunction:: {name}", ""]
    shown = [f"   :value: {value!r}"] if isinstance(value, str) else []
    return [*lines, f".. py:data:: {name}", *shown, ""]


def heading(text, rule):
    return [text, rule * len(text), ""]


def table(rows, *options):
    lines = [".. list-table::", *(f"   {option}" for option in options), ""]
    for first, *rest in rows:
        lines += [f"   * - {first}", *(f"     - {cell}" for cell in rest)]
    return [*lines, ""]


def example_table():
    rows = [
        (name, re.sub(r"([*|`_])", r"\\\1", each.title), f"{each.exact:.6g}")
        for name, each in mclab.examples.ALL.items()
    ]
    return table([("Id", "What is computed", "Exact value"), *rows], ":header-rows: 1")


def task_page(task, names):
    lines = heading(task, "=")
    if module := MODULES.get(task):
        lines += [f".. currentmodule:: {module}", "", inspect.getdoc(import_module(module)), ""]
    lines += [line for name in names for line in entry(name)]
    return lines + (example_table() if module == "mclab.examples" else [])


def summary(full_name):
    return " ".join(inspect.getdoc(member(full_name)).partition("\n\n")[0].split())


def pages():
    """Return the reStructuredText of each page by its name, with the overview first."""
    overview = [*heading("The library, by task", "="), inspect.getdoc(mclab), ""]
    tasks = {}
    for task, names in groups().items():
        slug = "-".join(re.findall(r"\w+", task.lower()))
        tasks[f"api/{slug}.rst"] = task_page(task, names)
        rows = [(f":py:obj:`~{name}`", summary(name)) for name in names if is_code(name)]
        overview += heading(task, "-")
        overview += table(rows, ":class: api-summary") if rows else [f"See :doc:`{slug}`.", ""]
    return {name: "\n".join(lines) for name, lines in {"api/index.rst": overview, **tasks}.items()}
