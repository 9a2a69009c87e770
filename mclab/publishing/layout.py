"""Laying a course out for students: its lessons, exercises and shown solutions, and nothing else.

The work folder, the zip, the live notebooks and the book are all made from this one folder, so
what is not in it reaches none of them.
"""

from __future__ import annotations

import importlib.util
import os
import posixpath
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from urllib.parse import quote

from mclab.course.description import (
    DESCRIPTION_NAME,
    OWN_LESSONS,
    OWN_PROBLEMS,
    Course,
    full_name,
    notebooks_dir,
    own_sets,
    students_description,
)
from mclab.grading.data_files import matched_in, named_in, side_files

from . import lessons, links
from .lessons import Node
from .site_folder import is_in_a_site
from .withholding import without_models

#: What a course's folder holds of seeds, solutions and grades.
PRIVATE = (DESCRIPTION_NAME, OWN_PROBLEMS, "released", "graded")
#: The paragraph that ends a lesson by pointing to the next.
NEXT = re.compile(r"(?m)^\*\*Next:\*\*.*(?:\n.+)*")
#: A relative path that leaves its folder, in quotes or in a link.
PATH_UPWARDS = re.compile(r"""(?<=["'(])\.\./[^"'()\n]+""")


def lay_out(course: Course, folder: Path) -> list[str]:
    """Write what students get into the empty `folder`, and return notes for the lecturer."""
    notes: list[str]
    if course.laid_out:
        files, notes = files_in(course.folder), []
    else:
        files, notes = _gather(course)
    write_files(files, folder)
    return notes


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    """Write `files`, given by their places in `folder`."""
    for place, content in files.items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        (folder / place).write_bytes(content)


def is_private(path: Path, course: Course) -> bool:
    """Return whether `path` is for the lecturer's eyes only, whatever links to it."""
    rosters = [course.term.roster, *(each.rules.roster for each in course.assignments.values())]
    names = [*PRIVATE, *filter(None, rosters)]
    return any(path.resolve().is_relative_to((course.folder / name).resolve()) for name in names)


def files_in(folder: Path, without: str = "") -> dict[str, bytes]:
    """Return the files in `folder` by their places, except hidden ones and those in `without`."""
    places = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    return {
        place.as_posix(): (folder / place).read_bytes()
        for place in places
        if place.parts[0] != without
        and not any(part.startswith((".", "__pycache__")) for part in place.parts)
    }


def _gather(course: Course) -> tuple[dict[str, bytes], list[str]]:
    files = {DESCRIPTION_NAME: students_description(course).encode()}
    for name in course.practice:
        files |= _set_files(course, name)
    notebooks = {f"{name}.ipynb": lessons.read(path) for name, path in course.lessons.items()} | {
        place: lessons.parse(files[place], Path(place))
        for place in links.notebooks_of(course)
        if "/" in place
    }

    notes = _missing_prerequisites(course, notebooks) + _answers_on_show(course)
    data, notes_on_data = _data_files(course, notebooks)
    files = {place: path.read_bytes() for place, path in data.items()} | files
    for place, notebook in notebooks.items():
        if "/" not in place:
            _point_to_next(place, notebooks)
        new_address = partial(_new_address, posixpath.dirname(place), notebooks)
        lessons.change_markdown(notebook, partial(links.relink, new_address=new_address))
        files[place] = lessons.to_bytes(notebook)
    return files, notes + notes_on_data


def _set_files(course: Course, name: str) -> dict[str, bytes]:
    """Return the files of one exercise set by their places, with its solutions if shown."""
    shown = name in course.solutions
    if name not in own_sets(course.folder):
        places = [
            f"{each}/{name}.ipynb" for each in (links.SET_FOLDERS if shown else ["exercises"])
        ]
        return {place: (notebooks_dir() / place).read_bytes() for place in places}
    for assignment in course.assignments.values():
        if assignment.private and name in _sets_picked(course, assignment.name):
            raise ValueError(
                f"{name} is in practice, which gives students its checks, and also in the private "
                f"assignment {assignment.name}. Take it out of one of them in {DESCRIPTION_NAME}."
            )
    if importlib.util.find_spec("nbgrader") is None:
        raise ValueError(f"Your own set {name} needs nbgrader. Install mclab's teach extra.")
    from mclab.grading.release import practice_files

    files = practice_files(course.folder / OWN_PROBLEMS, name, solution=shown)
    return {
        place: data if shown or not place.endswith("_checks.py") else without_models(data)
        for place, data in files.items()
    }


