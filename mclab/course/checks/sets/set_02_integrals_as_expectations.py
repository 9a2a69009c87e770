"""Checks for the exercises of lesson 02."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import integrate, special

from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake

exercises = ExerciseSet("02_integrals_as_expectations", version=1)


def _quad(f: Callable[[Any], Any], a: float, b: float) -> float:
    return float(integrate.quad(f, a, b)[0])


@exercises.problem(points=2)
def curve_length(rng: Generator, index: int) -> Estimator:
    """Estimate the length of a curve from its slope."""
    a, c = round(rng.uniform(0.6, 1.2), 2), round(rng.uniform(0.8, 1.6), 2)
    b = round(a + rng.uniform(1.6, 2.4), 2)

    def speed(x: Any) -> Any:
        return np.hypot(1, c * x)

    length, of_squares = _quad(speed, a, b), _quad(lambda x: speed(x) ** 2, a, b)
    unit_mean = _quad(speed, 0, 1)
    elsewhere = "Your points do not cover the range from `a` to `b`. Look at where you draw them."
    return Estimator(
        {"slope": Integrand(lambda x: c * x, f"{c}x"), "a": a, "b": b},
        value=length,
        variance=(b - a) * of_squares - length**2,
        mistakes=[
            Mistake(
                "You are off by the factor b − a. That is the mean height, not the area.",
                value=length / (b - a),
            ),
            Mistake("The width of the range is b − a, not b.", value=length * b / (b - a)),
            Mistake(elsewhere, value=unit_mean),
            Mistake(elsewhere, value=(b - a) * unit_mean),
            Mistake(elsewhere, value=_quad(speed, 0, b - a)),
            Mistake("The square root is missing from the integrand.", value=of_squares),
            Mistake(
                "That is the integral of the slope itself, which is how far the curve rises.",
                value=c * (b**2 - a**2) / 2,
            ),
        ],
    )


@exercises.problem(points=2)
def power_variance(rng: Generator, index: int) -> Formula:
    """Derive the variance of one term for the integral of a power."""
    k, b = 1 + index + int(rng.integers(3)), round(rng.uniform(1.3, 2.8), 2)
    theta, second_moment = b ** (k + 1) / (k + 1), b ** (2 * k + 2) / (2 * k + 1)
    variance = second_moment - theta**2
    return Formula(
        {"k": k, "b": b},
        value=variance,
        mistakes=[
            Mistake(
                "That is the variance of the height alone. The term is b times the height.",
                value=variance / b**2,
            ),
            Mistake("Multiplying by b multiplies a variance by b², not b.", value=variance / b),
            Mistake(
                "That is the mean of the squared term. Subtract the square of its mean.",
                value=second_moment,
            ),
            Mistake("That is the standard deviation. Return the variance.", value=variance**0.5),
        ],
    )


@exercises.problem(points=2)
def damped_integral(rng: Generator, index: int) -> Estimator:
    """Estimate an integral over (0, ∞) by spotting an exponential density in it."""
    rate = round(rng.uniform(*[(1.8, 3), (0.3, 0.55), (3, 4)][index]), 2)
    c = round(rng.uniform(1, 3), 2)

    def mean(of_rate: float, power: int = 1) -> float:
        return _quad(lambda t: np.log1p(c * t / of_rate) ** power * np.exp(-t), 0, np.inf)

    scale = "Your draws have the wrong mean. `rng.exponential` takes the scale, which is 1 / rate."
    twice = "The exponential is counted twice: once in how you draw, and again in what you average."
    return Estimator(
        {"g": Integrand(lambda x: np.log1p(c * x), f"ln(1 + {c}x)"), "rate": rate},
        value=mean(rate) / rate,
        variance=(mean(rate, 2) - mean(rate) ** 2) / rate**2,
        mistakes=[
            Mistake(
                "You are off by the factor `rate`. Does exp(−rate·x) have area 1?", value=mean(rate)
            ),
            Mistake("You multiply by `rate` where you should divide.", value=mean(rate) * rate),
            Mistake(scale, value=mean(1 / rate) / rate),
            Mistake(scale, value=mean(1 / rate)),
            Mistake(twice, value=mean(2 * rate) / 2),
            Mistake(twice, value=mean(2 * rate) / (2 * rate)),
        ],
    )


@exercises.problem(points=2)
def whole_line(rng: Generator, index: int) -> Estimator:
    """Mend a substitution that has lost its derivative."""
    centre, width = round(rng.uniform(0.6, 1.2), 2), round(rng.uniform(0.7, 1.1), 2)

    def f(x: Any) -> Any:
        return np.exp(-(((x - centre) / width) ** 2))

    def mean(factor: Callable[[Any], Any], power: int = 1) -> float:
        """Return the mean of (f(x) × factor(u))**power, as an integral over u."""
        return _quad(lambda u: (f(special.logit(u)) * factor(u)) ** power, 0, 1)

    theta = width * np.sqrt(np.pi)
    part = "That is only part of dx/du. Write x as ln u − ln(1 − u), and differentiate both parts."
    return Estimator(
        {"f": Integrand(f, f"exp(−((x − {centre})/{width})²)")},
        value=theta,
        variance=mean(lambda u: 1 / (u * (1 - u)), 2) - theta**2,
        mistakes=[
            Mistake(
                "The bug is still there. A substitution changes dx as well as x.",
                value=mean(lambda u: 1),
            ),
            Mistake(
                "The factor is upside down: you need dx/du, not du/dx.",
                value=mean(lambda u: u * (1 - u)),
            ),
            Mistake(part, value=mean(lambda u: 1 / u)),
            Mistake(part, value=mean(lambda u: 1 / (1 - u))),
            Mistake(
                "That factor belongs to the lesson's substitution, u/(1 − u). This one has a "
                "logarithm too.",
                value=mean(lambda u: (1 - u) ** -2),
            ),
        ],
    )


@exercises.problem(points=3)
def singular_integral(rng: Generator, index: int) -> Estimator:
    """Remove a singularity at 0 by a substitution."""
    alpha = round(rng.uniform(0.35, 0.45), 3)
    k = 1 / (1 - alpha)

    def f(x: Any) -> Any:
        return np.cos(x) * x**-alpha

    theta = k * _quad(lambda u: np.cos(u**k), 0, 1)
    return Estimator(
        {"f": Integrand(f, f"cos(x) / x^{alpha}"), "alpha": alpha},
        value=theta,
        max_variance=0.15,
        mistakes=[
            Mistake("The derivative of u**k has a factor k in front.", value=theta / k),
            Mistake(
                "The power of u in your derivative is one too high.",
                value=k * _quad(lambda u: u * np.cos(u**k), 0, 1),
            ),
        ],
    )
