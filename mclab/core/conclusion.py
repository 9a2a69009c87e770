"""From a tally to an estimate: the value, its error bar, and any reasons to doubt them."""

import math

import numpy as np

from mclab.core.diagnostics import diagnose
from mclab.core.estimate import Estimate
from mclab.core.method import Plan
from mclab.core.tally import Tally

EPSILON = float(np.finfo(float).eps)
OVERFLOW = "The terms are too large for floating point. Divide f by a constant, and multiply back."


@np.errstate(all="ignore")
def conclude(plan: Plan, tally: Tally) -> Estimate:
    """Return the estimate that the evaluations so far support."""
    term, summary = plan.term, plan.design._summarize(tally)
    reading = term.read(summary)
    if not math.isfinite(reading.value):
        raise ValueError(OVERFLOW)

    freedom = summary.groups.size - 1 - reading.fitted
    leverage = abs(float(reading.gradient[0]))
    # How far rounding alone can move one term. No error bar is honest below that.
    rounding = EPSILON * float(np.abs(reading.gradient) @ np.hypot(summary.mean, summary.spread))
    if freedom < 1:
        stderr = math.inf
    else:
        stderr = summary.stderr(reading.gradient) * math.sqrt(1 + reading.fitted / freedom)
        stderr = max(stderr, leverage * summary.floor, 2 * rounding if summary.spread[0] else 0.0)

    # Equal terms are exact if f is constant, or if f varies and the method has cancelled it.
    # (Pairs can cancel the few values of a step function by luck. Weights cannot.)
    known = term.integrand.constant or term.integrand.distinct > (1 if term.weighted else 4)
    seen = summary.mean.any() or summary.spread.any() or not term.weighted
    doubt = diagnose(
        tally.residuals or tally.series.first(1),
        tally.extremes,
        weighted=term.weighted and bool(summary.spread[1] > 1e-12 * summary.mean[1]),
        flat_is_exact=bool(known and seen),
        rounding=64 * rounding / leverage,
        heavy=plan.design._heavy,
    )
    doubt = doubt or summary.doubt
    hits = round(reading.value * tally.evaluations) if plan.binomial else None
    if hits in (0, tally.evaluations):
        stderr = max(stderr, 1 / tally.evaluations)  # what one contrary draw would have given
    return Estimate(
        float(reading.value),
        stderr,
        plan.spent + tally.evaluations,
        warnings=(*reading.warnings, *([doubt] if doubt else [])),
        details={**plan.details, **summary.details, **reading.details},
        _degrees_of_freedom=freedom,
        _hits=hits,
    )
