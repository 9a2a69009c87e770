"""The ``mclab release`` command."""

from __future__ import annotations

import argparse
from functools import partial

from .limits import Limits
from .options import add_limits, add_selection, guarded, path_argument, say


def add_command(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add ``release`` to the ``mclab`` parser."""
    release = subparsers.add_parser(
        "release",
        help="write the exercises as a hand-out, without solutions",
        description="Write the students' exercise notebooks to FOLDER. Nothing is overwritten. "
        "An exercise of your own is first tried against its checks.",
    )
    release.add_argument(
        "folder", type=path_argument, metavar="FOLDER", help="where to write the hand-out"
    )
    add_selection(release, "hand out only this exercise (may be repeated)")
    add_limits(release)
    release.set_defaults(run=partial(guarded, "release", _release))


def _release(args: argparse.Namespace) -> int:
    from .release import release

    limits = Limits(args.timeout, args.memory)
    names = release(args.folder, args.exercise, args.source, limits, say)
    say("\n  ".join([f"The hand-out in {args.folder} holds:", *names]))
    return 0
