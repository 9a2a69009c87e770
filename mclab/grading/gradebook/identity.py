"""Telling that two rosters list the same student, though their rows and columns differ."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

from ..text import folded, words

#: A shorter number is more likely a homework's or a row's than a student's.
TELLING_ID_LENGTH = 4

#: A student's name, and then each of their ids.
Labels = Sequence[str]


def plain_id(text: str) -> str:
    """Return an id without what spreadsheets and platforms add or take away."""
    text = folded(text).strip().removeprefix("#")
    return text.lstrip("0") or text if text.isdecimal() else text


def is_telling(text: str) -> bool:
    """Return whether `text` could hardly be the same for two students by chance."""
    return not text.isdecimal() or len(text) >= TELLING_ID_LENGTH


def same_students(now: Mapping[str, Labels], known: Mapping[str, Labels]) -> dict[str, str]:
    """Return the key in `known` of each student of `now`, where it is beyond doubt.

    Examples
    --------
    >>> same_students({"a": ["Student One", "u1", "0071"]}, {"b": ["One, Student", "71"]})
    {'a': 'b'}
    """
    same: dict[str, str] = {}
    for signs in (_name_and_id, _id_alone, _name_alone):
        taken = set(same.values())
        holders = defaultdict(set)
        for key in known.keys() - taken:
            for sign in signs(known[key]):
                holders[sign].add(key)
        fits = {key: _only_holder(now[key], signs, holders) for key in now.keys() - same.keys()}
        claims = Counter(fits.values())
        same |= {
            key: old
            for key, old in fits.items()
            if old and claims[old] == 1
            if signs is not _name_alone or not _ids_differ(now[key], known[old])
        }
    return same


def _ids_differ(one: Labels, other: Labels) -> bool:
    """Return whether namesakes have ids of one shape, which were not found to be the same."""
    shapes = [
        {"@" if "@" in text else re.sub(r"\d", "0", text) for text in _id_alone(labels)}
        for labels in (one, other)
    ]
    return bool(shapes[0] & shapes[1])


def _only_holder(
    labels: Labels, signs: Callable[[Labels], set[str]], holders: Mapping[str, set[str]]
) -> str:
    found = {key for sign in signs(labels) for key in holders.get(sign, ())}
    return found.pop() if len(found) == 1 else ""


def _name_alone(labels: Labels) -> set[str]:
    # Family names may come first or last, but "1 11" is not "11 1".
    return {" ".join(sorted(words(labels[0]), key=lambda word: word * word.isalpha()))}


def _id_alone(labels: Labels) -> set[str]:
    # Moodle's "Participant 88" is another student in each assignment.
    return {plain_id(text) for text in labels[1:] if is_telling(text) and " " not in text}


def _name_and_id(labels: Labels) -> set[str]:
    return {f"{name}/{plain_id(text)}" for name in _name_alone(labels) for text in labels[1:]}
