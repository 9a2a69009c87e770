"""What `Metropolis` remembers of its chains, in constant memory, and the estimate that follows."""

import numpy as np

from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.diagnostics.chains import Mixing, doubts_about
from mclab.diagnostics.terms import HEAVY, LONGEST_TAIL, Sample, count_dominant
from mclab.engine.accumulator import Accumulator, Block
from mclab.engine.conclusion import conclude
from mclab.engine.extremes import Extremes
from mclab.engine.moments import GroupSums
from mclab.engine.terms import Series, Terms
from mclab.problems.prepared import PreparedProblem

#: The most points kept of each chain. Half as many can still show an effective sample size of
#: several times the least that is asked for.
MOST_KEPT = 256


class ChainRecord:
    """Each chain's sum of f, and an evenly thinned copy of its path. All of it, if asked."""

    def __init__(self, terms: Terms, chains: int, keep_all: bool) -> None:
        self._terms = terms
        self._paths: list[Array] | None = [] if keep_all else None
        self._totals: Accumulator | None = None
        self._kept, self._stride = np.empty((0, terms.domain.dim, chains)), 1
        self._steps, self._moves = 0, 0.0

    def add(self, path: Array, values: Series, accepted: float) -> None:
        """Take in a path shaped (steps, dim, chains), and f along it, one chain after another."""
        steps, _, chains = path.shape
        sums = values.rows.reshape(-1, chains, steps).sum(axis=2)
        block = Block(values, GroupSums(sums, np.full(chains, float(steps))))
        totals = Accumulator.of([block], self._terms, steps * chains, Extremes(LONGEST_TAIL), None)
        self._totals = self._totals.absorb(totals) if self._totals else totals

        if self._paths is not None:
            self._paths.append(path.transpose(2, 0, 1))
        self._kept = np.concatenate([self._kept, path[-self._steps % self._stride :: self._stride]])
        while len(self._kept) > MOST_KEPT:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._steps, self._moves = self._steps + steps, self._moves + accepted * steps

    @property
    def points(self) -> Array:
        """The thinned paths, all together, shaped (dim, count)."""
        return np.hstack(list(self._kept))

    def estimate(self, problem: PreparedProblem, n: int) -> Estimate:
        """Return the mean of f, with an error bar from the spread of the chains' own means."""
        assert self._totals is not None
        totals, average = self._totals, self._totals.average()
        result = conclude(problem, self._terms, totals, average, HEAVY, n)

        # The error is σ√(τ/N), so it tells us τ. A constant f has neither error nor σ.
        count, spreads = totals.evaluations, average.spread("f")
        taus = np.where(spreads > 0, count * (average["f"].stderr / spreads) ** 2, 1.0)
        dominant = np.inf
        for row in np.flatnonzero(spreads):
            high, low = totals.extremes.largest[row], totals.extremes.smallest[row]
            sample = Sample(count, totals.moments.mean[row], spreads[row], high, low)
            tails = np.append(high[: count // 2], low[: count // 2])
            dominant = min(dominant, count_dominant(sample, tails) / max(taus[row], 1))

        tau = max(float(taus.max()), 1.0)
        draws = self._kept.transpose(2, 0, 1).copy()
        mixing = Mixing.of(draws)
        return result.noting(
            *doubts_about(mixing, count / tau, np.inf if result.warnings else dominant),
            r_hat=mixing.r_hat,
            effective_sample_size=count / tau,
            autocorrelation_time=tau,
            acceptance_rate=self._moves / self._steps,
            learning_draws=n - count,
            draws=np.concatenate(self._paths, axis=1) if self._paths else draws,
        )
