"""VEGAS (Lepage, 1978): learn a proposal, one axis at a time, then sample from it.

Each axis of the unit cube is cut into bins that receive equal shares of the points, so narrow
bins mean a high density. Learning moves the edges until every bin holds an equal share of f².
"""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from mclab.core.arguments import Array, Streams, as_count
from mclab.core.box import unit_cube
from mclab.core.method import Design, Method, Plan, Reading, Summary, Term, block_size, even_parts
from mclab.core.problems import Problem
from mclab.methods.points import check_points
from mclab.methods.replicated import BELOW_ONE
from mclab.methods.sobol import Sobol

MOST_BINS = 128
#: The share of each axis's points that stays uniform, so that no region is given up for good.
DEFENSIVE_SHARE = 0.02
#: How fast the width of a bin may grow with its distance from a narrow one.
GROWTH = 0.4
_SUBDIVISIONS = np.array([0, *(1 / (1 + 2.0 ** np.arange(9, -10, -1))), 1])


@dataclass(frozen=True)
class Vegas(Method):
    """Learn a separable proposal from the integrand, then sample from it.

    Up to a fifth of ``n`` goes on learning. Those draws count in ``est.n`` and are left out of
    the estimate, which is therefore unbiased. The proposal is a product of one density for each
    axis: it suits a single peak, and cannot follow a diagonal ridge.

    Parameters
    ----------
    iterations : int
        The rounds of learning.
    points : method, optional
        How to place the points under the learned map. The default is `Sobol`.

    Notes
    -----
    ``details["map"]`` holds the learned bin edges, shaped (dim, bins + 1), in the unit cube: as
    a fraction of each side of a box, or on the scale of a distribution's CDF.
    ``details["history"]`` holds the edges at the start and after each round, and
    ``details["learning_draws"]`` what learning cost. `mclab.plots.vegas_map` draws them.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> def peak(x):
    ...     return np.exp(-100 * np.sum((x - 0.5) ** 2, axis=0)) * (100 / np.pi) ** 2
    >>> est = mc.integrate(peak, [(0, 1)] * 4, method=mc.Vegas(), rng=1)
    >>> round(est.value, 2)
    1.0
    """

    _: KW_ONLY
    iterations: int = 6
    points: Design | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "iterations", as_count(self.iterations, "iterations"))
        check_points(self.points)

    def _label(self) -> str:
        return "Vegas" + (f" + {self.points._label()}" if self.points else "")

    def _plan(self, problem: Problem, budget: int, streams: Streams) -> Plan:
        source, rng = problem._measure(), streams.generator()
        source.require_inverse("Vegas")
        inner = Term(problem._integrand(), source)
        draws = min(budget // 5, 64 * math.isqrt(budget), 2**17) // self.iterations
        bins = min(max(draws // (8 * source.dim), 2), MOST_BINS)
        history = [np.tile(np.linspace(0, 1, bins + 1), (source.dim, 1))]
        if draws < 16:  # too few to learn anything from
            draws = 0
        helps = False
        for _ in range(self.iterations if draws else 0):
            importance, helps = explore(MappedTerm(inner, history[-1]), draws, rng)
            history.append(refine(history[-1], importance))
        edges = history[-1] if helps or self.iterations == 1 else history[0]
        details = {
            "map": edges,
            "history": np.array(history),
            "learning_draws": draws * self.iterations,
        }
        design = self.points or Sobol()
        return Plan(MappedTerm(inner, edges), design, draws * self.iterations, details)


class MappedTerm(Term):
    """f(x(y))·dx/dy, for y uniform in the cube and x(y) the map through the bin edges.

    The map is a monotone cubic, not a broken line: a Jacobian without jumps lets evenly spread
    points do their best.
    """

    def __init__(self, inner: Term, edges: Array) -> None:
        super().__init__(inner.integrand, unit_cube(len(edges)))
        self.inner, self.bins = inner, edges.shape[1] - 1
        widths = np.diff(edges)
        # Harmonic means for slopes keep the cubics monotone (Fritsch and Butland, 1984). Bins that
        # narrow sharply towards an end point to a singularity there, which a zero slope tames.
        end, beside = widths[:, [0, -1]], widths[:, [1, -2]]
        ends = np.where(end < 0.9 * beside, 0.0, (3 * end - beside) / 2)
        inner_slopes = 2 / (1 / widths[:, :-1] + 1 / widths[:, 1:])
        left, right = np.hstack([ends[:, :1], inner_slopes]), np.hstack([inner_slopes, ends[:, 1:]])
        self.cubics = np.stack(
            [left + right - 2 * widths, 3 * widths - 2 * left - right, left, edges[:, :-1]], axis=1
        )

    def map(self, y: Array) -> tuple[Array, Array, NDArray[np.intp]]:
        """Return the problem's points, the Jacobian, and the bin of each coordinate."""
        t = y * (self.bins * BELOW_ONE)
        index = t.astype(np.intp)
        t -= index
        jacobian = np.ones(y.shape[1])
        for axis, cubic in enumerate(self.cubics):
            a, b, c, d = cubic.take(index[axis], axis=1, mode="clip")
            # Horner's rule for a·t³ + b·t² + c·t + d and its slope together, in place.
            a *= t[axis]
            b += a
            a += b
            b *= t[axis]
            c += b
            a *= t[axis]
            a += c
            a *= self.bins
            jacobian *= a
            t[axis] *= c
            t[axis] += d
        np.clip(t, 1e-300, BELOW_ONE, out=t)
        return self.inner.source.from_unit(t), jacobian, index

    def __call__(self, points: Array) -> Array:
        """Return f times the Jacobian."""
        x, jacobian, _ = self.map(points)
        series: Array = self.inner(x) * jacobian
        return series

    def read(self, summary: Summary) -> Reading:
        """Average the terms, as the problem's own term would."""
        return self.inner.read(summary)

    def blame(self, points: Array) -> None:
        """Report the offending point in the problem's own coordinates."""
        self.inner.blame(self.map(points)[0])


@np.errstate(all="ignore")
def explore(term: MappedTerm, draws: int, rng: np.random.Generator) -> tuple[Array, bool]:
    """Return the mean squared term in each bin of each axis, and whether the map beats none."""
    dim, parts = term.source.dim, []
    for size in even_parts(draws, block_size(dim)):
        x, jacobian, index = term.map(rng.random((dim, size)))
        values = term.inner(x)[0]
        term.integrand.require_finite(values, x)
        parts.append((values, jacobian, index.astype(np.uint8)))
    values, jacobian, index = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    values = values / (np.abs(values).max() or 1.0)
    squares = (values * jacobian) ** 2
    sums = np.array([np.bincount(row, squares, term.bins) for row in index])
    counts = np.array([np.bincount(row, minlength=term.bins) for row in index])
    # The same draws estimate the mean square with the map, and (weighted) without it.
    return sums / np.maximum(counts, 1), bool(squares.sum() < (values**2 * jacobian).sum())


@np.errstate(all="ignore")
def refine(edges: Array, importance: Array) -> Array:
    """Move the edges so that each bin holds an equal share of the importance."""
    if not importance.any():
        return edges
    padded = np.pad(importance, ((0, 0), (1, 1)), mode="edge")
    share = padded[:, :-2] + 6 * importance + padded[:, 2:]
    share = np.clip(share / share.sum(axis=1, keepdims=True), 1e-300, 1 - 1e-9)
    # Lepage's damping: a few lucky draws must not pull all the bins to themselves.
    share = ((1 - share) / -np.log(share)) ** 1.5
    share /= share.sum(axis=1, keepdims=True)
    share = (1 - DEFENSIVE_SHARE) * share + DEFENSIVE_SHARE * np.diff(edges)
    return graded(_equal_shares(edges, share, edges.shape[1] - 1))


def graded(edges: Array) -> Array:
    """Make the bins widen gradually. A wide bin beside a narrow one would hold rare, huge terms."""
    widths = np.diff(edges)
    x = (edges[:, :-1, None] + widths[:, :, None] * _SUBDIVISIONS).reshape(len(edges), -1)
    size = np.repeat(widths, _SUBDIVISIONS.size, axis=1)
    size = np.minimum.accumulate(size - GROWTH * x, axis=1) + GROWTH * x
    size = np.minimum.accumulate((size + GROWTH * x)[:, ::-1], axis=1)[:, ::-1] - GROWTH * x
    size = np.maximum(size, 1e-14)
    return _equal_shares(x, 2 * np.diff(x) / (size[:, :-1] + size[:, 1:]), widths.shape[1])


def _equal_shares(x: Array, shares: Array, bins: int) -> Array:
    """Cut each row of ``x`` into bins of equal share, given the share between its points."""
    below = np.pad(shares.cumsum(axis=1), ((0, 0), (1, 0)))
    levels = np.linspace(0, 1, bins + 1)
    return np.array([np.interp(levels * b[-1], b, row) for b, row in zip(below, x, strict=True)])
