"""Grading into one folder again and again loses neither work nor corrections."""

import json
import shutil

import openpyxl
import pytest
from jupyter_core.utils import ensure_event_loop

from mclab.grading.running import Runner
from tests.grading.classroom import mclab, table, write_table


@pytest.fixture
def graded(course):
    course.hand_in({"sa.ipynb": 3, "sb.ipynb": 1})
    course.grade("in")
    course.mark_all("2")
    course.grade("in")
    return course


def test_late_work_is_added(graded):
    before, page = graded.rows(), graded.page("sa")
    graded.hand_in({"sc.ipynb": 2}, "late.zip")
    shutil.rmtree("in")
    graded.grade("late.zip")
    assert {name: row for name, row in graded.rows().items() if name != "sc"} == before
    assert graded.page("sa") == page and graded.column("score")["sc"] == "2"
    assert graded.column("mark", "marks.csv") == {"sa": "2", "sb": "2", "sc": ""}


def test_the_workers_close_their_event_loops(course, monkeypatch):
    loops, run = [], Runner.run
    monkeypatch.setattr(
        Runner, "run", lambda *args: loops.append(ensure_event_loop()) or run(*args)
    )
    course.hand_in({"sa.ipynb": 3})
    course.grade("in")
    assert loops[-1].is_closed()


def test_grading_again_changes_nothing(graded):
    before = {path: path.read_bytes() for path in graded.out.rglob("*") if path.is_file()}
    graded.grade("in")
    assert {path: path.read_bytes() for path in graded.out.rglob("*") if path.is_file()} == before


def with_roster(course):
    course.hand_in({"roster.csv": "name,Homework\nsa,\nsb,\n"}, ".")
    return course.grade("--roster", "roster.csv")


@pytest.mark.parametrize("file", ["sa.ipynb", "sa/hw.ipynb"])
def test_a_plain_name_in_a_later_download_may_be_a_namesakes(graded, file):
    graded.hand_in({file: 2}, "north")
    assert "Nothing shows that it has" in graded.grade("north")
    for download in ("in", "north"):
        graded.grade(download)
        assert graded.column("score") == {"sa (1)": "3", "sa (download 2)": "2", "sb": "1"}
    graded.hand_in({file: 0}, "north")
    assert "has changed since it was first graded (score 2)" in graded.grade("north")
    assert graded.column("score") == {"sa (1)": "3", "sa (download 2)": "0", "sb": "1"}


def test_a_name_and_a_written_answer_that_come_again_are_one_students(course):
    answer = "Because the density of the uniform distribution is one over the width."
    for download, score in (("in", 3), ("late", 2)):
        course.hand_in({"sa.ipynb": course.notebook(score, written_1=answer)}, download)
        summary = course.grade(download)
    assert course.column("score") == {"sa": "2"} and "sa.ipynb (score 3)" in summary


def test_the_command_says_that_a_new_attempt_sets_a_correction_aside(course):
    course.hand_in({"late/sa_11_30_a.ipynb": 2, "in/sa_11_21_a.ipynb": 1}, ".")
    course.grade("in")
    course.edit("grades.csv", "sa", score="2.5")
    assert "Your override (score 2.5) was made before" in course.grade("late")


def test_a_later_download_counts_even_after_the_first_is_graded_again(graded):
    with_roster(graded)
    graded.hand_in({"sa.ipynb": 2}, "late")
    assert "awaiting marking: 1." in graded.grade("late")
    graded.mark_all("2")
    for download in ("late", "in"):
        graded.grade(download)
        row = graded.rows()["sa"]
        assert (row["score"], row["total"], row["status"]) == ("2", "4", "duplicate")
        assert "latest download counts" in row["detail"]


def test_canvas_numbers_its_uploads_in_order(course):
    course.hand_in({"late/sa_LATE_11_30_a.ipynb": 1, "in/sa_11_21_a.ipynb": 3}, ".")
    course.grade("late")
    course.grade("in")
    assert (course.column("score"), course.column("late")) == ({"sa": "1"}, {"sa": "yes"})


