"""Ending a call that never returns, without threads, signals or processes.

A browser has none of those, and Windows has no alarm signal. Python's trace hook works everywhere.
"""

from __future__ import annotations

import dis
import linecache
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from types import CodeType, FrameType
from typing import Any

#: Code in these packages is not the learner's, so its lines are not followed.
LIBRARIES = frozenset({"matplotlib", "mclab", "numpy", "scipy", *sys.stdlib_module_names})
#: How long an overdue call may go on in search of the head of its loop.
GRACE_SECONDS = 0.5


def processor_time() -> float:
    """Return the seconds worked. In a browser that clock stands still, so use the wall's."""
    return time.monotonic() if sys.platform == "emscripten" else time.process_time()


class OutOfTime(BaseException):
    """A call took too long."""


class _Halt(BaseException):
    """Ends a call from the inside. ``except Exception`` in the answer does not catch it.

    A bare ``except`` does, and Python removes a trace hook that has raised. So when the answer
    throws this away it calls `on_discard`, which puts the hook back for the line after the handler.
    """

    def __init__(self, on_discard: Callable[[], None]) -> None:
        self.on_discard = on_discard

    def __del__(self) -> None:
        self.on_discard()


@cache
def _is_library(module: str) -> bool:
    return module != "__main__" and module.partition(".")[0] in LIBRARIES


@cache
def _jumps_on_the_spot(code: CodeType) -> bool:
    """Return whether `code` holds ``while True: pass``, for which Python reports no lines."""
    steps = dis.get_instructions(code)
    return any(step.opname == "JUMP_BACKWARD" and step.argval == step.offset for step in steps)


class Stopwatch:
    """Runs calls under a limit of processor time, which a busy machine does not use up.

    Attributes
    ----------
    steps : int
        The lines of the learner's code, and the calls of any Python function, run so far. It
        measures work without the clock.
    """

    def __init__(self) -> None:
        self.steps = 0
        self._place = ("", 0)
        self._seconds = self._started = self._next_look = 0.0
        self._caller: FrameType | None = None  # The frame of `run`, while a call lasts.
        self._ending: type[BaseException] | None = None  # Why the call has to end.

    @property
    def filename(self) -> str:
        """The file, or the cell, that holds `line`."""
        return self._place[0]

    @property
    def line(self) -> str:
        """The line of the learner's code that began last, or an empty string."""
        return linecache.getline(*self._place).strip()

    def run(self, function: Callable[..., Any], values: Sequence[Any], seconds: float) -> Any:
        """Return ``function(*values)``, or raise `OutOfTime` after `seconds`."""
        self._place, self._seconds, self._started = ("", 0), seconds, processor_time()
        self._next_look = time.monotonic() + seconds
        previous = sys.gettrace()
        self._caller, self._ending = sys._getframe(), None
        try:
            sys.settrace(self._on_call)
            return function(*values)
        finally:
            self._caller = None
            sys.settrace(previous)
            if self._ending:
                raise self._ending from None

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let the Stop button end a call, even one that catches every exception."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_interrupt(self, number: int, frame: FrameType | None) -> None:
        self._ending, self._next_look = KeyboardInterrupt, 0.0
        raise _Halt(self._trace_again) if self._caller else KeyboardInterrupt

    def _trace_again(self) -> None:
        if self._caller and self._ending:
            frame: FrameType | None = sys._getframe()
            while frame and frame is not self._caller:
                frame.f_trace = self._on_call(frame, "call", None)
                frame = frame.f_back
            sys.settrace(self._on_call)

    def _on_call(self, frame: FrameType, event: str, value: Any) -> Any:
        self.steps += 1
        if _is_library(frame.f_globals.get("__name__") or ""):
            return None
        frame.f_trace_opcodes = _jumps_on_the_spot(frame.f_code)
        return self._on_line

    def _on_line(self, frame: FrameType, event: str, value: Any) -> Any:
        if event in ("line", "opcode"):
            self.steps += 1
            before, self._place = self._place, (frame.f_code.co_filename, frame.f_lineno)
            # The wall clock is far cheaper to read, and never behind the processor's.
            if time.monotonic() > self._next_look:
                self._stop_if_overdue(jumped_back=self._place <= before)
        return self._on_line

    def _stop_if_overdue(self, jumped_back: bool) -> None:
        overdue = processor_time() - self._started - self._seconds
        if overdue < 0 and not self._ending:
            self._next_look = time.monotonic() - overdue
        # The head of a loop is the line to quote, and lies outside any `try` in its body.
        elif self._ending or jumped_back or overdue > GRACE_SECONDS:
            self._ending = self._ending or OutOfTime
            raise _Halt(self._trace_again)
