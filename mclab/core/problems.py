"""Problems: what is to be computed, with nothing about how."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

from mclab.core.arguments import Array, as_number
from mclab.core.box import Bounds, Box, doubt_about_corners, read_bounds
from mclab.core.distributions import adapt, is_log_density
from mclab.core.families import DistributionLike
from mclab.core.integrand import Integrand, probe_points
from mclab.core.measure import Measure


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """The integral of ``f`` against some measure."""

    f: Callable[..., Any]
    _: KW_ONLY
    exact: float | None = None

    _indicator: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise TypeError(
                f"The first argument must be a function, such as lambda x: x**2; not {self.f!r}."
            )
        if self.exact is not None:
            object.__setattr__(self, "exact", as_number(self.exact, "exact"))

    @abstractmethod
    def _measure(self) -> Measure:
        """Return what ``f`` is integrated against."""

    def _doubts(self) -> tuple[str, ...]:
        """Return warnings about the statement of the problem."""
        return ()

    def _integrand(self, probes: Array | None = None, kinds: tuple[str, ...] = ()) -> Integrand:
        """Adapt ``f``, trying it at ``probes``, or else at points typical of the problem."""
        if probes is None:
            probes, kinds = probe_points(self._measure()), self._measure().kinds
        name = "event" if self._indicator else "f"
        return Integrand(self.f, probes, kinds, name=name, indicator=self._indicator)


@dataclass(frozen=True, eq=False)
class Integral(Problem):
    """The integral of ``f`` over a box.

    Parameters
    ----------
    f : callable
        The integrand, in any form that `integrate` accepts.
    bounds : pair, or sequence of pairs
        ``(a, b)``, or one such pair for each coordinate. Limits may be reversed or infinite.
    exact : float, optional
        The true value, if known. Studies measure errors from it; estimates never see it.

    Examples
    --------
    >>> import mclab as mc
    >>> problem = mc.Integral(lambda x, y: x * y, [(0, 2), (0, 1)], exact=1)
    >>> round(mc.estimate(problem, rng=1).value, 1)
    1.0
    """

    bounds: Bounds
    _limits: Array = field(init=False, repr=False)
    _box: Box = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "_limits", read_bounds(self.bounds))
        object.__setattr__(self, "_box", Box(self._limits))

    def _measure(self) -> Box:
        return self._box

    def _doubts(self) -> tuple[str, ...]:
        doubt = doubt_about_corners(self._limits)
        return (doubt,) if doubt else ()


@dataclass(frozen=True, eq=False)
class Expectation(Problem):
    """The mean of ``f(X)``, for X drawn from ``dist``.

    Parameters
    ----------
    f : callable
        The function to average, in any form that `integrate` accepts.
    dist : distribution
        The distribution of X, in any form that `expectation` accepts.
    exact : float, optional
        The true value, if known. Studies measure errors from it; estimates never see it.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> problem = mc.Expectation(lambda x: x**2, stats.norm(), exact=1)
    >>> round(mc.estimate(problem, rng=1).value, 1)
    1.0
    """

    dist: DistributionLike
    _target: Measure | None = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "_target", None if is_log_density(self.dist) else adapt(self.dist))

    def _measure(self) -> Measure:
        if self._target is None:
            raise ValueError(
                "A target given by its log density alone cannot be drawn from, and its constant "
                "is unknown. Use method=mc.Importance(proposal, self_normalized=True)."
            )
        return self._target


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

    _indicator: ClassVar[bool] = True
