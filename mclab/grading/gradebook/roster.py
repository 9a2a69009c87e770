"""Reading a platform's gradebook export, or a plain list of students."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..download.names import names_a_class
from ..download.origin import CHOSEN_NAMES, Layout, Origin
from ..sheets import Sheet, as_csv_sheet, read_number, read_sheets
from ..text import folded, one_line, words
from ..times import read_time
from .headings import IDENTITY, Role, role_of

#: How far down a header is looked for, under any titles.
HEADER_DEPTH = 20
BLACKBOARD_COLUMN = re.compile(r"\[(?P<total>[^\]]*)\] *\|\d+$")
BRIGHTSPACE_COLUMN = re.compile(r"<\w+ [^<>]*?:(?P<total>\d+(?:[.,]\d+)?)[^<>]*>$")
CANVAS_COLUMN = re.compile(r" ?\(\d+\)$")
MOODLE_IDENTIFIER = re.compile(r"(?P<word>\D+)(?P<id>\d+)")
#: In Moodle's status of a submission. An extension or an "overdue" is not lateness.
LATE = re.compile(
    r"\b(late|zu spat|verspatet|en retard|tarde|despues|retraso|atrasad[oa]|in ritardo|te laat)\b"
)
#: What stands in a group column for those who have no group.
NO_GROUP = re.compile(
    r"|n a|na|none|no group|no team|individual|solo|0|default group|standard ?gruppe|"
    r"groupe par defaut|grupo (por defecto|predeterminado|padrao)|gruppo (di )?default|"
    r"standaardgroep|not a member of any group.*|member of more than one group.*"
)
#: A row that has no other words than these is about the class.
SUMMARY_LABEL = re.compile(r"|(class )?(total|sum|summe|mean|median|average|overall average)")
#: What spreadsheets and pandas make of an id that they take for a number.
WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+")
ROUNDED_NUMBER = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
#: Canvas adds this made-up student to a course for its Student View.
CANVAS_TEST_STUDENT = "Student, Test"


@dataclass(frozen=True)
class Member:
    """One student on the roster.

    `key` is what the instructor's entries are tied to. `platform_id` is the number by which the
    roster's own platform names the student's files, and `ids` has every other number, user name
    and address. `listed_group` is the roster's word for `group`, even if that means none.
    """

    key: str
    rows: tuple[int, ...]
    name: str
    has_name: bool
    id: str
    ids: tuple[str, ...]
    platform_id: str = ""
    github: str = ""
    group: str = ""
    listed_group: str = ""
    time: str = ""
    late: bool | None = None
    cells: tuple[str, ...] = ()

    @property
    def labels(self) -> list[str]:
        """The name and the ids, by which another roster may list the student."""
        return [self.name, *self.ids]


class Roster:
    """A table with a row for each student.

    `authors`, of the files that were handed in, show its code page and its column of groups.

    Attributes
    ----------
    header : list of str
        The headings, which are empty if the list has none.
    header_row : int
        The header's index in the sheet, or -1.
    platform : Layout or None
        Whose export it is, judging by its shape.
    points_row : list of str
        Canvas's "Points Possible" row, if there is one. `points_index` is its index, or -1.
    repairs : dict
        The ids that a spreadsheet has spoilt, as they should be, by row and column.
    """

    def __init__(
        self, path: Path, data: bytes, authors: Collection[Origin] = (), column: str = ""
    ) -> None:
        sheets = read_sheets(path, data, [author.name for author in authors])
        tables = [s for s in sheets if any(cell.strip() for row in s.rows for cell in row)]
        if not tables:
            raise ValueError(f"{path} is empty.")
        sheet = max(tables, key=lambda sheet: _merit(sheet, column))
        sheet.require_intact()
        self.sheet = sheet if sheet.text else as_csv_sheet(sheet)
        self.header_row = _header_row(sheet, column)
        self.header, self._body = _header_and_body(sheet, self.header_row)
        self.roles = [role_of(heading) for heading in self.header]
        self.points_index, self.points_row = self._take_points_row()
        self.platform, self._platform_id_column = self._platform()
        self._infer_platforms_roles()
        self._infer_identity(column)
        self._infer_groups({a.name for a in authors if a.layout not in CHOSEN_NAMES})
        self.repairs = self._repair_ids()
        self.members = self._members()
        if not self.members:
            raise ValueError(f"{path} names no students.")

    def values(self, column: int) -> list[str]:
        """Return a column's cells, for the rows below the header."""
        return [row[column] for row in self._body.values()]

    def columns(self, *roles: Role) -> list[int]:
        """Return the columns that have one of `roles`."""
        return [index for index, role in enumerate(self.roles) if role in roles]

    def _take_points_row(self) -> tuple[int, list[str]]:
        """Remove the rows that are about the columns, and return the one with their maxima."""
        points: list[tuple[int, list[str]]] = []
        looks_like_canvas = any(map(CANVAS_COLUMN.search, self.header)) and self.roles[1:2] == [
            Role.ID
        ]
        is_leading = self._has_canvas_headings() or looks_like_canvas
        column = self._canvas_id_column()
        for index, row in list(self._body.items()):
            labels = [" ".join(words(cell)) for cell in row if read_number(cell) is None]
            # Google Classroom has rows called Date and Points.
            names_maxima = labels[:1] == ["points"] or Role.MAXIMUM in map(role_of, labels)
            # Canvas's own rows come first and have no id, whatever their language.
            is_leading = is_leading and not row[column]
            if names_maxima or (is_leading and any(read_number(cell) is not None for cell in row)):
                points.append((index, row))
            is_summary = any(labels) and all(map(SUMMARY_LABEL.fullmatch, labels))
            is_summary |= labels[:2] == ["date", ""]
            if names_maxima or is_leading or is_summary or not words(" ".join(row)):
                del self._body[index]
        return points[0] if points else (-1, [])

    def _has_canvas_headings(self) -> bool:
        headings = [words(heading) for heading in self.header]
        return ("id",) in headings and any("sis" in heading for heading in headings)

    def _canvas_id_column(self) -> int:
        return next((n for n, heading in enumerate(self.header) if words(heading) == ("id",)), 1)

    def _platform(self) -> tuple[Layout | None, int | None]:
        """Return whose export this is, and the column with the ids that its downloads have."""
        has_canvas_columns = self.points_row and any(map(CANVAS_COLUMN.search, self.header))
        if self._has_canvas_headings() or has_canvas_columns:
            return Layout.CANVAS, self._canvas_id_column()
        if any(map(BLACKBOARD_COLUMN.search, self.header)):
            return Layout.BLACKBOARD, None
        if any(map(BRIGHTSPACE_COLUMN.search, self.header)) or set(self.values(-1)) == {"#"}:
            return Layout.BRIGHTSPACE, None
        if self.columns(Role.SCALE) or self._moodle_maximum() is not None:
            for column in [0, *self.columns(Role.ID)]:
                found = [
                    MOODLE_IDENTIFIER.fullmatch(value) for value in self.values(column) if value
                ]
                is_id = self.roles[column] in {Role.ID, None}
                if is_id and all(found) and len({m["word"] for m in found if m}) == 1:
                    return Layout.MOODLE, column
        return None, None

    def _moodle_maximum(self) -> int | None:
        """Return the column that holds one number all the way down, to the right of the grades."""
        if known := self.columns(Role.MAXIMUM):
            return known[0]
        constant = [
            index
            for index in range(2, len(self.header) - 1)
            if len(values := set(self.values(index))) == 1
            and re.fullmatch(r"\d+[.,]\d+", values.pop())
        ]
        return constant[-1] if constant else None

    def _infer_platforms_roles(self) -> None:
        """Give roles by their places in an export, whose language may not be known."""
        roles = self.roles
        if self._platform_id_column is not None:
            roles[self._platform_id_column] = Role.ID
        if self.platform is Layout.CANVAS and self._platform_id_column == 1:
            roles[0] = Role.NAME
        elif self.platform is Layout.MOODLE:
            if maximum := self._moodle_maximum():
                roles[maximum] = Role.MAXIMUM
                if not self.columns(Role.GRADE):
                    roles[maximum - 1] = Role.GRADE
            # With blind marking there are no names, and the status comes next.
            if roles[1] is None and len(set(self.values(1))) > len(self._body) / 2:
                roles[1] = Role.NAME
        elif self.platform is Layout.BLACKBOARD and not any(roles[:3]) and len(roles) > 3:
            roles[:3] = Role.LAST_NAME, Role.FIRST_NAME, Role.ID

    def _infer_identity(self, grade_column: str) -> None:
        """Find names and ids by their content, where the headings do not say."""
        roles = self.roles
        if self.columns(Role.FIRST_NAME) and not self.columns(Role.LAST_NAME):
            for index in self.columns(Role.NAME)[:1]:  # As in German, "Name" beside "Vorname".
                roles[index] = Role.LAST_NAME
        needs_name = not self.columns(*IDENTITY - {Role.ID}) and self.platform is not Layout.MOODLE
        for index, heading in enumerate(self.header):
            values = [value for value in self.values(index) if value]
            if roles[index] or not values or (heading and words(heading) == words(grade_column)):
                continue
            if _are_ids(values):
                roles[index] = Role.ID
            elif needs_name and index < 3 and self._are_names(values):
                roles[index] = Role.FIRST_NAME  # Such columns are joined into one name.
        if not self.columns(*IDENTITY) and self.header:
            roles[0] = Role.ID

    def _are_names(self, values: Sequence[str]) -> bool:
        varied = len(set(values)) > len(values) / 2 or self.header_row < 0
        return varied and all(words(value) and read_number(value) is None for value in values)

    def _infer_groups(self, handed_in_by: set[str]) -> None:
        """Take a column for the groups if the platform has named files after its cells."""
        # A number may be a score, and a section may be called as one of the groups is.
        names = {"".join(words(name)) for name in handed_in_by if read_number(name) is None}
        for index, role in enumerate(self.roles):
            if role or self.columns(Role.GROUP) or names_a_class(self.header[index]):
                continue
            values = ["".join(words(value)) for value in self.values(index) if value]
            if len(set(values)) < len(values) and names & set(values):
                self.roles[index] = Role.GROUP

    def _repair_ids(self) -> dict[tuple[int, int], str]:
        repairs = {}
        for (index, row), column in itertools.product(self._body.items(), self.columns(Role.ID)):
            if whole := WHOLE_NUMBER.fullmatch(row[column]):
                row[column] = repairs[index, column] = whole[1]
            elif ROUNDED_NUMBER.fullmatch(row[column]):
                raise ValueError(
                    f"{self.sheet.name}, row {index + 1}: a spreadsheet has rounded an id to "
                    f"{row[column]}. Export the roster again, or format that column as text."
                )
        return repairs

    def _members(self) -> list[Member]:
        members: dict[tuple[str, ...], Member] = {}
        for index, row in self._body.items():
            member = self._member(index, row)
            if member is None:
                continue
            # A student who is listed twice, as for two sections, is still one student.
            same = (member.name, *member.ids) if member.ids else (str(index),)
            rows = (*members[same].rows, index) if same in members else (index,)
            members[same] = replace(member, rows=rows)
        keys = Counter(member.key for member in members.values())
        return [
            replace(m, key=f"{m.key}/{m.rows[0]}") if keys[m.key] > 1 else m
            for m in members.values()
        ]

    def _member(self, index: int, row: Sequence[str]) -> Member | None:
        def cells(*roles: Role) -> list[str]:
            return [row[c] for role in roles for c in self.columns(role) if row[c] not in ("", "-")]

        name = next(iter(cells(Role.NAME)), "") or " ".join(cells(Role.FIRST_NAME, Role.LAST_NAME))
        ids = [value.removeprefix("#").removeprefix("'") for value in cells(Role.ID)]
        ids = [re.sub(r'^="(.*)"$', r"\1", value) for value in ids if value]
        if not (name or ids):
            return None
        platform_id = "" if self._platform_id_column is None else row[self._platform_id_column]
        if self.platform is Layout.MOODLE:
            platform_id = re.sub(r"\D", "", platform_id)
        group, time, status = (
            next(iter(cells(r)), "") for r in (Role.GROUP, Role.TIME, Role.STATUS)
        )
        moment = read_time(time)
        return Member(
            key=f"{name}/{next(iter(ids), '').lstrip('0')}",
            rows=(index,),
            name=name or ids[0],
            has_name=bool(name),
            id=platform_id or next(iter(ids), ""),
            ids=tuple(ids),
            platform_id=platform_id,
            github=next(
                (
                    row[c]
                    for c in self.columns(Role.ID)
                    if "githubuser" in "".join(words(self.header[c]))
                ),
                "",
            ),
            listed_group=group,
            group="" if NO_GROUP.fullmatch(" ".join(words(group))) else group,
            time=moment.isoformat(" ") if moment else "",
            late=True if LATE.search(folded(status)) else None,
            cells=tuple(row),
        )


