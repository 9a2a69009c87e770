"""The accuracy at which a run may stop."""

import math
from dataclasses import dataclass

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import as_number
from mclab.core.estimate import Estimate, altered


@dataclass(frozen=True)
class Tolerance:
    """The largest 95 % half-width allowed, in absolute and relative terms."""

    atol: float
    rtol: float

    @classmethod
    def from_options(cls, atol: float | None, rtol: float | None) -> "Tolerance | None":
        """Check the user's options. None stands for no tolerance."""
        if atol is None and rtol is None:
            return None
        absolute = 0.0 if atol is None else as_number(atol, "atol")
        relative = 0.0 if rtol is None else as_number(rtol, "rtol")
        if min(absolute, relative) < 0 or max(absolute, relative) == 0:
            raise ValueError(f"A tolerance must be greater than zero; got {atol=}, {rtol=}.")
        return cls(absolute, relative)

    @np.errstate(all="ignore")
    def shortfall(self, estimate: Estimate) -> float:
        """Return the half-width as a multiple of the one allowed, for the worst component."""
        low, high = estimate.ci()
        half_width = np.abs(high - low) / 2
        allowed = np.maximum(self.atol, self.rtol * np.abs(estimate.value))
        worst = float(np.where(half_width == 0, 0.0, half_width / allowed).max())
        return math.inf if math.isnan(worst) else worst

    def judge(self, estimate: Estimate) -> Estimate:
        """Add a warning to a final estimate that falls short."""
        shortfall = self.shortfall(estimate)
        if shortfall <= 1:
            return estimate
        excess = f"{shortfall:.3g} times as wide as" if shortfall < math.inf else "wider than"
        doubt = Doubt(
            f"Tolerance not reached: after {estimate.n:,} evaluations the 95 % interval is still "
            f"{excess} you asked. Raise the budget n, reduce the variance with another method, "
            "or loosen the tolerance (an answer near zero needs atol).",
            "tolerance",
        )
        return altered(estimate, warnings=(*estimate.warnings, doubt))
