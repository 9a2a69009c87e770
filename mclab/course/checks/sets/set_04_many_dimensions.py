"""Checks for the exercises of lesson 04."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake, Named

exercises = ExerciseSet("04_many_dimensions", version=1)


def _coordinates(x: Any, d: int) -> Any:
    """Refuse points laid out one to a row, which would give a wrong number and no error."""
    x = np.asarray(x, dtype=float)
    if x.shape[:1] != (d,):
        raise ValueError(
            f"f needs x[k] to be coordinate k, so len(x) must be {d}, but x has the shape "
            f"{x.shape}. Do you need to transpose it?"
        )
    return x


@exercises.problem(points=2)
def moment_of_inertia(rng: Generator, index: int) -> Estimator:
    """Estimate a triple integral over a brick."""
    a, b, c = rng.uniform([2.2, 1.9, 1.3], [2.8, 2.3, 1.6]).round(2).tolist()
    volume = a * b * c
    theta = volume * (a**2 + b**2) / 12
    return Estimator(
        {"a": a, "b": b, "c": c},
        value=theta,
        variance=volume**2 * (a**4 + b**4) / 180,
        mistakes=[
            Mistake("That is the mean height. Multiply by the volume.", value=theta / volume),
            Mistake(
                "The integrand does not depend on z, but the volume still has three sides.",
                value=theta / c,
            ),
            Mistake(
                "The brick is centred on the origin, so x runs from −a/2 to a/2.", value=4 * theta
            ),
            Mistake(
                "The distance from the z axis does not involve z.", value=theta + volume * c**2 / 12
            ),
            Mistake(
                "Your points lie on a diagonal of the brick. Give each coordinate its own draws.",
                variance=volume**2 * (a**2 + b**2) ** 2 / 180,
            ),
        ],
    )


@exercises.problem(points=2)
def midpoint_rule(rng: Generator, index: int) -> Formula:
    """Apply the midpoint rule on the unit cube."""
    d, m = 1 + index, int(rng.integers(4, 9))
    rates = rng.uniform(0.5, 2, d).round(2)

    def f(x: Any) -> Any:
        return np.exp(np.tensordot(rates, _coordinates(x, d), axes=1))

    def grid_mean(ticks: Any) -> float:
        return float(np.exp(np.outer(rates, ticks)).mean(axis=1).prod())

    middles = (np.arange(m) + 0.5) / m
    return Formula(
        {"f": Named(f, f"exp({rates.tolist()} · x)"), "d": d, "m": m},
        value=grid_mean(middles),
        mistakes=[
            Mistake(
                "Those are the cells' lower corners. Move half a cell along each axis.",
                value=grid_mean(np.arange(m) / m),
            ),
            Mistake(
                "Your points include 0 and 1, which are edges. The first midpoint is 1/(2m).",
                value=grid_mean(np.linspace(0, 1, m)),
            ),
            Mistake(
                "You use only the m points on the diagonal. The grid has every combination.",
                value=np.exp(rates.sum() * middles).mean(),
            ),
            Mistake(
                "Each height must be multiplied by the volume of its cell, which is 1/m**d.",
                value=grid_mean(middles) * m**d,
            ),
            Mistake(
                "Each height must be multiplied by the volume of its cell, which is 1/m**d.",
                value=grid_mean(middles) * m ** (d - 1),
            ),
        ],
    )


@exercises.problem(points=1)
def break_even(rng: Generator, index: int) -> Formula:
    """Find the N at which Monte Carlo overtakes a grid."""
    c, sigma = round(rng.uniform(0.1, 0.4), 2), round(rng.uniform(1.2, 3), 2)
    d = 5 + 2 * index + int(rng.integers(2))
    n = (sigma / c) ** (2 * d / (d - 4))
    return Formula(
        {"c": c, "sigma": sigma, "d": d},
        value=n,
        mistakes=[
            Mistake("That is 1/N. Check the sign of your exponent.", value=1 / n),
            Mistake(
                "To undo a power of N, raise both sides to its reciprocal.",
                value=(sigma / c) ** (0.5 - 2 / d),
            ),
            Mistake(
                "The grid's error has the exponent −2/d, not −1/d.",
                value=(sigma / c) ** (2 * d / (d - 2)),
            ),
        ],
    )


@exercises.problem(points=2)
def product_stderr(rng: Generator, index: int) -> Formula:
    """Derive the standard error for a product of d factors."""
    d, n = int(rng.integers(3, 12)) + 10 * index, 100 * int(rng.integers(2, 100))
    second_moment = (4 / 3) ** d
    return Formula(
        {"d": d, "n": n},
        value=math.sqrt((second_moment - 1) / n),
        mistakes=[
            Mistake(
                "Variances of independent factors do not multiply. Their mean squares do.",
                value=math.sqrt(3.0**-d / n),
            ),
            Mistake("Variances add for a sum, and this is a product.", value=math.sqrt(d / 3 / n)),
            Mistake(
                "You use the mean of the squared term. Subtract the square of its mean.",
                value=math.sqrt(second_moment / n),
            ),
            Mistake("That is a variance. Take its square root.", value=(second_moment - 1) / n),
            Mistake("That is σ, for one term. Divide by √n.", value=math.sqrt(second_moment - 1)),
        ],
    )


@exercises.problem(points=3)
def ordered_integral(rng: Generator, index: int) -> Estimator:
    """Integrate over the corner of the cube where the coordinates increase."""
    d, c = 3 + index, round(rng.uniform(1.5, 2.5), 2)
    volume = 1 / math.factorial(d)

    def f(x: Any) -> Any:
        x = _coordinates(x, d)
        return x[0] + c * x[-1]

    # The moments of the least and the greatest of d uniform draws.
    mean = (1 + c * d) / (d + 1)
    variance = (d + c**2 * d + 2 * c) / ((d + 1) ** 2 * (d + 2))
    theta = volume * mean
    by_indicator = volume * (variance + mean**2) - theta**2
    return Estimator(
        {"f": Integrand(f, f"x[0] + {c} x[{d - 1}]"), "d": d},
        value=theta,
        max_variance=by_indicator / 20,
        mistakes=[
            Mistake("That is the mean of f over the region. Multiply by its volume.", value=mean),
            Mistake(
                "The volume is not 1/d. In how many orders can d numbers come?", value=mean / d
            ),
            Mistake(
                "Your points are not in the region: within each point, the coordinates must "
                "increase. If you sort, look at the `axis` argument.",
                value=volume * (1 + c) / 2,
            ),
            Mistake(
                "That is unbiased, but most of the draws miss the region. Can you turn a miss "
                "into a hit?",
                variance=by_indicator,
            ),
        ],
    )
