"""Tempering: lead particles to where f matters, fit a proposal to them, and use it (lesson 17).

Everything happens in coordinates z in which the problem's own measure is the standard normal φ.
The best proposal is proportional to |f|·φ. The particles reach it through the targets

    π ∝ |f|^β · φ(z/σ).

If f is nearly always zero, as for a rare event, the scale σ starts wide enough to hit, and steps
bring it back to 1. Then steps raise the power β from 0 to 1. Each step reweights the particles,
fits a mixture q to them, and renews them: by fresh draws from q, which is the cross-entropy
method, or by resampling and moving them where q fits too badly for that.

References
----------
Del Moral, Doucet and Jasra, "Sequential Monte Carlo samplers" (2006),
doi:10.1111/j.1467-9868.2006.00553.x.

Papaioannou, Geyer and Straub, "Improved cross entropy-based importance sampling with a flexible
mixture model" (2019), doi:10.1016/j.ress.2019.106564.
"""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate, altered
from mclab.diagnostics.particles import as_heavy_weights, doubts_about_particles
from mclab.diagnostics.terms import HEAVY
from mclab.engine.run import Method, Run
from mclab.engine.workers import in_order
from mclab.methods.chain_start import read_starts
from mclab.methods.importance import Importance
from mclab.methods.normal_coordinates import (
    LearnedProposal,
    MixtureDomain,
    NormalCoordinates,
    log_normal,
)
from mclab.methods.normal_mixture import NormalMixture, effective_size, fit_mixture, without_copies
from mclab.methods.particles import NEAR_ZERO, Particles, Tempered, first_hits
from mclab.methods.stand_in import stand_in_for
from mclab.points.sobol import Sobol
from mclab.problems.domain import Measure
from mclab.problems.integrand import UserFunction
from mclab.problems.prepared import PreparedProblem

#: Takes points x and their log weights. Gives log |f × weight|, with a row for each of f's values.
LogF = Callable[..., Array]

#: A batch of particles is this part of the budget, which pays for about 30 steps. Fewer than the
#: least cannot be fitted, and more than the most take time and add little.
BATCH_PART, SMALLEST_BATCH, LARGEST_BATCH = 80, 100, 2500
#: Learning may take this share of the budget, and the search for first hits this share of that.
LEARNING_SHARE, SEARCH_SHARE = 0.75, 0.35
#: Learning stops after so many batches, however long the run.
MOST_BATCHES = 600
#: Each step changes the scale by at most this factor.
SCALE_STEP = 1.22
#: Each step raises the power as far as leaves this share of the effective sample size.
KEPT = 0.4
#: Fresh draws go on until they are worth this share of a batch, or there are so many batches.
WANTED, MOST_DRAWN = 0.6, 5
#: The last fit is the one that is used, so its draws should be worth this many times more.
LAST_FIT = 4
#: A part that rests on fewer effective points gets more of the draws, down to this many points.
SMALL_PART = 30
#: q fits too badly to draw from if its draws are worth less than this share of their number.
POOR_FIT = 0.05
#: Moves go on until the particles keep only this share of their memory, or there have been so many.
MEMORY, MOST_MOVES = 0.3, 8
#: The stride of a move is tuned so that about this share is accepted.
ACCEPTED = 0.3
#: The record of a step holds so many particles: enough to plot, and few enough to keep in a study.
SHOWN = 300
#: A function that takes one point at a time gets each batch in so many pieces, for the workers.
PIECES = 16


