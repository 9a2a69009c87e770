"""The reference values of lesson 13's explorers, each against an independent route."""

import numpy as np
import pytest
from scipy import integrate, stats

import mclab as mc
from mclab.explore._asian_option import MONTHS, Option
from mclab.explore._evidence import Model
from mclab.explore._rare_failure import LINKS, _weighted_draws, failure_probability


@pytest.mark.parametrize(("volatility", "strike"), [(0.1, 70), (0.2, 100), (0.8, 150)])
def test_option_price_matches_simulation(volatility, strike):
    option = Option(volatility, strike)
    for f in [option.payoff, option.controlled]:
        est = mc.expectation(f, [stats.norm()] * MONTHS, n=2**15, method=mc.Sobol(), rng=1)
        assert abs(est.value - option.price()) < 5 * est.stderr


@pytest.mark.parametrize(("safety", "aimed_at"), [(1.5, 0), (1.5, 1), (1.5, LINKS), (6, LINKS)])
def test_failure_probability_matches_weighted_draws(safety, aimed_at):
    z, weights = _weighted_draws(safety, aimed_at, 50_000, seed=1)
    terms = weights * (0.2 * z[:, 0] - 0.15 * z[:, 1:].min(axis=1) > np.log(safety))
    assert abs(terms.mean() - failure_probability(safety)) < 4 * stats.sem(terms)


@pytest.mark.parametrize("width", [0.1, 10, 1000])
def test_evidence_matches_a_fixed_grid(width):
    x = np.linspace(-1, 1, 201) * min(8 * width, 25)
    values = Model(width).joint(np.reshape(np.meshgrid(x, x), (2, -1))).reshape(x.size, x.size)
    expected = integrate.trapezoid(integrate.trapezoid(values, x), x)
    assert Model(width).integral() == pytest.approx(expected, rel=1e-6, abs=0)
