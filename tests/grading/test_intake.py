"""Finding files, and reading notebooks, without running anything."""

from contextlib import ExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclab.grading import limits
from mclab.grading.answers import collect
from mclab.grading.download.files import list_files
from mclab.grading.plan import find_origins, make_plan
from mclab.grading.reading import parse, recognise
from mclab.grading.sheets import read_table, to_csv
from mclab.grading.status import Refused
from mclab.grading.text import clean
from tests.grading.classroom import answered, saved, zipped


def contents(path):
    found = {}
    with ExitStack() as stack:
        for upload in list_files(path, stack):
            try:
                found[upload.path] = upload.read(1000)
            except Refused as refused:
                found[upload.path] = refused.status
    return found


def test_awkward_zip_entries(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "INNER_ZIP_BYTES", 10_000)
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
        "s2/own.zip/a.txt": b"",
        "s2/own.zip/work/a.ipynb": b"2",
        "s3/own.zip": "too_large",
        "s4/own.zip": "unreadable",
        "s5/a.ipynb": "unreadable",
        "s6/a.ipynb": "unreadable",
        "sé/a.ipynb": b"7",
    }


def test_zips_in_zips_are_opened_to_a_depth(tmp_path):
    content = zipped({"a.ipynb": b"1"})
    for depth in range(1, 6):
        (tmp_path / "batch.zip").write_bytes(content := zipped({"z.zip": content}))
        expected = {"z.zip/" * depth + "a.ipynb": b"1"}
        too_deep = {"/".join(["z.zip"] * depth): "too_large"}
        assert contents(tmp_path / "batch.zip") == (expected if depth < 5 else too_deep)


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
    master = recognise(notebook, masters)
    origins = find_origins(notebook.cells, master)
    return make_plan(notebook.cells, origins, master), collect(notebook.cells, origins, master, str)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_make_no_difference(blank, masters, encoding):
    plain = saved(answered(blank))
    windows = plain.decode().replace("\n", "\r\n").replace("\\n", "\\r\\n").encode(encoding)
    assert plan_of(windows, masters) == plan_of(plain, masters)


def test_lost_metadata_and_ids_make_no_difference(blank, masters):
    notebook = answered(blank)
    bare = [{"cell_type": c["cell_type"], "source": c["source"]} for c in notebook["cells"]]
    assert plan_of(saved({"cells": bare}), masters) == plan_of(saved(notebook), masters)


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
    assert read_table(path, ["key"])[0]["text"] == text.strip()
