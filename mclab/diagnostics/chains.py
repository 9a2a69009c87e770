"""Autocorrelation, effective sample size and R-hat, and when they call for a warning.

Draws are shaped (chains, steps).

References
----------
Geyer (1992). Practical Markov chain Monte Carlo. doi:10.1214/ss/1177011137

Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). Rank-normalization, folding, and
localization: an improved R-hat for assessing convergence of MCMC. doi:10.1214/20-BA1221
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, spatial, special, stats

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.functions.values import describe

#: At this R-hat, half a chain is worth about ten independent draws. Vehtari and others ask for 1.01
#: of four chains, which 32 chains on the same budget would often miss with a sound error bar.
MOST_R_HAT = 1.05
#: Below this, R-hat and the error bar are themselves too noisy to trust (Vehtari and others).
LEAST_EFFECTIVE = 400
#: As with independent hits, a sum of rare excursions is near enough to normal from here up.
LEAST_DOMINANT = 30
#: A place that the chains left can matter if its log density is within this of where they are, and
#: 1 more for each coordinate. A mode like theirs then holds at least 1/20,000 of the mass.
DENSE_ENOUGH = 10
#: It is another mode if the log density on the way there dips this far below that at both ends.
VALLEY_DEPTH = 3
#: So many of those places are tested, each at these fractions of the way to the nearest draw.
PLACES_TESTED, ON_THE_WAY = 4, np.array([0.2, 0.4, 0.6, 0.8, 1.0])
#: Blom's offset, which puts a rank near the mean of that order statistic of a normal sample.
RANK_OFFSET = 3 / 8


def halves(draws: Array) -> Array:
    """Cut each chain in two, so that a drift shows as a disagreement."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def normal_scores(draws: Array) -> Array:
    """Replace the draws by normal values in the same order, which tames any tail."""
    ranks = stats.rankdata(draws).reshape(draws.shape)
    return np.asarray(special.ndtri((ranks - RANK_OFFSET) / (draws.size + 1 - 2 * RANK_OFFSET)))


def variances(draws: Array) -> tuple[float, float]:
    """Return the variance within a chain, and that of all the chains together."""
    within = draws.var(axis=1, ddof=1).mean()
    return float(within), float(draws.var(axis=1).mean() + draws.mean(axis=1).var(ddof=1))


def r_hat(draws: Array) -> float:
    """Return how many times wider the chains are together than alone."""
    within, together = variances(draws)
    if within == 0:
        return math.inf if together else 1.0
    return math.sqrt(together / within)


def rank_r_hat(draws: Array) -> float:
    """Return the larger R-hat of the ranks of the draws, and of their distances from the median.

    The second sees chains that share a centre and differ in width.
    """
    distances = np.abs(draws - np.median(draws))
    return max(r_hat(normal_scores(draws)), r_hat(normal_scores(distances)))


def autocorrelation(draws: Array) -> Array:
    """Return ρ at each lag. Chains that disagree count as correlated at every lag."""
    steps = draws.shape[1]
    padded = fft.next_fast_len(2 * steps, real=True)  # or the end would wrap round to the start
    power = np.abs(fft.rfft(draws - draws.mean(axis=1, keepdims=True), padded)) ** 2
    covariance = fft.irfft(power.mean(axis=0), padded)[:steps] / steps
    within, together = variances(draws)
    return np.append(1.0, 1 - (within - covariance[1:]) / together)


