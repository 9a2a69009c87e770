"""Students' Markdown as HTML, with its mathematics as MathML and its pictures within the page.

Any HTML of the student's own is shown as text.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from html import escape, unescape
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from ..answers import Passage
from ..pictures import PICTURE_TYPES

HTML_PICTURE = re.compile(r"""<img\b[^<>]*?\bsrc=["']([^"'<>]+)["'][^<>]*>""", re.IGNORECASE)
#: Jupyter accepts spaces in a picture's name, where CommonMark wants angle brackets.
SPACED_PICTURE = re.compile(r"(!\[[^\]\n]*\])\(([^()<>\"\n]*(?:\(\d+\)[^()<>\"\n]*)?)\)")
#: The other ways in which Jupyter lets a formula be set off.
BRACKETED_MATH = re.compile(r"\\\\?\((.+?)\\\\?\)|\\\\?\[(.+?)\\\\?\]", re.DOTALL)
CODE_OR_MATH = re.compile(
    r"(```.*?```|`[^`\n]*`|\$\$.*?\$\$|\$[^$\n]*\$|\\begin\{.*?\\end\{[\w*]*\})", re.S
)
EMBEDDED = re.compile(rf"data:(?:{'|'.join(map(re.escape, PICTURE_TYPES))});base64,[\w+/=%\s]*")
#: The attributes that lay a formula out. Others, such as href and style, are dropped.
MATH_ATTRIBUTES = {
    *("display", "displaystyle", "scriptlevel", "mathvariant", "stretchy", "fence", "form"),
    *("accent", "accentunder", "linethickness", "lspace", "rspace", "minsize", "maxsize"),
    *("width", "columnalign", "movablelimits", "largeop"),
}


def rendered(passages: Sequence[Passage]) -> str:
    """Return the cells of an answer as HTML. A picture that no link shows comes at the end."""
    parts = []
    for passage in passages:
        unshown = dict(passage.pictures)
        if passage.is_code:
            parts += [
                f"<pre>{escape(text)}</pre>" for text in (passage.text, passage.printed) if text
            ]
        else:
            state = {"pictures": passage.pictures, "unshown": unshown}
            parts.append(
                _parser(_has_regular_tables(passage.text)).render(
                    _as_commonmark(passage.text), state
                )
            )
        parts += [f"<p>{_picture(uri, name)}</p>" for name, uri in unshown.items()]
    return "\n".join(parts)


def rendered_comment(text: str) -> str:
    """Return a marker's comment as HTML. Only its mathematics and its `code` are set off."""
    return str(_comment_parser().renderInline(_with_dollars(text)))


@cache
def _comment_parser() -> MarkdownIt:
    parser = MarkdownIt("zero").enable("backticks")
    parser.use(dollarmath_plugin, allow_labels=False, allow_digits=False, double_inline=True)
    for kind in ("math_inline", "math_inline_double"):
        parser.add_render_rule(kind, _math_rule)
    return parser


def _with_dollars(text: str) -> str:
    """Return `text` with each formula that is set off by brackets between dollar signs instead."""
    pieces = CODE_OR_MATH.split(text)
    pieces[::2] = [
        BRACKETED_MATH.sub(lambda m: f"${m[1].strip()}$" if m[1] else f"$${m[2]}$$", piece)
        for piece in pieces[::2]
    ]
    return "".join(pieces)


def _as_commonmark(text: str) -> str:
    pieces = CODE_OR_MATH.split(text)
    for index in range(0, len(pieces), 2):
        piece = HTML_PICTURE.sub(r"![](<\1>)", pieces[index])
        pieces[index] = re.sub(r"(?i)<br ?/?>", "  \n", SPACED_PICTURE.sub(r"\1(<\2>)", piece))
    return _with_dollars("".join(pieces))


def _has_regular_tables(text: str) -> bool:
    """Return whether no row is longer than its table's header, past which cells are dropped."""
    for block in re.findall(r"(?m)^.*\|.*\n[ |:-]+\n(?:.+\n?)*", text):
        widths = [line.strip().strip("|").count("|") for line in block.splitlines()]
        if max(widths) > widths[0]:
            return False
    return True


@cache
def _parser(tables: bool) -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable(
        ["strikethrough", *["table"] * tables]
    )
    # A definition that nothing refers to would vanish, and with it what the student wrote.
    parser.options["inline_definitions"] = True
    parser.use(dollarmath_plugin, allow_labels=False, allow_digits=False, double_inline=True).use(
        amsmath_plugin
    )
    for kind in ("math_inline", "math_inline_double", "math_block", "amsmath"):
        parser.add_render_rule(kind, _math_rule)
    parser.add_render_rule("image", _image_rule)
    parser.add_render_rule("definition", _definition_rule)
    parser.add_render_rule("link_open", _link_rule)
    parser.validateLink = lambda url: True  # type: ignore[method-assign]  # The rules decide.
    return parser


def _definition_rule(renderer: Any, tokens: Any, index: int, options: Any, state: Any) -> str:
    meta = tokens[index].meta
    text = f"[{meta['label']}]: {unquote(meta['url'])[:200]} {meta['title']}"
    return f"<p>{escape(text.strip())}</p>"


def _link_rule(renderer: Any, tokens: Any, index: int, options: Any, state: Any) -> str:
    address = str(tokens[index].attrGet("href"))
    if re.match("https?://", address):
        return f'<a href="{escape(address)}" rel="noreferrer">'
    return f'<a title="{escape(address[:200])}">'


def _image_rule(renderer: Any, tokens: Any, index: int, options: Any, state: Any) -> str:
    token = tokens[index]
    address = unquote(str(token.attrGet("src")))
    name = next((name for name in state["pictures"] if unquote(name) == address), "")
    if uri := state["pictures"].get(name) or (address if EMBEDDED.fullmatch(address) else ""):
        state["unshown"].pop(name, None)
        return _picture(uri, token.content)
    called = f"{token.content} {address[:200]}".strip()
    return f"<i>[A picture that was not handed in: {escape(called)}]</i>"


def _picture(uri: str, description: str) -> str:
    return f'<img src="{escape(uri)}" alt="{escape(description)}">'


def _math_rule(renderer: Any, tokens: Any, index: int, options: Any, state: Any) -> str:
    token = tokens[index]
    display = "inline" if token.type == "math_inline" else "block"
    # The converter lines up only the starred form, and numbers the others' rows.
    latex = re.sub(
        r"\\(begin|end)\{(?:aligned|align|split|eqnarray\*?|gather\*?)\}",
        r"\\\1{align*}",
        token.content,
    )
    latex = re.sub(r"\\(?:begin|end)\{equation\*?\}", "", latex)
    try:
        formula = _mathml(convert_to_element(latex, display=display))
    except Exception:  # The converter has an exception for each kind of slip.
        return f"<code>{escape(token.content)}</code>"
    return f'<span title="{escape(token.content.strip())}">{formula}</span>'


def _mathml(element: Element) -> str:
    """Write an element out ourselves, since the converter would let markup in a formula through."""
    attributes = "".join(
        f' {name}="{escape(value)}"' for name, value in element.items() if name in MATH_ATTRIBUTES
    )
    content = escape(unescape(element.text or "")) + "".join(map(_mathml, element))
    return f"<{element.tag}{attributes}>{content}</{element.tag}>"
