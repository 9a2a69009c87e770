"""A one-dimensional law that is known only by its methods, and so is checked before it is used."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.distributions.agreement import (
    TOLERANCE,
    examine_law,
    fault_in_draws,
    remembered,
)
from mclab.problems.distributions.families import DistributionLike, Scaled, family_name
from mclab.problems.distributions.laws import Univariate, leaves_to_scipy, quantiles
from mclab.problems.distributions.tables import Function
from mclab.problems.domain import DISCRETE, Use

#: Levels so close that an inverse CDF which cannot tell them apart has lost half its digits.
NEAR_MEDIAN = 0.5 + 2.0**-30 * np.arange(3)
#: If this many probabilities die away short of 1, the CDF is asked about one far beyond them.
FIRST_ATOMS, FARTHEST_ATOM = 2**12, 2**20
#: A shortfall of probability that is too large to be rounding.
SHORTFALL = 1e-5


class CustomUnivariate(Univariate):
    """A subclass, a new-style distribution, an `InverseTransform`, or anything that looks like one.

    ``shapes`` go to every call, for a family that is not frozen. The verdict on it is kept under
    ``key``, the user's object, which is None for one that the tests vouch for.
    """

    def __init__(self, dist: DistributionLike, key: object, shapes: tuple[Any, ...] = ()) -> None:
        self._dist, self._key, self._shapes, self.name = dist, key, shapes, family_name(dist)
        ends = dist.support(*shapes) if hasattr(dist, "support") else (-np.inf, np.inf)
        self.lower, self.upper = (float(np.ravel(end)[0]) for end in ends)
        # SciPy's new-style distributions have all of these methods, whatever their kind.
        if any(cls.__name__ == "DiscreteDistribution" for cls in type(dist).__mro__) or (
            self._has("pmf", "logpmf") and not self._has("pdf", "logpdf")
        ):
            self.kind = DISCRETE
        self.resolution = dist.resolution if self.name == "InverseTransform" else 0.0
        self._density = "pmf" if self.kind == DISCRETE else "pdf"
        self._inverse: Function = (
            partial(quantiles, dist, shapes) if self._has("ppf") else partial(self._call, "icdf")
        )
        self._own_draws = self._has("sample", "rvs") and not leaves_to_scipy(dist, "rvs")
        if self.lower <= self.upper:  # or else the parameters are not allowed
            self._require_enough_mass()
            self._find_what_works()

    def _has(self, *names: str) -> bool:
        return any(hasattr(self._dist, name) for name in names)

    def _call(self, name: str, x: Any) -> Array:
        try:
            return np.asarray(getattr(self._dist, name)(x, *self._shapes), dtype=float).ravel()
        except (TypeError, ValueError) as error:
            error.add_note(
                f"This happened in the {name} of {self.name}, which must take an array: use np.exp "
                "for math.exp, and np.where for if."
            )
            raise

    @np.errstate(all="ignore")
    def _require_enough_mass(self) -> None:
        """Refuse probabilities that stop short of 1: SciPy would seek a quantile for ever."""
        total = 1.0
        if self.kind == DISCRETE and -np.inf < self.lower < self.upper == np.inf:
            with suppress(Exception):  # a formula may well overflow so far out
                chances = np.nan_to_num(self._call("pmf", self.lower + np.arange(FIRST_ATOMS)))
                if (
                    chances[FIRST_ATOMS // 2 :].sum()
                    < SHORTFALL * chances.sum()
                    < SHORTFALL * (1 - SHORTFALL)
                ):
                    total = np.fmax(
                        chances.sum(), self._call("cdf", np.array([self.lower + FARTHEST_ATOM]))[0]
                    )
        if total < 1 - SHORTFALL:
            raise ValueError(
                f"The probabilities of {self.name} add up to {total:.6g}, not 1. Divide its pmf "
                "by that sum."
            )

    @np.errstate(all="ignore")
    def _find_what_works(self) -> None:
        """Try out the quantiles and the draws, and repair either from what is sound."""
        failure: Exception | None = None
        try:
            middle = self._inverse(NEAR_MEDIAN[:1])
        except RecursionError as error:  # SciPy derives the pdf and the CDF from each other
            failure, middle = error, np.array([np.nan])
            with suppress(TypeError):  # it has no log density either
                derived = _FromLogDensity(self)
                middle, self._inverse = derived.ppf(NEAR_MEDIAN[:1]), derived.ppf
        except (AttributeError, ValueError, RuntimeError) as error:
            failure, middle = error, np.array([np.nan])
        if self._has("iccdf") and self.kind != DISCRETE:
            # Far out in a tail, one of the CDF and its complement rounds to 1. Use the other.
            sound = [
                f for f in (self._inverse, self._from_above) if all(np.diff(f(NEAR_MEDIAN)) > 0)
            ]
            if len(sound) == 1:
                self._inverse, self._own_draws = sound[0], False
                return
        self.invertible = bool(np.isfinite(middle).all())
        try:
            drawn = bool(np.isfinite(self.draw(np.random.default_rng(0), 1)).all())
            if self._own_draws and (fault := fault_in_draws(self.draw)):
                raise ValueError(f"{self.name} {fault}.")
        except (TypeError, ValueError, RuntimeError) as error:  # as from rvs with no random_state
            failure, self._own_draws, drawn = error, False, False
        if not (self.invertible or drawn) and str(failure).startswith(self.name):
            raise ValueError(f"{failure} Fix its rvs.")
        if not (self.invertible or drawn):
            raise ValueError(
                f"{self.name} cannot be drawn from: SciPy finds neither its median nor a draw, so "
                "the fault is not in f. Its density may not integrate to 1, or its mass may lie "
                "too far out to find. mc.InverseTransform.from_pdf(pdf, support) takes any "
                "multiple of a density."
            ) from failure

    def _from_above(self, u: Array) -> Array:
        return self._call("iccdf", 1 - u)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return the object's own draws, if it has them."""
        if not self._own_draws:
            return super().draw(rng, count)
        if not self._has("rvs"):
            return self.numbers(self._dist.sample(count, rng=rng))
        return self.numbers(self._dist.rvs(*self._shapes, size=count, random_state=rng))

    def quantile(self, u: Array) -> Array:
        """Return the inverse CDF."""
        try:
            return self.numbers(self._inverse(u))
        except (ValueError, RuntimeError) as error:
            if not self._has("cdf"):
                raise
            raise ValueError(
                f"The inverse CDF of {self.name} failed, so the fault is not in f. Check that its "
                f"density integrates to 1, and that its CDF rises to 1. The failure was: {error}"
            ) from error

    def log_density(self, x: Array) -> Array:
        """Return the log density, or log probability."""
        with suppress(RecursionError), np.errstate(divide="ignore"):
            if self._has("log" + self._density):
                return self._call("log" + self._density, x)
        with suppress(RecursionError), np.errstate(divide="ignore"):
            if self._has(self._density):
                return np.log(self._call(self._density, x))
        raise TypeError(f"Weights need a density, and {self.name} has no {self._density} method.")

    def doubts(self, use: Use) -> tuple[Doubt, ...]:
        """Compare its draws, density and quantiles, once."""
        # An InverseTransform is defined by its quantiles, so only its density can be wrong.
        own: tuple[Doubt, ...] = self._dist.doubts if self.name == "InverseTransform" else ()
        if self._key is None or (use != "density" and self.name == "InverseTransform"):
            return own
        return own + remembered(self._key, use, Scaled(self), partial(self._examine, use))

    def _examine(self, use: Use) -> str | None:
        if self._has("evaluate_error"):  # FastGeneratorInversion applies loc twice to its support
            error = self._dist.evaluate_error(100, random_state=0)[0]
            return (
                f"has quantiles whose levels are off by {error:.2g}" if error > TOLERANCE else None
            )
        return examine_law(self, use, partial(self._call, self._density))


class _FromLogDensity(stats.rv_continuous):  # type: ignore[misc]
    """Lets SciPy find the quantiles of a subclass that defines only its log density."""

    def __init__(self, law: Univariate) -> None:
        super().__init__(a=law.lower, b=law.upper)
        self._law = law

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._law.log_density(np.ravel(x))).reshape(np.shape(x))
