"""The late rule, extensions and excuses, from flags, grades.csv and course.toml."""

from dataclasses import replace

import pytest

from mclab.course.checks import ExerciseSet
from tests.grading.classroom import mclab, table

RULE = ("--due", "2026-10-01 23:59", "--late-penalty", "10", "--late-cap", "25", "--grace", "15")
TIMES = {"ua": "01-23-59-59", "ub": "02-00-14-00", "uc": "02-00-16-00", "ud": "03-00-16-00"}
TIMES |= {"ue": "09-00-00-00"}
DESCRIPTION = """lessons = ["01"]
[grading]
roster = "class.csv"
late = { percent_per_day = 10 }
[assignments.hw1]
title = "Homework 1"
problems = ["01"]
"""


def attempt(user, time):
    return f"Q_{user}_attempt_2026-10-{time}_a.ipynb"


@pytest.fixture
def late(course):
    course.hand_in({attempt(user, time): 1 for user, time in TIMES.items()})
    course.hand_in({"class.csv": "Username\n" + "\n".join([*TIMES, "uf"])}, ".")
    course.grade("in", "--roster", "class.csv", *RULE)
    course.mark_all("3")
    course.grade()
    return course


def totals(course):
    return list(course.column("total").values())


def test_each_day_begun_after_the_grace_time_costs_its_share_up_to_the_cap(late):
    assert totals(late) == ["4", "4", "3.4", "2.8", "2.5", ""]
    assert list(late.column("days_late").values()) == ["", "", "1", "2", "7", ""]
    assert late.column("late")["ub"] == ""
    assert [row["Grade"] for row in table(late.out / "upload.csv")] == totals(late)
    assert "Total: 1 + 3 − 1.2 = <b>2.8 of 6</b>" in late.page("ud")
    assert "7 days at 10% of 6 points a day, up to 25%" in late.page("ue")


def test_the_rule_applies_after_a_regrade_a_correction_and_a_change_of_rule(late):
    late.hand_in({attempt("uc", TIMES["uc"]): 3})
    late.edit("grades.csv", "ud", score="2")
    late.grade("in")
    assert totals(late)[2:4] == ["5.4", "3.8"]
    late.grade("--late-penalty", "100", "--late-cap", "100")
    assert totals(late) == ["4", "4", "0", "0", "0", ""]


@pytest.mark.parametrize(
    ("cells", "total"),
    [
        ({"extension": "1"}, "3.4"),
        ({"extension": "2026-10-03"}, "4"),
        ({"extension": "3 Oct 2026 00:00"}, "3.4"),
        *(
            ({"extension": day}, "3.4")
            for day in ("10/2/2026", "02/10/26", "2.10.2026", "2 Oct 2026")
        ),
        ({"late": ""}, "4"),
        ({"days_late": ""}, "4"),
        ({"days_late": "1"}, "3.4"),
        ({"penalty": "0.5"}, "3.5"),
        ({"total": "3"}, "3"),
    ],
)
def test_an_entry_for_one_student_lasts(late, cells, total):
    late.edit("grades.csv", "ud", **cells)
    for words in (["in"], []):
        late.grade(*words)
        assert totals(late) == ["4", "4", "3.4", total, "2.5", ""]


@pytest.mark.parametrize(
    ("column", "entry", "undone"),
    [("late", "", "yes"), ("days_late", "0", ""), ("extension", "5", ""), ("excused", "yes", "")],
)
def test_an_entry_can_be_undone(late, column, entry, undone):
    before = late.rows()["ud"]
    for text in (entry, undone):
        late.edit("grades.csv", "ud", **{column: text})
        late.grade()
        assert (late.rows()["ud"] == before) == (text == undone)


def test_an_extension_given_before_the_work_comes_applies_to_it(late):
    late.edit("grades.csv", "uf", extension="2026-10-04")
    late.grade()
    late.edit("grades.csv", "uf", extension="10/4/26 23:59")  # As Excel saves it.
    late.hand_in({attempt("uf", "05-12-00-00"): 3}, "late")
    late.grade("late")
    assert late.column("days_late")["uf"] == "1"
    assert "extended to 2026-10-04 23:59" in late.page("uf")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"extension": "10/11/26"}, "row 2: the extension '10/11/26' could be either of two days"),
        ({"extension": "2026-10-04 5pm"}, "is not a day or a number of days"),
        ({"days_late": "two"}, "row 2: days_late is 'two'"),
        ({"late": "2"}, "type a number of days in days_late"),
        ({"excused": "ill"}, "Put yes"),
    ],
)
def test_a_bad_entry_is_refused(late, cells, message):
    late.edit("grades.csv", "ua", **cells)
    assert message in late.refusal()


