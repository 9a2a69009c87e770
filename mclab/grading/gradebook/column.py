"""The roster's column for the grades: finding it and its maximum."""

from __future__ import annotations

import re

from ..download.origin import Layout
from ..sheets import read_number
from ..text import words
from .headings import IDENTITY, Role, role_of
from .roster import BLACKBOARD_COLUMN, BRIGHTSPACE_COLUMN, CANVAS_COLUMN, Member, Roster

#: The heading of the column that is added to a plain list, unless another is given.
NEW_HEADING = "Grade"
#: What platforms put round the name that the instructor gave a column.
DECORATION = re.compile(
    r" ?\(\d+\)$| ?\[[^\]]*\] *\|\d+$|( Points Grade)? <[^<>]*>$| Points Grade$|"
    r"^[^:]+: (?=.* \(\w+\)$)| \((Real|Punkte|Brut)\)$"
)
OUT_OF = re.compile(
    r"(?:(?<![\d/])/|\bout of|\bmax\w*[.:]?) ?([\d.,]+)\W*$|[(\[]([\d.,]+) ?(?:points|pts|marks)",
    re.I,
)
#: Columns that take something other than points.
NOT_POINTS = re.compile(
    r"(Percentage|Letter|Text|Complete/Incomplete)\] *\|\d+$|Grade <(?!Numeric)|"
    r"(Scheme Symbol|Text Grade)$|\((Percentage|Letter)\)$"
)


class GradeColumn:
    """The column of `roster` that is called `wanted`. A plain list gains it if it has none."""

    def __init__(self, roster: Roster, wanted: str) -> None:
        self.roster = roster
        self.index = self._find(wanted)
        self.is_new = self.index == len(roster.header)
        self.heading = (wanted or NEW_HEADING) if self.is_new else roster.header[self.index]
        if self.is_new:
            return
        where = f"The column {self.heading!r} of {roster.sheet.name}"
        if roster.roles[self.index] in {*IDENTITY, Role.GROUP, Role.MAXIMUM}:
            raise ValueError(f"{where} is not one for grades. Give --column another.")
        if NOT_POINTS.search(self.heading) or (roster.platform and roster.columns(Role.SCALE)):
            raise ValueError(f"{where} does not take points. Change that, and export it again.")
        if roster.points_row[self.index :][:1] and roster.points_row[self.index].startswith("("):
            raise ValueError(f"{where} is one that Canvas works out. Give --column another.")
        self._require_maxima(where)

    def _find(self, wanted: str) -> int:
        roster, header = self.roster, self.roster.header
        for_grades = _columns_for_grades(roster)
        found = columns_called(roster, wanted) if wanted else for_grades
        if not found and roster.platform is Layout.MOODLE and role_of(wanted) is Role.GRADE:
            found = for_grades
        if len(found) == 1:
            return found[0]
        decorated = [i for i, text in enumerate(header) if DECORATION.search(text)]
        if not (found or roster.platform or decorated):
            return len(header)
        choices = "".join(
            f"\n  {header[i]}" for i in found or for_grades or decorated or range(len(header))
        )
        which = f"called {wanted!r}" if wanted else "for grades"
        raise ValueError(
            f"{roster.sheet.name} has {len(found) or 'no'} columns {which}. "
            f"Give --column one of:{choices}"
        )

    def maximum(self, member: Member) -> float | None:
        """Return the points that the column is out of, if the file says."""
        return _points(self.maximum_text(member)) or None

    def _require_maxima(self, where: str) -> None:
        """Refuse a maximum that cannot be read, since unscaled points would pass for grades."""
        texts = {member.name: self.maximum_text(member) for member in self.roster.members}
        for name, text in texts.items():
            if any(texts.values()) and _points(text) is None:
                whose = f" for {name}" * (len(set(texts.values())) > 1)
                raise ValueError(f"{where} has the maximum {text!r}{whose}, which is not a number.")

    def maximum_text(self, member: Member) -> str:
        """Return the column's maximum as the file writes it."""
        roster = self.roster
        if roster.points_row and not self.is_new:
            return roster.points_row[self.index]
        if found := BLACKBOARD_COLUMN.search(self.heading) or BRIGHTSPACE_COLUMN.search(
            self.heading
        ):
            number = re.search(r"\d[\d.,]*", found["total"])
            return number[0] if number else ""
        if found := OUT_OF.search(self.heading):
            return (found[1] or found[2]).rstrip(".,")
        maxima = roster.columns(Role.MAXIMUM)
        return (
            member.cells[maxima[0]]
            if maxima and (roster.platform or roster.columns(Role.GRADE) in ([], [self.index]))
            else ""
        )

    def earlier(self, member: Member) -> str:
        """Return what the export already has in a student's cell."""
        return "" if self.is_new else member.cells[self.index].strip("-")


def columns_called(roster: Roster, name: str) -> list[int]:
    """Return the columns that fit `name` most closely."""
    headings = list(enumerate(roster.header))
    return (
        [i for i, text in headings if text == name.strip()]
        or [i for i, text in headings if words(text) == words(name)]
        or [i for i, text in headings if words(DECORATION.sub("", text)) == words(name)]
    )


def _columns_for_grades(roster: Roster) -> list[int]:
    header = roster.header
    named = roster.columns(Role.GRADE) if roster.platform in {None, Layout.MOODLE} else []
    # In English, a column called Note holds no grades.
    named = [i for i in named if roster.platform or words(header[i]) != ("note",)]
    patterns = (BLACKBOARD_COLUMN, BRIGHTSPACE_COLUMN, CANVAS_COLUMN)
    return named + [i for i, text in enumerate(header) if any(p.search(text) for p in patterns)]


def _points(text: str) -> float | None:
    """Read a maximum, which may have its thousands marked."""
    return read_number(re.sub(r"[.,\s](?=\d{3}(?:[.,]\d+)$)|,(?=\d{3}$)", "", text))
