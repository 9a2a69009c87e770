"""Mixtures, and the method that learns one by tempering."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import mclab as mc
from benchmarks import hard_families
from mclab.methods.normal_mixture import fit_mixture

Z = stats.norm()
ADAPTIVE = mc.Adaptive()
TWO_TAILS = mc.Probability(lambda z: abs(z) > 5, Z, exact=2 * Z.sf(5))


def evidence(dim, noise):
    return mc.Expectation(
        lambda b: Z.logpdf((1 - b) / noise).sum(axis=0) - dim * math.log(noise),
        [stats.norm(0, 3)] * dim,
        log=True,
        exact=dim * stats.norm(0, math.hypot(3, noise)).logpdf(1),
    )


def kinds(problem, n=100_000):
    with pytest.warns(mc.ReliabilityWarning):
        est = mc.estimate(problem, method=ADAPTIVE, n=n, rng=1)
    return {doubt.kind for doubt in est.warnings}


@pytest.mark.parametrize("points", [mc.Plain(), mc.Antithetic(), mc.Sobol(), mc.Lattice()])
def test_a_mixture_is_a_target(points, assert_right):
    tilted = stats.multivariate_normal([4, 0], [[1, 0.5], [0.5, 1]])
    mixture = mc.Mixture([[Z, stats.expon()], tilted, [Z, Z]], [1, 3, 0])
    est = mc.expectation(lambda x, y: [x, y, x * y], mixture, method=points, n=2**14, rng=1)
    assert_right(est, [3, 0.25, 0.375])


def test_a_mixture_is_a_proposal_that_even_points_improve(assert_right):
    both = mc.Mixture([stats.norm(-5), stats.norm(5)])
    plain, even = (
        mc.estimate(TWO_TAILS, method=mc.Importance(both, points=points), n=2**14, rng=1)
        for points in (None, mc.Sobol())
    )
    assert_right(plain, TWO_TAILS.exact)
    assert_right(even, TWO_TAILS.exact)
    assert even.stderr < plain.stderr / 5


def test_a_mixture_has_scipys_methods():
    mixture, x = mc.Mixture([stats.expon(), stats.norm(3)], [1, 3]), np.array([[-1, 0.5, 3]])
    np.testing.assert_allclose(mixture.pdf(x), (stats.expon.pdf(x) + 3 * Z.pdf(x - 3)) / 4)
    assert mixture.rvs(4000, random_state=1).mean() == pytest.approx(2.5, abs=0.1)
    assert mc.Mixture([[Z, Z]]).logpdf([0, 0]) == pytest.approx(-math.log(math.tau))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((Z,), "list of distributions"),
        (([],), "list of distributions"),
        (([Z, Z], [1]), "2 numbers"),
        (([Z, Z], [2, -1]), "not negative"),
        (([Z, [Z, Z]],), "same dimension"),
        (([Z, stats.poisson(2)],), "all continuous"),
    ],
)
def test_a_bad_mixture_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.Mixture(*arguments)


def test_a_sparse_dirichlet_keeps_its_tiny_coordinates(assert_right):
    est = mc.probability(lambda p: p[2] < 1e-30, stats.dirichlet([0.05] * 3), rng=1)
    assert_right(est, stats.beta(0.05, 0.1).cdf(1e-30))


def test_the_fit_finds_two_clumps_and_trusts_only_clear_variances():
    z = np.random.default_rng(1).standard_normal((10, 1000))
    z[0] = 0.2 * z[0] + np.where(np.arange(1000) < 300, -4, 4)
    q = fit_mixture(z, np.ones(1000))
    order = q.means[:, 0].argsort()
    np.testing.assert_allclose(q.shares[order], [0.3, 0.7], atol=0.01)
    np.testing.assert_allclose(q.variances, [[0.04] + [1] * 9] * 2, atol=0.012)


PROBLEMS = {
    "two tails": TWO_TAILS,
    "ten regions": mc.Probability(lambda x: x.max(axis=0) > 5.5, [Z] * 10, exact=10 * Z.sf(5.5)),
    "outside a sphere": mc.Probability(
        lambda x: (x * x).sum(axis=0) > 40, [Z] * 5, exact=stats.chi2(5).sf(40)
    ),
    "a discrete tail": mc.Probability(
        lambda k: k >= 80, stats.binom(100, 0.5), exact=stats.binom(100, 0.5).sf(79)
    ),
    "a ball, found by narrowing": mc.Integral(
        lambda x: (x * x).sum(axis=0) < 1, [(-1, 1)] * 16, exact=math.pi**8 / 40320
    ),
    "an evidence": evidence(8, 0.3),
    "a singular edge that points round onto": mc.Integral(
        lambda x: (x - 1000) ** -0.5, (1000, 1001), exact=2
    ),
    "complex, reversed and infinite": mc.Integral(
        lambda x, y: np.exp(1j * x - 100 * y * y),
        [(1, 0), (-np.inf, np.inf)],
        exact=1j * (np.exp(1j) - 1) * math.pi**0.5 / 10,
    ),
    "a triangle": mc.Integral(lambda x, y: x * y, [(0, 1), (0, lambda x: 1 - x)], exact=1 / 24),
    "three regions in 20 dimensions": hard_families.draw("rare event", 0, 4).problem,
    "four peaks in 6 dimensions": hard_families.draw("peaks", 0, 12).problem,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_solves(name, assert_right):
    est = mc.estimate(PROBLEMS[name], method=ADAPTIVE, rng=1)
    assert_right(est, PROBLEMS[name].exact, within=0.02)
    assert 90_000 < est.n <= 100_000


def test_each_value_of_a_vector_gets_its_own_region():
    est = mc.expectation(lambda z, w: [z > 5, w < -4.5, z * z], [Z, Z], method=ADAPTIVE, rng=1)
    np.testing.assert_allclose(est.value, [Z.sf(5), Z.sf(4.5), 1], rtol=0.01)


def test_moves_follow_a_target_that_no_mixture_fits():
    def bananas(x):
        return -(((x[1::2] - x[::2] ** 2) / 0.1) ** 2 + (x[::2] - 0.5) ** 2).sum(axis=0) / 2

    problem = mc.Integral(
        bananas, [(-6, 6), (-2, 40)] * 3, log=True, exact=3 * math.log(0.2 * np.pi)
    )
    assert mc.replicate(problem, method=ADAPTIVE, n=200_000, runs=2, rng=1).rmse < 0.5


def test_a_logarithm_is_evaluated_only_once_over():
    problem, counts = evidence(4, 0.01), []

    def counted(b):
        counts.append(np.size(b) // 4)
        return problem.f(b)

    est = mc.expectation(counted, problem.dist, log=True, method=ADAPTIVE, rng=1)
    assert sum(counts) < est.n + 3000


@pytest.mark.parametrize(
    "problem",
    [
        TWO_TAILS,
        mc.Probability(lambda x, y: x + y > 20, [stats.expon()] * 2, exact=21 * math.exp(-20)),
        mc.Integral(lambda x: np.exp(-1e4 * (x - 1) ** 2), (3, 0), exact=-(math.pi**0.5) / 100),
    ],
)
def test_its_proposal_serves_again(problem, assert_right):
    details = mc.estimate(problem, method=ADAPTIVE, n=30_000, rng=1).details
    proposal = pickle.loads(pickle.dumps(details["proposal"]))
    est = mc.estimate(problem, method=mc.Importance(proposal), n=10_000, rng=2)
    assert_right(est, problem.exact, within=0.03)
    assert (details["steps"][-1].power, details["steps"][-1].scale) == (1, 1)


def test_a_proposal_with_no_density_says_so():
    est = mc.estimate(PROBLEMS["a triangle"], method=ADAPTIVE, n=5000, rng=1)
    with pytest.raises(ValueError, match="has a density only if"):
        est.details["proposal"].pdf([0.1, 0.1])
    assert pickle.loads(pickle.dumps(est)) == est


def test_the_particles_follow_the_posterior():
    particles = mc.estimate(evidence(2, 0.3), method=ADAPTIVE, n=40_000, rng=1).details["particles"]
    np.testing.assert_allclose(particles.mean(axis=0), 0.99, atol=0.05)
    np.testing.assert_allclose(particles.std(axis=0), 0.3, atol=0.04)


def test_a_tolerance_and_workers():
    one, two = (
        mc.estimate(TWO_TAILS, method=ADAPTIVE, rtol=2e-3, workers=w, rng=1) for w in (1, 2)
    )
    assert one == two and one.n < 10**6
    assert one.value == pytest.approx(TWO_TAILS.exact, rel=4e-3)


@pytest.mark.filterwarnings("ignore::mclab.SlowIntegrandWarning")
def test_a_slow_function_gives_the_same_result_with_workers():
    def peak(x):
        return math.exp(-1e4 * (x - 0.3) ** 2)

    one = mc.integrate(peak, (0, 1), method=ADAPTIVE, n=3000, rng=1)
    assert mc.integrate(peak, (0, 1), method=ADAPTIVE, n=3000, rng=1, workers=2) == one


def test_it_passes_the_check_of_every_method():
    mc.check_method(ADAPTIVE, mc.Probability(lambda z: z > 3, Z, exact=Z.sf(3)), n=4000, runs=40)


def test_it_warns_when_the_budget_ends_on_the_way():
    assert "target not reached" in kinds(evidence(10, 1e-4), n=10_000)


def test_it_warns_when_few_draws_found_the_region():
    spot = mc.Integral(lambda x, y: np.hypot(x - 0.3, y - 0.6) < 0.007, [(0, 1)] * 2)
    with pytest.warns(mc.ReliabilityWarning) as caught:
        mc.estimate(spot, method=ADAPTIVE, rng=1)
    assert any("of the first draws found" in str(each.message) for each in caught)


def test_it_warns_when_the_particles_collapse():
    assert "particles collapsed" in kinds(mc.Probability(lambda x: x.max(axis=0) > 6, [Z] * 40))


def test_it_warns_of_heavy_weights():
    assert "heavy weights" in kinds(
        mc.Integral(lambda x, y: abs(x - y) ** -0.8, [(0, 1)] * 2), 9000
    )


def test_it_warns_where_quantiles_round():
    assert "too far out" in kinds(mc.Probability(lambda x: x > 35, stats.expon()))


def test_it_warns_of_an_event_that_never_happens():
    assert kinds(mc.Probability(lambda z: z * z < 0, Z), n=5000) == {"no hits"}


def test_it_refuses_what_it_cannot_do():
    with pytest.raises(ValueError, match="at least 400"):
        mc.estimate(TWO_TAILS, method=ADAPTIVE, n=300)
    with pytest.raises(ValueError, match="inverse CDF"):
        mc.expectation(lambda p: p[0], stats.dirichlet([1, 2]), method=ADAPTIVE)
