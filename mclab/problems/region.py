"""A region whose limits are functions of the earlier coordinates, as in an iterated integral."""

from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.box import Bounds, Box, read_bounds
from mclab.problems.domain import LogWeight
from mclab.problems.integrand import UserFunction, probe_points
from mclab.problems.limits import WrittenLimits

#: What stands for a limit that has overflowed. It leaves room to add and to weight.
FARTHEST = 1e300


def has_functions(bounds: Bounds) -> bool:
    """Tell whether any limit is a function."""
    return isinstance(bounds, (list, tuple)) and (
        any(map(callable, bounds)) or any(map(has_functions, bounds))
    )


class Region(Box):
    """A box of offsets, each coordinate of which is then placed between its own limits.

    An offset is the fraction of the way from one limit to the other, or the distance from the
    finite limit if the other is infinite.
    """

    name = "the region"

    def __init__(self, limits: WrittenLimits, log: bool) -> None:
        sides = limits.sides
        numbers = read_bounds([[0 if callable(limit) else limit for limit in s] for s in sides])
        varying = np.array([any(map(callable, side)) for side in sides])
        offsets = np.where((varying & np.isfinite(numbers).all(axis=1))[:, None], [0, 1], numbers)
        super().__init__(offsets, log)
        self.lower, self.upper = np.where(varying, [[-np.inf], [np.inf]], self.sides.T)
        self._log, self.normalizable = log, self.normalizable and not varying.any()
        self._limits: dict[int, list[UserFunction | float]] = {}
        for axis in np.flatnonzero(varying).tolist():
            self._limits[axis] = limits.adapted(axis, probe_points(self)[:axis])

    @property
    def functions(self) -> list[UserFunction]:
        """The limits that are functions."""
        return [end for ends in self._limits.values() for end in ends if callable(end)]

    def _ends(self, axis: int, points: Array) -> list[Any]:
        return [
            self._end(end, points[:axis]) if callable(end) else end for end in self._limits[axis]
        ]

    def _end(self, limit: UserFunction, earlier: Array) -> Array:
        """Evaluate a limit. Far out on an infinite axis it may overflow, as exp(x) does."""
        if not any(axis < len(earlier) for axis in self.maps):
            return limit(earlier)
        ends = limit.unchecked(earlier).clip(-FARTHEST, FARTHEST)
        return limit(earlier) if np.isnan(ends).any() else ends

    @np.errstate(divide="ignore")
    def place(self, offsets: Array) -> tuple[Array, LogWeight]:
        """Turn offsets into points, in place. The weight is the product of the sides' lengths."""
        log_weight = np.zeros(offsets.shape[1])
        for axis in self._limits:
            start, stop = self._ends(axis, offsets)
            if axis in self.maps:
                offsets[axis] += start if np.ndim(start) else stop
            else:
                offsets[axis] = start + offsets[axis] * (stop - start)
                log_weight += np.log(np.abs(stop - start))
        return offsets, log_weight

    def _inspect(self, points: Array) -> tuple[Any, Array]:
        """Return the indices of the points inside, and each point's orientation."""
        inside = np.flatnonzero(super().log_density(points) == 0)
        signs = np.ones(points.shape[1])
        for axis in self._limits:  # a limit need be defined only within the earlier limits
            if inside.size:
                earlier = points[: axis + 1, inside] if inside.size < len(signs) else points
                (start, stop), x = self._ends(axis, earlier), earlier[axis]
                if axis not in self.maps:
                    signs[inside] *= np.where(stop < start, -1.0, 1.0)
                inside = inside[(np.minimum(start, stop) <= x) & (x <= np.maximum(start, stop))]
        return inside, signs

    def orientation(self, points: Array) -> Array:
        """Return −1 where an odd number of limits have crossed, and +1 elsewhere."""
        signs = self._inspect(points)[1]
        if self._log and signs.min(initial=1) < 0:
            raise ValueError("With log=True, no lower limit may lie above its upper limit.")
        return signs

    def log_density(self, points: Array) -> Array:
        """Volume has density 1 in the region and 0 outside it."""
        result = np.full(points.shape[1], -np.inf)
        result[self._inspect(points)[0]] = 0.0
        return result
