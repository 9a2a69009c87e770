"""Read the code that a function can reach, for habits that no single call need show.

Repeating a call cannot tell whether it draws random numbers: ``g.random() > 0.02`` gives the same
answer nearly every time. So its generators are found, through globals, closures and attributes,
and watched.
"""

import dis
import functools
import gc
import pickle
import random
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from operator import or_
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy.stats.qmc import QMCEngine

#: The search gives up after this many objects, and this many items of any one container.
MOST_OBJECTS, MOST_ITEMS = 2000, 50
#: Their functions draw only from the generator that they are given, or from NumPy's global one.
_LIBRARIES = {"numpy", "scipy", "pandas", "builtins", "mclab"}
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
#: These hold nothing that could draw. ``np.sum`` stands for NumPy's other functions.
_INERT = (np.ndarray, np.ufunc, type(np.sum), float, int, str, ModuleType, type(None))
_MAKERS = {"default_rng", "RandomState", "Random", "SystemRandom"}
_ENTROPY = {"urandom", "randbits", "randbelow", "uuid4"}
_DRAWING = {"random", "rvs", "sample", "resample"}
_NUMPYS_OWN = np.random.random.__self__  # type: ignore[attr-defined]
_KEPT_GENERATORS = ("random_state", "rng")
_LOOKED_AT = ("__self__", "__func__", "__wrapped__", "func", "args", "keywords", "pyfunc")
#: Calls that draw from no generator of NumPy's, and how to know what they are called on: draws made
#: beforehand, SciPy's new-style distributions, which seed themselves, and its quasi-random engines.
_SOURCES: dict[str, Callable[[Any], object]] = {
    "next": lambda thing: isinstance(thing, Iterator),
    "sample": lambda thing: _attribute(thing, "icdf"),
    "random": lambda thing: isinstance(thing, QMCEngine),
}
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
    #: Whether it has an operator such as ``+=``.
    in_place: bool = False
    #: Whether it passes ``out=`` by name.
    names_out: bool = False

    def joined(self, other: "Code") -> "Code":
        """Return what the two do between them."""
        return Code(*map(or_, self, other))


@functools.lru_cache(maxsize=256)
def read_code(code: CodeType) -> Code:
    """Read the instructions of a function, and of those defined within it."""
    found = Code(frozenset(code.co_names), unwatched=not _ENTROPY.isdisjoint(code.co_names))
    found = found._replace(names_out=any(type(c) is tuple and "out" in c for c in code.co_consts))
    steps = [step for step in dis.get_instructions(code) if step.opname not in _ASIDES]
    for index, step in enumerate(steps[:-1]):
        then, operator = steps[index + 1], step.argrepr * (step.opname == "BINARY_OP")
        if (
            step.opname.startswith("LOAD")
            and isinstance(step.argval, str)
            and step.argval in _MAKERS
        ):
            literal = isinstance(then.argval, int) and then.opname.startswith("LOAD")
            found = found.joined(Code(unseeded=then.opname == "CALL", unwatched=not literal))
        compares = step.opname == "COMPARE_OP" and not (
            "JUMP" in then.opname or then.argrepr == "*"
        )
        recurs = operator.strip("=") in ("%", "&", "^") and _is_kept(
            code, steps[index + 1 : index + 4]
        )
        found = found.joined(
            Code(
                unwatched=recurs,
                keeps_comparisons=compares,
                inverts=step.opname == "UNARY_INVERT",
                sets_globals=step.opname == "STORE_GLOBAL",
                in_place=operator.endswith("="),
            )
        )
    inner = [read_code(part) for part in code.co_consts if isinstance(part, CodeType)]
    return functools.reduce(Code.joined, inner, found)


def _is_kept(code: CodeType, steps: list[dis.Instruction]) -> bool:
    """Tell whether some steps store a result where the next call will find it."""
    outer = "GLOBAL" in steps[0].opname or steps[0].argval in code.co_freevars
    stores = [step.opname for step in steps]
    in_an_object = stores[1:2] == ["STORE_ATTR"] and not code.co_name.endswith("init__")
    return in_an_object or (outer and ("STORE" in stores[0] or stores[2:] == ["STORE_SUBSCR"]))


def library_of(thing: Any) -> str:
    """Name the package that holds a thing's code. A wrapper may borrow its ``__module__``."""
    module = (
        thing.__globals__.get("__name__")
        if isinstance(thing, FunctionType)
        else getattr(thing, "__module__", "")
    )
    return str(module).partition(".")[0]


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
            if thing is not None and id(thing) not in seen:
                seen[id(thing)] = thing
                waiting += self._look_into(thing)
        self.vectorizes = np.vectorize in map(type, seen.values())
        for name in self.code.names & _SOURCES.keys():
            if any(map(_SOURCES[name], seen.values())):
                self.code = self.code._replace(unwatched=True)

    def _look_into(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, _INERT):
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
        theirs = library_of(owner) in _LIBRARIES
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
