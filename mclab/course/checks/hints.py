"""Reading a set's hints, which are kept in Markdown, apart from its checks.

``## name`` begins the hints of a problem, and each ``### Heading`` under it begins one step.
"""

from __future__ import annotations

import re
from pathlib import Path

from .catalogue import SETS, set_names

#: A step's heading, and its text in Markdown.
HintStep = tuple[str, str]


def load_hints(name: str, folder: Path) -> dict[str, list[HintStep]]:
    """Return the steps for each problem of a set. ``NAME_hints.md`` in `folder` comes first."""
    paths = [folder / f"{name}_hints.md"] + [SETS / "hints" / f"{name}.md"] * (name in set_names())
    hints: dict[str, list[HintStep]] = {}
    for path in reversed(paths):
        if path.is_file():
            hints |= parse_hints(path.read_text(encoding="utf-8-sig", errors="replace"))
    return hints


def parse_hints(text: str) -> dict[str, list[HintStep]]:
    """Split Markdown at its headings. Text before a problem's first step is a step too."""
    hints: dict[str, list[list[str]]] = {}
    steps, in_code = [[""]], False
    for line in text.splitlines():
        in_code ^= line.lstrip().startswith("```")
        heading = None if in_code else re.fullmatch(r"(###?) +(.+?) *", line)
        if not heading:
            steps[-1].append(line)
        elif heading[1] == "##":
            steps = hints[heading[2].strip("`")] = [["Hint"]]
        else:
            steps.append([heading[2]])
    return {
        name: [(title, body) for title, *lines in each if (body := "\n".join(lines).strip())]
        for name, each in hints.items()
    }
