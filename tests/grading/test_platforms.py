"""An upload changes only its own assignment, and no two groups or students merge."""

import pytest

from tests.grading.classroom import table
from tests.grading.test_gradebook import graded, uploaded

CANVAS = "Student,ID,SIS User ID,SIS Login ID,Section,Group,Email,Quiz (7),Lab (8),Override Score\n"
CANVAS += "Points Possible,,,,,,,10,6,\n"


def upload(course, name="upload.csv"):
    return (course.out / name).read_text(encoding="utf-8")


def test_canvas_is_sent_no_cell_that_could_erase_a_grade_or_make_a_column(course):
    roster = CANVAS + "Sa One,101,,ua,A,Lab 1,a@x.org,,,\nSb Two,102,,ub,A,Lab 1,b@x.org,9,,80\n"
    roster += "Sc Three,103,,uc,A,Lab 2,c@x.org,,1,\n"
    graded(course, {"lab1_LATE_102_98214_hw.ipynb": 1}, roster, "--column", "Lab")
    assert upload(course) == (
        "Student,ID,SIS User ID,SIS Login ID,Section,Lab (8)\nPoints Possible,,,,,6\n"
        "Sa One,101,,ua,A,4\nSb Two,102,,ub,A,4\n"
    )
    assert course.column("late") == {"Sa One": "yes", "Sb Two": "yes", "Sc Three": ""}


def test_canvas_groups_whose_names_run_together_are_told_apart_by_their_members(course):
    roster = CANVAS + "".join(
        f"S{n},10{n},,u{n},A,Lab {group},,,,\n" for n, group in enumerate([1.11, 1.11, 11.1, 11.1])
    )
    files = {"lab111_100_901_hw.ipynb": 3, "lab111_103_902_hw.ipynb": 0}
    graded(course, files, roster, "--column", "Lab")
    assert uploaded(course, "ID", "Lab (8)") == {"": "6", "100": "6", "101": "6"} | {
        "102": "3",
        "103": "3",
    }


@pytest.mark.parametrize(
    ("modified", "comments", "earlier"),
    [
        ("Last modified (grade)", "Feedback comments", '"Friday, 2 October 2026, 1:59 AM"'),
        ("Viimeksi muokattu (arvosana)", "Palaute", '"perjantai 2. lokakuuta 2026, 01.59"'),
    ],
)
def test_moodle_takes_a_second_upload_and_keeps_its_comments(course, modified, comments, earlier):
    roster = f"Identifier,Full name,Grade,Maximum Grade,Palautus,{modified},{comments}\n"
    roster += f"Participant 1,Sa One,2.00,6.00,{earlier},{earlier},Seen.\n"
    roster += "Participant 2,Sb Two,,6.00,-,-,\n"
    graded(course, {"Sa One_1_assignsubmission_file/a.ipynb": 3}, roster)
    assert upload(course) == (
        f"Identifier,Full name,Grade,Maximum Grade,{modified}\n"
        'Participant 1,Sa One,6,6.00,"Friday, 1 January 2038, 12:00 AM"\n'
    )


def test_blackboards_tabs_keep_their_suffix_and_an_older_upload_goes(course):
    header = "Last Name\tFirst Name\tUsername\t{}Q [Total Pts: 6 Score] |1{}\n"
    roster = header.format("Email\tLast Access\t", "\tR [Total Pts: 9 Score] |2\tTutor")
    course.hand_in({"gc.xls": (roster + "One\tS\tua\ta@x.org\t\t\t5\tT\n").encode("utf-16")}, ".")
    course.hand_in({"upload.csv": "of an earlier run"}, "out")
    course.hand_in({"Q_ua_attempt_2026-10-01-22-29-43_a.ipynb": 3})
    course.grade("in", "--roster", "gc.xls", "--column", "Q")
    course.mark_all("3")
    assert "upload.xls has 1 grade" in course.grade()
    sent = (course.out / "upload.xls").read_text("utf-16")
    assert sent == header.format("", "") + "One\tS\tua\t6\n"
    assert not (course.out / "upload.csv").exists()


@pytest.mark.parametrize(
    "groups",
    [("Group 1.11", "Group 11.1"), ("1-23", "12-3"), ("Team A+", "Team A-"), ("G 1 2", "G 12")],
)
@pytest.mark.parametrize("heading", ["Group", "Ryhmä"])
def test_groups_with_like_names_do_not_merge(course, groups, heading):
    roster = f"Name,{heading}\n" + "".join(f"s{'abcd'[n]},{groups[n // 2]}\n" for n in range(4))
    files = {f"{name}_{n}_assignsubmission_file/a.ipynb": 3 * n for n, name in enumerate(groups)}
    graded(course, files, roster)
    assert uploaded(course) == {"sa": "3", "sb": "3", "sc": "6", "sd": "6"}


@pytest.mark.parametrize(
    ("heading", "cell", "name"), [("Section", "Lab 1", "lab1"), ("Quiz", "1", "1")]
)
def test_a_section_or_a_score_is_not_taken_for_a_group(course, heading, cell, name):
    roster = f"Student,ID,SIS User ID,{heading},Q (1)\nsa,101,,{cell},\nsb,102,,{cell},\n"
    graded(course, {f"{name}_101_901_a.ipynb": 3}, roster)
    assert uploaded(course, "ID", "Q (1)") == {"101": "6"}


