"""Working out whose file is whose, from the names that Canvas, Moodle and people give them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

MOODLE = re.compile(r"(?P<name>.+?)_(?P<id>\d+)_assignsubmission_")
CANVAS = re.compile(r"(?P<name>.+?)_(?:(?:LATE|late)_)?(?P<id>\d+)_\d+_")
EXTENSIONS = re.compile(r"(\.(ipynb|zip|json|txt|pdf|html|py|docx))+$", re.IGNORECASE)
COPY_SUFFIX = re.compile(r"( ?\(\d+\)|[ -]+copy ?\d*)+$", re.IGNORECASE)

Parts = tuple[str, ...]


@dataclass(frozen=True, order=True)
class Student:
    """A name, with the platform's number if it gave one. `label` is unique in the batch."""

    label: str
    name: str
    id: str = ""


def identify(
    paths: Mapping[Parts, bool], exercises: Sequence[str], batch_name: str
) -> dict[Parts, Student]:
    """Return the owner of each path. `paths` says which of them are notebooks."""
    notebooks = [parts for parts, is_notebook in paths.items() if is_notebook]
    wrapper: Parts = ()
    while _has_wrapper([parts[len(wrapper) :] for parts in notebooks], exercises, batch_name):
        wrapper = notebooks[0][: len(wrapper) + 1]
    owners = {}
    for path in paths:
        parts = path[len(wrapper) :] if path[:-1][: len(wrapper)] == wrapper else path
        name, number = _owner(parts, exercises)
        name = name or EXTENSIONS.sub("", parts[0]) or parts[0]
        owners[path] = Student(name, name, number)
    namesakes = Counter(student.name for student in set(owners.values()))
    return {
        path: replace(student, label=f"{student.name} ({student.id})")
        if namesakes[student.name] > 1 and student.id
        else student
        for path, student in owners.items()
    }


def _owner(parts: Parts, exercises: Sequence[str]) -> tuple[str, str]:
    """Return a name, which is empty if the path holds none, and a number."""
    for part in parts:
        if match := MOODLE.match(part):
            return match["name"], match["id"]
    name = parts[0]
    if len(parts) > 1 and not _is_zip(name):
        return name, ""
    for exercise in sorted(exercises, key=len, reverse=True):
        name = re.sub(rf"(?<![^\W_]){re.escape(exercise)}(?![^\W_])", "", name, flags=re.IGNORECASE)
    if match := CANVAS.match(name):
        return match["name"], match["id"]
    return COPY_SUFFIX.sub("", EXTENSIONS.sub("", name)).strip(" _-."), ""


def _has_wrapper(paths: Sequence[Parts], exercises: Sequence[str], batch_name: str) -> bool:
    """Return whether everything is in one folder that stands for the class, not for a student."""
    if len({parts[0] for parts in paths}) != 1 or any(len(parts) == 1 for parts in paths):
        return False
    top = paths[0][0]
    if MOODLE.match(top) or (_is_zip(top) and CANVAS.match(top)):
        return False
    inside = {_owner(parts[1:], exercises) for parts in paths} - {("", "")}
    named_like_batch = top.casefold() in {batch_name.casefold(), "submissions"}
    return len(inside) > 1 or any(named_like_batch or number for _, number in inside)


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")
