import pytest
from scipy.integrate import quad

from mclab.examples import A8
from mclab.explore._control_variates import control, moments, variance_at


@pytest.mark.parametrize("rate", [0.5, 2, 8])
@pytest.mark.parametrize("c", [-3.5, -1.4, 0.5])
def test_exact_figures_agree_with_quadrature(c, rate):
    mean = quad(control, 0, 1, args=(rate,))[0]

    def squared_deviation(u):
        return (A8.problem.f(u) + c * (control(u, rate) - mean) - A8.exact) ** 2

    assert moments(rate)[0] == pytest.approx(mean)
    assert variance_at(c, rate) == pytest.approx(quad(squared_deviation, 0, 1)[0])
