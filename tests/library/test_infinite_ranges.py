"""Textbook integrands on infinite ranges, as typed and at any scale."""

import math

import numpy as np
import pytest
from scipy import constants, special, stats

import mclab as mc

LINE, HALF = (-np.inf, np.inf), (0, np.inf)
pytestmark = pytest.mark.filterwarnings("ignore::mclab.SlowIntegrandWarning")


def planck(exp):
    h, c, k = constants.h, constants.c, constants.k
    return lambda x: 2 * h * c**2 / x**5 / (exp(h * c / (x * k * 5780)) - 1)


def bell(x, centre=0.0, width=1.0):
    return np.exp(-(((x - centre) / width) ** 2) / 2) / width / math.tau**0.5


def ball(*x):
    return math.prod(map(bell, x))


# Stefan's law. SciPy 1.14 has his constant to ten digits only.
SUN = 2 * (math.pi * constants.k * 5780) ** 4 / (15 * constants.h**3 * constants.c**2)
TEXTBOOK = {
    "logistic": (lambda x: np.exp(-x) / (1 + np.exp(-x)) ** 2, LINE, 1),
    "Debye": (lambda x: x**4 * np.exp(x) / (np.exp(x) - 1) ** 2, HALF, 4 * math.pi**4 / 15),
    "expm1": (lambda x: x**3 / math.expm1(x), HALF, math.pi**4 / 15),
    "Bose": (lambda x: x / (np.exp(x) - 1), HALF, math.pi**2 / 6),
    "Planck": (planck(np.exp), HALF, SUN),
    "Planck, by math.exp": (planck(math.exp), HALF, SUN),
    "two peaks": (lambda x: (bell(x, 100) + bell(x, -100)) / 2, LINE, 1),
    "a near peak and a far one": (lambda x: bell(x) + bell(x, 731), LINE, 2),
    "a peak on a half line": (lambda x: bell(x, 2345, 3), HALF, 1),
    "far from the end": (bell, (-1e9, np.inf), 1),
    "two scales": (lambda x: np.exp(-x) + 1e-7 * np.exp(-1e-7 * x), HALF, 2),
    "to the left": (lambda x: np.exp(1e9 * (x - 1e-3)), (1e-3, -np.inf), -1e-9),
    "cut off": (lambda x: (x < 3) * np.exp(x), HALF, math.expm1(3)),
    "cosh": (lambda x: np.cosh(x) / np.cosh(2 * x), LINE, math.pi / 2**0.5),
    "gamma": (lambda x: x**100 * np.exp(-x), HALF, float(math.factorial(100))),
    "a plane": (lambda x, y: bell(x, 0, 1e-12) * np.exp(-y / 1e9), [LINE, HALF], 1e9),
    "two tiny scales": (lambda x, y: np.exp(-1e12 * x - 1e10 * y), [HALF, HALF], 1e-22),
    "a strip": (lambda x, y: np.exp(x * y) / (1 + np.exp(x * y)) ** 2, [LINE, (1, 2)], math.log(2)),
    "a needle at a round number": (lambda x: bell(x) + bell(x, 2e6, 10), LINE, 2),
    "a faint far peak": (lambda x: bell(x) + 1e-3 * bell(x, 100), LINE, 1.001),
    "a peak off the axes": (lambda x, y: ball(x, y) + ball(x - 60, y + 45), [LINE] * 2, 2),
    "one on the diagonal": (lambda x: ball(*x) + ball(*(x - 14)), [LINE] * 3, 2),
    "two far from the origin": (
        lambda x, y: ball(x - 1000, y - 1000) + ball(x - 1015, y - 1020),
        [LINE] * 2,
        2,
    ),
    "a wide peak about a narrow one": (
        lambda x, y: ball(x, y) + ball(x / 1e4, y / 1e4) / 1e8,
        [LINE] * 2,
        2,
    ),
    "a narrow peak within a wide one": (
        lambda x, y: ball(x, y) + ball(x * 1e4, y * 1e4) * 1e8,
        [LINE] * 2,
        2,
    ),
    "a line on a background": (lambda x: np.exp(-x / 100) / 100 + bell(x, 1377, 1.5), HALF, 2),
    "a slow tail that overflows": (
        lambda x: np.exp(0.9 * x) / (1 + np.exp(x)),
        LINE,
        math.pi / math.sin(0.9 * math.pi),
    ),
    "momenta": (lambda x: ball(*(x / 6e-26)), [LINE] * 3, 6e-26**3),
    "a peak far from every axis": (lambda x, y: bell(x, 300, 2) * bell(y, 1e5, 500), [HALF] * 2, 1),
    "a limit that overflows": (lambda x, y: np.exp(-y), [HALF, (np.exp, np.inf)], special.exp1(1)),
    "a strong pole at the end": (lambda x: stats.gamma.pdf(x, 0.1), HALF, 1),
    "a slow tail": (lambda x: (1 - x) ** -1.2, (-np.inf, 0), 5),
    "a needle at 5": (lambda x: bell(x, 0, 10) + bell(x, 5, 1e-3), LINE, 2),
    "labels that switch": (
        lambda a, b: ball(10 * a - 100, 10 * b - 500) + ball(10 * a - 500, 10 * b - 100),
        [LINE] * 2,
        0.02,
    ),
    "two of three that switch": (
        lambda a, b, c: (
            bell(c, 7) * (ball(5 * a - 50, 5 * b - 450) + ball(5 * a - 450, 5 * b - 50))
        ),
        [LINE] * 3,
        0.08,
    ),
    "barely gone when it overflows": (
        lambda x: np.exp(0.95 * x) / (1 + np.exp(x)),
        LINE,
        math.pi / math.sin(0.95 * math.pi),
    ),
    "a vector": (lambda x: [1e6 * np.exp(-1e6 * x), np.exp(-x / 1e6) / 1e6], HALF, [1, 1]),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_integrands(name, method, assert_right):
    f, bounds, exact = TEXTBOOK[name]
    assert_right(mc.integrate(f, bounds, n=20_000, method=method, rng=1), exact, within=0.1)


@pytest.mark.parametrize("power", range(-12, 13, 2))
def test_the_scale_is_found(power, assert_right):
    s = 3.7 * 10.0**power
    for f, bounds in [
        (lambda x: np.exp(-x / s), HALF),
        (lambda x: np.exp(x / s) / (1 + np.exp(x / s)) ** 2, LINE),
        (lambda x: math.exp(-x / s) / (1 + math.exp(-x / s)) ** 2, LINE),
        (lambda x: 1 / math.pi / (1 + (x / s - 5) ** 2), LINE),
    ]:
        assert_right(mc.integrate(f, bounds, n=8192, rng=1), s, within=0.08)


def test_overflow_is_passed_over_under_a_heavy_tailed_proposal(assert_right):
    est = mc.integrate(*TEXTBOOK["logistic"][:2], method=mc.Importance(stats.cauchy()), rng=1)
    assert_right(est, 1)


@pytest.mark.parametrize(
    "f",
    [
        np.exp,
        math.exp,
        lambda x: np.where(x > 8, np.nan, np.exp(-x)),
        lambda x: np.sqrt(x - 0.01) * np.exp(-x),
        lambda x: np.exp(0.995 * x) / (1 + np.exp(x)),  # 3 % of it lies beyond the overflow
        lambda x: np.exp(x) / (1 + np.exp(x)),
    ],
)
def test_overflow_where_f_matters_is_an_error(f, method):
    with pytest.raises(ValueError, match=r"returned (nan|inf) at x ="):
        mc.integrate(f, HALF, n=30_000, method=method, rng=1)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: 1 / (1 + x),
        lambda x: 1 / (1 + x / 1e12),
        lambda x: np.exp(-x) / x,
        lambda x: np.sin(x) / x,
        lambda x: np.exp(-x) + 1e-9 / (1 + x),
        lambda x: 1,
        lambda x: bell(x, 7) / x,
        lambda x: bell(x) / abs(x - 4),
    ],
)
def test_divergence_is_reported(f, method):
    with pytest.warns(mc.ReliabilityWarning) as caught:
        mc.integrate(f, HALF, n=4096, method=method, rng=1)
    assert str(caught[0].message).startswith("May diverge")


