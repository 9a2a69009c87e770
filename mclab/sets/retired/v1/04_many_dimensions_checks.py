"""Version 1 of the checks for lesson 04."""

from mclab.course.checks import load_set

exercises = load_set("04_many_dimensions").earlier(1, without=["plot_grid_errors", "ball_volumes"])
