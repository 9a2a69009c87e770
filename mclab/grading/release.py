"""Writing the hand-out."""

from __future__ import annotations

import copy
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

from mclab.course.checks.exercise_set import PRACTICE_SEED
from mclab.course.saving import write_whole

from .authoring import to_text, without_lesson_links
from .hidden import MARKER, Node, announced_solution
from .limits import Limits
from .masters import Master, Masters
from .running import Runner
from .text import listed
from .trial import failures, try_blank, try_solution

#: The instances that students will see, and one other draw, as grading will make.
TRIAL_SEEDS = (PRACTICE_SEED, "trial")


def release(
    folder: Path,
    wanted: Sequence[str] = (),
    source: Path | None = None,
    limits: Limits = Limits(),  # noqa: B008
    notify: Callable[[str], None] = print,
) -> list[str]:
    """Write students' notebooks to `folder`, and return the names of the files.

    With nothing `wanted`, these are the exercises in `source`, or else all of the course's.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Give the name of a folder, new or existing.")
    masters = Masters(source, not_data=[folder])
    files: dict[str, bytes] = {}
    for name in masters.resolve(wanted) or masters.own or masters.names:
        master = masters.get(name)
        files[f"{name}.ipynb"] = to_text(_standing_alone(master.blank)).encode()
        if name in masters.own:
            assert master.checks_file is not None
            _require_nothing_hidden_left(master)
            _require_sound(master, masters, limits, notify)
            files[master.checks_file.name] = master.checks_file.read_bytes()
            files |= {file: path.read_bytes() for file, path in master.students_files.items()}

    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise ValueError(
                f"{folder / name} exists and differs from the hand-out, so nothing was written. "
                "Move it, or choose another folder."
            )
    for name, content in files.items():
        write_whole(folder / name, content)
    if masters.source and (kept := [name for name in masters.side_files if name not in files]):
        notify(f"Not handed out, since the hand-out does not use them: {listed(kept)}.")
    return list(files)


def _require_nothing_hidden_left(master: Master) -> None:
    name = master.exercises.name
    for cell in master.blank.cells:
        if sign := announced_solution(cell):
            raise ValueError(
                f"In {name}, the cell that begins {cell.source.strip()[:50]!r} would be handed "
                f"out, but {sign!r} suggests a solution. To hide it, begin the cell with "
                "'**Explanation.**' or '# Solution only'. If students should see it, reword it."
            )
    for cell in master.original.cells:
        tags = cell.metadata.get("nbgrader", {})
        if tags.get("solution") and any(cell.source == kept.source for kept in master.blank.cells):
            raise ValueError(
                f"In {name}, the cell that begins {cell.source.strip()[:50]!r} is a solution to "
                "nbgrader, but would be handed out. Give it a BEGIN SOLUTION region, or begin it "
                "with '**Model answer.**' or '# Solution only'."
            )
    assert master.checks_file is not None
    for path in (master.checks_file, *master.students_files.values()):
        if path.suffix == ".py" and (marker := MARKER.search(path.read_text("utf-8", "replace"))):
            raise ValueError(
                f"{path} has {marker[0]!r}, but students get this file whole. "
                "Put what they must not see in the solution notebook."
            )


def _require_sound(
    master: Master, masters: Masters, limits: Limits, notify: Callable[[str], None]
) -> None:
    name = master.exercises.name
    for seed in TRIAL_SEEDS:
        solved = try_solution(master, Runner(seed, limits, masters.source).run)
        faults = [f"{problem}: {why}" for problem, why in failures(solved).items()]
        faults += [note for _, note in solved.incidents if not note.startswith("The check of")]
        if faults:
            raise ValueError(
                f"The solution of {name} does not pass its own checks, so nothing was written. "
                "The fault may be in either.\n" + textwrap.indent("\n".join(faults), "  ")
            )
    blank = try_blank(master, Runner(PRACTICE_SEED, limits, masters.source).run)
    if free := [problem for problem in blank.verdicts if problem not in failures(blank)]:
        raise ValueError(
            f"The blank hand-out of {name} already passes {', '.join(free)}, so nothing was "
            "written. Is the answer outside its BEGIN SOLUTION region, or repeated in another cell?"
        )
    for _, note in blank.incidents:
        notify(f"Warning: in the blank hand-out of {name}: {note}")
    notify(f"{name}: the solution passes every check, and the blank hand-out passes none.")


def _standing_alone(notebook: Node) -> Node:
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = without_lesson_links(cell.source)
    return notebook
