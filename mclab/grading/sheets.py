"""Tables that are safe to open in a spreadsheet, and that survive being saved by one."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .text import encoding_of, folded, one_line

FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")
DELIMITERS = ",;\t|"
#: What spreadsheets save as plain "CSV", by the language of the computer. The first is the default.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "cp874", "mac_roman", "cp850"),
)
#: So many letters of a code page may happen to be valid UTF-8.
CHANCE_ACCENTS = 1
ZIP_START, OLD_EXCEL_START = b"PK\3\4", b"\xd0\xcf\x11\xe0"
STRAIGHT = str.maketrans("‘’‛ʼʻ´`“”„‐‑–—", "'''''''" + '"""' + "----")
NUMBER = re.compile(r"\+?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")


class NotATable(ValueError):
    """A file is not the table that was looked for."""


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """Return a table as UTF-8 with a byte-order mark, which Excel needs to show accents."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(as_text, columns))
    writer.writerows([as_text(row.get(column)) for column in columns] for row in rows)
    return buffer.getvalue().encode("utf-8-sig", errors="replace")


def shown(value: object) -> str:
    """Return a value as it stands in a cell."""
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def as_text(value: object) -> str:
    """Put an apostrophe before anything that a spreadsheet would take for a formula."""
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
    text = re.sub(r"([;\t])(?=[\s']*[=+\-@])", r"\1'", shown(value))
    return f"'{text}" if FORMULA.match(text) else text


def _from_text(text: str) -> str:
    text = text[1:] if text.startswith("'") and FORMULA.match(text) else text
    return re.sub(r"([;\t])'(?=[\s']*[=+\-@])", r"\1", text)


def read_number(text: str) -> float | None:
    """Return a number of zero or more, with a decimal point or comma, or None if it is not one."""
    text = folded(text).strip().removeprefix("'")
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else None


@dataclass
class Sheet:
    """A CSV file or one tab of a workbook, cell by cell.

    For a CSV file, `text` is its content and `spans` says where in that each cell lies, so that
    one cell can be changed and all else left as it was.
    """

    name: str
    rows: list[list[str]]
    text: str = ""
    spans: list[list[tuple[int, int]]] = field(default_factory=list)
    delimiter: str = ","
    encoding: str = "utf-8"
    #: The number of the first row whose quotes are not closed.
    broken_row: int | None = None

    def require_intact(self) -> None:
        """Refuse a sheet in which an open quote may have swallowed rows."""
        if self.broken_row:
            raise ValueError(
                f"{self.name}, near row {self.broken_row}: a quote is not closed where its cell "
                f"ends. Put quotes round text that holds a {self.delimiter!r}, and write a quote "
                'within them as "".'
            )


def read_sheets(path: Path, data: bytes, known_text: Collection[str] = ()) -> list[Sheet]:
    """Return each tab of a workbook, or a CSV file as it reads with each possible delimiter.

    A file that is not in Unicode is read in the code page that shows most of `known_text`.
    """
    if data.startswith(OLD_EXCEL_START) or path.suffix.lower() in {".ods", ".numbers"}:
        raise NotATable(f"{path} is in a format that mclab cannot read. Save it as .xlsx or CSV.")
    if data.startswith(ZIP_START):
        return _tabs(path, data)
    text, encoding = _decode(path, data, known_text)
    return [_split(str(path), text, delimiter, encoding) for delimiter in DELIMITERS]


def _decode(path: Path, data: bytes, known_text: Collection[str]) -> tuple[str, str]:
    """Return text, with any byte-order mark still on it, and how to encode it again."""
    encoding = encoding_of(data).removesuffix("-sig")
    if encoding in {"utf-16", "utf-32"}:
        encoding += "-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be"
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError as error:
        # Two files in different encodings were joined, or one was cut short.
        accents = re.findall(rb"[\xc2-\xf4]", data[: error.start])
        if encoding != "utf-8" or data.startswith(codecs.BOM_UTF8) or len(accents) > CHANCE_ACCENTS:
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"{path}, line {line}: the text stops being Unicode here. "
                "Save the file as 'CSV UTF-8' or as .xlsx."
            ) from None
    clues = {word for text in known_text for word in text.split() if not word.isascii()}
    readings = {page: data.decode(page, errors="surrogateescape") for page in CODE_PAGES}
    page = max(readings, key=lambda page: sum(clue in readings[page] for clue in clues))
    return readings[page], page


def _split(name: str, text: str, delimiter: str, encoding: str) -> Sheet:
    # The csv module does not say where in the text a cell lies.
    end = rf"(?=[{delimiter}\r\n]|\Z)"
    cell = re.compile(rf' *"((?:[^"]|"")*+)" *{end}|[^{delimiter}\r\n]*')
    sheet = Sheet(name, [[]], text, [[]], delimiter, encoding)
    position = len(text) - len(text.lstrip("\ufeff"))
    stop = len(text.rstrip("\x00\x1a"))
    while found := cell.match(text, position, stop):
        if found[1] is None and found[0].lstrip().startswith('"'):
            sheet.broken_row = sheet.broken_row or len(sheet.rows)
        sheet.rows[-1].append(found[0] if found[1] is None else found[1].replace('""', '"'))
        sheet.spans[-1].append(found.span())
        position = found.end() + (2 if text.startswith("\r\n", found.end()) else 1)
        if not text.startswith(delimiter, found.end()):
            if position >= stop:
                break
            sheet.rows.append([])
            sheet.spans.append([])
    return sheet


def as_csv_sheet(tab: Sheet) -> Sheet:
    """Return a tab of a workbook as it would be if it were saved as CSV."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(tab.rows)
    return _split(tab.name, "\ufeff" + buffer.getvalue(), ",", "utf-8")


