"""Links work on a code host, in JupyterLab in the work folder, and on the site.

The work folder holds notebooks/ alone, so a notebook may link only to files in there. A link to a
notebook's heading spells it as JupyterLab does (`#Error-bars`), and a link to a heading of the
manual as a code host does (`#error-bars`). `make site` converts the first kind and checks both.
"""

import functools
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import mistune
import nbformat
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted(
    path
    for pattern in ("README.md", "docs/**/*.md", "notebooks/*.ipynb", "notebooks/[!.]*/*.ipynb")
    for path in ROOT.glob(pattern)
)
parse = mistune.create_markdown(renderer="ast", plugins=["math", "table"])


def walk(tokens):
    for token in tokens:
        yield token
        yield from walk(token.get("children", []))


@functools.cache
def tokens_of(page):
    if page.suffix == ".md":
        return list(walk(parse(page.read_text(encoding="utf-8"))))
    cells = nbformat.read(page, as_version=4).cells
    texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return [token for text in texts for token in walk(parse(text))]


def anchors_of(page):
    for heading in (token for token in tokens_of(page) if token["type"] == "heading"):
        parts = list(walk(heading["children"]))
        if not any(part["type"] == "inline_math" for part in parts):  # no two hosts agree on these
            anchor = "".join(part.get("raw", "") for part in parts).replace(" ", "-")
            yield anchor if page.suffix == ".ipynb" else re.sub(r"[^\w-]", "", anchor.lower())


def faults_in(page, root):
    reachable = root / "notebooks" if page.suffix == ".ipynb" else root
    for token in tokens_of(page):
        if token["type"].endswith("_html"):
            for address in re.findall(r"""(?:href|src)=["'](?!\w+:)([^"']*)""", token["raw"]):
                if not (page.suffix == ".md" and (page.parent / address).is_file()):
                    yield f"{address}: write it as a Markdown link, so that it can be followed"
        if token["type"] not in {"link", "image"}:
            continue
        address = token["attrs"]["url"]
        link = urlsplit(address)
        if link.scheme:
            continue
        target = (page.parent / unquote(link.path)).resolve() if link.path else page
        if not target.is_relative_to(reachable):
            yield f"{address}: outside {reachable.name}/"
        elif not (target.is_file() or (target.is_dir() and page.suffix == ".md")):
            yield f"{address}: no such file"
        elif link.fragment and (
            target.suffix not in {".md", ".ipynb"}
            or unquote(link.fragment) not in anchors_of(target)
        ):
            yield f"{address}: no such heading"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    assert list(faults_in(page, ROOT)) == []


@pytest.mark.parametrize(
    ("markdown", "fault"),
    [
        ("[a](b.ipynb) [a](b.ipynb#A1:-Error-bars) [a](https://example.org) $E[f](x)$", None),
        ("[a](c.ipynb)", "no such file"),
        ("[a](b.ipynb#a1-error-bars)", "no such heading"),
        ("[a](#Nowhere)", "no such heading"),
        ("[a](../README.md)", "outside notebooks/"),
        ('<a href="b.ipynb">a</a>', "Markdown link"),
    ],
)
def test_the_check_finds_each_kind_of_broken_link(tmp_path, markdown, fault):
    root = tmp_path.resolve()
    (root / "notebooks").mkdir()
    (root / "README.md").write_text("# Course")
    for name, text in {"a.ipynb": markdown, "b.ipynb": "## A1: Error bars"}.items():
        nbformat.write(new_notebook(cells=[new_markdown_cell(text)]), root / "notebooks" / name)
    faults = list(faults_in(root / "notebooks" / "a.ipynb", root))
    assert [fault in found for found in faults] == ([True] if fault else [])
