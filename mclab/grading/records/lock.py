"""One writer at a time in a grading folder."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

#: A wait shorter than this, as for one saved mark, is not worth a message.
QUIET_SECONDS = 2
#: A class of hundreds is read and written in seconds, so a holder this slow has been suspended.
PATIENCE_SECONDS = 300


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder`, which is made if it is new.

    The operating system holds the lock, and frees it when its process ends in any way.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Give the name of a folder, new or existing.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=QUIET_SECONDS)
    except Timeout:
        print(f"Waiting for another mclab command that is using {folder}.", file=sys.stderr)
        try:
            lock.acquire(timeout=PATIENCE_SECONDS)
        except Timeout:
            raise TimeoutError(
                f"Another mclab command is still using {folder}. Let it finish or stop it, and "
                "try again."
            ) from None
    try:
        yield
    finally:
        lock.release()
