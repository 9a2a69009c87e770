"""What must hold in JupyterLab and on the site alike. Each runs these on the first set, once open.

They share one kernel, since starting one in a browser takes longer than all of them do.
"""

import json
import re
import zipfile

from playwright.sync_api import expect

from mclab.course.editions import CELLS_KEY, cell_prints
from tests.browser.lab import PANEL, PICTURE
from tests.small_course import exercises

SET = "01_averages_that_converge.ipynb"
EXERCISE = f"exercises/{SET}"
PROBLEM, OTHER = "mean_highest_roll", "expected_squared_mean"
ANSWER = """def mean_highest_roll(dice, sides, n, rng):
    return rng.integers(1, {}, size=(n, dice)).max(axis=1).mean()"""
RIGHT, WRONG = ANSWER.format("sides + 1"), ANSWER.format("sides")
#: What a browser does when its storage is full, and much as a server that has stopped.
FILL_UP = """() => {
    const {contents} = jupyterapp.serviceManager, {save} = contents;
    contents.save = async () => { throw new DOMException('', 'QuotaExceededError') };
    window.makeRoom = () => void (contents.save = save);
}"""


def downloaded(page, action):
    with page.expect_download() as download:
        action()
    return download.value


def sources_in(content):
    return ["".join(cell["source"]) for cell in json.loads(content)["cells"]]


def press(notebook, label):
    notebook.page.locator(".jp-NotebookPanel-toolbar:visible").get_by_text(label).click()


def save_all(notebook):
    press(notebook, "My work")
    button = notebook.page.get_by_role("button", name="Save all my work")
    return downloaded(notebook.page, button.click)


def stored(notebook, path):
    get = "path => jupyterapp.serviceManager.contents.get(path, {content: true})"
    return sources_in(json.dumps(notebook.page.evaluate(get, path)["content"]))


def check(notebook):
    cell = notebook.by_id(f"check-{PROBLEM}")
    notebook.start(cell)
    return cell


