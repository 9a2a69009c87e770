"""One row of ``grades.csv``: a student's work on one exercise, with marks and corrections."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime

from mclab.course.term import LateRule

from ..gradebook.roster import Member
from ..sheets import shown
from ..status import CUT_SHORT, Status, most_serious
from .marks import Mark
from .submission import Submission

#: The columns of grades.csv that the instructor may correct, as well as each problem's points.
SCORE_COLUMNS = ("score", "written_score", "penalty", "total")
#: Begins the name of a problem among a correction's scores.
PROBLEM = "problem "


@dataclass
class Correction:
    """What the instructor typed into one row. `columns` has the comment, and any of their own.

    `replaced` has what each of the `scores` would have been when it was typed.
    """

    scores: dict[str, float] = field(default_factory=dict)
    confirmed: bool = False
    columns: dict[str, str] = field(default_factory=dict)
    replaced: dict[str, float] = field(default_factory=dict)
    late: bool | None = None
    days_late: float | None = None


@dataclass
class Allowance:
    """What one student was granted. `extension` is a deadline, or a number of days more."""

    extension: str = ""
    excused: bool = False


@dataclass(eq=False)
class Grade:
    """One student's grade for one exercise.

    Attributes
    ----------
    id : str
        What a correction is tied to: the file that counts, and the student if it is a group's.
    work : Submission or None
        The file that counts, unless the student is missing.
    others : list of Submission
        The student's other files for the exercise. `rule` says why they do not count.
    assignment : str
        The exercise that the grade goes towards, which differs from `exercise` for a wrong file.
    maxima : tuple of float, optional
        The points for the auto-graded part and for the written part.
    marks : dict
        The key and the mark of each written answer, by question.
    remarks, warnings : list of str
        For the instructor alone, beyond those on `work`. A warning calls for a look.
    days_late : float or None
        The days that `late_rule` charges for, or None if the work is late by an unknown time.
    """

    id: str
    student: str
    student_id: str
    exercise: str
    work: Submission | None = None
    others: list[Submission] = field(default_factory=list)
    rule: str = ""
    member: Member | None = None
    assignment: str = ""
    group: str = ""
    maxima: tuple[float, float] | None = None
    marks: dict[str, tuple[str, Mark]] = field(default_factory=dict)
    correction: Correction = field(default_factory=Correction)
    flags: set[Status] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    submitted: str = ""
    late: str = ""
    days_late: float | None = 0
    deadline: datetime | None = None
    late_rule: LateRule = field(default_factory=LateRule)
    allowance: Allowance = field(default_factory=Allowance)
    page: str = ""

    @property
    def person(self) -> str:
        """What stands for the student, whichever of their files counts."""
        return self.member.key if self.member else self.work.origin.author if self.work else ""

    def flag(self, status: Status, remark: str) -> None:
        """Record something that the instructor should look at."""
        self.flags.add(status)
        self.remarks.append(remark)

    @property
    def all_flags(self) -> set[Status]:
        """Everything that happened, to the file or to the row."""
        return self.flags | (self.work.flags if self.work else set())

    @property
    def status(self) -> Status:
        """The most serious thing that happened."""
        return most_serious(self.all_flags)

    @property
    def detail(self) -> str:
        """What happened, in sentences."""
        of_work = [*self.work.notes, *self.work.remarks] if self.work else []
        return " ".join(" ".join([*of_work, *self.remarks, *self.warnings]).split())

    @property
    def needs_attention(self) -> bool:
        """Whether the instructor should look at this row, and has not yet confirmed it."""
        is_unusual = (
            self.status is not Status.GRADED or self.warnings or (self.work and self.work.remarks)
        )
        return bool(is_unusual) and not (self.correction.confirmed or self.allowance.excused)

    @property
    def is_scored(self) -> bool:
        """Whether a notebook was run for this grade."""
        return bool(self.work and self.work.problems)

    def computed(self, name: str) -> float | None:
        """Return a score as it would be without a correction of its own."""
        problems = self.work.problems if self.work else []
        if name.startswith(PROBLEM):
            return next((p.earned for p in problems if PROBLEM + p.name == name), None)
        if name == "score":
            return _sum([self.value(PROBLEM + p.name) for p in problems]) if problems else None
        if name == "written_score":
            if self.marks or self.is_scored:
                return _sum([mark.points for _, mark in self.marks.values()])
            # A file that could not be read may well hold written answers.
            return 0 if self.work is None or (self.maxima and not self.maxima[1]) else None
        if name == "penalty":
            return self._late_penalty()
        earned, penalty = self.earned, self.value("penalty")
        return None if earned is None or penalty is None else max(0, round(earned - penalty, 9))

    def _late_penalty(self) -> float | None:
        rule, days = self.late_rule, self.days_late
        if self.allowance.excused or not rule.percent(1):
            return 0
        if days is None:
            # The length of the delay does not matter if any delay at all costs the most.
            if rule.percent(1) < rule.cap or rule.grace_minutes or self.allowance.extension:
                return None
            days = 1
        return round(rule.percent(days) / 100 * (self.max_total or 0), 2)

    @property
    def earned(self) -> float | None:
        """Both parts together, before any penalty."""
        return _sum([self.value("score"), self.value("written_score")])

    def value(self, name: str) -> float | None:
        """Return one of the `SCORE_COLUMNS`, or a problem's points."""
        return self.correction.scores.get(name, self.computed(name))

    @property
    def total(self) -> float | None:
        """Both parts less the penalty, once all three are known."""
        return self.value("total")

    @property
    def max_total(self) -> float | None:
        """The points available."""
        return sum(self.maxima) if self.maxima else None

    def drop_needless_corrections(self) -> None:
        """Forget a corrected score that is what it would be anyway, so that it can move again."""
        scores = self.correction.scores
        for name in [*(n for n in scores if n.startswith(PROBLEM)), *SCORE_COLUMNS]:
            computed = self.computed(name)
            if name in scores and computed is not None and math.isclose(scores[name], computed):
                del scores[name]

    def review_corrections(self) -> None:
        """Warn of a corrected score that hides a change since it was typed, as by a regrade."""
        correction = self.correction
        correction.replaced = {
            n: v for n, v in correction.replaced.items() if n in correction.scores
        }
        for name, points in correction.scores.items():
            now = self.computed(name)
            if now is None or math.isclose(now, then := correction.replaced.setdefault(name, now)):
                continue
            correction.confirmed = False
            self.warnings.append(
                f"You set {name.removeprefix(PROBLEM)} to {points:g} in place of {then:g}, but it "
                f"would now be {now:g}. Empty or change that cell, or put yes in confirmed."
            )

    @property
    def override(self) -> str:
        """The corrections, in words."""
        correction = self.correction
        changes = [
            f"{name.removeprefix(PROBLEM)} set to {points:g}"
            + (f" from {shown(computed)}" if (computed := self.computed(name)) is not None else "")
            for name, points in correction.scores.items()
        ]
        if correction.days_late is not None:
            changes.append(f"days_late set to {correction.days_late:g}")
        elif correction.late is not None:
            changes.append("counted as late" if correction.late else "counted as on time")
        return "; ".join(changes)

    @property
    def unmarked(self) -> int:
        """How many written answers await a mark that matters."""
        if {"written_score", "total"} & set(self.correction.scores):
            return 0
        return sum(mark.points is None for _, mark in self.marks.values())

    @property
    def why_not_final(self) -> str:
        """Why the total cannot be uploaded, or an empty string if it can."""
        if self.value("score") is None and self.total is None:
            return "nothing was handed in" if self.work is None else f"no score ({self.status})"
        if self.unmarked:
            return "written answers await marking"
        if self.total is None and self.value("penalty") is None:
            return "late by an unknown time; enter days_late in grades.csv"
        if self.total is None or not self.max_total:
            return "the written part has no score; enter written_score or total in grades.csv"
        doubts = self.all_flags & {
            Status.COPIED_SOLUTION,
            Status.OTHERS_VERSION,
            Status.FAULTY_CHECK,
        }
        if self.work and self.work.score != self.work.max_score:
            doubts |= self.all_flags & CUT_SHORT
        if doubts and not (self.correction.confirmed or self.correction.scores):
            return f"held as {most_serious(doubts)}; confirm or correct the score in grades.csv"
        return ""


def _sum(parts: list[float | None]) -> float | None:
    return None if None in parts else round(sum(part or 0 for part in parts), 9)
