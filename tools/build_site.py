"""Build the static site: the book, and JupyterLite to run it in. Any warning is a failure."""

import argparse
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

from sphinx.cmd.build import build_main

from mclab.publishing import lite, pages

ROOT = Path(__file__).resolve().parents[1]


def build_book(root, html, scratch):
    settings = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
    repository = settings["tool"]["mclab"]["repository"]
    pages.lay_out(root, scratch / "source", html, repository)
    options = [
        "--quiet",
        "--fail-on-warning",
        "--keep-going",
        "--conf-dir",
        ROOT / "mclab/publishing",
    ]
    options += ["--doctree-dir", scratch / "doctrees", scratch / "source", html]
    return build_main([str(option) for option in options])


def build(root, site, pyodide=None):
    """Build the site of the checkout at `root` into `site`, and return Sphinx's exit status."""
    with tempfile.TemporaryDirectory() as name:
        scratch, html = Path(name), Path(name, "html")
        lite.build(root / "notebooks", html / "lite", scratch, pyodide)
        status = build_book(root, html, scratch)
        (html / ".nojekyll").touch()  # or GitHub Pages may hide the folders that begin with _
        if (site / "searchindex.js").exists():  # an earlier build, whose pages may be stale
            shutil.rmtree(site)
        shutil.copytree(html, site, dirs_exist_ok=True)
    return status


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--pyodide",
        type=Path,
        metavar="FOLDER",
        help=f"an unpacked Pyodide {lite.PYODIDE_VERSION} to serve in place of the official one",
    )
    args = parser.parse_args()
    try:
        status = build(ROOT, ROOT / "site", args.pyodide and args.pyodide.expanduser())
    except (ValueError, RuntimeError) as error:
        return f"The site was not built. {error}"
    print("The site has faults: see above." if status else "Built the site. `make serve` shows it.")
    return status


if __name__ == "__main__":
    sys.exit(main())
