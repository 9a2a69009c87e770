"""Look at the problem with a small share of the budget, then run what suits it (lesson 13).

The pilots only choose. The estimate comes from fresh points, so a lucky pilot cannot bias it.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mclab.core.estimate import Estimate
from mclab.engine.run import Method, PointSource, Run
from mclab.methods.vegas import Learned, learn, learning_draws
from mclab.points.independent import Plain
from mclab.points.lattice import (
    SHORTEST_WITH_PILOT,
    MapChoice,
    MapTrial,
    choose_map,
    nominal_budget,
    try_out,
)
from mclab.points.shifted_lattice import NO_MAP, TENT, ShiftedLattice, map_name
from mclab.problems.domain import Distribution
from mclab.problems.prepared import PreparedProblem
from mclab.problems.region import Region

#: Learning a map gets at most this part of the budget, in so many rounds, and needs at least so
#: many draws a round for each axis.
LEARNING_PART, ROUNDS, DRAWS_AN_AXIS = 10, 6, 32
#: With this many binary digits for each axis of a smooth f, a lattice needs no learned map.
SETTLED_DIGITS = 3
#: Learning stops halfway unless the map has by then cut the variance to this share.
PROMISING = 0.6
#: A learned map doubles the time that a cheap f takes, so it must at least halve the error.
MAP_MUST_GAIN = 2
#: Its bins spoil the lattice's fast rate on a smooth f, which a trial is too small to show. That
#: rate sets in from so many binary digits for each axis of the peak. The map must then gain more.
RESOLVED_DIGITS, MAP_MUST_GAIN_ON_SMOOTH = 2.8, 50
#: One share fewer than `Lattice` has, or the pilots would often halve the size of each replicate.
REPLICATES = 6
#: Two trials disagree if they are this many standard errors apart: 1 % of the time by chance.
DISAGREE = 6
#: Even points must not do worse than this many times independent ones: trials are noisy.
WORSE_THAN_PLAIN = 2
#: From this peakedness a problem is called peaked, and from this dimension many-dimensional.
PEAKED, MANY_DIMENSIONS = 12, 8


@dataclass(frozen=True)
class Auto(Method):
    """Spend a small share of ``n`` on learning what kind of problem this is, and choose for it.

    It chooses among independent draws, a `Lattice` under each of its maps, and a lattice under a
    map that `Vegas` learns. Choosing takes 2 to 20 % of ``n``, which is left out of the estimate.

    Notes
    -----
    ``details["choice"]`` names what was run, ``details["reason"]`` says why, and
    ``details["kind"]`` is one word for the problem. ``details["pilot_draws"]`` is what choosing
    cost. The chosen method's own details are there too.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> est = mc.integrate(lambda x, y: np.exp(x * y), [(0, 1)] * 2, method=mc.Auto(), rng=1)
    >>> round(est.value, 10), est.details["kind"]
    (1.3179021515, 'smooth')
    """

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Choose, then spend the rest."""
        start = run.spent
        points, learned, kind, reason = decide(problem, run)
        pilot = run.spent - start
        if isinstance(points, ShiftedLattice) and not run.tolerance:
            points = replace(points, replicates=REPLICATES)
        estimate = learned.average(problem, run, points) if learned else points.run(problem, run)
        choice = (
            f"Lattice ({map_name(points.order)})"
            if isinstance(points, ShiftedLattice)
            else points.label
        )
        choice = f"Vegas + {choice}" if learned else choice
        return estimate.noting(choice=choice, kind=kind, reason=reason, pilot_draws=pilot)


class Decision(NamedTuple):
    """What to run, under what learned map, on what kind of problem, and why."""

    points: PointSource
    learned: Learned | None
    kind: str
    reason: str


