"""A mixture of normal distributions, and its fit to weighted points by the EM algorithm.

Points are shaped (dim, count), in coordinates in which the problem's own measure is standard
normal.

References
----------
Dempster, Laird and Rubin, "Maximum likelihood from incomplete data via the EM algorithm" (1977),
doi:10.1111/j.2517-6161.1977.tb01600.x.

Owen and Zhou, "Safe and effective importance sampling" (2000), doi:10.1080/01621459.2000.10473909.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mclab.core.arguments import Array
from mclab.problems.distributions.laws import family
from mclab.problems.distributions.mixture import log_sum_exp, pick_parts

#: Every part costs time at each point. So halving stops at this many.
MOST_PARTS = 12
#: Rounds of EM after a split, and over all the parts at the end. A proposal need not be exact.
SPLIT_ROUNDS, JOINT_ROUNDS = 4, 2
#: The search for many clumps starts from so many points, and has so many rounds.
SEEDS, CLUMP_ROUNDS = 64, 10
#: Two clumps are one if they are within so many standard deviations of each other.
SAME_CLUMP = 2.2
#: A split must raise the log likelihood by this much for each parameter that it adds. Akaike asks
#: for 1, of independent points; particles share ancestors.
PENALTY = 1.5
#: And by this much for each point, or the variance of the weights would hardly change.
LEAST_GAIN = 0.1
#: Variances count as chance up to this many times the usual limit of their spread.
CHANCE_MARGIN = 1.2
#: Their mean counts as chance up to so many of its standard errors.
CHANCE_ERRORS = 4
#: A part needs this many effective points, and one more for every two coordinates.
FEWEST_POINTS = 6
#: Below this share of the largest, a variance is rounding error.
LEAST_VARIANCE = 1e-15
#: A proposal has each fitted part five times: with these shares of its weight, and these shares
#: of the precision that it has gained over the measure. The last makes the tails safe.
COPY_SHARES = np.array([0.55, 0.25, 0.13, 0.05, 0.02])
COPY_PRECISIONS = np.array([0.9, 0.45, 0.2, 0.05, 0.0])
#: The share of a proposal that stays where the particles began, in case they lost a region.
DEFENSIVE_SHARE = 0.04


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """Part k is ``means[k] + axes[k] @ (sqrt(variances[k]) * Z)``, for standard normal Z."""

    shares: Array
    means: Array
    axes: Array
    variances: Array

    @classmethod
    def round(cls, dim: int, scale: float) -> "NormalMixture":
        """Return the single normal N(0, scale²·I)."""
        return cls(np.ones(1), np.zeros((1, dim)), np.eye(dim)[None], np.full((1, dim), scale**2))

    @property
    def covariances(self) -> Array:
        """The parts' covariance matrices."""
        return self._roots @ self._roots.mT

    @cached_property
    def _roots(self) -> Array:
        return self.axes * np.sqrt(self.variances)[:, None]

    def log_parts(self, z: Array) -> Array:
        """Return the log of each part's share times its density, shaped (parts, count)."""
        inverses = (self.axes / np.sqrt(self.variances)[:, None]).mT
        heights = np.log(self.shares) - np.log(math.tau * self.variances).sum(axis=1) / 2
        squares = np.empty((len(heights), z.shape[1]))
        for inverse, mean, row in zip(inverses, self.means, squares, strict=True):
            standard = inverse @ (z - mean[:, None])
            np.einsum("ij,ij->j", standard, standard, out=row)
        return np.asarray(heights[:, None] - squares / 2)

    def log_density(self, z: Array) -> Array:
        """Return the log density at each point."""
        return log_sum_exp(self.log_parts(z))

    def memberships(self, z: Array) -> Array:
        """Return the chance that each point came from each part, shaped (parts, count)."""
        logs = self.log_parts(z)
        odds = np.exp(logs - logs.max(axis=0))
        return np.asarray(odds / odds.sum(axis=0))

    def with_shares(self, weights: Array) -> "NormalMixture":
        """Return the same parts, with shares in proportion to the weights."""
        return replace(self, shares=weights / weights.sum())

    def rescaled(self, usual: float, new: float) -> "NormalMixture":
        """Change the variance in the directions in which it was not fitted."""
        return replace(self, variances=np.where(self.variances == usual, new, self.variances))

    def place(self, parts: NDArray[np.intp], standard: Array) -> Array:
        """Turn each standard normal point into a draw from the part given for it."""
        z = np.empty_like(standard)
        for k, (mean, root) in enumerate(zip(self.means, self._roots, strict=True)):
            own = np.flatnonzero(parts == k)
            z[:, own] = root @ standard.take(own, axis=1) + mean[:, None]
        return z

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw independent points."""
        parts = pick_parts(rng.random(count), self.shares)
        return self.place(parts, rng.standard_normal((self.means.shape[1], count)))

    def nudge(self, z: Array, stride: float, rng: np.random.Generator) -> Array:
        """Move each point within its part, in a way that leaves the mixture unchanged.

        About the part's mean, z′ = √(1 − s²)·z + s·(a fresh draw), for the stride s.
        """
        parts = (self.memberships(z).cumsum(axis=0)[:-1] < rng.random(z.shape[1])).sum(axis=0)
        means, draws = self.means[parts].T, self.place(parts, rng.standard_normal(z.shape))
        return np.asarray(means + math.sqrt(1 - stride**2) * (z - means) + stride * (draws - means))

    def from_unit(self, unit: Array) -> Array:
        """Map points of the unit cube. The first coordinate also picks the part."""
        parts = pick_parts(unit[0], self.shares)
        return self.place(parts, family("norm").quantile(unit.ravel()).reshape(unit.shape))

    def defended(self, start: "NormalMixture", usual: float = 1.0) -> "NormalMixture":
        """Add wider copies of each part, and a little of ``start``, so that weights stay small."""
        gained = np.maximum(1 / self.variances - 1 / usual, 0)
        wider = [
            np.maximum(self.variances, 1 / (1 / usual + kept * gained)) for kept in COPY_PRECISIONS
        ]
        copies = [NormalMixture(self.shares, self.means, self.axes, each) for each in wider]
        return blend([*copies, start], [*COPY_SHARES * (1 - DEFENSIVE_SHARE), DEFENSIVE_SHARE])


def blend(mixtures: list[NormalMixture], shares: list[float]) -> NormalMixture:
    """Return the mixture of some mixtures."""
    fields = [
        (s * m.shares, m.means, m.axes, m.variances) for m, s in zip(mixtures, shares, strict=True)
    ]
    return NormalMixture(*map(np.concatenate, zip(*fields, strict=True)))


def effective_size(weights: Array) -> Array:
    """Return (Σw)²/Σw² along the last axis: how many equal weights these are worth."""
    return np.asarray(weights.sum(axis=-1) ** 2 / np.maximum(np.vecdot(weights, weights), 1e-300))


def without_copies(z: Array, weights: Array) -> tuple[Array, Array]:
    """Merge the copies that resampling makes, which are worth no more than one point."""
    _, kept, copies = np.unique(z[0], return_index=True, return_inverse=True)
    return z[:, kept], np.bincount(copies, weights).astype(float)


def fit_mixture(z: Array, weights: Array, usual: float = 1.0) -> NormalMixture:
    """Fit one normal, and split parts in two for as long as that pays.

    ``usual`` is the variance that the points would have in a direction on which f has no effect.
    """
    z, weights = z[:, weights > 0], weights[weights > 0] / weights.sum()
    waiting = [(z, weights)]
    done: list[NormalMixture] = []
    shares: list[float] = []
    while waiting:
        points, own = waiting.pop(0)
        whole = fit_parts(points, own[None], usual)
        room = len(done) + len(waiting) + 2 <= MOST_PARTS
        if room and (groups := _best_split(points, own, whole, usual)) is not None:
            waiting += [(points[:, groups == k], own[groups == k]) for k in np.unique(groups)]
        else:
            done, shares = [*done, whole], [*shares, own.sum()]
    mixture = blend(done, shares)
    for _ in range(JOINT_ROUNDS if len(done) > 1 else 0):
        mixture = fit_parts(z, mixture.memberships(z) * weights, usual)
    return mixture


def fit_parts(z: Array, weights: Array, usual: float) -> NormalMixture:
    """Fit a normal for each row of ``weights``. This is the M step of EM."""
    weights = weights[weights.any(axis=1)]
    totals, sizes = weights.sum(axis=1), effective_size(weights)[:, None]
    weights = weights / totals[:, None]
    means = weights @ z.T
    centred = z - means[:, :, None]
    variances, axes = np.linalg.eigh((centred * weights[:, None]) @ centred.mT)
    variances = np.maximum(variances, LEAST_VARIANCE * variances[:, -1:] + 1e-300)
    variances, by_chance = _pooled(variances, sizes, usual)
    order = np.argsort(by_chance, axis=1, kind="stable")  # even points do best on the first axes
    variances = np.take_along_axis(variances, order, axis=1)
    axes = np.take_along_axis(axes, order[:, None], axis=2)
    return NormalMixture(totals / totals.sum(), means, axes, variances)


def _pooled(variances: Array, sizes: Array, usual: float) -> tuple[Array, NDArray[np.bool_]]:
    """Give one value to the variances that differ only by chance, and say which they are.

    Chance alone spreads the variances of m points in d dimensions over a factor (1 ± √(d/m))², by
    the Marchenko–Pastur law. They pool at the usual value unless their mean is clearly another.
    """
    dim = variances.shape[1]
    reach = CHANCE_MARGIN * np.sqrt((dim + 2) / sizes)
    near_usual, near_middle = (
        np.abs(np.sqrt(variances / centre) - 1) < reach
        for centre in (usual, variances[:, [dim // 2]])
    )
    more = near_middle.sum(axis=1, keepdims=True) > near_usual.sum(axis=1, keepdims=True)
    pool = np.where(more, near_middle, near_usual)
    number = np.maximum(pool.sum(axis=1, keepdims=True), 1)
    mean = (variances * pool).sum(axis=1, keepdims=True) / number
    unusual = np.abs(mean / usual - 1) > CHANCE_ERRORS * np.sqrt(2 / (number * sizes)) + 1 / sizes
    return np.where(pool, np.where(unusual, mean, usual), variances), pool


def _best_split(
    z: Array, weights: Array, whole: NormalMixture, usual: float
) -> NDArray[np.intp] | None:
    """Return the part to which each point goes, if several parts fit clearly better than one."""
    dim, size, weights = len(z), effective_size(weights), weights / weights.sum()
    fewest = FEWEST_POINTS + dim / 2
    if size < 2 * fewest:
        return None

    def score(mixture: NormalMixture) -> float:
        fitted = np.count_nonzero(mixture.variances != mixture.variances[:, -1:], axis=1)
        parameters = np.sum(2 + dim + fitted * (2 * dim + 1 - fitted) / 2)
        return float(size * (mixture.log_density(z) @ weights) - PENALTY * parameters)

    best, groups = float(score(whole) + LEAST_GAIN * size), None
    for members in _halves(z, weights, whole):
        for _ in range(SPLIT_ROUNDS):
            pair = fit_parts(z, members * weights, usual)
            members = pair.memberships(z)
        sides = members[0] > 0.5
        enough = effective_size(np.array([sides, ~sides]) * weights).min() >= fewest
        if enough and (found := score(pair)) > best:
            best, groups = found, sides.astype(np.intp)
    # Many regions that lie all around are wide in several directions, and no single cut helps.
    if np.count_nonzero(whole.variances > usual) > 2:
        members = _clumps(z / math.sqrt(usual), weights)
        clumps = np.asarray(members.argmax(axis=0))
        if np.unique(clumps).size > 2 and score(fit_parts(z, members * weights, usual)) > best:
            return clumps
    return groups


def _halves(z: Array, weights: Array, whole: NormalMixture) -> Iterator[Array]:
    """Cut across the longest axis, and across the one that most nearly shows two clumps."""
    along = whole.axes[0].T @ (z - whole.means.T)
    squares = along * along
    second, third, fourth = squares @ weights, (squares * along) @ weights, squares**2 @ weights
    # Kurtosis minus squared skewness is least for two clumps (Pearson).
    clumped = np.argmin(np.nan_to_num(fourth / second**2 - third**2 / second**3, nan=np.inf))
    for axis in sorted({second.argmax(), clumped}):
        yield np.array([along[axis] > 0, along[axis] <= 0], dtype=float)


def _clumps(z: Array, weights: Array) -> Array:
    """Return memberships of parts of unit variance. They start as many, and merge as they meet."""
    means = z[:, weights.cumsum().searchsorted((np.arange(SEEDS) + 0.5) / SEEDS)].T
    for _ in range(CLUMP_ROUNDS):
        logs = means @ z - np.vecdot(means, means)[:, None] / 2
        members: Array = np.exp(logs - log_sum_exp(logs))
        means = (members * weights) @ z.T / (members @ weights)[:, None]
        near = np.linalg.norm(means[:, None] - means, axis=2) < SAME_CLUMP
        means = means[~np.tril(near, -1).any(axis=1)]
    return members