def test_a_lost_record_costs_no_penalty_or_extension(late):
    late.edit("grades.csv", "ud", extension="1")
    late.grade()
    before = totals(late)
    (late.out / "grading.json").unlink()
    late.grade("--roster", "class.csv", *RULE)
    assert totals(late) == before and set(late.column("override").values()) == {""}


def test_canvas_gives_no_time_so_a_late_grade_waits_and_an_excuse_is_uploaded(course):
    course.hand_in({"sa_LATE_101_901_a.ipynb": 3})
    course.hand_in({"class.csv": "Student,ID,SIS User ID,Q (1)\nsa,101,,\nsb,102,,\n"}, ".")
    course.grade("in", "--roster", "class.csv", *RULE)
    course.mark_all("3")
    course.edit("grades.csv", "sb", excused="yes")
    assert "Late by an unknown time; enter days_late in grades.csv: sa." in course.grade()
    assert [row["Q (1)"] for row in table(course.out / "upload.csv")] == ["EX"]
    course.edit("grades.csv", "sa", days_late="2")
    course.grade()
    assert [row["Q (1)"] for row in table(course.out / "upload.csv")] == ["4.8", "EX"]


@pytest.mark.parametrize("settled", [{"confirmed": "yes"}, {"total": "5"}, {"total": ""}])
def test_an_override_does_not_hide_a_regrade_in_silence(late, monkeypatch, settled):
    late.edit("grades.csv", "ua", total="3", confirmed="yes")
    judge = ExerciseSet.judge
    monkeypatch.setattr(ExerciseSet, "judge", lambda *args: replace(judge(*args), status="passed"))
    warning = "You set total to 3 in place of 4, but it would now be 6."
    assert warning in late.grade("in", "--seed", "another") and warning in late.grade()
    late.edit("grades.csv", "ua", **settled)
    assert "You set total" not in late.grade() + late.grade()


def describe(course, more):
    course.hand_in({"course.toml": DESCRIPTION + more}, ".")


@pytest.fixture
def described(course, masters, monkeypatch):
    """A course whose assignment hw1 is the tests' own small exercise."""
    monkeypatch.setattr("mclab.grading.batch._masters", lambda *args: (masters, ["sums"]))
    course.hand_in({attempt(user, TIMES[user]): 3 for user in ("uc", "ud", "ue")})
    header = "Username,Quiz [Total Pts: 9 Score] |1,Homework 1 [Total Pts: 60 Score] |2\n"
    course.hand_in({"class.csv": header + "uc,,\nud,,\nue,,\n"}, ".")
    return course


def test_an_assignment_takes_its_settings_from_the_course(described):
    describe(described, 'due = 2026-10-01\nextensions = { ud = 1, ux = 2 }\nexcused = ["ue"]')
    assert mclab("grade", "in", "--assignment", "hw1") == 0
    described.out = described.folder / "graded/hw1"
    described.mark_all("3")
    summary = described.grade("--out", "graded/hw1")
    assert "'ux', who is no one student" in summary and "in the gradebook itself: ue" in summary
    assert (described.out / "upload.csv").read_text().splitlines()[1:] == ["uc,54", "ud,54"]


def test_the_flag_or_the_entry_that_changed_last_holds(described):
    describe(described, 'due = "2026-10-02"')
    for words, days in [(["in", "--assignment", "hw1"], "7"), (["--due", "2026-10-07"], "2")]:
        described.grade(*words)
        described.grade()
        assert described.column("days_late")["ue"] == days
    describe(described, 'due = "2026-10-05"')
    (described.folder / "class.csv").unlink()
    described.grade()
    assert described.column("days_late")["ue"] == "4"


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('due = "Friday"', "assignments.hw1: 'Friday' is not a day and a time"),
        ('extensions = { ud = "soon" }', "assignments.hw1: the extension 'soon'"),
        ("extensions = { u.d = 1 }", "in quotes"),
        ("late = { percent_per_day = 110 }", "from 0 to 100"),
    ],
)
def test_a_slip_in_the_description_is_named(described, entry, message):
    describe(described, entry)
    assert message in described.refusal("in", "--assignment", "hw1")


def test_an_assignment_never_takes_another_ones_column_or_folder(described):
    describe(described, '[assignments.hw2]\nproblems = ["02"]')
    described.grade("in", "--assignment", "hw1")
    assert "out is for hw1" in described.refusal("in", "--assignment", "hw2")
    described.hand_in({"class.csv": "Username,Homework 1 [Total Pts: 9 Score] |1\nuc,\n"}, ".")
    message = described.refusal("in", "--assignment", "hw2", "--out", "other")
    assert "no columns called 'hw2'" in message
