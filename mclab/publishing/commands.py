"""The commands ``new``, ``copy`` and ``publish``. Importing this needs no Sphinx."""

from __future__ import annotations

import argparse
import importlib.util
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from mclab.course.description import DESCRIPTION_NAME, load_course
from mclab.course.shell import command_line
from mclab.grading.options import how_to_install, path_argument, say

SITE_EXTRA = ("sphinx", "myst_nb", "furo", "sphinx_revealjs", "jupyterlite_core")


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the commands that make and publish a course to the ``mclab`` parser."""
    new = subparsers.add_parser(
        "new",
        help="begin a course of your own",
        description=f"Write a {DESCRIPTION_NAME} that works as it is, and a workflow that "
        "publishes the course on GitHub Pages. Nothing is overwritten.",
    )
    new.add_argument("folder", type=path_argument, metavar="FOLDER", help="where to keep it")
    new.add_argument(
        "--lessons",
        nargs="+",
        default=[],
        metavar="LESSON",
        help="mclab's lessons to begin with, in order, as in 01 02 09 (default: all)",
    )
    new.set_defaults(run=partial(_guarded, "new", _new))

    copy = subparsers.add_parser(
        "copy",
        help="get a copy of a lesson to edit for your course",
        description="Copy lessons of mclab's into FOLDER/lessons, where they take the place of "
        "the originals. Nothing is overwritten.",
    )
    copy.add_argument("folder", type=path_argument, metavar="FOLDER", help="your course's folder")
    copy.add_argument("lessons", nargs="+", metavar="LESSON", help="a number, such as 02")
    copy.set_defaults(run=partial(_guarded, "copy", _copy))

    publish = subparsers.add_parser(
        "publish",
        help="build your course's site: book, live notebooks and slides",
        description="Build a folder of plain files for any static host. It has no seed, no "
        "assignment and no withheld solution. Only an earlier build's files are replaced.",
    )
    publish.add_argument(
        "folder", type=path_argument, metavar="FOLDER", help="your course's folder"
    )
    publish.add_argument(
        "--out", type=path_argument, metavar="SITE", help="where to write it (default: FOLDER/site)"
    )
    publish.add_argument(
        "--pyodide",
        type=path_argument,
        metavar="FOLDER",
        help="an unpacked Pyodide, to serve with the site in place of the official one",
    )
    publish.add_argument("--strict", action="store_true", help="fail if any page has a fault")
    publish.set_defaults(run=partial(_guarded, "publish", _publish))


def _guarded(name: str, run: Callable[[argparse.Namespace], int], args: argparse.Namespace) -> int:
    try:
        return run(args)
    except (OSError, ValueError, RuntimeError) as error:
        print(f"mclab {name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _new(args: argparse.Namespace) -> int:
    from .new_course import begin

    notes = begin(args.folder, args.lessons)
    say(f"Your course is described in {args.folder / DESCRIPTION_NAME}. Edit it as you like.")
    _list("Note", notes)
    say(
        "Keep this folder, and any repository of it, private: it holds your seed and assignments,\n"
        "and will hold your solutions. The site has none of them. Build it with:\n"
        f"  {command_line('publish', args.folder)}"
    )
    return 0


def _copy(args: argparse.Namespace) -> int:
    from .new_course import copy_lessons

    course = load_course(args.folder)
    for path in copy_lessons(course, args.lessons):
        advice = "" if path.stem in course.lessons else f" Add it to lessons in {DESCRIPTION_NAME}."
        say(f"Your copy is {path}. Edit it in JupyterLab.{advice}")
    return 0


def _publish(args: argparse.Namespace) -> int:
    course = load_course(args.folder)
    if absent := [module for module in SITE_EXTRA if importlib.util.find_spec(module) is None]:
        raise ValueError(f"this needs {absent[0]}. {how_to_install('site')}")
    from .build import publish

    site: Path = args.out or course.folder / "site"
    say(f"Building the site of {course.title}.")
    notes, faults = publish(course, site, args.pyodide)
    _list("Note", notes)
    _list("Fault", faults)
    if faults and args.strict:
        raise ValueError(f"the site in {site} has the faults above.")
    say(
        f"The site is in {site}. To see it at http://127.0.0.1:8000, run:\n"
        f'  "{sys.executable}" -m http.server --bind 127.0.0.1 --directory "{site}"'
    )
    return 0


def _list(kind: str, lines: list[str]) -> None:
    for line in lines:
        say(f"{kind}: {line}")