@dataclass(frozen=True, eq=False)
class Adaptive(Method):
    """Learn a mixture of normals by tempering, then use it as the proposal of importance sampling.

    It is for rare events, evidences and integrands with several peaks, in up to about 50
    dimensions. Particles go in small steps from the problem's own measure to where ``abs(f)`` has
    its mass, and a mixture is fitted to them. Learning takes 10 to 75 % of ``n``. The estimate
    comes from fresh `Sobol` points, so it is unbiased whatever was learned.

    There is a warning if the particles collapse, if the budget ends before they arrive, or if the
    weights are heavy. There can be none for a region that no particle and no draw has found.

    Parameters
    ----------
    start : array_like, optional
        Only for a `LogDensity`: a point at which it is positive, or several as rows, one in each
        mode. Without it, a start is searched for. The particles then go to the density's own mass.

    Notes
    -----
    ``details["proposal"]`` is the learned distribution, which `Importance` can use again.
    ``details["particles"]`` holds the last particles, shaped (count, dim): rough draws from the
    posterior, or from the event. ``details["steps"]`` has the ``power``, ``scale``,
    ``particles`` and fitted ``proposal`` of each step. ``details["learning_draws"]`` is their cost.
    For a `LogDensity` there are `Importance`'s details too, with the evidence's ``log_normalizer``.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> def fails(x):  # in two regions, each with a chance of 1e-7
    ...     return abs(x.sum(axis=0)) > 10**0.5 * stats.norm.isf(1e-7)
    >>> est = mc.probability(fails, [stats.norm()] * 10, method=mc.Adaptive(), rng=1)
    >>> print(f"{est.value:.1e}")
    2.0e-07
    """

    start: ArrayLike | None = None
    trial_size = 2**13

    def __post_init__(self) -> None:
        read_starts(self.start)

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Learn a proposal q, then average f·φ/q over fresh points drawn from it."""
        if problem.statement.measure is None:
            return self._under_log_density(problem, run)
        if self.start is not None:
            raise TypeError("start is only for a LogDensity. Leave it out for any other problem.")
        f, coordinates = problem.f, NormalCoordinates(problem.domain)
        problem.domain.check("quantiles", self.label)
        learned = learn_mixture(partial(log_terms, f), f.pointwise, coordinates, run)
        if f.logarithm and learned.steps:  # count the terms in a unit of their own size
            f.log_unit = np.maximum(f.log_unit, learned.log_largest)  # a restart may have raised it
        domain = MixtureDomain(coordinates, learned.q)
        heavy = HEAVY._replace(spreads_clusters=f.indicator)  # an event has no tail of its own
        return learned.annotate(
            run.average(f, SobolAfterTempering(), domain=domain, heavy_tail=heavy)
        )

    def _under_log_density(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Temper from a broad stand-in to the density, then divide by the sum of the weights."""
        target, broad = stand_in_for(problem, read_starts(self.start), run)
        log_f = partial(log_ratio, target, broad)
        learned = learn_mixture(log_f, target.pointwise, NormalCoordinates(broad), run)
        if not learned.steps:
            raise ValueError("The log density was −inf or NaN at every draw. Give a start.")
        method = Importance(learned.proposal, self_normalized=True, points=SobolAfterTempering())
        return learned.annotate(method.run(problem, run))


def log_terms(f: UserFunction, x: Array, log_weight: Array, _stop: object = None) -> Array:
    """Return log |f × weight|, with a row for each of f's values."""
    with np.errstate(all="ignore"):
        return f.log_sizes(f.finite_rows(x, log_weight)) + log_weight


def log_ratio(target: Measure, broad: Measure, x: Array, _: Array, _stop: object = None) -> Array:
    """Return the log of the f for which f × broad is the target, as one row."""
    with np.errstate(all="ignore"):
        return np.atleast_2d(target.log_density(x) - broad.log_density(x))


class TemperingStep(NamedTuple):
    """Some of the particles, shaped (count, dim), for one target; and the mixture fitted there."""

    power: float
    scale: float
    particles: Array
    proposal: LearnedProposal


def learn_mixture(
    log_f: LogF, pointwise: bool, coordinates: NormalCoordinates, run: Run
) -> "LearnedMixture":
    """Lead the particles to |f|·φ in small steps, and return the mixture that fits them there."""
    swarm = Swarm(log_f, pointwise, coordinates, run)
    while swarm.target.scale != 1 and swarm.can_go_on:
        swarm.fit()
        swarm.narrow()
        swarm.redraw()
    while swarm.target.power < 1 and swarm.can_go_on:
        swarm.reweight()
        swarm.fit()
        if not swarm.redraw():
            swarm.resample_and_move()
    swarm.fit()
    return swarm.learned()


