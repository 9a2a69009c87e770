"""The names under which platforms take feedback files back."""

from __future__ import annotations

import re

from .origin import Layout, Origin
from .platforms import BRIGHTSPACE_JOINED, CANVAS_ANONYMOUS, MOODLE

#: What an instructor chooses in each platform that takes a zip of feedback.
UPLOAD_COMMANDS = {
    Layout.CANVAS: "Re-Upload Submissions",
    Layout.MOODLE: "Upload multiple feedback files in a zip",
    Layout.BRIGHTSPACE: "Add Feedback Files",
}


def return_prefix(origin: Origin, file: str) -> str:
    """Return how a file's path must begin to reach the author of `file`, or "" if none can.

    Examples
    --------
    >>> author = Origin(Layout.CANVAS, "", "onestudent", "4711")
    >>> return_prefix(author, "week 3/onestudent_LATE_4711_98213_hw.ipynb")
    'onestudent_4711_98213_'
    """
    read = {Layout.CANVAS: _canvas, Layout.MOODLE: _moodle, Layout.BRIGHTSPACE: _brightspace}
    if origin.layout not in read or not origin.id:
        return ""
    steps = file.replace("\\", "_").split("/")
    for number, step in enumerate(steps, 1):
        if prefix := read[origin.layout](origin, step):
            # Brightspace may give each student a folder, in place of a prefix.
            is_folder = number < len(steps) and prefix in (f"{step} - ", f"{step}_")
            return f"{step}/" if is_folder else prefix
    return ""


def _canvas(origin: Origin, step: str) -> str:
    found = re.search(rf"_{re.escape(origin.id)}_(\d+)_", step)
    if not found or origin.name == CANVAS_ANONYMOUS:
        return ""
    # Canvas takes the first two numbers between underscores for the student's and the file's.
    name = re.sub(r"[\W_]", "", origin.name)
    return f"{'group' * name.isdecimal()}{name}_{origin.id}_{found[1]}_"


def _moodle(origin: Origin, step: str) -> str:
    found = MOODLE.match(step)
    return f"{found['name'].replace('_', ' ')}_{origin.id}_assignsubmission_file/" if found else ""


def _brightspace(origin: Origin, step: str) -> str:
    if found := BRIGHTSPACE_JOINED.fullmatch(step):
        return f"{step[: found.end('time')]}_"
    found = re.match(rf"({re.escape(origin.id)}\b.*?- [^-]*?20\d\d\D+\d.*?)(?: ?- |$)", step)
    return f"{found[1]} - " if found else ""
