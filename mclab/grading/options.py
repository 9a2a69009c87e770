"""What the instructor's commands share. Importing this needs no nbgrader."""

from __future__ import annotations

import argparse
import importlib.util
import re
import sys
from collections.abc import Callable
from pathlib import Path

from .limits import Limits

TEACH_EXTRA = (
    "nbgrader",
    "psutil",
    "filelock",
    "yaml",
    "openpyxl",
    "jupytext",
    "mdit_py_plugins",
    "latex2mathml",
)


def add_limits(parser: argparse.ArgumentParser) -> None:
    """Add the limits on a notebook's time, memory and reach."""
    parser.add_argument(
        "--timeout",
        type=positive_argument,
        default=Limits.cell_seconds,
        metavar="SECONDS",
        help="the time limit for one cell or check (default: %(default)s)",
    )
    parser.add_argument(
        "--memory",
        type=positive_argument,
        default=Limits.memory_mb,
        metavar="MB",
        help="the memory limit for one notebook (default: %(default)s)",
    )
    parser.add_argument(
        "--no-sandbox",
        action="store_false",
        dest="sandbox",
        help="run notebooks with your own rights, files and network",
    )


def add_selection(parser: argparse.ArgumentParser, exercise_help: str) -> None:
    """Add the options that choose exercises."""
    parser.add_argument(
        "--exercise",
        action="append",
        default=[],
        metavar="NAME",
        help=f"{exercise_help}; give its name or its number",
    )
    parser.add_argument(
        "--source", type=path_argument, metavar="FOLDER", help="a folder of exercises of your own"
    )


def add_course(parser: argparse.ArgumentParser) -> None:
    """Add the option that names a course."""
    parser.add_argument(
        "--course",
        type=path_argument,
        metavar="FOLDER",
        help="the folder of your course.toml (default: this folder, or one above it)",
    )


def amount_argument(text: str) -> float:
    """Read a number of 0 or more from the command line."""
    if not re.fullmatch(r"\d+(\.\d*)?|\.\d+", text.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of 0 or more")
    return float(text)


def path_argument(text: str) -> Path:
    """Read a path from the command line."""
    return Path(text).expanduser()


def positive_argument(text: str) -> int:
    """Read a whole number above 0 from the command line."""
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def how_to_install(extra: str) -> str:
    """Return how to add an extra, for someone who may have no copy of the source."""
    return (
        f"Install mclab again with its {extra} extra, from its address or in its folder:\n"
        f'  python -m pip install "mclab-course[{extra}] @ git+ADDRESS"\n'
        f'  python -m pip install ".[{extra}]"'
    )


def guarded(
    name: str, command: Callable[[argparse.Namespace], int], args: argparse.Namespace
) -> int:
    """Run a command, and turn what an instructor can mend into a message."""
    if absent := [module for module in TEACH_EXTRA if importlib.util.find_spec(module) is None]:
        print(f"mclab {name} needs {absent[0]}. {how_to_install('teach')}", file=sys.stderr)
        return 1
    try:
        return command(args)
    except (OSError, ValueError) as error:
        print(f"mclab {name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"mclab {name}: stopped. Run the same command to carry on.", file=sys.stderr)
        return 130


def say(text: str) -> None:
    """Print, on any console."""
    # A Windows console's code page may lack a letter in a student's name.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding))
