"""Finding a problem's worked solution, in a course that lets the learner see it."""

from __future__ import annotations

import json
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from mclab.course.description import find_course, load_course

_SOLUTION_MARKS = re.compile(r"^ *### (BEGIN|END) SOLUTION *\n?", re.MULTILINE)


@dataclass(frozen=True)
class WorkedSolution:
    """One answer of a solutions notebook, whose `path` is relative to the learner's notebook.

    `text` is Markdown: the model answer and its rubric, or the code and its explanation.
    """

    path: str
    heading: str
    text: str
    is_written: bool
    points: float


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
    found: dict[str, WorkedSolution] = {}
    heading = latest = ""
    for cell in cells:
        text, role = "".join(cell["source"]), cell.get("metadata", {}).get("nbgrader", {})
        is_markdown = cell["cell_type"] == "markdown"
        if role.get("solution"):
            latest, points = role["grade_id"], role.get("points", 0)
            text = _SOLUTION_MARKS.sub("", text).rstrip()
            text = text if is_markdown else f"```python\n{text}\n```"
            found[latest] = WorkedSolution(relative, heading, text, is_markdown, points)
        elif is_markdown and latest and text.startswith("**Explanation"):
            found[latest] = replace(found[latest], text=f"{found[latest].text}\n\n{text}")
        elif is_markdown:
            heading = [heading, *re.findall(r"^## +(.+?) *$", text, re.MULTILINE)][-1]
            latest = ""  # A later explanation is about another cell.
    return found
