"""Running a lesson that was saved without its outputs, so that its page and slides have them."""

from __future__ import annotations

import copy
import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

from mclab import __version__
from mclab.course.description import notebooks_dir
from mclab.course.saving import write_whole

from . import lessons
from .lessons import Node

#: Longer than any cell that a student would wait for in a browser.
CELL_TIMEOUT_SECONDS = 300


def fill_outputs(folder: Path, names: Iterable[str], cache: Path) -> list[str]:
    """Run those lessons in `folder` whose saved outputs are missing or stale. Return notes.

    A run is kept in `cache` until the lesson's code or a data file changes.
    """
    notes, kept = [], set()
    data = [
        p for p in sorted(folder.rglob("*")) if p.is_file() and p.suffix not in (".ipynb", ".toml")
    ]
    for name in names:
        notebook = lessons.read(folder / f"{name}.ipynb")
        cells = _code_cells(notebook)
        if not _needs_a_run(cells, notebooks_dir() / f"{name}.ipynb"):
            continue
        inputs = [
            __version__,
            [cell.source for cell in cells],
            [path.read_bytes() for path in data],
        ]
        saved = cache / f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]}.ipynb"
        kept.add(saved)
        try:
            if not saved.is_file():
                write_whole(saved, lessons.to_bytes(_run(notebook, folder)))
        except RuntimeError as error:
            notes.append(f"{name} is shown as it was saved, because it did not run. {error}")
            continue
        for cell, ran in zip(cells, _code_cells(lessons.read(saved)), strict=True):
            cell.outputs, cell.execution_count = ran.outputs, ran.execution_count
        (folder / f"{name}.ipynb").write_bytes(lessons.to_bytes(notebook))
    for path in set(cache.glob("*.ipynb")) - kept:
        path.unlink()
    return notes


def _needs_a_run(cells: list[Node], original: Path) -> bool:
    """Return whether a cell was never run, or was edited and still has the original's output."""
    ours = {c.id: c for c in _code_cells(lessons.read(original))} if original.is_file() else {}
    return any(
        not (cell.get("execution_count") or cell.get("outputs"))
        or (
            (old := ours.get(cell.id)) and old.source != cell.source and old.outputs == cell.outputs
        )
        for cell in cells
    )


def _code_cells(notebook: Node) -> list[Node]:
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]


def _run(notebook: Node, folder: Path) -> Node:
    """Run a copy of the notebook among copies of the students' files, as a student would."""
    notebook = copy.deepcopy(notebook)
    started: list[Node] = []
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    with tempfile.TemporaryDirectory() as scratch:
        client = NotebookClient(
            notebook,
            # With no folders to search, "python3" can only mean this interpreter.
            km=AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[])),
            timeout=CELL_TIMEOUT_SECONDS,
            record_timing=False,
            store_widget_state=False,
            resources={"metadata": {"path": str(shutil.copytree(folder, Path(scratch, "course")))}},
            on_cell_execute=lambda cell, **_: started.append(cell),
        )
        try:
            environment["TQDM_DISABLE"] = "1"
            client.execute(cleanup_kc=True, stderr=subprocess.DEVNULL, env=environment)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            fault = f"was still running after {CELL_TIMEOUT_SECONDS} s, or ended Python"
            if isinstance(error, CellExecutionError):
                fault = f"raised {error.ename}: {error.evalue}"
            beginning = started[-1].source.strip().splitlines()[0]
            raise RuntimeError(f"The cell that begins {beginning!r} {fault}") from None
    return notebook
