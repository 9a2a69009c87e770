"""The inverse transform: if U is uniform on (0, 1), then F⁻¹(U) has the CDF F."""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate
from scipy.stats import sampling

from mclab.core.arguments import Array, Seed, as_count, as_generator
from mclab.core.box import Box, read_bounds
from mclab.core.integrand import Integrand

_LEVELS = (np.arange(32) + 0.4371) / 32


class InverseTransform:
    """A distribution given by its inverse CDF, for use as ``dist`` or as a proposal.

    Parameters
    ----------
    ppf : callable
        The inverse CDF: a non-decreasing function on (0, 1).
    pdf : callable, optional
        The density that goes with it, normalised. Only importance weights need it. It is checked
        against the slope of ``ppf``, and taken as zero outside the range of ``ppf``.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> exponential = mc.InverseTransform(lambda u: -np.log(1 - u), lambda x: np.exp(-x))
    >>> exponential.rvs(3, random_state=1).round(2)
    array([0.72, 3.01, 0.16])
    >>> round(mc.expectation(lambda x: x, exponential, rng=1).value, 1)
    1.0
    """

    name = "InverseTransform"

    def __init__(self, ppf: Callable[..., Any], pdf: Callable[..., Any] | None = None) -> None:
        self._ppf = Integrand(ppf, _LEVELS[None, 1::5], name="ppf")
        quantiles = self._ppf(_LEVELS[None])
        if (np.diff(quantiles) < 0).any():
            raise ValueError(
                "ppf must be an inverse CDF, which never decreases. If you have g(u) that "
                "decreases, such as -log(u), use g(1 - u)."
            )
        self._support = (self._end(0.0, -np.inf), self._end(1.0, np.inf))
        self._pdf = None if pdf is None else Integrand(pdf, quantiles[None, 1::5], name="pdf")
        if pdf is not None:
            self._require_agreement(quantiles)

    @classmethod
    def from_pdf(cls, pdf: Callable[..., Any], support: tuple[float, float]) -> "InverseTransform":
        """Invert a density numerically.

        This uses SciPy's ``NumericalInversePolynomial``, whose error in the CDF is about 1e-10.

        Parameters
        ----------
        pdf : callable
            A bounded density, or any multiple of one, that is positive on a single interval.
        support : pair of floats
            The ends of that interval, which may be infinite.

        Examples
        --------
        >>> import mclab as mc
        >>> triangle = mc.InverseTransform.from_pdf(lambda x: x, (0, 1))
        >>> print(triangle.ppf(0.25).round(6), triangle.pdf(0.5).round(6))
        0.5 1.0
        """
        limits = read_bounds(support)
        if limits.shape != (1, 2) or limits[0, 0] >= limits[0, 1]:
            raise ValueError(f"support must be (low, high) with low < high, not {support!r}.")
        inverse = _NumericalInverse(pdf, limits)
        result = cls(inverse.ppf, inverse.pdf)
        result._support = (float(limits[0, 0]), float(limits[0, 1]))
        return result

    def ppf(self, u: ArrayLike) -> Array:
        """Return the inverse CDF at ``u``."""
        levels = np.asarray(u, dtype=float)
        if levels.size and not 0 <= levels.min() <= levels.max() <= 1:
            raise ValueError("The argument of an inverse CDF must lie between 0 and 1.")
        return self._ppf.unchecked(levels.reshape(1, -1)).reshape(levels.shape).copy()[()]

    def pdf(self, x: ArrayLike) -> Array:
        """Return the density at ``x``."""
        if self._pdf is None:
            raise ValueError("This needs a density. Give one: mc.InverseTransform(ppf, pdf).")
        points = np.asarray(x, dtype=float)
        inside = (points >= self._support[0]) & (points <= self._support[1])
        density = np.zeros(points.shape)
        if inside.any():
            density[inside] = self._pdf.unchecked(points[inside].reshape(1, -1))
        return density[()]

    def logpdf(self, x: ArrayLike) -> Array:
        """Return the log density at ``x``."""
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(x))

    def rvs(self, size: int, random_state: Seed = None) -> Array:
        """Return ``size`` independent draws. The arguments are named as in SciPy."""
        return self._ppf(as_generator(random_state).random((1, as_count(size, "size", 0)))).copy()

    def support(self) -> tuple[float, float]:
        """Return the least and the greatest possible values."""
        return self._support

    def _end(self, level: float, unbounded: float) -> float:
        try:
            with np.errstate(all="ignore"):
                end = float(self.ppf(level))
        except (ArithmeticError, ValueError, IndexError):  # as from math.log(0)
            return unbounded
        return unbounded if np.isnan(end) else end

    def _require_agreement(self, quantiles: Array) -> None:
        """Check that pdf × slope of ppf is 1. A mismatch would bias every weight in silence."""
        step = 1e-4
        slopes = (self.ppf(_LEVELS + step) - self.ppf(_LEVELS - step)) / (2 * step)
        products = self.pdf(quantiles) * slopes
        if np.mean(np.abs(products - 1) < 2e-3) < 0.75:  # kinks and gaps may spoil a few
            worst = np.argsort(np.abs(products - 1))[-8]
            raise ValueError(
                f"pdf is not the density of ppf: at x = {quantiles[worst]:.4g} it is "
                f"{products[worst]:.4g} times what the slope of ppf implies. It must be "
                "normalised; InverseTransform.from_pdf accepts one that is not."
            )


