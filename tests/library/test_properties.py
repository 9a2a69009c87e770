"""Invariants that must hold for any input."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mclab as mc
from mclab.engine.extremes import Extremes
from mclab.engine.moments import MOST_PAIRED, Moments
from mclab.engine.streams import Streams

methods = st.sampled_from(
    [mc.Plain(), mc.Antithetic(), mc.Stratified(), mc.LatinHypercube(), mc.Sobol()]
)
seeds = st.integers(0, 2**32)
factors = st.builds(lambda sign, p: sign * 10.0**p, st.sampled_from([-1, 1]), st.floats(-150, 150))
limits = st.floats(-3, 3)


def f(x, y):
    return np.exp(x) * np.cos(3 * y)


def run(f, method, seed, bounds=((0, 1), (0, 2))):
    return mc.integrate(f, bounds, n=512, method=method, rng=seed)


@given(methods, seeds, factors)
def test_scaling_the_integrand_scales_the_estimate_and_its_error(method, seed, factor):
    plain, scaled = run(f, method, seed), run(lambda x, y: factor * f(x, y), method, seed)
    assert scaled.value / factor == pytest.approx(plain.value, abs=1e-12)
    assert scaled.stderr / abs(factor) == pytest.approx(plain.stderr, rel=1e-9)


@given(methods, seeds, st.floats(-1e8, 1e8))
def test_shifting_the_integrand_leaves_the_error_alone(method, seed, shift):
    plain, shifted = run(f, method, seed), run(lambda x, y: shift + f(x, y), method, seed)
    assert shifted.value - 2 * shift == pytest.approx(plain.value, abs=1e-6)
    assert shifted.stderr == pytest.approx(plain.stderr, rel=1e-4)


@given(methods, seeds, limits, st.floats(0.1, 3))
def test_reversing_a_limit_changes_only_the_sign(method, seed, a, width):
    forward = run(np.exp, method, seed, (a, a + width))
    backward = run(np.exp, method, seed, (a + width, a))
    assert (backward.value, backward.stderr) == (-forward.value, forward.stderr)


@given(methods, seeds, arrays(float, st.integers(1, 9), elements=st.floats(0.1, 5)))
def test_spellings_of_one_function_agree(method, seed, weights):
    spellings = [
        lambda x: np.sin(weights @ x),
        lambda x: np.sin(x @ weights),
        lambda *x: np.sin(sum(w * t for w, t in zip(weights, x, strict=True))),
    ]
    values = [run(g, method, seed, [(0, 1)] * len(weights)).value for g in spellings]
    assert values == pytest.approx([values[0]] * 3, abs=1e-12)


@given(seeds, st.lists(st.integers(1, 299), max_size=6, unique=True), factors, st.floats(-1e6, 1e6))
@pytest.mark.parametrize("rows", [1, 2, 3, 17])
def test_moments_do_not_depend_on_how_the_stream_is_split(rows, seed, cuts, factor, offset):
    values = np.random.default_rng(seed).normal(size=(rows, 300)).cumsum(axis=0)
    blocks = np.split(factor * (values + offset), sorted(cuts), axis=1)
    with np.errstate(all="ignore"):
        merged = Moments.merge([Moments.of(block) for block in blocks])
    np.testing.assert_allclose(merged.mean / factor - offset, values.mean(axis=1), atol=1e-8)
    np.testing.assert_allclose(merged.spread / abs(factor), values.std(axis=1), 1e-7)
    if rows <= MOST_PAIRED:
        root = merged.covariance_root() / factor
        np.testing.assert_allclose(root @ root.T, np.cov(values, ddof=0), 1e-7)


@given(seeds, st.lists(st.integers(0, 2**40), max_size=3))
@pytest.mark.parametrize("source", [np.random.PCG64, np.random.MT19937])  # of 64 bits, and of 32
def test_a_stream_is_the_one_that_numpy_would_spawn(source, seed, key):
    entropy = source(seed).random_raw(4).tolist()
    theirs = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))
    ours = functools.reduce(Streams.child, key, Streams.from_seed(source(seed))).generator()
    assert ours.random() == theirs.random()
    assert ours.spawn(2)[1].random() == theirs.spawn(2)[1].random()


@given(seeds, st.lists(st.integers(1, 2999), max_size=6, unique=True), st.integers(0, 6))
def test_extremes_are_exact_however_the_stream_is_split(seed, cuts, decimals):
    rows = 1 + seed % 3
    values = np.random.default_rng(seed).normal(size=(rows, 9000)).round(decimals)  # with ties
    total = Extremes(40)
    for block in np.split(values, sorted(cuts), axis=1):
        part = Extremes(40, total.ordinary)
        part.add(block)
        total.merge(part)
    np.testing.assert_array_equal(total.smallest, np.sort(values)[:, :40])
    np.testing.assert_array_equal(total.largest, np.sort(values)[:, ::-1][:, :40])
