"""One-dimensional laws: what a family, or a user's own object, is before any loc and scale."""

import functools
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.distributions import tables
from mclab.problems.distributions.formulas import FORMULAS
from mclab.problems.domain import CONTINUOUS, DISCRETE, TailTooLongError, Use

#: A lower tail of less than this is beyond the reach of any uniform.
NEGLIGIBLE = 2.0**-64


class Law(ABC):
    """A distribution of single numbers. Its methods take and return flat arrays."""

    name: str
    kind = CONTINUOUS
    lower: float
    upper: float
    invertible, resolution = True, 0.0
    #: Whether drawing many at once uses the generator just as drawing them in parts would.
    sequential = False

    @abstractmethod
    def quantile(self, u: Array) -> Array:
        """Return the inverse CDF. May overwrite ``u``."""

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """Return the log density, or log probability: −inf outside the support."""

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return independent draws."""
        return self.quantile(rng.random(count))

    def doubts(self, use: Use) -> tuple[Doubt, ...]:
        """Return any reasons to distrust that use of it."""
        return ()

    def numbers(self, values: Any) -> Array:
        """Return draws or quantiles as floats. An event would take a NaN for False, in silence."""
        result = np.asarray(values, dtype=float).ravel()
        if np.isnan(result).any():
            raise ValueError(
                f"{self.name} gave NaN for a draw or a quantile, so the fault is not in f. Its "
                "parameters may be too extreme for SciPy to compute with."
            )
        return result


class Family(Law):
    """One of SciPy's own families, with its shape parameters. The tests vouch for all of them."""

    def __init__(self, name: str, shapes: tuple[float, ...]) -> None:
        self.name, self._shapes, self._family = name, shapes, getattr(stats, name)
        self.lower, self.upper = map(float, self._family.support(*shapes))
        if isinstance(self._family, stats.rv_discrete):
            self.kind = DISCRETE

    def __reduce__(self) -> tuple[Any, ...]:
        return family, (self.name, *self._shapes)  # so that a worker makes each table once

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return SciPy's draws."""
        return self.numbers(self._family.rvs(*self._shapes, size=count, random_state=rng))

    def quantile(self, u: Array) -> Array:
        """Return the inverse CDF, from a table if there are many points."""
        if u.size < tables.WORTH_A_TABLE:
            return self.numbers(self._exact(u))
        return self.numbers(tables.look_up(self._table, self._exact, u))

    def _exact(self, u: Array) -> Any:
        return quantiles(self._family, self._shapes, u)

    @cached_property
    def _table(self) -> tables.Function:
        if self.kind == DISCRETE:
            return tables.Steps(self._exact, lambda k: self._family.cdf(k, *self._shapes))
        # The normal's is the most used and the quickest to make, so it can afford more pieces.
        return tables.Polynomials(self._exact, *((7, 5) if self.name == "norm" else (4, 8)))

    @np.errstate(all="ignore")
    def log_density(self, x: Array) -> Array:
        """Return SciPy's log density. Whole numbers repeat, so each is computed once."""
        if self.kind == CONTINUOUS:
            result = np.asarray(self._family.logpdf(x, *self._shapes), dtype=float)
            lost = ~np.isfinite(result) & (x > self.lower) & (x < self.upper)
            if lost.any():  # as when ncx2's Bessel function underflows; its pdf has another route
                result[lost] = np.fmax(
                    np.log(self._family.pdf(x[lost], *self._shapes)), result[lost]
                )
            return result
        if x.size and (span := np.ptp(x)) < x.size / 2 and (x == np.rint(x)).all():
            each = self._family.logpmf(x.min() + np.arange(span + 1), *self._shapes)
            return np.asarray(each[(x - x.min()).astype(np.intp)], dtype=float)
        return np.asarray(self._family.logpmf(x, *self._shapes), dtype=float)


class ClosedForm(Family):
    """A family that has `Formulas`."""

    sequential = True

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return the draws that SciPy would."""
        draw = FORMULAS[self.name].draw
        result: Array = draw(rng, count, *self._shapes) if draw else self._exact(rng.random(count))
        return result

    def quantile(self, u: Array) -> Array:
        """Return the inverse CDF."""
        return super().quantile(u) if FORMULAS[self.name].slow else self._exact(u)

    def _exact(self, u: Array) -> Any:
        return FORMULAS[self.name].quantile(u, *self._shapes)

    @np.errstate(all="ignore")
    def log_density(self, x: Array) -> Array:
        """Return the log density. The very ends of the support are left to SciPy."""
        formula = FORMULAS[self.name].log_density
        if self.lower < x.min(initial=np.inf) and x.max(initial=-np.inf) < self.upper:
            return np.asarray(formula(x, *self._shapes))
        result, ends = np.full(x.size, -np.inf), (x == self.lower) | (x == self.upper)
        inside = np.flatnonzero((x > self.lower) & (x < self.upper))
        result[inside] = formula(x[inside], *self._shapes)
        if ends.any():
            result[ends] = super().log_density(x[ends])
        return result


def leaves_to_scipy(source: Any, method: str) -> bool:
    """Tell whether a discrete family has no version of its own of a method, such as "ppf"."""
    return isinstance(source, stats.rv_discrete) and all(
        getattr(type(source), name) is getattr(stats.rv_discrete, name)
        for name in (method, f"_{method}")  # the second is what SciPy tells subclasses to define
    )


def quantiles(source: Any, shapes: tuple[Any, ...], u: Array) -> Any:
    """Call ``ppf``, but not SciPy's search among counts: it is slow, and fails for some levels."""

    def ppf(u: Array) -> Any:
        return source.ppf(u, *shapes)

    def far_out(u: Array) -> Any:
        if type(source) is type(stats.zipf):
            return tables.bisect(lambda k: special.zeta(*shapes, k + 1) / special.zeta(*shapes), u)
        if leaves_to_scipy(source, "cdf") and source.pmf(tables.LONGEST_SUM, *shapes) > 0:
            raise TailTooLongError(  # SciPy would add up more terms than there is memory for
                f"The tail of {source.name} is too long for its quantiles to be found. Use "
                "mc.Plain(), which needs only its draws."
            )
        return ppf(u)

    if leaves_to_scipy(source, "ppf"):
        starts = [source.support(*shapes)[0]]
        if starts[0] == -np.inf:
            far = -np.geomspace(tables.FIRST_SUM, tables.LONGEST_SUM, 17).round()
            starts = far[source.cdf(far, *shapes) < NEGLIGIBLE]
        if len(starts):
            return tables.add_up(lambda k: source.pmf(k, *shapes), starts[0], far_out, u)
    return ppf(u)


@functools.lru_cache(maxsize=256, typed=True)
def family(name: str, *shapes: Any) -> Law:
    """Return the law of ``scipy.stats.<name>(*shapes)``: the same object, and table, each time."""
    closed = name in FORMULAS and all(map(math.isfinite, shapes))
    return (ClosedForm if closed else Family)(name, shapes)
