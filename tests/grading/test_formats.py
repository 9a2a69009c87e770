"""Files that earlier releases wrote still open. Never regenerate the fixtures."""

import shutil
from pathlib import Path

from mclab.course.checks import catalogue
from mclab.course.grading import masters as masters_module
from mclab.course.grading.reading import parse, recognise
from tests.grading.classroom import answered, mclab, saved, table

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "grading_format_1"


def test_a_first_release_hand_out_is_regraded_with_its_marks(tmp_path):
    out = shutil.copytree(FORMAT_1 / "graded", tmp_path / "graded")
    (before,) = table(out / "grades.csv")
    assert mclab("grade", FORMAT_1 / "submissions", "--out", out) == 0
    (after,) = table(out / "grades.csv")
    assert (after["score"], after["max_score"], after["total"]) == ("8", "10", "10.5")
    assert list(after.items())[: len(before)] == list(before.items())
    assert '"seed": "first-release"' in (out / "grading.json").read_text()


def test_a_retired_version_is_graded_by_its_own_checks(tmp_path, monkeypatch, source):
    name = "01_averages_that_converge"
    (tmp_path / "v0").mkdir()
    for path in source.glob("sums*"):
        text = path.read_text().replace("sums", name).replace("version=1", "version=0")
        (tmp_path / "v0" / path.name.replace("sums", name)).write_text(text)
    monkeypatch.setattr(catalogue, "RETIRED", tmp_path)
    monkeypatch.setattr(masters_module, "RETIRED", tmp_path)
    masters = masters_module.Masters()
    submitted = parse(saved(answered(masters.get(name, 0).blank)), masters)
    assert list(recognise(submitted, masters).exercises.problems) == ["double", "triple"]
    assert "double" not in masters.get(name).exercises.problems
