"""Reasons to distrust an error bar, read from the moments and the extremes of the terms.

The usual interval rests on the central limit theorem, which needs many terms to share the
variance. Every check here asks, in one way or another, whether they do.

References
----------
Zhang and Stephens, "A new and efficient estimation method for the generalized Pareto
distribution", Technometrics 51 (2009), doi:10.1198/tech.2009.08017.

Vehtari, Simpson, Gelman, Yao and Gabry, "Pareto smoothed importance sampling", Journal of Machine
Learning Research 25 (2024), arXiv:1507.02646.
"""

import math
from typing import NamedTuple

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array

#: A count of rare events is near enough to normal from here up.
FEW_HITS = 30
#: A variance that rests on fewer terms is uncertain by more than a third of itself.
FEW_DOMINANT = 10
#: In a short run, hits are few only if they are also under this share of it.
RARE_HITS = 1 / 10
#: Likewise for dominant terms: even a normal sample has a third of its terms dominant.
RARE_DOMINANT = 1 / 20
#: A tail is the largest 3√N terms (Vehtari and others). It is kept long enough to fit an index to,
#: and short enough to store.
SHORTEST_TAIL, LONGEST_TAIL = 32, 1000
#: A tail with fewer distinct excesses has no shape to speak of.
FEWEST_EXCESSES = 10
#: Nor has a tail whose values are each repeated more than this many times on average. The tent map
#: repeats each value of a symmetric f twice.
MOST_TIED = 3
#: The largest term of a tail of index ξ is about k^ξ times the k-th. Below this ξ, it is a plateau.
PLATEAU = 0.25
#: The top of a tail is level if the largest term is less than this many times the 15th largest. For
#: a tail of index 0.4, that ratio is about 3.
LEVEL_TOP = 1.15
#: If at least this many dominant terms are level, they are a rare event and not a tail.
FEWEST_ALIKE = 4
#: A jump explains terms that stand out by up to this many times its height. Larger ones are a tail.
JUMPS_HIGH = 5
#: The ranks of the weighted draws between which slopes are taken. The top few are too noisy.
TAIL_RANKS = [3, 20, 100]
#: If the four largest values lie within this factor, they are a rare event and not a power law.
TIED_TOP = 1.05
#: A function levels off if its top slope is this many times less than its overall one.
LEVELLING = 1.5
#: The mean ceases to exist at a tail index of 1. This is about two standard errors short of that.
NEARLY_NO_MEAN = 0.85
#: A higher index than this comes from a narrow peak far more often than from a power law.
NO_POWER_LAW = 2.5
#: The kinds of doubt about terms that are all equal.
EQUAL_TERMS = ("no hits", "no spread")


class HeavyTail(NamedTuple):
    """A tail is heavy if its index is higher than this, and its dominant terms are fewer."""

    tail_index: float
    dominant: float
    #: Whether the sampler's own weights spread the terms beyond a jump into what looks like a tail.
    spreads_clusters: bool = False


#: A tail index above 1/2 means infinite variance. Alone, it raises false alarms on sharp peaks.
HEAVY = HeavyTail(0.5, 50)


class Sample(NamedTuple):
    """What is known of one stream of terms. Both tails have the most extreme term first."""

    size: int
    mean: float
    spread: float
    largest: Array
    smallest: Array


def tail_size(count: int) -> int:
    """Return how many values at each end of ``count`` make up a tail."""
    return min(max(int(3 * math.sqrt(count)), SHORTEST_TAIL), LONGEST_TAIL)


