"""An assignment as ``course.toml`` describes it: which problems, and for how many points."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .entries import Entries
from .term import GRADING_ENTRIES, GradingRules, LateRule, read_rules


@dataclass(frozen=True)
class Pick:
    """One line of an assignment: a `problem` of the set `source`, or all of it if that is empty."""

    source: str
    problem: str = ""
    points: float | None = None

    def __str__(self) -> str:
        return '"' + f"{self.source}/{self.problem}".removesuffix("/") + '"'


@dataclass(frozen=True)
class Assignment:
    """Problems that are handed out in one notebook, and graded together.

    They are the `picks`, `without` some. `instructions` is Markdown for the top of the notebook.
    """

    name: str
    title: str
    picks: tuple[Pick, ...]
    private: bool
    rules: GradingRules
    without: tuple[Pick, ...] = ()
    instructions: str = ""


def read_assignment(name: str, entries: Entries, late: LateRule) -> Assignment:
    """Read the table ``[assignments.NAME]``. `late` is the whole course's rule."""
    entries.allow("title", "instructions", "problems", "without", "private", *GRADING_ENTRIES)
    if not re.fullmatch(r"\w[\w-]*", name):
        raise entries.slip("", "the name becomes a file's, so use letters, digits, - and _.")
    lines = entries.values.get("problems")
    if not (isinstance(lines, list) and lines):
        raise entries.slip("problems", 'list some, as in problems = ["01", "02/pendulum_factor"].')
    return Assignment(
        name,
        entries.text("title", name),
        tuple(_read_pick(line, entries) for line in lines),
        entries.flag("private"),
        read_rules(entries, late),
        tuple(_read_pick(line, entries) for line in entries.names("without")),
        entries.text("instructions"),
    )


def _read_pick(line: object, entries: Entries) -> Pick:
    is_table = isinstance(line, dict)
    values = line if isinstance(line, dict) else {"problem": str(line)}
    pick = Entries(values, entries.file, f"{entries.place}problems.")
    pick.allow("problem", "points")
    source, _, problem = (word.strip() for word in pick.text("problem").partition("/"))
    if not source or not (is_table or type(line) in (str, int)):
        raise entries.slip(
            "problems",
            f'{line!r} names no problem. Write "02", "02/3" or {{ problem = "02/3", points = 5 }}.',
        )
    return Pick(source, problem, pick.number("points", 0) if "points" in values else None)
