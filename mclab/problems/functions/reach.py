"""Read the code that a function can reach, for habits that no single call need show.

Repeating a call cannot tell whether it draws random numbers: ``g.random() > 0.02`` gives the same
answer nearly every time. So its generators are found, through globals, closures and attributes,
and watched.
"""

import dis
import functools
import gc
import operator
import pickle
import random
import sysconfig
from collections.abc import Iterable, Iterator
from itertools import islice
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

#: The search gives up after this many objects, and this many items of any one container.
MOST_OBJECTS, MOST_ITEMS = 2000, 50
#: Their functions draw only from the generator that they are given, or from NumPy's global one.
_LIBRARIES = {"numpy", "scipy", "pandas", "builtins", "mclab"}
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_MAKERS = {"default_rng", "RandomState", "Random", "SystemRandom"}
_ENTROPY = {"urandom", "randbits", "randbelow", "uuid4"}
_DRAWING = {"random", "rvs", "sample", "resample"}
_NUMPYS_OWN = np.random.random.__self__  # type: ignore[attr-defined]
_KEPT_GENERATORS = ("random_state", "rng")
_LOOKED_AT = ("__self__", "__func__", "__wrapped__", "func", "args", "keywords", "pyfunc")
_STANDARD = (sysconfig.get_path("stdlib"), "<frozen")
_ASIDES = ("PUSH_NULL", "PRECALL", "COPY", "CACHE")


class Code(NamedTuple):
    """What some code does, as far as its instructions show."""

    names: frozenset[str] = frozenset()
    #: Whether it makes a generator with no seed, whose draws can never be replayed.
    unseeded: bool = False
    #: Whether it may draw where no generator can be watched: from a seed that may be None, from
    #: the system, or by a recurrence of its own.
    unwatched: bool = False
    #: Whether it uses the result of a comparison as a number, and not only to branch or multiply.
    keeps_comparisons: bool = False
    inverts: bool = False
    sets_globals: bool = False

    def joined(self, other: "Code") -> "Code":
        """Return what the two do between them."""
        return Code(*map(operator.or_, self, other))


@functools.lru_cache(maxsize=256)
def read_code(code: CodeType) -> Code:
    """Read the instructions of a function, and of those defined within it."""
    found = Code(frozenset(code.co_names), unwatched=not _ENTROPY.isdisjoint(code.co_names))
    steps = [step for step in dis.get_instructions(code) if step.opname not in _ASIDES]
    for step, then, last in zip(steps, steps[1:], steps[2:] + steps[-1:], strict=False):
        if step.opname.startswith("LOAD") and isinstance(step.argval, str):
            if step.argval in _MAKERS:
                literal = isinstance(then.argval, int) and then.opname.startswith("LOAD")
                found = found.joined(Code(unseeded=then.opname == "CALL", unwatched=not literal))
        elif step.opname == "COMPARE_OP" and not ("JUMP" in then.opname or then.argrepr == "*"):
            found = found._replace(keeps_comparisons=True)
        elif step.opname == "STORE_GLOBAL":
            found = found._replace(sets_globals=True)
        elif step.opname == "UNARY_INVERT":
            found = found._replace(inverts=True)
        elif step.opname == "BINARY_OP" and step.argrepr.strip("=") in ("%", "&", "^"):
            outer = then.opname == "STORE_DEREF" and then.argval in code.co_freevars
            kept = outer or then.opname == "STORE_GLOBAL" or last.opname == "STORE_ATTR"
            found = found.joined(Code(unwatched=kept))
    inner = [read_code(part) for part in code.co_consts if isinstance(part, CodeType)]
    return functools.reduce(Code.joined, inner, found)


def is_installed(function: FunctionType) -> bool:
    """Tell whether a function comes from Python or a package, and not from the user's own files."""
    path = function.__code__.co_filename
    return "-packages" in path or path.startswith(_STANDARD)


class Reach:
    """The generators and the code within reach of some objects."""

    def __init__(self, *roots: Any) -> None:
        self.generators: list[Any] = []
        self.code = Code()
        seen: dict[int, Any] = {}
        waiting = list(roots)
        while waiting and len(seen) < MOST_OBJECTS:
            thing = waiting.pop()
            if id(thing) not in seen:
                seen[id(thing)] = thing
                waiting += self._look_into(thing)
        # Draws that were made beforehand; and SciPy's new-style ones, which seed themselves.
        if "next" in self.code.names and any(isinstance(x, Iterator) for x in seen.values()):
            self.code = self.code._replace(unwatched=True)
        if "sample" in self.code.names and any(_attribute(x, "icdf") for x in seen.values()):
            self.code = self.code._replace(unwatched=True)

    def _look_into(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, np.ndarray | np.ufunc | float | int | str | ModuleType | None):
            return ()
        if isinstance(thing, random.SystemRandom):
            self.code = self.code._replace(unseeded=True, unwatched=True)
            return ()
        if isinstance(thing, _GENERATORS):
            self.generators.append(thing)
            return ()
        if isinstance(thing, list | tuple | dict):
            return islice(thing.values() if isinstance(thing, dict) else thing, MOST_ITEMS)
        owner = thing if isinstance(thing, FunctionType | type) else type(thing)
        theirs = (owner.__module__ or "").partition(".")[0] in _LIBRARIES
        if isinstance(thing, FunctionType):
            return () if theirs else self._named_by(thing)
        parts = [_attribute(thing, name) for name in _LOOKED_AT + _KEPT_GENERATORS * theirs]
        held = gc.get_referents(thing)[:MOST_ITEMS]  # in slots, or by compiled code
        if theirs:
            return [*parts, *(x for x in held if isinstance(x, _GENERATORS))]
        own = islice((_attribute(thing, "__dict__") or {}).values(), MOST_ITEMS)
        return [*parts, owner, *getattr(owner, "__bases__", ()), *own, *held]

    def _named_by(self, function: FunctionType) -> list[Any]:
        code = read_code(function.__code__)
        # A library holds much that it does not run for this caller, so only certainties count.
        certain = Code(unseeded=code.unseeded, unwatched=code.unseeded)
        self.code = self.code.joined(certain if is_installed(function) else code)
        things = [function.__globals__.get(name) for name in code.names]
        things += [_attribute(cell, "cell_contents") for cell in function.__closure__ or ()]
        for module in [thing for thing in things if isinstance(thing, ModuleType)]:
            things += [vars(module).get(name) for name in code.names]
        things += [_NUMPYS_OWN] * bool(code.names & _DRAWING)
        return [*things, function.__defaults__, function.__kwdefaults__]

    def save(self) -> bytes:
        """Return the generators' states."""
        return pickle.dumps([_state(each) for each in self.generators]) if self.generators else b""

    def restore(self, saved: bytes) -> None:
        """Put the generators back as they were, but for any children that they have spawned."""
        for generator, state in zip(self.generators, pickle.loads(saved), strict=True):
            if isinstance(generator, np.random.Generator):
                generator.bit_generator.state = state[0]
            else:
                (getattr(generator, "setstate", None) or generator.set_state)(state)


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        source = generator.bit_generator
        return source.state, getattr(source.seed_seq, "n_children_spawned", 0)
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state(legacy=False)


def _attribute(thing: Any, name: str) -> Any:
    try:
        return getattr(thing, name, None)
    except Exception:  # an empty cell, or a property that fails
        return None
