"""``marks.csv``: the instructor's marks for written answers, which regrading never loses."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .results import Result
from .sheets import read_csv, to_csv
from .text import clean, shorten

COLUMNS = (
    *("student", "exercise", "question", "mark", "max_mark"),
    *("comment", "answer", "rubric", "note", "key"),
)
#: Excel holds at most 32,767 characters in a cell.
ANSWER_LENGTH = 30_000


@dataclass(frozen=True)
class Mark:
    """The instructor's entry for one answer. `points` is None until it is marked."""

    points: float | None = None
    comment: str = ""


class Marks:
    """The rows of a marks file, by key. Columns that the instructor added are kept."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows: dict[str, dict[str, str]] = {}
        self._marks: dict[str, Mark] = {}
        self._row_numbers: dict[str, int] = {}
        for number, row in read_csv(path, ["mark", "key"]) if path.exists() else []:
            self._add(number, row)

    def _add(self, number: int, row: dict[str, str]) -> None:
        where = f"{self._path}, row {number}"
        key, text = row.get("key", "").strip().lower(), row.get("mark", "").strip()
        if not re.fullmatch(r"m[0-9a-f]{16}", key):
            raise ValueError(
                f"{where}: the key is missing or altered, so the row belongs to no answer. "
                "Restore the key, or delete the row."
            )
        if text and not re.fullmatch(r"(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", text):
            raise ValueError(f"{where}: the mark {text!r} should be a number such as 2 or 1.5.")
        points = float(text.replace(",", ".")) if text else None
        mark = Mark(points, clean(row.get("comment", "")).strip())
        if self._marks.setdefault(key, mark) != mark:
            raise ValueError(f"{where} and row {self._row_numbers[key]} mark the same answer.")
        self._rows[key], self._row_numbers[key] = row, number

    def __getitem__(self, key: str) -> Mark:
        return self._marks.get(key, Mark())

    def require_in_range(self, results: Sequence[Result]) -> None:
        """Refuse a mark above its question's maximum."""
        for result in results:
            for written in result.plan.written:
                key = result.mark_key(written)
                if (points := self[key].points or 0) > written.points:
                    raise ValueError(
                        f"{self._path}, row {self._row_numbers[key]}: the mark {points:g} is "
                        f"above the maximum of {written.points}."
                    )

    def to_csv(self, results: Sequence[Result]) -> bytes:
        """Return a row for each written answer, then each earlier row that holds an entry."""
        rows: dict[str, dict[str, object]] = {}
        for result in results:
            for written in result.plan.written:
                key = result.mark_key(written)
                rows[key] = self._rows.get(key, {}) | {
                    "student": result.student.label,
                    "exercise": result.exercise,
                    "question": written.question,
                    "max_mark": written.points,
                    "answer": shorten(written.answer, ANSWER_LENGTH),
                    "rubric": written.rubric,
                    "note": "" if written.answer else "No answer was found.",
                }
        for key, row in self._rows.items():
            own_notes = any(text.strip() for column, text in row.items() if column not in COLUMNS)
            if key not in rows and (self[key] != Mark() or own_notes):
                note = "Not counted: this answer has changed, or was not in the latest run."
                rows[key] = {**row, "note": note}
        columns = dict.fromkeys([*COLUMNS, *(column for row in rows.values() for column in row)])
        return to_csv(
            list(columns),
            (
                row | {"key": key, "mark": self[key].points, "comment": self[key].comment}
                for key, row in rows.items()
            ),
        )
