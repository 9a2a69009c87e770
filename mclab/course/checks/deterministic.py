"""Checking functions that draw nothing: formulae, designs and anything with its own test."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .answer import Answer, as_numbers, require_finite
from .case import Case, Mistake, WrongAnswer, diagnose
from .randomness import (
    IGNORES_RNG,
    draws_from_generator,
    forbid_global_randomness,
    require_reproducible,
)


@dataclass(frozen=True)
class Formula(Case):
    """An instance on which ``answer(*args)`` must return `value`.

    Parameters
    ----------
    args : mapping
        The arguments by name, in order.
    value : float or array_like
        The right result. A tuple of numbers is an array.
    rtol, atol : float
        The tolerances, as in `numpy.allclose`.
    mistakes : sequence of Mistake
        Typical wrong answers, each with its `value`.

    Examples
    --------
    >>> Formula({"p": 0.2}, value=0.16).describe()
    ['p=0.2']
    """

    _: KW_ONLY
    value: Any
    rtol: float = 1e-6
    atol: float = 0.0

    def _equals(self, result: NDArray[np.float64], value: Any) -> bool:
        value = np.squeeze(np.asarray(value, dtype=float))
        if result.shape != value.shape:
            return False
        # An exact zero in `value` may come out as rounding error in a right answer.
        rounding = np.where(value == 0, 1e-12, 0.0)
        return bool(np.isclose(result, value, rtol=self.rtol, atol=self.atol + rounding).all())

    def _evaluate(self, answer: Answer) -> NDArray[np.float64]:
        call, shape = answer.call_text(self), np.squeeze(self.value).shape
        wanted = f"numbers in the shape {np.shape(self.value)}" if shape else "one number"
        result = np.squeeze(as_numbers(answer.call(self), call, wanted))
        if result.shape != shape:
            raise WrongAnswer(f"{call} should return {wanted}, not the shape {result.shape}.")
        if np.isfinite(self.value).all():
            require_finite(result, call)
        return result

    @classmethod
    def judge(cls, answer: Answer, cases: Sequence[Self]) -> None:
        """Compare each result with its exact value."""
        results = [case._evaluate(answer) for case in cases]
        for case, result in zip(cases, results, strict=True):
            if not np.allclose(case._evaluate(answer), result, rtol=1e-12, atol=0, equal_nan=True):
                raise WrongAnswer(
                    "Two identical calls gave different results. This problem asks for an exact "
                    "calculation, with no random numbers."
                )

        def fits(index: int, mistake: Mistake) -> bool:
            return mistake.value is not None and cases[index]._equals(results[index], mistake.value)

        for index, (case, result) in enumerate(zip(cases, results, strict=True)):
            if case._equals(result, case.value):
                continue
            constant = all(np.array_equal(result, other) for other in results) and not all(
                case._equals(np.squeeze(case.value), other.value) for other in cases
            )
            hint = diagnose(cases, index, fits) or (
                "Your function returns the same constant whatever its arguments."
                if constant
                else "That is not the right value yet."
            )
            raise WrongAnswer(
                f"{hint}\n{answer.call_text(case)} returned {_show(result)}; "
                f"it should return {_show(case.value)}."
            )


def _show(numbers: Any) -> str:
    return np.array2string(
        np.asarray(numbers, dtype=float),
        separator=", ",
        threshold=8,
        formatter={"float_kind": "{:.7g}".format},
    )


@dataclass(frozen=True)
class Design(Case):
    """An instance on which ``answer(*args)`` must return a design that beats a variance.

    A design is whatever the problem asks for: a proposal, its parameters, an allocation. Its
    variance is computed, not sampled, so the target can be close to the best possible.

    Parameters
    ----------
    args : mapping
        The arguments by name, in order.
    variance_of : callable
        Maps the design to its exact variance, which may be infinite. To refuse a design it
        returns the hint, a string, instead.
    max_variance : float
        The variance to beat.
    mistakes : sequence of Mistake
        Typical poor designs, each with its `variance` (matched within 2 %).

    Examples
    --------
    >>> Design({"a": 3}, variance_of=lambda shift: (shift - 3) ** 2, max_variance=1).describe()
    ['a=3']
    """

    _: KW_ONLY
    variance_of: Callable[[Any], float | str]
    max_variance: float

    @classmethod
    def judge(cls, answer: Answer, cases: Sequence[Self]) -> None:
        """Compare each design's variance with its target."""
        variances = []
        for case in cases:
            call = answer.call_text(case)
            with forbid_global_randomness():
                designs = answer.call(case), answer.call(case)
            first, second = (_inspect(case.variance_of, design, call) for design in designs)
            if isinstance(first, str):
                raise WrongAnswer(f"{first}\nThe call was {call}.")
            if np.isnan(first):
                raise WrongAnswer(f"What {call} returned has no variance. Check its parameters.")
            if isinstance(second, str) or not np.isclose(first, second, rtol=1e-9, atol=0):
                raise WrongAnswer("Two identical calls gave different designs. Use no randomness.")
            variances.append(float(first))

        def fits(index: int, mistake: Mistake) -> bool:
            return mistake.variance is not None and bool(
                np.isclose(variances[index], mistake.variance, rtol=0.02, atol=0)
            )

        for index, (case, variance) in enumerate(zip(cases, variances, strict=True)):
            if variance > case.max_variance:
                hint = diagnose(cases, index, fits) or "The variance is not low enough yet."
                raise WrongAnswer(
                    f"{hint}\n{answer.call_text(case)} gives a variance of {variance:.4g}; "
                    f"the one to beat is {case.max_variance:.4g}."
                )


