"""Lesson 05: uniform numbers carried through a CDF, beside the draws that they become."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from mclab import plots
from mclab.core.estimate import Estimate
from mclab.explore._controls import Choice, Slider, n_slider
from mclab.explore._explorer import Explorer, Readout

MOST_SHOWN = 40
STEP_WIDTH = 0.25


@dataclass(frozen=True)
class _Law:
    """A distribution, shown from 0 to ``reach``. A discrete one has no ``pdf``."""

    title: str
    cdf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]
    pdf: Callable[[Any], Any] | None
    mean: float
    reach: float
    ceiling: float


def _exponential(rate: float) -> _Law:
    return _Law(
        f"Exponential, rate {rate:.3g}",
        cdf=lambda x: -np.expm1(-rate * x),
        ppf=lambda u: -np.log1p(-u) / rate,
        pdf=lambda x: rate * np.exp(-rate * x),
        mean=1 / rate,
        reach=5,
        ceiling=max(2.5, 1.15 * rate),
    )


def _truncated_exponential(rate: float) -> _Law:
    mass = -np.expm1(-rate)
    return _Law(
        f"Cut off at 1, rate {rate:.3g}",
        cdf=lambda x: -np.expm1(-rate * x) / mass,
        ppf=lambda u: -np.log1p(-mass * u) / rate,
        pdf=lambda x: rate * np.exp(-rate * x) / mass,
        mean=1 / rate - 1 / np.expm1(rate),
        reach=1,
        ceiling=max(3, 1.15 * rate),
    )


def _two_steps(height: float) -> _Law:
    total = height * STEP_WIDTH + 1 - STEP_WIDTH
    first = height * STEP_WIDTH / total
    corners, levels = [0, STEP_WIDTH, 1], [0, first, 1]
    return _Law(
        f"Two steps, heights {height:.3g} to 1",
        cdf=lambda x: np.interp(x, corners, levels),
        ppf=lambda u: np.interp(u, levels, corners),
        pdf=lambda x: np.where(x <= STEP_WIDTH, height, 1) / total,
        mean=(STEP_WIDTH + 1 - first) / 2,
        reach=1,
        ceiling=4,
    )


def _poisson(mean: float) -> _Law:
    levels = special.pdtr(np.arange(100), mean)
    return _Law(
        f"Poisson, mean {mean:.3g}",
        cdf=lambda x: special.pdtr(np.floor(x), mean),
        ppf=lambda u: np.searchsorted(levels, u),
        pdf=None,
        mean=mean,
        reach=15,
        ceiling=max(0.45, 1.15 * levels[0]),
    )


LAWS = {
    "exponential": _exponential,
    "truncated exponential": _truncated_exponential,
    "two steps": _two_steps,
    "Poisson": _poisson,
}


def inverse_transform() -> Explorer:
    """Carry uniform numbers through an inverse CDF, and estimate the mean of the draws.

    The controls are ``distribution``, its ``parameter`` (a rate, a step's height or a mean), the
    one level ``u`` whose path is marked, and ``n``.

    Examples
    --------
    >>> import mclab as mc
    >>> explorer = mc.explore.inverse_transform().set(distribution="Poisson", parameter=3, u=0.5)
    >>> explorer.readout["u = 0.5 becomes"]
    'x = 3'
    """
    controls: dict[str, Choice | Slider] = {
        "distribution": Choice("distribution", tuple(LAWS)),
        "parameter": Slider("parameter", 0.25, 8, 1, step=0.25),
        "u": Slider("u", 0.01, 0.99, 0.8, step=0.01),
        "n": n_slider(),
    }
    return Explorer(_draw, controls, panels=(1, 1))


def _draw(
    mapping: Axes, result: Axes, *, seed: int, distribution: str, parameter: float, u: float, n: int
) -> Readout:
    law = LAWS[distribution](parameter)
    uniforms = np.random.default_rng(seed).random(n)
    draws = law.ppf(uniforms)
    _draw_paths(mapping, law, uniforms[:MOST_SHOWN], u)
    _draw_histogram(result, law, draws)

    spread = draws.std(ddof=1)
    doubts = () if spread else ("No spread:",)
    estimate = Estimate(draws.mean(), spread / np.sqrt(n), n, warnings=doubts)
    extra = {"what is estimated": "the mean, E[X]", f"u = {u:g} becomes": f"x = {law.ppf(u):.3g}"}
    return Readout.of(estimate, law.mean, extra=extra)


def _draw_paths(ax: Axes, law: _Law, uniforms: Any, marked: float) -> None:
    left = -0.04 * law.reach
    for levels, color, width in [(uniforms, plots.MUTED, 0.4), ([marked], plots.ESTIMATE, 2)]:
        ax.hlines(levels, left, law.ppf(np.array(levels)), color=color, linewidth=width)
        ax.vlines(law.ppf(np.array(levels)), 0, levels, color=color, linewidth=width)
    x = np.linspace(0, law.reach, 901)
    ax.plot([left, 0, *x], [0, 0, *law.cdf(x)], color=plots.TARGET)
    ax.plot(law.ppf(marked), marked, "o", color=plots.ESTIMATE)
    ax.set(title="Across from u, then down to x", xlabel="x", ylabel="u, and the CDF F(x)")
    ax.set(xlim=(left, law.reach), ylim=(0, 1.02))


def _draw_histogram(ax: Axes, law: _Law, draws: Any) -> None:
    if law.pdf is None:
        values = np.arange(law.reach + 1)
        plots.histogram(draws, ax=ax, bounds=(-0.5, law.reach + 0.5), bins=values.size)
        chances = np.diff(law.cdf(values), prepend=0)
        ax.plot(values, chances, "o", color=plots.TARGET, markersize=4, label="probability")
    else:
        plots.histogram(draws, law.pdf, ax=ax, bounds=(0, law.reach))
    ax.set(title=law.title, xlabel="x", ylabel="density" if law.pdf else "share of draws")
    ax.set(xlim=(-0.04 * law.reach, law.reach), ylim=(0, law.ceiling))
    ax.legend(loc="upper right")