class Swarm:
    """The particles, their present target, and the mixture q that was last fitted to them."""

    def __init__(
        self, log_f: LogF, pointwise: bool, coordinates: NormalCoordinates, run: Run
    ) -> None:
        self._log_f, self._coordinates, self._run = log_f, coordinates, run
        self._pieces = PIECES if pointwise else 1
        self.batch = min(max(run.left // BATCH_PART, SMALLEST_BATCH), LARGEST_BATCH)
        self._batches = min(int(LEARNING_SHARE * run.left / self.batch), MOST_BATCHES)
        if not (searching := int(SEARCH_SHARE * self._batches)):
            raise ValueError(
                f"Adaptive needs n of at least {4 * SMALLEST_BATCH}, and 10,000 or more to be of "
                f"use; not {run.left}."
            )
        dim = coordinates.measure.dim
        scale, self.particles = first_hits(self._log_size, dim, self.batch, searching, run.rng)
        self.target, self._hits = Tempered(NEAR_ZERO, scale), self.particles.z.shape[1]
        self.q = self._start = NormalMixture.round(dim, scale)
        self._stride, self._fewest = 1.0, math.inf
        self._steps: list[TemperingStep] = []

    def _log_size(self, z: Array) -> Array:
        self._run.spend(z.shape[1])
        self._batches -= 1
        pieces = map(self._coordinates.to_x, np.array_split(z, self._pieces, axis=1))
        tasks = (partial(self._log_f, *piece) for piece in pieces)
        with closing(in_order(tasks, self._run.workers if self._pieces > 1 else 1)) as results:
            return np.hstack(list(results))

    @property
    def can_go_on(self) -> bool:
        """Whether there are particles, and evaluations left with which to renew them."""
        return bool(self._hits and self._batches)

    def narrow(self) -> None:
        """Take the scale a step towards 1. Where f has no effect, q can follow it at once."""
        old = self.target.scale
        new = min(max(1.0, old / SCALE_STEP), old * SCALE_STEP)
        self.target, self.q = Tempered(NEAR_ZERO, new), self.q.rescaled(old**2, new**2)

    def reweight(self) -> None:
        """Raise the power as far as the weights allow, by bisecting the size of the step."""

        def after(step: float) -> Tempered:
            return Tempered(min(self.target.power + step, 1.0), 1.0)

        def worth(step: float) -> Array:
            return effective_size(after(step).weights(self.particles))

        short, long, wanted = NEAR_ZERO, 1.0, KEPT * worth(0)
        if worth(long) < wanted:
            while long > 1.02 * short:
                middle = math.sqrt(short) * math.sqrt(long)
                short, long = (middle, long) if worth(middle) >= wanted else (short, middle)
        self.target = after(long)

    def fit(self) -> None:
        """Fit q to the weighted particles, and keep a record of the step."""
        if not self._hits:
            return
        z, weights = self.particles.z, self.target.weights(self.particles)
        z, weights = without_copies(z, weights)
        self.q = fit_mixture(z, weights, self.target.scale**2)
        self._part_sizes = effective_size(self.q.memberships(z) * weights)
        self._fewest = min(self._fewest, float(effective_size(weights)))
        x = self._coordinates.to_x(z[:, resample(weights, SHOWN, self._run.rng)])[0]
        proposal = LearnedProposal(self._coordinates, self.q)
        self._steps.append(TemperingStep(self.target.power, self.target.scale, x.T, proposal))

    def redraw(self) -> bool:
        """Replace the particles by fresh draws from q, unless those turn out to be worth little."""
        needs = np.maximum(self._part_sizes, SMALL_PART) ** -0.5
        source = self.q.with_shares(needs).defended(self._start, self.target.scale**2)

        def batch() -> Particles:
            z = source.sample(self._run.rng, self.batch)
            return Particles(z, self._log_size(z), source.log_density(z))

        fresh = batch()
        share = float(effective_size(self.target.weights(fresh))) / self.batch
        if share < POOR_FIT and self.target.power > NEAR_ZERO:
            return False
        wanted = WANTED * (LAST_FIT if self.target.power == 1 else 1) / max(share, POOR_FIT)
        steps_left = abs(math.log(self.target.scale, SCALE_STEP)) + 2
        for _ in range(min(math.ceil(wanted), MOST_DRAWN, int(self._batches / steps_left) + 1) - 1):
            fresh = fresh.plus(batch())
        if self.target.weights(fresh).any():
            self.particles = fresh
        return True

    def resample_and_move(self) -> None:
        """Copy the heavy particles and drop the light ones, then move the copies apart."""
        target, memory = self.target.balanced(self.particles), 1.0
        weights = target.weights(self.particles)
        z, log_f, _ = self.particles.at(resample(weights, self.batch, self._run.rng))
        for _ in range(min(MOST_MOVES, self._batches)):
            # This move leaves q unchanged, so Metropolis accepts it by the ratio of π/q.
            new_z = self.q.nudge(z, self._stride, self._run.rng)
            new_log_f = self._log_size(new_z)
            log_ratio = target.log_density(new_z, new_log_f) - self.q.log_density(new_z)
            log_ratio -= target.log_density(z, log_f) - self.q.log_density(z)
            accept = np.log(self._run.rng.random(self.batch)) < log_ratio
            z, log_f = np.where(accept, new_z, z), np.where(accept, new_log_f, log_f)
            memory *= 1 - accept.mean() * self._stride**2
            self._stride = min(self._stride * math.exp(2 * (accept.mean() - ACCEPTED)), 1.0)
            if memory < MEMORY:
                break
        self.particles = Particles(z, log_f, target.log_density(z, log_f))

    def learned(self) -> "LearnedMixture":
        """Return q with safe tails, and any reasons to doubt it."""
        q, coordinates = self.q.defended(self._start), self._coordinates
        if not self._hits:
            return LearnedMixture(coordinates, q, self._run.spent)
        chosen = resample(self.target.weights(self.particles), self.batch, self._run.rng)
        z, log_f, _ = self.particles.at(chosen)
        x = coordinates.to_x(z)[0].T
        log_largest = (log_f + log_normal(z) - q.log_density(z)).max(axis=1, keepdims=True)
        doubts = doubts_about_particles(
            z, self.target.power, self._hits, self._fewest, coordinates.reach
        )
        return LearnedMixture(
            coordinates, q, self._run.spent, tuple(self._steps), doubts, log_largest, x
        )


def resample(weights: Array, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Choose particles in proportion to their weights, at evenly spaced levels of their sum."""
    sums = weights.cumsum()
    return np.asarray(sums.searchsorted((np.arange(count) + rng.random()) * (sums[-1] / count)))


class SobolAfterTempering(Sobol):
    """Sobol points as they suit a learned mixture."""

    # The proposal flattens the bulk of the terms, so that even a light tail stands out from it.
    heavy_tail = HEAVY


class LearnedMixture(NamedTuple):
    """A proposal q in normal coordinates, and how it was reached."""

    coordinates: NormalCoordinates
    q: NormalMixture
    draws: int
    steps: tuple[TemperingStep, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    #: The log of the largest term f·φ/q among the particles, for each of f's values.
    log_largest: Array = np.zeros((1, 1))
    particles: Array | None = None

    @property
    def proposal(self) -> LearnedProposal:
        """The same mixture as a distribution of x."""
        return LearnedProposal(self.coordinates, self.q)

    def annotate(self, estimate: Estimate) -> Estimate:
        """Add the warnings and details of learning to an estimate that came from q."""
        warnings = tuple(dict.fromkeys(map(as_heavy_weights, estimate.warnings)))
        none = np.empty((0, self.coordinates.measure.dim))
        return altered(estimate, warnings=warnings).noting(
            *self.doubts,
            proposal=self.proposal,
            particles=none if self.particles is None else self.particles,
            steps=self.steps,
            learning_draws=self.draws,
        )
