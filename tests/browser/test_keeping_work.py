"""In JupyterLab, a learner loses neither work nor their place."""

import json
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from mclab.course import progress
from mclab.course.record import read_entries
from tests.browser.alike import EXERCISE, SET, Alike
from tests.browser.lab import PANEL, PATIENCE, Notebook, start_course


@pytest.fixture(scope="module")
def own_course(course, tmp_path_factory):
    """These tests change the work folder, so they have one to themselves."""
    with start_course(tmp_path_factory.mktemp("keeping"), course.browser) as running:
        yield running


class TestInJupyterLab(Alike):
    @pytest.fixture(scope="class")
    @staticmethod
    def notebook(own_course):
        with own_course.open(EXERCISE) as opened:
            yield opened

    @pytest.fixture
    def second_tab(self, own_course, notebook):
        @contextmanager
        def open_again():
            with notebook.page.context.new_page() as page:
                page.goto(f"{own_course.address}/lab/workspaces/second/tree/{EXERCISE}")
                yield Notebook(page, own_course.folder)

        return open_again

    def test_a_zip_that_would_lack_a_file_is_not_made(self, notebook):
        page, unreadable = notebook.page, f"**/api/contents/{EXERCISE}?*"
        page.route(unreadable, lambda route: route.abort())
        notebook.command("mclab:save-all")
        expect(page.locator(".jp-Dialog")).to_contain_text("No zip was made")
        page.unroute(unreadable)
        page.locator(".jp-Dialog button").last.click()


def test_a_lesson_is_read_by_reading_it_and_opens_where_it_was_left(own_course):
    name = "02_integrals_as_expectations.ipynb"
    record = own_course.folder / "progress" / "reading.json"

    ids = [cell["id"] for cell in json.loads((own_course.folder / name).read_bytes())["cells"]]

    def go_to(notebook, index):
        """Scroll until the record has the cell, and return its entries."""
        for _ in range(PATIENCE):
            notebook.page.evaluate(f"{PANEL}.content.activeCellIndex = {index}")
            notebook.by_id(ids[index])
            notebook.page.wait_for_timeout(1000)
            entries = read_entries(record)
            if entries.get(f"place/{name}", {}).get("cell") == ids[index]:
                return entries
        pytest.fail(f"Cell {index} was never noted.")

    place = len(ids) * 2 // 3
    with own_course.open(name) as notebook:
        go_to(notebook, len(ids) - 1)
        assert f"read/{name}" not in go_to(notebook, place)
    assert progress.last_place(own_course.folder) == name
    with own_course.open(name) as notebook:
        expect(notebook.cells.nth(place)).to_be_in_viewport()
        notebook.cells.nth(place).locator(".jp-InputPrompt").click()
        notebook.page.set_viewport_size({"width": 1280, "height": 4000})
        assert any(f"read/{name}" in go_to(notebook, index) for index in range(0, len(ids), 6))


def test_the_map_is_up_to_date_without_being_run(own_course):
    own_course.write(
        "map.ipynb", "from mclab.course.progress import show_progress\nshow_progress()"
    )
    with own_course.open("map.ipynb") as notebook:
        notebook.run_all()
        notebook.save()
    entries = {f"{SET.removesuffix('.ipynb')}/written-1": {"mark": 2.5, "at": "2026"}}
    checks = own_course.folder / "progress" / "checks.json"
    checks.write_text(json.dumps({"format": 1, "entries": entries}))
    with own_course.open("map.ipynb") as notebook:
        notebook.cells.get_by_role("link", name="2.5 of").click()
        notebook.page.wait_for_function(f"{PANEL}.context.path == '{EXERCISE}'")


def test_a_cell_that_stop_does_not_end_is_offered_a_restart(own_course):
    endless = (
        "import time\nprint('on', flush=True)\nwhile True:\n try: time.sleep(9)\n except: pass"
    )
    own_course.write("endless.ipynb", endless)
    with own_course.open("endless.ipynb") as notebook:
        page = notebook.page
        notebook.start(notebook.cells.first)
        expect(notebook.cells.first.locator(".jp-OutputArea")).to_contain_text("on")
        page.get_by_role("button", name="Interrupt the kernel").click()
        page.locator(".Toastify__toast").get_by_role("button", name="Restart").click()
        page.locator(".jp-Dialog .jp-mod-accept").click()
        notebook.wait_until_idle()
