"""What the families share."""

from collections.abc import Callable
from typing import Any

import numpy as np

#: An answer may round its constants to six digits. Two versions differ by far more.
RTOL = 1e-5

# A tanh-sinh rule on (0, 1), which is accurate even where an integrand is steep at an end.
_STEPS = np.linspace(-3, 3, 145)
NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
WEIGHTS = np.pi * np.cosh(_STEPS) * NODES * (1 - NODES) * (_STEPS[1] - _STEPS[0])


def steps(first: float, last: float, step: float = 0.1) -> list[float]:
    """Return evenly spaced values, without 0 and 1, which would make a version easier."""
    values = np.round(np.arange(first, last + step / 2, step), 2)
    return [float(value) for value in values if value not in (0, 1)]


def area(f: Callable[[Any], Any], low: float, high: float) -> float:
    """Return the integral of `f` from `low` to `high`."""
    return float((high - low) * WEIGHTS @ f(low + (high - low) * NODES))
