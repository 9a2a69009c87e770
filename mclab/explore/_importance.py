"""Lesson 09: the mean and scale of a normal proposal, on example C4 or a learner's own problem."""

import math
import warnings
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from mclab import plots
from mclab.api import require_problem
from mclab.core.alerts import SlowIntegrandWarning
from mclab.examples import C4
from mclab.explore._controls import Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.explore._proposals import draw_densities, exact_readout, run
from mclab.explore._survey import Survey
from mclab.problems.statements import Integral, Problem, audited_once

#: Terms are drawn up to this many times the area under |f|·p.
TALLEST = 7


def importance(problem: Problem | None = None) -> Explorer:
    """Move a normal proposal over a problem, and watch the terms of importance sampling.

    The controls are ``mean`` and ``scale``, the proposal's mean and standard deviation, and ``n``.

    Parameters
    ----------
    problem : Integral, Expectation or Probability, optional
        A problem in one continuous variable; example C4 by default. The sliders' ranges follow
        it. Without ``exact=``, its exact value comes from quadrature, and is left out if that
        does not converge. Quadrature can miss a peak narrower than about a thousandth of the
        problem's own scale.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> problem = mc.Probability(lambda z: z > 2, stats.norm())
    >>> mc.explore.importance(problem).readout["exact value"][:6]
    '0.0227'
    """
    if problem is None:
        problem, survey = C4.problem, Survey(C4.problem)
        mean, scale = Slider("mean", -1, 5, 3, step=0.05), Slider("scale", 0.1, 3, 0.6, step=0.05)
    else:
        require_problem(problem)
        survey = Survey(problem)
        mean, scale = _sliders_for(survey)
    draw = partial(_draw, audited_once(problem), survey, (mean.low, mean.high))
    return Explorer(draw, {"mean": mean, "scale": scale, "n": n_slider()}, panels=(1, 1))


def _sliders_for(survey: Survey) -> tuple[Slider, Slider]:
    """Start wider than the mass of |f|·p, and leave room to go wrong on every side."""
    first, left, centre, right, last = survey.quantiles(0.02, 0.16, 0.5, 0.84, 0.98).tolist()
    spread = (right - left) / 2
    low, high = max(first, centre - 10 * spread), min(last, centre + 10 * spread)
    step = 10.0 ** math.floor(math.log10(spread / 5))

    def snap(value: float) -> float:
        return float(f"{round(value / step) * step:.12g}")

    return (
        Slider("mean", snap(low - 3 * spread), snap(high + 3 * spread), snap(centre), step),
        Slider("scale", snap(spread / 5), snap(8 * spread), snap(2 * spread), step),
    )


def _draw(
    problem: Problem,
    survey: Survey,
    window: tuple[float, float],
    shapes: Axes,
    terms: Axes,
    *,
    seed: int,
    mean: float,
    scale: float,
    n: int,
) -> Readout:
    proposal = stats.norm(mean, scale)
    x = np.linspace(*window, 801)
    product, q = survey.product(x), proposal.pdf(x)
    name = "f" if isinstance(problem, Integral) else "f·p"
    signed = bool(product.min() < 0)
    try:
        with warnings.catch_warnings(action="ignore", category=SlowIntegrandWarning):  # said once
            estimate, draws = run(problem, proposal, n, seed)
        variance = survey.variance_under(proposal.logpdf)
        readout = exact_readout(estimate, survey.exact, survey.plain_variance, variance)
    except ValueError as error:  # the proposal has reached a place where f is not finite
        draws, readout = np.empty(0), Readout(warning=str(error))

    ideal = np.abs(product) / survey.area
    draw_densities(shapes, x, ideal, q, draws, f"|{name}|" if signed else name)
    shapes.set_yticks([0])

    # Terms are drawn in units of the area under |f|·p, which suit a problem of any size.
    curve = product / q / survey.area
    values = survey.product(draws) / proposal.pdf(draws) / survey.area
    terms.plot(x, np.where(np.abs(curve) <= TALLEST, curve, np.nan), color=plots.MUTED, linewidth=1)
    shown = np.abs(values) <= TALLEST
    terms.plot(draws[shown], values[shown], ".", color=plots.ESTIMATE, label="some of the terms")
    if not shown.all():
        edge = np.sign(values[~shown]) * TALLEST
        terms.plot(draws[~shown], edge, "^", color=plots.MISS, label="off the scale")
    if survey.exact is not None:
        terms.axhline(survey.exact / survey.area, color=plots.EXACT, linestyle="--", linewidth=1)
    unit = f"area under |{name}|" if signed else "θ"
    terms.set(title="The terms: level is best", xlabel="x", ylabel=f"term ÷ {unit}", xlim=window)
    terms.set_ylim((-1.05 * TALLEST, 1.65 * TALLEST) if signed else (-0.3, 1.35 * TALLEST))
    terms.legend(loc="upper right")
    return readout
