"""CSV files that are safe to open in a spreadsheet, and that survive being saved by one."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .text import encoding_of

FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """Return a table as UTF-8 with a byte-order mark, which Excel needs to show accents."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_as_text, columns))
    writer.writerows([_as_text(row.get(column)) for column in columns] for row in rows)
    return buffer.getvalue().encode("utf-8-sig")


def _as_text(value: object) -> str:
    """Put an apostrophe before anything that a spreadsheet would take for a formula."""
    text = "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
    text = re.sub(r"([;\t])(?=\s*[=+\-@])", r"\1'", text)
    return f"'{text}" if FORMULA.match(text) else text


def _from_text(text: str) -> str:
    text = re.sub(r"([;\t])'(?=\s*[=+\-@])", r"\1", text)
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def read_csv(path: Path, required: Sequence[str]) -> list[tuple[int, dict[str, str]]]:
    """Return each row that is not empty with its number, as a spreadsheet counts rows."""
    data = path.read_bytes()
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{path}, line {line}: the text is not Unicode. Save the file as 'CSV UTF-8'."
        ) from None
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        columns: list[str] = []
        rows = []
        number = 0
        try:
            for number, cells in enumerate(reader, 1):
                if columns and any(cell.strip() for cell in cells):
                    if any(cell.strip() for cell in cells[len(columns) :]):
                        raise csv.Error("it has more cells than the header")
                    rows.append((number, dict(zip(columns, map(_from_text, cells), strict=False))))
                elif set(required) <= {_heading(cell) for cell in cells}:
                    columns = _columns(path, cells)
        except csv.Error as error:
            if columns:
                raise ValueError(
                    f"{path}, near row {number}: {error}. Put quotes round text that holds "
                    f"a {delimiter!r}, and close them."
                ) from None
        if columns:
            return rows
    raise ValueError(f"{path} needs a header row with the columns {', '.join(required)}.")


def _heading(cell: str) -> str:
    return "_".join(_from_text(cell).strip("\ufeff").lower().split())


def _columns(path: Path, cells: list[str]) -> list[str]:
    columns = [_heading(cell) or f"column_{n}" for n, cell in enumerate(cells, 1)]
    if repeated := {column for column in columns if columns.count(column) > 1}:
        raise ValueError(f"{path} has two columns named {min(repeated)}. Rename one.")
    return columns
