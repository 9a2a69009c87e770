"""Self-normalised importance sampling: θ̂ = Σ w·f / Σ w, in which p's constant cancels (lesson 10).

References
----------
Owen, "Monte Carlo theory, methods and examples" (2013), section 9.2.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.diagnostics.blind_spots import find_blind_spots
from mclab.diagnostics.weights import few_effective_draws
from mclab.engine.average import Average, Mean
from mclab.engine.run import PointSource, Run
from mclab.methods.weighting import draw_pilot, effective_sample_size
from mclab.problems.domain import Distribution
from mclab.problems.integrand import UserFunction, probe_points
from mclab.problems.prepared import PreparedProblem
from mclab.problems.proposal import NO_OVERLAP, Proposal


def weighted_about(f: UserFunction, centre: Array, x: Array, log_w: Any) -> dict[str, Array]:
    """Return w·(f − centre) and w. Measuring f from its centre keeps the ratio's digits."""
    w = np.exp(log_w)
    return {"wf": f(x, log_w) - centre * w, "w": w}


def ratio(average: Average, centre: Array) -> Mean:
    """Return Σ w·f / Σ w."""
    return average["wf"] / average["w"] + centre.ravel()


def self_normalized_estimate(
    problem: PreparedProblem, run: Run, q: Distribution, points: PointSource
) -> Estimate:
    """Average w·f and w over draws from q, and divide one by the other."""
    p = problem.density(probe_points(q), q.kinds)
    if not p.normalizable:
        raise ValueError(
            "An infinite box has no normalised form, nor has a region between functions. "
            "Use self_normalized=False."
        )
    proposal = Proposal(p, q)
    pilot = draw_pilot(problem, proposal, run, relative=True)
    f, proposal = problem.f, proposal.normalized(pilot.log_largest)
    centre = np.median(f(pilot.typical), axis=-1, keepdims=True) * (not f.logarithm)
    blind_spots = find_blind_spots(proposal, f, pilot.draws, run.rng, run.left)

    def review(estimate: Estimate, average: Average) -> Estimate:
        w, count, answer = average["w"].value.item(), average.evaluations, ratio(average, centre)
        if w == 0:
            raise ValueError(NO_OVERLAP)
        effective, log_normalizer = effective_sample_size(average), math.log(w) + pilot.log_largest
        return estimate.noting(
            *blind_spots.doubts(answer.value, answer.stderr, count, log_normalizer),
            *few_effective_draws(effective, count),
            effective_sample_size=effective,
            log_normalizer=log_normalizer,
            log_normalizer_stderr=average.error_bar("w").item() / w
            if average.size > 1
            else math.inf,
        )

    term, formula = partial(weighted_about, f, centre), partial(ratio, centre=centre)
    return run.average(term, points, domain=proposal, formula=formula, linear=True, review=review)