def test_a_moved_download_is_the_same_work(graded):
    graded.edit("grades.csv", "sb", score="2")
    shutil.copytree("in", "all/submissions")
    graded.grade("all")
    assert graded.column("total") == {"sa": "5", "sb": "4"}
    assert set(graded.column("status").values()) == {"graded"}


def test_a_nameless_file_never_replaces_another_and_can_be_renamed(course):
    for score in (3, 1):
        course.hand_in({"sums.ipynb": score})
        course.grade("in")
    assert sorted(course.column("score").values()) == ["1", "3"]
    course.mark_all("2")
    (course.folder / "in/sums.ipynb").rename("in/sa.ipynb")
    course.grade("in")
    assert course.column("total") == {"sa": "3", "sums": "5"}
    course.grade("--forget", "sums")
    assert list(course.rows()) == ["sa"]
    assert len(list(course.out.glob("feedback/*"))) == 1
    assert "No row" in course.refusal("--forget", "sums")


def test_a_damaged_second_file_does_not_displace_a_good_one(graded):
    with_roster(graded)
    graded.hand_in({"sa.ipynb": graded.notebook()[:-99]}, "late")
    graded.grade("late")
    row = graded.rows()["sa"]
    assert (row["status"], row["score"]) == ("duplicate", "3") and "(unreadable)" in row["detail"]


@pytest.mark.parametrize(
    ("cells", "score", "total", "override"),
    [
        ({"score": "2,5"}, "2.5", "4.5", "score set to 2.5 from 1"),
        ({"score": "2", "total": "4"}, "2", "4", "score set to 2 from 1"),
        ({"total": "0"}, "1", "0", "total set to 0 from 3"),
        ({"written_score": "3"}, "1", "4", "written_score set to 3 from 2"),
        ({"problems": "double=1/1 triple=0.5/2"}, "1.5", "3.5", "triple set to 0.5 from 0"),
    ],
)
def test_a_correction_is_kept_and_shown(graded, cells, score, total, override):
    graded.edit("grades.csv", "sb", comment="Nearly <right>.", seat="12", **cells)
    for options in ([], ["in", "--seed", "another"]):
        graded.grade(*options)
        row = graded.rows()["sb"]
        assert (row["score"], row["total"], row["override"], row["seat"]) == (
            score,
            total,
            override,
            "12",
        )
        assert "an override by your instructor" in graded.page("sb")
        assert "Nearly &lt;right&gt;." in graded.page("sb")
    assert graded.rows()["sa"]["override"] == "" and "override" not in graded.page("sa")


@pytest.mark.parametrize("undone", ["", "1"])
def test_a_correction_can_be_undone(graded, undone):
    for score in ("2", undone):
        graded.edit("grades.csv", "sb", score=score)
        graded.grade()
    assert (graded.rows()["sb"]["score"], graded.rows()["sb"]["override"]) == ("1", "")


def test_an_old_copy_of_the_grades_undoes_nothing(graded):
    old = (graded.out / "grades.csv").read_bytes()
    graded.edit("grades.csv", "sb", score="2")
    graded.mark_all("3")
    graded.grade()
    (graded.out / "grades.csv").write_bytes(old)
    graded.edit("grades.csv", "sa", score="0")
    graded.grade()
    assert graded.column("total") == {"sa": "3", "sb": "5"}


def test_a_correction_does_not_hide_new_work(graded):
    graded.edit("grades.csv", "sb", score="2")
    graded.hand_in({"sb.ipynb": 3})
    assert "Your override (score 2) was made before this file came" in graded.grade("in")
    assert graded.column("score")["sb"] == "3"


def test_a_correction_is_read_from_a_table_with_its_suffix_in_capitals(graded):
    write_table(graded.out / "grades.CSV", [graded.rows()["sb"] | {"score": "2"}])
    graded.grade()
    assert graded.column("score")["sb"] == "2"


