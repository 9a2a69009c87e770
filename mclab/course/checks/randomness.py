"""Making sure that an answer takes all of its randomness from the generator it is given."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from mclab.core.generators import GLOBAL_GENERATORS, Snapshot

from .answer import Array, WrongAnswer

#: Two unseeded counts can agree by chance, so the comparison is made on several seeds.
REPEATS = 4

Run = Callable[[np.random.Generator], Array]


@contextmanager
def forbid_global_randomness() -> Iterator[None]:
    """Reject code that touches NumPy's or Python's global generator, and undo what it did."""
    original = Snapshot(GLOBAL_GENERATORS)
    # Move off the current state, which `np.random.seed(k)` in the answer might reproduce.
    np.random.seed(None)  # noqa: NPY002
    random.seed()
    before = Snapshot(GLOBAL_GENERATORS)
    try:
        yield
        touched = before.changed()
    finally:
        original.restore()
    if touched:
        raise WrongAnswer(
            "Your function uses a global random generator, so its seed does not control it. "
            "Draw from the `rng` argument: `rng.random(n)` rather than `np.random.random(n)`, "
            "and `dist.rvs(size=n, random_state=rng)` with SciPy."
        )


def require_reproducible(run: Run, stream: Callable[[int], np.random.Generator]) -> None:
    """Reject an answer that gives two results for one seed."""
    with forbid_global_randomness():
        pairs = [(run(stream(index)), run(stream(index))) for index in range(REPEATS)]
    if not all(a.shape == b.shape and np.allclose(a, b, rtol=1e-12, atol=0) for a, b in pairs):
        raise WrongAnswer(
            "The same seed gave different results. Take every random number from the `rng` "
            "argument: do not make a new generator or use one from another cell, and pass `rng` "
            "on to SciPy and mclab."
        )


def draws_from_generator(run: Run, rng: np.random.Generator) -> bool:
    """Return whether `run` draws from `rng` or spawns children from it."""
    before = Snapshot([rng])
    run(rng)
    return before.changed()


IGNORES_RNG = (
    "Every seed gave the same result. Draw from the `rng` argument: a fixed seed inside the "
    "function, or a fixed grid of points, does not give a fresh random sample."
)
