"""Finding files and students, and reading notebooks, without running anything."""

import io
import json
import zipfile
from contextlib import ExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclab.course.grading import limits
from mclab.course.grading.intake import list_uploads
from mclab.course.grading.plan import make_plan
from mclab.course.grading.reading import parse, recognise
from mclab.course.grading.sheets import read_csv, to_csv
from mclab.course.grading.status import Refused
from mclab.course.grading.students import identify
from mclab.course.grading.text import clean
from tests.grading.classroom import RIGHT, answered, saved


@pytest.mark.parametrize(
    "owners",
    [
        {"student01_4711_982_03_error_bars.ipynb": "student01"},
        {"student01_LATE_4711_982_my work-1.ipynb": "student01", "s2_4712_983_a.zip/a.ipynb": "s2"},
        {"Student 01_88_assignsubmission_file_/a.ipynb": "Student 01"},
        {"Student 01_88_assignsubmission_file_a.ipynb": "Student 01"},
        {"Group A/Student 01_88_assignsubmission_file/a.ipynb": "Student 01"},
        {"S_1_assignsubmission_file/a": "S (1)", "S_2_assignsubmission_file/a": "S (2)"},
        {"s1/03_error_bars.ipynb": "s1", "s2/work/exercises/a.ipynb": "s2"},
        {"s1/03_error_bars.ipynb": "s1", "s1/03_error_bars (1).ipynb": "s1"},
        {"week 3/s1/a.ipynb": "s1", "week 3/s2/a.ipynb": "s2"},
        {"week 3/s1.ipynb": "s1", "week 3/s2.ipynb": "s2"},
        {"batch/s1/a.ipynb": "s1"},
        {"week 3/s1/a.ipynb": "s1", "week 3/s2/a.ipynb": "s2", "notes.txt": "notes"},
        {"s_1_03_error_bars.ipynb": "s_1", "03_error_bars - s2 (1).ipynb": "s2"},
        {"s1.zip/a.ipynb": "s1", "03_error_bars.ipynb": "03_error_bars"},
    ],
)
def test_whose_file_it_is(owners):
    paths = {tuple(path.split("/")): not path.endswith(".txt") for path in owners}
    found = identify(paths, ["03_error_bars"], "batch")
    assert [student.label for student in found.values()] == list(owners.values())


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def contents(path):
    found = {}
    with ExitStack() as stack:
        for upload in list_uploads(path, stack):
            try:
                found[upload.path] = upload.read(1000)
            except Refused as refused:
                found[upload.path] = refused.status
    return found


def test_awkward_zip_entries(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "STUDENT_ZIP_BYTES", 10_000)
    files = {
        "s1\\a.ipynb": b"1",
        "s2/own.zip": zipped({"work/a.ipynb": b"2", "__MACOSX/a.ipynb": b"", "a.txt": b""}),
        "s3/own.zip": zipped({"a.ipynb": b" " * 20_000}),
        "s4/own.zip": b"PK cut short",
        "/s5/a.ipynb": b"5",
        "s6/../../a.ipynb": b"6",
        "sXX/a.ipynb": b"7",
    }
    # macOS writes UTF-8 names without the flag that says so.
    (tmp_path / "batch.zip").write_bytes(zipped(files).replace(b"sXX/", "sé/".encode()))
    assert contents(tmp_path / "batch.zip") == {
        "s1/a.ipynb": b"1",
        "s2/own.zip/work/a.ipynb": b"2",
        "s3/own.zip": "too_large",
        "s4/own.zip": "unreadable",
        "s5/a.ipynb": "unreadable",
        "s6/a.ipynb": "unreadable",
        "sé/a.ipynb": b"7",
    }


def test_links_are_not_followed(tmp_path):
    (tmp_path / "private").write_text("private")
    (tmp_path / "in").mkdir()
    (tmp_path / "in/s1.ipynb").symlink_to(tmp_path / "private")
    assert contents(tmp_path / "in") == {"s1.ipynb": "unreadable"}


def test_a_damaged_or_oversized_batch_is_refused(tmp_path, monkeypatch):
    batch, content = tmp_path / "batch.zip", zipped({"s1.ipynb": b" " * 500})
    batch.write_bytes(content[:-30])
    with pytest.raises(ValueError, match="damaged zip"):
        contents(batch)
    batch.write_bytes(content)
    monkeypatch.setattr(limits, "BATCH_BYTES", 499)
    with pytest.raises(ValueError, match="Grade it in parts"):
        contents(batch)


def plan_of(data, masters):
    notebook = parse(data, masters)
    return make_plan(notebook, recognise(notebook, masters))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_make_no_difference(blank, masters, encoding):
    plain = saved(answered(blank))
    windows = plain.decode().replace("\n", "\r\n").replace("\\n", "\\r\\n").encode(encoding)
    assert plan_of(windows, masters) == plan_of(plain, masters)


def test_lost_metadata_and_ids_make_no_difference(blank, masters):
    notebook = answered(blank)
    bare = [{"cell_type": c["cell_type"], "source": c["source"]} for c in notebook["cells"]]
    assert plan_of(saved({"cells": bare}), masters) == plan_of(saved(notebook), masters)


def test_an_answer_in_a_new_cell_is_found(blank, masters):
    notebook = json.loads(json.dumps(blank))
    notebook["cells"].insert(-1, {"cell_type": "markdown", "source": "Below the box."})
    notebook["cells"].insert(1, {"cell_type": "code", "source": RIGHT["double"]})
    plan = plan_of(saved(notebook), masters)
    assert plan.written[0].answer == "Below the box."
    assert [s.source for s in plan.steps if "def double" in s.source] == [RIGHT["double"]]


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"[]",
        b'{"cells": 3}',
        b'{"cells": [null]}',
        b'{"cells": [{"cell_type": "x", "source": ""}]}',
        b"[" * 100_000,
        b"\xff\xfe\0",
    ],
)
def test_what_is_not_a_notebook_is_unreadable(masters, data):
    with pytest.raises(Refused) as refused:
        parse(data, masters)
    assert refused.value.status == "unreadable"


@given(st.text(alphabet="a'=+-@;,\"\t\n é").map(clean))
def test_text_survives_a_table_and_is_never_a_formula(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "table.csv"
    path.write_bytes(to_csv(["text", "key"], [{"text": text, "key": "k"}]))
    first = path.read_text(encoding="utf-8-sig").partition("\n")[2].removeprefix('"')
    assert not first.lstrip().startswith(("=", "+", "-", "@"))
    assert read_csv(path, ["key"])[0][1]["text"].strip() == text.strip()
