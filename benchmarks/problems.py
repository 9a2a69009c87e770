"""Problems with known answers, for the calibration study and the speed benchmarks."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import mclab as mc
from mclab import examples

Z = stats.norm()


class Case(NamedTuple):
    """``easy`` problems should give quiet, accurate intervals. ``method`` ties a case to one."""

    problem: object
    easy: bool
    method: object = None


def on_cube(f, dim, exact):
    return mc.Integral(f, [(0, 1)] * dim, exact=float(exact))


def genz(dim=5):
    """Genz's six families (1984), with fixed, unequal coefficients."""
    shape = np.linspace(1, 2, dim) / np.linspace(1, 2, dim).sum()
    u = np.linspace(0.3, 0.7, dim) + 0.013
    centre = u[:, None]

    def columns(f):  # so that one point, shaped (dim,), works as a batch does
        return lambda x: f(np.reshape(x, (dim, -1)))

    a1, a2, a3, a4, a5, a6 = (total * shape for total in (9.0, 7.25, 1.85, 7.03, 20.4, 4.3))
    corners = np.array(list(itertools.product((0, 1), repeat=dim)))
    ends = np.append(u[:2], np.ones(dim - 2))
    families = {
        "oscillatory": (
            lambda x: np.cos(2 * np.pi * u[0] + a1 @ x),
            (np.exp(2j * np.pi * u[0]) * np.prod(np.expm1(1j * a1) / (1j * a1))).real,
        ),
        "product peak": (
            lambda x: 1 / np.prod(a2[:, None] ** -2 + (x - centre) ** 2, axis=0),
            np.prod(a2 * (np.arctan(a2 * (1 - u)) + np.arctan(a2 * u))),
        ),
        "corner peak": (
            lambda x: (1 + a3 @ x) ** -(dim + 1.0),
            np.sum((-1.0) ** corners.sum(axis=1) / (1 + corners @ a3))
            / (math.factorial(dim) * a3.prod()),
        ),
        "Gaussian": (
            lambda x: np.exp(-(a4**2) @ (x - centre) ** 2),
            np.prod(np.pi**0.5 / (2 * a4) * (special.erf(a4 * (1 - u)) + special.erf(a4 * u))),
        ),
        "continuous": (
            lambda x: np.exp(-a5 @ np.abs(x - centre)),
            np.prod((2 - np.exp(-a5 * u) - np.exp(-a5 * (1 - u))) / a5),
        ),
        "discontinuous": (
            lambda x: np.exp(a6 @ x) * ((x[0] < u[0]) & (x[1] < u[1])),
            np.prod(np.expm1(a6 * ends) / a6),
        ),
    }
    return {
        f"Genz {name}": on_cube(columns(f), dim, exact) for name, (f, exact) in families.items()
    }


def keister(dim=6):
    """Keister's integral (1996) of cos(|x|)·exp(−|x|²) over all of space."""
    scale = math.pi ** (dim / 2)
    return mc.Expectation(
        lambda z: scale * np.cos(np.sqrt(np.sum(z * z, axis=0) / 2)),
        stats.multivariate_normal(np.zeros(dim)),
        exact=scale * special.hyp1f1(dim / 2, 0.5, -0.25),
    )


LEPAGE = mc.Integral(
    lambda x: 1013.2118364296088 * np.exp(-100 * np.sum((x - 0.5) ** 2, axis=0)),
    [(-1, 1), (0, 1), (0, 1), (0, 1)],
    exact=(special.erf(5) + special.erf(15)) / 2 * special.erf(5) ** 3,
)


def ball(dim):
    volume = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    return mc.Integral(lambda x: np.sum(x * x, axis=0) <= 1, [(-1, 1)] * dim, exact=volume)


def two_peaks(dim):
    def f(x):
        bells = [np.exp(-100 * np.sum((x - centre) ** 2, axis=0)) for centre in (1 / 3, 2 / 3)]
        return (100 / np.pi) ** (dim / 2) * (bells[0] + bells[1]) / 2

    return on_cube(f, dim, ((special.erf(10 / 3) + special.erf(20 / 3)) / 2) ** dim)


