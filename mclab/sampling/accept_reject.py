"""Accept-reject sampling: keep a proposed point with probability pdf/(M·q)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mclab.core.alerts import warn
from mclab.core.arguments import Array, Seed, as_count, as_generator, as_positive
from mclab.engine.chunks import block_size
from mclab.problems.distributions.adapter import adapt
from mclab.problems.distributions.families import DistributionLike
from mclab.problems.domain import Distribution
from mclab.problems.integrand import UserFunction, probe_points

#: After PATIENCE proposals, a run gives up if at the rate seen so far it would need more than
#: MOST_PROPOSALS in all.
PATIENCE, MOST_PROPOSALS = 10**7, 10**9


@dataclass(frozen=True, eq=False, repr=False)
class AcceptedSamples:
    """What `accept_reject` returns.

    Attributes
    ----------
    samples : ndarray
        The draws, shaped (size,), or (size, dim) in several dimensions.
    proposals : int
        How many points were proposed to get them.
    """

    samples: Array
    proposals: int

    @property
    def acceptance_rate(self) -> float:
        """The share of proposals kept. It estimates C/M, where C is the integral of ``pdf``."""
        return len(self.samples) / self.proposals

    def __repr__(self) -> str:
        return (
            f"{len(self.samples):,} samples from {self.proposals:,} proposals "
            f"(acceptance rate {self.acceptance_rate:.3g})"
        )


def accept_reject(
    pdf: Callable[..., Any], proposal: DistributionLike, M: float, size: int, *, rng: Seed = None
) -> AcceptedSamples:
    """Draw from a density by proposing from another and rejecting some of the points.

    Parameters
    ----------
    pdf : callable
        The target density, or any multiple of it. It takes its coordinates as an integrand does.
    proposal : distribution
        The distribution to propose from, with density q. The samples follow ``pdf`` restricted
        to its support.
    M : float
        A bound such that ``pdf(x) <= M * q(x)`` everywhere.
    size : int
        The number of samples wanted.
    rng : int or numpy.random.Generator, optional
        The seed or generator.

    Returns
    -------
    result
        With attributes ``samples``, ``acceptance_rate`` and ``proposals``.

    Raises
    ------
    ValueError
        If a proposed point shows that M is too small, or if after 10⁷ proposals the acceptance
        rate shows that more than 10⁹ would be needed.

    Examples
    --------
    >>> import mclab as mc
    >>> from scipy import stats
    >>> result = mc.accept_reject(stats.beta(2, 6).pdf, stats.uniform(), 3, 10_000, rng=1)
    >>> print(result.samples.mean().round(2), round(result.acceptance_rate, 1))
    0.25 0.3
    """
    M, size, generator = as_positive(M, "M"), as_count(size, "size"), as_generator(rng)
    source = adapt(proposal, "proposal")
    for doubt in source.check("density", "accept_reject"):  # which is compared with the draws
        warn(doubt)
    density = UserFunction(pdf, probe_points(source), source.kinds, name="pdf")
    density.calls.limit_audit(size)
    samples, accepted, proposals = np.empty((size, source.dim)), 0, 0
    while accepted < size:
        if proposals >= PATIENCE and accepted * MOST_PROPOSALS < size * proposals:
            raise ValueError(
                f"Gave up after {proposals:,} proposals, of which {accepted:,} were accepted: an "
                f"acceptance rate of {accepted / proposals:.2g} is too low for {size:,} samples. "
                "Use a proposal closer to the target, with the smallest M that covers it."
            )
        count = min(max(4 * size, 4096, proposals), block_size(source.dim))
        points = source.sample(generator, count)
        ratio = _ratio(density, source, points, M)
        kept = np.flatnonzero(generator.random(count) * M < ratio)[: size - accepted]
        samples[accepted : accepted + kept.size] = points[:, kept].T
        accepted += kept.size
        proposals += int(kept[-1]) + 1 if accepted == size else count
    for doubt in density.doubts:
        warn(doubt)
    return AcceptedSamples(samples[:, 0] if source.dim == 1 else samples, proposals)


@np.errstate(all="ignore")
def _ratio(density: UserFunction, source: Distribution, points: Array, M: float) -> Array:
    """Return pdf/q at the points, having checked that it lies between 0 and M."""
    heights = density(points)
    if heights.min() < 0:
        raise ValueError(f"pdf is negative at x = {_show(points[:, heights.argmin()])}.")
    ratio: Array = np.where(heights > 0, np.exp(np.log(heights) - source.log_density(points)), 0.0)
    if ratio.max() > M * (1 + 1e-9):
        raise ValueError(
            f"M = {M:g} is too small: pdf/q is {ratio.max():.7g} at x = "
            f"{_show(points[:, ratio.argmax()])}, so the samples would not follow pdf. M must be "
            "at least the largest such ratio; if there is none, use a proposal with heavier tails."
        )
    return ratio


def _show(point: Array) -> str:
    return ", ".join(f"{x:.4g}" for x in point[:8])
