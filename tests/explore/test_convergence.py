import math

import numpy as np
import pytest

import mclab as mc
from mclab.core.alerts import SlowIntegrandWarning
from mclab.explore._convergence import EXAMPLES, running_moments
from mclab.explore._recording import record


def test_a_recording_holds_the_terms_of_its_estimate_and_grows_by_adding_draws():
    problem = mc.Integral(lambda x, y: np.exp(-x) * y, [(0, np.inf), (3, 1)])
    short, long = record(problem, 100, seed=1), record(problem, 40_000, seed=1)
    np.testing.assert_allclose(long.terms[:100], short.terms, rtol=1e-12)
    _, means, stderrs = running_moments(long.terms)
    assert (means[-1], stderrs[-1]) == pytest.approx((long.estimate.value, long.estimate.stderr))
    assert long.estimate.value == pytest.approx(-4, abs=4 * long.estimate.stderr)


def test_the_spike_has_the_stated_area():
    problem = EXAMPLES["hidden spike"]
    pieces = [(0, 0.5999), (0.5999, 0.6001), (0.6001, 1)]
    total = sum(mc.trapezoid(problem.f, piece, 20_000) for piece in pieces)
    assert total == pytest.approx(problem.exact, abs=0.002)


@pytest.mark.parametrize(
    ("f", "bounds", "value"),
    [
        (lambda x: np.exp(-x), (0, np.inf), 1),
        (lambda x: 2 * x, (2, 0), -4),
        (lambda x: 3, (0, 2), 6),
        (np.sin, (-1, 1), 0),
        (lambda x: 1e-20 * np.sqrt(x), (0, 9), 18e-20),
    ],
)
def test_one_dimension_is_compared_with_quadrature(f, bounds, value):
    shown = mc.explore.convergence(f, bounds).readout["by quadrature"]
    assert float(shown) == pytest.approx(value, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("f", "bounds"), [(lambda x, y: x * y, [(0, 1)] * 2), (lambda x: 1 / x, (0, 1))]
)
def test_no_reference_is_shown_where_there_is_none_to_trust(f, bounds):
    assert list(mc.explore.convergence(f, bounds).readout) == ["estimate ± standard error"]


def test_a_given_exact_value_is_used():
    explorer = mc.explore.convergence(lambda x: x[0] * x[1], [(0, 2)] * 2, exact=4)
    assert float(explorer.readout["exact value"]) == 4


def test_a_slow_integrand_warns_once():
    with pytest.warns(SlowIntegrandWarning) as caught:
        explorer = mc.explore.convergence(lambda x: math.exp(x), (0, 1))
        assert explorer.set(n=100).readout != explorer.set(n=200).readout
    assert len(caught) == 1


def test_a_failure_at_a_rare_point_is_shown_and_not_raised():
    explorer = mc.explore.convergence(lambda x: np.sqrt(x - 2e-5), (0, 1)).set(n=10**6)
    assert explorer.readout == {}
    assert "returned nan" in explorer._readout.warning


def test_half_a_problem_is_refused():
    with pytest.raises(TypeError, match="both an integrand and its bounds"):
        mc.explore.convergence(np.exp)
    with pytest.raises(ValueError, match="no volume"):
        mc.explore.convergence(np.exp, (1, 1))
