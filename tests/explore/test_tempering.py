import numpy as np
import pytest

from mclab import explore
from mclab.explore._tempering import PROBLEMS, tempered


@pytest.mark.parametrize("problem", ["beacon", "rare event"])
def test_the_estimate_agrees_with_the_exact_value(problem):
    estimate, _ = tempered(problem, 20_000, 1)
    exact = PROBLEMS[problem].exact()
    assert abs(estimate.value - exact) < 5 * estimate.stderr < 0.05 * exact


@pytest.mark.parametrize(("problem", "line"), [("beacon", 0.25), ("rare event", 0)])
def test_the_last_picture_has_particles_in_both_regions(problem, line):
    explorer = explore.tempering().set(problem=problem, step=10)
    assert explorer.readout["power β, scale s"] == "1, 1"
    y = explorer._axes[0].lines[0].get_ydata()
    assert np.abs(y - line).min() > 0.7
    assert 0.05 < np.mean(y > line) < 0.95


def test_the_hidden_peak_is_missed_and_the_readout_says_so():
    estimate, _ = tempered("hidden peak", 20_000, 1)
    wide, narrow = 0.8 / (2 * np.pi), np.exp(-0.36) / (2 * np.pi)
    assert PROBLEMS["hidden peak"].exact() == pytest.approx(wide + narrow, rel=1e-5)
    assert estimate.value == pytest.approx(wide, rel=0.01)
    assert "gave no warning" in explore.tempering().set(problem="hidden peak")._redraw().warning
    assert not explore.tempering()._redraw().warning
