"""How a run is cut into chunks for the workers, and a chunk into blocks for the CPU's cache.

A seed's draws depend on these cuts, so for a scalar f none of the numbers here may ever change.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mclab.engine.streams import Streams

#: A chunk has about this many times √N evaluations. That gives enough chunks to share among
#: workers, and few enough that their overhead is small.
CHUNK_FACTOR = 64
#: Taken off before rounding, so that a power of two halfway between two counts gets the smaller.
TIE_BREAK = 0.01
#: A run this long has at least two chunks.
WORTH_SHARING = 4096
#: A run with a tolerance starts with this many evaluations, so that the diagnostics have a say.
FIRST_CHUNK = 8192
#: The numbers in a block of points, and in a block of values: 2 MB, so that they stay in cache.
CACHE_VALUES = 2**18
#: Longer blocks gain nothing, since the cost of a call is by then small beside its work.
LONGEST_BLOCK, SHORTEST_BLOCK = 2**14, 2**6
#: Each output has fixed costs in every block, so blocks of many outputs may outgrow the cache.
WIDE_BLOCK_VALUES = 2**20


class Chunk(NamedTuple):
    """A share of a run that one worker can do alone. Its draws depend on nothing else."""

    streams: Streams
    evaluations: int
    #: Whether the run may stop once this chunk is in.
    completes: bool = True
    #: Where the chunk lies in the run, in the sampler's own terms.
    place: tuple[int, ...] = ()


def chunk_sizes(total: int, growing: bool) -> Iterator[int]:
    """Cut a run of independent draws into chunks."""
    if not growing:
        doublings = round(math.log2(total) / 2 - (math.log2(CHUNK_FACTOR) + TIE_BREAK))
        yield from even_parts(total, -(-total // 2 ** max(doublings, total >= WORTH_SHARING)))
        return
    done = 0
    while done < total:
        size = min(max(CHUNK_FACTOR * math.isqrt(done), FIRST_CHUNK), total - done)
        yield size
        done += size


def block_size(dim: int, outputs: int = 1) -> int:
    """Return how many points to evaluate at once: a power of two that fits the CPU's cache."""
    longest = 2 * LONGEST_BLOCK if dim == 1 else LONGEST_BLOCK
    fitting = (
        CACHE_VALUES >> (dim - 1).bit_length(),
        WIDE_BLOCK_VALUES >> (outputs - 1).bit_length(),
    )
    return max(min(longest, *fitting), SHORTEST_BLOCK)


def even_parts(total: int, most: int) -> Iterator[int]:
    """Split ``total`` into the fewest parts of at most ``most``, as equal as they can be."""
    parts = -(-total // most)
    return (total // parts + (index < total % parts) for index in range(parts))
