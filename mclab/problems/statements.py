"""Problems: what is to be computed, with nothing about how."""

from collections.abc import Callable
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeVar

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import as_number
from mclab.problems.box import Bounds, Box, doubts_about_corners, read_bounds
from mclab.problems.distributions.adapter import adapt
from mclab.problems.distributions.families import DistributionLike
from mclab.problems.domain import Measure
from mclab.problems.functions.audit import Audit
from mclab.problems.functions.slips import doubts_about
from mclab.problems.limits import WrittenLimits
from mclab.problems.log_density import is_log_density
from mclab.problems.region import Region, has_functions
from mclab.problems.simulation import Outcomes


def _as_exact(exact: Any) -> Any:
    values = np.array(exact).squeeze()  # as the value of f is
    if values.dtype.kind not in "fiuc":
        return as_number(exact, "exact")
    if not np.isfinite(values).all():
        raise ValueError(f"exact must be finite, not {exact}.")
    return values * 1.0 if values.ndim else (values * 1.0).item()


@dataclass(frozen=True, eq=False)
class Problem:
    """The integral of ``f`` against some measure."""

    f: Callable[..., Any]
    _: KW_ONLY
    exact: Any = None
    args: tuple[Any, ...] = ()
    log: bool = False
    vectorized: bool | None = None
    #: What ``f`` is integrated against, or None for a bare log density.
    measure: Measure | None = field(init=False, repr=False, default=None)
    #: The audits of its functions by name, if its runs share them.
    audits: dict[str, Audit] | None = field(init=False, repr=False, default=None)

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise TypeError(
                f"The first argument must be a function, such as lambda x: x**2; not {self.f!r}."
            )
        if self.log not in (True, False):
            raise TypeError(f"log must be True or False, not {self.log!r}.")
        if self.vectorized not in (None, True, False):
            raise TypeError(f"vectorized must be True, False or None, not {self.vectorized!r}.")
        if not isinstance(self.args, tuple):  # as in SciPy
            object.__setattr__(self, "args", (self.args,))
        if self.exact is not None:
            object.__setattr__(self, "exact", _as_exact(self.exact))

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Warnings about the statement of the problem."""
        return ()


SomeProblem = TypeVar("SomeProblem", bound=Problem)


def audited_once(problem: SomeProblem) -> SomeProblem:
    """Return a copy whose runs share one audit, for a study or an explorer."""
    if problem.audits is None:
        problem = copy(problem)
        object.__setattr__(problem, "audits", {})
    return problem


@dataclass(frozen=True, eq=False)
class Integral(Problem):
    """The integral of ``f`` over a region.

    Parameters
    ----------
    f : callable
        The integrand, in any form that `integrate` accepts.
    bounds : pair, or sequence of pairs
        ``(a, b)``, or one such pair for each coordinate. Limits may be reversed, infinite, or
        functions of the earlier coordinates.
    exact : float, complex or array, optional
        The true value, if known. Studies measure errors from it; estimates never see it.
    args, log, vectorized
        As for `integrate`.

    Examples
    --------
    >>> import mclab as mc
    >>> problem = mc.Integral(lambda x, y: x * y, [(0, 2), (0, 1)], exact=1)
    >>> round(mc.estimate(problem, rng=1).value, 1)
    1.0
    """

    bounds: Bounds
    measure: Box = field(init=False, repr=False)
    _corners: tuple[Doubt, ...] = field(init=False, repr=False, default=())

    def __post_init__(self) -> None:
        super().__post_init__()
        bounds: Any = self.bounds
        if has_functions(bounds):
            object.__setattr__(
                self, "measure", Region(WrittenLimits(bounds, self.f, self.args), self.log)
            )
        else:
            object.__setattr__(self, "measure", Box(limits := read_bounds(bounds), self.log))
            object.__setattr__(self, "_corners", doubts_about_corners(bounds, limits))

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Warnings about limits that are functions, or about bounds that look like corners."""
        if isinstance(self.measure, Region):
            return tuple(doubt for limit in self.measure.functions for doubt in limit.doubts)
        return self._corners


@dataclass(frozen=True, eq=False)
class Expectation(Problem):
    """The mean of ``f(X)``, for X drawn from ``dist``.

    Parameters
    ----------
    f : callable
        The function to average, in any form that `integrate` accepts.
    dist : distribution
        The distribution of X, in any form that `expectation` accepts.
    exact : float, complex or array, optional
        The true value, if known. Studies measure errors from it; estimates never see it.
    args, log, vectorized
        As for `integrate`.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> problem = mc.Expectation(lambda x: x**2, stats.norm(), exact=1)
    >>> round(mc.estimate(problem, rng=1).value, 1)
    1.0
    """

    dist: DistributionLike

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "measure", None if is_log_density(self.dist) else adapt(self.dist))


@dataclass(frozen=True, eq=False)
class Probability(Expectation):
    """The probability that the event ``f(X)`` happens, for X drawn from ``dist``.

    It is the `Expectation` of a function that is True or False, and takes the same arguments.
    Plain sampling gives it an exact binomial interval.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> problem = mc.Probability(lambda x: x > 1, stats.norm())
    >>> round(mc.estimate(problem, rng=1).value, 2)
    0.16
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.log:
            raise TypeError("An event has no logarithm. Use mc.expectation with log=True.")


@dataclass(frozen=True, eq=False)
class Simulation(Problem):
    """The mean outcome of a model that draws its own random numbers.

    Parameters
    ----------
    f : callable
        The model, in either form that `simulate` accepts.
    exact : float, complex or array, optional
        The true value, if known. Studies measure errors from it; estimates never see it.

    Examples
    --------
    >>> import mclab as mc
    >>> dice = mc.Simulation(lambda rng, size: rng.integers(1, 7, size), exact=3.5)
    >>> mc.replicate(dice, n=300, rng=1).coverage() > 0.9
    True
    """

    measure: Outcomes = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise TypeError(f"model must be a function of (rng, size), or of rng; not {self.f!r}.")
        super().__post_init__()
        if self.args or self.log or self.vectorized is not None:
            raise TypeError("A simulation takes no args, log or vectorized. Use functools.partial.")
        object.__setattr__(self, "measure", Outcomes(self.f))

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Warnings about the model's code."""
        return doubts_about(self.measure.slips, "model")
