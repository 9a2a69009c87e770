"""A lesson's deck: what goes on which slide, and how it looks in Chromium with no network."""

import base64
import io
import json
import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from PIL import Image

from mclab.course.description import load_course
from mclab.course.saving import CONTROLS_TEXT
from mclab.publishing.slides.outline import Outline
from mclab.publishing.slides.page import write_assets, write_deck
from mclab.publishing.slides.pieces import read_pieces
from tests.browser.lab import start_chromium

LESSONS = {name: path for name, path in load_course().lessons.items() if name[:2].isdecimal()}
LIVE = "../lite/lab/index.html?path=lesson.ipynb"
#: Text that has to shrink further than this is too small for a lecture room.
SMALLEST = 0.8


def png():
    file = io.BytesIO()
    Image.new("RGB", (8, 4)).save(file, "png")
    return base64.b64encode(file.getvalue()).decode()


def figure():
    return new_output("display_data", {"image/png": png(), "text/plain": "<Figure>"})


def printing(code, text, **options):
    return new_code_cell(code, outputs=[new_output("stream", text=text)], **options)


def slides(*cells, folder=None):
    """Return each slide's title, what it shows and its notes."""
    cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    outline = Outline(read_pieces({"cells": cells}, folder, LIVE))
    return [
        (slide.title, "".join(piece.html for piece in slide.body), "".join(slide.notes))
        for slide in outline.slides
    ]


def test_an_unmarked_notebook_gets_slides_from_its_headings():
    first, second = slides(
        "# Title\n## One\nA start. The **mean** is $a_1. B$ here. More. So\n\n$$x < 1$$",
        new_code_cell("import numpy as np"),
        "## Two\n- see [that](02.ipynb)",
        printing("print(1 + 1)", "2"),
    )
    assert first[0] == "One" and "A start" in first[2]
    assert re.sub("<[^>]*>", "", first[1]).split() == (
        [r"The", r"mean", r"is", r"\(a_1.", r"B\)", r"here.", r"So", r"\[x", r"&lt;", r"1\]"]
    )
    assert "see that" in second[1] and "print" in second[1] and 'output">2<' in second[1]


def test_cues_put_the_prose_in_the_notes():
    ((title, shown, notes),) = slides(
        "## Heading\nAn introduction.\n<!-- slide: A claim\n- one point\n-->\nProse.\n\n- a list",
        "$$x$$\n<!-- point: last -->\n\n<!-- slide: none -->\n$$y$$\n\nUnsaid.",
    )
    assert title == "A claim"
    assert re.sub("<[^>]*>", "", shown).split() == ["one", "point", r"\[x\]", "last"]
    assert re.sub("<[^>]*>", "", notes).split() == ["An", "introduction.", "Prose.", "a", "list"]


def test_tags_and_jupyters_slide_types_are_followed():
    def role(slide_type):
        return {"metadata": {"slideshow": {"slide_type": slide_type}}}

    ((_, shown, notes),) = slides(
        new_markdown_cell("First. Second.", **role("slide")),
        new_markdown_cell("$$spoken$$", **role("notes")),
        new_markdown_cell("Skipped.", **role("skip")),
        printing("hidden_code", "its output", metadata={"tags": ["slide-output"]}),
        printing("left_out", "left_out", metadata={"tags": ["no-slide"]}),
    )
    assert re.sub("<[^>]*>", "", shown).split() == ["First.", "Second.", "its", "output"]
    assert "spoken" in notes and "Skipped" not in notes


def test_what_does_not_fit_goes_on_with_its_lead_in():
    drawing = new_code_cell("plot()", outputs=[figure()])
    first, second = slides("<!-- slide: Two -->", drawing, "<!-- point: And then: -->", drawing)
    assert first[0] == second[0] == "Two"
    assert second[1].startswith("<p>And then:") and "plot" not in first[1]


def test_predictions_come_before_the_sliders_and_their_answers():
    controls = new_output("display_data", {"text/plain": CONTROLS_TEXT})
    predict, explorer, answers = slides(
        "<!-- slide: Predict -->\n1. Up?\n2. Down?\n\n<!-- slide: Try -->",
        new_code_cell("explore()", id="sliders", outputs=[controls, figure()]),
        "<details>\n<summary>Answers</summary>\n\n1. Yes.\n2. No.\n\n</details>",
    )
    assert "Up?" in predict[1] and "Yes." not in predict[1] + explorer[1]
    assert f'href="{LIVE}&amp;run=sliders"' in explorer[1]
    assert re.search(r"Down\?.*class=\"fragment answer\">No\.", answers[1], re.DOTALL)


def test_a_lecturers_pictures_go_into_the_deck(tmp_path):
    (tmp_path / "my plot.png").write_bytes(base64.b64decode(png()))
    attached = new_markdown_cell(
        "![b](attachment:b.png)", attachments={"b.png": {"image/png": png()}}
    )
    deck = slides("![a](my%20plot.png)", attached, folder=tmp_path)
    assert [f"base64,{png()}" in shown for _, shown, _ in deck] == [True, True]


def test_output_stays_text():
    ((_, shown, _),) = slides(printing("'<b>'", "a <script> tag"))
    assert "<script" not in shown and "<b>" not in shown


@pytest.fixture(scope="module")
def open_deck(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slides")
    write_assets(folder)

    def opened(name, query=""):
        path, lesson = folder / f"{name}.html", LESSONS[name]
        notebook = json.loads(lesson.read_text(encoding="utf-8"))
        addresses = {"book_address": "../lesson.html", "live_address": LIVE}
        write_deck(notebook, path, pictures=lesson.parent, byline="A <b> & B", **addresses)
        page.goto(path.as_uri() + query)
        page.wait_for_selector(".pdf-page" if query else ".reveal.ready")
        return page

    faults = []
    with start_chromium() as browser, browser.new_context(offline=True) as window:
        page = window.new_page()
        page.on("pageerror", faults.append)
        page.on("requestfailed", faults.append)
        yield opened
    assert faults == []


@pytest.mark.parametrize("name", LESSONS)
def test_every_slide_fits_and_its_formulas_are_drawn(open_deck, name):
    page = open_deck(name, "?print-pdf&pdfSeparateFragments=false")
    assert page.locator("[data-mjx-error]").count() == 0
    cramped = page.locator(".body").evaluate_all(
        """(bodies, smallest) => bodies.filter(body =>
            parseFloat(body.style.fontSize) < smallest || body.scrollWidth > body.clientWidth + 1
            || /\\$|\\\\[a-z(]|-->/.test(body.innerText.replace(/\\\\n/g, ''))
        ).map(body => body.previousElementSibling.textContent)""",
        SMALLEST,
    )
    assert cramped == []


def test_an_answer_waits_for_the_next_key_and_the_deck_prints(open_deck):
    name = "01_averages_that_converge"
    page = open_deck(name)
    assert page.locator(".cover p").first.inner_text() == "A <b> & B"
    while not page.locator(".present .question").count():
        page.keyboard.press("ArrowRight")
    answer = page.locator(".present .answer")
    assert not answer.is_visible()
    page.keyboard.press("ArrowRight")
    answer.wait_for()
    assert "8.5" in answer.inner_text()
    steps = page.evaluate("Reveal.getTotalSlides() + document.querySelectorAll('.fragment').length")

    pdf = open_deck(name, "?print-pdf").pdf(prefer_css_page_size=True)
    assert len(re.findall(rb"/Type\s*/Page\b", pdf)) == steps
