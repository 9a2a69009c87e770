"""Each test here fails if the safeguard that it names is switched off."""

import math

import numpy as np
import pytest
from scipy import stats

import mclab as mc
from mclab.diagnostics.jumps import Line
from mclab.methods import vegas, vegas_map
from mclab.points.shifted_lattice import NO_MAP, ShiftedLattice

Z = stats.norm()
EVEN = [mc.Stratified(), mc.LatinHypercube(), mc.Sobol(), mc.Vegas(), mc.Lattice()]


def study(problem, method, n=8192, runs=60):
    return mc.replicate(problem, n=n, runs=runs, method=method, rng=1)


def last_axis(dim, event, chance):
    """A step across the last axis, beside a smooth effect of the first."""
    return mc.Integral(lambda x: event(x[-1]) + x[0], [(0, 1)] * dim, exact=chance + 0.5)


STEPS = {
    "the reported one": mc.Integral(lambda x, y: (x < 0.42) + y, [(0, 1)] * 2, exact=0.92),
    "just past an edge": last_axis(9, lambda t: t < 0.5 + 0.04 / 512, 0.5 + 0.04 / 512),
    "a narrow band": last_axis(3, lambda t: abs(t - 0.25 - 1.52 / 512) < 1.52 / 512, 3.04 / 512),
    "through a normal": mc.Expectation(
        lambda z, u: (z < Z.ppf(0.75 + 0.05 / 512)) + u,
        [Z, stats.uniform()],
        exact=1.25 + 0.05 / 512,
    ),
}


@pytest.mark.parametrize("name", STEPS)
@pytest.mark.parametrize("even", EVEN, ids=repr)
def test_the_floor_for_a_jump(name, even):
    runs = study(STEPS[name], even)
    assert runs.coverage() >= 0.87 and runs.warned < 0.05  # 0.87 is 95 % less 3 standard errors


@pytest.mark.parametrize("dim", [2, 12])
def test_the_floor_for_an_end_stratum(dim):
    problem = last_axis(dim, lambda t: t > 1 - 0.07 / 512, 0.07 / 512)
    assert study(problem, mc.LatinHypercube()).coverage() >= 0.87


def test_the_floor_for_a_tail():
    problem = mc.Expectation(lambda z, w: np.exp(z) + w, [Z, Z], exact=math.exp(0.5))
    runs = study(problem, mc.Sobol(), runs=150)
    assert runs.stderrs.min() > 0.6 * runs.rmse


def test_the_floor_of_a_run_too_short_to_survey():
    problem = mc.Integral(lambda x: x < 0.505, (0, 1), exact=0.505)
    assert study(problem, mc.Sobol(), n=128).coverage() >= 0.87


@pytest.mark.parametrize(
    ("f", "height"),
    [
        (lambda x: np.sin(9 * x[0]) + 0.01 * (x[2] < 0.3), 0.01),
        (lambda x: np.abs(x[0] - x[1]) + 2.0 * (abs(x[1] - 0.6) < 0.002) * 1, 2),
        (lambda x: 1 / (1 + 3000 * (x[0] - 0.5) ** 2), 0),
        (lambda x: np.abs(x[0] - 0.3) + x[1] * x[2], 0),
    ],
)
def test_the_line_tells_jumps_from_kinks_and_steep_slopes(f, height):
    line = Line(lambda unit: f(unit)[None], 3, 512, 128, np.random.default_rng(1))
    assert line.largest_jump().item() == pytest.approx(height, rel=0.1)


def test_even_points_warn_of_a_lighter_tail_than_independent_ones():
    problem = mc.Integral(lambda x: x**-0.42, (0, 1))
    assert study(problem, mc.Sobol(), runs=100).warned > 0.55


def test_vegas_keeps_a_share_of_its_points_for_where_it_has_seen_nothing(monkeypatch):
    monkeypatch.setattr(vegas_map, "graded", lambda edges: edges)  # which also widens the bins
    edges = np.linspace(0, 1, 129)[None]
    for _ in range(12):
        edges = vegas_map.refine(edges, 1.0 * (edges[:, 1:] <= 1 / 128))
    assert np.diff(edges).max() < 0.5


def test_a_ratio_of_few_effective_draws_warns_even_if_f_is_tame():
    # Bounded weights and equal values of f leave the other diagnostics nothing to see.
    method = mc.Importance(stats.uniform(0, 400), self_normalized=True)
    runs = study(mc.Expectation(lambda x: x < 0.5, stats.uniform()), method, n=16_000)
    few = [est for est in runs.estimates if 32 < est.details["effective_sample_size"] < 50]
    assert len(few) > 30
    assert all("effective sample size" in " ".join(est.warnings) for est in few)


