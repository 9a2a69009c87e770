"""Measure `mc.Metropolis` on randomly drawn targets. It prints Markdown tables.

``coverage`` asks how often the 95 % interval holds the true value or comes with a warning.
``diagnostics`` compares with ArviZ, and ``speed`` with emcee: those need the ``bench`` extra.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import argparse
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import mclab as mc
from benchmarks.chain_targets import KINDS
from mclab.diagnostics import chains

#: The thresholds were chosen on the targets of seed 1, so figures come from another.
SEED = 2
PEER_N, WALKERS = 160_000, 32


def draw_target(seed, kind, index):
    rng = np.random.default_rng([seed, list(KINDS).index(kind), index])
    return KINDS[kind](rng), rng


def run(target, rng, watch=None, **options):
    """Return the estimate. ``watch`` is shown every block of points at which f is evaluated."""

    def f(x):
        if watch:
            watch(x)
        return target.f(x)

    with warnings.catch_warnings(action="ignore", category=mc.ReliabilityWarning):
        density, method = mc.LogDensity(target.log_density), mc.Metropolis(target.start)
        return mc.expectation(f, density, method=method, rng=rng, progress=False, **options)


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|---{'|--:' * (len(header) - 1)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def trial(seed, kind, n, index):
    """Return whether one run covered, whether it warned, and whether it visited every mode."""
    target, rng = draw_target(seed, kind, index)
    modes = set()

    def note_modes(x):
        if target.in_second_mode:
            modes.update(np.unique(target.in_second_mode(x)).tolist())

    note_modes(np.atleast_2d(target.start).T)
    est = run(target, rng, note_modes, n=n)
    low, high = est.ci()
    return low <= target.exact <= high, bool(est.warnings), len(modes) != 1


def coverage(args):
    def percent(flags):
        return f"{100 * flags.mean():.1f}" if flags.size else ""

    def rows(pool):
        for n in args.n:
            for kind in KINDS:
                trials = pool.map(partial(trial, args.seed, kind, n), range(args.runs), chunksize=8)
                covered, warned, visited = np.array(list(trials)).T
                covered, warned = covered[visited], warned[visited]
                shares = covered | warned, covered, warned, covered[~warned]
                yield kind, f"{n:,}", str(visited.sum()), *map(percent, shares)

    header = "Targets", "n", "Runs", "Covers or warns", "Covers", "Warns", "Covers, if silent"
    with ProcessPoolExecutor(args.workers) as pool:
        table("Coverage, in percent", header, rows(pool))


def run_keeping_every_draw(target, rng):
    """Return the estimate, its CPU time, and all its draws, shaped (chains, steps, dim)."""
    blocks, started = [], time.process_time()
    est = run(target, rng, blocks.append, n=PEER_N)
    seconds = time.process_time() - started
    count, _, dim = est.details["draws"].shape
    paths = [np.reshape(x, (dim, count, -1)) for x in blocks if np.size(x) > dim * count]
    draws = np.concatenate(paths, axis=2).transpose(1, 2, 0)
    assert draws[..., 0].size == est.n - est.details["learning_draws"]
    return est, seconds, draws


def diagnostics(args):
    import arviz

    ratios = {"R-hat": [], "Effective sample size": [], "Standard error of f": []}
    for kind in KINDS:
        for index in range(args.targets):
            target, rng = draw_target(args.seed, kind, index)
            est, _, draws = run_keeping_every_draw(target, rng)
            for x in np.moveaxis(est.details["draws"], -1, 0):
                split = chains.halves(x)
                ratios["R-hat"].append(chains.rank_r_hat(split) / arviz.rhat(x))
                theirs = arviz.ess(x, method="mean")
                ratios["Effective sample size"].append(chains.effective_size(split) / theirs)
            if not est.warnings:
                values = target.f(draws.reshape(-1, draws.shape[2]).T).reshape(len(draws), -1)
                ratios["Standard error of f"].append(est.stderr / float(arviz.mcse(values)))
    rows = (
        (name, str(len(r)), *(f"{x:.3f}" for x in np.quantile(r, [0, 0.5, 1])))
        for name, r in ratios.items()
    )
    table("mclab's figure over ArviZ's", ("Figure", "Pairs", "Least", "Median", "Most"), rows)


def run_emcee(target, rng, move):
    """Return the CPU time and the draws after the first quarter, as for Metropolis."""
    import emcee

    starts = np.resize(np.atleast_2d(target.start), (WALKERS, np.shape(target.start)[-1]))
    ball = starts * (1 + 1e-5 * rng.normal(size=starts.shape))
    state = emcee.State(ball, random_state=np.random.RandomState(rng.integers(2**31)).get_state())
    started = time.process_time()
    sampler = emcee.EnsembleSampler(
        *ball.shape,
        lambda x: target.log_density(x.T),
        moves=getattr(emcee.moves, move)(),
        vectorize=True,
    )
    with np.errstate(all="ignore"):
        sampler.run_mcmc(state, PEER_N // WALKERS, skip_initial_state_check=True)
    draws = sampler.get_chain(discard=PEER_N // WALKERS // 4).transpose(1, 0, 2)
    return time.process_time() - started, draws


def speed(args):
    import arviz

    def measure(kind, index):
        target, rng = draw_target(args.seed, kind, index)
        runs = [run_keeping_every_draw(target, rng)[1:]]
        runs += [run_emcee(target, rng, move) for move in ("StretchMove", "DEMove")]
        sizes = [min(map(arviz.ess, np.moveaxis(draws, -1, 0))) for _, draws in runs]
        return [(size / t, 1000 * size / PEER_N) for size, (t, _) in zip(sizes, runs, strict=True)]

    def rows():
        for kind in KINDS:
            found = np.array([measure(kind, index) for index in range(args.targets)])
            cells = (f"{rate:,.0f} ({each:.0f})" for rate, each in np.median(found, axis=0))
            wins = np.sum(found[:, 0, 0] > found[:, 1:, 0].max(axis=1))
            yield kind, *cells, f"{wins} of {args.targets}"

    header = "Targets", "mclab", "emcee, stretch", "emcee, differential", "mclab is fastest"
    table("Effective draws a second (and in 1,000 evaluations)", header, rows())


def main():
    parts = {part.__name__: part for part in (coverage, diagnostics, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--n", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--runs", type=int, default=500, help="of each kind, for coverage")
    parser.add_argument("--targets", type=int, default=8, help="of each kind, for the peers")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--workers", type=int, default=None)
    args = parser.parse_args()
    for name in args.parts:
        parts[name](args)


if __name__ == "__main__":
    main()
