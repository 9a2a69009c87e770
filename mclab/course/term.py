"""The settings of ``course.toml`` that last a term: deadlines, late work and weights."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

from .entries import Entries

#: The entries of an assignment that say how it is graded.
GRADING_ENTRIES = ("due", "weight", "roster", "column", "late", "extensions", "excused")


@dataclass(frozen=True)
class LateRule:
    """The share of the points available that each day of lateness costs, up to `cap` per cent.

    Examples
    --------
    >>> rule = LateRule(percent_per_day=10, cap=25, grace_minutes=15)
    >>> rule.days(timedelta(minutes=15)), rule.days(timedelta(hours=30)), rule.percent(3)
    (0, 2, 25)
    """

    percent_per_day: float = 0.0
    cap: float = 100.0
    grace_minutes: float = 0.0

    def days(self, delay: timedelta) -> int:
        """Return how many days have begun since the grace time ended."""
        return max(0, math.ceil((delay.total_seconds() / 60 - self.grace_minutes) / (24 * 60)))

    def percent(self, days: float) -> float:
        """Return the penalty for so many days."""
        return min(self.cap, days * self.percent_per_day)


@dataclass(frozen=True)
class GradingRules:
    """How one assignment is graded. `extensions` maps a student to a deadline or to more days."""

    due: str = ""
    weight: float = 1.0
    roster: str = ""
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
    dropped = entries.number("drop_lowest", 0)
    if not dropped.is_integer():
        raise entries.slip("drop_lowest", "this counts assignments, so give a whole number.")
    late = _read_late(entries.table("late"), LateRule())
    return TermSettings(entries.text("roster"), int(dropped), late)


def read_rules(entries: Entries, late: LateRule) -> GradingRules:
    """Read an assignment's `GRADING_ENTRIES`. `late` is the whole course's rule."""
    extensions = entries.table("extensions")
    return GradingRules(
        _moment(entries, "due"),
        entries.number("weight", 1),
        entries.text("roster"),
        entries.text("column"),
        _read_late(entries.table("late"), late),
        {student: _extension(extensions, student) for student in extensions.values},
        tuple(entries.names("excused")),
    )


def _moment(entries: Entries, key: str) -> str:
    """Return a time as text, whether or not it was written in quotes."""
    value = entries.values.get(key)
    return str(value) if isinstance(value, date) else entries.text(key)


def _extension(entries: Entries, student: str) -> str:
    value = entries.values[student]
    if isinstance(value, dict):  # TOML splits a bare address at its dots.
        raise entries.slip(student, "put the student's name or address in quotes.")
    if isinstance(value, int | float):
        return f"{entries.number(student, 0):g}"
    return _moment(entries, student)


def _read_late(entries: Entries, usual: LateRule) -> LateRule:
    entries.allow("percent_per_day", "cap", "grace_minutes")
    return LateRule(
        entries.number("percent_per_day", usual.percent_per_day, most=100),
        entries.number("cap", usual.cap, most=100),
        entries.number("grace_minutes", usual.grace_minutes),
    )
