"""From each platform's gradebook export to the file that goes back to it."""

# ruff: noqa: E501  (an export's lines are kept whole)

import shutil
from dataclasses import replace

import openpyxl
import pytest

from mclab.grading.running import Runner
from mclab.grading.status import Status
from tests.grading.classroom import table

# Each has three students: one earns 6 of 6, one earns 4, and one hands in nothing. The first two
# grades go where the braces are.
PLATFORMS = {
    "Canvas": (
        ["onestudent_11_21_a.ipynb", "twostudent_LATE_12_22_a.ipynb"],
        "Student,ID,SIS User ID,SIS Login ID,Section,Quiz 1 (78),Quiz 10 (79),Current Score\n"
        ",,,,,Manual Posting,,\n"
        "    Points Possible,,,,,30.00,5.00,(read only)\n"
        '"One, Student",11,0012,u1,A,{},4.50,90\n'
        '"Twö, Student",12,0011,u2,A,{},,\n'
        '"Three, Student",13,0013,u3,A,,EX,\n'
        '"Student, Test",14,,5f2a,A,,,\n',
        "quiz 1",
        ("30", "20"),
    ),
    "Canvas, with its columns moved and a row added": (
        ["onestudent_11_21_a.ipynb", "twostudent_LATE_12_22_a.ipynb"],
        "Quiz (78),SIS User ID,ID,Student\n3,,,Points Possible\n{},12,11,Student One\n"
        "{},11,12,Student Twö\n,13,13,Student Three\n2.5,,,Average\n",
        "Quiz",
        ("3", "2"),
    ),
    "Canvas in French": (
        ["onestudent_11_21_a.ipynb", "twostudent_LATE_12_22_a.ipynb"],
        "Étudiant;ID;ID d'utilisateur du SIS;Quiz (78)\nPoints possibles;;;7,50\nOne, Student;11;;{}\n"
        "Twö, Student;12;;{}\nThree, Student;13;;\n",
        "Quiz",
        ("7,5", "5"),
    ),
    "Moodle": (
        [
            "Student One_88_assignsubmission_file/a.ipynb",
            "Student Twö_89_assignsubmission_file_a.ipynb",
        ],
        'Identifier,"Full name","Email address",Status,Grade,"Maximum Grade","Feedback comments"\r\n'
        '"Participant 88","Student One",u1@example.org,Submitted,{},100.00,"Two\nlines, ""quoted"""\r\n'
        '"Participant 89","Student Twö",u2@example.org,Submitted,{},100.00,\r\n'
        '"Participant 90","Student Three",u3@example.org,"No submission",,100.00,\r\n',
        "Grade",
        ("100", "66.67"),
    ),
    "Moodle in a language that is not known, and blind": (
        [
            "Osallistuja_88_assignsubmission_file/a.ipynb",
            "Osallistuja_89_assignsubmission_file/a.ipynb",
        ],
        "Tunniste;Tila;Arvosana;Enimmäisarvosana;Palaute\n"
        "Osallistuja 88;Palautettu;{};10,00;\nOsallistuja 89;Palautettu;{};10,00;\n"
        "Osallistuja 90;Ei;;10,00;",
        None,
        ("10", "6,67"),
    ),
    "Moodle's whole gradebook": (
        [
            "Student One_88_assignsubmission_file/a.ipynb",
            "Student Twö_89_assignsubmission_file/a.ipynb",
        ],
        '"First name","Last name","ID number","Assignment: Quiz (Real)","Course total (Real)"\n'
        "Student,One,89,{},-\nStudent,Twö,88,{},-\nStudent,Three,7,-,-\n",
        "Quiz",
        ("6", "4"),
    ),
    "Blackboard": (
        ["Q_007_attempt_2026-10-01-22-29-43_a.ipynb", "Q_u_2_attempt_2026-10-01-22-29-43_a.ipynb"],
        '"Last Name"\t"First Name"\t"Username"\t"Student ID"\t"Quiz [Total Pts: 1,200 Score] |574283"\n'
        '"One"\t"Student"\t"007"\t"01"\t"{}"\n"Twö"\t"Student"\t"u_2"\t"02"\t"{}"\n'
        '"Three"\t"Student"\t"u3"\t"03"\t""\n',
        "Quiz",
        ("1200", "800"),
    ),
    "Brightspace": (
        [
            "1-5 - Student One - Dec 5, 2026 1149 AM - a.ipynb",
            "2-5 - Twö Student - Dec 5, 2026 949 PM/a.ipynb",
        ],
        "OrgDefinedId,Last Name,First Name,Quiz Points Grade <Numeric MaxPoints:12 Weight:5>,"
        "End-of-Line Indicator\r\n#002,One,Student,{},#\r\n#001,Twö,Student,{},#\r\n#003,Three,Student,,#\r\n",
        "Quiz",
        ("12", "8"),
    ),
    "GitHub Classroom": (
        ["mc-lab-user-a/a.ipynb", "mc-lab-user-ab/a.ipynb"],
        '"identifier","github_username","github_id","name","Lab /12"\n"Student One","User-A","1","","{}"\n'
        '"Student Twö","user-ab","2","","{}"\n"Student Three","","","",""\n',
        "Lab /12",
        ("12", "8"),
    ),
    "a list with a title": (
        ["sums - Student One.ipynb", "000202_hw3.ipynb"],
        "Class list;;;\n\nName;Vorname;Matrikelnummer;Punkte\nOne;Student;000201;{}\n"
        "Twö;Student;000202;{}\nThree;Student;000203;\n",
        "Punkte",
        ("6", "4"),
    ),
}


