"""Reasons to distrust an error bar, read from the moments and the extremes of the terms.

The usual interval rests on the central limit theorem, which needs many terms to share the
variance. Every check here asks, in one way or another, whether they do.
"""

import math
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array
from mclab.core.extremes import Extremes, tail_size
from mclab.core.moments import Moments

FEW_HITS = 30
FEW_CARRIERS = 10


class HeavyTail(NamedTuple):
    """A tail is heavy if its index is higher than this, and its carriers are fewer."""

    tail_index: float
    carriers: float


#: A tail index above 1/2 means infinite variance. Alone, it raises false alarms on sharp peaks.
HEAVY = HeavyTail(0.5, 50)


def diagnose(
    terms: Moments,
    extremes: Extremes,
    *,
    weighted: bool,
    flat_is_exact: bool,
    rounding: float,
    heavy: HeavyTail = HEAVY,
) -> str | None:
    """Return a sentence or two on what is wrong with the terms, or None if nothing is.

    ``weighted`` says that they come from importance sampling; ``flat_is_exact`` that there is
    reason to believe terms that are all equal; ``rounding`` how far apart equal terms may be;
    ``heavy`` the tail from which the design's error bar fails.
    """
    count = terms.size
    if count < 2:
        return "One term gives no error bar. Use a larger n."
    size = min(tail_size(count), count // 2)
    high, low = extremes.largest()[:size], extremes.smallest()[:size]
    mend = (
        "Move or widen the proposal to cover the region that matters."
        if weighted
        else "Use a larger n, or importance sampling aimed at the region that matters."
    )

    if high[0] - low[0] <= rounding:
        if flat_is_exact:
            return None
        seen = (
            f"No hits: all {count:,} terms were zero"
            if high[0] == low[0] == 0
            else f"No spread: all {count:,} terms were equal"
        )
        return f"{seen}, so the draws cannot show how large the error is. {mend}"

    if high[-1] - low[-1] <= rounding:  # all but a few terms share one value
        hits = np.count_nonzero(high > high[-1] + rounding)
        hits += np.count_nonzero(low < low[-1] - rounding)
        if hits < min(FEW_HITS, count / 10):
            return (
                f"Few hits: only {hits} of {count:,} terms differed from the rest, too few for "
                f"a reliable error bar. {mend}"
            )

    carriers = count_carriers(terms, np.concatenate([high, low]))
    if carriers >= heavy.carriers:
        return None
    upward = high[0] - terms.mean[0] >= terms.mean[0] - low[0]
    index = tail_index(high if upward else -low)
    share = f"about {carriers:.0f} of {count:,} terms carr{'y' if carriers >= 1.5 else 'ies'}"
    if index > heavy.tail_index and carriers < count / 20:
        verdict = (
            "from 0.5 up the variance is in effect infinite and the error bar too small"
            if index > HEAVY.tail_index
            else "this near 0.5, where variance becomes infinite, the error bar is often too small"
        )
        seen = f"{share} the variance and the tail index is {index:.2f}; {verdict}."
        if weighted:
            return f"Heavy weights: {seen} Use a wider or heavier-tailed proposal."
        return (
            f"Heavy tail: {seen} Remove the singularity or peak by a substitution, or sample it "
            "more often with importance sampling."
        )
    if carriers < min(FEW_CARRIERS, count / 20):
        cause = "heavy weights" if weighted else "a heavy tail or a narrow peak"
        return (
            f"A few terms dominate: {share} the variance, a sign of {cause}, so the error bar "
            f"may be far too small. {mend}"
        )
    return None


def count_carriers(terms: Moments, extreme_values: Array) -> float:
    """Return (Σd²)²/Σd⁴ for deviations d: how many terms really carry the variance.

    Σd⁴ is taken over the extremes alone, which hold nearly all of it when the answer is small.
    """
    shares = ((extreme_values - terms.mean[0]) / terms.unit[0]) ** 2 / terms.products[0, 0]
    return float(1 / (shares * shares).sum())


def tail_index(tail: Array) -> float:
    """Fit a generalised Pareto distribution to a tail, largest first, and return its shape.

    This is the estimator of Zhang and Stephens (Technometrics, 2009). It is NaN for a tail that
    is too short or too full of ties to have a shape.
    """
    excess = (tail[:-1] - tail[-1])[::-1]
    excess = excess[excess > 0]
    size = excess.size
    if size < 10 or np.unique(excess).size < size / 2:
        return math.nan
    excess = excess / excess[-1]
    grid = 20 + math.isqrt(size)
    quartile = max(excess[int(size / 4 + 0.5) - 1], 1e-300)
    rates = 1 + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    likelihood = size * (np.log(-rates / shapes) - shapes - 1)
    weights = np.nan_to_num(np.exp(likelihood - np.nanmax(likelihood)))
    return float(np.log1p(-np.average(rates, weights=weights) * excess).mean())
