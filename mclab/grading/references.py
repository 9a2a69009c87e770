"""Keeping "problem 3" right when problems are picked and numbered anew."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from .sections import Section

REFERENCE = re.compile(
    r"\b(?P<word>(?:problem|question)(?P<plural>s)?)\s+"
    r"(?P<numbers>\d+(?(plural)(?:(?:,?\s+(?:and|or|to)\s+|,\s+|[–-])\d+)*))(?!\.?\d)",
    re.IGNORECASE,
)
#: References by position, with the distances of the problems that they mean.
NEIGHBOURS = {
    r"this\s+problem\s+and\s+the\s+next": (0, 1),
    r"the\s+previous\s+(?:problem|question)": (-1,),
    r"the\s+next\s+(?:problem|question)": (1,),
}


def renumber(text: str, section: Section, label: Callable[[Section], str]) -> str:
    """Return a text of `section`, with the `label` of each problem that it refers to."""
    by_number = {each.number: each for each in section.outline.sections}

    def by_position(found: re.Match[str], distances: tuple[int, ...]) -> str:
        numbers = [section.number + distance for distance in distances]
        word = ("P" if found[0][0].isupper() else "p") + "roblem" + "s" * (len(numbers) > 1)
        is_known = set(numbers) <= set(by_number)
        return f"{word} {' and '.join(map(str, numbers))}" if is_known else found[0]

    def relabel(found: re.Match[str]) -> str:
        numbers: list[int] = []
        for first, last in re.findall(r"(\d+)(?:(?:\s+to\s+|[–-])(\d+))?", found["numbers"]):
            numbers += range(int(first), min(int(last or first), max(by_number) + 1) + 1)
        if not (numbers and set(numbers) <= set(by_number)):
            return found[0]  # A problem of a textbook, perhaps.
        *others, final = (label(by_number[number]) for number in numbers)
        joint = " or " if "or" in found["numbers"] else " and "
        return f"{found['word']} {joint.join(filter(None, [', '.join(others), final]))}"

    for pattern, distances in NEIGHBOURS.items():
        text = re.sub(rf"(?i)\b{pattern}\b", partial(by_position, distances=distances), text)
    return REFERENCE.sub(relabel, text)


def referred_to(section: Section) -> list[Section]:
    """Return the problems that a problem's statement refers to."""
    found: list[Section] = []

    def note(other: Section) -> str:
        found.append(other)
        return ""

    for cell in section.statement:
        renumber(cell.source, section, note)
    return found
