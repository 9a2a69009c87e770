"""Trying an instructor's own exercise, before students or their grades depend on it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .authoring import CHECK_PREFIX
from .hidden import Node, visible_text
from .masters import Master
from .plan import Step
from .running import Execution

Execute = Callable[[Sequence[Step], Master], Execution]
Values = Mapping[str, Mapping[str, Any]]


def _steps(cells: Sequence[Node], master: Master, values: Values) -> list[Step]:
    steps = []
    for cell in cells:
        if cell.id.startswith(CHECK_PREFIX):
            steps.append(Step.check(cell.id.removeprefix(CHECK_PREFIX), master))
        elif cell.cell_type == "code" and (source := visible_text(cell.source)):
            source = with_values(source, values.get(cell.id, {}))
            steps.append(Step(f"The cell that begins {source.strip()[:40]!r}", source))
    return steps


def with_values(solution: str, values: Mapping[str, Any]) -> str:
    """Return a solution's code for one version, whose values it uses as variables."""
    assignments = "; ".join(f"{name} = {value!r}" for name, value in values.items())
    if not assignments:
        return solution
    begin = r"(?m)^([ \t]+)#+ *BEGIN SOLUTION.*"
    return re.sub(begin, lambda found: f"{found[0]}\n{found[1]}{assignments}", solution)


def try_solution(master: Master, execute: Execute, values: Values | None = None) -> Execution:
    """Run the solution against the checks and the hidden tests, or that of other `values`."""
    cells = master.solution.cells
    if master.hidden_tests:  # They have to pass without the cells that students never get.
        handed_out = {cell.id for cell in master.blank.cells}
        cells = [cell for cell in cells if cell.id in handed_out]
    return execute(_steps(cells, master, values or master.values), master)


def try_blank(master: Master, execute: Execute) -> Execution:
    """Run the hand-out, with nothing filled in."""
    return execute(_steps(master.blank.cells, master, {}), master)


def failures(execution: Execution) -> dict[str, str]:
    """Return why each problem that did not pass did not."""
    return {
        name: execution.hidden_failures.get(name, verdict.message)
        for name, verdict in execution.verdicts.items()
        if verdict.status != "passed"
    }
