"""The record of each hand-out of an assignment, by which it is graded whatever is edited later.

``released/NAME.vN.json`` in the course's folder holds version N. A version is what students see:
points, checks, hidden tests and rubrics can still be corrected once it is out.
"""

from __future__ import annotations

import copy
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import nbformat

from mclab.course.assignment import Assignment
from mclab.course.checks import set_names
from mclab.course.checks.versions import draw_version
from mclab.course.description import DESCRIPTION_NAME, Course
from mclab.course.entries import DescriptionError
from mclab.course.saving import write_whole

from .assembling import Assembler, with_points
from .authoring import MODEL_ANSWER
from .masters import Master, Masters, running_in
from .picking import ProblemBank
from .recipes import load_checks
from .sections import pick_text
from .settings import assignment_of
from .text import digest

RELEASED = "released"
RELEASE_FORMAT = 1


@dataclass(frozen=True)
class Release:
    """One version of an assignment.

    Attributes
    ----------
    salt : str
        What the students' versions are drawn with. It does not reveal the course's seed.
    parts : list of dict
        Each problem's origin and points, as `Assembler.parts` gives them.
    texts : dict
        The lecturer's own checks, by the name of their set.
    notebook : dict
        The solution notebook.
    files : list of str
        The hashes of the files that were written, which a later hand-out may replace.
    """

    name: str
    version: int
    private: bool
    salt: str
    parts: list[dict[str, Any]]
    texts: dict[str, str]
    notebook: dict[str, Any]
    files: list[str] = field(default_factory=list)

    def path(self, course: Course) -> Path:
        """Return where the record is kept."""
        return course.folder / RELEASED / f"{self.name}.v{self.version}.json"

    def save(self, course: Course) -> None:
        """Write the record."""
        stored = {"format": RELEASE_FORMAT} | asdict(self)
        write_whole(self.path(course), json.dumps(stored, indent=1, ensure_ascii=False).encode())


def releases_of(course: Course, name: str) -> dict[int, Release]:
    """Return the recorded versions of an assignment, oldest first."""
    found = {}
    for path in (course.folder / RELEASED).glob(f"{name}.v*.json"):
        try:
            stored = json.loads(path.read_bytes())
            if stored.pop("format") > RELEASE_FORMAT:
                raise DescriptionError(f"A later mclab wrote {path}. Update yours.")
            found[stored["version"]] = Release(**stored)
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, AttributeError):
            raise ValueError(f"{path} is damaged. Put back your last copy of it.") from None
    return dict(sorted(found.items()))


