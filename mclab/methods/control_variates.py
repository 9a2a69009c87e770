"""Control variates: average f + c·(g − μ), for a function g whose mean μ is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from mclab.core.arguments import Array, Streams, as_number
from mclab.core.box import Box
from mclab.core.integrand import Integrand, probe_points
from mclab.core.measure import Measure
from mclab.core.method import Method, Plan, Reading, Summary, Term
from mclab.core.moments import Moments
from mclab.core.problems import Problem
from mclab.methods.plain import Plain

#: The chance that a control with the right mean is accused of having the wrong one.
FALSE_ALARM = 6e-5


@dataclass(frozen=True, eq=False)
class ControlVariates(Method):
    """Average ``f + c * (control - mean)``, which has the mean of f and, for a good c, less noise.

    Parameters
    ----------
    control : callable, or list of callables
        A function of the same points as f, and correlated with it.
    mean : float, or list of floats
        Its exact expectation under the problem's own distribution. For an integral that is the
        uniform distribution on the box: give the control's integral divided by the volume.
    coefficient : float or list of floats, optional
        The value of c. By default it is fitted to the draws by least squares, which for one
        control gives c = −Cov(f, control)/Var(control).

    Notes
    -----
    With the best c, the variance is (1 − ρ²) times that of `Plain`. Fitting c to the same draws
    brings a bias of order 1/N, which is small beside the error bar. Evaluations of the control
    are not counted in ``n``.

    ``details`` holds ``"coefficient"`` (c) and ``"correlation"`` (ρ between f and the control):
    numbers for one control, tuples for a list.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> method = mc.ControlVariates(lambda x: x, mean=0.5)
    >>> est = mc.integrate(np.exp, (0, 1), method=method, rng=1)
    >>> round(est.value, 2), round(est.details["coefficient"], 2)
    (1.72, -1.69)
    """

    control: Callable[..., Any] | Sequence[Callable[..., Any]]
    mean: float | Sequence[float]
    coefficient: float | Sequence[float] | None = None

    def __post_init__(self) -> None:
        self._numbers(self.mean, "mean")
        if self.coefficient is not None:
            self._numbers(self.coefficient, "coefficient")

    def _controls(self) -> list[Callable[..., Any]]:
        controls = list(self.control) if isinstance(self.control, Sequence) else [self.control]
        if not controls or not all(map(callable, controls)):
            raise TypeError(f"control must be a function or a list of them, not {self.control!r}.")
        return controls

    def _numbers(self, given: Any, name: str) -> Array:
        numbers = [as_number(item, name) for item in (given if np.ndim(given) else [given])]
        if len(numbers) != len(self._controls()):
            raise ValueError(
                f"Give one {name} for each control: there are {len(self._controls())} controls "
                f"and {len(numbers)} values of {name}."
            )
        return np.array(numbers)

    def _plan(self, problem: Problem, budget: int, streams: Streams) -> Plan:
        source = problem._measure()
        if isinstance(source, Box) and source.infinite_axes:
            raise ValueError(
                "A control has no mean over an infinite box. Substitute to get finite limits, or "
                "write the integral as an expectation."
            )
        probes = probe_points(source)
        controls = [Integrand(g, probes, source.kinds, name="control") for g in self._controls()]
        term = ControlledTerm(
            problem._integrand(),
            source,
            controls,
            self._numbers(self.mean, "mean"),
            None if self.coefficient is None else self._numbers(self.coefficient, "coefficient"),
            listed=isinstance(self.control, Sequence),
        )
        return Plan(term, Plain())


class ControlledTerm(Term):
    """The series are f and the controls. Their covariances are all that c needs."""

    def __init__(
        self,
        integrand: Integrand,
        source: Measure,
        controls: list[Integrand],
        means: Array,
        coefficients: Array | None,
        listed: bool,
    ) -> None:
        super().__init__(integrand, source)
        self.controls, self.means, self.given, self.listed = controls, means, coefficients, listed

    def __call__(self, points: Array) -> Array:
        """Return f, then each control."""
        series = np.empty((1 + len(self.controls), points.shape[1]))
        for row, function in enumerate([self.integrand, *self.controls]):
            series[row] = function.unchecked(points)
        return series

    def blame(self, points: Array) -> None:
        """Find which function was not finite, and where."""
        for function in [self.integrand, *self.controls]:
            function(points)

    def coefficients(self, moments: Moments) -> tuple[Array, int]:
        """Return c = −Cov(g, g)⁻¹ Cov(g, f), and how many numbers were fitted."""
        if self.given is not None:
            return self.given, 0
        correlation, spread = _correlation(moments), moments.spread
        # Least squares copes with controls that are constant or repeat each other.
        slopes, _, rank, _ = np.linalg.lstsq(correlation[1:, 1:], correlation[1:, 0], rcond=1e-12)
        return np.where(spread[1:] > 0, -slopes * spread[0] / spread[1:], 0.0), int(rank)

    def residuals(self, series: Array, moments: Moments) -> Array:
        """Return the controlled terms: the error depends on what the controls leave behind."""
        terms: Array = series[0].copy()
        for c, g, mean in zip(self.coefficients(moments)[0], series[1:], self.means, strict=True):
            terms += c * (g - mean)
        return terms

    def read(self, summary: Summary) -> Reading:
        """Correct the mean of f by how far each control's mean has strayed."""
        c, fitted = self.coefficients(summary.groups)
        value = summary.mean[0] + c @ (summary.mean[1:] - self.means)
        details = {"coefficient": c, "correlation": _correlation(summary.groups)[0, 1:]}
        return Reading(
            self.source.scale * value,
            self.source.scale * np.append(1.0, c),
            {key: tuple(x.tolist()) if self.listed else x.item() for key, x in details.items()},
            self._contradictions(summary),
            fitted,
        )

    def _contradictions(self, summary: Summary) -> tuple[str, ...]:
        freedom = summary.groups.size - 1
        if freedom < 1:
            return ()
        allowed = -special.stdtrit(freedom, FALSE_ALARM / 2) * summary.spread[1:] / freedom**0.5
        gaps = np.abs(summary.mean[1:] - self.means)
        hint = " For an integral, it is the control's average over the box."
        return tuple(
            f"Wrong control mean? {f'Control {i + 1}' if self.listed else 'The control'} averaged "
            f"{summary.mean[i + 1]:.6g} over the draws, too far from its stated mean of "
            f"{self.means[i]:.6g} for chance, and a wrong mean biases the estimate. Check it."
            + hint
            * isinstance(self.source, Box)
            for i in np.flatnonzero(gaps > allowed + 1e-12 * np.abs(self.means))
        )


def _correlation(moments: Moments) -> Array:
    """Return the matrix of correlations, with zeros for a series that is constant."""
    norms = np.sqrt(moments.products.diagonal())
    norms = np.where(norms > 0, norms, 1.0)
    correlation: Array = moments.products / norms / norms[:, None]
    return correlation
