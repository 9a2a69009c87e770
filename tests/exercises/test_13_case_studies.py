import numpy as np
from scipy import optimize, special, stats

from tests.exercises.harness import ExerciseSetTests


def tie_by_root_finding(gain, slowdown, setup):
    return optimize.brentq(lambda time: setup + slowdown * time / gain - time, 0, 1e6)


def by_logsumexp(log_terms, ddof=1):
    value = special.logsumexp(log_terms) - np.log(len(log_terms))
    return value, stats.sem(np.exp(log_terms - value), ddof=ddof)


def rescaled(report):
    return lambda logs: report(np.exp(logs - logs.max()), logs.max())


def by_linear_system(effects, means, sds, limit):
    # Lagrange's conditions, with the multiplier as the last unknown.
    matrix = np.block([[np.diag(1 / sds**2), effects[:, None]], [effects, 0]])
    return np.linalg.solve(matrix, np.append(means / sds**2, limit))[:-1]


def mixture(hot_share=0.5, density=np.mean, weigh=True):
    def answer(hot, dry, n, rng):
        centres = np.array([[hot, 0], [0, -dry]])
        z = rng.normal(size=(n, 2)) + centres[(np.arange(n) >= hot_share * n).astype(int)]
        ratios = np.exp(z @ centres.T - (centres**2).sum(axis=1) / 2)
        ratios = ratios[:, :1] if hot_share == 1 else ratios
        fails = (z[:, 0] > hot) | ((z[:, 1] < -dry) & (hot_share < 1))
        return np.mean(fails / density(ratios, axis=1) ** weigh)

    return answer


def weighted_by_own_part(hot, dry, n, rng):
    first = rng.random(n) < stats.norm.sf(hot) / stats.norm.sf([hot, dry]).sum()
    x, y = rng.normal(hot * first), rng.normal(-dry * ~first)
    log_ratio = np.where(first, hot * x - hot**2 / 2, -dry * y - dry**2 / 2)
    return np.mean(((x > hot) | (y < -dry)) * np.exp(-log_ratio))


def plain_engines(hot, dry, n, rng):
    return np.mean((rng.normal(size=n) > hot) | (rng.normal(size=n) < -dry))


def aimed_at_the_corner(hot, dry, n, rng):
    x, y = rng.normal(hot, 1, n), rng.normal(-dry, 1, n)
    return np.mean(((x > hot) | (y < -dry)) * np.exp(dry * y - hot * x + (hot**2 + dry**2) / 2))


def strata(n, rng):
    return (rng.permutation(n) + rng.random(n)) / n


def shifted(points, beyond=0.0):
    def answer(payoff, threshold, n, rng):
        shift = threshold + beyond
        z = shift + special.ndtri(points(n, rng))
        return np.mean(payoff(z) * np.exp((z - shift) ** 2 / 2 - z**2 / 2))

    return answer


def exponential_tail(payoff, threshold, n, rng):
    excess = -np.log(strata(n, rng)) / 1.5
    z = threshold + excess
    return np.mean(payoff(z) * stats.norm.pdf(z) * np.exp(1.5 * excess) / 1.5)


def tail_without_its_chance(payoff, threshold, n, rng):
    return payoff(stats.norm.isf(stats.norm.sf(threshold) * strata(n, rng))).mean()


def cut_short(payoff, threshold, n, rng):
    z = threshold + 2.5 * strata(n, rng)
    return 2.5 * np.mean(payoff(z) * np.exp(-(z**2) / 2)) / np.sqrt(2 * np.pi)


def subtracting(shift):
    def answer(logs):
        terms = np.exp(logs - shift(logs))
        stderr = terms.std(ddof=1) / len(terms) ** 0.5
        return shift(logs) + np.log(terms.mean()), stderr / terms.mean()

    return answer


RIGHT = {
    "break_even": [tie_by_root_finding],
    "log_evidence": [by_logsumexp],
    "design_point": [by_linear_system],
    "overheat_or_starve": [mixture()],
    "long_shot": [shifted(strata), exponential_tail],
}

WRONG = {
    "break_even": [
        (lambda gain, slowdown, setup: setup * gain / (gain - 1), "left out the slowdown"),
        (lambda gain, slowdown, setup: setup / (1 - slowdown / gain**0.5), "no root"),
        (lambda gain, slowdown, setup: setup * slowdown / (gain - slowdown), "sampling time"),
    ],
    "log_evidence": [
        (rescaled(lambda t, top: (np.log(t.mean()), stats.sem(t) / t.mean())), "Add back"),
        (rescaled(lambda t, top: (top + np.log(t.sum()), stats.sem(t) / t.mean())), "of the sum"),
        (rescaled(lambda t, top: (top + np.log(t.mean()), stats.sem(t))), "relative error"),
        (lambda logs: (logs.mean(), stats.sem(logs)), "mean of the logarithms"),
        (lambda logs: by_logsumexp(logs, ddof=0), "ddof=1"),
        (subtracting(np.min), "Subtract the largest"),
        (subtracting(np.mean), "Subtract the largest"),
        (subtracting(lambda logs: logs[0]), "Subtract the largest"),
    ],
    "design_point": [
        (lambda c, m, s, limit: (by_linear_system(c, m, s, limit) - m) / s, "standard units"),
        (lambda c, m, s, limit: by_linear_system(c, m, s**0, limit), "Standardise first"),
        (lambda c, m, s, limit: m + by_linear_system(c, 0 * m, s, limit), "use up part"),
    ],
    "overheat_or_starve": [
        (mixture(hot_share=1), "only one of the two"),
        (mixture(density=np.sum), "lack their shares"),
        (weighted_by_own_part, "its own part"),
        (mixture(weigh=False), "Weight each"),
        (plain_engines, "miss the likeliest failures"),
        (aimed_at_the_corner, "only one variable is extreme"),
        (lambda hot, dry, n, rng: 1 - special.ndtr(hot) * special.ndtr(dry), "exact value"),
    ],
    "long_shot": [
        (shifted(lambda n, rng: rng.random(n)), "a shift alone"),
        (shifted(lambda n, rng: rng.random(n), beyond=0.6), "a shift alone"),
        (
            lambda payoff, threshold, n, rng: payoff(rng.normal(size=n)).mean(),
            "Move the draws first",
        ),
        (lambda payoff, _, n, rng: payoff(special.ndtri(strata(n, rng))).mean(), "Move the draws"),
        (cut_short, "biased"),
        (tail_without_its_chance, "Weight each term"),
    ],
}


class TestSet(ExerciseSetTests):
    name = "13_case_studies"
    right = RIGHT
    wrong = WRONG
