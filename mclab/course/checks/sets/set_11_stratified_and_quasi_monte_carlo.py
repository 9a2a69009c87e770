"""Checks for the exercises of lesson 11."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special, stats

from mclab.course.checks import Custom, Estimator, ExerciseSet, Formula, Integrand, Mistake, Named
from mclab.course.checks.case import ALPHA

exercises = ExerciseSet("11_stratified_and_quasi_monte_carlo", version=1)

Array = NDArray[np.float64]

#: Fibonacci lattices, as (points, step): point i is (i, i·step)/points, modulo 1.
_LATTICES = ((34, 21), (55, 34), (89, 55))


@exercises.problem(points=1)
def radical_inverse(rng: Generator, index: int) -> Formula:
    """Reflect the digits of a whole number in the point, in any base."""
    base = (2, 3, 5)[index]
    # A leading 1, then a 0, and a last digit that is not 0: the reflection differs from the number.
    digits = [1, 0, *rng.integers(0, base, size=3).tolist(), base - 1, base - 1]
    places = float(base) ** -np.arange(1, len(digits) + 1)
    value = float(places @ digits[::-1])
    return Formula(
        {"i": int("".join(map(str, digits)), base), "base": base},
        value=value,
        mistakes=[
            Mistake(
                "The digits are not reversed. The last digit of i goes just after the point.",
                value=float(places @ digits),
            ),
            Mistake(
                "Every digit is one place too far left. The first is worth 1/base.",
                value=value * base,
            ),
        ],
    )


@exercises.problem(points=2)
def stratified_integral(rng: Generator, index: int) -> Estimator:
    """Estimate an integral over [a, b] from one point in each of n strata."""
    a = round(rng.uniform(0.5, 1), 2)
    b = round(a + rng.uniform(1.6, 2.4), 2)
    rate, n = (0.5, -0.7, 0.9)[index], 100

    def moments(starts: Array, width: float) -> tuple[float, float]:
        """Return the mean and n × the variance of the estimate, for strata with these starts."""
        means = np.exp(rate * starts) * special.exprel(rate * width)
        squares = np.exp(2 * rate * starts) * special.exprel(2 * rate * width)
        return float((b - a) * means.mean()), float((b - a) ** 2 * np.mean(squares - means**2))

    width = (b - a) / n
    starts = a + width * np.arange(n)
    theta, variance = moments(starts, width)
    return Estimator(
        {"f": Integrand(lambda x: np.exp(rate * x), f"exp({rate}x)"), "a": a, "b": b},
        value=theta,
        variance=variance,
        n=n,
        mistakes=[
            Mistake("You are off by the factor b − a.", value=theta / (b - a)),
            Mistake("Your strata start at 0, not at a.", value=moments(starts - a, width)[0]),
            Mistake(
                "Your strata are one place too far right. Number them from 0 to n − 1.",
                value=moments(starts + width, width)[0],
            ),
            Mistake(
                "That is the variance of plain sampling. Put exactly one point in each stratum.",
                variance=moments(np.array([a]), b - a)[1],
            ),
            Mistake(
                "All your points move together, so their errors add up. Give each stratum a "
                "random number of its own.",
                variance=n * width**2 * (np.exp(rate * b) - np.exp(rate * a)) ** 2 / 12,
            ),
        ],
    )


@exercises.problem(points=2)
def best_shares(rng: Generator, index: int) -> Formula:
    """Derive the shares of a budget that minimise a stratified estimate's variance."""
    volumes = (
        1 + rng.multinomial(17 - index, np.arange(1, 4 + index) / sum(range(4 + index)))
    ) / 20
    sigmas = (rng.uniform(1, 1.8, size=3 + index) * 2.0 ** -np.arange(3 + index) * 8).round(2)

    def shares(sizes: Array) -> Array:
        return sizes / float(sizes.sum())

    return Formula(
        {"volumes": volumes, "sigmas": sigmas},
        value=shares(volumes * sigmas),
        mistakes=[
            Mistake("That ignores the spreads. A noisy stratum deserves more.", value=volumes),
            Mistake("That ignores the volumes. A large stratum counts more.", value=shares(sigmas)),
            Mistake("The proportions are right. Make them add up to 1.", value=volumes * sigmas),
            *(
                Mistake(
                    "Check the powers. The derivative of 1/s is −1/s², so solving for s takes a "
                    "square root.",
                    value=shares(volumes**power * sigmas**2),
                )
                for power in (1, 2)
            ),
        ],
    )


