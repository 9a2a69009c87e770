"""The random numbers that R gives after ``set.seed``, so that its results can be reproduced."""

import numpy as np
from scipy import special

from mclab.core.arguments import Array, as_count, as_number


class RStream:
    """R's default generator, the Mersenne Twister with normals by inversion.

    Use it to reproduce results that were computed in R. For new work, use
    ``numpy.random.default_rng``: these uniforms have only 32 bits.

    Parameters
    ----------
    seed : int
        The argument of R's ``set.seed``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.RStream(17).uniform(0, 1, 3).round(6)
    array([0.155051, 0.968379, 0.468263])
    >>> mc.RStream(17).normal(0, 1, 2).round(6)
    array([-1.015009, -0.079637])
    """

    def __init__(self, seed: int) -> None:
        state = as_count(seed, "seed", minimum=1 - 2**31)
        if state >= 2**31:
            raise ValueError(f"R's seeds are less than 2**31 = {2**31}, and {seed} is not.")
        # R fills the state from a linear congruential generator, after 51 warm-up steps.
        words = [state := (69069 * state + 1) % 2**32 for _ in range(51 + 624)][51:]
        self._twister = np.random.MT19937(0)
        self._twister.state = {
            "bit_generator": "MT19937",
            "state": {"key": np.array(words, dtype=np.uint32), "pos": 624},
        }

    def uniform(self, low: float = 0.0, high: float = 1.0, size: int = 1) -> Array:
        """Return R's ``runif(size, low, high)``. An interval of zero width draws nothing."""
        low, high, size = as_number(low, "low"), as_number(high, "high"), as_count(size, "size", 0)
        if high < low:
            raise ValueError(f"low must not exceed high, but low = {low:g} and high = {high:g}.")
        if high == low:
            return np.full(size, low)
        unit: Array = np.maximum(self._twister.random_raw(size) * 2.0**-32, 0.5 / (2**32 - 1))
        return low + (high - low) * unit

    def normal(self, loc: float = 0.0, scale: float = 1.0, size: int = 1) -> Array:
        """Return R's ``rnorm(size, loc, scale)``. Each normal takes two uniforms."""
        loc, scale, size = (
            as_number(loc, "loc"),
            as_number(scale, "scale"),
            as_count(size, "size", 0),
        )
        if scale < 0:
            raise ValueError(f"scale must not be negative, but it is {scale:g}.")
        if scale == 0:
            return np.full(size, loc)
        coarse, fine = self.uniform(size=2 * size).reshape(size, 2).T
        standard: Array = special.ndtri((np.floor(2**27 * coarse) + fine) / 2**27)
        return loc + scale * standard

    def skip(self, count: int) -> "RStream":
        """Discard ``count`` uniforms, and return the stream."""
        self._twister.random_raw(as_count(count, "count", 0), output=False)
        return self
