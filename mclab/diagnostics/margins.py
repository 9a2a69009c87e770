"""How near the faces of the unit cube f may be evaluated, and what stopping there leaves out.

Korobov's maps crowd points within rounding of the faces. There x/(exp(x) − 1) is 0/0, and a point
may round onto a singular end. So points stop at a margin, and the error bar allows for the rest.
Where f grows as a power towards a face, the points at the margin also make up for that rest.
"""

import math
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array
from mclab.diagnostics.jumps import OnCube
from mclab.problems.functions.audit import Misread

#: The margins to try, the widest first. The first leaves out a share of about 1e-18 of a smooth f,
#: and the last is a few roundings from 1.
WIDTHS = (2.0**-30, 2.0**-40, 2.0**-50)
#: f is probed at these multiples of the margin, which shows its power law, at both ends.
DEPTHS = np.array([1.0, 16.0, 256.0])
MOST_PROBES_AN_AXIS = 2 * DEPTHS.size * len(WIDTHS)
#: A margin is narrow enough if it leaves out no more than this share: half a rounding.
HALF_A_ROUNDING = 1e-16
#: From a power of 1 the integral diverges, and the margin would hide that.
NEARLY_DIVERGENT = 0.95
#: f counts as unbounded if it still changes by this share of its size so near a face.
STILL_CHANGING = 1e-3
#: A logarithm, or a polynomial of a normal variable, shows a power below this.
SLOW = 0.1
#: A power law must also reach this many times the usual size of f, which an oscillation does not.
FAR_ABOVE_USUAL = 5


class Margin(NamedTuple):
    """A width, and for each row how far the mean of the terms may be off because of it."""

    width: float
    left_out: Array
    #: Whether f grows without bound towards a face; and whether as a power, not as a logarithm.
    unbounded: bool
    power_law: bool
    #: For each row, axis and end, the mean of f within the margin as a multiple of f at the margin.
    boost: Array


def find_margin(terms: OnCube, dim: int, size: Array, rng: np.random.Generator) -> Margin | None:
    """Return the widest margin that costs nothing, or the narrowest at which f still works."""
    point, axes, margin = rng.uniform(0.2, 0.8, dim), np.arange(dim), None
    for width in WIDTHS:
        probes = np.tile(point[:, None, None], (1, dim, 2 * DEPTHS.size))
        probes[axes, axes] = np.append(width * DEPTHS, 1 - width * DEPTHS)
        try:
            values = terms(probes.reshape(dim, -1)).reshape(-1, 2 * dim, DEPTHS.size)
        except Misread:
            raise
        except Exception:  # f need not work so near a face
            break
        near, far = np.moveaxis(np.abs(np.diff(values)), -1, 0)
        changing = near > STILL_CHANGING * size[:, None]
        power = np.nan_to_num(np.log(near / far) / math.log(DEPTHS[1])).clip(0.01, None)
        if not np.isfinite(values).all() or (changing & (power > NEARLY_DIVERGENT)).any():
            return None
        # For u^−a, the integral up to the margin exceeds margin × f(margin) by a/(1 − a) of that.
        power = np.minimum(power, NEARLY_DIVERGENT)
        left_out = width * (near / (1 - DEPTHS[1] ** -power) * power / (1 - power)).sum(axis=1)
        huge = np.abs(values[..., 0]) > FAR_ABOVE_USUAL * size[:, None]
        steep = huge & changing & (power > SLOW)
        boost = np.where(steep, 1 / (1 - power), 1.0).reshape(-1, dim, 2)
        margin = Margin(width, left_out, bool(changing.any()), bool(steep.any()), boost)
        if (left_out <= HALF_A_ROUNDING * size).all():
            break
    return margin
