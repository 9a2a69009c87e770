"""The book and one live lesson in Firefox. The lesson needs a site with its own Pyodide."""

import json

import pytest

from tests.browser.lab import PANEL
from tests.site.firefox import start_firefox
from tests.site.host import SITE, serve

LESSON = "00_start_here.ipynb"
PICTURE = "document.querySelector('.jp-Cell:has(.noUi-handle) img.mclab-figure')"
#: Python writes the record through a service worker, which is where browsers differ most.
NOTE_A_PASS = """from mclab.course.record import record_verdict
record_verdict("01_averages_that_converge", "mean_highest_roll", "passed")"""


def labelled(selector, text):
    return f"[...document.querySelectorAll('{selector}')].find(e => e.innerText.includes('{text}'))"


def test_the_book_draws_its_formulas_and_figures(tmp_path):
    with serve(browser=None) as host, start_firefox(tmp_path) as firefox:
        firefox.go(f"{host.address}notebooks/01_averages_that_converge.html")
        firefox.wait_for("document.querySelector('article mjx-container, article .katex')")
        assert firefox.wait_for("document.querySelector('article img').decode().then(() => true)")


@pytest.mark.skipif(not (SITE / "lite" / "pyodide").is_dir(), reason="needs make test-lite")
def test_a_lesson_runs_saves_and_downloads(tmp_path):
    with serve(browser=None) as host, start_firefox(tmp_path) as firefox:
        firefox.go(f"{host.address}index.html")
        firefox.click("document.querySelector('a.start')")
        firefox.wait_for("document.querySelector('.noUi-handle')")
        firefox.wait_for(f"{PANEL}.sessionContext.kernelDisplayStatus == 'idle'")
        before = firefox.wait_for(f"{PICTURE}.src")
        firefox.click(labelled("button", "Draw again"))
        firefox.wait_for(f"{PICTURE}.src != {json.dumps(before)}")
        kernel = f"{PANEL}.sessionContext.session.kernel"
        firefox.value(f"{kernel}.requestExecute({json.dumps({'code': NOTE_A_PASS})}).done")

        firefox.click(labelled("jp-button", "Download"))
        firefox.click(labelled("jp-button", "Book"))
        firefox.wait_for("location.pathname.endsWith('00_start_here.html')")
        firefox.go(f"{host.address}index.html")
        firefox.wait_for(labelled("#mclab-progress", "lessons read, 1 of"))
        assert firefox.value("document.querySelector('a.start').innerText") == "Continue"
        assert json.loads((tmp_path / LESSON).read_bytes())["cells"]
