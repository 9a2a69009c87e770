"""Signs that a submission ran or pasted the solution, which anyone with the course has."""

from __future__ import annotations

import re

from .authoring import MODEL_ANSWER, RUBRIC
from .hidden import regions
from .masters import Master
from .reading import Notebook

#: Honest answers often match a solution of a line or two, so less than this is no sign.
TELLING_TOKENS = 80
LOADS = r"%run|%load|%pycat|\bopen\b|\bread|\bexec|\bimport\b|run_line_magic|\bPath\b|notebooks_dir"


def plain_signs(notebook: Notebook, master: Master) -> list[str]:
    """Return what cannot have come from the hand-out or from the student's own work."""
    name = re.escape(master.exercises.name)
    names_solution = re.compile(rf"solutions?\W{{1,8}}{name}|notebooks_dir\(.*solutions")
    given = {line for cell in master.blank.cells for line in cell.source.splitlines()}
    signs = []
    for number, cell in enumerate(notebook.cells, 1):
        own = "\n".join(line for line in cell.source.splitlines() if line not in given)
        code = re.sub(r"(?m)^\s*#.*", "", own)
        if cell.is_code and re.search(r"(?m)^\s*#+ *(BEGIN|END) SOLUTION", own):
            signs.append(f"Cell {number} has the solution notebook's BEGIN or END SOLUTION marker.")
        elif cell.is_code and names_solution.search(code) and re.search(LOADS, code):
            signs.append(f"Cell {number} runs or reads the solution notebook.")
        elif MODEL_ANSWER in own or RUBRIC.search(own):
            signs.append(f"Cell {number} has the solution notebook's model answer or rubric.")
    return signs


def word_for_word(code: dict[str, str], master: Master) -> list[str]:
    """Return the problems whose `code` repeats the solution, if that is too much for chance."""
    solutions = {
        cell.id: _tokens(regions(cell.source, "SOLUTION"))
        for cell in master.solution.cells
        if cell.id in code
    }
    same = [name for name, tokens in solutions.items() if tokens and tokens in _tokens(code[name])]
    return same if sum(len(solutions[name].split()) for name in same) >= TELLING_TOKENS else []


def _tokens(code: str) -> str:
    return " ".join(re.findall(r"\w+|\S", re.sub("#.*", "", code)))
