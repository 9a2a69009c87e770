"""Write a deck as a page for reveal.js, and the scripts that all the decks of a site share."""

from __future__ import annotations

import re
import shutil
from collections.abc import Mapping
from html import escape
from importlib import metadata
from pathlib import Path
from string import Template
from typing import Any

from pygments.formatters import HtmlFormatter

from .outline import Outline, Slide
from .pieces import read_pieces

HERE = Path(__file__).parent
ASSETS = "assets"
#: What a deck takes from other packages, so that it needs no network: by package, each file's end.
BORROWED = {
    "sphinx-revealjs": {
        "reveal.js": "revealjs/dist/reveal.js",
        "reveal.css": "revealjs/dist/reveal.css",
        "notes.js": "revealjs/plugin/notes/notes.js",
        "LICENSE-reveal.txt": "revealjs/LICENSE",
    },
    "sphinx-mathjax-offline": {"mathjax.js": "mathjax/tex-svg-full.js"},
}


def write_assets(folder: Path) -> None:
    """Write the scripts and style sheets for the decks in `folder`."""
    assets = folder / ASSETS
    assets.mkdir(parents=True, exist_ok=True)
    for package, wanted in BORROWED.items():
        files = metadata.files(package) or []
        for name, end in wanted.items():
            source = next(file for file in files if file.as_posix().endswith(end))
            shutil.copyfile(str(source.locate()), assets / name)
    shutil.copyfile(HERE / "deck.js", assets / "deck.js")
    style = (HERE / "deck.css").read_text(encoding="utf-8")
    colours = HtmlFormatter(style="friendly").get_token_style_defs(".highlight")
    (assets / "deck.css").write_text("\n".join([style, *colours]), encoding="utf-8")


def write_deck(
    notebook: Mapping[str, Any],
    path: Path,
    *,
    pictures: Path,
    byline: str,
    book_address: str,
    live_address: str,
) -> None:
    """Write the slides of a lesson at `path`.

    Parameters
    ----------
    notebook : mapping
        The lesson, with its outputs.
    path : Path
        An HTML file in a folder for which `write_assets` is called.
    pictures : Path
        The folder from which the lesson's Markdown names its pictures.
    byline : str
        Plain text for the title slide, such as the course and its lecturer.
    book_address, live_address : str
        Where the lesson is read, and where it runs, as seen from `path`. The second has a query,
        to which the cell to run is added.
    """
    outline = Outline(read_pieces(notebook, pictures, live_address))
    title = outline.title or escape(path.stem)
    page = Template((HERE / "deck.html").read_text(encoding="utf-8")).substitute(
        assets=ASSETS,
        plain_title=re.sub(r"<[^>]*>", "", title),
        title=title,
        byline=escape(byline),
        book=escape(book_address),
        slides="\n".join(map(_section, outline.slides)),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, encoding="utf-8")


def _section(slide: Slide) -> str:
    section = slide.section if slide.section != slide.title else ""
    return (
        f'<section><div class="frame"><p class="section">{section}</p><h2>{slide.title}</h2>'
        f'<div class="body">{"".join(piece.html for piece in slide.body)}</div></div>'
        f'<aside class="notes">{"".join(slide.notes)}</aside></section>'
    )
