"""A notebook's problems, and the verdict on one answer."""

from __future__ import annotations

import hashlib
import io
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np

from .answer import Answer, AnswerRaised
from .case import Case, WrongAnswer

#: The seed of the instances that learners see. Grading uses the instructor's instead.
PRACTICE_SEED = "practice"
#: Keeps the chance of a false failure, summed over instances, under 1e-4.
MAX_INSTANCES = 8

Build = Callable[[np.random.Generator, int], Case]
BuildT = TypeVar("BuildT", bound=Build)


@dataclass(frozen=True)
class Verdict:
    """The outcome of one check. It prints as the learner sees it.

    Attributes
    ----------
    problem : str
        The name of the function that was checked.
    status : {"passed", "failed", "error", "unanswered"}
        "error" means that the function raised an exception.
    message : str
        The hint.
    exception : str
        The name of that exception, or an empty string.

    Examples
    --------
    >>> print(Verdict("area", "failed", "The sign is wrong."))
    ✗ area: not yet.
      The sign is wrong.
    """

    problem: str
    status: Literal["passed", "failed", "error", "unanswered"]
    message: str = ""
    exception: str = ""

    def __str__(self) -> str:
        headline = {
            "passed": "✓ {}: passed.",
            "failed": "✗ {}: not yet.",
            "error": "✗ {}: your code raised an error.",
            "unanswered": "○ {}: not answered yet.",
        }[self.status].format(self.problem)
        return "\n  ".join([headline, *self.message.splitlines()])


@dataclass(frozen=True)
class Problem:
    """One auto-graded function, and how to draw instances for it."""

    name: str
    points: int
    instances: int
    build: Build


@dataclass
class ExerciseSet:
    """The auto-graded problems of one notebook.

    Parameters
    ----------
    name : str
        The notebook's name, without ``.ipynb``.
    version : int
        Raised whenever a change would alter what a right answer is.

    Examples
    --------
    >>> from mclab.course.checks import Formula
    >>> exercises = ExerciseSet("coins")
    >>> @exercises.problem(points=1)
    ... def coin_variance(rng, index):
    ...     p = rng.uniform(0.1, 0.4)
    ...     return Formula({"p": p}, value=p * (1 - p))
    >>> print(exercises.judge("coin_variance", lambda p: p - p**2))
    ✓ coin_variance: passed.
    """

    name: str
    version: int = 1
    problems: dict[str, Problem] = field(default_factory=dict, init=False, repr=False)

    def problem(self, *, points: int, instances: int = 3) -> Callable[[BuildT], BuildT]:
        """Register ``build(rng, index)``, which is named after the learner's function.

        It is called for each `index` below `instances`, and returns an `Estimator`, `Sampler`,
        `Formula`, `Design` or `Custom` whose parameters are drawn from `rng`.
        """
        if points <= 0 or not 1 <= instances <= MAX_INSTANCES:
            raise ValueError(f"A problem needs points > 0 and 1 to {MAX_INSTANCES} instances.")

        def register(build: BuildT) -> BuildT:
            if build.__name__ in self.problems:
                raise ValueError(f"{self.name} already has a problem named {build.__name__}.")
            self.problems[build.__name__] = Problem(build.__name__, points, instances, build)
            return build

        return register

    def cases(self, problem: str, seed: int | str = PRACTICE_SEED) -> list[Case]:
        """Return the instances of `problem` that `seed` selects."""
        if problem not in self.problems:
            raise ValueError(
                f"{self.name} has no problem {problem!r}. It has: {', '.join(self.problems)}."
            )
        entry = self.problems[problem]
        rng = np.random.default_rng([self._entropy(problem, seed), 0])
        cases = [entry.build(rng, index) for index in range(entry.instances)]
        if not isinstance(cases[0], Case) or len({type(case) for case in cases}) > 1:
            raise TypeError(f"The check for {problem} must always return one kind of instance.")
        return cases

    def judge(self, problem: str, function: object, seed: int | str = PRACTICE_SEED) -> Verdict:
        """Return the verdict on `function`. It depends on nothing but `function` and `seed`."""
        cases = self.cases(problem, seed)
        if function is None:
            return Verdict(
                problem, "unanswered", f"Run the cell that defines `{problem}`, then this one."
            )
        if not callable(function):
            return Verdict(
                problem,
                "failed",
                f"`{problem}` should be a function. Has another cell used that name for a value?",
            )
        answer = Answer(problem, function, self._entropy(problem, seed))
        try:
            # The function runs hundreds of times, so its prints and warnings would be a flood.
            with (
                redirect_stdout(_Discard()),
                redirect_stderr(_Discard()),
                warnings.catch_warnings(action="ignore"),
                np.errstate(all="ignore"),
            ):
                type(cases[0]).judge(answer, cases)
        except WrongAnswer as wrong:
            return Verdict(problem, "failed", str(wrong))
        except AnswerRaised as raised:
            # By exact type: IPython's refusal of input() is a subclass.
            if type(raised.__cause__) is NotImplementedError:
                return Verdict(
                    problem,
                    "unanswered",
                    "When you are ready, replace `raise NotImplementedError()` with your code, "
                    "run that cell, then run this one.",
                )
            return Verdict(problem, "error", str(raised), type(raised.__cause__).__name__)
        return Verdict(problem, "passed")

    def _entropy(self, problem: str, seed: int | str) -> int:
        digest = hashlib.sha256(f"{seed}/{self.name}/{problem}".encode()).digest()
        return int.from_bytes(digest[:16], "big")


class _Discard(io.StringIO):
    def write(self, text: str) -> int:
        return len(text)
