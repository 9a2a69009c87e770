"""Distributions of vectors whose coordinates are not independent."""

from functools import cached_property

import numpy as np
from scipy import linalg, special, stats

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.problems.distributions.agreement import examine_vectors, fault_in_draws, remembered
from mclab.problems.distributions.custom import CustomUnivariate
from mclab.problems.distributions.families import DistributionLike, Scaled, family_name, is_scipys
from mclab.problems.distributions.laws import family
from mclab.problems.domain import CONTINUOUS, DISCRETE, SUBSPACE, Distribution, Use

# Densities on these are with respect to area on a surface, and comparable only with their own kind.
_SURFACES = {"dirichlet": "simplex", "vonmises_fisher": "sphere", "uniform_direction": "sphere"}
#: If all its parameters are below this, NumPy rounds the small coordinates of a Dirichlet to 0.
SPARSE = 0.1


class Correlated(Distribution):
    """The normal distribution of mean + root @ Z, for a triangular root and Z = axes @ Z′.

    Z′ is standard normal too, whatever the orthogonal ``axes``. They say what each coordinate of an
    evenly spread point controls, and such points do best on their first few coordinates.
    """

    name = "the normal distribution"

    def __init__(self, mean: Array, root: Array, axes: Array | None = None) -> None:
        self._z = Scaled(family("norm"), np.zeros(len(mean)), np.ones(len(mean)))
        self.kinds, self.lower, self.upper = self._z.kinds, self._z.lower, self._z.upper
        self._mean, self._root, self._axes = mean[:, None], root, axes
        self._turned_root = root if axes is None else root @ axes

    def turned(self, axes: Array) -> "Correlated":
        """Return the same distribution, with coordinates along the columns of ``axes``."""
        axes = axes if self._axes is None else self._axes @ axes
        return Correlated(self._mean[:, 0], self._root, axes)

    @cached_property
    def by_principal_components(self) -> "Correlated":
        """The same distribution, with the directions of the largest variance first."""
        return self.turned(np.linalg.svd(self._turned_root)[2].T)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw independent normals, then correlate them."""
        return self._root @ self._z.sample(rng, count) + self._mean

    def from_unit(self, unit: Array) -> Array:
        """Map each coordinate through Φ⁻¹, then correlate them."""
        return self.from_normal(self._z.from_unit(unit))

    def from_normal(self, z: Array) -> Array:
        """Correlate standard normal points."""
        return self._turned_root @ z + self._mean

    def to_normal(self, points: Array) -> Array:
        """Undo `from_normal`."""
        z = linalg.solve_triangular(self._root, points - self._mean, lower=True, check_finite=False)
        return np.asarray(z if self._axes is None else self._axes.T @ z)

    def log_density(self, points: Array) -> Array:
        """Return the log density at each point."""
        z = self.to_normal(points)
        return self._z.log_density(z.copy()) - float(np.log(self._root.diagonal()).sum())


class Multivariate(Distribution):
    """Anything else that can be drawn from: Dirichlet, Student's t, a kernel estimate."""

    invertible = False

    def __init__(self, dist: DistributionLike, role: str) -> None:
        self._dist, self.name = dist, family_name(dist)
        #: SciPy's name for it, if SciPy wrote it. The tests vouch for those.
        self.own = self.name if is_scipys(dist) else None
        try:
            two, three = (self._draw(np.random.default_rng(0), count) for count in (2, 3))
        except TypeError as error:
            raise TypeError(
                f"{role} cannot be drawn from: {self.name} needs a method rvs(size, random_state) "
                f"that draws numbers or vectors. Calling it gave: {error}"
            ) from error
        if three.ndim > 2:
            raise ValueError(f"{role} draws matrices. Only numbers and vectors are supported.")
        dim, self._by_columns = three.size // 3, three.ndim == 2 and len(two) == len(three)
        #: Whether a draw is a bare number.
        self.flat = three.ndim == 1
        if not dim or two.size != 2 * dim or np.iscomplexobj(three):
            raise ValueError(
                f"{role} must draw as many real numbers or vectors as it is asked for, but for "
                f"size=3 it gave {three.dtype} values shaped {three.shape}."
            )
        self.lower, self.upper = np.full(dim, -np.inf), np.full(dim, np.inf)
        if self.own in ("normal_inverse_gamma", "wishart", "invwishart"):
            self.lower[-1] = 0
        discrete = hasattr(dist, "logpmf") or hasattr(dist, "pmf")
        self.kinds = (DISCRETE if discrete else CONTINUOUS,) * dim
        if self.own in _SURFACES:
            self.kinds = (f"{_SURFACES[self.name]} in {dim} dimensions",) * dim
        root = getattr(dist, "shape_info", None) or getattr(dist, "cov_object", None)
        if self.own == "multivariate_t" and not np.allclose(
            dist.shape, dist.shape.T, atol=1e-8 * dist.shape.max()
        ):
            raise ValueError(f"{role} has a shape matrix that is not symmetric.")
        if not self.own and not self.flat and (fault := fault_in_draws(self.sample)):
            raise ValueError(f"{role} {fault}. Mend its rvs.")
        if root and root.rank < dim:
            self.kinds = (SUBSPACE,) * dim

    def _draw(self, rng: np.random.Generator, count: int) -> Array:
        if hasattr(self._dist, "resample"):
            return np.asarray(self._dist.resample(count, seed=rng))
        return np.asarray(self._dist.rvs(size=count, random_state=rng))  # a tuple is by columns

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Draw independent points."""
        if self.own == "dirichlet" and (alpha := self._dist.alpha[:, None]).max() < SPARSE:
            shape = (self.dim, count)  # a Gamma(α) variable is Gamma(α + 1)·U^(1/α)
            logs = np.log(rng.standard_gamma(alpha + 1, shape)) + np.log(rng.random(shape)) / alpha
            return np.asarray(special.softmax(logs, axis=0))
        draws = self._draw(rng, count)
        points = draws if self._by_columns else draws.reshape(count, self.dim).T
        return np.ascontiguousarray(points, dtype=float).reshape(self.dim, count)

    def log_density(self, points: Array) -> Array:
        """Return the log density, or log probability, at each point."""
        dist, half = self._dist, self.dim / 2
        if self.own == "dirichlet":  # SciPy's refuses coordinates that have rounded to 0
            constant = special.gammaln(dist.alpha.sum()) - special.gammaln(dist.alpha).sum()
            return np.asarray(special.xlogy(dist.alpha[:, None] - 1, points).sum(axis=0) + constant)
        if self.own == "uniform_direction":  # SciPy has none: it is 1 over the sphere's area
            return np.full(
                points.shape[1], special.gammaln(half) - np.log(2) - half * np.log(np.pi)
            )
        result, inside = np.full(points.shape[1], -np.inf), points[-1] > self.lower[-1]
        if self.own and self.kinds[0] == DISCRETE:  # some take nothing but integers
            inside = (points == np.rint(points)).all(axis=0)
            points = points.astype(np.int64)
        if inside.any():
            result[inside] = self.ask("log", points[:, inside])
        return result

    def ask(self, prefix: str, points: Array) -> Array:
        """Call the object's own pdf or pmf, or with the prefix "log" its logarithm."""
        name = prefix + ("pmf" if self.kinds[0] == DISCRETE else "pdf")
        if not hasattr(self._dist, name):
            raise TypeError(f"Weights need a density, and {self.name} has no {name} method.")
        given = points[0] if self.flat else points if self._by_columns else points.T
        arguments = given if self.own == "normal_inverse_gamma" else [given]
        return np.asarray(getattr(self._dist, name)(*arguments), dtype=float).ravel()

    def check(self, use: Use, user: str) -> tuple[Doubt, ...]:
        """Compare a user's own density with its draws, if weights will rest on it."""
        if self.own or use != "density":
            return super().check(use, user)
        return remembered(self._dist, use, self, lambda: examine_vectors(self, self.ask))


