"""A course as a list of steps: each lesson and its exercises, with their times and points.

``progress/outline.json`` holds the list for the pages that show progress without Python. It is
written afresh by ``mclab start`` and for each site, and is not a stored format.
"""

import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .description import load_course
from .record import PROGRESS
from .saving import write_whole

OUTLINE = "outline.json"
#: Notebook metadata that gives the time, where the first cell's words do not.
MINUTES_KEY = "mclab_minutes"
_STATED_TIME = re.compile(
    r"(?:It takes|Allow)\W+(?:(?P<sittings>\w+) sittings of )?(?:about )?"
    r"(?P<count>\d+(?:\.\d+)?|\w+) (?P<unit>minute|hour)s?(?: and a (?P<part>half|quarter))?"
)
_NUMBERS = {"an": 1, "one": 1, "two": 2, "three": 3, "four": 4, "half": 0.5, "quarter": 0.25}


@dataclass(frozen=True)
class CourseStep:
    """A lesson or a set of exercises. `problems` and `written` give a set's points, by name."""

    kind: str
    name: str
    path: str
    title: str
    minutes: int
    problems: dict[str, float] = field(default_factory=dict)
    written: dict[str, float] = field(default_factory=dict)


def course_steps(folder: Path) -> list[CourseStep]:
    """Return the steps of the laid-out course in `folder`, in the order in which to take them."""
    course = load_course(folder)
    steps = []
    for name in dict.fromkeys([*course.lessons, *course.practice]):
        if name in course.lessons:
            steps.append(_step("lesson", name, folder, f"{name}.ipynb"))
        if name in course.practice:
            steps.append(_step("exercises", name, folder, f"exercises/{name}.ipynb"))
    return steps


def write_outline(folder: Path, **more: object) -> None:
    """Make the laid-out course in `folder` one that keeps progress, and write its outline."""
    steps = [asdict(step) for step in course_steps(folder)]
    outline = {"title": load_course(folder).title, "steps": steps, **more}
    write_whole(folder / PROGRESS / OUTLINE, json.dumps(outline).encode())


def stated_minutes(text: str) -> int:
    """Read the time that a notebook's opening states, or return 0.

    Examples
    --------
    >>> stated_minutes("**It takes** two sittings of about 50 minutes.")
    100
    >>> stated_minutes("Allow about an hour and a quarter.")
    75
    """
    found = _STATED_TIME.search(" ".join(text.split()))
    if not found:
        return 0
    sittings, count = (_number(found[name] or "one") for name in ("sittings", "count"))
    count += _NUMBERS.get(found["part"], 0)
    return round(sittings * count * (60 if found["unit"] == "hour" else 1))


def _number(word: str) -> float:
    return float(word) if re.fullmatch(r"[0-9.]+", word) else _NUMBERS.get(word, 0)


def _step(kind: str, name: str, folder: Path, path: str) -> CourseStep:
    try:
        notebook = json.loads((folder / path).read_bytes())
        cells, minutes = notebook["cells"], notebook["metadata"].get(MINUTES_KEY)
        prose = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
        title = re.search(r"(?m)^# (.+)$", prose)
        return CourseStep(
            kind,
            name,
            path,
            title[1].strip() if title else name,
            int(minutes or stated_minutes(prose.partition("\n## ")[0])),
            _points(cells, written=False),
            _points(cells, written=True),
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return CourseStep(kind, name, path, name, 0)  # a missing or damaged notebook


def _points(cells: list[dict[str, Any]], written: bool) -> dict[str, float]:
    roles = (cell.get("metadata", {}).get("nbgrader", {}) for cell in cells)
    return {
        role["grade_id"].removeprefix("check-"): role["points"]
        for role in roles
        if role.get("grade") and bool(role.get("solution")) == written
    }
