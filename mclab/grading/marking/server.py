"""Serving the marking page, on this computer alone and only to whoever has its token."""

from __future__ import annotations

import asyncio
import json
import secrets
import signal
import sys
import threading
import webbrowser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from ..options import say
from ..pages.frame import STYLE
from ..records.desk import MarkChanged
from .session import MarkingSession, entry

ADDRESS = "127.0.0.1"
#: A request holds one mark and its comment.
REQUEST_BYTES = 1_000_000
POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
    "script-src 'nonce-{nonce}'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class _Guarded(RequestHandler):
    """Asks every request for the token. There is no cookie that another site could make use of."""

    @property
    def session(self) -> MarkingSession:
        session: MarkingSession = self.settings["session"]
        return session

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "no-referrer")
        self.set_header("X-Content-Type-Options", "nosniff")

    def prepare(self) -> None:
        given = self.get_query_argument("token", "")
        if not secrets.compare_digest(given.encode(), self.settings["token"].encode()):
            self.set_status(403)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish("Open the whole address that mclab mark printed, with its token.")

    async def reply(self, work: Callable[[], dict[str, Any]]) -> None:
        """Answer with the result of `work`, which may have to wait for the folder's lock."""
        try:
            self.write(await asyncio.wrap_future(self.settings["worker"].submit(work)))
        except MarkChanged as changed:
            self.set_status(409)
            self.write(entry(changed.mark))
        except (OSError, ValueError) as error:
            self.set_status(400)
            self.write({"error": str(error)})


class _PageHandler(_Guarded):
    def get(self) -> None:
        nonce = secrets.token_hex(16)
        page, style, script = (
            (files(__package__) / f"page.{kind}").read_text("utf-8")
            for kind in ("html", "css", "js")
        )
        self.set_header("Content-Security-Policy", POLICY.format(nonce=nonce))
        self.write(
            page.replace("<!-- style -->", f"<style>{STYLE}{style}</style>").replace(
                "<!-- script -->", f'<script type="module" nonce="{nonce}">{script}</script>'
            )
        )


class _QuestionsHandler(_Guarded):
    async def get(self) -> None:
        hide_names = self.get_query_argument("names", "") == "hidden"
        await self.reply(lambda: {"questions": self.session.questions(hide_names)})


class _AnswerHandler(_Guarded):
    def get(self, key: str) -> None:
        # Not by way of the worker, so that a slow save does not hold up the next answer.
        try:
            self.write(self.session.answer(key))
        except ValueError as error:
            self.set_status(404)
            self.write({"error": str(error)})

    async def put(self, key: str) -> None:
        try:
            sent = json.loads(self.request.body)
        except ValueError:
            raise HTTPError(400) from None
        match sent:
            case {
                "points": None | int() | float() as points,
                "comment": str(comment),
                "revision": str(revision),
            } if not isinstance(points, bool):
                await self.reply(lambda: self.session.save(key, points, comment, revision))
            case _:
                raise HTTPError(400)


class _UpdateHandler(_Guarded):
    async def post(self) -> None:
        await self.reply(lambda: {"summary": self.session.update()})


def serve(session: MarkingSession, port: int, *, hide_names: bool, open_browser: bool) -> None:
    """Serve the page until Ctrl-C, and return once every entry that has arrived is saved."""
    try:
        sockets = bind_sockets(port, ADDRESS)
    except OSError as error:
        raise ValueError(f"Cannot use port {port}: {error.strerror}. Leave --port out.") from None
    token = secrets.token_urlsafe(24)
    address = f"http://{ADDRESS}:{sockets[0].getsockname()[1]}/?token={token}"
    address += "&names=hidden" * hide_names

    async def listen(worker: ThreadPoolExecutor) -> None:
        routes: list[Any] = [
            ("/", _PageHandler),
            ("/questions", _QuestionsHandler),
            (r"/answers/(\w+)", _AnswerHandler),
            ("/update", _UpdateHandler),
        ]
        application = Application(
            routes, session=session, token=token, worker=worker, log_function=lambda handler: None
        )
        HTTPServer(application, max_body_size=REQUEST_BYTES).add_sockets(sockets)
        stopped = asyncio.Event()
        if sys.platform != "win32":
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stopped.set)
        say(f"Mark the written answers at\n  {address}\nEach entry is saved at once. Ctrl-C stops.")
        sys.stdout.flush()
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        await stopped.wait()

    # One worker, so that entries are saved in the order in which they came.
    with ThreadPoolExecutor(1) as worker, suppress(KeyboardInterrupt):
        asyncio.run(listen(worker))
