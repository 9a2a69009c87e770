"""Write numbers with the digits that their errors earn."""

import math
from typing import Any

import numpy as np

#: A longer array prints only its first and last few components.
MOST_PRINTED = 40


def write(value: Any, error: Any, doubted: bool, spec: str = "") -> str:
    """Write a value with its error, or an array of them laid out as NumPy would."""
    if not np.ndim(value):
        if doubted and error == 0:
            return f"{value:{spec or '.6g'}} ± ?"
        return f"{value:{spec}} ± {error:{spec}}" if spec else plus_minus(value, error)

    def component(index: Any) -> str:
        return write(value.flat[index].item(), error.flat[index].item(), doubted, spec)

    indices = np.arange(value.size).reshape(value.shape)
    return np.array2string(
        indices, 100, separator=", ", formatter={"int": component}, threshold=MOST_PRINTED
    )


def plus_minus(value: Any, error: float) -> str:
    """Write an error to two significant digits, and its value to the same place."""
    if isinstance(value, complex):
        real, imaginary = (round_like(part, error) for part in (value.real, abs(value.imag)))
        return f"({real}{'-' if value.imag < 0 else '+'}{imaginary}j) ± {error:.2g}"
    if not math.isfinite(value):
        return f"{value} ± ?"
    if not 0 < error < math.inf:
        return f"{value:.15g} ± {error:g}" if error == 0 else f"{value:.6g} ± {error:g}"
    if error < 1e-14 * abs(value):
        return f"{value:.15g} ± {error:.0e}"
    power = _common_power(value, error)
    if power is None:
        return f"{_fixed(value, error)} ± {_fixed(error, error)}"
    value, error = value / 10.0**power, error / 10.0**power
    return f"({_fixed(value, error)} ± {_fixed(error, error)})e{power:+03d}"


def round_like(value: float, error: float) -> str:
    """Write ``value`` as far as the second significant digit of ``error``."""
    if not (0 < error < math.inf and math.isfinite(value)) or error < 1e-14 * abs(value):
        return f"{value:.15g}"
    power = _common_power(value, error)
    if power is None:
        return _fixed(value, error)
    return f"{_fixed(value / 10.0**power, error / 10.0**power)}e{power:+03d}"


def _common_power(value: float, error: float) -> int | None:
    """Return the power of ten to factor out, or None if plain decimals read better."""
    power = max(math.floor(math.log10(max(abs(value), error))), -307)
    return power if power < -4 or (power > 5 and error >= 100) else None


def _fixed(value: float, error: float) -> str:
    decimals = 1 - int(f"{error:.1e}".partition("e")[2])
    return f"{round(value, decimals):z.{max(decimals, 0)}f}"
