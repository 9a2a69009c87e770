"""Telling the course's cells from a learner's, by short hashes of the cells that were handed out.

A work folder's record holds the hashes, and so does the metadata of each of the site's notebooks.
The first two releases kept none, so ``released_cells.json`` has theirs. It is never regenerated.
"""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

#: The notebook metadata in which the site lists the hashes of the cells that it hands out.
CELLS_KEY = "mclab_cells"
#: Hexadecimal digits in a hash. An edit is mistaken for one of 100 cells once in 4e7 times.
DIGITS = 8

Json: TypeAlias = dict[str, Any]


def parse_notebook(content: bytes) -> Json | None:
    """Return the notebook in a file's content, or None if it holds no sound one."""
    try:
        notebook: Json = json.loads(content)
        cell_prints(notebook)
        parts = [notebook, *notebook["cells"]]
        return (
            notebook if all(isinstance(p.setdefault("metadata", {}), dict) for p in parts) else None
        )
    except (ValueError, KeyError, TypeError):
        return None


def text_of(cell: Json) -> str:
    """Return a cell's source, which a file may hold as a list of lines."""
    return "".join(cell["source"])


def cell_print(cell: Json) -> str:
    """Hash a cell's type and text. These hashes are stored, so the recipe cannot change."""
    content = json.dumps([cell["cell_type"], text_of(cell).strip()])
    return hashlib.sha256(content.encode()).hexdigest()[:DIGITS]


def cell_prints(notebook: Json) -> str:
    """Return the hashes of a notebook's cells, separated by spaces."""
    return " ".join(map(cell_print, notebook["cells"]))


def known_editions(name: str, notebook: Json, recorded: str = "") -> list[set[str]]:
    """Return the hashes of each edition as which a learner's copy of `name` may have begun."""
    released = [release.get(name) for release in _released().values()]
    listed = [notebook.get("metadata", {}).get(CELLS_KEY), recorded, *released]
    return [set(prints.split()) for prints in listed if prints and isinstance(prints, str)]


@cache
def _released() -> dict[str, dict[str, str]]:
    content = Path(__file__).with_name("released_cells.json").read_bytes()
    return dict(json.loads(content))
