"""Checking a function that returns draws from a given law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .answer import Answer, as_numbers, require_finite
from .case import ALPHA, Case, Mistake, WrongAnswer, diagnose
from .randomness import IGNORES_RNG, draws_from_generator, require_reproducible

#: The sample size for the tests of shape and seeding, which need no statistical power.
SMALL_N = 50


@dataclass(frozen=True)
class Sampler(Case):
    """An instance on which ``answer(*args, n, rng)`` must return `n` draws from a law.

    Parameters
    ----------
    args : mapping
        The leading arguments by name, in order.
    cdf : callable
        The law's distribution function, continuous or discrete, for an array of points.
    n : int
        The number of draws.
    dimension : int, optional
        For draws of shape ``(n, dimension)``. Give `project` too.
    project : callable, optional
        Maps the draws to `n` numbers whose law is `cdf`. Vary it between instances.
    mistakes : sequence of Mistake
        Typical wrong answers, each with its `cdf`.

    Examples
    --------
    >>> Sampler({"rate": 2}, cdf=lambda x: 1 - np.exp(-2 * x)).describe()
    ['rate=2', 'n=20000', 'rng']
    """

    _: KW_ONLY
    cdf: Callable[[Any], Any]
    n: int = 20_000
    dimension: int | None = None
    project: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        if self.dimension is not None and self.project is None:
            raise ValueError("A Sampler with a dimension needs project, to make draws scalar.")

    def describe(self) -> list[str]:
        """Return the arguments as text, with `n` and `rng`."""
        return [*super().describe(), f"n={self.n}", "rng"]

    @classmethod
    def judge(cls, answer: Answer, cases: Sequence[Self]) -> None:
        """Test the shape, the randomness and then the law."""
        samples = []
        for index, case in enumerate(cases):
            draws = _draw(answer, case, case.n, answer.stream(index, 0))
            small = partial(_draw, answer, case, SMALL_N)
            require_reproducible(small, partial(answer.stream, index))
            if not draws_from_generator(small, answer.stream(index, 0)):
                raise WrongAnswer(IGNORES_RNG)
            samples.append(np.sort(case.project(draws) if case.project else draws))

        def fits(index: int, mistake: Mistake) -> bool:
            return mistake.cdf is not None and _misfit(samples[index], mistake.cdf) is None

        for index, (case, sample) in enumerate(zip(cases, samples, strict=True)):
            evidence = _misfit(sample, case.cdf)
            if evidence is not None:
                hint = diagnose(cases, index, fits) or "The draws follow a different distribution."
                subject = "a summary of each draw" if case.project else "the draws"
                raise WrongAnswer(
                    f"{hint}\nLooking at {subject} from {answer.call_text(case)}: {evidence}."
                )


def _draw(answer: Answer, case: Sampler, n: int, rng: np.random.Generator) -> NDArray[np.float64]:
    result = answer.call(case, n, rng)
    call = answer.call_text(case).replace(f"n={case.n}, rng", f"n={n}, rng")
    draws = as_numbers(result, call, "an array of n draws")
    shape = (n,) if case.dimension is None else (n, case.dimension)
    if case.dimension is None and draws.shape == (n, 1):
        draws = draws[:, 0]
    if draws.shape != shape:
        too_few = draws.ndim == len(shape) and len(draws) < n and draws.shape[1:] == shape[1:]
        advice = " If you reject some candidates, keep going until you have n." if too_few else ""
        raise WrongAnswer(
            f"{call} should return an array of shape {shape}, not {draws.shape}.{advice}"
        )
    require_finite(draws, call)
    return draws


def _misfit(ordered: NDArray[np.float64], cdf: Callable[[Any], Any]) -> str | None:
    """Describe where a sorted sample departs from `cdf`, or return None if it fits.

    This is the Berk-Jones test. The count below each draw is binomial, so Chernoff's bound and
    a union over the draws limit false failures to ALPHA, for any law and sample size.
    """
    n = ordered.size
    ranks = np.arange(n)
    nudge = 1e-9 * np.abs(ordered) + 1e-300  # Steps to either side of an atom.
    at_or_below = np.clip(cdf(ordered + nudge), 0, 1)
    below = np.clip(cdf(ordered - nudge), 0, 1)
    if np.isnan(at_or_below).any() or np.isnan(below).any():
        return "some lie where the distribution has no probability"
    too_many = _surprise((ranks + 1) / n, at_or_below) * n
    too_few = _surprise(1 - ranks / n, 1 - below) * n
    limit = np.log(2 * n / ALPHA)
    failing = (too_many > limit) | (too_few > limit)
    if not failing.any():
        return None
    # Quote the widest gap among the failures: it is the easiest to see in a histogram.
    excess, shortage = (ranks + 1) / n - at_or_below, below - ranks / n
    worst = int(np.where(failing, np.maximum(excess, shortage), -np.inf).argmax())
    if excess[worst] > shortage[worst]:
        side, seen, expected = "at most", (worst + 1) / n, at_or_below[worst]
    else:
        side, seen, expected = "at least", 1 - worst / n, 1 - below[worst]
    return (
        f"{100 * seen:.3g} % are {side} {ordered[worst]:.4g}, "
        f"where {100 * expected:.3g} % should be"
    )


def _surprise(seen: NDArray[np.float64], expected: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the Chernoff exponent, per draw, of a proportion that exceeds its expectation."""
    divergence = special.rel_entr(seen, expected) + special.rel_entr(1 - seen, 1 - expected)
    return np.where(seen > expected, divergence, 0.0)