def test_a_tolerance_run_does_not_stop_at_the_first_silence_after_a_warning():
    looks = []

    class Watching(mc.Method):
        def run(self, problem, run):
            def review(estimate, average):
                looks.append(estimate.n)
                return estimate.noting(*["Beware."] * (len(looks) < 4))

            return run.average(problem.f, mc.Plain(), review=review)

    mc.integrate(np.exp, (0, 1), atol=1, method=Watching(), rng=1)
    assert len(looks) == 4
    assert all(np.diff(np.log2(looks)) >= 1)


@pytest.mark.parametrize("f", [lambda x, y: 1.0, lambda x, y: 1 + 0 * x], ids=["known", "seen"])
def test_vegas_makes_no_hits_out_of_a_constant(f):
    for est in study(mc.Integral(f, [(0, 1)] * 2), mc.Vegas(), n=20_000, runs=10).estimates:
        assert (est.value, est.stderr) == (1, 0)
        assert "Few hits" not in " ".join(est.warnings)


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_vegas_warns_of_infinite_variance_in_several_dimensions(dim):
    def f(x):
        return np.abs(x - 0.5).max(axis=0) ** (-0.75 * dim)

    problem = mc.Integral(f, [(0, 1)] * dim, exact=4 * 2 ** (0.75 * dim))
    assert study(problem, mc.Vegas(), n=20_000, runs=30).warned >= 0.9


def test_the_floor_for_a_step_that_runs_alongside_the_line():
    problem = mc.Integral(lambda x, y: x + y < 1.001, [(0, 1)] * 2)
    assert study(problem, mc.Lattice()).stderrs.min() > 1e-4


def test_the_terms_beyond_a_jump_are_not_taken_for_a_tail():
    problem = last_axis(3, lambda t: 30 * (abs(t - 0.3) < 0.003), 0.18)
    runs = study(problem, mc.Sobol(), runs=30)
    assert runs.warned == 0 and runs.coverage() > 0.8


def test_the_pilots_lines_do_not_all_step_over_one_band():
    runs = study(STEPS["a narrow band"], mc.Auto(), runs=20)
    assert sum(est.details["kind"] == "discontinuous" for est in runs.estimates) >= 10


@pytest.mark.parametrize("n", [256, 300, 400])
def test_a_short_survey_in_many_dimensions(n):
    est = mc.integrate(lambda x: x.sum(axis=0), [(0, 1)] * 12, n=n, method=mc.Sobol(), rng=1)
    assert abs(est.value - 6) < 5 * est.stderr


@pytest.mark.parametrize("even", EVEN, ids=repr)
@pytest.mark.parametrize(
    "band", [lambda t: (t > 0.7) & (t < 0.70003), lambda t: abs(t - 0.3) < 1.5e-5], ids=["&", "abs"]
)
def test_the_floor_for_a_band_that_most_runs_never_hit(band, even):
    problem = mc.Integral(lambda x: x + 50 * band(x), (0, 1), exact=0.5015)
    assert study(problem, even, runs=25).coverage() >= 0.87


def test_a_threshold_with_no_jump_gets_no_floor():
    def f(x):
        return np.where(x < 0.3, np.exp(x), np.e**x)

    assert mc.integrate(f, (0, 1), n=8192, method=mc.Lattice(), rng=1).stderr < 1e-14


def test_a_lattice_surveys_in_full_a_function_that_it_cannot_trace():
    def f(x, y):
        return np.digitize(np.array(x.tolist()), [0.5, 0.501]) % 2 + x * y

    assert (
        study(mc.Integral(f, [(0, 1)] * 2, exact=0.251), mc.Lattice(), runs=100).coverage() > 0.87
    )


def test_a_lattices_few_replicates_widen_its_standard_error():
    # Each of 7 replicates of 256 points gives the cosine of its shift, whose variance is 1/2.
    problem = mc.Integral(lambda x: np.cos(256 * math.tau * x), (0, 1), exact=0)
    runs = study(problem, ShiftedLattice(NO_MAP), n=2000, runs=200)
    assert np.mean(runs.stderrs**2) == pytest.approx(6 / 4 * 0.5 / 7, rel=0.1)


