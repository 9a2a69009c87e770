"""What several of the course's sets share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate

from mclab.core.estimate import Estimate
from mclab.course.checks import Estimator, Mistake
from mclab.course.checks.faults import Z_LIMIT
from mclab.course.checks.laws import Cdf
from mclab.course.checks.observation import Observation
from mclab.course.checks.rules import Rule
from mclab.course.checks.slips import Slip

#: Many short runs measure a variance better than a few long ones, at the same cost.
estimator = partial(Estimator, n=200, runs=300)

#: Standard normal points have a mean near 0, and those of a useful proposal one near 2 or beyond.
LEAST_SHIFT = 1.0

ANY_WARNING = "a result carries a warning of another kind. Act on `.warnings` itself"
NO_WEIGHTS = "That is the mean under the proposal. Weight each term by p/q."
INVERTED = "The weights look inverted: the target's density goes on top."


def quad(f: Callable[[Any], Any], a: float, b: float, *breaks: float) -> float:
    """Return the integral of `f`, accurately enough to judge a stratified estimate."""
    return float(
        integrate.quad(f, a, b, epsabs=0, epsrel=1e-11, limit=200, points=breaks or None)[0]
    )


def tabulated_cdf(grid: Any, heights: Any) -> Cdf:
    """Return the distribution function of the density that is proportional to `heights`."""
    areas = integrate.cumulative_trapezoid(heights, grid, initial=0)
    return lambda x: np.interp(x, grid, areas / areas[-1])


def values(hint: str, *wrong: Any) -> list[Mistake]:
    """Return mistakes that share a hint, one for each of the `wrong` values."""
    return [Mistake(hint, value=value) for value in wrong]


def average(slip: Slip, terms: Any) -> Any:
    """Return the mean of `terms`, with the slips that any average invites."""
    count = np.size(terms)
    return slip(
        lambda: np.mean(terms),
        (lambda: np.median(terms), "That is the median of the terms. The estimate is their mean."),
        (lambda: np.sum(terms) / (count - 1), "You divide the total by one less than its count."),
        (lambda: np.sum(terms[1:]) / count, "Your total has one term fewer than you divide it by."),
    )()


def weighted_mean(slip: Slip, heights: Any, weights: Any) -> Any:
    """Return the importance sampling estimate, with the slips that its average invites."""
    total = np.sum(heights * weights)
    return total / slip(
        np.size(weights),
        (
            np.count_nonzero(heights) or 1,
            "You average over the hits only. A draw that misses is a term too, equal to zero.",
        ),
        (
            np.sum(weights),
            "You divide by the sum of the weights, which adds bias and noise. Both densities are "
            "known, so divide by n.",
        ),
    )


def unweighted(name: str) -> Rule:
    """Recognise a plain mean of `name` at normal points that were moved, however that was done."""

    def symptom(seen: Observation) -> str | None:
        if not seen.calls.get(name) or not isinstance(seen.reply.result, float):
            return None
        points, heights = seen.calls[name][-1]
        is_moved = abs(np.mean(points)) > LEAST_SHIFT
        is_plain_mean = np.isclose(seen.reply.result, np.mean(heights), rtol=1e-9, atol=0)
        return NO_WEIGHTS if is_moved and is_plain_mean else None

    return symptom


def runs_of_size(count: int | None, n: int | None = None) -> Rule:
    """Require `count` runs of mclab, each of `n` evaluations. The default is the call's own n."""

    def rule(seen: Observation) -> str | None:
        if count is not None and len(seen.estimates) != count:
            return f"Your function made {len(seen.estimates)} runs of mclab. Make {count}."
        wanted = n or seen.n
        for est in seen.estimates:
            if est.n != wanted:
                return f"mclab used {est.n:,} evaluations where `n` is {wanted:,}. Pass it `n=n`."
        return None

    return rule


def is_near(est: Estimate, value: float, variance: float, reach: float = 0.0) -> bool:
    """Return whether `est` could be an average of terms with this mean and variance.

    `reach` bounds the size of a term that may be rare. The limit is then Bernstein's.
    """
    allowed = Z_LIMIT * np.sqrt(variance / est.n) + Z_LIMIT**2 / 3 * reach / est.n
    return bool(abs(est.value - value) <= allowed)


def is_result(returned: Any, est: Estimate) -> bool:
    """Return whether `returned` is the estimate `est` itself."""
    return isinstance(returned, Estimate) and returned.value == est.value
