"""Version 1 of the checks for lesson 14."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "14_conditioning_and_common_random_numbers",
    1,
    snap_chance=2,
    split_variance=2,
    compare_rates=3,
    ratio=2,
    late_slope=3,
)