@pytest.mark.parametrize("dim", [2, 3])
def test_a_divergence_that_no_axis_shows_is_reported(dim, method):
    def f(x):
        return ball(*x) + 1e-6 / (1 + (x * x).sum(axis=0)) ** (dim / 2)

    with pytest.warns(mc.ReliabilityWarning) as caught:
        mc.integrate(f, [LINE] * dim, n=4096, method=method, rng=1)
    assert caught[0].message.args[0].kind == "may diverge"


def test_a_ridge_along_the_diagonal_is_no_divergence():
    def f(x, y):
        return np.exp(-((x - y) ** 2)) / (1 + x * x)

    with pytest.warns(mc.ReliabilityWarning) as caught:  # of its heavy tail
        mc.integrate(f, [LINE] * 2, n=20_000, rng=1)
    assert "may diverge" not in [warning.message.args[0].kind for warning in caught]


def test_peaks_that_too_few_points_can_reach_are_reported(method):
    with pytest.warns(mc.ReliabilityWarning) as caught:
        mc.integrate(
            lambda x: ball(*(x + 4)) + ball(*(x - 4)), [LINE] * 8, n=20_000, method=method, rng=1
        )
    assert "several peaks" in [warning.message.args[0].kind for warning in caught]


def test_plain_draws_leave_the_unit_map_for_a_light_peak_that_it_would_miss():
    problem = mc.Integral(lambda x: bell(x) + 0.05 * bell(x, 100), LINE, exact=1.05)
    runs = mc.replicate(problem, n=8192, runs=40, rng=1)
    assert runs.coverage() > 0.85
    assert not any(est.warnings for est in runs.estimates)


def test_growth_that_sets_in_far_out_is_reported():
    problem = mc.Integral(lambda x: np.exp(0.01 * x) * stats.lognorm.pdf(x, 0.5), HALF)
    assert [doubt.kind for doubt in mc.extend.PreparedProblem(problem).doubts] == ["may diverge"]


def test_a_pole_that_no_map_can_tame_is_left_in_plain_sight():
    exact = math.gamma(0.2) / math.e
    problem = mc.Integral(lambda x: (x - 1) ** -0.8 * np.exp(-x), (1, np.inf), exact=exact)
    assert mc.replicate(problem, runs=60, rng=1).warned > 0.95


def test_a_tiny_scale_is_found_though_f_has_a_pole_at_the_origin(assert_right):
    def photons(k):
        return 1 / np.expm1(np.sqrt((k * k).sum(axis=0)) / 1e-31)

    assert_right(mc.integrate(photons, [LINE] * 3, rng=1), 8 * math.pi * special.zeta(3) * 1e-93)


def test_a_short_run_keeps_the_unit_map_where_that_is_harmless():
    def substituted(t):
        return np.exp(-10 * (t / (1 - t))) / (1 - t) ** 2

    est = mc.integrate(lambda x: np.exp(-10 * x), HALF, n=1000, rng=1)
    assert est.value == pytest.approx(mc.integrate(substituted, (0, 1), n=1000, rng=1).value, 1e-12)
