"""course.toml as a stored format, and the message for each kind of slip in it."""

import shutil
from pathlib import Path

import pytest

from mclab.course.description import find_course, load_course, notebooks_dir, students_description
from mclab.course.entries import DescriptionError

FIXTURE = Path(__file__).parents[1] / "fixtures" / "course_format_1"
ONE, TWO = "01_averages_that_converge", "02_integrals_as_expectations"


def described(folder, text):
    (folder / "course.toml").write_text(text, encoding="utf-8")
    return load_course(folder)


def test_a_description_in_format_1_opens_whole():
    course = load_course(FIXTURE)
    assert (course.title, course.lecturer) == ("Simulation für Ingenieure", "The lecturer")
    assert list(course.lessons) == [TWO, ONE, "rainfall", "09_importance_sampling"]
    assert course.lessons[ONE].parent == notebooks_dir()
    assert course.lessons["rainfall"] == FIXTURE / "lessons" / "rainfall.ipynb"
    assert (course.practice, course.solutions) == ((ONE, TWO), (ONE,))
    assert course.seed == "a secret of the term"
    assert course.site.welcome == "We meet on **Mondays**."
    assert list(course.site.pages.values()) == [("syllabus.md",)]
    assert (course.term.roster, course.term.drop_lowest) == ("roster.csv", 1)
    homework, exam = course.assignments.values()
    picks = [(pick.source, pick.problem, pick.points) for pick in homework.picks]
    assert picks == [("02", "curve_length", None), ("03", "1", 5)]
    assert (homework.private, homework.rules.late.cap) == (False, 50)
    assert (exam.private, exam.rules.weight) == (True, 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_opens_as_windows_saves_it(tmp_path, encoding):
    folder = shutil.copytree(FIXTURE, tmp_path / "course")
    text = (folder / "course.toml").read_text(encoding="utf-8")
    (folder / "course.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_course(folder).title == "Simulation für Ingenieure"


def test_the_students_description_loads_with_no_notebook_beside_it(tmp_path):
    course = load_course(FIXTURE)
    theirs = described(tmp_path, students_description(course))
    assert list(theirs.lessons) == list(course.lessons)
    assert (theirs.title, theirs.practice) == (course.title, course.practice)
    assert (theirs.solutions, theirs.seed, theirs.assignments) == ((ONE,), "", {})
    assert find_course(tmp_path / "exercises") == tmp_path


def test_by_default_solutions_are_withheld_and_no_set_of_ones_own_is_practice(tmp_path):
    for name in ("problems/mine_checks.py", "lessons/mine.ipynb"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    course = described(tmp_path, 'lessons = ["01", "mine"]')
    assert (course.practice, course.solutions) == ((ONE,), ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "lessons: list at least one"),
        ('lesson = ["01"]', 'lesson: there is no such entry. Did you mean "lessons"'),
        ('lessons = "01"', "lessons: this must be a list"),
        ("lessons = [01, 02]", r"line 1.*\n  lessons = \[01, 02\]\nPut text.*in quotes"),
        ("lessons = [“01”]", "straight quotes"),
        ('lessons = ["lessons\\mine.ipynb"]', "Write a path with /"),
        ('lessons = ["01"]\nlessons = ["02"]', "Give each entry.*once"),
        ('lessons\xa0= ["01"]', "special space"),
        ('lessons = ["01"', "write a list as"),
        ('lessons = ["01", "1"]', "listed twice"),
        ('lessons = ["03_error_bar"]', 'Did you mean "03_error_bars"'),
        ('lessons = ["04"]', "Write the whole name: 04_many_dimensions or 04_mine"),
        ('lessons = ["problems/exam.ipynb"]', "among your solutions"),
        ('lessons = ["01"]\nsolutions = true', 'solutions: write "all", "none"'),
        ('lessons = ["01"]\nsolutions = ["02"]', 'solutions: "02" is not a set of this course'),
        ('lessons = ["01"]\nseed = 7', 'seed: .* as in seed = "7"'),
        ('lessons = ["01"]\n[site]\nsolutions = "all"', "goes above the first"),
        ('lessons = ["01"]\n[site]\npages = "a.md"', "site.pages: this must be a list"),
        ('format = 2\nlessons = ["01"]\nnovelty = 1', "made by a later mclab"),
        ('laid_out = true\nlessons = ["../01"]', "with no folder"),
        ('laid_out = true\nlessons = ["01"]\nseed = "x"', "laid_out: .*whole folder"),
    ],
)
def test_a_slip_is_named_with_its_fix(tmp_path, text, message):
    for name in ("lessons/04_mine.ipynb", "problems/exam.ipynb"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    with pytest.raises(DescriptionError, match=message) as caught:
        described(tmp_path, text)
    assert "course.toml" in str(caught.value)
