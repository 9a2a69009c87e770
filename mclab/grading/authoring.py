"""From a solution notebook to the students' version.

An author marks cells by how they begin (see ``docs/writing-exercises.md``). `annotate` turns
those marks into nbgrader's metadata, and nbgrader then clears the solutions.
"""

from __future__ import annotations

import copy
import re
from typing import Any

import nbformat
from nbgrader import preprocessors

from mclab.course.checks import ExerciseSet

from .hidden import SOLUTION_ONLY, Node, drop_unseen, is_solution_only, marker_fault, visible_text
from .text import digest

#: The layout of ``metadata.mclab`` in an exercise notebook.
NOTEBOOK_FORMAT = 1
MODEL_ANSWER = "**Model answer"
CHECK_PREFIX, WRITTEN_PREFIX = "check-", "written-"
#: The tag of a cell that students may edit or lose, since grading does not run it for them.
UNLOCKED = "mclab-unlocked"
TEXT_STUB = "*Double-click here and write your answer.*"
KERNELSPEC = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}

CHECK_CALL = re.compile(r"""check\(["'](\w+)["']\)""")
#: A summary, a hint or a model answer. Such a cell is neither graded nor locked.
PRACTICE_CALL = re.compile(r"check(\(\)|\.\w+\(.*\))")
CHECKER_CALL = re.compile(r"""checker\(\s*["']([^"']+)["'],\s*globals\(\),\s*version=(\d+)""")
LINK_TO_LESSON = re.compile(r"\[([^\[\]]+)\]\(\.\./[^()\s]+\.ipynb(?:#[^()\s]*)?\)")
STRAY_SOLUTION = re.compile(
    r"\*\*(Model answer|Rubric|Explanation)|BEGIN SOLUTION|^[#*_ ]*(?i:model answer|rubric)\b",
    flags=re.MULTILINE,
)
RUBRIC = re.compile(r"\*\*Rubric:? ?\((\d*[.,]?\d+) ?(?:points?|marks?|pts?)\.?\)")


def annotate(notebook: Node, exercises: ExerciseSet) -> Node:
    """Return a copy of a solution notebook with its nbgrader metadata and cell ids filled in.

    Raises
    ------
    ValueError
        If the notebook and its checks disagree, or a solution would be left in the hand-out.
    """
    notebook = copy.deepcopy(notebook)
    notebook.nbformat_minor = 5
    notebook.metadata["kernelspec"] = nbformat.from_dict(KERNELSPEC)
    notebook.metadata["mclab"] = nbformat.from_dict(
        {"format": NOTEBOOK_FORMAT, "exercise": exercises.name, "version": exercises.version}
    )
    taken: list[str] = []
    for cell in notebook.cells:
        cell.metadata.pop("nbgrader", None)
        role = _role(cell, exercises, taken)
        if role:
            if role["grade_id"] in taken:
                raise ValueError(f"{exercises.name} has two cells for {role['grade_id']}.")
            flags = dict.fromkeys(("grade", "solution", "locked", "task"), False)
            cell.metadata["nbgrader"] = nbformat.from_dict(flags | role | {"schema_version": 3})
        # Ids come from the content, so that they survive redrafting and lost metadata.
        cell_id = role.get("grade_id") or id_for_text(cell.source)
        while cell_id in taken:
            cell_id = id_for_text(cell_id)
        cell["id"] = cell_id
        taken.append(cell_id)
    _require_complete(notebook, exercises, taken)
    return notebook


def id_for_text(text: str) -> str:
    """Return the id of a cell that has no role."""
    return digest(text)[:8]


