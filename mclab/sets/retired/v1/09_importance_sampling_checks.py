"""Version 1 of the checks for lesson 09."""

from mclab.course.checks import load_set

exercises = load_set("09_importance_sampling").earlier(1)
