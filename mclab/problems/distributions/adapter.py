"""The distribution adapter: every way of giving a distribution becomes one `Distribution`."""

import math
import numbers
from typing import Any

import numpy as np
from scipy import stats

from mclab.problems.distributions.custom import CustomUnivariate
from mclab.problems.distributions.empirical import Atoms
from mclab.problems.distributions.families import (
    DistributionLike,
    Scaled,
    VonMises,
    family_name,
    is_scipys,
    side_by_side,
)
from mclab.problems.distributions.laws import Univariate, family
from mclab.problems.distributions.multivariate import multivariate
from mclab.problems.domain import Distribution
from mclab.problems.log_density import is_log_density

_EXAMPLES = "stats.norm(0, 1), a list of independent ones, or an mc.InverseTransform"
#: SciPy's formulas for these break down at some shapes, so they are checked as a user's would be.
FRAGILE = ("crystalball", "dpareto_lognorm", "genlogistic", "norminvgauss", "truncweibull_min")
_CLASSIC = stats.rv_continuous | stats.rv_discrete
_TABLE = type(stats.rv_discrete(values=([0], [1])))
_NEW_FAMILIES = [getattr(stats, name, None) for name in ("Uniform", "Logistic", "Binomial")]
_NEW_NORMALS = (stats.Normal, type(stats.Normal())) if hasattr(stats, "Normal") else ()


def adapt(dist: DistributionLike, role: str = "dist") -> Distribution:
    """Return the `Distribution` for ``dist``. ``role`` names the argument in error messages."""
    if isinstance(dist, Distribution):
        return dist
    if _is_data(dist):
        raise TypeError(
            f"{role} must be a SciPy distribution such as {_EXAMPLES}; not a {type(dist).__name__} "
            "of values. To draw from data, use mc.Empirical(data)."
        )
    if (isinstance(dist, list | tuple) or hasattr(dist, "__array__")) and len(dist):
        adapted = {key: adapt(part, role) for key, part in {id(p): p for p in dist}.items()}
        return side_by_side([adapted[id(part)] for part in dist])
    if isinstance(dist, type) or (callable(dist) and _needs_parameters(dist)):
        name = dist.__name__ if isinstance(dist, type) else family_name(dist)
        raise TypeError(f"{role} is a family of distributions. Give its parameters: {name}(...).")
    frozen = isinstance(getattr(dist, "dist", None), _CLASSIC) and is_scipys(dist)
    if frozen or isinstance(dist, _CLASSIC):
        return _classic(dist, role)
    if hasattr(dist, "ppf") or hasattr(dist, "icdf"):
        _require_scalars(dist.support() if hasattr(dist, "support") else [], role)
        if type(dist) in _NEW_NORMALS:
            return _scaled(family("norm"), np.ravel(dist.mu)[0], np.ravel(dist.sigma)[0], role)
        return _scaled(
            CustomUnivariate(dist, None if type(dist) in _NEW_FAMILIES else dist), 0.0, 1.0, role
        )
    if hasattr(dist, "rvs") or hasattr(dist, "resample"):
        return multivariate(dist, role)
    if is_log_density(dist) or hasattr(dist, "logpmf"):
        raise TypeError(f"{role} has a density but cannot be drawn from. Use {_EXAMPLES}.")
    hint = (
        " For a density function, use mc.InverseTransform.from_pdf(pdf, support); for an "
        "unnormalised log density, mc.LogDensity(logpdf)."
    )
    raise TypeError(
        f"{role} must be a SciPy distribution such as {_EXAMPLES}; not {dist!r}."
        + (hint if callable(dist) else "")
    )


def _is_data(dist: DistributionLike) -> bool:
    if isinstance(dist, list | tuple | range) or getattr(dist, "dtype", None) == np.dtype(object):
        first = next(iter(dist), None)
        return isinstance(first, numbers.Number | str) or _is_data(first)
    return hasattr(dist, "__array__")


def _needs_parameters(dist: DistributionLike) -> bool:
    if isinstance(dist, _CLASSIC):
        return bool(dist.numargs)
    return type(dist).__name__.endswith("_gen")


def _require_scalars(values: Any, role: str) -> None:
    if any(not isinstance(value, float | int) and np.size(value) != 1 for value in values):
        raise ValueError(
            f"{role} has arrays for parameters. For independent coordinates, give a list with one "
            "distribution for each."
        )


def _scaled(law: Univariate, loc: float, scale: float, role: str) -> Scaled:
    if not (law.lower <= law.upper and math.isfinite(loc) and 0 < scale < math.inf):
        raise ValueError(f"{role} has parameters that {law.name} does not allow.")
    return Scaled(law, loc, scale)


def _classic(dist: DistributionLike, role: str) -> Distribution:
    """Apply loc and scale here: SciPy's draws mistake them for angles and for whole numbers."""
    source, args, kwds = (
        (dist, (), {}) if isinstance(dist, _CLASSIC) else (dist.dist, dist.args, dist.kwds)
    )
    names = [*(source.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, args, strict=False)), **kwds}
    values, name = [given[name] for name in names], source.name
    own: Any = getattr(stats, str(name), None)
    is_own = type(source) is type(own) and (source.a, source.b) == (own.a, own.b)
    if is_own and name == "poisson_binom" and np.ndim(values[0]) == 1:  # its one shape is a list
        _require_scalars(values[1:], role)
        return _scaled(family(name, tuple(values[0])), values[1], 1.0, role)
    _require_scalars(values, role)
    *shapes, loc, scale = (v if isinstance(v, float | int) else np.ravel(v).item() for v in values)
    if type(source) is _TABLE and math.isfinite(loc):
        return Atoms(np.array([source.xk], dtype=float), np.array(source.pk, dtype=float), loc)
    if isinstance(source, stats.rv_discrete) and not is_own:
        return _scaled(CustomUnivariate(source, dist, tuple(shapes)), loc, scale, role)
    if not is_own or name in FRAGILE:
        return _scaled(CustomUnivariate(dist, dist), 0.0, 1.0, role)
    if name == "levy_stable":  # it has settings of its own, and under one its scale moves it
        if shapes[0] == 1 and source.parameterization == "S1" and scale > 0:
            loc += 2 / math.pi * shapes[1] * scale * math.log(scale)
        return _scaled(CustomUnivariate(source, None, tuple(shapes)), loc, scale, role)
    scaled = _scaled(family(name, *shapes), loc, scale, role)
    return VonMises(shapes[0], loc, scale) if name == "vonmises" else scaled
