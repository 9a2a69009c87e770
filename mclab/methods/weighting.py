"""What both kinds of importance sampling need: a first look at the weights, and a review."""

from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.diagnostics import other_regions
from mclab.diagnostics.blind_spots import find_blind_spots
from mclab.engine.average import Average
from mclab.engine.chunks import block_size
from mclab.engine.run import Run
from mclab.problems.domain import Distribution
from mclab.problems.integrand import PROBES
from mclab.problems.prepared import PreparedProblem
from mclab.problems.proposal import NO_OVERLAP, Proposal

#: Draws that show where f may be tried, and how large w is. They cost no evaluations of f.
PILOT_DRAWS = 256
#: Weights beyond e to this power, as in a thousand dimensions, need a unit of their own.
WIDE_RANGE = 100
#: A draw whose log weight is this far below the largest says nothing of where f usually lies.
LIGHT = 10
#: A proposal is aimed at a small part of the target if its effective share is less than this.
AIMED = 1 / 10


def effective_sample_size(average: Average) -> float:
    """Return (Σw)²/Σw², which is N/(1 + Var(w)/mean(w)²)."""
    mean, spread = average["w"].value.item(), average.spread("w").item()
    return average.evaluations / (1 + (spread / mean) ** 2) if mean else 0.0


class WeightPilot(NamedTuple):
    """A few draws from the proposal, their largest log weight, and some that weigh much."""

    draws: Array
    log_largest: float
    typical: Array

    @property
    def log_unit(self) -> float:
        """The log of a unit in which the weights can be summed."""
        return self.log_largest if abs(self.log_largest) > WIDE_RANGE else 0.0


def draw_pilot(
    problem: PreparedProblem, proposal: Proposal, run: Run, relative: bool = False
) -> WeightPilot:
    """Look at the weights, and have f probed where the proposal draws."""
    draws, log_w = proposal.draw(run.rng, min(PILOT_DRAWS, block_size(proposal.dim)))
    inside = np.flatnonzero(log_w > -np.inf)[:PROBES]
    if not inside.size:
        if problem.statement.measure is None:
            raise ValueError(NO_OVERLAP)
        return WeightPilot(draws, 0.0, problem.probes)
    largest = float(log_w.max())
    if inside.size == PROBES or problem.statement.measure is None:
        problem.try_at(draws[:, inside], proposal.q.kinds, log_w[inside] - largest * relative)
    return WeightPilot(draws, largest, draws[:, np.flatnonzero(log_w > largest - LIGHT)[:PROBES]])


class WeightReview:
    """Adds the effective sample size to an estimate, and a warning if the proposal misses mass."""

    def __init__(self, proposal: Proposal, pilot: WeightPilot, run: Run) -> None:
        self._proposal, self._run = proposal, run
        self._blind_spots = find_blind_spots(
            proposal, run.problem.f, pilot.draws, run.rng, run.left
        )
        self._sightings: list[other_regions.Sighting] | None = None

    def __call__(self, estimate: Estimate, average: Average) -> Estimate:
        """Review the estimate so far."""
        mean, count, target = average["wf"], average.evaluations, self._proposal.p
        effective = effective_sample_size(average)
        doubts = self._blind_spots.doubts(mean.value, mean.stderr, count)
        searchable = isinstance(target, Distribution) and target.invertible
        if searchable and effective < AIMED * count and not (doubts or estimate.warnings):
            largest = other_regions.log_largest_term(mean.value, average.spread("wf"), count)
            if self._sightings is None:
                f, rng = self._run.problem.f, self._run.rng
                self._sightings = other_regions.search(self._proposal, f, largest, count, rng)
            doubts = other_regions.doubts_about(self._sightings, largest, average.error_bar("wf"))
        return estimate.noting(*doubts, effective_sample_size=effective)
