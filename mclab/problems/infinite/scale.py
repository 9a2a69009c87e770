"""Find where on an infinite range a function lives, and fit the changes of variable to that.

Every estimate is unbiased whatever the search finds. It only chooses the change of variable.
"""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.box import Box
from mclab.problems.functions.audit import where_defined
from mclab.problems.functions.values import describe
from mclab.problems.infinite.fitting import FAINT, HIGH_COST, cost, fit, valleys, worst_cost
from mclab.problems.infinite.line_maps import LineMap
from mclab.problems.infinite.profile import LAST_DECADE, MOST_PEAKS, STILL_ALIVE, Profile, Scan
from mclab.problems.infinite.rays import Rays
from mclab.problems.integrand import UserFunction

#: The sweeps for narrow peaks add 1/SWEEP_PART to a run's evaluations, with at most LONGEST_SWEEP
#: points on each axis.
SWEEP_PART, LONGEST_SWEEP = 12, 2**14
#: If f seems to be zero everywhere, the run would be wasted. So up to the run's budget is spent on
#: searching for f, in each of these ranges of powers of ten in turn.
SEARCHED_DECADES = (0, 6), (-6, 12), (-30, 30)
#: With more infinite axes, scanning each would rival the run, and no product of maps does well.
MOST_AXES = 32
#: The search starts near the middle of the unit cube, but off its centre and its diagonals.
START = 0.45, 0.58
#: A unit map works if N is this many times its mean square term: about 70 terms then carry the
#: variance.
ENOUGH_DRAWS = 200
#: The unit map is also kept unless the fitted map is better by this factor.
MUCH_BETTER = 4
#: A peak matters if it holds more than MATTERS/√N of the integral, since missing it would then bias
#: the estimate by about a standard error.
MATTERS = 0.5
#: Each peak that matters must get this many draws.
DRAWS_A_PEAK = 20
#: A mean square term below this is no worse than that of an event of chance 1/30, whatever N is.
HARMLESS = 30
#: Of several peaks, each needs this many draws, or a pilot with a thirtieth of them may lose it.
SAFE_HITS = 300


class Peak(NamedTuple):
    """A point where f is large, the profile of f through it along each infinite axis, its mass."""

    anchor: Array
    profiles: dict[int, Profile]
    mass: float = 1.0

    def cost(self, maps: dict[int, LineMap]) -> float:
        """Return the mean square of the terms under some maps, if f were this peak alone."""
        return math.prod(cost(profile, maps[axis]) for axis, profile in self.profiles.items())

    def repeats(self, other: "Peak") -> bool:
        """Tell whether the two have the same place and size, to within a width, on every axis."""
        (centres, widths), (others, their_widths) = (
            np.transpose([p.centre_and_width() for p in peak.profiles.values()])
            for peak in (self, other)
        )
        apart = np.abs(centres - others) + np.abs(widths - their_widths)
        return bool((apart < np.minimum(widths, their_widths)).all())

    def log_density(self) -> float:
        """Return the log of f at the anchor over its integral, if f were a product."""
        return float(np.log([p.density(self.anchor[i]) for i, p in self.profiles.items()]).sum())


