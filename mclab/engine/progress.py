"""A progress bar that appears only on long runs, and leaves nothing in a saved notebook."""

import os
import sys
import time
from typing import Any

PATIENCE_SECONDS = 2.0


class Progress:
    """Counts work done. ``show`` is True, False, or None for "once the run proves long"."""

    def __init__(self, total: int, show: bool | None, unit: str = " evaluations") -> None:
        if show not in (None, True, False):
            raise TypeError(f"progress must be True, False or None, not {show!r}.")
        self._total, self._unit, self._done, self._asked_for = total, unit, 0, show
        self._due = None if show is False else time.monotonic() + (0 if show else PATIENCE_SECONDS)
        self._bar: Any = None

    def advance(self, amount: int) -> None:
        """Record ``amount`` more units of work."""
        self._done += amount
        if self._bar is not None:
            self._bar.update(amount)
        elif self._due is not None and time.monotonic() >= self._due:
            if not self._asked_for and os.environ.get("TQDM_DISABLE"):
                self._due = None
                return
            from tqdm import tqdm

            if sys.platform == "emscripten":  # its monitor needs a thread
                tqdm.monitor_interval = 0
            shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
            self._bar = tqdm(
                total=self._total,
                initial=self._done,
                unit=self._unit,
                unit_scale=True,
                leave=False,
                disable=False,
                file=_NotebookLine() if hasattr(shell, "kernel") else sys.stderr,
            )

    def close(self) -> None:
        """Remove the bar."""
        if self._bar is not None:
            self._bar.close()


class _NotebookLine:
    """A file for tqdm that rewrites one display. tqdm ends with a blank line, which empties it."""

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import DisplayHandle

        self._handle = DisplayHandle()
        self._handle.display({"text/plain": ""}, raw=True)

    def write(self, text: str) -> None:
        if text.strip("\r\n"):
            line = text.strip()
            self._handle.update({"text/plain": line} if line else {}, raw=True)

    def flush(self) -> None:
        """Do nothing: each write is shown at once."""
