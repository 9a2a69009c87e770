"""Metropolis against exact values, and its budget, tolerance, workers, warnings and refusals."""

import math
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import mclab as mc
from mclab.methods.random_walk import BEST_SCALE, Chains, tune

quiet = pytest.mark.filterwarnings("ignore::mclab.ReliabilityWarning")
slow = pytest.mark.filterwarnings("ignore:.*one point at a time")


def itself(x):
    return x


def normal(x):
    return -(x**2) / 2


def gamma_by_points(x):
    return 2 * math.log(x) - x if x > 0 else -math.inf


def two_modes(x):
    return np.logaddexp(normal(x + 40), normal(x - 40))


def run(logpdf, start, f=itself, **options):
    options = {"rng": 1, "progress": False, **options}
    return mc.expectation(f, mc.LogDensity(logpdf), method=mc.Metropolis(start), **options)


def kinds(estimate):
    return [doubt.kind for doubt in estimate.warnings]


@pytest.mark.parametrize(
    ("f", "dist", "exact"),
    [
        (np.square, stats.norm(1, 2), 5),
        (np.log, stats.beta(2, 1), -0.5),
        (lambda x, y: x * y, [stats.expon(), stats.uniform()], 0.5),
        (lambda x, y: x * y, stats.multivariate_normal(cov=[[1, 0.999], [0.999, 1]]), 0.999),
    ],
)
def test_means_under_a_distribution(f, dist, exact):
    est = mc.expectation(f, dist, method=mc.Metropolis(), n=50_000, rng=1)
    assert abs(est.value - exact) < 4 * est.stderr < 0.12 * abs(exact)


def test_a_probability_gets_no_binomial_interval():
    est = mc.probability(lambda x: x > 0, stats.norm(), method=mc.Metropolis(), rng=1)
    low, high = est.ci()
    assert low < 0.5 < high
    assert (high - low) / 2 == pytest.approx(stats.t.ppf(0.975, 31) * est.stderr)


@pytest.mark.parametrize(
    ("centre", "width", "start"),
    [(3e-30, 1e-31, 0), (3e200, 1e199, 1e200), (1e9, 1e-3, 1e9), (0, 1, 1e4), (5e6, 1e6, 0)],
)
def test_any_units_and_a_far_start(centre, width, start):
    est = run(lambda x: normal((x - centre) / width) - 1e4, start)
    assert abs(est.value - centre) < 4 * est.stderr < width / 20


def test_the_error_bar_is_the_real_spread_and_not_the_independent_one():
    runs = [run(normal, 0, n=8000, rng=seed) for seed in range(100)]
    spread = np.sqrt(np.mean([est.value**2 for est in runs]))
    assert np.mean([est.stderr for est in runs]) == pytest.approx(spread, rel=0.2)
    # The best random walk on a normal has an efficiency of 0.23 (Gelman, Roberts and Gilks).
    taus = [est.details["autocorrelation_time"] for est in runs]
    assert np.mean(taus) == pytest.approx(1 / 0.23, rel=0.12)


def test_tuning_learns_a_narrow_tilted_ridge_in_mixed_units():
    rng = np.random.default_rng(1)
    root = np.diag([1e-4, 1, 1e6, 1]) @ np.linalg.qr(rng.normal(size=(4, 4)))[0] * [1, 1, 30, 1000]
    back, evaluations = np.linalg.inv(root), []

    def log_density(x):
        evaluations.append(x.shape[1])
        return normal(back @ x).sum(axis=0)

    shape = tune(Chains(log_density, np.zeros((4, 32)), np.zeros(32)), 783, rng)
    assert np.linalg.svd(back @ shape)[1] == pytest.approx([BEST_SCALE / 2] * 4, rel=0.25)
    assert evaluations == [32] * 783


