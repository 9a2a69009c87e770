"""Plain arithmetic goes unchecked, so nothing else may pass for it."""

import math
import sys
import types
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import mclab as mc
from mclab.extend import PreparedProblem
from mclab.problems.functions import probing
from mclab.problems.functions.arithmetic import (
    OPERATIONS,
    is_arithmetic,
)

RATE, WEIGHTS, RNG = 2.5, np.arange(7.0), np.random.default_rng(0)
SETTINGS = types.SimpleNamespace(rate=2.5)
NOISY = np.frompyfunc(lambda x: x + RNG.random(), 1, 1)


def bell(x, width=1.0):
    """A docstring and a local variable do no harm."""
    z = x / width
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def with_rate(rate):
    return lambda x: rate * np.exp(-rate * x)


def centred(x):
    return x - np.mean(x)


def in_place(x):
    x *= 2
    return x


def endless(x):
    return endless(x)


def counting(x):
    global RATE
    RATE = RATE * 1
    return x


def by_keyword(x, *, draw=RNG.random):
    return x + draw()


def through_an_alias(x):
    module = np
    return x.pi * module


def before_its_closure_is_filled():
    def f(x):
        return x * later

    return f
    later = 1


def undefined(x):
    return x * np.no_such_number


ARITHMETIC = {
    "a ufunc": np.sin,
    "a special function": lambda x: special.erf(x) * abs(x - 0.5),
    "a global": lambda x: x**RATE / math.tau,
    "a closure": with_rate(np.float64(3)),
    "a helper": lambda x: bell(x - 1, 2) + bell(x),
    "the identity": lambda x: x,
}
OTHERS = {
    "a reduction": centred,
    "a reduction in a helper": lambda x: 2 * centred(x),
    "a method of the points": lambda x: x / x.max(),
    "a method of a result": lambda x: np.exp(x).max(),
    "a builtin": lambda x: x / max(x),
    "an index": lambda x: x - x[0],
    "a matrix product": lambda x: x @ x,
    "a running sum": lambda x: np.maximum.accumulate(x),
    "an array": lambda x: x * WEIGHTS,
    "an object": lambda x: x * SETTINGS.rate,
    "a draw": lambda x: x + np.random.rand(),  # noqa: NPY002
    "a draw in a default": lambda x, draw=RNG.random: x + draw(),
    "a draw in a keyword": by_keyword,
    "a draw in a closure": with_rate(RNG),
    "a ufunc of Python's": NOISY,
    "a comparison": lambda x: (x > 0.2) + (x > 0.5),
    "a branch": lambda x: x if x else 1,
    "rounding": lambda x: np.floor(3 * x),
    "a remainder": lambda x: x % 0.3,
    "a complex number": lambda x: np.exp(1j * x),
    "a vector": lambda x: [x, x],
    "a write": in_place,
    "a write to a global": counting,
    "recursion": endless,
    "a name that is missing": undefined,
    "an empty closure": before_its_closure_is_filled(),
    "an attribute that a module has too": through_an_alias,
}


@pytest.mark.parametrize("name", ARITHMETIC)
def test_arithmetic_is_called_on_batches_alone(name):
    f = PreparedProblem(mc.Integral(ARITHMETIC[name], (0, 1))).f
    f.calls.reading = f.calls.reading._replace(
        single=f.calls.reading.single._replace(function=None)
    )
    x = np.linspace(0, 1, 100)
    assert f.calls.audit.left == 0
    np.testing.assert_array_equal(f(x[None]), ARITHMETIC[name](x))


@pytest.mark.parametrize("name", OTHERS)
def test_nothing_else_passes_for_it(name):
    assert not is_arithmetic(OTHERS[name])


def test_args_are_read_too(assert_right):
    def f(x, g):
        return x + g(x)

    assert PreparedProblem(mc.Integral(f, (0, 1), args=(np.exp,))).f.calls.reading.trusted
    with pytest.warns(mc.SlowIntegrandWarning):  # the largest of one point is that point
        assert_right(mc.integrate(f, (0, 1), args=(np.max,), n=2000, rng=1), 1.0)


def test_names_are_looked_up_afresh_for_each_run(monkeypatch, assert_right):
    problem = mc.Integral(lambda x: bell(x), (0, 1))
    assert_right(mc.estimate(problem, rng=1), stats.norm.cdf(1) - 0.5)
    monkeypatch.setattr(sys.modules[__name__], "bell", lambda x: np.max(x))
    with pytest.warns(mc.SlowIntegrandWarning):
        assert_right(mc.estimate(problem, n=2000, rng=1), 0.5)


def test_a_single_x_for_several_coordinates_gives_a_vector(assert_right):
    assert_right(mc.integrate(lambda x: x * x, [(0, 1), (0, 3)], rng=1), [1.0, 9.0])


def test_its_values_must_still_be_finite():
    with pytest.raises(ValueError, match=r"f returned nan at x = 0\.999"):
        mc.integrate(lambda x: np.sqrt(0.999 - x), (0, 1), rng=1)


def test_values_that_are_the_points_themselves_are_copied():
    x = np.array([[0.1, 0.2, 0.3]])
    assert not np.shares_memory(PreparedProblem(mc.Integral(lambda x: x, (0, 1))).f(x), x)


@pytest.mark.parametrize("operation", sorted(OPERATIONS - {abs}, key=str), ids=str)
def test_each_operation_acts_on_numbers_one_by_one(operation):
    x = np.random.default_rng(0).uniform(0.1, 2, (operation.nin, 20))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(operation(*x), [operation(*point) for point in x.T], 1e-14)


formulas = st.recursive(
    st.sampled_from(["x", "y", "2", "0.3", "RATE"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{}({})".format, st.sampled_from(["np.sin", "abs", "-", "bell"]), inner)
    ),
    max_leaves=6,
)


@given(formulas, st.sampled_from([mc.Plain(), mc.Antithetic(), mc.Sobol(), mc.Lattice()]))
@pytest.mark.filterwarnings("ignore::mclab.ReliabilityWarning")
def test_the_checks_would_have_changed_nothing(formula, method):
    problem = mc.Integral(eval(f"lambda x, y: {formula}"), [(0, 1), (-1, 2)])
    assert is_arithmetic(problem.f)
    with mock.patch.object(probing, "is_arithmetic", return_value=False):
        checked = mc.estimate(problem, method=method, n=2000, rng=1)
    assert mc.estimate(problem, method=method, n=2000, rng=1) == checked
