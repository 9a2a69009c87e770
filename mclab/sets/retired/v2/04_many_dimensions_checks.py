"""Version 2 of the checks for lesson 04."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "04_many_dimensions",
    2,
    moment_of_inertia=2,
    midpoint_rule=2,
    break_even=1,
    product_stderr=2,
    ordered_integral=3,
    plot_grid_errors=2,
    ball_volumes=2,
)
