"""What the importance sampling explorers share: a run that keeps its draws, and two panels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from mclab import plots
from mclab.api import estimate_quietly
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.explore._explorer import Readout
from mclab.methods.importance import Importance
from mclab.problems.distributions.adapter import adapt
from mclab.problems.distributions.families import DistributionLike
from mclab.problems.domain import Distribution
from mclab.problems.statements import Problem
from mclab.studies.table import significant

MOST_SHOWN = 300
#: A panel is this many times as tall as its curves, which leaves a clear band for the legend.
HEADROOM = 1.3
#: A run whose error bar is this many times too small has missed the terms that matter.
MISLEADING = 3
#: Below this a gain's digits mean nothing: the variance may well be infinite.
LEAST_GAIN = 1e-6


class _RecordedProposal(Distribution):
    """A proposal that remembers a few of its latest draws."""

    def __init__(self, source: Distribution) -> None:
        self._source, self.latest = source, np.empty(0)
        self.name, self.kinds = source.name, source.kinds
        self.lower, self.upper = source.lower, source.upper

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw independent points."""
        points = self._source.sample(rng, count)
        self.latest = points[0, :MOST_SHOWN].copy()
        return points

    def log_density(self, points: Array) -> Array:
        """Return the log density at each point."""
        return self._source.log_density(points)


def run(problem: Problem, proposal: DistributionLike, n: int, seed: int) -> tuple[Estimate, Array]:
    """Return the importance sampling estimate, and some of the draws that it was made from."""
    recorder = _RecordedProposal(adapt(proposal, "proposal"))
    return estimate_quietly(problem, n, Importance(recorder), seed), recorder.latest


def draw_densities(ax: Axes, x: Array, ideal: Array, q: Array, draws: Array, label: str) -> None:
    """Lay the proposal over the shape that it should copy, with a tick for each draw."""
    ax.fill_between(x, ideal, color=plots.INTEGRAND, alpha=0.15, linewidth=0)
    ax.plot(x, ideal, color=plots.INTEGRAND, label=f"{label}, scaled to area 1")
    ax.plot(x, q, color=plots.PROPOSAL, label="proposal q, and draws")
    foot = np.full(draws.size, 0.025)
    ax.plot(draws, foot, "|", color=plots.PROPOSAL, alpha=0.6, transform=ax.get_xaxis_transform())
    ax.set(title="Where the draws go", xlabel="x", ylabel="density", xlim=(x[0], x[-1]))
    if ax.get_yscale() == "linear":
        tallest = np.sort(ideal)[-3]  # not the very top, which may be a singularity
        ax.set_ylim(0, HEADROOM * max(1.1 * tallest, q.max()))
    ax.legend(loc="upper right")


def draw_variance_curve(
    ax: Axes, variance: Callable[[float], float], settings: Array, yours: float, plain: float
) -> None:
    """Draw the exact variance against a proposal's one parameter, and mark the present one."""
    ax.plot(settings, [variance(setting) for setting in settings], color=plots.ESTIMATE)
    ax.axhline(plain, color=plots.MUTED, linestyle="--", linewidth=1, label="plain sampling")
    ax.plot(yours, variance(yours), "o", color=plots.PROPOSAL, clip_on=False, label="your proposal")
    ax.set(title="Exact variance of one term", ylabel="variance", xlim=settings[[0, -1]])
    ax.legend(loc="upper center")


def exact_readout(
    estimate: Estimate, exact: float | None, plain_variance: float | None, variance: float
) -> Readout:
    """Show an estimate beside the exact variance of its terms, and the exact gain."""
    if exact is None or plain_variance is None:  # quadrature found one of them infinite
        return Readout.of(estimate, exact)
    if variance == 0:  # equal terms are then no cause for doubt, and any spread is rounding
        estimate = replace(estimate, value=round(estimate.value, 12), stderr=0.0, warnings=())
        size, gain = significant(variance), "no variance left"
    elif plain_variance < LEAST_GAIN * variance and plain_variance > 0:
        size, gain = "huge or infinite", "under a millionth"
    else:
        size, gain = significant(variance), f"{significant(plain_variance / variance)}×"
    extra = {"exact variance of a term": size, "exact gain over plain": gain}
    readout = Readout.of(estimate, exact, extra=extra)
    if not readout.warning and variance > MISLEADING**2 * estimate.variance:
        warning = f"The true standard error is over {MISLEADING} times the one shown."
        return replace(readout, warning=warning)
    return readout
