"""Making an exercise's checks from plain data, which can be sent to a kernel."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from mclab.course.checks import Estimator, ExerciseSet, Verdict, load_set
from mclab.course.checks.answer import Answer, AnswerRaised, WrongAnswer
from mclab.course.checks.case import first_broken
from mclab.course.checks.exercise_set import PRACTICE_SEED, GradedProblem
from mclab.course.checks.observation import observe
from mclab.course.handout import in_version


@cache
def checks_from_text(name: str, text: str) -> ExerciseSet:
    """Run the text of ``NAME_checks.py`` as if it lay in the current folder."""
    module = sys.modules[f"_mclab_checks_{name}"] = ModuleType(f"_mclab_checks_{name}")
    module.__file__ = str(Path(f"{name}_checks.py").resolve())
    exec(compile(text, module.__file__, "exec"), vars(module))
    exercises: ExerciseSet = module.exercises
    return exercises


@dataclass
class VersionSearch(ExerciseSet):
    """Checks that pass an answer if it fits one of the `others`, and give that one's position."""

    others: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)

    def judge(
        self, problem: str, function: Any, seed: int | str = PRACTICE_SEED, **options: Any
    ) -> Verdict:
        """Try the answer on each version in turn."""
        options["hints"] = False
        for position, values in enumerate(self.others[problem]):
            one = ExerciseSet(self.name)
            one.problems[problem] = in_version(self.problems[problem], values)
            if _breaks_a_rule(one.problems[problem], function):
                continue
            if one.judge(problem, function, seed, **options).status == "passed":
                return Verdict(problem, "passed", str(position))
        return Verdict(problem, "failed")


def _breaks_a_rule(problem: GradedProblem, function: Any) -> bool:
    """Return whether one call rules an estimator out, which spares the check's many runs."""
    case = problem.build(np.random.default_rng(0), 0)
    if not (isinstance(case, Estimator) and case.rules):
        return False
    answer = Answer(problem.name, function, entropy=0)
    try:
        with answer.listening():
            seen = observe(answer, case.arguments(case.n, answer.stream(0, 0)), case.n)
            return bool(first_broken(case.rules, seen))
    except (WrongAnswer, AnswerRaised):
        return True


def load_checks(recipe: Mapping[str, Any]) -> ExerciseSet:
    """Return the checks that a `Master.recipe` describes."""

    def load(name: str, version: int) -> ExerciseSet:
        text = recipe["texts"].get(name)
        return load_set(name, version) if text is None else checks_from_text(name, text)

    name, version = recipe["name"], recipe["version"]
    if "parts" not in recipe:
        return load(name, version)
    others = recipe.get("others")
    exercises = (
        VersionSearch(name, version, others=others) if others else ExerciseSet(name, version)
    )
    for part in recipe["parts"]:
        problem = load(part["set"], part["version"]).problems[part["problem"]]
        if not others and part["name"] in recipe["values"]:
            problem = in_version(problem, recipe["values"][part["name"]])
        exercises.problems[part["name"]] = replace(
            problem, name=part["name"], points=part["points"]
        )
    return exercises
