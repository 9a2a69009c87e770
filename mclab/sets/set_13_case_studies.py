"""Checks for the exercises of lesson 13."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake
from mclab.course.checks.observation import Observation
from mclab.course.checks.slips import Slip

from .common import INVERTED, NO_WEIGHTS, unweighted, values, weighted_mean

exercises = ExerciseSet("13_case_studies", version=3)

#: Drawing both components of a mixture, and a coin, and choosing afterwards, takes five.
MOST_NUMBERS_A_POINT = 7
#: The methods of a generator that could choose a component.
COINS = {"random", "uniform", "integers", "choice", "binomial", "multinomial", "permutation"}


@exercises.problem(points=1, instances=5)
def break_even(rng: Generator, index: int) -> Formula:
    """Find the length of a plain run beyond which a better method repays its set-up."""
    gain, slowdown = float(rng.integers(12, 30)), round(rng.uniform(1.5, 3), 1)
    gain, slowdown = {2: (slowdown + 0.5, slowdown), 3: (gain, 0.5)}.get(index, (gain, slowdown))
    setup = 10 * int(rng.integers(2, 30)) * (index < 4)
    ratio = slowdown / gain
    return Formula(
        {"gain": gain, "slowdown": slowdown, "setup": setup},
        value=setup / (1 - ratio),
        edge=("", "", "", "the better method is also quicker", "there is no set-up")[index],
        mistakes=[
            Mistake(
                "You have left out the slowdown: each new evaluation takes longer.",
                value=setup / (1 - 1 / gain),
            ),
            *values(
                "The gain is a ratio of variances, so it divides N "
                "directly, with no root or square.",
                *(setup / (1 - slowdown / np.float64(gain) ** power) for power in (0.5, 2)),
            ),
            Mistake(
                "That is the new method's sampling time. Return the time of the plain run.",
                value=setup / (1 / ratio - 1),
            ),
            Mistake(
                "The new method's time is T × slowdown/gain, and you have that upside down.",
                value=setup / (1 - 1 / ratio),
            ),
            Mistake(
                "Check the sign when you move the new method's time across.",
                value=setup / (1 + ratio),
            ),
            *values(
                "T appears on both sides of the equation. Collect those terms before you divide.",
                setup / ratio,
                setup * (1 + ratio),
                setup * (1 - ratio),
            ),
        ],
    )


@exercises.problem(points=2, instances=8)
def log_evidence(rng: Generator, index: int) -> Formula:
    """Average terms that are known only by their logarithms, and give the log's error."""
    level = (-1200, -3000, -60, 900, -1200, -1200, -1200, -1200)[index] + int(rng.integers(50))
    offsets = rng.normal(0, 1, 5 + index).round(2)
    if index in (4, 5):  # Nearly all are negligible, so no middling shift will do.
        offsets[slice(*[(3, None), (None, -3)][index - 4])] -= 5000
    if index == 6:
        offsets[1] = -np.inf
    offsets = offsets[:2] if index == 7 else offsets
    terms, count = np.exp(offsets), offsets.size
    value, stderr = level + np.log(terms.mean()), terms.std(ddof=1) / np.sqrt(count)
    relative = stderr / terms.mean()
    wide = "the logarithms differ by thousands"
    edges = [
        "the terms are huge",
        wide,
        wide,
        "one term is 0, so its logarithm is −inf",
        "there are two terms",
    ]
    return Formula(
        {"log_terms": level + offsets},
        value=(value, relative),
        rtol=0,
        atol=1e-6,
        edge=["", "", "", *edges][index],
        mistakes=[
            *values(
                "Add back the constant that you subtracted from the logarithms.",
                *((value - level - shift, relative) for shift in (offsets.max(), offsets.mean())),
            ),
            Mistake(
                "You subtract the constant a second time. Add it back.",
                value=(value - 2 * (level + offsets.max()), relative),
            ),
            Mistake(
                "That is the logarithm of the sum. You need that of the mean.",
                value=(value + np.log(count), relative),
            ),
            *values(
                "The mean of the logarithms is not the logarithm of the mean.",
                (level + offsets.mean(), offsets.std(ddof=1) / np.sqrt(count)),
                (level + offsets.mean(), relative),
            ),
            Mistake(
                "The value is right. The error must come from the "
                "terms, not from their logarithms.",
                value=(value, offsets.std(ddof=1) / np.sqrt(count)),
            ),
            Mistake(
                "The value is right. The error of a logarithm is a relative error: divide by the "
                "mean of the terms.",
                value=(value, stderr / terms.max()),
            ),
            Mistake(
                "The value is right. The error lacks its √N.",
                value=(value, relative * np.sqrt(count)),
            ),
            Mistake(
                "Nearly: use `ddof=1` in the standard deviation.",
                value=(value, relative * np.sqrt(1 - 1 / count)),
            ),
            # A poor shift may overflow on only some instances, and be right on the others.
            *values(
                "Your terms overflow. Subtract the largest logarithm, so that no term is above 1.",
                *([(np.inf, np.nan), (value, relative)] if index in (4, 5) else []),
            ),
        ],
    )


