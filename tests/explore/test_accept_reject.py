import math

import numpy as np
import pytest
from scipy import stats

import mclab as mc
from mclab.explore._accept_reject import FAMILIES, _smallest_bound


@pytest.mark.parametrize("scale", [0.4, 0.95, 1, 1.4, 1.45, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_smallest_bound_is_the_largest_ratio(family, scale):
    x = np.linspace(0, 30, 30_001)
    log_ratio = stats.norm.logpdf(x) - FAMILIES[family].logpdf(x, scale=scale)
    bound = _smallest_bound(family, scale)
    if math.isinf(bound):
        assert log_ratio[-1] == log_ratio.max() > 40
    else:
        assert bound == pytest.approx(np.exp(log_ratio.max()), rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"M": 1.32}, None),
        ({"M": 0.8}, "M is too small"),
        ({"family": "normal", "scale": 0.6, "M": 5}, "tails are too light"),
    ],
)
def test_warns_when_the_estimate_is_biased(settings, warning):
    explorer = mc.explore.accept_reject().set(n=100_000, **settings)
    value, error = map(float, explorer.readout["E[X²] ± standard error"].split(" ± "))
    if warning:
        assert warning in explorer._readout.warning
        assert abs(value - 1) > 6 * error
    else:
        assert not explorer._readout.warning
        assert abs(value - 1) < 4 * error
