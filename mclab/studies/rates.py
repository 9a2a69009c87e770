"""Measure how fast an estimator's error falls as N grows."""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mclab.api import require_problem
from mclab.core.arguments import Array, Seed, as_count, as_generator
from mclab.engine.progress import Progress
from mclab.engine.run import Method
from mclab.problems.statements import Problem, audited_once
from mclab.studies.replication import Replication, replicate, root_mean_square
from mclab.studies.table import Tabular, significant

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Convergence(Tabular):
    """What `convergence` returns.

    Attributes
    ----------
    replications : tuple
        What `replicate` gave at each N.
    """

    replications: tuple[Replication, ...]

    @property
    def n(self) -> NDArray[np.int64]:
        """The evaluations spent by one run, at each size."""
        return np.array([study.estimates[0].n for study in self.replications])

    @property
    def rmse(self) -> Array:
        """The measured root mean square error at each size."""
        return np.array([study.rmse for study in self.replications])

    @property
    def slope(self) -> float:
        """The power of N with which the error falls, fitted on log-log axes: −0.5 for `Plain`."""
        usable = self.rmse > 0
        if len(set(self.n[usable].tolist())) < 2:
            return math.nan
        return float(np.polyfit(np.log(self.n[usable]), np.log(self.rmse[usable]), 1)[0])

    def plot(self, ax: "Axes | None" = None, *, label: str | None = None) -> "Axes":
        """Draw error against N on log-log axes. Pass the same ``ax`` to overlay several studies."""
        from mclab import plots

        ax = ax or plots.axes(
            f"The error falls as N to the power {self.slope:.2f}".replace("-", "−")
        )
        name = label or self.replications[0].estimates[0].method
        marker = "os^Dv<>"[len(ax.lines) % 7]
        ax.plot(self.n, self.rmse, marker=marker, label=f"{name} (slope {self.slope:.2f})")
        ax.set(xlabel="evaluations N", ylabel="root mean square error")
        plots.log_scale(ax, "xy")
        ax.legend()
        return ax

    def _rows(self) -> list[list[str]]:
        return [["N", "measured error", "reported error", "warned"]] + [
            [
                f"{study.estimates[0].n:,}",
                significant(study.rmse),
                significant(root_mean_square(study.stderrs)),
                f"{100 * study.warned:.0f} %",
            ]
            for study in self.replications
        ]

    def _notes(self) -> list[str]:
        runs = len(self.replications[0].estimates)
        return [f"Root mean squares over {runs} runs each. Fitted slope: {self.slope:.2f}."]


def convergence(
    problem: Problem,
    *,
    n: Iterable[int | float] = (2**8, 2**10, 2**12, 2**14, 2**16),
    runs: int = 40,
    method: Method | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Convergence:
    """Measure the error of a method at several values of N.

    Parameters
    ----------
    problem : Integral, Expectation or Probability
        With ``exact=``, errors are measured from it; without, from the mean of the runs.
    n : sequence of int
        The numbers of evaluations to try.
    runs : int
        The independent runs at each.
    method, rng, progress
        As for `estimate`.

    Returns
    -------
    result
        It prints as a table, and has ``n``, ``rmse``, ``slope``, ``replications`` and
        ``plot(ax, label=None)``.

    Examples
    --------
    >>> import mclab as mc
    >>> study = mc.convergence(mc.Integral(lambda x: x**2, (0, 3), exact=9), runs=200, rng=1)
    >>> round(study.slope, 1)
    -0.5
    """
    sizes = [as_count(size, "n") for size in n] if isinstance(n, Iterable) else []
    if len(sizes) < 2:
        raise ValueError(f"n must list at least two sizes, such as [100, 1000, 10_000]; not {n!r}.")
    require_problem(problem)
    problem = audited_once(problem)
    generator, studies = as_generator(rng), []
    with closing(Progress(sum(sizes) * as_count(runs, "runs", minimum=2), progress)) as bar:
        for size in sizes:
            studies.append(
                replicate(problem, n=size, runs=runs, method=method, rng=generator, progress=False)
            )
            bar.advance(size * runs)
    return Convergence(tuple(studies))
