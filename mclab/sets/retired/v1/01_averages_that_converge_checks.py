"""Version 1 of the checks for lesson 01."""

from mclab.course.checks import load_set

exercises = load_set("01_averages_that_converge").earlier(1, without=["trusted_mean"])
