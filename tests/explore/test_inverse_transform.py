import numpy as np
import pytest
from scipy import stats

from mclab.explore._inverse_transform import LAWS

REFERENCES = {
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "truncated exponential": lambda rate: stats.truncexpon(rate, scale=1 / rate),
    "two steps": lambda height: stats.rv_histogram(([height, 1], [0, 0.25, 1]), density=True),
    "Poisson": stats.poisson,
}


@pytest.mark.parametrize("parameter", [0.25, 1, 8])
@pytest.mark.parametrize("name", LAWS)
def test_each_law_agrees_with_scipy(name, parameter):
    law, reference = LAWS[name](parameter), REFERENCES[name](parameter)
    u = np.linspace(0.013, 0.993, 50)
    x = reference.ppf(u)
    assert law.ppf(u) == pytest.approx(x)
    assert law.cdf(x) == pytest.approx(reference.cdf(x))
    assert law.mean == pytest.approx(reference.mean())
    if name != "Poisson":
        assert law.pdf(x) == pytest.approx(reference.pdf(x))
