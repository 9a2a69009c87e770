"""A distribution whose draws, density and quantiles disagree is mended, doubted or refused."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats
from scipy.stats import sampling

import mclab as mc
from mclab.problems.distributions import custom
from mclab.problems.distributions.adapter import adapt

Z, PI = stats.norm(), math.pi
MEAN_COSINE = special.i1(2) / special.i0(2)
new_style = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


def assert_near(est, exact):
    assert abs(est.value - exact) <= 4.5 * est.stderr + 1e-12 < 0.1 * abs(exact)


def subclass(base=stats.rv_continuous, a=0, b=1, **methods):
    """Make a SciPy subclass from functions of x, or for _rvs of a size and a generator."""

    def method(f):
        return lambda self, x: f(x)

    body = {name: method(f) for name, f in methods.items()}
    if draw := methods.get("_rvs"):
        body["_rvs"] = lambda self, size=None, random_state=None: draw(size, random_state)
    return type("mine", (base,), body)(a=a, b=b, name="mine")


def counts(b=np.inf, **methods):
    return subclass(stats.rv_discrete, b=b, **methods)


def doubts(dist, use):
    return adapt(dist).check(use, "the test")


@pytest.mark.skipif(not hasattr(stats, "normal_inverse_gamma"), reason="needs SciPy 1.15")
def test_draws_that_come_as_a_tuple():
    dist = stats.normal_inverse_gamma(10, 1, 4, 3)
    assert_near(mc.expectation(lambda x, s2: x, dist, rng=1), 10)
    method = mc.Importance(stats.multivariate_t([10, 1], 1, df=2))
    assert_near(mc.expectation(lambda x, s2: x, dist, method=method, rng=1), 10)


@pytest.mark.parametrize(("points", "n"), [(None, 100_000), (mc.Antithetic(), 200)])
@pytest.mark.parametrize("loc", [1, -40])
@pytest.mark.parametrize(
    ("bounds", "turns"), [((0, 2 * PI), 1), ((-PI, PI), 1), ((PI, 2 * PI), 0.5)]
)
def test_a_von_mises_proposal_covers_any_turn(bounds, turns, loc, points, n):
    method = mc.Importance(stats.vonmises(1, loc), points=points)
    est = mc.integrate(lambda t: np.exp(np.cos(t)), bounds, n=n, method=method, rng=1)
    assert abs(est.value - turns * 2 * PI * special.i0(1)) <= 4.5 * est.stderr + 1e-12 < 99 / n**0.5


def test_a_von_mises_proposal_cannot_cover_two_turns():
    with pytest.warns(mc.ReliabilityWarning, match="Missed support"):
        mc.integrate(lambda t: t * t, (0, 4 * PI), method=mc.Importance(stats.vonmises(1)), rng=1)


@pytest.mark.parametrize(
    "proposal",
    [stats.norm(1, 3), stats.uniform(0, 2 * PI), stats.uniform(-9, 20), stats.vonmises(0.5, 3)],
)
def test_a_von_mises_target_has_one_turn(proposal):
    f, target = (lambda t: np.cos(t - 1)), stats.vonmises(2, 1)
    assert_near(mc.expectation(f, target, method=mc.Importance(proposal), rng=1), MEAN_COSINE)
    method = mc.Importance([Z, proposal])
    assert_near(mc.expectation(lambda z, t: f(t), [Z, target], method=method, rng=1), MEAN_COSINE)


@pytest.mark.parametrize("family", [stats.vonmises, stats.vonmises_line])
def test_angles_in_degrees(family):
    dist = family(2, scale=180 / PI)
    assert_near(mc.expectation(lambda t: np.cos(np.radians(t)), dist, rng=1), MEAN_COSINE)
    assert_near(mc.expectation(lambda t: t, family(2, loc=3), rng=1), 3)


@pytest.mark.parametrize("loc", [0.5, 0.1, -2.7, 1e6 + 0.3])
def test_shifted_atoms(loc):
    def table(chances):
        return stats.rv_discrete(values=([0.2, 1, 4.1], chances))(loc=loc)

    halves = counts(_pmf=lambda k: 0.5 ** (k + 1.0), _rvs=lambda n, rng: rng.geometric(0.5, n) - 1)
    for target, proposal, mean in [
        (stats.poisson(3, loc=loc), stats.geom(0.2, loc=loc - 1), 3),
        (table([0.5, 0.3, 0.2]), table([0.2, 0.4, 0.4]), 1.22),
        (halves(loc=loc), stats.geom(0.2, loc=loc - 1), 1),
    ]:
        for method in (mc.Plain(), mc.Importance(proposal)):
            assert_near(mc.expectation(lambda x: x - loc, target, method=method, rng=1), mean)


def test_atoms_that_miss_each_other():
    with pytest.warns(mc.ReliabilityWarning) as caught:
        method = mc.Importance(stats.poisson(4))
        mc.expectation(lambda x: x, stats.poisson(3, loc=0.5), method=method, rng=1)
    assert any("Missed support" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("family", [stats.multivariate_t, stats.multivariate_normal])
def test_a_singular_proposal_cannot_cover_a_plane(family):
    method = mc.Importance(family([0, 0], np.ones((2, 2)), allow_singular=True))
    with pytest.raises(ValueError, match="confined to a subspace"):
        mc.integrate(lambda x, y: np.exp(-x * x - y * y), [(-np.inf, np.inf)] * 2, method=method)


def test_simplexes_that_do_not_line_up():
    parts = [stats.dirichlet([2, 2]), stats.dirichlet([2, 2, 2])]
    with pytest.raises(ValueError, match="simplex in 2 dimensions"):
        mc.expectation(lambda x: x[0], parts, method=mc.Importance(parts[::-1]))


def test_sparse_dirichlet_weights():
    sparse = stats.dirichlet([0.01] * 3)
    assert_near(mc.expectation(lambda x: x[0], sparse, rng=1), 1 / 3)
    with pytest.raises(ValueError, match="sparse Dirichlet"):
        mc.expectation(
            lambda x: x[0], stats.dirichlet([0.02] * 3), method=mc.Importance(sparse), rng=1
        )
    method = mc.Importance(stats.dirichlet([0.05] * 3))
    est = mc.expectation(lambda x: x[0], stats.dirichlet([2, 1, 1]), n=10**6, method=method, rng=1)
    assert_near(est, 1 / 2)


TRIANGLE = {"_pdf": lambda x: 2 * x, "_cdf": np.square, "_ppf": np.sqrt}
UNSOUND = {
    "too much mass": subclass(_pdf=lambda x: 4 * x),
    "a little too much": subclass(a=-np.inf, b=np.inf, _pdf=lambda x: 0.4 * np.exp(-x * x / 2)),
    "too little mass": subclass(_pdf=lambda x: x),
    "a little too little": subclass(_pdf=lambda x: 1.99 * x),
    "beside its quantiles": subclass(**{**TRIANGLE, "_pdf": lambda x: 2.002 * x}),
    "another's quantiles": subclass(**{**TRIANGLE, "_ppf": lambda u: u**0.51}),
    "falling quantiles": subclass(**{**TRIANGLE, "_ppf": lambda u: np.sqrt(1 - u)}),
    "another's draws": subclass(**TRIANGLE, _rvs=lambda n, rng: rng.beta(2.2, 1, n)),
    "draws beyond its support": subclass(**TRIANGLE, _rvs=lambda n, rng: 1.01 * rng.beta(2, 1, n)),
    "beside its draws": subclass(_logpdf=np.log, _rvs=lambda n, rng: rng.beta(2, 1, n)),
    "an inherited logpdf": subclass(type(stats.norm), -np.inf, np.inf, _pdf=stats.laplace.pdf),
    "cut off": type(stats.norm)(a=0, name="norm"),
    "a shifted sampler": sampling.FastGeneratorInversion(stats.gamma(3, loc=1)),
    "cancellation in SciPy": stats.truncweibull_min(40, 0.03, 0.3),
    "another's steps": counts(
        b=5, _pmf=lambda k: 1 / 6 + 0 * k, _ppf=lambda u: np.floor(6 * u * u)
    ),
    "too many counts": counts(_pmf=lambda k: 0.6**k / 2),
    "too few counts": counts(b=5, _pmf=lambda k: 0.15 + 0 * k),
    "another's counts": counts(
        b=5, _pmf=lambda k: 1 / 6 + 0 * k, _rvs=lambda n, g: g.integers(5, size=n)
    ),
}


@pytest.mark.parametrize("use", ["draws", "quantiles", "density"])
@pytest.mark.parametrize("name", UNSOUND)
def test_unsound_distributions_are_doubted(name, use):
    (doubt,) = doubts(UNSOUND[name], use)
    assert doubt.startswith("Inconsistent distribution: ")
    assert doubt.kind == "inconsistent distribution"


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("a little too much", "has mass 0.00275 beyond"),
        ("falling quantiles", "out of order"),
        ("another's draws", "of its draws at or below"),
        ("an inherited logpdf", "not the exponential"),
        ("too few counts", "add up to 0.9 "),
        ("another's steps", "disagree with its quantiles"),
    ],
)
def test_a_doubt_says_what_was_found(name, finding):
    assert finding in doubts(UNSOUND[name], "draws")[0]


def test_a_wrapper_is_not_taken_for_what_it_wraps():
    class Doubled:
        dist = stats.expon

        def ppf(self, u):
            return 2 * self.dist.ppf(u)

    assert_near(mc.expectation(lambda x: x, Doubled(), rng=1), 2)


def test_the_doubt_reaches_the_user_in_every_role():
    bad = UNSOUND["beside its quantiles"]()
    for run in (
        lambda: mc.expectation(np.exp, bad, n=999, rng=1),
        lambda: mc.expectation(lambda z, x: x, [Z, bad], n=4096, method=mc.Sobol(), rng=1),
        lambda: mc.expectation(np.exp, bad, n=9999, method=mc.Vegas(), rng=1),
        lambda: mc.expectation(np.exp, bad, method=mc.Importance(stats.uniform()), rng=1),
        lambda: mc.integrate(np.sin, (0, 1), method=mc.Importance(bad), rng=1),
        lambda: mc.accept_reject(np.square, bad, 1, 10, rng=1),
    ):
        with pytest.warns(mc.ReliabilityWarning, match=r"mine has a density .* 1\.001 times"):
            run()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (counts(_pmf=lambda k: 0.5**k / 3), r"add up to 0\.666667"),
        (subclass(b=np.inf, _pdf=lambda x: np.exp(-3 * x)), "not in f.*integrate to 1"),
        (subclass(b=np.inf, _pdf=lambda x: np.exp(-1.2 * x)), "not in f.*integrates to 1"),
        (subclass(), "cannot be drawn from"),
        (subclass(_ppf=lambda u: np.sqrt(0.9 - u)), "gave NaN"),
    ],
)
def test_distributions_that_cannot_be_drawn_from(dist, message):
    with pytest.raises(ValueError, match=message):
        mc.probability(lambda x: x > 0.5, dist, n=100, rng=1)


def rough_histogram(bins):
    heights = np.random.default_rng(bins).exponential(size=bins).round()  # with many gaps
    return stats.rv_histogram((heights, np.arange(bins + 1.0)), density=True)


def copy_of(dist, *names):
    methods = {f"_{name}": getattr(dist, name) for name in names}
    if "rvs" in names:
        methods["_rvs"] = lambda n, rng: dist.rvs(size=n, random_state=rng)
    base = stats.rv_discrete if "pmf" in names else stats.rv_continuous
    return subclass(base, *dist.support(), **methods)


GRID = np.linspace(0, 1, 2001)
SOUND = {
    **{f"{bins} bins": rough_histogram(bins) for bins in (7, 300, 100_000)},
    "only a pdf": subclass(_pdf=lambda x: 2 * x),
    "only a logpdf": subclass(b=np.inf, _logpdf=np.negative),
    "only a cdf": subclass(_cdf=np.square),
    "a kink": subclass(a=-1, _pdf=lambda x: 1 - abs(x)),
    "poles": copy_of(stats.beta(0.02, 0.02), "pdf", "ppf", "rvs"),
    "poles far from 0": copy_of(
        stats.beta(
            0.27352761565527994, 0.1129879950369822, 10.425055785277184, 0.05288855951369001
        ),
        "pdf",
        "ppf",
    ),
    "a pole near 0": copy_of(
        stats.beta(7.195340999681418, 0.041767996699027025, -23.31622562109992, 21.79869710244174),
        "pdf",
        "ppf",
    ),
    "a pole at 0": copy_of(stats.gamma(0.01), "pdf", "ppf"),
    "a heavy tail": copy_of(stats.pareto(0.1), "pdf", "ppf", "rvs"),
    "far away": copy_of(stats.norm(1e9, 1e-3), "pdf", "ppf", "rvs"),
    "tiny": copy_of(stats.expon(scale=1e-200), "pdf", "ppf"),
    "interpolated": subclass(_pdf=lambda x: 2 * x, _ppf=lambda u: np.interp(u, GRID**2, GRID)),
    "overflowing": subclass(
        a=-np.inf, b=np.inf, _pdf=lambda x: np.exp(-x) / (1 + np.exp(-x)) ** 2, _ppf=special.logit
    ),
    "counts": copy_of(stats.poisson(40), "pmf"),
    "many counts": copy_of(stats.poisson(1e9), "pmf", "cdf", "ppf", "rvs"),
    "heavy counts": copy_of(stats.yulesimon(1.5), "pmf", "cdf", "rvs"),
    "one count": counts(a=3, b=3, _pmf=lambda k: 1.0 + 0 * k),
    "inverse": mc.InverseTransform(np.sqrt, lambda x: 2 * x),
    "from_pdf": mc.InverseTransform.from_pdf(lambda x: np.exp(-(x**4)), (-np.inf, np.inf)),
}


@pytest.mark.parametrize("use", ["draws", "quantiles", "density"])
@pytest.mark.parametrize("name", SOUND)
def test_sound_distributions_are_not_accused(name, use):
    assert doubts(SOUND[name], use) == ()


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_quantiles_that_scipy_cannot_find_do_not_discredit_the_draws():
    dist = copy_of(stats.norm(500, 0.1), "pdf", "rvs")
    assert doubts(dist, "draws") == doubts(dist, "density") == ()
    with pytest.raises(ValueError, match="inverse CDF"):
        doubts(dist, "quantiles")


def test_an_inverse_cdf_with_an_atom_can_be_drawn_from_but_not_weighted():
    censored = mc.InverseTransform(lambda u: np.minimum(u, 0.9), lambda x: 1 + 0 * x)
    assert_near(mc.expectation(lambda x: x, censored, rng=1), 0.495)
    assert doubts(censored, "density")


def test_a_verdict_is_remembered_until_the_density_changes(monkeypatch):
    factor, calls, examine = [2], [], custom.examine_law
    monkeypatch.setattr(custom, "examine_law", lambda *a: calls.append(a) or examine(*a))
    dist = subclass(_pdf=lambda x: factor[0] * x, _ppf=np.sqrt)()
    assert doubts(dist, "draws") == doubts(dist, "draws") == ()
    assert len(calls) == 1
    factor[0] = 3
    assert doubts(dist, "draws")


class Masking(stats.rv_continuous):
    """It relies on getting a shape for each point, as SciPy's public methods see to."""

    def _pdf(self, x, c):
        result, positive = np.zeros(x.shape), x > 0
        result[positive] = c[positive] * x[positive] ** (c[positive] - 1)
        return result

    def _ppf(self, u, c):
        return u ** (1 / c)


