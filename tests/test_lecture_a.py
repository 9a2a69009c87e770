"""Lecture A's 27 seeded numbers, to the last digit that R printed after ``set.seed(17)``."""

import numpy as np
from scipy import stats

import mclab as mc
from mclab import examples


def assert_prints(values, *printed):
    decimals = [len(figure.partition(".")[2]) for figure in printed]
    assert [f"{v:.{d}f}" for v, d in zip(values, decimals, strict=True)] == list(printed)


def estimate_and_error(terms):
    """The lecture's "error" divides the variance by N; its "var" divides by N − 1."""
    return terms.mean(), terms.std() / np.sqrt(terms.size)


def means_variances_and_reduction(plain, improved):
    before, after = plain.var(ddof=1), improved.var(ddof=1)
    return plain.mean(), before, improved.mean(), after, 100 * (1 - after / before)


def test_a3b():
    x = mc.RStream(17).uniform(0, np.pi / 2, 100_000)
    terms = np.pi / 2 * examples.A3b.problem.f(x)
    assert_prints(estimate_and_error(terms), "1.575246", "0.005561775")


def test_a4():
    terms = 2 * examples.A4.problem.f(mc.RStream(17).uniform(2, 4, 1000))
    assert_prints([terms.mean()], "0.119904")


def test_a4b():
    terms = 2 * examples.A4b.problem.f(mc.RStream(17).uniform(2, 4, 100_000))
    assert_prints(estimate_and_error(terms), "0.1168877", "0.00020699")


def test_a5():
    stream, sides = mc.RStream(17), [0.9, 1, 1.1]
    coordinates = [stream.uniform(0, side, 100_000) for side in sides]
    terms = np.prod(sides) * examples.A5.problem.f(*coordinates)
    assert_prints(estimate_and_error(terms), "1.705861", "0.0004912637")


def test_a6():
    stream, density = mc.RStream(17).skip(300_000), examples.A6.problem.f
    assert_prints(
        [0.5 + x * density(stream.uniform(0, abs(x), 100_000)).mean() for x in range(-3, 4)],
        *("-0.0007424815", "0.0225568972", "0.1585947731", "0.5000000000"),
        *("0.8414074547", "0.9774569737", "1.0014530405"),
    )


def test_a7():
    stream, f = mc.RStream(17).skip(900_000), examples.A7.problem.f
    plain = f(stream.uniform(0, 1, 10_000))
    u = stream.uniform(0, 1, 5000)
    assert_prints(
        means_variances_and_reduction(plain, (f(u) + f(1 - u)) / 2),
        *("0.6903032", "0.59835142", "0.6882239", "0.09855574", "83.52879"),
    )


def test_a8():
    u = mc.RStream(17).uniform(0, 1, 10_000)
    terms, control = examples.A8.problem.f(u), 2 * np.exp(-2 * u)
    # The coefficient in the lecture's code, which is not the best one.
    c = -(np.cov(terms, control)[0, 1] ** 2) / terms.var(ddof=1)
    estimate = np.mean(terms + c * (control - (1 - np.exp(-2))))
    rho = np.corrcoef(terms, control)[0, 1]
    assert_prints([estimate, 100 * rho**2, rho], "0.8799938", "96.49555", "0.9823215")


def test_a9():
    stream, f = mc.RStream(17).skip(10_000), examples.A9.problem.f
    plain = f(stream.uniform(0, 10, 100_000))
    x = stream.normal(5, 1, 32)
    weighted = f(x) * stats.uniform.pdf(x, 0, 10) / stats.norm.pdf(x, 5, 1)
    assert_prints(
        means_variances_and_reduction(plain, weighted),
        *("1.003497", "4.029237", "0.9196219", "0.4069826", "89.89926"),
    )
