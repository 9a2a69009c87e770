"""Lesson 12: a separable map learns an integrand on the unit square, round by round.

The maps are those that `mclab.Vegas` learns. Their variances come from exact integrals over small
cells, so they are true however little the draws have seen.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from mclab import plots
from mclab.api import estimate_quietly
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate
from mclab.engine.run import Method, Run
from mclab.explore._controls import Choice, Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.methods.vegas import learn
from mclab.methods.vegas_map import Map
from mclab.problems.prepared import PreparedProblem
from mclab.problems.statements import Integral
from mclab.studies.table import significant

ROUNDS = 8
#: Each axis is cut into this many parts to be drawn, and this many to find the variance. The map
#: is taken as straight within a part, which changes a variance by about 1 %.
LINES, CELLS = 20, 256
#: Where the peaks lie along the diagonal. The ridge is the whole diagonal.
CENTRES = {"one peak": (0.3,), "two peaks": (0.3, 0.7), "diagonal ridge": ()}
WHOLE_SQUARE = np.array([[0.0, 1.0], [0.0, 1.0]])


def vegas() -> Explorer:
    """Watch a grid learn a peak, and fail to learn a ridge.

    The controls are ``n`` (the draws in each round), ``iteration`` (the rounds of learning so
    far), ``width`` and ``shape``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.vegas().set(iteration=0).readout["exact gain of this map"]
    '1.00×'
    """
    controls: dict[str, Slider | Choice] = {
        "n": n_slider(2000, low=100, high=10**5, label="N per round"),
        "iteration": Slider("rounds", 0, ROUNDS, 1, step=1, whole=True),
        "width": Slider("peak width", 0.002, 0.2, 0.02, step=0.1, log=True),
        "shape": Choice("integrand", tuple(CENTRES)),
    }
    return Explorer(_draw, controls, panels=(1, 1.1))


@dataclass(frozen=True)
class Shape:
    """Bells of height 1 and standard deviation ``width``, or with no centres, a ridge."""

    centres: tuple[float, ...]
    width: float

    def __call__(self, x: Array, y: Array) -> Array:
        squares = [(x - c) ** 2 + (y - c) ** 2 for c in self.centres] or [(x - y) ** 2]
        values: Array = np.exp(np.array(squares) / (-2 * self.width**2)).sum(axis=0)
        return values

    def cell_integrals(self, edges: Array, power: int) -> Array:
        """Integrate f (power 1) or f² (power 2) over every cell of the grid."""
        # A product of bells is a narrower bell, midway between them.
        spread = self.width / np.sqrt(power)
        area = spread * np.sqrt(2 * np.pi)
        if not self.centres:
            gap = np.subtract.outer(*edges) / spread
            antiderivative = area * spread * gap * special.ndtr(gap)
            antiderivative += spread**2 * np.exp(-(gap**2) / 2)
            cells: Array = -np.diff(np.diff(antiderivative, axis=0), axis=1)
            return cells
        total = np.zeros((edges.shape[1] - 1,) * 2)
        for chosen in itertools.product(self.centres, repeat=power):
            height = np.exp(-np.var(chosen) / spread**2)
            total += height * np.outer(
                *area * np.diff(special.ndtr((edges - np.mean(chosen)) / spread))
            )
        return total

    @property
    def integral(self) -> float:
        """The integral over the unit square."""
        return float(self.cell_integrals(WHOLE_SQUARE, 1).sum())

    def variance(self, edges: Array) -> float:
        """Return the variance of one term, when every cell gets an equal share of the draws."""
        areas = np.outer(*np.diff(edges))
        return float((areas.size * areas * self.cell_integrals(edges, 2)).sum() - self.integral**2)


@dataclass(frozen=True)
class _Learning(Method):
    """The first half of `mclab.Vegas`, which spends the whole budget on its rounds."""

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Return no value, only the maps."""
        learned = learn(problem, run, run.left // ROUNDS, ROUNDS)
        return Estimate(math.nan, math.nan, learned.draws, details={"history": learned.history})


@functools.lru_cache(maxsize=1)  # the iteration's slider changes none of these
def learned_maps(f: Shape, n: int, seed: int) -> list[tuple[Map, float]]:
    """Return the map before learning and after each round, with the variance of its terms."""
    problem = Integral(f, [(0, 1), (0, 1)], vectorized=True)
    history = estimate_quietly(problem, ROUNDS * n, _Learning(), seed).details["history"]
    return [(mapping, f.variance(grid(mapping, CELLS))) for mapping in map(Map, history)]


def grid(mapping: Map, cuts: int) -> Array:
    """Return the edges that cut each axis into parts which get equal shares of the draws."""
    return mapping(np.tile(np.linspace(0, 1, cuts + 1), (2, 1)))[0]


def sample(f: Shape, mapping: Map, n: int, seed: int) -> Estimate:
    """Average n fresh terms under a map."""
    points, jacobian, _ = mapping(np.random.default_rng(seed).random((2, n)))
    terms = f(*points) * jacobian
    return Estimate(terms.mean(), terms.std(ddof=1) / np.sqrt(n), n)


def _draw(
    square: Axes, progress: Axes, *, seed: int, n: int, iteration: int, width: float, shape: str
) -> Readout:
    f = Shape(CENTRES[shape], width)
    rounds = learned_maps(f, n, seed)
    mapping, variance = rounds[iteration]
    edges, estimate = grid(mapping, LINES), sample(f, mapping, n, seed)
    gains = [f.variance(WHOLE_SQUARE) / each for _, each in rounds]

    x = np.linspace(0, 1, 301)
    square.contourf(x, x, f(x, x[:, None]), [0.05, 3], colors=plots.INTEGRAND, alpha=0.6, zorder=3)
    square.vlines(edges[0], 0, 1, color=plots.PROPOSAL, linewidth=0.7)
    square.hlines(edges[1], 0, 1, color=plots.PROPOSAL, linewidth=0.7)
    square.set(title=f"The map after {iteration} of {ROUNDS} rounds", xlabel="x", ylabel="y")
    square.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1], aspect="equal")

    progress.axhline(1, color=plots.MUTED, linewidth=1)
    shown = np.clip(gains, 0.012, None)
    progress.plot(shown, ".-", color=plots.PROPOSAL)
    progress.plot(iteration, shown[iteration], "o", color=plots.ESTIMATE, markersize=9)
    plots.log_scale(progress, "y")
    progress.set(title="What each map gains", xlabel="rounds of learning", ylabel="exact gain")
    progress.set(xlim=(-0.4, ROUNDS + 0.4), ylim=(0.01, 1e5))

    rows = {
        "exact gain of this map": f"{significant(gains[iteration])}×",
        "with learning draws counted": f"{significant(gains[iteration] / (iteration + 1))}×",
    }
    missed = bool(estimate.variance < variance / 4)
    warning = "These draws missed the largest terms, so the error bar is too small." * missed
    return Readout(Readout.of(estimate, f.integral, extra=rows).rows, warning)
