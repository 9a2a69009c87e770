"""What a function returned, as numbers, and whether two such results agree."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mclab.core.arguments import Array

#: Two evaluations may differ by rounding, which some cancellation has magnified.
ROUNDING = 1e-13
#: Or by single precision, though only in the part of the value that varies.
SINGLE_PRECISION = 1e-5


class UnusableValueError(ValueError):
    """A call worked, and returned something that cannot be averaged."""


class WrongShapeError(ValueError):
    """A call returned the wrong number of values. Another way of calling may yet fit."""


class NotFiniteError(ValueError):
    """A function returned NaN or infinity where that matters."""


def as_numbers(result: Any, name: str) -> NDArray[Any]:
    """Return an array of numbers. In a list such as ``[1, x]``, the 1 serves every point."""
    if isinstance(result, np.ma.MaskedArray):
        result = np.ma.filled(result * 1.0, np.nan)
    try:
        values = np.asarray(result)
    except ValueError:
        shapes = {np.shape(leaf) for leaf in leaves(result)} - {()}
        if len(shapes) != 1:
            raise WrongShapeError(f"{name} returned parts of different lengths.") from None
        values = np.asarray(_filled_out(result, shapes.pop()))
    if values.dtype.kind in "fbiuc":
        return values
    items = values.ravel().tolist()
    if any(item is None for item in items):
        raise UnusableValueError(f"{name} returned None. Is a return statement missing?")
    if values.dtype.kind != "O" or any(isinstance(item, str | dict | set) for item in items):
        raise UnusableValueError(f"{name} must return numbers, not {result!r}.")
    return values.astype(complex if any(isinstance(item, complex) for item in items) else float)


def leaves(result: Any) -> list[Any]:
    """Return the entries of nested lists, in order."""
    if isinstance(result, list | tuple):
        return [leaf for part in result for leaf in leaves(part)]
    return [result]


def _filled_out(result: Any, shape: tuple[int, ...]) -> Any:
    if isinstance(result, list | tuple):
        return [_filled_out(part, shape) for part in result]
    return np.broadcast_to(result, shape)


def agree(batch: Array, single: Array, block: Array | None = None) -> bool:
    """Compare two evaluations, shaped (rows, count). A ``block`` shows how much each row varies."""
    if batch.tobytes() == single.tobytes():
        return True
    gap, size = np.abs(batch - single), np.abs(single)
    same = (gap < ROUNDING * size) | (batch == single) | (np.isnan(batch) & np.isnan(single))
    if same.all():
        return True
    block = single if block is None else 1.0 * block
    finite = np.isfinite(block)
    highest = block.max(axis=1, where=finite, initial=-np.inf, keepdims=True)
    spread = highest - block.min(axis=1, where=finite, initial=np.inf, keepdims=True)
    allowance = ROUNDING * (size + spread) + SINGLE_PRECISION * np.minimum(size, spread)
    return bool((same | np.isfinite(single) & (gap <= allowance)).all())


def not_finite(what: str, point: Array, logarithm: bool, far_out: bool) -> NotFiniteError:
    """Return the error for a value that is NaN or infinite, with advice."""
    advice = (
        "A logarithm must be finite, or −inf outside the support, as in "
        "np.where(x > 0, np.log(x), -np.inf)."
        if logarithm
        else "It must be finite wherever a point can fall: check the limits, or guard that case."
    )
    advice += " If a factor overflows there, join the exponents, or use log=True." * far_out
    return NotFiniteError(f"{what} at {describe(point)}. {advice}")


def describe(point: Array) -> str:
    """Write a point for a message."""
    shown = ", ".join(f"{x:.6g}" for x in point[:8]) + ", ..." * (len(point) > 8)
    return f"x = {shown}" if len(point) == 1 else f"x = ({shown})"
