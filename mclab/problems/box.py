"""The region of an integral: a box, whose sides may be reversed or infinite."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclab.core.alerts import Doubt, warn
from mclab.core.arguments import Array
from mclab.problems.domain import CONTINUOUS, LogWeight, Measure, Use
from mclab.problems.infinite.line_maps import LineMap, unit_map

Bounds: TypeAlias = ArrayLike | Sequence[Any]

#: A volume up to this can multiply the largest terms of a logarithmic run without overflow.
MODEST = 1e20
#: A side this long is scanned as an infinite one is. A feature of width 1 could hide in it.
HUGE_SIDE = 1e4
_FORM = "(a, b), or one such pair for each coordinate: [(a1, b1), (a2, b2), ...]"
_SEVERAL = " For several integrals, make one call for each."


def read_bounds(bounds: Bounds) -> Array:
    """Return the limits as one (from, to) row for each coordinate."""
    try:
        if np.iscomplexobj(bounds):
            raise TypeError
        limits = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            f"bounds must be real numbers in the form {_FORM}; not {bounds!r}."
        ) from None
    limits = np.atleast_2d(limits)
    if limits.ndim != 2 or limits.shape[1] != 2 or limits.size == 0:
        corners = limits.ndim == 2 and len(limits) == 2 and limits.size > 0
        mend = f" If those are two corners, write {_pairs(limits.T)}.{_SEVERAL}" if corners else ""
        raise ValueError(f"bounds must be {_FORM}; not {bounds!r}.{mend}")
    if np.count_nonzero(np.isnan(limits)):
        raise ValueError(f"bounds contain NaN or None: {bounds!r}. For no limit, use np.inf.")
    return limits


def doubts_about_corners(bounds: Bounds, limits: Array) -> tuple[Doubt, ...]:
    """Spot corners given for sides. In two dimensions the two have the same shape."""
    if len(limits) != 2:
        return ()
    (a, b), (c, d) = limits.tolist()
    as_sides, as_corners = a < b and c < d, a < c and b < d
    emptied = (a == b or c == d) and a != c and b != d
    # Two arrays are how SciPy takes corners, or the limits of several integrals.
    arrays = isinstance(bounds, list | tuple) and all(isinstance(b, np.ndarray) for b in bounds)
    odd = emptied or (as_corners and not as_sides)
    if not (odd or (arrays and as_corners and b != c)):
        return ()
    text = (
        f"The bounds were read as one (from, to) pair for each coordinate, {_pairs(limits)}"
        f"{', which makes a side empty or reversed' * odd}. If you meant a lower and an "
        f"upper corner, write {_pairs(limits.T)}.{_SEVERAL * arrays}"
    )
    return (Doubt(text, "bounds"),)


def read_finite_bounds(bounds: Bounds, user: str) -> Array:
    """Return the limits for a rule that needs a finite box."""
    limits = read_bounds(bounds)
    if np.isinf(limits).any():
        raise ValueError(f"{user} needs finite bounds. Substitute first, or use mc.integrate.")
    for doubt in doubts_about_corners(bounds, limits):
        warn(doubt)
    return limits


def _pairs(limits: Array) -> str:
    return "[" + ", ".join(f"({a:g}, {b:g})" for a, b in limits) + "]"


def _by_axis(numbers: list[float]) -> Array | float:
    """Return a column, or the one number that they all are, which NumPy applies faster."""
    return np.array(numbers)[:, None] if len(set(numbers)) > 1 else numbers[0]


class Box(Measure):
    """Volume on a box. Infinite sides are reached from (0, 1) by a change of variables.

    With ``log``, an extreme volume goes in ``log_scale``, where it cannot overflow.
    """

    name = "the box"
    #: Reasons to distrust points that come through its changes of variable.
    doubts: tuple[Doubt, ...] = ()

    def __init__(self, limits: Array, log: bool = False) -> None:
        pairs = limits.tolist()
        self.kinds, self.sides = (CONTINUOUS,) * len(pairs), np.sort(limits)
        self.lower, self.upper = self.sides.T
        #: +1, or −1 for an odd number of reversed sides, or 0 for an empty box.
        self.sign = math.prod((b > a) - (b < a) for a, b in pairs)
        #: The change of variable on each infinite axis.
        self.maps = {
            i: unit_map(*sorted(p)) for i, p in enumerate(pairs) if math.inf in map(abs, p)
        }
        starts, widths = [min(pair) for pair in pairs], [abs(b - a) for a, b in pairs]
        for axis in self.maps:
            starts[axis], widths[axis] = 0.0, 1.0
        self.normalizable = not self.maps
        self._start = _by_axis(starts) if any(starts) else None
        self._width = _by_axis(widths) if set(widths) != {1.0} else None
        self.scale = self.sign * math.prod(widths) if self.sign else 0.0
        if log and self.sign < 0:
            raise ValueError("With log=True, no lower limit may lie above its upper limit.")
        if log and self.sign and not 1 / MODEST < self.scale < MODEST:
            self.scale, self.log_scale = 1.0, math.fsum(map(math.log, widths))
        if self.sign and not 1e-300 < abs(self.scale) < math.inf:
            raise ValueError(
                "The volume of the box is beyond the range of floating point. Return the "
                "logarithm of f and pass log=True, or rescale the coordinates."
            )

    def opened(self, log: bool) -> "Box":
        """Return the same box with a change of variable, an even one, on each huge side too."""
        huge = np.flatnonzero(self.upper - self.lower >= HUGE_SIDE).tolist()
        if not self.sign or len(huge) == len(self.maps):
            return self
        sides = self.sides.copy()
        sides[huge] = -np.inf, np.inf
        box = Box(sides, log).with_maps({axis: unit_map(*self.sides[axis]) for axis in huge})
        box.sides, box.lower, box.upper = self.sides, self.lower, self.upper
        box.sign, box.scale = self.sign, self.sign * box.scale
        return box

    def with_maps(self, maps: Mapping[int, LineMap]) -> Self:
        """Return the same box, with other changes of variable on its infinite axes."""
        box = copy(self)
        box.maps = dict(maps)
        return box

    def offsets(self, unit: Array) -> Array:
        """Stretch the unit cube over the sides, in place."""
        if self._width is not None:
            unit *= self._width
        if self._start is not None:
            unit += self._start
        for axis, line_map in self.maps.items():
            unit[axis] = line_map(unit[axis])
        return unit

    def place(self, offsets: Array) -> tuple[Array, LogWeight]:
        """Turn offsets into points. In a box they are the same."""
        return offsets, None

    def log_stretch(self, offsets: Array) -> Array | float:
        """Return the log of the product of dx/dt over the infinite sides."""
        return sum(np.log(line_map.slope(offsets[axis])) for axis, line_map in self.maps.items())

    def map(self, unit: Array) -> tuple[Array, LogWeight]:
        """Return the points, with the Jacobian of the changes of variable as their weight."""
        offsets = self.offsets(unit)
        if not self.maps:
            return self.place(offsets)
        stretch = np.asarray(self.log_stretch(offsets))
        points, log_weight = self.place(offsets)
        return points, stretch if log_weight is None else stretch + log_weight

    def check(self, use: Use, user: str) -> tuple[Doubt, ...]:
        """Return any doubts about its points. A proposal brings its own."""
        return () if use == "density" else self.doubts

    def log_density(self, points: Array) -> Array:
        """Volume has density 1 in the box and 0 outside it."""
        inside = (points >= self.lower[:, None]) & (points <= self.upper[:, None])
        return np.where(inside.all(axis=0), 0.0, -np.inf)
