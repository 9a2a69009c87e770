"""The file that goes back to the gradebook, with nothing in it that could change another grade.

A platform takes each cell of an upload for the truth, an empty one too, and an unknown column for
a new assignment. So its export is cut down to the students who get a grade, the columns that say
who they are, and the one column of grades.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import PurePath

from ..download.origin import Layout
from ..sheets import as_text, cut_down, with_cells
from ..text import words
from .column import DECORATION, GradeColumn
from .headings import IDENTITY, Role, role_of
from .roster import Member, Roster

#: Canvas's importer knows these by name and in this order. Any other column is an assignment.
CANVAS_IDENTITY = (
    *("student", "lastname", "firstname", "id", "sisuserid", "sisloginid"),
    *("integrationid", "rootaccount", "section"),
)
EXCUSED = "EX"
#: Moodle skips a row whose grade has changed since its "Last modified (grade)", as after a first
#: upload. This date is later than any change, and still within the range of a 32-bit clock.
MOODLE_NEVER_STALE = "Friday, 1 January 2038, 12:00 AM"
MOODLE_TIME = re.compile(r"-|[^\n]{0,40}\d{4}[^\n]{0,20}\d[:.h]\d\d[^\n]{0,10}")
#: A table with tabs keeps its suffix, by which Blackboard tells how to read it.
TAB_SUFFIXES = (".xls", ".tsv", ".txt")
UPLOAD_NAMES = tuple(f"upload{suffix}" for suffix in (".csv", *TAB_SUFFIXES))


def upload_name(roster: Roster) -> str:
    """Return the name of the file to upload."""
    suffix = PurePath(roster.sheet.name).suffix.lower()
    keeps_suffix = roster.sheet.delimiter == "\t" and suffix in TAB_SUFFIXES
    return f"upload{suffix if keeps_suffix else '.csv'}"


def is_export(roster: Roster) -> bool:
    """Return whether a platform will read the roster back, as it will Moodle's whole gradebook."""
    return bool(roster.platform) or any(map(DECORATION.search, roster.header))


def takes_excused(roster: Roster) -> bool:
    """Return whether a cell can say that work is excused. Of the platforms, Canvas reads that."""
    return roster.platform is Layout.CANVAS or not is_export(roster)


def upload_file(column: GradeColumn, grades: Mapping[Member, float | str]) -> bytes:
    """Return the file that gives these `grades`, in the roster's own encoding and dialect."""
    roster = column.roster
    comma = _has_decimal_commas(column)
    cells = {
        (row, column.index): grade if isinstance(grade, str) else _number(grade, comma)
        for member, grade in grades.items()
        for row in member.rows
    }
    if column.is_new or not is_export(roster):
        return with_cells(roster.sheet, _list_cells(column) | cells)
    rows = sorted(row for member in grades for row in member.rows)
    columns = [*_identifying_columns(roster, column.index), column.index]
    if roster.platform is Layout.MOODLE:
        columns += roster.columns(Role.MAXIMUM)
        for index in _moodle_modified_column(roster):
            columns.append(index)
            cells |= {(row, index): MOODLE_NEVER_STALE for row in rows}
    elif roster.platform is Layout.BRIGHTSPACE:  # Its End-of-Line Indicator.
        columns += [n for n in range(len(roster.header)) if set(roster.values(n)) == {"#"}]
    if roster.platform is not Layout.CANVAS:
        columns = sorted(set(columns))
    leading = [n for n in (roster.header_row, roster.points_index) if n >= 0]
    return cut_down(roster.sheet, [*leading, *rows], columns, roster.repairs | cells)


def _identifying_columns(roster: Roster, grade_column: int) -> list[int]:
    headings = ["".join(words(heading)) for heading in roster.header]
    if roster.platform is Layout.CANVAS:
        known = [headings.index(name) for name in CANVAS_IDENTITY if name in headings]
        if known and headings[known[0]] in {"student", "lastname"}:
            return known
        return [n for n, text in enumerate(roster.header) if n < 2 or "sis" in words(text)]
    graded = [n for n, heading in enumerate(roster.header) if DECORATION.search(heading)]
    return [
        index
        for index in roster.columns(*IDENTITY)
        # A role that was only guessed from the cells may be that of a column of grades.
        if role_of(roster.header[index]) or index < min([*graded, grade_column])
        # Blackboard exports no addresses, and would make a new column of them.
        if not (roster.platform is Layout.BLACKBOARD and "mail" in headings[index])
    ]


def _moodle_modified_column(roster: Roster) -> list[int]:
    """Return the column "Last modified (grade)", which in any language is the last of times."""
    times = [
        index
        for index, role in enumerate(roster.roles)
        if role is None and all(map(MOODLE_TIME.fullmatch, roster.values(index)))
    ]
    return roster.columns(Role.GRADE_TIME) or times[-1:]


def _list_cells(column: GradeColumn) -> dict[tuple[int, int], str]:
    """Return the changes to a plain list, which is for a spreadsheet and keeps all its cells."""
    roster = column.roster
    cells = {
        (row, index): as_text(text)
        for row, texts in enumerate(roster.sheet.rows)
        for index, text in enumerate(texts)
        if as_text(text) != text and not re.fullmatch(r'[-+]?[\d.,]*|="\d+"', text)
    }
    if column.is_new:
        cells |= {(row, column.index): "" for member in roster.members for row in member.rows}
        if roster.header_row >= 0:
            cells[roster.header_row, column.index] = as_text(column.heading)
    return cells


def _has_decimal_commas(column: GradeColumn) -> bool:
    roster = column.roster
    samples = [*roster.points_row, column.maximum_text(roster.members[0])]
    samples += [cell for member in roster.members for cell in member.cells]
    has_comma = any(re.fullmatch(r"[\d.]*\d,\d\d?", cell) for cell in samples)
    has_point = any(re.fullmatch(r"[\d,]*\d\.\d\d?", cell) for cell in samples)
    # A list that is split by semicolons is from a spreadsheet with decimal commas.
    by_habit = not roster.platform and roster.sheet.delimiter == ";"
    return not has_point and (has_comma or by_habit)


def _number(grade: float, comma: bool) -> str:
    text = f"{grade:.2f}".rstrip("0").rstrip(".")
    return text.replace(".", ",") if comma else text
