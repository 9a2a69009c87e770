"""Which words in the name of a file or folder could stand for a person."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..text import words

EXTENSIONS = re.compile(
    r"(\.(ipynb|zip|json|txt|pdf|html?|py|docx?|odt|rtf|rar|7z|tar|t?gz))+$", re.IGNORECASE
)
COPY_SUFFIX = re.compile(r"( ?\(\d+\)|[ -]+(copy|kopie|copie|copia) ?\d*)+$", re.IGNORECASE)
#: More files than this for one exercise, told apart by copy numbers alone, were saved from mail.
MOST_COPIES = 2
#: What shows that a folder's notebooks are versions of one piece of work.
VERSION_WORDS = re.compile(
    r"(draft|old|backup|fixed|revised|version|v|attempt|try|resubmission)\d*"
)

#: What people call a piece of work. A number of one or two digits may follow.
WORK_WORDS = re.compile(
    r"(hw|homework|assignment|exercises?|ex|problem|problemset|pset|ps|set|sheet|lab|quiz|week|"
    r"project|notebooks?|untitled|work|my|answers?|solutions?|final|draft|old|new|fixed|revised|"
    r"corrected|updated|backup|copy|of|v|version|attempt|try|resubmission|resubmit|late|src|code|"
    r"files?|attachments?|main|master|mclab|montecarlo|readme|index|notes|"
    r"aufgaben?|ubung|blatt|hausaufgabe|abgabe|devoir|exercices?|tp|td|tarea|ejercicios?|"
    r"practica|esercizi|compito|opdracht|exercicios?)(\d\d?)?"
)
#: Unlike a week's number, the number after one of these may be all that tells people apart.
NUMBERED_WORDS = {"submission", "submitted", "upload"}
#: What instructors call a folder that holds several people's work.
CLASS_WORDS = re.compile(
    r"(submissions|sections?|sec|late|ontime|class|course|cohort|tutorial|recitation|seminar|"
    r"students|downloads?|export|gradebook|batch|inbox|e?mails?|e?mailed|drive|dropbox|"
    r"extensions?|resubmissions|archive|abgaben|einreichungen|verspatet|kurs|remises|rendus|"
    r"(mon|tues|wednes|thurs|fri|satur|sun)day|tutor|marker|"
    r"retards?|classe|entregas|seccion|turma|consegne|inzendingen)(\d{1,3}|[a-f])?"
)


def own_name(name: str, exercises: Sequence[str]) -> str:
    """Return a file's or folder's name without its extension, copy number and exercise."""
    name = EXTENSIONS.sub("", without_exercise(name, exercises, "/"))
    # Browsers number a second download in many ways: NAME-1, NAME_2, NAME 3, NAME[4].
    name = re.sub(r"(?i)(copy of )?/([ _.-]*[(\[]?\d\d?[)\]]?(?=$| - ))?", "", name)
    return COPY_SUFFIX.sub("", name).strip(" _-.")


def without_exercise(name: str, exercises: Sequence[str], replacement: str = "") -> str:
    """Take the name of any exercise out of `name`."""
    for exercise in sorted(exercises, key=len, reverse=True):
        if exercise.casefold() in name.casefold():
            pattern = rf"(?<![^\W_]){re.escape(exercise)}(?![^\W_])"
            name = re.sub(pattern, replacement, name, flags=re.IGNORECASE)
    return name


def personal_words(name: str) -> tuple[str, ...]:
    """Return the words of `name` that do not merely describe the work.

    Examples
    --------
    >>> personal_words("Homework 3 final - student 07")
    ('student', '07')
    """
    kept = []
    may_number = False
    for word in words(re.sub(r"(?i)\(s\)|(?<=monte)[ _-](?=carlo)", "", name)):
        describes = WORK_WORDS.fullmatch(word)
        if not (
            describes or word in NUMBERED_WORDS or (may_number and re.fullmatch(r"\d\d?", word))
        ):
            kept.append(word)
        may_number = bool(describes) and not word[-1].isdigit()
    return tuple(kept)


def names_a_class(name: str) -> bool:
    """Return whether a folder is called what a section or a download would be."""
    found = words(name)
    others = [word for word in found if not CLASS_WORDS.fullmatch(word)]
    if len(others) == len(found):
        return found == ("on", "time")
    # "student-07 late" is a person's, while "late work" and "section B" are not.
    return found[-1] != "late" or not personal_words(" ".join(others))
