"""Reading text as people's programs save it, and keeping it harmless when we write it."""

from __future__ import annotations

import codecs
import hashlib
import re
import unicodedata
from collections.abc import Sequence

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it begins with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: The longest list of names in a sentence.
MOST_NAMES = 30
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def encoding_of(data: bytes) -> str:
    """Name the Unicode encoding of text that begins with a byte-order mark or with ASCII."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[:1] == b"\0" else "utf-8-sig"


def clean(text: str) -> str:
    """Normalise line ends, and replace what cannot be encoded or would control a terminal."""
    return _UNPRINTABLE.sub("\ufffd", re.sub("\r\n?|\f", "\n", text))


def one_line(text: str) -> str:
    """Return a name on one line, with accents composed as they are outside macOS."""
    return unicodedata.normalize("NFC", " ".join(clean(text).split()))


def shorten(text: str, length: int) -> str:
    """Cut `text` to at most `length` characters, and show that it was cut."""
    return text if len(text) <= length else text[: length - 1] + "…"


def digest(*parts: str) -> str:
    """Return a hash of some texts. Stored keys and the names of pages are made from it."""
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()


def folded(text: str) -> str:
    """Return text in lower case and without accents, for comparing."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> tuple[str, ...]:
    """Return the folded runs of letters and digits in `text`."""
    return tuple(re.findall(r"[^\W_]+", folded(text)))


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, as in "1 student" and "2 students"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Return names, which may hold commas, as a list of bounded length."""
    more = f" and {len(names) - MOST_NAMES} more" * (len(names) > MOST_NAMES)
    return "; ".join(names[:MOST_NAMES]) + more