@pytest.mark.parametrize(
    "dist",
    [
        Masking(a=0, b=1)(2),
        subclass(_logpdf=lambda x: np.log(2 * x), _ppf=np.sqrt)(),
        subclass(_logpdf=lambda x: np.log(2 * x), _rvs=lambda n, rng: rng.beta(2, 1, n))(),
    ],
)
def test_subclasses_as_target_and_as_proposal(dist):
    assert_near(
        mc.expectation(lambda x: x, dist, method=mc.Importance(stats.uniform()), rng=1), 2 / 3
    )
    assert_near(mc.integrate(np.square, (0, 1), method=mc.Importance(dist), rng=1), 1 / 3)


def test_a_subclass_that_only_draws():
    dist = subclass(_rvs=lambda n, rng: rng.beta(2, 1, n))
    assert_near(mc.expectation(lambda x: x, dist, rng=1), 2 / 3)
    with pytest.raises(ValueError, match="inverse CDF"):
        mc.expectation(lambda x: x, dist, method=mc.Sobol())
    with pytest.raises(TypeError, match="need a density"):
        mc.integrate(np.exp, (0, 1), method=mc.Importance(dist))


@pytest.mark.parametrize(
    ("dist", "mean"),
    [
        (sampling.FastGeneratorInversion(stats.gamma(3, scale=2)), 48),
        (sampling.NumericalInverseHermite(stats.norm(2)), 5),
        (sampling.DiscreteGuideTable([0.2, 0.3, 0.5]), 2.3),
    ],
)
def test_scipys_samplers(dist, mean):
    for method in (mc.Plain(), mc.Antithetic()):
        first, again = (mc.expectation(np.square, dist, method=method, rng=1) for _ in range(2))
        assert_near(first, mean)
        assert first.value == again.value
    with pytest.raises(TypeError, match="need a density"):
        mc.expectation(lambda x: x, dist, method=mc.Importance(stats.cauchy()))


