"""Changes of variable that reach an infinite interval from (0, 1)."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from mclab.core.arguments import Array

#: Odds beyond this, which no run can tell from 0 or ∞, would overflow when raised to a power.
LARGEST_ODDS = 2.0**60


class HalfLine(NamedTuple):
    """x = end + scale·t/(1 − t), or its mirror image for a negative scale."""

    end: float
    scale: float

    def __call__(self, t: Array) -> Array:
        """Return x(t)."""
        return self.end + self.scale * (t / (1 - t) if self.scale > 0 else (1 - t) / t)

    def slope(self, x: Array) -> Array:
        """Return dx/dt at x."""
        return abs(self.scale) * (1 + (x - self.end) / self.scale) ** 2


class Powers(NamedTuple):
    """x = scale·(t/(1 − t))^power, for a half line from 0 whose mass spans many powers of ten."""

    scale: float
    power: float

    def __call__(self, t: Array) -> Array:
        """Return x(t)."""
        return np.asarray(
            self.scale * (t / (1 - t)).clip(1 / LARGEST_ODDS, LARGEST_ODDS) ** self.power
        )

    def slope(self, x: Array) -> Array:
        """Return dx/dt at x."""
        odds = (x / self.scale) ** (1 / self.power)
        return np.asarray(self.power * np.abs(x) * (1 + odds) ** 2 / odds)


class Tangents:
    """x = centre + width·tan(angle), on each of a few pieces that get equal shares of t."""

    def __init__(self, cuts: list[float], centres: list[float], widths: list[float]) -> None:
        self.cuts, self.centres, self.widths = np.array(cuts), np.array(centres), np.array(widths)
        first, last = (
            np.arctan((ends - self.centres) / self.widths)
            for ends in (self.cuts[:-1], self.cuts[1:])
        )
        # Angles are measured from the middle of a piece; but on a finite range from its start,
        # where f may be far narrower than the map, and needs all the digits.
        self.pivot = 0.0 if np.isfinite(self.cuts).all() else 0.5
        self.origins, self.spans = (first + last) / 2 if self.pivot else first, last - first

    def __call__(self, t: Array) -> Array:
        """Return x(t)."""
        pieces = len(self.centres)
        i = np.minimum(t * pieces, pieces - 1).astype(np.intp) if pieces > 1 else 0
        angle = self.origins[i] + self.spans[i] * (t * pieces - i - self.pivot)
        x: Array = self.centres[i] + self.widths[i] * np.tan(angle)
        return x.clip(*np.nextafter(self.cuts[[0, -1]], self.cuts[[-1, 0]]), out=x)

    def slope(self, x: Array) -> Array:
        """Return dx/dt at x."""
        pieces = len(self.centres)
        i = self.cuts[1:-1].searchsorted(x) if pieces > 1 else 0
        standard = (x - self.centres[i]) / self.widths[i]
        slope: Array = pieces * self.spans[i] * self.widths[i] * (1 + standard * standard)
        return slope


LineMap: TypeAlias = HalfLine | Powers | Tangents


def unit_map(low: float, high: float) -> LineMap:
    """Return the map that suits a function of scale 1, at the finite end or else at 0."""
    if math.isfinite(length := high - low):  # so wide a tangent is a straight line
        return Tangents([low, high], [low + length / 2], [1e4 * length])
    if math.isfinite(low):
        return HalfLine(low, 1.0)
    return HalfLine(high, -1.0) if math.isfinite(high) else Tangents([low, high], [0.0], [1.0])
