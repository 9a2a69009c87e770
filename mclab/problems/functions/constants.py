"""Tell a constant from a function that is flat only because a rare event has not happened."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mclab.core.arguments import Array
from mclab.problems.domain import Domain
from mclab.problems.functions.calling import Caller
from mclab.problems.functions.values import ROUNDING, leaves

#: A value that seems constant is tried this near the ends of so many axes, where no run would draw.
FAR_END, AXES_TRIED = 1e-14, 256


def constant_rows(batch: Caller, probes: Array, seen: Array, flattens: bool, zero: float) -> Any:
    """Tell which rows are flat at the probes, with no step in sight that made them so."""
    flat = (seen == seen[:, :1]).all(axis=1) & (seen != zero).any()
    if not (flattens and flat.any()):
        return flat
    bare = [np.ndim(entry) == 0 for entry in leaves(batch.call(probes))]  # as the 1 in [1, x > 9]
    return flat & (bare * (1 + batch.value.is_complex) if len(bare) == batch.value.size else False)


@np.errstate(all="ignore")
def same_far_out(rows_at: Callable[[Array], Array], domain: Domain, value: Array) -> Any:
    """Tell which rows keep their value at the ends of each axis. A library may hide a step."""
    axes = np.eye(domain.dim, min(domain.dim, AXES_TRIED))
    ways = np.hstack([axes, -axes, np.outer(np.ones(domain.dim), [1, -1])])
    with suppress(ValueError):  # a quantile may be out of reach
        ends = rows_at(domain.map(0.5 + (0.5 - FAR_END) * ways)[0])
        return (np.isclose(ends, value, rtol=ROUNDING, atol=0) | np.isnan(ends)).all(axis=1)
    return True