@new_style
@pytest.mark.parametrize("sign", [1, -1])
def test_a_truncation_far_out_in_a_tail(sign):
    dist = sign * stats.truncate(stats.Normal(), lb=7.5)
    assert_near(mc.expectation(np.abs, dist, rng=1), Z.pdf(7.5) / Z.sf(7.5))


@new_style
def test_a_truncation_beyond_the_reach_of_floats_is_not_blamed_on_f():
    with pytest.raises(ValueError, match="not in f"):
        mc.expectation(lambda x: x, stats.truncate(stats.Normal(), lb=50))


class Narrow(stats.gaussian_kde):
    def covariance_factor(self):
        return 0.3


class Reflected(stats.gaussian_kde):
    def logpdf(self, x):
        return np.logaddexp(super().logpdf(x), super().logpdf(-x))


class Pair:
    """A user's own distribution of vectors."""

    def __init__(self, truth, claimed, offset=0):
        self.rvs, self.logpdf = truth.rvs, lambda x: claimed.logpdf(x) + offset


@pytest.mark.parametrize("data", [[1, 0, 4, 3], [[0, 1, 2, 5], [1, 0, 4, 3]], np.eye(4)[:3] * 8])
def test_kernel_estimate_subclasses(data):
    kde = Narrow(data)
    f = (lambda x: x) if kde.d == 1 else (lambda x: x[-1])
    assert_near(mc.expectation(f, kde, method=mc.Importance(stats.gaussian_kde(data)), rng=1), 2)
    assert doubts(Reflected(data), "density")


