"""The contenders, each as run(problem, n, seed) -> value, in its recommended vectorised set-up.

Every one of them also computes an error bar, as a user would want it to. The peers are imported
only when they run, so that one does not count towards another's memory.
"""

import math
import warnings
from functools import partial

import numpy as np
from scipy import integrate, special, stats

import mclab as mc
from mclab.engine.chunks import block_size
from mclab.problems.functions.signatures import arity


def takes_coordinates_apart(problem):
    return arity(problem.f)[0] == problem.measure.dim


def on_box(problem):
    """Return a function of points shaped (dim, count), and the two corners of its box.

    The peers integrate over boxes, so an expectation goes through its inverse CDF.
    """
    measure = problem.measure
    f = (lambda x: problem.f(*x)) if takes_coordinates_apart(problem) else problem.f
    if isinstance(problem, mc.Integral):
        return f, measure.lower, measure.upper

    def through_inverse_cdf(u):
        # The clip is for qmc_quad, which tries the corners, and for unshifted lattice points.
        unit = np.clip(np.reshape(u, (measure.dim, -1)), 1e-300, 1 - special.exp2(-53))
        return f(measure.map(unit)[0])

    return through_inverse_cdf, np.zeros(measure.dim), np.ones(measure.dim)


def mclab(method):
    def run(problem, n, seed):
        return mc.api.estimate_quietly(problem, n, method, seed).value

    return run


def _draw_and_call(problem):
    """Return a function that draws ``count`` points as a NumPy user would, and calls f on them."""
    separate = takes_coordinates_apart(problem)
    measure = problem.measure

    def points(rng, count):
        if isinstance(problem, mc.Integral):
            rows = [
                rng.uniform(a, b, count) for a, b in zip(measure.lower, measure.upper, strict=True)
            ]
            return rows if separate else np.array(rows)
        return measure.draw(rng, count)[0]

    return lambda rng, count: (
        problem.f(*points(rng, count)) if separate else problem.f(points(rng, count))
    )


def one_shot_numpy(problem, n, seed):
    values = _draw_and_call(problem)(np.random.default_rng(seed), n)
    values.std(ddof=1)
    return problem.measure.scale * values.mean()


def draws_and_f(problem, n, seed):
    """Only draw the points and call f, in mclab's blocks and with its sampler. No sums."""
    measure, rng = problem.measure, np.random.default_rng(seed)
    separate = takes_coordinates_apart(problem)
    size = block_size(measure.dim)
    np.empty(2**21)  # the engine's hint to the allocator
    for _ in range(n // size):
        points = measure.draw(rng, size)[0]
        problem.f(*points) if separate else problem.f(points)


def qmc_quad(problem, n, seed, replicates=8):
    """Sobol points, which are faster and better than the default Halton."""
    f, lower, upper = on_box(problem)
    engine = stats.qmc.Sobol(len(lower), rng=seed)

    def flat(x):
        with np.errstate(all="ignore"):  # it tries the corners, where f may be singular
            return np.asarray(f(np.reshape(x, (len(lower), -1))), dtype=float).ravel()

    return integrate.qmc_quad(
        flat, lower, upper, n_estimates=replicates, n_points=n // replicates, qrng=engine
    ).integral


def vegas(problem, n, seed):
    """Batch mode; a fifth of the budget in 8 discarded iterations, the rest in 8 more."""
    import vegas

    f, lower, upper = on_box(problem)
    batch = vegas.rbatchintegrand(lambda x: np.ravel(f(x)).astype(float))
    integrator = vegas.Integrator(
        list(zip(lower, upper, strict=True)), ran_array_generator=np.random.default_rng(seed).random
    )
    integrator(batch, nitn=8, neval=n // 40)
    return integrator(batch, nitn=8, neval=n // 10).mean


def subset_sampling(hard, n, seed):
    """OpenTURNS, given the margin in normal coordinates, and n split among the levels it needs."""
    import openturns as ot

    dim, levels = hard.problem.measure.dim, math.ceil(-math.log10(hard.problem.exact))
    ot.RandomGenerator.SetSeed(seed)
    margin = ot.PythonFunction(dim, 1, func_sample=lambda z: hard.margin(np.asarray(z).T)[:, None])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(ot.Normal(dim)))
    algorithm = ot.SubsetSampling(ot.ThresholdEvent(output, ot.Greater(), 0.0))
    algorithm.setMaximumOuterSampling(10)
    algorithm.setBlockSize(max(n // levels // 100, 1) * 10)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def nautilus(problem, n, seed):
    """Its defaults, vectorised, for n evaluations. Returns the log of the integral."""
    import nautilus

    f, lower, _ = on_box(problem)

    def log_f(u):
        with np.errstate(divide="ignore"):
            return f(u.T) if problem.log else np.log(f(u.T))

    sampler = nautilus.Sampler(lambda u: u, log_f, n_dim=len(lower), vectorized=True, seed=seed)
    sampler.run(n_eff=math.inf, n_like_max=n, discard_exploration=True)
    return sampler.log_z


def qmcpy(rule, **options):
    """One of QMCPy's stopping rules, started at n points with a tolerance that it meets at once."""

    def run(problem, n, seed):
        import qmcpy as qp

        f, lower, upper = on_box(problem)
        dim, volume = len(lower), np.prod(upper - lower)

        def g(x):
            return volume * np.reshape(f(x.reshape(-1, dim).T), x.shape[:-1])

        if rule == "CubQMCLatticeG":
            points, limit = qp.Lattice(dim, seed=seed), 2**20
        else:
            replications = 16 if rule == "CubQMCRepStudentT" else None
            points, limit = qp.DigitalNetB2(dim, seed=seed, replications=replications), 2**32
            n //= replications or 1
        with warnings.catch_warnings(action="ignore"):
            integrand = qp.CustomFun(qp.Uniform(points, lower, upper), g)
            # No looser than this: QMCPy's answer is rounded to the precision of its tolerance.
            stop = getattr(qp, rule)(
                integrand, abs_tol=abs(problem.exact), n_init=n, n_limit=limit, **options
            )
            return float(stop.integrate()[0])

    return run


def cubature(problem, n, seed):
    """SciPy's adaptive rule, allowed about n evaluations. It is not random."""
    f, lower, upper = on_box(problem)
    splits = max(n // (2 * 21) ** len(lower), 1)
    with np.errstate(all="ignore"):
        result = integrate.cubature(
            lambda x: 1.0 * f(x.T), lower, upper, rtol=1e-14, max_subdivisions=splits
        )
    return float(result.estimate)


OURS = {
    name: mclab(getattr(mc, name)())
    for name in (
        "Plain",
        "Antithetic",
        "Stratified",
        "LatinHypercube",
        "Sobol",
        "Vegas",
        "Lattice",
        "Auto",
    )
}
THEIRS = {
    "NumPy": one_shot_numpy,
    "qmc_quad": qmc_quad,
    "qmc_quad, 2 replicates": partial(qmc_quad, replicates=2),
    "vegas": vegas,
    "QMCPy net": qmcpy("CubQMCNetG"),
    **{
        f"QMCPy lattice, {name.lower()}": qmcpy("CubQMCLatticeG", ptransform=name)
        for name in ("BAKER", "NONE", "C1SIN", "C2SIN", "C3SIN")
    },
    "QMCPy replicated": qmcpy("CubQMCRepStudentT"),
}
