"""Finding the problems that an assignment's lines name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from mclab.course.assignment import Assignment, Pick
from mclab.course.checks import set_names
from mclab.course.checks.catalogue import FAMILIES
from mclab.course.description import DESCRIPTION_NAME, OWN_PROBLEMS, Course, full_name
from mclab.course.entries import DescriptionError, suggestion

from .masters import Masters
from .sections import Section, SetOutline

LIST_ADVICE = "`mclab release --list` shows every problem."


class ProblemBank:
    """The problems of mclab's sets, and of those in a course's ``problems`` folder."""

    def __init__(self, course: Course | None, not_data: Sequence[Path] = ()) -> None:
        self.course = course
        folder = course.folder / OWN_PROBLEMS if course else None
        has_own = folder is not None and any(folder.glob("*_checks.py"))
        self.masters = Masters(folder if has_own else None, not_data)
        self.names = list(dict.fromkeys([*set_names(), FAMILIES, *self.masters.own]))
        self._outlines: dict[str, SetOutline] = {}

    def outline(self, name: str) -> SetOutline:
        """Return the set of this full name."""
        if name not in self._outlines:
            self._outlines[name] = SetOutline(self.masters.get(name))
        return self._outlines[name]

    def listing(self) -> Iterator[str]:
        """Yield a line for each set and each problem, as an assignment would name them."""
        for name in self.names:
            yield name
            for section in self.outline(name).sections:
                worth = "written, " * section.is_written + points_text(section.points)
                yield f"  {section.number:>2}. {section!s:<34} {section.title} ({worth})"

    def slip(self, assignment: Assignment, entry: str, message: str) -> DescriptionError:
        """Return the error for a slip in an entry of `assignment`."""
        assert self.course is not None
        path = self.course.folder / DESCRIPTION_NAME
        return DescriptionError(f"{path}, assignments.{assignment.name}.{entry}: {message}")

    def picked(self, assignment: Assignment) -> dict[Section, float]:
        """Return an assignment's problems in order, each with its points."""
        points: dict[Section, float] = {}
        named: set[Section] = set()
        for pick in assignment.picks:
            sections = self._find(pick, assignment, "problems")
            if pick.points is not None and len(sections) > 1:
                example = f"{{ problem = {sections[0]}, points = 2 }}"
                message = f"{pick} is {len(sections)} problems. Give points to each: {example}."
                raise self.slip(assignment, "problems", message)
            if len(sections) > 1:
                points |= {each: each.points for each in sections if each not in points}
                continue
            # One line may take a whole set, and another give one of its problems other points.
            if sections[0] in named or (sections[0] in points and pick.points is None):
                message = f"{sections[0]} is listed twice. Take {pick} out."
                raise self.slip(assignment, "problems", message)
            named.add(sections[0])
            points[sections[0]] = sections[0].points if pick.points is None else pick.points
        for pick in assignment.without:
            dropped = [each for each in self._find(pick, assignment, "without") if each in points]
            if not dropped:
                message = f"{pick} is not among the problems. Take it out."
                raise self.slip(assignment, "without", message)
            points = {each: worth for each, worth in points.items() if each not in dropped}
        if not any(worth for each, worth in points.items() if not each.is_written):
            message = "add a problem whose code earns points: a notebook is recognised by its code."
            raise self.slip(assignment, "problems", message)
        return points

    def _find(self, pick: Pick, assignment: Assignment, entry: str) -> list[Section]:
        name = full_name(pick.source, self.names)
        if name is None:
            advice = suggestion(pick.source, self.names)
            own = f"A set of your own is {OWN_PROBLEMS}/NAME_checks.py with its solution notebook."
            raise self.slip(assignment, entry, f"{pick} does not name a set. {advice} {own}")
        outline, word = self.outline(name), pick.problem
        if not word:
            return outline.sections
        if name == FAMILIES and not outline.is_own and word.isdecimal():
            lessons = lessons_of_families()
            found = [each for each in outline.sections if lessons[each.key] == int(word)]
        else:
            found = [
                each
                for each in outline.sections
                if word in (each.key, "written" * each.is_written)
                or (word.isdecimal() and int(word) == each.number)
            ]
        if not found:
            keys = dict.fromkeys("written" if s.is_written else s.key for s in outline.sections)
            advice = f"{suggestion(word, keys)} {LIST_ADVICE}"
            raise self.slip(assignment, entry, f"{pick} is not a problem of {name}. {advice}")
        return found


def lessons_of_families() -> dict[str, int]:
    """Return the lesson that each of mclab's families goes with."""
    from mclab.sets.families import LESSONS  # Here, because few runs need it.

    return LESSONS


def points_text(points: float) -> str:
    """Return "1 point", "2.5 points" and so on."""
    return f"{points:g} point{'s' * (points != 1)}"
