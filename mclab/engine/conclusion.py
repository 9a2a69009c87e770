"""From a run's totals to an estimate: the value, its error bar, and any reasons to doubt them."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.core.estimate import Estimate, JointError
from mclab.core.shape import ValueShape
from mclab.engine.accumulator import OVERFLOW, Accumulator
from mclab.engine.average import Average, Mean
from mclab.engine.terms import Terms
from mclab.errors.diagnostics import HeavyTail, Sample, diagnose
from mclab.problems.integrand import LogFunction, UserFunction
from mclab.problems.prepared import PreparedProblem

EPSILON = float(np.finfo(float).eps)
#: No error bar is honest below this many roundings of one term; and terms that differ by no more
#: than the second number of roundings are equal.
LEAST_ROUNDINGS, EQUAL_ROUNDINGS = 2, 64
#: Weights that vary by less than this share are even, and the cause of nothing.
EQUAL_WEIGHTS = 1e-12
#: Pairs can cancel a step function with this many values by luck. Weights cannot.
FEW_VALUES = 4
#: A warning that holds for several components names this many.
MOST_NAMED = 4


def conclude(
    problem: PreparedProblem,
    terms: Terms,
    totals: Accumulator,
    average: Average,
    heavy: HeavyTail,
    n: int,
) -> Estimate:
    """Return the estimate that the evaluations so far support."""
    f, answer = problem.f, terms.answer(average) * terms.domain.scale
    value, rows, freedom = answer.value, len(answer.value), average.size - 1 - average.fitted
    form = f.value if rows == f.value.rows else ValueShape((rows,) * (rows > 1))
    if np.isinf(value).any():
        raise ValueError(OVERFLOW)

    rounding = EPSILON * answer.magnitude
    varied = average.spreads[answer.dependences[0].rows] > 0
    # Fitting coefficients to the same draws hides a little of the error.
    allowance = average.widening * math.sqrt(1 + average.fitted / max(freedom, 1))
    coarseness = LEAST_ROUNDINGS + getattr(problem.statement.measure, "resolution", 0) / EPSILON
    least = coarseness * rounding * varied if freedom > 0 else np.inf
    floor = np.maximum(answer.leverage * average.floor, least)
    stderr = np.maximum(allowance * answer.stderr, floor)
    errors = JointError(stderr, allowance * answer.error_root, floor)
    doubts = _by_component(_diagnoses(f, form, answer, totals, heavy, rounding), form)
    if isinstance(f, LogFunction):
        value, errors = _in_logs(value, errors, f.log_unit[:, 0] + terms.domain.log_scale)
    return Estimate(
        form.join(value),
        form.join_errors(errors.stderr),
        n,
        warnings=doubts or average.doubts,
        details=average.details,
        freedom=freedom,
        joint=errors if form.rows > 1 else None,
    )


def _diagnoses(
    f: UserFunction,
    form: ValueShape,
    answer: Mean,
    totals: Accumulator,
    heavy: HeavyTail,
    rounding: Array,
) -> Iterator[tuple[int, Doubt]]:
    """Yield each row whose terms give cause for doubt, with that doubt."""
    average, own = answer.average, answer.dependences[0].rows
    weighted = "w" in average.names
    # Equal terms are exact if f is constant, or if f varies and the method has cancelled that.
    varies = (average.spreads[own] > 0) | (weighted and average.moments.mean[own] != 0)
    exact = np.zeros(len(rounding), dtype=bool)
    if form == f.value:
        exact = f.constant | varies & (f.distinct > (1 if weighted else FEW_VALUES))
    if form.is_complex:  # one part may well be zero throughout
        exact |= np.roll(varies, form.size) & ~varies
    uneven = weighted and bool((average.spread("w") > EQUAL_WEIGHTS * average["w"].value).any())
    moments, equal = totals.deciding, EQUAL_ROUNDINGS * rounding / answer.leverage
    jumps = average.jumps + 0 * rounding
    first = 0 if moments is not totals.moments else own.start
    means, spreads = moments.mean[first:], moments.spread[first:]
    largest, smallest = totals.extremes.largest, totals.extremes.smallest
    for row in range(len(largest)):
        sample = Sample(moments.size, means[row], spreads[row], largest[row], smallest[row])
        options = {"flat_is_exact": exact[row], "rounding": equal[row], "jump": jumps[row]}
        if doubt := diagnose(sample, weighted=uneven, heavy=heavy, **options):
            yield row, doubt


def _by_component(doubts: Iterator[tuple[int, Doubt]], form: ValueShape) -> tuple[Doubt, ...]:
    """Give one warning of each kind, naming the components for which it holds."""
    kinds = defaultdict(list)
    for row, doubt in doubts:
        kinds[doubt.kind].append((form.name(row), doubt))
    warnings = []
    for kind, ((name, doubt), *others) in kinds.items():
        text = doubt.replace(": ", f": in {name}, ", 1) if name else doubt
        if others:
            more = f", and {len(others) - MOST_NAMED} more" * (len(others) > MOST_NAMED)
            text += f" So too in {', '.join(name for name, _ in others[:MOST_NAMED])}{more}."
        warnings.append(Doubt(text, kind))
    return tuple(warnings)


def _in_logs(value: Array, errors: JointError, log_unit: Array) -> tuple[Array, JointError]:
    """Return the logarithm of the value. Its error is the value's relative error."""
    if (value < 0).any():
        raise ValueError(
            "The estimate came out negative, so it has no logarithm. Use a larger n, or a method "
            "whose terms are all positive, such as mc.Plain()."
        )
    stderr, floor = (np.where(value > 0, e / value, np.inf) for e in (errors.stderr, errors.floor))
    seen = np.nan_to_num(errors.seen / value[:, None])
    return np.log(value) + log_unit, JointError(stderr, seen, floor)
