"""The inverse transform: if U is uniform on (0, 1), then F⁻¹(U) has the CDF F."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclab.core.alerts import warn
from mclab.core.arguments import Array, Seed, as_count, as_generator
from mclab.problems.box import read_bounds
from mclab.problems.integrand import UserFunction
from mclab.sampling.numerical_inverse import RESOLUTION, NumericalInverse

_LEVELS = (np.arange(32) + 0.4371) / 32
#: The ppf is tried at this many times as many levels, so that the block is long enough to be
#: checked.
_FINER_BY = 8
_FINER_LEVELS = (_LEVELS[:, None] + np.arange(_FINER_BY) / (64 * _FINER_BY)).ravel()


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

    name, resolution = "InverseTransform", 0.0

    def __init__(self, ppf: Callable[..., Any], pdf: Callable[..., Any] | None = None) -> None:
        self._ppf = UserFunction(ppf, _LEVELS[None, 1::5], name="ppf")
        quantiles = self._ppf(_FINER_LEVELS[None])[::_FINER_BY]
        if (np.diff(quantiles) < 0).any():
            raise ValueError(
                "ppf must be an inverse CDF, which never decreases. If you have g(u) that "
                "decreases, such as -log(u), use g(1 - u)."
            )
        self._support = (self._end(0.0, -np.inf), self._end(1.0, np.inf))
        self._pdf = None if pdf is None else UserFunction(pdf, quantiles[None, 1::5], name="pdf")
        if pdf is not None:
            self._require_agreement(quantiles)
        self.doubts = self._ppf.doubts + (self._pdf.doubts if self._pdf else ())
        for doubt in self.doubts:
            warn(doubt)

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
        inverse = NumericalInverse(pdf, limits)
        result = cls(inverse.ppf, inverse.pdf)
        result._support = (float(limits[0, 0]), float(limits[0, 1]))
        result.doubts, result.resolution = inverse.doubts, RESOLUTION
        for doubt in result.doubts:
            warn(doubt)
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
