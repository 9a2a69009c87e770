"""The record of a learner's progress, in the folder ``progress`` of their copy of the course.

It has two files, so that neither writer can undo the other: the checks write ``checks.json``, and
the course's JupyterLab extension writes ``reading.json``. Each holds dated entries::

    {"format": 1, "entries": {"03_error_bars/step_mse": {"passed": true, "at": "2026-..."}}}

No answer is kept here, so a damaged record costs no work.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

from .description import find_course
from .saving import write_whole

PROGRESS = "progress"
CHECKS, READING = "checks.json", "reading.json"
PROGRESS_FORMAT = 1
#: The checks in these folders judge the course's own answers, or those to an earlier version.
NOT_COUNTED = ("solutions", "earlier")

DatedEntries: TypeAlias = dict[str, dict[str, Any]]


def record_verdict(exercise: str, problem: str, status: str) -> None:
    """Note a check's verdict, if the current folder is in a learner's copy of a course.

    "unanswered" leaves an earlier verdict standing, since every answer is missing after a restart.
    """
    if status != "unanswered":
        _note(f"{exercise}/{problem}", {"passed": status == "passed"})


def record_mark(exercise: str, question: str, mark: float) -> None:
    """Note the mark that learners give their own answer to a `question` such as "written-1"."""
    _note(f"{exercise}/{question}", {"mark": float(mark)})


def recorded(exercise: str) -> DatedEntries:
    """Return what has been noted of a set, by problem: each has "passed" or "mark"."""
    folder = learners_folder()
    entries = read_entries(folder / PROGRESS / CHECKS) if folder else {}
    prefix = f"{exercise}/"
    return {key.removeprefix(prefix): entries[key] for key in entries if key.startswith(prefix)}


def learners_folder() -> Path | None:
    """Return the learner's copy of a course in which the current folder lies, if there is one.

    Only such a copy has a progress folder. Master notebooks and a grader's scratch have none.
    """
    try:
        here = Path.cwd().resolve()
        folder = find_course(here)
        if folder is None or not (folder / PROGRESS).is_dir():
            return None
    except OSError:
        return None
    subfolder = here.relative_to(folder).parts[:1]
    return None if subfolder and subfolder[0] in NOT_COUNTED else folder


def read_entries(path: Path) -> DatedEntries:
    """Return the sound entries of one file. A lost or damaged file has none."""
    return parse_entries(_content(path)) or {}


def parse_entries(content: bytes) -> DatedEntries | None:
    """Return the sound entries in a file's content, or None if a later release wrote it."""
    try:
        record = json.loads(content)
        if record["format"] > PROGRESS_FORMAT:
            return None
        return {
            key: entry
            for key, entry in record["entries"].items()
            if isinstance(entry, dict) and isinstance(entry.get("at"), str)
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        return {}


def merge_entries(path: Path, others: Mapping[str, dict[str, Any]]) -> None:
    """Add entries to a file. Of two with one key, the later is kept."""
    entries = parse_entries(_content(path))
    if entries is not None:
        for key, entry in others.items():
            entries[key] = max(entry, entries.get(key, entry), key=lambda each: each["at"])
        _write(path, entries)


def _note(key: str, entry: dict[str, Any]) -> None:
    if folder := learners_folder():
        path = folder / PROGRESS / CHECKS
        entries = parse_entries(_content(path))
        if entries is not None:
            now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
            with suppress(OSError):  # A full disk must not cost the learner the verdict.
                _write(path, entries | {key: entry | {"at": now}})


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _write(path: Path, entries: DatedEntries) -> None:
    text = json.dumps({"format": PROGRESS_FORMAT, "entries": entries}, indent=1, sort_keys=True)
    write_whole(path, f"{text}\n".encode())
