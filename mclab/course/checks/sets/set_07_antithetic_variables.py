"""Checks for the exercises of lesson 07."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake

exercises = ExerciseSet("07_antithetic_variables", version=1)


@exercises.problem(points=2)
def antithetic_integral(rng: Generator, index: int) -> Estimator:
    """Estimate an integral over [a, b] from mirrored pairs."""
    a = round(rng.uniform(0.5, 1), 2)
    b = round(a + rng.uniform(1.6, 2.4), 2)
    rate = (0.5, -0.7, 0.9)[index]

    def mean(k: float, start: float) -> float:
        return float(np.exp(k * start) * special.exprel(k * (b - a)))

    theta = (b - a) * mean(rate, a)
    plain = (b - a) ** 2 * mean(2 * rate, a) - theta**2
    covariance = (b - a) ** 2 * np.exp(rate * (a + b)) - theta**2
    wrong_mirror = "Your partners fall outside [a, b]. The mirror must send a to b, and b to a."
    return Estimator(
        {"f": Integrand(lambda x: np.exp(rate * x), f"exp({rate}x)"), "a": a, "b": b},
        value=theta,
        variance=plain + covariance,
        mistakes=[
            Mistake("You are off by the factor b − a.", value=theta / (b - a)),
            Mistake("You add the two terms of a pair. Average them.", value=2 * theta),
            Mistake(wrong_mirror, value=(theta + (b - a) * mean(rate, 1 - b)) / 2),
            Mistake(wrong_mirror, value=(theta + (b - a) * mean(rate, 0)) / 2),
            Mistake(
                "That is the variance of plain sampling. Make each partner from the same random "
                "number as its point, not from a new draw.",
                variance=plain,
            ),
        ],
    )


@exercises.problem(points=3)
def paired_normal(rng: Generator, index: int) -> Estimator:
    """Estimate a normal expectation from mirrored pairs, with an honest error bar."""
    m, s = round(rng.uniform(0.5, 1), 2), round(rng.uniform(0.3, 0.45), 2)
    sign = (-1) ** index
    theta = np.exp(sign * m + s**2 / 2)
    plain = theta**2 * np.expm1(s**2)
    paired = plain + np.exp(2 * sign * m) - theta**2
    return Estimator(
        {
            "f": Integrand(lambda x: np.exp(sign * x), "exp(x)" if sign > 0 else "exp(−x)"),
            "m": m,
            "s": s,
        },
        value=theta,
        variance=paired,
        stderr=True,
        mistakes=[
            Mistake(
                "The partners have the wrong distribution: −x is centred on −m. Reflect x about "
                "the centre of its own distribution.",
                value=np.cosh(m) * np.exp(s**2 / 2),
            ),
            Mistake(
                "That is the variance of plain sampling. Make each partner from its own point.",
                variance=plain,
            ),
            Mistake(
                "Right mean, but the error bar ignores the pairing. Which quantities are "
                "independent of each other?",
                reported_variance=plain,
            ),
            Mistake(
                "The error bar is too small by √2. How many pair means are there?",
                reported_variance=paired / 2,
            ),
        ],
    )


@exercises.problem(points=2)
def event_gain(rng: Generator, index: int) -> Formula:
    """Derive the gain of pairing for the indicator of U < θ."""
    theta = round(rng.uniform(*((0.02, 0.15), (0.26, 0.45), (0.55, 0.9))[index]), 3)
    rarer = min(theta, 1 - theta)
    gain = (1 - rarer) / (1 - 2 * rarer)
    mistakes = [
        Mistake("That compares a pair with one evaluation. A pair costs two.", value=2 * gain),
        Mistake("That is upside down. The plain variance goes on top.", value=1 / gain),
        Mistake("That is the correlation ρ. Turn it into a gain.", value=1 / gain - 1),
        Mistake(
            "That is right for θ below 1/2. Above it, U and 1 − U can both be less than θ.",
            value=(1 - theta) / (1 - 2 * theta),
        ),
    ]
    return Formula({"theta": theta}, value=gain, mistakes=mistakes)


@exercises.problem(points=3)
def symmetric_integral(rng: Generator, index: int) -> Estimator:
    """Beat plain sampling fivefold on an integrand that is symmetric about 1/2."""
    k = round(rng.uniform(0.3, 0.6), 2) * (-1) ** index

    def f(u: NDArray[np.float64]) -> NDArray[np.float64]:
        heights: NDArray[np.float64] = np.exp(k * np.cos(2 * np.pi * u))
        return heights

    theta = float(special.i0(k))
    plain = float(special.i0(2 * k)) - theta**2
    no_better = (
        "That is no better than plain sampling. Here f(1 − u) only repeats f(u), so find another "
        "partner. On what part of the range is f monotone?"
    )
    return Estimator(
        {"f": Integrand(f, f"exp({k} cos 2πu)")},
        value=theta,
        max_variance=plain / 5,
        mistakes=[
            Mistake("That is the integral over half of the range.", value=theta / 2),
            # The runs cannot always tell a variance from its double, so these share a hint.
            Mistake(no_better, variance=plain),
            Mistake(no_better, variance=2 * plain),
        ],
    )