def decide(problem: PreparedProblem, run: Run) -> Decision:
    """Try a lattice, then a learned map if there is room for one to help, and keep the better."""
    budget = nominal_budget(run, run.left)
    if obstacle := _obstacle(problem, budget):
        return Decision(Plain(), None, "unexplored", f"{obstacle}, so it used independent draws.")
    lattice = choose_map(run.terms(problem.f), run, budget)
    kind = _kind(lattice, problem.domain.dim)
    seen = SEEN[kind]

    draws = learning_draws(budget, LEARNING_PART) // ROUNDS
    settled = lattice.sure or lattice.smooth_digits >= SETTLED_DIGITS
    if not settled and draws >= DRAWS_AN_AXIS * problem.domain.dim:
        learned = learn(problem, run, draws, ROUNDS, PROMISING)
        if learned.cost < PROMISING and (mapped := _better(problem, run, learned, lattice, budget)):
            gain = f"A learned map cut the variance to {learned.cost:.1g} of what it was"
            return Decision(mapped.lattice, learned, kind, f"{seen} {gain}, {MAPPED}")

    tent = lattice.tent
    plain_error = tent.spread / math.sqrt(tent.average.evaluations)
    if not lattice.sure and not (lattice.best.stderr < WORSE_THAN_PLAIN * plain_error).any():
        return Decision(Plain(), None, kind, f"{seen} {NO_GAIN}")
    return Decision(
        lattice.best.lattice, None, kind, f"{seen} {WHY.get(lattice.best.lattice.order, KOROBOV)}"
    )


def _obstacle(problem: PreparedProblem, budget: int) -> str | None:
    if budget < SHORTEST_WITH_PILOT:
        return f"With n under {SHORTEST_WITH_PILOT:,} there is nothing to spare for a pilot"
    try:
        doubts = problem.domain.check("quantiles", "Auto")
    except (ValueError, TypeError):
        if problem.statement.measure is None:
            raise
        return "There is no inverse CDF through which to spread points evenly"
    if doubts and isinstance(problem.domain, Distribution):
        return "The distribution's inverse CDF is in doubt"
    flat = problem.f.constant.all() and not isinstance(problem.domain, Region)  # which has weights
    return "f is constant" if flat else None


def _better(
    problem: PreparedProblem, run: Run, learned: Learned, lattice: MapChoice, budget: int
) -> MapTrial | None:
    """Return the better of two lattices under the learned map, if it is sound and gains enough."""
    terms = run.terms(learned.term, learned.domain)
    tent, unmapped = (
        try_out(ShiftedLattice(order), terms, run, budget) for order in (TENT, NO_MAP)
    )
    mapped = unmapped if unmapped.error_beside(tent) < 1 / MAP_MUST_GAIN else tent
    if learned.cautions.has_lost_a_region(problem.f, mapped.average):
        return None
    if lattice.tent.rare:
        return mapped
    # A map that has lost a peak gives a small error bar about too small a value.
    apart = np.abs(lattice.tent.mean) - np.abs(mapped.mean)
    if (apart > DISAGREE * np.hypot(mapped.stderr, lattice.tent.stderr)).any():
        return None
    resolved = (
        math.log2(budget / ShiftedLattice.replicates * learned.cost) / terms.domain.dim
        >= RESOLVED_DIGITS
    )
    needed = (
        MAP_MUST_GAIN if lattice.jumps or lattice.kinks or not resolved else MAP_MUST_GAIN_ON_SMOOTH
    )
    return mapped if mapped.error_beside(lattice.best) < 1 / needed else None


def _kind(lattice: MapChoice, dim: int) -> str:
    if lattice.tent.rare:
        return "rare"
    if lattice.singular:
        return "singular"
    if lattice.jumps:
        return "discontinuous"
    if lattice.kinks:
        return "kinked"
    if lattice.tent.peakedness > PEAKED:
        return "peaked"
    return "many-dimensional" if dim >= MANY_DIMENSIONS else "smooth"


SEEN = {
    "smooth": "The pilot found no jump, kink or narrow peak, so f looks smooth.",
    "kinked": "The slope of f changes abruptly somewhere, which limits how fast errors fall.",
    "discontinuous": "f jumps, so the error will come from the points that fall near the jump.",
    "peaked": "Most of the variance comes from a small part of the domain.",
    "rare": "Nearly all the pilot's terms were equal, so the answer rests on a rare event.",
    "singular": "f grows without bound towards an edge or in a tail, where few even points fall.",
    "many-dimensional": "f looks smooth, but has too many coordinates to resolve each finely.",
}
WHY = {
    TENT: "A lattice folded like a tent spreads points evenly, and adds no weights of its own.",
    NO_MAP: "f nearly matches itself at opposite faces, which is just what a bare lattice needs.",
}
KOROBOV = (
    "A change of variable that flattens f at the edges makes it periodic, and on a periodic "
    "function a lattice's error falls fastest."
)
MAPPED = "by sending more points where f is large, and a lattice spreads them evenly under it."
NO_GAIN = "Evenly spread points showed no gain, so it used independent draws, which assume least."
