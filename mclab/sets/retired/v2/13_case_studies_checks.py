"""Version 2 of the checks for lesson 13."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "13_case_studies",
    2,
    break_even=1,
    log_evidence=2,
    design_point=2,
    overheat_or_starve=3,
    long_shot=3,
)
