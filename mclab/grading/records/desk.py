"""Reading the written answers, and saving one mark at a time, for the marking page.

A mark saved here and one typed in a sheet never undo each other. Each is given on top of a known
`revision`, and the sheets are read before anything is written.
"""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path

from ..text import clean
from .assembly import assemble
from .folder import MARKS, GradingFolder, TableChanged
from .lock import locked
from .marks import Mark
from .tables import AnswerToMark, answers_to_mark, marks_csv


class MarkChanged(ValueError):
    """An answer was marked elsewhere since it was shown. `mark` is its entry as it stands."""

    def __init__(self, mark: Mark) -> None:
        super().__init__("This answer has been marked elsewhere since it was shown here.")
        self.mark = mark


def read_answers(path: Path) -> list[AnswerToMark]:
    """Return the answers that count, question by question, with what the sheets hold."""
    _require_graded(path)
    with locked(path):
        return _answers(GradingFolder(path))


def save_mark(path: Path, key: str, points: float | None, comment: str, revision: str) -> Mark:
    """Store the mark and comment of the answer `key`, whose entry was shown at `revision`."""
    _require_graded(path)
    with locked(path):
        folder = GradingFolder(path)
        answers = _answers(folder)
        mark = next((row.mark for row in answers if row.key == key), None)
        if mark is None:
            raise ValueError("This answer has changed, or no longer counts. Load the page again.")
        most = math.inf if mark.max_mark is None else mark.max_mark
        if points is not None and not 0 <= points <= most:
            raise ValueError(f"A mark for this answer runs from 0 to {most:g}.")
        entry = points, clean(comment).strip()
        if mark.revision != revision and entry != (mark.points, mark.comment):
            raise MarkChanged(mark)
        mark.points, mark.comment = entry
        folder.save_entries()
        # Where a spreadsheet holds the table, the next run shows the mark in it.
        with suppress(TableChanged, PermissionError):
            folder.replace_marks(marks_csv(answers, folder.record.marks))
        return mark


def _require_graded(path: Path) -> None:
    if not any((path / name).is_file() for name in ("grading.json", MARKS)):
        raise ValueError(f"{path} holds no graded work. Name the --out folder of mclab grade.")


def _answers(folder: GradingFolder) -> list[AnswerToMark]:
    grades, _ = assemble(folder.submissions, folder.record, folder.roster())
    return answers_to_mark(grades, folder.record.marks)