def _role(cell: Node, exercises: ExerciseSet, taken: list[str]) -> dict[str, Any]:
    """Return the nbgrader fields that the cell's text calls for."""
    source = cell.source.strip()
    where = f"In {exercises.name}, the cell that begins {source[:50]!r}"

    def next_id(prefix: str) -> str:
        return f"{prefix}-{1 + sum(name.startswith(prefix + '-') for name in taken)}"

    if fault := marker_fault(source):
        raise ValueError(f"{where} {fault}")
    is_answer = source.startswith(MODEL_ANSWER) or "BEGIN SOLUTION" in source
    if source.startswith(SOLUTION_ONLY) or (is_solution_only(cell) and not is_answer):
        return {}
    if UNLOCKED in cell.metadata.get("tags", []):
        return {}
    if cell.cell_type != "code":
        if source.startswith(MODEL_ANSWER):
            rubric = RUBRIC.search(source)
            if rubric is None:
                raise ValueError(f"{where} needs a line such as '**Rubric (3 points).**'.")
            points = float(rubric[1].replace(",", "."))
            return {
                "grade_id": next_id("written"),
                "grade": True,
                "solution": True,
                "points": int(points) if points.is_integer() else points,
            }
        if STRAY_SOLUTION.search(visible_text(source)):
            raise ValueError(
                f"{where} seems to hold part of a solution. Start a new cell with "
                "'**Model answer.**' or '**Explanation.**' to keep it from the students."
            )
        return {}
    source = visible_text(source).strip()
    if PRACTICE_CALL.fullmatch(source):
        return {}
    if "BEGIN SOLUTION" in source:
        defined = re.findall(r"^def (\w+)", source, flags=re.MULTILINE)
        names = [name for name in defined if name in exercises.problems]
        if len(names) != 1:
            raise ValueError(f"{where} must define just one of: {', '.join(exercises.problems)}.")
        if re.search(r"^#+ *BEGIN SOLUTION", source, flags=re.MULTILINE):
            raise ValueError(f"{where} has a solution outside a function, which stops Run All.")
        return {"grade_id": names[0], "solution": True}
    if call := CHECK_CALL.fullmatch(source):
        if call[1] not in exercises.problems:
            raise ValueError(f"{where} must check one of: {', '.join(exercises.problems)}.")
        if call[1] not in taken:
            raise ValueError(f"{where} must come after the answer that it checks.")
        worth = exercises.problems[call[1]].points
        return {"grade_id": CHECK_PREFIX + call[1], "grade": True, "locked": True, "points": worth}
    return {"grade_id": next_id("given"), "locked": True}


def _require_complete(notebook: Node, exercises: ExerciseSet, ids: list[str]) -> None:
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    if CHECKER_CALL.findall(code) != [(exercises.name, str(exercises.version))]:
        raise ValueError(
            f"{exercises.name} needs this line, once: "
            f'check = checker("{exercises.name}", globals(), version={exercises.version})'
        )
    for problem in exercises.problems:
        if CHECK_PREFIX + problem not in ids:
            raise ValueError(
                f"{exercises.name} needs a cell that defines {problem} with a BEGIN SOLUTION "
                f'region, and then a cell that holds only check("{problem}").'
            )


def student_version(solution: Node) -> Node:
    """Return an annotated solution notebook with its outputs and all that is hidden removed."""
    notebook = copy.deepcopy(solution)
    notebook.cells = [cell for cell in notebook.cells if not is_left_out(cell)]
    for cell in notebook.cells:
        # nbgrader would keep the rest of a model answer that has a solution region in it.
        cell.source = "" if cell.id.startswith(WRITTEN_PREFIX) else visible_text(cell.source)
    resources: dict[str, Any] = {}
    for step in (
        preprocessors.LockCells(),
        preprocessors.ClearSolutions(text_stub=TEXT_STUB),
        preprocessors.ClearOutput(),
        preprocessors.ComputeChecksums(),
        preprocessors.CheckCellMetadata(),
    ):
        notebook, resources = step.preprocess(notebook, resources)
    drop_unseen(notebook)
    return notebook


def is_left_out(cell: Node) -> bool:
    """Return whether nothing of an annotated cell is handed out."""
    if cell.metadata.get("nbgrader", {}).get("solution"):
        return False
    return is_solution_only(cell) or bool(cell.source.strip() and not visible_text(cell.source))


def without_lesson_links(markdown: str) -> str:
    """Keep only the words of links to lessons, which lead nowhere from a hand-out."""
    return LINK_TO_LESSON.sub(r"\1", markdown)


def to_text(notebook: Node) -> str:
    """Return a notebook as Jupyter would save it."""
    return str(nbformat.writes(notebook)) + "\n"
