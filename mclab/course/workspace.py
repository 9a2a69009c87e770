"""The course's notebooks, and a learner's own copy of them.

A work folder holds a record, ``.mclab.json``, of which version of each file it was given::

    {"format": 1, "files": {"00_start_here.ipynb": "<fingerprint>", ...}}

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

from .saving import write_whole

RECORD_NAME = ".mclab.json"
RECORD_FORMAT = 1
#: Where an update keeps the files that it replaces, in a numbered folder each time.
EARLIER = "earlier"


@dataclass
class Changes:
    """What `fill` or `update` did and found. Names are relative to the work folder.

    `set_aside` maps each file that `update` replaced to the place where the old one now is.
    """

    added: list[str] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)
    outdated_and_edited: list[str] = field(default_factory=list)
    of_unknown_origin: list[str] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)


def fill(folder: Path, course: Path) -> Changes:
    """Copy into `folder` the files of `course` that it lacks. Existing files are never written."""
    if folder.resolve().is_relative_to(course.resolve()):
        raise ValueError(
            f"{folder} is where the course keeps its master notebooks. Choose another folder."
        )
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Give the name of a folder, new or existing.")
    folder.mkdir(parents=True, exist_ok=True)

    record = _read_record(folder)
    given = dict(record or {})
    changes = Changes()
    for name in _course_files(course):
        latest = _fingerprint(course / name)
        if _copy_if_missing(course / name, folder / name):
            changes.added.append(name)
        elif (learners := _fingerprint(folder / name)) != latest:
            if name not in given:
                changes.of_unknown_origin.append(name)
            elif given[name] != latest:
                edited = learners != given[name]
                (changes.outdated_and_edited if edited else changes.outdated).append(name)
                continue  # keep the old entry, so that the notice is repeated until acted on
        given[name] = latest
    if record is not None and given != record:
        _write_record(folder, given)
    return changes


def update(folder: Path, course: Path) -> Changes:
    """Fill `folder`, and replace the files of which the course has a newer version.

    Each of those is first moved, whole, into a new folder under ``earlier/``.
    """
    found = fill(folder, course)
    old = [*found.outdated, *found.outdated_and_edited, *found.of_unknown_origin]
    if not old:
        return found
    shelves = (folder / EARLIER / str(number) for number in itertools.count(1))
    shelf = next(path for path in shelves if not os.path.lexists(path))
    shelf.mkdir(parents=True)
    for name in old:
        (shelf / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).rename(shelf / name)
    set_aside = {name: (shelf / name).relative_to(folder).as_posix() for name in sorted(old)}
    return Changes(added=sorted({*found.added, *fill(folder, course).added}), set_aside=set_aside)


def trust(notebooks: list[Path]) -> bool:
    """Sign notebooks as ``jupyter trust`` does, and return whether that worked.

    JupyterLab strips the styling from the saved tables of an unsigned notebook. Pass only fresh
    copies of the course's own files: they come from a package that the learner already runs.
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
    except (OSError, sqlite3.Error):
        return False
    return True


def _course_files(course: Path) -> list[str]:
    files = (path.relative_to(course) for path in course.rglob("*") if path.is_file())
    return sorted(
        path.as_posix()
        for path in files
        if not any(part.startswith((".", "__pycache__")) for part in path.parts)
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


def _fingerprint(path: Path) -> str:
    """Hash what a notebook's cells say, so that running and saving it is not an edit.

    Records store these hashes: changing the recipe needs a new record format.
    """
    try:
        content = path.read_bytes()
    except OSError:
        return "unreadable"
    if path.suffix == ".ipynb":
        try:
            cells = json.loads(content)["cells"]
            texts = [(cell["cell_type"], "".join(cell["source"])) for cell in cells]
            content = json.dumps([text for text in texts if text[1].strip()]).encode()
        except (ValueError, KeyError, TypeError):
            pass  # a damaged notebook is compared byte for byte, like any other file
    return hashlib.sha256(content).hexdigest()


def _read_record(folder: Path) -> dict[str, str] | None:
    """Return the entries: none if the record is lost or damaged, None if a later release's."""
    try:
        record = json.loads((folder / RECORD_NAME).read_bytes())
        if record["format"] > RECORD_FORMAT:
            return None
        return {name: entry for name, entry in record["files"].items() if isinstance(entry, str)}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def _write_record(folder: Path, given: dict[str, str]) -> None:
    text = json.dumps({"format": RECORD_FORMAT, "files": given}, indent=1, sort_keys=True)
    write_whole(folder / RECORD_NAME, f"{text}\n".encode())
