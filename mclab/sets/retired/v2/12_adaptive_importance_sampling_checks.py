"""Version 2 of the checks for lesson 12."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "12_adaptive_importance_sampling",
    2,
    apply_map=2,
    map_variance=2,
    least_separable_variance=3,
    learn_a_shift=3,
)
