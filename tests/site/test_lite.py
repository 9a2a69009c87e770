"""The course in JupyterLite. `make test-lite PYODIDE=folder` builds the site and runs these."""

import csv
import json
import re
import subprocess
import sys

import nbformat
import pytest
from playwright.sync_api import expect

from mclab import explore
from mclab.course.saving import CONTROLS_TEXT
from tests.browser.lab import PANEL, PICTURE, code_notebook
from tests.site.host import PHONE, SITE, LiteNotebook, serve
from tools.refresh_notebooks import NOTEBOOKS, executed_notebooks

SET = "01_averages_that_converge.ipynb"
EXERCISE = f"exercises/{SET}"
ANSWER = """def mean_highest_roll(dice, sides, n, rng):
    return rng.integers(1, {}, size=(n, dice)).max(axis=1).mean()"""
RIGHT, WRONG = ANSWER.format("sides + 1"), ANSWER.format("sides")
#: The time that each cell takes is kept with the notebook, in pytest's temporary folder.
RECORD_TIMES = f"""{PANEL}.content.notebookConfig =
    {{...{PANEL}.content.notebookConfig, recordTiming: true}}"""

#: Put the cells of one of the site's notebooks, with no outputs, in the notebook that is open.
LOAD = f"""async ([path, code]) => {{
    await {PANEL}.sessionContext.session.kernel.requestExecute({{code}}).done;
    const {{content}} = await jupyterapp.serviceManager.contents.get(path, {{content: true}});
    {PANEL}.model.fromJSON(content);
    await jupyterapp.commands.execute('notebook:clear-all-cell-outputs');
}}"""
EVERY_METHOD = """import mclab as mc
from scipy import stats
laws = [stats.gamma(3), stats.poisson(4), mc.Empirical([1, 2, 6])]
for name in "Plain Antithetic Stratified LatinHypercube Sobol Lattice Vegas Auto".split():
    method = getattr(mc, name)()
    mean = mc.expectation(lambda x, k, y: x * k + y, laws, n=2**17, method=method, rng=1)
    area = mc.integrate(lambda x, y: x * y, [(0, 1), (0, 2)], n=2**17, method=method, rng=1)
    print(name, round(mean.value, 4), round(area.value, 4))"""
FORGET = "import ipywidgets\nipywidgets.Widget.close_all()\n%reset -f"


@pytest.fixture(scope="module", autouse=True)
def _needs_a_bundled_pyodide():
    assert (SITE / "lite" / "pyodide").is_dir(), "Run `make test-lite PYODIDE=folder`."


def text_of(cell):
    outputs = cell.get("outputs", [])
    return "".join(o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs)


def answer(notebook, source):
    cell = notebook.cell("def mean_highest_roll")
    notebook.type(cell, source)
    return cell


def verdict(notebook):
    check = notebook.cell('check("mean_highest_roll")')
    notebook.run(check)
    return check.locator(".jp-OutputArea")


@pytest.fixture(scope="module")
def shared(browser):
    """One kernel for all the notebooks, since starting one takes longer than most of them do."""
    with serve(browser) as host, host.open_new("any.ipynb", code_notebook("")) as notebook:
        notebook.page.evaluate(RECORD_TIMES)
        yield notebook


@pytest.mark.parametrize(
    "name", [path.relative_to(NOTEBOOKS).as_posix() for path in executed_notebooks()]
)
def test_every_cell_runs_every_explorer_redraws_and_every_check_passes(shared, name, tmp_path):
    saved = nbformat.read(NOTEBOOKS / name, as_version=4)
    shared.page.evaluate(LOAD, [name, FORGET])
    shared.run_all()
    ran = nbformat.reads(shared.page.evaluate(f"{PANEL}.model.toString()"), as_version=4)
    (tmp_path / "ran.ipynb").write_text(json.dumps(ran), encoding="utf-8")
    assert shared.errors() == []
    for before, after in zip(saved.cells, ran.cells, strict=True):
        if before.cell_type == "code":
            assert after.execution_count, before.source
        if before.id.startswith("check-"):
            assert text_of(after).count("✓") == text_of(before).count("✓") == 1, text_of(after)
        if CONTROLS_TEXT in text_of(before):
            cell = shared.cell(before.source)
            picture = cell.locator(PICTURE).last
            old = picture.get_attribute("src")
            cell.get_by_role("button", name="Draw again").last.click()
            expect(picture).not_to_have_attribute("src", old)


def test_every_method_gives_the_browser_the_same_answer(shared, capsys):
    """An index has 32 bits there, which the tests of the library cannot see."""
    shared.page.evaluate(LOAD, [EXERCISE, FORGET])
    cell = answer(shared, EVERY_METHOD)
    shared.start(cell)
    exec(EVERY_METHOD, {})
    expect(cell.locator(".jp-OutputArea")).to_have_text(capsys.readouterr().out)


