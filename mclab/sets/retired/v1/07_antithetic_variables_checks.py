"""Version 1 of the checks for lesson 07."""

from mclab.course.checks import load_set

exercises = load_set("07_antithetic_variables").earlier(1)
