"""`mclab mark`, used in Chromium as a marker would."""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from mclab.grading.masters import Masters
from tests.browser.lab import start_chromium
from tests.grading.classroom import answered, mclab, saved, table, write_source, write_table

ANSWERS = {
    "ann": r"It halves when $N$ grows fourfold: $\sigma/\sqrt{N}$.",
    "bob": "<img src=x onerror=\"document.title='run'\"><script>document.title='run'</script>",
    "cyd <b>": "A long word: " + "x" * 300,
}


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marking")
    source = write_source(folder / "mine")
    blank = Masters(source).get("sums").blank
    for student, text in ANSWERS.items():
        (folder / "in" / student).mkdir(parents=True)
        (folder / "in" / student / "sums.ipynb").write_bytes(saved(answered(blank, written_1=text)))
    assert mclab("grade", folder / "in", "--out", folder / "out", "--source", source) == 0
    return folder / "out"


@pytest.fixture
def out(graded, tmp_path):
    return shutil.copytree(graded, tmp_path / "out")


@pytest.fixture(scope="module")
def browser(request):
    # Playwright cannot be started twice in one thread.
    if any("course" in item.fixturenames for item in request.session.items):
        yield request.getfixturevalue("course").browser
    else:
        with start_chromium() as browser:
            yield browser


@contextmanager
def marking(browser, out, *options, **window):
    command = [sys.executable, "-m", "mclab", "mark", out, "--no-browser", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(line.strip() for line in server.stdout if "http://" in line)
            with browser.new_context(**window) as context:
                page, errors = context.new_page(), []
                page.on("pageerror", errors.append)
                page.goto(address)
                expect(page.locator("#rubric")).to_contain_text("Says why")
                yield page, server
                assert not errors
        finally:
            server.send_signal(signal.SIGINT)
            server.communicate(timeout=60)


def entries(page, out):
    expect(page.locator("#status")).to_have_text("Saved")
    return [(row["mark"], row["comment"]) for row in table(out / "marks.csv")]


def test_a_class_is_marked_by_keyboard(browser, out):
    with marking(browser, out) as (page, server):
        expect(page.locator("#left")).to_have_text("3 of 3 left")
        expect(page.locator("#answer msqrt")).to_be_visible()
        page.keyboard.type("2,5")
        page.keyboard.press("Tab")
        page.keyboard.type("Say why it is $\\sqrt{N}$.")
        expect(page.locator("#preview msqrt")).to_be_visible()
        page.keyboard.type("\n")
        expect(page.locator("#answer")).to_have_text(ANSWERS["bob"])
        page.keyboard.type("7\n")
        expect(page.locator("#invalid")).to_have_text("Give a number from 0 to 3.")
        page.keyboard.type("1a\n")
        expect(page.locator("#student")).to_have_text("cyd <b>")
        page.keyboard.type("0\n")
        expect(page.locator("#left")).to_have_text("All marked")
        comment = r"Say why it is $\sqrt{N}$."
        assert entries(page, out) == [("2.5", comment), ("1", comment), ("0", "")]
        assert page.title() != "run"
    assert server.returncode == 0
    assert [row["total"] for row in table(out / "grades.csv")] == ["5.5", "4", "3"]


def test_the_sheet_and_the_page_never_undo_each_other(browser, out):
    with marking(browser, out) as (page, _):
        sheet = table(out / "marks.csv")  # Open in a spreadsheet from the start.
        page.keyboard.type("3\n")
        entries(page, out)
        sheet[1]["mark"] = sheet[2]["mark"] = "1"
        write_table(out / "marks.csv", sheet)
        page.keyboard.type("2")
        expect(page.locator("#conflict")).to_contain_text("gave this answer 1")
        page.click("#mine")
        assert [mark for mark, _ in entries(page, out)] == ["3", "2", "1"]
        page.evaluate("dispatchEvent(new Event('focus'))")
        expect(page.locator("#left")).to_have_text("All marked")


def test_an_entry_waits_until_it_can_be_saved(browser, out):
    with marking(browser, out) as (page, _):
        sheet = table(out / "marks.csv")
        write_table(out / "marks.csv", [sheet[0], sheet[1] | {"mark": "two"}, sheet[2]])
        page.keyboard.type("3\n")
        expect(page.locator("#trouble")).to_contain_text("'two' should be a number")
        expect(page.locator("#status")).to_have_text("Not saved")
        write_table(out / "marks.csv", sheet)
        assert entries(page, out)[0] == ("3", "")
        expect(page.locator("#trouble")).to_be_hidden()


def test_names_are_hidden_on_request_and_a_phone_is_wide_enough(browser, out):
    phone = {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True}
    with marking(browser, out, "--hide-names", **phone) as (page, _):
        for _ in ANSWERS:
            expect(page.locator("#answer")).not_to_be_empty()
            assert not any(name in page.inner_html(".columns") for name in ("ann", "bob", "cyd"))
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
            page.locator("#steps button", has_text="2").tap()
            page.tap("#next")
        assert entries(page, out) == [("2", "")] * 3
        page.uncheck("#hide")
        expect(page.locator("#overview button").first).to_have_attribute("title", "ann")
