"""Display formulas that wrap on a narrow screen. MathJax 3 cannot break a line by itself."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from html import escape

TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
OPENERS = {"{", "(", "[", r"\{", r"\left", r"\begin", r"\langle"}
CLOSERS = {"}", ")", "]", r"\}", r"\right", r"\end", r"\rangle"}
#: What stands between two statements on one line.
GAPS = {r"\quad", r"\qquad"}
RELATIONS = {"=", "<", ">", r"\approx", r"\le", r"\leq", r"\ge", r"\geq", r"\sim", r"\propto"}
SIGNS = {"+", "-"}
#: Where a line may break, the best first.
BREAKS = (GAPS, RELATIONS, SIGNS)
#: After one of these, a sign or a relation belongs to what came before, as in x^+ or a := b.
BINDING = {"", "^", "_", ":", ",", r"\cdot", r"\times", r"\to", *GAPS, *RELATIONS, *SIGNS}
#: These act on the whole line, which must then stay in one piece.
WHOLE_LINE = {r"\\", "&", "%", r"\tag", r"\over", r"\choose", r"\color", r"\rm", r"\not"}


def split(tex: str, breaks: Collection[str]) -> list[str]:
    r"""Cut a formula at those of `breaks` that are in no bracket.

    Examples
    --------
    >>> split(r"a = f(x = 1)", RELATIONS)
    ['a ', '{}= f(x = 1)']
    """
    pieces, depth, before = [""], 0, ""
    for token in TOKEN.findall(tex):
        depth += (token in OPENERS) - (token in CLOSERS)
        if depth < 0 or (depth == 0 and token in WHOLE_LINE):
            return [tex]
        if depth == 0 and token in breaks and token in GAPS:
            pieces.append("")
        elif depth == 0 and token in breaks and before not in BINDING and pieces[-1] != "{}":
            pieces.append("{}" + token)  # the braces keep the symbol's own spacing
        else:
            pieces[-1] += token
        before = token.strip() or before
    return [piece for piece in pieces if piece.strip()] if depth == 0 else [tex]


def as_html(tex: str) -> str:
    """Return a formula as pieces between which the browser may break, or "" if it has just one."""
    if all(len(split(tex, breaks)) < 2 for breaks in BREAKS):
        return ""
    return f'<div class="math wrapping notranslate">{_spans(tex, BREAKS)}</div>'


def _spans(tex: str, levels: Sequence[Collection[str]]) -> str:
    if not levels:
        return rf"\(\displaystyle {escape(tex)} \)"
    return "".join(f"<span>{_spans(piece, levels[1:])}</span>" for piece in split(tex, levels[0]))
