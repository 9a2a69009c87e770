"""VEGAS (Lepage, 1978): learn a proposal, one axis at a time, then sample from it."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array, Streams, as_count
from mclab.core.box import unit_cube
from mclab.core.diagnostics import HEAVY
from mclab.core.method import Design, Method, Plan, Reading, Summary, Term, block_size, even_parts
from mclab.core.problems import Problem
from mclab.methods.points import check_points
from mclab.methods.sobol import Sobol
from mclab.methods.vegas_map import Map, refine

MOST_BINS = 128


@dataclass(frozen=True)
class Vegas(Method):
    """Learn a separable proposal from the integrand, then sample from it.

    Up to a fifth of ``n`` goes on learning. Those draws count in ``est.n`` and are left out of
    the estimate, which is therefore unbiased. The proposal is a product of one density for each
    axis: it suits a single peak, cannot follow a diagonal ridge, and may lose one of several
    peaks. If learning had glimpsed the lost one, the estimate carries a warning.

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
        rounds = []
        for _ in range(self.iterations if draws >= 16 else 0):
            rounds.append(explore(inner, Map(history[-1]), draws, rng))
            history.append(refine(history[-1], rounds[-1].importance))
        helps = len(rounds) < 2 or rounds[-1].map_helps
        term = MappedTerm(inner, Map(history[-1] if helps else history[0]), rounds)
        spent = draws * len(rounds)
        details = {"map": term.map.edges, "history": np.array(history), "learning_draws": spent}
        return Plan(term, self.points or SobolAfterLearning(), spent, details)


class SobolAfterLearning(Sobol):
    """Sobol points as they suit a learned map."""

    _fewest_replicates = 14  # learning leaves just under a power of two: keep the replicates whole
    _heavy = HEAVY  # the map flattens the bulk, so that even a light tail stands out from it


class Round(NamedTuple):
    """What one round of learning saw."""

    #: The mean squared term in each bin of each axis.
    importance: Array
    #: Whether the map gave a smaller variance than no map would have.
    map_helps: bool
    #: The first block: its points in the unit cube, f there, and the map's Jacobian.
    x: Array
    values: Array
    jacobian: Array


@np.errstate(all="ignore")
def explore(inner: Term, mapping: Map, draws: int, rng: np.random.Generator) -> Round:
    """Evaluate f at independent draws from the map."""
    dim, parts, first = inner.source.dim, [], None
    for size in even_parts(draws, block_size(dim)):
        x, jacobian, index = mapping(rng.random((dim, size)))
        points = inner.source.from_unit(x.copy())
        values = inner(points)[0].copy()
        inner.integrand.require_finite(values, points)
        parts.append((values, jacobian, index.astype(np.uint8)))
        first = first or (x, values, mapping.rough_jacobian(index))
    values, jacobian, index = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    values = values / (np.abs(values).max() or 1.0)
    squares = (values * jacobian) ** 2
    sums = np.array([np.bincount(row, squares, mapping.bins) for row in index])
    counts = np.array([np.bincount(row, minlength=mapping.bins) for row in index])
    # The same draws estimate the mean square with the map, and (weighted) without it.
    helps = bool(squares.sum() < (values**2 * jacobian).sum())
    assert first is not None
    return Round(sums / np.maximum(counts, 1), helps, *first)


class MappedTerm(Term):
    """f(x(y))·dx/dy, for y uniform in the cube."""

    def __init__(self, inner: Term, mapping: Map, rounds: list[Round]) -> None:
        super().__init__(inner.integrand, unit_cube(inner.source.dim))
        self.inner, self.map = inner, mapping
        #: The largest term that a learning draw would now give, where the map has since thinned.
        self.abandoned = 0.0
        for seen in rounds[:-1]:
            now = mapping.rough_jacobian(mapping.bins_of(seen.x))
            terms = np.abs(seen.values * now)[now > 10 * seen.jacobian]
            self.abandoned = max(self.abandoned, float(terms.max(initial=0.0)))

    def __call__(self, points: Array) -> Array:
        """Return f times the Jacobian."""
        x, jacobian, _ = self.map(points)
        series: Array = self.inner(self.inner.source.from_unit(x)) * jacobian
        return series

    def read(self, summary: Summary) -> Reading:
        """Average the terms, and warn if a single draw in an abandoned region would upset that."""
        reading = self.inner.read(summary)
        upsets = 5 * summary.evaluations * summary.stderr(np.ones(1))
        if self.abandoned <= max(upsets, abs(summary.mean[0]) + 30 * summary.spread[0]):
            return reading
        warning = (
            "Lost region: learning saw f where the final map almost never goes, and one draw "
            "there would move the estimate far outside its error bar. If f has several peaks, "
            "integrate each separately."
        )
        return replace(reading, warnings=(warning,))

    def blame(self, points: Array) -> None:
        """Report the offending point in the problem's own coordinates."""
        self.inner.blame(self.inner.source.from_unit(self.map(points)[0]))
