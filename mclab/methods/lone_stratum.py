"""A floor under the error bar of a replicated design, for when one stratum holds all the error.

Evenly spread points integrate the smooth part of a function almost exactly. What is left can sit
in a single stratum: the one with a jump in it, or the last one, which holds a whole tail. That
stratum gets just one draw in each replicate, and 16 skewed draws often agree by luck. Its
neighbours show how much it could vary. The constants were set by the calibration study.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mclab.core.arguments import Array
from mclab.core.diagnostics import tail_index
from mclab.core.extremes import Extremes

#: Enough extremes to look well past the end strata, with up to 31 replicates.
EXTREMES_NEEDED = 18 * 31


class Totals(NamedTuple):
    """What a replicated design keeps about its blocks."""

    #: The sum of each series in each replicate, shaped (k, replicates).
    sums: Array
    #: The size of the jumps seen in a one-dimensional term.
    jump: float = 0.0
    #: For such a term: the number of strata, and its values beside each of the two end ones.
    ends: tuple[int, list[Array]] | None = None

    def joined(self, later: "Totals") -> "Totals":
        """Add the totals of later blocks. A finer round's ends replace a coarser one's."""
        ends = later.ends
        if self.ends and ends and self.ends[0] == ends[0]:
            pairs = zip(self.ends[1], ends[1], strict=True)
            ends = ends[0], [np.concatenate([a, b]) if b.size else a for a, b in pairs]
        return Totals(self.sums + later.sums, max(self.jump, later.jump), ends)


def least_error(totals: Totals, extremes: Extremes, evaluations: int) -> float:
    """Return the least standard error to allow for the mean of all the terms."""
    replicates = totals.sums.shape[1]
    # Up to about 3 replicates' worth of a jump can go unseen; 1.4 times t's 2.13 covers that.
    floors = [1.4 * totals.jump]
    strata = 1.0 if totals.ends else 2.5  # about how many strata share a tail's error
    swings = (
        [float(np.ptp(values)) for values in totals.ends[1] if values.size] if totals.ends else []
    )
    if any(swings):
        floors.append(0.95 * max(swings))
        strata = sum((swing / max(swings)) ** 2 for swing in swings)
    for tail in (extremes.largest(), -extremes.smallest()):
        # In several dimensions the outermost values lie in many strata. Only a power law counts.
        if evaluations >= 64 * replicates and (totals.ends or tail_index(tail[:250]) > 0.2):
            floors.append(math.sqrt(strata * replicates) * _tail_scale(tail, 2 * replicates))
    return max(floors) / evaluations


def jump_size(positions: Array, values: Array) -> float:
    """Measure the steps between neighbours that the slopes on either side do not explain.

    The largest two count, since an interval has two ends. More are enough to average out.
    """
    if positions.size < 64:
        return 0.0
    order = positions.argsort()
    gaps, steps = np.diff(positions[order]), np.abs(np.diff(values[order]))
    slopes = steps / np.maximum(gaps, 1e-16)
    unexplained = steps[1:-1] - 4 * np.maximum(slopes[:-2], slopes[2:]) * gaps[1:-1]
    jump = math.hypot(*np.maximum(np.sort(unexplained)[-2:], 0.0))
    return jump if jump > 1e-3 * steps.mean() else 0.0


def beside_ends(positions: Array, strata: int) -> list[NDArray[np.intp]]:
    """Find the points in the seven strata next to each end stratum."""
    if strata < 256:
        return []
    near = (positions < 8 / strata).nonzero()[0], (positions > 1 - 8 / strata).nonzero()[0]
    return [
        i[np.abs(positions[i] - end) > 1 / strata] if i.size else i for end, i in enumerate(near)
    ]


def _tail_scale(tail: Array, rank: int) -> float:
    """Return the spread within the end stratum, judged from the values beyond ``rank``."""
    if tail.size < 9 * rank:
        return 0.0
    first, second, third = tail[[rank - 1, 3 * rank - 1, 9 * rank - 1]].tolist()
    if first == second or second == third:  # steps, not a tail
        return 0.0
    # Pickands' tail index: the two gaps are in the ratio 3^index. A smooth end has index −1.
    index = math.log((first - second) / (second - third), 3)
    if index < -0.55:
        return 0.0
    scale = 0.67 * (first - second) / (1 - min(max(index, 0.0), 0.6)) ** 2.3
    # The outermost values must bear that out, or a cluster further in could pass for a tail.
    return float(min(scale, 1.5 * (tail[rank // 4 - 1] - first)))
