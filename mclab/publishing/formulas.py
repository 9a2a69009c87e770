"""Display formulas that wrap on a narrow screen. MathJax 3 cannot break a line by itself."""

from __future__ import annotations

import re
from html import escape

TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
OPENERS = {"{", "(", "[", r"\{", r"\left", r"\begin", r"\langle"}
CLOSERS = {"}", ")", "]", r"\}", r"\right", r"\end", r"\rangle"}
#: What stands between two statements on one line.
GAPS = {r"\quad", r"\qquad"}
RELATIONS = {"=", "<", ">", r"\approx", r"\le", r"\leq", r"\ge", r"\geq", r"\sim", r"\propto"}
#: These act on the whole line, which must then stay in one piece.
WHOLE_LINE = {r"\\", "&", "%", r"\tag", r"\over", r"\choose", r"\color", r"\rm", r"\not"}


def split(tex: str) -> list[list[str]]:
    r"""Cut a formula into its statements, and each of those before each relation.

    Examples
    --------
    >>> split(r"a = f(x = 1) \qquad b")
    [['a ', '{}= f(x = 1) '], [' b']]
    """
    statements, depth = [[""]], 0
    for token in TOKEN.findall(tex):
        depth += (token in OPENERS) - (token in CLOSERS)
        if depth < 0 or (depth == 0 and token in WHOLE_LINE):
            return [[tex]]
        pieces = statements[-1]
        if depth == 0 and token in GAPS:
            statements.append([""])
        elif depth == 0 and token in RELATIONS and pieces[-1].strip() and pieces[-1][-1] != ":":
            pieces.append("{}" + token)  # the braces keep the relation's own spacing
        else:
            pieces[-1] += token
    return [pieces for pieces in statements if pieces[0].strip()] if depth == 0 else [[tex]]


def as_html(tex: str) -> str:
    """Return a formula as pieces between which the browser may break, or "" if it has just one."""
    statements = split(tex)
    if sum(map(len, statements)) < 2:
        return ""
    spans = (
        "".join(rf"<span>\(\displaystyle {escape(piece)} \)</span>" for piece in pieces)
        for pieces in statements
    )
    inside = "".join(f"<span>{statement}</span>" for statement in spans)
    return f'<div class="math wrapping notranslate">{inside}</div>'
