"""A learner's own copy of a course: filling it, and updating it.

A work folder holds a record, ``.mclab.json``, of which version of each file it was given::

    {"format": 1, "files": {"00_start_here.ipynb": "<fingerprint>", ...}, "cells": {...}}

A file that no longer matches its entry was edited by the learner. An entry that no longer matches
the course's file means that the course has moved on.
"""

import hashlib
import itertools
import json
import os
import sqlite3
from dataclasses import dataclass, field
from pathlib import Path

from .carrying import Carried, carry, nothing_carried
from .editions import Json, cell_prints, parse_notebook
from .record import PROGRESS
from .saving import write_whole

RECORD_NAME = ".mclab.json"
RECORD_FORMAT = 1
#: Where an update keeps the files that it replaces, in a numbered folder each time.
EARLIER = "earlier"
#: The entry of a file that began as no version that we know of. It counts as edited and outdated.
UNKNOWN = "unknown"


@dataclass
class Changes:
    """What `fill` or `update` did and found. Names are relative to the work folder.

    `set_aside` maps each file that `update` replaced to the place where the old one now is, and
    `carried` has each notebook into which it carried work.
    """

    added: list[str] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)
    outdated_and_edited: list[str] = field(default_factory=list)
    of_unknown_origin: list[str] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)
    carried: dict[str, Carried] = field(default_factory=dict, compare=False)

    @property
    def updatable(self) -> list[str]:
        """The files that `update` would replace."""
        return sorted([*self.outdated, *self.outdated_and_edited, *self.of_unknown_origin])


@dataclass
class FolderRecord:
    """What a work folder was given: each file's fingerprint, and the hashes of notebooks' cells.

    `course` is the zip or folder that a lecturer's course came from, or empty for mclab's own.
    """

    files: dict[str, str] = field(default_factory=dict)
    cells: dict[str, str] = field(default_factory=dict)
    course: str = ""
    is_later: bool = False

    @classmethod
    def read(cls, folder: Path) -> "FolderRecord":
        """Read a folder's record. A lost or damaged one is empty, and so is a later release's."""
        try:
            stored = json.loads((folder / RECORD_NAME).read_bytes())
            if stored["format"] > RECORD_FORMAT:
                return cls(is_later=True)
            files, cells = (
                {name: entry for name, entry in table.items() if isinstance(entry, str)}
                for table in (stored["files"], stored.get("cells", {}))
            )
            return cls(files, cells, os.fspath(stored.get("course", "")))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return cls()

    def write(self, folder: Path) -> None:
        """Write the record if it has changed, and unless a later release's is there."""
        if not self.is_later and self != self.read(folder):
            stored = {"files": self.files, "cells": self.cells, "course": self.course}
            text = json.dumps({"format": RECORD_FORMAT, **stored}, indent=1, sort_keys=True)
            write_whole(folder / RECORD_NAME, f"{text}\n".encode())


def check_place(folder: Path, course: Path) -> None:
    """Refuse a `folder` that cannot hold a learner's copy of the course in `course`."""
    if folder.resolve().is_relative_to(course.resolve()):
        raise ValueError(
            f"{folder} is where the course keeps its master notebooks. Choose another folder."
        )
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Give the name of a folder, new or existing.")


def fill(folder: Path, course: Path) -> Changes:
    """Copy into `folder` the files of `course` that it lacks. Existing files are never written."""
    check_place(folder, course)
    folder.mkdir(parents=True, exist_ok=True)
    record, changes = FolderRecord.read(folder), Changes()
    for name in _course_files(course):
        latest = fingerprint(course / name)
        if _copy_if_missing(course / name, folder / name):
            changes.added.append(name)
        elif (learners := fingerprint(folder / name)) != latest:
            if name not in record.files:
                changes.of_unknown_origin.append(name)
                record.files[name] = UNKNOWN
                continue
            if record.files[name] != latest:
                edited = learners != record.files[name]
                (changes.outdated_and_edited if edited else changes.outdated).append(name)
                continue  # keep the old entry, so that the notice is repeated until acted on
        record.files[name] = latest
        if notebook := read_notebook(course / name):
            record.cells[name] = cell_prints(notebook)
    record.write(folder)
    return changes


