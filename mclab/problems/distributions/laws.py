"""Distributions of one variable ("laws"), before a loc and a scale make them a `Distribution`."""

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
from mclab.problems.domain import CONTINUOUS, DISCRETE, TailTooLongError, Use

#: A lower tail of less than this is beyond the reach of any uniform.
UNREACHABLE_TAIL = 2.0**-64
#: SciPy's hypergeometric CDF takes time in proportion to the urn, which shows beyond this size.
LARGE_URN = 10**5


class Univariate(ABC):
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


class Family(Univariate):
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


class Normal(Family):
    """The standard normal, without SciPy's checks: there may be thousands of coordinates."""

    sequential = True

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return the draws that SciPy would."""
        return rng.standard_normal(count)

    def _exact(self, u: Array) -> Any:
        return special.ndtri(u)

    def log_density(self, x: Array) -> Array:
        """Return the log density."""
        return -0.5 * x * x - math.log(math.tau) / 2


class Uniform(Family):
    """The uniform on (0, 1), likewise."""

    sequential = True

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return the draws that SciPy would."""
        return rng.random(count)

    def quantile(self, u: Array) -> Array:
        """Return ``u`` itself."""
        return u

    def log_density(self, x: Array) -> Array:
        """Return the log density."""
        return np.where((x >= 0) & (x <= 1), 0.0, -np.inf)


class Exponential(Family):
    """The standard exponential, likewise."""

    sequential = True

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return the draws that SciPy would."""
        return rng.standard_exponential(count)

    def quantile(self, u: Array) -> Array:
        """Return the inverse CDF."""
        return -np.log1p(-u)

    def log_density(self, x: Array) -> Array:
        """Return the log density."""
        return np.where(x >= 0, -x, -np.inf)


class LargeUrn(Family):
    """A hypergeometric family with so many objects that SciPy's CDF would take minutes."""

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return SciPy's draws, as long as NumPy makes them."""
        total, good, _ = self._shapes
        if max(good, total - good) < 10**9:
            return super().draw(rng, count)
        return self.quantile(rng.random(count))

    def quantile(self, u: Array) -> Array:
        """Add up the probabilities."""
        values, log_chances = self._log_pmf
        return np.asarray(values[np.exp(log_chances).cumsum()[:-1].searchsorted(u)])

    def log_density(self, x: Array) -> Array:
        """Return the log probability."""
        values, log_chances = self._log_pmf
        at = values[:-1].searchsorted(x)
        return np.where(values[at] == x, log_chances[at], -np.inf)

    @cached_property
    def _log_pmf(self) -> tuple[Array, Array]:
        """Tabulate it from the ratios of neighbours, as far out as it does not underflow."""
        total, good, drawn = map(float, self._shapes)
        mean = drawn * good / total
        reach = 40 * math.sqrt(mean * (1 - good / total)) + 200
        if reach > tables.LONGEST_SUM:
            raise ValueError("This hypergeom is too wide to tabulate. Use a normal distribution.")
        k = np.arange(max(self.lower, int(mean - reach)), min(self.upper, int(mean + reach)) + 1.0)
        ratios = (good - k + 1) * (drawn - k + 1) / (k * (total - good - drawn + k)).clip(1)
        logs = np.append(0, np.log(ratios[1:]).cumsum())
        return k, logs - special.logsumexp(logs)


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
            starts = far[source.cdf(far, *shapes) < UNREACHABLE_TAIL]
        if len(starts):
            return tables.add_up(lambda k: source.pmf(k, *shapes), starts[0], far_out, u)
    return ppf(u)


@functools.lru_cache(maxsize=256, typed=True)
def family(name: str, *shapes: Any) -> Univariate:
    """Return the law of ``scipy.stats.<name>(*shapes)``: the same object, and table, each time."""
    if name == "hypergeom" and shapes[0] > LARGE_URN:
        return LargeUrn(name, shapes)
    return {"norm": Normal, "uniform": Uniform, "expon": Exponential}.get(name, Family)(
        name, shapes
    )
