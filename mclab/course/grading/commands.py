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

    grade = subparsers.add_parser(
        "grade",
        help="grade a folder or zip of submitted notebooks",
        description="Write grades.csv, marks.csv and a feedback page for each submission. "
        "Running it again keeps the marks that you have entered.",
        epilog="Grading runs the students' code with your rights. It is not a sandbox.",
    )
    grade.add_argument(
        "submissions",
        type=_path,
        metavar="SUBMISSIONS",
        help="a folder or zip, with a folder for each student or the student in each file's name",
    )
    grade.add_argument(
        "--out", type=_path, required=True, metavar="FOLDER", help="where to write the results"
    )
    _add_selection(grade, "report any other exercise as the wrong notebook (may be repeated)")
    grade.add_argument(
        "--seed",
        help="any text, from which the problem instances are drawn "
        "(default: the one stored in FOLDER, or a new random one)",
    )
    grade.add_argument(
        "--timeout",
        type=_positive,
        default=Limits.cell_seconds,
        metavar="SECONDS",
        help="the time limit for one cell or check (default: %(default)s)",
    )
    grade.add_argument(
        "--memory",
        type=_positive,
        default=Limits.memory_mb,
        metavar="MB",
        help="the memory limit for one notebook (default: %(default)s)",
    )
    grade.add_argument(
        "--workers",
        type=_positive,
        default=_default_workers(),
        metavar="COUNT",
        help=f"notebooks to run at once (default: one a core, up to {MAX_DEFAULT_WORKERS})",
    )
    grade.set_defaults(run=partial(_guarded, "grade", _grade))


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
    except KeyboardInterrupt:
        print(f"mclab {name}: stopped. Run the same command to carry on.", file=sys.stderr)
        return 130


def _release(args: argparse.Namespace) -> int:
    from .release import release

    names = release(args.folder, args.exercise, args.source)
    print(f"The hand-out in {args.folder} holds:", *names, sep="\n  ")
    return 0


def _grade(args: argparse.Namespace) -> int:
    from .batch import grade

    summary = grade(
        args.submissions,
        args.out,
        wanted=args.exercise,
        source=args.source,
        seed=args.seed,
        limits=Limits(args.timeout, args.memory),
        workers=args.workers,
    )
    # A Windows console's code page may lack a letter in a student's name.
    encoding = sys.stdout.encoding or "utf-8"
    print(summary.encode(encoding, errors="replace").decode(encoding))
    return 0
