"""Quick questions in JupyterLab, by mouse and by keyboard."""

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser.lab import PANEL, code_notebook


def question(asked, *replies):
    fold = "\n".join(f"- {reply}" for reply in replies)
    fold = f"<details>\n<summary>Answer</summary>\n\n{fold}\n\n</details>"
    return nbformat.v4.new_markdown_cell(f"**Quick question.** {asked}\n\n{fold}")


QUESTIONS = [
    question("Is $x$?\n\n- (a) $x^2$\n- (b) Two", "✓ `b`: Since $y$.", "✗ `a`: **Too** big."),
    question(
        "How many?",
        "✓ `0.0167` or `250,000`: Yes.",
        "✗ `0.1`: A tenth.",
        "✗ `40 ± 5`: About forty.",
        "✗ Anything else: Think again.",
    ),
    question("In code?", "✓ `x.mean(axis=1)` or `f('a', 1000)`: Yes.", "✗ `x.mean()`: All rows."),
]


@pytest.fixture(scope="module")
def page(course):
    notebook = code_notebook("1")
    notebook.cells += QUESTIONS
    nbformat.write(notebook, course.folder / "questions.ipynb")
    with course.open("questions.ipynb", viewport={"width": 1280, "height": 1400}) as opened:
        expect(opened.page.locator(".mclab-question")).to_have_count(len(QUESTIONS))
        yield opened.page
        assert opened.page.evaluate(f"{PANEL}.content.widgets.length") == len(QUESTIONS) + 1


def test_a_choice_gets_its_own_reply_with_mathematics(page):
    box = page.locator(".mclab-question").nth(0)
    expect(box.locator("button mjx-container")).to_have_count(1)
    box.get_by_role("button").first.dblclick()
    expect(box.get_by_role("status")).to_have_text("✗ Not quite. Too big.")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(box.get_by_role("status")).to_contain_text("✓ Right. Since")
    expect(box.get_by_role("status").locator("mjx-container")).to_be_visible()
    expect(box.locator("details li").first).to_be_hidden()


@pytest.mark.parametrize(
    ("index", "answers", "reply"),
    [
        (1, ["0.0167", "0,017", "1/60", "1.67 %", ".016667", "1.7e-2"], "✓ Right. Yes."),
        (1, ["250000", "250 000", "2.5×10^5", "250_000", "2.5*10**5"], "✓ Right. Yes."),
        (1, ["0.10", "10%", "10^-1", "0,100"], "✗ Not quite. A tenth."),
        (1, ["35", "44.9"], "✗ Not quite. About forty."),
        (1, ["0.02", "0.14", "-0.0167", "0", "250", "249000", "46"], "✗ Not quite. Think again."),
        (1, ["dd", "<b>1</b>", "1/0"], "Type one number"),
        (2, ["x.mean( axis = 1 )", 'f("a",1_000)', "f('a', 1e3)"], "✓ Right. Yes."),
        (2, ["x.mean()"], "✗ Not quite. All rows."),
        (2, ["x.mean(1)", "x.mean(axis=0)"], "may still be right"),
    ],
)
def test_a_typed_answer_is_read_as_it_was_meant(page, index, answers, reply):
    box = page.locator(".mclab-question").nth(index)
    for typed in answers:
        box.get_by_label("Your answer").click(click_count=3)
        page.keyboard.type(typed)  # key by key: "dd" must not delete the cell
        page.keyboard.press("Enter")
        assert reply in box.get_by_role("status").inner_text(), typed
