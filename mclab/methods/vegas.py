"""VEGAS: learn a proposal, one axis at a time, then sample from it (lesson 12).

References
----------
Lepage, "A new algorithm for adaptive multidimensional integration", Journal of Computational
Physics 27 (1978), doi:10.1016/0021-9991(78)90004-9.
"""

import math
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array, as_count, row_norms
from mclab.core.estimate import Estimate
from mclab.engine.average import Average
from mclab.engine.run import Method, PointSource, Run, as_point_source
from mclab.engine.terms import Term, block_size, even_parts
from mclab.errors.diagnostics import FEW_HITS, HEAVY, HeavyTail, weighted_tail_index
from mclab.methods.vegas_map import Map, UnitCube, refine, smoothed
from mclab.points.sobol import Sobol
from mclab.problems.domain import Domain, LogWeight
from mclab.problems.integrand import LogFunction, UserFunction
from mclab.problems.prepared import PreparedProblem


def through_map(f: UserFunction, domain: Domain, mapping: Map, y: Array, _: LogWeight) -> Array:
    """Return f(x(y))·dx/dy, whose mean over uniform y is that of f whatever the map."""
    x, jacobian, _bins = mapping(y)
    return f(*domain.map(x)) * jacobian


#: Learning gets this part of the budget; but of a long run only this many times √N; and no more
#: than the last figure, by when the bins are as well placed as they can be.
LEARNING_PART, LEARNING_FACTOR, MOST_LEARNING = 5, 64, 96_000
#: A round needs this many draws to be of use.
FEWEST_DRAWS = 16
#: More bins fit f better, and each is learnt worse. On the tuning problems the best number was
#: about this times √draws / d.
BINS_FACTOR = 6
#: With fewer draws than this in a bin, a mild map is rough enough to spoil evenly spread points.
DRAWS_A_BIN = 16
#: More bins gain little once the map is smooth, and their numbers then fit in a byte.
MOST_BINS = 128
#: So many draws that find f all fall in one of two equal regions once in 500 times.
SURE_HITS = 10
#: A map must cut the variance to this share, or its bends cost even points more than it gains.
CLEAR_GAIN = 0.7
#: A region is abandoned if the map has thinned this much there since a draw saw it. That matters
#: if one draw there would move the estimate by so many standard errors, and stand so many standard
#: deviations clear of the other terms.
THINNED, UPSETS, STANDS_CLEAR = 10, 5, 30
#: Variance is infinite from a tail index of 0.5. The margin is for the noise of its estimate,
#: which would otherwise accuse a lognormal in a twelfth of runs.
UNTAMED = 0.55
#: Noise can also bring an index of 0.5 down to this. A lighter tail in the terms then confirms it.
SUSPECT, WATCHFUL = 0.35, HeavyTail(0.3, 200)
#: On a line, the map tames a singularity at an end: one whose largest draw is within this of it.
END_ZONE = 1e-3


