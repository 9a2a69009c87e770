"""Version 1 of the checks for lesson 12."""

from mclab.course.checks import load_set

exercises = load_set("12_adaptive_importance_sampling").earlier(1)
