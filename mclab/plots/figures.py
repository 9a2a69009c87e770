"""Plots that recur through the course. Each draws on ``ax``, or on a new figure, and returns it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mclab.core.estimate import Estimate
from mclab.plots.style import ESTIMATE, EXACT, INTEGRAND, MUTED, PROPOSAL, TARGET, axes, log_scale
from mclab.problems.box import read_finite_bounds
from mclab.problems.integrand import UserFunction


def curve(
    f: Callable[..., Any],
    bounds: tuple[float, float],
    *,
    ax: Axes | None = None,
    fill: bool = False,
    color: str = INTEGRAND,
    **line: Any,
) -> Axes:
    """Draw a function of one variable.

    Parameters
    ----------
    f : callable
        The function. It is not called at the two ends, so it may be singular there.
    bounds : pair of floats
        The range of x.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    fill : bool
        Whether to shade the area under the curve.
    color, **line
        Passed to ``ax.plot``. A ``label`` also brings up the legend.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> ax = mc.plots.curve(np.sin, (0, np.pi), fill=True, label="sin x")
    """
    ((a, b),) = read_finite_bounds(bounds, "A plot")
    x = a + (b - a) * (np.arange(1000) + 0.5) / 1000
    with np.errstate(all="ignore"):
        y = UserFunction(f, x[None, 77::139]).unchecked(x[None])
    ax = ax or axes(xlabel="x")
    ax.plot(x, y, color=color, **line)
    if fill:
        ax.fill_between(x, y, color=color, alpha=0.15, linewidth=0)
    if "label" in line:
        ax.legend()
    return ax


def running_mean(
    values: ArrayLike,
    exact: float | None = None,
    *,
    ax: Axes | None = None,
    band: bool = False,
    color: str = ESTIMATE,
    **line: Any,
) -> Axes:
    """Draw the mean of the first N values against N, on a logarithmic axis.

    Parameters
    ----------
    values : array_like
        The terms of the average, in the order drawn.
    exact : float, optional
        Marked with a dashed line.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    band : bool
        Whether to shade 1.96 running standard errors on each side.
    color, **line
        Passed to ``ax.plot``.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> rolls = np.random.default_rng(1).integers(1, 7, 10_000)
    >>> ax = mc.plots.running_mean(rolls, exact=3.5, band=True)
    """
    terms = np.asarray(values, dtype=float)
    if terms.ndim != 1 or not terms.size:
        raise ValueError(f"values must be a flat array of numbers, not of shape {terms.shape}.")
    n = np.unique(np.geomspace(1, terms.size, 600).round().astype(int))
    starts, deviations = np.append(0, n[:-1]), terms - terms[0]
    offset = np.add.reduceat(deviations, starts).cumsum() / n
    mean = terms[0] + offset
    ax = ax or axes()
    ax.plot(n, mean, color=color, **{"linewidth": 1.3, **line})
    if band:
        variance = np.add.reduceat(deviations**2, starts).cumsum() / n - offset**2
        reach = 1.96 * np.sqrt(np.maximum(variance, 0) / np.maximum(n - 1, 1))
        ax.fill_between(n, mean - reach, mean + reach, where=n >= 10, color=color, alpha=0.18, lw=0)
    if exact is not None:
        ax.axhline(exact, color=EXACT, linestyle="--", linewidth=1, label="exact")
    log_scale(ax, "x")
    ax.set(xlabel=ax.get_xlabel() or "N", ylabel=ax.get_ylabel() or "mean of the first N")
    if exact is not None or "label" in line:
        ax.legend(loc="upper right")
    return ax


def histogram(
    samples: ArrayLike,
    pdf: Callable[..., Any] | None = None,
    *,
    ax: Axes | None = None,
    bounds: tuple[float, float] | None = None,
    bins: int = 40,
    color: str = MUTED,
    label: str = "draws",
    pdf_label: str = "target density",
) -> Axes:
    """Draw a histogram on the scale of a density, with the density that it should match.

    Parameters
    ----------
    samples : array_like
        The draws.
    pdf : callable, optional
        The density to lay over them.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    bounds : pair of floats, optional
        The range shown. Draws outside it still count towards the total.
    bins : int
        The number of bars.
    color, label, pdf_label : str
        The bars' colour, and the two entries of the legend.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> draws = np.random.default_rng(1).exponential(size=1000)
    >>> ax = mc.plots.histogram(draws, lambda x: np.exp(-x), bounds=(0, 5))
    """
    draws = np.asarray(samples, dtype=float)
    counts, edges = np.histogram(draws, bins, bounds)
    heights = counts / np.diff(edges) / max(draws.size, 1)
    ax = ax or axes(xlabel="x", ylabel="density")
    ax.stairs(heights, edges, fill=True, color=color, alpha=0.55, label=label)
    if pdf is not None:
        curve(pdf, (edges[0], edges[-1]), ax=ax, color=TARGET, label=pdf_label)
    return ax


def vegas_map(
    estimate: Estimate,
    *,
    ax: Axes | None = None,
    coordinates: tuple[int, int] = (0, 1),
    iteration: int | None = None,
) -> Axes:
    """Draw the grid that `Vegas` learned. Every cell gets the same share of the points.

    In one dimension, draw the learned density.

    Parameters
    ----------
    estimate : Estimate
        The result of a run with ``method=mc.Vegas()``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    coordinates : pair of int
        The two axes to show.
    iteration : int, optional
        Show the map after this many rounds of learning, and not the one that was used.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> f = lambda x, y: np.exp(-50 * ((x - 0.3) ** 2 + (y - 0.6) ** 2))
    >>> est = mc.integrate(f, [(0, 1)] * 2, method=mc.Vegas(), rng=1)
    >>> ax = mc.plots.vegas_map(est)
    """
    if "map" not in estimate.details:
        raise ValueError("This estimate has no learned map. Make it with method=mc.Vegas().")
    edges = estimate.details["map"] if iteration is None else estimate.details["history"][iteration]
    bins = edges.shape[1] - 1
    ax = ax or axes("The learned map", height=4)
    if len(edges) == 1:
        ax.stairs(1 / (bins * np.diff(edges[0])), edges[0], color=PROPOSAL, linewidth=1.8)
        ax.set(xlabel="position in the unit interval", ylabel="learned density")
        return ax
    shown = np.linspace(0, bins, min(bins, 24) + 1)
    across, up = (np.interp(shown, np.arange(bins + 1), edges[axis]) for axis in coordinates)
    ax.vlines(across, 0, 1, color=PROPOSAL, linewidth=0.7)
    ax.hlines(up, 0, 1, color=PROPOSAL, linewidth=0.7)
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    ax.set(xlabel=f"coordinate {coordinates[0]}", ylabel=f"coordinate {coordinates[1]}")
    return ax
