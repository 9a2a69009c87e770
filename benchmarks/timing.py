"""Timing, and printing tables."""

import time

import numpy as np


def table(title, header, rows):
    print(
        f"\n### {title}\n\n| " + " | ".join(header) + " |\n|---" + "|--:" * (len(header) - 1) + "|"
    )
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def timed(function, *args):
    start = time.perf_counter()
    result = function(*args)
    return time.perf_counter() - start, result


def cpu_timed(function, *args):
    """Measure CPU time, which other work on the machine affects less than it does the clock."""
    start = time.process_time()
    result = function(*args)
    return time.process_time() - start, result


def best_times(functions, repeats=5):
    """Take the functions in turn, so that a change in the machine's load touches them all."""
    return np.min([[timed(f)[0] for f in functions] for _ in range(repeats)], axis=0)
