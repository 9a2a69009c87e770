"""Checks for the exercises of lesson 04."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import linalg, special

from mclab.core.estimate import Estimate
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
from mclab.course.checks.slips import Slip

from .common import ANY_WARNING, average, estimator, is_near, is_result, runs_of_size, values

exercises = ExerciseSet("04_many_dimensions", version=3)


def _exponential(rates: Any) -> Any:
    """Return exp(rates · x). It refuses points laid out one to a row, which would mislead."""

    def f(x: Any) -> Any:
        x = np.asarray(x, dtype=float)
        if x.shape[:1] != rates.shape:
            raise ValueError(
                f"f needs x[k] to be coordinate k, so len(x) must be {rates.size}, but x has the "
                f"shape {x.shape}. Do you need to transpose it?"
            )
        return np.exp(np.tensordot(rates, x, axes=1))

    return f


def _brick(slip: Slip, a: float, b: float, c: float, n: int, rng: Generator) -> Any:
    centred = "The brick is centred on the origin, so x runs from −a/2 to a/2."
    x, y, z = slip(
        lambda: rng.random((3, n)),
        (
            lambda: np.tile(rng.random(n), (3, 1)),
            "Your points lie on a diagonal of the brick. Give each coordinate its own draws.",
        ),
    )()
    x, y, z = slip(
        (a * (x - 0.5), b * (y - 0.5), c * (z - 0.5)),
        ((a * x, b * y, c * z), centred),
        ((a * (2 * x - 1), b * (2 * y - 1), c * (2 * z - 1)), centred),
        ((a * (x - 0.5), a * (y - 0.5), a * (z - 0.5)), "Your y runs along the side a, not b."),
        ((x - 0.5, y - 0.5, z - 0.5), "Your points fill a unit cube. Stretch it to the brick."),
    )
    axis = "That is the moment about another axis. The distance from the z axis has x and y."
    heights = slip(
        x**2 + y**2,
        (x**2 + y**2 + z**2, "The distance from the z axis does not involve z."),
        (x**2 + z**2, axis),
        (y**2 + z**2, axis),
        (np.hypot(x, y), "The integrand is the squared distance, with no square root."),
        ((x + y) ** 2, "x² + y² is not (x + y)²."),
    )
    return average(slip, heights) * slip(
        a * b * c,
        (1, "That is the mean height. Multiply by the volume."),
        (a * b, "The integrand does not depend on z, but the volume still has three sides."),
        (a * b * c / 8, "The volume has the whole sides in it, not their halves."),
        (1 / (a * b * c), "You divide by the volume, where you should multiply."),
    )


@exercises.problem(points=2)
def moment_of_inertia(rng: Generator, index: int) -> Estimator:
    """Estimate a triple integral over a brick."""
    sides = [(2.5, 2.2, 1.4), (0.6, 1.6, 3), (3, 1.3, 0.4)][index] * rng.uniform(0.95, 1.1, 3)
    a, b, c = sides.round(2).tolist()
    volume = a * b * c
    return estimator(
        {"a": a, "b": b, "c": c},
        value=volume * (a**2 + b**2) / 12,
        variance=volume**2 * (a**4 + b**4) / 180,
        small_n=3,
        slips=_brick,
    )


@exercises.problem(points=2, instances=6)
def midpoint_rule(rng: Generator, index: int) -> Formula:
    """Apply the midpoint rule on the unit cube."""
    d = (2, 3, 4, 1, 3, 1)[index]
    m = (int(rng.integers(4, 9)), int(rng.integers(4, 9)), 3, int(rng.integers(4, 9)), 1, 49)[index]
    rates = rng.uniform(0.5, 2, d).round(2)

    def grid_mean(ticks: Any) -> float:
        return float(np.exp(np.outer(rates, ticks)).mean(axis=1).prod())

    middles = (np.arange(m) + 0.5) / m
    value = grid_mean(middles)
    edges = [
        "`d` is 1",
        "`m` is 1",
        "`m` is 49: in floating point, 49 steps of 1/49 fall short of 1",
    ]
    return Formula(
        {"f": Named(_exponential(rates), f"exp({rates.tolist()} · x)"), "d": d, "m": m},
        value=value,
        edge=["", "", "", *edges][index],
        mistakes=[
            Mistake(
                "Those are the cells' lower corners. Move half a cell along each axis.",
                value=grid_mean(np.arange(m) / m),
            ),
            Mistake(
                "Those are the cells' upper corners. Move back half a cell along each axis.",
                value=grid_mean(np.arange(1, m + 1) / m),
            ),
            *values(
                "Your points include 0 and 1, which are edges. The first midpoint is 1/(2m).",
                grid_mean(np.linspace(0, 1, m)),
                grid_mean(np.linspace(0, 1, m + 1)),
            ),
            Mistake(
                "Your points are evenly spaced, but are not the centres. The first is 1/(2m).",
                value=grid_mean(np.arange(1, m + 1) / (m + 1)),
            ),
            Mistake(
                "m cells have m + 1 edges. You have one cell too few on each axis.",
                value=grid_mean((np.arange(max(m - 1, 1)) + 0.5) / max(m - 1, 1)),
            ),
            Mistake(
                "You use only the m points on the diagonal. The grid has every combination.",
                value=np.exp(rates.sum() * middles).mean(),
            ),
            *values(
                "Each height must be multiplied by the volume of its cell, which is 1/m**d.",
                *(value * m**d / cells for cells in (1, m, m**2, m * d, d**m, m ** (2 * d))),
            ),
        ],
    )


@exercises.problem(points=1, instances=4)
def break_even(rng: Generator, index: int) -> Formula:
    """Find the N at which Monte Carlo overtakes a grid."""
    c, sigma = round(rng.uniform(0.1, 0.4), 2), round(rng.uniform(1.2, 3), 2)
    d = (5, 7, 10, 30)[index] + int(rng.integers(2))
    ratio, power = sigma / c, 2 * d / (d - 4)
    return Formula(
        {"c": c, "sigma": sigma, "d": d},
        value=ratio**power,
        mistakes=[
            Mistake("That is 1/N. Check the sign of your exponent.", value=ratio**-power),
            Mistake(
                "To undo a power of N, raise both sides to its reciprocal.",
                value=ratio ** (1 / power),
            ),
            Mistake(
                "The grid's error has the exponent −2/d, not −1/d.",
                value=ratio ** (2 * d / (d - 2)),
            ),
            Mistake(
                "That is √N: your exponent has lost a factor of 2.", value=ratio ** (power / 2)
            ),
            Mistake(
                "Dividing one power of N by another subtracts the exponents. You add them.",
                value=ratio ** (2 * d / (d + 4)),
            ),
            Mistake(
                "Your exponent is cut to a whole number: use `/`, not `//`.",
                value=ratio ** (2 * d // (d - 4)),
            ),
            Mistake(
                "The exponent needs brackets: `**` binds before `*` and `/`.",
                value=ratio**2 * d / (d - 4),
            ),
            Mistake("The power applies to the whole ratio of σ to c.", value=sigma / c**power),
        ],
    )


@exercises.problem(points=2, instances=5)
def product_stderr(rng: Generator, index: int) -> Formula:
    """Derive the standard error for a product of d factors."""
    d = (int(rng.integers(3, 8)), int(rng.integers(10, 20)), 2, 1, 100)[index]
    n = int(rng.integers(20, 2000))
    second_moment = (4 / 3) ** d
    variance = second_moment - 1
    return Formula(
        {"d": d, "n": n},
        value=math.sqrt(variance / n),
        edge=("", "", "", "`d` is 1", "`d` is 100")[index],
        mistakes=[
            Mistake(
                "Variances of independent factors do not multiply. Their mean squares do.",
                value=math.sqrt(3.0**-d / n),
            ),
            Mistake("Variances add for a sum, and this is a product.", value=math.sqrt(d / 3 / n)),
            Mistake(
                "You use the mean of the squared term. Subtract the square of its mean.",
                value=math.sqrt(second_moment / n),
            ),
            *values(
                "Check the mean square of one factor: E[(2U)²] is 4 times the integral of u².",
                *(np.sqrt((square**d - 1) / n) for square in (2, 4)),
                np.sqrt((3.0**-d - 4.0**-d) / n),
            ),
            Mistake("That is a variance. Take its square root.", value=variance / n),
            Mistake("That is σ, for one term. Divide by √n.", value=math.sqrt(variance)),
            Mistake("Divide σ by √n, not by n.", value=math.sqrt(variance) / n),
            Mistake("You use the variance σ² where σ belongs.", value=variance / math.sqrt(n)),
            Mistake(
                "n − 1 belongs to a variance that is estimated. This one is exact: divide by n.",
                value=math.sqrt(variance / (n - 1)),
            ),
        ],
    )


def _ordered(slip: Slip, f: Any, d: int, n: int, rng: Generator) -> Any:
    u = rng.uniform(size=(d, n))
    in_order, outside = np.sort(u, axis=0), "Your points are not in the region"
    uneven = "Drawing each coordinate beyond the one before does not fill the region evenly."
    x, inside = slip(
        (in_order, 1),
        (
            (np.sort(u, axis=1), 1),
            f"{outside}: within each point, the coordinates must increase. If you sort, look at "
            "the `axis` argument.",
        ),
        ((in_order[::-1], 1), f"{outside}: their coordinates decrease."),
        ((1 - np.cumprod(1 - u, axis=0), 1), uneven),
        ((np.cumprod(u, axis=0)[::-1], 1), uneven),
        (
            (u, math.factorial(d) * (np.diff(u, axis=0) > 0).all(axis=0)),
            "That is unbiased, but most of the draws miss the region. "
            "Can you turn a miss into a hit?",
        ),
    )
    orders = "In how many orders can d numbers come?"
    volume = slip(
        1 / math.factorial(d),
        (1, "That is the mean of f over the region. Multiply by its volume."),
        (1 / d, f"The volume is not 1/d. {orders}"),
        (2.0**-d, f"The volume is not 1/2**d. {orders}"),
        (2.0 ** (1 - d), f"The volume is not 1/2**(d − 1). {orders}"),
        (1 / math.factorial(d - 1), f"Your factorial stops one short. {orders}"),
        (1 / math.factorial(d + 1), f"Your factorial goes one too far. {orders}"),
        (
            math.factorial(d),
            "You multiply by d!, but the region is that much smaller than the cube.",
        ),
        (
            np.mean((np.diff(u, axis=0) > 0).all(axis=0)),
            "You estimate the volume from the share of hits, which is noisy. Work it out exactly.",
        ),
    )
    return volume * average(slip, f(x) * inside)


@exercises.problem(points=3)
def ordered_integral(rng: Generator, index: int) -> Estimator:
    """Integrate over the corner of the cube where the coordinates increase."""
    d = 3 + index
    # Rates of both signs make the integral depend on how the coordinates move together.
    rates = (np.resize([1.0, -1.4, 1.7], d) * rng.uniform(0.8, 1, d)).round(2)

    def integral(rates: Any) -> float:
        """Integrate exp(rates · x) over the region, by Hermite and Genocchi's formula."""
        nodes = np.append(np.cumsum(rates[::-1]), 0)
        return float(linalg.expm(np.diag(nodes) + np.eye(d + 1, k=1))[0, d])

    theta = integral(rates)
    return estimator(
        {"f": Integrand(_exponential(rates), f"exp({rates.tolist()} · x)"), "d": d},
        value=theta,
        max_variance=(integral(2 * rates) - theta**2) / 20,
        slips=_ordered,
    )