@quiet
@pytest.mark.parametrize("n", [256, 1000, 6399, 6400, 33_333])
def test_n_counts_evaluations_of_the_density(n):
    sizes = []
    est = run(lambda x: sizes.append(np.size(x)) or normal(x), 0, n=n)
    chains = len(est.details["draws"])
    assert chains == (32 if n >= 6400 else 16)
    assert n - chains < est.n == sum(size for size in sizes if size == chains) <= n
    assert est.details["learning_draws"] == pytest.approx(n / 4, abs=2 * chains)


def test_the_kept_draws_are_evenly_spaced_points_of_the_path():
    seen = []
    est = run(normal, 0, lambda x: seen.append(np.array(x)) or x, n=300_000)
    path = np.hstack([x.reshape(32, -1) for x in seen if x.size > 32])
    assert np.array_equal(est.details["draws"][..., 0], path[:, ::32])
    assert est.value == pytest.approx(path.mean())
    assert est.stderr == pytest.approx(stats.sem(path.mean(axis=1)))
    assert est.details["acceptance_rate"] == pytest.approx(np.mean(np.diff(path) != 0), abs=1e-3)


def test_a_seed_repeats_and_another_does_not():
    first, again, other = (run(normal, 0, n=8000, rng=seed) for seed in (1, 1, 2))
    assert first == again != other


@slow
@pytest.mark.parametrize("logpdf", [normal, gamma_by_points])
def test_workers_change_no_bit(logpdf):
    alone = run(logpdf, 1, n=20_000)
    with ProcessPoolExecutor(2) as pool:
        for workers in (3, pool):
            shared = run(logpdf, 1, n=20_000, workers=workers)
            assert shared == alone
            assert np.array_equal(shared.details["draws"], alone.details["draws"])


@slow
def test_a_pointwise_density_is_shared_out_in_independent_groups():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, task):
            self.tasks += 1
            return super().submit(task)

    with Counting(2) as pool:
        est = run(gamma_by_points, 1, n=40_000, workers=pool)
    assert pool.tasks >= 8
    assert abs(est.value - 3) < 4 * est.stderr
    moves = np.diff(est.details["draws"][..., 0])
    assert np.abs(np.triu(np.corrcoef(moves), 1)).max() < 0.35


def test_memory_is_flat():
    def peak(n):
        tracemalloc.start()
        run(normal, 0, n=n)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(400_000) < peak(10**5) + 2**20


def test_a_tolerance_stops_when_it_is_met():
    est = run(normal, 0, atol=0.01)
    assert 0.005 < est.ci().high - est.value <= 0.01
    assert est.details["learning_draws"] < est.n / 10


@quiet
def test_a_tolerance_keeps_to_its_budget():
    est = run(normal, 0, atol=1e-4, n=100_001)
    assert (est.n, kinds(est)) == (100_000, ["tolerance"])


@quiet
def test_a_tolerance_does_not_stop_while_chains_disagree():
    est = run(two_modes, [[-40], [40]], lambda x: x**2, rtol=0.5, n=200_000)
    assert est.n == 200_000
    assert "chains disagree" in kinds(est)


def test_a_tolerance_sets_aside_a_warm_up_that_was_too_short():
    def far_down_a_slope(x):
        return -np.abs(x - 1e60) * 1e-58

    est = run(far_down_a_slope, 0, rtol=0.01, n=2 * 10**6)
    assert est.details["learning_draws"] > 32 * 1024
    assert abs(est.value - 1e60) < 4 * est.stderr


@quiet
@pytest.mark.parametrize(
    ("logpdf", "start", "options", "kind"),
    [
        (two_modes, [[-40], [40]], {}, "chains disagree"),
        (two_modes, [[-40]] * 40 + [[40]], {"f": np.square}, "chains disagree"),
        (normal, 0, {"n": 1000}, "small effective sample"),
        (lambda x: np.where(x == 1, 0, -np.inf), 1, {"n": 8000}, "small effective sample"),
        (normal, 0, {"f": lambda x: x > 3.1}, "few excursions dominate"),
        (normal, 0, {"f": lambda x: x > 9}, "no hits"),
        (lambda x: 0 * x, 0, {"n": 8000}, "chains disagree"),
    ],
)
def test_warnings(logpdf, start, options, kind):
    assert kind in kinds(run(logpdf, start, **options))


