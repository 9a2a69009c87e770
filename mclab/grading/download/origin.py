"""What a download says about one file: who handed it in, and when."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Layout(StrEnum):
    """The ways of laying out a download that are recognised."""

    CANVAS = "Canvas"
    MOODLE = "Moodle"
    BLACKBOARD = "Blackboard"
    BRIGHTSPACE = "Brightspace"
    GRADESCOPE = "Gradescope"
    GITHUB = "GitHub Classroom"
    FOLDERS = "plain folders"
    FILES = "plain files"


#: In these, people chose the names, so that two of them may have chosen the same.
CHOSEN_NAMES = frozenset({Layout.GITHUB, Layout.FOLDERS, Layout.FILES})
#: In these, not even a user name stands behind a name.
PLAIN_NAMES = CHOSEN_NAMES - {Layout.GITHUB}


@dataclass(frozen=True)
class Origin:
    """One author of one file.

    Attributes
    ----------
    author : str
        The same for two files only on evidence that one person handed in both.
    name, id : str
        What the download calls that person, and the platform's id for them if it gives one.
    aliases : tuple of str
        Anything else by which a roster might know them, likeliest first.
    place : str
        Where the file lies, if it takes that to tell it from a namesake's.
    unnamed : bool
        Whether nothing says whose the file is. `name` is then only the file's.
    group : str
        Shared by the authors of one piece of work.
    time : str
        When it was handed in, in ISO form.
    late : bool or None
        The platform's own flag.
    serial : int or None
        Higher for a later attempt, where the platform numbers uploads and gives no times.
    """

    layout: Layout
    author: str
    name: str
    id: str = ""
    aliases: tuple[str, ...] = ()
    place: str = ""
    unnamed: bool = False
    group: str = ""
    time: str = ""
    late: bool | None = None
    serial: int | None = None


def plain_author(name: str, place: str = "") -> str:
    """Return the `author` for a name that no platform vouches for."""
    return f"plain/{name.casefold()}/{place}"
