"""Version 1 of the checks for lesson 03."""

from mclab.course.checks import load_set

exercises = load_set("03_error_bars").earlier(
    1, without=["interval_to_order", "plot_running_interval"]
)
