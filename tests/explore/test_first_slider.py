import numpy as np
import pytest
from scipy import integrate

from mclab.explore._first_slider import AREA, _edge


def test_the_blot_fits_the_square_and_has_the_stated_area():
    assert _edge(np.linspace(0, 2 * np.pi, 1000)).max() < 1
    area = integrate.quad(lambda angle: _edge(angle) ** 2 / 2, 0, 2 * np.pi)[0]
    assert area == pytest.approx(AREA)
