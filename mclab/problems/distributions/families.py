"""Distributions that are built from one-dimensional laws."""

import itertools
import math
from copy import copy
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.distributions.laws import Univariate, family
from mclab.problems.domain import DISCRETE, Distribution, Use

#: A SciPy distribution (frozen or new-style), an `InverseTransform`, or a list of them.
DistributionLike: TypeAlias = Any

#: Two ways of computing one atom, as 0.1 + 0.2 and 0.3, differ by at most this share of it.
ATOM_ROUNDING = 2.0**-50
#: An interval is a whole turn if it is this near one, as when 2π is typed as 6.283.
TURN_TOLERANCE = 1e-4


def is_scipys(dist: DistributionLike) -> bool:
    """Tell whether SciPy wrote the class of ``dist``, and not only a class that it inherits."""
    return type(dist).__module__.startswith("scipy.stats._")


def family_name(dist: DistributionLike) -> str:
    """Return SciPy's name for the family of ``dist``, or else the name of its class."""
    source = getattr(dist, "dist", dist) if is_scipys(dist) else dist
    name = getattr(source, "name", None)
    name = name if name and name != "Distribution" else type(source).__name__
    return str(name).removesuffix("_frozen").removesuffix("_gen")


class Scaled(Distribution):
    """Independent coordinates loc + scale·Z, with each Z drawn from the same law."""

    def __init__(self, law: Univariate, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> None:
        self.law, self.name, self.invertible = law, law.name, law.invertible
        self.resolution = law.resolution
        self.loc, self.spread = np.array(loc, float, ndmin=1), np.array(scale, float, ndmin=1)
        self.kinds = (law.kind,) * len(self.loc)
        self.lower = self.loc + self.spread * law.lower
        self.upper = self.loc + self.spread * law.upper
        self._moved = any(self.loc.tolist())
        self._stretched = set(self.spread.tolist()) != {1.0}
        self._log_volume = np.log(self.spread).sum() if self._stretched else 0.0

    def _from_standard(self, z: Array) -> Array:
        x = z.reshape(self.dim, -1)
        if self._stretched:
            x *= self.spread[:, None]
        if self._moved:
            x += self.loc[:, None]
        return x

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw each coordinate in turn."""
        if self.law.sequential or self.dim == 1:
            return self._from_standard(self.law.draw(rng, self.dim * count))
        return self._from_standard(np.array([self.law.draw(rng, count) for _ in self.kinds]))

    def from_unit(self, unit: Array) -> Array:
        """Map all the coordinates through the inverse CDF at once."""
        return self._from_standard(self.law.quantile(unit.ravel()))

    def log_density(self, points: Array) -> Array:
        """Add up the coordinates' log densities."""
        z = points - self.loc[:, None] if self._moved else points
        if self._stretched:
            z = z / self.spread[:, None]
        if self._moved and self.law.kind == DISCRETE:  # (k + loc) − loc need not be k
            slack = ATOM_ROUNDING * (np.abs(points) + np.abs(self.loc[:, None]))
            z = np.where(np.abs(z - np.rint(z)) <= slack, np.rint(z), z)
        each = self.law.log_density(z.ravel())
        total: Array = each if self.dim == 1 else each.reshape(z.shape).sum(axis=0)
        return total - self._log_volume if self._stretched else total

    def check(self, use: Use, user: str) -> tuple[Doubt, ...]:
        """Add the law's own doubts."""
        return super().check(use, user) + self.law.doubts(use)


class VonMises(Scaled):
    """An angle, on one turn: loc ± π·scale, unless it is weighted against another turn.

    SciPy draws within ±π whatever loc and scale are, while its density goes round for ever.
    """

    def __init__(self, kappa: float, loc: float, scale: float) -> None:
        super().__init__(family("vonmises_line", kappa), loc, scale)
        self.name, self._turn, self._turned = "vonmises", 2 * math.pi * scale, False

    def facing(self, lower: Array, upper: Array, proposing: bool) -> Distribution:
        """Move to the other's turn. A proposal also moves to cover a part of a turn."""
        share = (upper[0] - lower[0]) / self._turn
        covered = self.lower[0] <= lower[0] and upper[0] <= self.upper[0]
        if covered or share > 1 + TURN_TOLERANCE or (share < 1 - TURN_TOLERANCE and not proposing):
            return self
        turned = copy(self)
        turned.lower, turned.upper, turned._turned = lower, lower + self._turn, True
        return turned

    def _from_standard(self, z: Array) -> Array:
        x = super()._from_standard(z)
        return self.lower + (x - self.lower) % self._turn if self._turned else x

    def log_density(self, points: Array) -> Array:
        """Return the log density, which is −inf off this turn."""
        z = ((points[0] - self.loc) / self.spread + math.pi) % (2 * math.pi) - math.pi
        inside = (points[0] >= self.lower) & (points[0] <= self.upper)
        return np.where(inside, self.law.log_density(z) - np.log(self.spread), -np.inf)


class Product(Distribution):
    """Independent parts, side by side."""

    def __init__(self, parts: list[Distribution]) -> None:
        ends = np.cumsum([part.dim for part in parts]).tolist()
        self._parts = [(slice(end - p.dim, end), p) for p, end in zip(parts, ends, strict=True)]
        self.kinds = tuple(kind for part in parts for kind in part.kinds)
        self.lower = np.concatenate([part.lower for part in parts])
        self.upper = np.concatenate([part.upper for part in parts])
        self.resolution = sum(part.resolution for part in parts)
        self.invertible = all(part.invertible for part in parts)
        self.name = next((part.name for part in parts if not part.invertible), "the list")

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw each part in turn."""
        return np.concatenate([part.sample(rng, count) for _, part in self._parts])

    def from_unit(self, unit: Array) -> Array:
        """Map each part's coordinates, in place."""
        for rows, part in self._parts:
            unit[rows] = part.from_unit(unit[rows])
        return unit

    def log_density(self, points: Array) -> Array:
        """Add up the parts' log densities."""
        total = np.zeros(points.shape[1])
        for rows, part in self._parts:
            total += part.log_density(points[rows])
        return total

    def facing(self, lower: Array, upper: Array, proposing: bool) -> Distribution:
        """Let each part face its own coordinates."""
        return Product([p.facing(lower[rows], upper[rows], proposing) for rows, p in self._parts])

    def check(self, use: Use, user: str) -> tuple[Doubt, ...]:
        """Check each part."""
        return tuple(dict.fromkeys(d for _, part in self._parts for d in part.check(use, user)))


def side_by_side(parts: list[Distribution]) -> Distribution:
    """Return the product of the parts, with neighbours that share a law joined into one."""
    joined: list[Distribution] = []
    for law, run in itertools.groupby(parts, lambda p: p.law if type(p) is Scaled else None):
        group: list[Any] = list(run)
        if law and len(group) > 1:
            locs, spreads = zip(*((part.loc, part.spread) for part in group), strict=True)
            group = [Scaled(law, np.concatenate(locs), np.concatenate(spreads))]
        joined += group
    return joined[0] if len(joined) == 1 else Product(joined)
