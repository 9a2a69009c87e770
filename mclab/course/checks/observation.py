"""Watching one call: where it evaluates its functions, what it draws, and what it asks of mclab."""

from __future__ import annotations

import copy
import functools
import inspect
import math
import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

import mclab
from mclab.core.alerts import ReliabilityWarning
from mclab.core.estimate import Estimate

from .answer import Answer, Array, Reply
from .arguments import Arguments, Integrand, Named

#: From this size on, a second call of f at each point stands out from a run's own probes.
LARGE_RUN = 2048
#: The most points at which a run of mclab probes and audits f, beyond the n that it reports.
MOST_PROBES = 2600

ADDED_WARNING = "The check added this warning, to test that you act on a warning of any kind."

#: The parts of mclab that run a check. A call into them is no use of the library by an answer.
NOT_THE_LIBRARY = ("mclab.course.", "mclab.sets.", "mclab.grading.")


class _CountingGenerator(np.random.Generator):
    """Counts the numbers that each of its methods is asked for."""

    def __init__(self, bits: np.random.BitGenerator) -> None:
        super().__init__(bits)
        self.drawn: Counter[str] = Counter()
        self.scales: set[float] = set()

    def __getattribute__(self, name: str) -> Any:
        member = super().__getattribute__(name)
        if name.startswith("_") or name == "spawn" or not callable(member):
            return member

        def counted(*args: Any, **kwargs: Any) -> Any:
            numbers = member(*args, **kwargs)
            self.drawn[name] += int(np.size(numbers))
            if name == "exponential":
                self.scales.update(np.ravel(args[0] if args else kwargs.get("scale", 1.0)))
            return numbers

        return counted


class _Watcher:
    """Files each call of a watched function as the learner's own, or as one that mclab made."""

    def __init__(self, warn_on_run: int | None) -> None:
        self._warn_on_run = warn_on_run
        self.calls: dict[str, list[tuple[list[Any], Any]]] = defaultdict(list)
        self.charged: Counter[str] = Counter()
        self.library: dict[str, list[dict[str, Any]]] = {}
        self.estimates: list[Estimate] = []
        self._entry: FrameType | None = None  # The outermost frame of mclab that is running.
        self._inside: Counter[str] = Counter()

    def watch(self, name: str, value: Any) -> Any:
        if not isinstance(value, Named):
            return value
        function = value.value
        if not (isinstance(value, Integrand) or inspect.isfunction(function)):
            return value

        @functools.wraps(function)
        def watched(*args: Any, **kwargs: Any) -> Any:
            if self._entry is not None:
                values = function(*args, **kwargs)
                self._inside[name] += int(np.size(values))
                return values
            given = [_snapshot(argument) for argument in (*args, *kwargs.values())]
            values = function(*args, **kwargs)
            self.calls[name].append((given, _snapshot(values)))
            return values

        return Named(watched, value.label)

    def profile(self, frame: FrameType, event: str, value: Any) -> None:
        if event == "call":
            module = frame.f_globals.get("__name__") or ""
            if module.startswith("mclab.") and not module.startswith(NOT_THE_LIBRARY):
                calls = self.library.setdefault(frame.f_code.co_qualname.partition(".")[0], [])
                if frame.f_code.co_name in mclab.__all__:
                    calls.append(dict(frame.f_locals))
                self._entry = self._entry or frame
        elif event == "return" and frame is self._entry:
            is_run = isinstance(value, Estimate) and "self" not in frame.f_locals
            if is_run:
                self.estimates.append(value)
            for name, count in self._inside.items():
                self.charged[name] += _without_probes(count, value.n) if is_run else count
            self._entry, self._inside = None, Counter()
            if is_run and len(self.estimates) == self._warn_on_run:
                object.__setattr__(value, "warnings", (*value.warnings, ADDED_WARNING))
                warnings.warn(ADDED_WARNING, ReliabilityWarning, stacklevel=1)


def _without_probes(count: int, spent: int) -> int:
    """Return the cost of a run that reports `spent` evaluations, and called f at `count` points.

    The run's integrand may call f more than once for each point, which a large run reveals.
    """
    calls_a_point = math.ceil(count / (spent + MOST_PROBES)) if spent >= LARGE_RUN else 1
    return min(count, spent * calls_a_point)


