"""Noticing that an answer gave SciPy's ``loc`` and ``scale`` something that they do not mean.

These two slips can occur in any problem, and their results follow no pattern that names them.
"""

from __future__ import annotations

import itertools
import sys
from contextlib import suppress
from numbers import Real
from types import FrameType
from typing import Any

from .answer import Answer, AnswerRaised, WrongAnswer

LOC_FOR_SCALE = (
    "You give `stats.expon` a `loc` and no `scale`. Its first parameter is `loc`, which only "
    "shifts the distribution. Give the mean by name, as in `stats.expon(scale=mean)`."
)
END_FOR_WIDTH = "`stats.uniform` takes the start and the width of the interval, not its two ends."


def misread_parameters(answer: Answer) -> str:
    """Repeat the answer's first call, and name any misuse of ``loc`` and ``scale`` in it."""
    values = [value for _, value in answer.first_arguments if isinstance(value, Real)]
    ends = [(low, high) for low, high in itertools.pairwise(values) if low and low < high]
    hints = []

    def watch(frame: FrameType, event: str, value: Any) -> None:
        # Every method of a SciPy distribution sorts out its arguments in one of these.
        if event == "call" and frame.f_code.co_name.startswith("_parse_args"):
            this, loc, scale = map(frame.f_locals.get, ("self", "loc", "scale"))
            if isinstance(loc, Real) and isinstance(scale, Real):
                family = getattr(this, "name", "")
                if family == "expon" and loc != 0 and scale == 1:
                    hints.append(LOC_FOR_SCALE)
                elif family == "uniform" and (loc, scale) in ends:
                    hints.append(END_FOR_WIDTH)

    if "scipy.stats" not in sys.modules or not answer.first_arguments:
        return ""
    previous = sys.getprofile()
    sys.setprofile(watch)
    try:
        with suppress(WrongAnswer, AnswerRaised):
            answer.call(answer.first_arguments)
    finally:
        sys.setprofile(previous if callable(previous) else None)
    return hints[0] if hints else ""
