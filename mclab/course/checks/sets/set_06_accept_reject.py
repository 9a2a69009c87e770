"""Checks for the exercises of lesson 06."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import integrate, optimize, special

from mclab.course.checks import Custom, Estimator, ExerciseSet, Formula, Mistake, Named, Sampler

exercises = ExerciseSet("06_accept_reject", version=1)


def _tabulated_cdf(grid: Any, heights: Any) -> Callable[[Any], Any]:
    areas = integrate.cumulative_trapezoid(heights, grid, initial=0)
    return lambda x: np.interp(x, grid, areas / areas[-1])


def _gamma_cdf(k: float, rate: float) -> Callable[[Any], Any]:
    return lambda x: special.gammainc(k, rate * np.maximum(x, 0))


def _gamma_ratio(x: float, k: float, rate: float) -> float:
    return math.exp((k - 1) * math.log(x) - (1 - rate) * x) / rate


def _gamma_arguments(rng: Generator) -> tuple[float, float, float]:
    """Return k, a proposal's rate, and a valid M with a little to spare."""
    k, rate = round(rng.uniform(2.4, 2.9), 2), round(rng.uniform(0.35, 0.5), 2)
    return k, rate, round(1.1 * _gamma_ratio((k - 1) / (1 - rate), k, rate), 2)


@exercises.problem(points=2)
def box_draws(rng: Generator, index: int) -> Sampler:
    """Make exactly n draws from under a curve in a box."""
    a = round(rng.uniform(1, 2), 1)
    b, waves = round(a + rng.uniform(2.5, 3.5), 1), 2 + index
    top = round(rng.uniform(5, 6), 1)

    def shape(x: Any) -> Any:
        return 3 + 2 * np.sin(waves * x)

    grid = np.linspace(a, b, 4001)
    return Sampler(
        {"shape": Named(shape, f"3 + 2 sin({waves}x)"), "a": a, "b": b, "top": top},
        cdf=_tabulated_cdf(grid, shape(grid)),
        n=10_000,
        mistakes=[
            Mistake(
                "You keep the darts above the curve. Keep those under it.",
                cdf=_tabulated_cdf(grid, top - shape(grid)),
            ),
            Mistake(
                "The draws are uniform, so nothing is rejected. The darts' heights must run "
                "from 0 to `top`, not from 0 to 1.",
                cdf=_tabulated_cdf(grid, np.ones_like(grid)),
            ),
        ],
    )


@exercises.problem(points=2)
def smallest_bound(rng: Generator, index: int) -> Formula:
    """Derive the smallest M for a gamma shape under an exponential proposal."""
    k, rate = round(rng.uniform(3.3, 5), 2), round(rng.uniform(0.15, 0.4), 2)
    worst = (k - 1) / (1 - rate)
    bound = _gamma_ratio(worst, k, rate)
    return Formula(
        {"k": k, "rate": rate},
        value=bound,
        rtol=1e-4,
        mistakes=[
            Mistake("That is where the ratio peaks. Return its height there.", value=worst),
            Mistake("The proposal's density has a factor λ in front.", value=bound * rate),
            Mistake(
                "That is the ratio at the peak of the shape. The ratio itself peaks further out.",
                value=_gamma_ratio(k - 1, k, rate),
            ),
            Mistake(
                "That is the height of the shape. M must bound the shape divided by q.",
                value=((k - 1) / math.e) ** (k - 1),
            ),
            Mistake(
                "That bounds the normalised density. Bound the shape as it is given.",
                value=bound / math.gamma(k),
            ),
        ],
    )


@exercises.problem(points=2)
def gamma_draws(rng: Generator, index: int) -> Sampler:
    """Mend an accept-reject sampler for the gamma distribution."""
    k, rate, M = _gamma_arguments(rng)
    return Sampler(
        {"k": k, "rate": rate, "M": M},
        cdf=_gamma_cdf(k, 1),
        n=10_000,
        mistakes=[
            Mistake(
                "Both bugs are still there. Compare each line with the two steps of the algorithm.",
                cdf=_gamma_cdf(k, 1 + 1 / rate),
            ),
            Mistake(
                "The proposals are right, but the test treats the envelope as flat. How high is "
                "it at x?",
                cdf=_gamma_cdf(k, 1 + rate),
            ),
            Mistake(
                "The test is right, but the proposals do not come from q. Look up what the first "
                "argument of `rng.exponential` means.",
                cdf=_gamma_cdf(k, 1 + 1 / rate - rate),
            ),
        ],
    )


@exercises.problem(points=2)
def gamma_area(rng: Generator, index: int) -> Estimator:
    """Estimate a normalising constant, and its error, from the acceptance rate."""
    k, rate, M = _gamma_arguments(rng)
    area = math.gamma(k)
    variance = area * (M - area)
    return Estimator(
        {"k": k, "rate": rate, "M": M},
        value=area,
        variance=variance,
        stderr=True,
        mistakes=[
            Mistake("That is the acceptance rate, C/M. Solve for C.", value=area / M),
            Mistake("You divide the rate by M. The rate is C/M.", value=area / M**2),
            Mistake("That is M times the share rejected.", value=M - area),
            Mistake(
                "That is the error of the acceptance rate. Multiplying an estimate by M "
                "multiplies its error by M too.",
                reported_variance=variance / M**2,
            ),
            Mistake(
                "The rate is a mean over all n proposals, so divide by n, not by the number "
                "accepted.",
                reported_variance=variance * M / area,
            ),
        ],
    )


@exercises.problem(points=3)
def tail_envelope(rng: Generator, index: int) -> Custom:
    """Design the tightest exponential envelope for a normal tail."""
    a = round(rng.uniform(0.5, 1) + index, 2)

    def log_needed(rate: float) -> float:
        worst = max(a, rate)
        return rate * (worst - a) - worst**2 / 2 - math.log(rate)

    best = math.exp(optimize.minimize_scalar(log_needed, bounds=(a, a + 2)).fun)

    def test(design: Any) -> str | None:
        rate, M = map(float, design)
        if not (0 < rate < math.inf and 0 < M < math.inf):
            return "Return (rate, M), both positive and finite."
        shortfall = log_needed(rate) - math.log(M)
        if 1e-6 < shortfall < 0.002:
            return (
                f"Very nearly: the envelope is a hair too low at x = {max(a, rate):.4g}. A grid "
                "steps over the very top of shape/q, and rounding can lose it. Raise M a little."
            )
        if shortfall > 1e-6:
            return (
                f"The envelope does not cover the shape at x = {max(a, rate):.4g}. Maximise "
                "shape/q over x ≥ a, and leave the shape unnormalised."
            )
        if 1.01 * best >= M:
            return None
        if log_needed(rate) <= math.log(1.01 * best):
            return "That rate is good, but M is larger than it needs to be."
        return (
            f"The envelope covers the shape, but M is {M / best:.3g} times the smallest possible. "
            "Write M as a function of the rate, and minimise that."
        )

    return Custom({"a": a}, test=test)
