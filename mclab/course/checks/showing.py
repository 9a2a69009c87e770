"""Showing verdicts and hints: in colour in a notebook, and as plain text anywhere else.

nbval compares a notebook's saved outputs with fresh ones, except for pictures and for updates to an
output. So a pass is always its one printed line, and gets its colour from a picture under it.
"""

from __future__ import annotations

import base64
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .exercise_set import Verdict
from .findings import Findings
from .typeset import code, literal, sentence

#: Red, green and blue. Each can be read on white and on black, and tints either one.
COLOURS = {
    "passed": (0, 145, 105),
    "failed": (213, 84, 0),
    "error": (213, 84, 0),
    "unanswered": (128, 128, 128),
    "help": (30, 130, 200),
}
#: A green line of 600 by 4 pixels, as a PNG file.
GREEN_LINE = (
    "iVBORw0KGgoAAAANSUhEUgAAAlgAAAAEAQMAAABoe9M6AAAAA1BMVEUAnnOBtLrIAAAADUlEQVR42mNg"
    "GAWkAAABMAABC5ZjxAAAAABJRU5ErkJggg=="
)
#: What comes before a line of the learner's code in a message.
_QUOTES = ("The line was: ", "at the line: ")


def in_notebook() -> bool:
    """Return whether this is a notebook's kernel: JupyterLab's, Pyodide's or Colab's."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def _display(data: dict[str, str], **options: Any) -> Any:
    from IPython import display

    return display.display(data, raw=True, **options)


def coloured(html: str, kind: str) -> str:
    """Return `html` in the colour of a `kind` of message. ``font`` outlives a stripped style."""
    return f'<font color="#{bytes(COLOURS[kind]).hex()}">{html}</font>'


def _panel(plain: str, markdown: str, kind: str) -> dict[str, str]:
    rgb = ", ".join(map(str, COLOURS[kind]))
    style = (
        f"border-left: 4px solid rgb({rgb}); background-color: rgba({rgb}, 0.08); "
        "padding: 0.7em 1em 0.1em; max-width: 50em"
    )
    panel = f'<div class="mclab-{kind}" style="{style}">\n\n{markdown}\n\n</div>'
    return {"text/plain": plain, "text/markdown": panel}


def show(plain: str, markdown: str | None = None, kind: str = "help") -> None:
    """Show trusted Markdown in a coloured panel, or `plain` outside a notebook."""
    if in_notebook():
        _display(_panel(plain, plain if markdown is None else markdown, kind))
    else:
        print(plain)


@contextmanager
def working(name: str) -> Iterator[Callable[[Sequence[str]], None]]:
    """Show a moving bar until the block ends. Yields a function that leaves notes in its place."""
    if not in_notebook():
        yield lambda notes: print(*notes, sep="\n", end="\n" * bool(notes))
        return
    handle = _display({}, display_id=True)
    waiting = (
        f"<progress></progress> Checking {code(name)}. If this takes more than a minute, press "
        "the Stop button, or restart the kernel."
    )

    def leave(notes: Sequence[str]) -> None:
        markdown = "\n\n".join(_quoting(line) for note in notes for line in note.splitlines())
        handle.update(_panel("\n".join(notes), markdown, "failed") if notes else {}, raw=True)

    handle.update({"text/html": waiting}, raw=True)
    try:
        yield leave
    finally:
        leave([])


def _quoting(line: str, typeset: Callable[[str], str] = literal) -> str:
    """Return a line of a message as HTML. It may end by quoting the learner's code."""
    for words in _QUOTES:
        before, found, quoted = line.partition(words)
        if found:
            return typeset(before + found) + code(quoted)
    return typeset(line)


def verdict_markdown(verdict: Verdict, offer: str = "") -> str:
    """Return a verdict as Markdown, in which everything that came from the learner is text."""

    def typeset(text: str) -> str:
        return sentence(text, verdict.problem)

    lines = verdict.message.splitlines()
    # After these words comes the text of the learner's exception.
    raised = next((i for i, line in enumerate(lines) if ") raised " in line), len(lines))
    blocks = [coloured(f"<b>{literal(verdict.headline)}</b>", verdict.status)]
    blocks += [_quoting(line, typeset) for line in lines[:raised]]
    for line in lines[raised : raised + 1]:
        call, words, exception = line.partition(") raised ")
        blocks.append(typeset(call + words) + literal(exception))
    blocks += [_quoting(line) for line in lines[raised + 1 :]]
    if verdict.printed:
        heading, *printed = verdict.printed.splitlines()
        shown = "<br>".join(code(line.removeprefix("| ")) for line in printed)
        blocks.append(f"{typeset(heading)}<br>{shown}")
    return "\n\n".join(filter(None, [*blocks, typeset(offer)]))


def show_verdict(verdict: Verdict, findings: Findings, offer: str = "") -> None:
    """Show a verdict, with an `offer` of help. A notebook also gets a picture of the results."""
    passed = verdict.status == "passed"
    if passed or not in_notebook():
        print(f"{verdict}\n  {offer}" if offer else verdict, flush=True)
    else:
        show(f"{verdict}\n  {offer}".strip(), verdict_markdown(verdict, offer), verdict.status)
    if in_notebook():
        _show_picture(findings, passed)


def _show_picture(findings: Findings, passed: bool) -> None:
    png, words, size = GREEN_LINE * passed, "", {}
    if seen := findings.first if passed else findings.faulty:
        from . import picture  # Matplotlib takes a while to load, and a hint must not wait for it.

        try:
            file, words = picture.draw(seen, passed)
            png, size = base64.b64encode(file).decode(), {"width": picture.WIDTH}
        except (ValueError, OverflowError):  # Results near the limits of floating point.
            pass
    if png:
        alt = f"{'Passed' if passed else 'Not yet'}. {words}".strip()
        _display({"image/png": png}, metadata={"image/png": size, "mclab": {"alt": alt}})
