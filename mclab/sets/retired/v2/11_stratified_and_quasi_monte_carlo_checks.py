"""Version 2 of the checks for lesson 11."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "11_stratified_and_quasi_monte_carlo",
    2,
    radical_inverse=1,
    stratified_integral=2,
    best_shares=2,
    latin_hypercube=2,
    shifted_estimate=3,
)
