"""Checking a function that returns a Monte Carlo estimate, with or without its error bar."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .answer import Answer, as_numbers, require_finite
from .budget import audit_evaluations
from .case import ALPHA, Case, Mistake, WrongAnswer, diagnose
from .randomness import IGNORES_RNG, draws_from_generator, require_reproducible

#: Standard errors by which an average may miss. ALPHA needs 4.9; the rest allows for skewness.
Z_LIMIT = 6.0
#: Relative allowance on a variance, for O(1/n) effects such as a fitted coefficient.
VARIANCE_SLACK = 0.05
#: Relative allowance on a reported variance: ``ddof=0`` on 16 replicates is 6 % low.
REPORTED_SLACK = 0.12
#: Heavy tails widen the variance limits, but no further than this kurtosis does.
MAX_KURTOSIS = 9.0


@dataclass(frozen=True)
class Estimator(Case):
    """An instance on which ``answer(*args, n, rng)`` must estimate `value`.

    Parameters
    ----------
    args : mapping
        The leading arguments by name, in order.
    value : float
        The exact answer, θ.
    variance : float, optional
        ``n * Var(estimate)`` when the problem fixes the method. The spread must match it.
    max_variance : float, optional
        The most that ``n * Var(estimate)`` may be, when the learner chooses the method. Give
        this or `variance`.
    stderr : bool
        Whether the function returns ``(estimate, stderr)``. The error bar must then be honest.
    n, runs : int
        The function is called `runs` times with this `n`.
    bias : float
        The largest bias that a right answer may have at this `n`.
    mistakes : sequence of Mistake
        Typical wrong answers.

    Examples
    --------
    >>> Estimator({"b": 2.0}, value=1.0, variance=1 / 3).describe()
    ['b=2', 'n=500', 'rng']
    """

    _: KW_ONLY
    value: float
    variance: float | None = None
    max_variance: float | None = None
    stderr: bool = False
    n: int = 500
    runs: int = 120
    bias: float = 0.0

    def __post_init__(self) -> None:
        if (self.variance is None) == (self.max_variance is None):
            raise ValueError("An Estimator needs either variance or max_variance.")
        if not (np.isfinite(self.value) and 0 <= self.allowed_variance < np.inf):
            raise ValueError("An Estimator needs a finite value and a finite variance ≥ 0.")
        if self.runs < 30:
            raise ValueError("An Estimator needs at least 30 runs to measure its spread.")

    @property
    def allowed_variance(self) -> float:
        """Whichever of `variance` and `max_variance` was given."""
        return float(self.variance or self.max_variance or 0.0)

    def describe(self) -> list[str]:
        """Return the arguments as text, with `n` and `rng`."""
        return [*super().describe(), f"n={self.n}", "rng"]

    @classmethod
    def judge(cls, answer: Answer, cases: Sequence[Self]) -> None:
        """Test the randomness, cost, mean, spread and error bar, in that order."""
        for index, case in enumerate(cases):
            require_reproducible(partial(_run, answer, case), partial(answer.stream, index))
        _require_sampling(answer, cases)
        audited = [audit_evaluations(answer, case, i, case.n) for i, case in enumerate(cases)]
        trials = [_Trial.run(answer, case, index) for index, case in enumerate(cases)]
        _require_use_of_n(answer, trials)
        _require_mean(trials)
        for trial, watched in zip(trials, audited, strict=True):
            # A perfect method has no spread, but only a watched integrand can vouch for it.
            if trial.case.allowed_variance and not watched and np.ptp(trial.estimates) == 0:
                raise WrongAnswer("Every seed gave the same result, so it is not a sample mean.")
        _require_spread(trials)
        if cases[0].stderr:
            _require_honest_error_bar(trials)


def _run(
    answer: Answer, case: Estimator, rng: np.random.Generator, n: int | None = None
) -> NDArray[np.float64]:
    """Return ``[estimate]`` or ``[estimate, stderr]`` from one call."""
    result = answer.call(case, n or case.n, rng)
    if hasattr(result, "value") and hasattr(result, "stderr"):
        result = (result.value, result.stderr) if case.stderr else result.value
    call = answer.call_text(case)
    wanted = "two numbers, (estimate, stderr)" if case.stderr else "one number"
    numbers = as_numbers(result, call, wanted).ravel()
    if numbers.size != 1 + case.stderr:
        advice = " Did you forget to take the mean?" if numbers.size > 2 else ""
        raise WrongAnswer(f"{call} should return {wanted}, but returned {numbers.size}.{advice}")
    require_finite(numbers, call)
    return numbers


@dataclass(frozen=True)
class _Trial:
    """The results of all the runs on one case."""

    case: Estimator
    call: str
    estimates: NDArray[np.float64]
    stderrs: NDArray[np.float64]

    @classmethod
    def run(cls, answer: Answer, case: Estimator, index: int) -> _Trial:
        rows = np.array([_run(answer, case, answer.stream(index, r)) for r in range(case.runs)])
        return cls(case, answer.call_text(case), rows[:, 0], rows[:, -1])

    @property
    def variance(self) -> float:
        """The measured ``n * Var(estimate)``."""
        return float(self.case.n * self.estimates.var(ddof=1))

    @property
    def rounding(self) -> float:
        """A variance so small that it is floating-point noise."""
        return self.case.n * (1e-12 * (self.case.value or 1.0)) ** 2

    @property
    def degrees_of_freedom(self) -> float:
        """Of the chi-squared law with the same relative spread as the measured variance."""
        if not 0 < self.variance < np.inf:
            return self.case.runs - 1
        standardised = (self.estimates - self.estimates.mean()) / self.estimates.std()
        kurtosis = np.clip(np.mean(standardised**4), 3.0, MAX_KURTOSIS)
        return float(2 * (self.case.runs - 1) / (kurtosis - 1))

    def averages(self, value: float, variance: float) -> bool:
        """Return whether the mean is within sampling error of `value`."""
        error = np.sqrt((variance + self.rounding) / (self.case.n * self.case.runs))
        return bool(abs(self.estimates.mean() - value) <= Z_LIMIT * error + self.case.bias)

    def spreads_like(self, variance: float) -> bool:
        """Return whether the measured variance is within sampling error of `variance`."""
        low, high = _ratio_limits(self.degrees_of_freedom)
        return low * variance <= self.variance <= high * variance + self.rounding

    def reports(self, variance: float) -> bool:
        """Return whether the mean of ``n * stderr**2`` is within sampling error of `variance`."""
        reported = self.case.n * self.stderrs**2
        # The cap keeps wild error bars from widening their own tolerance.
        error = min(reported.std(ddof=1), 2 * variance) / np.sqrt(self.case.runs)
        margin = Z_LIMIT * error + REPORTED_SLACK * variance + self.rounding
        return bool(abs(reported.mean() - variance) <= margin)


def _ratio_limits(degrees_of_freedom: float) -> tuple[float, float]:
    """Return the range of a measured variance divided by the true one."""
    low, high = special.chdtri(degrees_of_freedom, [1 - ALPHA / 2, ALPHA / 2]) / degrees_of_freedom
    return float(low) * (1 - VARIANCE_SLACK), float(high) * (1 + VARIANCE_SLACK)


def _require_sampling(answer: Answer, cases: Sequence[Estimator]) -> None:
    """Reject an answer that leaves its generator untouched, and say what it did instead."""
    streams = [partial(answer.stream, index, 0) for index in range(len(cases))]
    runs = [partial(_run, answer, case) for case in cases]
    if all(draws_from_generator(run, stream()) for run, stream in zip(runs, streams, strict=True)):
        return
    results = np.array([run(stream())[0] for run, stream in zip(runs, streams, strict=True)])
    exact = np.array([case.value for case in cases])
    if np.ptp(results) == 0 and np.ptp(exact) > 0:
        raise WrongAnswer(
            "Your function returns the same constant whatever its arguments. The check tries "
            "several instances of the problem, so the estimate has to be computed from them."
        )
    if np.allclose(results, exact, rtol=1e-5, atol=0):
        raise WrongAnswer(
            "That is the exact value, from a formula or from quadrature. This problem asks for "
            "a Monte Carlo estimate: draw random points with `rng` and average."
        )
    raise WrongAnswer(IGNORES_RNG)


def _require_use_of_n(answer: Answer, trials: Sequence[_Trial]) -> None:
    trial = trials[0]
    if trial.variance > trial.rounding and all(
        _run(answer, trial.case, answer.stream(0, run), 2 * trial.case.n)[0] == trial.estimates[run]
        for run in range(20)
    ):
        raise WrongAnswer("The result does not depend on `n`. Let `n` set the size of the sample.")


def _require_mean(trials: Sequence[_Trial]) -> None:
    def fits(index: int, mistake: Mistake) -> bool:
        trial = trials[index]
        return mistake.value is not None and trial.averages(mistake.value, trial.variance)

    for index, trial in enumerate(trials):
        case = trial.case
        # The larger variance, so that a noisy but unbiased answer is told about its spread.
        if trial.averages(case.value, max(trial.variance, case.allowed_variance)):
            continue
        hint = diagnose([trial.case for trial in trials], index, fits) or _guess_at_mean(trials)
        raise WrongAnswer(
            f"{hint}\n{trial.call} averaged {trial.estimates.mean():.5g} over {case.runs} runs; "
            f"the exact value is {case.value:.5g}."
        )


def _guess_at_mean(trials: Sequence[_Trial]) -> str:
    if all(t.averages(t.case.value * t.case.n, t.variance) for t in trials):
        return "The result is n times too large: it is a sum, where a mean is needed."
    if all(t.averages(t.case.value / t.case.n, t.variance) for t in trials):
        return "The result is n times too small. Have you divided a mean by n again?"
    if all(t.averages(-t.case.value, t.variance) for t in trials):
        return "The size is right but the sign is wrong."
    return "The estimates centre on the wrong value, by more than chance can explain."


def _require_spread(trials: Sequence[_Trial]) -> None:
    ratios = np.array(
        [(t.variance + t.rounding) / (t.case.allowed_variance + t.rounding) for t in trials]
    )
    freedom = np.array([trial.degrees_of_freedom for trial in trials])
    # Only a fixed method has a lower limit.
    two_sided = np.array([bool(trial.case.variance) for trial in trials])
    low, high = np.transpose([_ratio_limits(df) for df in freedom])
    pooled_low, pooled_high = _ratio_limits(freedom.sum())
    pooled = np.average(ratios, weights=[trial.case.runs for trial in trials])

    if (ratios > high).any() or pooled > pooled_high:
        index = int(ratios.argmax())
        fallback = "The mean is right, but the estimates vary too much from run to run."
    elif (two_sided & (ratios < low)).any() or (two_sided.all() and pooled < pooled_low):
        index = int(np.where(two_sided, ratios, np.inf).argmin())
        fallback = (
            "The mean is right, but the estimates vary less than this method's can. "
            "Use the method that the problem describes, with exactly n evaluations."
        )
    else:
        return

    def fits(index: int, mistake: Mistake) -> bool:
        return mistake.variance is not None and trials[index].spreads_like(mistake.variance)

    trial = trials[index]
    hint = diagnose([trial.case for trial in trials], index, fits) or fallback
    wanted = "about" if two_sided[index] else "at most"
    raise WrongAnswer(
        f"{hint}\nFor {trial.call}, n × the variance of the estimate is about "
        f"{trial.variance:.3g}; it should be {wanted} {trial.case.allowed_variance:.3g}."
    )


def _require_honest_error_bar(trials: Sequence[_Trial]) -> None:
    def fits(index: int, mistake: Mistake) -> bool:
        variance = mistake.reported_variance
        return variance is not None and trials[index].reports(variance)

    for index, trial in enumerate(trials):
        case = trial.case
        if (trial.stderrs < 0).any():
            raise WrongAnswer(f"{trial.call} returned a negative standard error.")
        reported = float(case.n * np.mean(trial.stderrs**2))
        if case.variance is not None:
            truth, honest = case.variance, trial.reports(case.variance)
        else:
            low, high = _ratio_limits(trial.degrees_of_freedom)
            truth = trial.variance
            honest = (
                low * (1 - REPORTED_SLACK) * reported - trial.rounding
                <= truth
                <= high * (1 + REPORTED_SLACK) * reported + trial.rounding
            )
        if not honest:
            hint = diagnose([trial.case for trial in trials], index, fits)
            raise WrongAnswer(
                f"{hint or _guess_at_error_bar(trials)}\n{trial.call} reports a standard error of "
                f"about {np.sqrt(reported / case.n):.3g}, but its estimates have a standard "
                f"deviation of {np.sqrt(truth / case.n):.3g}."
            )


def _guess_at_error_bar(trials: Sequence[_Trial]) -> str:
    n = np.array([trial.case.n for trial in trials])
    variance = np.array([trial.case.variance or trial.variance for trial in trials])
    typical = np.array([np.sqrt(np.mean(trial.stderrs**2)) for trial in trials])
    guesses = {
        "is the standard deviation of one term. Divide it by √n": np.sqrt(variance),
        "is divided by n, where it should be divided by √n": np.sqrt(variance) / n,
        "is a variance. Take its square root": variance / n,
        "is the variance of one term. Divide by n, then take the square root": variance,
        "uses the variance of one term where its square root belongs": variance / np.sqrt(n),
        "is about twice too wide. Return one standard error, not a 95 % half-width": (
            1.96 * np.sqrt(variance / n)
        ),
    }
    misses = {words: np.abs(np.log(typical / guess)).max() for words, guess in guesses.items()}
    best = min(misses, key=lambda words: misses[words])
    if misses[best] < 0.2:
        return f"Right mean, but the error bar {best}."
    return "Right mean, but the error bar does not match the real spread of the estimates."
