"""The functions that most people call."""

import inspect
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from fractions import Fraction
from typing import Any

import numpy as np

from mclab.core.alerts import warn
from mclab.core.arguments import Seed, as_count, as_number, as_positive
from mclab.core.estimate import Estimate, altered
from mclab.core.shape import ValueShape
from mclab.engine.progress import Progress
from mclab.engine.run import Method, Run
from mclab.engine.streams import Streams
from mclab.engine.tolerance import Tolerance
from mclab.engine.workers import Workers, as_workers
from mclab.points.independent import Plain
from mclab.problems.box import Bounds
from mclab.problems.distributions.families import DistributionLike
from mclab.problems.functions.audit import Misread
from mclab.problems.prepared import PreparedProblem
from mclab.problems.statements import Expectation, Integral, Probability, Problem, Simulation

DEFAULT_N, DEFAULT_BUDGET = 100_000, 10**8


def integrate(
    f: Callable[..., Any],
    bounds: Bounds,
    *,
    args: tuple[Any, ...] = (),
    log: bool = False,
    vectorized: bool | None = None,
    n: int | float | None = None,
    method: Method | None = None,
    rng: Seed = None,
    atol: float | None = None,
    rtol: float | None = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Estimate:
    """Estimate the integral of ``f`` over a region.

    Parameters
    ----------
    f : callable
        Takes one argument for each coordinate, or a single ``x`` in which ``x[i]`` is coordinate
        i. It is given arrays. A function that needs ``x[:, i]``, or one point at a time, is
        recognised, and checked throughout the run. Its value is a number, a vector or a matrix,
        real or complex.
    bounds : pair, or sequence of pairs
        ``(a, b)``, or one such pair for each coordinate. Limits may be reversed or infinite, or
        functions of the earlier coordinates, as in ``[(0, 1), (0, lambda x: 1 - x)]``.
    args : tuple, optional
        Passed to ``f`` after the coordinates.
    log : bool
        If true, ``f`` returns the logarithm of the integrand, and the estimate is of the logarithm
        of the integral. Both tolerances then bound the error of that logarithm.
    vectorized : bool, optional
        By default ``f`` is given arrays if they give the same values as single points do, which
        is checked on about a thousand points. True gives it only arrays, and skips that audit.
        False gives it one point at a time.
    n, method, rng, atol, rtol, workers, progress
        As for `estimate`.

    Returns
    -------
    Estimate
        The value, its standard error, and any warnings.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> est = mc.integrate(lambda x: np.exp(-x), (2, 4), rng=1)
    >>> round(est.value, 2), round(est.stderr, 4)
    (0.12, 0.0002)
    >>> est = mc.integrate(lambda x, y: x * y, [(0, 1), (0, 2)], rtol=1e-3, rng=1)
    >>> round(est.value, 2)
    1.0
    """
    problem = Integral(f, bounds, args=args, log=log, vectorized=vectorized)
    return _announced(estimate_quietly(problem, n, method, rng, atol, rtol, workers, progress))


def expectation(
    f: Callable[..., Any],
    dist: DistributionLike,
    *,
    args: tuple[Any, ...] = (),
    log: bool = False,
    vectorized: bool | None = None,
    n: int | float | None = None,
    method: Method | None = None,
    rng: Seed = None,
    atol: float | None = None,
    rtol: float | None = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Estimate:
    """Estimate the mean of ``f(X)``, for X drawn from ``dist``.

    Parameters
    ----------
    f : callable
        In any form that `integrate` accepts.
    dist : distribution
        A SciPy distribution (frozen or new-style; continuous, discrete or multivariate), an
        `InverseTransform`, a list of independent ones, or a `LogDensity`.
    args, log, vectorized
        As for `integrate`.
    n, method, rng, atol, rtol, workers, progress
        As for `estimate`.

    Returns
    -------
    Estimate
        The value, its standard error, and any warnings.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> from scipy import stats
    >>> round(mc.expectation(np.sin, stats.norm(1, 1), rng=1).value, 1)
    0.5
    """
    problem = Expectation(f, dist, args=args, log=log, vectorized=vectorized)
    return _announced(estimate_quietly(problem, n, method, rng, atol, rtol, workers, progress))


def probability(
    event: Callable[..., Any],
    dist: DistributionLike,
    *,
    args: tuple[Any, ...] = (),
    vectorized: bool | None = None,
    n: int | float | None = None,
    method: Method | None = None,
    rng: Seed = None,
    atol: float | None = None,
    rtol: float | None = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Estimate:
    """Estimate the probability of an event, for X drawn from ``dist``.

    Parameters
    ----------
    event : callable
        Returns True where the event happens, in any form that `integrate` accepts.
    dist : distribution
        As for `expectation`.
    args, vectorized
        As for `integrate`.
    n, method, rng, atol, rtol, workers, progress
        As for `estimate`.

    Returns
    -------
    Estimate
        With plain sampling, its ``ci()`` is the exact binomial interval, sound at zero hits.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> round(mc.probability(lambda x, y: x + y > 1, [stats.norm()] * 2, rng=1).value, 2)
    0.24
    """
    problem = Probability(event, dist, args=args, vectorized=vectorized)
    return _announced(estimate_quietly(problem, n, method, rng, atol, rtol, workers, progress))


def simulate(
    model: Callable[..., Any],
    *,
    n: int | float | None = None,
    rng: Seed = None,
    atol: float | None = None,
    rtol: float | None = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Estimate:
    """Estimate the mean outcome of a model that draws its own random numbers.

    Parameters
    ----------
    model : callable
        ``model(rng, size)`` returns ``size`` independent outcomes, or ``model(rng)`` returns one.
        Every draw must come from ``rng``, a NumPy Generator. An outcome is a number, a vector, a
        matrix, or True or False.
    n, rng, atol, rtol, workers, progress
        As for `estimate`.

    Returns
    -------
    Estimate
        The value, its standard error, and any warnings.

    Examples
    --------
    >>> import mclab as mc
    >>> def rolls_until_a_six(rng):
    ...     rolls = 1
    ...     while rng.integers(1, 7) != 6:
    ...         rolls += 1
    ...     return rolls
    >>> round(mc.simulate(rolls_until_a_six, n=10_000, rng=1).value)
    6
    """
    problem = Simulation(model)
    return _announced(estimate_quietly(problem, n, None, rng, atol, rtol, workers, progress))


def estimate(
    problem: Problem,
    *,
    n: int | float | None = None,
    method: Method | None = None,
    rng: Seed = None,
    atol: float | None = None,
    rtol: float | None = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Estimate:
    """Run a method on a problem.

    Parameters
    ----------
    problem : Integral, Expectation, Probability or Simulation
        What to compute.
    n : int, optional
        The evaluations of ``f`` to spend, learning draws included; 100,000 by default. With a
        tolerance it is the budget, 10⁸ by default. Checks on ``f`` come on top: a few hundred
        probes, and about 2,000 evaluations for an audit. The search of an infinite range adds
        about 600 for each axis, and up to a quarter of ``n``.
    method : method, optional
        `Plain` (the default), `Auto` to have one chosen for you, or any other `Method`.
    rng : int or numpy.random.Generator, optional
        A seed gives the same result every time, whatever ``workers`` is. A generator is
        advanced, and so gives a new result every time.
    atol, rtol : float, optional
        Stop once the 95 % half-width is at most ``max(atol, rtol * abs(value))`` and the
        diagnostics trust it.
    workers : int or concurrent.futures.Executor
        The number of threads (−1 for all cores), or an executor, such as Dask's
        ``client.get_executor()``. With threads, ``f`` must be safe to call from several at once.
    progress : bool, optional
        Whether to show a progress bar. By default it appears after two seconds.

    Returns
    -------
    Estimate
        The value, its standard error, and any warnings.

    Warns
    -----
    ReliabilityWarning
        If the draws give reason to distrust the result. No warning is not proof: a narrow peak
        that no draw has hit leaves no trace.

    Examples
    --------
    >>> import numpy as np
    >>> import mclab as mc
    >>> problem = mc.Integral(np.exp, (0, 1))
    >>> plain = mc.estimate(problem, rng=1)
    >>> paired = mc.estimate(problem, method=mc.Antithetic(), rng=1)
    >>> round(plain.variance / paired.variance)
    31
    """
    return _announced(estimate_quietly(problem, n, method, rng, atol, rtol, workers, progress))


def _announced(result: Estimate) -> Estimate:
    for message in result.warnings:
        warn(message)
    return result


def estimate_quietly(
    problem: Problem,
    n: int | float | None,
    method: Method | None,
    rng: Seed,
    atol: float | None = None,
    rtol: float | None = None,
    workers: Workers = 1,
    progress: bool | None = False,
) -> Estimate:
    """Do the work of `estimate`, and leave its warnings in the result without raising them."""
    require_problem(problem)
    method, tolerance = as_method(method), Tolerance.from_options(atol, rtol)
    budget = as_count((DEFAULT_BUDGET if tolerance else DEFAULT_N) if n is None else n, "n")
    streams, workers = Streams.from_seed(rng), as_workers(workers)
    if problem.measure and problem.measure.scale == 0:
        return _over_nothing(problem, method)
    if tolerance and problem.log:  # a logarithm's error is the relative error of its number
        tolerance = Tolerance(max(tolerance.atol, tolerance.rtol), 0.0)
    prepared = PreparedProblem(problem, budget, workers != 1)
    while True:
        try:
            with closing(Progress(budget, progress)) as bar, np.errstate(all="ignore"):
                run = Run(prepared, budget, streams, tolerance, workers, bar)
                result = method.run(prepared, run)
            break
        except Misread as misread:  # the same points again, with the function read rightly
            prepared.correct(misread)
    if not isinstance(result, Estimate):
        raise TypeError(f"{method.label}.run must return an Estimate, as run.average does.")
    prepared.require_logarithm(method.label)
    result = tolerance.judge(result) if tolerance else result
    return altered(result, method=method.label, warnings=prepared.doubts + result.warnings)


def _over_nothing(problem: Problem, method: Method) -> Estimate:
    """Return the integral over an empty box: zero, in the shape of f's value if it has one."""
    try:
        with warnings.catch_warnings(action="ignore"):
            form = PreparedProblem(problem).f.value
    except Exception:  # f need not be defined there
        form = ValueShape()
    zeros = np.zeros(form.rows)
    value = form.join(zeros - np.inf if problem.log else zeros)
    return Estimate(value, form.join_errors(zeros), 0, method.label, problem.doubts)


def sample_size(variance: float, *, rmse: float) -> int:
    """Return the least N for which ``sqrt(variance / N)`` is at most ``rmse``.

    Parameters
    ----------
    variance : float
        The variance per evaluation, such as ``est.variance`` from a pilot run.
    rmse : float
        The root mean square error wanted. For a 95 % half-width of h, use ``h / 1.96``.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.sample_size(2.5, rmse=0.01)
    25000
    """
    variance, rmse = as_number(variance, "variance"), as_positive(rmse, "rmse")
    if variance < 0:
        raise ValueError(f"A variance cannot be negative, but it is {variance}.")
    # Work with the decimals as typed, so that rounding cannot add one to an exact answer.
    return max(math.ceil(Fraction(repr(variance)) / Fraction(repr(rmse)) ** 2), 1)


def require_problem(problem: object) -> None:
    """Raise an error unless ``problem`` is one."""
    if not isinstance(problem, Problem):
        mend = " For an example, pass its .problem." if hasattr(problem, "problem") else ""
        raise TypeError(
            "problem must be mc.Integral(f, bounds), mc.Expectation(f, dist) or "
            f"mc.Probability(event, dist), not {type(problem).__name__}.{mend}"
        )


def as_method(method: object) -> Method:
    """Return the method, `Plain` for None, or say how to write what was meant."""
    if method is None:
        return Plain()
    if isinstance(method, Method):
        return method
    calls = sorted(_calls(Method))
    name = "".join(filter(str.isalpha, getattr(method, "__name__", str(method)))).lower()
    meant = [call for call in calls if name and call.lower().startswith(name)]
    raise TypeError(
        f"method must be a method object, not {method!r}. Write "
        + " or ".join(f"method=mc.{call}" for call in meant or calls)
        + "."
    )


def _calls(family: type[Any]) -> Iterator[str]:
    """Yield how to write each of mclab's own methods, such as "Importance(proposal)"."""
    for kind in family.__subclasses__():
        if kind.__name__ in sys.modules["mclab"].__all__ and not inspect.isabstract(kind):
            parameters = inspect.signature(kind).parameters.values()
            required = ", ".join(p.name for p in parameters if p.default is p.empty)
            yield f"{kind.__name__}({required})"
        yield from _calls(kind)
