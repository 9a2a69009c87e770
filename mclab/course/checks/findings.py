"""What a check saw besides its verdict, for a notebook to show."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class SeenEstimates:
    """An estimator's runs on one instance, with the mean and the spread that were wanted.

    `sd` is an upper limit if `sd_is_limit`. `reported_sd` is given if the error bar is at fault.
    """

    estimates: NDArray[np.float64]
    value: float
    sd: float
    sd_is_limit: bool
    reported_sd: float | None = None


@dataclass(frozen=True)
class SeenDraws:
    """A sampler's draws on one instance, or a number made from each, and the wanted `cdf`."""

    draws: NDArray[np.float64]
    cdf: Callable[[Any], Any]
    projected: bool


@dataclass
class Findings:
    """Filled in while an answer is judged.

    Attributes
    ----------
    first, faulty : SeenEstimates or SeenDraws, optional
        The results on the first instance, and on the one whose results were wrong.
    deprecations : dict
        The text of each warning that something will be removed, and the line that caused it.
    """

    first: SeenEstimates | SeenDraws | None = None
    faulty: SeenEstimates | SeenDraws | None = None
    deprecations: dict[str, str] = field(default_factory=dict)
