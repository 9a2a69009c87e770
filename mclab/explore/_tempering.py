"""Lesson 17: the steps that `mclab.Adaptive` takes, with its particles and its fitted mixture."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import special, stats

from mclab import plots
from mclab.api import estimate_quietly
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.explore._controls import Choice, Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.methods.adaptive import Adaptive
from mclab.problems.statements import Expectation

#: The beacon's stations as (x, reading), all on the road. The error is five times the lesson's, so
#: that the peaks can be seen.
STATIONS, ROAD, ERROR = ((-1.0, 1.81), (0.0, 1.11), (1.5, 1.42)), 0.25, 0.05
#: The rare event is a y outside these limits.
BELOW, ABOVE = -4.8, 4.5
#: Two round normal densities, as (centre on the diagonal, standard deviation).
PEAKS = ((0.0, 0.5), (0.6, 0.0001))
LAST_STEP, GRID = 10, 121
#: The mixture's outline holds this fraction of the particles.
ENCLOSED = 0.95
#: An estimate that is this many standard errors too low has missed something.
MISSED = 6


def tempering() -> Explorer:
    """Follow the particles of `mclab.Adaptive`, and the mixture fitted to them, step by step.

    The controls are ``n``, ``step`` and ``problem``. A step beyond the last shows the last.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.tempering().set(step=10).readout["power β, scale s"]
    '1, 1'
    """
    controls: dict[str, Slider | Choice] = {
        "n": n_slider(20_000, low=2000, high=50_000),
        "step": Slider("step", 0, LAST_STEP, 2, step=1, whole=True),
        "problem": Choice("problem", tuple(PROBLEMS)),
    }
    return Explorer(_draw, controls, panels=(1, 1))


def _log_likelihood(z: Array) -> Array:
    squares = sum((np.hypot(z[0] - x, z[1] - ROAD) - reading) ** 2 for x, reading in STATIONS)
    return np.asarray(squares / (-2 * ERROR**2) - len(STATIONS) * np.log(2 * np.pi * ERROR**2) / 2)


def _log_event(z: Array) -> Array:
    return np.where((z[1] < BELOW) | (z[1] > ABOVE), 0.0, -np.inf)


def _log_bell(z: Array, centre: float, variance: float) -> Array:
    squares = (z[0] - centre) ** 2 + (z[1] - centre) ** 2
    return np.asarray(squares / (-2 * variance) - np.log(2 * np.pi * variance))


def _log_peaks(z: Array) -> Array:
    return np.asarray(np.logaddexp.reduce([_log_bell(z, at, sd**2) for at, sd in PEAKS]))


def _evidence() -> float:
    """Sum over a grid with several points to the width of a peak."""
    line, spacing = np.linspace(-2, 2, 201, retstep=True)
    z = np.array(np.meshgrid(line, line))
    return float(np.exp(_log_likelihood(z) + _log_bell(z, 0, 1)).sum() * spacing**2)


def _mean_of_peaks() -> float:
    """Use the rule that two normal densities integrate to one with their variances added."""
    return float(sum(np.exp(_log_bell(np.zeros(2), at, 1 + sd**2)) for at, sd in PEAKS))


class PlaneProblem(NamedTuple):
    """E[f(Z)] for two standard normals, and how far from the origin its picture reaches."""

    log_f: Callable[[Array], Array]
    exact: Callable[[], float]
    reach: float


PROBLEMS = {
    "beacon": PlaneProblem(_log_likelihood, functools.cache(_evidence), 2.5),
    "rare event": PlaneProblem(_log_event, lambda: special.ndtr([BELOW, -ABOVE]).sum(), 10),
    "hidden peak": PlaneProblem(_log_peaks, _mean_of_peaks, 2.5),
}


@functools.lru_cache(maxsize=1)  # the step's slider changes none of these
def tempered(problem: str, n: int, seed: int) -> tuple[Estimate, Estimate]:
    """Return Adaptive's estimate of θ, and that of ln θ, whose details hold the steps."""
    normals = stats.multivariate_normal(np.zeros(2))
    statement = Expectation(PROBLEMS[problem].log_f, normals, log=True, vectorized=True)
    logarithm = estimate_quietly(statement, n, Adaptive(), seed)
    return logarithm.apply(np.exp), logarithm


def _draw(plane: Axes, ladder: Axes, *, seed: int, n: int, step: int, problem: str) -> Readout:
    estimate, logarithm = tempered(problem, n, seed)
    steps, reach = logarithm.details["steps"], PROBLEMS[problem].reach
    last = len(steps) - 1
    step = min(step, last)
    power, scale, particles, proposal = steps[step]

    plane.plot(*particles.T, ".", color=plots.TARGET, markersize=3)
    x = y = np.linspace(-reach, reach, GRID)
    heights = proposal.log_density(np.reshape(np.meshgrid(x, y), (2, -1))).reshape(GRID, GRID)
    level = np.quantile(proposal.log_density(particles.T), 1 - ENCLOSED)
    plane.contour(x, y, heights, [level], colors=plots.PROPOSAL, linestyles="-", zorder=3)
    plane.set(title="Particles, and the fitted mixture", xlabel="x", ylabel="y")
    plane.set(xlim=(-reach, reach), ylim=(-reach, reach))

    if any(each.scale != 1 for each in steps):
        values, title, label = [each.scale for each in steps], "The scale returns to 1", "scale s"
    else:
        values, title, label = [each.power for each in steps], "The power rises to 1", "power β"
    ladder.plot(values, ".-", color=plots.MUTED)
    ladder.plot(step, values[step], "o", color=plots.ESTIMATE, markersize=9)
    ladder.set(title=title, xlabel="step", ylabel=label, xticks=range(0, LAST_STEP + 1, 2))
    ladder.set(xlim=(-0.4, max(last, LAST_STEP) + 0.4), ylim=(-0.05, 1.08 * max(1, *values)))

    exact = PROBLEMS[problem].exact()
    rows = {"step": f"{step} of {last}", "power β, scale s": f"{round(power, 9):.2g}, {scale:.2g}"}
    readout = Readout.of(estimate, exact, extra=rows)
    missed = bool(exact - estimate.value > MISSED * estimate.stderr)
    silent = "The estimate is far too low, and the run gave no warning." * missed
    return Readout(readout.rows, readout.warning or silent)
