"""Version 1 of the checks for lesson 05."""

from dataclasses import replace
from functools import partial

from numpy.random import Generator

from mclab.course.checks import Sampler, load_set
from mclab.course.checks.exercise_set import Build

exercises = load_set("05_inverse_transform").earlier(1, without=["plot_fit", "mean_payout"])


def _with_any_generator_method(build: Build, rng: Generator, index: int) -> Sampler:
    case = build(rng, index)
    assert isinstance(case, Sampler)
    return replace(case, rules=())


# This version's statement says that the checks look only at the results.
for name in ("lifetimes", "table_draws"):
    problem = exercises.problems[name]
    build = partial(_with_any_generator_method, problem.build)
    exercises.problems[name] = replace(problem, build=build)
