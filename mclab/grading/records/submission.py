"""What is known about one submitted file once it has been graded or refused."""

from __future__ import annotations

import unicodedata
from dataclasses import asdict, dataclass, field
from typing import Any

from ..answers import Passage, WrittenAnswer
from ..download.origin import Layout, Origin
from ..status import Status, most_serious
from ..text import digest

#: Two students can write the same few words by chance, but hardly a sentence of this many letters.
TELLING_LENGTH = 40


@dataclass(frozen=True)
class ProblemScore:
    """The verdict on one auto-graded problem.

    `mistake` is the cause in `message`, and `given` is the hand-out's cell that `code` began as.
    """

    name: str
    points: float
    status: str
    message: str = ""
    code: str = ""
    mistake: str = ""
    given: str = ""

    @property
    def earned(self) -> float:
        """All of the points, or none."""
        return self.points if self.status == "passed" else 0


@dataclass(eq=False)
class Submission:
    """One file of one author. It has `problems` only if it has a score.

    Attributes
    ----------
    fingerprint : str
        A hash of the work. It is empty for a file known only from a folder of format 1.
    notes, remarks : list of str
        What happened. Students read the notes, and only the instructor reads the remarks.
    id : str
        Its name in the grading folder.
    download : str
        A hash of the path of the folder or zip that it came in.
    arrival : int
        Higher for work that was first graded later.
    replaced : bool
        Whether the file has since been changed where it lay.
    checks : str
        The fingerprint of the instructor's own exercise, as it was when this was graded.
    version_id : str
        The id typed in the notebook, where each student has a version of their own.
    """

    origin: Origin
    file: str
    fingerprint: str = ""
    exercise: str = ""
    version: int | None = None
    problems: list[ProblemScore] = field(default_factory=list)
    written: list[WrittenAnswer] = field(default_factory=list)
    other_text: list[Passage] = field(default_factory=list)
    flags: set[Status] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    mark_keys: dict[str, str] = field(default_factory=dict)
    id: str = ""
    download: str = ""
    arrival: int = 0
    replaced: bool = False
    checks: str = ""
    version_id: str = ""

    def flag(self, status: Status, note: str, *, private: bool = False) -> None:
        """Record something that the instructor should look at."""
        self.flags.add(status)
        (self.remarks if private else self.notes).append(note)

    @property
    def status(self) -> Status:
        """The most serious thing that happened."""
        return most_serious(self.flags)

    @property
    def score(self) -> float | None:
        """The auto-graded points earned."""
        return sum(problem.earned for problem in self.problems) if self.problems else None

    @property
    def max_score(self) -> float | None:
        """The auto-graded points available."""
        return sum(problem.points for problem in self.problems) if self.problems else None

    def continues(self, earlier: Submission) -> bool:
        """Return whether this keeps one of the written answers of `earlier`, word for word."""
        answers = {answer.answer for answer in self.written if len(answer.answer) >= TELLING_LENGTH}
        return any(answer.answer in answers for answer in earlier.written)

    def to_json(self) -> dict[str, Any]:
        """Return the stored form."""
        return asdict(self) | {"flags": sorted(self.flags)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Submission:
        """Return the submission that `to_json` stored."""

        def written(fields: dict[str, Any]) -> WrittenAnswer:
            parts = ("passages", "prompt", "model")
            passages: dict[str, Any] = {
                part: tuple(Passage(**p) for p in fields[part]) for part in parts
            }
            return WrittenAnswer(**(fields | passages))

        origin = stored["origin"]
        origin = origin | {"layout": Layout(origin["layout"]), "aliases": tuple(origin["aliases"])}
        rebuilt: dict[str, Any] = {
            "origin": Origin(**origin),
            "problems": [ProblemScore(**problem) for problem in stored["problems"]],
            "written": [written(answer) for answer in stored["written"]],
            "other_text": [Passage(**passage) for passage in stored["other_text"]],
            "flags": set(map(Status, stored["flags"])),
        }
        return cls(**(stored | rebuilt))


def mark_key(
    name: str, student_id: str, exercise: str, question: str, answer: str, *more: str
) -> str:
    """Return what ties a mark to one student's answer, as it now reads.

    Marks files store these keys. Those of format 1 have nothing `more`.
    """
    answer = unicodedata.normalize("NFC", " ".join(answer.split()))
    return "m" + digest(name, student_id, exercise, question, answer, *more)[:16]
