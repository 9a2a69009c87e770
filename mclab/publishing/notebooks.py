"""What a notebook gains as a page of the site: ways to run it, and its pictures as files."""

from __future__ import annotations

import re
from html import escape
from pathlib import PurePosixPath
from urllib.parse import quote, urlencode

from mclab.course.saving import CONTROLS_TEXT

from . import figures, lessons, links
from .lessons import Node

CONTROLS = re.compile(rf"{re.escape(CONTROLS_TEXT)}|\w+Slider\(")
#: How the alt text begins for a figure that has neither a description nor a title.
UNDESCRIBED = "A figure in the section"


def lite_address(name: str, run: str | None = None) -> str:
    """Return the address, from the site's root, that opens a notebook and runs down to a cell."""
    query = {"path": name, **({"run": run} if run else {})}
    return f"lite/lab/index.html?{urlencode(query, safe='/', quote_via=quote)}"


def start_address(name: str, notebook: Node) -> str:
    """Return the address of Start. Lesson 00 is a taster, so it runs as far as its first slider."""
    explorers = [cell.id for cell in notebook.cells if controls_in(cell)]
    return lite_address(name, explorers[0] if explorers and name.startswith("00") else None)


def deck_address(name: str) -> str:
    """Return the address of a notebook's slides. It is empty for a set or an appendix."""
    has_none = "/" in name or name.lower().startswith("appendix")
    return "" if has_none else f"slides/{quote(name.removesuffix('.ipynb'))}.html"


def controls_in(cell: Node) -> list[Node]:
    """Return the outputs that stand for sliders: an explorer's, or one that the lesson builds."""
    return [
        output
        for output in cell.get("outputs", [])
        if CONTROLS.match(output.get("data", {}).get("text/plain", ""))
    ]


def dress(notebook: Node, name: str) -> dict[str, bytes]:
    """Change the notebook called `name` into its page. Return its pictures, by their names."""
    root = "../" * len(PurePosixPath(name).parts)
    files: dict[str, bytes] = {}
    heading = name
    for cell in notebook.cells:
        stem = f"figures/{name.removesuffix('.ipynb')}/{cell.id}"
        if cell.cell_type == "markdown":
            heading = [heading, *re.findall(r"(?m)^#+ (.*)$", cell.source)][-1]
        for output in controls_in(cell):
            address = root + lite_address(name, run=cell.id)
            output["data"] = {"text/html": _button("Move the sliders", address)}
        shown = zip(figures.pictures(cell), figures.alt_texts(cell), strict=True)
        for count, (output, alt) in enumerate(shown):
            alt = alt or f"{UNDESCRIBED} {heading}"
            html, pictures = figures.publish(output, alt, f"{stem}-{count}", root)
            output["data"], output["metadata"] = {"text/html": html}, {}
            files |= pictures
    _set_title(notebook, name, _launch_bar(name, root))
    return files


def _button(label: str, address: str, kind: str = "button", *attributes: str) -> str:
    return f'<a class="{kind}" href="{escape(address)}" {" ".join(attributes)}>{label}</a>'


def _launch_bar(name: str, root: str) -> str:
    is_set = name.startswith("exercises/")
    label = "Download the blank notebook" if is_set else "Download"
    blank = f'data-blank="{escape(name)}"' if is_set else ""
    buttons = [
        _button("Run in your browser", root + lite_address(name), "button primary"),
        _button(label, f"{root}download/{quote(name)}", "button", "download", blank),
    ]
    if deck := deck_address(name):
        buttons.append(_button("Slides", root + deck))
    return f'<p class="launch">{" ".join(buttons)}</p>'


def _set_title(notebook: Node, name: str, bar: str) -> None:
    """Put `bar` under the title, and keep the other headings below it, as the menu needs."""
    tops = len(lessons.TITLE.findall(lessons.prose(notebook)))
    titled = False

    def replace(heading: re.Match[str]) -> str:
        nonlocal titled
        if not titled and lessons.TITLE.match(heading[0]):
            titled = True
            title = heading[0]
            if name.startswith("solutions/"):  # or two pages would have one title
                title, count = re.subn(r"^# Exercises\b", "# Solutions", title)
                title += "" if count or "solution" in title.lower() else " (solutions)"
            return f"{title}\n\n{bar}\n"
        if not titled:
            return f"**{heading[1].strip()}**\n"
        return f"#{heading[0]}" if tops > 1 else heading[0]

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = links.in_prose(cell.source, lambda t: re.sub(r"(?m)^#+ (.*)", replace, t))


def save_attachments(notebook: Node, name: str) -> dict[str, bytes]:
    """Return the pictures that were pasted into a notebook, and point its Markdown at them."""
    root, files = "../" * len(PurePosixPath(name).parts), {}
    for cell in notebook.cells:
        for count, (label, bundle) in enumerate(cell.pop("attachments", {}).items()):
            named = rf"attachment:(?:{re.escape(label)}|{re.escape(quote(label))})(?![\w.])"
            kind = next((kind for kind in figures.SUFFIXES if kind in bundle), None)
            if kind and re.search(named, cell.source):
                stem = f"figures/{name.removesuffix('.ipynb')}/{cell.id}-pasted-{count}"
                files[file := stem + figures.SUFFIXES[kind]] = figures.decode(bundle[kind])
                cell.source = re.sub(named, root + quote(file), cell.source)
    return files
