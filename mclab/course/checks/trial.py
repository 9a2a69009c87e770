"""An estimator's runs on each instance of a problem, and the words for what they show."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .answer import Answer
from .case import Case
from .faults import Aspect, Target
from .findings import SeenEstimates
from .runs import Runs

#: No more runs are added once they would take a check past this many steps: a few seconds' work.
MAX_STEPS = 4_000_000


@dataclass(frozen=True)
class Trial:
    """The runs of `answer`, with one item for each instance in every sequence.

    ``start(answer, case, index)`` begins fresh runs, perhaps on a changed case.
    """

    answer: Answer
    cases: Sequence[Case]
    targets: Sequence[Target]
    runs: Sequence[Runs]
    start: Callable[[Answer, Any, int], Runs]
    steps_a_run: float

    def can_afford(self, runs: int) -> bool:
        """Return whether the answer is quick enough for this many more runs."""
        return self.answer.stopwatch.steps + runs * self.steps_a_run < MAX_STEPS

    def call(self, index: int) -> str:
        """Return the call on one instance, as a learner would write it."""
        return f"{self.answer.name}({', '.join(self.cases[index].describe())})"

    def true_variance(self, index: int) -> float:
        """Return ``n * Var(estimate)``: exact if the method is fixed, and otherwise measured."""
        target = self.targets[index]
        return target.variance if target.variance_is == "exact" else self.runs[index].variance

    def seen(self, index: int, aspect: Aspect | None = None) -> SeenEstimates:
        """Return what a picture of one instance shows, where `aspect` is at fault."""
        target, runs = self.targets[index], self.runs[index]
        return SeenEstimates(
            runs.estimates,
            target.value,
            np.sqrt(target.variance / runs.n),
            target.variance_is == "limit",
            np.sqrt(runs.reported_variance / runs.n) if aspect == "error bar" else None,
        )

    def evidence(self, aspect: Aspect, index: int) -> str:
        """Say what was measured on one instance, and what it should have been."""
        target, runs, call = self.targets[index], self.runs[index], self.call(index)
        if aspect == "mean":
            gap = abs(runs.mean - target.value) / max(abs(target.value), abs(runs.mean))
            digits = int(np.clip(np.nan_to_num(2 - np.log10(gap)), 5, 12))  # enough to show it
            error = f" ± {runs.error_of_mean():.1g}" * (runs.variance > runs.rounding)
            return (
                f"{call} averaged {runs.mean:.{digits}g}{error} over {len(runs)} runs; the exact "
                f"value is {target.value:.{digits}g}."
            )
        if aspect == "error bar":
            return (
                f"{call} reports a standard error of about "
                f"{np.sqrt(runs.reported_variance / runs.n):.3g}, but its estimates have a "
                f"standard deviation of {np.sqrt(self.true_variance(index) / runs.n):.3g}."
            )
        return (
            f"For {call}, n × the variance of the estimate is about {runs.variance:.3g}; it should "
            f"be {'about' if target.variance_is == 'exact' else 'at most'} {target.variance:.3g}."
        )
