"""A proposal that is aimed at one part of a rare event must not leave out another in silence."""

import numpy as np
import pytest
from scipy import stats

import mclab as mc

Z = stats.norm()


def shifted(dim, by=4.0):
    return mc.Importance([stats.norm(by), *[Z] * (dim - 1)])


def diagonal(dim):
    return mc.Importance([stats.norm(4 / dim**0.5)] * dim)


HALVES = {
    "two sides": (lambda z: abs(z) > 4, Z, shifted(1)),
    "two sides, far out": (lambda z: abs(z) > 6, Z, shifted(1, 6)),
    "two sides, even points": (
        lambda z: abs(z) > 4,
        Z,
        mc.Importance(stats.norm(4), points=mc.Sobol()),
    ),
    "another family": (lambda x: abs(x) > 11, stats.logistic(), mc.Importance(stats.norm(12, 1.5))),
    "two axes of ten": (lambda x: (x[0] > 4.5) | (x[1] > 4.5), [Z] * 10, shifted(10, 4.5)),
    "two sides of ten": (lambda x: abs(x.sum(axis=0)) > 4 * 10**0.5, [Z] * 10, diagonal(10)),
}
WHOLES = {
    "one side": (lambda z: z > 4, Z, shifted(1)),
    "a negligible other side": (lambda z: (z > 4) | (z < -6.5), Z, shifted(1)),
    "a wide proposal": (lambda z: abs(z) > 4, Z, mc.Importance(stats.norm(0, 4))),
    "one side of ten": (lambda x: x.sum(axis=0) > 4 * 10**0.5, [Z] * 10, diagonal(10)),
}


def warned(event, dist, method):
    study = mc.replicate(mc.Probability(event, dist), method=method, n=8192, runs=20, rng=1)
    return np.mean([any(w.kind == "missed support" for w in e.warnings) for e in study.estimates])


@pytest.mark.parametrize("name", HALVES)
def test_a_part_that_is_left_out(name):
    assert warned(*HALVES[name]) >= 0.9


@pytest.mark.parametrize("name", WHOLES)
def test_nothing_that_counts_is_left_out(name):
    assert warned(*WHOLES[name]) == 0


def test_a_part_of_a_logarithm_that_is_left_out():
    with pytest.warns(mc.ReliabilityWarning, match="never draws near x = -4"):
        mc.expectation(
            lambda z: np.where(abs(z) > 4, -2000.0, -np.inf), Z, log=True, method=shifted(1), rng=1
        )
