"""Listing the files in a folder or zip of submissions. Nothing is unpacked to disk or changed."""

from __future__ import annotations

import io
import os
import re
import stat
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import IO

from .. import limits
from ..status import Refused, Status
from ..text import encoding_of, one_line

CLUTTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini", "site-packages", "node_modules"}
#: What a repository holds. It is listed by name alone, as the sign of one.
REPOSITORY_SIGNS = {".git", ".github"}
#: Zips in zips: a term's archive, a section's download, a student's zip, and one to spare.
ZIP_DEPTH = 4
UTF8_NAMES_FLAG = 0x800

#: A path within the batch, step by step.
Parts = tuple[str, ...]


@dataclass(frozen=True)
class SubmittedFile:
    """One file. A zip within the batch appears in `parts` as if it were a folder."""

    parts: Parts
    size: int
    open: Callable[[], IO[bytes]]

    @classmethod
    def empty(cls, parts: Parts) -> SubmittedFile:
        """Return a file of which only the name matters."""
        return cls(parts, 0, io.BytesIO)

    @property
    def path(self) -> str:
        """The file's place in the batch."""
        return "/".join(self.parts)

    def read(self, limit: int) -> bytes:
        """Return the content, or refuse a file of more than `limit` bytes."""
        if self.size > limit:
            raise Refused(
                Status.TOO_LARGE,
                f"The file is {self.size / limits.MB:.1f} MB; the limit is "
                f"{limit // limits.MB} MB. Clear the notebook's outputs and save it again.",
            )
        return self._head(limit)

    def _head(self, size: int) -> bytes:
        try:
            with self.open() as file:
                return file.read(size)
        except Refused:
            raise
        except Exception as error:  # Each decompressor has exceptions of its own.
            reason = getattr(error, "strerror", None) or type(error).__name__
            raise Refused(
                Status.UNREADABLE, f"The file is damaged, encrypted or not readable ({reason})."
            ) from None

    def may_be_notebook(self) -> bool:
        """Return whether the name or the first bytes suggest a notebook."""
        if self.parts[-1].lower().endswith(".ipynb"):
            return True
        try:
            head = self._head(400)
        except Refused:
            return True  # So that it is reported.
        start = head.decode(encoding_of(head), errors="ignore")
        return bool(re.match(r'\s*\{\s*"(cells|metadata|nbformat)', start))


def list_files(submissions: Path, stack: ExitStack) -> list[SubmittedFile]:
    """Return the files of a batch in order. They can be read until `stack` closes."""
    if not submissions.exists():
        raise ValueError(f"{submissions} does not exist.")
    if submissions.is_dir():
        found = list(_in_folder(submissions))
    elif zipfile.is_zipfile(submissions) or submissions.suffix.lower() == ".zip":
        try:
            found = list(_in_zip(stack.enter_context(zipfile.ZipFile(submissions)), ()))
        except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
            raise ValueError(f"{submissions} is a damaged zip. Download it again.") from None
    else:
        name = one_line(submissions.name)
        found = [SubmittedFile((name,), submissions.stat().st_size, partial(_open, submissions))]
    _require_batch_limits(submissions, found)
    files: list[SubmittedFile] = []
    # Only the zips in use are held in memory, so that a whole class's are not.
    opened = lru_cache(maxsize=ZIP_DEPTH)(_open_zip)
    for file in found:
        inner = _unzipped(file, opened, ZIP_DEPTH)
        files += inner
        if len(inner) > 1:
            _require_batch_limits(submissions, files)
    return sorted(files, key=lambda file: file.parts)


def _require_batch_limits(submissions: Path, files: list[SubmittedFile]) -> None:
    # A file that is too large by itself is never read, so it must not sink the batch.
    size = sum(file.size for file in files if file.size <= limits.INNER_ZIP_BYTES)
    if len(files) > limits.BATCH_FILES or size > limits.BATCH_BYTES:
        raise ValueError(
            f"{submissions} holds {len(files):,} files and {size // limits.MB:,} MB; the limits "
            f"are {limits.BATCH_FILES:,} and {limits.BATCH_BYTES // limits.MB:,} MB. "
            "Grade it in parts."
        )


