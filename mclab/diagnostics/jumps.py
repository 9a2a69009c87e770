"""Look for jumps and kinks in the terms, along a line through the unit cube."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np
from numpy.typing import NDArray

from mclab.core.arguments import Array, row_norms

#: Takes points of the unit cube, and returns the terms there, shaped (rows, count).
OnCube = Callable[[Array], Array]
#: While it is open, its list gets each point's distance from the threshold of each comparison in f.
Recorder = Callable[[], AbstractContextManager[list[Array]]]
Axes = NDArray[np.intp]

#: A step that differs from its neighbours by less than this share of them is curvature, not a jump.
CURVATURE = 0.1
#: A difference under this share of the largest term is rounding.
NOISE = 1e-13
#: A bend is a kink if it is this many times those around it.
KINK = 4
#: The few largest jumps are looked at again, in this many finer steps each.
SUSPECTS, FINER_STEPS = 3, 7
_FINER = np.linspace(0, 1, FINER_STEPS + 1)
#: A spike is looked at in this many steps to a stratum.
SPIKE_STEPS = 16
#: A spike's top bends by this share of its height within one such step. A kink bends far less.
POINTED = 0.3
#: At a cusp the slope reverses, which moves a step by twice itself. A jump must move it further.
REVERSAL = 2.5
#: The search zooms in on at most MOST_THRESHOLDS of f's thresholds, ZOOMS times each, with
#: ZOOM_STEPS steps each time. That places a threshold to 1/4,000 of a stratum.
MOST_THRESHOLDS, ZOOMS, ZOOM_STEPS = 4, 4, 16
#: After zooming in, a step is a jump if it is this many times the steps beside it.
SHEER = 100
#: Points stay this near the middles of their strata. At an axis's end, a tail looks like a jump.
OFF_MIDDLE = 0.1
#: The line wraps round at no more than this many places, since it is blind there.
MOST_WRAPS = 4
#: So many steps are worked on at a time, which keeps those of many outputs in the cache.
CACHED = 2**14


class Line:
    """The terms along a line of ``count`` points that crosses every axis from end to end.

    Each coordinate starts at a random place and wraps round, so every point of the line is a
    typical one, and a step across any axis is met wherever it lies.
    """

    def __init__(
        self,
        terms: OnCube,
        dim: int,
        count: int,
        block: int,
        rng: np.random.Generator,
        across: "Line | None" = None,
        recorder: Recorder = lambda: nullcontext([]),
    ) -> None:
        self._terms, self._count, self._recorder = terms, count, recorder
        # Space the wraps unevenly, or a threshold such as 1/2 on one axis would always fall where
        # another axis wraps round.
        gap, (lots, ways, within) = count // MOST_WRAPS, rng.random((3, max(dim, MOST_WRAPS) + 1))
        lots, turn = lots[:MOST_WRAPS].tolist(), lots.item(-1)
        starts = [int(i * gap + lot * max(gap - 2, 1) + turn * count) for i, lot in enumerate(lots)]
        #: How far along the first few axes start. The others follow them in turn.
        self._wraps = starts[:dim]
        self._starts = np.array(starts * (dim // MOST_WRAPS + 1))[:dim, None]
        self._backwards = ways[:dim] < 0.5
        self._within = 0.5 + OFF_MIDDLE * (2 * within[:dim, None] - 1)
        if across:  # then a diagonal edge cannot run alongside both lines
            self._backwards = across._backwards ^ (np.arange(dim) % 2 == 1)
        blocks = (np.arange(i, min(i + block, count)) for i in range(0, count, block))
        parts, margins = zip(*map(self._watched, blocks), strict=True)
        alike = all(len(rows) == len(margins[0]) for rows in margins)  # or f took other branches
        self._margins = np.concatenate(margins, axis=1) if alike else margins[0][:0]
        values = np.concatenate([parts[-1][:, -1:], *parts], axis=1)
        self._steps = values[:, 1:] - values[:, :-1]
        self._noise = NOISE * np.abs(values).max(axis=1, keepdims=True)
        self._jumps = self._off_trend(self._steps, range(1), CURVATURE)
        # The few largest jumps, each as a share of the largest in its row.
        (places,) = np.logical_or.reduce(self._jumps).nonzero()
        if places.size > 1:
            shares = np.fmax.reduce(self._jumps[:, places] / self._jumps.max(axis=1)[:, None])
            places = places[(-shares).argsort(kind="stable")[:SUSPECTS]]
        self._suspects = places

    def _at(self, places: Array | Axes) -> Array:
        unit = places + self._starts + self._within
        unit -= self._count * np.floor(unit / self._count)
        unit /= self._count
        np.subtract(1, unit, out=unit, where=self._backwards[:, None])
        return self._terms(unit).copy()

    def _watched(self, places: Array | Axes) -> tuple[Array, Array]:
        """Return the terms, and the margin at each point of each comparison that f made."""
        with self._recorder() as margins:
            values = self._at(places)
        whole = [margin for margin in margins if margin.size == places.size]
        return values, np.array(whole).reshape(-1, places.size)

    def with_hidden_jumps(self, heights: Array) -> Array:
        """Raise the largest jumps by any at f's own thresholds, where a thin band may lie."""
        if not self._margins.size:
            return heights
        closest = _closest(self._margins)
        past_a_wrap = (closest[:, None] + self._wraps) % self._count
        clear = ((past_a_wrap > 1) & (past_a_wrap < self._count - 2)).all(axis=1)
        seen = self._jumps[:, np.add.outer(closest, [0, 1]) % self._count].max(axis=2)
        seen = (2 * seen > heights[:, None])[heights > 0].any(axis=0)
        rows = np.flatnonzero(clear & ~seen)[:MOST_THRESHOLDS]
        centres, reach = closest[rows] * 1.0, 1.0
        for _ in range(ZOOMS if rows.size else 0):
            places = centres[:, None] + reach * np.linspace(-1, 1, ZOOM_STEPS + 1)
            values, margins = self._watched(places.ravel())
            if len(margins) != len(self._margins):
                return heights
            own = margins[rows].reshape(rows.size, rows.size, -1).diagonal().T
            centres, reach = places[np.arange(rows.size), _closest(own)], 2 * reach / ZOOM_STEPS
        if rows.size:
            steps = np.sort(np.abs(np.diff(values.reshape(len(heights), rows.size, -1))))
            stands_out = steps[..., -1] > SHEER * steps[..., -3] + self._noise
            heights = np.maximum(heights, (steps[..., -1] * stands_out).max(axis=1))
        return heights

    def _off_trend(self, steps: Array, blind: range, least: float) -> Array:
        """Return how far each step is off the trend, leaving out those about each wrap."""
        off, rows = np.empty_like(steps), max(CACHED // self._count, 1)
        for first in range(0, len(steps), rows):
            some = slice(first, first + rows)
            off[some] = _off_median(steps[some], least, self._noise[some])
        for start in self._wraps:
            for place in blind:
                off[:, (place - start) % self._count] = 0
        return off

    def has_kinks(self) -> bool:
        """Tell whether the slope changes far more at one place than it does nearby."""
        bends = self._steps - np.roll(self._steps, 1, axis=1)
        off = self._off_trend(bends, range(-2, 4), KINK)
        shares = np.nan_to_num(off / np.abs(self._steps).mean(axis=1, keepdims=True))
        if shares.max() <= CURVATURE:
            return False
        # A sharp but smooth turn spreads over a finer line. A kink stays in two of its bends.
        row, place = np.unravel_index(shares.argmax(), shares.shape)
        finer = self._at(place - 2 + np.linspace(0, 2, 2 * FINER_STEPS + 1))[row]
        third, _, first = np.sort(np.abs(np.diff(finer, 2)))[-3:]
        return bool(first > KINK * third)

    def spike(self) -> Array:
        """Return how much the terms vary within a stratum, where they soar as at a singularity."""
        none = np.zeros(len(self._jumps))
        if self._suspects.size < 2:
            return none
        first, second = self._suspects[:2]
        if (
            abs(first - second) > 2
            or not (self._steps[:, first] * self._steps[:, second] < 0).any()
        ):
            return none
        values = self._at((first + second - 1) / 2 + np.linspace(-1.5, 1.5, 3 * SPIKE_STEPS))
        low, high = np.sort(values[:, [0, -1]]).T[..., None]
        rises = np.maximum(values - high, low - values).clip(0)
        pointed = np.abs(np.diff(values, 2)).max(axis=1) > POINTED * rises.max(axis=1)
        return np.asarray(pointed * row_norms(rises) / SPIKE_STEPS**0.5)

    def largest_jump(self) -> Array:
        """Return the height of the largest jump in each row."""
        jumps, suspects = self._jumps, self._suspects
        if not suspects.size:
            return np.zeros(len(jumps))
        # A steep but smooth rise spreads over a finer line. A jump stays in one of its steps.
        finer = self._at((suspects[:, None] - 1 + _FINER).ravel())
        fine_steps = np.diff(finer.reshape(len(jumps), suspects.size, -1))
        usual = np.sort(fine_steps)[..., FINER_STEPS // 2, None]
        sharpest = np.abs(fine_steps - usual).max(axis=-1)
        sharpest[sharpest < REVERSAL * np.abs(usual[..., 0])] = 0
        heights, largest = jumps[:, suspects], jumps.max(axis=1)
        confirmed = np.where(sharpest > heights / 2, heights, 0).max(axis=1)
        return np.asarray(np.where(heights.max(axis=1) == largest, confirmed, largest))


def _off_median(steps: Array, least: float, noise: Array) -> Array:
    """Return how far each step is from the median of five, which a lone outlier cannot move."""
    wrapped = np.concatenate([steps[:, -2:], steps, steps[:, :2]], axis=1)
    a, b, c, d = wrapped[:, :-4], wrapped[:, 1:-3], wrapped[:, 3:-1], wrapped[:, 4:]
    one = np.maximum(np.minimum(a, b), np.minimum(c, d))
    other = np.minimum(np.maximum(a, b), np.maximum(c, d))
    low, high = np.minimum(one, other), np.maximum(one, other)  # the middle two of the four
    off: Array = np.abs(steps - np.minimum(np.maximum(steps, low), high))
    off[off < least * np.maximum(high, -low) + noise] = 0
    return off


def _closest(margins: Array) -> Axes:
    """Return the point of each row that is nearest to a threshold, and beside one if it can be."""
    crosses = np.diff(margins > 0, append=margins[:, -1:] > 0)
    distances = np.where(crosses | ~crosses.any(axis=1, keepdims=True), np.abs(margins), np.inf)
    return np.asarray(np.fmin(distances, np.inf).argmin(axis=1))
