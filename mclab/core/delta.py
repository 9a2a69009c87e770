"""The delta method: the error of g(mean) is the mean's error, times the slope of g.

References
----------
Ver Hoef, "Who invented the delta method?", The American Statistician 66 (2012),
doi:10.1080/00031305.2012.687494.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mclab.core.alerts import Doubt
from mclab.core.arguments import Array, row_norms
from mclab.core.shape import ValueShape

#: A step smaller than this share of a value would show more rounding than slope.
LEAST_STEP = 1e-12
#: Curvature biases g. At this share of its standard error, coverage is down by a point or two.
MOST_BIAS = 0.2


@np.errstate(all="ignore")
def propagate(
    g: Callable[[Any], Any], value: Any, root: Array
) -> tuple[Any, Array, tuple[Doubt, ...]]:
    """Return g(value), a root of its covariance given one of the value's, and any doubts."""
    if not callable(g):
        raise TypeError(f"apply needs a function, such as lambda m: m[0] / m[1]; not {g!r}.")
    form = ValueShape.of(value)
    centre = form.split(value)[:, 0]
    try:
        result = np.asarray(g(form.join(centre.copy())))
    except TypeError as error:
        error.add_note("g takes one argument, the array of means, as in lambda m: m[0] / m[1].")
        raise
    if result.dtype.kind not in "fiuc" or not np.isfinite(result).all():
        raise ValueError(f"g must return finite numbers, but at the estimate it gave {result}.")
    image = ValueShape.of(result)
    middle = image.split(result)
    unknown = np.asarray(~np.isfinite(root).all(axis=1))
    if unknown.all():
        return image.join(middle[:, 0]), np.full_like(middle, np.inf), ()
    root = np.where(unknown[:, None], 0.0, root)
    if root.shape[1] > len(root):  # the same covariance, from fewer directions
        root = np.transpose(np.linalg.qr(root.T, mode="r"))

    def at(point: Array) -> Array:
        try:
            return image.split(g(form.join(point)))[:, 0]
        except (ArithmeticError, ValueError):  # as from math.sqrt
            return np.full(image.rows, np.nan)

    # Step one standard error each way, in each independent direction of the error.
    reach = np.nan_to_num(np.abs(root / centre[:, None]), posinf=1.0).max(axis=0, initial=0.0)
    stretch = np.where(reach > 0, np.maximum(LEAST_STEP / reach, 1.0), 1.0)
    steps = [*(root * stretch).T, np.zeros(len(centre))]
    up, down = (
        np.transpose([at(centre + way * step) for step in steps])[:, :-1] for way in (1, -1)
    )
    slopes, bends = (up - down) / (2 * stretch), (up + down - 2 * middle) / stretch / stretch
    noise = np.finfo(float).eps * np.abs(middle[:, 0]) * len(steps)
    bias = np.maximum(np.abs(bends.sum(axis=1)), row_norms(bends)) / 2
    straight = bias <= MOST_BIAS * row_norms(slopes) + 4 * noise
    if unknown.any():  # an infinite error passes to whatever depends on it
        slopes[at(np.where(unknown, np.nan, centre)) != middle[:, 0]] = np.inf
    if straight.all():
        return image.join(middle[:, 0]), slopes, ()
    doubt = Doubt(
        "Too curved: g bends, or is undefined, within a standard error of the estimate, as a ratio "
        "does near a zero denominator, so its error bar is unreliable. Use a larger n.",
        "too curved",
    )
    return image.join(middle[:, 0]), np.nan_to_num(slopes, nan=np.inf, posinf=np.inf), (doubt,)