@pytest.mark.parametrize("screen", [{}, PHONE], ids=["laptop", "phone"])
def test_start_leads_to_a_slider_that_moves_its_picture(host, screen):
    with host.visit("index.html", **screen) as page:
        page.get_by_role("link", name="Start", exact=True).click()
        expect(page.get_by_text("Starting Python")).to_be_visible()
        expect(page.locator(".noUi-handle")).to_be_in_viewport()
        expect(page.locator(".Toastify__toast")).to_have_count(0)
        notebook = LiteNotebook(page)
        cell = notebook.cell("mc.explore.first_slider()")
        with notebook.holding(cell, "N") as drag:
            drag(1)
            expected = explore.first_slider().set(n=100_000).readout["points in the blot"]
            expect(cell.locator(PICTURE)).to_have_attribute("alt", re.compile(expected))

        # Saved sliders would come back dead.
        page.wait_for_function(f"!{PANEL}.model.dirty")
        stored = json.dumps(notebook.stored())
        assert CONTROLS_TEXT in stored
        assert "widget-view" not in stored


def test_an_answer_is_checked_survives_a_reload_and_is_graded(host, tmp_path):
    with host.visit(f"notebooks/{EXERCISE.replace('.ipynb', '.html')}") as page:
        page.get_by_role("link", name="Run in your browser").click()
        notebook = LiteNotebook(page)
        notebook.run(notebook.cell("check = checker("))
        notebook.run(answer(notebook, WRONG))
        expect(verdict(notebook)).to_contain_text(re.compile("✗.*never show their top face", re.S))

        notebook = notebook.reload()
        expect(notebook.cell("def mean_highest_roll")).to_contain_text("rng.integers(1, sides,")
        notebook.command("notebook:clear-all-cell-outputs")
        notebook.run(notebook.cell("check = checker("))
        notebook.run(answer(notebook, RIGHT))
        expect(verdict(notebook)).to_contain_text("✓ mean_highest_roll")

        answer(notebook, RIGHT + "  # typed just now")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download").click()
        assert download.value.suggested_filename == SET
        handed_in = tmp_path / "submissions" / "student-01.ipynb"
        download.value.save_as(handed_in)

    assert "typed just now" in handed_in.read_text(encoding="utf-8")
    command = [sys.executable, "-m", "mclab", "grade", "submissions", "--out", "graded"]
    subprocess.run(command, cwd=tmp_path, check=True)
    with (tmp_path / "graded" / "grades.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert float(row["score"]) == 2


def test_an_exercise_shares_neither_kernel_nor_tab_name_with_its_solutions(host):
    with host.open(f"solutions/{SET}") as solutions:
        solutions.command("notebook:clear-all-cell-outputs")
        solutions.run(solutions.cell("check = checker("))
        solutions.run(solutions.cell("def mean_highest_roll"))
        solutions.command("docmanager:open", path=EXERCISE)
        exercise = LiteNotebook(solutions.page)
        assert exercise.tab_names()[-2:] == [f"Solutions {SET}", f"Exercises {SET}"]
        cell = answer(exercise, "print('mean_highest_roll' in globals())")
        exercise.run(cell)
        expect(cell.locator(".jp-OutputArea")).to_have_text("False")


def test_the_oldest_versions_tested_are_pyodides():
    lock = json.loads((SITE / "lite" / "pyodide" / "pyodide-lock.json").read_text())
    pins = (NOTEBOOKS.parent / "constraints-oldest.txt").read_text().splitlines()
    for name in ("numpy", "scipy", "matplotlib", "ipython"):
        assert f"{name}=={lock['packages'][name]['version']}" in pins


def test_a_long_run_shows_progress_and_the_stop_button_offers_a_restart(host):
    with host.open(EXERCISE) as notebook:
        cell = answer(notebook, "import mclab as mc\nmc.integrate(abs, (0, 1), n=10**12, rng=1)")
        notebook.start(cell)
        expect(cell.locator(".jp-OutputArea")).to_contain_text(re.compile(r"\d\w? evaluations/s"))
        assert notebook.errors() == []
        notebook.page.get_by_role("button", name="Interrupt the kernel").click()
        notebook.page.locator(".Toastify__toast").get_by_role("button", name="Restart").click()
        notebook.page.locator(".jp-Dialog .jp-mod-accept").click()
        notebook.page.wait_for_function(f"{PANEL}.sessionContext.kernelDisplayStatus != 'busy'")
        notebook.wait_until_idle()
        notebook.type(cell, "import ipywidgets\nipywidgets.interact(lambda x: print(6 * x), x=7);")
        notebook.start(cell)
        expect(cell.locator(".jupyter-widget-output, .widget-output")).to_contain_text("42")
