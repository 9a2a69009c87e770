"""Estimates, studies and plots: what they hold, print and draw."""

import dataclasses
import pickle

import numpy as np
import pytest
import yaml
from matplotlib import pyplot
from scipy import stats

import mclab as mc
from mclab import examples, plots
from mclab.engine import progress

A4 = examples.A4


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (0.1168877, 0.00020699, "0.11689 ± 0.00021"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (-0.00004, 0.012, "0.000 ± 0.012"),
        (12345.6, 234, "12350 ± 230"),
        (3.3977e-6, 2.4e-8, "(3.398 ± 0.024)e-06"),
        (1.7e200, 1.5e197, "(1.7000 ± 0.0015)e+200"),
        (1e9 + 0.5, 9.1e-4, "1000000000.50000 ± 0.00091"),
        (0.5, 2e-16, "0.5 ± 2e-16"),
        (6, 0, "6 ± 0"),
    ],
)
def test_an_estimate_prints_the_digits_that_its_error_earns(value, stderr, text):
    assert str(mc.Estimate(value, stderr, 100)) == text


def test_an_estimate_is_immutable_and_survives_pickling():
    est = mc.estimate(A4.problem, method=mc.Antithetic(), rng=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        est.value = 0
    with pytest.raises(TypeError):
        est.details["correlation"] = 0
    copy = pickle.loads(pickle.dumps(est))
    assert (copy, copy.details, copy.ci(), float(copy)) == (est, est.details, est.ci(), est.value)


def test_intervals_agree_with_scipy():
    est = mc.estimate(A4.problem, n=12, rng=1)
    assert est.ci(0.9) == pytest.approx(stats.t.interval(0.9, 11, est.value, est.stderr))
    est = mc.estimate(examples.C2.problem, n=500, rng=1)
    assert est.ci(0.9) == pytest.approx(
        stats.binomtest(round(500 * est.value), 500).proportion_ci(0.9)
    )
    with pytest.raises(ValueError, match="between 0 and 1"):
        est.ci(95)


def test_replicate_measures_the_mean_squared_error_and_the_coverage():
    study = mc.replicate(examples.B2.problem, n=5000, runs=600, rng=1)
    assert study.rmse**2 == pytest.approx(97.0299 / 5000, rel=0.25)
    assert 0.92 < study.coverage() < 0.98
    assert f"{100 * study.coverage():.1f} %" in repr(study)
    bars = study.plot().patches[0].get_data()
    assert np.sum(bars.values * np.diff(bars.edges)) == pytest.approx(1)


def test_coverage_needs_an_exact_value():
    with pytest.raises(ValueError, match="exact="):
        mc.replicate(mc.Integral(np.exp, (0, 1)), runs=2, rng=1).coverage()


@pytest.mark.parametrize(("method", "slope"), [(mc.Plain(), -0.5), (mc.Stratified(), -1.5)])
def test_convergence_finds_the_rate(method, slope):
    study = mc.convergence(A4.problem, n=[128, 1024, 8192], runs=100, method=method, rng=1)
    assert study.slope == pytest.approx(slope, abs=0.1)
    np.testing.assert_array_equal(study.plot().lines[0].get_ydata(), study.rmse)


def test_compare_ranks_by_variance_and_by_time():
    a8 = examples.A8
    result = mc.compare(a8.problem, [mc.Plain(), a8.method, mc.Sobol(), mc.Plain()], rng=1)
    assert result.gain["ControlVariates"] == pytest.approx(a8.variance / a8.method_variance, 0.03)
    assert [line.split()[0] for line in repr(result).splitlines()[1:3]] == [
        "Sobol",
        "ControlVariates",
    ]
    costs = {name: est.stderr**2 * result.seconds[name] for name, est in result.estimates.items()}
    assert result.gain_in_time["Sobol"] == pytest.approx(costs["Plain 1"] / costs["Sobol"])
    assert list(result.plot().lines[0].get_xdata()) == sorted(result.gain.values())


def test_a_distrusted_method_ranks_last_and_names_stay_text():
    methods = {"plain": mc.Plain(), "<b>narrow</b>": mc.Importance(stats.uniform(2, 0.1))}
    with pytest.warns(mc.ReliabilityWarning, match="narrow"):
        result = mc.compare(A4.problem, methods, timed=False, rng=1)
    assert repr(result).splitlines()[1].startswith("plain")
    assert "<b>narrow" not in result._repr_html_()


def test_the_running_mean_that_is_drawn():
    values = 1e9 + np.random.default_rng(1).normal(size=5000)
    n, mean = plots.running_mean(values, band=True).lines[0].get_data()
    np.testing.assert_allclose(mean - 1e9, (values - 1e9).cumsum()[n - 1] / n, atol=1e-6)


def test_a_histogram_counts_draws_outside_its_range():
    bars = plots.histogram([0.5, 0.5, 0.5, 7], bounds=(0, 1), bins=1).patches[0].get_data()
    assert bars.values.tolist() == [0.75]


def test_the_learned_density_that_is_drawn():
    est = mc.integrate(lambda x: np.exp(3 * x), (0, 1), method=mc.Vegas(), rng=1)
    density, edges, _ = plots.vegas_map(est).patches[0].get_data()
    best = 3 * np.exp(3 * (edges[:-1] + edges[1:]) / 2) / np.expm1(3)
    np.testing.assert_allclose(density[3:], best[3:], rtol=0.3)


def test_the_progress_bar_appears_only_on_long_runs(capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    for patience, shown in [(np.inf, False), (0, True)]:
        monkeypatch.setattr(progress, "PATIENCE_SECONDS", patience)
        mc.estimate(A4.problem, rng=1)
        assert ("evaluations" in capsys.readouterr().err) == shown
    mc.estimate(A4.problem, rng=1, progress=False)
    assert capsys.readouterr() == ("", "")


def test_warnings_can_be_written_as_yaml():
    est = mc.replicate(mc.Integral(lambda x: x < 1e-12, (0, 1)), runs=2, rng=1).estimates[0]
    assert yaml.safe_load(yaml.safe_dump(list(est.warnings))) == list(est.warnings) != []


def test_terms_near_the_largest_float(method):
    usual = mc.integrate(np.exp, (0, 1), n=20_000, method=method, rng=1)
    huge = mc.integrate(lambda x: 1e306 * np.exp(x), (0, 1), n=20_000, method=method, rng=1)
    assert abs(huge.value / 1e306 - usual.value) <= 5 * usual.stderr
    assert 0 < huge.stderr / 1e306 < 10 * usual.stderr
