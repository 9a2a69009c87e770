"""A mixture: each draw comes from one of several distributions, chosen at random (lesson 17)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array, Seed
from mclab.problems.distributions.adapter import adapt
from mclab.problems.distributions.families import DistributionLike
from mclab.problems.domain import BELOW_ONE, Distribution, Use


class PublicDistribution(Distribution):
    """A distribution that users hold, and so can call as they would SciPy's."""

    def rvs(self, size: int = 1, random_state: Seed = None) -> Array:
        """Return independent draws, shaped (size, dim), or (size,) in one dimension."""
        points = self.sample(np.random.default_rng(random_state), size)
        return points[0] if self.dim == 1 else points.T

    @np.errstate(all="ignore")
    def logpdf(self, x: ArrayLike) -> Array:
        """Return the log density at points whose coordinates lie along the last axis."""
        points = np.asarray(x, dtype=float)
        if self.dim > 1 and points.shape[-1:] != (self.dim,):
            raise ValueError(f"The last axis of x must hold {self.dim} coordinates.")
        shape = points.shape[:-1] if self.dim > 1 else points.shape
        return self.log_density(points.reshape(-1, self.dim).T.copy()).reshape(shape)[()]

    def pdf(self, x: ArrayLike) -> Array:
        """Return the density at points whose coordinates lie along the last axis."""
        return np.exp(self.logpdf(x))


class Mixture(PublicDistribution):
    """The distribution with density Σ weights[k] · parts[k], as a target or a proposal.

    A proposal with a part on each region that matters reaches them all. Adding the target itself
    as a part, with weight α, keeps every importance weight below 1/α.

    Parameters
    ----------
    parts : sequence of distributions
        Each in any form that `expectation` accepts, and all of one dimension.
    weights : array_like, optional
        The parts' shares, which are divided by their sum. By default they are equal.

    Notes
    -----
    With evenly spread points, the first coordinate also picks the part, so each part gets its
    share of the points almost exactly. ``rvs``, ``pdf`` and ``logpdf`` work as in SciPy.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> both_tails = mc.Mixture([stats.norm(-4), stats.norm(4)])
    >>> method = mc.Importance(both_tails, points=mc.Sobol())
    >>> est = mc.probability(lambda z: abs(z) > 4, stats.norm(), method=method, rng=1)
    >>> print(f"{est.value:.2e}")
    6.33e-05
    """

    def __init__(self, parts: Sequence[DistributionLike], weights: ArrayLike | None = None) -> None:
        if not isinstance(parts, Sequence) or not parts:
            raise TypeError(
                "parts must be a list of distributions, as in "
                f"mc.Mixture([stats.norm(-4), stats.norm(4)]); not {parts!r}."
            )
        self.parts, self.weights = tuple(parts), _read_weights(weights, len(parts))
        adapted = [adapt(part, "each part") for part in parts]
        if len({part.kinds for part in adapted}) > 1:
            found = ", ".join(f"{part.dim} ({part.kinds[0]})" for part in adapted)
            raise ValueError(
                "The parts of a mixture must have the same dimension, and be all continuous or "
                f"all discrete in each coordinate. These have dimensions {found}."
            )
        self._parts = [part for part, weight in zip(adapted, self.weights, strict=True) if weight]
        self._shares, self.kinds = self.weights[self.weights > 0], adapted[0].kinds
        self.lower = np.min([part.lower for part in self._parts], axis=0)
        self.upper = np.max([part.upper for part in self._parts], axis=0)
        self.resolution = max(part.resolution for part in self._parts)
        self.invertible = all(part.invertible for part in self._parts)
        self.name = next((part.name for part in self._parts if not part.invertible), "the mixture")

    def __repr__(self) -> str:
        return f"Mixture({len(self.parts)} parts, weights={self.weights.round(3).tolist()})"

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Pick a part for each point, then draw from it."""
        chosen, points = pick_parts(rng.random(count), self._shares), np.empty((self.dim, count))
        for k in np.unique(chosen):
            points[:, chosen == k] = self._parts[k].sample(rng, int(np.sum(chosen == k)))
        return points

    def from_unit(self, unit: Array) -> Array:
        """Pick a part by the first coordinate, then map through that part's inverse CDF."""
        chosen = pick_parts(unit[0], self._shares)
        for k in np.unique(chosen):
            unit[:, chosen == k] = self._parts[k].from_unit(unit.compress(chosen == k, axis=1))
        return unit

    def log_density(self, points: Array) -> Array:
        """Add up the parts' weighted densities."""
        each = np.array([part.log_density(points) for part in self._parts])
        return log_sum_exp(each + np.log(self._shares)[:, None])

    def check(self, use: Use, user: str) -> tuple[Doubt, ...]:
        """Check each part."""
        return tuple(dict.fromkeys(d for part in self._parts for d in part.check(use, user)))


def pick_parts(u: Array, shares: Array) -> NDArray[np.intp]:
    """Return the share of (0, 1) in which each u lies. Overwrite u with its place in that share."""
    starts = shares.cumsum() - shares
    chosen = starts[1:].searchsorted(u, side="right")
    u[:] = ((u - starts[chosen]) / shares[chosen]).clip(1 - BELOW_ONE, BELOW_ONE)
    return np.asarray(chosen)


@np.errstate(divide="ignore")
def log_sum_exp(logs: Array) -> Array:
    """Return log Σ exp(logs) down the first axis. SciPy's takes several times as long."""
    if len(logs) == 1:
        return logs[0]  # type: ignore[no-any-return]
    largest = logs.max(axis=0)
    largest = np.where(np.isfinite(largest), largest, 0.0)
    return np.asarray(np.log(np.exp(logs - largest).sum(axis=0)) + largest)


def _read_weights(weights: ArrayLike | None, count: int) -> Array:
    shares = np.ones(count) if weights is None else np.asarray(weights)
    if shares.dtype.kind not in "fiu" or shares.shape != (count,):
        raise ValueError(f"weights must be {count} numbers, one for each part; not {weights!r}.")
    if not (shares.min() >= 0 and 0 < shares.sum() < np.inf):
        raise ValueError(f"weights must be finite, not negative and not all 0; not {weights!r}.")
    return np.asarray(shares / shares.sum(), dtype=float)
