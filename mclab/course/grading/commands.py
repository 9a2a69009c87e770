"""The ``mclab release`` and ``mclab grade`` commands. Importing this needs no nbgrader."""

from __future__ import annotations

import argparse
import importlib.util
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the instructor's commands to the ``mclab`` parser."""
    release = subparsers.add_parser(
        "release",
        help="write the exercises as a hand-out, without solutions",
        description="Write the students' exercise notebooks to FOLDER. Nothing is overwritten.",
    )
    release.add_argument("folder", type=_path, metavar="FOLDER", help="where to write the hand-out")
    _add_selection(release, "hand out only this exercise (may be repeated)")
    release.set_defaults(run=partial(_guarded, "release", _release))


def _add_selection(parser: argparse.ArgumentParser, exercise_help: str) -> None:
    parser.add_argument(
        "--exercise",
        action="append",
        default=[],
        metavar="NAME",
        help=f"{exercise_help}; give its name or its number",
    )
    parser.add_argument(
        "--source", type=_path, metavar="FOLDER", help="a folder of exercises of your own"
    )


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _guarded(
    name: str, command: Callable[[argparse.Namespace], int], args: argparse.Namespace
) -> int:
    """Run a command, and turn what an instructor can mend into a message."""
    if importlib.util.find_spec("nbgrader") is None:
        print(
            f"mclab {name} needs nbgrader. In the folder that you installed the course from, run:\n"
            '  pip install ".[teach]"',
            file=sys.stderr,
        )
        return 1
    try:
        return command(args)
    except (OSError, ValueError) as error:
        print(f"mclab {name}: {error}", file=sys.stderr)
        return 1


def _release(args: argparse.Namespace) -> int:
    from .release import release

    names = release(args.folder, args.exercise, args.source)
    print(f"The hand-out in {args.folder} holds:", *names, sep="\n  ")
    return 0
