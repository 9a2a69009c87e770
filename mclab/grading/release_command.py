"""The ``mclab release`` command."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

from .limits import Limits
from .options import add_limits, add_selection, guarded, path_argument, say


def add_command(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add ``release`` to the ``mclab`` parser."""
    release = subparsers.add_parser(
        "release",
        help="write an assignment or exercises as a hand-out, without solutions",
        description="Write the students' notebooks to FOLDER. Nothing of yours is overwritten. "
        "An assignment, or an exercise of your own, is first tried against its checks.",
    )
    release.add_argument(
        "folder",
        nargs="?",
        type=path_argument,
        metavar="FOLDER",
        help="where to write the hand-out",
    )
    release.add_argument(
        "--assignment", metavar="NAME", help="hand out this assignment of course.toml"
    )
    release.add_argument(
        "--course",
        type=path_argument,
        metavar="FOLDER",
        help="the folder of course.toml (default: this one, or the nearest above it)",
    )
    release.add_argument(
        "--private",
        action="store_true",
        help="keep the checks out of the hand-out, whose check then tests only that an answer runs",
    )
    release.add_argument(
        "--list", action="store_true", help="list the problems that an assignment can pick"
    )
    add_selection(release, "hand out only this exercise (may be repeated)")
    add_limits(release)
    release.set_defaults(run=partial(guarded, "release", _release))


def _release(args: argparse.Namespace) -> int:
    from mclab.course.description import find_course, load_course

    from .picking import ProblemBank
    from .release import release
    from .release_assignment import release_assignment
    from .settings import course_at

    home = args.course or find_course(Path.cwd())
    if args.list:
        say("\n".join(ProblemBank(load_course(home) if home else None).listing()))
        return 0
    if args.folder is None:
        raise ValueError("Name a folder for the hand-out, as in: mclab release handout")
    limits = Limits(args.timeout, args.memory, args.sandbox)
    if args.assignment is not None:
        if args.exercise or args.source:
            raise ValueError("An assignment lists its own problems. Drop --exercise and --source.")
        course = course_at(args.course)
        names = release_assignment(
            args.folder, course, args.assignment, limits, say, private=args.private
        )
    elif not (args.exercise or args.source) and home and (due := load_course(home).assignments):
        raise ValueError(f"Say what to hand out: --assignment {' or '.join(due)}, or --exercise.")
    else:
        names = release(args.folder, args.exercise, args.source, limits, say, private=args.private)
    say("\n  ".join([f"The hand-out in {args.folder} holds:", *names]))
    return 0
