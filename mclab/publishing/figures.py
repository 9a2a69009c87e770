"""A notebook's pictures on the site: described in words, and stacked on a narrow screen."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from html import escape
from itertools import pairwise
from urllib.parse import quote

from PIL import Image, ImageOps

from .lessons import Node

#: Below this width the panels of a figure go under one another. course.css has the same width.
NARROW = "40em"
GAP = 16  # pixels between stacked panels
#: The kinds of picture that a notebook may hold, the preferred first.
SUFFIXES = {"image/png": ".png", "image/jpeg": ".jpg", "image/gif": ".gif", "image/svg+xml": ".svg"}


def alt_texts(cell: Node) -> list[str]:
    """Return the alt text of each picture in a cell: its author's, or else the figure's titles."""
    written = cell["metadata"].get("mclab", {}).get("alt", [])
    written = [written] if isinstance(written, str) else list(written)
    saved = [output["metadata"].get("mclab", {}).get("alt", "") for output in pictures(cell)]
    return [*written, *saved[len(written) :]][: len(saved)]


def pictures(cell: Node) -> list[Node]:
    """Return the outputs of a cell that are pictures."""
    return [out for out in cell.get("outputs", []) if SUFFIXES.keys() & out.get("data", {}).keys()]


def decode(stored: str) -> bytes:
    """Return the file of a picture that a notebook stores in base 64, or as text if an SVG."""
    return stored.encode() if stored.lstrip().startswith("<") else base64.b64decode(stored)


def stacked(picture: Image.Image, cuts: Sequence[float]) -> Image.Image:
    """Cut a picture at fractions of its width, and put the pieces under one another."""
    edges = [0, *(round(cut * picture.width) for cut in cuts), picture.width]
    pieces = [picture.crop((left, 0, right, picture.height)) for left, right in pairwise(edges)]
    pieces = [piece.crop(ink) for piece in pieces if (ink := ImageOps.invert(piece).getbbox())]
    width = max(piece.width for piece in pieces) + GAP
    column = Image.new("RGB", (width, sum(piece.height + GAP for piece in pieces)), "white")
    top = GAP // 2
    for piece in pieces:
        column.paste(piece, ((width - piece.width) // 2, top))
        top += piece.height + GAP
    return column


def publish(output: Node, alt: str, stem: str, root: str) -> tuple[str, dict[str, bytes]]:
    """Return the HTML of an output's picture, and its files, whose names begin with `stem`.

    `root` leads from the page to the site's root.
    """
    kind = next(kind for kind in SUFFIXES if kind in output["data"])
    name, narrow_name = stem + SUFFIXES[kind], f"{stem}.narrow.png"
    files = {name: decode(output["data"][kind])}
    size = narrow = ""
    if kind != "image/svg+xml":
        picture = Image.open(io.BytesIO(files[name]))
        # A picture for a sharp screen has more pixels than the width at which it is to be shown.
        shown_width = output["metadata"].get(kind, {}).get("width")
        scale = shown_width / picture.width if isinstance(shown_width, int | float) else 1
        size = _size(picture, scale)
        if cuts := output["metadata"].get("mclab", {}).get("cuts"):
            column, file = stacked(picture.convert("RGB"), cuts), io.BytesIO()
            column.save(file, "PNG")
            files[narrow_name] = file.getvalue()
            narrow = (
                f'<source media="(max-width: {NARROW})" {_size(column, scale)} '
                f'srcset="{root}{quote(narrow_name)}">'
            )
    address = root + quote(name)
    return (
        f'<a class="figure" href="{address}"><picture>{narrow}<img src="{address}" loading="lazy" '
        f'{size} alt="{escape(alt)}"></picture></a>'
    ), files


def _size(picture: Image.Image, scale: float) -> str:
    return f'width="{round(picture.width * scale)}" height="{round(picture.height * scale)}"'
