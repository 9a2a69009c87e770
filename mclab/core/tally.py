"""All that a run remembers about its evaluations. Its size does not depend on how many."""

from dataclasses import dataclass
from typing import Protocol, Self

from mclab.core.extremes import Extremes
from mclab.core.moments import Moments


class Notes(Protocol):
    """Whatever else a design keeps about its blocks."""

    def joined(self, later: Self) -> Self:
        """Return these notes combined with those on later blocks."""


def join(earlier: Notes | None, later: Notes | None) -> Notes | None:
    """Combine two sets of notes, either of which may be missing."""
    return earlier.joined(later) if earlier and later else earlier or later


@dataclass
class Tally:
    """The record of a chunk, or of all the chunks so far."""

    evaluations: int
    series: Moments
    #: The moments of the term's residuals, if it has any.
    residuals: Moments | None
    #: The extremes of those residuals, or else of the first series.
    extremes: Extremes
    notes: Notes | None

    def absorb(self, other: "Tally") -> None:
        """Add another chunk's record to this one."""
        self.evaluations += other.evaluations
        self.series = Moments.merge([self.series, other.series])
        if self.residuals and other.residuals:
            self.residuals = Moments.merge([self.residuals, other.residuals])
        self.extremes.merge(other.extremes)
        self.notes = join(self.notes, other.notes)
