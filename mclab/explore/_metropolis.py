"""Lesson 15: four Metropolis chains on two modes, with their diagnostics."""

import numpy as np
from matplotlib.axes import Axes

from mclab import plots
from mclab.core.arguments import Array
from mclab.diagnostics.chains import LEAST_EFFECTIVE, MOST_R_HAT, effective_size, halves, r_hat
from mclab.explore._controls import Choice, Control, Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.methods.random_walk import Chains

#: The mode in which each chain starts.
STARTS = {"two in each mode": (-1, 1, -1, 1), "all in one mode": (-1, -1, -1, -1)}
FARTHEST, REACH = 14, 11
TICKS = (-10, -5, 0, 5, 10)
TRACE_POINTS = 600


def metropolis() -> Explorer:
    """Estimate the mean of two equal normal modes with four Metropolis chains.

    The controls are ``n``, the proposal's ``scale``, the ``distance`` between the modes, and
    ``start``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.metropolis().set(distance=12, scale=1).readout["R-hat"]
    '6.48'
    """
    controls: dict[str, Control] = {
        "n": n_slider(10_000, low=100, high=40_000),
        "scale": Slider("scale", 0.1, 100, 2.5, step=0.1, log=True),
        "distance": Slider("distance", 0, FARTHEST, 3, step=0.5),
        "start": Choice("start", tuple(STARTS)),
    }
    return Explorer(_draw, controls, panels=(5, 2))


def log_density(x: Array, distance: float) -> Array:
    """Return the log density of an equal mixture of N(−distance/2, 1) and N(distance/2, 1)."""
    bumps = np.logaddexp(-((x + distance / 2) ** 2) / 2, -((x - distance / 2) ** 2) / 2)
    return np.asarray(bumps - np.log(2 * np.sqrt(2 * np.pi)))


def simulate(n: int, scale: float, distance: float, start: str, seed: int) -> tuple[Array, float]:
    """Return the draws, a row for each chain, and the share of moves accepted."""
    rng = np.random.default_rng(seed)
    x = distance / 2 * np.array([STARTS[start]])  # in a mode, so no warm-up is needed
    chains = Chains(lambda x: log_density(x[0], distance), x, log_density(x[0], distance))
    path, accepted = chains.walk(scale * rng.standard_normal((n // x.size, *x.shape)), rng)
    return path[:, 0].T, accepted


def _draw(
    trace: Axes, shape: Axes, *, seed: int, n: int, scale: float, distance: float, start: str
) -> Readout:
    draws, accepted = simulate(n, scale, distance, start, seed)
    steps = np.arange(draws.shape[1])[:: 1 + draws.shape[1] // TRACE_POINTS]
    trace.plot(steps, draws[:, steps].T, linewidth=0.6)
    trace.set(title="Do the four chains overlap?", xlabel="step", ylabel="x")
    trace.set(xlim=(0, draws.shape[1]), yticks=TICKS, ylim=(-REACH, REACH))

    counts, edges = np.histogram(draws, 66, (-REACH, REACH))
    heights = counts / np.diff(edges) / draws.size
    x = np.linspace(-REACH, REACH, 400)
    shape.stairs(heights, edges, orientation="horizontal", fill=True, color=plots.MUTED, alpha=0.55)
    shape.plot(np.exp(log_density(x, distance)), x, color=plots.TARGET)
    shape.set(title="Draws and target", xlabel="density")
    shape.set(xlim=(0, 0.5), yticks=TICKS, ylim=(-REACH, REACH))

    split = halves(draws)
    disagreement, effective = r_hat(split), effective_size(split)
    estimate = f"{draws.mean():z.3f} ± {draws.std() / np.sqrt(effective):.3f}"
    rows = {
        "estimate ± standard error": estimate.replace("-", "−"),
        "exact value": "0",
        "moves accepted": f"{100 * accepted:.0f} %",
        "effective sample size": f"{effective:,.0f}",
        "R-hat": f"{disagreement:.2f}",
    }
    if disagreement > MOST_R_HAT:
        return Readout(rows, "Chains disagree: do not trust this error bar.")
    if effective < LEAST_EFFECTIVE:
        return Readout(rows, "Small effective sample: do not trust this error bar.")
    return Readout(rows)
