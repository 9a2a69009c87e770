"""Version 2 of the checks for lesson 09."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "09_importance_sampling",
    2,
    interval_plain=1,
    interval_importance=2,
    step_mse=2,
    step_estimate=2,
    long_wait=3,
)
