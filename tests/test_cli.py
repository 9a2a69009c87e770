"""What `mclab start` says, and what it asks of JupyterLab. test_packaging.py starts a real one."""

import os
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from mclab import cli
from mclab.course import description


def write_lesson(folder, code):
    nbformat.write(new_notebook(cells=[new_code_cell(code)]), folder / cli.FIRST_LESSON)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Run `mclab start` as an ordinary user, and return the options that JupyterLab gets."""
    (tmp_path / "course").mkdir()
    write_lesson(tmp_path / "course", "n = 1")
    launches = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.setattr(os, "geteuid", lambda: 1000, raising=False)
    monkeypatch.setattr(description, "notebooks_dir", lambda: tmp_path / "course")
    monkeypatch.setattr(cli, "_run_jupyterlab", launches.append)

    def run(*words):
        assert cli.main(["start", *words]) == 0
        return launches.pop()

    return run


def test_by_default_jupyter_gets_only_the_folder_and_the_first_lesson(start):
    assert start() == [
        f"--ServerApp.root_dir={Path('work').resolve()}",
        "--LabApp.default_url=/lab/tree/00_start_here.ipynb",
    ]
    assert Path("work", cli.FIRST_LESSON).is_file()


@pytest.mark.parametrize(
    ("line", "folder", "passed"),
    [
        ("--no-browser --port 9000", "work", "--no-browser --port=9000"),
        ("--no-browser mine --port=0", "mine", "--no-browser --port=0"),
        ("--port 9000 mine", "mine", "--port=9000"),
        ("--ip localhost", "work", "--ip localhost"),
        ("mine --browser firefox --port 9000", "mine", "--browser firefox --port 9000"),
    ],
)
def test_options_pass_through(start, line, folder, passed):
    root_dir, _, *rest = start(*line.split())
    assert root_dir == f"--ServerApp.root_dir={Path(folder).resolve()}"
    assert rest == passed.split()


def test_root_is_allowed_once(start, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    assert start()[2:] == start("--allow-root")[2:] == ["--allow-root"]


def test_a_newer_version_is_announced_with_the_remedy(start, capsys):
    start()
    assert "newer version" not in capsys.readouterr().out
    write_lesson(Path("course"), "n = 2")
    start()
    assert f"delete your copy and start again:\n  {cli.FIRST_LESSON}" in capsys.readouterr().out
    write_lesson(Path("work"), "n = 'mine'")
    start()
    assert f"rename your copy and start again:\n  {cli.FIRST_LESSON}" in capsys.readouterr().out


@pytest.mark.usefixtures("start")
@pytest.mark.parametrize("folder", ["notes.txt", "notes.txt/work"])
def test_a_file_in_the_way_is_named(folder, capsys):
    Path("notes.txt").write_text("mine")
    assert cli.main(["start", folder]) == 1
    assert "notes.txt" in capsys.readouterr().err
    assert Path("notes.txt").read_text() == "mine"


@pytest.mark.parametrize("port", ["eighty", "70000"])
def test_a_bad_port_stops_before_anything_is_copied(start, port, capsys):
    with pytest.raises(SystemExit):
        start("--port", port)
    assert "from 0 to 65535" in capsys.readouterr().err
    assert not Path("work").exists()


def test_no_command_prints_the_way_in(capsys):
    assert cli.main([]) == 0
    assert "mclab start" in " ".join(capsys.readouterr().out.split())
