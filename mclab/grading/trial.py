"""Trying an instructor's own exercise, before students or their grades depend on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .authoring import CHECK_PREFIX
from .hidden import Node, visible_text
from .masters import Master
from .plan import Step
from .running import Execution

Execute = Callable[[Sequence[Step], Master], Execution]


def _steps(cells: Sequence[Node], master: Master) -> list[Step]:
    steps = []
    for cell in cells:
        if cell.id.startswith(CHECK_PREFIX):
            steps.append(Step.check(cell.id.removeprefix(CHECK_PREFIX), master))
        elif cell.cell_type == "code" and (source := visible_text(cell.source)):
            steps.append(Step(f"The cell that begins {source.strip()[:40]!r}", source))
    return steps


def try_solution(master: Master, execute: Execute) -> Execution:
    """Run the solution against the checks and the hidden tests."""
    cells = master.solution.cells
    if master.hidden_tests:  # They have to pass without the cells that students never get.
        handed_out = {cell.id for cell in master.blank.cells}
        cells = [cell for cell in cells if cell.id in handed_out]
    return execute(_steps(cells, master), master)


def try_blank(master: Master, execute: Execute) -> Execution:
    """Run the hand-out, with nothing filled in."""
    return execute(_steps(master.blank.cells, master), master)


def failures(execution: Execution) -> dict[str, str]:
    """Return why each problem that did not pass did not."""
    return {
        name: execution.hidden_failures.get(name, verdict.message)
        for name, verdict in execution.verdicts.items()
        if verdict.status != "passed"
    }
