"""Reading the tables of ``course.toml``, so that every slip names its entry and its mend."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any


class DescriptionError(ValueError):
    """A slip in a course's description."""


def suggestion(word: str, choices: Collection[str]) -> str:
    """Return a sentence that offers the choice nearest to `word`, or else lists them all."""
    if nearest := difflib.get_close_matches(word.lower(), choices, n=1):
        return f'Did you mean "{nearest[0]}"?'
    return f"Choose from: {', '.join(choices)}." if choices else "There is none to choose from."


@dataclass(frozen=True)
class Entries:
    """One table of a description.

    Attributes
    ----------
    values : mapping
        The table as TOML gave it.
    file : str
        The file's path, for messages.
    place : str
        The table's dotted name with a final dot, such as ``assignments.exam.``; empty at the top.
    """

    values: Mapping[str, Any]
    file: str
    place: str = ""

    def slip(self, key: str, message: str) -> DescriptionError:
        """Return the error for a slip in the entry `key`."""
        return DescriptionError(f"{self.file}, {self.place}{key}: {message}")

    def allow(self, *keys: str) -> None:
        """Refuse any entry but `keys`, since a misspelt one would be ignored in silence."""
        for key in self.values:
            if key not in keys:
                advice = suggestion(key, keys)
                if self.place:
                    advice += " An entry of the whole course goes above the first [heading]."
                raise self.slip(key, f"there is no such entry. {advice}")

    def text(self, key: str, default: str = "") -> str:
        """Return the text at `key`."""
        value = self.values.get(key, default)
        if not isinstance(value, str):
            raise self.slip(key, f'this must be text in quotes, as in {key} = "{value}".')
        return value

    def flag(self, key: str, default: bool = False) -> bool:
        """Return the true or false at `key`."""
        value = self.values.get(key, default)
        if not isinstance(value, bool):
            raise self.slip(key, f"write {key} = true or {key} = false, with no quotes.")
        return value

    def number(self, key: str, default: float, *, most: float = math.inf) -> float:
        """Return the number at `key`, which lies between 0 and `most`."""
        value = self.values.get(key, default)
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not (is_number and math.isfinite(value) and 0 <= value <= most):
            bounds = "of 0 or more" if most == math.inf else f"from 0 to {most:g}"
            raise self.slip(key, f"this must be a number {bounds}, with no quotes, not {value!r}.")
        return float(value)

    def names(self, key: str) -> list[str]:
        """Return the list of names at `key`. A whole number stands for its digits."""
        value = self.values.get(key, [])
        if not isinstance(value, list) or not all(type(item) in (str, int) for item in value):
            raise self.slip(key, f'this must be a list of names, as in {key} = ["one", "two"].')
        return [str(item) for item in value]

    def table(self, key: str) -> Entries:
        """Return the table at `key`, which is empty if there is none."""
        value = self.values.get(key, {})
        if not isinstance(value, dict):
            raise self.slip(key, f"this must be a table, under the heading [{self.place}{key}].")
        return Entries(value, self.file, f"{self.place}{key}.")

    def tables(self) -> Iterator[tuple[str, Entries]]:
        """Yield each entry as a named table."""
        return ((key, self.table(key)) for key in self.values)
