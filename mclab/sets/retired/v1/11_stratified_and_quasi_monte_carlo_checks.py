"""Version 1 of the checks for lesson 11."""

from mclab.course.checks import load_set

exercises = load_set("11_stratified_and_quasi_monte_carlo").earlier(1)
