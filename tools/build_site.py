"""Build the static site from the README, the notebooks, the manual and the docstrings.

The sources are laid out in a scratch folder as they are in the checkout, so relative links carry
over. On the way, what JupyterLab and code hosts accept is respelled as MyST wants it.
"""

import argparse
import inspect
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.cmd.build import build_main

import mclab

ROOT = Path(__file__).resolve().parents[1]
API_MODULES = ["examples", "plots", "explore"]
LINK = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]\(((?:[^()\s]|\([^()\s]*\))+)\)")
FENCED_CODE = re.compile(r"(^ *```.*?^ *```)", re.MULTILINE | re.DOTALL)
FOLD_TAG = re.compile(r"\s*(</?(?:details|summary)\b[^>]*>)[ \t]*")
DISPLAY_MATHS = re.compile(r"^( *)(\$\$(?:(?!\$\$).)+\$\$) *$", re.MULTILINE | re.DOTALL)


class Layout:
    """Copies pages, and the files that they link to, from a checkout to Sphinx's source folder."""

    def __init__(self, root, source):
        self.root, self.source = root.resolve(), source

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
                self.write(name, self.as_myst(text, path))
                continue
            notebook = json.loads(text)
            for cell in notebook["cells"]:
                if cell["cell_type"] == "markdown":
                    cell["source"] = self.as_myst("".join(cell["source"]), path)
            self.write(name, json.dumps(notebook))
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
        if target == self.root / "README.md":
            name = name.replace("README.md", "index.md")
        elif target.suffix not in {".md", ".ipynb"}:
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


def api_page(title, module, names):
    """A reStructuredText page that documents the given members of a module."""
    lines = [title, "=" * len(title), "", inspect.getdoc(module), ""]
    lines += [f".. currentmodule:: {title}", ""]
    for name in sorted(names, key=lambda name: name[0].isupper()):  # functions first
        member = getattr(module, name)
        if inspect.isclass(member):
            lines += [f".. autoclass:: {name}", "   :members:", ""]
        elif inspect.isroutine(member):
            lines += [f".. autofunction:: {name}", ""]
        elif isinstance(member, str):
            lines += [f".. py:data:: {name}", f"   :value: {member!r}", ""]
        elif not inspect.ismodule(member):
            lines += [f".. py:data:: {name}", ""]
    return "\n".join(lines + (example_table() if module is mclab.examples else []))


def example_table():
    lines = [".. list-table::", "   :header-rows: 1", ""]
    rows = [(name, each.title, f"{each.exact:.6g}") for name, each in mclab.examples.ALL.items()]
    for name, title, exact in [("Id", "What is computed", "Exact value"), *rows]:
        escaped = re.sub(r"([*|`_])", r"\\\1", title)
        lines += [f"   * - {name}", f"     - {escaped}", f"     - {exact}"]
    return lines


def lay_out(root, source):
    layout = Layout(root, source)
    practice = []
    for folder in ("exercises", "solutions"):
        practice.append(f"notebooks/{folder}/index.md")
        layout.write(practice[-1], "")  # so that links to the folder find it
    for index in practice:
        folder = Path(index).parent
        pages = layout.add_pages(f"{folder.as_posix()}/*.ipynb")
        layout.write(index, f"# {folder.name.title()}\n{contents(pages)}")

    modules = {"mclab": mclab} | {f"mclab.{name}": getattr(mclab, name) for name in API_MODULES}
    for title, module in modules.items():
        if not hasattr(module, "__all__"):
            sys.exit(f"{title} has no __all__, which the API reference is built from.")
        names = [name for name in module.__all__ if not name.startswith("_")]
        layout.write(f"api/{title}.rst", api_page(title, module, names))

    for picture in layout.root.glob("docs/images/*.*"):
        layout.copy(picture)
    readme = layout.root / "README.md"
    layout.write(
        "index.md",
        layout.as_myst(readme.read_text(encoding="utf-8"), readme)
        + contents(layout.add_pages("notebooks/*.ipynb"), "Lessons")
        + contents(practice, "Practice")
        + contents(layout.add_pages("docs/*.md"), "Manual")
        + contents([f"api/{title}.rst" for title in modules], "API reference"),
    )


def build(root, site):
    """Build the site of the checkout at `root` into `site`. Any warning is a failure."""
    with tempfile.TemporaryDirectory() as scratch:
        source, html = Path(scratch, "source"), Path(scratch, "html")
        lay_out(root, source)
        options = ["--quiet", "--fail-on-warning", "--keep-going", "--conf-dir", ROOT / "docs"]
        options += ["--doctree-dir", Path(scratch, "doctrees"), source, html]
        status = build_main([str(option) for option in options])
        if (site / "searchindex.js").exists():  # an earlier build, whose pages may be stale
            shutil.rmtree(site)
        shutil.copytree(html, site, dirs_exist_ok=True)
    return status


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    status = build(ROOT, ROOT / "site")
    print("The site has faults: see above." if status else "Built the site. Open site/index.html.")
    return status


if __name__ == "__main__":
    sys.exit(main())