@dataclass(frozen=True)
class Vegas(Method):
    """Learn a separable proposal from the integrand, then sample from it.

    Up to a fifth of ``n`` goes on learning. Those draws count in ``est.n`` and are left out of
    the estimate, which is therefore unbiased. The proposal is a product of one density for each
    axis: it suits a single peak, cannot follow a diagonal ridge, and may lose one of several
    peaks. If learning had glimpsed the lost one, the estimate carries a warning.

    Parameters
    ----------
    iterations : int
        The rounds of learning.
    points : method, optional
        How to place the points under the learned map. The default is `Sobol`.

    Notes
    -----
    ``details["map"]`` holds the learned bin edges, shaped (dim, bins + 1), in the unit cube: as
    a fraction of each side of a box, or on the scale of a distribution's CDF.
    ``details["history"]`` holds the edges at the start and after each round, and
    ``details["learning_draws"]`` what learning cost. `mclab.plots.vegas_map` draws them.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> def peak(x):
    ...     return np.exp(-100 * np.sum((x - 0.5) ** 2, axis=0)) * (100 / np.pi) ** 2
    >>> est = mc.integrate(peak, [(0, 1)] * 4, method=mc.Vegas(), rng=1)
    >>> round(est.value, 2)
    1.0
    """

    _: KW_ONLY
    iterations: int = 6
    points: PointSource | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "iterations", as_count(self.iterations, "iterations"))
        as_point_source(self.points)

    @property
    def label(self) -> str:
        """The name, with that of the points if they were given."""
        return "Vegas" + (f" + {self.points.label}" if self.points else "")

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Learn the map, then average f over fresh points drawn through it."""
        draws = min(
            run.left // LEARNING_PART, LEARNING_FACTOR * math.isqrt(run.left), MOST_LEARNING
        )
        learned = learn(problem, run, draws // self.iterations, self.iterations)
        return learned.average(problem, run, self.points or SobolAfterLearning())


class SobolAfterLearning(Sobol):
    """Sobol points as they suit a learned map."""

    replicates = 14  # learning leaves just under a power of two: keep the replicates whole
    # The map flattens the bulk, so that even a light tail stands out from it.
    heavy_tail = HEAVY


class Round(NamedTuple):
    """What one round of learning saw."""

    #: The mean squared term in each bin of each axis.
    importance: Array
    #: The variance of the terms with the map, as a share of what it would be without.
    cost: float
    #: How many terms were not zero, and the share of the cube that they stand for.
    hits: int
    volume: float
    #: The first block: its points in the unit cube, log |f| there, and the map's Jacobian.
    x: Array
    log_sizes: Array
    jacobian: Array


def explore(problem: PreparedProblem, run: Run, mapping: Map, draws: int) -> Round:
    """Evaluate f at independent draws from the map."""
    f, dim, parts, first = problem.f, problem.domain.dim, [], None
    for size in even_parts(draws, block_size(dim, f.value.rows)):
        x, jacobian, index = mapping(run.rng.random((dim, size)))
        points, log_weight = problem.domain.map(x.copy())
        rows = f.finite_rows(points, log_weight)
        logs = f.log_sizes(rows) + (0 if log_weight is None else log_weight)
        run.spend(size)
        parts.append((logs, (rows < 0) & (not f.logarithm), jacobian, index.astype(np.uint8)))
        first = first or (x, logs, mapping.rough_jacobian(index))
    logs, negative, jacobian, index = (np.hstack(part) for part in zip(*parts, strict=True))
    # Each component counts alike, whatever its size, and even if only its logarithm is in range.
    values = np.exp(logs - np.nan_to_num(logs.max(axis=1, keepdims=True))) * (1 - 2 * negative)
    values /= np.maximum(row_norms(values * jacobian), 1e-300)[:, None] if len(values) > 1 else 1
    terms = values * jacobian
    squares = (terms * terms).sum(axis=0)
    sums = np.array([np.bincount(row, squares, mapping.bins) for row in index])
    counts = np.array([np.bincount(row, minlength=mapping.bins) for row in index])
    # The same draws estimate the variance with the map, and (weighted) without it.
    mean = terms.sum(axis=1, keepdims=True) / jacobian.sum()
    without = (jacobian * (values - mean) ** 2).sum() * (np.ptp(values, axis=1) > 0).any()
    assert first is not None
    cost, hit = draws * terms.var(axis=1).sum() / without, (logs > -np.inf).any(axis=0)
    return Round(sums / np.maximum(counts, 1), cost, hit.sum(), (jacobian * hit).mean(), *first)


class Learned(NamedTuple):
    """A learned map, and the story of its learning."""

    #: What to average, and over what: f through the map, or as it was if the map did not help.
    term: Term
    domain: Domain
    edges: Array
    history: Array
    draws: int
    #: The variance of the terms with the map, as a share of what it would be without.
    cost: float
    #: For each row, the log of the largest term that a learning draw in an abandoned region gives.
    log_abandoned: Array
    #: The tail index of f itself.
    tail_index: float = 0.0
    #: The share of the cube where f is not zero, if a few draws found it and the map follows them.
    volume: float = 1.0

    def has_lost_a_region(self, f: UserFunction, average: Average) -> bool:
        """Tell whether a single draw in an abandoned region would upset the average."""
        unit = f.log_unit[:, 0] if isinstance(f, LogFunction) else 0
        mean, abandoned = average["f"], np.exp(self.log_abandoned - unit)
        upsets = abandoned > UPSETS * average.evaluations * mean.stderr
        stands_clear = abandoned > np.abs(mean.value) + STANDS_CLEAR * average.spread("f")
        return bool((upsets & stands_clear).any())

    def average(self, problem: PreparedProblem, run: Run, points: PointSource) -> Estimate:
        """Spend the rest of the run on fresh points."""

        def review(estimate: Estimate, average: Average) -> Estimate:
            if self.has_lost_a_region(problem.f, average):
                return estimate.noting(LOST)
            if self.volume * estimate.n < FEW_HITS and self.volume < 1:
                return estimate.noting(FOUND_BY_LUCK)
            if self.tail_index > UNTAMED and not estimate.warnings:
                return estimate.noting(_untamed(self.tail_index))
            return estimate

        usual = points.heavy_tail._replace(spreads_clusters=True)  # as the map's weights do
        heavy = WATCHFUL if self.tail_index > SUSPECT else usual
        estimate = run.average(
            self.term, points, domain=self.domain, review=review, heavy_tail=heavy
        )
        return estimate.noting(map=self.edges, history=self.history, learning_draws=self.draws)


LOST = Doubt(
    "Lost region: learning saw f where the final map almost never goes, and one draw there would "
    "move the estimate far outside its error bar. If f has several peaks, integrate each "
    "separately.",
    "lost region",
)
FOUND_BY_LUCK = Doubt(
    "Few hits: f is zero on all but a region so small that learning found it by luck, and may have "
    "missed another like it, such as a second tail. Use a larger n, or importance sampling aimed "
    "at every region that matters.",
    "few hits",
)


def learn(
    problem: PreparedProblem, run: Run, draws: int, iterations: int, worthwhile: float = math.inf
) -> Learned:
    """Refine a map in rounds of ``draws``. Stop halfway if its cost is not ``worthwhile``."""
    domain = problem.domain
    domain.check("quantiles", "Vegas")
    bins = min(max(int(BINS_FACTOR * math.sqrt(draws) / domain.dim), 2), MOST_BINS)
    history, rounds = [np.tile(np.linspace(0, 1, bins + 1), (domain.dim, 1))], []
    for number in range(iterations if draws >= FEWEST_DRAWS else 0):
        rounds.append(explore(problem, run, Map(history[-1]), draws))
        wary = next((seen.hits for seen in rounds if seen.hits), 0) < min(SURE_HITS, draws)
        history.append(refine(history[-1], rounds[-1].importance, wary))
        if number + 1 == iterations // 2 and rounds[-1].cost > worthwhile:
            break
    spent, abandoned = draws * len(rounds), np.full(problem.f.value.rows, -np.inf)
    cost = rounds[-1].cost if len(rounds) > 1 else 1.0
    index = _tail_index(rounds[len(rounds) // 2 :]) if rounds else 0.0
    if not rounds or (len(rounds) > 1 and not cost < CLEAR_GAIN):
        return Learned(
            problem.f, domain, history[0], np.array(history), spent, 1.0, abandoned, index
        )
    late, bounded = history[(len(history) + 1) // 2 :], np.isfinite(domain.upper - domain.lower)
    history[-1] = smoothed(late, max(draws // DRAWS_A_BIN, 2), bounded)
    mapping = Map(history[-1])
    for seen in rounds[:-1]:
        now = mapping.rough_jacobian(mapping.bins_of(seen.x))
        thinned = np.flatnonzero(now > THINNED * seen.jacobian)
        terms = seen.log_sizes[:, thinned] + np.log(now[thinned])
        abandoned = np.maximum(abandoned, terms.max(axis=1, initial=-np.inf))
    volumes = [seen.volume for seen in rounds]  # one lucky draw can inflate any one of them
    volume = min(sum(volumes) / len(volumes), volumes[-1]) if wary else 1.0
    term = partial(through_map, problem.f, domain, mapping)
    return Learned(
        term,
        UnitCube(domain),
        history[-1],
        np.array(history),
        spent,
        cost,
        abandoned,
        index,
        volume,
    )


def _tail_index(rounds: list[Round]) -> float:
    """Return the tail index of f itself, unless it is one that the map can follow."""
    x, log_sizes, jacobians = (
        np.hstack(part)
        for part in zip(*((r.x, r.log_sizes, r.jacobian) for r in rounds), strict=True)
    )
    at_an_end = np.abs(x[0, log_sizes.argmax(axis=1)] - 0.5) > 0.5 - END_ZONE
    rows = log_sizes[~at_an_end] if len(x) == 1 else log_sizes
    return max((weighted_tail_index(row, jacobians) for row in rows), default=0.0)


def _untamed(index: float) -> Doubt:
    return Doubt(
        f"Heavy tail: f grows without bound, with a tail index of {index:.2f}; from 0.5 up its "
        "variance is infinite, and a map for each axis cannot be trusted to tame that. Split the "
        "range there, or remove the singularity by a substitution, such as polar coordinates.",
        "heavy tail",
    )
