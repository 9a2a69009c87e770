"""A target that is known only through its log density."""

import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.box import Bounds, read_bounds
from mclab.problems.domain import Distribution
from mclab.problems.integrand import UserFunction


@dataclass(frozen=True)
class LogDensity:
    """A target that is known only through its log density, up to a constant.

    It cannot be drawn from, so it needs `Auto`, `Adaptive`, ``Metropolis(start)`` or
    ``Importance(proposal, self_normalized=True)``. All but `Metropolis` also estimate the log of
    its integral, the evidence, as ``details["log_normalizer"]``.

    Parameters
    ----------
    logpdf : callable
        The log density plus any constant. It takes its coordinates as an integrand does. Both −inf
        and NaN mean that the point is outside the support. If it returns a tuple, the first item
        is used.
    args : tuple, optional
        Passed to ``logpdf`` after the coordinates, such as the data.
    bounds : sequence of pairs, optional
        ``(low, high)`` for each coordinate, with ``np.inf`` for no limit. The density is zero
        outside them, and ``logpdf`` is called only strictly inside.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> def log_posterior(p, heads, tails):
    ...     return heads * np.log(p) + tails * np.log(1 - p)
    >>> posterior = mc.LogDensity(log_posterior, args=(3, 5), bounds=(0, 1))
    >>> est = mc.expectation(lambda p: p, posterior, method=mc.Auto(), rng=1)
    >>> round(est.value, 3), round(est.details["log_normalizer"], 2)
    (0.4, -6.22)
    """

    logpdf: Callable[..., Any]
    _: KW_ONLY
    args: tuple[Any, ...] = ()
    bounds: Bounds | None = None

    def __post_init__(self) -> None:
        if not callable(self.logpdf):
            raise TypeError(f"LogDensity needs a function, not {self.logpdf!r}.")
        if not isinstance(self.args, tuple):  # as in SciPy
            object.__setattr__(self, "args", (self.args,))
        if (limits := self.limits) is not None and not (limits[:, 0] < limits[:, 1]).all():
            raise ValueError(f"Each lower bound must be below its upper bound: {self.bounds!r}.")

    @property
    def limits(self) -> Array | None:
        """The bounds, with a row for each coordinate."""
        return None if self.bounds is None else read_bounds(self.bounds)


def as_log_density(dist: Any) -> LogDensity:
    """Return ``dist``, or wrap another object that has only a ``logpdf``."""
    return dist if isinstance(dist, LogDensity) else LogDensity(dist.logpdf)


def is_log_density(dist: object) -> bool:
    """Tell whether ``dist`` has a log density and no way to draw from it."""
    return hasattr(dist, "logpdf") and not any(
        hasattr(dist, name) for name in ("rvs", "sample", "resample", "ppf")
    )


class Unnormalized(Distribution):
    """A `LogDensity`, once a method has said what its coordinates are."""

    name = "a log density"
    invertible = False

    def __init__(self, density: LogDensity, kinds: tuple[str, ...]) -> None:
        self._density, self.kinds, limits = density, kinds, density.limits
        if limits is not None and len(limits) != self.dim:
            raise ValueError(
                f"The LogDensity has bounds for {len(limits)} coordinate(s), but the start or the "
                f"proposal has {self.dim}."
            )
        self.lower, self.upper = (
            np.tile([-np.inf, np.inf], (self.dim, 1)) if limits is None else limits
        ).T

    def read(self, adapt: Callable[..., UserFunction]) -> None:
        """Learn how the user's function wants to be called."""
        logpdf, role = self._density.logpdf, {"args": self._density.args, "logarithm": True}
        role |= {"nan_is_zero": True}
        try:
            self._logpdf = adapt(logpdf, "logpdf", **role)
        except (TypeError, ValueError) as error:
            try:
                self._logpdf = adapt(FirstItem(logpdf), "logpdf[0]", **role)
            except (TypeError, ValueError):
                error.add_note("Data and limits go in mc.LogDensity(logpdf, args=..., bounds=...).")
                raise error from error.__cause__
        self.pointwise = self._logpdf.pointwise

    def folded_inside(self, points: Array) -> Array:
        """Return the points, with any coordinate that is out of bounds reflected to within them."""
        low, high = self.lower[:, None], self.upper[:, None]
        points = np.where(points < low, low + (low - points) % (high - low), points)
        points = np.where(points > high, high - (points - high) % (high - low), points)
        return points.clip(np.nextafter(low, high), np.nextafter(high, low))

    def log_density(self, points: Array) -> Array:
        """Return the log density, up to its constant."""
        if self._density.bounds is None:
            return self._logpdf(points)
        inside = ((self.lower[:, None] < points) & (points < self.upper[:, None])).all(axis=0)
        return self._logpdf.finite_rows(points, np.where(inside, 0.0, -np.inf))[0]  # type: ignore[no-any-return]


@dataclass(frozen=True)
class FirstItem:
    """A log density that returns ``(log_p, extra)``, as for emcee, without the rest."""

    function: Callable[..., Any]

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self.function)

    def __call__(self, *arguments: Any) -> Any:
        """Call the function, and keep only the first item of a tuple."""
        result = self.function(*arguments)
        return result[0] if isinstance(result, tuple) else result
