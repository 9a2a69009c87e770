"""The links in a page's Markdown, and what becomes of them in a course that leaves things out."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import PurePosixPath
from urllib.parse import unquote, urlsplit

from mclab.course.description import Course

#: An inline link or picture, ``[label](address "title")``, or a link in HTML.
LINK = re.compile(
    r"""(?P<picture>!?)\[(?P<label>(?:[^\[\]]|\[[^\[\]]*\])*)\]"""
    r"""\((?P<address><[^<>\n]+>|(?:[^()\s]|\([^()\s]*\))+)(?:\s+"[^"\n]*")?\)"""
    r"""|<a\s[^<>]*?href=["'](?P<href>[^"'<>]+)["'][^<>]*>(?P<text>.*?)</a>"""
)
FENCED_CODE = re.compile(r"(^ *```.*?^ *```)", re.MULTILINE | re.DOTALL)
SET_FOLDERS = ("exercises", "solutions")


def in_prose(markdown: str, change: Callable[[str], str]) -> str:
    """Apply `change` to the stretches of `markdown` that lie between blocks of code."""
    parts = FENCED_CODE.split(markdown)
    parts[::2] = map(change, parts[::2])
    return "".join(parts)


def addresses(markdown: str) -> list[str]:
    """Return the address of each link."""
    return [(link["address"] or link["href"]).strip("<>") for link in LINK.finditer(markdown)]


def relink(markdown: str, new_address: Callable[[str], str | None]) -> str:
    """Give each link its `new_address`. A link that gets None becomes plain text."""

    def replace(link: re.Match[str]) -> str:
        group = "address" if link["address"] else "href"
        old = link[group].strip("<>")
        new = new_address(old)
        if new is None:
            return link["label"] if link["address"] else link["text"]
        start, end = (edge - link.start() for edge in link.span(group))
        return link[0] if new == old else link[0][:start] + new + link[0][end:]

    return in_prose(markdown, lambda prose: LINK.sub(replace, prose))


def local_path(address: str) -> str:
    """Return the relative path in `address`, which is empty for a web address or an anchor."""
    if re.match(r"[A-Za-z][\w+.-]*:|/", address):
        return ""
    return unquote(urlsplit(address).path)


def notebook_meant(address: str, home: str = "") -> str | None:
    """Return the place in a laid-out course of the notebook that `address` names, if any.

    A lesson is known by its file's name alone, since it may have come from any folder. `home` is
    the folder of the page that has the link.
    """
    path = PurePosixPath(local_path(address))
    if path.suffix != ".ipynb":
        return None
    folder = path.parent.name if len(path.parts) > 1 else home
    return f"{folder}/{path.name}" if folder in SET_FOLDERS else path.name


def notebooks_of(course: Course) -> list[str]:
    """Return the places of the notebooks that students get, in order."""
    return [
        *(f"{name}.ipynb" for name in course.lessons),
        *(f"exercises/{name}.ipynb" for name in course.practice),
        *(f"solutions/{name}.ipynb" for name in course.solutions),
    ]
