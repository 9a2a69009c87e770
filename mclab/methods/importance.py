"""Importance sampling: θ̂ is the mean of w·f over draws from q, where w = p/q (lessons 09 and 10).

References
----------
Owen, "Monte Carlo theory, methods and examples" (2013), chapter 9.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.engine.average import Average, Mean
from mclab.engine.chunks import block_size
from mclab.engine.run import Method, PointSource, Run, as_point_source
from mclab.methods.blind_spots import find_blind_spots
from mclab.points.independent import Plain
from mclab.problems.distributions.adapter import adapt
from mclab.problems.distributions.families import DistributionLike
from mclab.problems.domain import Distribution, Measure
from mclab.problems.integrand import PROBES, UserFunction, probe_points
from mclab.problems.prepared import PreparedProblem
from mclab.problems.proposal import NO_OVERLAP, Proposal


def weighted(f: UserFunction, x: Array, log_w: Any) -> dict[str, Array]:
    """Return w·f and w at draws x from q. `Proposal` supplies log w = log p(x) − log q(x)."""
    w = np.exp(log_w)  # p(x) / q(x)
    return {"wf": f(x, log_w), "w": w}


def self_normalized_mean(average: Average, centre: Array) -> Mean:
    """Return Σ w·f / Σ w, in which any constant factor of p cancels."""
    return average["wf"] / average["w"] + centre.ravel()


def effective_sample_size(average: Average) -> float:
    """Return (Σw)²/Σw², which is N/(1 + Var(w)/mean(w)²)."""
    mean, spread = average["w"].value.item(), average.spread("w").item()
    return average.evaluations / (1 + (spread / mean) ** 2) if mean else 0.0


def weighted_about(f: UserFunction, centre: Array, x: Array, log_w: Any) -> dict[str, Array]:
    """Return w·(f − centre) and w. Measuring f from its centre keeps a ratio's digits."""
    wf, w = weighted(f, x, log_w).values()
    return {"wf": wf - centre * w, "w": w}


def weighted_in_logs(f: UserFunction, log_unit: float, x: Array, log_w: Any) -> dict[str, Array]:
    """Return w·f, and w in a unit of its own, where f or w is out of floating point's range."""
    return {"wf": f(x, log_w), "w": np.exp(log_w - log_unit)}


#: A ratio has a bias of about 1/ESS beside an error of 1/√ESS: a seventh of the error at 50.
FEW_EFFECTIVE_DRAWS = 50
#: In a short run, effective draws are few only if they are also under this share of it.
FEW_EFFECTIVE_SHARE = 1 / 10
#: Draws that show where f may be tried, and how large w is. They cost no evaluations of f.
PILOT_DRAWS = 256
#: Weights beyond e to this power, as in a thousand dimensions, need a unit of their own.
WIDE_RANGE = 100
#: A draw whose log weight is this far below the largest says nothing of where f usually lies.
LIGHT = 10


