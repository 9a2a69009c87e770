"""Checks for the exercises of lesson 01."""

import numpy as np
from numpy.random import Generator

from mclab.course.checks import Estimator, ExerciseSet, Formula, Mistake, Named

exercises = ExerciseSet("01_averages_that_converge", version=1)


def _highest_roll_moments(dice: int, sides: int) -> tuple[float, float]:
    faces = np.arange(1, sides + 1)
    chances = (faces / sides) ** dice - ((faces - 1) / sides) ** dice
    mean = float(faces @ chances)
    return mean, float((faces - mean) ** 2 @ chances)


@exercises.problem(points=2)
def mean_highest_roll(rng: Generator, index: int) -> Estimator:
    """Estimate the expected highest of several dice."""
    dice, sides = 2 + index, int(rng.integers(4, 13))
    mean, variance = _highest_roll_moments(dice, sides)
    return Estimator(
        {"dice": dice, "sides": sides},
        value=mean,
        variance=variance,
        mistakes=[
            Mistake(
                "Your dice never show their top face: `rng.integers(low, high)` leaves out `high`.",
                value=_highest_roll_moments(dice, sides - 1)[0],
            ),
            Mistake("You are off by 1. The faces start at 1, not at 0.", value=mean - 1),
            Mistake(
                "That is the mean of a single die. Roll each die separately, and take the highest "
                "in each throw before you average.",
                value=(sides + 1) / 2,
            ),
            Mistake(
                "You take the highest over all n throws, which is always the top face. Take it "
                "over the dice of one throw: look at the `axis` argument.",
                value=sides,
            ),
        ],
    )


@exercises.problem(points=2)
def meeting_probability(rng: Generator, index: int) -> Estimator:
    """Estimate the chance that two friends who arrive at random meet."""
    window = 30 * (2 + index)
    wait = round(window * rng.uniform(0.08, 0.22), 1)
    miss = (1 - wait / window) ** 2
    return Estimator(
        {"wait": wait, "window": window},
        value=1 - miss,
        variance=miss * (1 - miss),
        mistakes=[
            Mistake("That is the chance that they miss each other.", value=miss),
            Mistake(
                "Either friend may come first, so compare the absolute difference of the two "
                "times with `wait`.",
                value=1 - miss / 2,
            ),
            Mistake(
                "You count only the days on which one particular friend comes first.",
                value=(1 - miss) / 2,
            ),
            Mistake(
                "They meet every time. Draw two separate arrival times, each between 0 and "
                "`window` rather than between 0 and 1.",
                value=1.0,
            ),
            Mistake("That is a percentage. Return a probability.", value=100 * (1 - miss)),
        ],
    )


@exercises.problem(points=1)
def running_mean(rng: Generator, index: int) -> Formula:
    """Compute the average of the first k values, for every k."""
    values = rng.integers(1, 20, size=4 + 2 * index).astype(float)
    totals, counts = values.cumsum(), np.arange(1, values.size + 1)
    return Formula(
        {"values": values},
        value=totals / counts,
        mistakes=[
            Mistake("Those are the running totals. Divide each by its count.", value=totals),
            Mistake(
                "Only the last entry is right. Divide each total by the number of values so far, "
                "not by the length of the whole array.",
                value=totals / values.size,
            ),
        ],
    )


@exercises.problem(points=2)
def expected_squared_mean(rng: Generator, index: int) -> Formula:
    """Derive the expectation of the square of a sample mean."""
    theta, sigma = rng.uniform(1.2, 3, size=2).round(2)
    n = int(rng.integers(3, 30))
    return Formula(
        {"theta": theta, "sigma": sigma, "n": n},
        value=theta**2 + sigma**2 / n,
        mistakes=[
            Mistake(
                "That is the square of the expectation. The expectation of a square is larger, "
                "by a variance.",
                value=theta**2,
            ),
            Mistake(
                "That is E[X²] for one draw. An average of n draws has a smaller variance.",
                value=theta**2 + sigma**2,
            ),
            Mistake(
                "`sigma` is a standard deviation, and you need a variance.",
                value=theta**2 + sigma / n,
            ),
            Mistake(
                "That is the bias alone. Return the whole expectation.",
                value=sigma**2 / n,
            ),
            Mistake(
                "Dividing by n scales the variance by 1/n², but the sum has n terms.",
                value=theta**2 + sigma**2 / n**2,
            ),
        ],
    )


@exercises.problem(points=3)
def unbiased_square(rng: Generator, index: int) -> Estimator:
    """Estimate θ² without bias from a few draws."""
    n = 2 + 2 * index
    low, high = -round(rng.uniform(0.8, 1.2), 2), round(rng.uniform(1.8, 2.2), 2)
    theta, variance = (low + high) / 2, (high - low) ** 2 / 12
    one_product = 2 * theta**2 * variance + variance**2

    def draw(size: int, rng: Generator) -> object:
        return rng.uniform(low, high, size)

    return Estimator(
        {"draw": Named(draw, f"uniform on ({low}, {high})")},
        value=theta**2,
        # Averaging n/2 products of pairs is the least efficient way to use every draw.
        max_variance=2 * one_product,
        n=n,
        runs=2500,
        mistakes=[
            Mistake(
                "This is still the square of one average, which is too high by σ²/n. "
                "When is the expectation of a product the product of the expectations?",
                value=theta**2 + variance / n,
            ),
            Mistake("That estimates E[X²], not the square of E[X].", value=theta**2 + variance),
            Mistake(
                "Nearly: `np.var` divides by n, so it is itself biased. Use `ddof=1`.",
                value=theta**2 + variance / n**2,
            ),
            Mistake(
                "That is unbiased, but it wastes all except two of the draws. Use all n.",
                variance=n * one_product,
            ),
        ],
    )
