"""A problem as a method receives it: the user's functions adapted, and a domain to draw from."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.box import Box
from mclab.problems.distributions.multivariate import Correlated
from mclab.problems.domain import LogWeight, Measure
from mclab.problems.functions.audit import Audit, Misread, RunContext, where_defined
from mclab.problems.functions.calling import out_of_range
from mclab.problems.functions.constants import same_far_out
from mclab.problems.infinite.line_maps import HalfLine, Tangents
from mclab.problems.infinite.overflow import DecayTest
from mclab.problems.infinite.scale import PeakSearch
from mclab.problems.integrand import PROBES, UserFunction, probe_points
from mclab.problems.log_density import Unnormalized, as_log_density
from mclab.problems.region import Region
from mclab.problems.simulation import Outcomes
from mclab.problems.statements import Expectation, Probability, Problem

#: A huge finite range keeps its even points if they would do for a run of up to this length.
LONGEST_UNFITTED = 100_000
#: Scales at which to try a function on an infinite range, until it returns something finite.
TRIAL_SCALES = (1.0, 1e-4, 1e4, 1e-8, 1e8, 1e-12, 1e12, 1e-18, 1e18, 1e-26, 1e26, 1e-34, 1e34)


class NotALogarithmError(TypeError):
    """A method returned the mean of f where its logarithm was asked for."""


class PreparedProblem:
    """A problem made ready for one run.

    Attributes
    ----------
    statement : Integral, Expectation, Probability or Simulation
        The problem as the user gave it.
    f : callable
        ``f(x)`` takes points shaped (dim, count), however the user's function wants them, and
        ``f(x, log_weight)`` weights the values. It gives ``count`` floats, or for a vector or
        complex value one row of them for each real number. ``f.value.rows`` counts the rows.
    domain : Domain
        Where the points come from.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> from mclab.extend import PreparedProblem
    >>> problem = PreparedProblem(mc.Integral(lambda x, y: x + y, [(0, 2), (0, 4)]))
    >>> problem.f(*problem.domain.map(np.array([[0.5], [0.25]]))), problem.domain.scale
    (array([2.]), 8.0)
    """

    #: Whether an estimate has been turned from f's unit into a logarithm, as ``log=True`` needs.
    took_logarithm = False

    def __init__(self, statement: Problem, budget: int = 0, has_workers: bool = False) -> None:
        self.statement, self._budget, self._has_workers = statement, budget, has_workers
        self._probes: tuple[Array, tuple[str, ...], LogWeight] | None = None
        self._adapted: dict[str, UserFunction] = {}
        self._sources: dict[str, Any] = {}
        self._named_this_pass: dict[str, Any] = {}
        self._audits = {} if statement.audits is None else statement.audits
        self._name = "event" if isinstance(statement, Probability) else "f"

    @property
    def _measure(self) -> Measure:
        if self.statement.measure is None:
            raise ValueError(
                "A target given by its log density alone cannot be drawn from, and its constant "
                "is unknown. Use method=mc.Auto(), method=mc.Metropolis(start=point) or "
                "method=mc.Importance(proposal, self_normalized=True)."
            )
        return self.statement.measure

    @property
    def domain(self) -> Measure:
        """The distribution or the region, with long sides fitted to f, or axes put in order."""
        if isinstance(self._measure, Correlated):
            return self._measure.by_principal_components
        return self._peak_search.fitted if self._peak_search else self._measure

    def simplest_domain(self, n: int) -> Measure:
        """Return the domain with unit maps if ``n`` draws do for them: a seed keeps its value."""
        return (
            self.domain
            if self._peak_search and self._peak_search.needs_fitted_maps(n)
            else self._measure
        )

    @cached_property
    def f(self) -> UserFunction:
        """The integrand."""
        measure = self.statement.measure
        f = self._adapted[self._name] if self._peak_search else self._adapt_f(self.probes)
        if self.statement.log:
            # The unit must be no larger than the terms to come, so it is taken from random ones.
            x, _, log_weight = self._probes or (None, None, None)
            if x is None:
                x, log_weight = self.domain.draw(np.random.default_rng(0), PROBES)
            logs = f.finite_rows(x, log_weight) + (0 if log_weight is None else log_weight)
            f.log_unit = logs.max(axis=1, keepdims=True)
        if f.constant.any() and measure and measure.invertible:
            rows_at = partial(where_defined, f.rows, rows=f.value.rows)
            f.constant[:] &= same_far_out(rows_at, self.domain, f.calls.reading.seen[:, :1])
        return f

    def _adapt_f(self, probes: Array, may_overflow: bool = False) -> UserFunction:
        statement, measure = self.statement, self.statement.measure
        simulated = isinstance(measure, Outcomes)
        return self._adapt(
            measure.outcome if isinstance(measure, Outcomes) else statement.f,
            self._name,
            probes,
            args=statement.args,
            indicator=isinstance(statement, Probability)
            or getattr(measure, "indicator", simulated),
            indicator_is_a_guess=simulated,
            logarithm=statement.log,
            scaled=statement.log,
            scalar=False,
            orientation=measure.orientation if isinstance(measure, Region) else None,
            may_overflow=may_overflow,
            vectorized=True if simulated else statement.vectorized,
            columns=getattr(measure, "columns", ()),
        )

    @cached_property
    def _peak_search(self) -> PeakSearch | None:
        """Scan f, if a range is infinite or huge, and teach it which overflows to pass over."""
        given = self.statement.measure
        if not isinstance(given, Box):
            return None
        box = given if isinstance(given, Region) else given.opened(self.statement.log)
        if not box.maps:
            return None
        search = PeakSearch(self._adapt_at_some_scale(box), box, self._budget)
        if not given.maps and not search.needs_fitted_maps(min(self._budget, LONGEST_UNFITTED)):
            del self._adapted[self._name]
            return None
        if search.needs_fitted_maps(PROBES):  # its first probes saw little
            del self._adapted[self._name]
            self._adapt_f(probe_points(search.fitted), may_overflow=True)
        f = self._adapted[self._name]
        axes = np.flatnonzero(np.isinf(box.upper - box.lower)).tolist()
        axes = sorted({*axes, *box.maps})
        ends = np.where(np.isfinite(box.lower), box.lower, box.upper)
        ends[np.isfinite(box.lower) == np.isfinite(box.upper)] = np.nan
        f.has_died_away = DecayTest(search.anchor, search.widths, axes, ends[axes, None])
        f.calls.note_if_slow()
        return search

    def _adapt_at_some_scale(self, box: Box) -> UserFunction:
        failure = None
        for scale in TRIAL_SCALES:
            maps = {
                axis: HalfLine(unit.end, unit.scale * scale)
                if isinstance(unit, HalfLine)
                else Tangents([low, high], [min(max(low, 0.0), high)], [scale])
                for axis, unit in box.maps.items()
                for low, high in [box.sides[axis].tolist()]
            }
            try:
                return self._adapt_f(probe_points(box.with_maps(maps)), may_overflow=True)
            except (ArithmeticError, ValueError) as error:
                if not out_of_range(error):
                    raise
                failure = failure or error
        assert failure is not None
        raise failure

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Warnings about the problem itself, whatever the method."""
        ambiguous = tuple(doubt for each in self._adapted.values() for doubt in each.doubts)
        return (
            self.statement.doubts
            + ambiguous
            + (self._peak_search.doubts if self._peak_search else ())
        )

    @property
    def draws_for_itself(self) -> bool:
        """Whether one of the user's functions draws random numbers of its own."""
        return any(each.calls.known.random for each in self._adapted.values())

    @property
    def audits(self) -> list[Audit]:
        """The audits of the user's functions."""
        return [each.calls.audit for each in self._adapted.values()]

    @property
    def probes(self) -> Array:
        """A few points at which the functions may be tried out."""
        return self._probes[0] if self._probes else probe_points(self._measure)

    def try_at(self, points: Array, kinds: tuple[str, ...], log_weight: LogWeight = None) -> None:
        """Say where functions may be tried out from now on, if not anywhere in the domain."""
        self._probes = points, kinds, log_weight

    def density(self, probes: Array, kinds: tuple[str, ...]) -> Measure:
        """Return the target, which may be a bare log density that can be tried at ``probes``."""
        if measure := self.statement.measure:
            return measure if measure.normalizable else self.domain
        assert isinstance(self.statement, Expectation)
        target = Unnormalized(as_log_density(self.statement.dist), kinds)
        self.try_at(target.folded_inside(probes), kinds)
        target.read(self.adapt)
        return target

    def adapt(self, function: Callable[..., Any], name: str, **options: Any) -> UserFunction:
        """Make another real function of the same points, such as a control, callable as f is.

        Each needs a ``name`` of its own, which messages use.
        """
        if name == self._name or self._named_this_pass.setdefault(name, function) != function:
            raise ValueError(
                f"Another function is already called {name!r}. Give each its own name."
            )
        if name in self._adapted and self._sources[name] != function:
            del self._adapted[name]  # a restart has made it anew, perhaps from another pilot
            self._audits[name].left = None
        return self._adapt(function, name, self.probes, **options)

    def _adapt(self, function: Any, name: str, probes: Array, **role: Any) -> UserFunction:
        if name not in self._adapted:
            kinds = self._probes[1] if self._probes else self._measure.kinds
            run = RunContext(
                self._audits.setdefault(name, Audit()), self._budget, self._has_workers
            )
            self._adapted[name] = UserFunction(function, probes, kinds, run, name=name, **role)
            self._sources[name] = function
        return self._adapted[name]

    def require_logarithm(self, user: str) -> None:
        """Refuse an estimate that is still in f's unit, where a logarithm was asked for."""
        f = self._adapted.get(self._name)
        if f and self.statement.log and f.evaluations > PROBES and not self.took_logarithm:
            raise NotALogarithmError(
                f"{user} averages f by itself, so it cannot serve log=True, under which f comes "
                "in a unit of mclab's choosing. Return the estimate of run.average."
            )

    def correct(self, misread: Misread) -> None:
        """Take in what a run has found out about one of the functions."""
        function = self._adapted[misread.name]
        function.evaluations = 0
        if misread.log_unit is None:
            function.calls.correct(misread.known)
        else:
            function.log_unit = misread.log_unit
        self._named_this_pass.clear()
