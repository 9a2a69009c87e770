"""Read the limits of a region as the user wrote them, and tell which of them take ``args``."""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.functions.signatures import (
    arity,
    ignores_points,
    names_coordinates,
    parameter_names,
)
from mclab.problems.integrand import UserFunction

_PAIR = (list, tuple, np.ndarray)


class WrittenLimits:
    """A (from, to) pair for each coordinate, in ``sides``. Each is a number or a function."""

    def __init__(self, bounds: Sequence[Any], f: Callable[..., Any], args: tuple[Any, ...]) -> None:
        pairs = bounds if any(isinstance(side, _PAIR) for side in bounds) else [bounds]
        names, self._args = parameter_names(f) if args else [], args
        #: Whether f takes the whole point as one x, and what it calls the args.
        self._one_x = 0 < len(names) < len(pairs) + len(args) and arity(f)[1] < sys.maxsize
        self._arg_names = names[1 if self._one_x else len(pairs) :][: len(args)] or None
        self.sides = [
            [self._simplified(limit, axis) for limit in side] if isinstance(side, _PAIR) else []
            for axis, side in enumerate(pairs)
        ]
        if any(len(side) != 2 for side in self.sides) or any(map(callable, self.sides[0])):
            raise ValueError(
                "Give one (from, to) pair for each coordinate, as in [(0, 1), (0, lambda x: x)]. "
                "Each limit is a number, or a function only of earlier coordinates and args."
            )

    def _simplified(self, limit: Any, axis: int) -> Any:
        """Replace a function of args alone, or SciPy's ``lambda x: np.inf``, by its value."""
        if not callable(limit):
            return limit
        if self._args and (axis == 0 or parameter_names(limit) == self._arg_names):
            return limit(*self._args)
        most = axis + len(self._args)
        if axis and ignores_points(limit, most) and arity(limit)[0] <= most:
            value = limit(*[math.nan] * arity(limit)[0])
            return value if np.ndim(value) == 0 and math.isinf(value) else limit
        return limit

    def adapted(self, axis: int, probes: Array) -> list[UserFunction | float]:
        """Return the two limits of an axis, given a few points of the earlier coordinates."""
        names = (f"the {end} limit of coordinate {axis}" for end in ("lower", "upper"))
        return [
            UserFunction(limit, probes, name=name, args=self._args_for(limit, probes, name))
            if callable(limit)
            else float(limit)
            for limit, name in zip(self.sides[axis], names, strict=True)
        ]

    def _args_for(self, limit: Callable[..., Any], probes: Array, name: str) -> tuple[Any, ...]:
        """Return the args if the limit names them as f does, or cannot do without them."""
        args, required = self._args, arity(limit)[0]
        if not args or required > len(probes):
            return args
        if parameter_names(limit)[1:][-len(args) :] == self._arg_names:
            return args
        if not _works(limit, probes, ()):
            return args if _works(limit, probes, args) else ()
        could_be_one_x = self._one_x and required > 1 and not names_coordinates(limit)
        if could_be_one_x and _works(limit, probes, args):
            raise TypeError(
                f"The last parameter of {name} may be a coordinate, or one of args. Name it as f "
                "does if it is one of args, or else name the coordinates x, y or t1, t2."
            )
        return ()


def _works(limit: Callable[..., Any], probes: Array, args: tuple[Any, ...]) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            UserFunction(limit, probes, args=args)
    except Exception:
        return False
    return True
