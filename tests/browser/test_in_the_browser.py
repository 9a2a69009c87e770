"""What a learner does in JupyterLab, from `mclab start` to a saved notebook."""

import json
import re
from functools import partial

import pytest
from playwright.sync_api import expect

from mclab import explore
from mclab.cli import FIRST_LESSON
from mclab.course.saving import CONTROLS_TEXT
from tests.browser.lab import PANEL, PICTURE, Notebook, ground

LESSON = "09_importance_sampling.ipynb"
#: Labels and readouts that do not fit the room that they are given.
CLIPPED = """parts => parts
    .filter(part => part.scrollWidth > part.clientWidth || part.scrollHeight > part.clientHeight)
    .map(part => part.value ?? part.textContent)"""
#: Record every height that a cell takes, even for a moment between two frames.
WATCH_HEIGHT = """cell => {
    const note = () => cell.heights.add(cell.offsetHeight);
    cell.heights = new Set();
    new MutationObserver(note).observe(cell, {childList: true, subtree: true});
    new ResizeObserver(note).observe(cell);
}"""
#: Show every explorer's controls, set to their longest numbers.
SHOW_CONTROLS = """import mclab as mc
for name in names:
    explorer = getattr(mc.explore, name)()
    for key, control in explorer._controls.items():
        if getattr(control, "whole", False):
            explorer.set(**{key: control.high})
        elif getattr(control, "log", False):
            explorer.set(**{key: control.low * 10**control.step})
    display(explorer._box)"""
#: An explorer that notes each N that it draws, and waits for as long as a file "gate" exists.
HELD_UP_EXPLORER = """import os, time
import mclab as mc
explorer, drawn = mc.explore.darts(), []
draw = explorer._draw

def held_up(*axes, **settings):
    drawn.append(settings["n"])
    while os.path.exists("gate"):
        time.sleep(0.01)
    return draw(*axes, **settings)

explorer._draw = held_up
explorer"""


def pictures(notebook):
    """Return each cell's first image, by its source. Those off the screen may not be drawn yet."""
    return {
        cell["source"]: f"data:image/png;base64,{output['data']['image/png']}"
        for cell in notebook.page.evaluate(f"{PANEL}.model.toJSON().cells")
        for output in reversed(cell.get("outputs", []))
        if "image/png" in output.get("data", {})
    }


def redrawn_by(action, notebook, cell):
    """Act, wait for the cell's picture to change, and return the cells whose pictures did."""
    before, old = pictures(notebook), cell.locator(PICTURE).get_attribute("src")
    action()
    expect(cell.locator(PICTURE)).not_to_have_attribute("src", old)
    notebook.wait_until_idle()
    after = pictures(notebook)
    assert after.keys() == before.keys()
    return [source for source in before if after[source] != before[source]]


def test_the_front_page_is_the_first_lesson_and_its_slider_works(course):
    with course.open() as notebook:
        assert notebook.path.name == FIRST_LESSON
        notebook.run_all()
        assert notebook.errors() == []
        source = "mc.explore.first_slider()"
        cell = notebook.cell(source)
        assert redrawn_by(lambda: notebook.slide(cell, "N", 1), notebook, cell) == [source]
        assert notebook.readout(cell).endswith("of 100,000")
        assert redrawn_by(cell.get_by_text("Draw again").click, notebook, cell) == [source]

        expect(notebook.page.locator(".Toastify__toast")).to_have_count(0)

        # Saved sliders would come back dead, so they come back as a line that says what to do.
        notebook.save()
        notebook.page.reload()
        notebook = Notebook(notebook.page, course.folder)
        cell = notebook.cell(source)
        expect(cell.get_by_text(CONTROLS_TEXT)).to_be_visible()
        expect(cell.locator(PICTURE)).to_be_visible()
        notebook.run(cell)
        assert redrawn_by(lambda: notebook.slide(cell, "N", 0), notebook, cell) == [source]


def test_each_slider_moves_its_own_picture_and_saving_keeps_them_all(course):
    with course.open(LESSON) as notebook:
        notebook.run_all()
        assert notebook.errors() == []
        # A step is only a few pixels wide, so each slider goes to an end of its track.
        for name, label, key, end in [
            ("importance", "N", "n", 0),
            ("exponential_proposal", "rate", "rate", 1),
        ]:
            source = f"mc.explore.{name}()"
            cell = notebook.cell(source)
            expect(cell.get_by_text("Draw again")).to_be_visible()
            cell.evaluate(WATCH_HEIGHT)
            move = partial(notebook.slide, cell, label, end)
            assert redrawn_by(move, notebook, cell) == [source]
            explorer = getattr(explore, name)()
            expected = explorer.set(**{key: explorer._controls[key].ends[end]}).readout
            assert notebook.readout(cell).startswith(
                "\n".join(f"{label}: {value}" for label, value in expected.items())
            )
            assert cell.evaluate("cell => cell.heights.size") == 1, "the page jumped"
        before = pictures(notebook)
        notebook.save()

    with course.open(LESSON) as notebook:
        for source, picture in before.items():
            image = notebook.cell(source).locator(PICTURE).first
            expect(image).to_be_visible()
            expect(image).to_have_attribute("src", picture)
        assert sum("mc.explore." in source for source in before) >= 3


