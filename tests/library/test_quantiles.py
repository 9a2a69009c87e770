"""Closed forms and tables give what SciPy gives, or better, to the last few digits."""

import numpy as np
import pytest
from scipy import special, stats

from mclab.problems.distributions import tables
from mclab.problems.distributions.adapter import adapt
from mclab.problems.distributions.families import Scaled

#: From the least uniform that a generator gives to the greatest, with plenty for a table.
TAIL = np.round(2.0 ** np.linspace(0, 52, 700)) * 2.0**-53
LEVELS = np.r_[TAIL, 1 - TAIL, np.random.default_rng(1).random(3000)]
CASES = [
    (name, shapes)
    for name in ["norm", "uniform", "expon", "lognorm", "gamma", "beta", "t", "weibull_min"]
    for shapes in [[()], [(0.3,), (1,), (4.5,), (60,)], [(0.4, 0.7), (1, 1), (2, 5), (80, 1.5)]][
        getattr(stats, name).numargs
    ]
]


def quantiles(dist, u):
    return adapt(dist).from_unit(u[None].copy())[0]


@pytest.mark.parametrize(("name", "shapes"), CASES)
def test_common_families_draw_and_weigh_as_scipy_does(name, shapes):
    dist = getattr(stats, name)(*shapes, loc=-1, scale=2)
    measure = adapt(dist)
    draws = measure.sample(np.random.default_rng(1), 500)[0]
    np.testing.assert_allclose(draws + 1, dist.rvs(500, np.random.default_rng(1)) + 1, 1e-12, 1e-15)
    for x in (draws, np.r_[draws, -1, 1, -3, 3]):  # the second has the ends, and beyond
        with np.errstate(all="ignore"):
            finite = dist.logpdf(x) > -700  # below which SciPy's may underflow
            ours = measure.log_density(x[None])
            np.testing.assert_allclose(ours[finite], dist.logpdf(x[finite]), 1e-12, 1e-12)
        assert (ours[~finite] < -699).all()


@pytest.mark.parametrize(("name", "shapes"), CASES)
def test_common_families_invert_the_cdf_to_its_very_ends(name, shapes):
    dist = getattr(stats, name)(*shapes)
    x = quantiles(dist, LEVELS)
    # The level that x stands for, from its nearer end. A rounding of x moves it by pdf × spacing.
    tails, wanted = np.where(LEVELS < 0.5, dist.cdf(x), dist.sf(x)), np.minimum(LEVELS, 1 - LEVELS)
    with np.errstate(all="ignore"):
        heights = np.fmax(dist.pdf(x), dist.pdf(np.nextafter(x, 0)))
    old_stdtrit = name == "t" and not hasattr(stats, "Logistic")  # loose before SciPy 1.17
    allowed = (1e-8 if old_stdtrit else 1e-13) * wanted + 4 * heights * np.spacing(np.abs(x))
    assert (np.abs(tails - wanted) <= allowed).all()


@pytest.mark.parametrize(
    "dist",
    [
        stats.norm(),
        stats.gamma(0.05),
        stats.gamma(3),
        stats.beta(2, 5),
        stats.t(3.5),
        stats.f(3, 9),
        stats.truncnorm(1, 4),
        stats.triang(0.3137),  # a kink
        stats.trapezoid(0.123, 0.789),
        stats.dweibull(3),  # a cusp
        stats.levy(),
    ],
)
def test_a_table_changes_nothing_but_rounding(dist):
    u = np.r_[LEVELS, 0.5, 0.3137 + np.linspace(-0.01, 0.01, 99)]
    in_few = np.concatenate([quantiles(dist, part) for part in np.array_split(u, 5)])
    np.testing.assert_allclose(quantiles(dist, u), in_few, rtol=1e-13, atol=1e-15)


def test_a_table_answers_for_nearly_every_point():
    u = np.random.default_rng(1).random(20_000)
    for exact, layout in [(special.ndtri, (7, 5)), (stats.gamma(3).ppf, (4, 8))]:
        x = tables.Polynomials(exact, *layout)(u)
        assert np.isnan(x).sum() <= 2
        assert np.nanmax(np.abs(x - exact(u)) / np.maximum(np.abs(x), 0.1)) < 2e-15


@pytest.mark.parametrize(
    "dist",
    [
        stats.poisson(3),
        stats.poisson(1e5),
        stats.binom(100, 0.3),
        stats.bernoulli(0.5),
        stats.nbinom(3, 0.01),
        stats.skellam(2, 9),
        stats.randint(0, 10**6),
        stats.betabinom(40, 2, 3),
    ],
)
def test_quantiles_of_counts(dist):
    u = LEVELS[np.abs(LEVELS - 0.5) < 0.5 - 1e-9]
    u = u[u != 0.5]
    k = quantiles(dist, u)
    assert ((dist.cdf(k - 1) < u) & (u <= dist.cdf(k) + 1e-14)).all()


@pytest.mark.parametrize("dist", [stats.betanbinom(40, 30, 30), stats.skellam(96, 97)])
def test_counts_for_which_scipys_search_fails(dist):
    u = np.linspace(0.01, 0.99, 500)
    k = quantiles(dist, u)
    assert ((dist.cdf(k - 1) < u) & (u <= dist.cdf(k))).all()


@pytest.mark.parametrize(
    "parts",
    [
        [stats.norm(i, 1 + i) for i in range(4)],
        [stats.gamma(2, scale=1 + i) for i in range(3)],
        [stats.skewnorm(2)] * 3,
        [stats.poisson(2, loc=i / 2) for i in range(3)],
    ],
)
def test_like_parts_are_joined_and_behave_as_they_would_apart(parts):
    joined, rng = adapt(parts), np.random.default_rng(1)
    assert isinstance(joined, Scaled)
    apart = [adapt(part) for part in parts]
    draws = joined.sample(np.random.default_rng(1), 50)
    np.testing.assert_allclose(draws, [part.sample(rng, 50)[0] for part in apart])
    each = [part.log_density(row[None]) for part, row in zip(apart, draws, strict=True)]
    np.testing.assert_allclose(joined.log_density(draws), sum(each))
    unit = rng.random(draws.shape)
    expected = [part.ppf(row) for part, row in zip(parts, unit, strict=True)]
    np.testing.assert_allclose(joined.from_unit(unit), expected)
