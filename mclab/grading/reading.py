"""Reading a submitted notebook, and recognising which exercise it is."""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from . import limits
from .authoring import CHECKER_CALL, NOTEBOOK_FORMAT
from .hidden import SOLUTION_ONLY
from .masters import Master, Masters
from .pictures import PICTURE_TYPES, data_uri
from .private import CHECKER_NAME, made_private
from .status import Refused, Status
from .text import clean, digest, encoding_of, shorten

#: How much of what a cell printed is kept for the marker.
PRINTED_LENGTH = 5_000


@dataclass(frozen=True)
class Cell:
    """A submitted cell.

    `names` are its nbgrader id and its cell id, where it has them. `pictures` holds its
    attachments and saved figures as data URIs. Like `printed`, they are only shown to people.
    """

    is_code: bool
    source: str
    names: tuple[str, ...] = ()
    pictures: dict[str, str] = field(default_factory=dict)
    printed: str = ""

    def defines(self, function: str) -> bool:
        """Return whether this is code that defines or assigns `function` at the top level."""
        name = re.escape(function)
        pattern = rf"^(def\s+{name}\b|{name}\s*=\s*(lambda\b|[\w.]+\s*$))"
        return self.is_code and re.search(pattern, self.source, flags=re.MULTILINE) is not None


@dataclass(frozen=True)
class Notebook:
    """What grading needs of a submission. Its kernel name is never looked at."""

    cells: tuple[Cell, ...]
    stamp: dict[str, Any]
    notes: tuple[str, ...] = ()

    @property
    def fingerprint(self) -> str:
        """A hash of the work, which running the notebook and saving it again leaves alone."""
        return digest(
            *(cell.source for cell in self.cells if cell.source.strip()),
            *(uri for cell in self.cells if not cell.is_code for uri in cell.pictures.values()),
        )


def parse(data: bytes, masters: Masters) -> Notebook:
    """Read a notebook leniently: only the cells' types and text have to be intact."""
    notes: tuple[str, ...] = ()
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
        notes = ("The file is not valid Unicode, so accents and symbols may be misread.",)
    if not text.strip():
        raise Refused(Status.UNREADABLE, "The file is empty.")
    try:
        content = json.loads(text.lstrip("\ufeff").rstrip("\x00\x1a"), strict=False)
    except (ValueError, RecursionError) as error:
        line = f" (line {error.lineno})" if isinstance(error, json.JSONDecodeError) else ""
        named = re.search(r'checker\(\s*\\"([^"\\]+)', text)
        raise Refused(
            Status.UNREADABLE,
            f"The file is cut short, damaged or not a notebook: its JSON breaks off{line}.",
            named[1] if named and named[1] in masters.names else "",
        ) from None
    cells = _field(content, "cells", list)
    if not cells:
        raise Refused(Status.UNREADABLE, "The file has no cells, or is not a version 4 notebook.")
    if len(cells) > limits.NOTEBOOK_CELLS:
        raise Refused(
            Status.TOO_LARGE,
            f"The notebook has {len(cells):,} cells; the limit is {limits.NOTEBOOK_CELLS:,}.",
        )
    stamp = _field(_field(content, "metadata", dict), "mclab", dict)
    return Notebook(tuple(_cell(cell, n) for n, cell in enumerate(cells, 1)), stamp, notes)


def _field(node: Any, key: str, kind: type) -> Any:
    """Return ``node[key]`` if it is of that kind, and otherwise an empty one."""
    value = node.get(key) if isinstance(node, dict) else None
    return value if isinstance(value, kind) else kind()


def _cell(cell: Any, number: int) -> Cell:
    try:
        source = "".join(cell["source"])
        is_code = {"code": True, "markdown": False, "raw": False}[cell["cell_type"]]
    except (TypeError, KeyError):
        raise Refused(Status.UNREADABLE, f"Cell {number} of the notebook is damaged.") from None
    grade_id = _field(_field(_field(cell, "metadata", dict), "nbgrader", dict), "grade_id", str)
    names = tuple(name for name in (grade_id, _field(cell, "id", str)) if name)
    printed = "".join(
        _joined(output.get("text") or _field(output, "data", dict).get("text/plain"))
        for output in _field(cell, "outputs", list)
        if isinstance(output, dict) and not set(PICTURE_TYPES) & set(_field(output, "data", dict))
    )
    printed = shorten(clean(printed).strip(), PRINTED_LENGTH)
    return Cell(is_code, clean(source), names, pictures_in(cell), printed)