@dataclass(frozen=True, eq=False)
class Importance(Method):
    """Draw from ``proposal`` and average f·p/q, where p is the target density and q the proposal's.

    For an integral, p is 1 in the box and 0 outside. Draws where p is 0 count as zeros, and f is
    not called there.

    Parameters
    ----------
    proposal : distribution
        In any form that `expectation` accepts. It must be able to reach every point where f·p is
        not zero, and should resemble ``abs(f) * p`` with tails no lighter.
    self_normalized : bool
        Divide by the sum of the weights, not by N. Then p need be known only up to a constant
        (see `LogDensity`), at the price of a bias of order 1/N.
    points : method, optional
        How to place the draws: `Plain` (the default), `Antithetic`, `Stratified`,
        `LatinHypercube`, `Sobol`, `Lattice` or a `PointSet` of your own.

    Notes
    -----
    ``details["effective_sample_size"]`` is (Σw)²/Σw². It describes the weights, not the estimate:
    a good proposal for a rare event has a tiny one. A `Lattice` adds its map's weights to them.

    With ``self_normalized``, ``details["log_normalizer"]`` is the log of the mean weight, which
    estimates the log of the target's constant, and ``details["log_normalizer_stderr"]`` is its
    standard error.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> method = mc.Importance(stats.norm(4.5, 1))
    >>> est = mc.probability(lambda z: z > 4.5, stats.norm(), method=method, rng=1)
    >>> print(f"{est.value:.1e}")
    3.4e-06
    """

    proposal: DistributionLike
    self_normalized: bool = False
    points: PointSource | None = None

    _q: Distribution = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_q", adapt(self.proposal, "proposal"))
        as_point_source(self.points)
        if self.self_normalized not in (True, False):
            raise TypeError(f"self_normalized must be True or False, not {self.self_normalized!r}.")

    @property
    def label(self) -> str:
        """The name, with that of the points if they were given."""
        return "Importance" + (f" + {self.points.label}" if self.points else "")

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Look the proposal over, then average the weighted terms."""
        proposal = Proposal(self._target(problem), self._q)
        pilot, log_largest, typical = self._draw_pilot(problem, proposal, run)
        f, formula, term = problem.f, None, partial(weighted, problem.f)
        log_unit = log_largest if abs(log_largest) > WIDE_RANGE else 0.0
        if self.self_normalized:
            proposal, log_unit = proposal.normalized(log_largest), 0.0
            centre = np.median(f(typical), axis=-1, keepdims=True) * (not f.logarithm)
            term = partial(weighted_about, f, centre)
            formula = partial(self_normalized_mean, centre=centre)
        if f.logarithm or log_unit:
            term = partial(weighted_in_logs, f, log_unit)
        blind_spots = find_blind_spots(proposal, f, pilot, run.rng, run.left)

        def review(estimate: Estimate, average: Average) -> Estimate:
            estimate = estimate.noting(effective_sample_size=effective_sample_size(average))
            if formula is None:
                return estimate.noting(*blind_spots.doubts(average["wf"]))
            estimate = _review_ratio(estimate, average, proposal.log_divisor)
            normalizer = estimate.details["log_normalizer"]
            return estimate.noting(*blind_spots.doubts(formula(average), normalizer))

        points = self.points or Plain()
        return run.average(
            term, points, domain=proposal, formula=formula, linear=True, review=review
        )

    def _draw_pilot(
        self, problem: PreparedProblem, proposal: Proposal, run: Run
    ) -> tuple[Array, float, Array]:
        """Return some draws, their largest log w and a few that count. Choose the probes of f."""
        pilot, log_w = proposal.draw(run.rng, min(PILOT_DRAWS, block_size(proposal.dim)))
        inside = (log_w > -np.inf).nonzero()[0]
        if not inside.size:
            if problem.statement.measure is None:
                raise ValueError(NO_OVERLAP)
            return pilot, 0.0, problem.probes
        largest = float(log_w.max())
        if inside.size >= PROBES or problem.statement.measure is None:
            log_weight = log_w[inside[:PROBES]] - largest * self.self_normalized
            problem.try_at(pilot[:, inside[:PROBES]], proposal.q.kinds, log_weight)
        return pilot, largest, pilot[:, (log_w > largest - LIGHT).nonzero()[0][:PROBES]]

    def _target(self, problem: PreparedProblem) -> Measure:
        if not self.self_normalized:
            return problem.domain
        target = problem.density(probe_points(self._q), self._q.kinds)
        if not target.normalizable:
            raise ValueError(
                "An infinite box has no normalised form, nor has a region between functions. "
                "Use self_normalized=False."
            )
        return target


def _review_ratio(estimate: Estimate, average: Average, log_divisor: float) -> Estimate:
    """Add the target's constant, and a warning if the ratio rests on too few draws."""
    w, effective = average["w"], estimate.details["effective_sample_size"]
    if w.value == 0:
        raise ValueError(NO_OVERLAP)
    estimate = estimate.noting(
        log_normalizer=math.log(w.value.item()) + log_divisor,
        log_normalizer_stderr=(average.error_bar("w") / w.value).item()
        if average.size > 1
        else math.inf,
    )
    if effective >= min(FEW_EFFECTIVE_DRAWS, FEW_EFFECTIVE_SHARE * average.evaluations):
        return estimate
    return estimate.noting(
        Doubt(
            f"Heavy weights: the effective sample size is {effective:.1f} of "
            f"{average.evaluations:,}, so the estimate is biased and its error bar too small. "
            "Move the proposal closer to the target, or widen it.",
            "heavy weights",
        )
    )
