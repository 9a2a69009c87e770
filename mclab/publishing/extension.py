"""The book's Sphinx extension: its scripts, its search, and code and formulas that wrap."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, cast

from docutils import nodes
from pygments.formatters import HtmlFormatter
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge
from sphinx.util import logging

from . import formulas, links, search

#: The live notebooks' own extension, which the book shares for its quick questions.
SHARED = "lite/extensions/mclab/static"
#: Scripts and style sheets that every page loads. They learn of the page from window.mclabBook.
EVERY_PAGE = Path(__file__).with_name("static") / "every_page"
#: A file among the sources that names the course's lessons and sets.
LISTING = "course.json"
SEARCH_INDEX = "search-sections.js"


class LinesWithIndents(HtmlFormatter):  # type: ignore[misc]
    """Tells the style sheet each line's indentation, so that a long line can wrap under it."""

    def wrap(self, source: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """Enclose each line of code in an element of its own."""

        def mark(line: str) -> str:
            text = re.sub(r"<[^>]*>", "", line)
            indent = len(text) - len(text.lstrip(" "))
            return f'<span class="line" style="--indent: {indent}ch">{line}</span>'

        yield from super().wrap((code, mark(line) if code else line) for code, line in source)


def _warn_of_raw_tex(app: Sphinx, doctree: nodes.document) -> None:
    """A TeX command in running text means that a formula's dollar signs were not understood."""
    verbatim = (nodes.math, nodes.literal, nodes.FixedTextElement)
    for text in doctree.findall(nodes.Text):
        ancestor: nodes.Element | None = text.parent
        while ancestor is not None and not isinstance(ancestor, verbatim):
            ancestor = ancestor.parent
        if ancestor is None and re.search(r"\$\$|\\[a-zA-Z]{2,}", text.astext()):
            message = f"maths that will not render: {text.astext()[:80]!r}"
            logging.getLogger(__name__).warning(message, location=text.parent)


def _unquote_pictures(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx takes a picture's address for the name of its file, in which a space is not %20."""
    for picture in doctree.findall(nodes.image):
        picture["uri"] = links.local_path(picture["uri"]) or picture["uri"]


def _note_sections(app: Sphinx, doctree: nodes.document) -> None:
    """Keep a page's sections with its metadata, which Sphinx stores between builds."""
    metadata = app.env.metadata[app.env.docname]
    metadata["mclab-sections"] = [asdict(section) for section in search.sections(doctree)]
    metadata["no-search"] = True  # Sphinx's own index is not used


def _write_search_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        order = [name for name in app.env.collect_relations() if name != app.config.root_doc]
        index = {name: app.env.metadata[name]["mclab-sections"] for name in order}
        script = f"const BOOK = {json.dumps(index, ensure_ascii=False)};\n"
        Path(app.outdir, SEARCH_INDEX).write_text(script, encoding="utf-8")


def _let_formulas_wrap(app: Sphinx, doctree: nodes.document, name: str) -> None:
    for formula in list(doctree.findall(nodes.math_block)):
        if not formula.get("number") and (html := formulas.as_html(formula.astext())):
            formula.replace_self(nodes.raw("", html, format="html"))


def _add_scripts(app: Sphinx, name: str, template: str, context: dict[str, Any], _: Any) -> None:
    body = context.get("body", "")
    if name == "search" or 'class="math wrapping' in body:
        context["has_maths_elements"] = True
    course = json.loads(Path(app.srcdir, LISTING).read_bytes())
    is_notebook = context.get("page_source_suffix") == ".ipynb"
    course["notebook"] = f"{name.removeprefix('notebooks/')}.ipynb" if is_notebook else None
    course["root"] = "../" * name.count("/") or "./"
    described = json.dumps(course).replace("<", r"\u003c")
    app.add_js_file(None, body=f"window.mclabBook = {described};")
    # Sphinx takes addresses from the folder _static.
    files = [f"every_page/{path.name}" for path in sorted(EVERY_PAGE.glob("*"))]
    if search.QUESTION in body:
        files += [f"../{SHARED}/questions.js", f"../{SHARED}/questions.css"]
    for file in files:
        if file.endswith(".js"):
            app.add_js_file(file, loading_method="defer")
        elif file.endswith(".css"):
            app.add_css_file(file)


def _hide_private_parameters(*args: Any) -> tuple[str | None, str | None]:
    signature, returns = args[-2:]
    return signature and re.sub(r", _\w+=[^,)]*", "", signature), returns


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the extension."""
    PygmentsBridge.html_formatter = cast(Any, LinesWithIndents)
    app.connect("autodoc-process-signature", _hide_private_parameters)
    app.connect("doctree-read", _unquote_pictures, priority=100)
    app.connect("doctree-read", _warn_of_raw_tex)
    app.connect("doctree-read", _note_sections, priority=900)
    app.connect("doctree-resolved", _let_formulas_wrap)
    app.connect("html-page-context", _add_scripts, priority=400)  # before MathJax's own
    app.connect("build-finished", _write_search_index)
    return {"parallel_read_safe": True}