# What goes back, where it is not the whole file: only those who get a grade, and only one column.
UPLOADS = {
    "Canvas": "Student,ID,SIS User ID,SIS Login ID,Section,Quiz 1 (78)\n"
    '    Points Possible,,,,,30.00\n"One, Student",11,0012,u1,A,30\n"Twö, Student",12,0011,u2,A,20\n',
    "Canvas, with its columns moved and a row added": "Student,ID,SIS User ID,Quiz (78)\n"
    "Points Possible,,,3\nStudent One,11,12,3\nStudent Twö,12,11,2\n",
    "Canvas in French": "Étudiant;ID;ID d'utilisateur du SIS;Quiz (78)\nPoints possibles;;;7,50\n"
    "One, Student;11;;7,5\nTwö, Student;12;;5\n",
    "Moodle": 'Identifier,"Full name","Email address",Grade,"Maximum Grade"\r\n'
    '"Participant 88","Student One",u1@example.org,100,100.00\r\n'
    '"Participant 89","Student Twö",u2@example.org,66.67,100.00\r\n',
    "Moodle in a language that is not known, and blind": "Tunniste;Tila;Arvosana;Enimmäisarvosana\n"
    "Osallistuja 88;Palautettu;10;10,00\nOsallistuja 89;Palautettu;6,67;10,00\n",
    "Moodle's whole gradebook": '"First name","Last name","ID number","Assignment: Quiz (Real)"\n'
    "Student,One,89,6\nStudent,Twö,88,4\n",
    "Blackboard": '"Last Name"\t"First Name"\t"Username"\t"Student ID"\t"Quiz [Total Pts: 1,200 Score] |574283"\n'
    '"One"\t"Student"\t"007"\t"01"\t"1200"\n"Twö"\t"Student"\t"u_2"\t"02"\t"800"\n',
    "Brightspace": "OrgDefinedId,Last Name,First Name,Quiz Points Grade <Numeric MaxPoints:12 Weight:5>,"
    "End-of-Line Indicator\r\n#002,One,Student,12,#\r\n#001,Twö,Student,8,#\r\n",
}


def graded(course, files, roster, *options, mark="3"):
    course.hand_in(files)
    (course.folder / "roster.csv").write_bytes(
        roster.encode() if isinstance(roster, str) else roster
    )
    course.grade("in", "--roster", "roster.csv", *options)
    course.mark_all(mark)
    return course.grade()


