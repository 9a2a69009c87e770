"""Find whether a proposal reaches all that matters of its target.

Its own draws cannot say: they never go where it does not. So a few points are placed there on
purpose, some drawn from the target and some just beyond the proposal's edges.
"""

import math
from dataclasses import dataclass

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.domain import DISCRETE, Measure
from mclab.problems.functions.audit import where_defined
from mclab.problems.integrand import UserFunction
from mclab.problems.log_density import Unnormalized
from mclab.problems.proposal import Proposal

#: A point is out of reach of N draws if its weight p/q exceeds this many times N.
REACH = 10
#: Reach is judged for at most this many draws, so that a tolerance run can use it at any stage.
FIRST_DRAWS = 8192
#: The most evaluations of f spent on target draws, and on points beyond edges.
DRAWS, EDGE_POINTS = 12, 24
#: Only so many edges are looked beyond, since each costs a call of the target's density.
MOST_EDGES = 32
#: Distances beyond an edge, in widths of the proposal; and in whole steps, for a discrete one.
STRIDES, WHOLE_STRIDES = 3.0 ** np.arange(-8, 4), np.ceil(1.6 ** np.arange(12))
#: A bias under this share of the standard error costs less than half a point of coverage.
HARMLESS_BIAS = 0.2


@dataclass(frozen=True)
class BlindSpots:
    """Points that the proposal seldom or never reaches, each standing for some target mass."""

    points: Array
    log_mass: Array
    #: The log of p/q with p normalised: inf where the proposal cannot go at all.
    log_weight: Array
    #: f times the mass, shaped (rows, points). Both are divided by ``exp(log_divisor)``.
    terms: Array
    log_divisor: float

    def doubts(
        self, value: Array, stderr: Array, count: int, log_normalizer: float | None = None
    ) -> tuple[Doubt, ...]:
        """Describe the missed part, if it is large enough to matter beside the error bar."""
        unseen = self.log_weight > math.log(REACH * count)
        if not unseen.any():
            return ()
        missed = self.terms
        if log_normalizer is not None:  # a ratio misses only how far f there is from its mean
            missed = missed - value[:, None] * np.exp(self.log_mass)
            missed = missed * np.exp(self.log_divisor - log_normalizer)
        parts = np.where(unseen, np.fmin(np.abs(missed), np.inf), 0.0)  # NaN counts as infinite
        matters = parts.sum(axis=1) > HARMLESS_BIAS * stderr
        if not matters.any():
            return ()
        worst = parts[matters.argmax()].argmax()
        return (missed_support(self.points[:, worst], self.log_weight[worst] == np.inf),)


def missed_support(point: Array, never: bool) -> Doubt:
    """Return the warning that the proposal leaves out mass near a point."""
    where = ", ".join(f"{x:.3g}" for x in point[:4])
    where = where if len(point) == 1 else f"({where}{', ...' * (len(point) > 4)})"
    text = (
        f"Missed support: the proposal {'almost ' * (not never)}never draws near x = {where}, "
        "where the target has mass that counts, so the estimate leaves that part out. Use a "
        "proposal that covers it."
    )
    return Doubt(text, "missed support")


@np.errstate(all="ignore")
def find_blind_spots(
    proposal: Proposal, f: UserFunction, pilot: Array, rng: np.random.Generator, budget: int
) -> BlindSpots:
    """Evaluate f at a few points that the proposal misses, if there are any."""
    p, q = proposal.p, proposal.q
    found = [_beyond_edges(p, q, pilot)]
    if not isinstance(p, Unnormalized):
        found.append(_target_draws(p, q, rng, pilot.shape[1], min(budget, FIRST_DRAWS)))
    points, log_mass, log_weight = (np.concatenate(x, axis=-1) for x in zip(*found, strict=True))
    log_mass -= proposal.log_divisor
    terms = np.atleast_2d(f(points, log_mass) if log_mass.size else log_mass)
    return BlindSpots(points, log_mass, log_weight, terms, proposal.log_divisor)


def _target_draws(
    target: Measure, proposal: Measure, rng: np.random.Generator, count: int, evaluations: int
) -> tuple[Array, Array, Array]:
    """Draw from the target, and keep a few of the points that are out of reach."""
    points, stretch = target.draw(rng, count)
    log_total = (
        math.log(abs(target.scale))
        + target.log_scale
        + (np.zeros(count) if stretch is None else stretch)
    )
    log_weight = target.log_density(points) - log_total - proposal.log_density(points)
    missed = np.flatnonzero(log_weight > math.log(REACH * evaluations))
    # Keep an even spread, from the barely out of reach to the hopeless.
    kept = missed[np.argsort(log_weight[missed], kind="stable")][:: -(-missed.size // DRAWS) or 1]
    share = missed.size / count / max(kept.size, 1)
    return points[:, kept], log_total[kept] + np.log(share), log_weight[kept]


def _beyond_edges(target: Measure, proposal: Measure, pilot: Array) -> tuple[Array, Array, Array]:
    """Step outwards from each edge of the proposal that cuts the target, in growing strides."""
    edges = [(i, -1, proposal.lower[i]) for i in (proposal.lower > target.lower).nonzero()[0]]
    edges += [(i, 1, proposal.upper[i]) for i in (proposal.upper < target.upper).nonzero()[0]]
    if not edges:
        return np.empty((target.dim, 0)), np.empty(0), np.empty(0)
    log_q = proposal.log_density(pilot[:, : STRIDES.size])
    points, log_mass = [], []
    for axis, direction, edge in edges[:MOST_EDGES]:
        width = max(4 * np.abs(pilot[axis] - np.median(pilot[axis])).mean(), 1e-300)
        steps = width * STRIDES
        if target.kinds[axis] == DISCRETE:
            width, steps = max(width, 1), WHOLE_STRIDES
        moved = pilot[:, : STRIDES.size].copy()
        moved[axis] = edge + direction * steps
        points.append(moved)
        # Roughly: each point stands for a slab, weighted for the draw of its other coordinates.
        others = log_q + math.log(width) if target.dim > 1 else 0.0
        log_p = where_defined(target.log_density, moved)[0]  # log(x) fails outside its support
        log_mass.append(log_p + np.log(np.diff(steps, prepend=0)) - others)
    masses = np.concatenate(log_mass)
    kept = np.argsort(-masses, kind="stable")[:EDGE_POINTS]
    kept = kept[masses[kept] > -np.inf]
    return np.concatenate(points, axis=1)[:, kept], masses[kept], np.full(kept.size, np.inf)
