"""Lesson 16: random-walk, Gibbs and Hamiltonian moves on a ridge, one at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from numpy.random import Generator

from mclab import plots
from mclab.core.arguments import Array
from mclab.diagnostics.chains import LEAST_EFFECTIVE, effective_size
from mclab.explore._controls import Choice, Control, Slider, n_slider
from mclab.explore._explorer import Explorer, Readout

#: The chains that share the N evaluations. They move together, which keeps the explorer quick.
CHAINS = 16
START, REACH = (-1.0, -1.0), 3.6
TRACE_POINTS = 600


@dataclass(frozen=True)
class Ridge:
    """Two standard normal coordinates with correlation ``rho``. Points are columns."""

    rho: float

    def gradient(self, x: Array) -> Array:
        """Return the gradient of the log density."""
        return (self.rho * x[::-1] - x) / (1 - self.rho**2)

    def log_density(self, x: Array) -> Array:
        """Return the log density, up to a constant."""
        return np.asarray((x * self.gradient(x)).sum(axis=0) / 2)

    def from_normal(self, z: Array) -> Array:
        """Map independent standard normal coordinates to the ridge."""
        return np.array([z[0], self.rho * z[0] + np.sqrt(1 - self.rho**2) * z[1]])


#: The points on the way to a proposal, from the present one on, and the log of its ratio.
Proposal = tuple[list[Array], Array]


def _random_walk(ridge: Ridge, x: Array, size: float, leaps: int, rng: Generator) -> Proposal:
    y = x + size * rng.standard_normal(x.shape)
    return [x, y], ridge.log_density(y) - ridge.log_density(x)


def _gibbs(ridge: Ridge, x: Array, size: float, leaps: int, rng: Generator) -> Proposal:
    noise = np.sqrt(1 - ridge.rho**2) * rng.standard_normal(x.shape)
    first = ridge.rho * x[1] + noise[0]
    second = ridge.rho * first + noise[1]
    return [x, np.array([first, x[1]]), np.array([first, second])], np.zeros(x.shape[1])


def _hamiltonian(ridge: Ridge, x: Array, size: float, leaps: int, rng: Generator) -> Proposal:
    v, path, slope = rng.standard_normal(x.shape), [x], ridge.gradient(x)
    step = size * rng.uniform(0.8, 1.2, x.shape[1])
    before = (v * v).sum(axis=0) / 2 - ridge.log_density(x)
    for _ in range(leaps):
        v = v + step / 2 * slope
        path.append(path[-1] + step * v)
        slope = ridge.gradient(path[-1])
        v = v + step / 2 * slope
    return path, before - (v * v).sum(axis=0) / 2 + ridge.log_density(path[-1])


MOVES: dict[str, Callable[[Ridge, Array, float, int, Generator], Proposal]] = {
    "Hamiltonian": _hamiltonian,
    "random walk": _random_walk,
    "Gibbs": _gibbs,
}


def moves() -> Explorer:
    """Watch three kinds of move on a ridge, and compare what their evaluations are worth.

    The controls are the kind of ``move``, the number of moves ``shown``, the step's ``size``, the
    ``leaps`` of a Hamiltonian path, the target's ``correlation``, and ``n``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.moves().set(move="Gibbs").readout["moves accepted"]
    '100 %'
    """
    controls: dict[str, Control] = {
        "move": Choice("move", tuple(MOVES)),
        "shown": Slider("moves shown", 1, 40, 4, step=1, whole=True),
        "size": Slider("step size", 0.01, 3, 0.18, step=0.05, log=True),
        "leaps": Slider("leaps", 1, 30, 12, step=1, whole=True),
        "correlation": Slider("correlation", 0, 0.99, 0.98, step=0.01),
        "n": n_slider(30_000, low=4000, high=50_000),
    }
    return Explorer(_draw, controls, panels=(3, 2))


def _cost(move: str, leaps: int) -> int:
    """Count a move's evaluations: a gradient for each leap, and one density or Gibbs sweep."""
    return 1 + leaps * (move == "Hamiltonian")


