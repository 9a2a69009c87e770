"""Tell whether some code has drawn random numbers, by the states of the generators."""

import pickle
import random
from collections.abc import Iterable
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

#: What ``np.random.rand``, SciPy's ``rvs`` and ``random.random`` draw from.
GLOBAL_GENERATORS = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]


def state(generator: Any) -> Any:
    """Return a NumPy or Python generator's state, which changes whenever it draws or spawns."""
    if isinstance(generator, np.random.Generator):
        bits = generator.bit_generator
        return bits.state, getattr(bits.seed_seq, "n_children_spawned", 0)
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state(legacy=False)


class Snapshot:
    """The states of some generators at one moment."""

    def __init__(self, generators: Iterable[Any]) -> None:
        self._generators = list(generators)
        self._states = [state(each) for each in self._generators]

    def changed(self) -> bool:
        """Tell whether any of them is in another state now."""
        now = [state(each) for each in self._generators]
        return pickle.dumps(now) != pickle.dumps(self._states)  # == cannot compare their arrays

    def restore(self) -> None:
        """Put them back as they were, except for any children that they have spawned."""
        for generator, saved in zip(self._generators, self._states, strict=True):
            if isinstance(generator, np.random.Generator):
                generator.bit_generator.state = saved[0]
            else:
                (getattr(generator, "setstate", None) or generator.set_state)(saved)


def generators_of(function: Any, args: tuple[Any, ...] = ()) -> list[Any]:
    """Return the global generators, and those that a function names or is given directly."""
    owner = getattr(function, "__self__", function)
    named = [*args, owner, *getattr(owner, "__dict__", {}).values()]
    if isinstance(function := getattr(function, "__func__", function), FunctionType):
        named += map(function.__globals__.get, function.__code__.co_names)
        named += function.__defaults__ or ()
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is not yet filled
                named.append(cell.cell_contents)
    kinds = (np.random.Generator, np.random.RandomState, random.Random)
    found = [x for x in named if isinstance(x, kinds) and not isinstance(x, random.SystemRandom)]
    return [*GLOBAL_GENERATORS, *found]
