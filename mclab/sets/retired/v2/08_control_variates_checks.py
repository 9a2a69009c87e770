"""Version 2 of the checks for lesson 08."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "08_control_variates",
    2,
    controlled_integral=2,
    power_control=2,
    fitted_control=3,
    mean_delivery_cost=3,
)
