"""Starting one kernel in a scratch folder of its own, and running cells in it."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.preprocessors import Execute

from . import forking
from .in_kernel import VERDICT_TYPE
from .watchdog import Watchdog

START_SECONDS = 120
#: How long a finished cell's output may take to arrive. nbclient's 4 s is short on a busy machine.
OUTPUT_SECONDS = 30
#: Of each kind, errors and verdicts, no more are kept from one cell.
MOST_OUTPUTS = 10
#: A socket's path has at most 103 bytes on macOS. Past this length, loopback is used instead.
LONGEST_SCRATCH_PATH = 90
#: Open files that the grader needs for each kernel (about 30 on Linux, and 41 on macOS, where a
#: socket's signals take a pair), and for itself.
FILES_PER_KERNEL, FILES_FOR_THE_GRADER = 48, 48
#: Enough for 84 kernels. It is below the 10,240 that macOS allows, whatever its hard limit says.
WANTED_OPEN_FILES = 4_096
KERNEL_ENVIRONMENT = {
    "MPLBACKEND": "agg",  # Figures are never rendered.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    # However pip or git is started, it should neither install anything nor wait for a server.
    "PIP_NO_INDEX": "1",
    "PIP_DRY_RUN": "1",
    "PIP_NO_INPUT": "1",
    "PIP_RETRIES": "0",
    "GIT_ALLOW_PROTOCOL": "file",
}

_silent = logging.getLogger(__name__)
_silent.addHandler(logging.NullHandler())
_silent.propagate = False


class CellRunner(Execute):  # type: ignore[misc]
    """nbgrader's executor, keeping only errors and verdicts, so that output cannot flood us."""

    def process_message(self, msg: dict[str, Any], cell: Any, cell_index: int) -> Any:
        """Take in one message from the kernel, or drop it."""
        kind = msg["msg_type"]
        is_verdict = kind == "display_data" and VERDICT_TYPE in msg["content"]["data"]
        if is_verdict and any(out.get("data") == msg["content"]["data"] for out in cell.outputs):
            return None
        has_room = sum(out.output_type == kind for out in cell.outputs) < MOST_OUTPUTS
        if kind == "status" or ((kind == "error" or is_verdict) and has_room):
            return super().process_message(msg, cell, cell_index)
        return None

    def run(self, source: str) -> list[Any]:
        """Run one cell and return its outputs."""
        self.nb.cells = [new_code_cell(source)]
        return list(self.execute_cell(self.nb.cells[0], 0).outputs)


@dataclass(frozen=True)
class Kernel:
    """A running kernel. It works in `folder`, and can reach `scratch`, which holds that folder."""

    cells: CellRunner
    watchdog: Watchdog
    scratch: Path
    folder: Path


@contextmanager
def started_kernel(
    is_isolated: bool, memory_mb: float, cancelled: threading.Event
) -> Iterator[Kernel]:
    """Start a kernel, and on leaving end it, with its processes, and remove its files."""
    with _room(), _scratch(is_isolated) as (parent, scratch):
        folder, home = scratch / "work", scratch / "home"
        folder.mkdir()
        home.mkdir()
        variables = {"IPYTHONDIR": str(scratch / "ipython")}
        if is_isolated:
            variables |= {"HOME": str(home), "TMPDIR": str(home)}
        manager = _manager(scratch, parent, variables)
        cells = CellRunner(
            timeout=None,
            iopub_timeout=OUTPUT_SECONDS,
            startup_timeout=START_SECONDS,
            shutdown_kernel="immediate",
            log=_silent,
        )
        cells.nb, cells.km = new_notebook(), manager
        cells.reset_execution_trackers()
        with cells.setup_kernel(
            cleanup_kc=True,
            cwd=str(folder),
            env=os.environ | KERNEL_ENVIRONMENT | variables,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ):
            pid = manager.provisioner.pid  # type: ignore[union-attr]
            with Watchdog(pid, memory_mb, cancelled, parent and parent.process) as watchdog:
                yield Kernel(cells, watchdog, scratch, folder)


@contextmanager
def _scratch(is_isolated: bool) -> Iterator[tuple[forking.KernelParent | None, Path]]:
    if is_isolated or forking.CAN_FORK:
        with forking.borrowed_parent(is_isolated, KERNEL_ENVIRONMENT) as borrowed:
            yield borrowed
    else:
        with tempfile.TemporaryDirectory(prefix="mclab", ignore_cleanup_errors=True) as scratch:
            yield None, Path(scratch)


def _manager(
    scratch: Path, parent: forking.KernelParent | None, variables: dict[str, str]
) -> AsyncKernelManager:
    # With no folders to search, "python3" can only mean this interpreter.
    manager = AsyncKernelManager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        connection_file=str(scratch / "kernel.json"),
        log=_silent,
    )
    if sys.platform != "win32" and len(str(scratch)) < LONGEST_SCRATCH_PATH:
        manager.transport, manager.ip = "ipc", str(scratch / "ipc")
    if parent:
        provisioner = forking.ForkingProvisioner(kernel_spec=manager.kernel_spec, parent=manager)
        provisioner.kernel_parent, provisioner.variables = parent, variables
        manager.provisioner = provisioner
    return manager


_counting = threading.Lock()


@contextmanager
def _room() -> Iterator[None]:
    """Wait until the limit on open files leaves room for another kernel."""
    with _counting:
        places = _places()
    with places:
        yield


@cache
def _places() -> threading.Semaphore:
    allowed = WANTED_OPEN_FILES
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        allowed = allowed if hard == resource.RLIM_INFINITY else min(allowed, hard)
        if 0 <= soft < allowed:
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    return threading.Semaphore(max(1, (allowed - FILES_FOR_THE_GRADER) // FILES_PER_KERNEL))
