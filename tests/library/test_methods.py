"""Each method against exact values and exact variances."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import mclab as mc
from benchmarks.problems import LEPAGE
from mclab import examples
from mclab.engine.streams import Streams
from mclab.points.sobol import sobol_basis
from mclab.points.stratified import grid_shape

EXP = mc.Integral(np.exp, (0, 1), exact=math.e - 1)
REPLICATED = [mc.Stratified(), mc.LatinHypercube(), mc.Sobol()]
ALL = [
    mc.Plain(),
    mc.Antithetic(),
    mc.ControlVariates(lambda x: x, 0.5),
    mc.Importance(stats.uniform()),
    mc.Vegas(),
    *REPLICATED,
]

# Exact value, plain variance, and variance per evaluation under the lecture's method, from closed
# forms and high-precision quadrature done apart from the library.
KNOWN = {
    "A1": (math.pi, 2.696766213, None),
    "A2": (0.632120558829, 0.032755957, None),
    "A3": (1.03877573115, 1.459675742, None),
    "A3b": (math.pi / 2, 3.084251375, None),
    "A4": (0.117019644348, 0.004286579, None),
    "A4b": (0.117019644348, 0.004286579, None),
    "A5": (1.705759258015, 0.024151354, None),
    "A6": (math.erf(3 / 2**0.5) / 2, 0.75 * math.erf(3) / math.pi**0.5 - 0.498650101968**2, None),
    "A7": (0.686755923113, 0.587651846, 2 * 0.098825129),
    "A8": (0.882081390762, 0.475167169, 0.016458874),
    "A9": (0.99995460007, 4.000090787, 0.357666431),
    "B1": (1.99, 97.0299, None),
    "B2": (1.99, 97.0299, None),
    "B3": (1.99, 97.0299, 47.5398),
    "C1": (0.510377951545, 0.267674022, None),
    "C2": (0.135905121983, 0.117434920, None),
    "C3": (19 / 3, 2.088888889, None),
    "C4": (0.0211113040856, 0.013737974, 9.67536e-4),
    "D1": (0.844838594757, 0.035263107, 0.015198995),
    "D2": (0.0013182267898, 1.316489e-3, 6.648300e-6),
    "E1": (0.35241638235, 0.228219076, 0.028508785),
}


def test_the_catalogue_is_complete():
    assert examples.ALL.keys() == KNOWN.keys()


@pytest.mark.parametrize("name", KNOWN)
def test_each_example_has_the_right_value_and_variance(name):
    example, (exact, variance, reduced) = examples.ALL[name], KNOWN[name]
    assert example.exact == pytest.approx(exact, rel=1e-10)
    assert example.variance == pytest.approx(variance, rel=1e-6)
    assert example.method_variance == (reduced and pytest.approx(reduced, rel=1e-6))
    for method, expected in [(None, variance), (example.method, reduced)][: 1 + bool(reduced)]:
        study = mc.replicate(example.problem, n=30_000, runs=20, method=method, rng=1)
        assert abs(study.values.mean() - exact) < 4.5 * math.sqrt(expected / 600_000)
        variances = np.array([est.variance for est in study.estimates])
        assert abs(variances.mean() - expected) < 5 * stats.sem(variances) < 0.25 * expected


def test_the_antithetic_error_comes_from_pair_means():
    est = mc.estimate(EXP, n=400_000, method=mc.Antithetic(), rng=1)
    assert est.stderr**2 * est.n / 2 == pytest.approx(0.003912497, rel=0.015)
    assert est.details["correlation"] == pytest.approx(2 * 0.003912497 / 0.2420356 - 1, abs=1e-3)


def test_antithetic_pairs_double_the_variance_of_a_symmetric_integrand():
    est = mc.integrate(lambda x: x * x, (-1, 1), method=mc.Antithetic(), rng=1)
    assert est.variance == pytest.approx(2 * 16 / 45, rel=0.03)


def test_the_fitted_coefficient_and_a_given_one():
    a8 = examples.A8
    details = mc.estimate(a8.problem, method=a8.method, rng=1).details
    assert details["coefficient"] == pytest.approx(-1.399986708, abs=0.004)
    assert details["correlation"] == pytest.approx(0.982528335, abs=4e-4)
    lectures = mc.ControlVariates(a8.method.control, a8.method.mean, coefficient=-0.224)
    est = mc.estimate(a8.problem, method=lectures, rng=1)
    assert 1 - est.variance / a8.variance == pytest.approx(0.286, abs=0.01)


def test_several_controls_some_constant_and_some_repeated():
    controls = [lambda x: x, lambda x: x * x, lambda x: 2 * x, lambda x: 7]
    method = mc.ControlVariates(controls, [1, 4 / 3, 2, 7])
    est = mc.integrate(lambda x: x**3, (0, 2), method=method, rng=1)
    # What is left of x³ is 0.4 times the third Legendre polynomial, whose variance is 1/7.
    assert est.variance == pytest.approx(2**2 * 0.4**2 / 7, rel=0.03)
    assert abs(est.value - 4) < 4.5 * est.stderr
    assert len(est.details["coefficient"]) == 4


def test_controls_on_an_expectation():
    method = mc.ControlVariates(lambda z: z, 0)
    est = mc.expectation(lambda z: z + z * z, stats.norm(), method=method, rng=1)
    assert est.variance == pytest.approx(2, rel=0.06)


def test_bad_controls():
    with pytest.raises(ValueError, match="one mean for each control"):
        mc.ControlVariates([np.sin, np.cos], 0)
    with pytest.raises(TypeError, match="must be a function"):
        mc.ControlVariates(3, 0)
    with pytest.raises(ValueError, match="infinite box"):
        mc.integrate(np.exp, (-np.inf, 0), method=mc.ControlVariates(np.exp, 1))
    with pytest.raises(ValueError, match="control returned nan"):
        mc.estimate(EXP, method=mc.ControlVariates(lambda x: np.sqrt(x - 0.001), 0))


def test_the_self_normalised_variance():
    # For f = x, p = N(0, 1) and q = N(0, s²), it is E_q[w²x²] = s⁴/(2s² − 1)^1.5.
    method = mc.Importance(stats.norm(0, 2), self_normalized=True)
    est = mc.expectation(lambda x: x, stats.norm(), method=method, rng=1)
    assert est.variance == pytest.approx(16 / 7**1.5, rel=0.02)


@pytest.mark.parametrize("points", [mc.Antithetic(), *REPLICATED], ids=repr)
@pytest.mark.parametrize("self_normalized", [False, True])
def test_methods_combine(points, self_normalized):
    def run(points):
        method = mc.Importance(stats.norm(0, 1.5), self_normalized, points)
        return mc.expectation(stats.norm.cdf, stats.norm(), n=8192, method=method, rng=1)

    est = run(points)
    assert abs(est.value - 0.5) < 5 * est.stderr + 1e-14
    assert est.variance < run(None).variance
    ess = est.details["effective_sample_size"]
    averaged = est.details.get("replicates", 16) * 512  # one share goes to the survey
    assert ess == pytest.approx(averaged * math.sqrt(3.5) / 2.25, rel=0.03)


@pytest.mark.parametrize(
    ("method", "f", "dim", "variance"),
    [
        (mc.Stratified(), lambda x: x, 1, 1 / 12 / 64**2),
        (mc.Stratified(), lambda x, y: x + y, 2, 2 / 12 / 8**2),
        (mc.LatinHypercube(), lambda x: x.sum(axis=0), 5, 5 / 12 / 64**2),
        (mc.LatinHypercube(), lambda x, y: (x - 0.5) * (y - 0.5), 2, 1 / 144),
    ],
)
def test_the_variance_of_a_replicated_design(method, f, dim, variance):
    study = mc.replicate(mc.Integral(f, [(0, 1)] * dim), n=1024, runs=150, method=method, rng=1)
    assert 1024 * np.mean(study.stderrs**2) == pytest.approx(variance, rel=0.15)
    assert 1024 * study.rmse**2 == pytest.approx(variance, rel=0.45)


def unit_points(method, dim, n, growing=False):
    """Return all of a run's points, shaped (dim, replicates, points)."""
    rows = {}
    for chunk in method.chunks(dim, n, Streams.from_seed(1), growing):
        for first, unit in method.many_points(dim, chunk.place, chunk.streams, 2**15):
            for row in range(unit.shape[1]):
                rows.setdefault(first + row, []).append(unit[:, row])
    return np.stack([np.hstack(blocks) for blocks in rows.values()], axis=1)


