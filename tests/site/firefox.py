"""Firefox, driven through WebDriver BiDi, which it speaks without a driver."""

import itertools
import json
import shutil
import subprocess
import time
from contextlib import closing, contextmanager

import websocket

from tests.browser.lab import LAPTOP, PATIENCE

# It has no business beyond this machine, and the site's host is given by number.
PREFERENCES = {"network.dns.disabled": True, "network.proxy.type": 0, "network.trr.mode": 5}
#: As JSON an element is {}, which Python would take for false.
NODES = "(_, value) => value instanceof Node || value"


class Firefox:
    """One tab."""

    def __init__(self, socket):
        self._socket, self._numbers = socket, itertools.count()
        self._send("session.new", capabilities={})
        self._tab = self._send("browsingContext.create", type="tab")["context"]
        self.ask("browsingContext.setViewport", viewport=LAPTOP)

    def _send(self, method, **params):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (reply := json.loads(self._socket.recv())).get("id") != number:
            pass
        assert reply["type"] == "success", reply
        return reply["result"]

    def ask(self, method, **params):
        return self._send(method, context=self._tab, **params)

    def go(self, address):
        self.ask("browsingContext.navigate", url=address, wait="complete")

    def value(self, expression):
        """Return the value of a JavaScript expression, or None if it throws."""
        reply = self._send(
            "script.evaluate",
            expression=f"(async () => JSON.stringify(await ({expression}) ?? null, {NODES}))()",
            target={"context": self._tab},
            awaitPromise=True,
        )
        return json.loads(reply["result"]["value"]) if reply["type"] == "success" else None

    def wait_for(self, expression):
        deadline = time.monotonic() + PATIENCE
        while not (value := self.value(expression)):
            assert time.monotonic() < deadline, f"This never came true: {expression}"
            time.sleep(0.5)
        return value

    def click(self, element):
        """Click with the mouse on the element that an expression gives."""
        place = (
            f"({element}.scrollIntoView({{block: 'center', behavior: 'instant'}}),"
            f"{element}.getBoundingClientRect())"
        )
        before, box = None, self.wait_for(place)
        while box != before:  # A notebook moves its cells as outputs arrive.
            time.sleep(1)
            before, box = box, self.wait_for(place)
        box = self.wait_for(f"{element}.getBoundingClientRect()")
        x, y = round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)
        steps = [{"type": "pointerMove", "x": x, "y": y}]
        steps += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        mouse = {"type": "pointer", "id": "mouse", "actions": steps}
        self.ask("input.performActions", actions=[mouse])


@contextmanager
def start_firefox(profile):
    """Start Firefox with a new profile in the folder `profile`, where its downloads go too."""
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        raise FileNotFoundError("There is no firefox on PATH. Install it, and try again.")
    downloads = {"browser.download.folderList": 2, "browser.download.dir": str(profile)}
    lines = (
        f'user_pref("{key}", {json.dumps(v)});\n' for key, v in (PREFERENCES | downloads).items()
    )
    (profile / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--no-remote", "--profile", profile]
    command += ["--remote-debugging-port", "0"]
    details = profile / "WebDriverBiDiServer.json"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while not (details.exists() and details.read_text().endswith("}")):
                assert process.poll() is None and time.monotonic() < deadline, "It did not start."
                time.sleep(0.2)
            address = f"ws://127.0.0.1:{json.loads(details.read_text())['ws_port']}/session"
            socket = websocket.create_connection(
                address, PATIENCE, suppress_origin=True, http_no_proxy=["127.0.0.1"]
            )
            with closing(socket):
                yield Firefox(socket)
        finally:
            process.terminate()
