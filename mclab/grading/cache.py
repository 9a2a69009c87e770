"""Remembering finished runs, so that entering marks or a late submission reruns nothing else."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path

from mclab.course.checks import Verdict
from mclab.course.saving import write_whole

from .execution import Execution
from .masters import Master
from .plan import Step
from .running import Runner
from .status import CUT_SHORT, Status
from .text import digest


@cache
def _software() -> str:
    """Return a fingerprint of the code that a verdict depends on."""
    software = hashlib.sha256(f"{sys.version} {version('numpy')} {version('scipy')}".encode())
    # An instructor may well install a missing package and grade again.
    installed = {path.name for entry in sys.path for path in Path(entry).glob("*.dist-info")}
    software.update(ascii(sorted(installed)).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        software.update(path.read_bytes())
    return software.hexdigest()


def run_or_recall(
    steps: Sequence[Step], master: Master, *, file: str, runner: Runner, folder: Path
) -> Execution:
    """Run a file's `steps`, or recall them from `folder` if nothing that matters has changed."""
    settings = (runner.seed, runner.limits, runner.is_isolated)
    inputs = (file, master.recipe, master.fingerprint, steps, *settings)
    path = folder / f"{digest(repr(inputs), _software())[:32]}.json"
    try:
        stored = json.loads(path.read_bytes())
        checked = dict.fromkeys(step.problem for step in steps if step.problem)
        verdicts = {name: Verdict(**stored["verdicts"][name]) for name in checked}
        incidents = [(Status(status), note) for status, note in stored["incidents"]]
        return Execution(**(stored | {"verdicts": verdicts, "incidents": incidents}))
    except (OSError, ValueError, KeyError, TypeError):
        execution = runner.run(steps, master)
    if not any(status in CUT_SHORT for status, _ in execution.incidents):
        write_whole(path, json.dumps(asdict(execution)).encode())
    return execution
