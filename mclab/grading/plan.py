"""Lining a submission's code up with the hand-out: what to run, and when to check it."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from .answers import same_text
from .authoring import CHECK_CALL, CHECK_PREFIX, TEXT_STUB, WRITTEN_PREFIX
from .hidden import Node
from .masters import Master
from .reading import Cell

#: How many definitions of one function are tried, since each try costs a check's time.
MOST_DEFINITIONS = 4


@dataclass(frozen=True)
class Step:
    """Code to run, or, if `problem` is set, the instructor's check of that problem.

    A check's `source` holds its hidden tests. `cell` is the number of the student's cell that is
    run, or whose definition is checked.
    """

    label: str
    source: str = ""
    problem: str = ""
    cell: int = 0

    @classmethod
    def check(cls, problem: str, master: Master, cell: int = 0) -> Step:
        """Return the step that checks `problem`."""
        return cls(f"The check of {problem}", master.hidden_tests.get(problem, ""), problem, cell)


@dataclass
class RunPlan:
    """A submission, ready to run.

    `definitions` has the code of each problem's function, by the number of its cell, and
    `changes` lists how the cells differ from the hand-out's.
    """

    steps: list[Step] = field(default_factory=list)
    definitions: dict[str, dict[int, str]] = field(default_factory=dict)
    changes: list[str] = field(default_factory=list)


def find_origins(cells: Sequence[Cell], master: Master) -> list[int | None]:
    """Return, for each cell, the position in the hand-out of the cell that it began as."""
    handed_out = master.blank.cells
    ids = [original.id for original in handed_out]

    def origin(cell: Cell) -> int | None:
        for name in cell.names:
            if name in ids:
                return ids.index(name)
        # Some editors drop ids and metadata.
        for position, original in enumerate(handed_out):
            if original.source != TEXT_STUB and same_text(cell.source, original.source):
                return position
        return next((ids.index(p) for p in master.exercises.problems if cell.defines(p)), None)

    return [origin(cell) for cell in cells]


@dataclass
class _Lineup:
    """The steps at each submitted cell, by its index: the student's own, and the instructor's.

    The index -1 stands before the first cell.
    """

    own: dict[int, Step]
    before: dict[int, list[Step]] = field(default_factory=lambda: defaultdict(list))
    after: dict[int, list[Step]] = field(default_factory=lambda: defaultdict(list))

    def at(self, index: int) -> list[Step]:
        own = [self.own[index]] if index in self.own else []
        return [*self.before[index], *own, *self.after[index]]


def make_plan(cells: Sequence[Cell], origins: Sequence[int | None], master: Master) -> RunPlan:
    """Keep all of the student's code in its order, and restore what the instructor gave."""
    plan, lineup = RunPlan(), _Lineup(_own_steps(cells))
    previous = -1
    for position, original in enumerate(master.blank.cells):
        copies = {index: cells[index] for index, origin in enumerate(origins) if origin == position}
        previous = max(copies, default=previous)
        if "nbgrader" not in original.metadata:
            continue
        if original.id in master.exercises.problems:
            plan.definitions[original.id] = _definitions(original, cells, list(copies), lineup)
            if is_redefined(plan.definitions[original.id]):
                continue  # That has an explanation of its own.
        elif original.id.startswith(CHECK_PREFIX):
            problem = original.id.removeprefix(CHECK_PREFIX)
            for place, number in _places_to_check(plan.definitions[problem], previous):
                lineup.after[place].append(Step.check(problem, master, number))
        elif original.cell_type == "code":
            _restore(original, copies, previous, lineup)
        plan.changes += _changes(original, list(copies.values()))
    plan.steps = [step for index in range(-1, len(cells)) for step in lineup.at(index)]
    return plan


def _own_steps(cells: Sequence[Cell]) -> dict[int, Step]:
    return {
        index: Step(f"Cell {index + 1}", cell.source, cell=index + 1)
        for index, cell in enumerate(cells)
        if cell.is_code and cell.source.strip() and not CHECK_CALL.fullmatch(cell.source.strip())
    }


def _definitions(
    original: Node, cells: Sequence[Cell], copies: list[int], lineup: _Lineup
) -> dict[int, str]:
    """Return the code that answers a problem, by cell number, and leave out any leftover blank."""
    attempts = [index for index, cell in enumerate(cells) if cell.defines(original.id)] or copies
    worked = [index for index in attempts if not same_text(cells[index].source, original.source)]
    for index in set(attempts) - set(worked) if worked else ():
        lineup.own.pop(index, None)  # It would overwrite the answer.
    return {index + 1: cells[index].source for index in worked or attempts}


def _restore(original: Node, copies: dict[int, Cell], previous: int, lineup: _Lineup) -> None:
    """Run a given cell as it was handed out, if the student has deleted or edited it."""
    restored = Step("A given cell", original.source)
    if not copies:
        lineup.after[previous].append(restored)
    elif not any(c.is_code and same_text(c.source, original.source) for c in copies.values()):
        lineup.before[min(copies)].append(restored)  # Their edit runs too: it may add an import.


def is_redefined(definitions: dict[int, str]) -> bool:
    """Return whether a function has definitions that differ."""
    return len({tuple(code.split()) for code in definitions.values()}) > 1


def _places_to_check(definitions: dict[int, str], check_cell: int) -> list[tuple[int, int]]:
    """Return the index of each cell after which to check, with the definition then in force.

    That is where the student saw the check run if possible, since later cells may reuse a
    helper's name. Any other definition is checked just before the next replaces it.
    """
    numbers = list(definitions) or [0]
    if not is_redefined(definitions):
        return [(max(numbers[-1] - 1, check_cell), numbers[-1])]
    places = []
    for number, following in zip(numbers, [*numbers[1:], None], strict=True):
        if following is None:
            places.append((max(number - 1, check_cell), number))
        else:
            seen_by_check = number - 1 <= check_cell < following - 1
            places.append((check_cell if seen_by_check else following - 2, number))
    return sorted(places, key=lambda place: (place[0] == check_cell, place))[-MOST_DEFINITIONS:]


def _changes(original: Node, copies: list[Cell]) -> list[str]:
    name = original.id
    if not copies:
        # A written answer is looked for in the cells around its place instead.
        return [] if name.startswith(WRITTEN_PREFIX) else [f"The cell {name} was deleted."]
    changes = [f"The cell {name} appears {len(copies)} times."] if len(copies) > 1 else []
    if original.cell_type == "code" and not any(cell.is_code for cell in copies):
        changes.append(f"The cell {name} is no longer a code cell.")
    elif original.metadata.nbgrader.locked and not all(
        same_text(cell.source, original.source) for cell in copies
    ):
        changes.append(f"The cell {name} was edited; the original was run.")
    return changes


def leftover_stub(code: str, blank: str) -> int | None:
    """Return the line of a ``raise NotImplementedError`` that was left beside new code."""
    try:
        tree, blank_tree = (ast.parse(re.sub(r"(?m)^[%!].*", "", text)) for text in (code, blank))
    except (SyntaxError, ValueError, RecursionError):
        return None
    if ast.dump(tree) == ast.dump(blank_tree):
        return None
    raises = (node for node in ast.walk(tree) if isinstance(node, ast.Raise))
    lines = [node.lineno for node in raises if "NotImplementedError" in ast.dump(node)]
    return min(lines, default=None)
