"""Look for a part of a rare event that the proposal is not aimed at, as in P(|Z| > 4) from N(4, 1).

Neither the proposal's draws nor the target's go there. So a few hundred points are drawn from an
inflated target, in standard normal coordinates. Those whose term w·f is far larger than any in the
run show mass that the run has left out.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.diagnostics.blind_spots import REACH, missed_support
from mclab.problems.functions.audit import where_defined
from mclab.problems.integrand import UserFunction
from mclab.problems.proposal import Proposal

#: Each round has at most MOST_POINTS points, and at most 1/PART_OF_RUN as many as the run.
MOST_POINTS, PART_OF_RUN = 256, 16
#: The target is inflated by factors in this range. Then 1 point in 25 lies beyond 6 sigmas.
INFLATION = (2.0, 5.0)
#: In several dimensions such points weigh almost nothing, so more rounds close in on what they hit.
CLOSER_ROUNDS = 3
#: A round is centred on the heaviest of the last one's points, at most this many.
HEAVIEST = 32
#: Beyond this many sigmas, a normal's CDF rounds to 1.
MOST_SIGMAS = 8.0


class Sighting(NamedTuple):
    """One round of points, each of which stands for a share of the answer."""

    points: Array
    #: For each row of f, the logs of |f|·p/q and of that share, in the run's own unit.
    log_terms: Array
    log_shares: Array

    def left_out(self, log_largest: Array) -> Array:
        """Return the log shares, with −inf for terms that the run may well have drawn."""
        return np.where(self.log_terms > log_largest[:, None], self.log_shares, -np.inf)


def log_largest_term(value: Array, spread: Array, count: int) -> Array:
    """Return the log of a size that none of ``count`` terms came near, given their moments."""
    least: Array = np.maximum(count * np.abs(value), REACH * math.sqrt(count) * spread)
    return np.log(least)


def search(
    proposal: Proposal, f: UserFunction, log_largest: Array, count: int, rng: np.random.Generator
) -> list[Sighting]:
    """Draw from the inflated target, and then from around whatever that shows to be left out."""
    dim, size = proposal.dim, min(MOST_POINTS, count // PART_OF_RUN)
    centre, scales = np.zeros((dim, 1)), np.geomspace(*INFLATION, size)
    sightings: list[Sighting] = []
    for _ in range(1 + CLOSER_ROUNDS * (dim > 1) if size else 0):
        noise = rng.standard_normal((dim, size))
        z = centre + scales * noise
        log_weight = (noise**2 - z**2).sum(axis=0) / 2 + dim * np.log(scales) - math.log(size)
        try:
            x, _ = proposal.p.map(special.ndtr(z.clip(-MOST_SIGMAS, MOST_SIGMAS)))
            log_w = proposal.p.log_density(x) - proposal.q.log_density(x)
        except ValueError:  # a distribution need not work so far out
            break
        log_f = f.log_sizes(where_defined(f.rows, x, f.value.rows)) - f.log_unit
        log_f[~np.isfinite(log_f)] = -np.inf  # nor need f
        sightings.append(Sighting(x, log_f + log_w, log_f + log_weight))

        shares = sightings[-1].left_out(log_largest).max(axis=0)
        if (shares == -np.inf).all():
            break
        alike = (shares > -np.inf) & (z[:, shares.argmax()] @ z > 0)  # there may be several regions
        heaviest = np.flatnonzero(alike)[np.argsort(-shares[alike])[:HEAVIEST]]
        centre, scales = z[:, heaviest].mean(axis=1, keepdims=True), np.ones(size)
    return sightings


def doubts_about(sightings: list[Sighting], log_largest: Array, stderr: Array) -> tuple[Doubt, ...]:
    """Warn if some round shows more mass left out than a standard error."""
    for sighting in sightings:
        shares = np.exp(sighting.left_out(log_largest))
        if (matters := shares.sum(axis=1) > stderr).any():
            return (missed_support(sighting.points[:, shares[matters.argmax()].argmax()], False),)
    return ()