def tail(z):
    return mc.Probability(lambda x: x > z, Z, exact=Z.sf(z))


SQUARE = mc.Expectation(lambda z: z * z, Z, exact=1)
EXPONENTIAL_MEAN = mc.Expectation(lambda x: x, stats.expon(), exact=1)
UNNORMALISED = mc.Expectation(lambda x: x * x, mc.LogDensity(lambda x: -x * x / 2 - 1000), exact=1)

CASES = {
    "exp x": Case(on_cube(np.exp, 1, math.e - 1), True),
    "ln x": Case(on_cube(np.log, 1, -1), True),
    "Z²": Case(SQUARE, True),
    "lognormal mean": Case(mc.Expectation(np.exp, Z, exact=math.exp(0.5)), True),
    **{name: Case(examples.ALL[name].problem, True) for name in ("A1", "A3", "A5", "A7", "B1")},
    **{name: Case(examples.ALL[name].problem, True) for name in ("C1", "C2", "C4")},
    **{name: Case(problem, True) for name, problem in genz().items()},
    "exp Z + W": Case(
        mc.Expectation(lambda z, w: np.exp(z) + w, [Z, Z], exact=math.exp(0.5)), True
    ),
    "Keister": Case(keister(), True),
    "exp x with a jump": Case(on_cube(lambda x: np.exp(x) + (x < 0.3), 1, math.e - 0.7), True),
    "x^−0.3": Case(on_cube(lambda x: x**-0.3, 1, 1 / 0.7), False),
    "x^−0.5": Case(on_cube(lambda x: x**-0.5, 1, 2), False),
    "x^−0.75": Case(on_cube(lambda x: x**-0.75, 1, 4), False),
    "ln x/√x": Case(on_cube(lambda x: np.log(x) / np.sqrt(x), 1, -4), False),
    "(xy)^−0.4": Case(on_cube(lambda x, y: (x * y) ** -0.4, 2, 1 / 0.36), False),
    "exp 2Z": Case(mc.Expectation(lambda z: np.exp(2 * z), Z, exact=math.exp(2)), False),
    "Pareto(1.5) mean": Case(mc.Expectation(lambda x: x, stats.pareto(1.5), exact=3), False),
    "P(Z > 3)": Case(tail(3), False),
    "P(Z > 4.5)": Case(tail(4.5), False),
    "ball, d = 10": Case(ball(10), False),
    "ball, d = 20": Case(ball(20), False),
    "Lepage peak": Case(LEPAGE, False),
    "two peaks, d = 6": Case(two_peaks(6), False),
    "product of 2x, d = 20": Case(on_cube(lambda x: np.prod(2 * x, axis=0), 20, 1), False),
    **{
        f"{name}, lecture's method": Case(example.problem, True, example.method)
        for name, example in examples.ALL.items()
        if name in ("A8", "A9", "B3", "C4", "D1", "E1")
    },
    "P(Z > 4.5), shifted proposal": Case(tail(4.5), True, mc.Importance(stats.norm(4.5))),
    "C4, proposal + Sobol": Case(
        examples.C4.problem, True, mc.Importance(stats.norm(2.3, 0.6), points=mc.Sobol())
    ),
    "Z², self-normalised": Case(UNNORMALISED, True, mc.Importance(stats.norm(0, 2), True)),
    "Z², self-normalised, narrow": Case(
        UNNORMALISED, False, mc.Importance(stats.norm(0, 0.6), True)
    ),
    "Z², narrow proposal": Case(SQUARE, False, mc.Importance(stats.norm(0, 0.5))),
    "Z², proposal U(−3, 3)": Case(SQUARE, False, mc.Importance(stats.uniform(-3, 6))),
    "Exp(1) mean, rate 2": Case(EXPONENTIAL_MEAN, False, mc.Importance(stats.expon(0, 1 / 2))),
    "Exp(1) mean, rate 4": Case(EXPONENTIAL_MEAN, False, mc.Importance(stats.expon(0, 1 / 4))),
}
