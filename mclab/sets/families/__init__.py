"""Problems with a version for each student. Their statements are in ``families.ipynb``.

A version's numbers are never arguments: the student writes them into the code. Every answer is
compared with an exact result, so that another version's answer cannot pass by chance.
"""

from mclab.course.checks import ExerciseSet

from . import estimates, formulas

_BY_LESSON = {
    2: [estimates.weighted_integral, estimates.tail_integral],
    3: [estimates.mean_and_error, formulas.exact_stderr],
    4: [estimates.box_integral],
    5: [formulas.inverse_cdf, formulas.lifetime_quantile],
    6: [formulas.keep_chance, formulas.envelope_height],
    7: [estimates.paired_integral],
    8: [estimates.integral_with_control, formulas.controlled_variance],
    9: [estimates.shifted_tail, estimates.spike_integral],
    10: [formulas.proposal_variance],
}
#: The lesson that each family goes with.
LESSONS = {each.__name__: lesson for lesson, group in _BY_LESSON.items() for each in group}

exercises = ExerciseSet("families", version=1)
for _group in _BY_LESSON.values():
    for _family in _group:
        exercises.problem(points=2)(_family)
