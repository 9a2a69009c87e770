"""Lesson 00: the area of a blot from random points. It doubles as the set-up check."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mclab import plots
from mclab.core.estimate import Estimate
from mclab.explore._controls import n_slider
from mclab.explore._explorer import Explorer, Readout

MOST_SHOWN = 4000
RADIUS, THREE_LOBES, SEVEN_LOBES = 0.7, 0.18, 0.1
#: Half the integral of the squared radius over a full turn.
AREA = np.pi * (RADIUS**2 + (THREE_LOBES**2 + SEVEN_LOBES**2) / 2)


def first_slider() -> Explorer:
    """Scatter N points over a square, and estimate the area of a blot from the share inside it.

    The control is ``n``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.first_slider().set(n=1000).readout["points in the blot"].endswith("of 1,000")
    True
    """
    return Explorer(_draw, {"n": n_slider(100, high=10**5)}, panels=(1, 1.1))


def _edge(angle: Any) -> Any:
    return RADIUS + THREE_LOBES * np.sin(3 * angle) + SEVEN_LOBES * np.cos(7 * angle)


def _draw(board: Axes, trace: Axes, *, seed: int, n: int) -> Readout:
    # One row a point, so that a larger N keeps the points already placed.
    x, y = np.random.default_rng(seed).uniform(-1, 1, (n, 2)).T
    inside = np.hypot(x, y) <= _edge(np.arctan2(y, x))
    terms = 4.0 * inside

    x, y, hit = x[:MOST_SHOWN], y[:MOST_SHOWN], inside[:MOST_SHOWN]
    size = float(np.clip(70 / np.sqrt(hit.size), 1.5, 5))
    angle = np.linspace(0, 2 * np.pi, 400)
    outline = _edge(angle) * np.array([np.cos(angle), np.sin(angle)])
    board.fill(*outline, color=plots.INTEGRAND, alpha=0.15, linewidth=0)
    board.plot(x[hit], y[hit], "o", color=plots.INTEGRAND, markersize=size, markeredgewidth=0)
    board.plot(x[~hit], y[~hit], "s", color=plots.MISS, markersize=size, markeredgewidth=0)
    title = f"{n:,} random points" if n <= MOST_SHOWN else f"The first {MOST_SHOWN:,} points"
    board.set(title=title, xlabel="x", ylabel="y", xlim=(-1, 1), ylim=(-1, 1), aspect="equal")
    board.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])

    trace.set(title="More points, less doubt", xlabel="points so far", ylabel="estimated area")
    plots.running_mean(terms, AREA, ax=trace, band=True)
    trace.set(xlim=(1, 1e5), ylim=(0, 4.1))

    hits = int(inside.sum())
    doubts = () if 0 < hits < n else ("No spread:",)
    estimate = Estimate(terms.mean(), terms.std(ddof=1) / np.sqrt(n), n, warnings=doubts)
    return Readout.of(estimate, AREA, extra={"points in the blot": f"{hits:,} of {n:,}"})
