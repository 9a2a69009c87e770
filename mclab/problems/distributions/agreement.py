"""Whether a distribution's draws, density and quantiles describe the same thing.

A sound distribution must not be accused. So a finding needs two witnesses that cannot fail for the
same innocent reason, and the tests on draws have a fixed seed and a tiny chance of a false alarm.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.core.generators import Snapshot
from mclab.problems.distributions.laws import Univariate
from mclab.problems.distributions.tables import Function
from mclab.problems.domain import CONTINUOUS, DISCRETE, Distribution, Use

#: The levels at which quantiles are compared. Numerical CDFs are not to be trusted farther out.
LEVELS = np.r_[1e-4, 1e-3, 1e-2, (np.arange(16) + 0.4371) / 16, 0.99, 0.999, 0.9999]
#: A density and its quantiles may differ by this share: more than numerical methods leave.
TOLERANCE = 1e-4
#: Mass beyond the last level, or a total away from 1, counts when it is off by this much.
MASS_TOLERANCE = 1e-3
#: The step in u for the slope of the quantiles: finer than any histogram, coarser than rounding.
SLOPE_STEP = 1e-7
#: A cell narrower than this share of x is not integrated: its nodes could round onto a pole.
NARROWEST = 1e-12
#: Draws that are counted. They show a CDF that is off by 0.02, or by less in a tail.
COUNTED_DRAWS = 2**15
#: The chance that one count accuses a sound distribution; and the same in standard errors.
CHANCE_TO_ACCUSE, SIGMAS = 1e-11, 6.8
#: A pmf is added up only if it has no more atoms than this between the levels.
MOST_ATOMS = 2**17

_NODES, _WEIGHTS = special.roots_sh_legendre(16)
_VERDICTS: WeakKeyDictionary[object, dict[Use, tuple[Array, bytes, tuple[Doubt, ...]]]]
_VERDICTS = WeakKeyDictionary()


@np.errstate(all="ignore")
def remembered(
    key: object, use: Use, dist: Distribution, examine: Callable[[], str | None]
) -> tuple[Doubt, ...]:
    """Examine a user's object once, and again only if its density has changed since."""

    def signature(points: Array) -> bytes:
        with suppress(TypeError, ValueError):  # it may have no density
            return dist.log_density(points).tobytes()
        return b""

    known = {}
    with suppress(TypeError):  # not every object can be a key
        known = _VERDICTS.setdefault(key, {})
    if use not in known or signature(known[use][0]) != known[use][1]:
        points, finding = dist.sample(np.random.default_rng(0), 3), examine()
        text = (
            f"Inconsistent distribution: {dist.name} {finding}, so the estimate may be biased. "
            "Check that its density is normalised, and that its methods describe the same thing."
        )
        doubts = (Doubt(text, "inconsistent distribution"),) if finding else ()
        known[use] = points, signature(points), doubts
    return known[use][2]


def examine_law(law: Univariate, use: Use, density: Function) -> str | None:
    """Describe the first disagreement that bears on this use of a one-dimensional law."""
    few = law.draw(np.random.default_rng(0), 3)
    uniforms = np.random.default_rng(0).random(3)
    inverted = law.invertible and np.allclose(few, law.quantile(uniforms), rtol=1e-12, atol=0)
    draws = None if inverted else np.sort(law.draw(np.random.default_rng(0), COUNTED_DRAWS))
    try:
        finding = _two_densities(law.log_density(few), partial(density, few))
    except (TypeError, ValueError):  # it has no density, which matters only to weights
        if use == "density":
            raise
        return _miscounted(draws, law.quantile(LEVELS.copy())) if law.invertible else None
    if finding or not law.invertible or (use != "quantiles" and draws is not None):
        # Draws that follow the density are all that is needed, whatever the quantiles are.
        direct = None if draws is None else _draws_against_density(law, draws)
        if finding or not direct or not law.invertible:
            return finding or direct
    try:
        x = law.quantile(LEVELS.copy())
    except ValueError:
        return "has an inverse CDF that fails short of 1"
    noise = TOLERANCE**2 * np.abs(x).max()  # as a search for each quantile may leave
    if not np.isfinite(noise) or any(np.diff(np.r_[law.lower, x, law.upper]) < -noise):
        return "has quantiles that are infinite, out of order or outside its support"
    against = _quantiles_against_pmf if law.kind == DISCRETE else _quantiles_against_pdf
    return against(law, x) or _miscounted(draws, x)


