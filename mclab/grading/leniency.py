"""Keeping what works in a student's own Jupyter, or in the browser, from costing points.

This runs inside the kernel. A notebook was written for another computer, with a person at it.
"""

from __future__ import annotations

import bdb
import pdb
import re
import sys
from typing import Any

import numpy as np
import scipy.linalg
from IPython.core import debugger

#: These set up a computer, a window or a debugger, and have no bearing on an answer.
IDLE_MAGICS = ("pip", "uv", "conda", "mamba", "micromamba", "matplotlib", "gui", "pdb", "debug")
INSTALLS = re.compile(r"\b(pip[\d.]*|conda|mamba|micromamba|apt|apt-get)\s[^|;&]*\binstall\b")


def apply(shell: Any) -> None:
    """Change an IPython `shell`, before it runs any of the student's code."""
    _carry_on_after_errors(shell)
    _skip_setting_up(shell)
    _pass_breakpoints()
    _restore_renamed_functions()


class Idle:
    """Takes any call, of itself or of any method, and does nothing."""

    def __call__(self, *args: object, **kwargs: object) -> Any:
        """Return this same object."""
        return self

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self


def _do_nothing(*args: object, **kwargs: object) -> None:
    pass


def _carry_on_after_errors(shell: Any) -> None:
    """Run a cell's statements one by one, so that ``import micropip`` costs only its own line."""
    run = shell.run_ast_nodes

    async def run_each(nodes: list[Any], name: str, **options: Any) -> bool:
        options["interactivity"] = "none"  # Nobody sees a cell's value.
        has_failed = False
        for node in nodes:
            has_failed |= await run([node], name, **options)
            if isinstance(getattr(options.get("result"), "error_in_exec", None), SystemExit):
                break
        return has_failed

    shell.run_ast_nodes = run_each
    shell.InteractiveTB.set_mode("Minimal")  # Nor a traceback, which is slow to format.


def _skip_setting_up(shell: Any) -> None:
    for name in IDLE_MAGICS:
        shell.register_magic_function(_do_nothing, "line", name)
    system = shell.system
    shell.system = lambda command: None if INSTALLS.search(command) else system(command)


def _pass_breakpoints() -> None:
    """Go on from a breakpoint, as the student did by typing "continue"."""
    sys.breakpointhook = _do_nothing
    for owner in (pdb, debugger, bdb.Bdb, debugger.Pdb):
        owner.set_trace = _do_nothing  # type: ignore[union-attr, method-assign, unused-ignore]
    pdb.pm = pdb.post_mortem = _do_nothing


def _restore_renamed_functions() -> None:
    """Give back the names that the browser's NumPy and SciPy have, and later ones have dropped."""

    def in1d(values: Any, *args: Any, **kwargs: Any) -> Any:
        return np.isin(np.ravel(values), *args, **kwargs)

    renamed: dict[Any, dict[str, Any]] = {
        np: {"trapz": np.trapezoid, "in1d": in1d, "row_stack": np.vstack},
        scipy.linalg: {"kron": np.kron},
    }
    for module, functions in renamed.items():
        for name, function in functions.items():
            if not hasattr(module, name):
                setattr(module, name, function)
                module.__all__ = [*module.__all__, name]
