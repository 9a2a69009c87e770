"""The instructor's commands, and ``mclab grade``. Importing this needs no nbgrader."""

from __future__ import annotations

import argparse
import os
from functools import partial

from . import release_command, totals_command
from .limits import Limits
from .marking import command as mark_command
from .options import (
    add_course,
    add_limits,
    add_selection,
    amount_argument,
    guarded,
    path_argument,
    positive_argument,
    say,
)

#: Each worker may use its whole memory limit, so a large machine does not get one a core.
MAX_DEFAULT_WORKERS = 8


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the instructor's commands to the ``mclab`` parser."""
    release_command.add_command(subparsers)
    grade = subparsers.add_parser(
        "grade",
        help="grade a folder or zip of submitted notebooks",
        description="Write grades.csv, marks.csv, report.html and a feedback page for each "
        "submission; with --roster, also upload.csv for your platform. Running it again adds to "
        "FOLDER, and keeps the marks and corrections that you have entered.",
        epilog="On Linux with bubblewrap, students' code runs in a sandbox. Elsewhere it runs with "
        "your rights.",
    )
    grade.add_argument(
        "submissions",
        nargs="?",
        type=path_argument,
        metavar="SUBMISSIONS",
        help="your platform's download, or any folder or zip of notebooks; "
        "leave it out to take in marks and corrections only",
    )
    grade.add_argument(
        "--out",
        type=path_argument,
        metavar="FOLDER",
        help="where to write the results (default: graded/NAME in the course's folder)",
    )
    grade.add_argument(
        "--assignment", metavar="NAME", help="an assignment of your course.toml (remembered)"
    )
    add_course(grade)
    add_selection(grade, "report any other exercise as the wrong notebook (may be repeated)")
    _add_class_options(grade)
    _add_late_options(grade)
    grade.add_argument(
        "--seed",
        help="any text, from which the problem instances are drawn "
        "(default: the one stored in FOLDER, or a new random one)",
    )
    add_limits(grade)
    grade.add_argument(
        "--workers",
        type=positive_argument,
        default=_default_workers(),
        metavar="COUNT",
        help=f"notebooks to run at once (default: one a core, up to {MAX_DEFAULT_WORKERS})",
    )
    grade.set_defaults(run=partial(guarded, "grade", _grade))
    totals_command.add_command(subparsers)
    mark_command.add_command(subparsers)


def _add_class_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--roster",
        type=path_argument,
        metavar="FILE",
        help="your platform's gradebook export, or a list of students; CSV or .xlsx (remembered)",
    )
    parser.add_argument(
        "--column", metavar="NAME", help="the roster's column that takes the grades (remembered)"
    )
    parser.add_argument(
        "--marks",
        action="append",
        default=[],
        type=path_argument,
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


def _add_late_options(parser: argparse.ArgumentParser) -> None:
    late = parser.add_argument_group("late work (all remembered)")
    late.add_argument("--due", metavar="TIME", help="the deadline, such as '2026-10-01 23:59'")
    late.add_argument(
        "--late-penalty",
        type=_percent,
        metavar="PERCENT",
        help="the share of the points available that each day begun costs (default: 0)",
    )
    late.add_argument(
        "--late-cap", type=_percent, metavar="PERCENT", help="the largest penalty (default: 100)"
    )
    late.add_argument(
        "--grace",
        type=amount_argument,
        metavar="MINUTES",
        help="the time after the deadline that costs nothing (default: 0)",
    )


def _percent(text: str) -> float:
    percent = amount_argument(text.removesuffix("%"))
    if percent > 100:
        raise argparse.ArgumentTypeError(f"{text!r} is more than 100 per cent")
    return percent


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_DEFAULT_WORKERS)


def _grade(args: argparse.Namespace) -> int:
    from .batch import grade
    from .settings import ClassOptions

    summary = grade(
        args.submissions,
        args.out,
        wanted=args.exercise,
        source=args.source,
        seed=args.seed,
        limits=Limits(args.timeout, args.memory, args.sandbox),
        workers=args.workers,
        options=ClassOptions(
            roster=args.roster,
            column=args.column,
            due=args.due,
            marks=args.marks,
            forget=args.forget,
            percent_per_day=args.late_penalty,
            cap=args.late_cap,
            grace_minutes=args.grace,
            assignment=args.assignment,
            course=args.course,
        ),
    )
    say(summary)
    return 0
