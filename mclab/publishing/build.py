"""Publishing a course: its book, live notebooks, slides and downloads, in one static folder."""

from __future__ import annotations

import hashlib
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote, unquote

import platformdirs

from mclab.course.description import OWN_LESSONS, Course

from . import book, lite, notebooks, package, running, site_folder
from .layout import files_in, is_private, lay_out, write_files
from .slides.page import write_assets, write_deck
from .sources import BookSources


def publish(course: Course, site: Path, pyodide: Path | None = None) -> tuple[list[str], list[str]]:
    """Build the course's site in the folder `site`.

    Returns notes on what was published, and the faults that were found in its pages.
    """
    if is_private(site, course) or site.resolve().is_relative_to(course.folder / OWN_LESSONS):
        raise ValueError(f"{site} is among the course's own files. Choose another folder.")
    # These two refuse now, and not after the work is done.
    site_folder.earlier_files(site)
    if pyodide:
        lite.pyodide_files(pyodide)

    cache = cache_folder(course)
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor() as pool:
        scratch = Path(name).resolve()
        laid_out, rest = scratch / "course", scratch / "site"
        notes = lay_out(course, laid_out)
        faults = running.fill_outputs(laid_out, course.lessons, cache / "runs")
        library = package.for_students(course)
        in_browser = package.for_the_browser(library)
        live = pool.submit(lite.build, laid_out, rest / "lite", scratch, in_browser, pyodide)
        sources = BookSources(course, laid_out)
        pages = pool.submit(book.build, sources.files, course.title, cache / "book")
        _write_slides(sources, rest)
        downloads = {
            package.ARCHIVE_NAME: package.archive(files_in(laid_out)),
            package.WHEEL_NAME: package.wheel(library, laid_out),
            ".nojekyll": b"",  # or GitHub Pages may hide the folders that begin with _
        }
        write_files(sources.assets | downloads, rest)
        live.result()
        html, warnings = pages.result()
        site_folder.write_site([html, rest], site)
    return notes + sources.notes, faults + warnings


def cache_folder(course: Course) -> Path:
    """Return where a course's builds keep their work. It can be deleted at any time."""
    name = hashlib.sha256(bytes(course.folder)).hexdigest()[:16]
    return platformdirs.user_cache_path("mclab", appauthor=False).resolve() / "sites" / name


def _write_slides(sources: BookSources, site: Path) -> None:
    course = sources.course
    write_assets(site / "slides")
    for place, notebook in sources.notebooks.items():
        if address := notebooks.deck_address(place):
            write_deck(
                notebook,
                site / unquote(address),
                pictures=sources.laid_out,
                byline=" · ".join(filter(None, [course.title, course.lecturer])),
                book_address=f"../notebooks/{quote(place.removesuffix('.ipynb'))}.html",
                live_address=f"../{notebooks.lite_address(place)}",
            )
