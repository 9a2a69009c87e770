"""Checks for the exercises of lesson 12."""

import numpy as np
from numpy.random import Generator

from mclab.core.arguments import Array
from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake

exercises = ExerciseSet("12_adaptive_importance_sampling", version=1)


def _uneven_edges(rng: Generator, bins: int) -> Array:
    widths = rng.permutation(np.arange(1, bins + 1)) + rng.uniform(0, 0.5, bins)
    edges: Array = np.append(0, widths.cumsum() / widths.sum()).round(3)
    return edges


@exercises.problem(points=2)
def apply_map(rng: Generator, index: int) -> Formula:
    """Send uniform numbers through a map, and return the points and their weights."""
    bins = 3 + index
    edges = _uneven_edges(rng, bins)
    chosen = np.append(rng.permutation(bins), 0)
    u = ((chosen + rng.uniform(0.1, 0.9, bins + 1)) / bins).round(3)
    widths = np.diff(edges)[chosen]
    x = edges[chosen] + widths * (bins * u - chosen)
    return Formula(
        {"edges": edges, "u": u},
        value=(x, bins * widths),
        mistakes=[
            Mistake(
                "The points are right, but you return the density q. The weight is 1/q.",
                value=(x, 1 / (bins * widths)),
            ),
            Mistake(
                "The points are right, but the weights lack the factor K: a bin is chosen with "
                "probability 1/K.",
                value=(x, widths),
            ),
            Mistake("There is one bin fewer than there are edges.", value=(x, (bins + 1) * widths)),
            Mistake(
                "The position within a bin is the fractional part of K·u, not u itself.",
                value=(edges[chosen] + widths * u, bins * widths),
            ),
        ],
    )


@exercises.problem(points=2)
def map_variance(rng: Generator, index: int) -> Formula:
    """Derive the variance of one term when a map is used on a power of x."""
    bins, power = 3 + index, round(rng.uniform(1.5, 5), 1)
    edges = _uneven_edges(rng, bins)
    squares = np.diff(edges ** (2 * power + 1)) / (2 * power + 1)
    weights, theta = bins * np.diff(edges), 1 / (power + 1)
    return Formula(
        {"edges": edges, "power": power},
        value=weights @ squares - theta**2,
        mistakes=[
            Mistake("That is the mean square of a term. Subtract θ².", value=weights @ squares),
            Mistake(
                "The weight appears once too often. The squared term is f²/q², but its mean is "
                "taken under q.",
                value=weights**2 @ squares - theta**2,
            ),
            Mistake(
                "That is the variance of plain sampling. The edges should matter.",
                value=squares.sum() - theta**2,
            ),
            Mistake(
                "You multiply f² by q, where you should divide.",
                value=(squares / weights).sum() - theta**2,
            ),
        ],
    )


@exercises.problem(points=3)
def least_separable_variance(rng: Generator, index: int) -> Formula:
    """Derive the least variance that a separable map can reach on peaks along a diagonal."""
    peaks, d = 2 + index, int(rng.integers(2, 7))
    sizes = 2.0 ** np.arange(peaks) + rng.uniform(0, 0.3, peaks)
    masses = (sizes / sizes.sum()).round(2)
    masses[-1] = round(1 - masses[:-1].sum(), 2)
    least = np.sum(masses ** (2 / (d + 1))) ** (d + 1)
    return Formula(
        {"masses": masses, "d": d},
        value=least - 1,
        rtol=1e-4,
        mistakes=[
            Mistake("That is the mean square of a term. Subtract θ² = 1.", value=least),
            Mistake(
                "That gives each peak a share equal to its mass, which is best only when d = 1. "
                "Minimise over the shares.",
                value=np.sum(masses ** (2.0 - d)) - 1,
            ),
            Mistake(
                "That gives all the peaks equal shares. Heavier peaks deserve somewhat more.",
                value=peaks**d * np.sum(masses**2) - 1,
            ),
            Mistake(
                "A variance of zero needs a proposal that is not separable. A draw reaches a peak "
                "only if all d coordinates choose it.",
                value=0.0,
            ),
        ],
    )


@exercises.problem(points=3)
def learn_a_shift(rng: Generator, index: int) -> Estimator:
    """Learn the centre of a normal proposal from a pilot run, then estimate with it."""
    centre, height = (-1) ** index * rng.uniform(3.6, 4), rng.uniform(20, 60)
    theta = height * np.exp(-(centre**2) / 4) / np.sqrt(2)
    plain = theta**2 * (2 / np.sqrt(3) * np.exp(centre**2 / 6) - 1)

    def f(z: Array) -> Array:
        values: Array = height * np.exp(-((np.asarray(z) - centre) ** 2) / 2)
        return values

    return Estimator(
        {"f": Integrand(f, "a hidden bump")},
        value=theta,
        max_variance=plain / 20,
        n=1000,
        runs=80,
        mistakes=[
            Mistake(
                "The mean is right, but the variance is about that of plain sampling. Is the "
                "shift a mean of the pilot's points weighted by f?",
                variance=1.2 * plain,
            ),
            Mistake(
                "The mean is right, but the variance is too large. Are the pilot's noisy terms "
                "still in the average? Set them aside.",
                variance=0.22 * plain,
            ),
        ],
    )
