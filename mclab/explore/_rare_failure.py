"""Lesson 13: the chance that a chain breaks, under three proposals."""

import numpy as np
from matplotlib.axes import Axes
from scipy import special, stats

from mclab import plots
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.explore._controls import Choice, Slider, n_slider
from mclab.explore._explorer import Explorer, Readout

LINKS, LOAD_SPREAD, STRENGTH_SPREAD = 8, 0.2, 0.15
#: The number of links at whose design points each proposal aims.
AIMED_AT = {"mixture of all 8": LINKS, "aimed at link 1": 1, "plain sampling": 0}
MOST_SHOWN, FEW_HITS, TALLEST_BAR = 1500, 10, 3.0


def rare_failure() -> Explorer:
    """Estimate the chance that a chain of eight links breaks, and see which links are noticed.

    The controls are ``n``, ``safety`` (the safety factor) and ``proposal``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.rare_failure().set(proposal="plain sampling").readout["draws that fail"]
    '0 of 10,000'
    """
    controls: dict[str, Slider | Choice] = {
        "n": n_slider(10_000, low=100, high=2 * 10**5),
        "safety": Slider("safety factor", 1.5, 6, 3.5, step=0.1),
        "proposal": Choice("proposal", tuple(AIMED_AT)),
    }
    return Explorer(_draw, controls, panels=(1, 1))


def failure_probability(safety: float) -> float:
    """Integrate, over the load, the chance that at least one link is weaker."""
    z, spacing = np.linspace(-10, 15, 501, retstep=True)
    log_holds = special.log_ndtr((np.log(safety) - LOAD_SPREAD * z) / STRENGTH_SPREAD)
    return float(spacing * stats.norm.pdf(z) @ -np.expm1(LINKS * log_holds))


def _weighted_draws(safety: float, aimed_at: int, n: int, seed: int) -> tuple[Array, Array]:
    """Return standard normal inputs drawn from the proposal, one to a row, and their weights."""
    z = np.random.default_rng(seed).normal(size=(n, 1 + LINKS))
    if not aimed_at:
        return z, np.ones(n)
    directions = np.column_stack([np.full(LINKS, LOAD_SPREAD), -STRENGTH_SPREAD * np.eye(LINKS)])
    centres = np.log(safety) * directions[:aimed_at] / (LOAD_SPREAD**2 + STRENGTH_SPREAD**2)
    z += centres[np.random.default_rng([seed, 1]).integers(aimed_at, size=n)]
    return z, 1 / np.exp(z @ centres.T - centres[0] @ centres[0] / 2).mean(axis=1)


def _draw(cloud: Axes, bars: Axes, *, seed: int, n: int, safety: float, proposal: str) -> Readout:
    z, weights = _weighted_draws(safety, AIMED_AT[proposal], n, seed)
    load = np.exp(LOAD_SPREAD * z[:, 0])
    weakest = safety * np.exp(STRENGTH_SPREAD * z[:, 1:].min(axis=1))
    fails = load > weakest
    terms, exact = fails * weights, failure_probability(safety)

    for chosen, color, label in [(~fails, plots.MUTED, "holds"), (fails, plots.MISS, "fails")]:
        shown = np.flatnonzero(chosen[:MOST_SHOWN])
        cloud.plot(load[shown], weakest[shown], ".", color=color, markersize=3, label=label)
    cloud.plot([0, 6], [0, 6], color=plots.EXACT, linewidth=1)
    cloud.set(title="Where the draws fall", xlabel="load", ylabel="strength of the weakest link")
    cloud.set(xlim=(0, 6), ylim=(0, 6))
    cloud.legend(loc="lower right", markerscale=3)

    found = np.bincount(z[:, 1:].argmin(axis=1), terms, LINKS) / n / (exact / LINKS)
    bars.bar(np.arange(1, LINKS + 1), found, color=plots.ESTIMATE)
    for link in np.flatnonzero(found > TALLEST_BAR).tolist():
        bars.text(link + 1, 2.9, f"{found[link]:,.1f}", ha="center", va="top", rotation=90, c="w")
    bars.axhline(1, color=plots.EXACT, linestyle="--", linewidth=1)
    bars.set(title="Each link's part of the answer", xlabel="weakest link")
    bars.set(ylabel="estimate ÷ exact", xlim=(0.4, LINKS + 0.6), ylim=(0, TALLEST_BAR))
    bars.set_xticks(range(1, LINKS + 1))

    value, stderr, hits = terms.mean(), terms.std(ddof=1) / np.sqrt(n), int(fails.sum())
    doubts: tuple[str, ...] = ()
    if hits < FEW_HITS:
        doubts = ("Few hits:" if hits else "No hits:",)
    elif AIMED_AT[proposal] == 1:
        doubts = ("Seven links are neglected:",)
    estimate = Estimate(value, stderr, n, warnings=doubts)
    extra = {"draws that fail": f"{hits:,} of {n:,}"}
    return Readout.of(estimate, exact, exact * (1 - exact), extra)
