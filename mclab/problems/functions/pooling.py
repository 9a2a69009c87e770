"""Catch a function that pools the points of a batch, even where its values do not show it yet.

``np.max(x) < 3`` is about one point's coordinates. Given a batch it is about all the points, and
yet it gives the right answer for nearly any small batch. So the function is given an array that
reports each operation in which the batch's axis vanishes. Each such result is then changed, one at
a time. If the function's values follow, they depend on the batch and not on the point alone.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.functions.calling import ByValue, Caller
from mclab.problems.functions.rebinding import rebound, reporting
from mclab.problems.functions.values import agree

#: Each trial costs a call, and a function that pools at all seldom does so in many places.
MOST_TRIALS = 8
_MAY_SLIP = {"add", "multiply", "power"}
COMPARISONS = {"less", "less_equal", "greater", "greater_equal"}
STEPPED = {
    "floor",
    "ceil",
    "trunc",
    "rint",
    "round",
    "sign",
    "heaviside",
    "remainder",
    "fmod",
    "floor_divide",
}


class Traced(ByValue):
    """An array that lets a `Trace` carry out every operation on it."""

    tracer: "Trace"
    pooled: bool

    @property
    def by_value(self) -> bool:  # type: ignore[override]
        """Whether the batch that is traced would have gone by value."""
        return self.tracer.by_value

    def __array_finalize__(self, source: Any) -> None:
        self.tracer, self.pooled = getattr(source, "tracer", None), getattr(source, "pooled", False)  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return self.tracer.apply(getattr(ufunc, method), ufunc.__name__, inputs, options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        return self.tracer.apply(function, function.__name__, inputs, options)


class Trace:
    """One call of a function on ``count`` points, with the pooled result number ``changed``."""

    def __init__(self, count: int, changed: int | None = None, outputs: int = 1) -> None:
        self.count, self.changed, self.outputs = count, changed, outputs
        #: Points for which a test on the whole batch, such as ``mask.all()``, comes out otherwise.
        self.dissenters: list[int] = []
        self.tests_the_batch = self.by_value = False
        #: Where in the user's code each pooled result arose, and whether it was such a test.
        self.places: list[tuple[Any, bool]] = []
        #: Values that do not depend on the points, such as that of ``x**0``.
        self.constants: set[float] = set()
        #: Whether some operation took in values that vary, and gave out values that do not.
        self.flattens = False
        #: Whether a batch went into some operation, or came out of it, untraced or not as a batch.
        self.lost_sight = False
        #: Whether some operation compared or rounded.
        self.may_jump = False
        #: If it is a list, each comparison adds how far each point was from coming out otherwise.
        self.margins: list[Array] | None = None
        #: The kinds of `SLIPS` that it showed, and whether other points might show one.
        self.slips: set[str] = set()
        self.may_slip = False

    def follow(self, values: Any, pooled: bool = False) -> Traced:
        """Return the values as an array that reports to this trace."""
        traced = np.asarray(values).view(Traced)
        traced.tracer, traced.pooled = self, pooled
        return traced

    def call(self, batch: Caller, points: Array) -> Array:
        """Evaluate a batch under this trace."""
        function = rebound(batch.function, partial(reporting, self.apply))
        self.by_value = batch.by_value
        return batch._replace(function=function).together(self.follow(points))

    def apply(self, operation: Any, name: str, inputs: Any, options: dict[str, Any]) -> Any:
        """Carry out an operation on plain arrays, and note what it did to the batch."""
        traced: list[Traced] = []
        plain = _unwrapped(inputs, traced)
        options = options and {key: _unwrapped(given, traced) for key, given in options.items()}
        # A result that is stored in place would hide what it came from.
        operands = [np.copy(x) for x in plain] if "out" in options and name in _MAY_SLIP else plain
        result = operation(*plain, **options)
        if not traced:
            return result
        for given in inputs:
            self.lost_sight |= type(given) is np.ndarray and self.count in given.shape
        numeric = isinstance(result, (np.ndarray, np.generic)) and result.dtype.kind in "fbiuc"
        if not numeric:
            self.lost_sight = True
            return result
        self.may_jump |= result.dtype.kind in "biu" or name in STEPPED
        if self.margins is not None and name in COMPARISONS and result.shape[-1:] == (self.count,):
            self.margins += list(np.subtract(*plain, dtype=float).reshape(-1, self.count))
        if result.dtype.kind in "bi" and len(plain) == 2:
            self._note_slips(operation, name, operands, result)
        if name == "invert" and result.dtype.kind == "i" and np.isin(plain[0], (0, 1)).all():
            self.slips.add("bitwise not")
        masks = name == "bitwise_and" and "bitwise not" in self.slips
        if masks and any(np.isin(x, (-2, -1)).all() for x in plain):
            self.slips.discard("bitwise not")  # a & ~b is right for 0 and 1
        if "out" in options and not any(np.may_share_memory(result, given) for given in plain):
            self.slips.add("extra argument")
        if self.count in result.shape:
            if self.outputs > 1:
                self._note_constants(name, plain, result)
            return self.follow(result)
        self.lost_sight |= any(self.count in a.shape for a in traced)
        batches = [a for a in traced if self.count in a.shape and a.ndim > result.ndim]
        if batches and batches[0].ndim == 1 and batches[0].dtype == bool:
            # `if mask.any():` guards sound work. Try only what a larger batch would give.
            if result.dtype != bool:
                return result
            self.tests_the_batch = True
            self.dissenters += np.flatnonzero(np.asarray(batches[0]) != result)[:1].tolist()
            changes = result != (name in ("any", "logical_or"))
            return self._offer(result, ~result, is_test=True) if changes else result
        if not batches and not all(array.pooled for array in traced):
            return self.follow(result)
        if result.dtype == bool:
            result = self._offer(result, ~result)
        elif batches and result.dtype.kind == "f":
            result = self._offer(result, 0 * result)
        return self.follow(result, pooled=True)

    def suspects(self, tests: bool) -> list[int]:
        """Return the pooled results that are worth changing, with or without tests on the batch."""
        # A place that is passed again and again is a loop's test for convergence, and harmless.
        visits = Counter(self.places) if self.places else {}
        once = [i for i, at in enumerate(self.places) if visits[at] == 1 and (tests or not at[1])]
        return once[:MOST_TRIALS]

    def _offer(self, result: Any, other: Any, is_test: bool = False) -> Any:
        frame = sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").startswith(
            ("mclab.problems", "numpy")
        ):
            frame = frame.f_back
        position = next(islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))
        self.places.append(((frame.f_code, position), is_test))
        return other if len(self.places) - 1 == self.changed else result

    def _note_slips(self, operation: Any, name: str, inputs: Any, result: Any) -> None:
        if name == "add" and result.dtype == bool:
            self.may_slip = True
            if np.logical_and(*inputs).any():
                self.slips.add("true plus true")
        elif name in ("multiply", "power") and result.dtype != bool:
            most = np.iinfo(result.dtype).max
            true_size = np.abs(operation(*inputs, dtype=float)).max(initial=0)
            large = max(true_size, *(np.abs(x).max(initial=0) for x in inputs)) > math.isqrt(most)
            self.may_slip |= name == "power" or large
            if true_size > most:
                self.slips.add("integer overflow")

    def _note_constants(self, name: str, inputs: Any, result: Any) -> None:
        axis = result.shape.index(self.count)
        flat = (result == result.take([0], axis)).all(axis, keepdims=True)
        if not flat.any():
            return
        by_zero = name in ("multiply", "power") and any(
            self.count not in np.shape(given) and not np.all(given) for given in inputs
        )
        if not (by_zero or name.endswith(("_like", "stack", "concatenate"))):
            for given in inputs:
                if isinstance(given, np.ndarray) and self.count in given.shape:
                    same = (given == given.take([0], given.shape.index(self.count))).all()
                    if given.shape == result.shape:
                        same = ((given == given.take([0], axis)) | ~flat).all()
                    self.flattens |= not same
        values = result.take([0], axis)[flat].astype(complex)
        self.constants.update(values.real.tolist(), values.imag.tolist() * np.iscomplexobj(result))


def _unwrapped(thing: Any, traced: list[Traced]) -> Any:
    kind = type(thing)
    if kind is Traced:
        traced.append(thing)
        return thing.view(np.ndarray)
    return kind([_unwrapped(part, traced) for part in thing]) if kind in (list, tuple) else thing


def pools(trace: Trace, again: Callable[[Trace], Array], usual: Array, tests: bool = True) -> bool:
    """Change each result of a trace that pooled the points, and tell whether the values follow."""
    for changed in trace.suspects(tests):
        try:
            values = np.asarray(again(Trace(trace.count, changed)), dtype=float)
        except Exception:  # it was a check on the input, or would be redone point by point
            continue
        if not agree(np.where(np.isfinite(values), values, usual), usual):
            return True
    return False
