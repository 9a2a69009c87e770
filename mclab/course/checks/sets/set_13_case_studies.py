"""Checks for the exercises of lesson 13."""

import numpy as np
from numpy.random import Generator
from scipy import special

from mclab.core.arguments import Array
from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake

exercises = ExerciseSet("13_case_studies", version=1)


@exercises.problem(points=1)
def break_even(rng: Generator, index: int) -> Formula:
    """Find the length of a plain run beyond which a better method repays its set-up."""
    gain, slowdown = int(rng.integers(12, 30)), round(rng.uniform(1.5, 3), 1)
    setup = 10 * int(rng.integers(2, 30))
    return Formula(
        {"gain": gain, "slowdown": slowdown, "setup": setup},
        value=setup / (1 - slowdown / gain),
        mistakes=[
            Mistake(
                "You have left out the slowdown: each new evaluation takes longer.",
                value=setup / (1 - 1 / gain),
            ),
            Mistake(
                "The gain is a ratio of variances, so it divides N directly, with no square root.",
                value=setup / (1 - slowdown / np.sqrt(gain)),
            ),
            Mistake(
                "That is the new method's sampling time. Return the time of the plain run.",
                value=setup / (gain / slowdown - 1),
            ),
        ],
    )


@exercises.problem(points=2)
def log_evidence(rng: Generator, index: int) -> Formula:
    """Average terms that are known only by their logarithms, and give the log's error."""
    level = (-1200, -3000, 900)[index] + int(rng.integers(50))
    offsets = rng.normal(0, 1, 5 + index).round(2)
    terms, count = np.exp(offsets), offsets.size
    value, stderr = level + np.log(terms.mean()), terms.std(ddof=1) / np.sqrt(count)
    relative = stderr / terms.mean()
    return Formula(
        {"log_terms": level + offsets},
        value=(value, relative),
        rtol=0,
        atol=1e-6,
        mistakes=[
            Mistake(
                "Add back the constant that you subtracted from the logarithms.",
                value=(value - level - offsets.max(), relative),
            ),
            Mistake(
                "That is the logarithm of the sum. You need that of the mean.",
                value=(value + np.log(count), relative),
            ),
            Mistake(
                "The mean of the logarithms is not the logarithm of the mean.",
                value=(level + offsets.mean(), offsets.std(ddof=1) / np.sqrt(count)),
            ),
            Mistake(
                "The value is right. The error of a logarithm is a relative error: divide by the "
                "mean of the terms.",
                value=(value, stderr / terms.max()),
            ),
            Mistake(
                "Nearly: use `ddof=1` in the standard deviation.",
                value=(value, relative * np.sqrt(1 - 1 / count)),
            ),
        ],
    )


@exercises.problem(points=2)
def design_point(rng: Generator, index: int) -> Formula:
    """Find the likeliest loads at which a weighted sum of them reaches a limit."""
    size = 2 + index
    effects, means = rng.uniform(1.2, 3, size).round(1), rng.integers(5, 20, size).astype(float)
    sds = rng.permutation(size) + rng.uniform(1.2, 1.8, size).round(1)
    limit = round(effects @ means + 4.5 * np.linalg.norm(effects * sds))
    gap, direction = limit - effects @ means, effects * sds**2
    return Formula(
        {"effects": effects, "means": means, "sds": sds, "limit": limit},
        value=means + gap * direction / (effects @ direction),
        rtol=1e-4,
        mistakes=[
            Mistake(
                "That is the point in standard units. Turn it back into loads.",
                value=gap * direction / sds / (effects @ direction),
            ),
            Mistake(
                "That is the nearest point in the loads' own units, which is not the likeliest. "
                "Standardise first, so that distance measures improbability.",
                value=means + gap * effects / (effects @ effects),
            ),
            Mistake(
                "The mean loads already use up part of the limit. Subtract their effect.",
                value=means + limit * direction / (effects @ direction),
            ),
        ],
    )


@exercises.problem(points=3)
def overheat_or_starve(rng: Generator, index: int) -> Estimator:
    """Estimate the chance of a failure that can happen in two ways."""
    hot = round(rng.uniform(6, 6.4), 2)
    dry = round(hot + (-1) ** index * rng.uniform(0.12, 0.18), 2)
    chances = special.ndtr([-hot, -dry])
    theta = float(chances.sum() - chances.prod())
    one_way = "You find only one of the two ways to fail. Send draws to both design points."
    return Estimator(
        {"hot": hot, "dry": dry},
        value=theta,
        max_variance=12 * theta**2,
        n=1000,
        runs=80,
        mistakes=[
            Mistake(
                "Your draws miss the likeliest failures. There are two design points, and at "
                "each of them only one variable is extreme.",
                value=0.0,
            ),
            Mistake("That is the share of draws that fail. Weight each by p/q.", value=0.5),
            Mistake(
                "You are too low by half. Divide each draw by the density of the whole mixture, "
                "in which each component has a factor of 1/2.",
                value=theta / 2,
            ),
            *(Mistake(one_way, value=chance) for chance in chances),
        ],
    )


@exercises.problem(points=3)
def long_shot(rng: Generator, index: int) -> Estimator:
    """Price an option that seldom pays, by combining two methods."""
    threshold, volatility = round(rng.uniform(2.1, 2.4), 2), rng.uniform(0.15, 0.3)
    strike = 100 * np.exp(volatility * threshold)

    def payoff(z: Array) -> Array:
        paid: Array = np.maximum(100 * np.exp(volatility * np.asarray(z)) - strike, 0)
        return paid

    def tail(rate: float) -> float:
        """Return the mean of exp(rate·Z), counting only Z above the threshold."""
        return float(np.exp(rate**2 / 2) * special.ndtr(rate - threshold))

    def variance(shift: float) -> float:
        square = 100**2 * tail(2 * volatility - shift) + strike**2 * tail(-shift)
        square -= 200 * strike * tail(volatility - shift)
        return float(np.exp(shift**2 / 2) * square - theta**2)

    theta = 100 * tail(volatility) - strike * tail(0)
    shift_alone = (
        "The mean is right, and the variance is about what a shift alone gives. Now spread the "
        "draws evenly as well."
    )
    return Estimator(
        {"payoff": Integrand(payoff, "an option's payoff"), "threshold": threshold},
        value=theta,
        max_variance=0.2 * theta**2,
        n=512,
        mistakes=[
            *(Mistake(shift_alone, variance=variance(threshold + step)) for step in (0, 0.6)),
            Mistake(
                "That is the variance of plain sampling: hardly any draw pays. Move the draws "
                "first.",
                variance=variance(0),
            ),
        ],
    )
