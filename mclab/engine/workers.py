"""Run tasks here, on threads or on an executor, and hand back their results in order."""

import os
import pickle
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeAlias, TypeVar

from mclab.core.arguments import as_count
from mclab.core.stopping import Stop, StopFile, heeding

Result = TypeVar("Result")
Workers: TypeAlias = int | Executor
#: A task is given a `Stop`, if it can share one, that tells it when to give up.
Task: TypeAlias = Callable[[Any], Result]


def as_workers(workers: Workers) -> Workers:
    """Check the ``workers`` argument. As in SciPy, −1 stands for all the cores."""
    if isinstance(workers, Executor):
        return workers
    if hasattr(workers, "get_executor"):
        raise TypeError("For a Dask cluster, pass workers=client.get_executor().")
    if sys.platform == "emscripten":  # Python in a browser has no threads
        return 1
    if workers == -1:
        return os.cpu_count() or 1
    try:
        return as_count(workers, "workers")
    except TypeError:
        raise TypeError(
            f"workers must be a number or a concurrent.futures.Executor, not {workers!r}."
        ) from None


def in_order(tasks: Iterable[Task[Result]], workers: Workers) -> Generator[Result, None, None]:
    """Yield each task's result in turn. Closing the generator abandons the rest."""
    if isinstance(workers, Executor):
        stop: Stop = threading.Event() if isinstance(workers, ThreadPoolExecutor) else None
        yield from _windowed(tasks, workers, StopFile() if _is_process_pool(workers) else stop)
    elif workers == 1:
        yield from (task(None) for task in tasks)
    else:
        pool = ThreadPoolExecutor(workers, thread_name_prefix="mclab")
        try:
            yield from _windowed(tasks, pool, threading.Event())
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _windowed(
    tasks: Iterable[Task[Result]], executor: Executor, stop: Stop
) -> Generator[Result, None, None]:
    """Keep a bounded number of tasks in flight, so that memory is flat and stopping is prompt."""
    window = 2 * _capacity(executor)
    flying: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            if not flying and _is_process_pool(executor):
                _require_pickling(task)
            flying.append(executor.submit(partial(_perform, task, stop, uuid.uuid4().hex)))
            if len(flying) >= window:
                yield _next_result(flying)
        while flying:
            yield _next_result(flying)
    finally:
        if stop is not None:
            stop.set()
        for future in flying:
            future.cancel()


def _is_process_pool(executor: Executor) -> bool:
    return type(executor).__module__ == "concurrent.futures.process"  # a browser cannot import it


def _require_pickling(task: Task[Result]) -> None:
    """Fail here, with advice. A pool that cannot pickle a task may never shut down."""
    try:
        pickle.dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        error.add_note(
            "A process pool must pickle f, so define it with def at the top level of a module. "
            "Threads (workers=2) and Dask's executor take lambdas too."
        )
        raise


def _perform(task: Task[Result], stop: Stop, _serial_number: str) -> Result:
    """Run a task. Dask takes equal tasks for one, and would let one run cancel another's."""
    with heeding(stop):
        return task(stop)


def _next_result(flying: deque[Future[Result]]) -> Result:
    # On some systems Ctrl-C cannot break into a wait that has no time limit.
    while not flying[0].done():
        wait([flying[0]], timeout=0.1)
    return flying.popleft().result()


def _capacity(executor: Executor) -> int:
    """Guess how many tasks the executor can run at once. Executors have no public way to say."""
    if hasattr(executor, "_max_workers"):
        return int(executor._max_workers)
    client = getattr(executor, "_client", None)
    if client is not None and hasattr(client, "nthreads"):  # Dask
        return max(2 * int(sum(client.nthreads().values())), 4)
    return 16
