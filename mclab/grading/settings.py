"""What a grading folder is told by the command line and by ``course.toml``.

The folder remembers each setting. A flag sets it, and so does a change to its entry in the
course's description, so whichever was changed last holds.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from mclab.course.assignment import Assignment
from mclab.course.description import DESCRIPTION_NAME, Course, find_course, load_course
from mclab.course.entries import suggestion
from mclab.course.term import GradingRules

from .download.origin import Layout, Origin
from .gradebook.column import GradeColumn, columns_called
from .gradebook.export import is_export
from .gradebook.roster import Roster
from .records.folder import GradingFolder
from .records.record import Record
from .times import read_deadline, read_extension

#: The folder of a course that holds a grading folder for each assignment.
GRADED = "graded"


@dataclass(frozen=True)
class ClassOptions:
    """What the instructor says about the class. All but `marks` and `forget` are remembered."""

    roster: Path | None = None
    column: str | None = None
    due: str | None = None
    marks: Sequence[Path] = ()
    forget: Sequence[str] = ()
    percent_per_day: float | None = None
    cap: float | None = None
    grace_minutes: float | None = None
    assignment: str | None = None
    course: Path | None = None


@dataclass(frozen=True)
class Setting:
    """The course and the assignment that a grading folder is for, where it is for one."""

    course: Course | None = None
    assignment: Assignment | None = None


def course_at(folder: Path | None) -> Course:
    """Return the course in `folder`, or else the one that the current folder is part of."""
    found = folder or find_course(Path.cwd())
    if found is None:
        raise ValueError(
            f"There is no {DESCRIPTION_NAME} in this folder or above it. Go to the course's "
            "folder, or give --course."
        )
    return load_course(found)


def assignment_of(course: Course, name: str) -> Assignment:
    """Return the assignment called `name`."""
    if name not in course.assignments:
        advice = suggestion(name, course.assignments)
        raise ValueError(f"{course.folder / DESCRIPTION_NAME} has no assignment {name}. {advice}")
    return course.assignments[name]


def default_folder(options: ClassOptions) -> Path:
    """Return the grading folder of an assignment, for a command that has no --out."""
    if not options.assignment:
        raise ValueError(f"Give --out FOLDER, or an --assignment of your {DESCRIPTION_NAME}.")
    course = course_at(options.course)
    folder = course.folder / GRADED / assignment_of(course, options.assignment).name
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


def find_setting(
    folder: GradingFolder, options: ClassOptions, notify: Callable[[str], None]
) -> Setting:
    """Return the course and the assignment that are named, or that `folder` remembers."""
    record = folder.record
    name = options.assignment or record.assignment
    if record.assignment not in ("", name):
        raise ValueError(f"{folder.path} is for {record.assignment}. Give {name} another --out.")
    if not (name or options.course or record.course):
        return Setting()
    remembered = folder.path.resolve() / record.course
    is_there = record.course and (remembered / DESCRIPTION_NAME).is_file()
    if not (is_there or options.course or options.assignment):
        notify(f"The course has left {remembered.resolve()}. To use its settings, give --course.")
        return Setting()
    course = course_at(options.course or (remembered if is_there else None))
    return Setting(course, assignment_of(course, name) if name else None)


def apply_settings(folder: GradingFolder, setting: Setting, options: ClassOptions) -> None:
    """Bring the folder's record up to date with the course's description and with the flags."""
    record = folder.record
    given = {name: value for name, value in asdict(options).items() if value is not None}
    if setting.course:
        described = _described(setting.course, setting.assignment, record)
        changed = {n: v for n, v in described.items() if v != record.described.get(n, "")}
        given, record.described = changed | given, described
        record.assignment = setting.assignment.name if setting.assignment else ""
        record.course = str(setting.course.folder)
        with suppress(ValueError):  # Windows has no path from one drive to another.
            record.course = Path(os.path.relpath(record.course, folder.path.resolve())).as_posix()
    if "due" in given:
        record.due = read_deadline(given["due"]).isoformat(" ") if given["due"] else ""
    if "roster" in given:
        record.course_roster = "" if options.roster else given["roster"]
    record.column = given.get("column", record.column)
    record.late = replace(record.late, **{n: given[n] for n in asdict(record.late) if n in given})


def _described(
    course: Course, assignment: Assignment | None, record: Record
) -> dict[str, str | float]:
    """Return the description's value for each flag. Its extensions and excuses go in `record`."""
    rules = assignment.rules if assignment else GradingRules(late=course.term.late)
    try:
        if rules.due:
            read_deadline(rules.due)
        record.extensions = {who: read_extension(text) for who, text in rules.extensions.items()}
    except ValueError as error:
        assert assignment is not None
        place = f"{course.folder / DESCRIPTION_NAME}, assignments.{assignment.name}"
        raise ValueError(f"{place}: {error}") from None
    record.excused = list(rules.excused)
    roster = rules.roster or course.term.roster
    return {"due": rules.due, "roster": roster, "column": rules.column, **asdict(rules.late)}


def grade_column(
    folder: GradingFolder, setting: Setting, options: ClassOptions, authors: Sequence[Origin]
) -> tuple[GradeColumn | None, dict[str, bytes]]:
    """Return the column to fill in, if there is a roster, and the copy of the roster to keep."""
    record = folder.record
    path = options.roster or folder.roster_file()
    if record.course_roster and setting.course:
        described = setting.course.folder / Path(record.course_roster).expanduser()
        is_kept = path and path.name == described.name  # The folder's copy outlasts the original.
        path = path if is_kept and not described.exists() else described
    if path is None:
        if options.column:
            raise ValueError("--column names a column of the roster, so give --roster too.")
        return None, {}
    if not path.is_file():
        raise ValueError(f"The roster {path} does not exist, or is not a file. Give --roster.")
    data = path.read_bytes()
    roster = Roster(path, data, authors, record.column)
    folder.recognise(roster)
    record.roster = path.name
    if setting.assignment and not record.column:
        record.column = _assignments_column(roster, setting.assignment)
    return GradeColumn(roster, record.column), {f"roster/{path.name}": data}


def _assignments_column(roster: Roster, assignment: Assignment) -> str:
    """Return the column's name. An export's only column may be another assignment's."""
    if roster.platform is Layout.MOODLE:  # A grading worksheet is for one assignment.
        return ""
    names = [name for name in (assignment.title, assignment.name) if columns_called(roster, name)]
    return names[0] if names else assignment.title if is_export(roster) else ""
