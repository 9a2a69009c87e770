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
from functools import partial
from pathlib import Path
from typing import IO

from . import limits
from .status import Refused, Status
from .text import encoding_of, one_line

CLUTTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini"}
UTF8_NAMES_FLAG = 0x800


@dataclass(frozen=True)
class Upload:
    """One file. A zip within the batch appears in `parts` as if it were a folder."""

    parts: tuple[str, ...]
    size: int
    open: Callable[[], IO[bytes]]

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


def list_uploads(submissions: Path, stack: ExitStack) -> list[Upload]:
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
        found = [Upload((name,), submissions.stat().st_size, partial(_open_file, submissions))]
    _require_batch_limits(submissions, found)
    uploads = [inner for upload in found for inner in _unzipped(upload)]
    _require_batch_limits(submissions, uploads)
    return sorted(uploads, key=lambda upload: upload.parts)


def _require_batch_limits(submissions: Path, uploads: list[Upload]) -> None:
    # A file that is too large by itself is never read, so it must not sink the batch.
    size = sum(upload.size for upload in uploads if upload.size <= limits.STUDENT_ZIP_BYTES)
    if len(uploads) > limits.BATCH_FILES or size > limits.BATCH_BYTES:
        raise ValueError(
            f"{submissions} holds {len(uploads):,} files and {size // limits.MB:,} MB; the limits "
            f"are {limits.BATCH_FILES:,} and {limits.BATCH_BYTES // limits.MB:,} MB. "
            "Grade it in parts."
        )


def _is_clutter(name: str) -> bool:
    return name in CLUTTER or name.startswith(".") or name.endswith("_checks.py")


def _open_file(path: Path) -> IO[bytes]:
    return path.open("rb")


def _refusal(parts: tuple[str, ...], status: Status, reason: str) -> Upload:
    def refuse() -> IO[bytes]:
        raise Refused(status, reason)

    return Upload(parts, 0, refuse)


def _in_folder(folder: Path, parents: tuple[str, ...] = ()) -> Iterator[Upload]:
    with os.scandir(folder) as listing:
        entries = [entry for entry in listing if not _is_clutter(entry.name)]
    for entry in entries:
        parts = (*parents, one_line(entry.name))
        try:
            if entry.is_dir(follow_symlinks=False):
                yield from _in_folder(Path(entry), parts)
            elif entry.is_file(follow_symlinks=False):
                yield Upload(parts, entry.stat().st_size, partial(_open_file, Path(entry)))
            else:
                yield _refusal(parts, Status.UNREADABLE, "This is a link or device, not a file.")
        except OSError as error:
            yield _refusal(parts, Status.UNREADABLE, f"This cannot be read ({error.strerror}).")


def _in_zip(archive: zipfile.ZipFile, parents: tuple[str, ...]) -> Iterator[Upload]:
    for entry in archive.infolist():
        name = entry.filename
        if not entry.flag_bits & UTF8_NAMES_FLAG:
            with suppress(UnicodeError):  # macOS writes UTF-8 without saying so.
                name = name.encode("cp437").decode()
        name = name.replace("\\", "/")
        steps = name.split("/")
        own = tuple(one_line(step) for step in steps if step not in {"", ".", ".."})
        if name.endswith("/") or not own or any(map(_is_clutter, own)):
            continue
        parts = parents + own
        if ".." in steps or re.match("/|[A-Za-z]:/", name):
            yield _refusal(parts, Status.UNREADABLE, "This zip entry points outside its folder.")
        elif stat.S_ISLNK(entry.external_attr >> 16):
            yield _refusal(parts, Status.UNREADABLE, "This is a link, not a file.")
        else:
            yield Upload(parts, entry.file_size, partial(archive.open, entry))


def _unzipped(upload: Upload) -> list[Upload]:
    """Replace a student's own zip by its files. Zips inside that are left closed."""
    if not upload.parts[-1].lower().endswith(".zip"):
        return [upload]
    too_large = _refusal(
        upload.parts,
        Status.TOO_LARGE,
        f"The zip holds more than {limits.STUDENT_ZIP_BYTES // limits.MB} MB or "
        f"{limits.STUDENT_ZIP_FILES:,} files. Hand in the notebook alone.",
    )
    if upload.size > limits.STUDENT_ZIP_BYTES:
        return [too_large]

    def reopen() -> zipfile.ZipFile:
        return zipfile.ZipFile(io.BytesIO(upload.read(limits.STUDENT_ZIP_BYTES)))

    def open_again(index: int) -> IO[bytes]:
        return list(_in_zip(reopen(), upload.parts))[index].open()

    try:
        inner = list(_in_zip(reopen(), upload.parts))
    except Refused as refused:
        return [_refusal(upload.parts, refused.status, str(refused))]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return [_refusal(upload.parts, Status.UNREADABLE, "The zip is damaged.")]
    unpacked = sum(file.size for file in inner)
    if len(inner) > limits.STUDENT_ZIP_FILES or unpacked > limits.STUDENT_ZIP_BYTES:
        return [too_large]
    # Reopening for each notebook keeps a whole class's zips out of memory.
    notebooks = [
        Upload(file.parts, file.size, partial(open_again, index))
        for index, file in enumerate(inner)
        if file.may_be_notebook()
    ]
    return notebooks or [upload]
