"""Checks for the exercises of lesson 07."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake
from mclab.course.checks.observation import Observation
from mclab.course.checks.rules import points_within, spends_all
from mclab.course.checks.slips import Slip

from .common import estimator, quad, values

exercises = ExerciseSet("07_antithetic_variables", version=3)

NEW_DRAW = (
    "That is the variance of plain sampling. Make each partner from the same random number as its "
    "point, not from a new draw."
)
ADDED = "You add the two terms of a pair. Average them."


def _mirrored_about(centre: float, seen: Observation) -> str | None:
    x = np.sort(seen.points("f")[:, 0])
    if np.allclose(x + x[::-1], 2 * centre, rtol=0, atol=1e-6):
        return None
    return f"The points at which you evaluate `f` are not pairs of mirror images about {centre:g}."


def _mirrored(slip: Slip, f: Any, a: float, b: float, n: int, rng: Generator) -> Any:
    start, end = slip((a, b), ((0, 1), "Your points lie in [0, 1]. Stretch them onto [a, b]."))
    x = rng.uniform(start, end, n // 2)
    outside = "Your partners fall outside [a, b]. The mirror must send a to b, and b to a."
    partner = slip(
        start + end - x,
        *((wrong, outside) for wrong in (1 - x, b - x, b - a - x, -x)),
        (x, "Each partner is the point itself."),
        (rng.uniform(a, b, n // 2), NEW_DRAW),
        (a + b - rng.uniform(a, b, n // 2), NEW_DRAW),
    )
    pairs = slip(
        (f(x) + f(partner)) / 2,
        (f(x) + f(partner), ADDED),
        ((f(x) + f(partner)) / 4, "You divide by 2 twice: there are n/2 pair means, not n."),
        (f(x) + f(partner) / 2, "Only the second term of a pair is halved. Use brackets."),
        (f((x + partner) / 2), "You average the two points. Average their heights."),
    )
    return np.mean(pairs) * slip(
        b - a, (1, "You are off by the factor b − a."), (b, "The width is b − a, not b.")
    )


@exercises.problem(points=2)
def antithetic_integral(rng: Generator, index: int) -> Estimator:
    """Estimate an integral over [a, b] from mirrored pairs."""
    a = round(rng.uniform(0.5, 1), 2) * (1, -4, 1)[index]
    b = round(a + rng.uniform(*[(2.3, 2.8), (1.4, 1.7), (0.5, 0.7)][index]), 2)
    rate = (0.5, -0.7, 2.5)[index]

    def integral(k: float) -> float:
        return float((b - a) * np.exp(k * a) * special.exprel(k * (b - a)))

    theta = integral(rate)
    covariance = (b - a) ** 2 * np.exp(rate * (a + b)) - theta**2
    return estimator(
        {"f": Integrand(lambda x: np.exp(rate * x), f"exp({rate}·x)"), "a": a, "b": b},
        value=theta,
        variance=(b - a) * integral(2 * rate) - theta**2 + covariance,
        small_n=2,
        rules=[points_within("f", a, b), partial(_mirrored_about, (a + b) / 2), spends_all("f")],
        slips=_mirrored,
    )


def _normal_pairs(slip: Slip, f: Any, m: float, s: float, n: int, rng: Generator) -> Any:
    spread = slip(
        s,
        (s**2, "`rng.normal` takes the standard deviation s, not the variance."),
        (1, "Your draws have a standard deviation of 1, not s."),
    )
    x = rng.normal(m, spread, n // 2)
    reflect = "Reflect x about the centre of its own distribution."
    partner = slip(
        2 * m - x,
        (-x, f"The partners have the wrong distribution: −x is centred on −m. {reflect}"),
        (m - x, f"The partners have the wrong distribution: m − x is centred on 0. {reflect}"),
        (1 - x, f"1 − x is the mirror for a uniform number. {reflect}"),
        (2 * x.mean() - x, f"You reflect about the mean of the draws. {reflect}"),
        (rng.normal(m, s, n // 2), NEW_DRAW),
    )
    both = np.array([f(x), f(partner)]) * slip(1, (2, ADDED))
    pairs = both.mean(axis=0)
    independent = "Which quantities are independent of each other?"
    return both.mean(), slip(
        pairs.std(ddof=1) / np.sqrt(n // 2),
        (
            both.std(ddof=1) / np.sqrt(n),
            f"The error bar ignores the pairing, as if all n terms were independent. {independent}",
        ),
        (
            both.std(ddof=1) / np.sqrt(n // 2),
            "The error bar uses the spread of single terms, which "
            f"ignores the pairing. {independent}",
        ),
        (
            pairs.std(ddof=1) / np.sqrt(n),
            "The error bar is too small by √2. How many pair means are there?",
        ),
        (
            2 * pairs.std(ddof=1) / np.sqrt(n // 2),
            "The error bar is twice too wide, as if from the sums of the pairs. Use their means.",
        ),
    )


@exercises.problem(points=3)
def paired_normal(rng: Generator, index: int) -> Estimator:
    """Estimate a normal expectation from mirrored pairs, with an honest error bar."""
    m = round(rng.uniform(0.6, 1), 2) * (1, -2, 3)[index]
    s, rate = round(rng.uniform(0.3, 0.45), 2) * (1, 1.5, 5)[index], (1, -0.7, 0.2)[index]
    theta = np.exp(rate * m + (rate * s) ** 2 / 2)
    return estimator(
        {"f": Integrand(lambda x: np.exp(rate * x), f"exp({rate}·x)"), "m": m, "s": s},
        value=theta,
        variance=theta**2 * np.expm1((rate * s) ** 2) + np.exp(2 * rate * m) - theta**2,
        stderr=True,
        small_n=4,
        rules=[partial(_mirrored_about, m), spends_all("f")],
        slips=_normal_pairs,
    )


@exercises.problem(points=2, instances=6)
def event_gain(rng: Generator, index: int) -> Formula:
    """Derive the gain of pairing for the indicator of U < θ."""
    ranges = [(0.02, 0.15), (0.26, 0.45), (0.55, 0.7), (0.8, 0.98), (0.485, 0.499), (0.501, 0.515)]
    theta = round(rng.uniform(*ranges[index]), 3)
    rarer, variance = min(theta, 1 - theta), theta * (1 - theta)
    both, rho = max(2 * theta - 1, 0), -rarer / (1 - rarer)
    gain = 1 / (1 + rho)
    mistakes = [
        Mistake("That compares a pair with one evaluation. A pair costs two.", value=2 * gain),
        Mistake("You charge for the second evaluation twice.", value=gain / 2),
        Mistake("That is upside down. The plain variance goes on top.", value=1 / gain),
        Mistake("That is the correlation ρ. Turn it into a gain.", value=rho),
        Mistake("The gain has 1 + ρ in it, not 1 − ρ.", value=1 / (1 - rho)),
        Mistake("1 − ρ² belongs to a control variate. Pairs have 1 + ρ.", value=1 / (1 - rho**2)),
        Mistake(
            "That is the gain in standard error. The gain is a ratio of variances.", value=gain**0.5
        ),
        Mistake(
            "You use the covariance for ρ. Divide it by the variance.",
            value=1 / (1 + rho * variance),
        ),
        Mistake("The covariance is E[f(U) f(1 − U)] minus θ².", value=1 / (1 + both / variance)),
        *values(
            "That is right for θ below 1/2. Above it, U and 1 − U can both be less than θ.",
            (1 - theta) / (1 - 2 * theta),
            abs((1 - theta) / (1 - 2 * theta)),
        ),
        Mistake(
            "That is right for θ above 1/2. Below it, the chance of two hits is 0, not negative.",
            value=theta / (2 * theta - 1),
        ),
        Mistake("The two cases have changed places.", value=rarer / (2 * rarer - 1)),
    ]
    return Formula(
        {"theta": theta},
        value=gain,
        mistakes=mistakes,
        part="where θ is " + ("below 1/2", "above 1/2")[theta > 0.5],
        edge="θ is close to 1/2" * (index > 3),
    )


def _rescued(slip: Slip, f: Any, n: int, rng: Generator) -> Any:
    u, other = rng.uniform(size=(2, n // 2))
    no_better = "That is no better than plain sampling."
    halfway = "On what part of the range is f monotone?"
    pair = slip(
        (u / 2, (1 - u) / 2),
        (
            (u, 1 - u),
            f"{no_better} Here f(1 − u) only repeats f(u), so find another partner. {halfway}",
        ),
        (
            (u / 2, other / 2),
            f"{no_better} Each point needs a partner that is high when it is low.",
        ),
        (
            (u, 0.5 - u),
            "For u above 1/2, the partner 1/2 − u is negative. Draw u from one half only.",
        ),
        ((u, u + 0.5), "For u above 1/2, the partner u + 1/2 is beyond 1. Wrap it round."),
        (
            (u, (u + 0.25) % 1),
            "A shift of a quarter does not pair the high points with the low ones.",
        ),
    )
    return np.mean(f(pair[0]) + f(pair[1])) * slip(
        1 / 2,
        (1 / 4, "That is the integral over half of the range."),
        (1, "That is twice the integral. The mean height on one half is already the answer."),
    )


@exercises.problem(points=3)
def symmetric_integral(rng: Generator, index: int) -> Estimator:
    """Beat plain sampling fivefold on an integrand that is symmetric about 1/2."""
    k = round(rng.uniform(0.3, 0.6), 2)
    f = [
        Integrand(lambda u: k + np.sin(np.pi * u), f"{k} + sin πu"),
        Integrand(lambda u: k + 4 * (u - 0.5) ** 2, f"{k} + 4(u − 1/2)²"),
        Integrand(lambda u: np.exp(-k * np.cos(2 * np.pi * u)), f"exp(−{k} cos 2πu)"),
    ][index]
    theta = quad(f.value, 0, 1)
    return estimator(
        {"f": f},
        value=theta,
        max_variance=quad(lambda u: (f.value(u) - theta) ** 2, 0, 1) / 5,
        n=120,
        rules=[points_within("f", 0, 1)],
        slips=_rescued,
    )
