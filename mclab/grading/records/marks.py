"""The instructor's marks for written answers, gathered from any number of sheets.

Each row of ``marks.csv`` carries a `revision`, which stands for the mark and comment that it was
written with. So an old copy of the sheet undoes nothing, and only what was typed is taken in.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..answers import WrittenAnswer
from ..sheets import SheetRow, could_be, read_number, shown
from ..text import clean, digest, one_line, shorten

COLUMNS = (
    *("student", "exercise", "question", "mark", "max_mark"),
    *("comment", "answer", "rubric", "note", "revision", "key"),
)
REQUIRED = ("mark", "key")
#: Excel holds at most 32,767 characters in a cell.
ANSWER_LENGTH = 30_000


@dataclass
class Mark:
    """The entry for one answer. `points` is None until it is marked.

    `students` has each name that its row has been written with, and `columns` the instructor's own.
    `typed` has each revision that was read from marks.csv.
    """

    exercise: str
    question: str
    max_mark: float | None
    answer: str = ""
    students: list[str] = field(default_factory=list)
    points: float | None = None
    comment: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    typed: list[str] = field(default_factory=list)

    @property
    def revision(self) -> str:
        """What stands for the mark and the comment in a sheet."""
        return _revision(self.points, self.comment)


def _revision(points: float | None, comment: str) -> str:
    return "r" + digest(shown(points), one_line(comment))[:7]


@dataclass(frozen=True)
class _Edit:
    """What was typed in one row. `based_on` has the revisions that its marker had seen."""

    row: SheetRow
    points: float | None
    comment: str
    based_on: set[str]


@dataclass
class MarkBook:
    """Every mark by its key, and the revision that each marker's sheet last showed for it."""

    marks: dict[str, Mark] = field(default_factory=dict)
    seen: dict[str, dict[str, list[str]]] = field(default_factory=dict)

    def points(self, key: str) -> float | None:
        """Return the mark under `key`, if there is one."""
        return self.marks[key].points if key in self.marks else None

    def open(self, key: str, exercise: str, answer: WrittenAnswer) -> Mark:
        """Return the entry for an answer, which is made if it is new."""
        mark = self.marks.setdefault(key, Mark(exercise, answer.question, answer.points))
        mark.max_mark, mark.answer = answer.points, shorten(answer.answer, ANSWER_LENGTH)
        return mark

    def take_in(self, sheets: Mapping[str, Sequence[SheetRow]], rewritten: str) -> None:
        """Add what was typed in `sheets`, of which the one named `rewritten` is mclab's own."""
        edits, known = defaultdict(list), set(self.marks)
        names = {name for mark in self.marks.values() for name in mark.students}
        for sheet, rows in sheets.items():
            before, now = self.seen.get(sheet, {}), defaultdict(list)
            for row in rows:
                if not (key := self._key(row, names)):
                    continue
                mark, edit = self.marks[key], self._edit(row, key, before.get(key, []))
                revision = _revision(edit.points, edit.comment)
                now[key].append(revision)
                read_before = before.get(key, [])
                if sheet == rewritten:
                    read_before = [*read_before, *_spent_revisions(mark, edit, revision)]
                is_blank = revision == _revision(None, "") and not row["revision"]
                is_old = key in known and revision in (read_before or [row["revision"]])
                if not (is_blank or is_old):
                    edits[key].append(edit)
                _take_own_columns(mark, row, replace=sheet == rewritten and len(now[key]) == 1)
            self.seen[sheet] = dict(now)
        for key, typed in edits.items():
            _apply(self.marks[key], typed)

    def _key(self, row: SheetRow, names: set[str]) -> str:
        """Return a row's key, once it is sure that the row is the key's. A note has none."""
        key = row["key"].lower()
        if not re.fullmatch(r"m[0-9a-f]{16}", key):
            if not (row["mark"] or row["comment"]):
                return ""
            raise ValueError(
                f"{row.where}: the key is missing or altered, so the row belongs to no answer. "
                "Restore the key, or delete the row."
            )
        if key not in self.marks:
            self.marks[key] = Mark(row["exercise"], row["question"], read_number(row["max_mark"]))
            self.marks[key].answer, self.marks[key].students = (
                clean(row["answer"]),
                [row["student"]],
            )
        mark = self.marks[key]
        student = one_line(row["student"])
        is_theirs = student in ("", *mark.students) or (
            student not in names and any(could_be(student, name) for name in mark.students)
        )
        is_same_question = all(
            not (row[column] and known) or could_be(row[column], known)
            for column, known in (("exercise", mark.exercise), ("question", mark.question))
        )
        if not (is_theirs and is_same_question):
            raise disagreement(row, f"{mark.exercise} {mark.question} of {mark.students[-1]!r}")
        return key

    def _edit(self, row: SheetRow, key: str, seen: Sequence[str]) -> _Edit:
        mark, points = self.marks[key], read_number(row["mark"])
        if row["mark"] and points is None:
            raise ValueError(
                f"{row.where}: the mark {row['mark']!r} should be a number such as 2 or 1.5."
            )
        if points and mark.max_mark is not None and points > mark.max_mark:
            raise ValueError(
                f"{row.where}: the mark {points:g} is above the maximum of {mark.max_mark:g}."
            )
        comment = clean(row["comment"]) if "comment" in row.cells else mark.comment
        if "?" in comment and could_be(comment, mark.comment):
            comment = mark.comment  # A code page has turned its symbols into question marks.
        return _Edit(row, points, comment, {row["revision"], *seen})


