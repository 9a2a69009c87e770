import pytest
from scipy.integrate import quad

from mclab.explore._antithetic import EXACT_VALUE, integrand, variances


@pytest.mark.parametrize("bend", [0, 0.25, 0.66, 1])
def test_exact_figures_agree_with_quadrature(bend):
    def deviation(u):
        return integrand(u, bend) - EXACT_VALUE

    plain = quad(lambda u: deviation(u) ** 2, 0, 1)[0]
    covariance = quad(lambda u: deviation(u) * deviation(1 - u), 0, 1)[0]
    assert quad(integrand, 0, 1, args=(bend,))[0] == pytest.approx(EXACT_VALUE)
    assert variances(bend) == pytest.approx((plain, plain + covariance), abs=1e-12)
