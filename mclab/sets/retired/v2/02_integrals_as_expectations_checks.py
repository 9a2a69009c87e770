"""Version 2 of the checks for lesson 02."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "02_integrals_as_expectations",
    2,
    curve_length=2,
    power_variance=2,
    damped_integral=2,
    whole_line=2,
    singular_integral=3,
    plot_substitutions=2,
    pendulum_factor=2,
)
