"""The late rule, with each student's extension or excuse. It is applied afresh in every run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from mclab.course.term import LateRule

from ..gradebook.matching import members_called
from ..gradebook.roster import Roster
from ..sheets import read_number
from ..text import words
from ..times import in_words, time_after
from .grades import Allowance, Grade
from .record import Record


def apply_late_rule(
    grades: Sequence[Grade], record: Record, roster: Roster | None, notify: Callable[[str], None]
) -> None:
    """Give each grade its allowance, its deadline and its days of lateness."""
    for name, whose in _named(grades, [*record.extensions, *record.excused], roster).items():
        if not whose:
            notify(
                f"course.toml has an extension or an excuse for {name!r}, who is no one student."
            )
        for grade in whose:
            extension = record.extensions.get(name, grade.allowance.extension)
            grade.allowance = Allowance(
                extension, grade.allowance.excused or name in record.excused
            )
    _follow_onto_roster(grades, record.allowances)
    for grade in grades:
        typed, described = record.allowances.get(grade.person, Allowance()), grade.allowance
        grade.allowance = Allowance(
            typed.extension or described.extension, typed.excused or described.excused
        )
        grade.deadline = _deadline(record.due, grade.allowance.extension)
        grade.late_rule = record.late
        if grade.work:
            _measure(grade, record.late)
            _correct(grade)


def _named(
    grades: Sequence[Grade], names: Sequence[str], roster: Roster | None
) -> dict[str, list[Grade]]:
    """Return the grades of the student or the group that each name stands for."""
    if roster and names:
        matches = members_called(names, roster).items()
        return {name: [g for g in grades if g.member in match.members] for name, match in matches}
    return {
        name: [g for g in grades if words(name) in (words(g.student), words(g.student_id))]
        for name in names
    }


def _follow_onto_roster(grades: Sequence[Grade], allowances: dict[str, Allowance]) -> None:
    """Move what was granted to a file's author, before the roster had them, to the student."""
    placed = [(g.work.origin.author, g.person) for g in grades if g.work and g.member]
    for author, person in placed:
        if author in allowances:
            allowances.setdefault(person, replace(allowances[author]))
    for author, _ in placed:
        allowances.pop(author, None)


def _deadline(due: str, extension: str) -> datetime | None:
    usual = datetime.fromisoformat(due) if due else None
    if (days := read_number(extension or "0")) is not None:
        return usual + timedelta(days) if usual else None
    own = datetime.fromisoformat(extension)
    return own if own.tzinfo or not usual else own.replace(tzinfo=usual.tzinfo)


def _measure(grade: Grade, rule: LateRule) -> None:
    """Note lateness from the time of handing in, or else from the platform's flag."""
    assert grade.work is not None
    origin, member = grade.work.origin, grade.member
    grade.submitted = origin.time or (member.time if member else "")
    flag = origin.late if origin.late is not None or member is None else member.late
    if grade.deadline and grade.submitted:
        moment = datetime.fromisoformat(grade.submitted).replace(microsecond=0)
        delay = time_after(moment, grade.deadline)
        grade.days_late = rule.days(delay)
        grade.late = "yes" * bool(grade.days_late)
        if delay > timedelta(0):
            within = ", within the grace time" * (not grade.days_late)
            grade.remarks.append(f"Late by {in_words(delay)}{within}.")
    elif flag:
        grade.late, grade.days_late = "yes", None
    elif grade.deadline and flag is None:
        grade.late = "unknown"


def _correct(grade: Grade) -> None:
    """Put what the instructor typed in place of what was measured."""
    correction = grade.correction
    if correction.late is True and grade.late == "yes":
        correction.late = None  # It would be so anyway.
    if correction.days_late is not None:
        grade.late, grade.days_late = "yes" * bool(correction.days_late), correction.days_late
    elif correction.late is not None:
        grade.late, grade.days_late = ("yes", None) if correction.late else ("", 0)
