"""Imports run one way, and the numerical layers need only NumPy and SciPy."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter
from pathlib import Path

import mclab

PACKAGE = Path(mclab.__file__).parent
# A layer may import from itself and from those before it.
LAYERS = """core problems diagnostics engine points methods sampling quadrature api plots studies
extend examples explore course sets grading publishing start cli __main__"""


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = ["mclab", *path.relative_to(PACKAGE).parts][: -node.level or 0]
            names = [".".join(filter(None, [*package, node.module, a.name])) for a in node.names]
        else:
            continue
        yield from (name.split(".")[1] for name in names if name.startswith("mclab."))


def test_imports_run_one_way():
    order = LAYERS.split()
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        allowed = {*order[: order.index(layer) + 1], "__version__"}
        assert set(imported_layers(path)) <= allowed, path


def test_estimating_loads_no_plotting_or_jupyter():
    code = (
        "import sys, mclab as mc; mc.estimate(mc.examples.A2.problem);"
        "print(*{'matplotlib', 'IPython', 'ipywidgets', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_no_module_imports_itself_in_a_circle():
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(["mclab", *path.relative_to(PACKAGE).with_suffix("").parts])
        body = ast.parse(path.read_text(encoding="utf-8")).body
        graph[name] = {
            ".".join([*name.split(".")[: -node.level or 0], node.module or ""])
            for node in body
            if isinstance(node, ast.ImportFrom)
        }
    assert list(graphlib.TopologicalSorter(graph).static_order())


def test_no_module_uses_anothers_private_names():
    named_tuples_and_widgets = {"_replace", "_asdict", "_fields", "_repr_html_", "_getframe"}
    named_tuples_and_widgets |= {"_repr_mimebundle_", "_max_workers", "_SubParsersAction", "_exit"}
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {
            n.attr for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)
        }
        own |= {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        used = {n.attr for n in nodes if isinstance(n, ast.Attribute)} - own
        used |= {a.name for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names}
        private = {name for name in used if name.startswith("_") and not name.endswith("__")}
        assert private <= named_tuples_and_widgets, path


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py"))
    names = Counter(
        node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
