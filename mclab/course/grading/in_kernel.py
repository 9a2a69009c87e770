"""The part of grading that runs inside a submission's kernel."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from .. import checks
from .limits import WRITTEN_FILE_BYTES

VERDICT_TYPE = "application/vnd.mclab.verdict+json"

#: Set by `prepare`. Sends the verdict on one problem to the grader.
report: Callable[[str], None]


def prepare(shell: Any, name: str, version: int, source: str | None, seed: str) -> None:
    """Load the instructor's checks into an IPython `shell`, before any of the student's code."""
    global report
    judge = checks.load_set(name, version, source).judge
    publish = shell.display_pub.publish

    def send_verdict(problem: str) -> None:
        publish({VERDICT_TYPE: asdict(judge(problem, shell.user_ns.get(problem), seed))})

    report = send_verdict
    # The student's own calls of check() would only cost time.
    checks.checker = lambda *args, **kwargs: lambda problem: None
    # IPython's exit() stops the kernel a moment later, and the next cell would be blamed.
    shell.user_ns.update(exit=sys.exit, quit=sys.exit)
    sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    if sys.platform != "win32":
        import resource

        _, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
        if hard == resource.RLIM_INFINITY or hard > WRITTEN_FILE_BYTES:
            resource.setrlimit(resource.RLIMIT_FSIZE, (WRITTEN_FILE_BYTES, WRITTEN_FILE_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
