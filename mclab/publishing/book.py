"""Running Sphinx. Its work is kept between builds, so that only an edited page is made again."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from html import escape
from importlib import metadata
from pathlib import Path

from . import package

#: The packages whose upgrade may change every page.
TOOLS = ("sphinx", "myst-nb", "myst-parser", "furo")
#: MyST numbers a notebook's lines as 10,000 times the cell, plus the line within it.
CELL_AND_LINE = re.compile(r"\.ipynb:(\d+)\d{4}:")
#: The first heading of a Markdown file or a notebook's JSON.
FIRST_HEADING = re.compile(rb'(?:^|"|\\n)#+ [^\n\\]*', re.MULTILINE)


def build(sources: Mapping[str, bytes], title: str, cache: Path) -> tuple[Path, list[str]]:
    """Build the book in the folder `cache`. Return its pages' folder, and Sphinx's warnings."""
    # Sphinx would keep a page that has gone, and the old menus, so such a change starts afresh.
    outline, stamp = _outline(sources, title), cache / "outline"
    if cache.exists() and not (stamp.is_file() and stamp.read_text() == outline):
        shutil.rmtree(cache)
    stamp.unlink(missing_ok=True)
    source, html = cache / "source", cache / "html"
    for name, content in sources.items():
        if not ((source / name).is_file() and (source / name).read_bytes() == content):
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_bytes(content)

    command = [sys.executable, "-P", "-m", "sphinx", "--quiet", "--no-color"]
    command += ["--conf-dir", str(Path(__file__).parent), "--doctree-dir", str(cache / "doctrees")]
    command += ["--define", f"html_title={escape(title)}", str(source), str(html)]
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    result = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    report = result.stderr.replace(f"{source}{os.sep}", "")
    report = CELL_AND_LINE.sub(r".ipynb, cell \1:", report)
    if result.returncode:
        raise RuntimeError(f"Sphinx could not build the book:\n{report[-3000:]}")
    warnings = [
        line for line in report.splitlines() if re.search(r"\b(WARNING|ERROR|CRITICAL):", line)
    ]
    # Sphinx warns only of the pages that it reads, so have these read again.
    faulty = {name for name in sources for line in warnings if line.startswith(str(Path(name)))}
    for name in faulty:
        (source / name).unlink()
    if all(line.startswith(tuple(str(Path(name)) for name in faulty)) for line in warnings):
        stamp.write_text(outline)
    return html, warnings


def _outline(sources: Mapping[str, bytes], title: str) -> str:
    """Return a hash of what all pages depend on: their names and titles, and the code."""
    headings = {name: FIRST_HEADING.findall(text)[:1] for name, text in sources.items()}
    menu = re.findall(rb"(?s)```\{toctree\}.*", sources["index.md"])
    versions = [metadata.version(name) for name in TOOLS]
    return hashlib.sha256(
        repr([title, headings, menu, versions, package.installed_files()]).encode()
    ).hexdigest()
