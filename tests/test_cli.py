"""What `mclab start` says, and what it asks of JupyterLab. test_packaging.py starts a real one."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from mclab import cli
from mclab import start as start_module
from mclab.course import description
from mclab.course.editions import CELLS_KEY, cell_prints
from tests.small_course import cell_in, edit, exercises, make_course, read, source

FIXTURES = Path(__file__).parent / "fixtures"
SET = Path("exercises", "a.ipynb")


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Run `mclab start` as an ordinary user, and return the options that JupyterLab gets."""
    make_course(tmp_path / "course")
    with (tmp_path / "course" / "course.toml").open("a") as file:
        file.write('solutions = "all"\n')
    launches = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.setattr(os, "geteuid", lambda: 1000, raising=False)
    monkeypatch.setattr(description, "notebooks_dir", lambda: tmp_path / "course")
    monkeypatch.setattr(start_module, "run_jupyterlab", launches.append)

    def run(*words):
        assert cli.main(["start", *words]) == 0
        return launches.pop()

    return run


def refusal(capsys, *words):
    assert cli.main(list(words)) == 1
    return capsys.readouterr().err


def printed_command(text):
    words = shlex.split(text[text.index(shlex.quote(sys.executable)) :].splitlines()[0])
    assert words[1:4] == ["-m", "mclab", "start"]
    return words[4:]


def lecturers_zip(title="Their shapes", name="theirs"):
    folder = make_course(Path(name), title)
    (folder / "b.ipynb").unlink()
    toml = folder / "course.toml"
    toml.write_text(toml.read_text().replace('"map", "a", "b"', '"a", "map"'))
    return Path(shutil.make_archive(name, "zip", ".", name))


def saved_work(files):
    with zipfile.ZipFile("saved.zip", "w") as archive:
        for name, content in {"mclab-work.json": {"format": 1}, **files}.items():
            archive.writestr(name, json.dumps(content))
    return "saved.zip"


def from_the_site(answer=None):
    content = exercises()
    content["metadata"] = {CELLS_KEY: cell_prints(content), "kernelspec": {"name": "python"}}
    if answer:
        cell_in(content, "area")["source"] = answer
    return {SET.as_posix(): content}


def test_by_default_jupyter_gets_only_the_folder_and_the_first_lesson(start):
    assert start() == [
        f"--ServerApp.root_dir={Path('work').resolve()}",
        "--LabApp.default_url=/lab/tree/map.ipynb",
    ]
    assert Path("work", "map.ipynb").is_file()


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


def test_starting_again_opens_the_last_notebook_that_is_still_there(start):
    start()
    Path("work/a.ipynb").rename("work/my notes #1.ipynb")
    places = {"b.ipynb": "1", "my notes #1.ipynb": "2", "gone.ipynb": "3", "../course/a.ipynb": "4"}
    entries = {f"place/{path}": {"at": at} for path, at in places.items()}
    Path("work/progress/reading.json").write_text(json.dumps({"format": 1, "entries": entries}))
    assert start()[1] == "--LabApp.default_url=/lab/tree/my%20notes%20%231.ipynb"


@pytest.mark.parametrize("record_is_lost", [False, True])
def test_the_printed_update_works_from_anywhere(start, capsys, monkeypatch, record_is_lost):
    folder = Path("Ann's wörk").resolve()
    start(folder.name)
    assert "newer version" not in capsys.readouterr().out
    edit(folder / SET, "area", "mine")
    edit("course" / SET, "title", "# Revised")
    if record_is_lost:
        (folder / ".mclab.json").unlink()
    start(folder.name)
    words = printed_command(capsys.readouterr().out)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    start(*words)
    assert (source(folder / SET, "title"), source(folder / SET, "area")) == ("# Revised", "mine")
    assert list(Path().iterdir()) == []
    start(*words[:1])
    assert "newer version" not in capsys.readouterr().out


def test_the_printed_command_needs_nothing_on_the_path(tmp_path):
    command = start_module.command_line("--version")
    said = subprocess.check_output(command, shell=True, cwd=tmp_path, env={"PATH": ""}, text=True)
    assert said.startswith("mclab ")


@pytest.mark.parametrize("place", ["mine", "mine/exercises"])
@pytest.mark.parametrize("words", [[], ["mine"], ["--update"]])
def test_inside_a_work_folder_that_folder_is_meant(start, monkeypatch, place, words):
    folder, first = Path("mine").resolve(), start("mine")
    before = set(folder.rglob("*"))
    monkeypatch.chdir(place)
    assert start(*words) == first
    assert set(folder.rglob("*")) == before