@dataclass(frozen=True)
class Custom(Case):
    """An instance with its own test, for a problem that no other kind fits.

    Parameters
    ----------
    args : mapping
        The arguments by name, in order.
    test : callable
        Maps the result to a hint if it is wrong, and to None if it is right. A statistical
        test must reject a right answer with probability 1e-6 at most.
    n : int, optional
        If given, it is passed after `args`.
    random : bool
        Whether a generator is passed last. The result must then be numbers, and must be the
        same for the same seed.

    Examples
    --------
    >>> Custom({"k": 3}, test=lambda result: None if result > 3 else "Too small.").describe()
    ['k=3']
    """

    _: KW_ONLY
    test: Callable[[Any], str | None]
    n: int | None = None
    random: bool = False

    def describe(self) -> list[str]:
        """Return the arguments as text, with `n` and `rng` if they are passed."""
        return super().describe() + [f"n={self.n}"] * (self.n is not None) + ["rng"] * self.random

    def _judge_one(self, answer: Answer, index: int) -> None:
        call, size = answer.call_text(self), [] if self.n is None else [self.n]

        def flattened(rng: np.random.Generator) -> NDArray[np.float64]:
            result = answer.call(self, *size, rng)
            parts = result if isinstance(result, tuple) else (result,)
            numbers = np.concatenate([as_numbers(part, call, "numbers").ravel() for part in parts])
            require_finite(numbers, call)
            return numbers

        if self.random:
            require_reproducible(flattened, lambda run: answer.stream(index, run))
            if not draws_from_generator(flattened, answer.stream(index, 0)):
                raise WrongAnswer(IGNORES_RNG)
            result = answer.call(self, *size, answer.stream(index, 0))
        else:
            result = answer.call(self, *size)
        hint = _inspect(self.test, result, call)
        if hint is not None:
            raise WrongAnswer(f"{hint}\nThe call was {call}.")

    @classmethod
    def judge(cls, answer: Answer, cases: Sequence[Self]) -> None:
        """Apply each case's own test."""
        for index, case in enumerate(cases):
            case._judge_one(answer, index)


def _inspect(test: Callable[[Any], Any], result: Any, call: str) -> Any:
    """Apply an author's function to a learner's result, which may be of any type at all."""
    try:
        return test(result)
    except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError) as error:
        raise WrongAnswer(
            f"{call} returned a {type(result).__name__} that is not in the form the problem asks "
            f"for ({type(error).__name__}: {error})."
        ) from None
