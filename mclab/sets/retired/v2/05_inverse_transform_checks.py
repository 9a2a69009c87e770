"""Version 2 of the checks for lesson 05."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "05_inverse_transform",
    2,
    lifetimes=2,
    triangle_ppf=2,
    table_draws=2,
    between_ppf=2,
    last_failure_ppf=3,
    plot_fit=2,
    mean_payout=2,
)
