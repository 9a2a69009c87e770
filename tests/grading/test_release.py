"""Hand-outs, and the page that tells an instructor how to write an exercise."""

import copy
import importlib.util
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from mclab.course.checks import set_names
from mclab.grading.authoring import annotate
from mclab.grading.data_files import named_in
from mclab.grading.hidden import announced_solution
from tests.grading.classroom import (
    ANSWER,
    CHECKS,
    answered,
    mclab,
    saved,
    table,
    write_source,
    zipped,
)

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


def test_the_guides_example_works_as_it_is_printed(tmp_path, monkeypatch):
    guide = GUIDE.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()
    for name, content in re.findall(r"`(mine/[\w.]+)`:\n\n```\w+\n(.*?)```", guide, re.S):
        Path(name).write_text(content, encoding="utf-8")
    release, grade = (shlex.split(line) for line in re.findall(r"(?m)^mclab (.*)", guide))
    assert mclab(*release) == 0
    blank = Path("handout/areas.ipynb").read_text(encoding="utf-8")
    right = blank.replace("raise NotImplementedError()", "return b * f(b * rng.random(n)).mean()")
    Path("submissions.zip").write_bytes(zipped({"sa.ipynb": right, "sb.ipynb": blank}))
    assert mclab(*grade) == 0
    assert [row["score"] for row in table(Path("graded/grades.csv"))] == ["2", "0"]


def own_exercise(tmp_path, *extra, checks=CHECKS, **changes):
    """Write the exercise "sums" with some cells changed, by position, and some added."""
    source = write_source(tmp_path / "mine")
    notebook = nbformat.read(source / "sums.ipynb", as_version=4)
    for position, cell in changes.items():
        notebook.cells[int(position.removeprefix("cell_"))].update(cell)
    notebook.cells += extra
    notebook.metadata["widgets"] = {"state": "secret"}
    nbformat.write(notebook, source / "sums.ipynb")
    (source / "sums_checks.py").write_text(checks, encoding="utf-8")
    return source


def test_nothing_hidden_leaks_and_data_and_hidden_tests_reach_grading(tmp_path, monkeypatch):
    hidden = "### BEGIN HIDDEN TESTS\nassert {} # secret\n### END HIDDEN TESTS"
    attachments = {name: {"image/png": name} for name in ("secret", "seen")}
    source = own_exercise(
        tmp_path,
        new_code_cell(hidden.format("triple(0) == int(open('secret.txt').read())")),
        new_code_cell("secret = 1", metadata={"tags": ["solution"]}),
        new_markdown_cell(
            "![](attachment:seen) ![](figs/question.png)\n=== BEGIN MARK SCHEME ===\n"
            "Rubric: ![](attachment:secret) ![](figs/secret.png)\n=== END MARK SCHEME ===",
            attachments=attachments,
            metadata={"draft": "secret"},
        ),
        checks=CHECKS + "open('for_checks.txt').close()",
        cell_1={"source": ANSWER.format("double", "int(open('tables/two.csv').read()) * x")},
        cell_2={"source": 'check("double")\n' + hidden.format("double(-1) == -2")},
        cell_7={
            "source": "**Model answer.** ![](attachment:secret)\n\nBEGIN SOLUTION\nEND SOLUTION\n"
            "**Rubric (1.5 points).** A secret.",
            "attachments": attachments,
        },
    )
    wanted = ["data/any.csv", "figs/question.png", "for_checks.txt", "tables/two.csv"]
    for name in [*wanted, "figs/secret.png", "secret.txt", "secret.py", "tables/secret.csv"]:
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).write_text("0" if name == "secret.txt" else "2")
    monkeypatch.chdir(tmp_path)
    assert mclab("release", "handout", "--source", "mine") == 0
    files = [path for path in Path("handout").rglob("*") if path.is_file()]
    names = sorted(path.relative_to("handout").as_posix() for path in files)
    assert names == sorted([*wanted, "sums.ipynb", "sums_checks.py"])
    assert not any("secret" in path.read_text().lower() for path in files)
    blank = nbformat.read("handout/sums.ipynb", as_version=4)
    assert list(blank.cells[-1].attachments) == ["seen"]

    reads = "def double(x):\n    return int(open('tables/two.csv').read()) * {}"
    files = {"sa.ipynb": reads.format("x"), "sb.ipynb": reads.format("abs(x)")}
    Path("in.zip").write_bytes(
        zipped({n: saved(answered(blank, double=c)) for n, c in files.items()})
    )
    assert mclab("grade", "in.zip", "--out", "out", "--source", "mine") == 0
    rows = table(Path("out/grades.csv"))
    assert [(row["score"], row["max_total"]) for row in rows] == [("3", "4.5"), ("2", "4.5")]
    page = Path("out", rows[1]["feedback"]).read_text(encoding="utf-8")
    assert "further tests" in page and "secret" not in page and "-2" not in page


