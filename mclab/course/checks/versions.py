"""Problems whose statement differs from student to student."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .case import Case

#: For each quantity, its possible values, each with the text that a statement shows for it.
Choices = Mapping[str, list[tuple[Any, str]]]
#: A quantity's place in a statement.
PLACEHOLDER = re.compile(r"<<(\w+)>>")


class ProblemFamily:
    """A check whose instances depend on a student's version, which is drawn from `choices`."""

    def __init__(self, build: Callable[..., Case], choices: Choices) -> None:
        self.build, self.choices, self.__name__ = build, choices, build.__name__

    def __call__(self, rng: np.random.Generator, index: int) -> Case:
        """Return an instance of the version that has the first value of every quantity."""
        return self.build(rng, index, **{name: each[0][0] for name, each in self.choices.items()})


def versions(**choices: Iterable[Any] | Mapping[Any, str]) -> Callable[..., ProblemFamily]:
    """Give each student a version of a problem: one value of each of the `choices`.

    The check receives the values as keyword arguments. In the statement, ``<<name>>`` stands
    for a value, and the solution's code may use the name as a variable.

    Parameters
    ----------
    **choices : iterable or mapping
        The numbers or words from which each quantity is drawn, all equally likely. A mapping
        also gives the text that the statement shows for each, which may hold ``<<name>>`` too.

    Examples
    --------
    >>> from mclab.course.checks import ExerciseSet, Formula
    >>> exercises = ExerciseSet("powers")
    >>> @exercises.problem(points=1)
    ... @versions(k=range(2, 50))
    ... def power_mean(rng, index, k):
    ...     b = rng.uniform(1.5, 2)
    ...     return Formula({"b": b}, value=b**k / (k + 1))
    >>> exercises.problems["power_mean"].build.choices["k"][0]
    (2, '2')
    """
    listed = {name: _with_texts(name, values) for name, values in choices.items()}
    return lambda build: ProblemFamily(build, listed)


def _with_texts(name: str, values: Iterable[Any] | Mapping[Any, str]) -> list[tuple[Any, str]]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"versions() needs a list of values for {name}, as in {name}=[2, 3, 4].")
    pairs = []
    for given in values:
        value = given.item() if isinstance(given, np.generic) else given
        if not isinstance(value, int | float | str):
            raise ValueError(f"The values of {name} must be numbers or words, not {value!r}.")
        if isinstance(value, float):  # Graded as it is shown: 0.3, not 0.30000000000000004.
            value = float(f"{value:.10g}")
        shown = str(value).removesuffix(".0")
        pairs.append((value, values[given] if isinstance(values, Mapping) else shown))
    if not pairs:
        raise ValueError(f"versions() has no value for {name}.")
    return pairs


def plain_id(student: object) -> str:
    """Return a student's ID without its case, spaces and punctuation, which people vary."""
    return "".join(re.findall(r"[^\W_]", unicodedata.normalize("NFKC", str(student)).casefold()))


def draw_version(choices: Choices, salt: str, problem: str, student: object) -> dict[str, Any]:
    """Return a student's value of each quantity. A hash gives the same draw on any machine."""

    def draw(name: str) -> Any:
        hashed = hashlib.sha256(f"{salt}/{problem}/{name}/{plain_id(student)}".encode()).digest()
        return choices[name][int.from_bytes(hashed, "big") % len(choices[name])][0]

    return {name: draw(name) for name in choices}


def fill_in(statement: str, choices: Choices, values: Mapping[str, Any]) -> str:
    """Return a statement with a version's values in place."""
    texts = {name: dict(choices[name])[value] for name, value in values.items()}
    for _ in range(2):  # The text of a value may hold another quantity.
        statement = PLACEHOLDER.sub(lambda found: texts.get(found[1], found[0]), statement)
    return statement