def _two_densities(log_density: Array, density: Callable[[], Array]) -> str | None:
    """Catch a subclass that changes the density and inherits its logarithm."""
    with suppress(AttributeError, TypeError, RecursionError):  # it need not have both
        if not np.allclose(density(), np.exp(log_density), rtol=TOLERANCE, atol=1e-300):
            return "has a density that is not the exponential of its log density"
    return None


def _masses(law: Univariate, edges: Array) -> Array:
    """Integrate the density between neighbouring edges, by Gauss's rule."""
    widths = np.diff(edges)
    heights = np.exp(law.log_density((edges[:-1, None] + widths[:, None] * _NODES).ravel()))
    return np.asarray(np.abs(widths) * (heights.reshape(-1, len(_NODES)) @ _WEIGHTS))


def _quantiles_against_pdf(law: Univariate, x: Array) -> str | None:
    """Compare by integral and then by slope. A rough density fools one, and noise the other."""
    shares = np.diff(LEVELS)
    # Shifting and scaling round x as coarsely as they round the ends of the support.
    farthest = max(abs(end) for end in (law.lower, law.upper, 0) if np.isfinite(end))
    for cell in np.flatnonzero(~(np.abs(_masses(law, x) / shares - 1) < TOLERANCE)):
        for u in LEVELS[cell] + shares[cell] * np.array([0.21, 0.52, 0.87]):
            a, b = law.quantile(np.array([u, u + SLOPE_STEP]))
            blur = 4 * np.spacing(max(abs(a), farthest))
            heights = np.exp(law.log_density(np.linspace(a - blur, b + blur, 5)))
            least, most = heights.min() * (b - a - blur), heights.max() * (b - a + blur)
            if least > SLOPE_STEP * (1 + TOLERANCE) or most < SLOPE_STEP * (1 - TOLERANCE):
                ratio = heights[2] * (b - a) / SLOPE_STEP
                return f"has a density at x = {a:.4g} {ratio:.5g} times what its quantiles imply"
    # A density that integrates to more than 1 has its quantiles end before it does.
    for last, inner in ((x[0], x[1]), (x[-1], x[-2])):
        edges = np.clip(last + (last - inner) * (2.0 ** np.arange(24) - 1), law.lower, law.upper)
        apart = np.abs(np.diff(edges, prepend=np.inf)) > NARROWEST * max(abs(last), farthest)
        with suppress(ArithmeticError):
            masses = _masses(law, edges[apart])
            # Far out, a formula may give noise. Mass that counts follows on without a break.
            beyond = masses[np.logical_and.accumulate(masses > TOLERANCE**2)].sum()
            if beyond > MASS_TOLERANCE:
                return f"has mass {beyond:.3g} beyond x = {last:.4g}, where its quantiles end"
    return None


def _quantiles_against_pmf(law: Univariate, x: Array) -> str | None:
    """Add up the probabilities, which must pass each level just at its quantile."""
    span = x[-1] - x[0]
    if span > MOST_ATOMS or (x != np.rint(x)).any():
        return None
    atoms = np.arange(x[0] - span - 8, x[-1] + span + 9)
    chances = np.nan_to_num(np.exp(law.log_density(atoms)))
    sums, at = chances.cumsum(), atoms.searchsorted(x)
    misses = np.maximum(LEVELS - LEVELS[0] - sums[at], sums[at - 1] - LEVELS)
    if abs(sums[-1] - 1) > MASS_TOLERANCE:
        return f"has probabilities that add up to {sums[-1]:.4g} over the range of its quantiles"
    if misses.max() > TOLERANCE:
        return f"has probabilities that disagree with its quantiles at x = {x[misses.argmax()]:g}"
    return None