@pytest.mark.parametrize("dim", [1, 2, 3, 30])
def test_a_users_own_vectors(dim):
    normal, t = stats.multivariate_normal(np.zeros(dim)), stats.multivariate_t(np.zeros(dim))
    thin = stats.multivariate_normal(np.zeros(dim), np.ones((dim, dim)) + 1e-8 * np.eye(dim))
    for dist in (normal, t, thin):
        assert doubts(Pair(dist, dist), "density") == ()
    if dim <= 3:
        assert doubts(Pair(normal, t), "density")
    assert doubts(Pair(normal, normal, dim / 2 * math.log(2 * PI)), "density")
    assert dim == 1 or doubts(Pair(normal, t), "draws") == ()


def test_a_users_own_numbers_are_checked_closely():
    assert doubts(Pair(Z, Z, 0.01), "density")


def test_a_normal_that_only_seems_singular():
    dist = stats.multivariate_normal([0, 0], [1, 1e-12], allow_singular=True)
    assert_near(mc.expectation(lambda x, y: 1e12 * y * y, dist, method=mc.Sobol(), rng=1), 1)


def test_adapted_distributions_pickle_for_workers():
    parts = [Masking(a=0, b=1)(2), stats.t(3), stats.vonmises(1), stats.poisson(2, loc=0.5)]
    measure = adapt([*parts, mc.Empirical([1, 2]), stats.dirichlet([1, 2])])
    ours, theirs = (
        m.sample(np.random.default_rng(1), 9)
        for m in (measure, pickle.loads(pickle.dumps(measure)))
    )
    assert ours.tolist() == theirs.tolist()


