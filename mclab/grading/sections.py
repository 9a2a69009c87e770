"""Cutting an exercise's solution notebook into its problems, so that they can be picked."""

from __future__ import annotations

import copy
import re
from dataclasses import dataclass
from itertools import pairwise

from mclab.course.checks import set_names

from .authoring import CHECK_PREFIX, CHECKER_CALL, PRACTICE_CALL, WRITTEN_PREFIX, is_left_out
from .hidden import MARKER, Node, is_solution_only, visible_text
from .masters import Master
from .private import CHECKER_LINE

HEADING = re.compile(r"\s*(#+) +(.*)")
NUMBER = re.compile(r"^(?:(?:problem|question|exercise) +(\d+)[.:)]?|(\d+)[.:)])(?: +|$)", re.I)
WORTH = re.compile(r" *\((?:written,? *)?(?:[\d.,]+ *(?:points?|marks?|pts?\.?))?\)\s*$", re.I)


@dataclass(eq=False)
class Section:
    """One problem of a set.

    Attributes
    ----------
    key : str
        The name of its function, or ``written-1`` and so on.
    number : int
        Its number in the set, by which other problems refer to it.
    cells : list of Node
        Its cells, without the heading and the explanations.
    """

    outline: SetOutline
    key: str
    number: int
    title: str
    points: float
    cells: list[Node]

    @property
    def is_written(self) -> bool:
        """Whether a person marks it."""
        return self.key.startswith(WRITTEN_PREFIX)

    @property
    def statement(self) -> list[Node]:
        """The text that stands before the answer."""
        before = self.cells[: [cell.id for cell in self.cells].index(self.key)]
        return [c for c in before if c.cell_type == "markdown" and not is_left_out(c)]

    def __str__(self) -> str:
        return pick_text(self.outline.name, str(self.number) if self.is_written else self.key)


def pick_text(source: str, problem: str) -> str:
    """Return how an assignment names a problem of the set `source`."""
    source = source.partition("_")[0] if source in set_names() else source
    return f'"{source}/{problem}"'


class SetOutline:
    """A set as its `sections`, and the `preamble` that stands before the first."""

    def __init__(self, master: Master) -> None:
        self.master, self.name = master, master.exercises.name
        self.is_own = master.checks_file is not None
        cells = self._cells()
        graded = [i for i, c in enumerate(cells) if c.metadata.get("nbgrader", {}).get("solution")]
        setup = next(i for i, cell in enumerate(cells) if CHECKER_CALL.search(cell.source))
        starts = [_start(cells, *pair) for pair in pairwise([min(setup, graded[0] - 1), *graded])]
        checks = {cell.id: cell for cell in cells if cell.id.startswith(CHECK_PREFIX)}
        self.preamble = cells[: starts[0]]
        self.sections: list[Section] = []
        for answer, (start, end) in zip(graded, pairwise([*starts, len(cells)]), strict=True):
            own = checks.get(CHECK_PREFIX + cells[answer].id)
            body = [cell for cell in cells[start:end] if cell is own or cell.id not in checks]
            if own is not None and own not in body:  # Some authors check everything at the end.
                body.append(own)
            self.sections.append(self._section(body, cells[answer], own))
        if len({section.number for section in self.sections}) < len(self.sections):
            for number, section in enumerate(self.sections, 1):
                section.number = number
        for cell in cells:
            if cell.cell_type == "code":
                cell.source = CHECKER_LINE.sub("", cell.source).strip("\n")

    def _cells(self) -> list[Node]:
        """Return the cells that an assignment needs, with each hidden test in its check's cell."""
        cells = []
        for cell in copy.deepcopy(self.master.solution.cells):
            is_code = cell.cell_type == "code"
            if is_left_out(cell) and not (is_code and self.is_own and is_solution_only(cell)):
                continue
            if is_code and PRACTICE_CALL.fullmatch(cell.source.strip()):
                continue
            if is_code:
                cell.source, cell.outputs, cell.execution_count = (
                    visible_text(cell.source),
                    [],
                    None,
                )
            tests = self.master.hidden_tests.get(cell.id.removeprefix(CHECK_PREFIX), "")
            if tests and cell.id.startswith(CHECK_PREFIX):
                lines = [line for line in tests.splitlines() if not MARKER.search(line)]
                region = ["### BEGIN HIDDEN TESTS", *lines, "### END HIDDEN TESTS"]
                cell.source = "\n".join([cell.source, *region])
            cells.append(cell)
        while cells[-1].cell_type == "markdown" and "nbgrader" not in cells[-1].metadata:
            cells.pop()  # The set's closing words.
        return cells

    def _section(self, cells: list[Node], answer: Node, check: Node | None) -> Section:
        number = len(self.sections) + 1
        title = answer.id.replace("_", " ").capitalize() if check else "A question"
        if cells[0] is not answer and (heading := _heading(cells[0])):
            cells[0].source = cells[0].source[heading.end() :].strip("\n")
            if numbered := NUMBER.match(heading[2]):
                number = int(numbered[1] or numbered[2])
            title = WORTH.sub("", NUMBER.sub("", heading[2])).strip() or title
        points = (check or answer).metadata.nbgrader.points
        return Section(self, answer.id, number, title, points, cells)


def _heading(cell: Node) -> re.Match[str] | None:
    return HEADING.match(cell.source) if cell.cell_type == "markdown" else None


def _start(cells: list[Node], previous: int, answer: int) -> int:
    """Return where a problem begins: at its heading, or else where the one before it ends."""
    headings = [
        (bool(NUMBER.match(heading[2])), -len(heading[1]), index)
        for index in range(previous + 1, answer)
        if (heading := _heading(cells[index]))
    ]
    if headings:
        return max(headings)[2]
    ends = (i for i in range(previous, answer) if cells[i].id.startswith(CHECK_PREFIX))
    start = max([previous, *ends]) + 1
    while start < answer and is_solution_only(cells[start]):
        start += 1
    return start