class SingularNormal(Multivariate):
    """A normal distribution that is confined to a line, a plane or the like."""

    invertible = True

    def __init__(self, dist: DistributionLike, role: str) -> None:
        super().__init__(dist, role)
        variances, axes = np.linalg.eigh(dist.cov)
        self._normal = Correlated(dist.mean, (axes * np.sqrt(variances.clip(0)))[:, ::-1])

    def from_unit(self, unit: Array) -> Array:
        """Spend the first coordinates on the longest axes."""
        return self._normal.from_unit(unit)


def multivariate(dist: DistributionLike, role: str) -> Distribution:
    """Return the `Distribution` for an object that draws, and has no inverse CDF of its own."""
    if type(dist) is not _FROZEN_NORMAL:
        result = Multivariate(dist, role)
        # Single numbers can be checked much more closely than vectors.
        by_user = result.flat and not result.own and hasattr(dist, "rvs")
        return Scaled(CustomUnivariate(dist, dist)) if by_user else result
    if dist.cov_object.rank < dist.dim:
        return SingularNormal(dist, role)
    if np.count_nonzero(dist.cov) == dist.dim:
        return Scaled(family("norm"), dist.mean, np.sqrt(dist.cov.diagonal()))
    return Correlated(dist.mean, np.linalg.cholesky(dist.cov))


_FROZEN_NORMAL = type(stats.multivariate_normal())
