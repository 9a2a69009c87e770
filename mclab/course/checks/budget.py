"""Watching where an estimator evaluates its integrand, and how often."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .answer import Answer
from .case import Case, Integrand, WrongAnswer


def audit_evaluations(answer: Answer, case: Case, case_index: int, n: int) -> bool:
    """Hold each `Integrand` of `case` to `n` random points. Return whether there is one."""
    integrands = {name: arg for name, arg in case.args.items() if isinstance(arg, Integrand)}
    for name, integrand in integrands.items():
        (first, count), (second, _) = (
            _observe(answer, case, name, integrand.value, n, answer.stream(case_index, run))
            for run in range(2)
        )
        if count == 0:
            raise WrongAnswer(f"Your function never calls `{name}`. It must work for any `{name}`.")
        # The margin allows for a few probe calls and for rounding n up to whole groups.
        if count > 1.1 * n + 32:
            raise WrongAnswer(
                f"With n={n} your function evaluated `{name}` at about {count} points. "
                "Methods are compared at equal cost: n counts every evaluation, so a pair "
                "costs two and pilot draws count too."
            )
        if np.array_equal(first, second):
            raise WrongAnswer(
                f"`{name}` is evaluated at the same points whatever the seed, as in quadrature. "
                "This problem asks for random sampling with `rng`."
            )
    return bool(integrands)


def _observe(
    answer: Answer, case: Case, name: str, f: Callable[..., Any], n: int, rng: np.random.Generator
) -> tuple[NDArray[np.float64], int]:
    """Return the coordinates passed to `f` in one run, in order, and the distinct points."""
    coordinates = [np.empty(0)]
    evaluations = 0

    @functools.wraps(f)
    def watched(*args: Any, **kwargs: Any) -> Any:
        nonlocal evaluations
        seen = [np.array(arg, dtype=float).ravel() for arg in (*args, *kwargs.values())]
        values = f(*args, **kwargs)
        coordinates.extend(seen)
        evaluations += np.size(values)
        return values

    answer.call(case, n, rng, replace={name: watched})
    everything = np.concatenate(coordinates)
    if everything.size == 0:
        return everything, 0
    # Counting distinct coordinates works for any layout of the points, and never overcounts.
    return everything, int(np.ceil(evaluations * np.unique(everything).size / everything.size))
