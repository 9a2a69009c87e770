"""Version 2 of the checks for lesson 03."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "03_error_bars",
    2,
    confidence_interval=2,
    draws_needed=2,
    step_mse=2,
    measured_mse=2,
    difference=3,
    interval_to_order=2,
    plot_running_interval=2,
)
