"""Version 2 of the checks for lesson 07."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "07_antithetic_variables",
    2,
    antithetic_integral=2,
    paired_normal=3,
    event_gain=2,
    symmetric_integral=3,
)
