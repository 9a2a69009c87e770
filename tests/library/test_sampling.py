"""Inverse transform, accept-reject, R's stream and the grid rules."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mclab as mc

Z = stats.norm()
LEVELS = np.linspace(0.001, 0.999, 41)


@pytest.mark.parametrize(
    ("pdf", "support", "dist"),
    [
        (lambda x: 3, (5, 5.1), stats.uniform(5, 0.1)),
        (lambda x: x * (1 - x) ** 5, (0, 1), stats.beta(2, 6)),
        (lambda x: 1e-30 * np.exp(-x), (0, np.inf), stats.expon()),
        (lambda x: x**2 * np.exp(-x), (0, np.inf), stats.gamma(3)),
        (lambda x: np.exp(-((x - 30) ** 2) / 2), (-np.inf, np.inf), stats.norm(30)),
        (lambda x: 1 / (1 + x * x), (-np.inf, np.inf), stats.cauchy()),
        (lambda x: np.where(x < 1, 3, 1), (0, 2), stats.rv_histogram(([3, 1], [0, 1, 2]))),
    ],
)
def test_numerical_inversion(pdf, support, dist):
    inverse = mc.InverseTransform.from_pdf(pdf, support)
    x = inverse.ppf(LEVELS)
    np.testing.assert_allclose(dist.cdf(x), LEVELS, atol=1e-7)
    np.testing.assert_allclose(inverse.pdf(x), dist.pdf(x), rtol=1e-6)


def test_a_flat_density_far_from_zero():
    est = mc.expectation(lambda x: x, mc.InverseTransform.from_pdf(lambda x: 1, (5, 5.1)), rng=1)
    assert abs(est.value - 5.05) < 4.5 * est.stderr < 1e-3


@pytest.mark.parametrize(
    ("pdf", "support", "message"),
    [
        (np.sin, (0, 6), "negative"),
        (lambda x: 0 * x, (0, 1), "zero"),
        (np.exp, (1, 0), "low < high"),
        (lambda x: np.exp(-(x**2)) + np.exp(-((x - 30) ** 2)), (-np.inf, np.inf), "cut off"),
        (lambda x: 1 / (1 + x), (0, np.inf), "finite integral"),
    ],
)
def test_densities_that_cannot_be_inverted(pdf, support, message):
    with pytest.raises(ValueError, match=message):
        mc.InverseTransform.from_pdf(pdf, support)


def test_an_inverse_cdf_that_is_wrong_or_disagrees_with_its_density():
    with pytest.raises(ValueError, match="never decreases"):
        mc.InverseTransform(lambda u: -np.log(u))
    with pytest.raises(ValueError, match=r"0\.5 times"):
        mc.InverseTransform(np.sqrt, lambda x: x)


def test_the_density_is_zero_outside_the_range_of_the_inverse_cdf():
    triangle = mc.InverseTransform(np.sqrt, lambda x: 2 * x)
    assert triangle.pdf([-1, 0.5, 2]).tolist() == [0, 1, 0]
    assert stats.kstest(triangle.rvs(5000, 1), stats.beta(2, 1).cdf).pvalue > 1e-3


def test_accept_reject_draws_from_the_target_at_the_rate_z_over_m():
    result = mc.accept_reject(lambda x: x * (1 - x) ** 5, stats.uniform(), 0.08, 20_000, rng=1)
    assert result.samples.shape == (20_000,)
    assert stats.kstest(result.samples, stats.beta(2, 6).cdf).pvalue > 1e-3
    assert result.acceptance_rate == pytest.approx(1 / 42 / 0.08, rel=0.025)


def test_accept_reject_in_two_dimensions():
    square = [stats.uniform(-1, 2)] * 2
    result = mc.accept_reject(lambda x, y: x * x + y * y < 1, square, 4, 5000, rng=1)
    assert stats.kstest((result.samples**2).sum(axis=1), "uniform").pvalue > 1e-3


def test_an_m_that_is_too_small_is_refused_with_the_ratio():
    with pytest.raises(ValueError, match=r"pdf/q is 2\.813"):
        mc.accept_reject(stats.beta(2, 6).pdf, stats.uniform(), 1, 10, rng=1)


def test_a_hopeless_acceptance_rate_stops_at_the_budget():
    with pytest.raises(ValueError, match="acceptance rate of 0 "):
        mc.accept_reject(lambda z: (z > 8) * np.exp(-z * z / 2), Z, 2.51, 10, rng=1)


def test_rs_stream():
    expected = [0.155050833244, 0.968378808815, 0.468263085932]
    np.testing.assert_allclose(mc.RStream(17).uniform(0, 1, 3), expected, atol=1e-12)
    np.testing.assert_allclose(mc.RStream(17).normal(0, 1, 2), [-1.0150087164606, -0.0796367371298])
    stream = mc.RStream(17).skip(2)
    assert stream.uniform(4, 4, 2).tolist() == [4, 4]  # and draws nothing
    assert stream.uniform(0, 10) == pytest.approx(10 * expected[2])


@given(st.integers(1, 4), st.integers(1, 6), st.floats(-5, 5), st.floats(0.1, 3))
def test_the_trapezoid_rule_is_exact_for_affine_functions(dim, n, a, width):
    value = mc.trapezoid(lambda x: 1 + x.sum(axis=0), [(a, a + width)] * dim, n)
    assert value == pytest.approx(width**dim * (1 + dim * (a + width / 2)), abs=1e-10)


def test_grid_rules_against_their_closed_forms():
    n = 300  # the grid spans several blocks
    left = math.expm1(1) / n / math.expm1(1 / n)
    square = [(0, 1), (0, 1)]
    assert mc.riemann(lambda x, y: np.exp(x + y), square, n) == pytest.approx(left**2, rel=1e-12)
    both = left + math.expm1(1) / (2 * n)
    assert mc.trapezoid(lambda x, y: np.exp(x + y), square, n) == pytest.approx(both**2, rel=1e-12)
    assert mc.trapezoid(np.exp, (1, 0), n) == pytest.approx(-both, rel=1e-12)


def test_grids_that_are_refused():
    with pytest.raises(ValueError, match=r"10\^20 points"):
        mc.riemann(lambda x: x[0], [(0, 1)] * 20, 10)
    with pytest.raises(ValueError, match="finite bounds"):
        mc.trapezoid(np.exp, (-np.inf, 0), 10)
    with pytest.raises(ValueError, match="-inf at x = 0"):
        mc.riemann(np.log, (0, 1), 10)


def test_sample_size():
    assert mc.sample_size(97.0299, rmse=0.01) == 970_299
    assert mc.sample_size(1, rmse=0.3) == 12
    with pytest.raises(ValueError, match="rmse"):
        mc.sample_size(1, rmse=0)


@pytest.mark.parametrize("start", [0, -np.pi, 100 * np.pi])
def test_a_density_whose_end_is_zero_only_to_rounding(start):
    angle = mc.InverseTransform.from_pdf(lambda x: abs(np.sin(x)), (start, start + np.pi))
    assert angle.ppf(0.25) == pytest.approx(start + np.pi / 3, abs=1e-8)
