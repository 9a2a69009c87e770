import numpy as np
import pytest

import mclab as mc
from mclab.problems import simulation
from mclab.problems.functions import audit, probing

#: The methods that need nothing but a problem.
GENERAL = [
    mc.Plain(),
    mc.Antithetic(),
    mc.Stratified(),
    mc.LatinHypercube(),
    mc.Sobol(),
    mc.Vegas(),
    mc.Lattice(),
    mc.Auto(),
]


@pytest.fixture(params=GENERAL, ids=lambda method: method.label)
def method(request):
    return request.param


@pytest.fixture(autouse=True)
def full_audit(monkeypatch):
    """Keep a slow or busy machine from shortening any check of a function or a model."""
    monkeypatch.setattr(audit, "AUDIT_SECONDS", 1e6)
    monkeypatch.setattr(simulation, "AUDIT_SECONDS", 1e6)
    monkeypatch.setattr(probing, "QUICK_CALL", 1e6)


@pytest.fixture
def assert_right():
    def check(est, exact, within=0.05):
        """The truth is within 4.5 standard errors, and those are small."""
        assert np.shape(est.value) == np.shape(exact)
        size = np.abs(exact).max()
        assert np.all(np.abs(est.value - np.asarray(exact)) <= 4.5 * est.stderr + 1e-13 * size)
        assert np.all(est.stderr <= within * size)

    return check
