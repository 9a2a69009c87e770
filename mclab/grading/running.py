"""Running one submission under nbgrader, in a kernel and a scratch folder of its own."""

from __future__ import annotations

import logging
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import Execute

from mclab.course.checks import Verdict

from . import forking, in_kernel
from .limits import TIMEOUTS_PER_NOTEBOOK, Limits
from .masters import Master
from .plan import Step
from .status import Status
from .text import clean, shorten
from .watchdog import Watchdog

START_SECONDS = 120
#: How long a finished cell's output may take to arrive. nbclient's 4 s is short on a busy machine.
OUTPUT_SECONDS = 30
EXCEPTION_STATUS = {
    "SyntaxError": Status.SYNTAX_ERROR,
    "IndentationError": Status.SYNTAX_ERROR,
    "TabError": Status.SYNTAX_ERROR,
    "StdinNotImplementedError": Status.NEEDS_INPUT,
    "MemoryError": Status.OUT_OF_MEMORY,
    "_ArrayMemoryError": Status.OUT_OF_MEMORY,
}
KERNEL_ENVIRONMENT = {
    "MPLBACKEND": "agg",  # Figures are never rendered.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    # A forgotten "%pip install" should not change the instructor's environment.
    "PIP_NO_INDEX": "1",
    "PIP_DRY_RUN": "1",
}

_silent = logging.getLogger(__name__)
_silent.addHandler(logging.NullHandler())
_silent.propagate = False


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


class CellRunner(Execute):  # type: ignore[misc]
    """nbgrader's executor, keeping only errors and verdicts, so that output cannot flood us."""

    def process_message(self, msg: dict[str, Any], cell: Any, cell_index: int) -> Any:
        """Take in one message from the kernel, or drop it."""
        kind = msg["msg_type"]
        is_verdict = kind == "display_data" and in_kernel.VERDICT_TYPE in msg["content"]["data"]
        if is_verdict and any(out.get("data") == msg["content"]["data"] for out in cell.outputs):
            return None
        if kind == "status" or ((kind == "error" or is_verdict) and len(cell.outputs) < 10):
            return super().process_message(msg, cell, cell_index)
        return None

    def run(self, source: str) -> list[Any]:
        """Run one cell and return its outputs."""
        self.nb.cells = [new_code_cell(source)]
        return list(self.execute_cell(self.nb.cells[0], 0).outputs)


