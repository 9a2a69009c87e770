"""The ``mclab release`` and ``mclab grade`` commands. Importing this needs no nbgrader."""

from __future__ import annotations

import argparse
import importlib.util
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .limits import Limits

#: Each worker may use its whole memory limit, so a large machine does not get one a core.
MAX_DEFAULT_WORKERS = 8
TEACH_EXTRA = (
    "nbgrader",
    "psutil",
    "yaml",
    "openpyxl",
    "jupytext",
    "mdit_py_plugins",
    "latex2mathml",
)


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the instructor's commands to the ``mclab`` parser."""
    release = subparsers.add_parser(
        "release",
        help="write the exercises as a hand-out, without solutions",
        description="Write the students' exercise notebooks to FOLDER. Nothing is overwritten. "
        "An exercise of your own is first tried against its checks.",
    )
    release.add_argument("folder", type=_path, metavar="FOLDER", help="where to write the hand-out")
    _add_selection(release, "hand out only this exercise (may be repeated)")
    _add_limits(release)
    release.set_defaults(run=partial(_guarded, "release", _release))

    grade = subparsers.add_parser(
        "grade",
        help="grade a folder or zip of submitted notebooks",
        description="Write grades.csv, marks.csv, report.html and a feedback page for each "
        "submission; with --roster, also upload.csv for your platform. Running it again adds to "
        "FOLDER, and keeps the marks and corrections that you have entered.",
        epilog="Grading runs the students' code with your rights. It is not a sandbox.",
    )
    grade.add_argument(
        "submissions",
        nargs="?",
        type=_path,
        metavar="SUBMISSIONS",
        help="your platform's download, or any folder or zip of notebooks; "
        "leave it out to take in marks and corrections only",
    )
    grade.add_argument(
        "--out", type=_path, required=True, metavar="FOLDER", help="where to write the results"
    )
    _add_selection(grade, "report any other exercise as the wrong notebook (may be repeated)")
    _add_class_options(grade)
    grade.add_argument(
        "--seed",
        help="any text, from which the problem instances are drawn "
        "(default: the one stored in FOLDER, or a new random one)",
    )
    _add_limits(grade)
    grade.add_argument(
        "--workers",
        type=_positive,
        default=_default_workers(),
        metavar="COUNT",
        help=f"notebooks to run at once (default: one a core, up to {MAX_DEFAULT_WORKERS})",
    )
    grade.set_defaults(run=partial(_guarded, "grade", _grade))


def _add_class_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--roster",
        type=_path,
        metavar="FILE",
        help="your platform's gradebook export, or a list of students; CSV or .xlsx (remembered)",
    )
    parser.add_argument(
        "--column", metavar="NAME", help="the roster's column that takes the grades (remembered)"
    )
    parser.add_argument(
        "--due",
        metavar="TIME",
        help="the deadline, such as '2026-10-01 23:59', for the late column (remembered)",
    )
    parser.add_argument(
        "--marks",
        action="append",
        default=[],
        type=_path,
        metavar="FILE",
        help="a marker's copy of marks.csv that is not in FOLDER (may be repeated)",
    )
    parser.add_argument(
        "--forget",
        action="append",
        default=[],
        metavar="NAME",
        help="take a student or a file, as grades.csv names it, out of FOLDER (may be repeated)",
    )


def _add_limits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timeout",
        type=_positive,
        default=Limits.cell_seconds,
        metavar="SECONDS",
        help="the time limit for one cell or check (default: %(default)s)",
    )
    parser.add_argument(
        "--memory",
        type=_positive,
        default=Limits.memory_mb,
        metavar="MB",
        help="the memory limit for one notebook (default: %(default)s)",
    )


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


def _positive(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_DEFAULT_WORKERS)


def _guarded(
    name: str, command: Callable[[argparse.Namespace], int], args: argparse.Namespace
) -> int:
    """Run a command, and turn what an instructor can mend into a message."""
    if absent := [module for module in TEACH_EXTRA if importlib.util.find_spec(module) is None]:
        print(
            f"mclab {name} needs {absent[0]}. In the folder that you installed the course from, "
            "run:\n"
            '  pip install ".[teach]"',
            file=sys.stderr,
        )
        return 1
    try:
        return command(args)
    except (OSError, ValueError) as error:
        print(f"mclab {name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"mclab {name}: stopped. Run the same command to carry on.", file=sys.stderr)
        return 130


def _release(args: argparse.Namespace) -> int:
    from .release import release

    limits = Limits(args.timeout, args.memory)
    names = release(args.folder, args.exercise, args.source, limits, _say)
    _say("\n  ".join([f"The hand-out in {args.folder} holds:", *names]))
    return 0


def _grade(args: argparse.Namespace) -> int:
    from .batch import ClassOptions, grade

    summary = grade(
        args.submissions,
        args.out,
        wanted=args.exercise,
        source=args.source,
        seed=args.seed,
        limits=Limits(args.timeout, args.memory),
        workers=args.workers,
        options=ClassOptions(args.roster, args.column, args.due, args.marks, args.forget),
    )
    _say(summary)
    return 0


def _say(text: str) -> None:
    # A Windows console's code page may lack a letter in a student's name.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding))
