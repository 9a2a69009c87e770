"""A lecturer's course, published, edited and published again."""

import io
import json
import re
import shutil
import zipfile

import pytest
from bs4 import BeautifulSoup

from mclab.cli import main
from mclab.course.description import load_course, notebooks_dir
from mclab.publishing import build, lessons, lite
from mclab.publishing.layout import files_in, lay_out
from mclab.publishing.sources import BookSources
from tests.browser.lab import ROOT

ONE, TWO = "01_averages_that_converge", "02_integrals_as_expectations"
TITLE = "STAT <b>4*0*2</b> & $x$"


def edit(path, old, new):
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def read(site, name):
    return BeautifulSoup((site / name).read_text(encoding="utf-8"), "html.parser")


def unpacked(files):
    """Yield the content of every file, and of every file in a zip or a wheel."""
    for name, content in files.items():
        yield content
        if name.endswith((".zip", ".whl")):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                yield from map(archive.read, archive.namelist())


def solution_lines(name):
    """Return the long lines of a set's solutions that are in no lesson and no blank exercise."""
    notebook = lessons.read(notebooks_dir() / "solutions" / f"{name}.ipynb")
    lines = {line.strip().encode() for cell in notebook.cells for line in cell.source.split("\n")}
    shown = b"".join(
        path.read_bytes()
        for path in notebooks_dir().rglob("*.ipynb")
        if path.parent.name != "solutions"
    )
    return [line for line in lines if re.fullmatch(rb'[^"\\]{50,}', line) and line not in shown]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "cache_folder", lambda _: tmp_path / "cache")
    return shutil.copytree(ROOT / "tests/fixtures/course_format_1", tmp_path / "course")


def test_a_course_is_published_and_follows_its_edits(folder, capsys):
    site, description = folder / "site", folder / "course.toml"
    edit(description, "Simulation für Ingenieure", TITLE)
    assert main(["publish", str(folder), "--strict"]) == 0
    assert "syllabus.md links to course.toml, which is not published" in capsys.readouterr().out
    front = read(site, "index.html")
    assert front.h1.text.rstrip("¶") == front.select_one(".sidebar-brand-text").text == TITLE
    menus = [caption.text for caption in front.select(".sidebar-tree .caption")]
    assert menus == ["Lessons", "Practice", "About the course"]
    assert "mean rain 3.0" in read(site, "notebooks/rainfall.html").text
    assert "wet spell" in read(site, "slides/rainfall.html").text
    linked = [link.text for link in read(site, "syllabus.html").select("article p a")]
    assert linked == ["lesson 01", "rainfall"]
    everything = b"".join(unpacked(files_in(site)))
    assert b"a secret of the term" not in everything
    assert all(line in everything for line in solution_lines(ONE))
    assert [line for line in solution_lines(TWO) if line in everything] == []

    unedited = folder.parent / "cache/book/html/notebooks" / f"{TWO}.html"
    written = unedited.stat().st_mtime_ns
    edit(folder / "lessons/rainfall.ipynb", "wet spell**", "dry spell** [a](#nowhere)")
    for _ in range(2):  # A fault is reported each time, though its page has not changed.
        assert main(["publish", str(folder), "--strict"]) == 1
        assert re.search("Fault: notebooks/rainfall.ipynb.*nowhere", capsys.readouterr().out)
    assert unedited.stat().st_mtime_ns == written
    assert '"terms": ["dry spell"' in (site / "search-sections.js").read_text(encoding="utf-8")

    edit(description, 'practice = ["01", "02"]\nsolutions = ["01"]', "practice = []")
    assert main(["publish", str(folder)]) == 0
    everything = b"".join(unpacked(files_in(site)))
    assert [line for line in solution_lines(ONE) if line in everything] == []
    assert not (site / "notebooks/solutions").exists()
    assert "Practice" not in read(site, "index.html").select_one(".sidebar-tree").text


def test_the_projects_address_is_one_setting(folder):
    (folder / "syllabus.md").write_text("`git+REPOSITORY_ADDRESS`")
    edit(folder / "course.toml", "[site]", '[site]\nrepository = "https://git.example/course"')
    lay_out(load_course(folder), folder.parent / "out")
    sources = BookSources(load_course(folder), folder.parent / "out")
    assert sources.files["syllabus.md"] == b"# Syllabus\n\n`git+https://git.example/course`"


@pytest.mark.parametrize(
    ("lock", "complaint"),
    [
        (None, "not an unpacked Pyodide"),
        ({"info": {"version": "0.26.4"}}, "holds 0.26.4"),
        ({"info": {"version": lite.PYODIDE_VERSION}, "packages": {}}, "full distribution"),
    ],
)
def test_a_wrong_pyodide_is_named_before_anything_is_written(folder, lock, complaint):
    if lock:
        (folder / lite.LOCK_FILE).write_text(json.dumps(lock))
    with pytest.raises(ValueError, match=complaint):
        build.publish(load_course(folder), folder / "site", pyodide=folder)
    assert not (folder / "site").exists()


@pytest.mark.parametrize("out", [".", "lessons/site", "problems"])
def test_the_site_cannot_go_among_the_courses_files(folder, out):
    with pytest.raises(ValueError, match=r"no list of an earlier build|among the course's own"):
        build.publish(load_course(folder), folder / out)


def test_a_live_notebook_keeps_printed_lines_as_one_text(tmp_path):
    """JupyterLite would show a list of lines with commas between them."""
    (course := tmp_path / "course").mkdir()
    lay_out(load_course(), course)
    lite.write_notebooks(course, tmp_path / "live")
    cells = json.loads((tmp_path / "live" / f"{TWO}.ipynb").read_bytes())["cells"]
    texts = [out["text"] for cell in cells for out in cell.get("outputs", []) if "text" in out]
    assert {type(text) for text in texts} == {str} and any(text.count("\n") > 1 for text in texts)
