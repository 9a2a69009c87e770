"""What a run averages: a method's term, on a domain, and the formula that makes the answer."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from mclab.core.arguments import Array
from mclab.engine.average import Average, Mean
from mclab.engine.moments import GroupSums, Moments
from mclab.problems.domain import Domain, LogWeight

#: Takes points and their log weights. Returns the values to average, or several by name.
TermFunction: TypeAlias = Callable[[Array, LogWeight], Array | Mapping[str, Array]]
Formula: TypeAlias = Callable[[Average], Mean]


class Series(NamedTuple):
    """A term's values at some points, shaped (k, count), and which rows go by which name.

    A lone row may be boolean.
    """

    rows: Array
    names: Mapping[str, slice]


_ONE_ROW = {"f": slice(0, 1)}


class Terms(NamedTuple):
    """A term function with its domain and formula: all that a worker needs. It must pickle."""

    term: TermFunction
    domain: Domain
    formula: Formula | None
    block_size: int

    def at(self, points: Array, log_weight: LogWeight) -> Series:
        """Evaluate the term. A result with no name is called "f"."""
        result = self.term(points, log_weight)
        if (
            type(result) is np.ndarray
            and result.shape == points.shape[1:]
            and result.dtype.char in "d?"
        ):
            return Series(result[None], _ONE_ROW)  # the usual case
        named = {"f": result} if isinstance(result, np.ndarray) else result
        parts, names, start = [], {}, 0
        for name, values in named.items():
            if np.ndim(values) not in (1, 2) or values.shape[-1] != points.shape[1]:
                raise ValueError(
                    f"A term must have one value, or one column, for each point; {name!r} has "
                    f"shape {np.shape(values)} for {points.shape[1]} points."
                )
            if values.dtype.kind == "c":
                raise TypeError(f"A term must be real, and {name!r} is not. Give each part a row.")
            parts.append(np.asarray(values, dtype=float).reshape(-1, points.shape[1]))
            names[name] = slice(start, start := start + len(parts[-1]))
        return Series(parts[0] if len(parts) == 1 else np.concatenate(parts), names)

    def on_cube(self, unit: Array) -> Series:
        """Evaluate the term at points of the unit cube, which may be overwritten."""
        rows, names = self.at(*self.domain.map(unit))
        return Series(np.asarray(rows, dtype=float), names)

    def answer(self, average: Average) -> Mean:
        """Apply the formula. Without one, the answer is the mean of the first series."""
        answer = self.formula(average) if self.formula else average[next(iter(average.names))]
        if not isinstance(answer, Mean):
            raise TypeError(
                'A formula must return arithmetic on means such as m["f"], not numbers.'
            )
        return answer

    def deciding(self, series: Series, moments: Moments) -> Array:
        """Return the terms of a block that decide the error, by the block's own coefficients."""
        if self.formula is None:
            return series.rows[next(iter(series.names.values()))]
        paired = moments.correlation is not None
        groups = None if paired else GroupSums(series.rows, np.ones(moments.size))
        block = Average(series.names, moments, groups, moments.spread, moments.size)
        return self.answer(block).terms(series.rows)
