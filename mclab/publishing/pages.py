"""Lay out the book's sources from the README, the notebooks, the manual and the docstrings.

They go in a scratch folder as they are in the checkout, so relative links carry over. On the way,
what JupyterLab and code hosts accept is respelled as MyST wants it.
"""

import json
import re
import shutil
from html import escape
from pathlib import Path
from urllib.parse import unquote

from myst_parser.mdit_to_docutils.base import default_slugify

from mclab.publishing import api, notebooks

FIRST_LESSON = "00_start_here.ipynb"
LANDING = Path(__file__).with_name("landing.md")
#: What the manual writes for the project's git address, which is a setting in pyproject.toml.
ADDRESS_PLACEHOLDER = "REPOSITORY_ADDRESS"
LINK = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]\(((?:[^()\s]|\([^()\s]*\))+)\)")
FENCED_CODE = re.compile(r"(^ *```.*?^ *```)", re.MULTILINE | re.DOTALL)
FOLD_TAG = re.compile(r"\s*(</?(?:details|summary)\b[^>]*>)[ \t]*")
DISPLAY_MATHS = re.compile(r"^( *)(\$\$(?:(?!\$\$).)+\$\$) *$", re.MULTILINE | re.DOTALL)


class BookSources:
    """Copies pages, and the files that they link to, from a checkout to Sphinx's source folder.

    Files that Sphinx has no part in go to `assets`, which is laid out as the site is.
    """

    def __init__(self, root, source, assets, repository):
        self.root, self.source, self.assets = root.resolve(), source, assets
        self.repository = repository

    def write(self, name, text):
        (self.source / name).parent.mkdir(parents=True, exist_ok=True)
        (self.source / name).write_text(text, encoding="utf-8")

    def copy(self, path):
        target = self.source / path.relative_to(self.root)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)

    def add_pages(self, pattern):
        """Lay out the pages that match, and return their names."""
        paths = sorted(self.root.glob(pattern))
        names = [path.relative_to(self.root).as_posix() for path in paths]
        for path, name in zip(paths, names, strict=True):
            text = path.read_text(encoding="utf-8")
            if path.suffix == ".md":
                text = text.replace(ADDRESS_PLACEHOLDER, self.repository or ADDRESS_PLACEHOLDER)
                self.write(name, self.as_myst(text, path))
                continue
            notebook = json.loads(text)
            for cell in notebook["cells"]:
                if cell["cell_type"] == "markdown":
                    cell["source"] = self.as_myst("".join(cell["source"]), path)
            in_course = name.removeprefix("notebooks/")
            notebooks.dress(notebook, in_course, self.assets)
            self.write(name, json.dumps(notebook))
            download = self.assets / "download" / in_course
            download.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, download)
        return names

    def as_myst(self, markdown, page):
        if page.parent.name == "solutions":  # else search shows two pages of one title
            markdown = re.sub(r"\A# Exercises\b", "# Solutions", markdown)
        parts = FENCED_CODE.split(markdown)
        for index in range(0, len(parts), 2):
            prose = LINK.sub(lambda link: self.site_link(link, page), parts[index])
            prose = DISPLAY_MATHS.sub(r"\n\1\2\n", prose)
            parts[index] = "\n".join(map(set_fold_tags_apart, prose.split("\n")))
        return "".join(parts)

    def site_link(self, link, page):
        label, address = link.groups()
        name, _, anchor = address.partition("#")
        target = (page.parent / unquote(name)).resolve() if name else page
        if not (target.exists() and target.is_relative_to(self.root)):
            return link[0]  # a web address, or a broken link for Sphinx to report
        if target.is_dir():
            has_index = (self.source / target.relative_to(self.root) / "index.md").exists()
            return f"[{label}]({name.rstrip('/')}/index.md)" if has_index else label
        if target.suffix not in {".md", ".ipynb"}:
            self.copy(target)  # a picture, or a file to download
        if anchor:  # JupyterLab keeps a heading's capitals and punctuation; MyST drops them
            name += "#" + default_slugify(unquote(anchor))
        return f"[{label}]({name})"


def set_fold_tags_apart(line):
    """MyST reads the Markdown and maths beside an HTML tag only if a blank line parts them."""
    if not line.lstrip().startswith("<") and not line.rstrip().endswith(">"):
        return line
    indent = line[: len(line) - len(line.lstrip())]
    return FOLD_TAG.sub(rf"\n\n{indent}\1\n\n{indent}", line)


def contents(names, caption=None):
    """A table of contents: in the sidebar alone if it has a caption, otherwise on the page."""
    options = [":maxdepth: 1", *([":hidden:", f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *(f"/{name}" for name in names), "```", ""])


def landing_page(layout):
    """The landing page. Start runs the first lesson as far as its first slider."""
    readme = layout.root / "README.md"
    lessons = re.search(r"(?ms)^## The lessons$.*?(?=^## )", readme.read_text(encoding="utf-8"))
    if not lessons:
        raise ValueError("The landing page shows the README's '## The lessons', which is missing.")
    first = json.loads((layout.root / "notebooks" / FIRST_LESSON).read_text(encoding="utf-8"))
    explorer = next(cell for cell in first["cells"] if notebooks.controls_in(cell))
    start = notebooks.lite_address(FIRST_LESSON, run=explorer["id"])
    page = LANDING.read_text(encoding="utf-8").replace("{{start}}", escape(start))
    return layout.as_myst(page.replace("{{lessons}}", lessons[0]), readme)


def lay_out(root, source, assets, repository):
    layout = BookSources(root, source, assets, repository)
    practice = []
    for folder in ("exercises", "solutions"):
        practice.append(f"notebooks/{folder}/index.md")
        layout.write(practice[-1], "")  # so that links to the folder find it
    for index in practice:
        folder = Path(index).parent
        pages = layout.add_pages(f"{folder.as_posix()}/*.ipynb")
        layout.write(index, f"# {folder.name.title()}\n{contents(pages)}")

    reference = api.pages()
    for name, text in reference.items():
        layout.write(name, text)
    for picture in layout.root.glob("docs/images/*.*"):
        layout.copy(picture)
    layout.write(
        "index.md",
        landing_page(layout)
        + contents(layout.add_pages("notebooks/*.ipynb"), "Lessons")
        + contents(practice, "Practice")
        + contents(layout.add_pages("README.md") + layout.add_pages("docs/*.md"), "Manual")
        + contents(reference, "API reference"),
    )
