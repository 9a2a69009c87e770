"""Writing a command that works as it is printed."""

import os
import shlex
import subprocess
import sys


def command_line(*words: str | os.PathLike[str]) -> str:
    """Return an ``mclab`` command that works from any folder, in any terminal of this machine.

    It names this Python in full. ``make lab`` and an activated environment put ``mclab`` on the
    path of this process, which says nothing of the terminal in which the command will be typed.
    """
    command = [sys.executable, "-m", "mclab", *(os.fspath(word) for word in words)]
    return subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)
