"""Lessons 02 and 03: a running estimate and its error band, for any integrand."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import integrate

from mclab import plots
from mclab.core.alerts import warn
from mclab.core.arguments import Array
from mclab.explore._controls import Choice, n_slider
from mclab.explore._explorer import Explorer, Readout
from mclab.explore._recording import record
from mclab.problems.box import Bounds
from mclab.problems.integrand import UserFunction
from mclab.problems.prepared import PreparedProblem
from mclab.problems.statements import Integral, audited_once

PILOT = 1000
#: Limits that keep a move quick: on N, on N × d, and on N when f takes one point at a time.
MOST_N, MOST_COORDINATES, MOST_SINGLE_CALLS = 10**6, 2 * 10**7, 10**5

EXAMPLES = {
    "smooth: exp(−x)": Integral(lambda x: np.exp(-x), (2, 4), exact=np.exp(-2) - np.exp(-4)),
    "tall step": Integral(lambda x: np.where(x <= 0.01, 100, 1), (0, 1), exact=1.99),
    "infinite variance": Integral(lambda x: x**-0.75, (0, 1), exact=4),
    "hidden spike": Integral(lambda x: x + 10**5 * (abs(x - 0.6) < 5e-6), (0, 1), exact=1.5),
}


def convergence(
    f: Callable[..., Any] | None = None, bounds: Bounds | None = None, *, exact: float | None = None
) -> Explorer:
    """Watch the estimate of an integral, and its error, as the draws come in.

    The control is ``n``. With no arguments there is also ``integrand``, a menu of examples.

    Parameters
    ----------
    f, bounds : optional
        Your own integrand and its limits, in any form that `mclab.integrate` accepts.
    exact : float, optional
        The true value. Without it, an integral in one dimension is compared with SciPy's
        quadrature if that converges, and any other with nothing.

    Examples
    --------
    >>> import mclab as mc
    >>> explorer = mc.explore.convergence(lambda x: 3 * x**2, (0, 2)).set(n=10_000)
    >>> float(explorer.readout["by quadrature"])
    8.0
    """
    if f is None and bounds is None and exact is None:

        def draw(trace: Axes, errors: Axes, *, seed: int, n: int, integrand: str) -> Readout:
            return _example(integrand).draw(trace, errors, seed=seed, n=n)

        menu = Choice("integrand", tuple(EXAMPLES))
        return Explorer(draw, {"n": n_slider(10_000), "integrand": menu}, panels=(1, 1))
    if f is None or bounds is None:
        raise TypeError("Give both an integrand and its bounds, as in convergence(np.exp, (0, 1)).")
    problem = Integral(f, bounds, exact=exact)
    for doubt in problem.doubts:
        warn(doubt)
    view = _View.of(problem)
    return Explorer(view.draw, {"n": n_slider(10_000, high=view.most_n)}, panels=(1, 1))


@functools.cache
def _example(name: str) -> "_View":
    return _View.of(EXAMPLES[name])


@dataclass(frozen=True)
class _View:
    """A problem, with what stays the same while the controls move."""

    problem: Integral
    #: The value to compare with: the exact one, or else one from quadrature.
    reference: float | None
    #: Terms from a fixed seed, which set the limits of the picture.
    pilot: Array
    most_n: int

    @classmethod
    def of(cls, problem: Integral) -> "_View":
        problem, box = audited_once(problem), problem.measure
        if not box.sign:
            raise ValueError("The bounds enclose no volume, so the integral is 0.")
        integrand = PreparedProblem(problem).f
        pilot = record(problem, PILOT, 0).terms
        reference = problem.exact
        if reference is None and box.dim == 1:
            reference = _quadrature(problem, integrand, 1e-9 * float(np.abs(pilot).mean()))
        most_n = MOST_SINGLE_CALLS if integrand.pointwise else MOST_N
        while most_n * box.dim > MOST_COORDINATES and most_n > 10_000:
            most_n //= 10
        return cls(problem, reference, pilot, most_n)

    def draw(self, trace: Axes, errors: Axes, *, seed: int, n: int) -> Readout:
        """Fill the two panels."""
        trace.set(title="The estimate and its 95 % band", xlabel="draws so far", ylabel="estimate")
        errors.set(title="The error", xlabel="draws so far", ylabel="size of the error")
        try:
            estimate, terms, _ = record(self.problem, n, seed)
        except (ValueError, ArithmeticError) as error:  # f fails at a point that the pilot missed
            return Readout(warning=str(error).replace("$", r"\$"))

        reference, by_quadrature = self.reference, self.problem.exact is None
        centre = float(self.pilot.mean()) if reference is None else reference
        miss = max(abs(self.pilot.mean() - centre), abs(estimate.value - centre))
        reach = max(0.6 * float(self.pilot.std()), 1.3 * miss, 1e-9 * abs(centre)) or 1.0

        plots.running_mean(terms, ax=trace, band=True)
        if reference is not None:
            label = "quadrature" if by_quadrature else "exact"
            trace.axhline(reference, color=plots.EXACT, linestyle="--", linewidth=1, label=label)
            trace.legend(loc="upper right")
        trace.set(xlim=(1, self.most_n), ylim=(centre - reach, centre + reach))

        counts, means, stderrs = running_moments(terms)
        errors.set(xlim=(1, self.most_n), ylim=(1e-4 * reach, 10 * reach))
        plots.log_scale(errors)
        if reference is not None:
            actual = np.abs(means - reference)
            errors.plot(counts, actual, color=plots.MUTED, linewidth=1, label="actual error")
        errors.plot(counts, stderrs, color=plots.ESTIMATE, label="standard error")
        errors.legend(loc="upper right")

        readout = Readout.of(estimate, reference)
        rows = dict(readout.rows)
        if reference is not None:
            if by_quadrature:
                rows["by quadrature"] = rows.pop("exact value")
            gap = estimate.value - reference
            gap = 0.0 if abs(gap) < 1e-13 * abs(reference) else gap
            rows["actual error"] = f"{gap:+.2g}".replace("-", "−")
        return Readout(rows, readout.warning)


def running_moments(terms: Array) -> tuple[Array, Array, Array]:
    """Return counts from 2 up on a log scale, and the mean and standard error at each."""
    counts = np.unique(np.geomspace(2, terms.size, 400).round().astype(int))
    starts, deviations = np.append(0, counts[:-1]), terms - terms[0]
    offsets = np.add.reduceat(deviations, starts).cumsum() / counts
    variances = np.add.reduceat(deviations**2, starts).cumsum() / counts - offsets**2
    stderrs = np.sqrt(np.maximum(variances, 0) / (counts - 1))
    return counts.astype(float), terms[0] + offsets, stderrs


def _quadrature(problem: Integral, integrand: UserFunction, atol: float) -> float | None:
    """Return SciPy's value for an integral in one dimension, unless SciPy doubts it."""
    box = problem.measure

    def height(x: float) -> float:
        return float(integrand(np.array([[x]]))[0])

    try:
        with np.errstate(all="ignore"):
            value, _, _, *complaint = integrate.quad(
                height,
                box.lower[0],
                box.upper[0],
                epsabs=atol,
                epsrel=1e-8,
                limit=200,
                full_output=1,
            )
    except (ValueError, ArithmeticError):  # a node fell on a singularity
        return None
    if complaint:
        return None
    return box.sign * float(value) if abs(value) > atol else 0.0