@dataclass(frozen=True)
class Runner:
    """Runs submissions with one seed and one set of limits. Safe to share between threads."""

    seed: str
    limits: Limits
    source: Path | None
    cancelled: threading.Event = field(default_factory=threading.Event)

    def run(self, steps: Sequence[Step], master: Master) -> Execution:
        """Run `steps`. A step that loses the kernel is left out, and the rest start afresh."""
        execution = Execution()
        pending = dict(enumerate(steps))

        def is_needed(step: Step) -> bool:
            verdict = execution.verdicts.get(step.problem)
            return verdict is None or verdict.status != "passed"

        seconds_left = TIMEOUTS_PER_NOTEBOOK * self.limits.cell_seconds
        while unchecked := [step for step in pending.values() if step.problem and is_needed(step)]:
            if seconds_left <= 0:
                execution.add(Status.TIMEOUT, "The notebook as a whole ran out of time.")
                for step in unchecked:
                    verdict = Verdict(
                        step.problem, "error", "Time ran out before this was checked."
                    )
                    execution.verdicts.setdefault(step.problem, verdict)
                break
            with self._kernel(master) as (executor, watchdog):
                deadline = time.monotonic() + seconds_left
                for index, step in list(pending.items()):
                    survived = not is_needed(step) or self._take(
                        step, executor, watchdog, deadline, execution
                    )
                    if step.problem or not survived:
                        del pending[index]
                    if not survived:
                        break
                seconds_left = deadline - time.monotonic()
        return execution

    def _take(
        self,
        step: Step,
        executor: CellRunner,
        watchdog: Watchdog,
        deadline: float,
        execution: Execution,
    ) -> bool:
        """Run one step, record what happened, and return whether the kernel survived."""
        # Spelt so that no name which the student has reused can get in the way.
        module = f"__import__('sys').modules['{in_kernel.__name__}']"
        check = f"{module}.report({step.problem!r}, {step.source!r})"
        watchdog.deadline = min(deadline, time.monotonic() + self.limits.cell_seconds)
        try:
            outputs = executor.run(check if step.problem else step.source)
        except (DeadKernelError, CellTimeoutError) as error:
            if self.cancelled.is_set():
                raise CancelledError from None
            # Since the watchdog keeps the time, nbclient's time-out means that output was slow.
            slow = isinstance(error, CellTimeoutError)
            status = watchdog.reason or (Status.TIMEOUT if slow else Status.KERNEL_DIED)
            what = {
                Status.TIMEOUT: f"hit the time limit ({self.limits.cell_seconds:g} s a cell)",
                Status.OUT_OF_MEMORY: f"used more than {self.limits.memory_mb:g} MB of memory",
                Status.KERNEL_DIED: "crashed Python",
            }[status]
            if slow and not watchdog.reason:
                what = "finished, but its output did not arrive in time"
            execution.add(status, f"{step.label} {what}.")
            if step.problem:
                execution.take(step, Verdict(step.problem, "error", f"Your code {what}."))
            return False
        _record(step, outputs, execution)
        return True

    @contextmanager
    def _kernel(self, master: Master) -> Iterator[tuple[CellRunner, Watchdog]]:
        if self.cancelled.is_set():
            raise CancelledError
        with tempfile.TemporaryDirectory(prefix="mclab", ignore_cleanup_errors=True) as scratch:
            folder = Path(scratch, "work")
            folder.mkdir()
            for name, path in master.grading_files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, folder / name)
            # With no folders to search, "python3" can only mean this interpreter.
            manager = AsyncKernelManager(
                kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
                connection_file=str(Path(scratch, "kernel.json")),
                log=_silent,
            )
            if sys.platform != "win32" and len(scratch) < 90:  # A socket's path has to be short.
                manager.transport, manager.ip = "ipc", str(Path(scratch, "ipc"))
            if forking.CAN_FORK:
                manager.provisioner = forking.ForkingProvisioner(
                    kernel_spec=manager.kernel_spec, parent=manager
                )
            executor = CellRunner(
                timeout=None,
                iopub_timeout=OUTPUT_SECONDS,
                startup_timeout=START_SECONDS,
                shutdown_kernel="immediate",
                log=_silent,
            )
            executor.nb, executor.km = new_notebook(), manager
            executor.reset_execution_trackers()
            with executor.setup_kernel(
                cleanup_kc=True,
                cwd=str(folder),
                env=os.environ | KERNEL_ENVIRONMENT | {"IPYTHONDIR": str(Path(scratch, "ipython"))},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            ):
                pid = manager.provisioner.pid  # type: ignore[union-attr]
                with Watchdog(pid, self.limits.memory_mb, self.cancelled) as watchdog:
                    watchdog.deadline = time.monotonic() + START_SECONDS
                    self._prepare(executor, watchdog, master)
                    yield executor, watchdog

    def _prepare(self, executor: CellRunner, watchdog: Watchdog, master: Master) -> None:
        source = str(self.source) if self.source else None
        exercises, solution = master.exercises, str(master.path.resolve())
        arguments = exercises.name, exercises.version, source, self.seed, solution
        try:
            errors = executor.run(
                f"__import__('importlib').import_module('{in_kernel.__name__}')"
                f".prepare(get_ipython(), *{arguments!r})"
            )
        except DeadKernelError:
            why = watchdog.reason or Status.KERNEL_DIED
            raise RuntimeError(f"Python stopped before the student's code began: {why}") from None
        if errors:
            raise RuntimeError(f"The checks did not load: {errors[0].ename}: {errors[0].evalue}")


def _record(step: Step, outputs: list[Any], execution: Execution) -> None:
    errors = [output for output in outputs if output.output_type == "error"]
    exception, message = (errors[0].ename, errors[0].evalue) if errors else ("", "")
    summary = shorten(clean(f"{exception}: {message}".removesuffix(": ")), 300)
    messages = [output.data[in_kernel.VERDICT_TYPE] for output in outputs if "data" in output]
    execution.read_solution |= any("read_solution" in message for message in messages)
    if step.problem:
        if sent := [message for message in messages if "verdict" in message]:
            fields = sent[-1]["verdict"]
            verdict = Verdict(**(fields | {"message": shorten(clean(fields["message"]), 2000)}))
            if failure := sent[-1]["hidden_failure"]:
                execution.hidden_failures[step.problem] = shorten(clean(failure), 300)
        else:
            verdict = Verdict(step.problem, "error", summary or "No verdict.", exception or "Error")
        execution.take(step, verdict)
        exception = summary = clean(verdict.exception)
    if exception and exception != "NotImplementedError":
        status = EXCEPTION_STATUS.get(exception, Status.CODE_ERROR)
        if status is Status.NEEDS_INPUT:
            execution.add(
                status, f"{step.label} called input(), which nobody answers during grading."
            )
        else:
            execution.add(status, f"{step.label} raised {summary.rstrip('.')}.")
