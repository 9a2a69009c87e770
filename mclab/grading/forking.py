"""Starting kernels by way of `kernel_parent`, on Linux, where forking is safe."""

from __future__ import annotations

import atexit
import json
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

import psutil  # type: ignore[import-untyped, unused-ignore]
from jupyter_client.connect import KernelConnectionInfo
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

from . import kernel_parent

CAN_FORK = sys.platform == "linux"
#: As ipykernel's own launcher does, this keeps the current folder's files from hiding modules.
START = f"import sys; del sys.path[0]; from {kernel_parent.__name__} import serve; serve()"


class _Parent:
    """The one process that kernels are forked from. It starts when it is first needed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        atexit.register(self._stop)

    def fork(self, arguments: list[str], folder: str, environment: dict[str, str]) -> int | None:
        """Return a new kernel's process id, or None if the parent has died."""
        request = {"arguments": arguments, "folder": folder, "environment": environment}
        with self._lock:
            self._process = self._process or subprocess.Popen(
                [sys.executable, "-c", START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=environment,
                text=True,
                start_new_session=True,  # Ctrl-C is for the grader, which then ends the kernels.
            )
            assert self._process.stdin and self._process.stdout
            with suppress(OSError, ValueError):
                print(json.dumps(request), file=self._process.stdin, flush=True)
                return int(self._process.stdout.readline())
            self._stop()
            return None

    def _stop(self) -> None:
        if self._process:
            self._process.communicate()
            self._process = None


_parent = _Parent()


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
    """Forks a kernel if it can, and otherwise starts one in the usual way."""

    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> KernelConnectionInfo:
        """Start the kernel that `cmd` would."""
        pid = _parent.fork(cmd[cmd.index("-f") :], kwargs["cwd"], kwargs["env"])
        if pid is None:
            return await super().launch_kernel(cmd, **kwargs)
        self.process, self.pid, self.pgid = _ForkedKernel(pid), pid, pid  # type: ignore[assignment]
        return self.connection_info