def effective_size(draws: Array) -> float:
    """Return N/τ, where τ = 1 + 2(ρ₁ + ρ₂ + ...). Draws that are all equal count as one."""
    if draws.min() == draws.max():
        return 1.0
    rho = autocorrelation(draws)
    # For a chain in detailed balance the sums ρ₀ + ρ₁, ρ₂ + ρ₃, ... are positive and fall
    # (Geyer). Where their estimates rise or go below zero, that is noise.
    pairs = rho[: len(rho) // 2 * 2].reshape(-1, 2).sum(axis=1)
    tau = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return draws.size / max(float(tau), 1.0)  # a random walk is never better than independent


class Mixing(NamedTuple):
    """The worst R-hat and the least effective sample size among the coordinates."""

    r_hat: float
    effective_size: float

    @classmethod
    def of(cls, draws: Array) -> "Mixing":
        """Measure draws shaped (chains, steps, dim).

        Ranks see through a heavy tail, but hide how far one stray chain has gone, so the values
        themselves are tried too.
        """
        r_hats, sizes = [], []
        for coordinate in np.moveaxis(draws, -1, 0):
            split = halves(coordinate - coordinate[0, 0])
            split /= np.abs(split).max() or 1.0  # so that no square overflows or vanishes
            r_hats += [r_hat(split), rank_r_hat(split)]
            sizes.append(effective_size(split))
        return cls(max(r_hats), min(sizes))


def doubts_about(mixing: Mixing, effective: float, dominant: float) -> tuple[Doubt, ...]:
    """Return the reasons to distrust an average over chains.

    ``effective`` is the effective sample size of f, and ``dominant`` how many of those effective
    draws carry its variance.
    """
    doubts = []
    if mixing.r_hat > MOST_R_HAT:
        doubts.append(
            Doubt(
                f"Chains disagree: R-hat is {mixing.r_hat:.3f}, and above {MOST_R_HAT} the chains "
                "have not all seen the same distribution. Use a larger n. If R-hat stays high, "
                "the target may have several modes, a heavy tail or an infinite integral.",
                "chains disagree",
            )
        )
    if (least := min(effective, mixing.effective_size)) < LEAST_EFFECTIVE:
        doubts.append(
            Doubt(
                f"Small effective sample: the steps are worth only about {least:.0f} independent "
                f"draws, and {LEAST_EFFECTIVE} are needed. Use a larger n, or coordinates in which "
                "the target is nearer to a normal, such as the logarithm of a positive unknown.",
                "small effective sample",
            )
        )
    if not doubts and dominant < LEAST_DOMINANT:
        doubts.append(
            Doubt(
                f"A few excursions dominate: about {max(dominant, 1):.0f} of them carry the "
                "variance of f, a sign of a rare event or a heavy tail, so the error bar may be "
                "far too small. Use a larger n, or importance sampling aimed at that region.",
                "few excursions dominate",
            )
        )
    return tuple(doubts)


def abandoned_mode(
    log_density: Callable[[Array], Array], trail: Array, log_p: Array, draws: Array, typical: float
) -> tuple[Doubt, ...]:
    """Warn if warm-up passed through a dense place that a valley cuts off from all the draws.

    ``trail`` and ``draws`` are shaped (dim, count). ``log_p`` is the log density along the trail,
    and ``typical`` that of a draw.
    """
    dense = log_p > typical - DENSE_ENOUGH - len(trail)
    trail, log_p = trail[:, dense], log_p[dense]
    centre, reach = draws[:, :1], np.ptp(draws, axis=1, keepdims=True)
    if not (dense.any() and reach.all()):
        return ()
    tree = spatial.KDTree(((draws - centre) / reach).T)
    distances, nearest = tree.query(((trail - centre) / reach).T, eps=1)
    tested = np.argsort(-distances)[:PLACES_TESTED]
    there, back = trail[:, tested, None], draws[:, nearest[tested], None]
    ways = (there + ON_THE_WAY * (back - there)).reshape(len(trail), -1)
    heights = log_density(ways).reshape(len(tested), -1)
    cut_off = heights.min(axis=1) < np.minimum(log_p[tested], heights[:, -1]) - VALLEY_DEPTH
    if not cut_off.any():
        return ()
    where = describe(trail[:, tested[cut_off.argmax()]])
    text = (
        f"Mode left behind: during warm-up the chains left a mode near {where} and never returned, "
        "so the estimate leaves it out. Use mc.Adaptive(start=...), which weighs the modes, with a "
        "start in each."
    )
    return (Doubt(text, "mode left behind"),)
