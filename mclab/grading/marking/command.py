"""The ``mclab mark`` command."""

from __future__ import annotations

import argparse
from functools import partial

from ..options import guarded, path_argument, say

HIGHEST_PORT = 65_535


def add_command(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add ``mark`` to the ``mclab`` parser."""
    mark = subparsers.add_parser(
        "mark",
        help="mark the written answers in a browser",
        description="Open a grading folder's written answers, question by question. Each entry is "
        "saved at once. Ctrl-C stops the page, and updates the grades and the feedback.",
    )
    mark.add_argument(
        "folder", type=path_argument, metavar="FOLDER", help="a folder that mclab grade wrote"
    )
    mark.add_argument("--hide-names", action="store_true", help="begin with the names hidden")
    mark.add_argument("--no-browser", action="store_true", help="only print the page's address")
    mark.add_argument(
        "--port", type=_port, default=0, help="the port on this computer (default: any free one)"
    )
    mark.set_defaults(run=partial(guarded, "mark", _mark))


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= HIGHEST_PORT):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to {HIGHEST_PORT}")
    return int(text)


def _mark(args: argparse.Namespace) -> int:
    from .server import serve
    from .session import MarkingSession

    session = MarkingSession(args.folder)
    serve(session, args.port, hide_names=args.hide_names, open_browser=not args.no_browser)
    if session.has_new_marks:
        say(session.update())
    return 0
