"""Lining a submission up with the hand-out: what to run, and what was written."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field

from .authoring import CHECK_CALL, RUBRIC, TEXT_STUB, Node, without_lesson_links
from .masters import Master
from .reading import Cell, Notebook


@dataclass(frozen=True)
class Step:
    """Code to run, or, if `problem` is set, the instructor's check of that problem."""

    label: str
    source: str = ""
    problem: str = ""


@dataclass(frozen=True)
class Written:
    """A written question and the student's answer, which may be empty."""

    question: str
    title: str
    points: int
    rubric: str
    answer: str


@dataclass
class Plan:
    """A submission, ready to run. `changes` lists how its cells differ from the hand-out's."""

    steps: list[Step] = field(default_factory=list)
    code: dict[str, str] = field(default_factory=dict)
    written: list[Written] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)


def make_plan(notebook: Notebook, master: Master) -> Plan:
    """Keep all of the student's code in its order, and restore what the instructor gave."""
    handed_out = master.blank.cells
    cells = notebook.cells
    origins = [_origin(cell, master) for cell in cells]
    plan = Plan(written=_written_answers(cells, origins, master))
    # Steps are grouped by the submitted cell at which they run; -1 is before the first.
    steps: dict[int, list[Step]] = defaultdict(list)
    for index, cell in enumerate(cells):
        if cell.is_code and cell.source.strip() and not CHECK_CALL.fullmatch(cell.source.strip()):
            steps[index].append(Step(f"Cell {index + 1}", cell.source))

    previous = -1
    answers: dict[str, int] = {}
    for position, original in enumerate(handed_out):
        copies = [index for index, origin in enumerate(origins) if origin == position]
        role = original.metadata.get("nbgrader")
        if role:
            plan.changes += _changes(original, [cells[index] for index in copies])
        if role and original.id in master.exercises.problems:
            attempts = [i for i, cell in enumerate(cells) if cell.defines(original.id)] or copies
            worked = [i for i in attempts if not _same(cells[i].source, original.source)]
            for index in set(attempts) - set(worked) if worked else ():
                steps[index].clear()  # A leftover blank would overwrite the answer.
            shown = worked or attempts
            answers[original.id] = shown[-1] if shown else -1
            plan.code[original.id] = cells[shown[-1]].source if shown else ""
        elif role and original.id.startswith("check-"):
            problem = original.id.removeprefix("check-")
            # Where the student saw it run, since later cells may reuse a helper's name.
            place = max(answers[problem], copies[-1] if copies else previous)
            steps[place].append(Step(f"The check of {problem}", problem=problem))
        elif role and original.cell_type == "code":
            restored = Step("A given cell", original.source)
            if not copies:
                steps[previous].append(restored)
            elif not any(
                cells[i].is_code and _same(cells[i].source, original.source) for i in copies
            ):
                steps[copies[0]].insert(0, restored)  # Their edit runs too: it may add an import.
        previous = copies[-1] if copies else previous
    plan.steps = [step for index in sorted(steps) for step in steps[index]]
    return plan


def _same(first: str, second: str) -> bool:
    return first.split() == second.split()


def _is_unedited(cell: Cell, original: Node) -> bool:
    return _same(without_lesson_links(cell.source), without_lesson_links(original.source))


def _origin(cell: Cell, master: Master) -> int | None:
    """Return the position in the hand-out of the cell that this one began as."""
    handed_out = master.blank.cells
    ids = [original.id for original in handed_out]
    for name in cell.names:
        if name in ids:
            return ids.index(name)
    # Some editors drop ids and metadata.
    for position, original in enumerate(handed_out):
        if original.source != TEXT_STUB and _is_unedited(cell, original):
            return position
    for problem in master.exercises.problems:
        if cell.defines(problem):
            return ids.index(problem)
    return None


def _changes(original: Node, copies: list[Cell]) -> list[str]:
    name = original.id
    if not copies:
        # A written answer is looked for in the cells around its place instead.
        return [] if name.startswith("written-") else [f"The cell {name} was deleted."]
    changes = [f"The cell {name} appears {len(copies)} times."] if len(copies) > 1 else []
    if original.cell_type == "code" and not any(cell.is_code for cell in copies):
        changes.append(f"The cell {name} is no longer a code cell.")
    elif original.metadata.nbgrader.locked and not all(
        _same(cell.source, original.source) for cell in copies
    ):
        changes.append(f"The cell {name} was edited; the original was run.")
    return changes


def _written_answers(
    cells: tuple[Cell, ...], origins: list[int | None], master: Master
) -> list[Written]:
    """Collect each answer from its own cell, and from new or edited cells next to it."""
    handed_out = master.blank.cells

    def question_near(position: int) -> str:
        if handed_out[position].id.startswith("written-"):
            return str(handed_out[position].id)
        following = (c.id for c in handed_out[position + 1 :] if "nbgrader" in c.metadata)
        return str(next(following, ""))

    texts = defaultdict(list)
    position = 0
    for cell, origin in zip(cells, origins, strict=True):
        if origin is not None:
            position = origin
            original = handed_out[origin]
            if original.cell_type == "code" or _is_unedited(cell, original):
                continue
        elif cell.is_code and handed_out[position].cell_type == "code":
            continue  # Scratch work on the problem before.
        texts[question_near(position)].append(cell.source.replace(TEXT_STUB, "").strip())

    written, title = [], ""
    for cell in master.solution.cells:
        if cell.id.startswith("written-"):
            rubric = RUBRIC.search(cell.source)
            assert rubric is not None
            answer = "\n\n".join(filter(None, texts[cell.id]))
            points = cell.metadata.nbgrader.points
            written.append(
                Written(cell.id, title or cell.id, points, cell.source[rubric.start() :], answer)
            )
        elif cell.cell_type == "markdown":
            title = ([title, *re.findall(r"^#+ +(.+)", cell.source, flags=re.MULTILINE)])[-1]
    return written
