"""Checks for the exercises of lesson 03."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from mclab.course.checks import (
    Estimator,
    ExerciseSet,
    Formula,
    Integrand,
    Mistake,
    Named,
    Observed,
    Plot,
)
from mclab.course.checks.answer import EMPTY_WARNINGS
from mclab.course.checks.observation import Observation
from mclab.course.checks.plot import curves
from mclab.course.checks.rules import depends_on, points_uniform, spends_all
from mclab.course.checks.slips import Slip

from .common import ANY_WARNING, estimator, is_near, values

exercises = ExerciseSet("03_error_bars", version=3)

#: Enough terms that Student's t for the normal, or ddof=0, stays within the tolerances below.
TERMS = 4000
ONE_TAIL = "That multiplier leaves 1 − level in one tail. Share it between the two tails."
HALF_LEVEL = "That multiplier has level/2 below it. You need (1 − level)/2 above it."
FIXED_LEVEL = "1.96 is the multiplier for 95 % only. Work it out from `level`."
NOT_INVERSE = "The multiplier is a point, from `ppf`. `cdf` gives a probability."


def _multiplier(level: float) -> float:
    return float(special.ndtri((1 + level) / 2))


def _terms(rng: Generator, index: int) -> Any:
    """Return skewed terms, terms with a negative mean, hits, and tiny terms."""
    size = TERMS + int(rng.integers(500))
    skewed = rng.gamma(2, rng.uniform(1.5, 3), size).round(3)
    return [skewed, 1 - skewed, (skewed > 5).astype(int), skewed * 1e-6][index % 4]


@exercises.problem(points=2, instances=4)
def confidence_interval(rng: Generator, index: int) -> Formula:
    """Compute a confidence interval at any level."""
    terms, level = _terms(rng, index), (0.9, 0.99, 0.8, round(rng.uniform(0.55, 0.7), 3))[index]
    s, z = terms.std(ddof=1), _multiplier(level)
    stderr = s / math.sqrt(terms.size)

    def around(reach: float) -> Any:
        return tuple(terms.mean() + np.array([-reach, reach]))

    return Formula(
        {"terms": terms, "level": level},
        value=around(z * stderr),
        rtol=0,
        atol=0.002 * z * stderr,
        mistakes=[
            Mistake(FIXED_LEVEL, value=around(1.96 * stderr)),
            Mistake(ONE_TAIL, value=around(special.ndtri(level) * stderr)),
            *values(HALF_LEVEL, *(around(special.ndtri(level / 2) * k * stderr) for k in (1, -1))),
            Mistake(NOT_INVERSE, value=around(special.ndtr((1 + level) / 2) * stderr)),
            Mistake(
                "`level` is a probability. Turn it into a multiplier.", value=around(level * stderr)
            ),
            Mistake("That is one standard error. The multiplier is missing.", value=around(stderr)),
            *values(
                "That is the spread of single terms. Their average is √N times less spread out.",
                around(z * s),
                around(z * terms.std()),
                np.quantile(terms, [(1 - level) / 2, (1 + level) / 2]),
            ),
            Mistake("Divide s by √N, not by N.", value=around(z * s / terms.size)),
            Mistake("You use the variance s² where s belongs.", value=around(z * s * stderr)),
            Mistake("The ends are swapped. Return the lower one first.", value=around(-z * stderr)),
            Mistake(
                "Your interval is half as wide as it should be. Go the whole way on each side.",
                value=around(z * stderr / 2),
            ),
            Mistake(
                "Centre the interval on the mean of the terms, not on their median.",
                value=np.median(terms) + np.array([-z, z]) * stderr,
            ),
            Mistake(
                "Return the two ends, not the estimate and the half-width.",
                value=(terms.mean(), z * stderr),
            ),
        ],
    )


@exercises.problem(points=2, instances=6)
def draws_needed(rng: Generator, index: int) -> Formula:
    """Plan a run for a relative error, from a pilot."""
    pilot, level = _terms(rng, index), (0.9, 0.99, 0.8, 0.7, 0.95, 0.9)[index]
    z, ratio = _multiplier(level), pilot.std(ddof=1) / abs(pilot.mean())
    rtol = round(rng.uniform(0.001, 0.005), 4)
    if index >= 4:  # So few draws that the rounding shows, whichever ddof or multiplier is used.
        rtol = round(z * ratio / math.sqrt(rng.integers(50, 90) + (0.25, 0.75)[index - 4]), 7)
    needed = (z * ratio / rtol) ** 2
    args = {"pilot": pilot, "rtol": rtol, "level": level}
    if index >= 4:
        return Formula(
            args,
            value=math.ceil(needed),
            rtol=0.002,
            edge="N is small enough for its rounding to show",
            mistakes=[
                Mistake("You do not round. A number of draws is a whole number.", value=needed),
                Mistake(
                    "You round down here, which misses the target. Round up.", value=int(needed)
                ),
                Mistake("You add one draw too many.", value=math.ceil(needed) + 1),
                Mistake("You round before squaring.", value=math.ceil(math.sqrt(needed)) ** 2),
            ],
        )

    def wrong(hint: str, *counts: float) -> list[Mistake]:
        return values(hint, *counts, *np.ceil(counts))

    spread = pilot.std(ddof=1)
    return Formula(
        args,
        value=math.ceil(needed),
        rtol=0.003,
        mistakes=[
            *wrong(
                "You treat `rtol` as an absolute error. It is a fraction of the answer.",
                needed * pilot.mean() ** 2,
            ),
            *wrong(
                "That makes one standard error small enough. The half-width is several of them.",
                needed / z**2,
            ),
            *wrong("The multiplier must be squared too.", needed / z),
            *wrong(FIXED_LEVEL, needed * (1.96 / z) ** 2),
            *wrong("Your multiplier is for 99 % only. Use `level`.", needed * (2.576 / z) ** 2),
            *wrong(ONE_TAIL, needed * (special.ndtri(level) / z) ** 2),
            *wrong(HALF_LEVEL, needed * (special.ndtri(level / 2) / z) ** 2),
            *wrong("That is √N. Square it.", math.sqrt(needed)),
            *wrong(
                "You use the pilot's standard error. You need s, the spread of one term.",
                needed / pilot.size,
            ),
            *wrong("You use the variance s² where s belongs.", needed * spread**2),
            *wrong(
                "That makes the whole width small enough. Only half of it has to be.", 4 * needed
            ),
            *wrong("`rtol` is a fraction already, not a percentage.", needed * 1e4),
            *wrong("Return all the draws, without taking off the pilot's.", needed - pilot.size),
            Mistake("You round before squaring.", value=math.ceil(math.sqrt(needed)) ** 2),
        ],
    )


@exercises.problem(points=2, instances=6)
def step_mse(rng: Generator, index: int) -> Formula:
    """Derive the mean squared error for a step. The first instance is example B2."""
    height = (100, int(rng.integers(5, 60)), 2.5, 0.25, 1, int(rng.integers(-9, -2)))[index]
    width = round(rng.uniform(*[(0.05, 0.3), (0.6, 0.9)][index % 2]), 2) if index else 0.01
    size = int(rng.integers(20, 500))
    theta, second_moment = height * width + 1 - width, height**2 * width + 1 - width
    indicator = width * (1 - width)
    variance = (height - 1) ** 2 * indicator
    return Formula(
        {"height": height, "width": width, "size": size},
        value=variance / size,
        edge=("", "", "", "the step is lower than 1", "the height is 1", "the height is negative")[
            index
        ],
        mistakes=[
            Mistake(
                "That uses the mean of the squared term. A variance also subtracts the square of "
                "the mean.",
                value=second_moment / size,
            ),
            Mistake("Subtract the square of θ, not θ.", value=(second_moment - theta) / size),
            Mistake("That is the variance of one term, not of the average.", value=variance),
            Mistake("That is the RMSE. Return its square.", value=math.sqrt(variance / size)),
            Mistake(
                "Beside the step the function is 1, not 0.", value=height**2 * indicator / size
            ),
            Mistake(
                "A factor multiplies a variance by its square.",
                value=(height - 1) * indicator / size,
            ),
            Mistake(
                "The variance of the step's indicator is not `width` alone.",
                value=(height - 1) ** 2 * width / size,
            ),
            Mistake(
                "The function is 1 on a length of 1 − width, not on the whole range.",
                value=(height**2 * width + 1 - (height * width + 1) ** 2) / size,
            ),
            Mistake(
                "n − 1 belongs to a variance that is estimated. This "
                "one is exact: divide by `size`.",
                value=variance / (size - 1),
            ),
        ],
    )


def _squared_errors(slip: Slip, f: Any, exact: float, size: int, n: int, rng: Generator) -> Any:
    shape = slip(
        (n, size),
        ((size, n), "`size` and `n` are swapped: make `n` runs, each of `size` draws."),
        ((1, size), "Every run has the same draws, or there is only one. Make `n` separate runs."),
        ((n * size, 1), "You square the errors of single terms. Average each run's terms first."),
    )
    terms = f(rng.uniform(size=shape))
    estimates = slip(
        terms.mean(axis=1),
        (terms.mean(axis=0), "Your axes are swapped: average within each run, of `size` draws."),
        (terms.sum(axis=1), "Each run's estimate is a sum, where a mean is needed."),
    )
    errors = estimates - slip(exact, (0, "Subtract `exact` from each estimate before squaring."))
    cancelling = "Your errors cancel. Square the error of each run first, and then average."
    return slip(
        np.mean(errors**2),
        (np.mean(errors) ** 2, cancelling),
        (np.mean(errors), cancelling),
        (np.sqrt(np.mean(errors**2)), "That is the RMSE. Return its square."),
        (np.mean(np.abs(errors)), "That is the mean absolute error. Square each error."),
        (np.median(errors**2), "That is the median of the squared errors. Take their mean."),
        (errors.var(), "That is the spread about the runs' own mean. Measure from `exact`."),
        (np.sum(errors**2) / (n - 1), "`exact` is known, so there is no n − 1. Divide by n."),
    )


@exercises.problem(points=2)
def measured_mse(rng: Generator, index: int) -> Estimator:
    """Measure a mean squared error by repeated runs."""
    # A wide step and short runs keep the squared errors light-tailed, and loops quick.
    height, width = int(rng.integers(15, 30)), round(rng.uniform(0.2, 0.35), 2)
    size = (4, 7, 2)[index]
    exact, hits = 1 + (height - 1) * width, np.arange(size + 1)
    chances, errors = stats.binom.pmf(hits, size, width), (height - 1) * (hits / size - width)
    mse = float(chances @ errors**2)
    step = Named(
        lambda x: np.where(np.asarray(x) <= width, float(height), 1.0),
        f"a step of height {height} and width {width}",
    )
    return Estimator(
        {"f": step, "exact": exact, "size": size},
        value=mse,
        variance=float(chances @ errors**4) - mse**2,
        n=60,
        runs=200,
        small_n=3,
        rules=[depends_on("exact", exact + 1), points_uniform("f", 0, 1), spends_all("f", size)],
        slips=_squared_errors,
    )


def _paired(slip: Slip, f: Any, g: Any, n: int, rng: Generator) -> Any:
    x = rng.uniform(size=n)
    separate = (
        "Separate draws for f and g make the old error bar true, by giving up the pairing. Keep "
        "the shared draws."
    )
    first, second = f(x), g(slip(x, (rng.uniform(size=n), separate)))
    (a, shared), (_, b) = np.cov(first, second)
    one_term = "What is one term of this average?"
    variance = slip(
        a + b - 2 * shared,
        (
            a + b,
            "Right mean, but the error bar still ignores the pairing. Variances add only for "
            f"independent estimates. {one_term}",
        ),
        (a + b - shared, "The variance of a difference has the covariance in it twice, not once."),
        (a + b + 2 * shared, "That is the variance of the sum. Check the sign of the covariance."),
        (abs(a - b), f"Variances do not subtract. {one_term}"),
        ((a + b) / 2, f"You pool or average the two variances. {one_term}"),
        (a, f"That is the error bar of f alone. {one_term}"),
        (np.var(np.abs(first - second), ddof=1), "The differences must keep their signs."),
        (np.mean((first - second) ** 2), "A variance subtracts the square of the mean."),
        ((a**0.5 + b**0.5) ** 2, f"Adding the two error bars is the worst case. {one_term}"),
        (
            (a**0.5 - b**0.5) ** 2,
            "Subtracting the error bars is right only if f and g are perfectly correlated.",
        ),
    )
    count = slip(n, (2 * n, "There are n independent differences, not 2n."))
    return first.mean() - second.mean(), np.sqrt(variance / count)


def _shares_draws(seen: Observation) -> str | None:
    if np.array_equal(np.sort(seen.points("f"), axis=0), np.sort(seen.points("g"), axis=0)):
        return None
    return "You evaluate `f` and `g` at different points. Keep the shared draws."


@exercises.problem(points=3)
def difference(rng: Generator, index: int) -> Estimator:
    """Mend the error bar of a difference of two estimates that share their draws."""
    # The correlation is near 1, then lower, then negative.
    c, k = round(rng.uniform(1, 1.2), 2), round(rng.uniform(1.3, 1.5), 2) * (1, 0.4, -1)[index]
    p, q = [(2, 0.5), (6, 0.5), (2, 1)][index]

    def covariance(i: float, j: float) -> float:
        return 1 / (i + j + 1) - 1 / ((i + 1) * (j + 1))

    return estimator(
        {
            "f": Integrand(lambda x: c * x**p, f"{c}x^{p}"),
            "g": Integrand(lambda x: k * x**q, f"{k:g}x^{q}"),
        },
        value=c / (p + 1) - k / (q + 1),
        variance=c**2 * covariance(p, p) + k**2 * covariance(q, q) - 2 * c * k * covariance(p, q),
        stderr=True,
        small_n=3,
        rules=[_shares_draws, points_uniform("f", 0, 1), spends_all("f")],
        slips=_paired,
    )


def _order_fault(
    exact: float, variance: float, rtol: float, budget: int, seen: Observation
) -> str | None:
    if len(seen.estimates) != 1:
        return f"Your function made {len(seen.estimates)} runs of mclab. Make one."
    (est,), result = seen.estimates, seen.reply.result
    low, high = est.ci(0.95)
    reached = (high - low) / 2 / abs(est.value)
    needed = variance * (1.96 / (rtol * exact)) ** 2
    if est.n > budget:
        return f"mclab spent {est.n:,} evaluations, which is over the budget. Pass it as `n`."
    if not is_near(est, exact, variance):
        return f"mclab's estimate is {est.value:.4g}, not {exact:.4g}. Check `f` and the limits."
    tolerance = "Is `rtol` passed on as mclab's `rtol`, unchanged? `atol` is an absolute error."
    if reached > 1.001 * rtol and not est.warnings:
        return (
            f"mclab stopped at a relative half-width of {reached:.2g} and did not warn. {tolerance}"
        )
    if est.n > 2.5 * needed:
        return (
            f"mclab spent {est.n:,} evaluations, where about {needed:,.0f} are enough. {tolerance}"
        )
    if est.warnings:
        if isinstance(result, str) and result == est.warnings[0]:
            return None
        return (
            "mclab warned, so return its first warning alone, whatever it is about. That was: "
            f"{est.warnings[0]}"
        )
    if isinstance(result, str) or not isinstance(result, tuple | list | np.ndarray):
        kind = type(result).__name__
        return f"mclab gave no warning, so return (low, high), not this {kind}. {EMPTY_WARNINGS}"
    if np.allclose(result, (low, high), rtol=0, atol=0.002 * (high - low)):
        return None
    if np.allclose(result, (est.value, est.stderr)):
        return "That is the estimate and its standard error. Return the two ends of the interval."
    reach = (result[1] - result[0]) / 2 / est.stderr
    return (
        f"Your interval reaches {reach:.3g} standard errors each way, and the 95 % interval "
        "reaches 1.96. The result's `.ci()` gives it."
    )


@exercises.problem(points=2, instances=6)
def interval_to_order(rng: Generator, index: int) -> Observed:
    """Run mclab to a tolerance within a budget, and pass on its interval or its warning."""
    a, size = round(rng.uniform(0.5, 1), 2), (1e-3, 1e3, 1.0, 1e-3, 1.0, 1.0)[index]
    b = round(a + rng.uniform(1.6, 2.4), 2)
    exact = size * (np.exp(b) - np.exp(a))
    variance = size**2 * (b - a) * (np.exp(2 * b) - np.exp(2 * a)) / 2 - exact**2
    needed = 1000 * int(rng.integers(50, 80))
    rtol = float(f"{1.96 * np.sqrt(variance / needed) / exact:.2g}")
    budget = (20 * needed, 12 * needed, needed // 20, needed // 2, needed, 12 * needed)[index]
    f = Named(lambda x: size * np.exp(x), f"{size:g} exp(x)")
    if index == 4:  # There are two warnings: a heavy tail, and the tolerance.
        f, a, b, rtol = Named(lambda x: x**-0.9, "x^−0.9"), 0, 1, 0.01
        exact, variance = 10, np.inf
    return Observed(
        {"f": f, "a": a, "b": b, "rtol": rtol, "budget": budget},
        rules=[partial(_order_fault, exact, variance, rtol, budget)],
        warn_on_run=1 if index == 5 else None,
        edge=ANY_WARNING * (index == 5),
    )


def _band_fault(terms: Any, sizes: Any, ax: Any) -> str | None:
    means = np.array([terms[:size].mean() for size in sizes])
    spreads = np.array([terms[:size].std(ddof=1) for size in sizes])
    stderrs = spreads / np.sqrt(sizes)

    def has_line(heights: Any) -> bool:
        return any(
            np.array_equal(x, sizes) and np.allclose(y, heights, rtol=1e-9) for x, y in curves(ax)
        )

    if not has_line(means):
        if not any(np.array_equal(x, sizes) for x, _ in curves(ax)):
            return "There is no line with one point for each N in `sizes`."
        if has_line([terms[: size + 1].mean() for size in sizes]):
            return "Each estimate has one term too many: the mean of N terms is at index N − 1."
        if has_line(np.full(sizes.size, terms.mean())):
            return "Your line is the final estimate. At each N, use only the first N terms."
        return "Your line is not the mean of the first N terms."
    outlines = [path.vertices for band in ax.collections for path in band.get_paths()]
    x, y = np.concatenate([np.empty((0, 2)), *outlines]).T
    if not np.isin(sizes, x).all():
        return "The band is missing. Shade it with `ax.fill_between(sizes, lower, upper)`."
    lower, upper = (np.array([end(y[x == size]) for size in sizes]) for end in (np.min, np.max))
    reach = (upper - lower) / 2
    if not np.allclose((upper + lower) / 2, means, rtol=1e-9):
        return "The band is not centred on the estimate."
    # With 100 terms or more, Student's t or ddof=0 changes the reach by under 1.3 %.
    if np.allclose(reach, 1.96 * stderrs, rtol=0.015, atol=0):
        return None
    mistakes = {
        "The band is one standard error each way. Make it 1.96.": stderrs,
        "That is the spread of single terms. Divide it by √N.": 1.96 * spreads,
        "Divide s by √N, not by N.": 1.96 * spreads / sizes,
        "You use the variance s² where s belongs.": 1.96 * spreads * stderrs,
        "Your s comes from all the terms. Use only the first N.": (
            1.96 * terms.std(ddof=1) / np.sqrt(sizes)
        ),
        "You divide by the root of the whole run's length, not of N.": (
            1.96 * spreads / np.sqrt(terms.size)
        ),
    }
    stock = (
        f"At N = {sizes[0]} the band reaches {reach[0] / stderrs[0]:.3g} standard errors, not 1.96."
    )
    return next((hint for hint, w in mistakes.items() if np.allclose(reach, w, 0.015, 0)), stock)


@exercises.problem(points=2, instances=2)
def plot_running_interval(rng: Generator, index: int) -> Plot:
    """Draw an estimate and its interval against the number of terms."""
    terms = (rng.lognormal(0, 1, 3000) * (3, -2)[index]).round(3)
    sizes = np.geomspace(100 + rng.integers(20), (3000, 2000)[index], 12).round().astype(int)
    return Plot(
        {"terms": terms, "sizes": sizes},
        test=partial(_band_fault, terms, sizes),
        scales=("log", None),
    )
