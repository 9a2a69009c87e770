"""Files that earlier releases wrote still open. Never regenerate the fixtures."""

import json
import shutil
from pathlib import Path

import pytest

from mclab.course.checks import catalogue
from mclab.grading import masters as masters_module
from mclab.grading.reading import parse, recognise
from mclab.grading.records.desk import read_answers, save_mark
from mclab.grading.records.record import Record
from tests.grading.classroom import answered, mclab, saved, table, write_table

FIXTURES = Path(__file__).parents[1] / "fixtures"
FORMAT_1 = FIXTURES / "grading_format_1"
# Since it was written, student02's score has been corrected and student01's mark changed. The
# release that wrote it took the two students in the folder "late" for one.
CLASS = FIXTURES / "grading_format_1_class"


def test_a_first_release_hand_out_is_regraded_with_its_marks(tmp_path):
    out = shutil.copytree(FORMAT_1 / "graded", tmp_path / "graded")
    (before,) = table(out / "grades.csv")
    assert mclab("grade", FORMAT_1 / "submissions", "--out", out) == 0
    (after,) = table(out / "grades.csv")
    assert (after["score"], after["max_score"], after["total"]) == ("8", "10", "10.5")
    assert list(after.items())[: len(before)] == list(before.items())
    assert '"seed": "first-release"' in (out / "grading.json").read_text()


def test_a_first_release_class_opens_whole_without_its_submissions(course):
    shutil.copytree(CLASS / "graded", course.out)
    pages = set(course.out.glob("feedback/*"))
    course.hand_in({"student06_LATE_16_27_sums.ipynb": 1})
    course.grade("in")
    assert "student05_LATE_15_26_sums.ipynb is another student's" in course.column("detail")["late"]
    totals = {"late": "5", "student01": "6", "student02": "4.5", "student03": "", "student06": ""}
    assert course.column("total") == totals
    assert course.column("status")["student02"] == "duplicate"
    assert pages < set(course.out.glob("feedback/*"))
    for words in ("That is the square.", "return x * x", "an override", "<math"):
        assert words in course.page("student02")
    assert "Très bien." in course.page("student01")


@pytest.mark.parametrize("opened_first", [False, True])
def test_grading_a_first_release_class_again_parts_the_merged_students(course, opened_first):
    shutil.copytree(CLASS / "graded", course.out)
    if opened_first:
        course.grade()
    course.grade(CLASS / "submissions.zip")
    assert list(course.column("total").values()) == ["6", "4.5", "", "5", ""]
    assert list(course.column("score").items())[3:] == [("student04", "3"), ("student05", "1")]
    assert not list(course.out.glob("feedback/late*"))


def test_a_first_release_sheet_that_was_sorted_without_its_keys_is_refused(course):
    shutil.copytree(CLASS / "graded", course.out)
    keys = course.column("key", "marks.csv")
    course.edit("marks.csv", "student01", key=keys["student02"])
    course.edit("marks.csv", "student02", key=keys["student01"])
    assert "the key and the student disagree" in course.refusal()


def test_a_first_release_folder_that_lost_its_marks_gives_no_totals(course):
    shutil.copytree(CLASS / "graded", course.out)
    (course.out / "marks.csv").unlink()
    course.grade()
    assert set(course.column("total").values()) == {""}


def test_a_folder_of_format_2_opens_and_gives_the_same_tables(course):
    folder = FIXTURES / "grading_format_2"
    shutil.copytree(folder, course.out)
    for name in ("grades.csv", "marks.csv", "upload.csv"):
        (course.out / name).unlink()
    course.grade()
    for name in ("grades.csv", "marks.csv"):
        for before, after in zip(table(folder / name), table(course.out / name), strict=True):
            assert (before | {"key": after["key"]}).items() <= after.items()
    before = {row["Username"]: row for row in table(folder / "upload.csv")}
    after = table(course.out / "upload.csv")
    assert len(after) == 4 and all(row.items() <= before[row["Username"]].items() for row in after)


def test_a_folder_of_format_3_opens_without_its_course_and_gives_the_same_tables(course):
    folder = FIXTURES / "grading_format_3"
    shutil.copytree(folder, course.out, ignore=shutil.ignore_patterns("grades.csv", "marks.csv"))
    assert "The course has left" in course.grade()
    for name in ("grades.csv", "marks.csv", "upload.csv"):
        for before, after in zip(table(folder / name), table(course.out / name), strict=True):
            assert {(c, text) for c, text in before.items() if c != "key"} <= after.items()
    assert list(course.column("total").values()) == ["", "4.9", "3.9", "4.4", "2.4", "2.4"]
    assert "<math" in course.page("Student Four")


def test_a_format_2_column_of_the_instructors_own_is_not_taken_for_a_late_rule(course):
    shutil.copytree(FIXTURES / "grading_format_2", course.out)
    totals = course.column("total")
    course.edit("grades.csv", "Student One", penalty="1", extension="asked by mail")
    assert "yours is now own_penalty" in course.grade()
    course.grade()
    row = course.rows()["Student One"]
    assert (row["own_penalty"], row["own_extension"], row["penalty"]) == ("1", "asked by mail", "")
    assert course.column("total") == totals


def test_a_format_2_record_keeps_the_instructors_own_columns_apart():
    stored = json.loads((FIXTURES / "grading_format_2/grading.json").read_bytes())
    for correction in stored["corrections"].values():
        correction["columns"] = {"excused": "no note"}
    (correction,) = Record.from_json(stored).corrections.values()
    assert correction.columns == {"own_excused": "no note"}


def test_a_format_2_entry_follows_its_student_to_a_new_roster(course):
    shutil.copytree(FIXTURES / "grading_format_2", course.out)
    course.edit("grades.csv", "Student Five", score="0")
    rows = table(course.out / "roster/gradebook.csv")
    write_table(course.folder / "new.csv", [{"ID": f"900{n}"} | r for n, r in enumerate(rows)])
    course.grade("--roster", "new.csv")
    assert course.column("total")["Student Five"] == "0"


@pytest.mark.parametrize("folder", [CLASS / "graded", FIXTURES / "grading_format_2"])
def test_an_earlier_folder_takes_a_mark_from_the_page_and_a_late_rule(course, folder):
    shutil.copytree(folder, course.out)
    answers = read_answers(course.out)
    save_mark(course.out, answers[0].key, 0.5, "", answers[0].mark.revision)
    assert json.loads((course.out / "grading.json").read_bytes())["format"] == 3
    course.grade("--late-penalty", "50", "--late-cap", "50")
    marks = [row.mark.points for row in read_answers(course.out)]
    assert marks == [0.5, *(row.mark.points for row in answers[1:])]
    late = [row for row in course.rows().values() if row["late"] == "yes"]
    assert late and {row["penalty"] for row in late} == {"3"}
    assert any("score set to" in text for text in course.column("override").values())


def test_a_retired_version_is_graded_by_its_own_checks(tmp_path, monkeypatch, source):
    name = "01_averages_that_converge"
    (tmp_path / "v0").mkdir()
    for path in source.glob("sums*"):
        text = path.read_text().replace("sums", name).replace("version=1", "version=0")
        (tmp_path / "v0" / path.name.replace("sums", name)).write_text(text)
    monkeypatch.setattr(catalogue, "RETIRED", tmp_path)
    monkeypatch.setattr(masters_module, "RETIRED", tmp_path)
    masters = masters_module.Masters()
    submitted = parse(saved(answered(masters.get(name, 0).blank)), masters)
    assert list(recognise(submitted, masters).exercises.problems) == ["double", "triple"]
    assert "double" not in masters.get(name).exercises.problems
