"""Writing ``grades.csv`` and ``marks.csv``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..answers import WrittenAnswer, same_text, text_of
from ..sheets import shown, to_csv
from ..text import digest, shorten
from . import marks
from .grades import PROBLEM, SCORE_COLUMNS, Grade
from .marks import Mark, MarkBook
from .record import LATE_COLUMNS, Record, WrittenRow
from .submission import Submission

GRADE_COLUMNS = (
    *("student", "exercise", "score", "max_score", "status", "detail"),
    *("written_score", "written_max", "written_status", "total", "max_total"),
    *("problems", "student_id", "version", "file", "feedback"),
    *("late", "submitted", "group", "override", "comment", "confirmed", "roster", "key"),
    *LATE_COLUMNS,
)
REMEMBERED = (
    *("student", "exercise", "file", *SCORE_COLUMNS, "problems", "confirmed", "roster"),
    *("late", "days_late", "extension", "excused"),
)
DETAIL_LENGTH = 2_000


def grades_csv(grades: Sequence[Grade], record: Record) -> bytes:
    """Return the table of grades, and note in `record` how each row was written."""
    rows = []
    for grade in grades:
        row = {column: shown(value) for column, value in _cells(grade).items()}
        cells = {column: row[column] for column in REMEMBERED} | grade.correction.columns
        # The key changes with the row, so an edit shows even in an old copy of the sheet.
        key = "g" + digest(grade.id, *cells, *cells.values())[:16]
        record.rows.pop(key, None)  # The latest version of a row comes last.
        author = grade.work.origin.author if grade.work else ""
        record.rows[key] = WrittenRow(grade.id, author, cells, score_maxima(grade), grade.person)
        rows.append(row | grade.correction.columns | {"key": key})
    return to_csv(list(dict.fromkeys([*GRADE_COLUMNS, *(c for row in rows for c in row)])), rows)


def score_maxima(grade: Grade) -> dict[str, float]:
    """Return the most that each of a grade's scores may be."""
    maxima = {PROBLEM + p.name: p.points for p in (grade.work.problems if grade.work else [])}
    if grade.maxima:
        whole = sum(grade.maxima)
        maxima |= dict(zip(SCORE_COLUMNS, (*grade.maxima, whole, whole), strict=True))
    return maxima


def _cells(grade: Grade) -> dict[str, object]:
    work, corrected = grade.work, grade.correction.scores
    has_maxima = grade.is_scored or corrected or work is None
    max_score, written_max = grade.maxima if grade.maxima and has_maxima else (None, None)
    written_score = (
        grade.value("written_score") if grade.marks or "written_score" in corrected else None
    )
    problems = work.problems if work else []
    return {
        "student": grade.student,
        "exercise": grade.exercise,
        "score": grade.value("score"),
        "max_score": max_score,
        "status": grade.status,
        "detail": shorten(grade.detail, DETAIL_LENGTH),
        "written_score": written_score,
        "written_max": written_max or None,
        "written_status": ("awaiting marking" if grade.unmarked else "marked")
        if grade.marks
        else "",
        "total": grade.total,
        "max_total": None if max_score is None else grade.max_total,
        "problems": " ".join(
            f"{p.name}={grade.value(PROBLEM + p.name):g}/{p.points:g}" for p in problems
        ),
        "student_id": grade.student_id,
        "version": work.version if work else None,
        "file": work.file if work else "",
        "feedback": grade.page,
        "late": grade.late,
        "submitted": grade.submitted,
        "group": grade.group,
        "override": grade.override,
        "confirmed": "yes" if grade.correction.confirmed else "",
        "roster": (grade.member.id or grade.member.name) if grade.member else "",
        **_late_cells(grade),
    }


def _late_cells(grade: Grade) -> dict[str, object]:
    days, penalty = grade.days_late, grade.value("penalty")
    return {
        "days_late": days if days or grade.correction.days_late is not None else None,
        "penalty": penalty if penalty or "penalty" in grade.correction.scores else None,
        "extension": re.sub(r"(\d\d:\d\d):59\b", r"\1", grade.allowance.extension),
        "excused": "yes" * grade.allowance.excused,
    }


@dataclass
class AnswerToMark:
    """One row of marks.csv: an answer, and the student or the group that gave it."""

    key: str
    mark: Mark
    work: Submission
    answer: WrittenAnswer
    students: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def student(self) -> str:
        """The authors' names."""
        return " & ".join(self.students)


def answers_to_mark(grades: Sequence[Grade], book: MarkBook) -> list[AnswerToMark]:
    """Return the answers that count, question by question."""
    found: dict[str, AnswerToMark] = {}
    for grade in grades:
        for answer in grade.work.written if grade.work else ():
            assert grade.work is not None
            key, mark = grade.marks[answer.question]
            found.setdefault(key, AnswerToMark(key, mark, grade.work, answer))
            found[key].students.append(grade.student)
    superseded = {
        (student, mark.exercise, mark.question): mark.points
        for key, mark in book.marks.items()
        for student in mark.students
        if key not in found and mark.points is not None
    }
    for row in found.values():
        row.notes = _notes(
            row, superseded.get((row.student, row.work.exercise, row.answer.question))
        )
        row.mark.students = [
            *(name for name in row.mark.students if name != row.student),
            row.student,
        ]

    def order(row: AnswerToMark) -> tuple[str, int, int]:
        return row.work.exercise, row.work.written.index(row.answer), row.work.version or 0

    return sorted(found.values(), key=order)


def _notes(row: AnswerToMark, earlier_points: float | None) -> list[str]:
    answer = row.answer
    notes = [] if answer.passages else ["No answer was found."]
    model = text_of(answer.model).removesuffix(answer.rubric).partition("** ")[2]
    if (
        answer.answer
        and model
        and (same_text(answer.answer, model) or model.strip() in answer.answer)
    ):
        notes.append("This repeats the model answer word for word.")
    if earlier_points is not None and row.mark.points is None:
        notes.append(f"An earlier version of this answer was marked {earlier_points:g}.")
    return notes


def marks_csv(answers: Sequence[AnswerToMark], book: MarkBook) -> bytes:
    """Return a row for each answer that counts, then each earlier one that holds an entry."""

    def cells(key: str, mark: Mark) -> dict[str, object]:
        return {
            "student": mark.students[-1],
            "exercise": mark.exercise,
            "question": mark.question,
            "mark": mark.points,
            "max_mark": mark.max_mark,
            "comment": mark.comment,
            "answer": mark.answer,
            "revision": mark.revision,
            "key": key,
            **mark.columns,
        }

    rows = {}
    for row in answers:
        elsewhere = shorten(text_of(row.work.other_text), DETAIL_LENGTH)
        notes = list(row.notes)
        if any(passage.pictures for passage in (*row.answer.passages, *row.work.other_text)):
            notes.append("There is a picture, which the marking page shows.")
        if elsewhere:
            notes.append(f"Elsewhere in the notebook: {elsewhere}")
        rows[row.key] = cells(row.key, row.mark) | {
            "rubric": row.answer.rubric,
            "note": " ".join(notes),
        }
    for key, mark in book.marks.items():
        if key not in rows and (
            mark.points is not None or mark.comment or any(mark.columns.values())
        ):
            note = "Not counted: this answer has changed, or is not in a file that counts."
            rows[key] = cells(key, mark) | {"note": note}
    columns = dict.fromkeys([*marks.COLUMNS, *(column for row in rows.values() for column in row)])
    return to_csv(list(columns), rows.values())
