"""The course's figures: one style, one colour for each role, and a few recurring plots.

The colours, from Okabe and Ito's colour-blind-safe set, are ``INTEGRAND``, ``TARGET``,
``PROPOSAL``, ``ESTIMATE``, ``EXACT``, ``MISS`` (misses, rejections, warnings) and ``MUTED``.
"""

from mclab.plots.figures import curve, histogram, running_mean, vegas_map
from mclab.plots.style import (
    ESTIMATE,
    EXACT,
    INTEGRAND,
    MISS,
    MUTED,
    PROPOSAL,
    TARGET,
    axes,
    log_scale,
    panels,
    use_style,
)

__all__ = [
    "ESTIMATE",
    "EXACT",
    "INTEGRAND",
    "MISS",
    "MUTED",
    "PROPOSAL",
    "TARGET",
    "axes",
    "curve",
    "histogram",
    "log_scale",
    "panels",
    "running_mean",
    "use_style",
    "vegas_map",
]
