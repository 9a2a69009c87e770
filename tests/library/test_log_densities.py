"""Posteriors as people write them, under Auto and Metropolis; and quantiles of chains."""

import math

import numpy as np
import pytest
from scipy import stats

import mclab as mc

N = 30_000
NORMAL = mc.LogDensity(lambda x: -x * x / 2)
METHODS = [mc.Auto(), mc.Metropolis(0.5), mc.Importance(stats.norm(0.5, 1), self_normalized=True)]


def itself(x):
    return x


def two_modes(x):
    return np.logaddexp(-((x - 3) ** 2) / 0.18, math.log(3 / 97) - (x + 3) ** 2 / 0.18)


def strictly_inside(p):
    assert np.all((p > 0) & (p < 1))
    return 4 * np.log(p) + 8 * np.log(1 - p)


BETAS = {
    "NaN outside": mc.LogDensity(lambda p: 4 * np.log(p) + 8 * np.log(1 - p)),
    "bounds": mc.LogDensity(strictly_inside, bounds=(0, 1)),
    "args and a tuple": mc.LogDensity(
        lambda p, a, b: (a * np.log(p) + b * np.log(1 - p), p * p), args=(4, 8)
    ),
}


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.label)
@pytest.mark.parametrize("name", BETAS)
def test_everyday_densities(name, method, assert_right):
    assert_right(mc.expectation(itself, BETAS[name], method=method, n=N, rng=1), 5 / 14)


@pytest.mark.filterwarnings("ignore::mclab.SlowIntegrandWarning")
def test_a_density_of_single_numbers_on_a_half_line(assert_right):
    gamma = mc.LogDensity(lambda x: 2 * math.log(x) - x, bounds=(0, np.inf))
    assert_right(mc.expectation(itself, gamma, method=mc.Auto(), n=N, rng=1), 3)


def test_means_and_evidence_of_a_badly_scaled_regression_come_from_one_run(assert_right):
    rng = np.random.default_rng(1)
    design = np.c_[np.ones(40), 2000 + rng.normal(size=40), 0.01 * rng.normal(size=40)]
    y = design @ [5, 0.3, -80] + rng.normal(size=40)
    best, (squares,) = np.linalg.lstsq(design, y)[:2]
    log_evidence = (3 * math.log(math.tau) - np.linalg.slogdet(design.T @ design)[1] - squares) / 2
    posterior = mc.LogDensity(lambda b: -((y - b.T @ design.T) ** 2).sum(axis=-1) / 2)
    est = mc.expectation(itself, posterior, method=mc.Auto(), rng=1)
    assert_right(est, best, within=0.01)
    assert est.details["log_normalizer"] == pytest.approx(log_evidence, abs=2e-3)


@pytest.mark.parametrize("start", [None, [[3], [-3]]])
def test_auto_weighs_two_modes(start, assert_right):
    est = mc.expectation(itself, mc.LogDensity(two_modes), method=mc.Auto(start), n=N, rng=1)
    assert_right(est, 2.82, within=0.005)


@pytest.mark.parametrize(
    ("logpdf", "words"),
    [
        (lambda x: -(x * x).sum(axis=0), "how many coordinates"),
        (lambda x: np.where(abs(x - 1e6) < 1, 0, -np.inf), "wherever mclab looked"),
    ],
)
def test_auto_asks_for_a_start_that_it_cannot_find(logpdf, words):
    with pytest.raises(ValueError, match=f"{words}.*start="):
        mc.expectation(itself, mc.LogDensity(logpdf), method=mc.Auto(), rng=1)


def test_unused_coordinates_are_not_counted():
    target = mc.LogDensity(lambda x: -((x[0] - 1) ** 2) - (x[1] - 2) ** 2)
    est = mc.expectation(itself, target, method=mc.Auto(), n=N, rng=1)
    np.testing.assert_allclose(est.value, [1, 2], atol=0.01)


def test_misplaced_options_are_refused():
    with pytest.raises(TypeError, match="only for a LogDensity"):
        mc.integrate(itself, (0, 1), method=mc.Auto(start=0.5))
    with pytest.raises(ValueError, match="below its upper"):
        mc.LogDensity(itself, bounds=(1, 0))
    with pytest.raises(ValueError, match="bounds for 1 coordinate"):
        mc.expectation(itself, BETAS["bounds"], method=mc.Metropolis([0.5, 0.5]))
    with pytest.raises(ValueError, match="at the start"):
        mc.expectation(itself, BETAS["bounds"], method=mc.Metropolis(2))


def test_chains_that_leave_a_mode_say_so():
    method = mc.Metropolis([[3], [-3]])
    with pytest.warns(mc.ReliabilityWarning, match="Mode left behind.*-[23]"):
        mc.expectation(itself, mc.LogDensity(two_modes), method=method, rng=0)


def test_a_far_start_is_no_mode():
    est = mc.expectation(itself, NORMAL, method=mc.Metropolis([[-4.5], [30]]), n=N, rng=1)
    assert not est.warnings


def test_the_whole_chains_can_be_kept():
    thin, whole = (
        mc.expectation(itself, NORMAL, method=mc.Metropolis(0, keep_all=keep), n=N, rng=1)
        for keep in (False, True)
    )
    assert whole == thin
    assert whole.details["draws"].shape == (32, (whole.n - whole.details["learning_draws"]) / 32, 1)
    assert whole.details["draws"].mean() == pytest.approx(whole.value)


def autoregression(rng, chains, steps, rho=0.8):
    draws = rng.standard_normal((chains, steps))
    for step in range(1, steps):
        draws[:, step] = rho * draws[:, step - 1] + math.sqrt(1 - rho**2) * draws[:, step]
    return draws


def test_the_error_bars_of_quantiles_cover():
    exact, runs = stats.norm.ppf([0.1, 0.5]), 150
    draws = autoregression(np.random.default_rng(1), 4 * runs, 3000).reshape(runs, 4, -1)
    ends = np.array([mc.chain_quantile(each, [0.1, 0.5]).ci() for each in draws])
    assert 0.91 < np.mean((ends[:, 0] < exact) & (exact < ends[:, 1])) < 0.985


def test_quantiles_share_their_errors_and_keep_their_shape():
    draws = autoregression(np.random.default_rng(1), 32, 1000)
    est = mc.chain_quantile(np.stack([draws, draws + 1], axis=-1), [0.3, 0.5, 0.7])
    assert est.value.shape == est.stderr.shape == (3, 2)
    assert est.apply(lambda q: q[1, 1] - q[1, 0]).stderr < 1e-9


def test_a_quantile_beyond_the_draws_warns():
    with pytest.warns(mc.ReliabilityWarning):
        mc.chain_quantile(autoregression(np.random.default_rng(1), 32, 200), 0.9995)


@pytest.mark.parametrize(
    ("draws", "q", "words"),
    [
        (np.ones(99), 0.5, "shaped"),
        (np.ones((2, 99)), 95, "between"),
        (np.full((2, 99), np.nan), 0.5, "finite"),
    ],
)
def test_bad_draws_and_levels_are_refused(draws, q, words):
    with pytest.raises(ValueError, match=words):
        mc.chain_quantile(draws, q)
