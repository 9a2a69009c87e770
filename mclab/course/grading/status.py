"""The values of the ``status`` column."""

from enum import StrEnum


class Status(StrEnum):
    """What became of a submission. When several apply, the first listed here is reported."""

    # No score.
    GRADER_ERROR = "grader_error"
    TOO_LARGE = "too_large"
    UNREADABLE = "unreadable"
    WRONG_NOTEBOOK = "wrong_notebook"
    UNKNOWN_VERSION = "unknown_version"
    # A score, which the instructor should look at.
    TIMEOUT = "timeout"
    OUT_OF_MEMORY = "out_of_memory"
    KERNEL_DIED = "kernel_died"
    NEEDS_INPUT = "needs_input"
    SYNTAX_ERROR = "syntax_error"
    CODE_ERROR = "code_error"
    DUPLICATE = "duplicate"
    CELLS_CHANGED = "cells_changed"
    BLANK = "blank"
    # A score.
    GRADED = "graded"


class Refused(Exception):
    """A submission cannot be graded. The rest of the batch goes on."""

    def __init__(self, status: Status, reason: str, exercise: str = "") -> None:
        super().__init__(reason)
        self.status = status
        self.exercise = exercise
