"""Marking and regrading. Kernels are replaced by a stand-in that passes everything."""

import json

import pytest

from mclab.course.checks import Verdict
from mclab.course.grading.running import Run, Runner
from tests.grading.classroom import answered, mclab, saved, table, write_table


@pytest.fixture
def seeds_run(monkeypatch):
    seeds = []

    def run(self, steps, master):
        seeds.append(self.seed)
        if any("breaks the grader" in step.source for step in steps):
            raise RuntimeError("no kernel")
        return Run({name: Verdict(name, "passed") for name in master.exercises.problems})

    monkeypatch.setattr(Runner, "run", run)
    return seeds


@pytest.fixture
def grade(tmp_path, monkeypatch, source, blank, seeds_run):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for student in ("student-01", "student-02"):
        (tmp_path / "in" / f"{student}.ipynb").write_bytes(saved(answered(blank)))

    def grade(*options):
        return mclab("grade", "in", "--out", "out", "--source", source, *options)

    assert grade() == 0
    return grade


def enter(tmp_path, encoding="utf-8", delimiter=",", **entries):
    rows = table(tmp_path / "out/marks.csv")
    rows[0] |= entries
    write_table(tmp_path / "out/marks.csv", rows, encoding, delimiter=delimiter)


@pytest.mark.parametrize(
    ("encoding", "delimiter", "mark"),
    [("utf-8", ",", "2.5"), ("utf-8-sig", ";", "2,5"), ("utf-16", "\t", " 2.50E+00 ")],
)
def test_marks_reach_the_grades_and_survive_regrading(tmp_path, grade, encoding, delimiter, mark):
    comment = "- Très <b>bien</b>;=)"
    enter(tmp_path, encoding, delimiter, mark=mark, comment=comment, marker="first")
    assert grade() == grade("--seed", "another") == 0
    marked, waiting = table(tmp_path / "out/grades.csv")
    assert (marked["score"], marked["written_score"], marked["total"]) == ("3", "2.5", "5.5")
    assert (waiting["written_status"], waiting["total"]) == ("awaiting marking", "")
    page = (tmp_path / "out" / marked["feedback"]).read_text(encoding="utf-8")
    assert "</b> - Très &lt;b&gt;bien&lt;/b&gt;;=)" in page
    assert table(tmp_path / "out/marks.csv")[0]["marker"] == "first"


def test_zero_is_a_mark(tmp_path, grade):
    enter(tmp_path, mark="0")
    grade()
    assert table(tmp_path / "out/grades.csv")[0]["written_status"] == "marked"


def test_a_changed_answer_is_marked_afresh_and_the_old_mark_is_kept(tmp_path, grade, blank):
    enter(tmp_path, mark="2")
    path = tmp_path / "in/student-01.ipynb"
    path.write_bytes(saved(answered(blank, written_1="A new answer.")))
    grade()
    assert table(tmp_path / "out/grades.csv")[0]["written_status"] == "awaiting marking"
    assert table(tmp_path / "out/marks.csv")[-1]["note"].startswith("Not counted")
    path.write_bytes(saved(answered(blank)))
    grade()
    assert table(tmp_path / "out/grades.csv")[0]["written_score"] == "2"


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"mark": "4"}, "row 2: the mark 4 is above the maximum of 3"),
        ({"mark": "good"}, "row 2: the mark 'good' should be a number"),
        ({"mark": "nan"}, "should be a number"),
        ({"mark": "-1"}, "should be a number"),
        ({"mark": "1", "key": ""}, "row 2: the key is missing"),
    ],
)
def test_a_bad_mark_stops_before_anything_is_written(tmp_path, grade, capsys, entries, message):
    enter(tmp_path, **entries)
    before = {path: path.read_bytes() for path in tmp_path.glob("out/*.*") if path.is_file()}
    assert grade() == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in before} == before


def test_a_code_page_is_not_guessed(tmp_path, grade, capsys):
    path = tmp_path / "out/marks.csv"
    path.write_bytes(path.read_text(encoding="utf-8-sig").encode("cp1252", errors="replace"))
    assert grade() == 1
    assert "Save the file as 'CSV UTF-8'" in capsys.readouterr().err


def test_the_seed_is_kept_and_only_new_work_is_run(tmp_path, grade, blank, seeds_run):
    (tmp_path / "in/student-03.ipynb").write_bytes(saved(answered(blank)))
    grade()
    stored = json.loads((tmp_path / "out/grading.json").read_bytes())["seed"]
    assert seeds_run == [stored] * 3
    grade("--seed", "another")
    assert seeds_run[3:] == ["another"] * 3
    assert grade("--seed", "practice") == 1


def test_replaced_grades_are_kept_and_stale_pages_go(tmp_path, grade):
    before = (tmp_path / "out/grades.csv").read_bytes()
    (tmp_path / "in/student-02.ipynb").unlink()
    grade()
    assert (tmp_path / "out/earlier/grades-1.csv").read_bytes() == before
    assert len(list(tmp_path.glob("out/feedback/*"))) == 1


def test_a_fault_of_the_grader_is_not_a_zero(tmp_path, grade, blank):
    notebook = answered(blank, double="# breaks the grader")
    (tmp_path / "in/student-02.ipynb").write_bytes(saved(notebook))
    assert grade() == 0
    rows = table(tmp_path / "out/grades.csv")
    assert [(row["status"], row["score"]) for row in rows] == [
        ("graded", "3"),
        ("grader_error", ""),
    ]


def test_a_damaged_second_file_does_not_displace_a_good_one(tmp_path, grade, blank):
    (tmp_path / "in/student-01 (1).ipynb").write_bytes(saved(answered(blank))[:-99])
    grade()
    first, _ = table(tmp_path / "out/grades.csv")
    assert (first["status"], first["score"]) == ("duplicate", "3")
    assert "(unreadable)" in first["detail"]


def test_another_exercise_than_the_one_due(tmp_path, grade):
    grade("--exercise", "1")
    assert {row["status"] for row in table(tmp_path / "out/grades.csv")} == {"wrong_notebook"}


def test_results_are_never_written_among_the_submissions(tmp_path, grade):
    assert grade("--out", "in/graded") == 1
    assert not (tmp_path / "in/graded").exists()


def test_a_later_releases_folder_is_left_alone(tmp_path, grade, capsys):
    (tmp_path / "out/grading.json").write_text('{"format": 2}')
    assert grade() == 1
    assert "later release" in capsys.readouterr().err
