"""A value of any shape, real or complex, as rows of real numbers and back."""

import math
from typing import Any, NamedTuple

import numpy as np

from mclab.core.arguments import Array


class ValueShape(NamedTuple):
    """The form of f's value. Its rows are the real parts, then any imaginary parts."""

    shape: tuple[int, ...] = ()
    is_complex: bool = False

    @classmethod
    def of(cls, value: Any) -> "ValueShape":
        """Return the form of one value."""
        return cls(np.shape(value), bool(np.iscomplexobj(value)))

    @property
    def size(self) -> int:
        """The number of components."""
        return math.prod(self.shape)

    @property
    def rows(self) -> int:
        """The number of real numbers."""
        return self.size * (1 + self.is_complex)

    def split(self, values: Any) -> Array:
        """Turn values shaped (*shape, count), or one value, into floats shaped (rows, count)."""
        values = np.asarray(values).reshape(self.size, -1)
        parts = np.concatenate([values.real, values.imag]) if self.is_complex else values
        return np.asarray(parts, dtype=float, order="C")

    def join(self, rows: Array) -> Any:
        """Undo `split`. One row of one number gives a Python number."""
        values = rows[: self.size] + 1j * rows[self.size :] if self.is_complex else rows
        values = values.reshape(self.shape + rows.shape[1:])
        return values if values.ndim else values.item()

    def join_errors(self, rows: Array) -> Any:
        """Give each component one real error, from those of its parts."""
        errors = np.hypot(*rows.reshape(2, -1)) if self.is_complex else rows
        return errors.reshape(self.shape) if self.shape else errors.item()

    def per_row(self, figures: Array) -> Any:
        """Shape a detail that has a figure for each row. Complex values' two parts come first."""
        shape = (2,) * self.is_complex + self.shape if len(figures) == self.rows else (-1,)
        figures = figures.reshape(shape + figures.shape[1:])
        return figures if figures.ndim else figures.item()

    def name(self, row: int) -> str:
        """Say which part of the value a row is, as in "component [0, 1]"."""
        part, component = divmod(row, self.size)
        index = list(map(int, np.unravel_index(component, self.shape))) if self.shape else []
        words = [("the real part", "the imaginary part")[part]] if self.is_complex else []
        if index:
            words.append(f"component {index if len(index) > 1 else index[0]}")
        return " of ".join(words)
