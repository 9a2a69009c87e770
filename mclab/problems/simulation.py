"""A model that draws for itself, as a distribution whose points are the model's outcomes."""

import time
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from mclab.core.alerts import SlowIntegrandWarning, warn
from mclab.core.arguments import Array
from mclab.core.generators import Snapshot, generators_of
from mclab.core.shape import ValueShape
from mclab.core.stopping import until_stopped
from mclab.problems.domain import CONTINUOUS, Distribution, Use
from mclab.problems.functions.audit import AUDIT_SECONDS, AUDITED_POINTS
from mclab.problems.functions.signatures import arity, parameter_names
from mclab.problems.functions.values import as_numbers
from mclab.problems.functions.watching import Watch

#: Two sizes to try a model at. The axis that changes between them is that of the outcomes.
TRIAL_SIZES = (7, 11)
#: If the model could make one of the `SLIPS`, this many outcomes are watched. A slip that occurs in
#: 1 outcome of 250 is then seen 98 % of the time.
CLOSER_LOOK = 1009
_FORMS = "model(rng, size), which returns size outcomes, or model(rng), which returns one"


class Outcomes(Distribution):
    """The distribution of what ``model`` returns."""

    name = "a simulation"
    invertible = False

    def __init__(self, model: Callable[..., Any]) -> None:
        least, most = arity(model)
        if not (least <= 2 and most >= 1):
            raise TypeError(f"model takes {least} arguments. It must be {_FORMS}.")
        self._sized = least == 2 or parameter_names(model, by_keyword=True)[1:2] == ["size"]
        self._model = partial(_size_by_name, model) if self._sized and most == 1 else model
        self._axis, self._one_by_one = 0, not self._sized
        outside = Snapshot(generators_of(model))
        start = time.perf_counter()
        first, other = (self._call(seed, TRIAL_SIZES[0]) for seed in (0, 1))
        affordable = int(TRIAL_SIZES[0] * AUDIT_SECONDS / max(time.perf_counter() - start, 1e-9))
        count = min(max(affordable, TRIAL_SIZES[0]), AUDITED_POINTS)
        if not self._repeats(count) or outside.changed():
            raise ValueError(
                "model draws from a generator other than the rng that it is given, so a seed "
                "could not repeat it and workers would copy it. Make every draw with rng, as in "
                "rng.normal(size=size) or dist.rvs(size, random_state=rng). Nor may it keep "
                "anything between calls: use rng.permutation(deck), not rng.shuffle(deck)."
            )
        if self._sized:
            self._find_outcomes(first, other)
        self.slips = _slips_of(self._model) if self._sized else set()
        sample = np.moveaxis(first, self._axis, -1)
        self.value = ValueShape.of(sample[..., 0].squeeze())
        #: Whether the outcomes are True and False.
        self.indicator = sample.dtype == bool and not self.value.shape
        self.kinds = (CONTINUOUS,) * self.value.rows
        self.lower, self.upper = np.full(self.dim, -np.inf), np.full(self.dim, np.inf)

    def _repeats(self, count: int) -> bool:
        """Tell whether one seed gives the same outcomes twice."""
        with suppress(ValueError), np.errstate(all="ignore"):  # which the run will report
            return np.array_equal(self._call(0, count), self._call(0, count), equal_nan=True)
        return True

    def _find_outcomes(self, first: Any, other: Any) -> None:
        """Find the axis along which outcomes lie, and check that they are independent draws."""
        longer = self._call(0, TRIAL_SIZES[1])
        axes = [
            i
            for i, sizes in enumerate(zip(first.shape, longer.shape, strict=False))
            if sizes == TRIAL_SIZES
        ]
        if len(axes) != 1:
            raise ValueError(
                f"model returned shape {first.shape} for size={TRIAL_SIZES[0]} and {longer.shape} "
                f"for size={TRIAL_SIZES[1]}. It must be {_FORMS}."
            )
        self._axis = axes[0]
        rng = np.random.default_rng(0)
        unused = Snapshot([rng])
        self._model(rng, TRIAL_SIZES[0])
        if (
            not unused.changed()
            and np.array_equal(first, other)
            and np.ptp(1.0 * np.real(first), axis=self._axis).any()
        ):
            raise ValueError(
                "model ignores the rng that it is given, so every block of outcomes would be the "
                "same. Make every draw with rng."
            )
        used = Snapshot([rng])
        with suppress(Exception), np.errstate(all="ignore"):  # it need not get to the end
            self._model(rng, 0)
        if used.changed():
            self._one_by_one = True
            warn(
                "model makes a draw that all its outcomes share, so it is being called once for "
                "each outcome, which is right but slow. Give every draw a size.",
                SlowIntegrandWarning,
            )

    def _call(self, rng: Any, count: int) -> Any:
        rng = np.random.default_rng(rng)
        calls = until_stopped(range(count))
        if not self._sized:
            return as_numbers([copy(self._model(rng)) for _ in calls], "model")
        if self._one_by_one:  # either of two, since SciPy drops the axis of a lone outcome
            pairs = (as_numbers(self._model(rng, 2), "model") for _ in calls)
            return np.stack([pair.take(rng.integers(2), self._axis) for pair in pairs], self._axis)
        return as_numbers(self._model(rng, count), "model")

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Run the model."""
        outcomes = np.moveaxis(self._call(rng, count), self._axis, -1)
        changed = np.iscomplexobj(outcomes) > self.value.is_complex
        if changed or outcomes.shape[-1] != count or outcomes.size != count * self.value.size:
            raise ValueError(
                f"model returned {outcomes.size} values of type {outcomes.dtype} for {count} "
                "outcomes. Every outcome must have the same shape and type, and none be left out."
            )
        rows = self.value.split(outcomes)
        if not np.isfinite(rows).all():
            raise ValueError(f"model returned {rows[~np.isfinite(rows)][0]}. It must be finite.")
        return rows

    def outcome(self, *rows: Array) -> Any:
        """Put a point back in the form in which the model returned it."""
        return self.value.join(np.array(rows)) if len(rows) > 1 else rows[0]

    def check(self, use: Use, user: str) -> tuple[()]:
        """Refuse a method that needs more than draws."""
        if use != "draws":
            self.log_density(np.empty(0))
        return ()

    def log_density(self, points: Array) -> Array:
        """Refuse: a model gives only draws."""
        raise ValueError(
            "A model that draws for itself has no density or inverse CDF, so its points cannot be "
            "placed or weighted. Use mc.Plain(), or write it as mc.expectation(f, dist)."
        )


def _size_by_name(model: Callable[..., Any], rng: np.random.Generator, size: int) -> Any:
    return model(rng, size=size)


class _WatchedGenerator(np.random.Generator):
    """A generator whose draws report to a watch."""

    watch: Watch

    def __getattribute__(self, name: str) -> Any:
        found = super().__getattribute__(name)
        if not callable(found) or name.startswith("_"):
            return found

        def draw(*inputs: Any, **options: Any) -> Any:
            result = found(*inputs, **options)
            return self.watch.follow(result) if type(result) is np.ndarray else result

        return draw


@np.errstate(all="ignore")
def _slips_of(model: Callable[..., Any]) -> set[str]:
    """Watch a few outcomes, and more if the model does something that could go wrong."""
    rng = _WatchedGenerator(np.random.PCG64(0))
    for size in (TRIAL_SIZES[1], CLOSER_LOOK):
        rng.watch = Watch(size)
        with suppress(Exception):  # some libraries take only plain arrays
            model(rng, size)
        if not rng.watch.may_slip:
            break
    return rng.watch.slips - {"extra argument"}  # with no single point to try, out= looks the same
