"""``mclab totals``: a term's grading folders as one table of students by assignments."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from mclab.course.entries import suggestion

from .download.names import personal_words
from .download.origin import PLAIN_NAMES, Layout
from .gradebook.identity import same_students
from .records.assembly import assemble
from .records.folder import GradingFolder
from .records.grades import Grade
from .records.lock import locked
from .settings import ClassOptions, apply_settings, find_setting, grade_column
from .text import folded, listed

#: Under this percentage, work counts as weak. It is the report's mark for needing help, too.
WEAK_PERCENT = 50
#: One weak result may be a bad week. So many in a row are a trend.
WEAK_RUN = 2


class NoGrade(StrEnum):
    """Why an assignment has no percentage. Missing work counts as 0, and the others not at all."""

    MISSING = "missing"
    PENDING = "pending"
    EXCUSED = "excused"
    NOT_LISTED = "not listed"


@dataclass
class AssignmentResult:
    """One student's result in one assignment. `labels` are their name and their ids."""

    labels: list[str]
    student: str
    student_id: str
    result: float | NoGrade
    is_listed: bool


@dataclass
class GradedAssignment:
    """What a grading folder gives to the term's totals. `drop_lowest` is its course's."""

    name: str
    weight: float
    standings: list[AssignmentResult]
    drop_lowest: int = 0

    @property
    def has_roster(self) -> bool:
        """Whether a student who handed in nothing would be among the `standings`."""
        return any(standing.is_listed for standing in self.standings)


@dataclass
class StudentsTerm:
    """One student's results, by assignment and in order."""

    student: str
    student_id: str
    results: dict[str, float | NoGrade] = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)
    total: float | None = None
    behind: str = ""

    def add_up(self, weights: Mapping[str, float], drop_lowest: int) -> None:
        """Work out the weighted mean of what counts so far, and whether the student is behind."""
        counted = {
            name: 0.0 if isinstance(result, NoGrade) else result
            for name, result in self.results.items()
            if weights[name] and (result is NoGrade.MISSING or not isinstance(result, NoGrade))
        }
        if not counted:
            return
        # Of equal results the heavier goes, which helps the student more. One always stays.
        lowest = sorted(counted, key=lambda name: (counted[name], -weights[name]))
        self.dropped = lowest[: min(drop_lowest, len(counted) - 1)]
        kept = lowest[len(self.dropped) :]
        self.total = sum(counted[n] * weights[n] for n in kept) / sum(weights[n] for n in kept)
        latest = list(counted)[-WEAK_RUN:]
        signs = {
            f"total under {WEAK_PERCENT}%": self.total < WEAK_PERCENT,
            f"last {WEAK_RUN} under {WEAK_PERCENT}%": len(latest) == WEAK_RUN
            and all(counted[name] < WEAK_PERCENT for name in latest),
            f"{latest[-1]} missing": self.results[latest[-1]] is NoGrade.MISSING,
        }
        self.behind = "; ".join(sign for sign, holds in signs.items() if holds)


def read_graded(path: Path, notify: Callable[[str], None]) -> GradedAssignment:
    """Return each student's result as `mclab grade` would give it now. Nothing is written."""
    if not (path / "grading.json").is_file():
        raise ValueError(f"{path} holds no graded work. Name the --out folders of mclab grade.")
    options = ClassOptions()
    with locked(path):
        folder = GradingFolder(path)
        setting = find_setting(folder, options, notify)
        apply_settings(folder, setting, options)
        authors = [work.origin for work in folder.submissions]
        column, _ = grade_column(folder, setting, options, authors)
    roster = column.roster if column else None
    grades, due = assemble(folder.submissions, folder.record, roster, notify)
    name = folder.record.assignment or path.resolve().name
    if not due:
        raise ValueError(f"It is not clear what was due in {path}. Grade it with --exercise.")
    maxima = {g.assignment: g.max_total for g in grades if g.assignment in due and g.max_total}
    own = defaultdict(list)
    for grade in grades:
        if grade.assignment in due:
            own[grade.person].append(grade)
    if column and (
        strangers := [parts[0].student for parts in own.values() if not parts[0].member]
    ):
        notify(f"In {name}, work that is on no roster has a row of its own: {listed(strangers)}.")
    standings = [_standing(parts, maxima) for parts in own.values()]
    weight = setting.assignment.rules.weight if setting.assignment else 1
    drop_lowest = setting.course.term.drop_lowest if setting.course else 0
    return GradedAssignment(name, weight, standings, drop_lowest)


