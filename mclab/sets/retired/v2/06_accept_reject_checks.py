"""Version 2 of the checks for lesson 06."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "06_accept_reject",
    2,
    box_draws=2,
    smallest_bound=2,
    gamma_draws=2,
    gamma_area=2,
    tail_envelope=3,
    mean_of_shape=2,
)
