"""A term's totals, over its grading folders."""

import pytest

from mclab.grading.totals import NoGrade, StudentsTerm
from tests.grading.classroom import mclab, table

ROSTER = "ID,Name\n7001,Sa One\n7002,Sb Two\n7003,Sc Three\n"


def grade_week(course, name, files, *options, mark="3"):
    course.hand_in(files, f"in-{name}")
    course.out = course.folder / "graded" / name
    course.grade(f"in-{name}", "--out", course.out, *options)
    course.mark_all(mark)


def totals(course, *words):
    assert mclab("totals", *words) == 0
    rows = table(course.folder / "graded/totals.csv")
    return {row["student"]: list(row.values())[2:] for row in rows}


@pytest.fixture
def term(course):
    again = 'Name,ID\n"Three, Sc",7003\n"Two, Sb",7002\n"One, Sa",7001\n'
    course.hand_in({"first.csv": ROSTER, "again.csv": again}, ".")
    grade_week(course, "hw2", {"7001.ipynb": 3, "7002.ipynb": 0}, "--roster", "first.csv")
    course.edit("grades.csv", "Sc Three", excused="yes")
    files = {"7001.ipynb": 0, "7003.ipynb": 3}
    grade_week(course, "hw10", files, "--roster", "again.csv", mark="0")
    return course


def test_missing_work_is_zero_and_excused_work_is_left_out(term, capsys):
    before = {path: path.read_bytes() for path in term.out.glob("[!.]*.*")}
    assert totals(term, "graded", "--weight", "hw2=3") == {
        "Sa One": ["100", "0", "75", "", ""],
        "Sb Two": ["50", "missing", "37.5", "", "total under 50%; hw10 missing"],
        "Sc Three": ["excused", "50", "50", "", ""],
    }
    assert "Falling behind: 1.\n   38%  Sb Two" in capsys.readouterr().out
    assert {path: path.read_bytes() for path in before} == before


def test_the_lowest_is_dropped_but_never_the_only_one(term):
    found = totals(term, "graded/hw2", "graded/hw10", "--drop-lowest", "1")
    assert [row[2:4] for row in found.values()] == [["100", "hw10"], ["50", "hw10"], ["50", ""]]


def test_work_that_is_unmarked_or_still_in_time_is_pending(term):
    term.edit("marks.csv", "One, Sa", mark="")
    term.edit("grades.csv", "Two, Sb", extension="2999-01-01")
    assert [row[1:3] for row in totals(term, "graded").values()][:2] == [
        ["pending", "100"],
        ["pending", "50"],
    ]


def test_nobody_is_said_to_keep_up_before_any_grade_is_final(course, capsys):
    grade_week(course, "a", {"sa hw1.ipynb": 3}, mark="")
    assert totals(course, "graded")["sa hw1"][0] == "pending"
    said = capsys.readouterr().out
    assert "No grade is final yet" in said and "Falling behind" not in said


def test_without_a_roster_students_are_followed_by_id_or_name(course):
    grade_week(course, "a", {"sa_101_901_a.ipynb": 3, "sa_102_902_a.ipynb": 0, "sb hw1.ipynb": 3})
    grade_week(course, "b", {"sa_102_903_a.ipynb": 3, "sb hw2.ipynb": 0})
    assert {name: row[:3] for name, row in totals(course, "graded").items()} == {
        "sa (101)": ["100", "missing", "50"],
        "sa (102)": ["50", "100", "75"],
        "sb hw1": ["100", "50", "75"],
    }


def test_a_course_gives_the_folders_their_order_weights_and_drops(course, masters, monkeypatch):
    monkeypatch.setattr("mclab.grading.batch._masters", lambda *args: (masters, ["sums"]))
    description = 'lessons = ["01"]\n[grading]\ndrop_lowest = 1\n' + "".join(
        f'[assignments.{name}]\nproblems = ["01"]\nweight = {weight}\n'
        for name, weight in {"z": 1, "y": 1, "x": 3, "w": 1}.items()
    )
    course.hand_in({"course.toml": description}, ".")
    for name, score in {"x": 3, "y": 0, "z": 0}.items():
        grade_week(course, name, {"sa.ipynb": score}, "--assignment", name, mark=str(score))
    assert totals(course) == {"sa": ["0", "0", "100", "75", "z", ""]}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["graded", "--weight", "hw3=2"], "no assignment hw3 to weigh"),
        (["graded", "--out", "first.csv"], "is not a table of totals"),
        (["graded/hw2", "graded/hw2"], "Two of the grading folders"),
        (["in-hw2"], "holds no graded work"),
        ([], "There is no course.toml"),
    ],
)
def test_a_slip_is_named(term, capsys, words, message):
    assert mclab("totals", *words) == 1 and message in capsys.readouterr().err


def test_two_weak_results_in_a_row_are_a_sign_though_the_total_is_good():
    term = StudentsTerm("sa", "", {"a": 100.0, "b": 40.0, "c": 40.0, "d": NoGrade.PENDING})
    term.add_up(dict.fromkeys("abcd", 1), drop_lowest=0)
    assert (term.total, term.behind) == (60, "last 2 under 50%")
