"""Starting kernels by way of `kernel_parent`, on Linux, where forking is safe.

A sandbox for each notebook would import SciPy anew each time, and take three times as long. So
each worker has one parent, in a sandbox of its own, and uses it again only if the last notebook
has left nothing there.
"""

from __future__ import annotations

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil  # type: ignore[import-untyped, unused-ignore]
from jupyter_client.connect import KernelConnectionInfo
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

from . import kernel_parent, sandbox

CAN_FORK = sys.platform == "linux"
START = f"{sandbox.PREAMBLE}from {kernel_parent.__name__} import serve; serve()"
#: A socket's path has at most 107 bytes, of which a kernel's own folders take up to 50.
LONGEST_TEMPORARY_PATH = 50


class KernelParent:
    """A running `kernel_parent`. Its kernels can reach the files in `shared`."""

    def __init__(self, is_isolated: bool, variables: dict[str, str]) -> None:
        usual = os.path.realpath(tempfile.gettempdir())
        is_short = len(os.fsencode(usual)) <= LONGEST_TEMPORARY_PATH
        folder = Path(tempfile.mkdtemp(prefix="mclab", dir=usual if is_short else "/tmp"))
        self._folder = folder
        self.shared = folder / "shared"
        self.shared.mkdir()
        if is_isolated:
            variables = variables | {"MPLCONFIGDIR": str(_font_list_in(self.shared))}
        self._started = subprocess.Popen(
            [*(sandbox.command(folder) if is_isolated else []), sys.executable, "-c", START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=(sandbox.environment() if is_isolated else dict(os.environ)) | variables,
            text=True,
            start_new_session=True,  # Ctrl-C is for the grader, which then ends the kernels.
        )
        if not self._is_ready():
            self.close()
            advice = " in the sandbox; try --no-sandbox" * is_isolated
            raise RuntimeError(f"Python could not import NumPy, SciPy and IPython{advice}")
        started = psutil.Process(self._started.pid)
        self.process = started.children()[0] if is_isolated else started
        self._files_at_first = self._files()
        self._has_kernel = False

    def fork(self, arguments: list[str], folder: str, environment: dict[str, str]) -> int:
        """Return a new kernel's process id, as it is outside the sandbox."""
        request = {"arguments": arguments, "folder": folder, "environment": environment}
        self._has_kernel = self._is_ready(json.dumps(request))
        if not self._has_kernel:
            raise RuntimeError("The process that starts kernels has ended")
        return int(self.process.children()[0].pid)

    def clear(self, scratch: Path) -> bool:
        """End the kernel, remove its `scratch` folder, and return whether all is as at first."""
        had_kernel, self._has_kernel = self._has_kernel, False
        if not (had_kernel and self._is_ready("end")):
            return False
        _remove(scratch)  # No process is left that could swap a file for a link meanwhile.
        with suppress(OSError, RecursionError):
            return self._files() == self._files_at_first
        return False

    def close(self) -> None:
        """End the process, and with it everything in its sandbox, and remove its files."""
        with suppress(OSError, ValueError):
            self._started.communicate()
        _remove(self._folder)

    def _is_ready(self, request: str = "") -> bool:
        assert self._started.stdin and self._started.stdout
        with suppress(OSError, ValueError):
            if request:
                print(request, file=self._started.stdin, flush=True)
            return bool(self._started.stdout.readline().strip() == kernel_parent.READY)
        return False

    def _files(self) -> set[tuple[str, int, int]]:
        found = set()
        for parent, folders, files in os.walk(self._folder):
            for name in [*folders, *files]:
                status = os.lstat(path := os.path.join(parent, name))
                found.add((path, status.st_mode, status.st_ctime_ns if name in files else 0))
        return found


def _remove(folder: Path) -> None:
    """Remove a folder that students' code has written in, without following any link in it."""
    with suppress(OSError, RecursionError):
        for parent, folders, _ in () if folder.is_symlink() else os.walk(folder):
            for path in (Path(parent, name) for name in folders):
                if not path.is_symlink():
                    path.chmod(0o700)
        shutil.rmtree(folder, ignore_errors=True)


def _font_list_in(folder: Path) -> Path:
    """Return a folder with Matplotlib's list of fonts, which takes seconds to make anew."""
    import matplotlib.font_manager  # This makes the list if there is none.

    (folder / "matplotlib").mkdir()
    for path in Path(matplotlib.get_cachedir()).glob("fontlist-*.json"):
        shutil.copy(path, folder / "matplotlib")
    return folder / "matplotlib"


_idle: dict[bool, list[KernelParent]] = {True: [], False: []}
_idle_lock = threading.Lock()


@atexit.register
def close_idle_parents() -> None:
    """End the parents that are waiting for a notebook."""
    with _idle_lock:
        for parents in _idle.values():
            while parents:
                parents.pop().close()


@contextmanager
def borrowed_parent(
    is_isolated: bool, variables: dict[str, str]
) -> Iterator[tuple[KernelParent, Path]]:
    """Lend a parent for one kernel, with an empty folder that the kernel can reach."""
    with _idle_lock:
        waiting = _idle[is_isolated].pop() if _idle[is_isolated] else None
    parent = waiting or KernelParent(is_isolated, variables)
    scratch = Path(tempfile.mkdtemp(dir=parent.shared))
    try:
        yield parent, scratch
    finally:
        if parent.clear(scratch):
            with _idle_lock:
                _idle[is_isolated].append(parent)
        else:
            parent.close()


class _ForkedKernel:
    """As much of `subprocess.Popen` as jupyter_client uses, for a process that is not our child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._process = psutil.Process(pid)

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self._process.is_running() and self._process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 1

    wait = poll  # jupyter_client waits only once the process has ended.

    def send_signal(self, number: int) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.send_signal(number)


class ForkingProvisioner(LocalProvisioner):
    """Has a `KernelParent` fork the kernel, with `variables` added to the parent's own."""

    kernel_parent: KernelParent
    variables: dict[str, str]

    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> KernelConnectionInfo:
        """Start the kernel that `cmd` would."""
        pid = self.kernel_parent.fork(cmd[cmd.index("-f") :], kwargs["cwd"], self.variables)
        self.process, self.pid, self.pgid = _ForkedKernel(pid), pid, pid  # type: ignore[assignment]
        return self.connection_info
