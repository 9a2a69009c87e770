"""Every lesson has the course's form: its opening, its quick questions and its cues."""

import json
import re

import pytest

from mclab.course.description import load_course

LESSONS = {name: path for name, path in load_course().lessons.items() if name[:2].isdecimal()}
each_lesson = pytest.mark.parametrize("name", LESSONS)


def prose(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"]


def questions(path):
    return [text for text in prose(path) if "**Quick question" in text]


def faults_of(question):
    """Say what would leave a reader without a control, or without a reply."""
    asked, _, fold = question.partition("<details>\n<summary>Answer</summary>\n\n")
    if not (asked.startswith("**Quick question.** ") and fold.endswith("\n\n</details>")):
        yield "not a cell of its own, with a fold"
    replies = re.findall(r"(?m)^- ([✓✗]) (Anything else|`[^`]+`(?:\s+or\s+`[^`]+`)*): ", fold)
    if len(replies) != fold.count("\n- ") + 1:
        yield "a reply does not begin with its sign and its answers"
    if {sign for sign, keys in replies if "`" in keys} != {"✓", "✗"}:
        yield "needs a right answer and a likely wrong one"
    keys = [key for _, keys in replies for key in re.findall("`([^`]+)`", keys)]
    if len(set(keys)) < len(keys):
        yield "an answer has two replies"
    if (choices := re.findall(r"(?m)^- \((\w)\) ", asked)) and sorted(keys) != choices:
        yield "the replies are not those of the choices"


@each_lesson
def test_a_lesson_has_four_to_six_quick_questions(name):
    assert 4 <= len(questions(LESSONS[name])) <= 6


@pytest.mark.parametrize("name", load_course().lessons)
def test_quick_questions_are_well_formed(name):
    found = {text: list(faults_of(text)) for text in questions(load_course().lessons[name])}
    assert {text: faults for text, faults in found.items() if faults} == {}


@pytest.mark.parametrize(
    ("old", "new"),
    [("- ✗ `b`: No.", "- ✗ `c`: No."), ("✓", "✗"), ("`b`: No", "b: No"), ("</details>", "")],
)
def test_the_check_finds_a_malformed_question(old, new):
    question = (
        "**Quick question.** Which?\n\n- (a) This\n- (b) That\n\n"
        "<details>\n<summary>Answer</summary>\n\n- ✓ `a`: Yes.\n- ✗ `b`: No.\n\n</details>"
    )
    assert not list(faults_of(question))
    assert list(faults_of(question.replace(old, new)))


@each_lesson
def test_a_lesson_says_what_it_teaches_needs_and_takes(name):
    text = "\n".join(prose(LESSONS[name]))
    opening = text.partition("\n## ")[0]
    assert "- **You will be able to** " in opening and "- **You need** " in opening
    minutes = re.search(r"- \*\*It takes\*\* about (\d+) minutes", opening)
    assert minutes and int(minutes[1]) <= 75
    assert "\n## Summary\n" in text and "<!-- slide: " in text


def test_the_map_gives_each_lessons_own_time_and_prerequisites():
    rows = "\n".join(prose(LESSONS["00_start_here"]))
    for name, path in list(LESSONS.items())[1:]:
        opening = re.search(r"(?s)\*\*You need\*\*(.*?)about (\d+) minutes", "\n".join(prose(path)))
        needs = ", ".join(sorted(set(re.findall(r"\]\((\d\d)_", opening[1]))))
        assert re.search(rf"\({name}\.ipynb\) \|[^|]*\| {needs} \| {opening[2]} \|", rows), name
