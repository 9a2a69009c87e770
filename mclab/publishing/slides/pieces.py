"""A notebook as a flat run of pieces: headings, paragraphs, formulas, figures, code and so on."""

from __future__ import annotations

import ast
import base64
import math
import mimetypes
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from mclab.course.saving import CONTROLS_TEXT

#: Heights are counted in lines of a slide's text, each of which holds about this many characters.
LINE_LENGTH = 80
CODE_LINE, FORMULA, FIGURE = 0.75, 2.4, 7.0
#: Code or output longer than this cannot be read from the back of a room.
MOST_CODE_LINES = 16

CUE = re.compile(r"<!--\s*(slide|point)\s*:(.*?)-->", re.DOTALL)
FOLD = re.compile(r"<details[^>]*>\s*<summary>(.*?)</summary>(.*?)</details>", re.DOTALL)
DISPLAY = re.compile(r"^(\$\$(?:(?!\$\$).)+\$\$) *$", re.MULTILINE | re.DOTALL)
SLIDERS = re.compile(rf"{re.escape(CONTROLS_TEXT)}|\w+Slider\(")
PICTURE_TYPES = ("image/png", "image/jpeg", "image/svg+xml")

Kind = Literal[
    "title", "heading", "cue", "point", "prose", "list", "exhibit", "figure", "answers", "question"
]


@dataclass(frozen=True)
class Piece:
    """A piece of a lesson, as HTML, with about the `height` that it needs on a slide.

    An "exhibit" is anything that is shown whole: a formula, a table, code or its output.
    `parts` holds the items of a list, the content of folded answers, or a question's pieces.
    `source` is a paragraph's Markdown.
    """

    kind: Kind
    html: str = ""
    height: float = 0.0
    parts: Sequence[Piece] = field(default_factory=tuple)
    source: str = ""


def _formula(tex: str, options: Mapping[str, Any]) -> str:
    return rf"\[{escape(tex)}\]" if options["display_mode"] else rf"\({escape(tex)}\)"


_MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])
_MARKDOWN.use(dollarmath_plugin, renderer=_formula, double_inline=True, allow_labels=False)


def inline(markdown: str) -> str:
    """Return the HTML of one line. A link to another notebook keeps only its words."""
    return _without_local_links(_MARKDOWN.renderInline(markdown.strip()))


def _without_local_links(html: str) -> str:
    return re.sub(r'<a href="(?!https?:)[^>]*>(.*?)</a>', r"\1", html, flags=re.DOTALL)


def text_height(html: str) -> float:
    """Estimate the lines that a paragraph takes, with the space below it."""
    seen = re.sub(r"<[^>]*>|\\[a-zA-Z]*|[{}_^]", "", html)
    return math.ceil(len(seen.strip()) / LINE_LENGTH) + 0.35


def read_pieces(notebook: Mapping[str, Any], folder: Path, live_address: str) -> Iterator[Piece]:
    """Yield a notebook's pieces. Its pictures are in `folder`, and it runs at `live_address`."""
    for cell in notebook["cells"]:
        role = cell["metadata"].get("slideshow", {}).get("slide_type")
        if role == "skip" or "no-slide" in cell["metadata"].get("tags", []):
            continue
        if role in ("slide", "subslide"):
            yield Piece("cue")
        if cell["cell_type"] == "code" and role != "notes":
            yield from _code_pieces(cell, live_address)
        elif cell["cell_type"] == "markdown":
            text = _with_pictures("".join(cell["source"]), cell.get("attachments", {}), folder)
            for piece in _markdown_pieces(text):
                if role == "notes":
                    yield Piece("prose", piece.html)
                elif role in ("slide", "subslide", "fragment") and piece.kind in ("prose", "list"):
                    yield replace(piece, kind="point")
                else:
                    yield piece


def _with_pictures(text: str, attachments: Mapping[str, Any], folder: Path) -> str:
    """Put the pictures that a cell shows into its text, so that a deck is one file."""

    def embedded(match: re.Match[str]) -> str:
        name = unquote(match[2])
        kind = mimetypes.guess_type(name)[0] or ""
        if attached := attachments.get(name.removeprefix("attachment:")):
            kind, data = next(iter(attached.items()))
        elif kind.startswith("image/") and (folder / name).is_file():
            data = base64.b64encode((folder / name).read_bytes()).decode()
        else:
            return match[0]
        address = f"data:{kind};base64,{''.join(''.join(data).split())}"
        return f'<img alt="{escape(match[1])}" src="{address}">'

    text = re.sub(r"""<img\b[^>]*?()\bsrc=["']([^"']+)["'][^>]*>""", embedded, text)
    return re.sub(r"!\[([^\]]*)\]\(([^)\s]+)[^)]*\)", embedded, text)


def _markdown_pieces(text: str) -> Iterator[Piece]:
    if question := re.search(r"^\*\*Quick question\b.*?</details>", text, re.DOTALL | re.MULTILINE):
        yield from _markdown_pieces(text[: question.start()])
        yield Piece("question", parts=list(_folded_pieces(question[0])))
        yield from _markdown_pieces(text[question.end() :])
        return
    pieces = CUE.split(text)
    yield from _folded_pieces(pieces[0])
    for word, content, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        if word == "slide":
            title, _, content = content.partition("\n")
            yield Piece("cue", inline(title))
        yield from (replace(piece, kind="point") for piece in _plain_pieces(content.strip()))
        yield from _folded_pieces(after)


