"""Lesson 13: the evidence that O-ring damage depends on temperature, as the prior widens."""

import functools
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy import special, stats

from mclab import plots
from mclab.api import estimate_quietly
from mclab.core.arguments import Array
from mclab.explore._controls import Choice, Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.points.independent import Plain
from mclab.points.sobol import Sobol
from mclab.problems.statements import Expectation
from mclab.studies.table import significant

# Launch temperatures in °F, from Dalal, Fowlkes and Hoadley (1989).
DAMAGED = (53, 57, 58, 63, 70, 70, 75)
SOUND = (66, 67, 67, 67, 68, 69, 70, 70, 72, 73, 75, 76, 76, 78, 79, 81)
#: One row for each flight. Times (a, b), it gives the log odds of what happened on that flight.
FLIGHTS = np.array([[1, (t - 70) / 10] for t in DAMAGED] + [[-1, (70 - t) / 10] for t in SOUND])
#: The law of each standardised coordinate. The prior is not fitted to the posterior.
PROPOSALS = {
    "fitted t + Sobol": stats.t(4),
    "fitted t": stats.t(4),
    "fitted normal": stats.norm(),
    "the prior": stats.norm(),
}
NARROWEST, WIDEST, MOST_SHOWN = 0.1, 1000.0, 600


def evidence() -> Explorer:
    """Estimate the evidence for a logistic regression, and see how it depends on the prior.

    The controls are ``n``, ``width`` (the prior's standard deviation) and ``proposal``.

    Examples
    --------
    >>> import mclab as mc
    >>> round(float(mc.explore.evidence().readout["exact Bayes factor"]))
    7
    """
    controls: dict[str, Slider | Choice] = {
        "n": n_slider(4096, low=256, high=2**16),
        "width": Slider("prior width", NARROWEST, WIDEST, 10, step=0.1, log=True),
        "proposal": Choice("proposal", tuple(PROPOSALS)),
    }
    return Explorer(_draw, controls, panels=(1, 1))


@dataclass(frozen=True)
class Model:
    """Logistic regression with an intercept and, if ``dim`` is 2, a slope."""

    width: float
    dim: int = 2

    def likelihood(self, x: Array) -> Array:
        """Return the chance of the data, for each column of parameters."""
        chance: Array = special.expit(FLIGHTS[:, : self.dim] @ x).prod(axis=0)
        return chance

    def joint(self, x: Array) -> Array:
        """Return the likelihood times the prior."""
        prior: Array = stats.norm.pdf(x, scale=self.width).prod(axis=0)
        return self.likelihood(x) * prior

    def fit(self) -> tuple[Array, Array]:
        """Return the posterior's mode, by Newton's method, and a root of Laplace's covariance."""
        rows, mode = FLIGHTS[:, : self.dim], np.zeros(self.dim)
        for _ in range(12):
            miss = special.expit(-rows @ mode)
            curvature = rows.T * (miss * (1 - miss)) @ rows + np.eye(self.dim) / self.width**2
            mode = mode + np.linalg.solve(curvature, rows.T @ miss - mode / self.width**2)
        return mode[:, None], np.linalg.cholesky(np.linalg.inv(curvature))

    def integral(self, power: int = 1) -> float:
        """Return the prior mean of a power of the likelihood, on a grid about the mode."""
        mode, root = self.fit()
        axis, spacing = np.linspace(-20, 20, 101, retstep=True)
        x = mode + root @ np.reshape(np.meshgrid(*[axis] * self.dim), (self.dim, -1))
        values = self.joint(x) * self.likelihood(x) ** (power - 1)
        return float(values.sum() * np.linalg.det(spacing * root))


@functools.lru_cache(maxsize=128)
def bayes_factor(width: float) -> float:
    """Return the evidence with a slope, divided by the evidence without."""
    return Model(width).integral() / Model(width, dim=1).integral()


def _draw(plane: Axes, curve: Axes, *, seed: int, n: int, width: float, proposal: str) -> Readout:
    model, law = Model(width), PROPOSALS[proposal]
    centre, root = (np.zeros((2, 1)), width * np.eye(2)) if proposal == "the prior" else model.fit()

    def term(u: Array) -> Array:
        weighted: Array = model.joint(centre + root @ u) * np.linalg.det(root)
        density: Array = law.pdf(u).prod(axis=0)
        return weighted / density

    method = Sobol() if proposal.endswith("Sobol") else Plain()
    estimate = estimate_quietly(Expectation(term, [law, law], vectorized=True), n, method, seed)
    exact = model.integral()

    draws = centre + root @ law.rvs((min(n, MOST_SHOWN), 2), random_state=seed).T
    plane.plot(*draws, ".", color=plots.PROPOSAL, markersize=3, zorder=1, label="proposal's draws")
    grid = np.array(np.meshgrid(np.linspace(-6, 4, 101), np.linspace(-12, 4, 101)))
    height = model.joint(grid.reshape(2, -1)).reshape(grid.shape[1:])
    plane.contour(*grid, height / height.max(), [0.001, 0.05, 0.5], colors=plots.TARGET)
    plane.set(title="The posterior, in green", xlabel="intercept a", ylabel="slope b")
    plane.set(xlim=(-6, 4), ylim=(-12, 4))
    plane.legend(loc="lower right", markerscale=3, handletextpad=0, framealpha=1)

    widths = np.geomspace(NARROWEST, WIDEST, 21)
    curve.axhline(1, color=plots.MUTED, linewidth=1)
    curve.plot(widths, [bayes_factor(w) for w in widths], "--", color=plots.EXACT, label="exact")
    factor = np.clip(estimate.value / exact * bayes_factor(width), 0.01, 100)
    curve.plot(width, factor, "o", color=plots.ESTIMATE, clip_on=False, label="estimate")
    plots.log_scale(curve)
    curve.set(title="The verdict depends on the prior", xlabel="prior width", ylabel="Bayes factor")
    curve.set(xlim=(NARROWEST, WIDEST), ylim=(0.01, 100))
    curve.legend(loc="lower left")

    extra = {"exact Bayes factor": significant(bayes_factor(width))}
    return Readout.of(estimate, exact, model.integral(power=2) - exact**2, extra)
