"""Finding a problem's worked solution, in a course that lets the learner see it."""

from __future__ import annotations

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from mclab.course.description import find_course, load_course


@dataclass(frozen=True)
class WorkedSolution:
    """One answer of a solutions notebook, whose `path` is relative to the learner's notebook."""

    path: str
    heading: str
    text: str
    is_written: bool
    points: float

    @property
    def link(self) -> str:
        """The address of the problem's heading, as JupyterLab forms it."""
        return f"{quote(self.path)}#{quote(self.heading.replace(' ', '-'), safe=',:?')}"


def load_solutions(name: str, folder: Path) -> dict[str, WorkedSolution]:
    """Return the solutions of set `name` for a notebook in `folder`, if they may be shown.

    Only the learner's own course is searched, and never the copy inside mclab: a notebook that has
    been taken out of its course may be one whose solutions are withheld.
    """
    course = find_course(folder)
    path = (course or folder.resolve().parent) / "solutions" / f"{name}.ipynb"
    try:
        if course and name not in load_course(course).solutions:
            return {}
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    except (OSError, ValueError, KeyError):  # What cannot be read gives no permission.
        return {}
    relative = Path(os.path.relpath(path, folder.resolve())).as_posix()
    found, heading = {}, ""
    for cell in cells:
        text, role = "".join(cell["source"]), cell.get("metadata", {}).get("nbgrader", {})
        is_markdown = cell["cell_type"] == "markdown"
        if role.get("solution"):
            points = role.get("points", 0)
            found[role["grade_id"]] = WorkedSolution(relative, heading, text, is_markdown, points)
        elif is_markdown:
            heading = [heading, *re.findall(r"^## +(.+?) *$", text, re.MULTILINE)][-1]
    return found
