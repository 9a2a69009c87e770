"""Colours, Matplotlib settings and empty axes in the course's style."""

import math
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib import ticker
from matplotlib.axes import Axes

INTEGRAND = "#0072b2"
TARGET = "#009e73"
PROPOSAL = "#e69f00"
ESTIMATE = "#b4508f"
EXACT = "#000000"
MISS = "#d55e00"
MUTED = "#999999"

WIDTH, HEIGHT = 7.2, 3.4

SETTINGS: dict[Any, Any] = {
    "figure.figsize": (WIDTH, HEIGHT),
    "figure.dpi": 100,
    "figure.facecolor": "white",  # so that black labels can be read in a dark theme
    "font.size": 10,
    "axes.prop_cycle": cycler(color=[INTEGRAND, PROPOSAL, TARGET, ESTIMATE, MISS, "#56b4e9"]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.frameon": True,
    "legend.edgecolor": "none",
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
}

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def use_style() -> None:
    """Give every later Matplotlib figure the course's style.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.plots.use_style()
    """
    mpl.rcParams.update(SETTINGS)


def axes(title: str = "", xlabel: str = "", ylabel: str = "", *, height: float = HEIGHT) -> Axes:
    """Start a figure with one set of labelled axes.

    Parameters
    ----------
    title, xlabel, ylabel : str
        The labels. A good title states what the figure shows to be so.
    height : float
        In inches.

    Examples
    --------
    >>> import mclab as mc
    >>> ax = mc.plots.axes("A parabola", "x", "f(x)")
    >>> lines = ax.plot([0, 1, 2], [0, 1, 4], color=mc.plots.INTEGRAND)
    """
    return panels(title, xlabel=xlabel, ylabel=ylabel, height=height)[0]


def panels(
    *titles: str, xlabel: str = "", ylabel: str = "", height: float = HEIGHT, share: bool = False
) -> list[Axes]:
    """Start a figure with one panel for each title, side by side.

    Parameters
    ----------
    *titles : str
        The panels' titles.
    xlabel, ylabel : str
        A label for every x axis, and one for the leftmost y axis.
    height : float
        In inches.
    share : bool
        Whether all the panels have the same limits.

    Examples
    --------
    >>> import mclab as mc
    >>> left, right = mc.plots.panels("Before", "After", xlabel="x")
    """
    from matplotlib import pyplot

    width = WIDTH if len(titles) == 1 else 9.0
    # The figure comes first: pyplot's first call sets Jupyter up, and rc_context would undo that.
    figure = pyplot.figure(figsize=(width, height), layout="constrained", facecolor="white")
    with mpl.rc_context(SETTINGS):
        grid = figure.subplots(ncols=len(titles), sharex=share, sharey=share, squeeze=False)
        for ax, title in zip(grid[0], titles, strict=True):
            ax.set(title=title, xlabel=xlabel)
        grid[0, 0].set_ylabel(ylabel)
    return list(grid[0])


def log_scale(ax: Axes, which: str = "xy") -> None:
    """Make axes logarithmic, with labels that are quick to draw.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to change.
    which : {"x", "y", "xy"}
        Which of them.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.plots.log_scale(mc.plots.axes(), "x")
    """
    if which not in ("x", "y", "xy"):
        raise ValueError(f'which must be "x", "y" or "xy", not {which!r}.')
    for name in which:
        getattr(ax, f"set_{name}scale")("log")
        axis = getattr(ax, f"{name}axis")
        axis.set_major_locator(_Decades())
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: power_of_ten(value)))
        axis.set_minor_locator(ticker.NullLocator())


class _Decades(ticker.LogLocator):
    """Ticks at powers of ten, and at 2 and 5 times them when the range is short."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        short = min(vmin, vmax) > 0 and abs(math.log10(vmax) - math.log10(vmin)) < 1.8
        self.set_params(subs=(1, 2, 5) if short else (1,), numticks=8)
        return super().tick_values(vmin, vmax)


def power_of_ten(value: float) -> str:
    """Write 1000000 as 10⁶, and a number near 1 as itself."""
    if 0.0099 < value < 1001:
        return f"{value:g}"
    digits, _, power = f"{value:.1e}".partition("e")
    factor = "" if digits == "1.0" else f"{float(digits):g}×"
    return f"{factor}10{str(int(power)).translate(_SUPERSCRIPTS)}"
