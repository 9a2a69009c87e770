"""What every kind of problem instance shares: its arguments and its typical mistakes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    from .answer import Answer

#: The nominal chance that one statistical comparison rejects a right answer.
ALPHA = 1e-6


class WrongAnswer(Exception):
    """Ends a check. The message is the hint that the learner reads."""


@dataclass(frozen=True)
class Named:
    """An argument with the text by which hints refer to it.

    The learner's function receives `value` itself.

    Examples
    --------
    >>> Named(np.exp, "exp(x)").label
    'exp(x)'
    """

    value: Any
    label: str


class Integrand(Named):
    """A named function on which an `Estimator` may spend at most `n` evaluations.

    The points must also change with the seed, which rules out quadrature. Evaluating the same
    point twice counts once.

    Examples
    --------
    >>> Integrand(np.square, "x²").label
    'x²'
    """


@dataclass(frozen=True)
class Mistake:
    """A typical wrong answer, recognised by what it produces.

    Mistakes only choose the hint for an answer that has already failed. Give one of the
    keyword arguments.

    Parameters
    ----------
    hint : str
        What the learner is told. Name the cause without giving the solution away.
    value : float or array_like, optional
        What the wrong `Formula` returns, or what the wrong `Estimator` returns on average.
    variance : float, optional
        ``n * Var(estimate)`` of an estimator with the right mean and the wrong spread.
    reported_variance : float, optional
        ``n * stderr**2`` of an estimator whose error bar is wrong.
    cdf : callable, optional
        The law that the wrong `Sampler` draws from.

    Examples
    --------
    >>> Mistake("You are off by the factor b − a.", value=0.5).value
    0.5
    """

    hint: str
    _: KW_ONLY
    value: Any = None
    variance: float | None = None
    reported_variance: float | None = None
    cdf: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        signs = (self.value, self.variance, self.reported_variance, self.cdf)
        if sum(sign is not None for sign in signs) != 1:
            raise ValueError("A Mistake needs one of value, variance, reported_variance and cdf.")


@dataclass(frozen=True)
class Case(ABC):
    """One instance of a problem. `args` are passed to the learner's function by position."""

    args: Mapping[str, Any]
    _: KW_ONLY
    mistakes: Sequence[Mistake] = ()

    @classmethod
    @abstractmethod
    def judge(cls, answer: Answer, cases: Sequence[Self]) -> None:
        """Raise `WrongAnswer` unless `answer` is right on all of `cases`."""

    def describe(self) -> list[str]:
        """Return the arguments as ``name=value``, in words that are the same on every run."""
        return [f"{name}={_describe(value)}" for name, value in self.args.items()]


def _describe(value: Any) -> str:
    if isinstance(value, Named):
        return value.label
    if isinstance(value, bool | Integral) or value is None:
        return str(value)
    if isinstance(value, Real):
        return f"{float(value):.10g}"
    if isinstance(value, str):
        return repr(value)
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        shown = [_describe(item) for item in value[:8]] + ["…"] * (len(value) > 8)
        return f"[{', '.join(shown)}]"
    return "…"


def diagnose(cases: Sequence[Case], failed: int, fits: Callable[[int, Mistake], bool]) -> str:
    """Return the hint of the first mistake that explains case `failed`, or an empty string.

    A mistake must fit every case that lists it, so that a coincidence on one case does not
    produce a confident wrong hint.
    """
    for candidate in cases[failed].mistakes:
        listed = [
            (index, mistake)
            for index, case in enumerate(cases)
            for mistake in case.mistakes
            if mistake.hint == candidate.hint
        ]
        # Several mistakes of one case may share a hint; any of them will do.
        fitted = {index for index, mistake in listed if fits(index, mistake)}
        if fitted == {index for index, _ in listed}:
            return candidate.hint
    return ""
