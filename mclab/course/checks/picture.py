"""A small picture of what an answer gave, against what was wanted."""

from __future__ import annotations

import io

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mclab.plots.style import ESTIMATE, EXACT, INTEGRAND, MISS, SETTINGS, TARGET

from .findings import SeenDraws, SeenEstimates

#: In pixels on the screen. The file has twice as many each way, for sharp displays.
WIDTH, HEIGHT = 600, 150
BINS = 40
#: The share of either tail that is left out, so that a few far draws do not squeeze the rest.
TAIL = 0.005


@np.errstate(all="ignore")
def draw(seen: SeenEstimates | SeenDraws, passed: bool) -> tuple[bytes, str]:
    """Return a PNG file, and its description in words. The learner's figures are not touched."""
    colour = TARGET if passed else MISS
    with matplotlib.style.context(["default", SETTINGS, {"font.size": 8}]):
        figure = Figure((WIDTH / 100, HEIGHT / 100))
        ax = figure.add_axes((0.02, 0.27, 0.66, 0.7))
        words = (
            _draws(ax, seen, colour)
            if isinstance(seen, SeenDraws)
            else _estimates(ax, seen, colour)
        )
        ax.set(yticks=[], ylim=(0, None))
        ax.spines["left"].set_visible(False)
        ax.locator_params("x", nbins=5)
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8)
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=200, metadata={"Software": None})
    return file.getvalue(), words


def _estimates(ax: Axes, seen: SeenEstimates, colour: str) -> str:
    """Draw each shape to the same height, so that a narrow one does not flatten a wide one."""
    mean, sd = seen.estimates.mean(), seen.estimates.std()
    label = f"your {seen.estimates.size:,} estimates"
    if sd > 1e-9 * abs(mean):
        counts, edges = np.histogram(seen.estimates, min(BINS, round(seen.estimates.size**0.5)))
        # Beside a distant exact value the bars have no width, and only their outline shows.
        heights = counts / counts.max()
        ax.stairs(heights, edges, fill=True, label=label, fc=(colour, 0.5), ec=colour, lw=1)
    else:
        ax.vlines(mean, 0, 1, color=colour, linewidth=4, label=label)
    z = np.linspace(-3.5, 3.5, 101)
    bell, wanted = np.exp(-(z**2) / 2), "largest spread allowed" if seen.sd_is_limit else ""
    ax.vlines(seen.value, 0, 1.05, color=EXACT, linewidth=1, label="exact value")
    ax.plot(seen.value + seen.sd * z, bell, color=INTEGRAND, label=wanted or "expected spread")
    if seen.reported_sd is not None:
        ax.plot(mean + seen.reported_sd * z, bell, "--", color=ESTIMATE, label="your error bar")
    ax.set_xlabel("estimate from one run")
    return (
        f"A histogram of your estimates, with mean {mean:.4g} and standard deviation {sd:.2g}. The "
        f"exact value is {seen.value:.4g}, and the {wanted or 'expected spread'} is {seen.sd:.2g}."
    )


def _draws(ax: Axes, seen: SeenDraws, colour: str) -> str:
    low, high = np.quantile(seen.draws, [TAIL, 1 - TAIL])
    # Widen the range until it holds the wanted distribution too.
    steps = ((high - low) or 1.0) * np.geomspace(0.02, 1e6, 200)
    low -= steps[np.argmax(seen.cdf(low - steps) <= 2 * TAIL)]
    high += steps[np.argmax(seen.cdf(high + steps) >= 1 - 2 * TAIL)]
    counts, edges = np.histogram(seen.draws, BINS, (low, high))
    label = f"your {seen.draws.size:,} draws"
    ax.stairs(counts / seen.draws.size, edges, fill=True, color=colour, alpha=0.5, label=label)
    shares = np.nan_to_num(np.diff(seen.cdf(edges)))
    ax.stairs(shares, edges, color=INTEGRAND, linewidth=1.5, label="wanted distribution")
    ax.set_xlabel("a number computed from each draw" if seen.projected else "draw")
    return f"A histogram of your draws and the wanted distribution, from {low:.3g} to {high:.3g}."
