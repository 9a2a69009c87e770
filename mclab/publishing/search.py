"""What the book's search knows of each page. static/search.js ranks the pages from it.

A lesson teaches a term if it has the term in a heading or in bold, or if other lessons link to it
by that name. So these are kept apart from the running text.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from docutils import nodes
from sphinx import addnodes

#: What encloses a formula in a section's text, so that a snippet can have it typeset.
MATHS_START, MATHS_END = "\x02", "\x03"
ABBREVIATION = re.compile(r" \((?:or )?([A-Z][\w-]*[A-Z])\)")
QUESTION = "Quick question"


@dataclass
class SearchSection:
    """The text under one heading, or the entry of one name in the library's reference.

    `terms` are its phrases in bold. `links` holds the label and the page of each link.
    """

    heading: str
    anchor: str
    text: str = ""
    code: str = ""
    terms: list[str] = field(default_factory=list)
    links: list[tuple[str, str]] = field(default_factory=list)


def sections(parent: nodes.Element) -> Iterator[SearchSection]:
    """Yield the sections within a page or a section, in order."""
    for node in parent.children:
        if isinstance(node, nodes.section):
            found = SearchSection(_words(node[0]), node["ids"][0])
        elif isinstance(node, addnodes.desc) and (signature := node.next_node(addnodes.desc_name)):
            found = SearchSection(signature.astext(), next(iter(signature.parent["ids"]), ""))
        elif isinstance(node, addnodes.desc_content):
            yield from sections(node)
            continue
        else:
            continue
        _read(node, found)
        found.text = " ".join(found.text.split())
        yield found
        yield from sections(node)


def _read(parent: nodes.Element, section: SearchSection) -> None:
    in_question = False  # Its wrong answers must not be found.
    for node in parent.children:
        if isinstance(node, nodes.paragraph) and node.astext().startswith(QUESTION):
            in_question = True
        if in_question:
            in_question = not (isinstance(node, nodes.raw) and "</details>" in node.astext())
        elif isinstance(node, nodes.section | nodes.title | addnodes.desc | nodes.raw):
            pass
        elif isinstance(node, nodes.literal_block | nodes.doctest_block | addnodes.desc_signature):
            section.code += " " + " ".join(dict.fromkeys(re.findall(r"\w{3,}", node.astext())))
        elif isinstance(node, nodes.math_block):
            section.text += " … "
        elif isinstance(node, nodes.paragraph | nodes.term):
            _read_paragraph(node, section)
        elif isinstance(node, nodes.Element):
            _read(node, section)


def _read_paragraph(paragraph: nodes.Element, section: SearchSection) -> None:
    words = _words(paragraph)
    section.text += f" {words}"
    for bold in paragraph.findall(nodes.strong):
        section.terms.append(_words(bold))
        if short := ABBREVIATION.match(words.partition(_words(bold) or words)[2]):
            section.terms.append(short[1])
    for link in paragraph.findall(addnodes.pending_xref):
        if link.get("refdomain") == "doc":
            section.links.append((_words(link), link["reftarget"]))


def _words(node: nodes.Node) -> str:
    if isinstance(node, nodes.math | nodes.math_block):
        return f"{MATHS_START}{node.astext()}{MATHS_END}"
    if isinstance(node, nodes.Text):
        return str(node.astext()).replace("\n", " ")
    return "" if isinstance(node, nodes.raw) else "".join(map(_words, node.children))
