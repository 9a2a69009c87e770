"""Start the course from a built wheel, and work its notebooks in Chromium as a learner would."""

import io
import json
import os
import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import nbformat
import psutil
from hatchling.builders.wheel import WheelBuilder
from PIL import Image
from playwright.sync_api import Browser, expect, sync_playwright

ROOT = Path(__file__).parents[2]
#: Seconds for any one thing to happen, on a slow and busy machine.
PATIENCE = int(os.environ.get("MCLAB_PATIENCE", 180))
LAPTOP = {"width": 1280, "height": 800}
# Neither program has any business beyond this machine.
CHROMIUM_OPTIONS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
LAB_OPTIONS = [
    "--ip=127.0.0.1",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
    "--LabApp.expose_app_in_browser=True",
]
PICTURE = ".jp-RenderedImage img"
CELLS = ".jp-Notebook:visible .jp-Cell"
PANEL = "jupyterapp.shell.currentWidget"


def code_notebook(*sources):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    notebook.metadata.language_info = {"name": "python"}
    return notebook


@dataclass
class Course:
    """A running JupyterLab, the learner's work folder, and a browser."""

    address: str
    token: str
    folder: Path
    browser: Browser

    def write(self, name, *sources):
        """Put a new notebook of code cells in the work folder."""
        nbformat.write(code_notebook(*sources), self.folder / name)

    @contextmanager
    def open(self, name=None, **options):
        """Open a notebook, or else the front page, in a new window with a new kernel."""
        with self.browser.new_context(**{"viewport": LAPTOP, **options}) as window:
            window.set_default_timeout(PATIENCE * 1000)
            page = window.new_page()
            path = f"lab/tree/{name}?reset&" if name else "?reset&"
            page.goto(f"{self.address}/{path}token={self.token}")
            notebook = Notebook(page, self.folder)
            yield notebook
            page.evaluate(f"{PANEL}.sessionContext.shutdown()")


class Notebook:
    """The notebook in front. Keys and the mouse act on it; JupyterLab's model says when to."""

    def __init__(self, page, folder):
        self.page = page
        page.wait_for_function(f"window.jupyterapp && {PANEL}?.sessionContext?.isReady")
        page.locator("#jupyterlab-splash").wait_for(state="detached")
        self.wait_until_idle()
        self.path = folder / page.evaluate(f"{PANEL}.context.path")
        self.cells = page.locator(CELLS)

    def command(self, name, **arguments):
        """Choose a command, as from a menu, and wait for it to finish."""
        self.page.evaluate(
            "async ([name, args]) => { await jupyterapp.commands.execute(name, args) }",
            [name, arguments],
        )

    def wait_until_idle(self):
        self.page.wait_for_function(f"{PANEL}.sessionContext.kernelDisplayStatus == 'idle'")

    def scroll_to(self, index):
        """Return a cell, in view. JupyterLab's own scrolling fails when another overtakes it."""
        self.cells.nth(index).evaluate("cell => cell.scrollIntoView({block: 'center'})")
        return self.cells.nth(index)

    def cell(self, text):
        """Scroll to the first code cell that holds the text, and return it."""
        index = self.page.evaluate(
            f"""text => {PANEL}.content.widgets.findIndex(
                cell => cell.model.type == 'code' && cell.model.sharedModel.source.includes(text)
            )""",
            text,
        )
        assert index >= 0, f"no cell of {self.path.name} holds {text!r}"
        return self.scroll_to(index)

    def type(self, cell, source):
        cell.locator(".cm-content").click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(source)

    def start(self, cell):
        cell.locator(".jp-InputPrompt").click()
        self.page.keyboard.press("Shift+Enter")

    def run(self, cell):
        """Run a cell, and wait for it to be given its new number."""
        last = self.page.evaluate(
            f"Math.max(0, ...{PANEL}.content.widgets.map(cell => cell.model.executionCount ?? 0))"
        )
        self.start(cell)
        expect(cell.locator(".jp-InputPrompt")).to_have_text(f"[{last + 1}]:")
        self.wait_until_idle()

    def source(self, cell_id):
        """Return the text of a cell, as it is on the screen."""
        cells = self.page.evaluate(f"{PANEL}.model.toJSON().cells")
        return next(cell["source"] for cell in cells if cell["id"] == cell_id)

    def by_id(self, cell_id):
        index = self.page.evaluate(
            f"id => {PANEL}.content.widgets.findIndex(cell => cell.model.id == id)", cell_id
        )
        return self.scroll_to(index)

    def wait_until_saved(self):
        self.page.wait_for_function(f"!{PANEL}.model.dirty")

    def restart(self):
        self.page.evaluate(f"{PANEL}.sessionContext.restartKernel()")
        self.wait_until_idle()

    def run_all(self):
        self.command("notebook:run-all-cells")
        self.wait_until_idle()

    def outputs(self):
        """Return every cell's outputs, as they would be saved."""
        cells = self.page.evaluate(f"{PANEL}.model.toJSON().cells")
        return [cell.get("outputs", []) for cell in cells]

    def save(self):
        """Save, and return the notebook that is then on the disk."""
        self.command("docmanager:save")
        self.page.wait_for_function(f"!{PANEL}.model.dirty")
        return nbformat.read(self.path, as_version=4)

    @contextmanager
    def holding(self, cell, label):
        """Hold a slider's handle. Yields a function that drags it to a fraction of its track."""
        slider = cell.locator(".widget-slider", has=self.page.get_by_text(label, exact=True))
        slider.locator(".noUi-handle").hover()
        track = slider.locator(".noUi-base").bounding_box()
        self.page.mouse.down()
        yield lambda to: self.page.mouse.move(track["x"] + to * track["width"], track["y"])
        self.page.mouse.up()

    def slide(self, cell, label, fraction):
        with self.holding(cell, label) as drag:
            drag(fraction)

    def errors(self):
        outputs = [output for cell in self.outputs() for output in cell]
        return [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]

    def readout(self, cell):
        """Return the text that goes with an explorer's picture."""
        index = self.cells.evaluate_all("(all, cell) => all.indexOf(cell)", cell.element_handle())
        return self.outputs()[index][-1]["data"]["text/plain"]

    def tab_names(self):
        """Return the tabs' labels as they are seen, with what the style sheet puts before them."""
        return self.page.locator("#jp-main-dock-panel .lm-TabBar-tabLabel").evaluate_all(
            """labels => labels.map(label =>
                getComputedStyle(label, '::before').content.replace(/^none$|"/g, '')
                + label.textContent
            )"""
        )


