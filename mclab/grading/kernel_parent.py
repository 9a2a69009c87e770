"""A process that imports what every kernel needs once, and then forks each kernel from itself.

Those imports take most of the time that a fresh kernel spends on a notebook. This process runs no
student's code, so each kernel still starts clean. It reads one JSON request a line, answers with
the new kernel's process id, and ends with its input.
"""

from __future__ import annotations

import gc
import importlib
import json
import os
import sys
from contextlib import suppress
from typing import NoReturn

PRELOADED = (
    "ipykernel.debugger",
    "ipykernel.kernelapp",
    "matplotlib.pyplot",
    "scipy.integrate",
    "scipy.stats",
    f"{__package__}.in_kernel",
)


def serve() -> None:
    """Fork a kernel for each request."""
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # So that nothing that an import prints is taken for a reply.
    for module in PRELOADED:
        importlib.import_module(module)
    gc.freeze()  # Or each kernel's collector would visit, and so copy, all of that memory.
    for line in sys.stdin:
        _collect_finished()
        if pid := os.fork():
            print(pid, file=replies)
        else:
            replies.close()
            _become_kernel(**json.loads(line))
    _collect_finished()


def _collect_finished() -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _become_kernel(arguments: list[str], folder: str, environment: dict[str, str]) -> NoReturn:
    import numpy as np
    from ipykernel.kernelapp import IPKernelApp

    try:
        os.setsid()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        np.random.seed()  # noqa: NPY002  (As in a new process, and not the same in every kernel.)
        sys.argv[1:] = [*arguments, f"--IPKernelApp.parent_handle={os.getppid()}"]
        IPKernelApp.launch_instance()
    finally:
        os._exit(1)