def test_vegas_warns_of_a_singularity_within_a_line_and_not_of_one_at_its_end():
    inside = mc.Integral(lambda x: abs(x - 0.3) ** -0.8, (0, 1), exact=5 * (0.3**0.2 + 0.7**0.2))
    assert study(inside, mc.Vegas(), n=20_000, runs=40).warned > 0.9
    at_the_end = mc.Integral(lambda x: x**-0.6, (0, 1), exact=2.5)
    runs = study(at_the_end, mc.Vegas(), n=20_000, runs=40)
    assert not any("grows without bound" in text for est in runs.estimates for text in est.warnings)


@pytest.mark.parametrize("method", [mc.Antithetic(), mc.Sobol()], ids=repr)
def test_a_rare_event_of_one_size_is_no_heavy_tail(method):
    g = np.random.default_rng(1)
    problem = mc.Integral(lambda x: x + 100 * (g.random(np.shape(x)) < 0.01), (0, 1), exact=1.5)
    assert study(problem, method, runs=20).warned == 0


def test_auto_takes_no_band_for_a_heavy_tail():
    problem = mc.Integral(lambda x, y: (abs(y - 0.5) < 0.01) + x, [(0, 1)] * 2, exact=0.52)
    assert study(problem, mc.Auto(), n=5000).warned < 0.05


def test_vegas_warns_at_the_very_edge_of_infinite_variance():
    problem = mc.Integral(lambda x, y: 1 / (1 - x * y), [(0, 1)] * 2, exact=math.pi**2 / 6)
    assert study(problem, mc.Vegas(), n=10_000, runs=80).warned > 0.75


def test_vegas_uses_fewer_bins_for_a_smooth_function(monkeypatch):
    problem = mc.Integral(
        lambda x: 1 / (1 + 50 * (x - 0.5) ** 2), (0, 1), exact=2 * math.atan(50**0.5 / 2) / 50**0.5
    )
    usual = study(problem, mc.Vegas(), runs=30).rmse
    monkeypatch.setattr(vegas, "is_mild", lambda importance: False)
    assert study(problem, mc.Vegas(), runs=30).rmse > 2 * usual


@pytest.mark.parametrize("n", [8000, 20_000])
@pytest.mark.parametrize("learner", [mc.Vegas(), mc.Auto()], ids=repr)
def test_a_learned_map_does_not_lose_half_of_an_event_in_silence(learner, n):
    problem = mc.Probability(lambda x, y: (x > 3) | (y > 3), [Z, Z], exact=1 - Z.cdf(3) ** 2)
    runs = study(problem, learner, n=n)
    assert n < 20_000 or runs.coverage() >= 0.87
    errors = np.abs(runs.values - problem.exact) / runs.stderrs
    assert all(est.warnings for est, error in zip(runs.estimates, errors, strict=True) if error > 6)


@pytest.mark.parametrize("method", [mc.Stratified(), mc.Sobol(), mc.Auto()], ids=repr)
def test_a_jump_elsewhere_does_not_excuse_a_singularity(method):
    def f(x, y):
        return (x * x + y * y < 1) * (x * x + y * y) ** -0.8

    assert study(mc.Integral(f, [(-1, 1)] * 2, exact=5 * math.pi), method, runs=100).warned > 0.96


def test_no_error_bar_is_finer_than_a_numerical_inverse(assert_right):
    cubic = mc.InverseTransform.from_pdf(lambda x: x * x, (0, 1))
    assert_right(mc.expectation(lambda x: x, cubic, n=8192, method=mc.Lattice(), rng=1), 0.75)


def test_vegas_keeps_the_narrow_end_bins_that_tame_a_tail():
    floods = stats.genextreme(-0.1, 10, 2)
    problem = mc.Expectation(lambda x: x, floods, exact=floods.mean())
    assert study(problem, mc.Vegas()).warned < 0.05


@pytest.mark.parametrize("even", [mc.Stratified(), mc.Lattice()], ids=repr)
def test_the_floor_for_a_weak_singularity(even):
    exact = (0.2871**0.65 + 0.7129**0.65) / 0.65
    problem = mc.Integral(lambda x: abs(x - 0.2871) ** -0.35, (0, 1), exact=exact)
    assert study(problem, even, runs=150).coverage() >= 0.9


def test_vegas_takes_no_rare_event_for_a_singularity():
    g = np.random.default_rng(1)
    problem = mc.Integral(lambda x: x + 100 * (g.random(np.shape(x)) < 0.005), (0, 1), exact=1)
    runs = study(problem, mc.Vegas(), n=20_000, runs=20)
    assert not any("without bound" in text for est in runs.estimates for text in est.warnings)
