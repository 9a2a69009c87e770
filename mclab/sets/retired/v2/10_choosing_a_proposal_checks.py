"""Version 2 of the checks for lesson 10."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "10_choosing_a_proposal",
    2,
    best_loading=1,
    tail_variance=2,
    tail_proposal=3,
    defensive_estimate=2,
    posterior_mean=2,
    best_run=2,
)