def diagnose(
    terms: Sample,
    *,
    weighted: bool,
    rounding: float,
    jump: float,
    heavy: HeavyTail,
) -> Doubt | None:
    """Return a sentence or two on what is wrong with the terms, or None if nothing is.

    ``weighted`` says that they come from importance sampling; ``rounding`` how far apart equal
    terms may be; ``jump`` the height of one for which the error bar allows; ``heavy`` the tail from
    which the sampler's error bar fails.
    """
    count = terms.size
    if count < 2:
        return Doubt("One term gives no error bar. Use a larger n.", "one term")
    size = min(tail_size(count), count // 2)
    high, low = terms.largest[:size], terms.smallest[:size]
    advice = (
        "Move or widen the proposal to cover the region that matters."
        if weighted
        else "Use a larger n, or importance sampling aimed at the region that matters."
    )

    if high[0] - low[0] <= rounding:
        kind, were = ("no hits", "zero") if high[0] == low[0] == 0 else ("no spread", "equal")
        return Doubt(
            f"{kind.capitalize()}: all {count:,} terms were {were}, so the draws cannot show how "
            f"large the error is. {advice}",
            kind,
        )

    if high[-1] - low[-1] <= rounding:  # all but a few terms share one value
        hits = np.count_nonzero(high > high[-1] + rounding)
        hits += np.count_nonzero(low < low[-1] - rounding)
        if hits < min(FEW_HITS, RARE_HITS * count):
            return Doubt(
                f"Few hits: only {hits} of {count:,} terms differed from the rest, too few for "
                f"a reliable error bar. {advice}",
                "few hits",
            )

    dominant = count_dominant(terms, np.concatenate([high, low]))
    if not dominant < min(heavy.dominant, RARE_DOMINANT * count):
        return None
    tail = max(high - terms.mean, terms.mean - low, key=lambda deviations: deviations[0])
    clustered = jump and dominant >= FEW_DOMINANT
    near_it = clustered and tail[0] < JUMPS_HIGH * jump
    if (clustered and heavy.spreads_clusters) or (
        near_it and _is_bounded(tail[: int(dominant) + 1])
    ):
        return None  # the few terms beyond the jump are a cluster, and no tail
    if dominant >= FEW_HITS and is_level(tail):
        return None
    index = tail_index(tail)
    share = f"about {dominant:.0f} of {count:,} terms carr{'y' if dominant >= 1.5 else 'ies'}"
    if index > heavy.tail_index:
        alike = round(dominant)
        if (
            not weighted
            and FEWEST_ALIKE <= alike < FEW_HITS
            and tail[0] < LEVEL_TOP * tail[:alike][-1]
        ):
            text = f"Few hits: {share} the variance, too few for a reliable error bar. {advice}"
            return Doubt(text, "few hits")
        return _heavy_tail(f"{share} the variance and the tail index is", index, weighted)
    if dominant < FEW_DOMINANT:
        cause = "heavy weights" if weighted else "a heavy tail or a narrow peak"
        return Doubt(
            f"A few terms dominate: {share} the variance, a sign of {cause}, so the error bar "
            f"may be far too small. {advice}",
            "few terms dominate",
        )
    return None


def is_level(tail: Array) -> bool:
    """Tell whether the largest terms are all alike, as those of an event of some rarity are."""
    return bool(tail[0] < LEVEL_TOP * tail[min(FEW_HITS // 2, len(tail) - 1)])


def _is_bounded(top: Array) -> bool:
    rank = len(top) // 2
    return bool(top[0] < rank**PLATEAU * top[rank] or tail_index(top) < 0)


def _heavy_tail(seen: str, index: float, weighted: bool) -> Doubt:
    verdict = (
        "from 0.5 up the variance is in effect infinite and the error bar too small"
        if index > HEAVY.tail_index
        else "this near 0.5, where variance becomes infinite, the error bar is often too small"
    )
    advice = (
        "Use a wider or heavier-tailed proposal."
        if weighted
        else "Remove the singularity or peak by a substitution, or sample it more often with "
        "importance sampling."
    )
    if NEARLY_NO_MEAN < index < NO_POWER_LAW and not weighted:
        advice = (
            "A narrow peak can look like this. But if f is unbounded, first check that it has a "
            f"mean, which ceases to exist at an index of 1. Then {advice[0].lower()}{advice[1:]}"
        )
    kind = "heavy weights" if weighted else "heavy tail"
    return Doubt(f"{kind.capitalize()}: {seen} {index:.2f}; {verdict}. {advice}", kind)


def count_dominant(terms: Sample, extreme_values: Array) -> float:
    """Return (Σd²)²/Σd⁴ for deviations d: how many terms really carry the variance.

    Σd⁴ is taken over the extremes alone, which hold nearly all of it when the answer is small.
    """
    squares = np.square((extreme_values - terms.mean) / terms.spread)
    return float(terms.size**2 / squares.dot(squares))


def tail_index(tail: Array) -> float:
    """Fit a generalised Pareto distribution to a tail, largest first, and return its shape.

    This is the estimator of Zhang and Stephens, with their grid of candidate rates. It is NaN for
    a tail that is too short or too full of ties to have a shape.
    """
    excess = (tail[:-1] - tail[-1])[::-1]
    excess = excess[excess > 0]
    size = excess.size
    if size < FEWEST_EXCESSES or np.unique(excess).size < size / MOST_TIED:
        return math.nan
    excess = excess / excess[-1]
    grid = 20 + math.isqrt(size)
    quartile = max(excess[int(size / 4 + 0.5) - 1], 1e-300)
    rates = 1 + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    likelihood = size * (np.log(-rates / shapes) - shapes - 1)
    weights = np.nan_to_num(np.exp(likelihood - np.nanmax(likelihood)))
    return float(np.log1p(-np.average(rates, weights=weights) * excess).mean())


def weighted_tail_index(log_sizes: Array, weights: Array) -> float:
    """Return the tail index of a function, from the logs of its sizes at weighted draws.

    A tail of index ξ exceeds t on a volume proportional to t^(−1/ξ). A peak looks like that on its
    flanks and then levels off, so the slope at the very top must bear the overall one out.
    """
    order = np.argsort(-log_sizes)[: TAIL_RANKS[-1] + 1]
    if order.size <= TAIL_RANKS[-1] or log_sizes[order[-1]] == -np.inf:
        return 0.0
    if log_sizes[order[0]] - log_sizes[order[TAIL_RANKS[0]]] < math.log(TIED_TOP):
        return 0.0
    volumes = np.log(weights[order].cumsum())[TAIL_RANKS]
    falls, spans = -np.diff(log_sizes[order][TAIL_RANKS]), np.diff(volumes)
    return float(min(falls.sum() / spans.sum(), LEVELLING * falls[0] / spans[0]))