def _folded_pieces(text: str) -> Iterator[Piece]:
    pieces = FOLD.split(text)
    yield from _plain_pieces(pieces[0])
    for summary, content, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        parts = list(_plain_pieces(content))
        if summary.strip().startswith("Answer"):
            yield Piece("answers", inline(summary), parts=parts)
        else:
            yield Piece("prose", "".join(part.html for part in parts))
        yield from _plain_pieces(after)


def _plain_pieces(text: str) -> Iterator[Piece]:
    text = DISPLAY.sub(r"\n\1\n", re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL))
    for node in SyntaxTreeNode(_MARKDOWN.parse(text)).children:
        html = _rendered(node)
        if node.type == "heading":
            kind: Kind = "title" if node.tag == "h1" else "heading"
            yield Piece(kind, inline(node.children[0].content))
        elif pictures := re.findall(r"<img\b[^>]*>", html):
            yield Piece("prose", re.sub(r"<img\b[^>]*>", "", html))
            yield from (Piece("figure", f"<figure>{tag}</figure>", FIGURE) for tag in pictures)
        elif node.type == "paragraph":
            yield Piece("prose", html, text_height(html), source=node.children[0].content)
        elif node.type.endswith("_list"):
            items = [
                Piece("point", item, text_height(item)) for item in map(_content, node.children)
            ]
            yield Piece("list", html, sum(item.height for item in items), items)
        elif node.type == "math_block":
            yield Piece("exhibit", html, FORMULA + 1.2 * html.count("\\\\"))
        elif node.type == "table":
            yield Piece("exhibit", html, 1.1 * html.count("<tr"))
        elif node.type in ("fence", "code_block"):
            yield Piece("exhibit", html, _code_height(node.content))
        elif node.type != "hr":
            yield Piece("exhibit", html, text_height(html))


def _rendered(node: SyntaxTreeNode) -> str:
    return _without_local_links(_MARKDOWN.renderer.render(node.to_tokens(), _MARKDOWN.options, {}))


def _content(item: SyntaxTreeNode) -> str:
    return "".join(map(_rendered, item.children))


def _code_height(text: str) -> float:
    return CODE_LINE * len(text.splitlines()) + 0.7


def _code_pieces(cell: Mapping[str, Any], live_address: str) -> Iterator[Piece]:
    """Yield a cell's outputs, after its code unless that only draws, imports or is too long."""
    code, tags = "".join(cell["source"]).strip(), cell["metadata"].get("tags", [])
    outputs = cell.get("outputs", [])
    written = cell["metadata"].get("mclab", {}).get("alt", [])
    alts = iter([written] if isinstance(written, str) else written)
    pieces = [piece for output in outputs if (piece := _output_piece(output, alts))]
    figures = [piece for piece in pieces if piece.kind == "figure"]
    if any(SLIDERS.match("".join(o.get("data", {}).get("text/plain", ""))) for o in outputs):
        address = escape(f"{live_address}&run={cell.get('id', '')}")
        link = f'<a class="live" href="{address}" target="_blank">Move the sliders ↗</a>'
        yield Piece("figure", "".join(figure.html for figure in figures) + link, FIGURE + 1)
        return
    is_hidden = "hide-input" in tags or "slide-output" in tags or _only_sets_up(code, outputs)
    is_short = 0 < len(code.splitlines()) <= MOST_CODE_LINES
    if "slide-code" in tags or (is_short and not figures and not is_hidden):
        html = highlight(code, PythonLexer(), HtmlFormatter())
        pieces.insert(0, Piece("exhibit", html, _code_height(code)))
    texts = [piece for piece in pieces if piece.kind != "figure"]
    html, height = "".join(text.html for text in texts), sum(text.height for text in texts)
    if figures and "slide-code" not in tags:  # What a drawing cell prints belongs with its figure.
        figures[-1] = Piece("figure", figures[-1].html + html, FIGURE + height)
    elif texts:
        yield Piece("exhibit", html, height)
    yield from figures


def _only_sets_up(code: str, outputs: Sequence[Any]) -> bool:
    try:
        return not outputs and isinstance(ast.parse(code).body[0], ast.Import | ast.ImportFrom)
    except (SyntaxError, IndexError):  # a magic, or only comments
        return not outputs


def _output_piece(output: Mapping[str, Any], alts: Iterator[str]) -> Piece | None:
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    if kind := next((kind for kind in PICTURE_TYPES if kind in data), None):
        picture = base64.b64encode(data[kind].encode()).decode() if "svg" in kind else data[kind]
        alt = next(alts, "") or output["metadata"].get("mclab", {}).get("alt", "A figure")
        tag = f'<img alt="{escape(alt)}" src="data:{kind};base64,{escape(picture.strip())}">'
        return Piece("figure", f"<figure>{tag}</figure>", FIGURE)
    if "<table" in data.get("text/html", ""):
        return Piece("exhibit", data["text/html"], 1.1 * data["text/html"].count("<tr"))
    if maths := data.get("text/markdown") or data.get("text/latex"):
        return Piece("exhibit", _MARKDOWN.render(maths), FORMULA)
    text = "".join(output.get("text", "")) or data.get("text/plain", "")
    lines = text.rstrip().splitlines()
    if not lines or output.get("name") == "stderr" or re.match(r"\[?<[\w.]+[ :]", text):
        return None
    shown = "\n".join(lines[:MOST_CODE_LINES] + ["…"] * (len(lines) > MOST_CODE_LINES))
    wrapped = sum(len(line) // LINE_LENGTH for line in lines[:MOST_CODE_LINES])
    height = _code_height(shown) + CODE_LINE * wrapped
    return Piece("exhibit", f'<pre class="output">{escape(shown)}</pre>', height)
