"""Coordinates z in which a problem's own measure is standard normal, whatever it is in x.

A box, an infinite range and a list of distributions all map the unit cube to x, so x = map(Φ(z)).
"""

import math
import pickle
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.methods.normal_mixture import NormalMixture
from mclab.problems.distributions.families import Scaled
from mclab.problems.distributions.mixture import PublicDistribution
from mclab.problems.distributions.multivariate import Correlated
from mclab.problems.domain import BELOW_ONE, CONTINUOUS, Domain, Measure, Use

#: Φ(z) rounds to 1 beyond this.
FARTHEST_Z = float(special.ndtri(BELOW_ONE))
#: A map is inverted from a table of this many values. Each correction gains three digits.
TABLE_SIZE, CORRECTIONS = 2**13, 2
#: An inverse that is out by more than this, in z, would bias the weights.
INVERSE_ERROR = 1e-6


def log_normal(z: Array, scale: float = 1.0) -> Array:
    """Return the log density of N(0, scale²·I) at each point."""
    squares = np.einsum("ij,ij->j", z, z)
    return np.asarray(squares / (-2 * scale**2) - len(z) * math.log(math.tau * scale**2) / 2)


def as_normal(measure: Measure) -> Correlated | None:
    """Return the measure as a function of normal draws, if it is given as one."""
    if isinstance(measure, Scaled) and measure.law.name == "norm":
        return Correlated(measure.loc, np.diag(measure.spread))
    return measure if isinstance(measure, Correlated) else None


class NormalCoordinates:
    """The change of variable between z and x. For a normal measure it is exact at any distance."""

    def __init__(self, measure: Measure) -> None:
        self.measure, self._normal = measure, as_normal(measure)
        #: How far out z can go before rounding stops x from following.
        self.reach = math.inf if self._normal else FARTHEST_Z
        continuous = np.equal(measure.kinds, CONTINUOUS) & (measure.lower < measure.upper)
        ends = np.array([measure.lower, measure.upper])
        self._inside = np.where(continuous, np.nextafter(ends, ends[::-1]), ends)[..., None]

    def to_x(self, z: Array) -> tuple[Array, Array]:
        """Return the points x, and the logs of the weights that the measure's own map gives."""
        if self._normal:
            return self._normal.from_normal(z), np.zeros(z.shape[1])
        x, log_weight = self.measure.map(special.ndtr(z).clip(1 - BELOW_ONE, BELOW_ONE))
        x = x.clip(*self._inside)  # f may be singular on an edge, onto which x can round
        return x, np.zeros(z.shape[1]) if log_weight is None else log_weight

    def to_z(self, x: Array) -> Array:
        """Undo `to_x`, if each coordinate of x rises with its own coordinate of z alone."""
        if self._normal:
            return self._normal.to_normal(x)
        z = first = self._look_up(x)
        for _ in range(CORRECTIONS):
            z = z + first - self._look_up(self.to_x(z)[0])
        return z

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        grid = np.linspace(-FARTHEST_Z, FARTHEST_Z, TABLE_SIZE)
        return grid, self.to_x(np.tile(grid, (self.measure.dim, 1)))[0]

    def _look_up(self, x: Array) -> Array:
        grid, table = self._table
        return np.array([np.interp(row, known, grid) for row, known in zip(x, table, strict=True)])


class MixtureDomain(Domain):
    """Draws z from a mixture q, with weights φ(z)/q(z), as points of the problem's own measure."""

    def __init__(self, coordinates: NormalCoordinates, q: NormalMixture) -> None:
        self.coordinates, self.q, measure = coordinates, q, coordinates.measure
        self.dim, self.scale, self.log_scale = measure.dim, measure.scale, measure.log_scale

    def map(self, unit: Array) -> tuple[Array, Array]:
        """Return the points x and their log weights."""
        z = self.q.from_unit(unit)
        x, log_weight = self.coordinates.to_x(z)
        return x, log_weight + log_normal(z) - self.q.log_density(z)

    def check(self, use: Use, user: str) -> tuple[Doubt, ...]:
        """Check the measure's quantiles, which every point goes through."""
        return self.coordinates.measure.check("quantiles", "Adaptive")


class LearnedProposal(PublicDistribution):
    """The same mixture as a distribution of x, which `Importance` can use again."""

    name = "the learned proposal"

    def __init__(self, coordinates: NormalCoordinates, q: NormalMixture) -> None:
        self._coordinates, self._q, measure = coordinates, q, coordinates.measure
        self.kinds, self.lower, self.upper = measure.kinds, measure.lower, measure.upper

    def __repr__(self) -> str:
        return f"<proposal learned by Adaptive, in {self.dim} dimension{'s' * (self.dim > 1)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Become None if the measure holds a lambda, so that an estimate can always be pickled."""
        try:
            pickle.dumps(self._coordinates.measure)
        except (pickle.PicklingError, AttributeError, TypeError):
            return type(None), ()
        return LearnedProposal, (self._coordinates, self._q)

    def from_unit(self, unit: Array) -> Array:
        """Map points of the unit cube to z, and on to x."""
        return self._coordinates.to_x(self._q.from_unit(unit))[0]

    def log_density(self, points: Array) -> Array:
        """Return the log of q(z)/φ(z) times the density of the measure's own draws."""
        if not self._has_density:
            raise ValueError(
                "The learned proposal has a density only if it was learned on a box, a normal "
                "distribution, a list of continuous distributions of one number, or a LogDensity. "
                "Run mc.Adaptive() again instead."
            )
        measure, z = self._coordinates.measure, self._coordinates.to_z(points)
        log_total = math.log(abs(measure.scale)) + measure.log_scale + self._coordinates.to_x(z)[1]
        return measure.log_density(points) - log_total + self._q.log_density(z) - log_normal(z)

    @cached_property
    def _has_density(self) -> bool:
        if set(self.kinds) != {CONTINUOUS}:
            return False
        z = np.random.default_rng(0).standard_normal((self.dim, 64))
        back = self._coordinates.to_z(self._coordinates.to_x(z)[0])
        return bool(np.abs(back - z).max() < INVERSE_ERROR)
