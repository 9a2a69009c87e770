"""The record of progress: who may write it, what it says, and that damage costs nothing."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

import mclab.course
from mclab import cli
from mclab.course import progress
from mclab.course.description import notebooks_dir
from mclab.course.outline import course_steps, stated_minutes, write_outline
from mclab.course.record import merge_entries, record_mark, record_verdict, recorded
from tests.small_course import make_course

FORMAT_1 = Path(__file__).parent / "fixtures" / "progress_format_1"
STANDING = Path(mclab.course.__file__).with_name("labextensions") / "mclab/static/standing.js"
DAMAGE = [
    b"",
    b'{"format": 1, "entr',
    b"\xff\x00",
    b"[]",
    b'{"format": 1, "entries": []}',
    b'{"format": 1, "entries": {"a/area": 3, "place/b.ipynb": {"at": 5}}}',
    b'{"format": 1, "entries": {"a/written-1": {"mark": NaN, "at": ""}}}',
]


@pytest.fixture
def work(tmp_path, monkeypatch):
    folder = make_course(tmp_path / "work")
    write_outline(folder)
    monkeypatch.chdir(folder / "exercises")
    return folder


def test_a_format_1_record_is_understood_for_good(work, capsys):
    shutil.copytree(FORMAT_1, work / "progress", dirs_exist_ok=True)
    assert cli.main(["progress"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "✓ Lesson map: read",
        "✓ Lesson a: read",
        "…     Exercises A: 2 of 3 problems, 3.5 of 9 points",
        "… Lesson b: begun",
        "",
        "2 of 3 lessons read, 2 of 3 problems done, 3.5 of 9 points. About 50 minutes left.",
        "Next: Exercises A: Shapes (exercises/a.ipynb)",
    ]


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
@pytest.mark.parametrize("files", [[], ["checks.json"], ["checks.json", "reading.json"]])
def test_the_pages_without_python_say_the_same(work, files):
    stored = {name: json.loads((FORMAT_1 / name).read_text())["entries"] for name in files}
    for name in files:
        shutil.copy(FORMAT_1 / name, work / "progress")
    steps = json.loads((work / "progress" / "outline.json").read_text())["steps"]
    given = json.dumps([steps, stored.get("checks.json", {}), stored.get("reading.json", {})])
    script = f"""{STANDING.read_text(encoding="utf-8")}
        const {{totals, coming}} = standingOf(...{given});
        console.log(`${{totals}}\\nNext: ${{coming.title}} (${{coming.path}})`);"""
    node = ["node", "--input-type=module"]
    said = subprocess.check_output(node, input=script, encoding="utf-8")
    assert said.splitlines() == progress.report(work).splitlines()[-2:]


def test_the_latest_verdict_counts_and_a_missing_answer_is_none(work):
    record_verdict("a", "area", "passed")
    record_verdict("a", "area", "unanswered")
    record_verdict("a", "volume", "passed")
    record_verdict("a", "volume", "error")
    record_mark("a", "written-1", 30)
    assert "2 of 3 problems, 5 of 9 points" in progress.report(work)
    assert recorded("a")["area"]["passed"] is True


@pytest.mark.parametrize("place", ["work/solutions", "work/earlier/1/exercises", "masters", "."])
def test_nothing_is_written_but_for_a_learners_own_answers(work, tmp_path, monkeypatch, place):
    make_course(tmp_path / "masters")
    (tmp_path / place).mkdir(parents=True, exist_ok=True)
    monkeypatch.chdir(tmp_path / place)
    before = set(tmp_path.rglob("*"))
    record_verdict("a", "area", "passed")
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_record_counts_as_empty_and_is_begun_again(work, damage):
    blank = progress.report(work).splitlines()[-2:]
    for name in ("checks.json", "reading.json"):
        (work / "progress" / name).write_bytes(damage)
    assert progress.report(work).splitlines()[-2:] == blank
    record_verdict("a", "area", "passed")
    assert "1 of 3 problems, 2 of 9 points" in progress.report(work)


def test_a_record_that_cannot_be_written_stops_no_check(work):
    (work / "progress" / "checks.json").mkdir()
    record_verdict("a", "area", "passed")
    assert recorded("a") == {}


def test_a_later_release_keeps_its_record(work):
    path, later = work / "progress" / "checks.json", '{"format": 2}'
    path.write_text(later)
    record_verdict("a", "area", "passed")
    merge_entries(path, {"a/area": {"at": "2027"}})
    assert path.read_text() == later


def test_the_map_shows_a_learner_their_progress_and_others_one_sentence(work, monkeypatch, capsys):
    progress.show_progress()
    assert "0 of 3 lessons read" in capsys.readouterr().out
    monkeypatch.chdir(notebooks_dir())
    progress.show_progress()
    assert capsys.readouterr().out == f"{progress.NO_LEARNER}\n"


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("- **It takes** about\n  55 minutes, without the last 10 minutes.", 55),
        ("Allow about two hours.", 120),
        ("Allow 1.5 hours.", 90),
        ("Your gate closes in 100 minutes.", 0),
    ],
)
def test_a_time_is_read_from_the_opening(text, minutes):
    assert stated_minutes(text) == minutes


def test_every_lesson_and_set_of_ours_states_its_time():
    steps = [step for step in course_steps(notebooks_dir()) if step.name[0].isdigit()]
    assert [step.path for step in steps if not 5 <= step.minutes <= 300] == []
    assert all(step.problems for step in steps if step.kind == "exercises")