def _snapshot(value: Any) -> Any:
    return copy.copy(value) if isinstance(value, np.ndarray | list) else value


@dataclass(frozen=True)
class Observation:
    """What an answer did in one call. Rules are written against this.

    Attributes
    ----------
    reply : Reply
        The call, and its ``result``.
    n : int
        The `n` that it was given, or 0.
    calls : dict
        For each `Named` function, the arguments and values of the answer's own calls of it.
    charged : Counter
        For each, the evaluations that mclab made for the answer, without its probes.
    drawn : Counter
        For each method of the generator, how many numbers it gave.
    scales : set of float
        The scales that ``rng.exponential`` was given.
    library : dict
        Its keys name the functions and classes of mclab that ran. For a public function, the
        value lists the arguments of each call, by name.
    estimates : list of Estimate
        What mclab's runs returned to the answer, in order.
    again : callable
        Returns the result of the same call on the same seed, with the named arguments changed.
    """

    reply: Reply
    n: int
    calls: dict[str, list[tuple[list[Any], Any]]]
    charged: Counter[str]
    drawn: Counter[str]
    scales: set[float]
    library: dict[str, list[dict[str, Any]]]
    estimates: list[Estimate]
    again: Callable[..., Any]

    def points(self, name: str) -> Array:
        """Return the distinct points at which the answer called `name`: one a row, in order."""
        blocks = [_as_rows(given, values) for given, values in self.calls[name] if np.size(values)]
        if not blocks:
            return np.empty((0, 1))
        width = max(block.shape[1] for block in blocks)
        rows = np.concatenate([block[:, np.arange(width) % block.shape[1]] for block in blocks])
        return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]

    def cost(self, name: str) -> int:
        """Return how many evaluations of `name` the answer is charged for."""
        return len(self.points(name)) + self.charged[name]


def _as_rows(given: list[Any], values: Any) -> Array:
    """Lay out the points of one call, whichever axis of the arguments holds the coordinates."""
    shape, count = np.shape(values), int(np.size(values))
    columns = []
    for argument in map(functools.partial(np.asarray, dtype=float), given):
        if argument.ndim == len(shape) + 1 and argument.shape[1:] == shape:
            columns.append(argument.reshape(-1, count).T)
        elif argument.ndim == len(shape) + 1 and argument.shape[:-1] == shape:
            columns.append(argument.reshape(count, -1))
        else:
            try:
                columns.append(np.broadcast_to(argument, shape).reshape(count, 1))
            except ValueError:  # A function of many values is taken as one evaluation.
                return np.hstack([np.ravel(part) for part in given]).astype(float)[None]
    return np.hstack(columns)


def observe(
    answer: Answer,
    arguments: Arguments,
    n: int = 0,
    patient: bool = False,
    warn_on_run: int | None = None,
) -> Observation:
    """Call `answer` once, and watch it. The last argument is its generator.

    The estimate of mclab's run number `warn_on_run`, counted from 1, is given an extra warning.
    """
    watcher = _Watcher(warn_on_run)
    watched = [(name, watcher.watch(name, value)) for name, value in arguments]
    rng = _CountingGenerator(copy.deepcopy(arguments[-1][1].bit_generator))
    watched[-1] = ("rng", rng)

    def again(**changes: Any) -> Any:
        fresh = [
            (name, copy.deepcopy(value) if isinstance(value, np.random.Generator) else value)
            for name, value in arguments
        ]
        changed = [(name, changes.get(name, value)) for name, value in fresh]
        return answer.call(changed, patient=patient).result

    previous = sys.getprofile()
    sys.setprofile(watcher.profile)
    try:
        reply = answer.call(watched, patient=patient)
    finally:
        sys.setprofile(previous if callable(previous) else None)
    return Observation(
        reply,
        n,
        watcher.calls,
        watcher.charged,
        rng.drawn,
        rng.scales,
        watcher.library,
        watcher.estimates,
        again,
    )
