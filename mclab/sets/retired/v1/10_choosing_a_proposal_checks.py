"""Version 1 of the checks for lesson 10."""

from mclab.course.checks import load_set

exercises = load_set("10_choosing_a_proposal").earlier(1, without=["best_run"])
