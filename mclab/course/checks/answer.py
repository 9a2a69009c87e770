"""Calling a learner's function, and reading what it returns."""

from __future__ import annotations

import copy
import inspect
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .case import Case, Named, WrongAnswer


class AnswerRaised(Exception):
    """The learner's function raised the exception in ``__cause__``."""


@dataclass(frozen=True)
class Answer:
    """A learner's function, with the seed from which its random streams are derived."""

    name: str
    function: Callable[..., Any]
    entropy: int

    def stream(self, case_index: int, run: int) -> np.random.Generator:
        """Return a fresh generator: the same one for the same case and run."""
        return np.random.default_rng([self.entropy, 1 + case_index, run])

    def call_text(self, case: Case) -> str:
        """Return the call as a learner would write it."""
        return f"{self.name}({', '.join(case.describe())})"

    def call(self, case: Case, *extra: Any, replace: Mapping[str, Any] | None = None) -> Any:
        """Call the function on the arguments of `case`, followed by `extra`."""
        given = {**case.args, **(replace or {})}
        arguments = [_private_copy(value) for value in given.values()] + list(extra)
        try:
            result = self.function(*arguments)
        except (Exception, SystemExit) as error:
            self._require_signature(case, arguments)
            raise AnswerRaised(f"{self.call_text(case)} raised {self._explain(error)}") from error
        if result is None:
            raise WrongAnswer(f"{self.call_text(case)} returned None. Is a `return` missing?")
        return result

    def _require_signature(self, case: Case, arguments: list[Any]) -> None:
        try:
            inspect.signature(self.function).bind(*arguments)
        except ValueError:  # Some built-in functions have no signature to compare with.
            return
        except TypeError:
            names = ", ".join(text.partition("=")[0] for text in case.describe())
            raise WrongAnswer(
                f"The check calls {self.name}({names}), which does not fit your `def` line. "
                "Keep the parameters as they were given."
            ) from None

    def _explain(self, error: BaseException) -> str:
        """Name the exception and the last line of the learner's code that it passed through."""
        text = f"{type(error).__name__}: {error}".removesuffix(": ")[:500]
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if Path(frame.filename) != Path(__file__)
        ]
        lines = [frame.line for frame in frames if frame.filename == frames[0].filename]
        return f"{text}\nThe line was: {lines[-1]}" if lines and lines[-1] else text


def _private_copy(value: Any) -> Any:
    """Unwrap an argument, so that a function that changes it in place spoils no later call."""
    if isinstance(value, Named):
        value = value.value
    if isinstance(value, np.ndarray | list | dict):
        return copy.copy(value)
    return value


def as_numbers(result: Any, call_text: str, wanted: str) -> NDArray[np.float64]:
    """Return `result` as an array of floats, or say that it is not `wanted`."""
    try:
        if isinstance(result, str | bytes) or np.iscomplexobj(result):
            raise TypeError
        return np.asarray(result, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise WrongAnswer(
            f"{call_text} should return {wanted}, but this {type(result).__name__} "
            "cannot be read as that."
        ) from None


def require_finite(numbers: NDArray[np.float64], call_text: str) -> None:
    """Reject NaN and infinity."""
    if not np.isfinite(numbers).all():
        raise WrongAnswer(
            f"{call_text} returned NaN or infinity. Look for a division by zero, the mean of an "
            "empty array, or the root or logarithm of a negative number."
        )
