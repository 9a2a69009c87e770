"""Version 1 of the checks for lesson 15."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "15_markov_chain_monte_carlo",
    1,
    accept_chance=1,
    metropolis=3,
    geometric_error=2,
    batch_means=2,
    trusted_interval=2,
)
