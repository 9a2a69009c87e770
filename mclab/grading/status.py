"""The values of the ``status`` column."""

from collections.abc import Collection
from enum import StrEnum


class Status(StrEnum):
    """What became of a submission. When several apply, the first listed here is reported."""

    # No score.
    MISSING = "missing"
    GRADER_ERROR = "grader_error"
    TOO_LARGE = "too_large"
    UNREADABLE = "unreadable"
    WRONG_NOTEBOOK = "wrong_notebook"
    UNKNOWN_VERSION = "unknown_version"
    # A score, which the instructor should look at.
    COPIED_SOLUTION = "copied_solution"
    OTHERS_VERSION = "others_version"
    FAULTY_CHECK = "faulty_check"
    NOT_ON_ROSTER = "not_on_roster"
    TIMEOUT = "timeout"
    OUT_OF_MEMORY = "out_of_memory"
    KERNEL_DIED = "kernel_died"
    NEEDS_INPUT = "needs_input"
    SYNTAX_ERROR = "syntax_error"
    CODE_ERROR = "code_error"
    LEFTOVER_STUB = "leftover_stub"
    UNKNOWN_AUTHOR = "unknown_author"
    DUPLICATE = "duplicate"
    CELLS_CHANGED = "cells_changed"
    BLANK = "blank"
    # A score.
    GRADED = "graded"


#: These can come from the state of the machine, and not from the student's work.
CUT_SHORT = frozenset({Status.TIMEOUT, Status.OUT_OF_MEMORY, Status.KERNEL_DIED})


def most_serious(flags: Collection[Status]) -> Status:
    """Return the status to report when all of `flags` apply."""
    return next((status for status in Status if status in flags), Status.GRADED)


class Refused(Exception):
    """A submission cannot be graded. The rest of the batch goes on."""

    def __init__(self, status: Status, reason: str, exercise: str = "") -> None:
        super().__init__(reason)
        self.status = status
        self.exercise = exercise