def ground(element):
    """Return the commonest shade of an element on the screen, from 0 for black to 255 for white."""
    return max(Image.open(io.BytesIO(element.screenshot())).convert("L").getcolors())[1]


@contextmanager
def start_chromium():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        raise FileNotFoundError("There is no chromium on PATH. Install it, and try again.")
    expect.set_options(timeout=PATIENCE * 1000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_OPTIONS) as browser,
    ):
        yield browser


@contextmanager
def start_course(scratch, browser=None):
    """Build the wheel in a scratch folder, and run ``mclab start`` from it."""
    command = [sys.executable, "-m", "mclab", "start", "--no-browser", "--port", "0", *LAB_OPTIONS]
    with (scratch / "server.log").open("w") as log:
        server = psutil.Popen(
            command,
            cwd=scratch,
            env=_install(scratch),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        details = _wait_for(server, scratch)
        with nullcontext(browser) if browser else start_chromium() as browser:
            address = f"http://127.0.0.1:{details['port']}"
            yield Course(address, details["token"], scratch / "work", browser)
    finally:
        _stop(server)


def _install(scratch):
    """Unpack the wheel, and return an environment with it and none of the user's own settings."""
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(scratch), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(scratch / "site-packages")
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("JUPY", "TQDM"))
    }
    for kind in ("CONFIG", "DATA", "RUNTIME"):
        environment[f"JUPYTER_{kind}_DIR"] = str(scratch / kind)
    environment["IPYTHONDIR"] = str(scratch / "ipython")
    environment["PYTHONPATH"] = str(scratch / "site-packages")
    return environment


def _wait_for(server, scratch):
    """Return the details that a Jupyter server writes once it is up."""
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        # The address is logged once the server listens, and the details are written before that.
        if "/lab" in (scratch / "server.log").read_text().partition("is running at")[2]:
            for path in (scratch / "RUNTIME").glob("jpserver-*.json"):
                return json.loads(path.read_text())
        time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{(scratch / 'server.log').read_text()}")


def _stop(server):
    """Ask the server to stop, and then end whatever is left of it and its kernels."""
    family = []
    with suppress(psutil.NoSuchProcess):
        family = [server, *server.children(recursive=True)]
        server.terminate()
        psutil.wait_procs([server], timeout=30)
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
