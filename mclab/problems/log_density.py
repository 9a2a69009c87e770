"""A target that is known only through its log density."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.domain import Distribution
from mclab.problems.integrand import UserFunction


@dataclass(frozen=True)
class LogDensity:
    """A target that is known only through its log density, up to a constant.

    It cannot be drawn from, so it needs ``Importance(proposal, self_normalized=True)`` or
    ``Metropolis(start)``.

    Parameters
    ----------
    logpdf : callable
        The log density plus any constant, −inf outside the support. It takes its coordinates
        as an integrand does.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> target = mc.LogDensity(lambda x: -(x**2) / 2 - 1000)
    >>> method = mc.Importance(stats.norm(0, 2), self_normalized=True)
    >>> est = mc.expectation(lambda x: x**2, target, method=method, rng=1)
    >>> round(est.value, 1), round(est.details["log_normalizer"], 1)
    (1.0, -999.1)
    """

    logpdf: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.logpdf):
            raise TypeError(f"LogDensity needs a function, not {self.logpdf!r}.")


def is_log_density(dist: object) -> bool:
    """Tell whether ``dist`` has a log density and no way to draw from it."""
    return hasattr(dist, "logpdf") and not any(
        hasattr(dist, name) for name in ("rvs", "sample", "resample", "ppf")
    )


class Unnormalized(Distribution):
    """A `LogDensity`, once a method has said what its coordinates are."""

    name = "a log density"
    invertible = False

    def __init__(self, logpdf: UserFunction, kinds: tuple[str, ...]) -> None:
        self._logpdf, self.kinds, self.pointwise = logpdf, kinds, logpdf.pointwise
        self.lower, self.upper = np.full(self.dim, -np.inf), np.full(self.dim, np.inf)

    def log_density(self, points: Array) -> Array:
        """Return the log density, up to its constant."""
        return self._logpdf(points)
