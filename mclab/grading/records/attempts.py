"""Which of a student's several files for one exercise counts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import datetime

from ..status import Status
from .submission import Submission


def choose(files: Sequence[Submission]) -> tuple[Submission, str]:
    """Return the file that counts, and a sentence that gives the rule.

    The latest attempt counts, of those that could be graded. Among files that were handed in
    together, or in no known order, the best does. File dates are too unreliable to give an order.
    """
    graded = [work for work in files if work.problems] or files
    order: Callable[[Submission], float]
    if all(work.origin.time for work in graded):
        order, which = _timestamp, "The latest attempt"
    elif all(work.origin.serial for work in graded):
        order, which = (lambda work: work.origin.serial or 0), "The latest upload"
    else:
        order, which = (lambda work: work.arrival), "The file from the latest download"
    last = max(map(order, graded))
    latest = [work for work in graded if order(work) == last]
    best = max(latest, key=_merit)
    if len(graded) == 1:
        return best, "The one file that could be graded counts."
    if len(latest) == len(graded):
        return best, "The best file counts."
    return best, f"{which} counts{f' ({best.origin.time})' if best.origin.time else ''}."


def _timestamp(work: Submission) -> float:
    return datetime.fromisoformat(work.origin.time).timestamp()


def _merit(work: Submission) -> tuple[float, bool, int]:
    written = sum(len(answer.answer) for answer in work.written)
    # An unreadable notebook says more about a student than a lesson that came with it.
    return (
        -1 if work.score is None else work.score,
        work.status is not Status.WRONG_NOTEBOOK,
        written,
    )