def test_a_correction_in_a_workbook_is_read_once(graded):
    rows, book = table(graded.out / "grades.csv"), openpyxl.Workbook()
    for row in (rows[0], rows[0].values(), (rows[1] | {"score": 2}).values()):
        book.active.append(list(row))
    book.save(graded.out / "grades.xlsx")
    graded.grade()
    assert graded.column("score")["sb"] == "2"
    graded.edit("grades.csv", "sb", score="3")
    graded.grade()
    graded.grade()
    assert graded.column("score")["sb"] == "3"


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"score": "30"}, "row 3: score is 30, above its maximum of 3"),
        ({"total": "A"}, "row 3: total is 'A', not a number"),
        ({"problems": "double=1/1 tripel=2/2"}, "no problem tripel"),
        ({"override": "2"}, "Type 2 in score"),
        ({"confirmed": "maybe"}, "Put yes"),
        ({"student": "sa"}, "the key and the student disagree"),
    ],
)
def test_a_bad_correction_stops_before_anything_is_written(graded, cells, message):
    graded.edit("grades.csv", "sb", **cells)
    assert message in graded.refusal("in")


def test_a_spreadsheet_may_spoil_names_and_drop_columns(course):
    course.hand_in({"007.ipynb": 1, "Łé θ.ipynb": 1})
    course.grade("in")
    first, second = table(course.out / "grades.csv")
    rows = [{"student": "7", "score": "2"}, {"student": "?é ?", "score": "3"}]
    write_table(course.out / "grades.csv", rows, "cp1252", delimiter=";")
    course.grade()
    assert course.column("score") == {first["student"]: "2", second["student"]: "3"}


def test_a_lost_record_costs_no_mark_or_correction(graded):
    graded.edit("grades.csv", "sb", score="2")
    graded.grade()
    (graded.out / "grading.json").write_text("{")
    assert "is damaged" in graded.refusal()
    (graded.out / "grading.json").unlink()
    graded.grade()
    assert graded.column("total") == {"sa": "5", "sb": "4"}


def test_the_seed_is_kept_and_only_new_work_is_run(graded, seeds_run):
    graded.hand_in({"sc.ipynb": 3})
    graded.grade("in")
    stored = json.loads((graded.out / "grading.json").read_bytes())["seed"]
    assert seeds_run == [stored] * 3
    graded.grade("in", "--seed", "another")
    assert seeds_run[3:] == ["another"] * 3
    assert "learners see" in graded.refusal("in", "--seed", "practice")


def test_a_replaced_table_is_kept(graded):
    before = (graded.out / "grades.csv").read_bytes()
    graded.mark_all("1")
    graded.grade()
    assert (graded.out / "earlier/grades-2.csv").read_bytes() == before


def test_a_fault_of_the_grader_is_not_a_zero(graded):
    graded.hand_in({"sb.ipynb": graded.notebook(double="# breaks the grader")})
    graded.grade("in")
    assert (graded.column("status")["sb"], graded.column("score")["sb"]) == ("grader_error", "")


def test_forgetting_the_source_costs_no_score(graded, capsys):
    before = graded.rows()
    assert mclab("grade", "in", "--out", "out") == 0
    assert "keep their earlier scores: sa.ipynb; sb.ipynb" in capsys.readouterr().out
    assert graded.rows() == before


def test_another_exercise_than_the_one_due(graded):
    graded.grade("in", "--exercise", "1")
    assert set(graded.column("status").values()) == {"wrong_notebook"}


def test_results_are_never_written_among_the_submissions(graded):
    assert "inside the submissions" in graded.refusal("in", "--out", "in/graded")
    assert not (graded.folder / "in/graded").exists()


def test_a_later_releases_folder_is_left_alone(graded):
    (graded.out / "grading.json").write_text('{"format": 4}')
    assert "later release" in graded.refusal("in")


def test_two_corrections_of_one_score_are_refused(graded):
    row = graded.rows()["sb"]
    write_table(graded.out / "grades.csv", [row | {"score": "2"}, row | {"score": "3"}])
    assert "correct one score in two ways" in graded.refusal()
