"""Importance sampling: draw from a proposal q, and weight each term by w = p/q."""

import math
from dataclasses import dataclass

import numpy as np

from mclab.core.arguments import Array, Streams
from mclab.core.box import Box
from mclab.core.distributions import adapt, is_log_density
from mclab.core.families import DistributionLike, Unnormalized
from mclab.core.integrand import Integrand, probe_points
from mclab.core.measure import Measure
from mclab.core.method import Design, Method, Plan, Reading, Summary, Term, block_size
from mclab.core.moments import Moments
from mclab.core.problems import Expectation, Problem
from mclab.core.support import BlindSpots, find_blind_spots, require_comparable
from mclab.methods.plain import Plain
from mclab.methods.points import check_points

#: A self-normalised estimate is a ratio, which is biased when it rests on few effective draws.
FEW_EFFECTIVE_DRAWS = 50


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
        `LatinHypercube` or `Sobol`.

    Notes
    -----
    ``details["effective_sample_size"]`` is (Σw)²/Σw². It describes the weights, not the estimate:
    a good proposal for a rare event has a tiny one. With ``self_normalized``,
    ``details["log_normalizer"]`` is the log of the mean weight, which estimates the log of the
    target's constant, and ``details["log_normalizer_stderr"]`` is its standard error.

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
    points: Design | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "_source", adapt(self.proposal, "proposal"))
        check_points(self.points)
        if self.self_normalized not in (True, False):
            raise TypeError(f"self_normalized must be True or False, not {self.self_normalized!r}.")

    def _label(self) -> str:
        return "Importance" + (f" + {self.points._label()}" if self.points else "")

    def _plan(self, problem: Problem, budget: int, streams: Streams) -> Plan:
        proposal: Measure = vars(self)["_source"]
        if (
            self.self_normalized
            and isinstance(problem, Expectation)
            and is_log_density(problem.dist)
        ):
            target: Measure = Unnormalized(problem.dist, proposal, probe_points(proposal))
        else:
            target = problem._measure()
        if self.self_normalized and isinstance(target, Box) and target.infinite_axes:
            raise ValueError("An infinite box has no normalised form. Use self_normalized=False.")
        require_comparable(target, proposal)

        # Pilot draws cost no evaluations of f. They show where f may be tried, and how large w is.
        rng = streams.generator()
        pilot = proposal.sample(rng, min(256, block_size(proposal.dim)))
        log_weights = log_weight(target, proposal, pilot)
        probes = pilot[:, log_weights > -np.inf][:, :7]
        if probes.shape[1] < 7 and not isinstance(target, Unnormalized):
            probes = probe_points(target)
        if not probes.size:
            raise ValueError(_NO_OVERLAP)
        integrand = problem._integrand(probes, target.kinds)

        if self.self_normalized:
            shift = float(log_weights.max()) if log_weights.max() > -np.inf else 0.0
            centre = float(np.median(integrand(probes)))
            term: WeightedTerm = RatioTerm(integrand, proposal, target, shift, centre)
        else:
            term = WeightedTerm(integrand, proposal, target)
        term.blind_spots = find_blind_spots(target, proposal, integrand, pilot, rng, budget)
        return Plan(term, self.points or Plain())


_NO_OVERLAP = (
    "No draw of the proposal fell in the target's support. Choose a proposal that covers it."
)


@np.errstate(all="ignore")
def log_weight(target: Measure, proposal: Measure, points: Array) -> Array:
    """Return log p − log q. Densities underflow long before their ratio does."""
    log_p = target.log_density(points)
    result = log_p - proposal.log_density(points)
    if not result.max() < np.inf:
        result[log_p == -np.inf] = -np.inf
        if not result.max() < np.inf:
            point = points[:, (result < np.inf).argmin()]
            raise ValueError(
                f"The weight p/q is undefined at x = {point[:8].tolist()}: a density is NaN or "
                "infinite there, or the proposal drew a point at which its own density is zero."
            )
    return result


