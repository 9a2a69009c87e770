"""Reading back what the instructor has typed into ``grades.csv``."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

from ..sheets import SheetRow, could_be, read_number
from ..text import clean, folded, one_line
from .grades import PROBLEM, SCORE_COLUMNS, Correction
from .marks import disagreement
from .record import Record, WrittenRow
from .tables import GRADE_COLUMNS

REQUIRED = ("student", "score")
YES = {"yes", "y", "x", "ok", "true", "1", "ja", "oui", "si", "sim", "wahr", "vrai"}
NO = {"", "no", "n", "false", "0", "nein", "non", "nao", "nee", "falsch", "faux"}


def take_in(rows: Sequence[SheetRow], record: Record, notify: Callable[[str], None]) -> None:
    """Add to `record` each cell that differs from what mclab wrote in it."""
    names = {written.cells["student"] for written in record.rows.values()}
    typed: dict[tuple[str, str], tuple[str, float | None]] = {}
    for row in rows:
        written = _as_written(row, record, names)
        if written is None:
            notify(f"{row.where} is no student's row, and was not read. It is kept in earlier/.")
            continue
        correction = record.corrections.setdefault(written.grade_id, Correction())
        for name, points in _changed_scores(row, written).items():
            where, other = typed.setdefault((written.grade_id, name), (row.where, points))
            if other != points:
                raise ValueError(f"{where} and {row.where} correct one score in two ways.")
            if points is None:
                correction.scores.pop(name, None)
            else:
                correction.scores[name] = points
        _take_other_cells(row, written, correction, record)
    record.corrections = {id_: c for id_, c in record.corrections.items() if c != Correction()}


def _as_written(row: SheetRow, record: Record, names: set[str]) -> WrittenRow | None:
    student = one_line(row["student"])

    def fits(written: WrittenRow) -> bool:
        cells = written.cells
        is_theirs = student == cells["student"] or (
            student not in names and could_be(student, cells["student"])
        )
        return is_theirs and all(
            column not in row.cells or could_be(row[column], cells[column])
            for column in ("exercise", "file")
        )

    if written := record.rows.get(row["key"].lower()):
        if not fits(written):
            work = f"{written.cells['exercise']} {written.cells['file']}".strip()
            raise disagreement(row, f"{work} of {written.cells['student']!r}")
        return written
    return next(filter(fits, reversed(record.rows.values())), None)


def problem_points(text: str) -> dict[str, str]:
    """Return the points in a ``problems`` cell, as text, by the name of their score."""
    return {PROBLEM + name: points for name, points in re.findall(r"(\w+) ?= ?([^/\s]*)", text)}


def _changed_scores(row: SheetRow, written: WrittenRow) -> dict[str, float | None]:
    """Return the new value of each score that was edited, or None for one that was emptied."""
    before = {column: written.cells[column] for column in SCORE_COLUMNS}
    before |= problem_points(written.cells["problems"])
    now = {column: row[column] for column in SCORE_COLUMNS if column in row.cells}
    now |= problem_points(row["problems"])
    if read_number(row["override"]) is not None:
        raise ValueError(
            f"{row.where}: the override column is filled in by mclab. Type {row['override']} in "
            "score, written_score or total instead."
        )
    changes: dict[str, float | None] = {}
    for name, text in now.items():
        points, called = read_number(text), name.removeprefix(PROBLEM)
        if name not in before:
            raise ValueError(f"{row.where}: this student's exercise has no problem {called}.")
        if text and points is None:
            raise ValueError(f"{row.where}: {called} is {text!r}, not a number such as 2 or 1.5.")
        old = read_number(before[name])
        if points == old or (points and old and math.isclose(points, old, rel_tol=1e-5)):
            continue
        if points is not None and points > written.maxima.get(name, math.inf):
            raise ValueError(
                f"{row.where}: {called} is {points:g}, above its maximum of "
                f"{written.maxima[name]:g}."
            )
        changes[name] = points
    return changes


def _take_other_cells(
    row: SheetRow, written: WrittenRow, correction: Correction, record: Record
) -> None:
    before = written.cells
    confirmed = folded(row["confirmed"])
    if confirmed not in YES | NO:
        raise ValueError(f"{row.where}: confirmed is {row['confirmed']!r}. Put yes, or nothing.")
    if "confirmed" in row.cells and (confirmed in YES) != bool(before["confirmed"]):
        correction.confirmed = confirmed in YES
    if written.author and "roster" in row.cells and not could_be(row["roster"], before["roster"]):
        record.assigned.pop(written.author, None)
        if row["roster"]:
            record.assigned[written.author] = one_line(row["roster"])
    for column in row.cells:
        is_free = column == "comment" or column not in GRADE_COLUMNS
        text, old = clean(row[column]), before.get(column, "")
        if is_free and text != old and not ("?" in text and could_be(text, old)):
            correction.columns[column] = text
