"""Families whose answer is a formula that has to be derived."""

from typing import Any

import numpy as np
from numpy.random import Generator

from mclab.course.checks import Formula, Mistake, versions

from .shared import RTOL, area, steps

DENSITIES = {"rising": r"x^{<<k>>}", "falling": r"x^{-<<k>>}", "growth": r"e^{x/<<k>>}"}
LIFETIMES = {
    "burr": r"1 - \left(1 + (x/<<s>>)^{<<k>>}\right)^{-<<m>>}",
    "dagum": r"\left(1 + (x/<<s>>)^{-<<k>>}\right)^{-<<m>>}",
    "weibull": r"\left(1 - e^{-(x/<<s>>)^{<<k>>}}\right)^{<<m>>}",
}


def _exactly(args: dict[str, Any], value: float, *mistakes: tuple[str, float]) -> Formula:
    listed = [Mistake(hint, value=wrong) for hint, wrong in mistakes]
    return Formula(args, value=value, rtol=RTOL, mistakes=listed)


def _share(rng: Generator, index: int) -> float:
    """Return a low, a middling or a high number between 0 and 1."""
    return round(0.05 + 0.3 * (index + rng.uniform()), 3)


def _fractions(first: float, last: float) -> list[float]:
    return [value for value in steps(first, last) if value % 1]


@versions(k=_fractions(1.2, 3.5), b=steps(1.2, 3.5), c=steps(2.1, 5))
def exact_stderr(rng: Generator, index: int, k: float, b: float, c: float) -> Formula:
    """Derive the standard error of the plain estimate of the integral of a power."""
    n = int(rng.integers(2, 10)) * 10 ** (index + 1)
    mean, square = c * b ** (k + 1) / (k + 1), c**2 * b ** (2 * k + 2) / (2 * k + 1)
    stderr = np.sqrt((square - mean**2) / n)
    return _exactly(
        {"n": n},
        stderr,
        ("That is the variance of the estimate. Take its root.", stderr**2),
        ("The term includes the width of the interval.", stderr / b),
        ("Subtract the square of the mean from the mean of the square.", np.sqrt(square / n)),
    )


@versions(p=DENSITIES, k=_fractions(1.2, 3.9), a=steps(0.3, 1.9), b=steps(3, 5))
def inverse_cdf(rng: Generator, index: int, p: str, k: float, a: float, b: float) -> Formula:
    """Derive the inverse CDF of a density that is known up to a constant."""

    def quantile(u: float) -> float:
        if p == "growth":
            return float(k * np.log((1 - u) * np.exp(a / k) + u * np.exp(b / k)))
        power = 1 + k if p == "rising" else 1 - k
        return float(((1 - u) * a**power + u * b**power) ** (1 / power))

    u = _share(rng, index)
    return _exactly({"u": u}, quantile(u), ("That inverts 1 − F(x), not F(x).", quantile(1 - u)))


@versions(F=LIFETIMES, s=range(3, 20), k=_fractions(1.2, 3.5), m=_fractions(1.2, 3.5))
def lifetime_quantile(rng: Generator, index: int, F: str, s: int, k: float, m: float) -> Formula:
    """Invert a CDF in three steps."""

    def quantile(u: float) -> float:
        power = {
            "burr": (1 - u) ** (-1 / m) - 1,
            "dagum": 1 / (u ** (-1 / m) - 1),
            "weibull": -np.log1p(-(u ** (1 / m))),
        }[F]
        return float(s * power ** (1 / k))

    u = _share(rng, index)
    return _exactly({"u": u}, quantile(u), ("That inverts 1 − F(x), not F(x).", quantile(1 - u)))


@versions(j=_fractions(1.2, 2.5), k=_fractions(2.6, 4.9), b=steps(2, 6))
def keep_chance(rng: Generator, index: int, j: float, k: float, b: float) -> Formula:
    """Derive the chance of accepting a uniform proposal, under the lowest envelope."""
    y, peak = round(b * _share(rng, index), 3), b * j / (j + k)
    height, top, middle = (x**j * (b - x) ** k for x in (y, peak, b / 2))
    return _exactly(
        {"y": y},
        height / top,
        ("Divide the height at y by the greatest height.", height),
        ("The greatest height is not in the middle. Set the slope to zero.", height / middle),
    )


@versions(c=steps(1.5, 5), k=_fractions(1.2, 3.9), r=steps(1.2, 3))
def envelope_height(rng: Generator, index: int, c: float, k: float, r: float) -> Formula:
    """Derive the smallest M for an exponential proposal."""
    rate = round(r * _share(rng, index), 3)

    def ratio(x: float) -> float:
        return float(c * x**k * np.exp((rate - r) * x) / rate)

    smallest = ratio(k / (r - rate))
    return _exactly(
        {"rate": rate},
        smallest,
        ("The proposal's density has the factor `rate`.", smallest * rate),
        ("Find the peak of the ratio, which is not where the shape has its peak.", ratio(k / r)),
    )


@versions(k=_fractions(2.1, 4.9), j=steps(0.3, 1.9), b=steps(1.2, 3))
def controlled_variance(rng: Generator, index: int, k: float, j: float, b: float) -> Formula:
    """Derive the variance of a power with another power as its control."""
    c = round((-1.5, -0.5, 1)[index] * rng.uniform(0.7, 1.3) * b ** (k - j), 2)

    def variance(term: Any) -> float:
        return area(lambda x: term(x) ** 2, 0, b) / b - (area(term, 0, b) / b) ** 2

    apart = variance(lambda x: x**k) + c**2 * variance(lambda x: x**j)
    return _exactly(
        {"c": c},
        variance(lambda x: x**k + c * x**j),
        ("The two powers are correlated. Include their covariance.", apart),
        ("The sign of the covariance term is wrong.", variance(lambda x: x**k - c * x**j)),
    )


@versions(c=steps(2.1, 6), r=steps(1.2, 3), a=steps(0.2, 1.8))
def proposal_variance(rng: Generator, index: int, c: float, r: float, a: float) -> Formula:
    """Derive the variance under an exponential proposal, which may be infinite."""
    rate = round(r * rng.uniform(*((0.3, 0.8), (1.2, 1.8), (2.1, 2.6))[index]), 2)
    theta = c * np.exp(-r * a) / r
    square = (theta * r) ** 2 / (rate * (2 * r - rate))
    if rate >= 2 * r:
        hint = "At this rate the integral of the squared term does not converge."
        return _exactly({"rate": rate}, np.inf, (hint, square - theta**2))
    hint = "Subtract the square of the mean from the mean of the square."
    return _exactly({"rate": rate}, square - theta**2, (hint, square))
