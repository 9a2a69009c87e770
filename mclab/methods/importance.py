"""Importance sampling: θ̂ is the mean of w·f over draws from q, where w = p/q (lessons 09 and 10).

References
----------
Owen, "Monte Carlo theory, methods and examples" (2013), chapter 9.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.engine.run import Method, PointSource, Run, as_point_source
from mclab.methods.self_normalized import self_normalized_estimate
from mclab.methods.weighting import WeightReview, draw_pilot
from mclab.points.independent import Plain
from mclab.problems.distributions.adapter import adapt
from mclab.problems.distributions.families import DistributionLike
from mclab.problems.domain import Distribution
from mclab.problems.integrand import UserFunction
from mclab.problems.prepared import PreparedProblem
from mclab.problems.proposal import Proposal


def importance_estimate(
    problem: PreparedProblem, run: Run, q: Distribution, points: PointSource
) -> Estimate:
    """Draw x from q, and average w(x)·f(x)."""
    p = problem.domain
    proposal = Proposal(p, q)  # gives each draw x with log w = log p(x) − log q(x)
    pilot = draw_pilot(problem, proposal, run)
    term = partial(weighted, problem.f, pilot.log_unit)
    return run.average(term, points, domain=proposal, review=WeightReview(proposal, pilot, run))


def weighted(f: UserFunction, log_unit: float, x: Array, log_w: Any) -> dict[str, Array]:
    """Return w·f, whose mean is the estimate, and w, for the effective sample size."""
    return {"wf": f(x, log_w), "w": np.exp(log_w - log_unit)}


@dataclass(frozen=True, eq=False)
class Importance(Method):
    """Draw from ``proposal`` and average f·p/q, where p is the target density and q the proposal's.

    For an integral, p is 1 in the box and 0 outside. Draws where p is 0 count as zeros, and f is
    not called there.

    Parameters
    ----------
    proposal : distribution
        In any form that `expectation` accepts. It must be able to reach every point where f·p is
        not zero, and should resemble ``abs(f) * p`` with tails no lighter.
    self_normalized : bool
        Divide by the sum of the weights, not by N. Then p need be known only up to a constant
        (see `LogDensity`), at the price of a bias of order 1/N.
    points : method, optional
        How to place the draws: `Plain` (the default), `Antithetic`, `Stratified`,
        `LatinHypercube`, `Sobol`, `Lattice` or a `PointSet` of your own.

    Notes
    -----
    ``details["effective_sample_size"]`` is (Σw)²/Σw². It describes the weights, not the estimate:
    a good proposal for a rare event has a tiny one. A `Lattice` adds its map's weights to them.

    With ``self_normalized``, ``details["log_normalizer"]`` is the log of the mean weight, which
    estimates the log of the target's constant, and ``details["log_normalizer_stderr"]`` is its
    standard error.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> method = mc.Importance(stats.norm(4.5, 1))
    >>> est = mc.probability(lambda z: z > 4.5, stats.norm(), method=method, rng=1)
    >>> print(f"{est.value:.1e}")
    3.4e-06
    """

    proposal: DistributionLike
    self_normalized: bool = False
    points: PointSource | None = None

    _q: Distribution = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_q", adapt(self.proposal, "proposal"))
        as_point_source(self.points)
        if self.self_normalized not in (True, False):
            raise TypeError(f"self_normalized must be True or False, not {self.self_normalized!r}.")

    @property
    def label(self) -> str:
        """The name, with that of the points if they were given."""
        return "Importance" + (f" + {self.points.label}" if self.points else "")

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Average the weighted terms."""
        estimator = self_normalized_estimate if self.self_normalized else importance_estimate
        return estimator(problem, run, self._q, self.points or Plain())
