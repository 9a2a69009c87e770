"""Lesson 14: how much variance is left as more of a normal total is integrated out."""

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from mclab import plots
from mclab.core.arguments import Array
from mclab.explore._controls import Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.explore._recording import record
from mclab.problems.statements import Integral
from mclab.studies.table import significant

REACH = 5  # standard deviations shown on each side
BINS = 50
MOST_SHOWN = 3000  # more dots than this slow the sliders, and hide one another


def conditioning() -> Explorer:
    """Estimate the chance that a normal total is large, with a share of it integrated out.

    The controls are ``n``, ``share`` (of the total's variance) and ``chance``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.conditioning().set(share=0.5, chance=0.5).readout["exact gain"]
    '3.00×'
    """
    controls = {
        "n": n_slider(low=100),
        "share": Slider("integrated out", 0, 0.99, 0.5, step=0.01),
        "chance": Slider("chance θ", 0.001, 0.5, 0.05, step=0.1, log=True),
    }
    return Explorer(_draw, controls, panels=(1, 1))


def conditional_mean(x: Array, share: float, chance: float) -> Array:
    """Return the chance that √(1 − share)·x + √share·Y is large, for a standard normal Y."""
    excess = np.sqrt(1 - share) * x + special.ndtri(chance)
    return np.asarray(special.ndtr(excess / np.sqrt(share)) if share else excess > 0, dtype=float)


def variance_left(share: Array, chance: float) -> Array:
    """Return the exact variance of a conditioned term, as a fraction of a plain term's."""
    # E[m²] is the chance that two totals with the same X are both large: Owen's T function.
    removed = 2 * special.owens_t(special.ndtri(chance), np.sqrt(share / (2 - share)))
    return np.asarray(1 - removed / (chance * (1 - chance)))


def _draw(terms: Axes, left: Axes, *, seed: int, n: int, share: float, chance: float) -> Readout:
    def term(u: Array) -> Array:
        return conditional_mean(special.ndtri(u), share, chance)

    estimate, values, points = record(Integral(term, (0, 1), vectorized=True), n, seed)
    x, drawn = np.linspace(-REACH, REACH, 801), special.ndtri(points[0, :MOST_SHOWN])
    heights, edges = np.histogram(special.ndtri(points[0]), BINS, (-REACH, REACH), density=True)
    terms.stairs(heights, edges, fill=True, color=plots.TARGET, alpha=0.2, label="draws of x")
    terms.plot(x, conditional_mean(x, share, chance), color=plots.ESTIMATE, lw=1, label="m(x)")
    terms.plot(drawn, values[: len(drawn)], ".", color=plots.ESTIMATE, label="terms")
    terms.axhline(chance, color=plots.EXACT, linestyle="--", linewidth=1, label="exact θ")
    terms.set(title="Conditioning smooths the jump", ylabel="term")
    terms.set(xlabel="x, the part drawn, in standard deviations")
    terms.set(xlim=(-REACH, REACH), ylim=(-0.03, 1.03))
    terms.legend(loc="upper left")

    shares = np.linspace(0, 1, 201) ** 2  # the curve is steepest at 0
    here = float(variance_left(np.array(share), chance))
    left.plot(shares, variance_left(shares, chance), color=plots.ESTIMATE, label="the term's")
    left.plot([0, 1], [1, 0], ":", color=plots.MUTED, label="the trip time's")
    left.plot(share, here, "o", color=plots.ESTIMATE, markersize=8, clip_on=False)
    left.set(title="The term's variance falls faster", ylabel="fraction of variance left")
    left.set(xlabel="fraction integrated out", xlim=(0, 1), ylim=(0, 1))
    left.legend(loc="upper right")

    extra = {"variance left": f"{100 * here:.3g} %", "exact gain": f"{significant(1 / here)}×"}
    return Readout.of(estimate, chance, extra=extra)
