"""A process that imports what every kernel needs once, and then forks each kernel from itself.

Those imports take most of the time that a fresh kernel spends on a notebook. This process runs no
student's code, so each kernel still starts clean. It has one kernel at a time. It reads a line of
JSON that describes the kernel, and later a line that says to end it, and it answers each. It ends
with its input, or as soon as a kernel has left something behind.
"""

from __future__ import annotations

import ctypes
import gc
import importlib
import json
import os
import signal
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

PRELOADED = (
    "ipykernel.debugger",
    "ipykernel.kernelapp",
    "matplotlib.pyplot",
    "scipy.integrate",
    "scipy.stats",
    f"{__package__}.in_kernel",
)
READY = "ready"
#: From Linux's prctl.h. No process of the same user can trace or alter one that is not dumpable.
PR_SET_DUMPABLE = 4


def serve() -> None:
    """Fork a kernel for each request."""
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # So that nothing that an import prints is taken for a reply.
    for module in PRELOADED:
        importlib.import_module(module)
    gc.freeze()  # Or each kernel's collector would visit, and so copy, all of that memory.
    _set_dumpable(False)
    at_first = _inheritance()
    while not _has_children() and _inheritance() == at_first:
        print(READY, file=replies)
        if not (request := sys.stdin.readline()):
            return
        if not (pid := os.fork()):
            replies.close()
            _become_kernel(**json.loads(request))
        print(READY, file=replies)
        sys.stdin.readline()
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def _set_dumpable(dumpable: bool) -> None:
    ctypes.CDLL(None).prctl(PR_SET_DUMPABLE, ctypes.c_ulong(dumpable))


def _inheritance() -> list[object]:
    """Return what, apart from files and processes, one kernel could change for the next."""
    tables = [Path("/proc/self/limits"), *Path("/proc/sysvipc").glob("*")]
    return [os.nice(0), os.sched_getaffinity(0), *(table.read_bytes() for table in tables)]


def _has_children() -> bool:
    """Return whether a process is left. In the sandbox, every orphan becomes this one's child."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
        return True
    return False


def _become_kernel(arguments: list[str], folder: str, environment: dict[str, str]) -> NoReturn:
    import numpy as np
    from ipykernel.kernelapp import IPKernelApp

    try:
        os.setsid()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        _set_dumpable(True)
        os.chdir(folder)
        os.environ.update(environment)
        tempfile.tempdir = None  # So that TMPDIR is read anew.
        np.random.seed()  # noqa: NPY002  (As in a new process, and not the same in every kernel.)
        sys.argv[1:] = [*arguments, f"--IPKernelApp.parent_handle={os.getppid()}"]
        IPKernelApp.launch_instance()
    finally:
        os._exit(1)
