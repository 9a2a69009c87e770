"""Version 1 of the checks for lesson 06."""

from mclab.course.checks import load_set

exercises = load_set("06_accept_reject").earlier(1, without=["mean_of_shape"])