def _rate_fault(errors: Any, exact: float, d: int, cells: Any, ax: Any) -> str | None:
    drawn = curves(ax)
    # The grids' points may be one curve among guide lines, or be plotted one at a time.
    whole = [curve for curve in drawn if len(curve[0]) == len(cells)]
    best = [curve for curve in whole if np.allclose(curve[1], np.abs(errors), atol=0)] or whole
    x, y = np.hstack([np.empty((2, 0)), *(best[:1] or drawn)])
    if len(x) != len(cells):
        return f"Plot one point for each of the {len(cells)} grids. You plotted {len(x)}."
    counts = (cells + 1.0) ** d
    if np.allclose(y, counts) and np.allclose(x, np.abs(errors)):
        return "The axes have changed places. The number of evaluations goes along the bottom."
    signed = "The errors have kept their signs, and a log axis cannot show a negative one."
    wrong_counts = [
        *values("m cells on an axis have m + 1 edges, and the rule uses them all.", cells**d),
        *values(
            "That counts along one axis. Count the points of the whole grid.", cells, cells + 1
        ),
        *values("A grid has a power of d points, not a multiple.", cells * d, (cells + 1) * d),
    ]
    wrong_errors = [
        *values(signed, errors, -errors),
        *values("You plot the rule's values. Plot their distances from `exact`.", errors + exact),
        *values("Those are squared errors. Plot the absolute error.", errors**2),
        *values("Those are relative errors. Plot the absolute error.", np.abs(errors / exact)),
    ]
    for seen, right, mistakes, what in (
        (x, counts, wrong_counts, "numbers of evaluations"),
        (y, np.abs(errors), wrong_errors, "absolute errors"),
    ):
        if np.allclose(seen, np.log(right)) or np.allclose(seen, np.log10(right)):
            return f"You take logarithms of the {what}. Plot them as they are, on log axes."
        if not np.allclose(seen, right, rtol=1e-6, atol=0):
            stock = f"The {what} should start at {right[0]:.4g}, and yours start at {seen[0]:.4g}."
            matching = (wrong.hint for wrong in mistakes if np.allclose(seen, wrong.value, atol=0))
            return next(matching, stock)
    return None


