"""``mclab totals``: its options, its table and what it prints."""

from __future__ import annotations

import argparse
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mclab.course.description import Course
from mclab.course.saving import write_whole

from .options import add_course, amount_argument, guarded, path_argument, say
from .sheets import to_csv
from .text import clean, counted, listed

if TYPE_CHECKING:
    from .totals import GradedAssignment, StudentsTerm

TOTALS = "totals.csv"
LEADING, TRAILING = ("student", "student_id"), ("total", "dropped", "behind")


def add_command(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add ``mclab totals`` to the ``mclab`` parser."""
    parser = subparsers.add_parser(
        "totals",
        help="add up a term's grades, and see who is falling behind",
        description="Write a table of students by assignments, in per cent, with a weighted total. "
        "Missing work counts as 0. Work that is excused, or has no final grade yet, is left out.",
    )
    parser.add_argument(
        "folders",
        nargs="*",
        type=path_argument,
        metavar="FOLDER",
        help="the grading folders, in the term's order (default: those of your course.toml)",
    )
    parser.add_argument(
        "--weight",
        action="append",
        default=[],
        type=_weight,
        metavar="NAME=WEIGHT",
        help="the weight of an assignment or folder (default: course.toml's, or 1)",
    )
    parser.add_argument(
        "--drop-lowest",
        nargs="?",
        const=1,
        type=_count,
        metavar="COUNT",
        help="leave out each student's lowest results (default: course.toml's, or none)",
    )
    parser.add_argument(
        "--out",
        type=path_argument,
        metavar="FILE",
        help=f"where to write the table (default: {TOTALS}, beside the first grading folder)",
    )
    add_course(parser)
    parser.set_defaults(run=partial(guarded, "totals", _totals))


def _weight(text: str) -> tuple[str, float]:
    name, _, weight = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not a name and a weight, as in hw1=2")
    return Path(name).name, amount_argument(weight)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def _totals(args: argparse.Namespace) -> int:
    from .settings import course_at
    from .totals import read_graded, term_table

    notices: list[str] = []
    course = course_at(args.course) if args.course or not args.folders else None
    folders = _grading_folders(args.folders) or _folders_of(course, notices)
    assignments = [read_graded(folder, notices.append) for folder in folders]
    drop_lowest = args.drop_lowest
    if drop_lowest is None:
        drop_lowest = course.term.drop_lowest if course else assignments[0].drop_lowest
    terms = term_table(assignments, dict(args.weight), drop_lowest)
    out = args.out or folders[0].parent / TOTALS
    out = out / TOTALS if out.is_dir() else out
    _write(out, assignments, terms)
    lines = [f"Note: {notice}" for notice in dict.fromkeys(notices)]
    say(clean("\n".join([*lines, *_summary(assignments, terms, drop_lowest), f"Totals: {out}"])))
    return 0


def _grading_folders(named: Sequence[Path]) -> list[Path]:
    """Return the folders named, with one that holds grading folders standing for those."""
    folders = []
    for path in named:
        inner = [record.parent for record in path.glob("*/grading.json")]
        if path.name != TOTALS:  # As in `mclab totals graded/*`, the second time.
            is_outer = inner and not (path / "grading.json").exists()
            folders += sorted(inner, key=_natural_order) if is_outer else [path]
    return folders


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), path.name)


def _folders_of(course: Course | None, notices: list[str]) -> list[Path]:
    from .settings import GRADED

    folders = [course.folder / GRADED / name for name in course.assignments] if course else []
    graded = [folder for folder in folders if (folder / "grading.json").is_file()]
    if not graded:
        raise ValueError(f"No assignment has a folder in {GRADED}/. Name the grading folders.")
    if others := [folder.name for folder in folders if folder not in graded]:
        notices.append(f"Not graded yet, and left out: {listed(others)}.")
    return graded


def _write(
    out: Path, assignments: Sequence[GradedAssignment], terms: Sequence[StudentsTerm]
) -> None:
    # An assignment may be called as one of the other columns is.
    headings = {a.name: a.name + " (%)" * (a.name in LEADING + TRAILING) for a in assignments}
    rows = [
        {
            "student": term.student,
            "student_id": term.student_id,
            **{headings[name]: _cell(result) for name, result in term.results.items()},
            "total": _cell(term.total),
            "dropped": "; ".join(term.dropped),
            "behind": term.behind,
        }
        for term in terms
    ]
    if out.exists() and out.name != TOTALS and b"behind" not in out.read_bytes().split(b"\n")[0]:
        raise ValueError(f"{out} exists, and is not a table of totals. Give another --out.")
    write_whole(out, to_csv([*LEADING, *headings.values(), *TRAILING], rows))


def _cell(result: object) -> object:
    return round(result, 2) if isinstance(result, float) else result


def _summary(
    assignments: Sequence[GradedAssignment], terms: Sequence[StudentsTerm], drop_lowest: int
) -> Iterator[str]:
    dropped = f", each without their lowest {drop_lowest}" * bool(drop_lowest)
    yield f"{counted(len(terms), 'student')}{dropped}."
    for assignment in assignments:
        results = [term.results[assignment.name] for term in terms]
        percents = [result for result in results if isinstance(result, float)]
        tally = Counter(result for result in results if isinstance(result, str))
        parts = [f"weight {assignment.weight:g}", f"{len(percents)} graded"]
        parts += [f"mean {sum(percents) / len(percents):.0f}%"] if percents else []
        parts += [f"{count} {why}" for why, count in tally.items()]
        yield f"  {assignment.name}: {', '.join(parts)}"
    if all(term.total is None for term in terms):
        yield "No grade is final yet, so there are no totals."
        return
    behind = sorted((term for term in terms if term.behind), key=lambda term: term.total or 0)
    yield f"Falling behind: {len(behind) or 'nobody'}."
    yield from (f"  {term.total:3.0f}%  {term.student} ({term.behind})" for term in behind)