class Alike:
    """Needs the fixtures `notebook`, and `second_tab`, which opens the same one again."""

    def test_a_check_judges_the_answer_as_it_stands(self, notebook):
        answer = notebook.by_id(PROBLEM)
        notebook.type(answer, RIGHT)
        expect(check(notebook)).to_contain_text(f"{PROBLEM}: passed")
        notebook.type(answer, "def mean_highest_roll(:")
        expect(check(notebook)).to_contain_text("Not checked")
        expect(notebook.by_id(f"check-{PROBLEM}")).not_to_contain_text("passed")
        notebook.type(answer, WRONG)
        expect(check(notebook)).to_contain_text(re.compile(f"{PROBLEM}: not yet.*top face", re.S))

    def test_a_written_answer_can_be_typed_after_a_double_click(self, notebook):
        cell = notebook.by_id("written-1")
        cell.locator(".jp-RenderedMarkdown").get_by_text("Double-click here").dblclick()
        expect(cell.locator(".cm-content")).to_be_focused(timeout=10_000)
        notebook.page.keyboard.press("ControlOrMeta+a")
        notebook.page.keyboard.type("add more draws")
        assert notebook.source("written-1") == "add more draws"

    def test_a_pass_shows_in_the_progress(self, notebook):
        notebook.type(notebook.by_id(PROBLEM), RIGHT)
        expect(check(notebook)).to_contain_text(f"{PROBLEM}: passed")
        notebook.wait_until_idle()
        press(notebook, "My work")
        view = notebook.page.locator(".jp-Dialog")
        expect(view.get_by_label(f"{PROBLEM}: passed")).to_be_visible()
        view.get_by_label("I have read 01").check()
        expect(view).to_contain_text(re.compile(r"1 of \d+ lessons read, 1 of \d+ problems done"))
        view.get_by_role("button", name="Close").click()

    def test_after_a_restart_checks_work_and_other_cells_say_what_to_do(self, notebook):
        notebook.type(notebook.by_id(PROBLEM), RIGHT)
        notebook.page.evaluate(
            f"""sources => {PANEL}.model.sharedModel.insertCells(
                1, sources.map(source => ({{cell_type: 'code', source}})))""",
            ["from mclab import explore\nexplore.darts()", "print(explore.__name__ * 2)"],
        )
        explorer, printing = notebook.cell("darts()"), notebook.cell("explore.__name__")
        notebook.start(explorer)
        expect(explorer.get_by_text("Draw again")).to_be_visible()
        notebook.wait_until_idle()
        notebook.restart()
        expect(explorer).to_contain_text("These controls stopped")
        notebook.command("notebook:clear-all-cell-outputs")
        expect(check(notebook)).to_contain_text(f"{PROBLEM}: passed")
        notebook.start(notebook.cell("explore.__name__"))
        expect(printing).to_contain_text("“explore” comes from a cell above")
        printing.get_by_role("button", name="Run the cells down to here").click()
        expect(printing).to_contain_text("exploremclab")
        expect(notebook.page.locator(".mclab-note")).to_have_count(0)
        number = notebook.cell("darts()").get_by_placeholder("N")
        number.fill("20,000")
        number.press("Enter")
        expect(explorer.locator(PICTURE)).to_have_attribute("alt", re.compile("of 20,000$"))

    def test_a_copy_of_a_locked_cell_can_be_edited(self, notebook):
        notebook.by_id("given-1").locator(".jp-InputPrompt").click()
        notebook.command("notebook:duplicate-below")
        copy = notebook.page.locator(".jp-Cell.jp-mod-active:visible")
        expect(copy.locator(".cm-content")).not_to_have_attribute("aria-readonly", "true")
        notebook.type(copy, "# mine")
        cells = notebook.page.evaluate(f"{PANEL}.model.toJSON().cells")
        (place,) = (index for index, cell in enumerate(cells) if cell["source"] == "# mine")
        assert cells[place - 1]["metadata"]["editable"] is False
        assert "nbgrader" not in cells[place]["metadata"]

    def test_download_gives_the_last_keystroke_under_the_notebooks_name(self, notebook):
        notebook.type(notebook.by_id(OTHER), "# typed just now")
        file = downloaded(notebook.page, lambda: press(notebook, "Download"))
        assert file.suggested_filename == SET
        assert "# typed just now" in sources_in(file.path().read_bytes())

    def test_work_that_cannot_be_saved_can_be_downloaded(self, notebook):
        page = notebook.page
        page.evaluate(FILL_UP)
        notebook.type(notebook.by_id(OTHER), "# no room for this")
        expect(page.get_by_text("storage is full")).to_be_visible()
        expect(page.locator(".jp-Dialog")).to_have_count(0)
        file = downloaded(page, page.get_by_role("button", name="Download it").click)
        assert "# no room for this" in sources_in(file.path().read_bytes())
        with zipfile.ZipFile(save_all(notebook).path()) as archive:
            assert "# no room for this" in sources_in(archive.read(EXERCISE))
        page.evaluate("makeRoom()")
        notebook.type(notebook.by_id(OTHER), "# room again")
        expect(page.get_by_text("storage is full")).to_have_count(0)
        assert "# room again" in stored(notebook, EXERCISE)

    def test_two_tabs_keep_each_others_answers(self, notebook, second_tab):
        notebook.wait_until_saved()
        with second_tab() as other:
            other.type(other.by_id(OTHER), "# from the second tab")
            other.type(other.by_id(PROBLEM), "# second says")
            other.wait_until_saved()
            # No event tells the first tab, as when two windows stand side by side.
            notebook.page.evaluate(
                f"""id => [...{PANEL}.model.cells].find(cell => cell.id == id)
                    .sharedModel.setSource('# first says')""",
                PROBLEM,
            )
            notebook.wait_until_saved()
            expect(notebook.page.locator(".jp-Dialog")).to_have_count(0)
            kept = stored(notebook, EXERCISE)
            assert {"# from the second tab", "# first says"} <= set(kept)
            assert "# second says" in kept[kept.index("# first says") + 1]
            other.page.evaluate("dispatchEvent(new Event('focus'))")
            expect(other.by_id(PROBLEM)).to_contain_text("# first says")
            other.wait_until_saved()
            assert stored(other, EXERCISE) == kept

    def test_an_uploaded_set_goes_to_the_exercises_and_displaces_no_work(self, notebook, tmp_path):
        page, lesson = notebook.page, stored(notebook, SET)
        notebook.type(notebook.by_id(OTHER), "# in the download")
        upload = tmp_path / SET
        downloaded(page, lambda: press(notebook, "Download")).save_as(upload)
        notebook.type(notebook.by_id(OTHER), "# typed since")
        notebook.command("filebrowser:go-to-path", path="/")
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload Files").click()
        chooser.value.set_files(upload)
        expect(page.locator(".jp-Dialog")).to_contain_text(f"kept as earlier/1/{EXERCISE}")
        page.locator(".jp-Dialog .jp-mod-accept").click()
        assert stored(notebook, SET) == lesson
        assert "# typed since" in stored(notebook, f"earlier/1/{EXERCISE}")
        page.wait_for_function(f"{PANEL}.context?.isReady")
        assert notebook.source(OTHER) == "# in the download"

    def test_a_copy_that_was_only_opened_displaces_nothing(self, notebook, tmp_path):
        blank = exercises()
        blank["cells"][0]["source"] = '# An earlier "θ" 🎲\n\tedition\\ '
        blank["metadata"][CELLS_KEY] = cell_prints(blank)
        with zipfile.ZipFile(tmp_path / "packed again.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("top/mclab-work.json", '{"format": 1}')
            archive.writestr(f"top/{EXERCISE}", json.dumps(blank))
            archive.writestr("top/data/θ.csv", "1,2\n")
        with notebook.page.expect_file_chooser() as chooser:
            notebook.page.get_by_role("button", name="Upload Files").click()
        chooser.value.set_files(tmp_path / "packed again.zip")
        expect(notebook.page.locator(".jp-Dialog li")).to_have_text(["data/θ.csv"])
        notebook.page.locator(".jp-Dialog .jp-mod-accept").click()

    def test_the_links_of_an_earlier_copy_lead_to_the_course(self, notebook):
        notebook.command(
            "docmanager:open", path=f"earlier/1/{EXERCISE}", kernelPreference=NO_KERNEL
        )
        notebook.page.wait_for_function(f"{PANEL}.context.isReady")
        notebook.page.locator(".lm-TabBar-tab[title*='earlier/']").wait_for()
        assert f"Earlier copy {SET}" in notebook.tab_names()
        notebook.cells.locator(f'a[href*="{SET}"]').first.click()
        notebook.page.wait_for_function(f"{PANEL}.context.path == '{SET}'")


NO_KERNEL = {"shouldStart": False, "canStart": False}