def _header_and_body(sheet: Sheet, header_row: int) -> tuple[list[str], dict[int, list[str]]]:
    """Return the headings, and the rows below them by their index, all of one length."""
    body = {
        index: [one_line(cell) for cell in row]
        for index, row in enumerate(sheet.rows)
        if index > header_row and any(cell.strip() for cell in row)
        if header_row < 0 or row != sheet.rows[header_row]
    }
    width = max(map(len, body.values()), default=0)
    given = sheet.rows[header_row] if header_row >= 0 else [""] * width
    header = [unicodedata.normalize("NFKC", one_line(cell)) for cell in given]
    for index, row in body.items():
        if any(row[len(given) :]):
            raise ValueError(
                f"{sheet.name}, row {index + 1} has more cells than the header. "
                f"Put quotes round text that holds a {sheet.delimiter!r}."
            )
        row += [""] * (len(given) - len(row))
    return header, body


def _are_ids(values: Sequence[str]) -> bool:
    shapes = (re.fullmatch(r"#\S+|\S+@\S+|(?=.*\d)\w{4,}|\d{4,}\.0", value) for value in values)
    return len(set(values)) == len(values) and all(shapes)


def _known_headings(row: Sequence[str], column: str) -> int:
    return sum(
        role_of(cell) is not None
        or bool(words(cell) and words(cell) == words(column))
        or any(p.search(cell.strip()) for p in (BLACKBOARD_COLUMN, BRIGHTSPACE_COLUMN))
        for cell in row
        if len(cell) < 200
    )