@exercises.problem(points=2, instances=6)
def design_point(rng: Generator, index: int) -> Formula:
    """Find the likeliest loads at which a weighted sum of them reaches a limit."""
    size = (2, 3, 4, 3, 3, 1)[index]
    effects, means = rng.uniform(1.2, 3, size).round(1), rng.integers(5, 20, size).astype(float)
    sds = rng.permutation(size) + rng.uniform(1.2, 1.8, size).round(1)
    effects[0] *= -1 if index == 3 else 1
    if index == 4:
        effects, means, sds = (each.round().astype(int) for each in (effects, means, sds))
    limit = round(effects @ means + 4.5 * np.linalg.norm(effects * sds))
    gap, direction = limit - effects @ means, effects * sds**2
    rise = gap * direction / (effects @ direction)
    edges = ("a load has a negative effect", "the arrays hold integers", "there is one load")
    return Formula(
        {"effects": effects, "means": means, "sds": sds, "limit": limit},
        value=means + rise,
        rtol=1e-4,
        edge=("", "", "", *edges)[index],
        mistakes=[
            Mistake(
                "That is the point in standard units. Turn it back into loads.", value=rise / sds
            ),
            Mistake("That is how far each load rises. Add the means.", value=rise),
            Mistake(
                "To turn standard units into loads, multiply by `sds` too.",
                value=means + rise / sds,
            ),
            Mistake(
                "That is the nearest point in the loads' own units, which is not the likeliest. "
                "Standardise first, so that distance measures improbability.",
                value=means + gap * effects / (effects @ effects),
            ),
            *values(
                "Your point is on the limit, but is not the likeliest there. In standard units, go "
                "straight towards the boundary, and then convert back.",
                *(
                    means + gap * way / (effects @ way)
                    for way in (sds, sds**2, effects * sds, sds**0)
                ),
            ),
            Mistake(
                "You divide by the length of the boundary's normal. It takes the squared length.",
                value=means + rise * np.linalg.norm(effects * sds),
            ),
            Mistake(
                "The mean loads already use up part of the limit. Subtract their effect.",
                value=means + rise * limit / gap,
            ),
        ],
    )


def _engines(slip: Slip, hot: float, dry: float, n: int, rng: Generator) -> Any:
    one_way = "You find only one of the two ways to fail. Send draws to both design points."
    centres = slip(
        [(hot, 0), (0, -dry)],
        ([(0, 0)] * 2, "These are plain draws, which miss the likeliest failures. Aim at them."),
        (
            [(hot, -dry)] * 2,
            "You aim at the corner where both fail. There are two design points, and at each of "
            "them only one variable is extreme.",
        ),
        ([(hot, 0)] * 2, one_way),
        ([(0, -dry)] * 2, one_way),
        ([(hot, 0) if hot < dry else (0, -dry)] * 2, one_way),
        ([(hot, 0), (0, dry)], "You aim at a high pressure. The engine fails at a low one, −dry."),
    )
    chances = special.ndtr([-hot, -dry])
    shares = slip(np.full(2, 0.5), (chances / chances.sum(), ""))
    centres, is_first = np.array(centres, dtype=float), rng.uniform(size=n) < shares[0]
    z = np.column_stack([rng.normal(size=n), rng.normal(size=n)]) + centres[1 - is_first]
    ratios = np.exp(z @ centres.T - np.sum(centres**2, axis=1) / 2)
    mixture = (
        "Divide each draw by the density of the whole mixture, in which each part has its share."
    )
    w = slip(
        1 / (ratios @ shares),
        (np.ones(n), NO_WEIGHTS),
        (ratios @ shares, INVERTED),
        (
            1 / ratios.sum(axis=1),
            f"You are too low by about half: the parts lack their shares. {mixture}",
        ),
        (
            1 / np.where(is_first, *ratios.T),
            f"You are too low by about half: each draw is weighted by its own part. {mixture}",
        ),
    )
    too_hot, too_dry = z[:, 0] > hot, z[:, 1] < -dry
    fails = slip(
        too_hot | too_dry,
        (too_hot & too_dry, "You count only engines that fail in both ways. Either is enough."),
    )
    return weighted_mean(slip, fails, w)


