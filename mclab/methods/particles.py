"""What `Adaptive` keeps about its particles and their targets, and how it finds the first ones."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mclab.core.arguments import Array
from mclab.methods.normal_coordinates import log_normal
from mclab.problems.distributions.mixture import log_sum_exp

#: Gives log |f| at points z, shaped (rows, count), and counts the evaluations.
LogSize = Callable[[Array], Array]

#: The scales of φ to try in turn. Wide ones reach tails, and narrow ones a small region at the
#: centre. At 4.5, one draw in 20 passes a plane that the measure passes with a chance of 1e-13.
SCALES = (1.0, 2.0, 3.0, 4.5, 0.5, 7.0, 0.2, 12.0, 0.03)
#: A scale is good enough if f is not zero at this share of its draws.
ENOUGH_HITS = 0.04
#: A scale far from 1 costs more steps, so it must gain hits faster than this power of itself.
DETOUR = 1.5
#: Drawing goes on until the hits fill this share of a batch, so that a small region gets some.
WANTED_HITS = 0.6
#: A power so small that |f| to it is 1, except where f is 0.
NEAR_ZERO = 1e-300


class Particles(NamedTuple):
    """Points z, log |f| there (a row for each value), and the log density that they came from."""

    z: Array
    log_f: Array
    log_source: Array

    def at(self, chosen: Any) -> "Particles":
        """Return the particles that an index or a mask picks."""
        return Particles(*(field[..., chosen] for field in self))

    def plus(self, others: "Particles") -> "Particles":
        """Return these particles and the others, which came from the same density."""
        return Particles(*map(np.hstack, zip(self, others, strict=True)))


class Tempered(NamedTuple):
    """The target π ∝ |f|^power · φ(z/scale). If f has several values, it is the sum of theirs."""

    power: float
    scale: float
    #: The log of the mass of each value's target, by which it is divided so that all count alike.
    log_masses: Array | float = 0.0

    def log_density(self, z: Array, log_f: Array) -> Array:
        """Return log π, up to a constant."""
        return log_normal(z, self.scale) + log_sum_exp(self.power * log_f - self.log_masses)

    def balanced(self, particles: Particles) -> "Tempered":
        """Return this target, with the masses that the particles give its values."""
        z, log_f, log_source = particles
        if len(log_f) == 1:
            return self
        masses = log_sum_exp((self.power * log_f + log_normal(z, self.scale) - log_source).T)
        return self._replace(log_masses=np.where(masses > -np.inf, masses, np.inf)[:, None])

    def weights(self, particles: Particles) -> Array:
        """Return π/source for each particle, as a share of the largest."""
        z, log_f, log_source = particles
        logs = self.balanced(particles).log_density(z, log_f) - log_source
        return np.asarray(np.nan_to_num(np.exp(logs - logs.max())))


def first_hits(
    log_size: LogSize, dim: int, count: int, batches: int, rng: np.random.Generator
) -> tuple[float, Particles]:
    """Find a scale of φ whose draws hit where f is not zero. Return it, and some of those hits."""

    def hits_at(scale: float) -> Particles:
        z = scale * rng.standard_normal((dim, count))
        drawn = Particles(z, log_size(z), log_normal(z, scale))
        return drawn.at(drawn.log_f.max(axis=0) > -np.inf)

    def by_value(hits: Particles) -> Array:
        """Count the hits of each of f's values, up to the number that is enough."""
        return np.asarray(np.minimum((hits.log_f > -np.inf).sum(axis=1), ENOUGH_HITS * count))

    def merit(scale: float) -> tuple[int, float]:
        found = by_value(tried[scale])
        return len(found.nonzero()[0]), np.log1p(found).sum() - DETOUR * abs(math.log(scale))

    tried: dict[float, Particles] = {}
    for scale in SCALES[:batches]:
        tried[scale] = hits_at(scale)
        if by_value(tried[scale]).min() == ENOUGH_HITS * count:
            break
    else:
        scale = max(tried, key=merit)
    hits = tried[scale]
    for _ in range(batches - len(tried)):
        if hits.z.shape[1] < WANTED_HITS * count:
            hits = hits.plus(hits_at(scale))
    return scale, hits
