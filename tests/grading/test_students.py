"""Whose file is whose, in each layout."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mclab.grading.download.files import SubmittedFile
from mclab.grading.download.students import identify
from mclab.grading.times import read_deadline, read_time
from tests.grading.classroom import zipped

EXERCISES = ["03_error_bars", "10_choosing_a_proposal"]
GRADESCOPE = """---
submission_101:
  :submitters:
  - :name: Student 01
    :sid: 00123
    :email: s01@example.org
  - :name: Student 02
    :sid:
    :email: s02@example.org
  :created_at: 2026-10-01 22:29:43.123456000 Z
  :results: !ruby/hash:ActiveSupport::HashWithIndifferentAccess
    score: 0
submission_102:
  :submitters:
  - :name: Student 03
    :sid: '77'
  :created_at: 2026-10-02 01:00:00.000000000 -07:00
"""


def origins(paths):
    files = [SubmittedFile(tuple(path.split("/")), 0, io.BytesIO) for path in paths]
    notebooks = {
        file.parts: "" if "lesson" in file.path else EXERCISES["10_choosing" in file.path]
        for file in files
        if file.path.endswith(".ipynb")
    }
    found = identify(files, notebooks, EXERCISES, "batch")
    return [found.get(file.parts, [None])[0] for file in files]


# Each path's author. Two with one name are told apart after a #, and None is nobody.
LAYOUTS = {
    "Canvas": [
        {"s01_4711_982_03_error_bars.ipynb": "s01", "s02_LATE_4712_983_my work-1.ipynb": "s02"},
        {
            "late/sa_LATE_11_21_a.ipynb": "sa",
            "late/sb_LATE_12_22_a.ipynb": "sb",
            "sa_11_9_a.ipynb": "sa",
        },
        {
            "submissions (1).zip/sa_11_21_a.ipynb": "sa",
            "submissions (1).zip/sb_12_22_a.zip/x/a.ipynb": "sb",
        },
        {
            "stats_101_7_all.zip/sa_11_21_a.ipynb": "sa",
            "stats_101_7_all.zip/sb_12_22_a.ipynb": "sb",
        },
        {"sa_11_21_a.zip/a.ipynb": "sa", "sa_11_21_a.zip/b.ipynb": "sa", "sb_12_22_a.ipynb": "sb"},
        {
            "sa_11_21_a.zip/draft.ipynb": "sa",
            "sa_11_21_a.zip/final.ipynb": "sa",
            "sa_11_21_a.zip/lesson.ipynb": "sa",
        },
        {"sa_11_text.html": "sa", "sa_12_22_a.ipynb": "sa#2", "sb_LATE_13_link.html": "sb"},
        {"anon_x7Gq2_21_a.ipynb": "anon", "LATE_anon_48213_22_a.ipynb": "anon#2"},
        {"sa11_question_5_21_a.ipynb": "sa", "sb12_question_5_22_a.ipynb": "sb"},
        {"_11_21_a.ipynb": "11", "_12_22_a.ipynb": "12", "grades.csv": None},
    ],
    "Moodle": [
        {"Student 01_88_assignsubmission_file_/a.ipynb": "Student 01"},
        {"x.zip/Group A/Student 01_88_assignsubmission_file_a.ipynb": "Student 01"},
        {"S_1_assignsubmission_file/a.ipynb": "S", "S_2_assignsubmission_file/a.ipynb": "S#2"},
        {"S_1_assignsubmission_file/a.ipynb": "S", "S_1_assignsubmission_onlinetext/a.html": "S"},
        {
            "Team 1-S 1_1_assignsubmission_file/a.ipynb": "S 1",
            "Team-2_7_assignsubmission_file/a.ipynb": "Team-2",
        },
    ],
    "Blackboard": [
        {
            "HW_3_1001_attempt_2026-10-01-22-29-43_a.ipynb": "1001",
            "HW_3_1001_attempt_2026-10-01-22-29-43.txt": "1001",
            "HW_3_1001_attempt_2026-10-02-08-00-00_b.ipynb": "1001",
            "HW_3_1002_attempt_2026-10-01-22-29-43_a.ipynb": "1002",
        },
        {
            "x/HW_a_user_Versuch_2026-10-01-22-29-43_a.zip/a.ipynb": "a_user",
            "x/HW_b_user_Versuch_2026-10-01-22-29-43_a.ipynb": "b_user",
        },
        {
            "HW_ua_försök_2026-10-01-22-29-43_a.ipynb": "ua",
            "HW_ub_försök_2026-10-01-22-29-43_a.ipynb": "ub",
        },
    ],
    "Brightspace": [
        {
            "271836-442356 - Student 01 - Dec 5, 2026 1149 AM - a.ipynb": "Student 01",
            "271836-442356 - Student 01 - Dec 6, 2026 949 PM/a - b.ipynb": "Student 01",
            "271837-442356 - Student 01 - 5 déc. 2026 23h49 - a.ipynb": "Student 01#2",
            "9-442356 - Group 2 - Student 03 - Dec 5, 2026 1149 AM - a.ipynb": "Group 2",
            "index.html": None,
        },
    ],
    "GitHub Classroom": [
        {
            "hw-3-submissions/hw-3-user-a/a.ipynb": "user-a",
            "hw-3-submissions/hw-3-ub/x/a.ipynb": "ub",
        },
        {
            "mc-ua/.git": "mc-ua",
            "mc-ua/03_error_bars.ipynb": "mc-ua",
            "mc-ua/lesson.ipynb": "mc-ua",
        },
        {
            "mc-submissions/mc-ua/.git": "ua",
            "mc-submissions/mc-ua/darts.ipynb": "ua",
            "mc-submissions/mc-ua/needles.ipynb": "ua",
        },
        {"mc-10-01-2026-22-29-43/ua/03_error_bars.ipynb": "ua"},
    ],
    "plain folders": [
        {"s1/03_error_bars.ipynb": "s1", "s2/work/exercises/a.ipynb": "s2", "s3/a.pdf": "s3"},
        {"s1/draft.ipynb": "s1", "s1/old/s1 final v2.ipynb": "s1", "s2/a.ipynb": "s2"},
        {
            "s1/draft.ipynb": "s1",
            "s1/final.ipynb": "s1",
            "s2/draft.ipynb": "s2",
            "s2/final.ipynb": "s2",
        },
        {"s1/03_error_bars.ipynb": "s1", "s1/10_choosing_a_proposal.ipynb": "s1"},
        {"week 3/s1/a.ipynb": "s1", "week 3/s2/a.ipynb": "s2", "notes.txt": None},
        {"mc-submissions/mc-mon/s1/a.ipynb": "s1", "mc-submissions/mc-mon/s2/a.ipynb": "s2"},
        {"batch/s1/a.ipynb": "s1"},
        {"Mon/s1/hw.ipynb": "s1", "Mon/s2/hw.ipynb": "s2", "Tue/s3/hw.ipynb": "s3"},
        {
            "Mon/s1/hw.ipynb": "s1",
            "Mon/s2/hw.pdf": "s2",
            "Tue/s3/hw.ipynb": "s3",
            "Tue/s4/hw.ipynb": "s4",
        },
        {
            "section A/s1/hw.ipynb": "s1",
            "section B/s1/hw.ipynb": "s1#2",
            "late/s2.zip/hw.ipynb": "s2",
        },
        {"s1.zip/hw.ipynb": "s1", "s1/hw.ipynb": "s1", "s2.zip/hw.ipynb": "s2"},
        {"x/submission_1/hw.ipynb": "submission_1", "x/submission_2/hw.ipynb": "submission_2"},
        {"x/1001/hw.ipynb": "1001", "x/1002/hw.ipynb": "1002"},
        {"x/1/hw.ipynb": "1", "x/2/hw.ipynb": "2"},
        {"stats_101_7_hw/s1/hw.ipynb": "s1", "stats_101_7_hw/s2/hw.ipynb": "s2"},
        {"One, S (s1)/Submission attachment(s)/hw.ipynb": "One, S (s1)"},
    ],
    "plain files": [
        {
            "week 3/s1.ipynb": "s1",
            "week 3/s2.ipynb": "s2",
            "week 3/s2.pdf": "s2",
            "week 3/s3.pdf": "s3",
        },
        {"Mon/s1.ipynb": "s1", "Mon/s2.ipynb": "s2", "Tue/s3.ipynb": "s3"},
        {"s_1_10_choosing_a_proposal.ipynb": "s_1", "03_error_bars - s_1 (1).ipynb": "s_1"},
        {"03_error_bars.ipynb": "03_error_bars", "03_error_bars(1).ipynb": "03_error_bars(1)"},
        {"x/hw.ipynb": "x/hw", "x/hw (1).ipynb": "x/hw (1)", "x/hw - Copy.ipynb": "x/hw - Copy"},
        {"x/hw.ipynb": "x/hw", "x/hw (1).ipynb": "x/hw (1)"},
        {"x/hw1.ipynb": "x/hw1", "x/hw2.ipynb": "x/hw2", "x/hw3.ipynb": "x/hw3"},
        {"darts.ipynb": "darts", "darts (1).ipynb": "darts#2"},
        {"hw_3_1_sa.ipynb": "hw_3_1_sa", "hw_3_1_sb.ipynb": "hw_3_1_sb"},
        {"stats_101_7_sa.ipynb": "stats_101_7_sa", "stats_101_7_sb.ipynb": "stats_101_7_sb"},
        {"sa_2026_10_01.ipynb": "sa_2026_10_01", "sb_2026_10_01.ipynb": "sb_2026_10_01"},
    ],
}


@pytest.mark.parametrize(
    ("layout", "owners"), [(layout, owners) for layout in LAYOUTS for owners in LAYOUTS[layout]]
)
def test_whose_file_it_is(layout, owners):
    found = origins(owners)
    assert [o and o.name for o in found] == [o and o.partition("#")[0] for o in owners.values()]
    assert {origin.layout for origin in found if origin} == {layout}
    pairs = {(o.author, owner) for o, owner in zip(found, owners.values(), strict=True) if o}
    assert len(pairs) == len(dict(pairs)) == len({owner for _, owner in pairs})


FORMS = [
    "{s}_{n}_9{n}_{f}",
    "{s}_{n}_assignsubmission_file/{f}",
    "HW 3_{n}_attempt_2026-10-01-22-29-43_{f}",
    "{n}-5 - {s} - Dec 5, 2026 1149 AM - {f}",
    "{s}/{f}",
    "{s}.zip/work/{f}",
    "{s} {f}",
    "{n}/{f}",
    "submission_{n}/{f}",
    "mc-{s}/{f}",
]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.lists(st.sampled_from(["late", "Mon", "x.zip", "hw3", "A", "2026"]), max_size=3),
            st.sampled_from(FORMS),
            st.sampled_from(["hw.ipynb", "03_error_bars.ipynb", "final (1).ipynb", "darts.ipynb"]),
        ),
        max_size=6,
    )
)
def test_different_students_never_share_a_row(students):
    paths = [
        "/".join([*folders, form.format(s=f"student{'abcdef'[n]}", n=101 + n, f=file)])
        for n, (folders, form, file) in enumerate(students)
    ]
    assert len({origin.author for origin in origins(paths)}) == len(paths)


def test_files_from_mail_each_get_a_row_and_the_summary_says_so(course):
    course.hand_in({"sums.ipynb": 3, "sums(1).ipynb": 1, "sums(2).ipynb": 2})
    assert "Layout recognised: plain files (3 students)" in course.grade("in")
    assert course.column("score") == {"sums": "3", "sums(1)": "1", "sums(2)": "2"}
    assert set(course.column("status").values()) == {"unknown_author"}


def test_the_latest_attempt_counts_though_it_is_worse(course):
    stem = "HW_3_1001_attempt_2026-10-0{}-22-29-43"
    receipt = "Name: Student 01 (1001)\nAssignment: HW_3\n"
    files = {f"{stem.format(1)}_a.ipynb": 3, f"{stem.format(2)}_a.ipynb": 1}
    course.hand_in(files | {f"{stem.format(day)}.txt": receipt for day in (1, 2)}, "gradebook.zip")
    assert "Blackboard (1 student)" in course.grade("gradebook.zip", "--due", "2026-10-02 22:00")
    (row,) = course.rows().values()
    assert (row["student"], row["student_id"], row["score"]) == ("Student 01", "1001", "1")
    assert "The latest attempt counts (2026-10-02 22:29:43)" in row["detail"]
    assert row["late"] == "yes" and "Late by 29 min" in row["detail"]


def test_gradescope_names_its_groups_which_are_marked_once(course):
    files = {
        "submission_101/a.ipynb": course.notebook(3),
        "submission_102/a.ipynb": course.notebook(1),
    }
    course.hand_in({"export.zip": zipped(files | {"submission_metadata.yml": GRADESCOPE})})
    assert "Gradescope (3 students)" in course.grade("in", "--due", "2026-10-02 00:59 -07:00")
    assert course.column("student_id") == {
        "Student 01": "00123",
        "Student 02": "",
        "Student 03": "77",
    }
    assert list(course.column("late").values()) == ["", "", "yes"]
    course.edit("marks.csv", "Student 01 & Student 02", mark="2")
    course.grade()
    assert list(course.column("total").values()) == ["5", "5", ""]


def test_lateness_comes_from_the_platforms_flag(course):
    course.hand_in({"sa_LATE_11_21_a.ipynb": 3, "sb_12_22_a.ipynb": 3, "sc.ipynb": 3})
    assert "cannot be applied to 1 submission" in course.grade("in", "--due", "2026-10-01")
    assert course.column("late") == {"sa": "yes", "sb": "", "sc": "unknown"}
    assert "is not a day and a time" in course.refusal("--due", "01/02/2026 12:00")


def test_a_folder_that_is_split_in_doubt_says_so(course):
    course.hand_in({"s1/sums.ipynb": 3, "s1/scratch.ipynb": 1, "s2/sums.ipynb": 2})
    course.grade("in")
    statuses = {"s1/sums": "unknown_author", "s2": "graded", "scratch": "unknown_author"}
    assert course.column("status") == statuses


@pytest.mark.parametrize(
    "files",
    [
        ["hw", "hw (1)"],
        ["03_error_bars", "03_error_bars-1"],
        ["hw", "homework", "Untitled"],
        ["darts", "darts (1)"],
        ["hw", "hw v2", "final"],
        ["hw v2", "hw v2 (1)"],
    ],
)
def test_a_section_of_mail_is_no_student_whatever_its_neighbours_hold(files):
    paths = [*(f"north/{file}.ipynb" for file in files), "south/hw.ipynb", "east/hw.ipynb"]
    assert len({origin.author for origin in origins(paths)}) == len(paths)


def test_the_roster_can_show_that_a_folder_of_copies_is_one_students(course):
    course.hand_in({"sa/hw.ipynb": 1, "sa/hw (1).ipynb": 3, "sb/hw.ipynb": 2})
    course.grade("in")
    assert course.column("score") == {"sa/hw": "1", "sa/hw (1)": "3", "sb": "2"}
    course.hand_in({"roster.csv": "name,Homework\nsa,\nsb,\n"}, ".")
    assert "Also handed in: sa/hw.ipynb (score 1)" in course.grade("--roster", "roster.csv")
    assert course.column("score") == {"sa": "3", "sb": "2"}


def test_lessons_beside_the_exercise_make_no_rows(course):
    lesson = '{"cells": [{"cell_type": "code", "source": "1"}]}'
    course.hand_in({"s1/work/exercises/sums.ipynb": 2, "s1/work/darts.ipynb": lesson})
    course.grade("in")
    assert course.column("status") == {"s1": "graded"}


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("Dec 5, 2026 1249 AM", "2026-12-05 00:49:00"),
        ("Dec 5, 2026 1249 PM", "2026-12-05 12:49:00"),
        ("Sept. 5, 2026 949 p.m.", "2026-09-05 21:49:00"),
        ("Thursday, 1 October 2026, 10:29 PM", "2026-10-01 22:29:00"),
        ("Donnerstag, 1. Oktober 2026, 22:29", "2026-10-01 22:29:00"),
        ("martes, 6 de octubre de 2026, 22:29", "2026-10-06 22:29:00"),
        ("01.10.2026 22:29", "2026-10-01 22:29:00"),
        ("2026年10月1日 22:29", "2026-10-01 22:29:00"),
        ("2026-10-01-22-29-43", "2026-10-01 22:29:43"),
        ("2026-10-01T22:29-05:00", "2026-10-01 22:29:00-05:00"),
        ("2026-10-01 22:29:43 -0700", "2026-10-01 22:29:43-07:00"),
        ("2026-10-01 22:29:43 UTC", "2026-10-01 22:29:43+00:00"),
        ("01/02/2026 10:00", "None"),
        ("2026-02-30 10:00", "None"),
        ("-", "None"),
    ],
)
def test_times(text, moment):
    assert str(read_time(text)) == moment


def test_a_deadline_lasts_to_the_end_of_its_day_or_minute():
    assert str(read_deadline("2026-10-01")) == "2026-10-01 23:59:59"
    assert str(read_deadline("2026-10-01 17:00")) == "2026-10-01 17:00:59"
    assert str(read_deadline("2026-10-01 17:00:00")) == "2026-10-01 17:00:00"
