"""nbval really checks the committed outputs, and refreshing them is repeatable."""

import copy
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from nbval.plugin import find_comment_markers, find_metadata_tags

from tools import refresh_notebooks
from tools.refresh_notebooks import NOTEBOOKS, RefreshError, executed_notebooks, refresh

ROOT = Path(__file__).parents[1]
MACHINE_DETAIL = re.compile(r" at 0x[0-9a-f]{6}|site-packages|/(?:tmp|home|root|Users)/|\b[A-Z]:\\")

SET_UP = """\
import warnings
import ipywidgets
import numpy as np
from IPython.display import display

x = np.random.default_rng(1).random()
with warnings.catch_warnings(record=True) as caught:
    warnings.warn("careful")
print(caught[0].filename, flush=True)
print("second chunk")
display(ipywidgets.IntSlider())
object();"""
# One cell for each way in which a lesson shows a number: x is 0.51182.
NUMBERS = [
    'print(f"{x:.5f}")',
    "round(x, 5)",
    'display({"image/png": "AAAA", "text/plain": f"{x:.5f}"}, raw=True, display_id=True);',
    'display({"text/html": f"<b>{x:.5f}</b>", "text/plain": "table"}, raw=True)',
    'display({"text/markdown": f"**{x:.5f}**"}, raw=True)',
    'display({"text/latex": f"${x:.5f}$"}, raw=True)',
]


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    path = tmp_path_factory.mktemp("notebook") / "lesson.ipynb"
    notebook = new_notebook(cells=[new_code_cell(source) for source in [SET_UP, *NUMBERS]])
    notebook.metadata = {"mclab": {"format": 1}, "jupytext": {}}
    notebook.cells[0].metadata = {
        "tags": ["set-up"],
        "nbgrader": {"locked": True},
        "scrolled": True,
    }
    nbformat.write(notebook, path)
    assert refresh(path)
    return path


def test_a_second_refresh_changes_nothing(refreshed):
    before = refreshed.read_bytes()
    assert not refresh(refreshed)
    assert refreshed.read_bytes() == before


def test_refresh_keeps_only_what_readers_and_graders_need(refreshed):
    notebook = nbformat.read(refreshed, as_version=4)
    assert set(notebook.metadata) == {"kernelspec", "language_info", "mclab"}
    assert notebook.cells[0].metadata == {"tags": ["set-up"], "nbgrader": {"locked": True}}
    printed, slider = notebook.cells[0].outputs
    assert printed.text == "<cell>\nsecond chunk\n"
    assert set(slider.data) == {"text/plain"}


@pytest.mark.parametrize(
    ("source", "complaint"),
    [("1 / 0", "ZeroDivisionError"), ("import warnings; warnings.warn('x')", "wrote to stderr")],
)
def test_a_faulty_notebook_is_not_saved(tmp_path, source, complaint):
    path = tmp_path / "lesson.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(source)]), path)
    before = path.read_bytes()
    with pytest.raises(RefreshError, match=complaint):
        refresh(path)
    assert path.read_bytes() == before


def test_one_changed_digit_fails_nbval(refreshed, tmp_path):
    notebook = nbformat.read(refreshed, as_version=4)
    for cell in notebook.cells[1:]:
        twin = copy.deepcopy(cell)
        twin.id += "-changed"
        notebook.cells.append(twin)
        (output,) = twin.outputs
        fields = output.get("data", output)
        fields.update({key: text.replace("0.51182", "0.51183") for key, text in fields.items()})
    nbformat.write(notebook, tmp_path / "lesson.ipynb")

    with_our_settings = ["-c", "pyproject.toml", "-p", "conftest", "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *with_our_settings, "-v", "--color=no", tmp_path]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    outcomes = re.findall(r"Cell \d+ (PASSED|FAILED)", report)
    assert outcomes == ["PASSED"] * (1 + len(NUMBERS)) + ["FAILED"] * len(NUMBERS), report


@pytest.mark.parametrize(
    "path", executed_notebooks(), ids=lambda path: path.relative_to(NOTEBOOKS).as_posix()
)
def test_committed_notebook_is_refreshed_and_hides_nothing_from_nbval(path):
    notebook = nbformat.read(path, as_version=4)
    normal = copy.deepcopy(notebook)
    refresh_notebooks.normalise(normal)
    assert notebook == normal, "run `make notebooks`"
    refresh_notebooks.reject_stderr(notebook)

    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    # nbval compares nothing in a cell that was never run.
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for cell in cells:
        markers = dict([*find_comment_markers(cell.source), *find_metadata_tags(cell.metadata)])
        assert markers.get("check", True), cell.source
        assert not markers.get("skip"), cell.source
        for output in cell.outputs:
            text = output.get("text") or output.get("data", {}).get("text/plain", "")
            assert not MACHINE_DETAIL.search(text), text
