"""The diagnostics for chains, on series whose autocorrelation is known exactly."""

import math

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import signal

from mclab.diagnostics.chains import (
    Mixing,
    autocorrelation,
    doubts_about,
    effective_size,
    halves,
    r_hat,
    rank_r_hat,
)


def autoregression(rho, chains=8, steps=20_000):
    """Return chains of variance 1, whose autocorrelation at lag k is rho**k."""
    noise = np.random.default_rng(1).normal(0, math.sqrt(1 - rho**2), (chains, steps + 500))
    return signal.lfilter([1], [1, -rho], noise)[:, 500:]


@pytest.mark.parametrize("rho", [0, 0.5, 0.95])
def test_autocorrelation_and_effective_size_are_exact(rho):
    draws = autoregression(rho)
    assert autocorrelation(draws)[:10] == pytest.approx(rho ** np.arange(10), abs=0.015)
    assert effective_size(draws) == pytest.approx(draws.size * (1 - rho) / (1 + rho), rel=0.1)
    assert r_hat(draws) == pytest.approx(1, abs=0.003)


def test_figures_agree_with_arviz():
    # From arviz.rhat and arviz.ess(method="mean"), version 0.23.4, on the same draws.
    split = halves(np.exp(autoregression(0.9, chains=4, steps=501)))
    assert rank_r_hat(split) == pytest.approx(1.0632465001, rel=1e-9)
    assert effective_size(split) == pytest.approx(89.40, rel=0.01)


def test_r_hat_counts_the_variance_between_chains():
    shifts = np.array([[-1.0], [0], [1]])
    assert r_hat(autoregression(0, chains=3) + shifts) == pytest.approx(math.sqrt(2), rel=0.01)


def stray(draws):
    draws[0, -12:] += 30


def drift(draws):
    draws += np.linspace(-1, 1, draws.shape[1])


def widen(draws):
    draws[::2] *= 3


def shift_under_a_heavy_tail(draws):
    draws[::2] += 1.5
    draws[:, ::50] *= 1000


@pytest.mark.parametrize("spoil", [drift, widen, shift_under_a_heavy_tail, stray])
def test_each_kind_of_disagreement_is_seen(spoil):
    draws = autoregression(0, chains=32, steps=64)
    assert not doubts_about(Mixing.of(draws[..., None]), math.inf, math.inf)
    spoil(draws)
    both = np.stack([autoregression(0, chains=32, steps=64), draws], axis=-1)
    assert doubts_about(Mixing.of(both), math.inf, math.inf)[0].kind == "chains disagree"


def test_chains_that_never_move_are_doubted():
    assert Mixing.of(np.ones((4, 10, 1))) == (1, 1)
    assert Mixing.of(np.arange(4.0)[:, None, None] * np.ones((10, 1))).r_hat > 1e6


@pytest.mark.parametrize(
    ("mixing", "effective", "dominant", "kinds"),
    [
        (Mixing(1.05, 400), 400, 30, []),
        (Mixing(1.051, 400), 400, 1, ["chains disagree"]),
        (Mixing(1, 399), 400, 30, ["small effective sample"]),
        (Mixing(1, 400), 399, 30, ["small effective sample"]),
        (Mixing(1, 400), 400, 29, ["few excursions dominate"]),
    ],
)
def test_each_warning_begins_at_its_threshold(mixing, effective, dominant, kinds):
    assert [doubt.kind for doubt in doubts_about(mixing, effective, dominant)] == kinds


@seed(1)
@settings(max_examples=20, deadline=None, database=None)
@given(st.integers(-900, 900), st.integers(-1000, 1000))
def test_mixing_does_not_depend_on_units(power, shift):
    draws = autoregression(0.8, chains=4, steps=200)[..., None]
    assert Mixing.of((draws + shift) * 2.0**power) == pytest.approx(Mixing.of(draws), rel=1e-3)
