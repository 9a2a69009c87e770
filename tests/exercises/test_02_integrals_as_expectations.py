import math

import numpy as np
from scipy import integrate

import mclab as mc
from tests.exercises.harness import ExerciseSetTests


def length_by_loop(slope, a, b, n, rng):
    return sum(math.hypot(1, slope(b - (b - a) * rng.random())) for _ in range(n)) * (b - a) / n


def length(factor, limits=lambda a, b: (a, b), power=0.5):
    def answer(slope, a, b, n, rng):
        return factor(a, b) * np.mean((1 + slope(rng.uniform(*limits(a, b), n)) ** 2) ** power)

    return answer


def width(a, b):
    return b - a


def variance_by_quadrature(k, b):
    theta = integrate.quad(lambda x: x**k, 0, b)[0]
    return integrate.quad(lambda x: (b * x**k - theta) ** 2 / b, 0, b)[0]


def damped(term, scale=lambda rate: 1 / rate):
    def answer(g, rate, n, rng):
        x = rng.exponential(scale(rate), n)
        return np.mean(term(g(x), x, rate))

    return answer


def stretched(factor):
    def answer(f, n, rng):
        u = rng.random(n)
        return np.mean(f(np.log(u) - np.log1p(-u)) * factor(u))

    return answer


def by_logistic_draws(f, n, rng):
    x = rng.logistic(size=n)
    return np.mean(f(x) * (2 + 2 * np.cosh(x)))


def substituted(power, derivative=lambda u, k: k * u ** (k - 1)):
    def answer(f, alpha, n, rng):
        u, k = 1 - rng.random(n), power(alpha)
        return np.mean(f(u**k) * derivative(u, k))

    return answer


def flattening(alpha):
    return 1 / (1 - alpha)


def by_beta_draws(f, alpha, n, rng):
    x = rng.beta(1 - alpha, 1, n)
    return np.mean(f(x) * x**alpha) / (1 - alpha)


def drawn(derivative=lambda u, k: k * u ** (k - 1), start=0.02, legend=True):
    def answer(ax, f, powers):
        u = np.linspace(start, 0.98, 60)
        for k in powers:
            ax.plot(u, [f(each**k) * derivative(each, k) for each in u], label=str(k))
        ax.axhline(1)
        ax.set_xlabel("u")
        ax.set_ylabel("height")
        if legend:
            ax.legend()

    return answer


def pendulum(inside, on_value, on_error):
    def answer(angle, n, rng):
        def f(x):
            return inside / np.hypot(np.cos(x), np.cos(angle / 2) * np.sin(x))

        est = mc.integrate(f, (0, np.pi / 2), n=n, rng=rng)
        return on_value * est.value, on_error * est.stderr

    return answer


RIGHT = {
    "plot_substitutions": [drawn()],
    "pendulum_factor": [pendulum(2 / np.pi, 1, 1)],
    "curve_length": [length_by_loop],
    "power_variance": [variance_by_quadrature],
    "damped_integral": [lambda g, r, n, rng: g(-np.log1p(-rng.random(n)) / r).sum() / (n * r)],
    "whole_line": [by_logistic_draws, stretched(lambda u: 1 / u + 1 / (1 - u))],
    "singular_integral": [by_beta_draws, substituted(lambda alpha: 2)],
}


def cut_off(g, rate, n, rng):
    x = rng.uniform(0, 10, n)
    return 10 * np.mean(g(x) * np.exp(-rate * x))


WRONG = {
    "plot_substitutions": [
        (drawn(lambda u, k: 1), "dx/du is missing"),
        (drawn(start=0.2), "at most 0.05"),
        (drawn(legend=False), "legend is missing"),
        (lambda ax, f, powers: None, "Nothing was drawn"),
    ],
    "pendulum_factor": [
        (pendulum(1, 2 / np.pi, 1), "not its standard error"),
        (pendulum(1, 1, 1), "2/π in front"),
    ],
    "curve_length": [
        (length(lambda a, b: 1), "factor b − a"),
        (length(lambda a, b: b), "not b"),
        (length(width, lambda a, b: (0, 1)), "where you draw them"),
        (length(width, lambda a, b: (0, b - a)), "where you draw them"),
        (length(width, power=1), "square root"),
        (lambda slope, *args: length(width)(lambda x: abs(slope(x)) ** 0.5, *args), "be squared"),
        (
            lambda slope, a, b, n, rng: integrate.quad(lambda x: np.hypot(1, slope(x)), a, b)[0],
            "quadrature",
        ),
    ],
    "power_variance": [
        (lambda k, b: variance_by_quadrature(k, b) / b**2, "height alone"),
        (lambda k, b: variance_by_quadrature(k, b) / b, "by b², not b"),
        (lambda k, b: b ** (2 * k + 2) / (2 * k + 1), "Subtract the square"),
    ],
    "damped_integral": [
        (cut_off, "finite range"),
        (damped(lambda g, x, rate: g), "area 1"),
        (damped(lambda g, x, rate: g * rate), "should divide"),
        (damped(lambda g, x, rate: g / rate, scale=lambda rate: rate), "takes the scale"),
        (damped(lambda g, x, rate: g * np.exp(-rate * x)), "counted twice"),
    ],
    "whole_line": [
        (stretched(lambda u: 1), "still there"),
        (stretched(lambda u: u * (1 - u)), "upside down"),
        (stretched(lambda u: 1 / u), "only part"),
        (stretched(lambda u: 1 / (1 - u) ** 2), "lesson's substitution"),
    ],
    "singular_integral": [
        (substituted(lambda alpha: 1), "plain uniform draws"),
        (substituted(lambda alpha: 6), "too large"),
        (substituted(lambda alpha: 1.2), "at most 0.15"),
        (substituted(lambda alpha: 2.75), "at most 0.15"),
        (substituted(flattening, lambda u, k: u ** (k - 1)), "factor k"),
        (substituted(flattening, lambda u, k: k * u**k), "one too high"),
    ],
}


class TestSet(ExerciseSetTests):
    name = "02_integrals_as_expectations"
    right = RIGHT
    wrong = WRONG
