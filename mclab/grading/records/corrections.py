"""Reading back what the instructor has typed into ``grades.csv``."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence

from ..sheets import SheetRow, could_be, read_number
from ..text import clean, folded, one_line
from ..times import extension_meanings, read_extension
from .grades import PROBLEM, SCORE_COLUMNS, Allowance, Correction
from .marks import disagreement
from .record import LATE_COLUMNS, Record, WrittenRow, own_columns_renamed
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
        if not written.person:
            row = _in_todays_format(row, notify)
        correction = record.corrections.setdefault(written.grade_id, Correction())
        for name, points in _changed_scores(row, written).items():
            where, other = typed.setdefault((written.grade_id, name), (row.where, points))
            if other != points:
                raise ValueError(f"{where} and {row.where} correct one score in two ways.")
            if points != correction.scores.get(name):
                correction.replaced.pop(name, None)
            if points is None:
                correction.scores.pop(name, None)
            else:
                correction.scores[name] = points
        _take_other_cells(row, written, correction, record)
        _take_lateness(row, written, correction)
        _take_allowance(row, written, record, notify)
    record.allowances = {who: a for who, a in record.allowances.items() if a != Allowance()}
    record.corrections = {id_: c for id_, c in record.corrections.items() if c != Correction()}


def _in_todays_format(row: SheetRow, notify: Callable[[str], None]) -> SheetRow:
    for column in set(LATE_COLUMNS) & set(row.cells):
        notify(f"mclab fills in a column {column} of grades.csv, so yours is now own_{column}.")
    return SheetRow(row.where, own_columns_renamed(row.cells))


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
    before = {column: written.cells.get(column, "") for column in SCORE_COLUMNS}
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
    if "confirmed" in row.cells and _is_yes(row, "confirmed") != bool(before["confirmed"]):
        correction.confirmed = not before["confirmed"]
        if correction.confirmed:
            correction.replaced = {}  # The scores are confirmed against what they now replace.
    if written.author and "roster" in row.cells and not could_be(row["roster"], before["roster"]):
        record.assigned.pop(written.author, None)
        if row["roster"]:
            record.assigned[written.author] = one_line(row["roster"])
    for column in row.cells:
        is_free = column == "comment" or column not in GRADE_COLUMNS
        text, old = clean(row[column]), before.get(column, "")
        if is_free and text != old and not ("?" in text and could_be(text, old)):
            correction.columns[column] = text


def _is_yes(row: SheetRow, column: str) -> bool:
    text = folded(row[column])
    if text not in YES | NO | {column}:
        raise ValueError(f"{row.where}: {column} is {row[column]!r}. Put yes, or nothing.")
    return text not in NO


def _take_lateness(row: SheetRow, written: WrittenRow, correction: Correction) -> None:
    before = written.cells
    # A row of an earlier format does not say how it was written.
    if "late" in row.cells and folded(row["late"]) != before.get("late", folded(row["late"])):
        if read_number(row["late"]):
            raise ValueError(f"{row.where}: type a number of days in days_late, and not in late.")
        correction.late, correction.days_late = _is_yes(row, "late"), None
    days = read_number(row["days_late"])
    if row["days_late"] and days is None:
        raise ValueError(f"{row.where}: days_late is {row['days_late']!r}, not a number such as 2.")
    if "days_late" in row.cells and days != read_number(before.get("days_late", "")):
        # Emptying a number that was measured waives it, and emptying one that was typed undoes it.
        if days is None and correction.days_late is None:
            correction.late = False
        correction.days_late = days


def _take_allowance(
    row: SheetRow, written: WrittenRow, record: Record, notify: Callable[[str], None]
) -> None:
    before = written.cells
    allowance = record.allowances.setdefault(written.person, Allowance())
    was_typed = Allowance(allowance.extension, allowance.excused)
    emptied = False
    if "extension" in row.cells and not _same_extension(row["extension"], before["extension"]):
        try:
            allowance.extension = row["extension"] and read_extension(row["extension"], record.due)
        except ValueError as error:
            raise ValueError(f"{row.where}: {error}") from None
        emptied = not (allowance.extension or was_typed.extension)
    if "excused" in row.cells and _is_yes(row, "excused") != bool(before["excused"]):
        allowance.excused = not before["excused"]
        emptied |= not (allowance.excused or was_typed.excused)
    if emptied and (record.extensions or record.excused):
        notify(f"{row.where}: that extension or excuse is from course.toml. Take it out there.")


def _same_extension(read: str, written: str) -> bool:
    """Return whether a cell is as it was written, though perhaps in a spreadsheet's own form."""
    if not (read and written):
        return read == written
    # To the minute, since a spreadsheet may add or drop the seconds.
    minutes = [{meaning[:16] for meaning in extension_meanings(text)} for text in (read, written)]
    return bool(minutes[0] & minutes[1])
