"""The work folder: adds what is missing, overwrites nothing, and tells whose change is whose."""

import json
import shutil
from pathlib import Path

import nbformat
import pytest
from nbformat.sign import NotebookNotary
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from mclab.course.description import notebooks_dir
from mclab.course.workspace import RECORD_NAME, Changes, fill, trust, update
from mclab.grading.masters import Masters

FORMAT_1 = Path(__file__).parent / "fixtures" / "work_folder_format_1"


def write_notebook(path, code):
    path.parent.mkdir(parents=True, exist_ok=True)
    cells = [new_markdown_cell("# Estimating θ\n\nA lesson."), new_code_cell(code)]
    nbformat.write(new_notebook(cells=cells), path)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD_NAME)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def course(tmp_path):
    for name in ("a.ipynb", "b.ipynb", "exercises/a.ipynb"):
        write_notebook(tmp_path / "course" / name, "n = 1")
    return tmp_path / "course"


@pytest.fixture
def work(tmp_path, course):
    fill(tmp_path / "my work", course)
    return tmp_path / "my work"


def test_first_run_copies_all_but_checkpoints(tmp_path, course):
    expected = contents(course)
    write_notebook(course / ".ipynb_checkpoints" / "a-checkpoint.ipynb", "n = 0")
    changes = fill(tmp_path / "new" / "work", course)
    assert changes == Changes(added=["a.ipynb", "b.ipynb", "exercises/a.ipynb"])
    assert contents(tmp_path / "new" / "work") == expected


def test_edits_and_own_files_are_kept_without_remark(course, work):
    write_notebook(work / "a.ipynb", "n = 'mine'")
    (work / "b.ipynb").write_text("not even JSON")
    (work / "notes.txt").write_text("mine")
    before = contents(work)
    assert fill(work, course) == Changes()
    assert contents(work) == before


def test_deleted_and_new_files_are_added(course, work):
    (work / "a.ipynb").unlink()
    write_notebook(course / "c.ipynb", "n = 3")
    assert fill(work, course) == Changes(added=["a.ipynb", "c.ipynb"])
    assert contents(work) == contents(course)


def test_newer_versions_are_announced_until_taken(course, work):
    write_notebook(work / "b.ipynb", "n = 'mine'")
    write_notebook(course / "a.ipynb", "n = 2")
    write_notebook(course / "b.ipynb", "n = 2")
    before = contents(work)
    for _ in range(2):
        assert fill(work, course) == Changes(outdated=["a.ipynb"], outdated_and_edited=["b.ipynb"])
    assert contents(work) == before

    (work / "a.ipynb").unlink()
    (work / "b.ipynb").rename(work / "b_mine.ipynb")
    assert fill(work, course) == Changes(added=["a.ipynb", "b.ipynb"])
    assert fill(work, course) == Changes()


def test_running_and_saving_is_not_editing(course, work):
    notebook = nbformat.read(work / "a.ipynb", as_version=4)
    notebook.metadata.language_info = {"name": "python", "version": "3.13.0"}
    notebook.cells[1].outputs = [new_output("stream", text="1\n")]
    notebook.cells.append(new_code_cell(""))  # Shift-Enter on the last cell leaves one
    nbformat.write(notebook, work / "a.ipynb")
    write_notebook(course / "a.ipynb", "n = 2")
    assert fill(work, course) == Changes(outdated=["a.ipynb"])


@pytest.mark.parametrize(
    "damage",
    [
        None,
        b"",
        b'{"format": 1, "fil',
        b"\xff\x00\xfe",
        b"[]",
        b'{"format": "1", "files": {}}',
        b'{"format": 1, "files": []}',
        b'{"format": 1, "files": {"a.ipynb": 3}}',
    ],
)
def test_a_lost_or_damaged_record_is_rebuilt(course, work, damage):
    write_notebook(work / "a.ipynb", "n = 'mine'")
    (work / RECORD_NAME).unlink()
    if damage is not None:
        (work / RECORD_NAME).write_bytes(damage)
    before = contents(work)
    assert fill(work, course) == Changes(of_unknown_origin=["a.ipynb"])
    write_notebook(course / "a.ipynb", "n = 2")
    write_notebook(course / "b.ipynb", "n = 2")
    assert fill(work, course) == Changes(outdated=["b.ipynb"], outdated_and_edited=["a.ipynb"])
    assert contents(work) == before


def test_a_later_release_keeps_its_record(course, work):
    later = json.dumps({"format": 2, "something": "else"})
    (work / RECORD_NAME).write_text(later)
    (work / "a.ipynb").unlink()
    assert fill(work, course) == Changes(added=["a.ipynb"])
    assert (work / RECORD_NAME).read_text() == later


def test_a_format_1_record_is_understood_for_good(tmp_path, course):
    # Frozen: a folder filled from the `course` fixture. Never regenerate this file.
    work = shutil.copytree(course, tmp_path / "work")
    shutil.copy(FORMAT_1 / "record.json", work / RECORD_NAME)
    write_notebook(work / "b.ipynb", "n = 'mine'")
    write_notebook(work / "exercises" / "a.ipynb", "n = 'mine'")
    write_notebook(course / "a.ipynb", "n = 2")
    write_notebook(course / "b.ipynb", "n = 2")
    assert fill(work, course) == Changes(outdated=["a.ipynb"], outdated_and_edited=["b.ipynb"])