def uploaded(course, key="Name", column="Grade"):
    return {row[key]: row[column] for row in table(course.out / "upload.csv")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_upload_has_the_grades_in_the_exports_own_dialect(course, platform, encoding):
    files, export, column, points = PLATFORMS[platform]
    options = ["--column", column] if column else []
    roster = export.format("", "").encode(encoding)
    summary = graded(course, dict(zip(files, [3, 1], strict=True)), roster, *options)
    expected = UPLOADS.get(platform, export.format(*points))
    assert (course.out / "upload.csv").read_bytes() == expected.encode(encoding)
    assert sorted(course.column("status").values()) == ["graded", "graded", "missing"]
    assert "Left without a grade: 1. Nothing was handed in:" in summary


@pytest.mark.parametrize(
    ("roster", "upload"),
    [
        ("Student One\nStudent Two\n", "Student One,6\nStudent Two,\n"),
        ("One, Student\nTwo, Student", "One, Student,6\nTwo, Student,"),
        ("Name\nOne, Student\nTwo, Student\n", "Name;Grade\nOne, Student;6\nTwo, Student;\n"),
        ("student.one@example.org\nb@example.org\n", "student.one@example.org,6\nb@example.org,\n"),
        (
            "Nimi,Numero\nStudent One,0071\n=1+1,0072\n",
            "Nimi,Numero,Grade\nStudent One,0071,6\n'=1+1,0072,\n",
        ),
    ],
)
def test_a_plain_list_gains_a_column(course, roster, upload):
    graded(course, {"student-one.ipynb": 3}, roster)
    assert (course.out / "upload.csv").read_text(encoding="utf-8") == upload
    assert len(course.rows()) == 2


def test_a_workbook_keeps_its_leading_zeros(course):
    book = openpyxl.Workbook()
    for row in (["ID", "Name"], [71, "Student One"], ["0072", "Student Two"]):
        book.active.append(row)
    book.active["A2"].number_format = "0000"
    book.save(course.folder / "book.xlsx")
    graded(course, {"0071.ipynb": 3}, (course.folder / "book.xlsx").read_bytes())
    assert uploaded(course, "ID") == {"0071": "6", "0072": ""}


def test_a_code_page_is_found_from_the_students_names(course):
    graded(course, {"Студент Один.ipynb": 3}, "Name\nСтудент Один\n".encode("cp1251"))
    assert (course.out / "upload.csv").read_text("cp1251") == "Name,Grade\nСтудент Один,6\n"


def test_a_part_score_is_never_uploaded(course):
    copied = course.notebook(double="def double(x):\n    ### BEGIN SOLUTION\n    return 2 * x")
    course.hand_in({"sa.ipynb": 3, "sb.ipynb": b"{", "sc.ipynb": copied, "stranger.ipynb": 3})
    course.hand_in({"roster.csv": "Name,Grade\nsa,\nsb,\nsc,\nsd,2\n"}, ".")
    summary = course.grade("in", "--roster", "roster.csv", "--column", "Grade")
    assert uploaded(course) == {"sa": "", "sb": "", "sc": "", "sd": "2"}
    assert "Written answers await marking: sa; sc." in summary
    assert "No score (unreadable): sb." in summary and "sd (keeps the roster's 2)" in summary
    assert "Not on the roster, so not in the upload: stranger." in summary
    course.mark_all("1")
    course.edit("grades.csv", "sb", score="2")
    course.grade()
    assert uploaded(course) == {"sa": "4", "sb": "", "sc": "", "sd": "2"}
    course.edit("grades.csv", "sb", written_score="1")
    course.edit("grades.csv", "sc", confirmed="yes")
    course.edit("grades.csv", "sd", score="0")
    assert "sd (was 2)" in course.grade()
    assert uploaded(course) == {"sa": "4", "sb": "3", "sc": "4", "sd": "0"}


def test_namesakes_are_not_guessed_and_can_be_told_apart(course):
    files = {f"{n}-5 - Student One - Dec 5, 2026 1149 AM - a.ipynb": n for n in (1, 3)}
    graded(course, files, "ID,Name\nx01,Student One\nx02,Student One\n")
    assert uploaded(course, "ID") == {"x01": "", "x02": ""}
    assert "It may be 1-5" in course.rows()["Student One (x01)"]["detail"]
    course.edit("grades.csv", "Student One (1)", roster="x02")
    course.edit("grades.csv", "Student One (3)", roster="x01")
    course.grade()
    assert uploaded(course, "ID") == {"x01": "6", "x02": "4"}


@pytest.mark.parametrize(
    ("files", "roster"),
    [
        ([f"Student One_{n}_assignsubmission_file/a.ipynb" for n in (1, 2)], "Name\nStudent One\n"),
        (["onestudent_99_21_a.ipynb"], 'Student,ID,SIS User ID,Q (1)\n"One, Student",11,99,\n'),
        (["Other Person_88_assignsubmission_file/a.ipynb"], PLATFORMS["Moodle"][1].format("", "")),
        (["other student one.ipynb"], "Name\nStudent One\n"),
        (["student-1-2.ipynb", "student-10.ipynb"], "Name\nstudent-1\nstudent\n"),
        (["sums-1.ipynb", "sums_2.ipynb"], "ID,Name\n1,Student One\n2,Student Two\n"),
        (["mc-x-ua/a.ipynb", "mc-ub/a.ipynb"], "identifier,github_username\nStudent One,ua\n"),
        (["hw_3_other.ipynb"], "ID,Name\n3,Student One\n"),
    ],
)
def test_a_likeness_is_not_a_match(course, files, roster):
    assert "has 0 grades" in graded(course, dict.fromkeys(files, 3), roster)


@pytest.mark.parametrize(
    ("file", "roster"),
    [
        ("Copy of sums (1) - Student One.ipynb", "Name\nStudent One\n"),
        ("darts and needles - Student One.ipynb", "Name\nStudent One\n"),
        ("one_student_03.ipynb", "Name\nStudent One\n"),
        ("One, Student(u01)/Submission attachment(s)/a.ipynb", "ID,Name\nu01,Student One\n"),
        ("darts-user-a/a.ipynb", "identifier,github_username\nStudent One,user-a\n"),
        ("nestudent_11_21_a.ipynb", "Name\nStudent Öne\n"),
        ("A_7_assignsubmission_file/a.ipynb", "Name,Group\nStudent One,A\n"),
        ("1-5 - Student One- Dec 5, 2026 1149 AM - a.ipynb", "Name\nStudent One\n"),
        ("Student One.ipynb", "Last Name,First Name,Grade\nDate,,1 Oct\nPoints,,6\nOne,Student,\n"),
    ],
)
def test_other_ways_of_naming_a_student(course, file, roster):
    assert "has 1 grade in" in graded(course, {file: 3}, roster)
    assert list(course.column("status").values()) == ["graded"]


def test_a_teams_repository_is_shared(course):
    roster = "Name,github_username,group_name\nsa,ua,\nsb,ub,red\nsc,uc,red\n"
    graded(course, {"mc-lab-ua/a.ipynb": 3, "mc-lab-red/a.ipynb": 1}, roster)
    assert uploaded(course) == {"sa": "6", "sb": "4", "sc": "4"}


def test_two_exercises_that_are_due_are_added_up(course):
    course.source = shutil.copytree(course.source, course.folder / "both")
    for path in list(course.source.glob("sums*")):
        other = path.with_name(path.name.replace("sums", "more"))
        other.write_text(path.read_text(encoding="utf-8").replace("sums", "more"), encoding="utf-8")
    more = course.notebook(1).replace(b"sums", b"more")
    files = {"sa/a.ipynb": 3, "sa/b.ipynb": more, "sb/a.ipynb": 3}
    options = "--exercise", "sums", "--exercise", "more", "--column", "Out of 24"
    assert "More: nothing was handed in: sb" in graded(
        course, files, "Name,Out of 24\nsa,\nsb,\n", *options
    )
    assert uploaded(course, column="Out of 24") == {"sa": "20", "sb": ""}


def test_the_roster_shows_that_two_files_are_one_students(course):
    graded(course, {"section A/sa.ipynb": 1, "late/sa (1).ipynb": 3}, "Name\nsa\n")
    assert uploaded(course) == {"sa": "6"}


def test_groups_share_a_grade(course):
    roster = (
        "Name,Group\nsa,Team 1\nsb,Team 1\nsc,Team 2\nsd,Team 2\nse,3\nsf,3\nsg,3\nsh,-\nsi,-\n"
    )
    files = {"sa.ipynb": 3, "Team 2_1_assignsubmission_file/a.ipynb": 2, "se.ipynb": 1}
    graded(course, files | {"sf.ipynb": 0, "sh.ipynb": 3}, roster)
    expected = {"sa": "6", "sb": "6", "sc": "5", "sd": "5", "se": "4", "sf": "3", "sg": ""}
    assert uploaded(course) == expected | {"sh": "6", "si": ""}
    assert len(table(course.out / "marks.csv")) == 5


def test_moodles_worksheet_gives_the_time_and_the_flag(course):
    roster = (
        "Identifier,Full name,Status,Grade,Maximum Grade,Last modified (submission)\n"
        'Participant 1,Sa One,Submitted - 2 hours late,,6.00,"Friday, 2 October 2026, 1:59 AM"\n'
        'Participant 2,Sb Two,Submitted,,6.00,"Thursday, 1 October 2026, 6:00 PM"\n'
    )
    files = {
        "Sa One_1_assignsubmission_file/a.ipynb": 3,
        "Sb Two_2_assignsubmission_file/a.ipynb": 3,
    }
    graded(course, files, roster)
    assert course.column("late") == {"Sa One": "yes", "Sb Two": ""}
    course.grade("--due", "2026-10-01 17:00")
    assert course.column("late") == {"Sa One": "yes", "Sb Two": "yes"}


@pytest.mark.parametrize(
    ("platform", "column", "message"),
    [
        ("Canvas", "Quiz 2", "Give --column one of: Quiz 1 (78) Quiz 10 (79)"),
        ("Canvas", "", "has 2 columns for grades"),
        ("Canvas", "ID", "is not one for grades"),
        ("Canvas", "Current Score", "one that Canvas works out"),
        ("Moodle", "Maximum Grade", "is not one for grades"),
    ],
)
def test_a_wrong_column_is_refused_before_grading(course, seeds_run, platform, column, message):
    course.hand_in({"in/sa.ipynb": 3, "roster.csv": PLATFORMS[platform][1].format("", "")}, ".")
    assert message in course.refusal("in", "--roster", "roster.csv", "--column", column)
    assert not seeds_run and not course.out.exists()


@pytest.mark.parametrize(
    ("roster", "message"),
    [
        ("Name,Grade\nPoints Possible,n/a\nsa,\n", "has the maximum 'n/a', which"),
        ("Name,Grade,Max Points\nsa,,10\nsb,,\n", "has the maximum '' for sb"),
        ("Username,Q [Total Pts: 9 Letter] |1\nsa,\n", "does not take points"),
        ('Name,ID\n"sa,1\nsb,2\n', "near row 2"),
        ("Name,ID\n", "names no students"),
    ],
)
def test_a_roster_that_would_give_wrong_grades_is_refused(course, roster, message):
    course.hand_in({"in/sa.ipynb": 3, "roster.csv": roster}, ".")
    assert message in course.refusal("in", "--roster", "roster.csv")


@pytest.mark.parametrize("status", [Status.TIMEOUT, Status.KERNEL_DIED, Status.FAULTY_CHECK])
def test_a_score_in_doubt_is_held_until_it_is_confirmed(course, monkeypatch, status):
    run = Runner.run
    incidents = [(status, "So it went.")]
    monkeypatch.setattr(Runner, "run", lambda *args: replace(run(*args), incidents=incidents))
    graded(course, {"sa.ipynb": 1}, "Name\nsa\n")
    assert uploaded(course) == {"sa": ""}
    course.edit("grades.csv", "sa", confirmed="yes")
    course.grade()
    assert uploaded(course) == {"sa": "4"}


def test_an_override_for_one_member_of_a_group_is_pointed_out(course):
    graded(course, {"sa.ipynb": 1}, "Name,Team\nsa,red\nsb,red\n")
    course.edit("grades.csv", "sa", score="2")
    assert "override for 1 other member of red does not apply" in course.grade()
    assert uploaded(course) == {"sa": "5", "sb": "4"}
