"""Threads, processes and a Dask cluster: the same bits, bounded memory, a prompt stop."""

import _thread
import multiprocessing
import os
import signal
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from dask.base import tokenize
from distributed import Client, LocalCluster
from scipy import stats

import mclab as mc
from mclab.engine.chunks import Chunk

METHODS = [
    mc.Plain(),
    mc.Antithetic(),
    mc.ControlVariates(np.sin, 1 - np.cos(1)),
    mc.Importance(stats.norm(0.5, 0.5)),
    mc.Importance(stats.beta(1, 0.9), self_normalized=True, points=mc.Antithetic()),
    mc.Importance(mc.InverseTransform.from_pdf(np.cosh, (0, 1))),
    mc.Stratified(),
    mc.LatinHypercube(),
    mc.Sobol(),
    mc.Vegas(),
    mc.Lattice(),
    mc.Auto(),
]
RUNS = [{"n": 140_000}, {"atol": 4e-3}]


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.label)
@pytest.mark.parametrize("options", RUNS, ids=["fixed", "tolerance"])
def test_the_same_seed_gives_the_same_bits(method, options, processes, client):
    def run(workers):
        return mc.integrate(np.exp, (0, 1), method=method, rng=1, workers=workers, **options)

    alone = run(1)
    assert alone == run(3) == run(processes) == run(client.get_executor())


def test_a_lambda_with_a_closure_runs_on_a_cluster(client):
    rate = 2.0
    problem = mc.Expectation(lambda x, y: np.cos(rate * x) * y, [stats.norm(), stats.expon()])
    assert mc.estimate(problem, rng=1, workers=client.get_executor()) == mc.estimate(problem, rng=1)


@pytest.mark.parametrize("kind", ["threads", "cluster"])
def test_an_integrands_exception_reaches_the_caller_as_itself(kind, client):
    def f(x):
        if np.any(x > 0.999):
            raise FloatingPointError("from the integrand")
        return x

    with pytest.raises(FloatingPointError, match="from the integrand"):
        mc.integrate(f, (0, 1), rng=1, workers=2 if kind == "threads" else client.get_executor())


def test_a_worker_lost_mid_run_changes_nothing(client, tmp_path):
    marker, here = str(tmp_path / "lost"), os.getpid()

    def dies_once(x):
        if os.getpid() != here and x.min() < 1e-5 and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return np.exp(x)

    est = mc.integrate(dies_once, (0, 1), n=10**6, rng=1, workers=client.get_executor())
    assert os.path.exists(marker)
    assert est == mc.integrate(np.exp, (0, 1), n=10**6, rng=1)


def test_runs_that_share_a_client_and_a_seed_do_not_disturb_each_other(client):
    def run(atol, workers):
        return mc.integrate(np.exp, (0, 1), atol=atol, rng=1, workers=workers)

    tolerances = [2e-2, 3e-3, 1e-2, 2e-3] * 3
    with ThreadPoolExecutor(4) as users:
        together = list(users.map(run, tolerances, [client.get_executor()] * 12))
    assert together == [run(atol, 1) for atol in tolerances]


def test_no_two_tasks_have_the_same_key_on_a_cluster():
    class Keyed(ThreadPoolExecutor):
        def submit(self, task):
            keys.append(tokenize(task.func, task.args[0], *task.args[2:]))
            return super().submit(task)

    keys = []
    with Keyed(1) as pool:
        for _ in range(2):
            mc.integrate(np.exp, (0, 1), rng=1, workers=pool)
    assert len(set(keys)) == len(keys) > 2


def test_a_function_that_was_misread_is_mended_on_a_cluster(client):
    def f(x):
        return x[0] * (np.max(np.asarray(x)) < 0.99997)

    with pytest.warns(mc.SlowIntegrandWarning):
        est = mc.integrate(f, [(0, 1)] * 2, n=30_000, rng=1, workers=client.get_executor())
    assert abs(est.value - 0.5) < 4.5 * est.stderr


def wider_f(x, y, rate):
    return [np.exp(-rate * x - y), 1j * np.exp(-x)]


def wider_model(rng, size):
    return rng.normal(size=(size, 20))


@pytest.mark.parametrize(
    "problem",
    [
        mc.Integral(wider_f, [(0, np.inf), (0, np.sqrt)], args=2),
        mc.Integral(np.negative, (3000, np.inf), log=True),
        mc.Simulation(wider_model),
    ],
)
def test_wider_problems_give_the_same_bits(problem, processes, client):
    alone = mc.estimate(problem, rng=1)
    for workers in (processes, client.get_executor()):
        assert mc.estimate(problem, rng=1, workers=workers) == alone


def test_a_client_is_refused_with_the_mend(client):
    with pytest.raises(TypeError, match="get_executor"):
        mc.integrate(np.exp, (0, 1), workers=client)


def test_tasks_in_flight_are_bounded():
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, task):
            self.submitted += 1
            return super().submit(task)

    with Counting(2) as pool:
        est = mc.integrate(np.exp, (0, 1), atol=0.1, n=10**12, rng=1, workers=pool)
    assert (est.n, pool.submitted) == (8192, 4)


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with SIGINT ignored, and Python then ignores it too."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.timeout(60)
def test_an_interrupt_stops_the_run_and_its_threads(workers, interruptible):
    calls = []

    def f(x):
        calls.append(None)
        if len(calls) == 30:
            _thread.interrupt_main()
        return x

    with pytest.raises(KeyboardInterrupt):
        mc.integrate(f, (0, 1), n=10**13, rng=1, workers=workers)
    for thread in threading.enumerate():
        if thread.name.startswith("mclab"):
            thread.join()
    assert len(calls) < 3000  # one chunk alone has about 6,000 blocks
    assert mc.integrate(np.exp, (0, 1), rng=1, workers=workers).n == 100_000


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.label)
def test_memory_does_not_grow_with_n(method):
    def peak(n):
        tracemalloc.start()
        mc.integrate(np.exp, (0, 1), n=n, method=method, rng=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2**22) < peak(2**19) + 2**21  # the draws alone would take 2**25 bytes


def test_a_process_pool_that_cannot_pickle_f_says_what_to_do():
    with ProcessPoolExecutor(1) as pool, pytest.raises(Exception, match="define it with def"):
        mc.integrate(lambda x: x, (0, 1), workers=pool)


@pytest.mark.filterwarnings("ignore::mclab.SlowIntegrandWarning")
def test_an_interrupt_stops_threads_within_a_block_of_single_calls(interruptible):
    stopped, late = threading.Event(), []

    def f(x):
        if threading.current_thread().name.startswith("mclab"):
            late.append(stopped.is_set())
            if len(late) == 1:
                _thread.interrupt_main()
            stopped.wait(0.01)
        return float(x)

    with pytest.raises(KeyboardInterrupt):
        mc.integrate(f, (0, 1), rng=1, workers=4)
    stopped.set()
    for thread in threading.enumerate():
        if thread.name.startswith("mclab"):
            thread.join()
    assert sum(late) <= 4


@pytest.mark.timeout(60)
def test_stopping_a_run_frees_a_process_pool(processes):
    # The first chunk meets the tolerance. Each of the next would take days.
    class Endless(mc.Plain):
        def chunks(self, dim, budget, streams, growing):
            yield Chunk(streams, 8192)
            yield from [Chunk(streams, 10**14)] * 3

        def __reduce__(self):
            return mc.Plain, ()

    mc.integrate(np.exp, (0, 1), atol=0.1, n=10**15, method=Endless(), rng=1, workers=processes)
    assert processes.submit(abs, -1).result() == 1