def test_the_picture_follows_a_drag_drops_stale_frames_and_ends_on_the_true_one(course):
    course.write("drag.ipynb", HELD_UP_EXPLORER, "print(drawn)")
    gate = course.folder / "gate"
    with course.open("drag.ipynb") as notebook:
        cell = notebook.cell("explorer")
        notebook.run(cell)
        picture = cell.locator(PICTURE).element_handle()
        with notebook.holding(cell, "N") as drag:
            drag(0)
            expect(cell.locator(PICTURE)).to_have_attribute("alt", re.compile("of 10$"))
            notebook.wait_until_idle()
            gate.touch()
            for step in range(4, 17):
                drag(step / 20)
            gate.unlink()
        last = 100_000  # four fifths of the way from 10 to a million
        expect(cell.get_by_placeholder("N")).to_have_value(f"{last:,}")
        expect(cell.locator(PICTURE)).to_have_attribute("alt", re.compile(f"of {last:,}$"))
        assert picture.evaluate("picture => picture.isConnected"), "the picture blinked"
        notebook.run(notebook.cell("print(drawn)"))
        drawn = json.loads(notebook.outputs()[1][0]["text"])
    assert drawn[:2] == [1000, 10]
    assert drawn[3:] == [last], "only the move that found the kernel free, and the last, are drawn"


def test_a_setting_between_two_steps_stays_as_it_is_given(course):
    course.write("between.ipynb", "import mclab as mc\nmc.explore.darts().set(n=2000)")
    with course.open("between.ipynb") as notebook:
        cell = notebook.cell("darts")
        notebook.run(cell)
        number = cell.get_by_placeholder("N")
        expect(number).to_have_value("2,000")
        notebook.wait_until_idle()
        assert notebook.readout(cell).endswith("of 2,000")
        for typed, meant in [("20,000", "20,000"), ("5000", "5,000"), ("5001", "5,001")]:
            number.fill(typed)
            number.press("Enter")
            expect(cell.locator(PICTURE)).to_have_attribute("alt", re.compile(f"of {meant}$"))
            notebook.wait_until_idle()
            expect(number).to_have_value(meant)


def test_figures_turn_dark_with_the_theme_and_other_pictures_do_not(course):
    course.write(
        "dark.ipynb",
        "import mclab as mc\nmc.plots.axes('A plot');",
        "mc.explore.darts()",
        "from PIL import Image\nImage.new('RGB', (50, 50), 'white')",
    )
    with course.open("dark.ipynb", viewport={"width": 1280, "height": 1600}) as notebook:
        notebook.run_all()
        shown = notebook.page.locator(PICTURE)
        expect(shown).to_have_count(3)
        for theme, expected in [("Dark", [17, 17, 255]), ("Light", [255, 255, 255])]:
            notebook.command("apputils:change-theme", theme=f"JupyterLab {theme}")
            body = notebook.page.locator("body")
            expect(body).to_have_attribute("data-jp-theme-name", f"JupyterLab {theme}")
            notebook.page.locator("#jupyterlab-splash").wait_for(state="detached")
            assert [ground(picture) for picture in shown.all()] == pytest.approx(expected, abs=3)


def test_a_lesson_its_exercises_and_their_solutions_have_different_tabs(course):
    with course.open(LESSON) as notebook:
        for folder in ("exercises", "solutions"):
            notebook.command("docmanager:open", path=f"{folder}/{LESSON}")
        notebook.page.locator(".lm-TabBar-tab[title*='solutions/']").wait_for()
        assert notebook.tab_names() == [LESSON, f"Exercises {LESSON}", f"Solutions {LESSON}"]


def test_no_control_is_clipped_at_a_laptops_width(course):
    names = [name for name in explore.__all__ if name != "Explorer"]
    course.write("controls.ipynb", f"names = {names}\n{SHOW_CONTROLS}")
    with course.open("controls.ipynb") as notebook:
        notebook.run_all()
        cell = notebook.cell("display")
        expect(cell.get_by_role("button", name="Draw again")).to_have_count(len(names))
        assert cell.locator(".widget-label, .widget-text input").evaluate_all(CLIPPED) == []


@pytest.mark.parametrize("workers", [1, 2])
def test_a_long_run_shows_progress_and_can_be_interrupted(course, workers):
    name = f"long_run_{workers}.ipynb"
    course.write(
        name,
        "import numpy as np\nimport mclab as mc\nprint(mc.__file__)",
        f"mc.integrate(np.exp, (0, 1), n=10**12, rng=1, workers={workers})",
        f"print(round(mc.integrate(np.exp, (0, 1), rng=1, workers={workers}).value, 1))",
    )
    with course.open(name) as notebook:
        notebook.run(notebook.cell("import mclab"))
        long = notebook.cell("n=10**12")
        notebook.start(long)
        expect(long.locator(".jp-OutputArea")).to_contain_text(re.compile(r"\d\w? evaluations/s"))
        notebook.page.get_by_role("button", name="Interrupt the kernel").click()
        expect(long.locator(".jp-OutputArea")).to_contain_text("KeyboardInterrupt")
        expect(long.locator(".jp-OutputArea")).not_to_contain_text("evaluations/s")
        notebook.wait_until_idle()
        notebook.run(notebook.cell("print(round("))
        where, interrupted, afterwards = (cell.outputs for cell in notebook.save().cells[:3])

    assert where[0].text.startswith(str(course.folder.parent)), "mclab did not come from the wheel"
    *bar, error = interrupted
    assert error.ename == "KeyboardInterrupt"
    assert not any(output.get("data") or output.get("text") for output in bar)
    assert [output.text for output in afterwards] == ["1.7\n"]
