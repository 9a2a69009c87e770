"""Every way of giving a distribution, as a target and as a proposal."""

import math

import numpy as np
import pytest
from scipy import stats

import mclab as mc
from mclab.problems.distributions.adapter import adapt
from tests.library.versions import if_new_style

Z = stats.norm()
COVARIANCE = [[2, 0.8], [0.8, 1]]
ATOMS = stats.rv_discrete(values=([0, 10, 1000], [0.5, 0.3, 0.2]))
DESIGNS = [
    mc.Plain(),
    mc.Antithetic(),
    mc.Stratified(),
    mc.LatinHypercube(),
    mc.Sobol(),
    mc.Vegas(),
]


def assert_near(est, exact):
    assert abs(est.value - exact) <= 4.5 * est.stderr < 0.45 * abs(exact)


@pytest.mark.parametrize("method", DESIGNS, ids=repr)
@pytest.mark.parametrize(
    ("f", "dist", "exact"),
    [
        (lambda x: x, stats.gamma(3, loc=1, scale=2), 7),
        (lambda x: x * x, stats.norm(1, scale=2), 5),
        (lambda x: x * x, stats.uniform(1, 2), 13 / 3),
        (lambda x: x * x, stats.norm, 1),
        *if_new_style(lambda: (lambda x: x * x, stats.Normal(mu=1, sigma=2), 5)),
        *if_new_style(lambda: (lambda x: x * x, 2 * stats.Normal() + 1, 5)),
        *if_new_style(lambda: (lambda x: x, stats.Uniform(a=1, b=4), 2.5)),
        (lambda k: k * k, stats.poisson(3), 12),
        (lambda k: np.array([5, 7, 12])[k], stats.randint(0, 3), 8),
        (lambda x: x, ATOMS, 203),
        (lambda x: x, stats.rv_discrete(values=([0.25, 1.5], [0.6, 0.4])), 0.75),
        (lambda x, y: x * y, stats.multivariate_normal([1, 2], COVARIANCE), 2.8),
        (lambda x, y: x * y, stats.multivariate_normal([1, 1], np.ones((2, 2)), True), 2),
        (lambda x, k: x * k, [stats.expon(), stats.binom(10, 0.3)], 3),
        (lambda x: x[0] * x[2], [stats.multivariate_normal([1, 2]), stats.uniform()], 0.5),
        (lambda x: x, mc.InverseTransform(np.sqrt), 2 / 3),
    ],
)
def test_targets(f, dist, exact, method):
    assert_near(mc.expectation(f, dist, n=4096, method=method, rng=1), exact)


@pytest.mark.parametrize(
    ("dist", "exact"),
    [
        (stats.dirichlet([1, 2, 3]), 1 / 6),
        (stats.multivariate_t([1, 0], df=8), 1),
        (stats.multinomial(10, [0.3, 0.7]), 3),
        (stats.gaussian_kde([[0, 1, 2, 5], [1, 0, 4, 1]]), 2),
    ],
)
def test_targets_with_no_inverse_cdf(dist, exact):
    assert_near(mc.expectation(lambda x: x[0], dist, n=8192, rng=1), exact)
    for method in DESIGNS[1:]:
        with pytest.raises(ValueError, match="inverse CDF"):
            mc.expectation(lambda x: x[0], dist, method=method)


@pytest.mark.parametrize("self_normalized", [False, True])
@pytest.mark.parametrize(
    ("target", "proposal", "exact"),
    [
        (stats.dirichlet([2, 2, 3]), stats.dirichlet([1, 1, 1]), 2 / 7),
        (stats.multivariate_normal([1, 2], COVARIANCE), stats.multivariate_normal([1, 1], 4), 1),
        (stats.multivariate_normal([1, 2], COVARIANCE), stats.multivariate_t([1, 2], 2, df=4), 1),
        ([stats.norm(1), stats.expon()], stats.multivariate_t([1, 1], 2, df=2), 1),
        (stats.poisson(3), stats.geom(0.2, loc=-1), 3),
        (ATOMS, stats.rv_discrete(values=([0, 10, 1000], [0.1, 0.1, 0.8])), 203),
        *if_new_style(lambda: (stats.Normal(mu=1), stats.Normal(sigma=2), 1)),
    ],
)
def test_proposals(target, proposal, exact, self_normalized):
    method = mc.Importance(proposal, self_normalized)
    assert_near(mc.expectation(lambda x: x[0], target, n=30_000, method=method, rng=1), exact)