def _joined(text: Any) -> str:
    """Return text that a notebook stores whole or as a list of lines."""
    lines = text if isinstance(text, list) else [text]
    return "".join(line for line in lines if isinstance(line, str))


def pictures_in(cell: Any) -> dict[str, str]:
    """Return a cell's attachments and saved figures as data URIs, by name."""
    bundles = {f"attachment:{name}": b for name, b in _field(cell, "attachments", dict).items()}
    for number, output in enumerate(_field(cell, "outputs", list), 1):
        bundles[f"figure {number}"] = _field(output, "data", dict)
    pictures = {}
    for name, bundle in bundles.items():
        if kind := next((k for k in PICTURE_TYPES if isinstance(bundle, dict) and k in bundle), ""):
            content = _joined(bundle[kind]).encode(errors="replace")
            with suppress(ValueError):
                is_markup = content.lstrip().startswith(b"<")
                pictures[clean(name)] = data_uri(
                    kind, content if is_markup else base64.b64decode(content)
                )
    return pictures


def recognise(notebook: Notebook, masters: Masters) -> Master:
    """Return the exercise that `notebook` answers, in the version that was handed out."""
    claims = _claims(notebook)
    known = [(name, version) for name, version in claims if name in masters.names]
    if claims and not known:
        raise Refused(
            Status.WRONG_NOTEBOOK,
            f"This is the exercise {claims[0][0][:80]!r}, which is not one of the course's. "
            "If it is the instructor's own, grade with --assignment or --source.",
        )
    candidates = []
    for name, version in known:
        try:
            candidates.append(masters.get(name, version))
        except ValueError as error:
            raise Refused(Status.UNKNOWN_VERSION, str(error), name) from None

    def share_present(master: Master) -> float:
        problems = master.exercises.problems
        present = [
            any(cell.defines(problem) or problem in cell.names for cell in notebook.cells)
            for problem in problems
        ]
        return sum(present) / len(problems)

    # With no record of its origin, a notebook has to define most of an exercise's functions.
    best = max(candidates or map(masters.get, masters.names), key=share_present)
    if share_present(best) <= (0 if candidates else 0.5):
        raise Refused(Status.WRONG_NOTEBOOK, "This notebook is not one of the exercises.")
    _refuse_solutions(notebook, best)
    if _is_private(notebook.cells) and not _is_private(best.blank.cells):
        return made_private(best)
    return best


def _is_private(cells: Sequence[Any]) -> bool:
    """Return whether cells set up their checks as an assignment or a private hand-out does."""
    return any(f"{CHECKER_NAME}(" in cell.source for cell in cells)


def _claims(notebook: Notebook) -> list[tuple[str, int]]:
    """Return what the notebook says it is: in its metadata, and in its first code cell."""
    claims = []
    name, version = _field(notebook.stamp, "exercise", str), _field(notebook.stamp, "version", int)
    if _field(notebook.stamp, "format", int) > NOTEBOOK_FORMAT:
        raise Refused(Status.UNKNOWN_VERSION, "A later release of mclab made this notebook.")
    if name and version:
        claims.append((clean(name), version))
    for cell in notebook.cells:
        if cell.is_code:
            claims += [(name, int(n[:9])) for name, n in CHECKER_CALL.findall(cell.source)]
    return list(dict.fromkeys(claims))


def _refuse_solutions(notebook: Notebook, master: Master) -> None:
    explained = any(cell.source.startswith(SOLUTION_ONLY) for cell in notebook.cells)
    sources = {cell.source for cell in notebook.cells}
    answers = [
        cell.source
        for cell in master.solution.cells
        if cell.metadata.get("nbgrader", {}).get("solution")
    ]
    has_model_answer = any(text in sources for text in answers if "**Rubric" in text)
    if (explained or has_model_answer) and all(text in sources for text in answers):
        raise Refused(
            Status.WRONG_NOTEBOOK,
            "This is the published solution notebook, not the hand-out.",
            master.exercises.name,
        )
