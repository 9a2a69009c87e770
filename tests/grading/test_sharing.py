"""Several commands, spreadsheets and the marking page share one folder, and lose no entry."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from mclab.grading import batch
from mclab.grading.records import folder, lock
from mclab.grading.records.desk import MarkChanged, read_answers, save_mark
from mclab.grading.settings import ClassOptions
from tests.grading.classroom import table, write_table


@pytest.fixture
def marking(course):
    course.hand_in({"sa.ipynb": 3, "sb.ipynb": 3})
    course.grade("in")
    return course


def marks(course):
    return [row.mark.points for row in read_answers(course.out)]


def give(course, number, points, comment=""):
    row = read_answers(course.out)[number]
    return save_mark(course.out, row.key, points, comment, row.mark.revision)


def test_two_runs_at_once_keep_both_markers_sheets(marking, monkeypatch):
    sheets = [marking.folder / name for name in ("first.csv", "second.csv")]
    for path, row in zip(sheets, table(marking.out / "marks.csv"), strict=True):
        write_table(path, [row | {"mark": "2"}])
    both_have_read, page = threading.Barrier(2, timeout=0.3), batch.report_page

    def page_in_step(*args):
        with suppress(threading.BrokenBarrierError):
            both_have_read.wait()
        return page(*args)

    monkeypatch.setattr(batch, "report_page", page_in_step)
    with ThreadPoolExecutor(2) as pool:
        options = (ClassOptions(marks=[path]) for path in sheets)
        list(pool.map(lambda given: batch.grade(None, marking.out, options=given), options))
    assert marks(marking) == [2, 2] and both_have_read.broken


def test_a_run_waits_for_another_and_a_killed_one_leaves_no_lock(marking, monkeypatch):
    code = "import filelock, sys; lock = filelock.FileLock('out/.lock'); lock.acquire(); "
    command = [sys.executable, "-c", code + "print(flush=True); sys.stdin.read()"]
    monkeypatch.setattr(lock, "QUIET_SECONDS", 0)
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.1)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        message = marking.refusal()
        holder.kill()
    assert "Waiting for another mclab" in message and "is still using out" in message
    marking.grade()


@pytest.mark.parametrize(("name", "column"), [("marks.csv", "mark"), ("grades.csv", "score")])
def test_an_entry_saved_while_the_pages_are_built_is_read(marking, monkeypatch, name, column):
    page = batch.report_page

    def save_meanwhile(*args):
        monkeypatch.setattr(batch, "report_page", page)
        marking.edit(name, "sa", **{column: "2"})
        return page(*args)

    monkeypatch.setattr(batch, "report_page", save_meanwhile)
    marking.hand_in({"sc.ipynb": 1}, "late")
    marking.grade("late")
    assert marking.column(column, name)["sa"] == "2" and len(marking.rows()) == 3


def test_the_page_and_the_sheet_keep_each_others_marks(marking):
    open_in_excel = table(marking.out / "marks.csv")
    give(marking, 0, 1.5, "Why?")
    assert marking.rows("marks.csv")["sa"]["comment"] == "Why?"
    open_in_excel[1]["mark"] = "2"
    write_table(marking.out / "marks.csv", open_in_excel)
    assert marks(marking) == [1.5, 2]
    give(marking, 1, 3)
    write_table(marking.out / "marks.csv", open_in_excel)
    marking.grade()
    assert marking.column("total") == {"sa": "4.5", "sb": "6"}


def test_a_mark_is_stored_though_a_spreadsheet_holds_the_table(marking, monkeypatch):
    def refuse(*args):
        raise PermissionError

    marking.edit("marks.csv", "sa", mark="2")
    with monkeypatch.context() as patch:
        patch.setattr(folder.GradingFolder, "replace_marks", refuse)
        give(marking, 0, None)
        give(marking, 1, 1)
    marking.grade()
    assert marking.column("mark", "marks.csv") == {"sa": "", "sb": "1"}


def test_the_page_never_overwrites_a_mark_that_it_has_not_shown(marking):
    row = read_answers(marking.out)[0]
    marking.edit("marks.csv", "sa", mark="2")
    with pytest.raises(MarkChanged) as changed:
        save_mark(marking.out, row.key, 1, "", row.mark.revision)
    save_mark(marking.out, row.key, 1, "", changed.value.mark.revision)
    assert marks(marking) == [1, None]


@pytest.mark.parametrize("points", [-1, 3.5, float("nan")])
def test_the_page_refuses_an_impossible_mark(marking, points):
    with pytest.raises(ValueError, match="from 0 to 3"):
        give(marking, 0, points)


def test_saving_many_marks_sets_one_table_aside(marking):
    for points in (1, 2, 3):
        give(marking, 0, points)
    assert len(list(marking.out.glob("earlier/marks*"))) == 1
