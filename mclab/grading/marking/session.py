"""What the marking page reads from a grading folder, and saves to it.

The page has no store of its own, so it and ``marks.csv`` always speak of the same marks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import batch
from ..answers import Passage
from ..pages.markdown import rendered, rendered_comment
from ..records.desk import read_answers, save_mark
from ..records.marks import Mark
from ..records.tables import AnswerToMark


class MarkingSession:
    """One grading folder, as JSON for the page. Fields that end in ``html`` are safe markup."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.has_new_marks = False
        self._rows: dict[str, AnswerToMark] = {}
        if not self.questions(hide_names=True):
            raise ValueError(f"{folder} has no written answers to mark.")

    def questions(self, hide_names: bool) -> list[dict[str, Any]]:
        """Read the folder anew, and return each question with the state of its answers."""
        self._rows = {row.key: row for row in read_answers(self.folder)}
        by_question = defaultdict(list)
        for row in self._rows.values():
            # A question may have other points and another rubric in another version.
            answer = row.answer
            by_question[row.work.exercise, answer.question, answer.points, answer.rubric].append(
                row
            )
        return [_question(rows, hide_names) for rows in by_question.values()]

    def answer(self, key: str) -> dict[str, Any]:
        """Return one answer, with its own wording of the question, which may differ by student."""
        if key not in self._rows:
            raise ValueError("This answer is no longer in the folder. Reload the page.")
        row = self._rows[key]
        rubric = row.answer.rubric
        model = [replace(part, text=part.text.removesuffix(rubric)) for part in row.answer.model]
        return {
            "html": rendered(row.answer.passages),
            "elsewhere_html": rendered(row.work.other_text),
            "prompt_html": rendered(row.answer.prompt),
            "rubric_html": rendered([Passage(rubric), *model]),
            "notes": row.notes,
        }

    def save(self, key: str, points: float | None, comment: str, revision: str) -> dict[str, Any]:
        """Store one entry, unless the mark has changed since the page showed `revision`."""
        mark = save_mark(self.folder, key, points, comment, revision)
        self.has_new_marks = True
        return entry(mark)

    def update(self) -> str:
        """Rewrite the grades, the upload and the feedback, and return the summary."""
        summary = batch.update(self.folder)
        self.has_new_marks = False
        return summary


def entry(mark: Mark) -> dict[str, Any]:
    """Return a mark as the page holds it."""
    return {
        "points": mark.points,
        "comment": mark.comment,
        "comment_html": rendered_comment(mark.comment) if mark.comment else "",
        "revision": mark.revision,
    }


def _question(rows: Sequence[AnswerToMark], hide_names: bool) -> dict[str, Any]:
    first = rows[0]
    if hide_names:  # The alphabet's order would give them away.
        rows = sorted(rows, key=lambda row: row.key)
    return {
        "exercise": first.work.exercise,
        "title": first.answer.title,
        "max": first.answer.points,
        "answers": [
            {"key": row.key, "student": "" if hide_names else row.student, "saved": entry(row.mark)}
            for row in rows
        ],
    }