@pytest.mark.usefixtures("start")
@pytest.mark.parametrize("words", [["start", "--update"], ["progress"]])
def test_a_folder_that_is_not_there_is_not_made_by_mistake(words, capsys):
    assert "Name your" in refusal(capsys, *words)
    assert not Path("work").exists()


def test_a_lecturers_course_is_remembered_and_never_filled_from_ours(start, capsys):
    archive = lecturers_zip()
    assert start("--course", archive.name)[1].endswith("/a.ipynb")
    edit("work" / SET, "area", "mine")
    edit("theirs" / SET, "title", "# Revised")
    shutil.make_archive("theirs", "zip", "theirs")
    start("--update")
    assert (source("work" / SET, "title"), source("work" / SET, "area")) == ("# Revised", "mine")

    archive.unlink()
    start()
    assert "after --course" in refusal(capsys, "start", "--update")
    Path("work/.mclab.json").write_text("damaged")
    start()
    assert not Path("work/b.ipynb").exists()


def test_a_zip_may_stand_for_the_folder_or_be_unpacked_first(start, monkeypatch):
    assert start(lecturers_zip().name)[1].endswith("/a.ipynb")
    monkeypatch.chdir("theirs")
    assert start()[0] == f"--ServerApp.root_dir={Path.cwd()}"
    assert Path("progress").is_dir()
    assert not Path("b.ipynb").exists()


def test_two_courses_are_not_mixed_in_one_folder(start, capsys):
    start()
    words = printed_command(refusal(capsys, "start", "--course", lecturers_zip().name))
    assert start(*words)[0].endswith("work-2")


def test_a_lecturers_own_folder_gives_a_students_copy_and_is_left_alone(start, capsys):
    Path("sources").mkdir()
    Path("sources/course.toml").write_text('lessons = ["b"]\nseed = "secret"\n')
    start(*printed_command(refusal(capsys, "start", "sources")))
    assert [path.name for path in Path("sources").iterdir()] == ["course.toml"]
    assert "secret" not in Path("sources-work/course.toml").read_text()
    assert [path.name for path in Path("sources-work").glob("*.ipynb")] == ["b.ipynb"]


def test_saved_work_comes_back_with_its_progress_and_displaced_work_is_kept(start, capsys):
    checks = read(FIXTURES / "progress_format_1" / "checks.json")
    start("--restore", saved_work(from_the_site("first") | {"progress/checks.json": checks}))
    assert source("work" / SET, "area") == "first"
    assert read("work" / SET)["metadata"]["kernelspec"]["name"] == "python3"
    assert not Path("work/earlier").exists()
    assert cli.main(["progress"]) == 0
    said = capsys.readouterr().out
    assert "3.5 of 9 points" in said
    assert "newer version" not in said

    for blank_or_the_same in (None, "first"):
        start("--restore", saved_work(from_the_site(blank_or_the_same)))
        assert "here already" in capsys.readouterr().out
    checks["entries"]["a/area"] = {"passed": False, "at": "2020"}
    start("--restore", saved_work(from_the_site("second") | {"progress/checks.json": checks}))
    assert source("work" / SET, "area") == "second"
    assert source("work/earlier/1" / SET, "area") == "first"
    assert read(Path("work/progress/checks.json"))["entries"]["a/area"]["passed"]


def test_saved_work_of_an_earlier_version_is_updated(start):
    edit("course" / SET, "title", "# Revised")
    start("--restore", saved_work(from_the_site("mine")), "--update")
    assert (source("work" / SET, "title"), source("work" / SET, "area")) == ("# Revised", "mine")


def test_saved_work_stays_inside_the_folder(start):
    start("--restore", saved_work({"../out.json": 1, "/top.json": 1, "notes/in.json": 1}))
    assert [path.as_posix() for path in Path().rglob("[oti]*[tpn].json")] == ["work/notes/in.json"]


@pytest.mark.usefixtures("start")
def test_the_wrong_file_is_refused_before_anything_is_made(capsys):
    Path("cut.zip").write_bytes(lecturers_zip().read_bytes()[:200])
    later = saved_work({"mclab-work.json": {"format": 2}})
    for option, name, words in [
        ("--restore", "theirs.zip", "a course, for --course"),
        ("--course", later, "saved work, for --restore"),
        ("--restore", later, "a later mclab"),
        ("--restore", "cut.zip", "damaged"),
        ("--course", "none.zip", "There is no"),
    ]:
        assert words in refusal(capsys, "start", option, name)
    assert not Path("work").exists()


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
