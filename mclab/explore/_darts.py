"""Lesson 01: darts beside the running estimate of π."""

import numpy as np
from matplotlib.axes import Axes

from mclab import plots
from mclab.core.estimate import Estimate
from mclab.explore._controls import n_slider
from mclab.explore._explorer import Explorer, Readout

MOST_SHOWN = 4000


def darts() -> Explorer:
    """Throw N darts at a square, and watch four times the share in the circle approach π.

    The control is ``n``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.darts().set(n=100).readout["darts in the circle"].endswith("of 100")
    True
    """
    return Explorer(_draw, {"n": n_slider()}, panels=(1, 1.1))


def _draw(board: Axes, trace: Axes, *, seed: int, n: int) -> Readout:
    # One row a dart, so that a larger N keeps the darts already thrown.
    x, y = np.random.default_rng(seed).uniform(-1, 1, (n, 2)).T
    inside = x**2 + y**2 <= 1
    terms = 4.0 * inside

    x, y, hit = x[:MOST_SHOWN], y[:MOST_SHOWN], inside[:MOST_SHOWN]
    size = float(np.clip(70 / np.sqrt(hit.size), 1.5, 6))
    board.plot(x[hit], y[hit], "o", color=plots.INTEGRAND, markersize=size, markeredgewidth=0)
    board.plot(x[~hit], y[~hit], "s", color=plots.MISS, markersize=size, markeredgewidth=0)
    angle = np.linspace(0, 2 * np.pi, 200)
    board.plot(np.cos(angle), np.sin(angle), color=plots.EXACT, linewidth=1)
    title = f"{n:,} darts" if n <= MOST_SHOWN else f"The first {MOST_SHOWN:,} darts"
    board.set(title=title, xlabel="x", ylabel="y", xlim=(-1, 1), ylim=(-1, 1), aspect="equal")
    board.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])

    trace.set(title="The estimate settles on π", xlabel="darts so far", ylabel="estimate")
    plots.running_mean(terms, np.pi, ax=trace)
    trace.set(xlim=(1, 1e6), ylim=(2.2, 4.1))

    hits = int(inside.sum())
    doubts = () if 0 < hits < n else ("No spread:",)
    estimate = Estimate(terms.mean(), terms.std(ddof=1) / np.sqrt(n), n, warnings=doubts)
    extra = {
        "actual error": f"{estimate.value - np.pi:+.2g}".replace("-", "−"),
        "darts in the circle": f"{hits:,} of {n:,}",
    }
    return Readout.of(estimate, np.pi, extra=extra)