def with_cells(sheet: Sheet, cells: Mapping[tuple[int, int], str]) -> bytes:
    """Return a CSV file with new text at some rows and columns, and every other byte as it was."""
    pieces, position = [], 0
    for (row, column), text in sorted(cells.items()):
        spans = sheet.spans[row]
        start, end = spans[column] if column < len(spans) else (spans[-1][1],) * 2
        padding = sheet.delimiter * (column + 1 - len(spans))
        pieces += [sheet.text[position:start], padding, _quoted(sheet, row, column, text)]
        position = end
    return _encoded(sheet, "".join([*pieces, sheet.text[position:]]))


def cut_down(
    sheet: Sheet, rows: Sequence[int], columns: Sequence[int], cells: Mapping[tuple[int, int], str]
) -> bytes:
    """Return some rows and columns of a CSV file as they were written, but for the new `cells`."""

    def written(row: int, column: int) -> str:
        if (row, column) in cells:
            return _quoted(sheet, row, column, cells[row, column])
        spans = sheet.spans[row]
        return sheet.text[slice(*spans[column])] if column < len(spans) else ""

    end = "\r\n" if sheet.text.startswith("\r", sheet.spans[0][-1][1]) else "\n"
    lines = (sheet.delimiter.join(written(row, column) for column in columns) for row in rows)
    mark = "\ufeff" * sheet.text.startswith("\ufeff")
    return _encoded(sheet, mark + "".join(line + end for line in lines))


def _quoted(sheet: Sheet, row: int, column: int, text: str) -> str:
    """Quote a cell's new text if it needs that, or if the old text was quoted."""
    spans = sheet.spans[row]
    was_quoted = sheet.text.startswith('"', spans[min(column, len(spans) - 1)][0])
    if was_quoted or re.search(f'[{sheet.delimiter}"\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _encoded(sheet: Sheet, text: str) -> bytes:
    errors = "surrogateescape" if sheet.encoding in CODE_PAGES else "strict"
    return text.encode(sheet.encoding, errors)


def _tabs(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl  # Here, because it is slow to import and most runs have no workbook.

    try:
        with warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data))
    except Exception:  # openpyxl lets its zip and XML readers' errors through.
        raise ValueError(f"{path} is damaged, or is not an .xlsx workbook.") from None
    return [
        Sheet(
            f"{path}, tab {tab.title}" if len(values.worksheets) > 1 else str(path),
            [[_cell_text(c, formulas[tab.title][c.coordinate]) for c in row] for row in tab.rows],
        )
        for tab in values.worksheets
    ]


