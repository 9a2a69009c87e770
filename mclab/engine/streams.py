"""Random streams that depend on a seed and a key, and not on who asks for them or when."""

from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Seed, as_generator

_WORD = 2**32


class Streams(NamedTuple):
    """A family of independent random streams, each found by its key and by nothing else."""

    #: The entropy and then the key, in 32-bit words, as NumPy's ``SeedSequence`` strings them.
    words: tuple[int, ...]

    @classmethod
    def from_seed(cls, rng: Seed) -> "Streams":
        """Start a family. A ``Generator`` is advanced, so that its next use gives another."""
        return cls(sum(map(_words, as_generator(rng).bit_generator.random_raw(4).tolist()), ()))

    def child(self, index: int) -> "Streams":
        """Return the sub-family numbered ``index``."""
        return Streams(self.words + _words(index))

    def generator(self) -> np.random.Generator:
        """Return this family's own stream, from its beginning."""
        return np.random.Generator(np.random.PCG64(np.array(self.words, dtype=np.uint32)))


def _words(number: int) -> tuple[int, ...]:
    return (number,) if number < _WORD else (number % _WORD, number // _WORD)
