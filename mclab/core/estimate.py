"""The one kind of result that every method returns."""

import html
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from mclab.core.alerts import warn
from mclab.core.arguments import Array, as_number, row_norms
from mclab.core.delta import propagate
from mclab.core.printing import round_like, write
from mclab.core.shape import ValueShape


class Interval(NamedTuple):
    """The two ends of a confidence interval."""

    low: Any
    high: Any


class JointError(NamedTuple):
    """The errors of the real numbers that make up a vector or complex value."""

    #: The standard error of each.
    stderr: Array
    #: A matrix L such that ``L @ L.T`` is the covariance that the draws showed.
    seen: Array
    #: How far each may be off in ways that the draws could not show.
    floor: Array

    def root(self) -> Array:
        """Return L, with independent errors added where a standard error exceeds what was seen."""
        seen = row_norms(self.seen)
        with np.errstate(all="ignore"):
            more = np.nan_to_num(np.sqrt(1 - (seen / self.stderr) ** 2)) * self.stderr
        rows = np.flatnonzero(seen < self.stderr * (1 - 1e-9))
        added = np.zeros((len(more), rows.size))
        added[rows, np.arange(rows.size)] = more[rows]
        return np.hstack([self.seen, added])


class Details(Mapping[str, Any]):
    """A read-only dictionary that can be pickled."""

    def __init__(self, items: Mapping[str, Any], more: Mapping[str, Any] = {}) -> None:
        self._items: dict[str, Any] = {**getattr(items, "_items", items), **more}

    def __getitem__(self, key: str) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """A Monte Carlo estimate with its error bar.

    It prints with the digits that its error earns, followed by any warnings.

    Attributes
    ----------
    value : float, complex or ndarray
        The estimate, shaped like the value of f. ``float(est)`` gives a real number too.
    stderr : float or ndarray
        Its standard error, estimated from the same draws. A complex number has one real standard
        error: the root mean square distance from the truth.
    n : int
        The evaluations of ``f`` that were spent, pilot and learning draws included.
    method : str
        The name of the method.
    warnings : tuple of str
        Reasons to distrust the result. Each was also raised as a `ReliabilityWarning`.
    details : mapping
        What is particular to the method. Each method lists its keys.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> est = mc.integrate(lambda x: np.exp(-x), (2, 4), rng=1)
    >>> est.n, round(est.variance, 4)
    (100000, 0.0043)
    >>> low, high = est.ci(0.99)
    >>> print(low < np.exp(-2) - np.exp(-4) < high)
    True
    """

    value: Any
    stderr: Any
    n: int
    method: str = ""
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    freedom: float = math.inf
    hits: int | None = None
    joint: JointError | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "details", Details(self.details))

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = {"_degrees_of_freedom": "freedom", "_hits": "hits"}  # as the first release had
        vars(self).update({renamed.get(name, name): item for name, item in state.items()})

    def _identity(self) -> tuple[Any, ...]:
        numbers = [(np.shape(x), *np.ravel(x).tolist()) for x in (self.value, self.stderr)]
        return *numbers, self.n, self.method, self.warnings, self.freedom, self.hits

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimate) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    @property
    def _errors(self) -> JointError:
        """The errors as they were measured, or else independent ones."""
        if self.joint:
            return self.joint
        parts = 1 + np.iscomplexobj(self.value)
        stderr = np.tile(np.ravel(self.stderr), parts) / math.sqrt(parts)
        return JointError(stderr, np.diag(stderr), np.zeros(stderr.size))

    @property
    def cov(self) -> Any:
        """The covariance of the components, shaped as ``value.shape`` twice over.

        Its diagonal is ``stderr**2``. For complex values it is E[z z*], where z is the error.
        """
        form, root = ValueShape.of(self.value), self._errors.root()
        root = form.join(root).reshape(form.size, -1)
        cov = (root @ root.conj().T).reshape(form.shape * 2)
        return cov if form.shape else float(cov.real)

    def apply(self, g: Callable[[Any], Any]) -> "Estimate":
        """Estimate a smooth function of the means, with an error bar by the delta method.

        Parameters
        ----------
        g : callable
            Takes an array shaped like ``value``, and returns a number or an array.

        Warns
        -----
        ReliabilityWarning
            If g bends too much within the error bars for a straight line to describe it.

        Examples
        --------
        >>> import mclab as mc
        >>> moments = mc.integrate(lambda x: [x, x**2], (0, 1), rng=1)
        >>> variance = moments.apply(lambda m: m[1] - m[0] ** 2)
        >>> round(variance.value, 3), round(variance.stderr, 5)
        (0.083, 0.00024)
        """
        errors = self._errors
        value, seen, doubts = propagate(g, self.value, errors.seen)
        # The observed errors may cancel between components. The floors must not, so they are
        # propagated separately.
        _, unseen, more = propagate(g, self.value, np.diag(errors.floor)[:, errors.floor > 0])
        floor = np.abs(unseen).sum(axis=1)  # one jump may put them all out together
        joint = JointError(np.maximum(row_norms(seen), floor), seen, floor)
        stderr = ValueShape.of(value).join_errors(joint.stderr)
        warnings = tuple(dict.fromkeys((*self.warnings, *doubts, *more)))
        for doubt in warnings[len(self.warnings) :]:
            warn(doubt)
        return altered(self, value=value, stderr=stderr, warnings=warnings, hits=None, joint=joint)

    @property
    def variance(self) -> Any:
        """The variance per evaluation, ``n * stderr**2``: the figure by which methods compare."""
        return self.n * self.stderr * self.stderr

    def ci(self, level: float = 0.95) -> Interval:
        """Return a confidence interval, as ``(low, high)``.

        It is Student's t interval, or for a probability by plain sampling the exact binomial
        interval of Clopper and Pearson, which is sound even at zero hits. Each component has its
        own interval, and so do the real and the imaginary part of a complex one.

        Parameters
        ----------
        level : float
            The share of such intervals that should hold the true value.
        """
        if not 0 < as_number(level, "level") < 1:
            raise ValueError(f"level must lie between 0 and 1, as 0.95 does; not {level}.")
        tail = (1 - level) / 2
        trials = min(self.freedom + 1, self.n)  # n counts pilot draws too
        if self.hits is not None and math.isclose(self.hits, self.value * trials):
            hits, misses = self.hits, trials - self.hits
            return Interval(
                float(special.betaincinv(hits, misses + 1, tail)) if hits else 0.0,
                float(special.betainccinv(hits + 1, misses, tail)) if misses else 1.0,
            )
        t = -float(special.stdtrit(max(self.freedom, 1), tail))
        form = ValueShape.of(self.value)
        reach = form.join(t * self._errors.stderr) if form.is_complex else t * self.stderr
        return Interval(self.value - reach, self.value + reach)

    def noting(self, *warnings: str, **details: Any) -> "Estimate":
        """Return a copy with more warnings and details. Methods use this to add their own."""
        if not (warnings or details):
            return self
        merged = Details(self.details, details)
        return altered(self, warnings=(*warnings, *self.warnings), details=merged)

    def __float__(self) -> float:
        return float(self.value)

    def __complex__(self) -> complex:
        return complex(self.value)

    def __format__(self, spec: str) -> str:
        return write(self.value, self.stderr, bool(self.warnings), spec) if spec else str(self)

    def __repr__(self) -> str:
        return "\n".join([self.headline(), *(f"Warning: {text}" for text in self.warnings)])

    def headline(self) -> str:
        """Return the value and its error, as they print, without the warnings."""
        return write(self.value, self.stderr, bool(self.warnings))

    def _repr_html_(self) -> str:
        facts = [f"N = {self.n:,}"]
        if ValueShape.of(self.value) == ValueShape() and 0 < self.stderr < math.inf:
            low, high = (round_like(end, self.stderr) for end in self.ci())
            facts.insert(0, f"95 % interval {low} to {high}")
        if self.method:
            facts.append(self.method)
        notes = "".join(
            '<div style="border-left: 3px solid #d55e00; padding-left: 0.6em; margin-top: 0.3em">'
            f"<b>Warning.</b> {html.escape(text)}</div>"
            for text in self.warnings
        )
        return (
            f"<div><b>{self.headline().replace(chr(10), '<br>')}</b> &emsp;"
            f'<span style="opacity: 0.75">{html.escape(" · ".join(facts))}</span>{notes}</div>'
        )


def altered(estimate: Estimate, **changes: Any) -> Estimate:
    """Return a copy with some fields changed, many times faster than `dataclasses.replace`."""
    result = object.__new__(type(estimate))
    vars(result).update(vars(estimate), **changes)
    return result