class PeakSearch:
    """The peaks of f in a box with infinite sides, and that box with maps ``fitted`` to them."""

    @np.errstate(all="ignore")
    def __init__(self, f: UserFunction, box: Box, budget: int) -> None:
        self._f, self._box, self._axes = f, box, list(box.maps)
        self._sweep = min(budget // (SWEEP_PART * len(self._axes)), LONGEST_SWEEP)
        self.doubts: tuple[Doubt, ...] = ()
        self._peaks = [first := self._first_peak(budget)]
        self.fitted = self._fit()
        #: A point of the domain where f is large, and how far along each axis it stays so.
        self.anchor = self._point(first)
        self.widths, centre = np.ones(box.dim), first.anchor.copy()
        for axis, profile in first.profiles.items():
            centre[axis], self.widths[axis] = profile.centre_and_width()
        if len(first.profiles) == len(self._axes) > 1:
            self._look_around(centre[self._axes], budget)

    @np.errstate(all="ignore")
    def needs_fitted_maps(self, n: int) -> bool:
        """Tell whether ``n`` independent draws are too few for the unit maps."""
        if self.fitted.maps == self._box.maps:
            return bool(self.fitted.doubts)
        total = sum(peak.mass for peak in self._peaks)
        costs = [
            sum((peak.mass / total) ** 2 * peak.cost(box.maps) for peak in self._peaks)
            for box in (self._box, self.fitted)
        ]
        if costs[0] > max(n / ENOUGH_DRAWS, HARMLESS, MUCH_BETTER * costs[1]):
            return True
        for peak in self._peaks:
            least = MATTERS / math.sqrt(max(n, 1)) * total / peak.mass
            unit, fitted = (
                math.prod(
                    worst_cost(profile, valleys(profile), box.maps[axis], least)
                    for axis, profile in peak.profiles.items()
                )
                for box in (self._box, self.fitted)
            )
            if unit > max(n / DRAWS_A_PEAK, HARMLESS, MUCH_BETTER * fitted):
                return True
        return False

    def _first_peak(self, budget: int) -> Peak:
        """Scan f along each infinite axis in turn, through the best point found so far."""
        box, axes = self._box, self._axes
        anchor = box.offsets(np.linspace(*START, box.dim)[:, None])[:, 0]
        if (
            len(axes) > 1
            and not np.isfinite(self._log_sizes(anchor, axes, anchor[axes, None])).any()
        ):
            anchor[axes] = self._search(anchor, budget)
        peak, doubts = Peak(anchor, {}), {}
        for _ in range(min(len(axes), 2) if len(axes) <= MOST_AXES else 0):
            for axis in axes:
                profile = self._along(anchor, axis, self._sweep)
                if profile and profile.diverges:
                    name = f"coordinate {axis}" if box.dim > 1 else "x"
                    doubts[axis] = _may_diverge(profile, name)
                elif profile:
                    peak.profiles[axis], anchor[axis] = profile, profile.x[profile.heights.argmax()]
                    doubts.pop(axis, None)
            if all(cost(p, box.maps[axis]) < HIGH_COST for axis, p in peak.profiles.items()):
                break  # the lines passed near enough to the peak
        self.doubts = tuple(doubts.values())[:1]
        return peak

    def _search(self, anchor: Array, budget: int) -> Array:
        """Find a place where f is not zero. No line along an axis need meet one."""
        axes, rng = self._axes, np.random.default_rng(0)
        ends = np.array([[getattr(self._box.maps[axis], "end", 0.0)] for axis in axes])
        ways = np.array([[getattr(self._box.maps[axis], "scale", 1.0)] for axis in axes])

        def masses(d: Array) -> Array:
            logs = self._log_sizes(anchor, axes, ends + ways * d)
            return np.asarray(logs + (len(axes) - 1) * np.log(np.abs(d)))

        if diagonal := Scan(masses, -np.inf, np.inf).profile():
            return np.ravel(ends + ways * diagonal.x[diagonal.heights.argmax()])
        for decades in SEARCHED_DECADES:
            count = min(budget // len(SEARCHED_DECADES) + 1, LONGEST_SWEEP, 2**20 // len(axes))
            places = ends + ways * 10 ** rng.uniform(*decades, (len(axes), count))
            if (
                logs := np.fmax.reduce(self._log_sizes(anchor, axes, places), initial=-np.inf)
            ).max() > -np.inf:
                return np.ravel(places[:, logs.argmax()])
        return anchor[axes]

    def _look_around(self, centre: Array, budget: int) -> None:
        """Add any peaks that lie off the lines through the first, or a doubt if f diverges."""
        first, axes = self._peaks[0], self._axes
        # In these units the first peak holds a mass of 1, in each row that is not zero there.
        units = self._log_sizes(first.anchor, axes, first.anchor[axes, None]) - first.log_density()

        def log_f(points: Array) -> Array:
            logs = self._log_sizes(first.anchor, axes, points) - units
            return np.where(logs < np.inf, logs, -np.inf).max(axis=0)  # type: ignore[no-any-return]

        rays = Rays(log_f, centre, self.widths[axes], self._box.sides[axes], budget)
        if ray := rays.divergence():
            self.doubts = self.doubts or (_may_diverge(ray, "a distance r"),)
            return
        known = [first.anchor[axes]]
        for summit in islice(rays.summits(known), 2 * MOST_PEAKS):
            known.append(summit)
            peak, height = Peak(first.anchor.copy(), {}), log_f(summit[:, None])[0]
            peak.anchor[axes] = summit
            for axis in axes:
                if (profile := self._along(peak.anchor, axis)) and not profile.diverges:
                    peak.profiles[axis] = profile
            mass = float(np.exp(height - peak.log_density()))
            whole = len(peak.profiles) == len(axes) and FAINT < mass < np.inf
            if whole and not any(map(peak.repeats, self._peaks)) and self._is_hard(peak):
                self._peaks.append(peak._replace(mass=mass))
                self.fitted = self._fit()
        hardest = max(self._peaks, key=lambda peak: peak.cost(self.fitted.maps))
        if len(self._peaks) > 1 and budget < SAFE_HITS * hardest.cost(self.fitted.maps):
            self.fitted.doubts = (_several_peaks(self.anchor, self._point(self._peaks[1])),)

    def _is_hard(self, peak: Peak) -> bool:
        """Tell whether the unit maps, or the fitted ones, reach a peak much less than another."""
        return any(
            peak.cost(box.maps) > MUCH_BETTER * min(old.cost(box.maps) for old in self._peaks)
            for box in (self._box, self.fitted)
        )

    def _point(self, peak: Peak) -> Array:
        return self._box.place(peak.anchor[:, None].copy())[0][:, 0]

    def _fit(self) -> Box:
        maps = dict(self._box.maps)
        for axis in self._peaks[0].profiles:
            low, high = self._box.sides[axis]
            maps[axis] = fit([peak.profiles[axis] for peak in self._peaks], low, high, maps[axis])
        return self._box.with_maps(maps)

    def _along(self, anchor: Array, axis: int, sweep: int = 0) -> Profile | None:
        scan = Scan(lambda x: self._log_sizes(anchor, [axis], x[None]), *self._box.sides[axis])
        return scan.profile(sweep, through=anchor[axis])

    def _log_sizes(self, anchor: Array, axes: list[int], places: Array) -> Array:
        """Move the anchor along some axes. Return log |f × weight|, or NaN where f fails."""

        def log_sizes(offsets: Array) -> Array:
            points, log_weight = self._box.place(offsets.copy())
            return self._f.log_sizes(self._f.rows(points)) + (
                0 if log_weight is None else log_weight
            )

        offsets = np.repeat(anchor[:, None], places.shape[1], axis=1)
        offsets[axes] = places
        low, high = self._box.sides[axes].T[..., None]
        logs = np.full((self._f.value.rows, places.shape[1]), -np.inf)
        if (inside := ((low < places) & (places < high)).all(axis=0)).any():
            logs[:, inside] = where_defined(log_sizes, offsets[:, inside], len(logs))
        return np.where(logs < np.inf, logs, np.nan)


def _may_diverge(profile: Profile, name: str) -> Doubt:
    alive = np.flatnonzero(profile.heights > -np.inf)
    farthest, finest = (
        alive[np.abs(profile.x[alive]).argmax()],
        alive[profile.widths[alive].argmin()],
    )
    outwards = profile.heights[farthest] > STILL_ALIVE or abs(profile.x[farthest]) > 10.0 ** (
        LAST_DECADE - 1
    )
    where = profile.x[farthest if outwards else finest]
    return Doubt(
        f"May diverge: the integral of |f| is still growing at {name} = {where:.3g}, so it is "
        "probably infinite, and then no estimate means anything. If f oscillates there, its "
        "integral needs quadrature.",
        "may diverge",
    )


def _several_peaks(first: Array, second: Array) -> Doubt:
    return Doubt(
        f"Several peaks: f is large near {describe(first)} and near {describe(second)}, and so few "
        "points can fall on each that one may be missed. Use a larger n, or integrate each "
        "separately.",
        "several peaks",
    )