class WeightedTerm(Term):
    """The series are w·f and w."""

    weighted = True
    blind_spots: BlindSpots | None = None
    #: Weights are divided by exp(shift), and f is measured from centre.
    shift = centre = 0.0

    def __init__(self, integrand: Integrand, proposal: Measure, target: Measure) -> None:
        super().__init__(integrand, proposal)
        self.target = target

    def __call__(self, points: Array) -> Array:
        """Return w·f and w."""
        log_w = log_weight(self.target, self.source, points)
        series = np.empty((2, points.shape[1]))
        w = np.exp(log_w - self.shift if self.shift else log_w, out=series[1])
        if log_w.min() > -np.inf:
            f = self.integrand.unchecked(points)
        else:
            f, inside = np.zeros(len(w)), (log_w > -np.inf).nonzero()[0]
            if inside.size:
                f[inside] = self.integrand.unchecked(points.take(inside, axis=1))
        np.multiply(w, f - self.centre if self.centre else f, out=series[0])
        return series

    def blame(self, points: Array) -> None:
        """Find whether f or the weight was not finite."""
        log_w = log_weight(self.target, self.source, points)
        self.integrand(points[:, log_w > -np.inf])
        if log_w.max() - self.shift > 690:
            raise ValueError(
                "The weights overflow: the proposal is far from the target. Move it to where "
                "the target has its mass, or widen it."
            )

    def read(self, summary: Summary) -> Reading:
        """Average w·f."""
        sign = math.copysign(1.0, self.target.scale)
        gradient = np.array([sign, 0.0])
        missed = self.blind_spots and self.blind_spots.warning(
            summary.evaluations, summary.stderr(gradient)
        )
        details = {"effective_sample_size": effective_sample_size(summary)}
        return Reading(sign * summary.mean[0], gradient, details, (missed,) if missed else ())


class RatioTerm(WeightedTerm):
    """Self-normalised weights: the answer is Σ w·f / Σ w."""

    def __init__(
        self, integrand: Integrand, proposal: Measure, target: Measure, shift: float, centre: float
    ) -> None:
        super().__init__(integrand, proposal, target)
        self.shift, self.centre = shift, centre

    def residuals(self, series: Array, moments: Moments) -> Array:
        """Return w·(f − θ), the terms of the ratio's linear approximation."""
        ratio = moments.mean[0] / moments.mean[1] if moments.mean[1] else 0.0
        residuals: Array = series[0] - ratio * series[1]
        return residuals

    def read(self, summary: Summary) -> Reading:
        """Divide the mean of w·f by the mean of w."""
        weighted_f, weight = summary.mean
        if weight == 0:
            raise ValueError(_NO_OVERLAP)
        ratio, scale = weighted_f / weight, self.target.scale
        gradient = np.array([1.0, -ratio]) / weight
        effective, log_normalizer = effective_sample_size(summary), math.log(weight) + self.shift
        missed = self.blind_spots and self.blind_spots.warning(
            summary.evaluations, summary.stderr(gradient), self.centre + ratio, log_normalizer
        )
        warnings = [missed] if missed else []
        if effective < min(FEW_EFFECTIVE_DRAWS, summary.evaluations / 10):
            warnings.append(
                f"Heavy weights: the effective sample size is {effective:.1f} of "
                f"{summary.evaluations:,}, so the estimate is biased and its error bar too small. "
                "Move the proposal closer to the target, or widen it."
            )
        details = {
            "effective_sample_size": effective,
            "log_normalizer": log_normalizer,
            "log_normalizer_stderr": summary.stderr(np.array([0.0, 1 / weight])),
        }
        return Reading(scale * (self.centre + ratio), scale * gradient, details, tuple(warnings))


def effective_sample_size(summary: Summary) -> float:
    """Return (Σw)²/Σw², which is N/(1 + Var(w)/mean(w)²)."""
    mean, spread = summary.mean[1], summary.spread[1]
    return float(summary.evaluations / (1 + (spread / mean) ** 2)) if mean else 0.0
