"""Which pairs are listed as similar, and that listing them changes nothing else."""

from dataclasses import replace

import pytest

from benchmarks.copies import as_grades, measure, read_class
from mclab.grading.similar.report import find_likenesses
from tests.grading.classroom import table

WRONG = """def double({0}):
    {1} = [abs({0}) % 7 for _ in range(3)]
    return max({1}) - len({1}) // 5 + round({0} / 11, 2)"""
LONG = """def {0}(x):
    total = 0
    for bit in bin(abs(int(x)))[2:]:
        total = (total << 1) + int(bit == "1")
    assert total >= 0 and isinstance(total, int)
    return sum([total] * {1}) if x > 0 else -total * {1}"""
SHORT = "def {0}(x):\n    y = [x for _ in range({1})]\n    return int(sum(y) // 1 + 0 * abs(x))"
COMMENT = "def double(x):\n    # as my aunt always said, twice is once, once more\n    return 2*x"
PROSE = "<script>alert(1)</script> Adding a number to itself stretches the whole line evenly."


def pairs(course, **students):
    """Grade a class, with four ordinary students besides, and return the pairs listed."""
    ordinary = {f"other-{n}": {"written_1": f"Because of {n}."} for n in range(4)}
    course.hand_in(
        {f"{name}/sums.ipynb": course.notebook(**c) for name, c in (ordinary | students).items()}
    )
    course.grade("in")
    return [(row["student_a"], row["student_b"]) for row in table(course.out / "similar.csv")]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"double": WRONG.format("x", "parts")}, {"double": WRONG.format("value", "q")}),
        ({"double": COMMENT}, {"double": COMMENT.replace("2*x", "x + x")}),
        ({"written_1": PROSE}, {"written_1": "I think: " + PROSE.upper()}),
        ({"double": LONG.format("double", 2), "triple": LONG.format("triple", 3)},) * 2,
    ],
    ids=["wrong code", "comments", "wording", "long right code"],
)
def test_what_is_rare_is_listed(course, first, second):
    assert pairs(course, ann=first, bob=second) == [("ann", "bob")]
    assert set(course.column("status").values()) == {"graded"}


@pytest.mark.parametrize(
    "shared",
    [
        {"double": SHORT.format("double", 2), "triple": SHORT.format("triple", 3)},
        {"double": LONG.format("double", 2)},
        {"double": "def double(x):\n    return x * x"},
        {"double": None, "written_1": ""},
    ],
    ids=["short and right", "one right function", "a short slip", "nothing"],
)
def test_what_is_alike_by_nature_is_not(course, shared):
    assert pairs(course, ann=shared, bob=shared) == []
    assert (course.out / "similar.csv").read_text("utf-8-sig").startswith("student_a,student_b,")


def test_what_many_have_is_not_rare(course):
    assert pairs(course, **{f"s{n}": {"written_1": PROSE} for n in range(6)}) == []


def test_likeliest_first_and_text_stays_text(course):
    much, little = {"written_1": PROSE, "double": COMMENT}, {"double": WRONG.format("x", "y")}
    found = pairs(course, ann=little, bob=little, **{"=yan": much, "zoe": much})
    assert found == [("'=yan", "zoe"), ("ann", "bob")]
    page = (course.out / "similar.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<mark>as my aunt always said" in page
    assert "Similar work: 2 pairs" in course.grade()


@pytest.fixture(scope="module")
def honest():
    return read_class("06", judged=False)


def test_an_honest_class_is_clear_and_whole_copies_are_found(honest):
    alarms, hits = measure(honest)
    assert alarms == 0 and hits["everything, unchanged"] == (len(honest), len(honest))


def test_the_hand_out_and_the_question_count_for_nothing(honest):
    work = honest[0]
    remarks = "    # Draw all of the points at once, and keep those that lie under the curve.\n"
    problems = [replace(p, code=p.given + remarks, given=p.given + remarks) for p in work.problems]
    quoted = [replace(answer, passages=answer.prompt) for answer in work.written]
    assert not find_likenesses(as_grades([replace(work, problems=problems, written=quoted)] * 2))


def test_a_group_is_one_author(honest):
    grades = as_grades([honest[3]] * 7)
    for grade in grades[:6]:
        grade.group = "Lab 1"
    assert [(x.first.group, x.second.group) for x in find_likenesses(grades)] == [("Lab 1", "")]