@pytest.mark.parametrize(
    ("method", "dim", "size", "growing"),
    [
        (mc.Sobol(), 5, 2**15, False),
        (mc.Sobol(), 3, 2**13, True),
        (mc.LatinHypercube(), 3, 4000, False),
        (mc.Stratified(), 1, 30_000, False),
    ],
)
def test_each_replicate_has_one_point_in_each_slice(method, dim, size, growing):
    points = unit_points(method, dim, 16 * size, growing)
    assert points.shape == (dim, 15, size)
    assert 0 < points.min() < points.max() < 1
    assert (np.floor(np.sort(points, axis=2) * size) == np.arange(size)).all()


def test_scrambled_sobol_points_are_still_a_net():
    x, y = unit_points(mc.Sobol(), 2, 16 * 1024)[:, 3]
    for digits in range(11):
        cells = np.floor(x * 2**digits) * 2 ** (10 - digits) + np.floor(y * 2 ** (10 - digits))
        assert len(set(cells)) == 1024


def test_the_sobol_basis_spans_scipys_points():
    points = np.zeros((1, 6), dtype=np.uint64)
    for vector in sobol_basis(6, 7):
        points = np.vstack([points, points ^ vector])
    expected = qmc.Sobol(6, scramble=False).random_base2(7)
    assert sorted(map(tuple, points / 2**52)) == sorted(map(tuple, expected))