@pytest.mark.parametrize(
    ("extra", "changes", "message"),
    [
        ([], {"checks": CHECKS.replace("3 * x", "4 * x")}, "does not pass its own checks"),
        ([], {"checks": CHECKS.replace("3 * x", "3 * y")}, "NameError: name 'y'"),
        ([], {"checks": CHECKS + "def"}, "sums_checks.py, line 15: invalid syntax"),
        ([], {"checks": CHECKS + "typo"}, "sums_checks.py, line 15: NameError"),
        ([], {"checks": CHECKS + "# BEGIN HIDDEN TESTS"}, "students get this file whole"),
        (
            [],
            {
                "cell_1": {
                    "source": ANSWER.format("double", "2 * x").replace(":", ":\n    return x + x")
                }
            },
            "already passes double",
        ),
        ([], {"cell_2": {"source": 'check("duoble")'}}, "must check one of: double, triple"),
        ([new_code_cell("open('absent.csv')")], {}, "FileNotFoundError"),
        (
            [new_code_cell("x = 1", metadata={"nbgrader": {"solution": True}})],
            {},
            "is a solution to",
        ),
        ([new_markdown_cell("**Solution.** It is 2.")], {}, "suggests a solution"),
    ],
)
def test_an_unsound_exercise_is_not_released(tmp_path, capsys, extra, changes, message):
    source = own_exercise(tmp_path, *extra, **changes)
    assert mclab("release", tmp_path / "handout", "--source", source) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "handout").exists()


@pytest.mark.parametrize(
    ("cell", "is_announced"),
    [
        (new_markdown_cell("Why?\n\n### Solution to problem 2\nSo."), True),
        (new_markdown_cell("*Answer:* 42"), True),
        (new_markdown_cell("**Lösung**"), True),
        (new_markdown_cell("Why? <!-- the answer is 42 -->"), True),
        (new_code_cell("x = 42  # SOLUTION"), True),
        (new_code_cell("# Solution:\nx = 42"), True),
        (new_markdown_cell("Why?\n\n**Answer:**"), False),
        (new_markdown_cell("Answer in a sentence. Solutions are due on Monday."), False),
        (new_markdown_cell("## Solutions of a quadratic"), False),
        (new_markdown_cell("Find the exact\nsolution. Then round the\nanswer. Be brief."), False),
        (new_code_cell("solution = 1  # solution of the equation"), False),
    ],
)
def test_what_announces_a_solution(cell, is_announced):
    assert bool(announced_solution(cell)) is is_announced


def test_a_faulty_check_is_not_an_honest_zero(course):
    course.source = own_exercise(course.folder, checks=CHECKS.replace("3 * x", "4 * x"))
    course.hand_in({"in/sa.ipynb": 3, "late/sb.ipynb": 3}, ".")
    assert "fails its own check of triple" in course.grade("in")
    assert course.column("status") == {"sa": "faulty_check"}
    (course.source / "sums_checks.py").write_text(CHECKS + "# Mended.", encoding="utf-8")
    assert "have changed since 1 row got a score, such as sa.ipynb" in course.grade("late")


@pytest.mark.parametrize(
    ("cell_id", "text", "message"),
    [
        ("double", "def double(x):\n    return 2 * x", "must come after the answer"),
        ("double", "def double(x):\n    ### BEGIN SOLUTION\n    return 2", "no END SOLUTION"),
        ("given-1", "x = 1\n### END HIDDEN TESTS", "no BEGIN HIDDEN TESTS"),
        ("given-1", "### begin hidden tests\nx\n### end hidden tests", "in capitals"),
        ("written-1", "=== BEGIN MARK SCHEME ===\nSo.", "no END MARK SCHEME"),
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
    assert "mclab-course[teach] @ git+" in capsys.readouterr().err


def test_learners_need_no_nbgrader():
    code = (
        "import sys; sys.modules['nbgrader'] = None; "
        "import mclab.course.checks, mclab.grading.commands"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_module_of_an_import_line_is_found():
    files = ["helper.py", "np.py", "other.py"]
    assert named_in("import numpy as np, helper  # , other", files) == {"helper.py"}
