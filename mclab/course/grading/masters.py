"""The instructor's side of each exercise: its solution notebook and its checks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import nbformat

from ..checks import ExerciseSet, load_set, set_names
from ..checks.catalogue import RETIRED
from ..workspace import notebooks_dir
from .authoring import Node, annotate, student_version


@dataclass
class Master:
    """One version of one exercise. `checks_file` is None for a current set of the course."""

    exercises: ExerciseSet
    solution: Node
    checks_file: Path | None

    @cached_property
    def blank(self) -> Node:
        """The notebook as it is handed out."""
        return student_version(self.solution)


class Masters:
    """The course's exercises, and those in an instructor's `source` folder."""

    def __init__(self, source: Path | None = None) -> None:
        self.source = source.resolve() if source else None
        self.own = _own_names(source) if source else []
        self.names = [*set_names(), *self.own]
        self._loaded: dict[tuple[str, int | None], Master] = {}
        for name in self.own:
            self.get(name)  # A fault in these should stop the command before it does anything.

    def resolve(self, wanted: Sequence[str]) -> list[str]:
        """Return the full names for names or numbers typed on the command line."""
        names = []
        for word in wanted:
            word = word.removesuffix(".ipynb")
            found = [name for name in self.names if name == word] or [
                name for name in self.names if name.startswith(f"{word.zfill(2)}_")
            ]
            if len(found) != 1:
                raise ValueError(
                    f"{word!r} does not name one exercise. Choose from: {', '.join(self.names)}."
                )
            names.append(found[0])
        return list(dict.fromkeys(names))

    def get(self, name: str, version: int | None = None) -> Master:
        """Return an exercise from `names`, in its current version unless another is given."""
        if (name, version) not in self._loaded:
            self._loaded[name, version] = self._load(name, version)
        return self._loaded[name, version]

    def _load(self, name: str, version: int | None) -> Master:
        folder = self.source if name in self.own else RETIRED / f"v{version}"
        assert folder is not None
        checks_file = folder / f"{name}_checks.py"
        is_current = not checks_file.is_file()
        path = (notebooks_dir() / "solutions" if is_current else folder) / f"{name}.ipynb"
        exercises = load_set(name, version, self.source)
        solution = annotate(
            nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4), exercises
        )
        return Master(exercises, solution, None if is_current else checks_file)


def _own_names(source: Path) -> list[str]:
    names = sorted(path.stem.removesuffix("_checks") for path in source.glob("*_checks.py"))
    if not names:
        raise ValueError(f"{source} holds no exercise: each needs NAME.ipynb and NAME_checks.py.")
    for name in names:
        if name in set_names():
            raise ValueError(f"The course already has an exercise named {name}. Rename yours.")
        if not (source / f"{name}.ipynb").is_file():
            raise ValueError(f"{source} has {name}_checks.py but no solution {name}.ipynb.")
    return names
