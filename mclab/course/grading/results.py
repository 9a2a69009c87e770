"""What is known about one submission once it has been graded or refused."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from dataclasses import dataclass, field

from .masters import Master
from .plan import Plan, Written
from .running import Run
from .status import Status
from .students import Student


@dataclass
class Result:
    """One submitted file. `run` is None unless it has a score."""

    student: Student
    file: str
    exercise: str = ""
    master: Master | None = None
    plan: Plan = field(default_factory=Plan)
    run: Run | None = None
    flags: set[Status] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    #: False for a second file from one student, when the other is the one that counts.
    counts: bool = True

    def flag(self, status: Status, note: str) -> None:
        """Record something that the instructor should look at."""
        self.flags.add(status)
        self.notes.append(note)

    def finish(self, run: Run) -> None:
        """Take the outcome of running the plan."""
        self.run = run
        for status, note in run.incidents:
            # A slip in scratch work is worth no attention if it cannot have cost a point.
            if self.score == self.max_score and status in {Status.CODE_ERROR, Status.SYNTAX_ERROR}:
                self.notes.append(note)
            else:
                self.flag(status, note)
        for change in self.plan.changes:
            self.flag(Status.CELLS_CHANGED, change)
        if all(verdict.status == "unanswered" for verdict in run.verdicts.values()):
            self.flag(Status.BLANK, "No auto-graded problem was answered.")

    @property
    def status(self) -> Status:
        """The most serious thing that happened."""
        return next((status for status in Status if status in self.flags), Status.GRADED)

    @property
    def points(self) -> dict[str, tuple[int, int]]:
        """The points earned and available for each problem."""
        if self.master is None or self.run is None:
            return {}
        return {
            name: (problem.points * (self.run.verdicts[name].status == "passed"), problem.points)
            for name, problem in self.master.exercises.problems.items()
        }

    @property
    def score(self) -> int | None:
        """The auto-graded points earned."""
        return sum(earned for earned, _ in self.points.values()) if self.run else None

    @property
    def max_score(self) -> int | None:
        """The auto-graded points available."""
        return (
            sum(p.points for p in self.master.exercises.problems.values()) if self.master else None
        )

    @property
    def page(self) -> str:
        """The feedback page's path: ASCII alone, and distinct on any file system."""

        def slug(text: str) -> str:
            plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
            return re.sub(r"[^A-Za-z0-9_]+", "-", plain)[:50].strip("-")

        tag = _digest(self.student.label, self.file)[:8]
        words = filter(None, [slug(self.student.label), slug(self.exercise), tag])
        return f"feedback/{'-'.join(words)}.html"

    def mark_key(self, written: Written) -> str:
        """Return what ties a mark to this student's answer, as it now reads.

        Marks files store these keys: changing the recipe needs a new letter in front.
        """
        answer = unicodedata.normalize("NFC", " ".join(written.answer.split()))
        student = self.student
        return "m" + _digest(student.name, student.id, self.exercise, written.question, answer)[:16]


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()
