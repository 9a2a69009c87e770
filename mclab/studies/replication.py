"""Run one estimator many times, to see its errors rather than infer them."""

import math
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mclab.api import estimate_quietly, require_problem
from mclab.core.arguments import Array, Seed, as_count, as_generator
from mclab.core.estimate import Estimate
from mclab.core.printing import plus_minus
from mclab.engine.progress import Progress
from mclab.engine.run import Method
from mclab.problems.statements import Problem, audited_once
from mclab.studies.table import Tabular, briefly, significant

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Replication(Tabular):
    """What `replicate` returns.

    Attributes
    ----------
    estimates : tuple of Estimate
        One for each run.
    exact : float or None
        The problem's exact value, if it has one.
    """

    estimates: tuple[Estimate, ...]
    exact: Any

    @property
    def values(self) -> Array:
        """The value of each run."""
        return np.array([est.value for est in self.estimates])

    @property
    def stderrs(self) -> Array:
        """The standard error that each run reported."""
        return np.array([est.stderr for est in self.estimates])

    @property
    def rmse(self) -> float:
        """The root mean square error. With no exact value, the runs' standard deviation.

        For a vector it is taken over all the components together.
        """
        if self.exact is None:
            return self._spread()
        return root_mean_square(self.values - self.exact)

    @property
    def warned(self) -> float:
        """The share of runs that carried a warning."""
        return sum(bool(est.warnings) for est in self.estimates) / len(self.estimates)

    def coverage(self, level: float = 0.95) -> float:
        """Return the share of runs whose interval at ``level`` holds the exact value.

        For a vector or complex value it is the mean share over its real numbers.
        """
        if self.exact is None:
            raise ValueError("Coverage needs the true value. Give the problem one, with exact=.")
        low, high = np.swapaxes([est.ci(level) for est in self.estimates], 0, 1)
        parts = (np.real, np.imag)[: 1 + np.iscomplexobj(low)]
        return float(
            np.mean([(p(low) <= p(self.exact)) & (p(self.exact) <= p(high)) for p in parts])
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a histogram of the values, under the normal curve that their error bars claim."""
        from scipy import stats

        from mclab import plots

        if not self._scalar:
            raise ValueError("A histogram needs one real value a run. Plot a column of .values.")
        values, claimed = self.values, float(np.median(self.stderrs))
        centre = values.mean() if self.exact is None else self.exact
        ax = ax or plots.axes(f"{len(values):,} estimates, each from N = {self.estimates[0].n:,}")
        pdf = stats.norm(centre, claimed).pdf if 0 < claimed < math.inf else None
        plots.histogram(
            values, pdf, ax=ax, label="estimates", pdf_label="typical error bar's claim"
        )
        if self.exact is not None:
            ax.axvline(self.exact, color=plots.EXACT, linestyle="--", linewidth=1, label="exact")
        ax.set(xlabel="estimate", ylabel="density")
        ax.legend()
        return ax

    @property
    def _scalar(self) -> bool:
        return isinstance(self.estimates[0].value, float)

    def _spread(self) -> float:
        runs = len(self.estimates)
        return root_mean_square(self.values - self.values.mean(axis=0)) * math.sqrt(
            runs / (runs - 1)
        )

    def _rows(self) -> list[list[str]]:
        runs, spread = len(self.estimates), self._spread()
        mean, exact = self.values.mean(axis=0), self.exact
        rows = [
            [f"{runs:,} runs of {self.estimates[0].method}", f"N = {self.estimates[0].n:,}"],
            [
                "mean of the estimates",
                plus_minus(mean, spread / math.sqrt(runs)) if self._scalar else briefly(mean),
            ],
            ["their standard deviation", significant(spread)],
            ["median reported error", significant(float(np.median(self.stderrs)))],
        ]
        if self.exact is not None:
            rows.insert(1, ["exact value", f"{exact:.7g}" if self._scalar else briefly(exact)])
            rows.append(["root mean square error", significant(self.rmse)])
            rows.append(["95 % intervals that cover", f"{100 * self.coverage():.1f} %"])
        return [*rows, ["runs that warned", f"{100 * self.warned:.1f} %"]]


def replicate(
    problem: Problem,
    *,
    n: int | float = 1000,
    runs: int = 200,
    method: Method | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Replication:
    """Estimate the same problem many times over, independently.

    Parameters
    ----------
    problem : Integral, Expectation or Probability
        With ``exact=``, the result also gives the true error and the coverage.
    n : int
        The evaluations in each run.
    runs : int
        The number of runs.
    method, rng, progress
        As for `estimate`.

    Returns
    -------
    result
        It prints as a table, and has ``estimates``, ``values``, ``stderrs``, ``rmse``,
        ``warned``, ``coverage(level)`` and ``plot(ax)``. The runs' warnings are counted, not
        raised.

    Examples
    --------
    >>> import mclab as mc
    >>> study = mc.replicate(mc.Integral(lambda x: x, (0, 1), exact=0.5), n=1200, rng=1)
    >>> round(study.rmse, 2), 0.9 < study.coverage() < 1
    (0.01, True)
    """
    require_problem(problem)
    problem = audited_once(problem)
    runs, generator, estimates = as_count(runs, "runs", minimum=2), as_generator(rng), []
    with closing(Progress(runs, progress, " runs")) as bar:
        for _ in range(runs):
            estimates.append(estimate_quietly(problem, n, method, generator))
            bar.advance(1)
    return Replication(tuple(estimates), problem.exact)


def root_mean_square(values: Array) -> float:
    """Return √(mean of the squares), without overflow or underflow."""
    return math.hypot(*np.abs(values).ravel().tolist()) / math.sqrt(values.size)