def _draws_against_density(law: Univariate, draws: Array) -> str | None:
    """Integrate the density between sorted draws, which crowd wherever it has fine detail."""
    if law.kind == DISCRETE:
        ends = np.unique(draws)
        sums = np.exp(law.log_density(ends)).cumsum()
    else:
        ends = draws[1:]
        sums = np.nancumsum(np.exp(law.log_density((ends + draws[:-1]) / 2)) * np.diff(draws))
    if not abs(sums[-1] - 1) < MASS_TOLERANCE:
        return f"has a density whose total is {sums[-1]:.4g} over the range of its draws"
    if draws[0] < law.lower or draws[-1] > law.upper:
        return "draws points outside its support"
    return _miscounted(draws, ends[sums[:-1].searchsorted(LEVELS)])


def _miscounted(draws: Array | None, x: Array) -> str | None:
    """Count the sorted draws on either side of each quantile, against the binomial's tails."""
    if draws is None:
        return None
    below, up_to = draws.searchsorted(x, "left"), draws.searchsorted(x, "right")
    chances = np.minimum(
        special.bdtrc(below - 1, COUNTED_DRAWS, LEVELS), special.bdtr(up_to, COUNTED_DRAWS, LEVELS)
    )
    if chances[worst := chances.argmin()] > CHANCE_TO_ACCUSE:
        return None
    return (
        f"puts {up_to[worst] / COUNTED_DRAWS:.2%} of its draws at or below x = {x[worst]:.4g}, "
        f"which should be its {LEVELS[worst]:.2%} point"
    )


def fault_in_draws(draw: Callable[[np.random.Generator, int], Array]) -> str | None:
    """Say so if a user's sampler ignores the size, or would give every block the same draws."""
    rng = np.random.default_rng(0)
    unused, first = Snapshot([rng]), draw(rng, 8)
    if first.shape[-1] != 8:
        return "does not draw as many values as it is asked for"
    if not unused.changed() and np.ptp(first, axis=-1).any():
        return "ignores its random_state" if np.array_equal(first, draw(rng, 8)) else None
    return None


def examine_vectors(dist: Distribution, ask: Callable[[str, Array], Array]) -> str | None:
    """Compare the share of draws in a central box with the density's integral over it."""
    rng = np.random.default_rng(0)
    draws = dist.sample(rng, COUNTED_DRAWS // 4)
    log_density = dist.log_density(draws)
    if not (log_density > -np.inf).all():
        return "draws points at which its density is zero or NaN"
    finding = _two_densities(log_density[:3], partial(ask, "", draws[:, :3]))
    if finding or dist.kinds[0] != CONTINUOUS:
        return finding
    for tail in (0.25, 0.02):
        low, high = np.quantile(draws, [tail, 1 - tail], axis=1, keepdims=True)
        inside, log_volume = ((draws > low) & (draws < high)).all(axis=0), np.log(high - low).sum()
        with suppress(ValueError):  # it may refuse points off a surface
            terms = np.exp(dist.log_density(rng.uniform(low, high, draws.shape)) + log_volume)
            # The draws give the terms' mean square too, and do not miss a narrow peak.
            square = np.exp(log_density[inside] + log_volume).sum() / inside.size
            share, mass = inside.mean(), terms.mean()
            variance = max(square - share**2, terms.var()) + max(share, 1 / inside.size)
            if mass and abs(mass - share) > SIGMAS * np.sqrt(variance / inside.size):
                return (
                    f"puts {share:.3g} of its draws in a box where its density has mass {mass:.3g}"
                )
    return None
