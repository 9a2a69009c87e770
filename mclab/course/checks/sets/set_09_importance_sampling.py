"""Checks for the exercises of lesson 09."""

import math

from numpy.random import Generator
from scipy import special

from mclab.course.checks import Estimator, ExerciseSet, Formula, Mistake

exercises = ExerciseSet("09_importance_sampling", version=1)

_NO_WEIGHTS = "That is the probability under the proposal. Multiply each term by its weight p/q."


def _normal_mass(a: float, b: float, mean: float = 0.0) -> float:
    return float(special.ndtr(mean - a) - special.ndtr(mean - b))


def _interval(rng: Generator, index: int, low: float, high: float) -> tuple[float, float]:
    """Return the homework's own interval first, then others that start between low and high."""
    if index == 0:
        return 3.0, 4.0
    a = round(rng.uniform(low, high), 2)
    return a, round(a + rng.uniform(0.4, 0.8), 2)


@exercises.problem(points=1)
def interval_plain(rng: Generator, index: int) -> Estimator:
    """Estimate P(a ≤ Z ≤ b) by plain sampling: homework D2, first part."""
    a, b = _interval(rng, index, 0.7, 1.4)
    theta = _normal_mass(a, b)
    return Estimator(
        {"a": a, "b": b},
        value=theta,
        variance=theta * (1 - theta),
        stderr=True,
        # The homework's event needs 8,000 draws for ten hits.
        n=500 if index else 8000,
        runs=120 if index else 30,
        mistakes=[
            Mistake("That is P(Z ≥ a). The draw must be below b too.", value=special.ndtr(-a)),
            Mistake("Every draw counts as a hit. Join the two conditions with `&`.", value=1.0),
            Mistake("You count both tails. Only the interval from a to b counts.", value=2 * theta),
        ],
    )


@exercises.problem(points=2)
def interval_importance(rng: Generator, index: int) -> Estimator:
    """Estimate P(a ≤ Z ≤ b) with a shifted normal proposal: homework D2, second part."""
    a, b = _interval(rng, index, 1.8, 2.4)
    mean, theta = (a + b) / 2, _normal_mass(a, b)
    hit_rate = _normal_mass(a, b, mean)
    # Completing the square: p²/q and q²/p are normal densities too, times exp(mean²).
    second_moment = math.exp(mean**2) * _normal_mass(a, b, -mean)
    return Estimator(
        {"a": a, "b": b},
        value=theta,
        variance=second_moment - theta**2,
        stderr=True,
        mistakes=[
            Mistake(_NO_WEIGHTS, value=hit_rate),
            Mistake(
                "The weights look inverted: the target's density goes on top.",
                value=math.exp(mean**2) * _normal_mass(a, b, 2 * mean),
            ),
            Mistake(
                "You average over the hits only. A draw that misses is a term too, equal to zero.",
                value=theta / hit_rate,
            ),
            Mistake(
                "You weight draws from the target. Draw from the proposal.", value=second_moment
            ),
            Mistake(
                "The mean is right, but this is the variance of plain sampling. Draw from the "
                "normal that is centred on the interval.",
                variance=theta * (1 - theta),
            ),
            Mistake(
                "Right mean, but θ(1 − θ) is the variance of an indicator. Take the standard "
                "deviation of the weighted terms.",
                reported_variance=theta * (1 - theta),
            ),
        ],
    )


def _step(rng: Generator, index: int) -> dict[str, float]:
    """Return example B3 first, then other steps."""
    if index == 0:
        return {"width": 0.01, "tall": 100, "height": 2}
    return {
        "width": round(rng.uniform(0.03, 0.08), 3),
        "tall": int(rng.integers(30, 60)),
        "height": int(rng.integers(4, 9)),
    }


def _step_moments(width: float, tall: float, height: float) -> tuple[float, float, float]:
    """Return θ, the area of the proposal's shape, and the second moment of a term."""
    area = width * height + 1 - width
    return width * tall + 1 - width, area, area * (width * tall**2 / height + 1 - width)


@exercises.problem(points=2)
def step_mse(rng: Generator, index: int) -> Formula:
    """Derive the mean squared error of the two-step proposal: example B3."""
    step, n = _step(rng, index), int(rng.integers(20, 500))
    theta, area, second_moment = _step_moments(**step)
    variance = second_moment - theta**2
    plain = _step_moments(step["width"], step["tall"], 1)[2] - theta**2
    return Formula(
        {**step, "n": n},
        value=variance / n,
        mistakes=[
            Mistake(
                "That uses the second moment, as lecture B does. A variance subtracts θ².",
                value=second_moment / n,
            ),
            Mistake("That is the variance of one term. The estimate averages n.", value=variance),
            Mistake("That is the root of the mean squared error.", value=math.sqrt(variance / n)),
            Mistake("That is the MSE of plain sampling. It ignores `height`.", value=plain / n),
            Mistake(
                "Your proposal does not have area 1. Divide its two levels by their area.",
                value=(second_moment / area - theta**2) / n,
            ),
        ],
    )


@exercises.problem(points=2)
def step_estimate(rng: Generator, index: int) -> Estimator:
    """Integrate the step with the two-step proposal: example B3."""
    step = _step(rng, index)
    theta, area, second_moment = _step_moments(**step)
    width, tall, height = step.values()
    return Estimator(
        step,
        value=theta,
        variance=second_moment - theta**2,
        n=600,
        mistakes=[
            Mistake(
                "That is the mean of f under the proposal. Divide each value of f by q.",
                value=(width * height * tall + 1 - width) / area,
            ),
            Mistake(
                "You divide by a shape whose area is not 1. Normalise it to get q.",
                value=theta / area,
            ),
            Mistake(
                "You divide by q, but your draws are uniform. Send them through the inverse CDF.",
                value=area * (width * tall / height + 1 - width),
            ),
            Mistake(
                "The weights look inverted: divide by q, do not multiply.",
                value=(width * height**2 * tall + 1 - width) / area**2,
            ),
            Mistake(
                "The mean is right, but this is the variance of plain sampling. Draw from q.",
                variance=_step_moments(width, tall, 1)[2] - theta**2,
            ),
        ],
    )


@exercises.problem(points=3)
def long_wait(rng: Generator, index: int) -> Estimator:
    """Estimate the chance that a sum of exponential waits is very long."""
    d = (2, 3, 5)[index]
    limit = round(20 + 2 * d + rng.uniform(0, 4), 1)
    theta, mean = float(special.gammaincc(d, limit)), limit / d
    rate = 2 - 1 / mean  # p²/q is a multiple of the exponential density with this rate
    return Estimator(
        {"d": d, "limit": limit},
        value=theta,
        variance=(mean / rate) ** d * special.gammaincc(d, rate * limit) - theta**2,
        n=1000,
        runs=50,
        mistakes=[
            Mistake(
                "No draw reaches the limit. Draw each wait with mean limit/d: NumPy's "
                "`exponential` takes the mean, not the rate.",
                value=0.0,
            ),
            Mistake(_NO_WEIGHTS, value=special.gammaincc(d, d)),
            Mistake(
                "The proposal's density has lost its constant: an exponential with mean m has "
                "the density exp(−x/m)/m.",
                value=theta / mean**d,
            ),
            Mistake(
                "The density's constant appears once, but each of the d waits brings its own.",
                value=theta / mean ** (d - 1),
            ),
        ],
    )
