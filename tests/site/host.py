"""A plain static host for the built site, under a sub-path, and a visitor with Chromium."""

import json
import os
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
from playwright.sync_api import Browser

from mclab.publishing.notebooks import lite_address
from tests.browser.lab import LAPTOP, PANEL, PATIENCE, ROOT, Notebook

#: The site that `make site` builds, unless MCLAB_SITE names another.
SITE = Path(os.environ.get("MCLAB_SITE", ROOT / "site"))
SUB_PATH = "/some/course/"
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}

#: With no graphics card, a spinner takes as much time as the Python that it is waiting for.
STOP_SPINNERS = """addEventListener('DOMContentLoaded', () => document.head.insertAdjacentHTML(
    'beforeend', '<style>*, ::before, ::after {animation-iteration-count: 1 !important}</style>'
))"""


@dataclass
class Host:
    address: str
    browser: Browser
    #: Files that are served in place of the site's own, as after a new release.
    replaced: dict[str, Path] = field(default_factory=dict)

    @contextmanager
    def visit(self, page_name, **options):
        """Open a page as a new visitor, and check afterwards that only this host was asked."""
        asked = []
        with self.browser.new_context(**{"viewport": LAPTOP, **options}) as window:
            window.set_default_timeout(PATIENCE * 1000)
            window.on("request", lambda request: asked.append(request.url))
            window.add_init_script(STOP_SPINNERS)
            page = window.new_page()
            page.goto(self.address + page_name)
            yield page
        elsewhere = [url for url in asked if not url.startswith((self.address, "data:", "blob:"))]
        # JupyterLite's service worker answers this one itself.
        elsewhere = {url for url in elsewhere if not url.endswith("/service-worker-heartbeat")}
        assert not elsewhere, f"These were asked for: {elsewhere}"

    @contextmanager
    def open(self, name, **options):
        with self.visit(lite_address(name), **options) as page:
            yield LiteNotebook(page)

    @contextmanager
    def open_new(self, name, notebook):
        """Open a notebook that the site does not have, as if the visitor had uploaded it."""
        with self.visit("lite/lab/index.html") as page:
            page.locator(".jp-Launcher").wait_for()
            page.evaluate(
                """async ([path, text]) => {
                    const content = JSON.parse(text);
                    const model = {type: 'notebook', format: 'json', name: path, path, content};
                    await jupyterapp.serviceManager.contents.save(path, model);
                    await jupyterapp.commands.execute('docmanager:open', {path});
                }""",
                [name, json.dumps(notebook)],
            )
            yield LiteNotebook(page)


class LiteNotebook(Notebook):
    """A notebook whose file is in the browser's storage."""

    def __init__(self, page):
        super().__init__(page, Path())
        page.evaluate(f"{PANEL}.sessionContext.session.kernel.info")
        page.locator(".jp-Notification-Toast-in-progress").wait_for(state="detached")

    def stored(self):
        """Return the notebook as the browser would open it next."""
        content = self.page.evaluate(
            """async path => JSON.stringify(
                (await jupyterapp.serviceManager.contents.get(path, {content: true})).content
            )""",
            self.path.as_posix(),
        )
        return nbformat.from_dict(json.loads(content))

    def reload(self):
        """Reload the page, once the notebook has saved itself."""
        self.page.wait_for_function(f"!{PANEL}.model.dirty")
        self.page.reload()
        return LiteNotebook(self.page)


@contextmanager
def serve(browser):
    if not (SITE / "index.html").exists():
        raise FileNotFoundError("There is no site to test. Run `make site` first.")

    class Handler(SimpleHTTPRequestHandler):
        def translate_path(self, path):
            name = unquote(urlsplit(path).path)
            if not name.startswith(SUB_PATH):
                return str(SITE / "no such file")
            name = name.removeprefix(SUB_PATH)
            return str(host.replaced.get(name, SITE / name))

        def end_headers(self):
            # A browser keeps no download that was cut off, and so must keep no stand-in for one.
            is_replaced = urlsplit(self.path).path.removeprefix(SUB_PATH) in host.replaced
            self.send_header("Cache-Control", "no-store" if is_replaced else "no-cache")
            super().end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        host = Host(f"http://127.0.0.1:{server.server_port}{SUB_PATH}", browser)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield host
        finally:
            server.shutdown()
