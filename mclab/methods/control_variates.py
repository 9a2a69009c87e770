"""Control variates: θ̂ is the mean of f + c·(g − μ), where g has the known mean μ (lesson 08).

References
----------
Lavenberg and Welch, "A perspective on the use of control variables to increase the efficiency of
Monte Carlo simulations", Management Science 27 (1981), doi:10.1287/mnsc.27.3.322.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mclab.core.arguments import Array, as_number
from mclab.core.estimate import Estimate
from mclab.core.shape import ValueShape
from mclab.diagnostics.controls import wrong_means
from mclab.engine.average import Average, Mean
from mclab.engine.run import Method, Run
from mclab.points.independent import Plain
from mclab.problems.domain import LogWeight
from mclab.problems.integrand import UserFunction
from mclab.problems.prepared import PreparedProblem
from mclab.problems.statements import Integral


def controlled_mean(average: Average, mu: Array, c: Array | None) -> Mean:
    """Correct the mean of f by how far the mean of g has strayed from μ."""
    if c is None:
        c = best_c(average)
    return average["f"] + c @ (average["g"] - mu)


def best_c(average: Average) -> Array:
    """Return −Cov(f, g) / Var(g), which makes the variance least."""
    return -average.slopes(of="f", on="g")


def f_and_g(
    f: UserFunction, controls: list[UserFunction], x: Array, _: LogWeight
) -> dict[str, Array]:
    """Evaluate f and the controls at the same points."""
    return {"f": f(x), "g": np.array([g(x) for g in controls])}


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
    numbers for one control, tuples for a list. A vector f has its own for each component. With
    ``log=True``, c belongs to the integrand and not its logarithm, so it may print as 0 or inf.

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

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        """Average f and the controls over independent draws, and combine their means."""
        domain = problem.statement.measure or problem.domain  # a control's mean is under this
        if not domain.normalizable:
            raise ValueError(
                "A control has no mean over an infinite box, or between limits that are functions. "
                "Substitute to get a finite box, or write the integral as an expectation."
            )
        names, on_box = self._names(), isinstance(problem.statement, Integral)
        controls = [problem.adapt(g, name) for g, name in zip(self._controls(), names, strict=True)]
        f, mu, c = problem.f, self._numbers(self.mean, "mean"), self._given_c(problem.f)

        def review(estimate: Estimate, average: Average) -> Estimate:
            used = best_c(average) if c is None else c
            g, n = average["g"], average.size
            return estimate.noting(
                *(wrong_means(names, mu, g.value, g.stderr, n, on_box) if n > 1 else ()),
                coefficient=self._reported(used * np.exp(f.log_unit), f.value),
                correlation=self._reported(average.correlation("f", "g"), f.value),
            )

        term, formula = partial(f_and_g, f, controls), partial(controlled_mean, mu=mu, c=c)
        return run.average(
            term, Plain(), domain=domain, formula=formula, linear=True, review=review
        )

    def _given_c(self, f: UserFunction) -> Array | None:
        """Return the user's coefficients for each row of f. An imaginary part gets none."""
        if self.coefficient is None:
            return None
        c = np.zeros((f.value.rows, len(self._controls())))
        c[: f.value.size] = self._numbers(self.coefficient, "coefficient")
        c = np.where(c == 0, 0.0, c / np.exp(f.log_unit))
        if not np.isfinite(c).all():
            raise ValueError(
                "The coefficient is too large beside so small an integrand. With log=True it still "
                "applies to the integrand, not to its logarithm. Leave it out, to have it fitted."
            )
        return c

    def _names(self) -> list[str]:
        if isinstance(self.control, Sequence):
            return [f"control {i + 1}" for i in range(len(self.control))]
        return ["the control"]

    def _reported(self, numbers: Array, form: ValueShape) -> Any:
        each = tuple(form.per_row(column) for column in numbers.T)
        return each if isinstance(self.control, Sequence) else each[0]