def test_a_dangling_link_is_not_written_through(tmp_path, course, work):
    (work / "a.ipynb").unlink()
    (work / "a.ipynb").symlink_to(tmp_path / "elsewhere.ipynb")
    assert fill(work, course) == Changes()
    assert not (tmp_path / "elsewhere.ipynb").exists()


@pytest.mark.parametrize("inside", [".", "exercises", "work"])
def test_the_master_notebooks_are_no_work_folder(course, inside):
    with pytest.raises(ValueError, match="master notebooks"):
        fill(course / inside, course)


def test_trust_signs_only_what_it_is_given(tmp_path, work, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    assert trust([work / "a.ipynb"])
    notary = NotebookNotary(data_dir=str(tmp_path / "jupyter"))
    assert notary.check_signature(nbformat.read(work / "a.ipynb", as_version=4))
    assert not notary.check_signature(nbformat.read(work / "b.ipynb", as_version=4))
    notary.store.close()


def test_trust_reports_a_data_folder_that_cannot_be_made(work, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(work / "b.ipynb" / "jupyter"))
    assert not trust([work / "a.ipynb"])


def test_an_update_sets_every_older_copy_aside_whole(course, work):
    write_notebook(work / "b.ipynb", "n = 'mine'")
    write_notebook(work / "exercises" / "a.ipynb", "n = 'edited, and still current'")
    for round_number in (1, 2):
        write_notebook(course / "a.ipynb", f"n = {10 * round_number}")
        write_notebook(course / "b.ipynb", f"n = {10 * round_number}")
        before = contents(work)
        places = {name: f"earlier/{round_number}/{name}" for name in ("a.ipynb", "b.ipynb")}
        assert update(work, course) == Changes(added=list(places), set_aside=places)
        kept = {places.get(name, name): content for name, content in before.items()}
        assert {name: contents(work)[name] for name in kept} == kept
        assert contents(work)["a.ipynb"] == contents(course)["a.ipynb"]
        mine = [cell.source for cell in nbformat.read(work / "b.ipynb", as_version=4).cells]
        assert f"n = {10 * round_number}" in mine
        assert sum("n = 'mine'" in text for text in mine) == 1
        assert update(work, course) == Changes()


def test_an_update_keeps_a_file_of_unknown_origin(course, work):
    write_notebook(work / "a.ipynb", "n = 'mine'")
    (work / RECORD_NAME).unlink()
    mine = contents(work)["a.ipynb"]
    assert update(work, course).set_aside == {"a.ipynb": "earlier/1/a.ipynb"}
    assert contents(work)["earlier/1/a.ipynb"] == mine


def test_an_update_says_in_the_notebook_that_the_old_copy_was_damaged(course, work):
    (work / "a.ipynb").write_text('{"cells": [{"sour')
    write_notebook(course / "a.ipynb", "n = 2")
    update(work, course)
    assert "Your copy is damaged" in nbformat.read(work / "a.ipynb", as_version=4).cells[1].source
    assert contents(work)["earlier/1/a.ipynb"] == b'{"cells": [{"sour'


def test_the_first_release_s_work_folder_updates_without_loss(tmp_path, capsys):
    # Frozen: the record that the first release wrote. Its exercises are the retired version 1.
    work, masters, name = tmp_path / "work", Masters(), "exercises/01_averages_that_converge.ipynb"
    (work / "exercises").mkdir(parents=True)
    shutil.copy(FORMAT_1 / "first_release.json", work / RECORD_NAME)
    record = json.loads((work / RECORD_NAME).read_text())["files"]
    handed_out = [each for each in record if each.startswith("exercises/")]
    for each in handed_out:
        blank = masters.get(Path(each).stem, 1).blank
        nbformat.write(blank, work / each)
    answered = nbformat.read(work / name, as_version=4)
    (cell,) = (cell for cell in answered.cells if cell.id == "expected_squared_mean")
    cell.source = "def expected_squared_mean(theta, sigma, n):\n    return theta**2 + sigma**2 / n"
    nbformat.write(answered, work / name)
    before = contents(work)

    # That the other twelve count as unedited shows that they are the release's, word for word.
    found = fill(work, notebooks_dir())
    assert (found.outdated_and_edited, found.outdated) == ([name], handed_out[1:])
    assert len(handed_out) == 13
    assert before.items() <= contents(work).items()

    places = update(work, notebooks_dir()).set_aside
    assert {each: contents(work)[places[each]] for each in before} == before
    assert fill(work, notebooks_dir()) == Changes()
    for path in (work / places[name], work / name):
        namespace = {}
        for each in nbformat.read(path, as_version=4).cells:
            if each.id in ("given-1", "expected_squared_mean", "check-expected_squared_mean"):
                exec(each.source, namespace)
        assert "✓ expected_squared_mean" in capsys.readouterr().out
