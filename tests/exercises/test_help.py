"""Hints, model answers, and the sum of a set, as a learner gets them."""

import json
import re
import shutil

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from mclab.course.checks import checker, load_set, set_names
from mclab.course.checks.hints import load_hints, parse_hints
from mclab.course.checks.solutions import load_solutions
from mclab.course.description import notebooks_dir
from mclab.course.record import recorded

NAME = "07_antithetic_variables"
OFFER = 'check.hint("event_gain")'


def event_gain(theta):
    return (1 - min(theta, 1 - theta)) / (1 - 2 * min(theta, 1 - theta))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A learner's course with one set and its solutions. The current folder is exercises/."""
    for part in ("exercises", "solutions", "progress"):
        (tmp_path / part).mkdir()
    shutil.copy(notebooks_dir() / "solutions" / f"{NAME}.ipynb", tmp_path / "solutions")
    (tmp_path / "course.toml").write_text('lessons = ["07"]\nsolutions = "all"')
    monkeypatch.chdir(tmp_path / "exercises")
    return tmp_path


@pytest.fixture
def said(capsys):
    def said(action, *args):
        action(*args)
        return capsys.readouterr().out

    return said


@pytest.mark.parametrize("name", set_names())
def test_every_problem_of_every_version_has_a_nudge_an_outline_and_a_solution(name):
    folder = notebooks_dir() / "exercises"
    hints, solutions = load_hints(name, folder), load_solutions(name, folder)
    assert list(hints) == list(solutions)
    for version in range(1, load_set(name).version + 1):
        assert set(load_set(name, version).problems) < set(hints)
    assert len({each.heading for each in solutions.values()}) == len(solutions)
    for problem, steps in hints.items():
        assert [title for title, _ in steps] == ["Nudge", "Outline"], problem
        assert all(text.count("$") % 2 == text.count("`") % 2 == 0 for _, text in steps), problem
        assert not re.search(r"^ +(\d+\.|[-+*])(\s|$)", steps[1][1], re.M), "a list by accident"


def test_hints_come_one_step_at_a_time(folder, said):
    check = checker(NAME, {}, version=3)
    texts = [said(check.hint, "event_gain") for _ in range(4)]
    assert [text.count("Hint ") for text in texts] == [1, 2, 3, 3]
    assert ["solutions/" in text for text in texts] == [False, False, True, True]
    assert f'(../solutions/{NAME}.ipynb) works through this problem, under "3. Does' in texts[2]
    assert said(check.hint, event_gain, 1) == texts[0]
    assert "10,000 pairs" in said(check.hint, "written")
    assert OFFER in said(check.hint, "event_gian")
    assert OFFER in said(check.hint)
    with pytest.raises(ValueError, match="from 1"):
        check.hint("event_gain", 0)


@pytest.mark.parametrize(
    "description",
    ['lessons = ["07"]', 'lessons = ["07", "08"]\nsolutions = ["08"]', "damaged [", None],
)
def test_nothing_leads_to_a_withheld_solution(folder, said, description):
    if description:
        (folder / "course.toml").write_text(description)
    else:  # A notebook that has left its course, as a hand-out has.
        (folder / "course.toml").unlink()
        shutil.rmtree(folder / "solutions")
    check = checker(NAME, {}, version=3)
    text = said(check.hint, "event_gain", 9) + said(check.model_answer) + said(check)
    assert "Hint 2 of 2" in text
    assert not re.search("solution|Rubric|0.83", text)


def test_a_work_folder_from_before_course_descriptions_has_its_solutions(folder, said):
    (folder / "course.toml").unlink()
    assert "../solutions/" in said(checker(NAME, {}, version=1).hint, "event_gain", 3)


def test_a_hint_is_offered_before_any_answer_and_after_repeated_failures(folder, said):
    answers = {}
    check = checker(NAME, answers, version=3)
    assert OFFER in said(check, "event_gain")
    answers["event_gain"] = abs
    assert [OFFER in said(check, "event_gain") for _ in range(3)] == [False, True, True]
    answers["event_gain"] = event_gain
    assert said(check, "event_gain") == "✓ event_gain: passed.\n"


