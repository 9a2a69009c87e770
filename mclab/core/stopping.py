"""Let a loop over single calls of a user's function end when its run has been stopped.

A worker checks for that between blocks. One block of a slow function can take minutes, so the
worker also leaves its signal here, where only loops on its own thread find it.
"""

import os
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import TypeAlias, TypeVar

Item = TypeVar("Item")
#: A worker in another process looks for its signal this often.
LOOK_SECONDS = 0.1
_this_thread = threading.local()


class StopFile:
    """A signal that reaches other processes: a file that lasts as long as the run."""

    def __init__(self) -> None:
        handle, self._path = tempfile.mkstemp(prefix="mclab-run-")
        os.close(handle)
        self._next_look = 0.0

    def set(self) -> None:
        """Stop the run."""
        with suppress(FileNotFoundError):
            os.remove(self._path)

    def is_set(self) -> bool:
        """Tell whether the run has been stopped, without asking the disk at every call."""
        if (now := time.monotonic()) < self._next_look:
            return False
        self._next_look = now + LOOK_SECONDS
        return not os.path.exists(self._path)


Stop: TypeAlias = threading.Event | StopFile | None


@contextmanager
def heeding(stop: Stop) -> Iterator[None]:
    """Make `until_stopped` heed ``stop`` on this thread."""
    _this_thread.stop = stop
    try:
        yield
    finally:
        _this_thread.stop = None


def until_stopped(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, and raise ``CancelledError`` if the run is stopped first."""
    stop = getattr(_this_thread, "stop", None)
    for item in items:
        if stop is not None and stop.is_set():
            raise CancelledError
        yield item
