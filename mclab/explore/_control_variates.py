"""Lesson 08: a control variate's coefficient, and the parabola that its variance follows."""

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from mclab import plots
from mclab.api import estimate_quietly
from mclab.core.arguments import Array
from mclab.examples import A8
from mclab.explore._controls import Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.methods.control_variates import ControlVariates
from mclab.studies.table import significant

LOWEST_C, HIGHEST_C = -3.5, 0.5
TOP_VARIANCE = 1.5


def control_variates() -> Explorer:
    """Correct the mean of 2·exp(−4u²) with the control 2·exp(−rate·u) and a coefficient c.

    The controls are ``n``, ``c`` and ``rate``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.control_variates().set(c=-1.4, rate=2).readout["exact gain"]
    '28.9×'
    """
    controls = {
        "n": n_slider(low=100),
        "c": Slider("coefficient c", LOWEST_C, HIGHEST_C, -0.5, step=0.02),
        "rate": Slider("control's rate", 0.5, 8, 2, step=0.1),
    }
    return Explorer(_draw, controls, panels=(1, 1))


def control(u: Array, rate: float) -> Array:
    """Return the control, g(u)."""
    return 2 * np.exp(-rate * u)


def moments(rate: float) -> tuple[float, float, float]:
    """Return the control's exact mean, its variance and its covariance with the integrand."""
    mean = 2 * special.exprel(-rate)
    variance = 4 * special.exprel(-2 * rate) - mean**2
    # E[fg] is a Gaussian integral, once the square in 4u² + rate·u is completed.
    shift = rate / 4
    product = np.sqrt(np.pi) * np.exp(shift**2) * (special.erfc(shift) - special.erfc(shift + 2))
    return float(mean), float(variance), float(product - A8.exact * mean)


def variance_at(c: Array, rate: float) -> Array:
    """Return the exact variance of one controlled term, for each coefficient."""
    _, variance, covariance = moments(rate)
    return A8.variance + 2 * c * covariance + c**2 * variance


def _draw(shape: Axes, parabola: Axes, *, seed: int, n: int, c: float, rate: float) -> Readout:
    mean, control_variance, covariance = moments(rate)
    u = np.linspace(0, 1, 201)
    f, g = A8.problem.f(u), control(u, rate)
    shape.plot(u, f, color=plots.INTEGRAND, label="integrand f")
    shape.plot(u, g, "-.", color=plots.PROPOSAL, label="control g")
    shape.plot(u, f + c * (g - mean), color=plots.ESTIMATE, label="f + c(g − μ)")
    shape.axhline(A8.exact, color=plots.EXACT, linestyle="--", linewidth=1)
    shape.set(title="A flatter term has less variance", xlabel="u", ylabel="height")
    shape.set(xlim=(0, 1), ylim=(-0.7, 3.2))
    shape.legend(loc="upper center")

    best = -covariance / control_variance
    here, least = variance_at(np.array([c, best]), rate).tolist()
    cs = np.linspace(LOWEST_C, HIGHEST_C, 201)
    parabola.plot(cs, variance_at(cs, rate), color=plots.ESTIMATE)
    parabola.axhline(A8.variance, color=plots.MUTED, linewidth=1.2, label="plain")
    parabola.plot(best, least, "x", color=plots.EXACT, label="best c", clip_on=False)
    parabola.plot(c, here, "o", color=plots.ESTIMATE, markersize=8, label="your c", clip_on=False)
    parabola.set(title="The variance is a parabola in c", xlabel="c", ylabel="variance of a term")
    parabola.set(xlim=(LOWEST_C, HIGHEST_C), ylim=(0, TOP_VARIANCE))
    parabola.legend(loc="upper center")

    method = ControlVariates(lambda u: control(u, rate), mean, coefficient=c)
    extra = {
        "exact gain": f"{significant(A8.variance / here)}×",
        "best c, and its gain": f"{best:.2f}, {significant(A8.variance / least)}×".replace(
            "-", "−"
        ),
        "correlation ρ": f"{covariance / np.sqrt(A8.variance * control_variance):.4f}",
    }
    return Readout.of(estimate_quietly(A8.problem, n, method, seed), A8.exact, extra=extra)
