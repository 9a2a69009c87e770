"""The cell that makes an assignment's ``check``, and hand-outs whose checks are private."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell

from .authoring import CHECKER_CALL, UNLOCKED
from .hidden import Node
from .masters import Master

#: In a notebook's code, this shows that it is an assignment or a private hand-out.
CHECKER_NAME = "assignment_checker"
CHECKER_CELL = """# Run this cell to set up the checks.
from mclab.course.handout import assignment_checker

{table}check = assignment_checker("{name}", globals(), version={version}{more})"""
CHECKER_LINE = re.compile(
    r"(?m)^(from mclab\.course\.checks import checker"
    r"|check *= *[\w.]*checker\((\(\)|[^()])*\).*)$\n?"
)
PRIVATE_CHECKS = (
    "**The check does not tell you whether an answer is right.** It tests only that your function "
    "runs, returns the right kind of result and uses `rng`. Grading tests the rest, on other "
    "arguments, so test your answers yourself."
)


def unlocked_cell(code: str, *, folded: bool = False) -> Node:
    """Return a code cell that grading does not restore. A `folded` one shows its first line."""
    metadata = {"jupyter": {"source_hidden": True}} if folded else {}
    return new_code_cell(code, metadata=metadata | {"tags": [UNLOCKED]})


def checker_cell(name: str, version: int) -> Node:
    """Return the cell that makes `check`, as a solution notebook has it."""
    return unlocked_cell(
        CHECKER_CELL.format(name=name, version=version, table="", more=""), folded=True
    )


def fill_checker_cell(notebook: Node, problems: Mapping[str, Any], salt: str = "") -> None:
    """Give a hand-out's `check` what it needs to know of the `problems`."""
    cell = next(cell for cell in notebook.cells if f"{CHECKER_NAME}(" in cell.source)
    name, version = CHECKER_CALL.findall(cell.source)[0]
    entries = "".join(f"    {key!r}: {entry!r},\n" for key, entry in problems.items())
    table, more = (
        f"PROBLEMS = {{\n{entries}}}\n",
        ", problems=PROBLEMS" + f", salt={salt!r}" * bool(salt),
    )
    cell.source = CHECKER_CELL.format(name=name, version=version, table=table, more=more)


def made_private(master: Master) -> Master:
    """Return a whole set as ``mclab release --private`` hands it out."""
    notebook, exercises = copy.deepcopy(master.original), master.exercises
    place, cell = next(
        (i, c) for i, c in enumerate(notebook.cells) if CHECKER_CALL.search(c.source)
    )
    cell.source = CHECKER_LINE.sub("", cell.source).strip("\n") or "# There is nothing to import."
    added = [new_markdown_cell(PRIVATE_CHECKS), checker_cell(exercises.name, exercises.version)]
    notebook.cells[place + 1 : place + 1] = added
    return replace(master, original=notebook, private=True)