def update(folder: Path, course: Path) -> Changes:
    """Fill `folder`, and replace the files of which the course has a newer version.

    Each of those is first moved, whole, into a new folder under ``earlier/``. The learner's work
    in it is then carried into the new notebook.
    """
    found = fill(folder, course)
    if not found.updatable:
        return found
    shelf, record = new_shelf(folder), FolderRecord.read(folder)
    changes = Changes(added=sorted({*found.added, *found.updatable}))
    for name in found.updatable:
        kept_at = changes.set_aside[name] = f"{shelf}/{name}"
        new, carried = read_notebook(course / name), None
        if new and name not in found.outdated:
            if old := read_notebook(folder / name):
                carried = carry(old, new, name, kept_at, record.cells.get(name, ""))
            else:
                carried = nothing_carried(new, name, kept_at)
        set_aside(folder, name, kept_at)
        if new and carried and carried.notebook != new:
            write_notebook(folder / name, carried.notebook)
            changes.carried[name] = carried
            record.files[name], record.cells[name] = fingerprint(course / name), cell_prints(new)
            record.write(folder)
    fill(folder, course)
    return changes


def new_shelf(folder: Path) -> str:
    """Return the first of ``earlier/1``, ``earlier/2`` and so on that is not in use."""
    shelves = (f"{EARLIER}/{number}" for number in itertools.count(1))
    return next(shelf for shelf in shelves if not os.path.lexists(folder / shelf))


def set_aside(folder: Path, name: str, kept_at: str) -> None:
    """Move a file of the work folder to its place on a shelf."""
    (folder / kept_at).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).rename(folder / kept_at)


def read_notebook(path: Path) -> Json | None:
    """Return the notebook at `path`, or None if it is missing, damaged or another kind of file."""
    try:
        return parse_notebook(path.read_bytes()) if path.suffix == ".ipynb" else None
    except OSError:
        return None


def write_notebook(path: Path, notebook: Json) -> None:
    """Write a notebook, whole or not at all."""
    write_whole(path, f"{json.dumps(notebook, indent=1)}\n".encode())


def trust(notebooks: list[Path]) -> bool:
    """Sign notebooks as ``jupyter trust`` does, and return whether that worked.

    JupyterLab strips the styling from the saved tables of an unsigned notebook. Pass only
    notebooks whose outputs are all the course's, whose code the learner is about to run anyway.
    """
    import nbformat.sign
    from jupyter_core.paths import jupyter_data_dir

    try:
        Path(jupyter_data_dir()).mkdir(mode=0o700, parents=True, exist_ok=True)
        notary = nbformat.sign.NotebookNotary(data_dir=jupyter_data_dir())
        try:
            for path in notebooks:
                notary.sign(nbformat.read(path, as_version=4))
        finally:
            notary.store.close()
    except (OSError, ValueError, sqlite3.Error):
        return False
    return True


def _course_files(course: Path) -> list[str]:
    files = (path.relative_to(course) for path in course.rglob("*") if path.is_file())
    return sorted(
        path.as_posix()
        for path in files
        if not any(part.startswith((".", "__pycache__")) for part in path.parts)
        and path.parts[0] != PROGRESS
    )


def _copy_if_missing(source: Path, target: Path) -> bool:
    if os.path.lexists(target):
        return False
    content = source.read_bytes()
    target.parent.mkdir(parents=True, exist_ok=True)
    copy = target.open("xb")  # "x" cannot overwrite, even in a race
    try:
        with copy:
            copy.write(content)
    except BaseException:
        target.unlink()  # half a file would pass for the learner's own next time
        raise
    return True


def fingerprint(path: Path) -> str:
    """Return the fingerprint of the file at `path`."""
    try:
        return fingerprint_of(path.name, path.read_bytes())
    except OSError:
        return "unreadable"


def fingerprint_of(name: str, content: bytes) -> str:
    """Hash what a notebook's cells say, so that running and saving it is not an edit.

    Records store these hashes: changing the recipe needs a new record format.
    """
    if name.endswith(".ipynb"):
        try:
            cells = json.loads(content)["cells"]
            texts = [(cell["cell_type"], "".join(cell["source"])) for cell in cells]
            content = json.dumps([text for text in texts if text[1].strip()]).encode()
        except (ValueError, KeyError, TypeError):
            pass  # a damaged notebook is compared byte for byte, like any other file
    return hashlib.sha256(content).hexdigest()
