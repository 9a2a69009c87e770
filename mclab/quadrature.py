"""Grid rules, for comparison with Monte Carlo."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mclab.core.alerts import warn
from mclab.core.arguments import as_count
from mclab.engine.chunks import block_size
from mclab.problems.box import Bounds, Box, read_finite_bounds
from mclab.problems.integrand import UserFunction, probe_points

MOST_GRID_POINTS = 10**8


def riemann(f: Callable[..., Any], bounds: Bounds, n: int) -> float:
    """Return the left Riemann sum of ``f`` over a box.

    Parameters
    ----------
    f : callable
        The integrand, in any form that `integrate` accepts.
    bounds : pair, or sequence of pairs
        Finite limits ``(a, b)``, or one such pair for each coordinate.
    n : int
        The intervals along each axis. In d dimensions f is evaluated at n**d points, the lower
        corners of the cells. A grid of more than 10⁸ points is refused.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.riemann(lambda x: x, (0, 1), 4)
    0.375
    """
    return _grid_rule(f, bounds, n, closed=False)


def trapezoid(f: Callable[..., Any], bounds: Bounds, n: int) -> float:
    """Return the trapezoid rule's value for the integral of ``f`` over a box.

    Parameters
    ----------
    f : callable
        The integrand, in any form that `integrate` accepts.
    bounds : pair, or sequence of pairs
        Finite limits ``(a, b)``, or one such pair for each coordinate.
    n : int
        The intervals along each axis. In d dimensions f is evaluated at (n + 1)**d points. A
        grid of more than 10⁸ points is refused.

    Examples
    --------
    >>> import mclab as mc
    >>> mc.trapezoid(lambda x, y: x + y, [(0, 1), (0, 2)], 4)
    3.0
    """
    return _grid_rule(f, bounds, n, closed=True)


def _grid_rule(f: Callable[..., Any], bounds: Bounds, n: int, closed: bool) -> float:
    """Sum f over a grid, a block at a time. A ``closed`` grid has both ends, at half weight."""
    box, n = Box(read_finite_bounds(bounds, "A grid")), as_count(n, "n")
    nodes = n + closed
    total = nodes**box.dim
    if total > MOST_GRID_POINTS:
        raise ValueError(
            f"A grid of {nodes:,} points along each of {box.dim} axes has about "
            f"10^{math.log10(total):.3g} points, and the limit is 10^8. Use fewer intervals, or "
            "mc.integrate, whose rate of convergence does not depend on the dimension."
        )
    if not box.sign:
        return 0.0
    integrand, block = UserFunction(f, probe_points(box)), block_size(box.dim)

    @np.errstate(all="ignore")
    def weighted_sum(rest: Any) -> float:
        unit, weights = np.empty((box.dim, rest.size)), np.full(rest.size, 1 / n**box.dim)
        for axis in range(box.dim):
            rest, index = np.divmod(rest, nodes)
            unit[axis] = index / n
            if closed:
                weights[(index == 0) | (index == n)] /= 2
        # Rounding must not push the last node past the limit, where f may be undefined.
        points = np.minimum(box.map(unit)[0], box.upper[:, None])
        return float((weights * integrand(points)).sum())

    if total > block and (audited := integrand.calls.audit.left):  # the first block is one corner
        weighted_sum(np.random.default_rng(0).integers(total, size=audited))
    sums = [weighted_sum(np.arange(i, min(i + block, total))) for i in range(0, total, block)]
    for doubt in integrand.doubts:
        warn(doubt)
    return box.scale * math.fsum(sums)
