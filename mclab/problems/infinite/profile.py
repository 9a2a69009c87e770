"""Scan a function along a line, over powers of ten, to see where its mass lies."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mclab.core.arguments import Array

#: Each scan starts between these powers of ten. It goes further, by rings, only where f does.
INNER_DECADE, OUTER_DECADE, RING_DECADES, LAST_DECADE = -7, 4, 4, 40
#: A scan has COARSE points a decade where f is smooth, and FINE where a peak may hide. A normal
#: peak does not underflow within 38 deviations, so 32 points a decade find one as narrow as a
#: thousandth of its distance.
COARSE, FINE = 3, 32
#: People put peaks and poles at round numbers. The far ones are tried only if f has underflowed.
_DIGITS = np.outer([1, -1], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9])
_ROUND = np.outer(10.0 ** np.arange(10), _DIGITS)
NEAR_ROUND, FAR_ROUND = _ROUND[:OUTER_DECADE].ravel(), _ROUND[OUTER_DECADE:].ravel()
#: A pole is looked at from these distances, as shares of its place. Nearer, rounding would rule.
POLE_DEPTHS = np.array([1e-4, 1e-5, 1e-6])
#: f has died away where a decade holds less than a millionth of the mass of the heaviest decade.
#: Below 1e-100 of that mass it has underflowed, and not even noise from cancellation is left.
DIED_AWAY, UNDERFLOWED = math.log(1e-6), math.log(1e-100)
#: If the last decade of all holds a thousandth of that, the integral may well diverge.
STILL_ALIVE = math.log(1e-3)
#: The mass per decade is level, as for 1/x, if its log falls by less than this in a decade.
LEVEL = 0.01
#: At most MOST_PEAKS unresolved peaks are zoomed in on, up to MOST_ZOOMS times each, with
#: ZOOM_POINTS points each time.
MOST_PEAKS, MOST_ZOOMS, ZOOM_POINTS = 8, 10, 24
#: A peak is unresolved if log f drops by this within two points of its top: 3 deviations.
SHARP = 4.5
#: Places this near, as a share of their distance, are one: 1,000 and 10**3.0, say.
SAME_PLACE = 1e-13
#: In a mixture, one profile dominates where it is RULES times the sum of the others. Places within
#: LEAST_RULED of either end of the total mass do not count.
RULES, LEAST_RULED = 3, 0.02

#: Takes places on the line, and returns log |f| there, shaped (rows, count): NaN where f fails.
LogSizes = Callable[[Array], Array]


class Profile(NamedTuple):
    """The share of the integral of |f| near each of the points x, in order along one line."""

    x: Array
    shares: Array
    widths: Array
    #: The log of the mass per decade, relative to the largest.
    heights: Array
    diverges: bool = False

    def part(self, start: int, stop: int) -> "Profile":
        """Return a stretch of the profile, as if it were the whole."""
        x, shares, widths, heights = (column[start:stop] for column in self[:4])
        return Profile(x, shares / shares.sum(), widths, heights)

    def centre_and_width(self) -> tuple[float, float]:
        """Return the median and half the interquartile range."""
        low, centre, high = np.interp([0.25, 0.5, 0.75], self._levels(), self.x)
        return float(centre), float(max((high - low) / 2, self.widths[self.shares.argmax()] / 4))

    def density(self, x: float) -> float:
        """Return |f| at x, divided by its integral along the line."""
        return float(np.interp(x, self.x, self.shares / self.widths))

    def _levels(self) -> Array:
        return np.cumsum(self.shares) - self.shares / 2

    @classmethod
    def together(cls, profiles: list["Profile"]) -> "Profile":
        """Return an equal mixture of some profiles, with a valley wherever another takes over."""
        if len(profiles) == 1:
            return profiles[0]
        x = np.unique(np.concatenate([p.x for p in profiles]))
        widths = np.gradient(x)
        each = np.array([widths * np.interp(x, p.x, p.shares / p.widths, 0, 0) for p in profiles])
        each /= each.sum(axis=1, keepdims=True) * len(each)
        shares, heights = each.sum(axis=0), np.zeros(x.size)
        inner = np.abs(shares.cumsum() - 0.5) < 0.5 - LEAST_RULED
        ruled = np.flatnonzero(inner & (each.max(axis=0) > RULES * (shares - each.max(axis=0))))
        changes = np.flatnonzero(np.diff(each.argmax(axis=0)[ruled]))
        heights[(ruled[changes] + ruled[changes + 1]) // 2] = -np.inf
        return cls(x, shares, widths, heights)


class Scan:
    """log |f| on an interval, outwards and inwards from its finite end and from 0."""

    def __init__(self, log_sizes: LogSizes, low: float, high: float) -> None:
        self._log_sizes, self._low, self._high = log_sizes, low, high
        ends = [x for x in (low, high) if math.isfinite(x)]
        self._bases = np.array(ends + [0.0] * bool(low < 0 < high))[:, None]
        self._x, self._failed = np.empty(0), np.empty(0, dtype=bool)

    def profile(self, sweep: int = 0, through: float | None = None) -> Profile | None:
        """Look, at ``through`` and in a ``sweep`` for needles too. None means f was all zero."""
        # Beside a large end, a tiny step would be lost in rounding.
        shift = max(round(math.log10(np.abs(self._bases).max() or 1)) + INNER_DECADE, 0)
        inner, outer = INNER_DECADE + shift, OUTER_DECADE + shift
        if through and abs(through) < 10.0**inner:
            inner = max(math.floor(math.log10(abs(through))), -LAST_DECADE)
        near, far = self._ring(inner - 1 / COARSE, shift, COARSE), self._ring(shift, outer, FINE)
        needles = self._needles(shift, outer, sweep) if sweep > 2 * far.size else far[:0]
        self._add(
            np.concatenate(
                [near, far, needles, NEAR_ROUND, [through] if through is not None else []]
            )
        )
        while True:
            unseen = bool(self._heights.max() == -np.inf)
            rising = self._at(outer) > self._at(outer - 1) - LEVEL
            pole = self._at(inner) > self._at(inner + 1) - LEVEL
            upturn = bool((self._heights[[0, -1]] > self._heights[[1, -2]]).any())
            alive = unseen or rising or upturn or self._at(outer) > DIED_AWAY
            out = outer < LAST_DECADE and alive
            inward = inner > -LAST_DECADE and (unseen or pole or self._at(inner) > DIED_AWAY)
            if not (out or inward):
                break
            places = [self._ring(outer, outer + RING_DECADES, FINE if unseen else COARSE)] * out
            places += [self._ring(inner, inner - RING_DECADES, FINE if unseen else COARSE)] * inward
            outer, inner = outer + RING_DECADES * out, inner - RING_DECADES * inward
            self._add(np.concatenate(places))
        if unseen:
            return None
        alive = max(self._at(outer), self._at(inner)) > STILL_ALIVE
        endless = (outer >= LAST_DECADE and rising) or (inner <= -LAST_DECADE and pole)
        diverges = alive or endless or self._rises_until_it_fails() or self._has_a_pole()
        if not diverges:
            self._look_closer(outer)
        widths = np.gradient(self._x)
        masses = self._logs + np.log(widths)
        masses = np.exp(masses - masses.max(axis=1, keepdims=True))
        shares = np.nansum(masses / masses.sum(axis=1, keepdims=True), axis=0)
        return Profile(self._x, shares / shares.sum(), widths, self._heights, diverges)

    def _look_closer(self, outer: int) -> None:
        """Add points about the bulk and at round numbers, then zoom in on unresolved peaks."""
        best, places = self._decades[self._heights.argmax()], []
        if not 0 < best < OUTER_DECADE - 1:
            places.append(self._ring(best - 1, best + 1, FINE // 4))
        if (last := self._heights[self._decades > outer - 1]).size and np.median(
            last
        ) < UNDERFLOWED:
            places.append(FAR_ROUND)
        for _ in range(MOST_ZOOMS):
            if places:
                self._add(np.concatenate(places))
            x, peaks = self._x, _sharpest(self._logs, SHARP)
            if not (places := [np.linspace(x[i - 2], x[i + 2], ZOOM_POINTS)[1:-1] for i in peaks]):
                break

    def _needles(self, start: int, stop: int, count: int) -> Array:
        """Sweep some decades with about ``count`` points, and return those about any peaks."""
        sides = int(self._inside(self._ring(stop - 1, stop, 1)).sum()) or 1
        x = np.sort(self._ring(start, stop, count // (sides * (stop - start))))
        x = x[self._inside(x)]
        peaks = _sharpest(np.fmax(self._log_sizes(x), -np.inf), LEVEL)
        return np.take(x, np.add.outer(peaks, np.arange(-2, 3)).ravel())

    def _rises_until_it_fails(self) -> bool:
        """Tell whether f is still large, and growing, at the last point before it overflows."""
        for way in (1, -1):
            heights, failed = self._heights[::way], self._failed[::way]
            last = len(failed) - 1 - int(failed[::-1].argmin())
            if failed[-1] and heights[last] > max(heights[last - 1], DIED_AWAY):
                return True
        return False

    def _has_a_pole(self) -> bool:
        """Tell whether each decade holds as much as the last, beside an end or a lone failure."""
        lone = self._failed[1:-1] & ~self._failed[:-2] & ~self._failed[2:]
        for place in [*self._x[1:-1][lone][:MOST_PEAKS], *self._bases[self._bases != 0]]:
            steps = place * POLE_DEPTHS * (1 if self._inside(place * (1 + POLE_DEPTHS))[0] else -1)
            masses = self._log_sizes(place + steps) + np.log(POLE_DEPTHS)
            far, near = np.diff(masses).T
            if ((near > -LEVEL) & (np.abs(near - far) < LEVEL)).any():  # a power, from 1 up
                self._add(place + steps * POLE_DEPTHS[-1])  # so that the profile shows where
                return True
        return False

    def _inside(self, places: Array) -> NDArray[np.bool_]:
        return (self._low < places) & (places < self._high)

    def _add(self, places: Array) -> None:
        places = places[self._inside(places)]
        if not places.size:
            return
        logs = self._log_sizes(places)
        failed = np.append(self._failed, np.isnan(logs).any(axis=0))
        logs = np.fmax(logs, -np.inf)
        logs = np.hstack([self._logs, logs]) if self._x.size else logs
        order = np.argsort(x := np.append(self._x, places), kind="stable")
        distances = np.abs(x[order] - self._bases).min(axis=0)
        distinct = np.append(True, x[order[1:]] - x[order[:-1]] > SAME_PLACE * distances[1:])
        self._x, self._decades = x[order[distinct]], np.log10(distances[distinct])
        self._logs: Array = logs[:, order[distinct]]
        self._failed = failed[order[distinct]]
        self._heights = _relative(self._logs + math.log(10) * self._decades)

    def _ring(self, start: float, stop: float, density: int) -> Array:
        count = round(density * abs(stop - start))
        steps = 10 ** (start + (stop - start) / count * np.arange(1, count + 1))
        return np.ravel(self._bases + np.append(steps, -steps))

    def _at(self, decade: float) -> float:
        return float(self._heights[np.abs(self._decades - decade) < 0.5].max(initial=-np.inf))


def _sharpest(logs: Array, least: float) -> NDArray[np.intp]:
    """Return the few peaks that drop the most within two points, and by ``least`` or more."""
    sizes = _relative(logs)
    here = sizes[2:-2]
    tops = np.flatnonzero((here > sizes[1:-3]) & (here >= sizes[3:-1]))
    drops = here[tops] - np.minimum(sizes[tops], sizes[tops + 4])
    order = np.argsort(-drops, kind="stable")[:MOST_PEAKS]
    return tops[order[drops[order] > least]] + 2


def _relative(logs: Array) -> Array:
    """Measure each row from its largest value, and take the largest row at each point."""
    relative: Array = np.fmax.reduce(logs - logs.max(axis=1, keepdims=True), initial=-np.inf)
    return relative
