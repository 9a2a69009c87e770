"""The folder that grading writes and adds to. ``docs/formats.md`` describes its files."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from mclab.course.saving import write_whole

from ..sheets import NotATable, SheetRow, read_table
from ..text import digest, words
from . import corrections, marks, migration
from .record import RECORD_FORMAT, Record
from .submission import Submission

MARKS, GRADES = "marks.csv", "grades.csv"
SHEET_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers"}


class GradingFolder:
    """A grading folder. Opening it reads all of it, and changes nothing on disk.

    `more_marks` are markers' sheets that lie elsewhere.
    """

    def __init__(
        self, path: Path, more_marks: Sequence[Path], notify: Callable[[str], None]
    ) -> None:
        if path.exists() and not path.is_dir():
            raise ValueError(f"{path} is a file. Give the name of a folder, new or existing.")
        self.path = path
        self.cache = path / ".cache"
        self._notify = notify
        self.record = self._read_record()
        self.submissions = self._read_submissions()
        self._known_text = [
            *(name for mark in self.record.marks.marks.values() for name in mark.students),
            *(text for work in self.submissions for text in _texts(work)),
        ]
        grades = self._table(path / GRADES, corrections.REQUIRED)
        sheets = self._marks_sheets(more_marks)
        if grades and not self.record.rows:
            if not self.submissions:
                self.submissions = migration.recover_submissions(
                    path, grades, sheets.get(MARKS, []), self.record.pages
                )
            migration.recover_rows(grades, self.submissions, self.record)
        self.record.marks.take_in(sheets, rewritten=MARKS)
        corrections.take_in([*self._new_workbook_rows(), *grades], self.record, notify)

    def _read_record(self) -> Record:
        path = self.path / "grading.json"
        if not path.exists():
            return Record()
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] <= RECORD_FORMAT:
                return Record.from_json(stored)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ValueError(
                f"{path} is damaged. Delete it, and give --roster and --due again. The marks and "
                "corrections in the two tables are kept, and the seed is drawn anew."
            ) from None
        raise ValueError(f"A later release of mclab wrote {self.path}. Update mclab.")

    def _read_submissions(self) -> list[Submission]:
        submissions = []
        for path in sorted(self.path.glob("results/*.json")):
            try:
                submissions.append(Submission.from_json(json.loads(path.read_bytes())))
            except (ValueError, KeyError, TypeError):
                raise ValueError(
                    f"{path} is damaged. Delete it, and grade that student's download again."
                ) from None
        if (
            self.record.rows
            and not submissions
            and any(r.author for r in self.record.rows.values())
        ):
            self._notify(f"{self.path / 'results'} is gone. Grade every download again.")
        return submissions

    def _table(self, path: Path, required: Sequence[str]) -> list[SheetRow]:
        return read_table(path, required, self._known_text, self._notify) if path.exists() else []

    def _marks_sheets(self, elsewhere: Sequence[Path]) -> dict[str, list[SheetRow]]:
        """Read every table in the folder that has marks in it, and those `elsewhere`."""
        sheets = {}
        for path in sorted([*self.path.glob("*.*"), *self.path.glob("marks/*.*")]):
            if path.suffix.lower() not in SHEET_SUFFIXES or path.name.startswith((".", "~$")):
                continue
            name = path.relative_to(self.path).as_posix()
            if "marks" in words(name) or _has_marks(path):
                sheets[name] = self._table(path, marks.REQUIRED)
        for path in elsewhere:
            if not path.is_file():
                raise ValueError(f"{path} does not exist, or is not a file.")
            if path.resolve().parent != self.path.resolve() or path.name not in sheets:
                sheets[digest(str(path.resolve()))[:16]] = self._table(path, marks.REQUIRED)
        return sheets

    def _new_workbook_rows(self) -> list[SheetRow]:
        """Return the rows of grades.xlsx that have changed. Unlike the CSV, it stays."""
        rows = self._table(self.path / "grades.xlsx", corrections.REQUIRED)
        seen = set(self.record.workbook_rows)
        self.record.workbook_rows = [digest(*row.cells.values())[:16] for row in rows]
        return [
            row for row, id_ in zip(rows, self.record.workbook_rows, strict=True) if id_ not in seen
        ]

    def keep_seed(self, seed: str) -> None:
        """Store the seed alone, so that an interrupted run goes on with the same instances."""
        path = self.path / "grading.json"
        stored = json.loads(path.read_bytes()) if path.exists() else Record().to_json()
        self._write_json(path, stored | {"seed": seed})

    def roster_file(self) -> Path | None:
        """Return the copy of the roster that an earlier run was given."""
        return self.path / "roster" / Path(self.record.roster).name if self.record.roster else None

    def save(self, tables: Mapping[str, bytes], pages: Mapping[str, str]) -> None:
        """Write everything. What the instructor typed is stored before a table is replaced."""
        kept = {work.id for work in self.submissions}
        for work in self.submissions:
            self._write_json(self.path / "results" / f"{work.id}.json", work.to_json())
        for path in self.path.glob("results/*.json"):
            if path.stem not in kept:
                self._set_aside(path)
                path.unlink()
        stale = set(self.record.pages) - set(pages)
        self.record.pages = sorted({*pages, *stale})
        self._write_json(self.path / "grading.json", self.record.to_json())
        for name, content in tables.items():
            path = self.path / name
            if path.exists() and path.read_bytes() != content:
                self._set_aside(path)
            _write_if_changed(path, content)
        for name, text in pages.items():
            _write_if_changed(self.path / name, text.encode(errors="replace"))
        for path in [*self.path.glob("feedback/*.html"), *self.path.glob("marking/*.html")]:
            if path.relative_to(self.path).as_posix() in stale:
                path.unlink()
        self.record.pages = sorted(pages)
        self._write_json(self.path / "grading.json", self.record.to_json())

    def _set_aside(self, path: Path) -> None:
        """Copy a file to ``earlier/``, since it may hold edits that were not read."""
        copies = (
            self.path / "earlier" / f"{path.stem}-{n}{path.suffix}" for n in itertools.count(1)
        )
        write_whole(next(copy for copy in copies if not copy.exists()), path.read_bytes())

    @staticmethod
    def _write_json(path: Path, content: object) -> None:
        _write_if_changed(path, (json.dumps(content, indent=1) + "\n").encode())


def _write_if_changed(path: Path, content: bytes) -> None:
    if not (path.is_file() and path.read_bytes() == content):
        write_whole(path, content)


def _texts(work: Submission) -> list[str]:
    return [work.origin.name, *(answer.answer for answer in work.written)]


def _has_marks(path: Path) -> bool:
    if path.stem not in {"grades", "upload"}:
        with suppress(NotATable):
            return bool(read_table(path, marks.REQUIRED))
    return False
