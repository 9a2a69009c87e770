"""Ending a kernel that takes too long or too much memory."""

from __future__ import annotations

import threading
import time
from contextlib import suppress

import psutil  # type: ignore[import-untyped, unused-ignore]

from .limits import MB
from .status import Status

POLL_SECONDS = 0.05
#: Listing a process's children reads the whole process table, so it is done less often.
POLLS_PER_CENSUS = 20


class Watchdog:
    """Watches one kernel and its children from a thread, and kills them on leaving.

    Killing works where an interrupt does not: in compiled code, or under a bare ``except``.
    A `parent` that has this one kernel also adopts the children that the kernel has let go of.
    """

    def __init__(
        self,
        pid: int,
        memory_mb: float,
        cancelled: threading.Event,
        parent: psutil.Process | None = None,
    ) -> None:
        self.deadline = float("inf")
        self.reason: Status | None = None
        self._kernel = psutil.Process(pid)
        self._ancestor = parent or self._kernel
        self._children: list[psutil.Process] = []
        self._memory = memory_mb * MB
        self._cancelled = cancelled
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Watchdog:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._finished.set()
        self._thread.join()

    def _watch(self) -> None:
        polls = 0
        while not (self.reason or self._cancelled.is_set() or self._finished.wait(POLL_SECONDS)):
            polls += 1
            if polls % POLLS_PER_CENSUS == 0:
                self._find_children()
            if time.monotonic() > self.deadline:
                self.reason = Status.TIMEOUT
            elif self._resident_bytes() > self._memory:
                self.reason = Status.OUT_OF_MEMORY
        self._find_children()
        for process in [self._kernel, *self._children]:
            with suppress(psutil.Error):
                process.kill()

    def _find_children(self) -> None:
        with suppress(psutil.Error):
            family = self._ancestor.children(recursive=True)
            self._children = [process for process in family if process != self._kernel]

    def _resident_bytes(self) -> int:
        total = 0
        for process in [self._kernel, *self._children]:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total
