"""A quantile of Markov chains' draws, with an error bar that allows for their autocorrelation.

The share of draws below the quantile is a mean, so the spread between the chains gives its error.
The slope of the quantile function turns that into an error of the quantile.

References
----------
Doss, Flegal, Jones and Neath, "Markov chain Monte Carlo estimation of quantiles" (2014),
doi:10.1214/14-EJS957.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mclab.core.alerts import warn
from mclab.core.arguments import Array, row_norms
from mclab.core.estimate import Estimate, JointError
from mclab.diagnostics.chains import Mixing, doubts_about

#: Fewer chains than this are cut into pieces, so that their spread is a usable error bar.
FEWEST_PIECES = 16
#: The slope of the quantile function is taken over this many standard errors to either side.
SLOPE_ERRORS = 2


def chain_quantile(draws: ArrayLike, q: ArrayLike) -> Estimate:
    """Estimate quantiles from Markov chains, with their Monte Carlo errors.

    Parameters
    ----------
    draws : array_like
        Shaped (chains, steps) or (chains, steps, coordinates), as ``details["draws"]`` of
        `Metropolis` is. Any function of the draws will do too.
    q : float or sequence of floats
        Levels strictly between 0 and 1.

    Returns
    -------
    Estimate
        Its value has the shape of ``q``, followed by the coordinates. It carries a warning if the
        chains disagree, or if few effective draws lie beyond a quantile.

    Examples
    --------
    >>> import mclab as mc
    >>> target, method = mc.LogDensity(lambda x: -x * x / 2), mc.Metropolis(0, keep_all=True)
    >>> draws = mc.expectation(lambda x: x, target, method=method, rng=1).details["draws"]
    >>> mc.chain_quantile(draws[:, :, 0], [0.05, 0.95]).value.round(1)
    array([-1.6,  1.6])
    """
    values, levels = np.asarray(draws, dtype=float), np.asarray(q, dtype=float)
    if values.ndim not in (2, 3) or not values.size or values.shape[1] < 2 * FEWEST_PIECES:
        raise ValueError(
            f"draws must be shaped (chains, steps) or (chains, steps, coordinates), with at least "
            f"{2 * FEWEST_PIECES} steps; not {values.shape}. For one chain, use draws[None]."
        )
    if not np.isfinite(values).all():
        raise ValueError("draws must all be finite.")
    if not (levels.size and ((levels > 0) & (levels < 1)).all()):
        raise ValueError(f"q must lie strictly between 0 and 1, as 0.95 does; not {q!r}.")
    shape, chains = levels.shape + values.shape[2:], np.atleast_3d(values)
    cuts = math.ceil(FEWEST_PIECES / len(chains))
    pieces = chains[:, chains.shape[1] % cuts :].reshape(len(chains) * cuts, -1, chains.shape[2])
    found = [_quantile(each, p) for p in levels.ravel() for each in np.moveaxis(pieces, 2, 0)]
    value, root, effective, beyond = map(np.array, zip(*found, strict=True))
    doubts = doubts_about(Mixing.of(chains), effective.min(), beyond.min())
    for doubt in doubts:
        warn(doubt)
    stderr = row_norms(root)
    return Estimate(
        value.reshape(shape) if shape else value.item(),
        stderr.reshape(shape) if shape else stderr.item(),
        pieces[..., 0].size,
        "chain_quantile",
        doubts,
        freedom=len(pieces) - 1,
        joint=JointError(stderr, root, np.zeros(stderr.size)),
    )


def _quantile(pieces: Array, level: float) -> tuple[float, Array, float, float]:
    """Return the quantile, each piece's part in its error, and two counts of effective draws.

    The first count is of them all, and the second of those beyond the quantile.
    """
    value, count = float(np.quantile(pieces, level)), len(pieces)
    below = (pieces <= value).mean(axis=1)
    errors = (below.mean() - below) / math.sqrt(count * (count - 1))
    variance = max(float(errors @ errors), level * (1 - level) / pieces.size)
    ends = np.clip(level + SLOPE_ERRORS * math.sqrt(variance) * np.array([-1, 1]), 0, 1)
    slope = np.ptp(np.quantile(pieces, ends)) / np.ptp(ends)
    effective = level * (1 - level) / variance
    return value, slope * errors, effective, effective * min(level, 1 - level)
