"""Checks for the exercises of lesson 03."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from mclab.course.checks import Estimator, ExerciseSet, Formula, Integrand, Mistake, Named

exercises = ExerciseSet("03_error_bars", version=1)

#: Enough terms that Student's t for the normal, or ddof=0, stays within the tolerances below.
TERMS = 4000
LEVELS = (0.9, 0.99, 0.8)
ONE_TAIL = "That multiplier leaves 1 − level in one tail. Share it between the two tails."
FIXED_LEVEL = "1.96 is the multiplier for 95 % only. Work it out from `level`."


def _multiplier(level: float) -> float:
    return float(special.ndtri((1 + level) / 2))


@exercises.problem(points=2)
def confidence_interval(rng: Generator, index: int) -> Formula:
    """Compute a confidence interval at any level."""
    terms, level = rng.gamma(2, rng.uniform(1.5, 3), TERMS).round(3), LEVELS[index]
    s, z = terms.std(ddof=1), _multiplier(level)
    stderr = s / math.sqrt(TERMS)

    single_terms = "That is the spread of single terms. Their average is √N times less spread out."

    def around(reach: float) -> Any:
        return terms.mean() + np.array([-reach, reach])

    return Formula(
        {"terms": terms, "level": level},
        value=around(z * stderr),
        atol=0.002 * z * stderr,
        mistakes=[
            Mistake(FIXED_LEVEL, value=around(1.96 * stderr)),
            Mistake(ONE_TAIL, value=around(special.ndtri(level) * stderr)),
            Mistake(single_terms, value=around(z * s)),
            Mistake(single_terms, value=around(z * terms.std())),
            Mistake("Divide s by √N, not by N.", value=around(z * s / TERMS)),
            Mistake("You use the variance s² where s belongs.", value=around(z * s * stderr)),
            Mistake("The ends are swapped. Return the lower one first.", value=around(-z * stderr)),
        ],
    )


@exercises.problem(points=2)
def draws_needed(rng: Generator, index: int) -> Formula:
    """Plan a run for a relative error, from a pilot."""
    pilot, level = rng.gamma(2, rng.uniform(1.5, 3), TERMS).round(3), LEVELS[index]
    rtol, z = round(rng.uniform(0.001, 0.005), 4), _multiplier(level)
    needed = (z * pilot.std(ddof=1) / (rtol * pilot.mean())) ** 2
    return Formula(
        {"pilot": pilot, "rtol": rtol, "level": level},
        value=math.ceil(needed),
        rtol=0.003,
        mistakes=[
            Mistake(
                "You treat `rtol` as an absolute error. It is a fraction of the answer.",
                value=needed * pilot.mean() ** 2,
            ),
            Mistake(
                "That makes one standard error small enough. The half-width is several of them.",
                value=needed / z**2,
            ),
            Mistake(FIXED_LEVEL, value=needed * (1.96 / z) ** 2),
            Mistake(ONE_TAIL, value=needed * (special.ndtri(level) / z) ** 2),
            Mistake("That is √N. Square it.", value=math.ceil(math.sqrt(needed))),
            Mistake("That is √N. Square it.", value=math.sqrt(needed)),
        ],
    )


@exercises.problem(points=2)
def step_mse(rng: Generator, index: int) -> Formula:
    """Derive the mean squared error for a step. The first instance is lecture B's."""
    height = int(rng.integers(5, 60)) if index else 100
    width = round(rng.uniform(0.05, 0.3), 2) if index else 0.01
    size = int(rng.integers(20, 500))
    theta, second_moment = height * width + 1 - width, height**2 * width + 1 - width
    variance = second_moment - theta**2
    return Formula(
        {"height": height, "width": width, "size": size},
        value=variance / size,
        mistakes=[
            Mistake(
                "That uses the mean of the squared term, as lecture B does. A variance also "
                "subtracts the square of the mean.",
                value=second_moment / size,
            ),
            Mistake("Subtract the square of θ, not θ.", value=(second_moment - theta) / size),
            Mistake("That is the variance of one term, not of the average.", value=variance),
            Mistake("That is the RMSE. Return its square.", value=math.sqrt(variance / size)),
            Mistake(
                "Beside the step the function is 1, not 0.",
                value=height**2 * width * (1 - width) / size,
            ),
        ],
    )


@exercises.problem(points=2)
def measured_mse(rng: Generator, index: int) -> Estimator:
    """Measure a mean squared error by repeated runs."""
    # A wide step and short runs keep the squared errors light-tailed, and loops quick.
    height, width = int(rng.integers(15, 30)), round(rng.uniform(0.2, 0.35), 2)
    size, runs = 4 + index, 200
    exact, hits = 1 + (height - 1) * width, np.arange(size + 1)
    chances, errors = stats.binom.pmf(hits, size, width), (height - 1) * (hits / size - width)
    mse = float(chances @ errors**2)
    cancelling = "Your errors cancel. Square the error of each run first, and then average."
    step = Named(
        lambda x: np.where(np.asarray(x) <= width, float(height), 1.0),
        f"a step of height {height} and width {width}",
    )
    return Estimator(
        {"f": step, "exact": exact, "size": size},
        value=mse,
        variance=float(chances @ errors**4) - mse**2,
        n=runs,
        runs=60,
        bias=mse / runs,  # of the variance of the runs about their own mean
        mistakes=[
            Mistake(
                "You square the errors of single terms. Average each run's `size` terms first.",
                value=mse * size,
            ),
            Mistake(
                cancelling,
                value=mse / runs,
            ),
            Mistake(
                "`size` and `n` are swapped: make `n` runs, each of `size` draws.",
                value=mse * size / runs,
            ),
            Mistake("That is the RMSE. Return its square.", value=math.sqrt(mse)),
            Mistake(cancelling, value=0.0),
            Mistake("Subtract `exact` from each estimate before squaring.", value=mse + exact**2),
        ],
    )


@exercises.problem(points=3)
def difference(rng: Generator, index: int) -> Estimator:
    """Mend the error bar of a difference of two estimates that share their draws."""
    c, k = round(rng.uniform(1, 1.2), 2), round(rng.uniform(1.3, 1.5), 2)
    f_variance, g_variance, covariance = 4 * c**2 / 45, k**2 / 18, 4 * c * k / 63
    return Estimator(
        {
            "f": Integrand(lambda x: c * x**2, f"{c}x²"),
            "g": Integrand(lambda x: k * np.sqrt(x), f"{k}√x"),
        },
        value=c / 3 - 2 * k / 3,
        variance=f_variance + g_variance - 2 * covariance,
        stderr=True,
        mistakes=[
            Mistake(
                "Right mean, but the error bar still ignores the pairing. Variances add only for "
                "independent estimates. What is one term of this average?",
                reported_variance=f_variance + g_variance,
            ),
            Mistake(
                "Adding the two error bars is the worst case, and far too wide here. What is one "
                "term of this average?",
                reported_variance=(f_variance**0.5 + g_variance**0.5) ** 2,
            ),
            Mistake(
                "Subtracting the error bars is right only if f and g are perfectly correlated.",
                reported_variance=(f_variance**0.5 - g_variance**0.5) ** 2,
            ),
            Mistake(
                "Separate draws for f and g make the old error bar true, by making the estimate "
                "worse. Keep the shared draws.",
                variance=f_variance + g_variance,
            ),
        ],
    )