def test_two_groups_of_one_name_are_not_guessed_and_can_be_told_apart(course):
    files = {f"Red_{n}_assignsubmission_file/a.ipynb": n for n in (1, 3)}
    summary = graded(course, files, "Name,Group\nsa,Red\nsb,Red\nsc,Red\nsd,Red\n")
    assert "has 0 grades" in summary and "Another group has this name" in summary
    course.edit("grades.csv", "Red (1)", roster="sa; sb")
    course.edit("grades.csv", "Red (3)", roster="sc; sd")
    course.grade()
    course.grade()
    assert uploaded(course) == {"sa": "4", "sb": "4", "sc": "6", "sd": "6"}


def test_students_with_like_numbers_do_not_merge(course):
    graded(course, {"student 1-12.ipynb": 3, "student 11-2.ipynb": 0}, "Name\nstudent 11-2\n")
    assert uploaded(course) == {"student 11-2": "3"}


def test_moodles_default_group_has_no_id(course):
    files = {
        "Default group_assignsubmission_file/a.ipynb": 1,
        "Red_4_assignsubmission_file/a.ipynb": 3,
    }
    graded(course, files, "Name,Group\nsa,Default group\nsb,Default group\nsc,Red\n")
    assert uploaded(course) == {"sa": "4", "sb": "4", "sc": "6"}


@pytest.mark.parametrize("ending", ["_hw - final.ipynb", "/hw.ipynb"])
def test_brightspace_may_put_the_student_number_first(course, ending):
    name = "271836-442356 - A00123451_Student_One_Dec {}, 2026 1149 AM" + ending
    roster = "OrgDefinedId,Q Points Grade <Numeric MaxPoints:6>,End\n#A00123451,,#\n#A00123452,,#\n"
    graded(course, {name.format(5): 3, name.format(10): 1}, roster)
    (row,) = table(course.out / "upload.csv")
    assert list(row.values()) == ["#A00123451", "4", "#"]
    assert course.rows()["Student One"]["submitted"] == "2026-12-10 11:49:00"


@pytest.mark.parametrize(
    ("file", "roster", "cause"),
    [
        (
            "1-5 - Student One - Dec 5, 2026 1149 AM - a.ipynb",
            "OrgDefinedId,Q Points Grade <Numeric MaxPoints:6>,End\n#71,,#\n",
            "Export the roster again with first and last names",
        ),
        (
            "anon_48213_901_a.ipynb",
            "Student,ID,SIS User ID,Q (1)\nS,48213,,\n",
            "refuses an upload",
        ),
    ],
)
def test_why_nobody_fits_is_said(course, file, roster, cause):
    summary = graded(course, {file: 3}, roster)
    assert "has 0 grades" in summary and cause in summary


def test_ids_that_a_spreadsheet_took_for_numbers(course):
    roster = "Student,ID,SIS User ID,Q (1)\nSa One,101.0,{},\n"
    graded(course, {"onesa_101_901_a.ipynb": 3}, roster.format("7.00"))
    assert upload(course) == "Student,ID,SIS User ID,Q (1)\nSa One,101,7,6\n"
    course.hand_in({"roster.csv": roster.format("2.02601E+11")}, ".")
    assert "row 2: a spreadsheet has rounded an id" in course.refusal("--roster", "roster.csv")


@pytest.mark.parametrize(
    "again",
    [
        "Email,Name,ID\nb@x.org,Sb Two,7002\na@x.org,Sa One,7001\n",
        'Email,Name\na@x.org,"One, Sa"\nb@x.org,"Two, Sb"\n',
        "ID,Name\n7001,Sa One\n7002,Sb Two-Three\n",
        "Name\nSa One\nSb Two\n",
    ],
)
def test_an_entry_follows_its_student_to_another_roster(course, again):
    graded(course, {"Sa One.ipynb": 3}, "ID,Name,Email\n7001,Sa One,a@x.org\n7002,Sb Two,b@x.org\n")
    course.edit("grades.csv", "Sb Two", score="0")
    course.hand_in({"again.csv": again}, ".")
    course.grade("--roster", "again.csv")
    assert list(course.column("total").values()) == ["6", "0"]


def test_an_entry_does_not_pass_to_a_namesake(course):
    graded(course, {"Sa One.ipynb": 3}, "ID,Name\n7001,Sa One\n7002,Sb Two\n")
    course.edit("grades.csv", "Sb Two", score="0")
    course.hand_in({"again.csv": "ID,Name\n7001,Sa One\n7003,Sb Two\n"}, ".")
    course.grade("--roster", "again.csv")
    assert course.column("total") == {"Sa One": "6", "Sb Two": ""}


@pytest.mark.parametrize(("name", "saved"), [("O’Sa", "O'Sa"), ("O'Sa", "O’Sa"), ("S–a", "S-a")])
def test_a_spreadsheet_may_curl_or_straighten_a_name(course, name, saved):
    course.hand_in({f"{name}.ipynb": 1})
    course.grade("in")
    course.edit("marks.csv", name, student=saved, mark="2")
    course.edit("grades.csv", name, student=saved, score="2")
    course.grade()
    assert course.column("total") == {name: "4"}
