"""Checks for the exercises of lesson 08."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake, Named

exercises = ExerciseSet("08_control_variates", version=1)

Array = NDArray[np.float64]

_NODES, _WEIGHTS = special.roots_sh_legendre(40)  # a Gauss rule on [0, 1]


@exercises.problem(points=2)
def controlled_integral(rng: Generator, index: int) -> Estimator:
    """Estimate an integral over [0, b], with x as the control and a given coefficient."""
    b = round(rng.uniform(2.5, 4), 2)
    integrands: list[tuple[Callable[[Array], Array], str]] = [
        (np.log1p, "ln(1 + x)"),
        (lambda x: np.sqrt(1 + x**2), "√(1 + x²)"),
        (lambda x: np.exp(-x / 2), "exp(−x/2)"),
    ]
    f, label = integrands[index]
    x = b * _NODES
    theta = float(b * _WEIGHTS @ f(x))
    c = round(float(-12 / b**2 * _WEIGHTS @ (f(x) * (x - b / 2))), 2)

    def variance(coefficient: float) -> float:
        return float(_WEIGHTS @ (b * (f(x) + coefficient * (x - b / 2)) - theta) ** 2)

    return Estimator(
        {"f": Integrand(f, label), "b": b, "c": c},
        value=theta,
        variance=variance(c),
        mistakes=[
            Mistake("You are off by the factor b.", value=theta / b),
            Mistake("Subtract the control's mean from it.", value=theta + c * b**2 / 2),
            Mistake(
                "You subtract the control's integral over [0, b]. You need its mean.",
                value=theta + c * b * (b - b**2) / 2,
            ),
            Mistake(
                "The mean of x is 1/2 only on [0, 1]. What is it on [0, b]?",
                value=theta + c * b * (b - 1) / 2,
            ),
            Mistake(
                "The correction adds noise. Its sign looks wrong: the term is f + c·(g − μ).",
                variance=variance(-c),
            ),
            *(  # too close together for the runs to tell apart
                Mistake(
                    "The correction is missing, or too weak. It needs the exact mean of x, not "
                    "the mean of your draws. And b multiplies the whole term, not f alone.",
                    variance=variance(weak),
                )
                for weak in (0, c / b)
            ),
        ],
    )


@exercises.problem(points=2)
def power_control(rng: Generator, index: int) -> Formula:
    """Derive the best coefficient and its gain, when U is the control for a power of U."""
    k = round(rng.uniform(*((0.2, 0.7), (1.5, 3), (5, 12))[index]), 1)
    plain = 1 / (2 * k + 1) - 1 / (k + 1) ** 2
    covariance = 1 / (k + 2) - 1 / (2 * k + 2)
    c, removed = -12 * covariance, 12 * covariance**2 / plain
    gain = 1 / (1 - removed)
    return Formula(
        {"k": k},
        value=(c, gain),
        mistakes=[
            Mistake("The sign of c is wrong: the term is f + c·(g − μ).", value=(-c, gain)),
            Mistake(
                "For c, divide by the variance of the control, not that of the integrand.",
                value=(-covariance / plain, gain),
            ),
            Mistake("Your second number is ρ². Turn it into a gain.", value=(c, removed)),
            Mistake("The gain is upside down.", value=(c, 1 / gain)),
            Mistake("The gain depends on ρ², not on ρ.", value=(c, 1 / (1 - removed**0.5))),
        ],
    )


@exercises.problem(points=3)
def fitted_control(rng: Generator, index: int) -> Estimator:
    """Fit the coefficient to the draws, and report an honest error bar."""
    rate, height = round(rng.uniform(0.8, 1.6), 2), 3 + index

    def f(u: Array) -> Array:
        return height * np.exp(rate * u**2)

    theta, mu = float(_WEIGHTS @ f(_NODES)), 1 / 3
    (plain, covariance), (_, own) = np.cov(f(_NODES), _NODES**2, aweights=_WEIGHTS, ddof=0)
    least = plain - covariance**2 / own
    return Estimator(
        {"f": Integrand(f, f"{height} exp({rate}u²)"), "g": Named(np.square, "u²"), "mu": mu},
        value=theta,
        variance=least,
        stderr=True,
        bias=float(np.sqrt(least)) / 100,
        mistakes=[
            Mistake(
                "That is the variance of plain sampling. The control can only reveal the luck of "
                "the points at which f was evaluated, and only when compared with the exact mu.",
                variance=plain,
            ),
            Mistake("The sign of c is wrong.", variance=plain + 3 * covariance**2 / own),
            Mistake(
                "Right estimate, but the error bar is that of plain sampling. Take it from the "
                "terms that you averaged.",
                reported_variance=plain,
            ),
        ],
    )


@exercises.problem(points=3)
def mean_delivery_cost(rng: Generator, index: int) -> Estimator:
    """Beat plain sampling twentyfold on a cost that grows with the distance from a depot."""
    a, b = rng.uniform(0.3, 0.42, size=2).round(2).tolist()
    a = round(1 - a, 2) if index == 1 else a
    height = round(rng.uniform(0.4, 0.6), 2)

    def cost(x: Array, y: Array) -> Array:
        flight: Array = np.sqrt(height**2 + (x - a) ** 2 + (y - b) ** 2)
        return (2 + index) * flight

    x, y = (axis.ravel() for axis in np.meshgrid(_NODES, _NODES))
    weights = np.outer(_WEIGHTS, _WEIGHTS).ravel()
    theta = float(weights @ cost(x, y))
    squared = (x - a) ** 2 + (y - b) ** 2
    covariances = np.cov([cost(x, y), x, y, squared], aweights=weights, ddof=0)
    plain, with_x, with_y, with_squared = covariances[0]
    slope, mu = with_squared / covariances[3, 3], weights @ squared
    wrong_mean = (
        "The control looks right, but it has the wrong mean. E[(x − a)²] is the variance of x "
        "plus the squared distance from its mean to a."
    )
    too_weak = (
        "That gains little or nothing. The cost is shaped like a bowl around the depot, so you "
        "need a control with that shape, and with a mean that you can work out."
    )
    return Estimator(
        {"cost": Integrand(cost, "cost"), "a": a, "b": b},
        value=theta,
        max_variance=plain / 20,
        bias=float(np.sqrt(plain)) / 500,
        mistakes=[
            Mistake(too_weak, variance=plain),
            Mistake(too_weak, variance=plain - 12 * (with_x**2 + with_y**2)),
            Mistake(wrong_mean, value=theta + slope * (1 / 6 - mu)),
            Mistake(wrong_mean, value=theta - slope / 6),
        ],
    )