class _NumericalInverse:
    """SciPy's numerical inversion of a density, and that density normalised."""

    def __init__(self, pdf: Callable[..., Any], limits: Array) -> None:
        box = Box(limits)
        self._ends = tuple(limits[0].tolist())
        grid = box.from_unit((np.arange(4096.0)[None] + 0.5) / 4096)
        self._density = Integrand(pdf, grid[:, 300::577], name="pdf")
        with np.errstate(all="ignore"):
            heights = self._density(grid)
        if heights.min() < 0 or heights.max() == 0:
            seen = "negative" if heights.min() < 0 else "zero"
            raise ValueError(
                f"pdf must be positive on its support, but it is {seen} at x = "
                f"{grid[0, heights.argmin()]:.6g}. Give the interval on which it lives."
            )
        self._peak, self._centre = float(heights.max()), float(grid[0, heights.argmax()])
        self._inverse = self._invert()
        # Integrate between quantiles, so that quadrature cannot step over the mass.
        tails = np.array([0, 1e-8, 1e-6, 1e-4, 1e-2, 0.1, 0.3])
        knots = self._inverse.ppf(np.concatenate([tails, 1 - tails[::-1]]))
        knots[[0, -1]] = self._inverse.ppf([1e-10, 1 - 1e-10])
        self._total = self._peak * sum(
            integrate.quad(self._scaled, a, b, epsabs=0, epsrel=1e-10, full_output=True)[0]
            for a, b in pairwise(knots)
        )
        jacobian = box.jacobian(grid)
        mass = heights * (box.scale if jacobian is None else jacobian) / grid.size
        left_out = (grid[0] < knots[0]) | (grid[0] > knots[-1])
        if mass[left_out].sum() > 1e-6 * self._total:
            raise ValueError(
                f"pdf has mass near x = {grid[0, left_out][mass[left_out].argmax()]:.4g} that is "
                "cut off from its highest peak, and numerical inversion cannot cross the gap. "
                "Treat each piece separately."
            )

    def _scaled(self, x: float) -> float:
        with np.errstate(all="ignore"):
            height = float(self._density.unchecked(np.array([[x]]))[0]) / self._peak
        return 0.0 if np.isnan(height) else height  # as from 0 × inf far out in a tail

    def _invert(self) -> Any:
        density = type("Density", (), {"pdf": staticmethod(self._scaled)})
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return sampling.NumericalInversePolynomial(
                    density, center=self._centre, domain=self._ends
                )
        except sampling.UNURANError as error:
            raise ValueError(
                "pdf could not be inverted numerically. It must be bounded, have a finite "
                f"integral and be positive on one interval. SciPy says: {error}"
            ) from None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_inverse": None}  # SciPy's table is rebuilt where it is needed

    def ppf(self, u: Array) -> Any:
        self._inverse = self._inverse or self._invert()
        return self._inverse.ppf(u)

    def pdf(self, x: Array) -> Any:
        return self._density.unchecked(np.reshape(x, (1, -1))).reshape(np.shape(x)) / self._total
