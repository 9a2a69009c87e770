"""Choose the change of variable for one axis, from the profiles of f along it."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mclab.core.arguments import Array
from mclab.problems.infinite.line_maps import HalfLine, LineMap, Powers, Tangents
from mclab.problems.infinite.profile import MOST_PEAKS, Profile

#: Each peak on a line gets its own piece of the map if a single piece would have a `cost` above
#: HIGH_COST, or a cost above OUT_OF_REACH for any one peak taken alone.
HIGH_COST, OUT_OF_REACH = 10, 100
#: Two peaks are apart if the mass per decade between them falls below this share of the lesser.
VALLEY = 1e-2
#: A peak with less of the mass than this is left to the tails of the others' pieces.
FAINT = 1e-12
#: Terms smaller than this share of the mean are a ripple in a tail, and not a peak.
MERE_RIPPLE = 1e-3
#: With a mean square term above this, the variance is in effect infinite.
HOPELESS = 1e4
#: The powers to try where the mass is spread over many decades. The last suits x^−0.9.
POWERS = (2, 4, 8, 12)
#: The scan is too rough to prefer its map for less than this gain in the mean square term.
CLEARLY_BETTER = 1.3


def cost(profile: Profile, line_map: LineMap) -> float:
    """Return the mean square of the terms under a map, relative to their squared mean."""
    squares = profile.shares**2 / profile.widths * line_map.slope(profile.x)
    return float(squares[profile.shares > 0].sum())


def worst_cost(profile: Profile, cuts: list[int], line_map: LineMap, least: float = 0) -> float:
    """Return the cost of the hardest peak taken alone, of those whose share exceeds ``least``."""
    parts = [
        (profile.shares[a:b].sum(), cost(profile.part(a, b), line_map)) for a, b in pairwise(cuts)
    ]
    return max((c for share, c in parts if share > max(least, MERE_RIPPLE / c)), default=1.0)


def fit(profiles: list[Profile], low: float, high: float, unit: LineMap) -> LineMap:
    """Choose the ``unit`` map, another of one piece, or one with a piece for each peak."""
    profile = Profile.together(profiles)
    centre, width = profile.centre_and_width()
    maps: list[LineMap] = [Tangents([low, high], [centre], [width])]
    ends = [end for end in (low, high) if math.isfinite(end) and math.isinf(high - low)]
    maps += [HalfLine(end, centre - end) for end in ends]
    best = min(maps, key=lambda each: cost(profile, each))
    best = best if CLEARLY_BETTER * cost(profile, best) < cost(profile, unit) else unit
    if 0 in ends and cost(profile, best) > HIGH_COST:
        best = min(best, *(Powers(centre, p) for p in POWERS), key=lambda m: cost(profile, m))
    if len(cuts := valleys(profile)) == 2:
        if ends and cost(profile, best) > HOPELESS:  # a map that leans towards a pole would hide it
            return HalfLine(ends[0], profile.x[profile.heights.argmax()] - ends[0])
        return best
    worst = worst_cost(profile, cuts, best)
    if len(profiles) == 1 and cost(profile, best) < HIGH_COST and worst < OUT_OF_REACH:
        return best
    parts = [profile.part(a, b).centre_and_width() for a, b in pairwise(cuts)]
    centres, widths = (list(column) for column in zip(*parts, strict=True))
    pieces = Tangents([low, *profile.x[cuts[1:-1]], high], centres, widths)
    return pieces if CLEARLY_BETTER * worst_cost(profile, cuts, pieces) < worst else best


def valleys(profile: Profile) -> list[int]:
    """Return the indices that cut a profile into its separate peaks, with those of its two ends."""
    logs, top = (
        np.log(profile.shares / profile.widths),
        profile.x[np.argmax(profile.shares / profile.widths)],
    )
    low = (dips := in_valley(logs)).copy()
    # A peak upon a wider one leaves a valley only in the mass per decade, to either side of it.
    about_top = logs + np.log(np.abs(profile.x - top))
    for heights, middle in ((profile.heights, 0.0), (about_top, top)):
        low |= np.concatenate(
            [in_valley(side) for side in np.split(heights, [profile.x.searchsorted(middle)])]
        )
    cuts = [0, len(profile.x)]
    while low.any() and len(cuts) <= MOST_PEAKS:
        parted = np.zeros(len(low))  # the lesser of the masses that a cut there would part
        for a, b in pairwise(cuts):
            shares = profile.shares[a:b]
            parted[a:b] = np.minimum(shares.cumsum() - shares, shares[::-1].cumsum()[::-1])
        if not (most := parted[low].max()) > FAINT:
            break
        # Cut at the bottom of the valley, and make no other cut in the same valley.
        number = np.cumsum(~low)
        valley = np.flatnonzero(low & (number == number[low & (parted == most)][0]))
        depths = (
            logs if dips[valley].any() else np.minimum(about_top - about_top.max(), profile.heights)
        )[valley]
        bottom = valley[depths == depths.min()]
        cuts, low[valley] = sorted([*cuts, int(bottom[len(bottom) // 2])]), False
    return cuts


def in_valley(logs: Array) -> NDArray[np.bool_]:
    """Tell which points lie far below something on either side of them, along the last axis."""
    left = np.maximum.accumulate(logs, axis=-1)
    right = np.maximum.accumulate(logs[..., ::-1], axis=-1)[..., ::-1]
    return np.minimum(left, right) - logs > -math.log(VALLEY)