def test_vector_values_share_their_chains():
    est = run(lambda x: normal((x - 1) / 2), 0, lambda x: [x, x * x, 3 * x])
    assert (abs(est.value - [1, 5, 3]) < 4 * est.stderr).all()
    assert est.cov[0, 2] == pytest.approx(3 * est.stderr[0] ** 2)
    variance = est.apply(lambda m: m[1] - m[0] ** 2)
    assert abs(variance.value - 4) < 4 * variance.stderr < 0.3


@quiet
def test_one_doubtful_component_is_enough():
    assert kinds(run(normal, 0, lambda x: [x, x > 3.1])) == ["few excursions dominate"]


def test_args_and_logarithms():
    est = run(normal, 0, lambda x, k: k * x - 3000, args=(0.5,), log=True)
    assert abs(est.value - (0.125 - 3000)) < 4 * est.stderr < 0.03


@slow
def test_a_guard_that_returns_one_number_does_not_reject_the_whole_batch():
    est = run(lambda x: -np.inf if np.any(x < 0) else -x, 5, n=40_000)
    assert abs(est.value - 1) < 4 * est.stderr < 0.15


@quiet
def test_a_density_that_contradicts_its_draws_is_doubted():
    class Wrong:
        rvs = staticmethod(stats.multivariate_normal([0, 0]).rvs)
        logpdf = staticmethod(stats.multivariate_normal([0, 0], 4).logpdf)

    est = mc.expectation(lambda x, y: x, Wrong(), method=mc.Metropolis(), n=20_000, rng=1)
    assert "inconsistent distribution" in kinds(est)


def test_it_passes_the_check_of_every_method():
    mc.check_method(mc.Metropolis(), runs=30)


def test_a_constant_has_no_error():
    est = run(normal, 0, lambda x: 2, n=8000)
    assert (est.value, est.stderr) == (2, 0)


@pytest.mark.parametrize(
    ("dist", "start", "words"),
    [
        (mc.LogDensity(normal), None, "Give a point"),
        (mc.LogDensity(lambda x: np.where(x > 0, -x, -np.inf)), [[1], [-2]], r"start \[-2.0\]"),
        (mc.LogDensity(lambda x: np.log(x) - x), -1, "inside the target's range"),
        (mc.LogDensity(normal), [-3, 3], "go in rows"),
        (mc.LogDensity(lambda x: 0 * x), 1e250, "finite area"),
        (stats.norm(), [-3, 3], "go in rows"),
        (stats.expon(), -1, "inside the target's range"),
        (stats.poisson(3), None, "mc.Plain"),
        (stats.dirichlet([1, 1]), None, "mc.Plain"),
        (mc.InverseTransform(np.sqrt), None, "needs a density"),
    ],
)
def test_a_target_or_start_that_cannot_work_is_refused(dist, start, words):
    with pytest.raises(ValueError, match=words):
        mc.expectation(itself, dist, method=mc.Metropolis(start), rng=1)


@pytest.mark.parametrize("start", ["0", [], [[0], [0, 1]], [[[0]]], math.nan, 1j, [None], True])
def test_a_malformed_start_is_refused_at_once(start):
    with pytest.raises((TypeError, ValueError), match="start must be a point"):
        mc.Metropolis(start)


def test_an_integral_and_a_tiny_budget_are_refused():
    with pytest.raises(TypeError, match=r"mc\.expectation"):
        mc.integrate(itself, (0, 1), method=mc.Metropolis())
    with pytest.raises(ValueError, match="at least 256"):
        run(normal, 0, n=255)