@lru_cache(maxsize=1)  # stepping through the moves does not run the long chains again
def simulate(
    move: str, size: float, leaps: int, correlation: float, n: int, seed: int
) -> tuple[Array, float]:
    """Return the first coordinate, with a row for each chain, and the fraction accepted."""
    rng, ridge = np.random.default_rng(seed), Ridge(correlation)
    x = ridge.from_normal(rng.standard_normal((2, CHAINS)))  # so no warm-up is needed
    thresholds = -rng.standard_exponential((n // (CHAINS * _cost(move, leaps)), CHAINS))  # ln U
    draws, accepted = np.empty(thresholds.shape), np.empty(thresholds.shape, dtype=bool)
    for t, threshold in enumerate(thresholds):
        path, log_ratio = MOVES[move](ridge, x, size, leaps, rng)
        accepted[t] = threshold < log_ratio
        x = np.where(accepted[t], path[-1], x)
        draws[t] = x[0]
    return draws.T, float(accepted.mean())


def first_moves(
    move: str, size: float, leaps: int, ridge: Ridge, shown: int, seed: int
) -> list[tuple[Array, float, bool]]:
    """Return each move's path, with points as rows, its chance, and whether it was accepted."""
    rng, x, made = np.random.default_rng(seed), np.array(START)[:, None], []
    for _ in range(shown):
        path, log_ratio = MOVES[move](ridge, x, size, leaps, rng)
        chance = float(np.exp(min(0, log_ratio[0])))
        accepted = rng.uniform() < chance
        made.append((np.hstack(path).T, chance, accepted))
        x = path[-1] if accepted else x
    return made


def _in_view(path: Array) -> Array:
    """End a path at its first point outside the picture. One that diverges would fill it."""
    outside = np.flatnonzero(np.abs(path[1:]).max(axis=1) > REACH)
    return path[: outside[0] + 2] if outside.size else path


def _draw_map(ax: Axes, ridge: Ridge, made: list[tuple[Array, float, bool]]) -> None:
    angle, gap = np.linspace(0, 2 * np.pi, 120), np.full((1, 2), np.nan)
    for radius in (1, 2, 3):
        oval = ridge.from_normal(radius * np.array([np.cos(angle), np.sin(angle)]))
        ax.plot(*oval, color=plots.TARGET, linewidth=0.8, alpha=0.6)
    for verdict, color, marker in ((False, plots.MISS, "x"), (True, plots.ESTIMATE, "o")):
        paths = [_in_view(path) for path, _, accepted in made if accepted == verdict]
        joined = np.vstack([gap, *(part for path in paths for part in (path, gap))])
        ends = np.vstack([gap, *(path[-1] for path in paths)])
        ax.plot(*joined.T, color=color, linewidth=0.7, alpha=0.5)
        ax.plot(*ends.T, marker, color=color, ms=4, label="accepted" if verdict else "rejected")
    path, chance, accepted = made[-1]
    ax.plot(*_in_view(path).T, color=plots.ESTIMATE if accepted else plots.MISS)
    ax.plot(*path[0], "s", color=plots.EXACT, ms=4, label="this move's start")
    verdict_text = "accepted" if accepted else "rejected"
    ax.set(title=f"Move {len(made)}: chance {chance:.2f}, {verdict_text}")
    ax.set(xlabel="x₁", ylabel="x₂", xlim=(-REACH, REACH), ylim=(-REACH, REACH))
    ax.legend(loc="upper left")


def _draw(
    plane: Axes,
    trace: Axes,
    *,
    seed: int,
    move: str,
    shown: int,
    size: float,
    leaps: int,
    correlation: float,
    n: int,
) -> Readout:
    ridge, cost = Ridge(correlation), _cost(move, leaps)
    _draw_map(plane, ridge, first_moves(move, size, leaps, ridge, shown, seed))

    draws, accepted = simulate(move, size, leaps, correlation, n, seed)
    steps = np.arange(draws.shape[1])[:: 1 + draws.shape[1] // TRACE_POINTS]
    trace.plot(cost * steps, draws[0, steps], color=plots.ESTIMATE, linewidth=0.8)
    trace.set(title=f"One of {CHAINS} longer chains", xlabel="evaluations", ylabel="x₁")
    trace.set(xlim=(0, n / CHAINS), ylim=(-REACH, REACH))

    effective = effective_size(draws)
    estimate = f"{draws.mean():z.3f} ± {draws.std() / np.sqrt(effective):.3f}"
    rows = {
        "mean of x₁ (exactly 0)": estimate.replace("-", "−"),
        "moves accepted": f"{100 * accepted:.0f} %",
        "evaluations for a move": str(cost),
        "effective sample size": f"{effective:,.0f}",
        "for each 1,000 evaluations": f"{1000 * effective / (cost * draws.size):,.0f}",
    }
    small = "Small effective sample: do not trust this error bar."
    return Readout(rows, small if effective < LEAST_EFFECTIVE else "")
