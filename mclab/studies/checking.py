"""The one test that every method must pass, built in or not."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from mclab.api import as_method, estimate_quietly, require_problem
from mclab.core.arguments import Seed, as_count, as_generator
from mclab.core.estimate import Estimate
from mclab.engine.run import Method, Run
from mclab.points.replicated import PointSet
from mclab.problems.prepared import NotALogarithmError, PreparedProblem
from mclab.problems.statements import Expectation, Integral, Problem, Simulation
from mclab.studies.replication import replicate

#: The chance that a sound method fails any one statistical test.
FALSE_ALARM = 1e-4
#: The share of runs in which the 95 % interval must cover the truth or carry a warning.
LEAST_COVERAGE = 0.92
#: A method that warns in most runs of an easy problem has not been tested at all.
MOST_WARNED = 0.5
#: Probes of end strata and of a proposal's blind spots come on top of n, up to this many.
PROBE_ALLOWANCE = 160
#: The run that compares workers is this long at least, so that it has several chunks.
SHARED_RUN = 100_000
#: This many runs ask for a third of the error that n evaluations give. Each has a budget of
#: TOLERANCE_BUDGET times n.
TOLERANCE_RUNS, TOLERANCE_BUDGET = 5, 32
#: One run is far off at this many standard errors, which a few replicates reach 1 time in 100.
FAR_OFF = 6
#: The logarithms are shifted by this, out of the range of floating point.
LOG_SHIFT = -2000


def check_method(
    method: Method,
    problems: Problem | Sequence[Problem] | None = None,
    *,
    n: int | float | None = None,
    runs: int = 200,
    rng: Seed = 0,
) -> None:
    """Test a method's bias, coverage, budget and independence of workers.

    On the first problem it also tries a tolerance, a vector value and ``log=True``. A method may
    refuse those with a ``TypeError`` or ``ValueError``, but must not get them wrong.

    Parameters
    ----------
    method : Method
        The method to test.
    problems : problem or list of problems, optional
        Easy problems with ``exact=``. The default is three, in one to three dimensions: a method
        with a proposal or a control needs its own, and one that refuses a default is let off it.
    n, runs : int
        The evaluations in each run, and the runs on each problem. The default n is the method's
        ``trial_size``, which is 4,096 for most.
    rng : int or numpy.random.Generator, optional
        The seed. A sound method fails by chance about once in a thousand seeds.

    Raises
    ------
    AssertionError
        With a sentence for each fault.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.check_method(mc.Antithetic(), runs=50)
    """
    method, generator = as_method(method), as_generator(rng)
    n = as_count(method.trial_size if n is None else n, "n")
    chosen = [problems] if isinstance(problems, Problem) else problems
    faults = []
    for number, problem in enumerate(chosen or _accepted_defaults(method, n), start=1):
        require_problem(problem)
        if problem.exact is None:
            raise ValueError(
                "check_method needs the true values. Give each problem one, with exact=."
            )
        found = [
            *_inaccuracies(method, problem, n, runs, generator),
            *_misconduct(method, problem, n),
        ]
        if number == 1:
            found += _wider_faults(method, problem, n)
        faults += [f"Problem {number}, {fault}" for fault in found]
    if faults:
        raise AssertionError("\n".join([f"{method.label} failed its check.", *faults]))


def _accepted_defaults(method: Method, n: int) -> list[Problem]:
    defaults = [
        Integral(np.exp, (0, 1), exact=math.e - 1),
        Integral(lambda x, y: abs(x - y), [(1, 3), (1, 3)], exact=8 / 3),
        Expectation(lambda x, y, z: np.cos(x + y) + z, [stats.norm()] * 3, exact=math.exp(-1)),
    ]
    accepted: list[Problem] = []
    refusals: list[Exception] = []
    for problem in defaults:
        try:
            estimate = estimate_quietly(problem, n, method, 0)
        except (ValueError, TypeError) as refusal:
            refusals.append(refusal)
            continue
        # A control's stated mean, or a proposal's support, can suit only some problems.
        kinds = {getattr(warning, "kind", "") for warning in estimate.warnings}
        accepted += [problem] * kinds.isdisjoint({"wrong control mean", "missed support"})
    if not accepted:
        raise ValueError(
            f"{method.label} runs on none of the default problems. Fix it, or give it some of "
            f"your own. {next(iter(refusals), '')}"
        ) from next(iter(refusals), None)
    return accepted


def _inaccuracies(method: Method, problem: Problem, n: int, runs: int, rng: Seed) -> Iterator[str]:
    study = replicate(problem, n=n, runs=runs, method=method, rng=rng, progress=False)
    errors = study.values - problem.exact
    bias, noise = np.abs(errors.mean(axis=0)), errors.std(axis=0, ddof=1) / math.sqrt(runs)
    rounding = 16 * np.finfo(float).eps * np.abs(problem.exact)
    # A bias far below the reported error does no harm, and a ratio or a fitted control has one.
    harmless = np.median(study.stderrs, axis=0) / 10 + rounding
    if (bias > stats.t.isf(FALSE_ALARM / 2, runs - 1) * noise + harmless).any():
        yield f"bias: the mean of {runs} runs is off by {bias.max():.2g} ± {noise.max():.2g}."
    quiet = replace(study, estimates=tuple(est for est in study.estimates if not est.warnings))
    if study.warned > MOST_WARNED:
        example = next(est.warnings[0] for est in study.estimates if est.warnings)
        yield f"coverage: {study.warned:.0%} of runs warned, as with {example!r}"
    elif (misses := round(len(quiet.estimates) * (1 - quiet.coverage()))) > stats.binom.isf(
        FALSE_ALARM, runs, 1 - LEAST_COVERAGE
    ):
        yield f"coverage: {misses} of {runs} intervals missed the truth, with no warning."


def _misconduct(method: Method, problem: Problem, n: int) -> Iterator[str]:
    counter = _Counter(method)
    estimate = estimate_quietly(problem, n, counter, 1)
    if estimate.n > n or counter.points > estimate.n + PROBE_ALLOWANCE:
        yield f"budget: given n = {n:,}, it reported {estimate.n:,} and spent {counter.points:,}."
    alone, again, shared = (
        estimate_quietly(problem, max(n, SHARED_RUN), method, 1, workers=w) for w in (1, 1, 3)
    )
    if alone != again:
        yield "seed: one seed gave two results. Make every draw with run.rng, or the rng given."
    elif alone != shared:
        yield "workers: three workers gave another result than one did."


def _wider_faults(method: Method, problem: Problem, n: int) -> Iterator[str]:
    trials = {"tolerance": _tolerance_fault}
    if isinstance(problem.exact, float) and not (problem.log or isinstance(problem, Simulation)):
        trials |= {"vector values": _vector_fault, "logarithms": _logarithm_fault}
    for name, trial in trials.items():
        try:
            fault = trial(method, problem, n)
        except NotALogarithmError as error:
            fault = str(error)
        except (TypeError, ValueError):  # a refusal
            continue
        except Exception as error:
            fault = f"it raised {error!r}. Handle them, or refuse them with a TypeError."
        if fault:
            yield f"{name}: {fault}"


def _tolerance_fault(method: Method, problem: Problem, n: int) -> str | None:
    points, dim = getattr(method, "points", None), problem.measure.dim if problem.measure else 1
    for each in (method, points):
        if isinstance(each, PointSet) and each.extensible and not each.extends(dim):
            return "it claims to be extensible, but a larger set does not begin as a smaller does."
    atol, budget = np.max(estimate_quietly(problem, n, method, 0).stderr), TOLERANCE_BUDGET * n
    runs = [
        estimate_quietly(problem, budget, method, i, 2 / 3 * atol) for i in range(TOLERANCE_RUNS)
    ]
    if sum(_far_off(run, problem.exact) for run in runs) > TOLERANCE_RUNS / 2:
        return f"with atol it gave {runs[0].headline()}, and the truth is {problem.exact}."
    return None


def _vector_fault(method: Method, problem: Problem, n: int) -> str | None:
    pair, exact = (
        _changed(problem, lambda y: [1.0 * y, -2.0 * y]),
        problem.exact * np.array([1, -2]),
    )
    runs = (estimate_quietly(pair, n, method, seed) for seed in range(3))
    if all(_far_off(run := each, exact) for each in runs):
        return f"it gave {run.headline()}, and the truth is {exact}."
    return None


def _logarithm_fault(method: Method, problem: Problem, n: int) -> str | None:
    logs = _changed(problem, lambda y: np.log1p(np.abs(1.0 * y)) + LOG_SHIFT, log=True)
    run = estimate_quietly(logs, n, method, 0)
    usual = estimate_quietly(_changed(problem, lambda y: 1.0 + np.abs(y)), n, method, 0)
    expected = math.log(usual.value) + LOG_SHIFT
    if _far_off(replace(run, stderr=run.stderr + usual.stderr / usual.value), expected):
        return f"it gave {run.headline()} with log=True, and {expected:.8g} without."
    return None


def _changed(problem: Problem, change: Callable[[Any], Any], log: bool = False) -> Problem:
    """Return the problem with its function's values changed."""

    @functools.wraps(problem.f, assigned=(), updated=())
    def f(*point: Any) -> Any:
        return change(problem.f(*point))

    if isinstance(problem, Expectation):  # which an event's values no longer make a probability
        return Expectation(f, problem.dist, args=problem.args, log=log)
    return replace(problem, f=f, exact=None, log=log)


def _far_off(estimate: Estimate, exact: Any) -> bool:
    """Tell whether an estimate has the wrong shape, or misses by far with no reason given."""
    if np.shape(estimate.value) != np.shape(exact):
        return True
    excused = any(getattr(warning, "kind", "") != "tolerance" for warning in estimate.warnings)
    allowed = FAR_OFF * estimate.stderr + 1e-12 * np.abs(exact)
    return not (excused or np.all(np.abs(estimate.value - exact) <= allowed))


class _Counter(Method):
    """A method, with a count of the points at which it has f evaluated."""

    def __init__(self, method: Method) -> None:
        self.method, self.points = method, 0

    def run(self, problem: PreparedProblem, run: Run) -> Estimate:
        estimate = self.method.run(problem, run)
        self.points = problem.f.evaluations
        return estimate
