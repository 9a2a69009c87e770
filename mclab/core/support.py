"""Find whether a proposal reaches all that matters of its target.

Its own draws cannot say: they never go where it does not. So a few points are placed there on
purpose, some drawn from the target and some just beyond the proposal's edges.
"""

import math
from dataclasses import dataclass

import numpy as np

from mclab.core.arguments import Array
from mclab.core.families import Unnormalized
from mclab.core.integrand import Integrand
from mclab.core.measure import DISCRETE, Measure

#: A point is out of reach of N draws if its weight p/q exceeds this many times N.
REACH = 10
#: The most evaluations of f spent on target draws, and on points beyond edges.
DRAWS, EDGE_POINTS = 12, 24


def require_comparable(target: Measure, proposal: Measure) -> None:
    """Raise an error if p/q would mean nothing."""
    if target.dim != proposal.dim:
        raise ValueError(
            f"The problem has dimension {target.dim} and the proposal has dimension "
            f"{proposal.dim}. Give a list with one distribution for each coordinate, or a "
            "multivariate one."
        )
    for ours, theirs in zip(target.kinds, proposal.kinds, strict=True):
        if ours != theirs or ours == "subspace":
            kinds = [
                k if k in ("continuous", DISCRETE) else f"confined to a {k}" for k in (ours, theirs)
            ]
            raise ValueError(
                f"The target is {kinds[0]} and the proposal is {kinds[1]}, so the ratio of their "
                "densities is not a weight. Use a proposal with the same kind of support."
            )
    overlap = np.minimum(target.upper, proposal.upper) - np.maximum(target.lower, proposal.lower)
    apart = np.where(np.equal(target.kinds, DISCRETE), overlap < 0, overlap <= 0)
    if apart.any():
        axis = apart.argmax()
        raise ValueError(
            f"The proposal's support, [{proposal.lower[axis]:g}, {proposal.upper[axis]:g}], does "
            f"not overlap the target's, [{target.lower[axis]:g}, {target.upper[axis]:g}]. A "
            "proposal must cover every point where f times the target density is not zero."
        )


@dataclass(frozen=True)
class BlindSpots:
    """Points that the proposal seldom or never reaches, each standing for some target mass."""

    points: Array
    values: Array
    log_mass: Array
    #: The log of p/q with p normalised: inf where the proposal cannot go at all.
    log_weight: Array

    def warning(
        self, evaluations: int, stderr: float, centre: float = 0.0, log_normalizer: float = 0.0
    ) -> str | None:
        """Describe the missed part, if it is large enough to matter beside the error bar."""
        unseen = self.log_weight > math.log(REACH * evaluations)
        parts = np.abs(self.values - centre) * np.exp(self.log_mass - log_normalizer)
        parts = np.where(unseen & (self.values != centre), parts, 0.0)
        if not parts.sum() > 0.2 * stderr:
            return None
        worst = parts.argmax()
        where = ", ".join(f"{x:.3g}" for x in self.points[:4, worst])
        where = where if len(self.points) == 1 else f"({where}{', ...' * (len(self.points) > 4)})"
        never = "never" if self.log_weight[worst] == np.inf else "almost never"
        return (
            f"Missed support: the proposal {never} draws near x = {where}, where the target has "
            "mass that counts, so the estimate leaves that part out. Use a proposal that covers it."
        )


@np.errstate(all="ignore")
def find_blind_spots(
    target: Measure,
    proposal: Measure,
    integrand: Integrand,
    pilot: Array,
    rng: np.random.Generator,
    budget: int,
) -> BlindSpots | None:
    """Evaluate f at a few points that the proposal misses, if there are any."""
    found = [_beyond_edges(target, proposal, pilot)]
    if not isinstance(target, Unnormalized):
        found.append(_target_draws(target, proposal, rng, pilot.shape[1], min(budget, 8192)))
    points, log_mass, log_weight = (np.concatenate(x, axis=-1) for x in zip(*found, strict=True))
    return BlindSpots(points, integrand(points), log_mass, log_weight) if log_mass.size else None


def _target_draws(
    target: Measure, proposal: Measure, rng: np.random.Generator, count: int, evaluations: int
) -> tuple[Array, Array, Array]:
    """Draw from the target, and keep a few of the points that are out of reach."""
    points = target.sample(rng, count)
    jacobian = target.jacobian(points)
    log_total = np.log(abs(target.scale) * (np.ones(count) if jacobian is None else jacobian))
    log_weight = target.log_density(points) - log_total - proposal.log_density(points)
    missed = np.flatnonzero(log_weight > math.log(REACH * evaluations))
    # Keep an even spread, from the barely out of reach to the hopeless.
    kept = missed[np.argsort(log_weight[missed], kind="stable")][:: -(-missed.size // DRAWS) or 1]
    share = missed.size / count / max(kept.size, 1)
    return points[:, kept], log_total[kept] + np.log(share), log_weight[kept]


def _beyond_edges(target: Measure, proposal: Measure, pilot: Array) -> tuple[Array, Array, Array]:
    """Step outwards from each edge of the proposal that cuts the target, in growing strides."""
    edges = [(i, -1, proposal.lower[i]) for i in np.flatnonzero(proposal.lower > target.lower)]
    edges += [(i, 1, proposal.upper[i]) for i in np.flatnonzero(proposal.upper < target.upper)]
    if not edges:
        return np.empty((target.dim, 0)), np.empty(0), np.empty(0)
    strides = 3.0 ** np.arange(-8, 4)
    log_q = proposal.log_density(pilot[:, : strides.size])
    points, log_mass = [], []
    for axis, direction, edge in edges[:32]:
        width = max(4 * np.abs(pilot[axis] - np.median(pilot[axis])).mean(), 1e-300)
        steps = width * strides
        if target.kinds[axis] == DISCRETE:
            width, steps = max(width, 1), np.ceil(1.6 ** np.arange(strides.size))
        moved = pilot[:, : strides.size].copy()
        moved[axis] = edge + direction * steps
        points.append(moved)
        # Roughly: each point stands for a slab, weighted for the draw of its other coordinates.
        others = log_q + math.log(width) if target.dim > 1 else 0.0
        log_mass.append(
            _density_if_defined(target, moved) + np.log(np.diff(steps, prepend=0)) - others
        )
    masses = np.concatenate(log_mass)
    kept = np.argsort(-masses, kind="stable")[:EDGE_POINTS]
    kept = kept[masses[kept] > -np.inf]
    return np.concatenate(points, axis=1)[:, kept], masses[kept], np.full(kept.size, np.inf)


def _density_if_defined(target: Measure, points: Array) -> Array:
    """Return the log density. A user's formula, such as log(x), may fail outside its support."""
    try:
        return target.log_density(points)
    except (ValueError, ArithmeticError):
        if points.shape[1] == 1:
            return np.array([-np.inf])
        return np.concatenate([_density_if_defined(target, point[:, None]) for point in points.T])