def test_a_log_density_that_underflows_in_scipy():
    method = mc.Importance(stats.norm(728, 60))
    assert_near(mc.expectation(lambda x: x, stats.ncx2(726, 2), method=method, rng=1), 728)


class Exponential(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x)

    def _ppf(self, u):
        return -np.log1p(-u)


class SeedsItself(Exponential):
    def _rvs(self, size=None, random_state=None):
        return np.random.default_rng(0).exponential(size=size)


class IgnoresSize(Exponential):
    def _rvs(self, size=None, random_state=None):
        return random_state.exponential()


@pytest.mark.parametrize("faulty", [SeedsItself, IgnoresSize])
def test_a_faulty_sampler_gives_way_to_the_quantiles(faulty):
    assert mc.expectation(abs, faulty(a=0), rng=1) == mc.expectation(abs, Exponential(a=0), rng=1)


def test_a_sampler_of_vectors_that_seeds_itself_is_refused():
    class Pairs:
        def rvs(self, size, random_state):
            return np.random.default_rng(0).random((size, 2))

    with pytest.raises(ValueError, match="ignores its random_state"):
        mc.expectation(lambda x, y: x, Pairs(), rng=1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_shape_matrix_that_is_not_symmetric_is_refused():
    with pytest.raises(ValueError, match="not symmetric"):
        mc.Importance(stats.multivariate_t([0, 0], [[1, 0], [0.8, 1]], df=5))


@pytest.mark.parametrize("method", [mc.Plain(), mc.Sobol()], ids=repr)
def test_counts_with_a_very_long_tail(method, assert_right):
    words = stats.zipf(1.2)
    est = mc.probability(lambda k: k < 3, words, n=8192, method=method, rng=1)
    assert_right(est, words.cdf(2))


def test_quantiles_too_far_out_to_add_up_to_are_refused(assert_right):
    counts = stats.betanbinom(2, 0.5, 1)
    assert_right(mc.probability(lambda k: k < 30, counts, n=8192, rng=1), counts.cdf(29))
    with pytest.raises(ValueError, match="too long for its quantiles"):
        mc.probability(lambda k: k < 30, counts, n=8192, method=mc.Sobol(), rng=1)


def test_a_density_that_cannot_take_an_array_is_named():
    class OneAtATime(Exponential):
        def _pdf(self, x):
            return np.exp(-x) if x > 0 else 0

    with pytest.raises(ValueError, match="logpdf of OneAtATime, which must take an array"):
        mc.expectation(abs, OneAtATime(a=0), method=mc.Importance(stats.expon(0, 2)), rng=1)
