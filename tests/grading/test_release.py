"""Hand-outs, and the page that tells an instructor how to write an exercise."""

import copy
import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mclab.course.checks import set_names
from mclab.course.grading.authoring import annotate
from tests.grading.classroom import mclab

GUIDE = Path(__file__).parents[2] / "docs" / "writing-exercises.md"


def test_the_hand_out_holds_every_exercise_and_no_solution(tmp_path):
    assert mclab("release", tmp_path) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{n}.ipynb" for n in set_names()]
    for path in tmp_path.iterdir():
        text = path.read_text(encoding="utf-8")
        for leak in ("SOLUTION", "Model answer", "Rubric", "Explanation.", "output_type", "](../"):
            assert leak not in text, path.name
        assert nbformat.reads(text, as_version=4).metadata.mclab.exercise == path.stem


def test_releasing_again_changes_nothing_and_never_overwrites(tmp_path, capsys):
    assert mclab("release", tmp_path, "--exercise", "01") == 0
    assert mclab("release", tmp_path, "--exercise", "01_averages_that_converge") == 0
    (path,) = tmp_path.iterdir()
    path.write_text("edited")
    assert mclab("release", tmp_path, "--exercise", "1") == 1
    assert "nothing was written" in capsys.readouterr().err
    assert path.read_text() == "edited"
    assert mclab("release", tmp_path, "--exercise", "99") == 1


def test_the_guides_example_works(tmp_path, monkeypatch, capsys):
    guide = GUIDE.read_text(encoding="utf-8")
    checks, draft = (
        re.search(f"```{kind}\n(.*?)```", guide, re.S)[1] for kind in ("python", "text")
    )
    cells = [
        new_markdown_cell(re.sub("(?m)^# ?", "", text).strip())
        if header
        else new_code_cell(text.strip())
        for header, _, text in (cell.partition("\n") for cell in draft.split("# %%")[1:])
    ]
    (tmp_path / "areas_checks.py").write_text(checks, encoding="utf-8")
    nbformat.write(new_notebook(cells=cells), tmp_path / "areas.ipynb")
    assert mclab("release", tmp_path / "handout", "--source", tmp_path) == 0

    monkeypatch.chdir(tmp_path / "handout")
    for path, verdict in [("areas.ipynb", "○ area"), ("../areas.ipynb", "✓ area")]:
        cells = nbformat.read(path, as_version=4).cells
        exec("\n".join(cell.source for cell in cells if cell.cell_type == "code"), {})
        assert verdict in capsys.readouterr().out


@pytest.mark.parametrize(
    ("cell_id", "text", "message"),
    [
        ("double", "def double(x):\n    return 2 * x", "must come after the answer"),
        ("check-triple", "pass", 'holds only check\\("triple"\\)'),
        ("given-1", "import math", "needs this line"),
        ("written-1", "**Model answer.** So.", "Rubric"),
        ("written-1", "Why?\n\n**Model answer.** So.", "Start a new cell"),
        ("written-1", "Model answer: so.", "Start a new cell"),
        ("written-1", "### BEGIN SOLUTION\nSo.\n### END SOLUTION", "Start a new cell"),
    ],
)
def test_an_authors_slip_is_named(masters, cell_id, text, message):
    master = masters.get("sums")
    notebook = copy.deepcopy(master.solution)
    next(cell for cell in notebook.cells if cell.id == cell_id).source = text
    with pytest.raises(ValueError, match=message):
        annotate(notebook, master.exercises)


def test_without_nbgrader_the_commands_say_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert mclab("release", tmp_path) == 1
    assert "[teach]" in capsys.readouterr().err


def test_learners_need_no_nbgrader():
    code = (
        "import sys; sys.modules['nbgrader'] = None; "
        "import mclab.course.checks, mclab.course.grading.commands"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
