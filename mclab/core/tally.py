"""All that a run remembers about its evaluations. Its size does not depend on how many."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mclab.core.arguments import Array
from mclab.core.extremes import Extremes
from mclab.core.moments import Moments


class Replicates(NamedTuple):
    """Running totals for a design that is repeated several times over."""

    #: The sum of each series in each replicate, shaped (k, replicates).
    sums: Array
    #: The largest jump seen in a one-dimensional term.
    jump: float = 0.0
    #: For such a term: the number of strata, and its values beside each of the two end ones.
    ends: tuple[int, list[Array]] | None = None


def add_replicates(first: Replicates | None, second: Replicates | None) -> Replicates | None:
    """Combine two sets of totals, either of which may be missing."""
    if first is None or second is None:
        return first or second
    ends = second.ends
    if first.ends and ends and first.ends[0] == ends[0]:
        ends = ends[0], [np.concatenate(pair) for pair in zip(first.ends[1], ends[1], strict=True)]
    return Replicates(first.sums + second.sums, max(first.jump, second.jump), ends)


@dataclass
class Tally:
    """The record of a chunk, or of all the chunks so far."""

    evaluations: int
    series: Moments
    #: The moments of the term's residuals, if it has any.
    residuals: Moments | None
    #: The extremes of those residuals, or else of the first series.
    extremes: Extremes
    replicates: Replicates | None

    def absorb(self, other: "Tally") -> None:
        """Add another chunk's record to this one."""
        self.evaluations += other.evaluations
        self.series = Moments.merge([self.series, other.series])
        if self.residuals and other.residuals:
            self.residuals = Moments.merge([self.residuals, other.residuals])
        self.extremes.merge(other.extremes)
        self.replicates = add_replicates(self.replicates, other.replicates)
