"""What a problem integrates against, or a proposal draws from: one interface for all of them."""

from abc import ABC, abstractmethod

import numpy as np

from mclab.core.arguments import Array

CONTINUOUS, DISCRETE = "continuous", "discrete"


class Measure(ABC):
    """A distribution, or the volume of a box. Points are always shaped (dim, count)."""

    name: str
    #: For each coordinate: CONTINUOUS, DISCRETE, or the name of a surface that it is tied to.
    kinds: tuple[str, ...]
    #: The corners of a box that holds the support.
    lower: Array
    upper: Array
    #: Whether `from_unit` works.
    invertible = True
    #: The integral of f is scale × E[f(X) × jacobian(X)], for X drawn by `sample`.
    scale = 1.0

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return len(self.kinds)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw independent points."""
        return self.from_unit(rng.random((self.dim, count)))

    def from_unit(self, unit: Array) -> Array:
        """Map points of the unit cube through the inverse CDF. May overwrite ``unit``."""
        raise NotImplementedError

    def jacobian(self, points: Array) -> Array | None:
        """Return the factor that a change of variables brings, if one was made."""
        return None

    @abstractmethod
    def log_density(self, points: Array) -> Array:
        """Return the log density at each point: −inf outside the support."""

    def require_inverse(self, method: str) -> None:
        """Refuse a method that places its points in the unit cube, if they cannot be mapped."""
        if not self.invertible:
            raise ValueError(
                f"{method} places its points in the unit cube and maps them through an inverse "
                f"CDF, which {self.name} does not have. Use mc.Plain(), or write the problem in "
                "terms of a list of independent one-dimensional distributions."
            )
