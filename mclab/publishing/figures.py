"""A notebook's pictures on the site: described in words, and stacked on a narrow screen."""

import base64
import io
from html import escape
from itertools import pairwise

from PIL import Image, ImageOps

#: Below this width the panels of a figure go under one another. course.css has the same width.
NARROW = "40em"
GAP = 16  # pixels between stacked panels


def alt_texts(cell):
    """Return the alt text of each picture in a cell: its author's, or else the figure's titles."""
    written = cell["metadata"].get("mclab", {}).get("alt", [])
    written = [written] if isinstance(written, str) else list(written)
    saved = [output["metadata"].get("mclab", {}).get("alt", "") for output in pictures(cell)]
    return [*written, *saved[len(written) :]][: len(saved)]


def pictures(cell):
    return [output for output in cell.get("outputs", []) if "image/png" in output.get("data", {})]


def stacked(picture, cuts):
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


def publish(output, alt, path, address):
    """Save an output's picture at `path`, which the page knows as `address`. Return its HTML."""
    png = base64.b64decode("".join(output["data"]["image/png"]))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(png)
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    narrow = ""
    if cuts := output["metadata"].get("mclab", {}).get("cuts"):
        column = stacked(picture, cuts)
        column.save(path.with_suffix(".narrow.png"))
        narrow = (
            f'<source media="(max-width: {NARROW})" width="{column.width}" '
            f'height="{column.height}" srcset="{address.removesuffix(".png")}.narrow.png">'
        )
    return (
        f'<a class="figure" href="{address}"><picture>{narrow}<img src="{address}" loading="lazy" '
        f'width="{picture.width}" height="{picture.height}" alt="{escape(alt)}"></picture></a>'
    )
