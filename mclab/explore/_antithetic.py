"""Lesson 07: mirrored pairs, on an integrand that bends from a line into a symmetric bowl."""

import numpy as np
from matplotlib.axes import Axes

from mclab import plots
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.explore._controls import Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.studies.table import significant

EXACT_VALUE = 1.0
RUNS = 30


def antithetic() -> Explorer:
    """Bend the integrand from a straight line to a symmetric bowl, and see what pairing gains.

    The controls are ``n`` and ``bend``. With t = 2u − 1 the integrand is
    1 + (1 − bend)·t + bend·(t² − 1/3), whose integral over [0, 1] is always 1.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.antithetic().set(bend=1).readout["exact gain"]
    '0.500×'
    """
    controls = {"n": n_slider(high=10**5), "bend": Slider("bend", 0, 1, 0.25, step=0.01)}
    return Explorer(_draw, controls, panels=(1.15, 1))


def integrand(u: Array, bend: float) -> Array:
    """Return a constant, plus a tilt that pairing removes, plus a bowl that it keeps."""
    t = 2 * u - 1
    return EXACT_VALUE + (1 - bend) * t + bend * (t * t - 1 / 3)


def variances(bend: float) -> tuple[float, float]:
    """Return the exact variance per evaluation of plain and of antithetic sampling."""
    tilt, bowl = (1 - bend) ** 2 / 3, 4 * bend**2 / 45
    return tilt + bowl, 2 * bowl


def _draw(shape: Axes, spread: Axes, *, seed: int, n: int, bend: float) -> Readout:
    _draw_shape(shape, bend)
    pairs = n // 2
    plain, paired = np.empty(RUNS), np.empty(RUNS)
    for run, rng in enumerate(np.random.default_rng(seed).spawn(RUNS)):
        u = rng.random(2 * pairs)
        terms = integrand(u, bend)
        pair_means = (terms[:pairs] + integrand(1 - u[:pairs], bend)) / 2
        plain[run], paired[run] = terms.mean(), pair_means.mean()
    # The readout describes the last run. A straight line leaves only rounding error.
    stderr = pair_means.std(ddof=1) / np.sqrt(pairs) if bend else 0.0
    estimate = Estimate(paired[-1], stderr, 2 * pairs)

    plain_variance, paired_variance = variances(bend)
    offsets = np.linspace(-0.25, 0.25, RUNS)
    spread.plot(offsets, plain - EXACT_VALUE, "s", color=plots.MUTED, markersize=4)
    spread.plot(1 + offsets, paired - EXACT_VALUE, "o", color=plots.ESTIMATE, markersize=4)
    spread.axhline(0, color=plots.EXACT, linestyle="--", linewidth=1)
    reach = 2.1 / np.sqrt(2 * pairs)
    spread.set(title=f"{RUNS} runs each, at equal cost")
    spread.set_ylabel("error of the estimate", labelpad=0)
    spread.set(xlabel=f"method, with N = {2 * pairs:,}", xlim=(-0.5, 1.5), ylim=(-reach, reach))
    spread.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    spread.set_xticks([0, 1], ["plain", "antithetic"])

    correlation = paired_variance / plain_variance - 1
    gain = f"{significant(plain_variance / paired_variance)}×" if bend else "no variance left"
    extra = {
        "exact gain": gain,
        "correlation in a pair, ρ": f"{correlation:z.3f}".replace("-", "−"),
    }
    return Readout.of(estimate, EXACT_VALUE, extra=extra)


def _draw_shape(ax: Axes, bend: float) -> None:
    u = np.linspace(0, 1, 101)
    heights = integrand(u, bend)
    mirrored = heights[::-1]
    ax.plot(u, heights, color=plots.INTEGRAND, linewidth=3, label="f(u)")
    ax.plot(u, mirrored, ":", color=plots.INTEGRAND, label="f(1 − u)")
    ax.plot(u, (heights + mirrored) / 2, color=plots.ESTIMATE, label="pair mean")
    kind = "monotone" if bend <= 1 / 3 else "not monotone" if bend < 1 else "symmetric"
    ax.set(title=f"The integrand is {kind}", xlabel="u", ylabel="height")
    ax.set(xlim=(0, 1), ylim=(-0.05, 2.4))
    ax.legend(loc="upper center", ncols=3, columnspacing=0.8, handlelength=1.3, handletextpad=0.4)
