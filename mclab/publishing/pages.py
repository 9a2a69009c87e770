"""The Markdown pages that a course adds to its book, and how Markdown is respelled for MyST."""

from __future__ import annotations

import glob
import os
import re
from pathlib import Path

from mclab.course.description import DESCRIPTION_NAME, Course
from mclab.course.entries import DescriptionError

from . import links
from .layout import is_private

FOLD_TAG = re.compile(r"\s*(</?(?:details|summary)\b[^>]*>)[ \t]*")
DISPLAY_MATHS = re.compile(r"^( *)(\$\$(?:(?!\$\$).)+\$\$) *$", re.MULTILINE | re.DOTALL)
#: A comment, unless it is quoted as code. One on a line of its own takes the line with it.
COMMENT = re.compile(r"(`[^`\n]+`)|^ *<!--(?:(?!-->).)*--> *(?:\n|\Z)|<!--.*?-->", re.M | re.S)


def find_pages(course: Course) -> dict[str, list[Path]]:
    """Return the pages under each heading of the menu, in order.

    A page that is named has that place. A pattern takes its other matches, in alphabetical order.
    """
    entries = [entry for menu in course.site.pages.values() for entry in menu]
    taken = {(course.folder / entry).resolve() for entry in entries}
    menus: dict[str, list[Path]] = {}
    for heading, menu in course.site.pages.items():
        for entry in menu:
            if "*" in entry:
                matches = sorted(glob.glob(entry, root_dir=course.folder, recursive=True))
                paths = [(course.folder / match).resolve() for match in matches]
                paths = [p for p in paths if p not in taken and not _fault(p, course)]
            else:
                paths = [(course.folder / entry).resolve()]
                if fault := _fault(paths[0], course):
                    file = course.folder / DESCRIPTION_NAME
                    raise DescriptionError(f'{file}, site.pages: "{entry}" {fault}')
            taken |= set(paths)
            menus.setdefault(heading, []).extend(paths)
    return {heading: paths for heading, paths in menus.items() if paths}


def _fault(path: Path, course: Course) -> str:
    if path.suffix != ".md":
        return (
            "is not Markdown, NAME.md. List a notebook under lessons, and link to any other file."
        )
    if not os.path.isfile(path):
        return f"is not there. Give its path from {course.folder}."
    return "is among your private files. Move it." if is_private(path, course) else ""


def as_myst(markdown: str) -> str:
    """Respell what JupyterLab and code hosts accept as MyST wants it, and drop the comments."""

    def respell(prose: str) -> str:
        prose = DISPLAY_MATHS.sub(r"\n\1\2\n", COMMENT.sub(r"\1", prose))
        return "\n".join(map(_set_fold_tags_apart, prose.split("\n")))

    return links.in_prose(markdown, respell)


def _set_fold_tags_apart(line: str) -> str:
    """MyST reads the Markdown and maths beside an HTML tag only if a blank line parts them."""
    if not line.lstrip().startswith("<") and not line.rstrip().endswith(">"):
        return line
    indent = line[: len(line) - len(line.lstrip())]
    return FOLD_TAG.sub(rf"\n\n{indent}\1\n\n{indent}", line)


def as_text(text: str) -> str:
    """Return Markdown that shows `text` as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def contents(names: list[str], caption: str = "") -> str:
    """Return a table of contents: in the menu alone if it has a caption, otherwise on the page."""
    shown = " ".join(caption.split()).replace("'", "''")
    options = [":maxdepth: 1", *([":hidden:", f":caption: '{shown}'"] if caption else [])]
    lines = ["", "", "```{toctree}", *options, "", *(f"/{name}" for name in names), "```", ""]
    return "\n".join(lines) if names else ""
