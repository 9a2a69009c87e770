"""Lesson 11: ways to spread points over a cube, and how their gain fades with dimension."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from numpy.random import Generator

from mclab import plots
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.explore._controls import Choice, Control, Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.points.latin_hypercube import LatinHypercube
from mclab.points.lattice import Lattice
from mclab.points.replicated import PointSet
from mclab.points.sobol import Sobol
from mclab.points.stratified import Stratified
from mclab.studies.table import significant

POINT_SETS: dict[str, PointSet | None] = {
    "Sobol": Sobol(),
    "Latin hypercube": LatinHypercube(),
    "stratified": Stratified(),
    "plain": None,
    "tent lattice": Lattice(),
}
REPLICATES = 16
FREQUENCY = 3.0
LEAST_ERROR_SHOWN = 1e-10


def point_sets() -> Explorer:
    """Integrate a wave over the unit cube with 16 replicates of an evenly spread set of points.

    The controls are ``n``, which is rounded to a power of two, ``method``, ``d`` and
    ``coordinates``. The integrand is cos(1 + Σ aⱼ(xⱼ − ½)), with aⱼ = 3 if the coordinates
    "matter equally" and aⱼ = 3/j if they "matter less and less".

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.point_sets().set(method="Latin hypercube", n=1024).readout["replicates"]
    '16 sets of 64 points'
    """
    controls: dict[str, Control] = {
        "n": replace(n_slider(1024, low=2**8, high=2**16), step=math.log10(2)),
        "method": Choice("method", tuple(POINT_SETS)),
        "d": Slider("dimension d", 2, 16, 2, step=1, whole=True),
        "coordinates": Choice("coordinates", ("matter equally", "matter less and less")),
    }
    return Explorer(_draw, controls, panels=(1, 1.05))


def replicate(method: str, size: int, d: int, rng: Generator) -> Array:
    """Return the library's largest set of up to ``size`` points, with one row for each."""
    point_set = POINT_SETS[method]
    if point_set is None:
        return rng.random((size, d))
    size = point_set.size_within(d, size)
    return point_set.points(d, size, 0, size, rng).T


def wave(points: Array, frequencies: Array) -> Array:
    """Return the integrand at each row of points."""
    phases: Array = 1 + (points - 0.5) @ frequencies
    return np.cos(phases)


def wave_moments(frequencies: Array) -> tuple[float, float]:
    """Return the wave's exact mean and variance, from cos² t = (1 + cos 2t)/2."""
    mean = np.cos(1) * np.sinc(frequencies / (2 * np.pi)).prod()
    square = (1 + np.cos(2) * np.sinc(frequencies / np.pi).prod()) / 2
    return float(mean), float(square - mean**2)


def _draw(
    square: Axes, errors: Axes, *, seed: int, n: int, method: str, d: int, coordinates: str
) -> Readout:
    most = 2 ** round(math.log2(n)) // REPLICATES
    frequencies = FREQUENCY / (np.ones(d) if coordinates == "matter equally" else np.arange(d) + 1)
    exact, plain_variance = wave_moments(frequencies)
    sets = [replicate(method, most, d, r) for r in np.random.default_rng(seed).spawn(REPLICATES)]
    size = len(sets[0])
    means = np.array([wave(points, frequencies).mean() for points in sets])
    estimate = Estimate(means.mean(), means.std(ddof=1) / REPLICATES**0.5, REPLICATES * size)

    _draw_points(square, sets[0])
    misses = np.maximum(np.abs(means - exact), LEAST_ERROR_SHOWN)
    plain_error = math.sqrt(plain_variance / size)
    errors.axhline(plain_error, color=plots.MUTED, label="plain sampling's standard error")
    errors.plot(np.arange(REPLICATES) + 1, misses, "o", color=plots.ESTIMATE, label=method)
    plots.log_scale(errors, "y")
    errors.set(title="The error of each replicate", xlabel="replicate", ylabel="absolute error")
    errors.set(xlim=(0, REPLICATES + 1), ylim=(LEAST_ERROR_SHOWN / 2, 1), xticks=[1, 4, 8, 12, 16])
    errors.legend(loc="lower left")

    extra = {
        "gain, roughly": f"{significant(plain_variance / estimate.variance, 2)}×",
        "replicates": f"{REPLICATES} sets of {size:,} points",
    }
    return Readout.of(estimate, exact, extra=extra)


def _draw_points(ax: Axes, points: Array) -> None:
    x, y = points[:, :2].T
    lines = np.arange(1, 8) / 8
    ax.hlines(lines, 0, 1, color=plots.MUTED, linewidth=0.5)
    ax.vlines(lines, 0, 1, color=plots.MUTED, linewidth=0.5)
    dot = float(np.clip(50 / np.sqrt(x.size), 1.5, 5))
    ax.plot(x, y, "o", color=plots.INTEGRAND, markersize=dot, markeredgewidth=0)
    ax.set(title=f"One replicate: {x.size:,} points", xlabel="coordinate 1", ylabel="coordinate 2")
    ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1], aspect="equal")