def _is_clutter(name: str) -> bool:
    return name in CLUTTER or name.startswith((".", "~$")) or name.endswith("_checks.py")


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _refusal(parts: Parts, status: Status, reason: str) -> SubmittedFile:
    def refuse() -> IO[bytes]:
        raise Refused(status, reason)

    return SubmittedFile(parts, 0, refuse)


def _in_folder(folder: Path, parents: Parts = ()) -> Iterator[SubmittedFile]:
    with os.scandir(folder) as listing:
        entries = list(listing)
    for entry in entries:
        parts = (*parents, one_line(entry.name))
        try:
            if entry.name in REPOSITORY_SIGNS:
                yield SubmittedFile.empty(parts)
            elif _is_clutter(entry.name):
                continue
            elif entry.is_dir(follow_symlinks=False):
                yield from _in_folder(Path(entry), parts)
            elif entry.is_file(follow_symlinks=False):
                yield SubmittedFile(parts, entry.stat().st_size, partial(_open, Path(entry)))
            else:
                yield _refusal(parts, Status.UNREADABLE, "This is a link or device, not a file.")
        except OSError as error:
            yield _refusal(parts, Status.UNREADABLE, f"This cannot be read ({error.strerror}).")


def _in_zip(
    archive: zipfile.ZipFile,
    parents: Parts,
    open_entry: Callable[[zipfile.ZipInfo], IO[bytes]] | None = None,
) -> Iterator[SubmittedFile]:
    signs = set()
    for entry in archive.infolist():
        name = entry.filename
        if not entry.flag_bits & UTF8_NAMES_FLAG:
            with suppress(UnicodeError):  # macOS writes UTF-8 without saying so.
                name = name.encode("cp437").decode()
        name = name.replace("\\", "/")
        steps = name.split("/")
        own = tuple(one_line(step) for step in steps if step not in {"", ".", ".."})
        signs |= {own[: n + 1] for n, step in enumerate(own) if step in REPOSITORY_SIGNS}
        if name.endswith("/") or not own or any(map(_is_clutter, own)):
            continue
        parts = parents + own
        if ".." in steps or re.match("/|[A-Za-z]:/", name):
            yield _refusal(parts, Status.UNREADABLE, "This zip entry points outside its folder.")
        elif stat.S_ISLNK(entry.external_attr >> 16):
            yield _refusal(parts, Status.UNREADABLE, "This is a link, not a file.")
        else:
            yield SubmittedFile(parts, entry.file_size, partial(open_entry or archive.open, entry))
    yield from (SubmittedFile.empty(parents + sign) for sign in signs)


def _open_zip(file: SubmittedFile) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(file.read(limits.INNER_ZIP_BYTES)))


def _unzipped(
    file: SubmittedFile, opened: Callable[[SubmittedFile], zipfile.ZipFile], depth: int
) -> list[SubmittedFile]:
    """Replace a zip, whether a student's or a whole section's, by its files."""
    if not file.parts[-1].lower().endswith(".zip"):
        return [file]
    too_large = _refusal(
        file.parts,
        Status.TOO_LARGE,
        f"The zip holds more than {limits.INNER_ZIP_BYTES // limits.MB} MB or "
        f"{limits.INNER_ZIP_FILES:,} files, or lies within {ZIP_DEPTH} others. If it is a "
        "whole class's, grade it by itself; if it is a student's, take the notebook out.",
    )
    if file.size > limits.INNER_ZIP_BYTES or depth == 0:
        return [too_large]
    try:
        inner = list(_in_zip(opened(file), file.parts, lambda entry: opened(file).open(entry)))
    except Refused as refused:
        return [_refusal(file.parts, refused.status, str(refused))]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return [_refusal(file.parts, Status.UNREADABLE, "The zip is damaged.")]
    files: list[SubmittedFile] = []
    size = 0
    for entry in inner:
        found = _unzipped(entry, opened, depth - 1)
        files += found
        size += sum(each.size for each in found)
        if len(files) > limits.INNER_ZIP_FILES or size > limits.INNER_ZIP_BYTES:
            return [too_large]
    return files or [file]
