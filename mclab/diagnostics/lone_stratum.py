"""A floor under the error bar of evenly spread points, for when one stratum holds all the error.

Such points integrate the smooth part of a function almost exactly. What is left can sit in a
single stratum: the one with a jump or a singularity in it, or the last one, which holds a whole
tail. That stratum gets one draw in each replicate, and 16 skewed draws often agree by luck. So
such strata are surveyed directly. The floors follow from the binomial distribution, not tuning.
"""

import math

import numpy as np

from mclab.core.arguments import Array, row_norms
from mclab.diagnostics.jumps import Axes, Line, OnCube, Recorder
from mclab.problems.functions.values import NotFiniteError

#: Whether a replicate's draw falls past a jump of height h is a coin toss. With a standard error of
#: at least this times h/N, 16 tosses cover 92 % or more whatever the coin's bias.
JUMP_FLOOR = 1.7
#: An event that is due λ times in a run is missed in e^−λ of runs: 3 % for λ = 3.6. That costs
#: √λ standard deviations, which a t interval spans if the standard error is 0.9 of one.
END_FLOOR = 0.9
#: The end strata of this many axes are probed in full, at 20 evaluations an axis.
PROBED_AXES = 4
#: While one axis is probed, the other coordinates stay this far from their own ends.
INSIDE = 0.1
#: In many dimensions, a first look at each axis takes 4 evaluations. These looks together take at
#: most 1/FIRST_LOOK_PART of the evaluations for probing.
FIRST_LOOK_PART = 2
# Cells of an end stratum, as distances from the end in stratum widths. They halve towards it.
_EDGES = np.array([1, 0.75, *(0.5 ** np.arange(1, 9)), 0])
_SHARES, _MIDDLES = -np.diff(_EDGES), (_EDGES[:-1] + _EDGES[1:]) / 2


def least_error(
    terms: OnCube,
    dim: int,
    strata: int,
    replicates: int,
    evaluations: int,
    block: int,
    rng: np.random.Generator,
    recorder: Recorder,
) -> tuple[Array, Array]:
    """Spend ``evaluations`` on a survey. Return each row's least standard error, and its jump."""
    point, axes = INSIDE + (1 - 2 * INSIDE) * rng.random(dim), np.arange(dim)
    if dim > PROBED_AXES:  # a look at each end of each axis shows which to probe in full
        axes = axes[: evaluations // (4 * FIRST_LOOK_PART)]
        changes = _at_ends(terms, point, axes, _MIDDLES[[0, -1]] / strata, block)
        sizes = np.abs(changes).sum(axis=(2, 3))
        evaluations -= 4 * axes.size
        shares = np.nan_to_num(sizes / sizes.max(axis=1, keepdims=True)).max(axis=0)
        axes = np.argsort(-shares, kind="stable")[:PROBED_AXES]
    line = Line(terms, dim, evaluations, block, rng, recorder=recorder)
    jump = line.with_hidden_jumps(line.largest_jump())
    ends = np.hypot(end_spread(terms, point, axes, strata, block), line.spike())
    floor: Array = np.maximum(JUMP_FLOOR * jump, END_FLOOR * math.sqrt(replicates) * ends)
    return floor / (strata * replicates), jump


def end_spread(terms: OnCube, point: Array, axes: Axes, strata: int, block: int) -> Array:
    """Return the standard deviation of one draw from each end stratum of the axes."""
    changes = _at_ends(terms, point, axes, _MIDDLES / strata, block)
    deviations = (changes - np.vecdot(changes, _SHARES)[..., None]) * np.sqrt(_SHARES)
    return row_norms(deviations.reshape(len(changes), -1))


def _at_ends(terms: OnCube, point: Array, axes: Axes, depths: Array, block: int) -> Array:
    """Move ``point`` towards both ends of each axis. Return how the terms change.

    The result is shaped (rows, axes, 2, depths). It is zero where f cannot be evaluated so far out.
    """
    places, parts = np.concatenate([depths, 1 - depths]), []
    for first in range(0, axes.size, step := max(block // places.size, 1)):
        some = axes[first : first + step]
        probes = point.repeat(some.size * places.size).reshape(-1, some.size, places.size)
        probes[some, np.arange(some.size)] = places
        try:
            parts.append(terms(probes.reshape(point.size, -1)).copy())
        except (NotFiniteError, ArithmeticError):
            parts.append(np.repeat(terms(point[:, None].copy()), probes[0].size, axis=1))
    values = np.concatenate(parts, axis=1).reshape(-1, axes.size, 2, depths.size)
    changes = values - values[..., :1]
    return np.where(np.isfinite(changes), changes, 0.0)
