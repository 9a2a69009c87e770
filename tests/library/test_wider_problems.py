"""Vector and complex values, args, logarithms, variable limits and simulations."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import mclab as mc

Z = stats.norm()
pytestmark = pytest.mark.filterwarnings("ignore::mclab.SlowIntegrandWarning")
POWERS = np.arange(40)
WEIGHTED = [
    mc.ControlVariates(lambda x: x, 0.5),
    mc.Importance(stats.norm(0.5, 0.5)),
    mc.Importance(stats.norm(0.5, 0.5), self_normalized=True, points=mc.Sobol()),
]
VALUES = {
    "list": (lambda x: [x, x**2], [1 / 2, 1 / 3]),
    "with a constant": (lambda x: (1, x), [1, 1 / 2]),
    "matrix": (lambda x: np.array([[x, x**2], [x**3, 0 * x]]), [[1 / 2, 1 / 3], [1 / 4, 0]]),
    "points last": (lambda x: x ** POWERS[:, None], 1 / (POWERS + 1)),
    "points first": (lambda x: x[:, None] ** POWERS, 1 / (POWERS + 1)),
    "one point": (lambda x: [math.sqrt(x), math.exp(x)], [2 / 3, math.e - 1]),
    "complex": (lambda x: np.exp(1j * x), (np.exp(1j) - 1) / 1j),
    "complex vector": (lambda x: [x * 1j, x + 0j], [0.5j, 0.5]),
    "turns complex": (lambda x: np.emath.sqrt(x - 0.005), (0.995**1.5 + 1j * 0.005**1.5) / 1.5),
}


@pytest.mark.parametrize("name", VALUES)
def test_values_of_any_shape(name, method, assert_right):
    f, exact = VALUES[name]
    if name == "turns complex":
        est = mc.replicate(
            mc.Integral(f, (0, 1)), n=20_000, runs=2, method=method, rng=1
        ).estimates[0]
    else:
        est = mc.integrate(f, (0, 1), n=8192, method=method, rng=1)
    assert_right(est, exact)
    assert np.shape(est.cov) == 2 * np.shape(exact)
    variances = np.reshape(est.cov, (np.size(exact), -1)).diagonal()
    np.testing.assert_allclose(variances, np.ravel(est.stderr) ** 2, rtol=1e-6)
    assert pickle.loads(pickle.dumps(est)) == est
    assert "±" in str(est) and "±" in est._repr_html_() and "±" in f"{est:.3f}"


@pytest.mark.parametrize("name", list(VALUES)[:-1])
@pytest.mark.parametrize("weighted", WEIGHTED, ids=lambda method: method.label)
def test_values_of_any_shape_with_controls_and_weights(name, weighted, assert_right):
    f, exact = VALUES[name]
    assert_right(mc.integrate(f, (0, 1), n=8192, method=weighted, rng=1), exact)


@pytest.mark.parametrize("length", [2, 7, 8, 64])
@pytest.mark.filterwarnings("ignore::mclab.ReliabilityWarning")
def test_an_output_as_long_as_the_block_or_the_point_is_not_a_batch(length):
    k = np.arange(1, length + 1)
    est = mc.integrate(lambda x: k * x, (0, 1), n=length, rng=1)
    np.testing.assert_allclose(est.value, k * mc.integrate(abs, (0, 1), n=length, rng=1).value)
    sides = [(0, side) for side in k[:8]]
    est = mc.integrate(lambda x: x, sides, n=len(sides), rng=1)
    assert est.value[-1] == pytest.approx(
        mc.integrate(lambda x: x[-1], sides, n=len(sides), rng=1).value
    )


@pytest.mark.parametrize("outputs", [3, 40])
def test_the_covariance_is_the_exact_one(outputs):
    k = POWERS[1 : outputs + 1] / 10
    est = mc.integrate(lambda x: x ** k[:, None], (0, 1), rng=1)
    exact = 1 / (k[:, None] + k + 1) - 1 / np.outer(k + 1, k + 1)
    np.testing.assert_allclose(est.n * est.cov, exact, rtol=0.04 if outputs == 3 else 0.2)


def test_a_complex_value_has_one_real_error():
    est = mc.integrate(lambda x: np.exp(2j * np.pi * x), (0, 1), rng=1)
    assert (type(est.value), type(est.stderr)) == (complex, float)
    assert est.variance == pytest.approx(1, rel=1e-3)
    assert est.apply(np.real).variance == pytest.approx(1 / 2, rel=0.02)


def test_apply_gives_the_delta_methods_variance_and_covers(method):
    problem = mc.Integral(lambda x, y: [x * y, y], [(0, 1)] * 2)
    study = mc.replicate(problem, n=2048, runs=100, method=method, rng=1)
    ratios = [est.apply(lambda m: m[0] / m[1]) for est in study.estimates]
    assert np.mean([low < 0.5 < high for low, high in (r.ci() for r in ratios)]) > 0.87
    if method == mc.Plain():  # Var(y·(x − ½)) / E[y]²
        assert np.mean([r.variance for r in ratios]) == pytest.approx(1 / 9, rel=0.02)


def test_apply_on_a_number_and_to_an_array():
    est = mc.integrate(np.exp, (0, 1), rng=1)
    both = est.apply(lambda m: [math.log(m), 2 * m])
    np.testing.assert_allclose(both.stderr, [est.stderr / est.value, 2 * est.stderr], rtol=1e-5)


def test_apply_warns_near_a_zero_denominator():
    est = mc.expectation(lambda z: [z * z, z], Z, rng=1)
    with pytest.warns(mc.ReliabilityWarning, match="Too curved"):
        est.apply(lambda m: m[0] / m[1])


def test_a_warning_names_its_component():
    with pytest.warns(mc.ReliabilityWarning) as caught:
        mc.integrate(lambda x: [[x, x**-0.75], [x < 1e-9, np.exp(-1e20 * x)]], (0, 1), rng=1)
    heavy, none = (str(warning.message) for warning in caught)
    assert heavy.startswith("Heavy tail: in component [0, 1], ")
    assert none.startswith("No hits: in component [1, 0], ")
    assert none.endswith("So too in component [1, 1].")


def test_every_component_meets_the_tolerance(method):
    est = mc.integrate(lambda x: [1 + x / 99, x**9], (0, 1), rtol=3e-3, method=method, rng=1)
    low, high = est.ci()
    assert np.all((high - low) / 2 <= 3e-3 * est.value)


def test_the_studies_take_vectors():
    problem = mc.Integral(lambda x: [x, 1j * x**2], (0, 1), exact=[1 / 2, 1j / 3])
    study = mc.replicate(problem, rng=1)
    assert 0.93 < study.coverage() < 0.995
    assert "root mean square" in repr(study)
    assert "Sobol" in repr(mc.compare(problem, [mc.Plain(), mc.Sobol()], rng=1)).splitlines()[1]
    assert mc.convergence(problem, n=[100, 10_000], rng=1).slope == pytest.approx(-0.5, abs=0.1)


@pytest.mark.parametrize(
    ("f", "bounds", "args", "exact"),
    [
        (lambda x, a, b: a * x**b, (0, 1), (3, 2), 1),
        (lambda x, a: x**a, (0, 1), 3, 1 / 4),
        (lambda x, y, a: a * x * y, [(0, 1)] * 2, (8,), 2),
        (lambda x, a: a @ x, [(0, 1)] * 2, (np.array([1, 3]),), 2),
        (lambda x, a=1, b=2: a * x[0] + b * x[1], [(0, 1)] * 2, (4,), 3),
        (lambda x, a: a, (0, 2), (3,), 6),
        (np.power, (0, 1), (2,), 1 / 3),
        (stats.norm.pdf, (-np.inf, 0), (0, 1e6), 1 / 2),
    ],
)
def test_args_follow_the_coordinates(f, bounds, args, exact, assert_right):
    assert_right(mc.integrate(f, bounds, args=args, n=8192, rng=1), exact)


def test_args_that_do_not_fit():
    with pytest.raises(
        TypeError, match="takes 1 arguments, but the problem has 1 coordinate and 1"
    ):
        mc.integrate(lambda x: x, (0, 1), args=(2,))


def assert_log(est, exact, within=0.05):
    assert np.all(np.abs(est.value - exact) <= 4.5 * est.stderr + 1e-12)
    assert np.all(est.stderr < within)


def test_logarithms_far_from_the_range_of_floats(method):
    options = {"log": True, "n": 20_000, "method": method, "rng": 1}
    assert_log(mc.integrate(lambda x: x - 2000, (0, 1), **options), math.log(math.e - 1) - 2000)
    est = mc.integrate(lambda x: [5000 - x * x / 2, -abs(x)], (-np.inf, np.inf), **options)
    assert_log(est, [5000 + math.log(math.tau) / 2, math.log(2)])
    est = mc.expectation(lambda z: np.where(z > 2.2, -3000.0, -np.inf), Z, **options)
    assert_log(est, Z.logsf(2.2) - 3000, within=0.1)


@pytest.mark.parametrize("weighted", WEIGHTED, ids=lambda method: method.label)
def test_a_logarithm_matches_the_ordinary_run(weighted):
    ordinary = mc.integrate(np.exp, (0, 1), method=weighted, rng=1)
    est = mc.integrate(lambda x: x - 2000, (0, 1), log=True, method=weighted, rng=1)
    assert est.value + 2000 == pytest.approx(math.log(ordinary.value), abs=1e-11)
    assert est.stderr == pytest.approx(ordinary.stderr / ordinary.value, rel=1e-5)


def test_logarithms_in_a_thousand_dimensions():
    est = mc.integrate(lambda x: x.sum(axis=0) / 500, [(0, 10)] * 1000, log=True, n=4096, rng=1)
    assert_log(est, 1000 * math.log(500 * math.expm1(0.02)))
    method = mc.Importance([stats.norm(0, 1.01)] * 1000)
    space = [(-np.inf, np.inf)] * 1000
    est = mc.integrate(
        lambda x: -(x * x).sum(axis=0) / 2, space, log=True, n=4096, method=method, rng=1
    )
    assert_log(est, 500 * math.log(math.tau))


def test_terms_that_outgrow_their_unit_start_the_run_again():
    est = mc.integrate(lambda x: -1e7 * (x - 0.3) ** 2, (0, 1), log=True, n=10**6, rng=1)
    assert_log(est, math.log(math.pi / 1e7) / 2)


def test_a_tolerance_on_a_logarithm_is_a_relative_error_of_the_integral():
    est = mc.integrate(lambda x: 5 * x - 2000, (0, 1), log=True, rtol=0.004, rng=1)
    assert 0.003 < est.ci().high - est.value < 0.004


def test_no_hits_in_logarithms():
    with pytest.warns(mc.ReliabilityWarning, match="No hits"):
        est = mc.expectation(lambda z: np.where(z > 9, 0, -np.inf), Z, log=True, rng=1)
    assert est.value == -np.inf and "-inf" in str(est)


SIMPLEX = [(0, 1), (0, lambda x: 1 - x), (0, lambda x, y: 1 - x - y)]
REGIONS = {
    "simplex": (lambda x, y, z: x * y * z, SIMPLEX, 1 / 720),
    "disc": (
        lambda x, y: 1,
        [(-1, 1), (lambda x: -math.sqrt(1 - x * x), lambda x: np.sqrt(1 - x * x))],
        math.pi,
    ),
    "crossing": (lambda x, y: 1 + y, [(-1, 2), (0, lambda x: x)], 3),
    "reversed": (lambda x, y: y, [(1, 0), (lambda x: x, lambda x: 2)], -11 / 6),
    "wedge": (lambda x, y: np.exp(-x - y), [(0, np.inf), (0, lambda x: x)], 1 / 2),
    "to infinity": (
        lambda x, y: np.exp(-y / 1e5),
        [(0, 1), (lambda x: 1e5 * x, np.inf)],
        -1e5 * math.expm1(-1),
    ),
    "as for dblquad": (lambda x, y: np.exp(y - x), [(0, 2), (lambda x: -np.inf, lambda x: x)], 2),
    "one x": (lambda x: x[2], [(0, 1), (0, 1), (0, lambda x: x[0] + x[1])], 7 / 12),
}


@pytest.mark.parametrize("name", REGIONS)
def test_limits_that_are_functions(name, method, assert_right):
    f, bounds, exact = REGIONS[name]
    assert_right(mc.integrate(f, bounds, n=8192, method=method, rng=1), exact)


@pytest.mark.parametrize("name", ["disc", "crossing", "reversed", "wedge", "as for dblquad"])
def test_limits_that_are_functions_under_a_proposal(name, assert_right):
    f, bounds, exact = REGIONS[name]
    method = mc.Importance([stats.t(3, 0.5, 1.5)] * 2)
    assert_right(mc.integrate(f, bounds, n=30_000, method=method, rng=1), exact)


def test_the_log_volume_of_a_simplex():
    sides = [(0, 1)] + [(0, lambda *x: 1 - sum(x))] * 3
    est = mc.integrate(lambda x: -900, sides, log=True, rng=1)
    assert_log(est, -900 - special.gammaln(5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (0, lambda x: x)}, "only of earlier coordinates"),
        ({"bounds": [(0, lambda y: y), (0, 1)]}, "only of earlier coordinates"),
        ({"bounds": [(0, 1), (0, lambda x, y: y)]}, "upper limit of coordinate 1 takes 2"),
        (
            {"bounds": [(0, 1), (0, lambda x: np.log(x - 0.5))]},
            "limit of coordinate 1 returned nan",
        ),
        ({"bounds": SIMPLEX, "method": mc.ControlVariates(lambda x: x[0], 0)}, "functions"),
        ({"bounds": (1, 0), "log": True}, "log=True"),
        ({"bounds": [(0, 1), (0.5, lambda x: x)], "log": True}, "log=True"),
    ],
)
def test_regions_that_are_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.integrate(lambda x: x[0], **options)


MODELS = {
    "sized": (lambda rng, size: rng.exponential(2, size), 2, 4),
    "one at a time": (lambda rng: rng.exponential(2), 2, 4),
    "with an option": (lambda rng, steps=3: rng.normal(1, size=steps).sum(), 3, 3),
    "rows": (lambda rng, size: rng.normal([1, 2], size=(size, 2)), [1, 2], 1),
    "columns": (lambda rng, size: [rng.normal(k, size=size) for k in range(7)], range(7), 1),
    "complex": (lambda rng, size: 1j + rng.normal(size=size), 1j, 1),
    "a shared draw": (lambda rng, size: rng.normal(1, size=size) + rng.normal(), 1, 2),
    "through SciPy": (lambda rng, size: stats.gamma(3).rvs(size, random_state=rng), 3, 3),
}


@pytest.mark.parametrize("name", MODELS)
def test_simulations(name, assert_right):
    model, mean, variance = MODELS[name]
    est = mc.simulate(model, n=20_000, rng=1)
    assert_right(est, np.array(mean))
    np.testing.assert_allclose(est.variance, variance, rtol=0.08)
    assert est == mc.simulate(model, n=20_000, rng=1, workers=3)


def test_a_simulated_event_has_a_binomial_interval():
    est = mc.simulate(lambda rng, size: rng.random(size) < 0.1, n=500, rng=1)
    assert est.ci() == pytest.approx(stats.binomtest(round(500 * est.value), 500).proportion_ci())


OUTSIDE = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda rng, size: OUTSIDE.random(size), "other than the rng"),
        (lambda rng: rng.random() * (OUTSIDE.random() > 1e-6), "other than the rng"),
        (lambda rng, size: np.random.default_rng(0).random(size), "ignores the rng"),
        (lambda rng, size: rng.random(), "size outcomes"),
        (lambda rng, size: (x := rng.random(size))[x > 1e-3], "left out"),
        (lambda rng, size: np.log(rng.random(size) - 1e-3), "nan"),
        (lambda: 1, "takes 0 arguments"),
        (3, "must be a function"),
    ],
)
def test_models_that_are_refused(model, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.simulate(model, rng=1)


@pytest.mark.parametrize("other", [mc.Sobol(), mc.Vegas(), mc.Importance(Z)])
def test_a_simulations_points_cannot_be_placed(other):
    with pytest.raises(ValueError, match="draws for itself"):
        mc.estimate(mc.Simulation(MODELS["sized"][0]), method=other)


def test_apply_keeps_the_floor_when_the_seen_errors_cancel():
    problem = mc.Integral(lambda x, y: [(x < 0.42) + 100 * y, 100 * y], [(0, 1)] * 2)
    for est in mc.replicate(problem, n=8192, runs=8, method=mc.LatinHypercube(), rng=1).estimates:
        step = est.apply(lambda m: m[0] - m[1])
        assert abs(step.value - 0.42) < 4.5 * step.stderr


def test_apply_when_the_value_dwarfs_its_error():
    est = mc.expectation(lambda z: z + 1e9, Z, n=10_000, rng=1)
    assert est.apply(lambda m: math.sin(m - 1e9)).stderr == pytest.approx(0.01, rel=0.03)
    moments = mc.expectation(lambda x: [x, x * x], stats.norm(1e4), n=10_000, rng=1)
    spread = moments.apply(lambda m: np.sqrt(m[1] - m[0] ** 2))
    assert spread.stderr == pytest.approx(0.005**0.5 / 10, rel=0.1)


def test_a_limit_that_asks_for_args_gets_them(assert_right):
    est = mc.integrate(lambda x, y, t: t, [(0, 1), (0, lambda x, t: t * x)], args=2, rng=1)
    assert_right(est, 2)


def test_args_go_after_the_coordinates_whatever_the_defaults(assert_right):
    square, options = [(0, 1)] * 2, {"args": (3,), "n": 8192, "rng": 1}
    assert_right(mc.integrate(lambda x, y, c=1: x * y * c, square, **options), 0.75)
    assert_right(mc.integrate(lambda t1, t2, *c: t1 + t2 + sum(c), square, **options), 4)
    assert_right(mc.integrate(lambda x, a, b=1: x[0] * a + b, square, **options), 2.5)
    with pytest.raises(TypeError, match="can be read in two ways"):
        mc.integrate(lambda s, t, c=1: s * t * c, square, **options)


def test_the_first_limits_may_be_functions_of_args(assert_right):
    assert_right(mc.integrate(lambda x, t: x, [(0, lambda t: t)], args=(2,), rng=1), 2)


def test_two_arrays_of_limits_are_doubted():
    with pytest.warns(mc.ReliabilityWarning, match=r"write \[\(0, 2\), \(1, 3\)\]. For several"):
        mc.integrate(lambda x, y: x, (np.array([0, 1]), np.array([2, 3])), rng=1)
    assert not mc.integrate(lambda x, y: x, [(0, 1), (2, 3)], rng=1).warnings


def test_a_given_coefficient_belongs_to_the_integrand_and_not_its_logarithm():
    def run(shift, c):
        method = mc.ControlVariates(lambda x: x, 0.5, c)
        return mc.integrate(lambda x: x + shift, (0, 1), log=True, method=method, rng=1)

    assert run(-300, -1.7 * math.exp(-300)).stderr == pytest.approx(run(0, -1.7).stderr)
    assert run(-2000, 0).value + 2000 == pytest.approx(run(0, 0).value)
    with pytest.raises(ValueError, match="coefficient is too large"):
        run(-2000, -1.7)


def test_a_doubted_component_shows_no_error_in_any_format():
    with pytest.warns(mc.ReliabilityWarning, match="No hits"):
        est = mc.integrate(lambda x: [x, x > 2], (0, 1), rng=1)
    assert f"{est:.2f}" == "[0.50 ± 0.00, 0.00 ± ?]"


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        (lambda rng, size: (rng.random(size) < 0.1) + (rng.random(size) < 0.1), "True . True"),
        (lambda rng, size: rng.integers(1, 1000, size) ** 8, "Integer overflow"),
    ],
)
def test_a_models_slips_are_seen_too(model, kind):
    with pytest.warns(mc.ReliabilityWarning, match=f"{kind}: model"):
        mc.simulate(model, n=5000, rng=1)


def test_a_model_that_only_seems_to_be_an_event(assert_right):
    est = mc.simulate(lambda rng: (x := rng.normal()) > 2 and x, n=30_000, rng=1)
    assert_right(est, stats.norm.pdf(2))
    assert est.hits is None


def test_a_shared_draw_in_a_model_that_drops_its_axis_for_one_outcome(assert_right):
    pair = stats.multivariate_normal([0, 1])
    with pytest.warns(mc.SlowIntegrandWarning):
        est = mc.simulate(lambda rng, size: pair.rvs(size, rng) * rng.random(), n=2000, rng=1)
    assert_right(est, [0, 0.5])


def test_functions_of_one_number_move_together():
    p = mc.probability(lambda z: z > 1, stats.norm(), rng=1)
    both = p.apply(lambda p: [p, 1 - p])
    np.testing.assert_allclose(both.cov, p.stderr**2 * np.array([[1, -1], [-1, 1]]))
    assert p.apply(lambda p: p * np.ones(25)).apply(np.sum).stderr == pytest.approx(25 * p.stderr)


def test_one_jump_in_many_components_is_one_error():
    def step(x):
        return x < 0.5 + 1 / 8192

    options = {"method": mc.Sobol(), "n": 8192, "rng": 0}
    many = mc.integrate(lambda x: [step(x)] * 25, (0, 1), **options).apply(np.sum)
    assert many.stderr == pytest.approx(25 * mc.integrate(step, (0, 1), **options).stderr)


def test_an_infinite_error_spoils_only_what_depends_on_it():
    with pytest.warns(mc.ReliabilityWarning, match="No hits"):
        est = mc.integrate(lambda x: [x, np.log(x > 2) * 1.0], (0, 1), log=True, rng=1)
    result = est.apply(lambda m: [m[0], np.exp(m).sum()])
    assert result.stderr.tolist() == [pytest.approx(est.stderr[0]), np.inf]


@pytest.mark.parametrize(
    ("bounds", "method"),
    [
        ([(0, 1), (0, lambda x: np.maximum(0, 1e-9 - x))], mc.Plain()),
        ([(0, 1), (0, lambda x: np.maximum(0, 1e-9 - x))], mc.Sobol()),
        ([(0, 1)] * 20, mc.Importance([stats.norm()] * 20)),
    ],
)
def test_a_constant_is_not_exact_if_no_point_had_any_weight(bounds, method):
    with pytest.warns(mc.ReliabilityWarning) as caught:
        mc.integrate(lambda *x: 1, bounds, method=method, n=2000, rng=1)
    assert any(str(warning.message).startswith("No hits") for warning in caught)


def on_a_vector(x, a):
    return a + 0 * x[0]


@pytest.mark.parametrize(
    ("f", "limits", "exact"),
    [
        (lambda x, y, a: a + 0 * x, [lambda x, a=1: a * x], 8),
        (lambda x, y, a: a + 0 * x, [lambda x, k=1: k * x], 4),
        (lambda x, y, a: a + 0 * x, [lambda x, *a: a[0] * x], 8),
        (lambda x, y, a: a * x, [lambda a: a], 8),
        (lambda x, y, a: np.exp(-a * y), [lambda x, a: np.inf], 1),
        (on_a_vector, [lambda x, a: a - np.sum(x, axis=0)] * 2, 8 / 3),
        (on_a_vector, [lambda x, a: a - np.sum(x, axis=0)] * 3, 4 / 3),
        (on_a_vector, [lambda x: 2 - x, lambda x, c: c - x[0] - x[1]], 8 / 3),
        (on_a_vector, [1, lambda u, v: u * v], 2),
        (lambda x, y, a: a, [stats.expon.sf], 2 - 2 * math.exp(-2)),
        (lambda x, y, a: a, [lambda x, *, a=1: a * x], 4),
        (lambda x, y, *args: args[0], [lambda *args: args[0]], 4),
        (on_a_vector, [lambda x: 2 - x, lambda x, y: 2 - x - y], 8 / 3),
        (lambda s, t, u, a: a + 0 * s, [lambda s: 2 - s, lambda s, t: 2 - s - t], 8 / 3),
    ],
)
def test_which_limits_take_args(f, limits, exact, assert_right):
    bounds = [(0, 2), *((0, limit) for limit in limits)]
    assert_right(mc.integrate(f, bounds, args=(2,), rng=1), exact)


@pytest.mark.parametrize("points", [mc.Sobol(), mc.Lattice()], ids=lambda points: points.label)
def test_a_normalizer_allows_for_a_jump_in_the_target(points):
    target = mc.LogDensity(lambda x: np.where(x > 0.3, -x * x / 2, -np.inf))
    method = mc.Importance(stats.norm(0, 2), self_normalized=True, points=points)
    exact = math.log(math.tau**0.5 * stats.norm.sf(0.3))
    for seed in range(20):
        details = mc.expectation(lambda x: x, target, method=method, n=8192, rng=seed).details
        assert abs(details["log_normalizer"] - exact) < 4 * details["log_normalizer_stderr"] < 0.01


def test_a_ratio_keeps_its_digits_under_a_very_wide_proposal(assert_right):
    wide = mc.Importance(stats.norm(0, 50), self_normalized=True)
    assert_right(mc.expectation(np.cosh, stats.norm(), method=wide, rng=1), math.exp(0.5))
    est = mc.expectation(lambda x: x * x / 4, stats.norm(), log=True, method=wide, rng=1)
    assert_right(est, math.log(2) / 2)


@pytest.mark.parametrize("exact", [[0.5], [[0.5], [1 / 3]]])
def test_an_exact_value_loses_its_axes_of_length_one_too(exact):
    powers = np.arange(1, len(exact) + 1).reshape(np.shape(exact))
    problem = mc.Integral(lambda x: np.power.outer(x, powers), (0, 1), exact=exact)
    assert np.all(mc.replicate(problem, n=1000, runs=10, rng=1).rmse < 0.02)


def test_a_limit_that_may_take_a_coordinate_or_an_arg_is_refused():
    bounds = [(0, 2), (0, 1), (0, lambda x, c: c - np.sum(x, axis=0))]
    with pytest.raises(TypeError, match="may be a coordinate, or one of args"):
        mc.integrate(on_a_vector, bounds, args=(2,))


def test_a_constant_that_cancels_is_exact():
    bounds = [(-1, 1), (0, lambda x: x)]
    assert mc.integrate(lambda x, y: 1, bounds, method=mc.Antithetic(), rng=1).value == 0


def test_a_shared_draw_in_a_model_whose_outcomes_come_in_order(assert_right):
    with pytest.warns(mc.SlowIntegrandWarning):
        est = mc.simulate(
            lambda rng, size: np.sort(rng.normal(rng.normal(1), 1, size)), n=4000, rng=1
        )
    assert_right(est, 1)


def test_a_model_that_adds_exclusive_events_in_place(assert_right):
    def model(rng, size):
        u = rng.random(size)
        either = u < 0.2
        either += u > 0.7
        return either

    assert_right(mc.simulate(model, rng=1), 0.5)


def test_a_lone_pair_of_limits_may_use_args(assert_right):
    assert_right(mc.integrate(lambda x, a: a * x, (0, lambda a: a), args=(2,), rng=1), 4)


def test_a_coordinate_is_not_taken_from_args(assert_right):
    with pytest.raises(TypeError, match="too few parameters"):
        mc.integrate(lambda x, y: x * y, [(0, 1), (0, lambda x, a: a * x)], args=(2,))
    square = [(0, 1)] * 2
    assert_right(mc.integrate(lambda x, c: x * c, square, args=(2,), rng=1), [1, 1])
    assert_right(mc.integrate(lambda x, y: x[0] * x[1] * y, square, args=(2,), rng=1), 0.5)


def test_a_model_need_not_work_for_one_outcome(assert_right):
    pair = stats.multivariate_normal([0, 1])
    assert_right(mc.simulate(lambda rng, size: pair.rvs(size, rng)[:, 1], rng=1), 1)


def test_a_shared_draw_in_a_model_that_fails_for_no_outcomes(assert_right):
    def model(rng, size):
        counts = rng.poisson(rng.gamma(2), size)
        return counts + 0 * counts.max()

    with pytest.warns(mc.SlowIntegrandWarning):
        assert_right(mc.simulate(model, n=5000, rng=1), 2)


def test_a_model_may_return_the_same_array_each_time(assert_right):
    outcome = np.zeros(2)
    assert_right(mc.simulate(lambda rng: rng.random(out=outcome), n=2000, rng=1), [0.5, 0.5])


def test_a_model_may_take_its_size_by_name(assert_right):
    assert_right(mc.simulate(lambda rng, *, size: rng.random(size), rng=1), 0.5)


def test_not_on_a_boolean_column():
    data = mc.Empirical([(True, 1.0), (False, 3.0)])
    with pytest.warns(mc.ReliabilityWarning, match="Bitwise not"):
        mc.expectation(lambda ok, v: np.where(~ok, v, 0), data, rng=1)
    assert not mc.expectation(lambda ok, v: np.where(~(ok > 0), v, 0), data, rng=1).warnings
    assert not mc.expectation(lambda a, b: a & ~b, [stats.bernoulli(0.5)] * 2, rng=1).warnings
