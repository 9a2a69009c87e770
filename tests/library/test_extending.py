"""The shared test passes every built-in method, and fails each kind of fault."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mclab as mc

EXP = mc.Integral(np.exp, (0, 1), exact=math.e - 1)
Q = stats.norm(0.5, 0.5)


def test_every_general_method_passes(method):
    assert mc.check_method(method, runs=60) is None


@pytest.mark.parametrize(
    "special",
    [
        mc.ControlVariates(lambda x: x, 0.5),
        mc.Importance(Q),
        mc.Importance(Q, self_normalized=True),
        mc.Importance(Q, points=mc.Lattice()),
        mc.Importance(Q, self_normalized=True, points=mc.Lattice()),
        mc.Vegas(points=mc.Lattice()),
    ],
    ids=lambda method: method.label,
)
def test_every_other_method_passes(special):
    assert mc.check_method(special, EXP, runs=60) is None


class Faulty(mc.Method):
    def __init__(self, spoil):
        self.spoil = spoil

    def run(self, problem, run):
        return self.spoil(run.average(problem.f, mc.Plain()), problem, run)


def overspend(est, problem, run):
    problem.f(np.full((1, 1000), 0.5))
    return est


UNSEEDED = np.random.default_rng(1)
FAULTS = {
    "bias": lambda est, *_: replace(est, value=est.value + est.stderr / 2),
    "coverage": lambda est, *_: replace(est, stderr=est.stderr / 2),
    "coverage: 100% of runs warned": lambda est, *_: est.noting("Beware."),
    "budget": overspend,
    "seed": lambda est, *_: replace(est, value=est.value + 1e-9 * UNSEEDED.random()),
    "workers": lambda est, _, run: replace(est, value=est.value + 1e-9 * run.workers),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_method_fails_for_its_fault_alone(fault):
    with pytest.raises(AssertionError, match=f"Problem 1, {fault}") as failure:
        mc.check_method(Faulty(FAULTS[fault]), EXP, n=1000)
    assert len(str(failure.value).splitlines()) == 2


def point_set(points):
    return type("Mine", (mc.PointSet,), {"points": lambda self, *given: points(*given)})()


def test_a_replicate_keeps_its_shift_from_chunk_to_chunk():
    grid = point_set(lambda dim, size, a, b, rng: (np.arange(a, b)[None] + rng.random()) / size)
    est = mc.integrate(
        lambda x: np.cos(2 * np.pi * x), (0, 1), n=2**20, method=grid, rng=1, workers=2
    )
    assert abs(est.value) < 1e-14


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (lambda dim, size, a, b, rng: rng.random((b - a, dim)), r"need \.T"),
        (lambda dim, size, a, b, rng: rng.normal(size=(dim, b - a)), "unit cube"),
        (lambda dim, size, a, b, rng: (np.arange(a, b)[None] + 0.5) / size, "the same"),
    ],
)
def test_points_that_are_refused(points, message):
    with pytest.raises(ValueError, match=message):
        mc.estimate(EXP, method=point_set(points))


def test_a_method_cannot_overspend_through_the_run():
    with pytest.raises(ValueError, match="only 0 left"):
        mc.estimate(EXP, method=Faulty(lambda est, problem, run: run.draw(problem.f, 1)))


def test_arithmetic_on_means_has_the_delta_methods_variance():
    class Variance(mc.Method):
        def run(self, problem, run):
            def term(x, log_weight):
                return {"square": problem.f(x) ** 2, "f": problem.f(x)}

            return run.average(term, mc.Plain(), formula=lambda m: m["square"] - m["f"] * m["f"])

    est = mc.integrate(lambda x: x, (0, 1), method=Variance(), rng=1)
    assert abs(est.value - 1 / 12) < 4.5 * est.stderr
    assert est.variance == pytest.approx(1 / 180, rel=0.02)


def test_warnings_are_sentences_with_a_kind():
    est = mc.replicate(mc.Integral(lambda x: x < 1e-12, (0, 1)), runs=2, rng=1).estimates[0]
    assert [(isinstance(w, str), w.kind) for w in est.warnings] == [(True, "no hits")]


class PlainAfterAPilot(mc.Method):
    def run(self, problem, run):
        run.draw(problem.f, run.left // 2)
        return mc.Plain().run(problem, run)


def test_a_binomial_interval_leaves_out_the_pilot():
    est = mc.probability(lambda z: z < 1, stats.norm(), method=PlainAfterAPilot(), n=2000, rng=1)
    exact = stats.binomtest(round(1000 * est.value), 1000).proportion_ci()
    assert (est.n, *est.ci()) == pytest.approx((2000, *exact))


def test_every_method_covers_an_event_that_is_nearly_certain(method):
    likely = mc.Probability(lambda z: z < 2.7, stats.norm(), exact=stats.norm.cdf(2.7))
    assert mc.check_method(method, likely, n=20_000, runs=30) is None


def test_an_interval_follows_a_value_that_a_method_has_changed():
    est = mc.probability(lambda z: z < 1, stats.norm(), n=1000, rng=1)
    low, high = replace(est, value=1 - est.value).ci()
    assert low < 1 - est.value < high


@pytest.mark.parametrize("parent", [mc.Stratified, mc.LatinHypercube, mc.Sobol, mc.Lattice])
def test_a_subclass_of_a_built_in_set_has_its_own_points_used(parent):
    class LowerHalf(parent):
        def points(self, dim, size, start, stop, rng):
            return super().points(dim, size, start, stop, rng) / 2

    class Halving:
        def points(self, *request):
            return super().points(*request) / 2

    class Mixed(Halving, parent):
        pass

    for points in (LowerHalf(), Mixed()):
        est = mc.integrate(lambda x: x, (0, 1), method=points, n=8192, rng=1)
        assert est.value == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("parent", [mc.Sobol, mc.Lattice])
def test_a_subclass_of_a_built_in_set_may_have_other_sizes(parent, assert_right):
    class AnySize(parent):
        def size_within(self, dim, most):
            return most

    assert_right(mc.estimate(EXP, method=AnySize(), n=12_345, rng=1), EXP.exact)


class Adapting(mc.Method):
    def __init__(self, first, second):
        self.names = first, second

    def run(self, problem, run):
        problem.adapt(np.sin, self.names[0])
        return run.average(problem.adapt(np.cos, self.names[1]), mc.Plain())


@pytest.mark.parametrize("names", [("g", "g"), ("g", "f")], ids=str)
def test_two_functions_cannot_share_a_name(names):
    with pytest.raises(ValueError, match="already called"):
        mc.estimate(EXP, method=Adapting(*names))


@pytest.mark.filterwarnings("ignore::mclab.SlowIntegrandWarning")
def test_a_function_that_is_made_anew_after_a_restart_is_the_one_used(assert_right):
    passes = []

    class Remaking(mc.Method):
        def run(self, problem, run):
            passes.append(number := len(passes) + 1)
            assert number < 3

            def pools(x):  # out of sight of a trace, and harmless at the probes
                return number * x * (np.max(x.view(np.ndarray)) < 0.999)

            return run.average(problem.adapt(pools, "g"), mc.Plain())

    assert_right(mc.estimate(EXP, method=Remaking(), n=10_000, rng=1), 0.999**2)


class Combining(mc.Method):
    """A formula in the means of f and of x."""

    def __init__(self, g, points=None, **options):
        self.g, self.points, self.options = g, points or mc.Plain(), options

    def run(self, problem, run):
        def term(x, log_weight):
            return {"f": problem.f(x), "x": x[0]}

        def formula(m):
            return self.g(m["f"], m["x"])

        return run.average(term, self.points, formula=formula, **self.options)


@pytest.mark.parametrize(
    "g",
    [
        lambda f, x: 1 / f,
        lambda f, x: -f + 2 * x,
        lambda f, x: (f - x**2) ** 0.5,
        lambda f, x: 3 - x / f * x,
        lambda f, x: x + np.arange(4),
        lambda f, x: np.arange(2) - x,
        lambda f, x: np.array([0, 1, 2]) @ f,
        lambda f, x: np.eye(3)[1:] @ f,
        lambda f, x: f @ np.tri(3),
        lambda f, x: f[2] / f[0],
        lambda f, x: 0 * x + f[1:],
    ],
)
def test_arithmetic_on_means_agrees_with_differentiating_numerically(g):
    def f(x):
        return [np.exp(x), 1 + x**2, 2 + x**3]

    est = mc.integrate(f, (0, 1), method=Combining(g), rng=1)
    other = mc.integrate(lambda x: [*f(x), x], (0, 1), rng=1).apply(lambda m: g(m[:3], m[3]))
    np.testing.assert_allclose(est.value, other.value, 1e-12)
    np.testing.assert_allclose(est.cov, other.cov, 1e-4)
    even = mc.integrate(f, (0, 1), method=Combining(g, mc.Sobol()), n=4096, rng=1)
    assert np.all(np.abs(even.value - est.value) < 4 * est.stderr)


@pytest.mark.parametrize(
    ("g", "cause"),
    [
        (lambda f, x: 1j * f, "real numbers"),
        (lambda f, x: f + np.eye(2), "flat arrays"),
        (lambda f, x: np.eye(2) @ f, "2 columns"),
        (lambda f, x: f.value, "arithmetic on means"),
    ],
)
def test_a_formula_that_cannot_be_followed_is_refused(g, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        mc.estimate(EXP, method=Combining(g))


@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        (mc.Integral(lambda x: x + 1j * x * x, (0, 1)), 1 + 2j / 3),
        (mc.Integral(lambda x: np.log(x) - 2, (0, 1), log=True), -2.0),
    ],
)
def test_only_a_linear_formula_serves_complex_values_and_logarithms(problem, exact, assert_right):
    with pytest.raises(TypeError, match="linear=True"):
        mc.estimate(problem, method=Combining(lambda f, x: f * f))
    method = Combining(lambda f, x: f / (x * x * 2), linear=True)
    assert_right(mc.estimate(problem, method=method, rng=1), exact)


def test_a_complex_term_is_refused():
    class Rotating(mc.Method):
        def run(self, problem, run):
            return run.average(lambda x, log_weight: 1j * problem.f(x), mc.Plain())

    with pytest.raises(TypeError, match="must be real"):
        mc.estimate(EXP, method=Rotating())


def test_a_tolerance_is_judged_even_if_the_method_ignores_it():
    class Thrifty(mc.Method):
        def run(self, problem, run):
            return run.average(problem.f, mc.Plain(), n=run.left // 2)

    with pytest.warns(mc.ReliabilityWarning, match="Tolerance not reached"):
        mc.estimate(EXP, method=Thrifty(), n=10_000, rtol=1e-6, rng=1)


def test_a_wrapped_domain_keeps_its_volume_in_a_logarithmic_run(assert_right):
    class Mirrored(mc.extend.Domain):
        def __init__(self, inner):
            self.inner, self.dim, self.scale = inner, inner.dim, inner.scale

        def map(self, unit):
            return self.inner.map(1 - unit)

    class Mirroring(mc.Method):
        def run(self, problem, run):
            return run.average(problem.f, mc.Plain(), domain=Mirrored(problem.domain))

    est = mc.integrate(lambda x: 3 - x, (0, 10), log=True, method=Mirroring(), rng=1)
    assert_right(est, 3 + math.log1p(-math.exp(-10)))


def test_logarithms_of_two_rows_cannot_be_made_one():
    method = Combining(lambda f, x: f[0] + f[1], linear=True)
    with pytest.raises(ValueError, match="a row for each"):
        mc.integrate(lambda x: [x, x - 5], (0, 1), log=True, method=method)


class Grid(mc.PointSet):
    extensible = True  # falsely: its points depend on its size

    def points(self, dim, size, start, stop, rng):
        return (np.arange(start, stop) + rng.random((dim, 1))) / size


def test_a_false_claim_to_be_extensible(assert_right):
    assert_right(mc.estimate(EXP, method=Grid(), rtol=1e-4, rng=1), EXP.exact)
    with pytest.raises(AssertionError, match="tolerance: it claims to be extensible"):
        mc.check_method(Grid(), EXP, runs=20)


class ByHand(mc.Method):
    def run(self, problem, run):
        _, values = run.draw(problem.f, n := run.left)
        return mc.Estimate(values.mean(), values.std() / math.sqrt(n), n)


def test_a_method_that_averages_by_hand():
    with pytest.raises(TypeError, match="cannot serve log=True"):
        mc.integrate(lambda x: x - 2000, (0, 1), log=True, method=ByHand(), n=1000)
    with pytest.raises(AssertionError, match=r"(?s)vector values: it gave.*logarithms: ByHand"):
        mc.check_method(ByHand(), EXP, runs=20)


@pytest.mark.parametrize(
    ("fault", "applies"),
    [
        ("tolerance", lambda problem, run: run.tolerance),
        ("logarithms", lambda p, _: p.statement.log),
    ],
)
def test_a_method_that_is_wrong_only_with_an_option(fault, applies):
    def spoil(est, problem, run):
        return replace(est, value=est.value + 0.5 * bool(applies(problem, run)))

    with pytest.raises(AssertionError, match=f"{fault}: .*it gave"):
        mc.check_method(Faulty(spoil), EXP, n=1000, runs=20)
