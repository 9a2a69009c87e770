"""Finding a notebook's checks, among the course's own or in a file beside the notebook."""

from __future__ import annotations

import importlib
import importlib.util
import pkgutil
import sys
from dataclasses import replace
from os import PathLike
from pathlib import Path

from .exercise_set import ExerciseSet

#: The course's own sets. They are content, which this machinery finds by name and never imports.
SETS = Path(__file__).parents[2] / "sets"
#: Checks that are kept so that notebooks handed out by earlier releases still work.
RETIRED = SETS / "retired"
#: The set whose problems differ from student to student. It is for assignments only.
FAMILIES = "families"


def set_names() -> list[str]:
    """Return the names of the course's exercise sets, in order.

    Examples
    --------
    >>> set_names()[0]
    '01_averages_that_converge'
    """
    modules = (module.name for module in pkgutil.iter_modules([str(SETS)]))
    return sorted(name.removeprefix("set_") for name in modules if name.startswith("set_"))


def load_set(
    name: str, version: int | None = None, folder: str | PathLike[str] | None = None
) -> ExerciseSet:
    """Return the checks for the notebook `name`.

    Parameters
    ----------
    name : str
        The notebook's name, without ``.ipynb``.
    version : int, optional
        The version wanted. The default is the current one.
    folder : path, optional
        Where to look for ``NAME_checks.py`` if `name` is not one of the course's sets.

    Examples
    --------
    >>> load_set("01_averages_that_converge", version=1).version
    1
    """
    own_file = Path(folder or ".", f"{name}_checks.py")
    retired_file = RETIRED / f"v{version}" / f"{name}_checks.py"
    if retired_file.is_file():
        return load_file(retired_file)
    if name in set_names():
        exercises: ExerciseSet = importlib.import_module(f"mclab.sets.set_{name}").exercises
    elif name == FAMILIES and not (folder is not None and own_file.is_file()):
        exercises = importlib.import_module(f"mclab.sets.{name}").exercises
    elif folder is not None and own_file.is_file():
        exercises = load_file(own_file)
    else:
        raise ValueError(
            f"There are no checks for {name!r}. If this is your instructor's own exercise, "
            f"put {own_file.name} in the same folder as the notebook."
        )
    if version not in (None, exercises.version):
        raise ValueError(
            f"This notebook is version {version} of {name}, but the checks here are version "
            f"{exercises.version}. Update whichever is older."
        )
    return exercises


def as_released(name: str, version: int, /, **points: float) -> ExerciseSet:
    """Return today's checks of the problems that an earlier `version` had, with its `points`."""
    current, released = load_set(name).problems, ExerciseSet(name, version)
    released.problems = {each: replace(current[each], points=points[each]) for each in points}
    return released


def load_file(path: Path) -> ExerciseSet:
    """Run ``NAME_checks.py`` and return the `exercises` that it defines."""
    name = path.stem.removesuffix("_checks")
    spec = importlib.util.spec_from_file_location(f"_mclab_checks_{name}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    exercises = getattr(module, "exercises", None)
    if not isinstance(exercises, ExerciseSet) or exercises.name != name:
        raise ValueError(f'{path.name} must define `exercises = ExerciseSet("{name}")`.')
    return exercises
