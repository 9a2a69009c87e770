"""Version 2 of the checks for lesson 01."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "01_averages_that_converge",
    2,
    mean_highest_roll=2,
    meeting_probability=2,
    running_mean=1,
    expected_squared_mean=2,
    unbiased_square=3,
    trusted_mean=2,
)