@exercises.problem(points=2)
def plot_grid_errors(rng: Generator, index: int) -> Plot:
    """Plot the trapezoid rule's error against its cost."""
    d, sign = (2, 3, 4)[index], (1, -1, 1)[index]
    rate, cells = round(rng.uniform(0.6, 1.6), 2), np.array([2, 3, 6, 10 + rng.integers(5)])
    exact = float(sign * special.exprel(rate) ** d)
    # On one axis, the rule's value for an exponential is the integral times this factor.
    errors = exact * ((rate / (2 * cells) / np.tanh(rate / (2 * cells))) ** d - 1)
    f = Named(lambda x: sign * np.exp(rate * np.sum(x, axis=0)), f"{sign} exp({rate} Σx)")
    return Plot(
        {"f": f, "d": d, "exact": exact, "cells": cells.tolist()},
        test=partial(_rate_fault, errors, exact, d, cells),
        scales=("log", "log"),
    )


def _ball_fault(radius: float, seen: Observation) -> str | None:
    def is_of_ball(est: Estimate, d: int, reach: float = radius) -> bool:
        volume, cube = math.pi ** (d / 2) / math.gamma(d / 2 + 1) * reach**d, (2 * radius) ** d
        return is_near(est, volume, volume * abs(cube - volume), cube)

    for d, est in enumerate(seen.estimates, start=2):
        if is_of_ball(est, d):
            continue
        first = seen.estimates[0]
        if d == 2 and math.isclose(first.value, 2 * radius):
            return "You begin with d = 1. Begin with d = 2."
        if d == 2 and is_of_ball(first, 3):
            return "You begin with d = 3. Begin with d = 2."
        if d == 2 and is_of_ball(first, 2, math.sqrt(radius)):
            return "You compare the squared distance with the radius. Square the radius too."
        if d == 2 and is_of_ball(first, 2, radius / 2):
            return "That is a quarter of the disc. Each axis runs from −radius to radius."
        return (
            f"Your run for d = {d} gave {est.value:.4g}, which is not "
            "the volume of the ball. Check "
            "the indicator, the limits of the cube, and that d rises by one each time."
        )
    warned = [bool(est.warnings) for est in seen.estimates]
    if not any(warned):
        advice = EMPTY_WARNINGS if len(warned) == 1 else "Look at `.warnings`."
        return f"You stop after d = {len(warned) + 1}, before mclab has warned. {advice}"
    count, result = warned.index(True), seen.reply.result
    if len(warned) > count + 1:
        return f"mclab warned at d = {count + 2}, and you went on. Stop at the first warning."
    if not isinstance(result, list | tuple) or not all(isinstance(e, Estimate) for e in result):
        return "Return a list of the results just as mclab gave them, error bars and all."
    if len(result) == count + 1:
        return "Your list ends with the result that carries the warning. Leave that one out."
    if len(result) != count or not all(map(is_result, result, seen.estimates)):
        return f"mclab gave {count} results before its warning. Return those, in order."
    return None


@exercises.problem(points=2, instances=4)
def ball_volumes(rng: Generator, index: int) -> Observed:
    """Estimate the volumes of balls with mclab, up to the dimension in which it warns."""
    radius = round(rng.uniform(*[(1.5, 1.9), (0.5, 0.7), (2.2, 3), (1.5, 1.9)][index]), 2)
    n = (20_000, 5000, 2000, 5000)[index]
    return Observed(
        {"radius": radius, "n": n},
        rules=[runs_of_size(None, n), partial(_ball_fault, radius)],
        warn_on_run=3 if index == 3 else None,
        edge=ANY_WARNING * (index == 3),
    )
