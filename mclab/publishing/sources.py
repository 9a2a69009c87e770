"""The book's sources for Sphinx: the notebooks, the course's own pages and the front page."""

from __future__ import annotations

import copy
import json
import os
import posixpath
import re
from functools import partial
from html import escape
from pathlib import Path
from string import Template
from urllib.parse import quote, unquote

from myst_parser.mdit_to_docutils.base import default_slugify

from mclab.course.description import Course
from mclab.grading.text import encoding_of

from . import api, lessons, links, notebooks, package, pages
from .extension import LISTING
from .layout import is_private
from .lessons import Node

FRONT = Path(__file__).with_name("templates") / "front.md"
#: What a page writes for the project's git address, which is ``repository`` under ``[site]``.
ADDRESS_PLACEHOLDER = "REPOSITORY_ADDRESS"
#: The names of the pages that every book makes for itself.
RESERVED = ("index.md", "search.md")
PICTURE_IN_HTML = re.compile(r"""<img\s[^<>]*?src=["']([^"']+)""")


class BookSources:
    """Turns a course into files for Sphinx.

    Parameters
    ----------
    course : Course
        The lecturer's description.
    laid_out : Path
        What `lay_out` wrote for it. Notebooks are taken from here alone.

    Attributes
    ----------
    files, assets : dict
        The content of Sphinx's sources, and of the files that go straight to the site, by name.
    notes : list of str
        What the lecturer should know.
    """

    def __init__(self, course: Course, laid_out: Path) -> None:
        self.course, self.laid_out = course, laid_out
        self.files: dict[str, bytes] = {}
        self.assets: dict[str, bytes] = {}
        self.notes: list[str] = []
        self.notebooks = {p: lessons.read(laid_out / p) for p in links.notebooks_of(course)}
        menus = pages.find_pages(course)
        self.pages = [path for paths in menus.values() for path in paths]
        #: Pages keep their places relative to this folder.
        self.root = Path(os.path.commonpath([course.folder, *self.pages]))

        for place, notebook in self.notebooks.items():
            self._add_notebook(place, copy.deepcopy(notebook))
        front = self._front_page()
        front += pages.contents([f"notebooks/{name}.ipynb" for name in course.lessons], "Lessons")
        front += pages.contents(self._add_set_lists(), "Practice")
        for heading, paths in menus.items():
            front += pages.contents([self._add_page(path) for path in paths], heading)
        reference = api.pages() if course.site.api else {}
        self.files |= {name: text.encode() for name, text in reference.items()}
        listing = {"lessons": list(course.lessons), "practice": course.practice}
        self.files[LISTING] = json.dumps(listing).encode()
        self.files["index.md"] = (front + pages.contents(list(reference), "API reference")).encode()

    def _add_notebook(self, place: str, notebook: Node) -> None:
        name, path = f"notebooks/{place}", self.laid_out / place
        lessons.change_markdown(notebook, partial(self._as_myst, page=path, name=name))
        pasted = notebooks.save_attachments(notebook, place)
        self.files |= pasted
        self.assets |= pasted | notebooks.dress(notebook, place)
        self.assets[f"download/{place}"] = path.read_bytes()
        self.files[name] = json.dumps(notebook).encode()

    def _add_set_lists(self) -> list[str]:
        names = []
        for folder in links.SET_FOLDERS:
            if sets := [f"notebooks/{p}" for p in self.notebooks if p.startswith(f"{folder}/")]:
                names.append(f"notebooks/{folder}/index.md")
                self.files[names[-1]] = f"# {folder.title()}{pages.contents(sets)}".encode()
        return names

    def _add_page(self, path: Path) -> str:
        name = path.relative_to(self.root).as_posix()
        if name in RESERVED:
            raise ValueError(f"The site makes its own {name}. Give {path} another name.")
        data = path.read_bytes()
        text = data.decode(encoding_of(data)).replace("\r\n", "\n")
        text = text.replace(ADDRESS_PLACEHOLDER, self.course.site.repository or ADDRESS_PLACEHOLDER)
        if not re.search(r"(?m)^(#+ |===)", text):
            text = f"# {pages.as_text(path.stem.replace('_', ' ').capitalize())}\n\n{text}"
        self.files[name] = self._as_myst(text, path, name).encode()
        return name

    def _front_page(self) -> str:
        course = self.course
        welcome = self._as_myst(course.site.welcome, course.folder / "index.md", "index.md")
        lecturer = escape(" ".join(course.lecturer.split()))
        return Template(FRONT.read_text(encoding="utf-8")).substitute(
            title=pages.as_text(course.title),
            lecturer=f'<p class="lecturer">{lecturer}</p>' if lecturer else "",
            start=escape(notebooks.start_address(*next(iter(self.notebooks.items())))),
            welcome=welcome,
            lessons="\n".join(map(self._list_item, course.lessons)),
            wheel=package.WHEEL_NAME,
            archive=package.ARCHIVE_NAME,
        )

    def _list_item(self, name: str) -> str:
        notebook = self.notebooks[f"{name}.ipynb"]
        title, aim = (
            links.relink(text, lambda _: None)
            for text in (pages.as_myst(lessons.title(notebook)), lessons.aim(notebook))
        )
        deck = notebooks.deck_address(f"{name}.ipynb")
        slides = f' <a class="slides" href="{deck}">Slides</a>' if deck else ""
        aim = pages.as_myst(aim)
        return (
            f'<li data-lesson="{escape(name)}">\n\n'
            f'[{title}](notebooks/{quote(name)}.ipynb) <span class="progress"></span>{slides}\n\n'
            f"{aim[:1].upper()}{aim[1:]}\n\n</li>"
        )

    def _as_myst(self, markdown: str, page: Path, name: str) -> str:
        """Respell the Markdown of the file `page`, which Sphinx knows as `name`."""
        markdown = pages.as_myst(markdown)
        for address in PICTURE_IN_HTML.findall(markdown):
            self._new_address(address, page, name)
        return links.relink(markdown, partial(self._new_address, page=page, name=name))

    def _new_address(self, address: str, page: Path, name: str) -> str | None:
        """Return where a link leads in the book, and take along a file that it leads to."""
        path, anchor = links.local_path(address), address.partition("#")[2]
        # JupyterLab keeps a heading's capitals and punctuation; MyST drops them.
        anchor = f"#{default_slugify(unquote(anchor))}" if anchor else ""
        if not path:
            return anchor if address.startswith("#") else address
        target = (page.parent / path).resolve()
        if place := links.notebook_meant(address, page.parent.name):
            found = f"notebooks/{place}" if place in self.notebooks else None
        elif target.name in links.SET_FOLDERS:
            shown = any(each.startswith(f"{target.name}/") for each in self.notebooks)
            found = f"notebooks/{target.name}/index.md" if shown else None
        elif target in self.pages:
            found = target.relative_to(self.root).as_posix()
        elif not target.exists():
            return address  # for Sphinx to report
        else:
            found, anchor = self._take_along(target, name), ""
        return found and quote(posixpath.relpath(found, posixpath.dirname(name) or ".")) + anchor

    def _take_along(self, path: Path, linked_from: str) -> str | None:
        """Add a picture, or a file to download. Return its name, unless it may not be published."""
        if path.is_dir():
            return None
        if path.is_relative_to(self.laid_out):
            name = f"notebooks/{path.relative_to(self.laid_out).as_posix()}"
        elif path.is_relative_to(self.root) and not is_private(path, self.course):
            name = path.relative_to(self.root).as_posix()
        else:
            name = ""
        if not name or path.suffix in (".md", ".rst"):
            self.notes.append(f"{linked_from} links to {path.name}, which is not published.")
            return None
        self.files[name] = self.assets[name] = path.read_bytes()
        return name
