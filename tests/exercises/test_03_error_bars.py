import numpy as np
from scipy import stats

import mclab as mc
from tests.exercises.harness import ExerciseSetTests


def two_sided(level):
    return stats.norm.isf((1 - level) / 2)


def interval(multiplier, spread=stats.sem):
    return lambda terms, level: terms.mean() + multiplier(level) * spread(terms) * np.array([-1, 1])


def planned(multiplier, size=np.mean, rounded=np.ceil):
    def answer(pilot, rtol, level):
        return rounded(pilot.var() * (multiplier(level) / rtol / size(pilot)) ** 2)

    return answer


def by_moments(combine):
    def answer(height, width, size):
        values, chances = np.array([height, 1]), np.array([width, 1 - width])
        return combine(chances @ values**2, chances @ values, size)

    return answer


def mse_by_loop(f, exact, size, n, rng):
    return sum((f(rng.random(size)).sum() / size - exact) ** 2 for _ in range(n)) / n


def from_errors(statistic):
    """Make an answer from the errors of single terms, one column a run."""
    return lambda f, exact, size, n, rng: statistic(f(rng.random((size, n))) - exact)


def paired(variance, shared=True):
    def answer(f, g, n, rng):
        x = rng.random(n)
        first, second = f(x), g(x if shared else rng.random(n))
        return first.mean() - second.mean(), np.sqrt(variance(np.cov(first, second)) / n)

    return answer


def ordered(report=lambda est: est.warnings[0] if est.warnings else est.ci(), keyword="rtol"):
    def answer(f, a, b, rtol, budget, rng):
        return report(mc.integrate(f, (a, b), n=budget, rng=rng, **{keyword: rtol}))

    return answer


def band(reach=lambda terms: 1.96 * stats.sem(terms, ddof=0), scale="log"):
    def answer(ax, terms, sizes):
        means = np.cumsum(terms)[sizes - 1] / sizes
        reaches = [reach(terms[:size]) for size in sizes]
        ax.fill_between(sizes, means + reaches, means - reaches)
        ax.plot(sizes, means, "o-")
        ax.set(xscale=scale, xlabel="N", ylabel="mean")

    return answer


RIGHT = {
    "interval_to_order": [ordered()],
    "plot_running_interval": [band()],
    "confidence_interval": [
        lambda terms, level: stats.t.interval(
            level, len(terms) - 1, terms.mean(), stats.sem(terms)
        ),
        interval(two_sided, lambda terms: stats.sem(terms, ddof=0)),
    ],
    "draws_needed": [planned(two_sided), planned(lambda level: stats.t.interval(level, 3999)[1])],
    "step_mse": [by_moments(lambda square, mean, size: (square - mean**2) / size)],
    "measured_mse": [mse_by_loop, from_errors(lambda errors: np.mean(errors.mean(axis=0) ** 2))],
    "difference": [paired(lambda cov: cov[0, 0] + cov[1, 1] - 2 * cov[0, 1])],
}

WRONG = {
    "interval_to_order": [
        (ordered(keyword="atol"), "absolute error"),
        (ordered(lambda est: est.ci()), "mclab warned"),
        (ordered(lambda est: est.warnings[0] if est.warnings != [] else est.ci()), "empty tuple"),
        (ordered(lambda est: (est.value, est.stderr)), "two ends"),
        (ordered(lambda est: est.ci(0.9)), "1.96"),
    ],
    "plot_running_interval": [
        (band(stats.sem), "Make it 1.96"),
        (band(lambda terms: 1.96 * terms.std()), "single terms"),
        (band(scale="linear"), "wrong scale"),
    ],
    "confidence_interval": [
        (interval(lambda level: 1.96), "95 % only"),
        (interval(stats.norm.ppf), "two tails"),
        (interval(two_sided, lambda terms: terms.std(ddof=1)), "single terms"),
        (interval(two_sided, np.std), "single terms"),
        (interval(two_sided, lambda terms: terms.var() / len(terms) ** 0.5), "variance s²"),
        (interval(lambda level: stats.norm.ppf((1 - level) / 2)), "swapped"),
    ],
    "draws_needed": [
        (planned(two_sided, size=lambda pilot: 1), "absolute error"),
        (planned(lambda level: 1), "one standard error"),
        (planned(lambda level: 1.96), "95 % only"),
        (planned(stats.norm.ppf), "two tails"),
        (planned(two_sided, rounded=float), "You do not round"),
        (planned(two_sided, rounded=round), "Round up"),
    ],
    "step_mse": [
        (by_moments(lambda square, mean, size: square / size), "mean of the squared term"),
        (by_moments(lambda square, mean, size: square - mean**2), "one term"),
        (by_moments(lambda square, mean, size: ((square - mean**2) / size) ** 0.5), "RMSE"),
        (lambda height, width, size: height**2 * width * (1 - width) / size, "1, not 0"),
    ],
    "measured_mse": [
        (from_errors(lambda errors: np.mean(errors**2)), "single terms"),
        (from_errors(lambda errors: errors.mean() ** 2), "errors cancel"),
        (from_errors(lambda errors: np.mean(errors.mean(axis=1) ** 2)), "swapped"),
        (from_errors(lambda errors: np.mean(errors.mean(axis=0) ** 2) ** 0.5), "RMSE"),
        (from_errors(np.mean), "errors cancel"),
        (from_errors(lambda errors: errors.mean(axis=0).var(ddof=1)), "whatever `exact` is"),
    ],
    "difference": [
        (paired(np.trace), "ignores the pairing"),
        (paired(lambda cov: np.trace(cov) - cov[0, 1]), "covariance in it twice"),
        (paired(lambda cov: np.sqrt(cov.diagonal()).sum() ** 2), "worst case"),
        (paired(np.trace, shared=False), "Keep the shared draws"),
    ],
}


class TestSet(ExerciseSetTests):
    name = "03_error_bars"
    right = RIGHT
    wrong = WRONG
