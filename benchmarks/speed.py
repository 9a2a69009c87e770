"""Measure mclab's speed, memory and accuracy beside its peers. It prints Markdown tables.

Run it on an idle machine. ``python -m benchmarks.speed --help`` lists the parts.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # one core each, unless a part asks for workers
os.environ.setdefault("TQDM_DISABLE", "1")

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import interpolate, linalg, special, stats

import mclab as mc
from benchmarks import peers
from benchmarks.accuracy import accuracy, plot
from benchmarks.problems import LEPAGE, genz, keister
from benchmarks.timing import best_times, table, timed
from mclab import examples

LECTURES = ["A1", "A2", "A3", "A5", "A7", "A8", "A9", "B1", "C1", "C2", "C3", "C4", "D1", "E1"]
PROBLEMS = {
    **{name: examples.ALL[name].problem for name in LECTURES},
    **genz(),
    "Keister": keister(),
    "Lepage peak": LEPAGE,
}
WIDE = mc.Integral(lambda x: np.sum(x, axis=0), [(0, 1)] * 1000)
CONTENDERS = {**peers.OURS, **peers.THEIRS}


def plain():
    def row(name):
        problem = PROBLEMS[name]
        runs = [peers.OURS["Plain"], peers.one_shot_numpy, peers.draws_and_f]
        times = best_times([lambda run=run: run(problem, n, 1) for run in runs])
        ours, numpy, bare = 1e9 / n * times
        return [name, f"{ours:.1f}", f"{numpy:.1f}", f"{bare:.1f}", f"{numpy / ours:.2f}"]

    n, names = (
        2**25,
        ["A1", "A2", "A3", "A5", "C1", "C3", "Genz Gaussian", "Keister", "Lepage peak"],
    )
    header = ["Problem", "mclab", "NumPy", "Draws and f alone", "NumPy ÷ mclab"]
    table("Plain sampling, N = 2²⁵, ns per evaluation", header, map(row, names))


def _in_fresh_process(contender, problem_name, n):
    problem = PROBLEMS.get(problem_name, WIDE)
    own = {"ControlVariates": examples.A8.method, "Importance": examples.A9.method}
    run = peers.mclab(own[contender]) if contender in own else CONTENDERS[contender]
    seconds = timed(run, problem, n, 1)[0]
    status = Path("/proc/self/status").read_text()  # getrusage would include the parent's peak
    return seconds, int(status.split("VmHWM:")[1].split()[0]) / 1024


def memory():
    def row(contender, problem, sizes):
        cells = []
        for n in sizes:
            with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
                seconds, megabytes = pool.submit(_in_fresh_process, contender, problem, n).result()
            cells.append(f"{megabytes:,.0f} MB, {seconds:.2f} s")
        return [f"{contender}, {problem}", *cells, *[""] * (3 - len(cells))]

    sizes = [2**20, 2**25]
    rows = [("Plain", "A1", [*sizes, 10**9])]
    rows += [
        (name, "A1", sizes)
        for name in [*list(peers.OURS)[1:], "NumPy", "qmc_quad", "vegas", "QMCPy replicated"]
    ]
    rows += [("ControlVariates", "A8", sizes), ("Importance", "A9", sizes)]
    header = ["Method, problem", "N = 2²⁰", "N = 2²⁵", "N = 10⁹"]
    table("Peak memory of the whole process, and time", header, (row(*r) for r in rows))
    rows = (row(name, "d = 1,000", [2**14, 2**18])[:3] for name in peers.OURS)
    table("The same in 1,000 dimensions", ["Method, problem", "N = 2¹⁴", "N = 2¹⁸"], rows)


def importance():
    def row(name, f, p, q, n):
        def by_hand():
            x = q.rvs(size=n, random_state=np.random.default_rng(1))
            terms = f(x) * p.pdf(x) / q.pdf(x)
            return terms.mean(), terms.std(ddof=1)

        ours, theirs = (
            1e9
            / n
            * best_times(
                [lambda: mc.expectation(f, p, n=n, method=mc.Importance(q), rng=1), by_hand]
            )
        )
        return [name, f"{n:,}", f"{ours:.0f}", f"{theirs:.0f}", f"{theirs / ours:.2f}"]

    c4, a9, e1 = examples.C4.problem, examples.A9.problem, examples.E1.problem
    cases = [
        ("C4: normal from normal", c4.f, c4.dist, stats.norm(3, 0.6)),
        ("A9: uniform from normal", a9.f, a9.dist, stats.norm(5, 1)),
        ("E1: Cauchy from uniform", e1.f, e1.dist, stats.uniform(0, 2)),
        ("gamma from exponential", np.sqrt, stats.gamma(3), stats.expon(scale=4)),
        ("logistic from Student's t", np.cos, stats.logistic(), stats.t(3, scale=2)),
    ]
    header = ["Case", "N", "mclab", "By hand", "By hand ÷ mclab"]
    rows = (row(*case, n) for case in cases for n in (10**5, 10**6, 10**7))
    table("Importance sampling with frozen distributions, ns per evaluation", header, rows)


def sobol():
    def row(name, n):
        runs = [peers.OURS["Sobol"], peers.qmc_quad]
        ours, theirs = (
            1e9 / n * best_times([lambda run=run: run(PROBLEMS[name], n, 1) for run in runs])
        )
        return [name, f"{n:,}", f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.2f}"]

    rows = (
        row(name, n) for name in ["A2", "A5", "Genz Gaussian", "Keister"] for n in (2**16, 2**22)
    )
    header = ["Problem", "N", "mclab", "qmc_quad", "qmc_quad ÷ mclab"]
    table("Sobol points, ns per evaluation", header, rows)


def small():
    def row(name, problem, method):
        times = [timed(peers.mclab(method), problem, 1000, seed)[0] for seed in range(500)]
        return [name, f"{1e3 * np.median(times):.2f}"]

    cases = [(f"{name}, A2", PROBLEMS["A2"], getattr(mc, name)()) for name in peers.OURS]
    cases += [
        ("Plain, C1", PROBLEMS["C1"], None),
        ("ControlVariates, A8", PROBLEMS["A8"], examples.A8.method),
    ]
    cases += [("Importance, C4", PROBLEMS["C4"], examples.C4.method)]
    table("One call with N = 1,000", ["Method, problem", "Median, ms"], (row(*c) for c in cases))


def audit():
    def row(name, f, bounds):
        audited, trusted = best_times(
            [lambda v=v: mc.integrate(f, bounds, n=1e6, vectorized=v, rng=1) for v in (None, True)]
        )
        return [name, f"{1e3 * audited:.1f}", f"{1e3 * trusted:.1f}", f"{audited / trusted:.2f}"]

    line, square, knots = (0, 1), [(0, 1)] * 2, np.linspace(0, 1, 50)
    cases = [
        ("darts", lambda x, y: x * x + y * y < 1, square),
        ("np.where", lambda x: np.where(x < 0.5, x, 1 - x), line),
        ("stats.norm.pdf", stats.norm.pdf, line),
        ("a cubic spline", interpolate.CubicSpline(knots, knots**2), line),
        ("a bivariate normal's pdf", stats.multivariate_normal([0, 0]).pdf, square),
        ("scipy.linalg.norm", lambda x: linalg.norm(x, axis=0), square),
    ]
    header = ["Integrand", "Default, ms", "vectorized=True, ms", "Ratio"]
    table("The cost of the audit, N = 10⁶", header, (row(*case) for case in cases))


def workers():
    def row(name, f, n):
        one, two = best_times(
            [lambda w=w: mc.integrate(f, (0, 1), n=n, rng=1, workers=w) for w in (1, 2)], repeats=3
        )
        return [name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"]

    cases = [("Bessel function", lambda x: special.jv(2.5, 20 * x), 2**21), ("exp", np.exp, 2**27)]
    header = ["Integrand", "One worker, s", "Two workers, s", "Speed-up"]
    table("Threads", header, (row(*case) for case in cases))


def outputs():
    def row(method):
        def run(k):
            slopes = np.linspace(0, 1, k)[:, None]
            return lambda: mc.integrate(lambda x: np.exp(x + slopes), (0, 1), n=1e4, method=method)

        times = best_times([run(k) for k in (10, 100, 1000, 10_000)], repeats=3)
        growth = max(times[1:] / times[:-1])
        return [method.label, *(f"{1e3 * t:.0f}" for t in times), f"{growth:.1f}"]

    methods = [
        mc.Plain(),
        mc.Antithetic(),
        mc.ControlVariates(np.sqrt, 2 / 3),
        mc.Sobol(),
        mc.Auto(),
    ]
    header = ["Method", "10 outputs", "100", "1,000", "10,000", "Worst tenfold step"]
    table("Vector values, N = 10⁴, ms", header, map(row, methods))


PARTS = {
    f.__name__: f
    for f in (plain, memory, importance, sobol, small, audit, workers, outputs, accuracy, plot)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"no part named {min(unknown)}")
    for part in chosen:
        PARTS[part]()