def _sets_picked(course: Course, assignment: str) -> list[str]:
    """Return the practice sets from which an assignment takes problems."""
    picks = course.assignments[assignment].picks
    return sorted(set(filter(None, (full_name(pick.source, course.practice) for pick in picks))))


def _answers_on_show(course: Course) -> list[str]:
    return [
        f"The assignment {assignment} takes problems from {name}, whose solutions are shown."
        for assignment in course.assignments
        for name in _sets_picked(course, assignment)
        if name in course.solutions
    ]


def _missing_prerequisites(course: Course, notebooks: dict[str, Node]) -> list[str]:
    order, notes = list(course.lessons), []
    for index, name in enumerate(order):
        needed = lessons.prerequisites(notebooks[f"{name}.ipynb"])
        if absent := [each for each in needed if each not in order]:
            notes.append(f"{name} builds on {' and '.join(absent)}, which the course leaves out.")
        if later := [each for each in needed if each in order[index + 1 :]]:
            notes.append(f"{name} builds on {' and '.join(later)}, which the course puts after it.")
    return notes


def _data_files(course: Course, notebooks: dict[str, Node]) -> tuple[dict[str, Path], list[str]]:
    """Return the pictures, data and modules that the lessons use from their own folders."""
    found: dict[str, Path] = {}
    notes = []
    for name, path in course.lessons.items():
        cells = notebooks[f"{name}.ipynb"].cells
        text = "\n".join(cell.source for cell in cells)
        beside = _files_beside(path.parent, course)
        used = named_in(text, beside)
        used |= matched_in("\n".join(c.source for c in cells if c.cell_type == "code"), beside)
        for module in [file for file in used if file.endswith(".py")]:
            used |= named_in((path.parent / module).read_text("utf-8", "replace"), beside)
        for file in sorted(used):
            if found.setdefault(file, path.parent / file) != path.parent / file:
                raise ValueError(
                    f"Lessons use both {found[file]} and {path.parent / file}. Rename one."
                )
        notes += [
            f"{name} uses {file}, which students do not get. Move it into the lesson's folder."
            for file in sorted(set(PATH_UPWARDS.findall(text)))
            if not file.endswith(".ipynb")
            and os.path.isfile(path.parent / file)
            and not is_private(path.parent / file, course)
        ]
    if found:
        notes.append(f"Students get these files with the lessons: {', '.join(found)}.")
    own = course.folder / OWN_LESSONS
    unused = [file for file in _files_beside(own, course) if own / file not in found.values()]
    unused += [path.name for path in own.glob("*.ipynb") if path not in course.lessons.values()]
    if unused:
        listed = ", ".join(sorted(unused))
        notes.append(
            f"Left out of {OWN_LESSONS}/, as not listed and not used by a lesson: {listed}."
        )
    return found, notes


def _files_beside(folder: Path, course: Course) -> list[str]:
    return [
        file
        for file in side_files(folder, [], [course.folder / name for name in PRIVATE])
        if not is_private(folder / file, course) and not is_in_a_site(folder / file, folder)
    ]


def _point_to_next(place: str, notebooks: dict[str, Node]) -> None:
    """Make a lesson's "Next:" name the lesson that follows it in this course."""
    order = [each for each in notebooks if "/" not in each]
    following = order[order.index(place) + 1 :][:1]

    def replace(paragraph: re.Match[str]) -> str:
        named = [links.notebook_meant(address) for address in links.addresses(paragraph[0])]
        if not any(named) or set(following) & set(named):
            return paragraph[0]
        if not following:
            return ""
        return f"**Next:** [{lessons.title(notebooks[following[0]])}]({quote(following[0])})."

    lessons.change_markdown(notebooks[place], partial(NEXT.sub, replace))


def _new_address(home: str, notebooks: dict[str, Node], address: str) -> str | None:
    place = links.notebook_meant(address, home)
    if place is None:
        return address
    if place not in notebooks:
        return None
    _, sign, anchor = address.partition("#")
    return quote(posixpath.relpath(place, home or ".")) + sign + anchor
