"""Monte Carlo integration with error bars that cover the truth, or say why they may not.

>>> import numpy as np
>>> import mclab as mc
>>> est = mc.integrate(lambda x: np.exp(-x), (2, 4), n=100_000, rng=1)
>>> round(est.value, 2)
0.12
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from mclab.api import estimate, expectation, integrate, probability, sample_size, simulate
from mclab.core.alerts import ReliabilityWarning, SlowIntegrandWarning
from mclab.core.estimate import Estimate
from mclab.engine.run import Method
from mclab.methods.adaptive import Adaptive
from mclab.methods.auto import Auto
from mclab.methods.chain_quantile import chain_quantile
from mclab.methods.control_variates import ControlVariates
from mclab.methods.importance import Importance
from mclab.methods.metropolis import Metropolis
from mclab.methods.vegas import Vegas
from mclab.points.antithetic import Antithetic
from mclab.points.independent import Plain
from mclab.points.latin_hypercube import LatinHypercube
from mclab.points.lattice import Lattice
from mclab.points.replicated import PointSet
from mclab.points.sobol import Sobol
from mclab.points.stratified import Stratified
from mclab.problems.distributions.empirical import Empirical
from mclab.problems.distributions.mixture import Mixture
from mclab.problems.log_density import LogDensity
from mclab.problems.statements import Expectation, Integral, Probability, Simulation
from mclab.quadrature import riemann, trapezoid
from mclab.sampling.accept_reject import accept_reject
from mclab.sampling.inverse_transform import InverseTransform
from mclab.sampling.r_stream import RStream
from mclab.studies import compare, convergence, replicate
from mclab.studies.checking import check_method

if TYPE_CHECKING:
    from mclab import examples as examples
    from mclab import explore as explore
    from mclab import extend as extend
    from mclab import plots as plots

__version__ = "0.2.0"

__all__ = [
    "Adaptive",
    "Antithetic",
    "Auto",
    "ControlVariates",
    "Empirical",
    "Estimate",
    "Expectation",
    "Importance",
    "Integral",
    "InverseTransform",
    "LatinHypercube",
    "Lattice",
    "LogDensity",
    "Method",
    "Metropolis",
    "Mixture",
    "Plain",
    "PointSet",
    "Probability",
    "RStream",
    "ReliabilityWarning",
    "Simulation",
    "SlowIntegrandWarning",
    "Sobol",
    "Stratified",
    "Vegas",
    "accept_reject",
    "chain_quantile",
    "check_method",
    "compare",
    "convergence",
    "estimate",
    "expectation",
    "integrate",
    "probability",
    "replicate",
    "riemann",
    "sample_size",
    "simulate",
    "trapezoid",
]

# These load on first use, so that importing mclab needs only NumPy and SciPy.
_ON_FIRST_USE = ("examples", "explore", "extend", "plots")


def __getattr__(name: str) -> ModuleType:
    if name in _ON_FIRST_USE:
        return import_module(f"mclab.{name}")
    raise AttributeError(f"module 'mclab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_ON_FIRST_USE])
