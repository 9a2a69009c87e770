"""What came of running one submission, read from the outputs of its steps."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from mclab.course.checks import Verdict

from .in_kernel import VERDICT_TYPE
from .plan import Step
from .status import Status
from .text import clean, shorten

EXCEPTION_STATUS = {
    "SyntaxError": Status.SYNTAX_ERROR,
    "IndentationError": Status.SYNTAX_ERROR,
    "TabError": Status.SYNTAX_ERROR,
    "StdinNotImplementedError": Status.NEEDS_INPUT,
    "MemoryError": Status.OUT_OF_MEMORY,
    "_ArrayMemoryError": Status.OUT_OF_MEMORY,
}
#: The most that is kept of an exception's text, and of a hint.
ERROR_LENGTH, HINT_LENGTH = 300, 2_000
#: IPython's name for a cell, as in "expected ':' (4159351.py, line 1)".
CELL_FILE = re.compile(r"\((?:\d+\.py|<[\w-]+>), (line \d+)\)$")


@dataclass
class Execution:
    """The verdict on each problem, and whatever went wrong on the way.

    `cells` has the number of the cell whose definition each verdict is about. `hidden_failures`
    has the errors of hidden tests, which are not for students.
    """

    verdicts: dict[str, Verdict] = field(default_factory=dict)
    incidents: list[tuple[Status, str]] = field(default_factory=list)
    cells: dict[str, int] = field(default_factory=dict)
    hidden_failures: dict[str, str] = field(default_factory=dict)
    read_solution: bool = False

    def take(self, step: Step, verdict: Verdict) -> None:
        """Record the verdict on one definition, unless it says less than the one before."""
        if verdict.status != "unanswered" or step.problem not in self.verdicts:
            self.verdicts[step.problem], self.cells[step.problem] = verdict, step.cell

    def add(self, status: Status, note: str) -> None:
        """Record an incident once, though its cell may run again after a restart."""
        if (status, note) not in self.incidents:
            self.incidents.append((status, note))

    def is_needed(self, step: Step) -> bool:
        """Return whether `step` is anything but the check of a problem that has passed."""
        verdict = self.verdicts.get(step.problem)
        return verdict is None or verdict.status != "passed"

    @property
    def is_flawless(self) -> bool:
        """Whether every check passed, and nothing went wrong."""
        return not self.incidents and all(v.status == "passed" for v in self.verdicts.values())


class Recorder:
    """Fills in an `execution`, step by step."""

    def __init__(self) -> None:
        self.execution = Execution()
        self._attempts: set[int] = set()  # The cells that try to define a function.
        self._failures: dict[int, tuple[str, str]] = {}  # By cell: a note, and the exception.

    def finished(self, step: Step, outputs: list[Any]) -> None:
        """Record a step that ran to its end, with or without errors."""
        errors = [(out.ename, out.evalue) for out in outputs if out.output_type == "error"]
        messages = [out.data[VERDICT_TYPE] for out in outputs if "data" in out]
        self.execution.read_solution |= any("read_solution" in message for message in messages)
        exception, text = next((e for e in errors if e[0] != "NotImplementedError"), ("", ""))
        text = CELL_FILE.sub(r"(\1)", text)
        summary = shorten(clean(f"{exception}: {text}".removesuffix(": ")), ERROR_LENGTH)
        if not step.problem:
            if re.search(r"(?mi)^\s*def\b", step.source):
                self._attempts.add(step.cell)
            self._raised(step, exception, summary)
        elif sent := [message for message in messages if "verdict" in message]:
            self._judged(step, sent[-1])
        else:
            exception = clean(exception or "Error")
            verdict = Verdict(step.problem, "error", summary or "No verdict.", exception)
            self.execution.take(step, verdict)
            self._raised(step, exception, exception)

    def lost_kernel(self, step: Step, status: Status, what: str) -> None:
        """Record a step that ended the kernel. `what` completes a sentence about it."""
        self.execution.add(status, f"{step.label} {what}.")
        if step.problem:
            self.execution.take(step, Verdict(step.problem, "error", f"Your code {what}."))
        else:
            self._failures[step.cell] = f"{step.label} {what}.", ""

    def _raised(self, step: Step, exception: str, summary: str) -> None:
        if not exception:
            return
        status = EXCEPTION_STATUS.get(exception, Status.CODE_ERROR)
        if status is Status.NEEDS_INPUT:
            note = f"{step.label} called input(), which nobody answers during grading."
        else:
            note = f"{step.label} raised {summary.rstrip('.')}."
        self.execution.add(status, note)
        if not step.problem:
            self._failures[step.cell] = note, clean(exception)

    def _judged(self, step: Step, message: dict[str, Any]) -> None:
        hint = shorten(clean(message["verdict"]["message"]), HINT_LENGTH)
        verdict = Verdict(**(message["verdict"] | {"message": hint}))
        if failure := message["hidden_failure"]:
            self.execution.hidden_failures[step.problem] = shorten(clean(failure), ERROR_LENGTH)
        self._raised(step, clean(verdict.exception), clean(verdict.exception))
        if not message["is_defined"] and step.cell:
            verdict = self._undefined(step) or verdict
        self.execution.take(step, verdict)

    def _undefined(self, step: Step) -> Verdict | None:
        """Return why a function does not exist, if its cell holds an attempt at it."""
        name = step.problem
        if step.cell in self._failures:
            note, exception = self._failures[step.cell]
            return Verdict(name, "error", f"`{name}` was never defined.\n{note}", exception)
        if step.cell in self._attempts:
            return Verdict(name, "failed", f"No function is named `{name}`. Keep that name.")
        return None
