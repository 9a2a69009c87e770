"""Numerical inversion of a density, by SciPy, with checks that it found all of the mass."""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import integrate
from scipy.stats import sampling

from mclab.core.arguments import Array
from mclab.problems.box import Box
from mclab.problems.integrand import UserFunction

#: SciPy's error in the CDF is up to 1e-10, on either side and in the tails that it cuts off.
RESOLUTION = 3e-10
#: Where a density falls to zero at an end, this share of the way to its peak holds next to no mass.
SLIVER = 1e-7


class NumericalInverse:
    """SciPy's numerical inversion of a density, and that density normalised."""

    def __init__(self, pdf: Callable[..., Any], limits: Array) -> None:
        box = Box(limits)
        self._ends = tuple(limits[0].tolist())
        grid = box.map((np.arange(4096.0)[None] + 0.5) / 4096)[0]
        self._density = UserFunction(pdf, grid[:, 300::577], name="pdf")
        with np.errstate(all="ignore"):
            heights = self._density(grid)
        self.doubts = self._density.doubts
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
        for end, last in zip(self._ends, knots[[0, -1]], strict=True):
            beyond = self._peak * self._scaled(last) * abs(last - self._centre)
            if np.isinf(end) and beyond > 1e-6 * self._total:
                raise ValueError(f"pdf falls too slowly towards {end} to have a finite integral.")
        mass = heights * box.scale * np.exp(box.log_stretch(grid)) / grid.size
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
        low, high = self._ends
        for end in (
            low,
            high,
        ):  # such as π for sin, where SciPy would refine for ever in the rounding
            inside = end + SLIVER * (self._centre - end)
            if end and np.isfinite(end) and self._scaled(inside) < SLIVER**0.5:
                low, high = (inside, high) if end == low else (low, inside)
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return sampling.NumericalInversePolynomial(
                    density, center=self._centre, domain=(low, high)
                )
        except sampling.UNURANError as error:
            raise ValueError(
                "pdf could not be inverted numerically. It must be bounded, have a finite "
                f"integral and be positive on one interval. SciPy says: {error}"
            ) from None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_inverse": None}  # SciPy's table is rebuilt where it is needed

    def ppf(self, u: Array) -> Any:
        """Return the inverse CDF."""
        self._inverse = self._inverse or self._invert()
        return self._inverse.ppf(u)

    def pdf(self, x: Array) -> Any:
        """Return the normalised density."""
        return self._density.unchecked(np.reshape(x, (1, -1))).reshape(np.shape(x)) / self._total
