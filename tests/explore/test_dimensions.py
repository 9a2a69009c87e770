import numpy as np
import pytest
from scipy import integrate

import mclab as mc
from mclab.explore._dimensions import growth, nodes_per_axis, term_variance, trapezoid_error


@pytest.mark.parametrize(("nodes", "d"), [(2, 1), (11, 1), (6001, 1), (30, 2), (5, 4), (2, 10)])
def test_grid_error_is_that_of_the_trapezoid_rule(nodes, d):
    measured = mc.trapezoid(growth, [(0, 1)] * d, nodes - 1) - 1
    assert trapezoid_error(nodes, d) == pytest.approx(measured, rel=1e-5)


def test_variance_matches_quadrature():
    second_moment = integrate.dblquad(lambda x, y: growth(np.array([x, y])) ** 2, 0, 1, 0, 1)[0]
    assert term_variance(2) == pytest.approx(second_moment - 1)


@pytest.mark.parametrize("d", [1, 2, 3, 6, 20])
def test_grid_is_the_largest_within_the_budget(d):
    for n in [10, 63, 64, 999, 1000, 10**6]:
        nodes = nodes_per_axis(n, d)
        assert nodes**d <= n < (nodes + 1) ** d
