"""Version 1 of the checks for lesson 02."""

from mclab.course.checks import load_set

exercises = load_set("02_integrals_as_expectations").earlier(
    1, without=["plot_substitutions", "pendulum_factor"]
)
