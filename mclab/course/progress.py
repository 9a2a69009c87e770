"""How far a learner has come: what is read and passed, the time left, and what comes next.

The extension's ``standing.js`` works out the same for the pages that have no Python.
"""

import math
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path

from .outline import CourseStep, course_steps
from .record import CHECKS, PROGRESS, READING, DatedEntries, learners_folder, read_entries

#: What the map shows where there is no learner: in the master notebooks, and on a code host.
NO_LEARNER = "Your progress shows here in your own copy of the course."
SIGNS = {"done": "✓", "begun": "…", "new": " "}


@dataclass(frozen=True)
class Standing:
    """One step of the course, and how much of it is done."""

    step: CourseStep
    share: float
    begun: bool
    solved: int = 0
    points: float = 0

    @property
    def state(self) -> str:
        """One of "done", "begun" and "new"."""
        return "done" if self.share == 1 else "begun" if self.begun else "new"

    @property
    def asked(self) -> list[float]:
        """The points of each problem."""
        return [*self.step.problems.values(), *self.step.written.values()]


def show_progress() -> None:
    """Show the learner's progress in a notebook. The course's extension keeps it up to date.

    Examples
    --------
    >>> show_progress()
    Your progress shows here in your own copy of the course.
    """
    from IPython.core.getipython import get_ipython
    from IPython.display import display

    # In a browser, Python would have to download every notebook, and the extension is always there.
    folder = None if sys.platform == "emscripten" else learners_folder()
    text = report(folder) if folder else NO_LEARNER
    if get_ipython() is None:
        print(text)
    else:
        html = f'<div class="mclab-progress"><pre>{escape(text)}</pre></div>'
        display({"text/plain": text, "text/html": html}, raw=True)


def report(folder: Path) -> str:
    """Describe the progress in a work folder, in plain text."""
    checks, reading = (read_entries(folder / PROGRESS / name) for name in (CHECKS, READING))
    standings = [_standing(step, checks, reading) for step in course_steps(folder)]
    lines = [f"{SIGNS[each.state]} {_describe(each)}" for each in standings]
    lines += ["", _totals(standings)]
    if coming := _coming(standings, reading):
        lines.append(f"Next: {coming.title} ({coming.path})")
    return "\n".join(lines)


def last_place(folder: Path) -> str | None:
    """Return the notebook in which the learner stopped, of those that are still there."""
    places = _places(read_entries(folder / PROGRESS / READING))
    inside = (path for path in places if not Path(path).anchor and ".." not in Path(path).parts)
    return next((path for path in inside if (folder / path).is_file()), None)


def _places(reading: DatedEntries) -> list[str]:
    """List the notebooks that have been open, the latest first."""
    keys = sorted(reading, key=lambda key: reading[key]["at"], reverse=True)
    return [key.removeprefix("place/") for key in keys if key.startswith("place/")]


def _standing(step: CourseStep, checks: DatedEntries, reading: DatedEntries) -> Standing:
    begun = f"place/{step.path}" in reading
    if step.kind == "lesson":
        return Standing(
            step, float(reading.get(f"read/{step.path}", {}).get("read") is True), begun
        )
    entries = {name: checks.get(f"{step.name}/{name}", {}) for name in step.problems | step.written}
    won = [most for name, most in step.problems.items() if entries[name].get("passed") is True]
    for name, most in step.written.items():
        mark = entries[name].get("mark", math.nan)
        if type(mark) in (int, float) and math.isfinite(mark):
            won.append(min(max(mark, 0), most))
    share = len(won) / len(entries) if entries else float(begun)
    return Standing(step, share, begun or any(entries.values()), len(won), sum(won))


def _describe(standing: Standing) -> str:
    if standing.step.kind == "lesson":
        words = {"done": ": read", "begun": ": begun", "new": ""}
        return standing.step.title + words[standing.state]
    return (
        f"    {standing.step.title.partition(':')[0]}: {standing.solved} of {len(standing.asked)} "
        f"problems, {standing.points:g} of {sum(standing.asked):g} points"
    )


def _totals(standings: list[Standing]) -> str:
    lessons = [each.state == "done" for each in standings if each.step.kind == "lesson"]
    asked = [points for each in standings for points in each.asked]
    text = f"{sum(lessons)} of {len(lessons)} lessons read"
    if asked:
        text += f", {sum(each.solved for each in standings)} of {len(asked)} problems done"
        text += f", {sum(each.points for each in standings):g} of {sum(asked):g} points"
    minutes = sum(each.step.minutes * (1 - each.share) for each in standings)
    if minutes >= 90:  # from here on, whole hours are never "1 hours"
        return f"{text}. About {int(minutes / 60 + 0.5)} hours left."
    return (
        f"{text}. About {max(int(minutes / 5 + 0.5), 1) * 5} minutes left."
        if minutes
        else f"{text}."
    )


def _coming(standings: list[Standing], reading: DatedEntries) -> CourseStep | None:
    """Return the first unfinished step from the last one visited, or else from the beginning.

    The first step holds the map, and a look at the map is no change of place.
    """
    paths = [each.step.path for each in standings]
    start = next((paths.index(path) for path in _places(reading) if path in paths[1:]), 0)
    ahead = standings[start:] + standings[:start]
    return next((each.step for each in ahead if each.state != "done"), None)
