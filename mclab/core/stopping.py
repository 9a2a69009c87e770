"""Let a loop over single calls of a user's function end when its run has been stopped.

A worker checks for that between blocks. One block of a slow function can take minutes, so the
worker also leaves its signal here, where only loops on its own thread find it.
"""

import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
_this_thread = threading.local()


@contextmanager
def heeding(stop: threading.Event | None) -> Iterator[None]:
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
