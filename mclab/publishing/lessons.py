"""Reading a notebook as its author left it, and finding its title, aim and prerequisites."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat

from mclab.course.saving import WIDGET_VIEW

from . import links

#: A notebook, or one of its cells or outputs, as nbformat reads it.
Node = Any

KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}
TITLE = re.compile(r"(?m)^# +(\S.*)$")


def read(path: Path) -> Node:
    """Read the notebook at `path`, as `parse` does."""
    return parse(path.read_bytes(), path)


def parse(content: bytes, path: Path) -> Node:
    """Read a notebook of any age, and give it the cell ids, kernel and title that it may lack."""
    try:
        raw = json.loads(content)
        if raw["nbformat"] < 4:
            raw = nbformat.reads(json.dumps(raw), as_version=4)
            for cell in raw["cells"]:
                cell.pop("id", None)  # the upgrade draws these at random
        _name_cells(raw["cells"])
        notebook = nbformat.v4.to_notebook_json(raw | {"nbformat_minor": 5})
        notebook.metadata.kernelspec = KERNEL.copy()  # the author's own may have any name
        notebook.metadata.setdefault("language_info", LANGUAGE.copy())
        if not title(notebook):
            words = " ".join(re.split(r"[_\s]+", path.stem))
            heading = f"# {words[:1].upper()}{words[1:]}"
            notebook.cells.insert(0, nbformat.v4.new_markdown_cell(heading, id="mclab-title"))
        drop_widgets(notebook)
        return notebook
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(
            f"{path} cannot be read as a notebook ({str(error)[:200]}). Save it again in Jupyter."
        ) from None


def to_bytes(notebook: Node) -> bytes:
    """Return the notebook as Jupyter would save it."""
    text: str = nbformat.v4.writes_json(notebook)
    return f"{text}\n".encode()


def drop_widgets(notebook: Node) -> None:
    """Keep only the text form of saved widgets, which are dead without their kernel."""
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET_VIEW, None)


def change_markdown(notebook: Node, change: Callable[[str], str]) -> None:
    """Apply `change` to the Markdown of every cell and output."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = change(cell.source)
        for output in cell.get("outputs", []):
            if "text/markdown" in output.get("data", {}):
                output.data["text/markdown"] = change(output.data["text/markdown"])


def prose(notebook: Node) -> str:
    """Return all the notebook's Markdown, without its blocks of code."""
    cells = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return "\n\n".join(part for text in cells for part in links.FENCED_CODE.split(text)[::2])


def title(notebook: Node) -> str:
    """Return the first top-level heading, or an empty string."""
    found = TITLE.search(prose(notebook))
    return found[1].strip() if found else ""


def aim(notebook: Node) -> str:
    """Return what follows "**You will be able to**"."""
    return _item(notebook, "You will be able to")


def prerequisites(notebook: Node) -> list[str]:
    """Return the names of the lessons that are linked to after "**You need**"."""
    places = map(links.notebook_meant, links.addresses(_item(notebook, "You need")))
    names = [place.removesuffix(".ipynb") for place in places if place and "/" not in place]
    return list(dict.fromkeys(names))


def _item(notebook: Node, opening: str) -> str:
    """Return the rest of the list item or paragraph that has `opening` in bold."""
    found = re.search(rf"(?s)\*\*{opening}:?\*\*:?(.*?)(?=\n\s*(?:\n|[-*] )|\Z)", prose(notebook))
    return " ".join(found[1].split()) if found else ""


def _name_cells(cells: list[dict[str, Any]]) -> None:
    """Name a cell that has no id of its own after its text, so that every build agrees."""
    taken = set()
    for cell in cells:
        while not re.fullmatch(r"[\w-]+", cell.get("id", "")) or cell["id"] in taken:
            text = cell.get("id", "") + "".join(cell["source"])
            cell["id"] = hashlib.sha256(text.encode()).hexdigest()[:8]
        taken.add(cell["id"])