def _takes_n_points(seen: Observation) -> str | None:
    drawn = seen.drawn.total()
    if drawn > (MOST_NUMBERS_A_POINT if COINS & set(seen.drawn) else 2) * seen.n:
        return (
            f"With n={seen.n} you draw {drawn} random numbers. Make only n draws of (X, Y) in all, "
            "shared between the two ways to fail."
        )
    return None


@exercises.problem(points=3)
def overheat_or_starve(rng: Generator, index: int) -> Estimator:
    """Estimate the chance of a failure that can happen in two ways."""
    hot = round(rng.uniform(5.8, 6.2), 2)
    dry = round(hot + (1, -1, 0.2)[index] * rng.uniform(0.1, 0.14), 2)
    chances = special.ndtr([-hot, -dry])
    theta = float(chances.sum() - chances.prod())
    return Estimator(
        {"hot": hot, "dry": dry},
        value=theta,
        max_variance=12 * theta**2,
        n=400,
        runs=300,
        rules=[_takes_n_points],
        slips=_engines,
    )


def _option(slip: Slip, payoff: Any, threshold: float, n: int, rng: Generator) -> Any:
    alone = "The variance is about what a shift alone gives. Now spread the draws evenly as well."
    u = slip(
        lambda: (np.arange(n) + rng.uniform(size=n)) / n,
        (lambda: rng.uniform(size=n), alone),
        (
            lambda: 0.5 + np.outer([-1, 1], rng.uniform(0, 0.5, n // 2)).ravel(),
            "Mirrored pairs gain little here. Spread the draws evenly, with strata.",
        ),
    )()
    shift = slip(
        threshold + 0.5,
        (threshold, ""),
        (0, "The draws are not moved, so hardly any pays. Move the draws first."),
    )
    z = shift + special.ndtri(u)
    w = slip(
        np.exp(shift**2 / 2 - shift * z),
        (np.ones(n), NO_WEIGHTS),
        (np.exp(shift * z - shift**2 / 2), INVERTED),
        (np.exp(-(shift**2) / 2 - shift * z), "Check the sign of m²/2 in the exponent of p/q."),
        (np.exp(-shift * z), "The exponent of p/q has a constant term too."),
    )
    return weighted_mean(slip, payoff(z), w)


@exercises.problem(points=3)
def long_shot(rng: Generator, index: int) -> Estimator:
    """Price an option that seldom pays, by combining two methods."""
    threshold, volatility = round(rng.uniform(2.2, 2.3), 2), rng.uniform(0.15, 0.3)
    strike = 100 * np.exp(volatility * threshold)

    def payoff(z: Any) -> Any:
        return np.maximum(100 * np.exp(volatility * np.asarray(z)) - strike, 0)

    def tail(rate: float) -> float:
        """Return the mean of exp(rate·Z), counting only Z above the threshold."""
        return float(np.exp(rate**2 / 2) * special.ndtr(rate - threshold))

    theta = 100 * tail(volatility) - strike * tail(0)
    return Estimator(
        {"payoff": Integrand(payoff, "an option's payoff"), "threshold": threshold},
        value=theta,
        max_variance=0.2 * theta**2,
        n=512,
        slips=_option,
        symptoms=[unweighted("payoff")],
    )
