"""Lesson 03: a hundred confidence intervals, with the misses marked."""

import functools

import numpy as np
from matplotlib.axes import Axes

from mclab import plots
from mclab.explore._controls import Choice, Slider, n_slider
from mclab.explore._convergence import EXAMPLES
from mclab.explore._explorer import Explorer, Readout
from mclab.studies.replication import Replication, replicate

RUNS = 100

#: For each integrand, c and k such that errors are typically about c / N**k. The axis follows it.
TYPICAL_ERRORS = {
    "smooth: exp(−x)": (0.066, 0.5),
    "tall step": (9.9, 0.5),
    "infinite variance": (4.0, 0.25),
}


def intervals() -> Explorer:
    """Make 100 independent runs of N draws, and see which of their intervals miss the answer.

    The controls are ``n``, ``level`` and ``integrand``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.intervals().set(level=0.8).readout["misses expected"]
    '20 of 100'
    """
    controls: dict[str, Choice | Slider] = {
        "n": n_slider(100, high=10**4),
        "level": Slider("level", 0.5, 0.99, 0.95, step=0.01),
        "integrand": Choice("integrand", tuple(TYPICAL_ERRORS)),
    }
    return Explorer(_draw, controls)


@functools.lru_cache(maxsize=4)
def _runs(integrand: str, n: int, seed: int) -> Replication:
    return replicate(EXAMPLES[integrand], n=n, runs=RUNS, rng=seed, progress=False)


def _draw(ax: Axes, *, seed: int, n: int, level: float, integrand: str) -> Readout:
    study = _runs(integrand, n, seed)
    exact, run = study.exact, np.arange(1, RUNS + 1)
    assert exact is not None
    low, high = np.transpose([estimate.ci(level) for estimate in study.estimates])
    missed = (exact < low) | (high < exact)

    for chosen, color, marker, label in [
        (~missed, plots.MUTED, ".", "covers"),
        (missed, plots.MISS, "x", "misses"),
    ]:
        ax.vlines(run[chosen], low[chosen], high[chosen], color=color, linewidth=1.6)
        ax.plot(run[chosen], study.values[chosen], marker, color=color, markersize=5, label=label)
    ax.axhline(exact, color=plots.EXACT, linestyle="--", linewidth=1, label="exact")
    ax.legend(loc="upper right", ncols=3)
    size, power = TYPICAL_ERRORS[integrand]
    reach = 6 * size / n**power
    ax.set(
        title=f"{RUNS - missed.sum()} of {RUNS} intervals at {100 * level:.0f} % cover the answer",
        xlabel="run",
        ylabel="estimate and interval",
        xlim=(0, RUNS + 1),
        ylim=(exact - reach, exact + 1.2 * reach),
    )

    first = Readout.of(study.estimates[0], exact).rows
    return Readout(
        {
            "run 1 ± standard error": first["estimate ± standard error"],
            "exact value": first["exact value"],
            "misses": f"{missed.sum()} of {RUNS}",
            "misses expected": f"{RUNS * (1 - level):.0f} of {RUNS}",
            "runs with a warning": f"{RUNS * study.warned:.0f} of {RUNS}",
        }
    )
