"""Lesson 04: a grid against random points, as the dimension grows."""

import math

import numpy as np
from matplotlib.axes import Axes

from mclab import plots
from mclab.core.arguments import Array
from mclab.explore._controls import Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.explore._recording import record
from mclab.problems.statements import Integral

MOST_N, MOST_SHOWN, MOST_LINES = 10**6, 500, 40


def dimensions() -> Explorer:
    """Spend N evaluations on a grid, and on random points, in d dimensions.

    The integrand is exp(x₁ + … + x_d) over the unit cube, scaled so that its integral is 1. The
    controls are ``n`` and ``d``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.dimensions().set(n=1000, d=3).readout["grid points per axis"]
    '10'
    """
    controls = {"n": n_slider(10_000), "d": Slider("dimension d", 1, 16, 3, step=1, whole=True)}
    return Explorer(_draw, controls, panels=(1, 1.35))


def growth(x: Array) -> Array:
    """Return exp(x₁ + … + x_d), divided by its integral over the unit cube."""
    values: Array = np.exp(x.sum(axis=0)) / math.expm1(1) ** len(x)
    return values


def term_variance(d: int) -> float:
    """Return the variance of `growth` at a uniform point. Its second moment is a product."""
    return ((math.e + 1) / (2 * math.expm1(1))) ** d - 1


def trapezoid_error(nodes: int, d: int) -> float:
    """Return the rule's error on `growth`. Along one axis its sum is a geometric series."""
    half_step = 0.5 / (nodes - 1)
    # The sum is t / tanh t times the integral. For small t the series avoids cancellation.
    excess = half_step**2 / 3 if half_step < 1e-4 else half_step / math.tanh(half_step) - 1
    return math.expm1(d * math.log1p(excess))


def nodes_per_axis(n: int, d: int) -> int:
    """Return the largest k with k**d at most n."""
    nearest: int = round(n ** (1 / d))
    return nearest - int(nearest**d > n)


def _draw(view: Axes, errors: Axes, *, seed: int, n: int, d: int) -> Readout:
    estimate, _, points = record(Integral(growth, [(0, 1)] * d, vectorized=True), n, seed)
    nodes, sigma = nodes_per_axis(n, d), math.sqrt(term_variance(d))
    _draw_points(view, points[:2, :MOST_SHOWN], nodes)

    errors.set(xlabel="evaluations N", ylabel="error", xlim=(2, 1.5 * MOST_N), ylim=(1e-7, 30))
    plots.log_scale(errors)
    ends = np.array([2, MOST_N])
    errors.plot(ends, sigma / np.sqrt(ends), color=plots.ESTIMATE, label="Monte Carlo, σ/√N")
    errors.plot(n, sigma / math.sqrt(n), "o", color=plots.ESTIMATE, markersize=8)
    most = max(nodes_per_axis(MOST_N, d), 2)
    sizes = np.unique(np.geomspace(2, most, 30).round().astype(int)).tolist()
    errors.plot(
        [size**d for size in sizes],
        [trapezoid_error(size, d) for size in sizes],
        ".-",
        color=plots.PROPOSAL,
        label="trapezoid rule",
    )
    errors.axvline(n, color=plots.MUTED, linewidth=0.6)
    errors.legend(loc="upper right" if d <= 4 else "lower left")

    extra = {"grid points per axis": f"{nodes:,}" if nodes > 1 else "too few"}
    if nodes < 2:
        errors.set_title(f"d = {d}: no grid fits the budget")
        readout = Readout.of(estimate, 1.0, extra=extra)
        note = f"The coarsest grid, the corners alone, needs {2**d:,} points."
        return Readout(readout.rows, readout.warning or note)
    error = trapezoid_error(nodes, d)
    errors.plot(nodes**d, max(error, 1e-7), "s", color=plots.PROPOSAL, markersize=7, clip_on=False)
    leader = "the grid" if error < sigma / math.sqrt(n) else "Monte Carlo"
    errors.set_title(f"d = {d}: at this N, {leader} is ahead")
    return Readout.of(estimate, 1.0, extra={"error of the grid": f"{error:.2g}", **extra})


def _draw_points(view: Axes, points: Array, nodes: int) -> None:
    """Show both sets of points by their first two coordinates, or in one dimension as two rows."""
    ticks = np.linspace(0, 1, min(nodes, MOST_LINES) if nodes > 1 else 0)
    flat = len(points) == 1
    if flat:
        grid, draws = (ticks, np.full(ticks.size, 0.65)), (points[0], 0 * points[0] + 0.35)
    else:
        grid = (np.repeat(ticks, ticks.size), np.tile(ticks, ticks.size))
        draws = (points[0], points[1])
    size = float(np.clip(50 / max(ticks.size, 1), 1.5, 7))
    view.plot(*draws, "o", color=plots.ESTIMATE, markersize=2.5, markeredgewidth=0)
    view.plot(*grid, "s", color=plots.PROPOSAL, markersize=size, markeredgewidth=0)
    view.set(
        title="Some grid and random points",
        xlabel="first coordinate",
        ylabel="" if flat else "second coordinate",
        xlim=(-0.04, 1.04),
        ylim=(-0.04, 1.04),
        xticks=[0, 0.5, 1],
        yticks=[] if flat else [0, 0.5, 1],
    )