def _latin_fault(result: Any, n: int, d: int) -> str | None:
    """Say how ``result`` falls short of a random Latin hypercube, if it does."""
    points = np.asarray(result, dtype=float)
    if points.shape != (n, d):
        return f"Return one row for each point: the shape {(n, d)}, not {points.shape}."
    slices, offsets = np.divmod(points * n, 1)
    if (np.sort(slices, axis=0) != np.arange(n)[:, None]).any():
        return "Each of the n equal slices of [0, 1] must hold one point, on every axis."
    # By chance a correlation has standard deviation 1/√(n − 1), and lighter tails than a normal.
    if np.abs(np.corrcoef(slices.T) - np.eye(d)).max() > 6 / np.sqrt(n):
        return "The coordinates rise and fall together. Shuffle each axis separately."
    if stats.kstest(offsets[:, 0], "uniform").pvalue < ALPHA / 2:
        return (
            "The points do not fall uniformly within their slices. Give each point its own "
            "random position."
        )
    return None


@exercises.problem(points=2)
def latin_hypercube(rng: Generator, index: int) -> Custom:
    """Draw a Latin hypercube."""
    n, d = int(rng.integers(200, 400)), 2 + index
    return Custom({"n": n, "d": d}, test=lambda result: _latin_fault(result, n, d), random=True)


@exercises.problem(points=3)
def shifted_estimate(rng: Generator, index: int) -> Estimator:
    """Randomise a fixed set of points by shifting it, and take the error bar from replicates."""
    (size, step), replicates = _LATTICES[index], 8
    lattice = np.outer(np.arange(size), [1, step]) % size / size
    a, b = rng.uniform(0.6, 1.4, size=2).round(2).tolist()

    def f(x: Array, y: Array) -> Array:
        exponent: Array = a * x + b * y
        return np.exp(exponent)

    theta = float(special.exprel(a) * special.exprel(b))
    plain = float(special.exprel(2 * a) * special.exprel(2 * b)) - theta**2

    def overlap(rate: float, lag: Array) -> Array:
        """Return the mean of exp(rate·U)·exp(rate·V), where V is U + lag, modulo 1."""
        unwrapped = np.exp(rate * lag) * np.expm1(2 * rate * (1 - lag))
        wrapped = np.exp(rate * (1 - lag)) * np.expm1(2 * rate * lag)
        mean: Array = (unwrapped + wrapped) / (2 * rate)
        return mean

    # The differences between a lattice's points are again its points.
    covariances = overlap(a, lattice[:, 0]) * overlap(b, lattice[:, 1]) - theta**2
    variance = float(covariances.sum())
    x, y = lattice.T
    diagonal = (np.arange(2000)[:, None] + 0.5) / 2000  # shifts with equal coordinates
    diagonal_means = f((x + diagonal) % 1, (y + diagonal) % 1).mean(axis=1)
    one_number = "You shift x and y by the same number. A uniform point of the square takes two."
    return Estimator(
        {
            "f": Integrand(f, f"exp({a}x + {b}y)"),
            "points": Named(lattice, f"{size} lattice points"),
        },
        value=theta,
        variance=variance,
        stderr=True,
        n=size * replicates,
        mistakes=[
            Mistake(
                "The shifted points leave the square. Wrap them round with `% 1`.",
                value=theta * float(f(x, y).mean()),
            ),
            Mistake(one_number, value=float(diagonal_means.mean())),
            Mistake(one_number, variance=size * float(diagonal_means.var())),
            Mistake(
                "That is the variance of plain sampling. Move all the points of a replicate by "
                "the same shift, or their even spacing is lost.",
                variance=plain,
            ),
            Mistake(
                "Right estimate, but the error bar treats all n terms as independent. Only the "
                "means of the replicates are.",
                reported_variance=plain,
            ),
            Mistake(
                "Your error bar is the spread of one replicate. You averaged several.",
                reported_variance=variance * replicates,
            ),
            Mistake(
                "You divide by √n, but what you averaged were the replicates. How many are there?",
                reported_variance=variance / size,
            ),
        ],
    )
