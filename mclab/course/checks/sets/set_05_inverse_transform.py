"""Checks for the exercises of lesson 05."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

from mclab.course.checks import ExerciseSet, Formula, Mistake, Named, Sampler

exercises = ExerciseSet("05_inverse_transform", version=1)


def _weibull_cdf(k: float, scale: float) -> Callable[[Any], Any]:
    return lambda x: stats.weibull_min.cdf(x, k, scale=scale)


def _table_cdf(values: Any, chances: Any) -> Callable[[Any], Any]:
    levels = np.append(0, np.cumsum(chances))
    return lambda x: (levels / levels[-1])[np.searchsorted(values, x, side="right")]


@exercises.problem(points=2)
def lifetimes(rng: Generator, index: int) -> Sampler:
    """Draw Weibull lifetimes."""
    k, scale = round(rng.uniform(1.6, 3), 2), round(rng.uniform(3, 9), 1)
    return Sampler(
        {"k": k, "scale": scale},
        cdf=_weibull_cdf(k, scale),
        mistakes=[
            Mistake(
                "To undo a power of k, raise to the power 1/k.", cdf=_weibull_cdf(1 / k, scale)
            ),
            Mistake(
                "The CDF divides x by `scale`, so its inverse must multiply by it.",
                cdf=_weibull_cdf(k, 1 / scale),
            ),
            Mistake(
                "Undo the steps in reverse order: take the root first, and apply `scale` last.",
                cdf=_weibull_cdf(k, scale ** (1 / k)),
            ),
            Mistake("Those are exponential draws. Where is k?", cdf=_weibull_cdf(1, scale)),
            Mistake(
                "You put the uniform numbers into F itself. Solve F(x) = u for x first.",
                cdf=lambda x: stats.weibull_min.ppf(np.clip(x, 0, 1), k, scale=scale),
            ),
        ],
    )


@exercises.problem(points=2)
def triangle_ppf(rng: Generator, index: int) -> Formula:
    """Invert the two-piece CDF of a triangular density."""
    end = round(rng.uniform(2.2, 3), 1)
    peak = round(end * rng.uniform(0.2, 0.3), 2)
    corner = peak / end
    # The middle instance lies between the corner's height and its position.
    u = round([corner / 2, (corner + peak) / 2, (peak + 1) / 2][index], 3)
    rising, falling = np.sqrt(u * peak * end), end - np.sqrt((1 - u) * (end - peak) * end)
    return Formula(
        {"u": u, "peak": peak, "end": end},
        value=rising if u <= corner else falling,
        mistakes=[
            Mistake(
                "Both pieces are right, but you switch at u = peak. Switch at the height of the "
                "corner, F(peak).",
                value=rising if u <= peak else falling,
            ),
            Mistake("That is the rising side alone. Past the peak, F changes form.", value=rising),
            Mistake("That is the falling side alone. Small u needs its own piece.", value=falling),
            Mistake(
                "That is F(u). You need the x at which F(x) = u.",
                value=stats.triang.cdf(u, corner, scale=end),
            ),
        ],
    )


@exercises.problem(points=2)
def table_draws(rng: Generator, index: int) -> Sampler:
    """Mend a sampler for a table of weights."""
    values = np.sort(rng.choice(np.arange(1, 50), 4 + index, replace=False))
    weights = rng.permutation(np.arange(2.0, 2 + 2 * values.size, 2))
    cut_short = np.diff(np.minimum(np.cumsum(weights / weights.max()), 1), prepend=0)
    return Sampler(
        {"values": values, "weights": weights},
        cdf=_table_cdf(values, weights),
        mistakes=[
            Mistake(
                "Both bugs are still there. Print `steps`, then follow u = 0.01 by hand.",
                cdf=_table_cdf(values, np.roll(cut_short, -1)),
            ),
            Mistake(
                "The last values are never drawn. At what height should the staircase end?",
                cdf=_table_cdf(values, cut_short),
            ),
            Mistake(
                "Each value gets the probability of its neighbour. Which index does "
                "`np.searchsorted` return for a u below the first step?",
                cdf=_table_cdf(values, np.roll(weights, -1)),
            ),
            Mistake(
                "You return positions in the table. Return the values at those positions.",
                cdf=_table_cdf(np.arange(values.size), weights),
            ),
        ],
    )


@exercises.problem(points=2)
def between_ppf(rng: Generator, index: int) -> Formula:
    """Find the inverse CDF of a distribution restricted to an interval."""
    name = ["norm", "expon", "cauchy"][index]
    law = getattr(stats, name)
    a = round(rng.uniform(1.5, 3), 2)
    b, u = round(a + rng.uniform(1.2, 2), 2), round(rng.uniform(0.2, 0.7), 2)
    low, high = law.cdf([a, b])
    functions = {part: Named(getattr(law, part), f"stats.{name}.{part}") for part in ("cdf", "ppf")}
    return Formula(
        {"u": u, **functions, "a": a, "b": b},
        value=law.ppf(low + u * (high - low)),
        mistakes=[
            Mistake(
                "Clipping piles the draws up on the ends. Squeeze u into the range of heights "
                "that lead into the interval.",
                value=np.clip(law.ppf(u), a, b),
            ),
            Mistake(
                "That is uniform on the interval. Be uniform in the height F(x), not in x.",
                value=a + u * (b - a),
            ),
            Mistake(
                "Your heights span the right length, but start at 0. Where should they start?",
                value=law.ppf(u * (high - low)),
            ),
            Mistake(
                "That is the right height. Now turn it into an x.", value=low + u * (high - low)
            ),
        ],
    )


@exercises.problem(points=3)
def last_failure_ppf(rng: Generator, index: int) -> Formula:
    """Find the inverse CDF of the largest of m exponential lifetimes."""
    m = int(rng.integers(3, 10)) * 300**index
    rate, u = round(rng.uniform(1.5, 4), 2), round(rng.uniform(0.6, 0.9), 2)
    scaled = -np.log(-np.expm1(np.log(u) / m))
    return Formula(
        {"u": u, "rate": rate, "m": m},
        value=scaled / rate,
        mistakes=[
            Mistake(
                "That is the first failure. The last is at most x when all m are at most x.",
                value=-np.log1p(-u) / (m * rate),
            ),
            Mistake(
                "The last of m lifetimes is not m times one lifetime. Start from its CDF.",
                value=-m * np.log1p(-u) / rate,
            ),
            Mistake("A higher rate means shorter lives: divide by `rate`.", value=scaled * rate),
            Mistake(
                "That would give the right draws, but it falls as u rises. Solve F(x) = u, not "
                "F(x) = 1 − u.",
                value=-np.log(-np.expm1(np.log1p(-u) / m)) / rate,
            ),
        ],
    )
