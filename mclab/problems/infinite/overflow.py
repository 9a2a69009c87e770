"""Decide whether NaN or infinity, far out on an infinite range, can be taken for zero.

exp(x)/(1 + exp(x))² is inf/inf from x = 710 on, where its true value is below 1e-308. But NaN may
also be a slip, and infinity a divergence. So it counts as zero only if f is seen to die away on
the path from its bulk to that point.
"""

import math
from dataclasses import dataclass

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.integrand import UserFunction

#: Of a block's failed points, the nearest in each of at most MOST_PATHS directions is tested, along
#: a path of STEPS steps.
MOST_PATHS, STEPS = 4, 64
#: f must be negligible over this last stretch before it fails: a doubling of the distance. Less
#: would not do, since a denominator often overflows first and gives a short run of false zeros.
LAST_STRETCH = math.log(2)
#: f is negligible if a doubling of the distance holds at most this share of the mass of the
#: heaviest doubling on the path. An exponential tail then ends the stretch at rounding error.
LOG_DIED_AWAY = math.log(1e-9)
#: f is also negligible if its last nonzero step holds at most this share of the heaviest one.
GONE = math.log(1e-12)
#: If f fails before the last quarter of a path, the path is shortened, at most this many times.
MOST_SHORTENINGS = 6


@dataclass(frozen=True)
class DecayTest:
    """Follows f along paths from ``anchor``, whose distances change by a constant factor a step."""

    anchor: Array
    widths: Array
    #: The axes that are not bounded, and the finite end of each that has one, or else NaN.
    axes: list[int]
    ends: Array

    def __call__(self, f: UserFunction, failures: Array) -> bool:
        """Tell whether f dies away before the nearest of the points at which it is not finite."""
        start, stops = self._log_distances(self.anchor[:, None]), self._log_distances(failures)
        lengths = np.abs(stops - start).max(axis=0)
        order = np.argsort(lengths)
        ways = np.unique(np.sign(stops - start)[:, order], axis=1, return_index=True)[1]
        nearest = order[np.sort(ways)[:MOST_PATHS]]
        return all(self._dies_away(f, failures[:, i], start, stops[:, [i]]) for i in nearest)

    def _log_distances(self, points: Array) -> Array:
        x, centre, width = (
            points[self.axes],
            self.anchor[self.axes, None],
            self.widths[self.axes, None],
        )
        from_end = np.log(np.maximum(np.abs(x - self.ends), 1e-300))
        return np.where(np.isnan(self.ends), np.arcsinh((x - centre) / width), from_end)

    def _dies_away(self, f: UserFunction, failure: Array, start: Array, stop: Array) -> bool:
        centre, width = self.anchor[self.axes, None], self.widths[self.axes, None]
        points, free = np.repeat(failure[:, None], STEPS + 1, axis=1), np.isnan(self.ends)
        for _ in range(MOST_SHORTENINGS):
            distances = start + (stop - start) * np.linspace(0, 1, STEPS + 1)
            from_end = self.ends + np.sign(centre - self.ends) * np.exp(distances)
            points[self.axes] = np.where(free, centre + width * np.sinh(distances), from_end)
            stretch = np.where(free, np.logaddexp(distances, -distances), distances).sum(axis=0)
            masses = f.log_sizes(f.rows(points)) + stretch
            reached = int(np.append((masses < np.inf).all(axis=0), False).argmin())
            if not 0 < reached < STEPS - STEPS // 4:
                break
            stop = distances[:, [reached]]
        step = float(np.abs(stop - start).max()) / STEPS
        last = min(math.ceil(LAST_STRETCH / max(step, 1e-300)), reached // 2)
        if not last:
            return False
        best = masses[:, :reached].max(axis=1, keepdims=True)
        dead = (masses[:, reached - last : reached] <= best + LOG_DIED_AWAY).all(axis=1)
        zeros = (masses[:, reached - 1 :: -1] > -np.inf).argmax(axis=1)
        dead |= masses[np.arange(len(masses)), reached - 1 - zeros] <= best[:, 0] + GONE
        return bool(best.max() > -np.inf and dead.all())