def _cell_text(cell: Any, with_formula: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that no spreadsheet has worked out is not an empty cell.
        unknown = with_formula.data_type == "f" and cell.data_type == "n"
        return str(with_formula.value) if unknown else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" in cell.number_format:
            return f"{value:.0%}"
        width = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        return f"{value:.15g}".zfill(width)
    return str(value)


@dataclass(frozen=True)
class SheetRow:
    """A row's cells by heading, and how to tell the instructor where it is."""

    where: str
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return unicodedata.normalize("NFC", self.cells.get(column, "")).strip()


def read_table(
    path: Path,
    required: Sequence[str],
    known_text: Collection[str] = (),
    notify: Callable[[str], None] = lambda notice: None,
) -> list[SheetRow]:
    """Return the rows that are not empty, from under each header with the `required` columns."""
    sheets = [
        sheet
        for sheet in read_sheets(path, path.read_bytes(), known_text)
        if any(_is_header(cells, required) for cells in sheet.rows)
    ]
    if not sheets:
        raise NotATable(f"{path} needs a header row with the columns {', '.join(required)}.")
    if len(sheets) > 1 and sheets[0].text:
        raise ValueError(
            f"{path} has headers with both {sheets[0].delimiter!r} and {sheets[1].delimiter!r} "
            "between the columns. Keep the two tables in separate files."
        )
    if sheets[0].encoding in CODE_PAGES:
        notify(f"{path} is not in Unicode, and was read as {sheets[0].encoding}.")
    return [row for sheet in sheets for row in _rows(sheet, required)]


def _is_header(cells: Sequence[str], required: Sequence[str]) -> bool:
    return set(required) <= {_heading(cell) for cell in cells if len(cell) < 100}


def _rows(sheet: Sheet, required: Sequence[str]) -> Iterator[SheetRow]:
    sheet.require_intact()
    columns: list[str] = []
    for number, cells in enumerate(sheet.rows, 1):
        where = f"{sheet.name}, row {number}"
        if _is_header(cells, required):  # Again and again, where sheets were joined.
            columns = [_heading(cell) or f"column_{n}" for n, cell in enumerate(cells, 1)]
            if repeated := {column for column in columns if columns.count(column) > 1}:
                raise ValueError(f"{where} has two columns named {min(repeated)}. Rename one.")
        elif columns and any(cell.strip() for cell in cells):
            if any(cell.strip() for cell in cells[len(columns) :]):
                raise ValueError(
                    f"{where} has more cells than the header. Put quotes round text that holds "
                    f"a {sheet.delimiter!r}."
                )
            yield SheetRow(where, dict(zip(columns, map(_from_text, cells), strict=False)))


def _heading(cell: str) -> str:
    return "_".join(_from_text(cell).strip('\ufeff" ').lower().split())


def could_be(read: str, written: str) -> bool:
    """Return whether a spreadsheet could have turned the text `written` into `read`.

    It may drop the letters that its code page lacks, curl or straighten quotes, and treat digits as
    a number.
    """
    return _is_saved_form(read, written) or _is_saved_form(
        read.translate(STRAIGHT), written.translate(STRAIGHT)
    )


def _is_saved_form(read: str, written: str) -> bool:
    read, written = one_line(read).strip("'"), one_line(written).strip("'")
    if FORMULA.match(written) and (read.startswith("#") or read_number(read) is not None):
        return True
    if (number := read_number(read)) is not None and (other := read_number(written)) is not None:
        # Long numbers are shown, and then saved, as 1.23E+11.
        return number == other or ("e" in read.lower() and abs(number - other) < 0.01 * other)
    runs = re.findall(r"[ -~]+|[^ -~]+", written)
    pattern = "".join(
        re.escape(run) if run.isascii() else rf"(?:[^ -~]|[?_]|\w){{1,{4 * len(run)}}}?"
        for run in runs
    )
    return re.fullmatch(pattern, read, flags=re.IGNORECASE) is not None