def test_a_lecturers_hints_are_read_from_beside_the_notebook(folder, said):
    text = "# Mine\n## `event_gain`\nDraw it.\n### Code\n```python\n## not a heading\n```\n"
    assert parse_hints(text) == {
        "event_gain": [("Hint", "Draw it."), ("Code", "```python\n## not a heading\n```")]
    }
    (folder / "exercises" / f"{NAME}_hints.md").write_text(text, encoding="utf-8-sig")
    check = checker(NAME, {}, version=3)
    assert "Draw it." in said(check.hint, "event_gain")
    assert "same distribution" in said(check.hint, "paired_normal")


def test_a_written_answer_is_graded_against_the_rubric(folder, said):
    check = checker(NAME, {}, version=3)
    assert "**Rubric (3 points).**" in said(check.model_answer)
    for points in (4, -1, float("nan"), "2"):
        with pytest.raises(ValueError, match="from 0 to 3"):
            check.self_grade(points)
    check.self_grade(2)
    assert "you gave yourself 2 of 3" in said(checker(NAME, {}, version=3))


def test_the_sum_of_a_set_follows_the_latest_definitions_and_is_recorded(folder, said):
    answers = {"event_gain": abs, "paired_normal": abs}
    check = checker(NAME, answers, version=3)
    said(check, "event_gain")
    assert recorded(NAME)["event_gain"]["passed"] is False
    answers["event_gain"] = event_gain
    text = said(check)
    assert text.startswith("1 of 4 checks passed: 2 of 10 points.")
    assert re.findall("[✓✗○]", text) == list("○✗✓○○")
    assert recorded(NAME)["event_gain"]["passed"] is True


def test_nbgrader_sees_a_blank_answer_fail(folder, monkeypatch):
    monkeypatch.setenv("NBGRADER_VALIDATING", "1")
    check = checker(NAME, {"event_gain": event_gain}, version=3)
    check("event_gain")
    with pytest.raises(AssertionError, match="not answered"):
        check("paired_normal")


@pytest.fixture
def run(folder):
    """Run a cell in IPython, and return the outputs that a notebook's front end would be sent."""
    shell, sent = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False})), []
    shell.kernel = None
    shell.display_pub.publish = lambda data, **more: sent.append({"data": data, **more})

    def run(cell):
        sent.clear()
        shell.run_cell(cell, store_history=True)
        return list(sent)

    run(f"import mclab.course.checks as c; check = c.checker({NAME!r}, globals(), version=3)")
    yield run
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


RIGHT = "def event_gain(t):\n    t = min(t, 1 - t)\n    return (1 - t) / (1 - 2 * t)\n"


def test_a_pass_has_colour_but_nothing_new_that_nbval_compares(run, capsys):
    run("import warnings\n" + RIGHT.replace("\n", "\n    warnings.warn('x', FutureWarning)\n", 1))
    outputs = run("check('event_gain')")
    assert capsys.readouterr().out == "✓ event_gain: passed.\n"
    assert [set(out["data"]) for out in outputs if not out.get("update")] == [set(), {"image/png"}]
    updates = [json.dumps(out["data"]) for out in outputs if out.get("update")]
    assert "<progress>" in updates[0]
    assert "FutureWarning: x" in updates[-1]


def test_a_verdict_on_an_earlier_definition_says_so(run):
    run(RIGHT)
    assert "earlier version" not in str(run("check('event_gain')"))
    run(RIGHT + "    )")
    assert "earlier version" in str(run("check('event_gain')"))
    run(RIGHT)
    assert "earlier version" not in str(run("check('event_gain')"))


def test_the_last_hint_holds_that_problems_solution_folded(run):
    (output,) = run("check.hint('event_gain', 3)")
    folded = output["data"]["text/markdown"].partition("<details>")[2]
    assert re.findall(r"def \w+|Explanation|SOLUTION", folded) == ["def event_gain", "Explanation"]


def test_a_solutions_notebook_only_prints(run, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder / "solutions")
    run(RIGHT + f"check = c.checker({NAME!r}, globals(), version=3)")
    assert run("check('event_gain'); check.model_answer()") == []
    assert capsys.readouterr().out == "✓ event_gain: passed.\n"


def test_stop_gives_one_line_and_no_verdict(run, capsys):
    run("def event_gain(t):\n    raise KeyboardInterrupt")
    assert run("check('event_gain')")[-1]["data"] == {}
    assert capsys.readouterr().out.strip().count("\n") == 0
    assert recorded(NAME) == {}
