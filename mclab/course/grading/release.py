"""Writing the hand-out."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from pathlib import Path

from .authoring import Node, to_text, without_lesson_links
from .masters import Masters


def release(folder: Path, wanted: Sequence[str] = (), source: Path | None = None) -> list[str]:
    """Write students' notebooks to `folder`, and return the names of the files.

    With nothing `wanted`, these are the exercises in `source`, or else all of the course's.
    """
    masters = Masters(source)
    files: dict[str, bytes] = {}
    for name in masters.resolve(wanted) or masters.own or masters.names:
        master = masters.get(name)
        files[f"{name}.ipynb"] = to_text(_standing_alone(master.blank)).encode()
        if master.checks_file:
            files[master.checks_file.name] = master.checks_file.read_bytes()

    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Give the name of a folder, new or existing.")
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise ValueError(
                f"{folder / name} exists and differs from the hand-out, so nothing was written. "
                "Move it, or choose another folder."
            )
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return list(files)


def _standing_alone(notebook: Node) -> Node:
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = without_lesson_links(cell.source)
    return notebook
