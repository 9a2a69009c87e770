"""Lesson 09: the height of example B3's two-step proposal."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from mclab import plots
from mclab.examples import B3
from mclab.explore._controls import Slider, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.explore._proposals import draw_densities, draw_variance_curve, exact_readout, run
from mclab.sampling.inverse_transform import InverseTransform

#: The integrand is TALL on (0, WIDTH], and 1 on the rest of (0, 1).
WIDTH, TALL = 0.01, 100.0
LOWEST, HIGHEST = 10**-0.2, 10**4.2


def step_proposal() -> Explorer:
    """Integrate example B3's tall step, with a proposal that has a step of its own.

    The controls are ``height``, the ratio of the proposal's two levels, and ``n``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.explore.step_proposal().set(height=2).readout["exact variance of a term"]
    '47.5'
    """
    height = Slider("step height", LOWEST, HIGHEST, 2, step=0.1, log=True)
    return Explorer(_draw, {"height": height, "n": n_slider(10_000)}, panels=(1, 1))


def exact_variance(height: float) -> float:
    """Return ∫ f²/q − θ², in a form that does not cancel near the best height."""
    return WIDTH * (1 - WIDTH) * (TALL - height) ** 2 / height


def _proposal(height: float) -> InverseTransform:
    step, total = WIDTH * height, WIDTH * height + 1 - WIDTH
    return InverseTransform(
        lambda u: np.where(total * u <= step, total * u / height, 1 - total * (1 - u)),
        lambda x: np.where(x <= WIDTH, height, 1.0) / total,
    )


def _draw(shapes: Axes, curve: Axes, *, seed: int, height: float, n: int) -> Readout:
    proposal = _proposal(height)
    estimate, draws = run(replace(B3.problem, vectorized=True), proposal, n, seed)

    x = np.array([0, WIDTH, WIDTH * (1 + 1e-9), 0.1])
    draw_densities(shapes, x, B3.problem.f(x) / B3.exact, proposal.pdf(x), draws, "f")
    plots.log_scale(shapes, "y")
    shapes.set(xlabel="x (both stay level from here to 1)", ylim=(0.002, 3000))

    heights = np.geomspace(LOWEST, HIGHEST, 221)
    draw_variance_curve(curve, exact_variance, heights, height, B3.variance)
    plots.log_scale(curve, "x")
    curve.set(xlabel="step height", ylim=(0, 200))
    return exact_readout(estimate, B3.exact, B3.variance, exact_variance(height))
