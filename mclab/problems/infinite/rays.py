"""Look along rays, in several dimensions, for what no line along an axis meets.

That may be a second peak, a far wider or narrower one about the same centre, or a tail that falls
too slowly. A peak shows in log f long before it matters, so a glimpse is enough to climb it from.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize

from mclab.core.arguments import Array
from mclab.problems.infinite.fitting import in_valley
from mclab.problems.infinite.profile import LEVEL, Profile, Scan

#: Distances along a ray, in widths of the first peak: close together where a second one may lie.
RADII = 10 ** np.concatenate([np.arange(-8, 0) / 2, np.arange(24) / 8, np.arange(6, 13) / 2])
#: The first LONG_RAYS rays use every distance, and the others only the middling ones. A very wide
#: or very narrow peak surrounds the centre, so any ray would find it.
LONG_RAYS, MIDDLING = 8, (RADII > 2) & (RADII < 400)
#: One random ray is cast for every DRAWS_A_RAY evaluations of the run, which adds 9 % to its cost.
#: The number of rays is kept between FEWEST_RAYS and MOST_RAYS.
DRAWS_A_RAY, FEWEST_RAYS, MOST_RAYS = 200, 16, 512
#: Whether a valley parts a point from a known peak is judged at these shares of the way to it.
VALLEY_TESTS = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85])
#: Within this many widths of a known peak, the draws will find whatever is there.
NEARBY = 6
#: A climb starts with a step of this share of its distance, and takes at most so many.
FIRST_STEP, LONGEST_CLIMB = 0.1, 25
#: A climb towards a peak uses this finite number in place of log 0.
BOTTOM = -1e9

#: Takes points shaped (dim, count), and returns log |f| at each.
Heights = Callable[[Array], Array]


class Rays:
    """f along rays from the centre of its first peak, and from the origin if that is elsewhere."""

    def __init__(
        self, log_f: Heights, centre: Array, widths: Array, sides: Array, budget: int
    ) -> None:
        self._log_f, self._widths, dim = log_f, widths, len(centre)
        origin = np.clip(0.0, *sides.T)
        count = min(max(budget // DRAWS_A_RAY, FEWEST_RAYS), MOST_RAYS)
        rng = np.random.default_rng(0)
        ways = rng.normal(size=(dim, count))
        lengths = 10 ** (rng.random(count) / 8)  # so that the rays fill each other's gaps
        ways *= widths[:, None] * lengths / np.linalg.norm(ways, axis=0)
        # People put peaks on the diagonal, at round numbers, or as images of one another.
        diagonal, first = np.full(dim, 10 ** np.log10(widths).mean().round()), centre - origin
        swaps = [np.r_[first[:i], first[i + 1], first[i], first[i + 2 :]] for i in range(dim - 1)]
        images = [-first, first[::-1], *swaps, *(first * (1 - 2 * np.eye(dim)))]
        ways = np.column_stack([diagonal, -diagonal, ways, *(image / 10 for image in images)])
        self._random = np.isin(np.arange(ways.shape[1]) - 2, np.arange(count))
        self._starts = np.repeat(origin[:, None], ways.shape[1], axis=1)
        if (np.abs(first) > NEARBY / 2 * widths).any():  # then two rays in three start at the peak
            self._starts[:, self._random & (np.arange(ways.shape[1]) % 3 > 0)] = centre[:, None]
        ways = np.where(self._starts == sides[:, :1], np.abs(ways), ways)
        self._ways = np.where(self._starts == sides[:, 1:], -np.abs(ways), ways)
        self._points = self._starts[..., None] + self._ways[..., None] * RADII
        used = (np.arange(ways.shape[1]) < LONG_RAYS)[:, None] | MIDDLING
        self._logs = np.full(used.shape, np.nan)
        self._logs[used] = log_f(self._points[:, used])
        #: The log of the mass per decade of distance.
        self._masses = self._logs + dim * np.log(RADII)

    def divergence(self) -> Profile | None:
        """Follow the ray whose mass falls least at its end, and return it if that never stops."""
        rises = np.nan_to_num(self._masses[:, -1] - self._masses[:, -3], nan=-np.inf)
        ray = int(np.where(self._random, rises, -np.inf).argmax())  # a diagonal may be a mere ridge
        if not (self._random[ray] and rises[ray] > -LEVEL):
            return None
        start, way = self._starts[:, [ray]], self._ways[:, [ray]]
        profile = Scan(
            lambda r: (self._log_f(start + way * r) + (len(way) - 1) * np.log(r))[None], 0, np.inf
        ).profile()
        return profile if profile and profile.diverges else None

    def summits(self, known: list[Array]) -> Iterator[Array]:
        """Climb from each glimpse that a valley parts from the ``known`` peaks, as those grow."""
        masses = np.pad(self._masses, [(0, 0), (1, 1)], constant_values=-np.inf)
        tops = (self._masses > masses[:, :-2]) & (self._masses >= masses[:, 2:])
        # Peaks about one centre leave no valley in f, but one in its mass.
        layered = in_valley(self._masses).any(axis=1)
        rays, steps = np.nonzero(tops)
        order = np.argsort(-self._masses[rays, steps], kind="stable")
        rays, steps, tested = rays[order], steps[order], 0
        apart = np.ones(rays.size, dtype=bool)
        climbed: list[float] = []
        while rays.size:
            points, logs = self._points[:, rays, steps], self._logs[rays, steps]
            for peak in known[tested:]:
                way = points[..., None] + (peak[:, None] - points)[..., None] * VALLEY_TESTS
                between = self._log_f(way.reshape(len(peak), -1)).reshape(-1, VALLEY_TESTS.size)
                far = (np.abs(points.T - peak) > NEARBY * self._widths).any(axis=1)
                apart[~far | (between.min(axis=1) > logs - math.log(2))] = False
            tested = len(known)
            decades = np.log10(RADII[steps])
            new_layer = np.take(layered, rays) & (np.abs(decades[:, None] - climbed) > 1).all(
                axis=1
            )
            if not (worth := np.flatnonzero(apart | new_layer)).size:
                return
            first = worth[0]
            climbed.append(decades[first])
            yield self._climb(self._starts[:, rays[first]], points[:, first])
            rays, steps, apart = rays[first + 1 :], steps[first + 1 :], apart[first + 1 :]

    def _climb(self, start: Array, glimpse: Array) -> Array:
        """Go up the mass per decade of distance from ``start``."""
        stride = FIRST_STEP * np.linalg.norm((glimpse - start) / self._widths) * self._widths

        def depth(steps: Array) -> float:
            point = glimpse + stride * steps
            distance = np.linalg.norm((point - start) / self._widths)
            mass = self._log_f(point[:, None])[0] + len(point) * np.log(distance)
            return -float(np.fmax(mass, BOTTOM))

        options = {"maxiter": LONGEST_CLIMB, "gtol": FIRST_STEP}
        steps = optimize.minimize(depth, 0 * glimpse, method="BFGS", options=options).x
        return np.asarray(glimpse + stride * steps)