def _standing(parts: Sequence[Grade], maxima: Mapping[str, float]) -> AssignmentResult:
    first = parts[0]
    return AssignmentResult(
        _labels(first), first.student, first.student_id, _result(parts, maxima), bool(first.member)
    )


def _labels(grade: Grade) -> list[str]:
    if grade.member:
        return grade.member.labels
    assert grade.work is not None
    origin = grade.work.origin
    if origin.layout in PLAIN_NAMES:  # "student-07 hw1" is "student-07 hw2".
        return [" ".join(personal_words(origin.name)) or origin.name]
    # Moodle numbers students afresh for each assignment.
    ids = [origin.id] * (origin.layout is not Layout.MOODLE)
    addresses = (alias for alias in origin.aliases if "@" in alias)
    return [origin.name, *filter(None, ids), *addresses]


def _result(parts: Sequence[Grade], maxima: Mapping[str, float]) -> float | NoGrade:
    if any(part.allowance.excused for part in parts):
        return NoGrade.EXCUSED
    absent = [part for part in parts if part.work is None and part.total is None]
    has_time = any(p.deadline and p.deadline > datetime.now(p.deadline.tzinfo) for p in absent)
    if has_time or any(part.why_not_final for part in parts if part not in absent):
        return NoGrade.PENDING
    if len(absent) == len(parts):
        return NoGrade.MISSING
    # A student's own maximum may differ from the class's, as with an earlier hand-out.
    available = {**maxima, **{p.assignment: p.max_total for p in parts if p.max_total}}
    return 100 * sum(part.total or 0 for part in parts) / sum(available.values())


def term_table(
    assignments: Sequence[GradedAssignment], weights: Mapping[str, float], drop_lowest: int
) -> list[StudentsTerm]:
    """Return every student's term. `weights` take the place of the assignments' own."""
    names = [assignment.name for assignment in assignments]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"Two of the grading folders are called {name}. Rename or drop one.")
    for name in weights.keys() - set(names):
        raise ValueError(f"There is no assignment {name} to weigh. {suggestion(name, names)}")
    for assignment in assignments:
        assignment.weight = weights.get(assignment.name, assignment.weight)
    terms = _students(assignments)
    for term in terms:
        term.results = {
            a.name: term.results.get(
                a.name, NoGrade.NOT_LISTED if a.has_roster else NoGrade.MISSING
            )
            for a in assignments
        }
        term.add_up({a.name: a.weight for a in assignments}, drop_lowest)
    return sorted(terms, key=lambda term: (folded(term.student), term.student_id))


def _students(assignments: Sequence[GradedAssignment]) -> list[StudentsTerm]:
    """Follow each student through the folders. One who is in doubt gets another row."""
    terms: dict[str, StudentsTerm] = {}
    known: dict[str, list[str]] = {}
    # Those on a roster come first, so that its names and ids are the ones shown.
    for is_listed in (True, False):
        for assignment in assignments:
            now = {
                f"{assignment.name}/{number}": standing
                for number, standing in enumerate(assignment.standings)
                if standing.is_listed == is_listed
            }
            free = {key: known[key] for key in known if assignment.name not in terms[key].results}
            same = same_students({key: standing.labels for key, standing in now.items()}, free)
            for own_key, standing in now.items():
                key = same.get(own_key, own_key)
                term = terms.setdefault(key, StudentsTerm(standing.student, standing.student_id))
                term.results[assignment.name] = standing.result
                known[key] = [*known.get(key, standing.labels[:1]), *standing.labels[1:]]
    return list(terms.values())
