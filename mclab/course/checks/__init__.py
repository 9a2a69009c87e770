"""Checks that tell a learner whether an answer is right, and why not.

A notebook needs only `checker`. The other names are for writing checks: see
``docs/writing-exercises.md``, and ``docs/checks.md`` for the statistics.
"""

from .case import Integrand, Mistake, Named
from .catalogue import checker, load_set, set_names
from .deterministic import Custom, Design, Formula
from .estimator import Estimator
from .exercise_set import ExerciseSet, Verdict
from .sampler import Sampler

__all__ = [
    "Custom",
    "Design",
    "Estimator",
    "ExerciseSet",
    "Formula",
    "Integrand",
    "Mistake",
    "Named",
    "Sampler",
    "Verdict",
    "checker",
    "load_set",
    "set_names",
]
