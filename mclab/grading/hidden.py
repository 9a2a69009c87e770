"""What an author hides from students, and the signs that something was meant to be hidden."""

from __future__ import annotations

import re
import textwrap
from typing import Any
from urllib.parse import unquote

from nbformat.v4 import new_code_cell
from nbgrader import preprocessors

#: An ``nbformat.NotebookNode``, whose fields are not typed.
Node = Any

SOLUTION_ONLY = ("**Explanation", "# Solution only")
HIDING_TAGS = {"solution", "solution-only", "hidden", "instructor", "remove-cell", "remove_cell"}
MARKER = re.compile(
    r"\b(BEGIN|END)[ _-]*(SOLUTIONS?|HIDDEN[ _-]*TESTS?|MARK(?:ING)?[ _-]*SCHEME)\b", re.I
)
REGIONS = ("SOLUTION", "HIDDEN TESTS", "MARK SCHEME")
SOLUTION_WORDS = (
    r"(?:(?:worked|sample|model|reference|suggested|my) )?solutions?|answer key|marking scheme|"
    r"mark scheme|instructors?(?: only| notes?|'s notes?)|(?:muster)?lösung|solución|solução|"
    r"soluzione|corrigé|uitwerking"
)
#: It stands out, or begins with a capital: a paragraph's line may well begin with "solution."
HEADING = (
    r"^[> ]*(?:[#*_][#*_ ]*|(?=(?-i:[A-Z])))(?:{})"
    r"(?: to| of| for)?(?: (?:problem|question|exercise))?[ \d]*"
)
#: A heading or comment that announces a solution, or an "Answer:" with something after it.
ANNOUNCEMENT = re.compile(
    "|".join(
        [
            HEADING.format(SOLUTION_WORDS) + r"(?:[.:(]|[*_]|$)",
            HEADING.format("(?:correct |expected )?answer")
            + r"(?:[.:][*_]*|[*_]+[.:]?|$)\s*[^\s*_.:…]",
            r"<!--(?:(?!-->)[\s\S])*\b(?:solution|answer)\b",
            r"<summary>[^<]*\b(?:solution|answer)\b",
        ]
    ),
    flags=re.IGNORECASE | re.MULTILINE,
)
#: Comments that other tools, such as Otter, take for a mark.
CODE_ANNOUNCEMENT = re.compile(
    rf"#+ *(?:SOLUTION|HIDDEN)\b|^ *#+ *(?i:{SOLUTION_WORDS}|hidden tests?) *(?:[.:#]|$)",
    re.MULTILINE,
)
#: All other metadata is left out of a hand-out: tools keep drafts and widgets' states there.
NOTEBOOK_METADATA = {"kernelspec", "language_info", "mclab"}
CELL_METADATA = {"nbgrader", "deletable", "editable", "tags", "jupyter", "slideshow", "format"}


def is_solution_only(cell: Node) -> bool:
    """Return whether a whole cell is left out of the hand-out."""
    tags = {str(tag).lower() for tag in cell.metadata.get("tags", [])}
    return bool(cell.source.lstrip().startswith(SOLUTION_ONLY) or tags & HIDING_TAGS)


def marker_fault(source: str) -> str:
    """Return what is wrong with the BEGIN and END markers in a cell, if anything."""
    opened: list[str] = []
    for line in source.splitlines():
        marker = MARKER.search(line)
        if marker is None:
            continue
        edge, _, region = marker[0].partition(" ")
        if edge not in {"BEGIN", "END"} or region not in REGIONS:
            if re.search(r"\w", line.replace(marker[0], "")):
                continue  # Ordinary prose.
            return (
                f"has {marker[0]!r}, which hides nothing. Write BEGIN or END, and then one of "
                f"{', '.join(REGIONS)}, in capitals."
            )
        if edge == "BEGIN":
            if region in opened:
                break
            opened.append(region)
        elif opened[-1:] != [region]:
            return f"has END {region} with no BEGIN {region} above it."
        else:
            opened.pop()
    return f"has BEGIN {opened[-1]} with no END {opened[-1]} below it." if opened else ""


def visible_text(source: str) -> str:
    """Return a cell's text without its hidden tests and mark scheme."""
    if "BEGIN HIDDEN TESTS" not in source and "BEGIN MARK SCHEME" not in source:
        return source
    cell = new_code_cell(source)
    # mclab needs neither kind of cell metadata, and removes hidden attachments itself.
    for step in (
        preprocessors.ClearHiddenTests(enforce_metadata=False),
        preprocessors.ClearMarkScheme(enforce_metadata=False, check_attachment_leakage=False),
    ):
        cell, _ = step.preprocess_cell(cell, {}, 0)
    return str(cell.source).rstrip()


def regions(source: str, name: str) -> str:
    """Return the text that lies between a cell's BEGIN and END markers of one kind."""
    found = re.findall(rf"(?s)BEGIN {name}[^\n]*\n(.*?)[^\n]*END {name}", source)
    return "\n".join(textwrap.dedent(text) for text in found)


def drop_unseen(notebook: Node) -> None:
    """Remove what a reader of the notebook would not see: spare attachments, and metadata."""
    for key in set(notebook.metadata) - NOTEBOOK_METADATA:
        del notebook.metadata[key]
    for cell in notebook.cells:
        for key in set(cell.metadata) - CELL_METADATA:
            del cell.metadata[key]
        text = unquote(cell.source)
        for name in list(cell.get("attachments", {})):
            if not re.search(rf"attachment:{re.escape(unquote(name))}(?![\w.-])", text):
                del cell.attachments[name]
        if not cell.get("attachments"):
            cell.pop("attachments", None)


def announced_solution(cell: Node) -> str:
    """Return the words by which a cell of the hand-out seems to hold a solution, if any."""
    found = (CODE_ANNOUNCEMENT if cell.cell_type == "code" else ANNOUNCEMENT).search(cell.source)
    return found[0].strip() if found else ""
