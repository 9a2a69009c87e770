"""Version 1 of the checks for lesson 13."""

from mclab.course.checks import load_set

exercises = load_set("13_case_studies").earlier(1)
