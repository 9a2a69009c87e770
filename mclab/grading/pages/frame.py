"""What all pages share. Each is one file, with no scripts and nothing to fetch."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from html import escape

STYLE = """
:root { color-scheme: light dark; --good: #009e73; --bad: #d55e00; --bar: #0072b2; --quiet: #888; }
body { font: 1rem/1.5 system-ui, sans-serif; max-width: 48rem; margin: 2rem auto; padding: 0 1rem;
       overflow-wrap: break-word; }
h1 { font-size: min(1.5rem, 5.2vw); margin-bottom: 0; }
h2 { font-size: 1.2rem; margin-top: 2rem; }
h3 { font-size: 1rem; margin: 0; }
section > h3 { display: flex; justify-content: space-between; gap: 1rem; }
section > h3 span:first-child { overflow-wrap: anywhere; }
section > h3 span:last-child { white-space: nowrap; }
section { border-left: 4px solid var(--quiet); padding: 0.3rem 0 0.3rem 1rem; margin: 1.2rem 0; }
section.passed { border-color: var(--good); }
section.failed, section.error { border-color: var(--bad); }
section > p { margin: 0.4rem 0; white-space: pre-wrap; }
pre, .answer { background: #8882; padding: 0.6rem 0.8rem; margin: 0.5rem 0; border-radius: 4px; }
pre { font-size: 0.85rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.answer { overflow-x: auto; }
.answer > :first-child { margin-top: 0; }
.answer > :last-child { margin-bottom: 0; }
.answer :is(h1, h2) { font-size: 1rem; margin: 0.5rem 0; }
img { max-width: 100%; background: white; }
math { font-family: "Cambria Math", "STIX Two Math", "Latin Modern Math", "DejaVu Math TeX Gyre",
       math; }
mtd[columnalign=left] { text-align: left; text-align: -webkit-left; }
mtd[columnalign=right] { text-align: right; text-align: -webkit-right; }
math[display=block] { margin: 0.6rem 0; }
table { border-collapse: collapse; margin: 0.6rem 0; }
th, td { text-align: left; vertical-align: top; padding: 0.3rem 0.8rem 0.3rem 0;
         border-bottom: 1px solid #8884; }
summary { cursor: pointer; }
.score { font-size: 1.15rem; }
.quiet { opacity: 0.7; font-weight: normal; }
"""
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def page(title: str, body: Iterable[str], style: str = "") -> str:
    """Return a whole page. `title` is text, and `body` is HTML."""
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title>\n<style>{STYLE}{style}</style>\n</head>\n<body>",
            *body,
            "</body>\n</html>\n",
        ]
    )


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table. The `headings` are text, and the cells are HTML."""
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "\n".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="table"><table>\n<tr>{head}</tr>\n{body}\n</table></div>'


def person(name: str) -> str:
    """Return a name, which may be written from right to left."""
    return f"<bdi>{escape(name)}</bdi>"


def with_code_spans(hint: str) -> str:
    """Return a hint as HTML, with what stands between backticks as code."""
    pieces = escape(hint).split("`")
    if len(pieces) % 2 == 0:  # An unmatched backtick.
        return escape(hint)
    return "".join(f"<code>{piece}</code>" if n % 2 else piece for n, piece in enumerate(pieces))


def slug(text: str) -> str:
    """Return part of a file's name: ASCII alone, and short."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain)[:50].strip("-")
