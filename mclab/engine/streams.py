"""Random streams that depend on a seed and a key, and not on who asks for them or when."""

from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Seed, as_generator

_WORD = 2**32


class Streams(NamedTuple):
    """A family of independent random streams, each found by its key and by nothing else."""

    #: Eight words of entropy and then the key, as NumPy's ``SeedSequence`` would string them.
    words: tuple[int, ...]

    @classmethod
    def from_seed(cls, rng: Seed) -> "Streams":
        """Start a family. A ``Generator`` is advanced, so that its next use gives another."""
        entropy = as_generator(rng).bit_generator.random_raw(4).tolist()
        return cls(tuple([word for n in entropy for word in (n % _WORD, n // _WORD)]))

    def child(self, index: int) -> "Streams":
        """Return the sub-family numbered ``index``."""
        return Streams(self.words + ((index,) if index < _WORD else divmod(index, _WORD)[::-1]))

    def generator(self) -> np.random.Generator:
        """Return this family's own stream, from its beginning."""
        return np.random.Generator(np.random.PCG64(np.array(self.words, dtype=np.uint32)))
