"""Families whose answer is an estimate that involves a function `g`, which the check supplies.

The check watches where `g` is evaluated, and works out the estimate that those points give. A
result that only has the right mean and spread therefore fails.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from mclab.course.checks import Estimator, Integrand, versions
from mclab.course.checks.observation import Observation
from mclab.course.checks.rules import Rule, points_follow, points_uniform, spends_all

from .shared import NODES, RTOL, WEIGHTS, area, steps

Function = Callable[..., Any]

#: The points are tested exactly, so the statistical test can be small.
_estimator = partial(Estimator, n=200, runs=40)
FACTORS = {"root": r"\sqrt{<<k>> + x}", "log": r"\ln(<<k>> + x)", "decay": r"e^{-x/<<k>>}"}
CONTROLS = {"power": r"x^{<<k>>}", "growth": r"e^{x/<<k>>}", "inverse": r"1/(<<k>> + x)"}


def _shape(name: str, k: float) -> Function:
    shapes: dict[str, Function] = {
        "root": lambda x: np.sqrt(k + x),
        "log": lambda x: np.log(k + x),
        "decay": lambda x: np.exp(-x / k),
        "power": lambda x: x**k,
        "growth": lambda x: np.exp(x / k),
        "inverse": lambda x: 1 / (k + x),
    }
    return shapes[name]


def _unknown(rng: Generator) -> Integrand:
    """Return a positive, bounded, rising function, which nobody can know in advance."""
    level, middle, width = np.round(rng.uniform([2, 0.5, 0.6], [3, 2.5, 1.6]), 2).tolist()
    label = f"{level} + arctan((x − {middle})/{width})"
    return Integrand(lambda x: level + np.arctan((x - middle) / width), label)


def _is_average_of(term: Function) -> Rule:
    """Require the result to be the mean of `term` over the points at which `g` was evaluated."""

    def rule(seen: Observation) -> str | None:
        if seen.charged["g"]:
            return "Draw the points and evaluate `g` yourself here, without mclab."
        wanted = np.sum(term(*seen.points("g").T)) / seen.n
        result = np.ravel(getattr(seen.reply.result, "value", seen.reply.result))[0]
        if np.isclose(result, wanted, rtol=RTOL, atol=0):
            return None
        return (
            "Your result is not the mean of your version's terms at the points where you "
            "evaluated `g`. Compare each number with your version, and round none of them."
        )

    return rule


def _average(
    args: dict[str, Any],
    term: Function,
    quantile: Function,
    rules: Sequence[Rule],
    stderr: bool = False,
) -> Estimator:
    """Return the check of a plain average of `term`, at draws with this inverse CDF."""
    terms = term(quantile(NODES))
    value = float(WEIGHTS @ terms)
    variance = float(WEIGHTS @ (terms - value) ** 2)
    rules = [_is_average_of(term), spends_all("g"), *rules]
    return _estimator(args, value=value, variance=variance, stderr=stderr, rules=rules)


@versions(w=FACTORS, k=steps(1.2, 4), a=steps(0.2, 1.5), b=steps(2.6, 4.5))
def weighted_integral(
    rng: Generator, index: int, w: str, k: float, a: float, b: float
) -> Estimator:
    """Estimate the integral of g times a given factor, from uniform points."""
    g, factor = _unknown(rng), _shape(w, k)
    return _average(
        {"g": g},
        lambda x: (b - a) * g.value(x) * factor(x),
        lambda u: a + (b - a) * u,
        [points_uniform("g", a, b)],
    )


@versions(a=steps(0.2, 1.8), r=steps(1.2, 3), c=steps(2.1, 6))
def tail_integral(rng: Generator, index: int, a: float, r: float, c: float) -> Estimator:
    """Estimate an integral over a half-line, by spotting a shifted exponential density in it."""
    g, law = _unknown(rng), f"{a:g} plus an exponential with rate {r:g}"
    return _average(
        {"g": g},
        lambda x: c * np.exp(-r * a) / r * g.value(x),
        lambda u: a - np.log1p(-u) / r,
        [points_follow("g", lambda x: -np.expm1(-r * np.maximum(x - a, 0)), law)],
    )


@versions(
    wave={"sin": r"\sin", "cos": r"\cos"}, c=steps(2.1, 4), m=steps(0.3, 2.5), v=steps(1.8, 3.5)
)
def mean_and_error(
    rng: Generator, index: int, wave: str, c: float, m: float, v: float
) -> Estimator:
    """Estimate an expectation under a normal with a given variance, and its standard error."""
    g, sd = _unknown(rng), np.sqrt(v)
    law = f"normal with mean {m:g} and variance {v:g}"

    def term(x: Any) -> Any:
        return g.value(x) * (c + getattr(np, wave)((x - m) / v))

    def has_stderr_of_terms(seen: Observation) -> str | None:
        terms, stderr = term(seen.points("g")), np.ravel(seen.reply.result)[-1]
        wanted = [terms.std(ddof=ddof) / np.sqrt(seen.n) for ddof in (0, 1)]
        is_right = np.isclose(stderr, wanted, rtol=RTOL, atol=0).any()
        return None if is_right else "Your standard error is not that of the terms you averaged."

    rules = [points_follow("g", lambda x: special.ndtr((x - m) / sd), law), has_stderr_of_terms]
    return _average({"g": g}, term, lambda u: m + sd * special.ndtri(u), rules, stderr=True)


@versions(a=steps(1.2, 3), b=steps(1.2, 3), c=steps(2.2, 4), k=range(2, 10))
def box_integral(rng: Generator, index: int, a: float, b: float, c: float, k: int) -> Estimator:
    """Estimate an integral over a box in three dimensions."""
    p, q, r = np.round(rng.uniform(0.1, 0.5, 3), 2).tolist()
    g = Integrand(lambda x, y, z: np.exp(p * x - q * y + r * z), f"exp({p}x − {q}y + {r}z)")

    def term(x: Any, y: Any, z: Any) -> Any:
        return a * b * (c - 1) * g.value(x, y, z) * (k + x * z)

    nodes, weights = special.roots_sh_legendre(12)
    terms = term(*np.meshgrid(a * nodes, b * nodes, 1 + (c - 1) * nodes, indexing="ij"))
    value, square = (float(each @ weights @ weights @ weights) for each in (terms, terms**2))
    rules = [_is_average_of(term), spends_all("g")]
    return _estimator({"g": g}, value=value, variance=square - value**2, rules=rules)


@versions(
    w={key: FACTORS[key] for key in ("root", "log")},
    k=steps(1.2, 5),
    a=steps(0.2, 1.5),
    b=steps(2.6, 4.5),
)
def paired_integral(rng: Generator, index: int, w: str, k: float, a: float, b: float) -> Estimator:
    """Estimate an integral from antithetic pairs."""
    g, factor = _unknown(rng), _shape(w, k)

    def term(x: Any) -> Any:
        return (b - a) * g.value(x) * factor(x)

    def has_pairs(seen: Observation) -> str | None:
        points = np.sort(seen.points("g")[:, 0])
        is_paired = np.allclose(points + points[::-1], a + b)
        return None if is_paired else "Your points are not mirror images in your interval."

    x = a + (b - a) * NODES
    pairs = (term(x) + term(a + b - x)) / 2
    value = float(WEIGHTS @ pairs)
    variance = 2 * float(WEIGHTS @ (pairs - value) ** 2)
    rules = [_is_average_of(term), spends_all("g"), has_pairs]
    return _estimator({"g": g}, value=value, variance=variance, rules=rules)


@versions(h=CONTROLS, k=[k for k in steps(1.2, 3.5) if k % 1], a=steps(0.2, 1.5), b=steps(2.6, 4.5))
def integral_with_control(
    rng: Generator, index: int, h: str, k: float, a: float, b: float
) -> Estimator:
    """Estimate an integral with a control variate, whose mean has to be derived."""
    g, control = _unknown(rng), _shape(h, k)
    mean = area(control, a, b) / (b - a)
    spread = area(lambda x: (control(x) - mean) ** 2, a, b)
    best = -area(lambda x: g.value(x) * (control(x) - mean), a, b) / spread
    c = float(f"{best * rng.uniform(0.6, 0.9):.2g}")  # Not the best, so that a fitted one shows.
    return _average(
        {"g": g, "c": c},
        lambda x: (b - a) * (g.value(x) + c * (control(x) - mean)),
        lambda u: a + (b - a) * u,
        [points_uniform("g", a, b)],
    )


@versions(s=steps(1.2, 1.7, 0.05), t=steps(4, 5.5, 0.05), m=steps(4.6, 5.6, 0.05))
def shifted_tail(rng: Generator, index: int, s: float, t: float, m: float) -> Estimator:
    """Estimate an expectation over a normal's far tail, from a shifted normal."""
    g = _unknown(rng)

    def term(x: Any) -> Any:
        return (x > t) * g.value(x) * np.exp((m**2 - 2 * m * x) / (2 * s**2))

    def moment(power: int) -> float:
        def weighted(z: Any) -> Any:
            return term(m + s * z) ** power * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

        return area(weighted, (t - m) / s, 8)

    # An answer may leave out `g` where the term is 0, so its points are not counted.
    value, rules = moment(1), [_is_average_of(term)]
    return _estimator({"g": g}, value=value, variance=moment(2) - value**2, rules=rules)


@versions(p=steps(0.2, 0.45, 0.01), q=steps(0.51, 0.7, 0.01), b=steps(1.5, 4))
def spike_integral(rng: Generator, index: int, p: float, q: float, b: float) -> Estimator:
    """Estimate an integral with a singularity, from a proposal that has a stronger one."""
    g, law = _unknown(rng), f"drawn with a density proportional to x^-{q:g}"
    return _average(
        {"g": g},
        lambda x: g.value(x) * x ** (q - p) * b ** (1 - q) / (1 - q),
        lambda u: b * u ** (1 / (1 - q)),
        [points_follow("g", lambda x: np.clip(x / b, 0, 1) ** (1 - q), law)],
    )
