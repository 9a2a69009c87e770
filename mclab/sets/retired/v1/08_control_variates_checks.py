"""Version 1 of the checks for lesson 08."""

from mclab.course.checks import load_set

exercises = load_set("08_control_variates").earlier(1)
