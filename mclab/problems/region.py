"""A region whose limits are functions of the earlier coordinates, as in an iterated integral."""

import inspect
import math
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.box import Bounds, Box, read_bounds
from mclab.problems.domain import LogWeight
from mclab.problems.functions.calling import (
    arity,
    ignores_points,
    names_coordinates,
)
from mclab.problems.integrand import UserFunction, probe_points

#: What stands for a limit that has overflowed. It leaves room to add and to weight.
FARTHEST = 1e300
_PAIR = (list, tuple, np.ndarray)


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

    def __init__(
        self, bounds: Sequence[Any], log: bool, args: tuple[Any, ...], f: Callable[..., Any]
    ) -> None:
        pairs = bounds if any(isinstance(s, _PAIR) for s in bounds) else [bounds]
        sides = [list(side) if isinstance(side, _PAIR) else [] for side in pairs]
        of_args = _Args.of(f, len(sides), args)
        for axis, side in enumerate(sides if args else ()):
            for end, limit in enumerate(side):  # the first limits can depend on nothing but args
                if callable(limit) and (not axis or _positional_names(limit) == of_args.names):
                    side[end] = limit(*args)
        if any(len(side) != 2 for side in sides) or any(map(callable, sides[0])):
            raise ValueError(
                "Give one (from, to) pair for each coordinate, as in [(0, 1), (0, lambda x: x)]. "
                "Each limit is a number, or a function only of earlier coordinates and args."
            )
        for axis, side in enumerate(sides):
            side[:] = [_constant_or(limit, axis + len(args)) for limit in side]
        numbers = read_bounds([[0 if callable(limit) else limit for limit in s] for s in sides])
        varying = np.array([any(map(callable, side)) for side in sides])
        offsets = np.where((varying & np.isfinite(numbers).all(axis=1))[:, None], [0, 1], numbers)
        super().__init__(offsets, log)
        self.lower, self.upper = np.where(varying, [[-np.inf], [np.inf]], self.sides.T)
        self._log, self.normalizable = log, self.normalizable and not varying.any()
        self._limits: dict[int, list[UserFunction | float]] = {}
        for axis in np.flatnonzero(varying).tolist():
            probes = probe_points(self)[:axis]
            names = (f"the {end} limit of coordinate {axis}" for end in ("lower", "upper"))
            self._limits[axis] = [
                UserFunction(limit, probes, name=name, args=of_args.for_limit(limit, probes, name))
                if callable(limit)
                else float(limit)
                for limit, name in zip(sides[axis], names, strict=True)
            ]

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


class _Args(NamedTuple):
    """The user's ``args``, and how f takes them, which helps to tell whether a limit does."""

    values: tuple[Any, ...]
    names: list[str]
    after_one_x: bool

    @classmethod
    def of(cls, f: Callable[..., Any], dim: int, values: tuple[Any, ...]) -> "_Args":
        names = _positional_names(f) if values else []
        one_x = bool(names) and len(names) - len(values) < dim and arity(f)[1] < sys.maxsize
        return cls(values, names[1 if one_x else dim :][: len(values)] or [""], one_x)

    def for_limit(self, limit: Callable[..., Any], probes: Array, name: str) -> tuple[Any, ...]:
        """Return the args if the limit names them as f does, or cannot do without them."""
        if not self.values or _positional_names(limit)[1:][-len(self.values) :] == self.names:
            return self.values
        least = arity(limit)[0]
        if least > len(probes) or not _works(limit, probes, ()):
            return self.values if least > len(probes) or _works(limit, probes, self.values) else ()
        could_be_one_x = self.after_one_x and least > 1 and not names_coordinates(limit)
        if could_be_one_x and _works(limit, probes, self.values):
            raise TypeError(
                f"The last parameter of {name} may be a coordinate, or one of args. Name it as f "
                "does if it is one of args, or else name the coordinates x, y or t1, t2."
            )
        return ()


def _positional_names(function: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]


def _works(limit: Callable[..., Any], probes: Array, args: tuple[Any, ...]) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            UserFunction(limit, probes, args=args)
    except Exception:
        return False
    return True


def _constant_or(limit: Any, earlier: int) -> Any:
    """Replace ``lambda x: np.inf``, as SciPy's users write it, by its value."""
    if callable(limit) and ignores_points(limit, earlier) and arity(limit)[0] <= earlier:
        value = limit(*[math.nan] * arity(limit)[0])
        return value if np.ndim(value) == 0 and math.isinf(value) else limit
    return limit
