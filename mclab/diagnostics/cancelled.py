"""What antithetic pairs cancel, which their means no longer show.

Pairing cancels the two tails of a Cauchy variable exactly, and would report its mean, which does
not exist, with no error at all.
"""

from typing import NamedTuple

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array
from mclab.core.shape import ValueShape
from mclab.diagnostics.terms import is_level, tail_index, tail_size

#: The most and the fewest values in a tail. With 200, its index is known to about 0.2. With fewer
#: than 100, it is hardly known at all.
LONGEST, SHORTEST = 200, 100
#: A heavy tail's largest value must be this many times its least. That nearly always holds for the
#: top 100 of Cauchy values, and not for those of a bounded function.
STANDS_OUT = 8
#: The mean ceases to exist at a tail index of 1. This is two standard errors short of that.
NO_MEAN_INDEX = 0.7
#: So high an index comes from a few real differences among others that are mere rounding.
ABOVE_ROUNDING = 10


class Cancelled(NamedTuple):
    """The size of the pairs' half differences, and the largest of a sample of them."""

    #: The root of the sum of the squares, for each row.
    norms: Array
    pairs: int
    largest: Array | None

    @classmethod
    def of(cls, differences: Array, norms: Array, with_tails: bool) -> "Cancelled":
        """Measure one block's half differences, shaped (k, pairs), whose rows have these norms."""
        pairs, largest = differences.shape[1], None
        if with_tails:
            keep = min(tail_size(pairs), LONGEST)
            largest = np.sort(np.abs(differences))[:, : -keep - 1 : -1].copy()
        return cls(norms, pairs, largest)

    def plus(self, earlier: "Cancelled | None") -> "Cancelled":
        """Return the record of both."""
        if earlier is None:
            return self
        largest = earlier.largest
        if largest is not None and self.largest is not None:
            largest = np.sort(np.hstack([largest, self.largest]))[:, ::-1][:, : largest.shape[1]]
        return Cancelled(np.hypot(earlier.norms, self.norms), earlier.pairs + self.pairs, largest)

    def doubts(self, rows: slice, form: ValueShape) -> tuple[Doubt, ...]:
        """Warn if the cancelled tails look too heavy to have a mean."""
        assert self.largest is not None
        for row, tail in enumerate(self.largest[rows]):
            stands_out = tail.size >= SHORTEST and tail[0] > STANDS_OUT * tail[-1]
            if (
                stands_out
                and not is_level(tail)
                and NO_MEAN_INDEX < (index := tail_index(tail)) < ABOVE_ROUNDING
            ):
                where = f"in {form.name(row)}, " * (form.rows > 1)
                text = (
                    f"Heavy tail: {where}the pairs cancel huge values whose tail index is "
                    f"{index:.2f}; from 1 up the mean does not exist, however small the error "
                    "bar. Check that it does."
                )
                return (Doubt(text, "heavy tail"),)
        return ()