def test_grid_shapes():
    assert grid_shape(3, 1000) == [10, 10, 10]
    assert grid_shape(3, 999) == [10, 10, 9]
    assert grid_shape(6, 9) == [2, 2, 2, 1, 1, 1]


@pytest.mark.parametrize("method", ALL, ids=lambda method: method.label)
@pytest.mark.parametrize("n", [2, 3, 17, 100, 1001, 54_321])
@pytest.mark.filterwarnings("ignore::mclab.ReliabilityWarning")
def test_any_n_works_and_is_never_exceeded(method, n):
    sizes = []

    def counted(x):
        sizes.append(np.size(x))
        return np.exp(x)

    est = mc.integrate(counted, (0, 1), n=n, method=method, vectorized=True, rng=1)
    assert 0.93 * n - 1 <= est.n <= n
    # On top of n come a few tries at the 7 probes, and the survey's look at ends and jumps.
    assert est.n <= sum(sizes) <= est.n + 30 + 44 * ("replicates" in est.details)
    low, high = est.ci(0.9999)
    assert low <= EXP.exact <= high


@pytest.mark.parametrize("method", ALL, ids=lambda method: method.label)
def test_a_tolerance_is_met_and_the_budget_is_not_spent(method):
    est = mc.estimate(EXP, rtol=2e-3, method=method, rng=1)
    low, high = est.ci()
    assert (high - low) / 2 <= 2e-3 * est.value
    assert abs(est.value - EXP.exact) < 5 * est.stderr
    assert est.n < 200_000


def test_a_tolerance_run_stops_near_the_n_that_theory_gives():
    est = mc.estimate(examples.A4.problem, atol=1e-4, rng=1)
    needed = mc.sample_size(examples.A4.variance, rmse=1e-4 / 1.96)
    assert 0.99 * needed < est.n < 1.07 * needed


def test_vegas_on_lepages_peak():
    study = mc.replicate(LEPAGE, n=100_000, runs=10, method=mc.Vegas(), rng=1)
    assert (
        study.rmse < 6e-4
    )  # plain sampling gives 0.071; docs/performance.md has the vegas package
    details = study.estimates[0].details
    assert study.estimates[0].n > details["learning_draws"] > 0
    quartiles = np.quantile(details["map"], [0.25, 0.75], axis=1)
    np.testing.assert_allclose(quartiles.mean(axis=0), [0.75, 0.5, 0.5, 0.5], atol=0.02)


def test_vegas_is_unbiased_when_it_has_too_little_to_learn_from():
    problem = mc.Integral(lambda x, y: 16 * (x * y) ** 3, [(0, 1)] * 2, exact=1)
    study = mc.replicate(
        problem, n=400, runs=400, method=mc.Vegas(iterations=3, points=mc.Plain()), rng=1
    )
    assert abs(study.values.mean() - 1) < 4 * stats.sem(study.values)
    assert study.estimates[0].details["learning_draws"] > 0


def test_points_must_be_a_design():
    for points in ("sobol", mc.Sobol, mc.Vegas()):
        with pytest.raises(TypeError, match="points must be"):
            mc.Importance(stats.norm(), points=points)


@pytest.mark.parametrize("points", [None, mc.Plain()], ids=repr)
def test_vegas_learns_a_narrow_peak_from_three_thousand_evaluations(points):
    exact = (math.atan(30) + math.atan(70)) / math.pi
    problem = mc.Integral(lambda x: 0.01 / np.pi / ((x - 0.7) ** 2 + 1e-4), (0, 1), exact=exact)
    study = mc.replicate(problem, n=3000, runs=40, method=mc.Vegas(points=points), rng=1)
    assert study.rmse < 0.0096  # what lesson 12's own few lines reach


def test_a_replicate_of_some_thousands_is_one_hypercube():
    # One uniform point in each of m slices leaves x a variance of 1/(12 m³).
    est = mc.integrate(lambda x: x, (0, 1), method=mc.LatinHypercube(), n=100_000, rng=1)
    assert est.stderr < 1.5 * (12 * 6250**3 * 15) ** -0.5
