"""Version 1 of the checks for lesson 05."""

from dataclasses import replace
from functools import partial

from numpy.random import Generator

from mclab.course.checks import Sampler
from mclab.course.checks.catalogue import as_released
from mclab.course.checks.exercise_set import Build

exercises = as_released(
    "05_inverse_transform",
    1,
    lifetimes=2,
    triangle_ppf=2,
    table_draws=2,
    between_ppf=2,
    last_failure_ppf=3,
)


def _with_any_generator_method(build: Build, rng: Generator, index: int) -> Sampler:
    case = build(rng, index)
    assert isinstance(case, Sampler)
    return replace(case, rules=())


# This version's statement says that the checks look only at the results.
for name in ("lifetimes", "table_draws"):
    problem = exercises.problems[name]
    build = partial(_with_any_generator_method, problem.build)
    exercises.problems[name] = replace(problem, build=build)