def _header_row(sheet: Sheet, column: str) -> int:
    """Return the index of the header, or -1 for a list that has none."""
    filled = [index for index, row in enumerate(sheet.rows) if any(cell.strip() for cell in row)]

    def merit(index: int) -> tuple[int, int]:
        row = sheet.rows[index]
        is_data = any(re.fullmatch(r"#?\d{3,}|\S+@\S+", cell.strip()) for cell in row[:3])
        others = [other for other in sheet.rows[:HEADER_DEPTH] if other != row]
        # A word that runs down its column is no heading.
        unique = [cell for n, cell in enumerate(row) if all([cell] != o[n : n + 1] for o in others)]
        return 0 if is_data else _known_headings(unique, column), sum(map(bool, row))

    best = max(filled[:HEADER_DEPTH], key=merit)
    if merit(best)[0] > (best != filled[0] and merit(best)[1] == merit(filled[0])[1] > 1):
        return best
    # In an unknown language, a header has words where every other row has a number or address.
    widest = max(len(sheet.rows[index]) for index in filled)
    first, *others = (index for index in filled if len(sheet.rows[index]) == widest)
    coded = [[bool(re.search(r"[\d@]", c)) for c in sheet.rows[i]] for i in (first, *others)]
    stands_out = any(not top and all(rest) for top, *rest in zip(*coded, strict=True))
    return first if others and stands_out else -1


def _merit(sheet: Sheet, column: str) -> tuple[int, bool, int]:
    """Rank the tabs of a workbook, or the ways of splitting a CSV file."""
    index = _header_row(sheet, column)
    header = sheet.rows[index] if index >= 0 else max(sheet.rows, key=len)
    fits = not any(cell.strip() for row in sheet.rows[index + 1 :] for cell in row[len(header) :])
    known = _known_headings(header, column) if index >= 0 else 0
    return known, fits and not sheet.broken_row, len(header)