def _spent_revisions(mark: Mark, edit: _Edit, revision: str) -> list[str]:
    """Return the revisions that are no news in a row of marks.csv, and note the row's own.

    A spreadsheet that was left open saves the same entry again, after the page has changed it.
    """
    written = edit.row["revision"]
    if not written:
        edit.based_on.add(mark.revision)  # The sheet is of format 1, or lost a column.
    spent = [written, *(() if mark.revision in edit.based_on else mark.typed)]
    if revision not in (written, *mark.typed):
        mark.typed.append(revision)
    return spent


def _take_own_columns(mark: Mark, row: SheetRow, replace: bool) -> None:
    for column in row.cells:
        text = clean(row[column])
        if column not in COLUMNS and (replace or (text and not mark.columns.get(column))):
            mark.columns[column] = text


def disagreement(row: SheetRow, owner: str) -> ValueError:
    """Return the error for a row whose key is another row's."""
    work = " ".join(filter(None, [row["exercise"], row["question"], row["file"]]))
    return ValueError(
        f"{row.where}: the key and the student disagree. The row is for {work} of "
        f"{row['student']!r}, but its key is for {owner}. "
        "Was the sheet sorted without its key column? Undo that, and sort whole rows."
    )


def _apply(mark: Mark, edits: Sequence[_Edit]) -> None:
    marked = [edit for edit in edits if edit.points is not None]
    informed = [edit for edit in edits if mark.revision in edit.based_on]
    for edit in marked:
        if edit.points != marked[0].points:
            raise ValueError(
                f"{marked[0].row.where} and {edit.row.where} give one answer the marks "
                f"{marked[0].points:g} and {edit.points:g}. Make them agree, or empty one."
            )
    if marked and not informed and mark.points not in (None, marked[0].points):
        raise ValueError(
            f"{marked[0].row.where} gives the mark {marked[0].points:g} to an answer that already "
            f"has {mark.points:g} from another sheet. Make it agree with marks.csv, or empty it."
        )
    if marked or informed:
        mark.points = marked[0].points if marked else None
    comments = (
        [edit.comment for edit in edits]
        if informed
        else [mark.comment, *(e.comment for e in edits)]
    )
    distinct = list(dict.fromkeys(filter(None, comments)))
    mark.comment = "\n".join(c for c in distinct if not any(c in o and c != o for o in distinct))
