"""Checks for the exercises of lesson 10."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import integrate, special, stats

from mclab.course.checks import Design, Estimator, ExerciseSet, Formula, Integrand, Mistake, Named

exercises = ExerciseSet("10_choosing_a_proposal", version=1)


def _normal_pdf(x: Any, mean: float = 0.0, scale: float = 1.0) -> Any:
    return np.exp(-(((x - mean) / scale) ** 2) / 2) / (scale * math.sqrt(math.tau))


@exercises.problem(points=1)
def best_loading(rng: Generator, index: int) -> Formula:
    """Find the optimal proposal for a discrete expectation."""
    size = 4 + index
    payoffs = rng.permutation(np.arange(2.0, 20))[:size]
    payoffs[rng.integers(size)] *= -0.25
    chances = rng.permutation(np.arange(1.0, size + 1)) / math.comb(size + 1, 2)

    def scaled(shape: Any) -> Any:
        return shape / shape.sum()

    return Formula(
        {"payoffs": payoffs, "chances": chances},
        value=scaled(abs(payoffs) * chances),
        mistakes=[
            Mistake(
                "One of your probabilities is negative. A loss matters as much as a win.",
                value=scaled(payoffs * chances),
            ),
            Mistake("That follows f alone. The chances matter too.", value=scaled(abs(payoffs))),
            Mistake(
                "That follows f²·p. Look again at the square root in the derivation.",
                value=scaled(payoffs**2 * chances),
            ),
            Mistake("The shape is right. Now make it add up to 1.", value=abs(payoffs) * chances),
        ],
    )


@exercises.problem(points=2, instances=4)
def tail_variance(rng: Generator, index: int) -> Formula:
    """Derive the variance of an exponential proposal for an exponential tail."""
    a = round(rng.uniform(2, 5), 1)
    rate = round(rng.uniform(*[(0.1, 0.4), (0.5, 0.8), (1.2, 1.8), (2.2, 3)][index]), 2)
    args, theta = {"a": a, "rate": rate}, math.exp(-a)
    second_moment = math.exp(-(2 - rate) * a) / (rate * (2 - rate))
    if rate > 2:
        hint = "A variance cannot be negative. For which rates does your integral converge?"
        negative = Mistake(hint, value=second_moment - theta**2)
        return Formula(args, value=math.inf, mistakes=[negative])
    return Formula(
        args,
        value=second_moment - theta**2,
        mistakes=[
            Mistake("That is the second moment. Subtract θ².", value=second_moment),
            Mistake("That is the variance of plain sampling.", value=theta * (1 - theta)),
            Mistake(
                "The proposal's density has lost its constant, the factor `rate`.",
                value=rate * second_moment - theta**2,
            ),
        ],
    )


def _tail_proposal_variance(a: float, proposal: Any) -> float | str:
    """Return the variance of one term for P(Z > a), or the reason to refuse the proposal."""
    if not hasattr(proposal, "logpdf") or isinstance(proposal, stats.rv_continuous):
        return "Return a continuous distribution with its parameters, such as stats.norm(a, 1)."
    # Gauss–Legendre on many short panels. Beyond a + 12 lies less than 1e-40 of θ.
    nodes, weights = special.roots_sh_legendre(8)
    edges = a + 12 * np.linspace(0, 1, 301) ** 2
    x = (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel()
    dx = np.outer(np.diff(edges), weights).ravel()
    with np.errstate(all="ignore"):
        log_q = np.asarray(proposal.logpdf(x), dtype=float)
        if (log_q == -np.inf).any():
            return (
                f"Your proposal never draws near x = {x[log_q.argmin()]:.3g}, where f·p is not "
                "zero, so the estimate would be biased. It must cover everything above a."
            )
        if dx @ np.exp(log_q) > 1.01:
            return "The area under your proposal's density is more than 1."
        log_squares = 2 * stats.norm.logpdf(x) - log_q
        second_moment = float(dx @ np.exp(log_squares))
    if log_squares[-1] > log_squares[-2]:
        return (
            "Your proposal's tail is too light: p²/q grows as x moves outwards, so the variance "
            "is enormous or infinite."
        )
    theta = float(special.ndtr(-a))
    variance = second_moment - theta**2
    if variance < 1e-9 * theta**2:
        return (
            "That is the optimal proposal itself, and its density is divided by the very "
            "probability that we want. Imitate it with one that does not need the answer."
        )
    return variance


@exercises.problem(points=3)
def tail_proposal(rng: Generator, index: int) -> Design:
    """Design a proposal for P(Z > a) whose variance is below θ²/10."""
    a = round(rng.uniform(3, 3.9) + 2 * index, 1)
    variance_of = partial(_tail_proposal_variance, a)
    poor = {
        "That is the lesson's shifted normal. Half of its draws fall below a, and most of the "
        "rest fall too far above it.": stats.norm(a, 1),
        "No draw is wasted below a now, but they spread too far. How fast does the normal "
        "density fall just above a?": stats.expon(a, 1),
        "SciPy's `scale` is the exponential's mean, which is 1/rate.": stats.expon(a, a),
        "That is the target itself, which is plain sampling.": stats.norm(),
    }
    return Design(
        {"a": a},
        variance_of=variance_of,
        max_variance=special.ndtr(-a) ** 2 / 10,
        mistakes=[Mistake(hint, variance=float(variance_of(q))) for hint, q in poor.items()],
    )


@exercises.problem(points=2)
def defensive_estimate(rng: Generator, index: int) -> Estimator:
    """Mend an estimator that weights each draw of a mixture by its own component."""
    centre, alpha = round(rng.uniform(2.6, 3), 2), round(rng.uniform(0.25, 0.35), 2)
    low, high = round(2 * centre / 3 - 0.6, 1), round(2 * centre / 3 + 1.2, 1)

    def f(x: Any) -> Any:
        return np.exp(-((x - centre) ** 2))

    def moment(power: int, share: float = alpha, outside: float = 0.0) -> float:
        """Return E[(f·w)^power]. The weights may have the wrong share, or ignore the window."""

        def integrand(x: float) -> float:
            p, inside = _normal_pdf(x), low < x < high
            q = alpha * p + (1 - alpha) * inside / (high - low)
            assumed_q = share * p + (1 - share) * (inside or outside) / (high - low)
            return float((f(x) * p / assumed_q) ** power * q)

        return float(integrate.quad(integrand, -6, 8, points=[low, high])[0])

    theta = moment(1)
    in_window = integrate.quad(lambda x: f(x) * _normal_pdf(x), low, high)[0]
    plain = math.exp(-2 * centre**2 / 5) / math.sqrt(5) - theta**2
    return Estimator(
        {"f": Integrand(f, f"exp(−(x − {centre})²)"), "low": low, "high": high, "alpha": alpha},
        value=theta,
        max_variance=moment(2) - theta**2,
        mistakes=[
            Mistake(
                "Each draw is still weighted by the component that made it. A point in the "
                "window could have come from either: what is the density of the draws there?",
                value=alpha * theta + (1 - alpha) * in_window,
            ),
            Mistake(
                "The uniform density is zero outside the window, and yours is not.",
                value=moment(1, outside=1.0),
            ),
            Mistake(
                "The shares are swapped: `alpha` is the share of the target.",
                value=moment(1, share=1 - alpha),
            ),
            Mistake(
                "The mean is right, but this is the variance of plain sampling. Keep the mixture.",
                variance=plain,
            ),
        ],
    )


@exercises.problem(points=2)
def posterior_mean(rng: Generator, index: int) -> Estimator:
    """Mend a self-normalised estimator that ignores the proposal and underflows."""
    mean, scale = round(rng.uniform(2, 5), 2), round(rng.uniform(0.3, 0.8), 2)
    centre, width = round(mean + 1.2 * scale, 2), round(1.7 * scale, 2)
    offset, n = (3, 1500, 4000)[index], 500

    def log_target(x: Any) -> Any:
        return -(((x - mean) / scale) ** 2) / 2 - offset

    def mean_of_product(power: int) -> float:
        """Return the mean of the normal density that is proportional to p·q^power."""
        pull = power * (scale / width) ** 2
        return (mean + pull * centre) / (1 + pull)

    variance = integrate.quad(
        lambda x: ((x - mean) * _normal_pdf(x, mean, scale)) ** 2 / _normal_pdf(x, centre, width),
        *(mean - 10 * scale, mean + 10 * scale),
    )[0]
    return Estimator(
        {
            "log_target": Integrand(log_target, f"−((x − {mean})/{scale})²/2 − {offset}"),
            "proposal": Named(stats.norm(centre, width), f"stats.norm({centre}, {width})"),
        },
        value=mean,
        variance=variance,
        n=n,
        bias=2 * scale / n,
        mistakes=[
            Mistake(
                "The estimate is pulled towards the proposal's centre. The draws already favour "
                "that region, and nothing in your weights corrects for it.",
                value=mean_of_product(1),
            ),
            Mistake(
                "The proposal's density belongs in the denominator: subtract its logarithm.",
                value=mean_of_product(2),
            ),
            Mistake("That is the mean of the proposal. The weights have no effect.", value=centre),
        ],
    )
