"""Turning a check's plain sentences into HTML for a notebook's Markdown renderer.

Messages are written as plain text, since they also go to terminals and gradebooks. Here their code
is set as code, and formulae such as σ²/√n are set as mathematics.
"""

from __future__ import annotations

import re

#: Characters that mean nothing in HTML, Markdown or TeX. Every other one in ASCII is escaped.
_SPECIAL = re.compile(r"[^A-Za-z0-9 ,;?\x80-\U0010ffff]")

_FUNCTIONS = "Var|Cov|exp|ln|sin|cos|min|max"
_ATOM = rf"(?:(?:{_FUNCTIONS})(?=\(| \w\b)|d[xu]\b|[A-Za-z](?![A-Za-z_'])|[α-ωΓ]|\d+(?:\.\d+)?)"
_INSIDE = rf"(?:{_ATOM}|[−+·/²√^ ])"
_BRACKETS = rf"(?:\((?:{_INSIDE}|\({_INSIDE}+\))+\)|\[(?:{_INSIDE}|\({_INSIDE}+\))+\])"
_TERM = rf"[−√]*(?:(?:ln |{_ATOM}|{_BRACKETS})²?)+"
_FORMULA = re.compile(rf"(?<![^\s(]){_TERM}(?:(?:[/·^]| [−+=≥≤×] ){_TERM})*(?=[.,:;?)]*(?:\s|$))")
#: A match without one of these is a number, or a word of one letter.
_SIGNS = re.compile(r"[α-ωΓ²√^/·]|\w[(\[]| [−+=≥≤] ")
_GROUP = r"(?:\(((?:[^()]|\([^()]*\))*)\)|(\w+))"


def literal(text: str) -> str:
    """Return HTML that shows `text` as it is, whatever a learner has put in it."""
    escaped = _SPECIAL.sub(lambda found: f"&#{ord(found[0])};", text)
    # MathJax reads the finished page, but does not match a delimiter across elements.
    return re.sub("&#(?:36|92);", r"<span>\g<0></span>", escaped)


def code(text: str) -> str:
    """Return HTML that shows `text` as code."""
    return f'<code style="white-space: pre-wrap">{literal(text)}</code>'


def sentence(text: str, function: str) -> str:
    """Return a line of a message as HTML. Any call of `function` in it is set as code."""
    call = rf"\b{re.escape(function)}\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)"
    parts = re.split(rf"(`[^`]+`|{call})", text)
    return "".join(
        code(part.strip("`")) if index % 2 else _with_formulae(part)
        for index, part in enumerate(parts)
    )


def _with_formulae(text: str) -> str:
    html, end = "", 0
    for found in _FORMULA.finditer(text):
        if _SIGNS.search(found[0]):
            html += f"{literal(text[end : found.start()])}${_tex(found[0])}$"
            end = found.end()
    return html + literal(text[end:])


def _tex(formula: str) -> str:
    tex = formula.replace("²", "^{2}").replace("−", "-")
    tex = re.sub(f"√{_GROUP}", lambda found: rf"\sqrt{{{found[1] or found[2]}}}", tex)
    tex = re.sub(rf"\^{_GROUP}", lambda found: f"^{{{found[1] or found[2]}}}", tex)
    return re.sub(_FUNCTIONS, r"\\operatorname{\g<0>}", tex).replace("·", r"\cdot ")