class AssignmentMaster(Master):
    """One version of an assignment, as one student has it."""

    def __init__(self, release: Release, bank: ProblemBank) -> None:
        assert bank.course is not None
        self.release, self.bank, self.folder = release, bank, bank.course.folder
        self.student = "trial"
        self.others: Mapping[str, Sequence[Mapping[str, Any]]] = {}
        own = bank.masters
        files = {file: own.source / file for file in own.side_files} if own.source else {}
        notebook = nbformat.from_dict(release.notebook)
        path, files = release.path(bank.course), files if release.texts else {}
        # Only here: the lecturer's checks run once, and other threads share the current folder.
        with running_in((own.source or self.folder) / "_checks.py"):
            exercises = load_checks(self.recipe)
        super().__init__(exercises, notebook, path, None, files, release.private)

    def for_student(
        self, student: str, others: Mapping[str, Sequence[Mapping[str, Any]]] | None = None
    ) -> AssignmentMaster:
        """Return this as `student` has it, or with checks that search the `others`' versions."""
        master = copy.copy(self)
        master.student, master.others = student, others or {}
        master.exercises = load_checks(master.recipe)
        return master

    @property
    def coded(self) -> list[dict[str, Any]]:
        """The parts that are auto-graded."""
        return [part for part in self.release.parts if part["name"]]

    def values_of(self, student: str) -> dict[str, dict[str, Any]]:
        """Return a student's version of each problem that has versions."""
        return {
            part["name"]: draw_version(part["choices"], self.release.salt, part["name"], student)
            for part in self.coded
            if "choices" in part
        }

    @property
    def values(self) -> dict[str, dict[str, Any]]:
        """The values of the student's versions."""
        return self.values_of(self.student)

    @cached_property
    def texts(self) -> dict[str, str]:
        """The lecturer's own checks."""
        return self.release.texts

    @property
    def recipe(self) -> dict[str, Any]:
        """The plain data from which `load_checks` makes this student's checks."""
        parts = [{k: v for k, v in part.items() if k != "choices"} for part in self.coded]
        recipe = {"name": self.release.name, "version": self.release.version, "texts": self.texts}
        return recipe | {"parts": parts, "values": self.values, "others": self.others}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what the lecturer can correct: points, checks, data and hidden tests."""
        parts = json.dumps([(part["problem"], part["points"]) for part in self.release.parts])
        return digest(super().fingerprint, parts, *self.texts.values())[:16]

    def unseen_text(self) -> str:
        """Return all that the lecturer has written, since other problems may be for an exam."""
        own = self.bank.masters
        return "\n".join([super().unseen_text(), *(own.get(n).unseen_text() for n in own.own)])


def find_assignment(course: Course, name: str) -> Assignment:
    """Return the assignment `name`, or say which there are."""
    path = course.folder / DESCRIPTION_NAME
    if name in set_names():
        raise DescriptionError(f"{path}, assignments.{name}: one of mclab's sets has this name.")
    return assignment_of(course, name)


def draft(assembler: Assembler, version: int, private: bool) -> Release:
    """Return an assignment as ``course.toml`` and the sets describe it today."""
    course, name = assembler.bank.course, assembler.assignment.name
    assert course is not None
    parts, salt = json.loads(json.dumps(assembler.parts())), ""
    if any("choices" in part for part in parts):
        if not course.seed:
            raise DescriptionError(
                f"{course.folder / DESCRIPTION_NAME}, seed: {name} has a version for each student, "
                'drawn from a secret of yours. Add a line such as seed = "a few random words" '
                "above the first [heading]."
            )
        salt = digest("versions", course.seed, name)[:16]
    texts = {k: v for each in assembler.points for k, v in each.outline.master.texts.items()}
    return Release(name, version, private, salt, parts, texts, assembler.notebook(version, private))


def look_alike(first: AssignmentMaster, second: AssignmentMaster) -> bool:
    """Return whether two hand-outs have the same text, from the same versions of their sets."""

    def seen(master: AssignmentMaster) -> object:
        parts = [(part["version"], part.get("choices")) for part in master.release.parts]
        return [cell.source for cell in master.blank.cells], parts, master.release.salt

    return seen(first) == seen(second)


class ReleasedMasters(Masters):
    """Every version of the assignment `name`, with today's points and checks."""

    def __init__(self, course: Course, name: str, notify: Callable[[str], None]) -> None:
        super().__init__()
        self.course, self.notify = course, notify
        self.assembler = Assembler(ProblemBank(course), find_assignment(course, name))
        self.releases = releases_of(course, name)
        if not self.releases:
            raise ValueError(
                f"{course.folder / RELEASED} has no record of {name}. Copy that folder from where "
                "the assignment was released. If nothing has been edited since, this makes it "
                f"again: mclab release FOLDER --assignment {name}"
            )
        others = [each for each in course.assignments if each != name and releases_of(course, each)]
        self.source, self.own, self.names = course.folder, [name], [name, *others, *self.names]
        self.get(name)

    def _load(self, name: str, version: int | None) -> Master:
        if name not in self.course.assignments:
            return super()._load(name, version)
        releases = self.releases if name in self.own else releases_of(self.course, name)
        if version is None:
            return self.get(name, max(releases))
        if version not in releases:
            raise ValueError(
                f"This is version {version} of {name}, of which {RELEASED}/ has no record. "
                "Copy that folder from where it was released."
            )
        if name not in self.own:
            return AssignmentMaster(releases[version], self.assembler.bank)
        master = self._corrected(releases[version])
        # The same for every version, so that it changes only when something is corrected.
        today = draft(self.assembler, 0, False)
        master.fingerprint = AssignmentMaster(today, self.assembler.bank).fingerprint
        return master

    def _corrected(self, release: Release) -> AssignmentMaster:
        """Return a recorded version with whatever of today's can apply to it."""
        bank = self.assembler.bank
        today = draft(self.assembler, release.version, release.private)
        current = AssignmentMaster(today, bank)
        if look_alike(current, AssignmentMaster(release, bank)):
            return current
        points = {(part["set"], part["problem"]): part["points"] for part in today.parts}
        keys = [(part["set"], part["problem"]) for part in release.parts]
        parts = [
            part | {"points": points.get(key, part["points"])}
            for key, part in zip(keys, release.parts, strict=True)
        ]
        notebook = copy.deepcopy(release.notebook)
        answers = (c for c in notebook["cells"] if c["source"].lstrip().startswith(MODEL_ANSWER))
        for cell, part in zip(answers, (part for part in parts if not part["name"]), strict=True):
            cell["source"] = with_points(cell["source"], part["points"])
        texts = {name: self._checks_for(release, name) for name in release.texts}
        note = (
            f"{release.name} has changed since version {release.version} was handed out. Those "
            "notebooks are graded on the problems that they hold, with today's points"
        )
        if dropped := [pick_text(*key) for key in keys if key not in points]:
            note += (
                f". That includes {', '.join(dropped)}: to leave one out, list it with points = 0"
            )
        self.notify(f"{note}.")
        return AssignmentMaster(replace(release, parts=parts, notebook=notebook, texts=texts), bank)

    def _checks_for(self, release: Release, name: str) -> str:
        """Return today's checks of a lecturer's set, unless they are no longer of this version."""
        own = self.assembler.bank.masters
        if name in own.own:
            master = own.get(name)
            if all(
                part["version"] == master.exercises.version
                and part["problem"] in master.exercises.problems
                and part.get("choices", {}).keys()
                == getattr(master.families.get(part["problem"]), "choices", {}).keys()
                for part in release.parts
                if part["set"] == name and part["name"]
            ):
                return master.texts[name]
        return release.texts[name]