@pytest.mark.parametrize(
    "dist",
    [
        stats.norm(1, 3),
        stats.uniform(-1, 4),
        stats.multivariate_normal([1, 2], COVARIANCE),
        stats.t(3, 1, scale=2),
        stats.gamma(a=2, loc=-20),
        stats.beta(2, 3),
        stats.truncnorm(-30, 30, 1),
        stats.laplace(0, 0.1),
    ],
)
def test_the_shortcuts_agree_with_scipy(dist):
    measure = adapt(dist)
    points = 3 * np.random.default_rng(1).normal(size=(measure.dim, 50))
    np.testing.assert_allclose(measure.log_density(points), np.ravel(dist.logpdf(points.T)))


@pytest.mark.parametrize(
    ("target", "proposal", "message"),
    [
        (ATOMS, Z, "target is discrete and the proposal is continuous"),
        (Z, stats.poisson(2), "target is continuous and the proposal is discrete"),
        (stats.dirichlet([1, 2]), stats.multivariate_normal([0, 0]), "simplex"),
        (stats.uniform(10, 1), stats.uniform(0, 1), "support"),
        ([Z, Z], Z, "dimension"),
        (Z, mc.InverseTransform(np.sqrt), "needs a density"),
    ],
)
def test_weights_that_would_mean_nothing(target, proposal, message):
    with pytest.raises(ValueError, match=message):
        mc.expectation(lambda x: x[0], target, method=mc.Importance(proposal))


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (stats.beta, r"beta\(\.\.\.\)"),
        *if_new_style(lambda: (stats.Normal, r"Normal\(\.\.\.\)")),
        (stats.multivariate_normal, "parameters"),
        (stats.norm(0, -1), "does not allow"),
        (stats.norm([0, 1]), "a list"),
        (stats.wishart(3, np.eye(2)), "matrices"),
        (Z.pdf, "from_pdf"),
        ((0, 1), "SciPy distribution"),
        (mc.LogDensity(Z.logpdf), "self_normalized=True"),
    ],
)
def test_things_that_are_not_distributions(dist, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.expectation(lambda x: x, dist)


def test_draws_outside_the_box_count_as_zeros_and_are_not_evaluated():
    def f(x):
        assert np.all(np.abs(x) <= 2)
        return 4 * stats.t(100).pdf(x)

    assert_near(mc.integrate(f, (-2, 2), method=mc.Importance(Z), rng=1), 3.807151)


def test_an_unnormalised_log_density():
    method = mc.Importance(stats.norm(0, 2), self_normalized=True)
    target = mc.LogDensity(lambda x: -(x**2) / 2 - 1000)
    est = mc.expectation(lambda x: x**2, target, method=method, rng=1)
    assert_near(est, 1)
    error = est.details["log_normalizer"] - (math.log(2 * math.pi) / 2 - 1000)
    mean_square_weight = 4 / math.sqrt(7)
    assert est.details["log_normalizer_stderr"] == pytest.approx(
        math.sqrt((mean_square_weight - 1) / est.n), rel=0.02
    )
    assert abs(error) < 4.5 * est.details["log_normalizer_stderr"]
    assert est.details["effective_sample_size"] == pytest.approx(est.n / mean_square_weight, 0.02)


def test_a_log_density_with_a_bounded_support():
    target = mc.LogDensity(lambda x: np.where(x > 0, -x, -np.inf))
    method = mc.Importance(stats.cauchy(), self_normalized=True)
    assert_near(mc.expectation(np.sqrt, target, method=method, rng=1), math.pi**0.5 / 2)


@pytest.mark.parametrize("log", [np.log, np.vectorize(math.log)])
def test_a_log_density_need_not_be_defined_where_the_proposal_cannot_go(log):
    target = mc.LogDensity(lambda x: log(x * (1 - x)))
    method = mc.Importance(stats.uniform(), self_normalized=True)
    assert_near(mc.expectation(lambda x: x * x, target, n=5000, method=method, rng=1), 0.3)


def test_weights_survive_densities_that_underflow():
    method = mc.Importance(stats.multivariate_normal(np.zeros(800), 1.01))
    est = mc.expectation(lambda x: x[0] ** 2, [Z] * 800, n=2000, method=method, rng=1)
    assert_near(est, 1)


@pytest.mark.parametrize("total", [10**8, 2**56])
@pytest.mark.parametrize("method", [mc.Plain(), mc.Auto()], ids=repr)
@pytest.mark.timeout(60)
def test_a_huge_urn(total, method, assert_right):
    urn = stats.hypergeom(total, total // 4, 10)
    est = mc.expectation(lambda k: [k, k * k], urn, n=20_000, method=method, rng=1)
    assert_right(est, [2.5, 2.5**2 + 10 * 3 / 16])


def test_a_large_urn_has_scipys_probabilities():
    urn, k = stats.hypergeom(200_000, 150_000, 100_000), np.arange(74_500.0, 75_500, 50)
    np.testing.assert_allclose(adapt(urn).log_density(k[None]), urn.logpmf(k), atol=1e-7)
