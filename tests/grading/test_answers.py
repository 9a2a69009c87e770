"""Students' notebooks as they come, and the pages that show them."""

import base64
import html
import json
import re
from html.parser import HTMLParser

import pytest

from mclab.grading.answers import Passage
from mclab.grading.copying import plain_signs, word_for_word
from mclab.grading.masters import Masters
from mclab.grading.pages.markdown import rendered
from mclab.grading.reading import Cell, Notebook
from tests.grading.classroom import RIGHT, answered, saved

PICTURE = base64.b64encode(b"a picture").decode()
FIGURE = {"output_type": "display_data", "data": {"image/png": PICTURE}}


def cell(kind, source, **more):
    return {"cell_type": kind, "source": source, **more}


def grade_with(course, position, new, **changes):
    notebook = answered(course.blank, **changes)
    notebook["cells"].insert(position, new)
    course.hand_in({"sa/sums.ipynb": saved(notebook), "sa/figs/my plot.png": b"a picture"})
    course.grade("in")
    return (course.out / "marking/sums-written-1.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("position", range(9))
@pytest.mark.parametrize(
    "new",
    [cell("markdown", "More words."), cell("raw", "More words."), cell("code", "# More words.")],
)
def test_no_text_is_dropped_wherever_it_is(course, position, new):
    assert "More words." in grade_with(course, position, new)
    assert "More words." in course.page("sa")
    row = course.rows("marks.csv")["sa"]
    assert "More words." in (row["answer"] if position > 6 else row["answer"] + row["note"])


@pytest.mark.parametrize(
    "new",
    [
        cell(
            "markdown", "![a](attachment:a b.png)", attachments={"a b.png": {"image/png": PICTURE}}
        ),
        cell(
            "markdown",
            '<img src="attachment:a.png" width=9>',
            attachments={"a.png": {"image/png": [PICTURE]}},
        ),
        cell("markdown", "", attachments={"a.png": {"image/png": PICTURE}}),
        cell("markdown", f"![](data:image/png;base64,{PICTURE})"),
        cell("markdown", "![](figs/my%20plot.png)"),
        cell("markdown", "![](figs/my plot.png)"),
        cell("code", "1", outputs=[FIGURE]),
    ],
)
def test_no_picture_is_dropped(course, new):
    for page in (grade_with(course, 7, new), course.page("sa")):
        assert page.count(f'<img src="data:image/png;base64,{PICTURE}"') == 1


def test_a_new_picture_is_a_new_answer(course):
    for content in ("QQ==", "Qg=="):
        grade_with(
            course,
            7,
            cell("markdown", "![](attachment:a)", attachments={"a": {"image/png": content}}),
        )
        assert course.column("written_status") == {"sa": "awaiting marking"}
        course.mark_all("1")


@pytest.mark.parametrize(
    "text",
    [
        r"$\frac{a_1}{b_2}$",
        "So\n$$\n\\frac{a}{b}\n$$",
        r"\\(\frac{a}{b}\\)",
        "\\begin{align}\nx &= \\frac{a}{b}\n\\end{align}",
    ],
)
def test_mathematics_is_rendered(text):
    assert "<mfrac>" in rendered([Passage(text)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<script>alert(1)</script>", "alert(1)"),
        (r"$\text{<script>alert(1)</script>}$", "alert(1)"),
        (r"$\href{javascript:alert(1)}{x} \style{color:red}{y}$", "x"),
        ("[here](javascript:alert(1))", "here"),
        ('<img src="x" onerror="alert(1)">', "not handed in"),
        ("![](https://example.org/a.png)", "example.org"),
        ("<!-- an aside -->", "an aside"),
        ("[note]: unbiased", "unbiased"),
        (r"$\frac{a}{$ and $x^$", "x^"),
        ("| a |\n|---|\n| b | dropped |", "dropped"),
    ],
)
def test_text_stays_text_and_stays_visible(text, words):
    seen, names = [], []
    parser = HTMLParser()
    parser.handle_data = seen.append
    parser.handle_starttag = lambda tag, attributes: names.extend([tag, *dict(attributes)])
    parser.feed(rendered([Passage(text)]))
    assert words in "".join(seen)
    assert not {"script", "img", "href", "style", "onerror"} & set(names)


def test_an_answer_in_a_new_cell_above_the_blank_counts(course):
    grade_with(course, 1, cell("code", RIGHT["double"]), double=course.blank.cells[1].source)
    assert course.column("score") == {"sa": "3"}


@pytest.mark.parametrize("position", [2, 3, 8])
def test_a_redefinition_costs_nothing_and_is_explained(course, position):
    grade_with(course, position, cell("code", "def double(x):\n    return 0"))
    assert course.column("score") == {"sa": "3"}
    assert f"cells 2 and {position + 1} define it differently" in course.page("sa")
    assert "appears 2 times" not in course.page("sa")


def test_a_redefinition_within_a_cell_is_explained(course):
    grade_with(
        course, 0, cell("code", ""), double=RIGHT["double"] + "\ndef double(x):\n    return 0"
    )
    assert "only the last definition is checked" in course.page("sa")


def test_a_leftover_stub_is_explained_and_a_blank_is_not(course):
    stub = course.blank.cells[1].source + "\n    return 2 * x"
    grade_with(
        course, 0, cell("code", ""), double=stub, triple=course.blank.cells[3].source + "\n# Hard!"
    )
    assert course.column("status") == {"sa": "leftover_stub"}
    assert course.page("sa").count("is still there, on line 3") == 1
    assert course.page("sa").count("No answer found") == 1


@pytest.mark.parametrize(
    ("code", "is_sign"),
    [
        ("%run ../solutions/sums.ipynb", True),
        ('nbformat.read(Path("solutions") / "sums.ipynb", 4)', True),
        ("%run {notebooks_dir()}/solutions/other.ipynb", True),
        ("def double(x):\n    ### BEGIN SOLUTION\n    return 2 * x", True),
        ("# I did not open solutions/sums.ipynb\nsolutions = [1]", False),
    ],
)
def test_signs_of_the_solution(masters, code, is_sign):
    assert bool(plain_signs(Notebook((Cell(True, code),), {}), masters.get("sums"))) is is_sign


def test_a_long_solution_without_its_markers_is_noticed_and_a_short_one_is_not(masters):
    for master, is_noticed in (
        (Masters().get("01_averages_that_converge"), True),
        (masters.get("sums"), False),
    ):
        cells = [c for c in master.solution.cells if c.id in master.exercises.problems]
        code = {c.id: re.sub(r".*### .* SOLUTION", "", c.source) for c in cells}
        assert bool(word_for_word(code, master)) is is_noticed


TAGS_AND_PHONE_LABELS = '<span class="label">.*?</span>|<[^>]*>'


def test_the_report(course):
    course.hand_in({"sa.ipynb": 3, "sb.ipynb": 2, "<b>sc.ipynb": 0, "sd.ipynb": json.dumps([])})
    course.grade("in")
    page = (course.out / "report.html").read_text(encoding="utf-8")
    text = " ".join(html.unescape(re.sub(TAGS_AND_PHONE_LABELS, " ", page)).split())
    assert "3 students, out of 3: median 2, mean 1.7, from 0 to 3" in text
    assert "double 33% 1 2 0 0 triple 67% 2 1 0 0" in text
    assert "2 students <b>sc sb double That is the square." in text
    assert "sd unreadable" in text and "<b>sc sums 0 of 3" in text
    assert not re.search("<script|<link|src=|https?:", page)


def test_the_marker_is_told_of_a_pasted_model_answer(course):
    assert "repeats the model answer" in grade_with(
        course, 0, cell("code", ""), written_1="Another secret."
    )
