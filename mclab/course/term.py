"""The settings of ``course.toml`` that last a term: deadlines, late work and weights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from .entries import Entries

#: The entries of an assignment that say how it is graded.
GRADING_ENTRIES = ("due", "weight", "column", "late", "extensions", "excused")


@dataclass(frozen=True)
class LateRule:
    """The percentage that each day of lateness costs, after `grace_minutes` and up to `cap`."""

    percent_per_day: float = 0.0
    cap: float = 100.0
    grace_minutes: float = 0.0


@dataclass(frozen=True)
class GradingRules:
    """How one assignment is graded. `extensions` maps a student to a deadline of their own."""

    due: str = ""
    weight: float = 1.0
    column: str = ""
    late: LateRule = LateRule()
    extensions: Mapping[str, str] = field(default_factory=dict)
    excused: tuple[str, ...] = ()


@dataclass(frozen=True)
class TermSettings:
    """What holds for every assignment. `roster` is a path from the course's folder."""

    roster: str = ""
    drop_lowest: int = 0
    late: LateRule = LateRule()


def read_term(entries: Entries) -> TermSettings:
    """Read the table ``[grading]``."""
    entries.allow("roster", "drop_lowest", "late")
    late = _read_late(entries.table("late"), LateRule())
    return TermSettings(entries.text("roster"), int(entries.number("drop_lowest", 0)), late)


def read_rules(entries: Entries, late: LateRule) -> GradingRules:
    """Read an assignment's `GRADING_ENTRIES`. `late` is the whole course's rule."""
    extensions = entries.table("extensions")
    return GradingRules(
        entries.text("due"),
        entries.number("weight", 1),
        entries.text("column"),
        _read_late(entries.table("late"), late),
        {student: extensions.text(student) for student in extensions.values},
        tuple(entries.names("excused")),
    )


def _read_late(entries: Entries, usual: LateRule) -> LateRule:
    entries.allow("percent_per_day", "cap", "grace_minutes")
    return LateRule(
        entries.number("percent_per_day", usual.percent_per_day, most=100),
        entries.number("cap", usual.cap, most=100),
        entries.number("grace_minutes", usual.grace_minutes),
    )
