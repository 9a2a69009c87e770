"""What students get of a course, and what they never get. None of this needs Sphinx."""

import ast
import io
import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest

from mclab.cli import main
from mclab.course.checks import load_set, set_names
from mclab.course.description import load_course, notebooks_dir
from mclab.publishing import formulas, lessons, links, package, pages, running, site_folder
from mclab.publishing.layout import files_in, lay_out, write_files
from mclab.publishing.withholding import without_models

FIXTURE = Path(__file__).parents[1] / "fixtures" / "course_format_1"
ONE, TWO = "01_averages_that_converge", "02_integrals_as_expectations"
OWN_CHECKS = '''
from mclab.course.checks import Estimator, ExerciseSet

exercises = ExerciseSet("mine")


def _model(slip, n, rng):
    return slip(rng.random(n).mean(), (0, "Draw something."))


@exercises.problem(points=1)
def half(rng, index):
    """Estimate a half."""
    return Estimator({}, value=0.5, variance=1 / 12, slips=_model)
'''
OWN_SOLUTION = """
# %% [markdown]
# # Mine

# %%
from mclab.course.checks import checker

check = checker("mine", globals(), version=1)

# %%
def half(n, rng):
    ### BEGIN SOLUTION
    my_answer = rng.random(n)
    return my_answer.mean(), my_answer.std(ddof=1) / n**0.5
    ### END SOLUTION

# %%
check("half")
"""


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "course")


def edit(folder, old, new):
    text = (folder / "course.toml").read_text(encoding="utf-8")
    assert old in text
    (folder / "course.toml").write_text(text.replace(old, new), encoding="utf-8")


def laid_out(folder):
    notes = lay_out(load_course(folder), folder.parent / "out")
    return files_in(folder.parent / "out"), "\n".join(notes)


def write_lesson(path, *texts):
    cells = [nbformat.v4.new_markdown_cell(text) for text in texts]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)


def test_our_own_notebooks_are_laid_out_as_they_are(tmp_path):
    assert lay_out(load_course(), tmp_path) == []
    files, ours = files_in(tmp_path), files_in(notebooks_dir())
    assert files.keys() == ours.keys()
    assert [name for name in files if files[name] != ours[name]] == ["course.toml"]


def test_our_manual_names_only_pages_that_exist_and_leaves_none_out():
    listed = [path for menu in pages.find_pages(load_course()).values() for path in menu]
    docs = Path(__file__).parents[2] / "docs"
    assert sorted(listed) == sorted([docs.parent / "README.md", *docs.rglob("*.md")])
    order = [
        listed.index(docs / f"{n}.md") for n in ("install", "lecturers", "library", "contributing")
    ]
    assert order == sorted(order)


def test_students_get_the_chosen_notebooks_and_the_data_that_they_use(folder):
    (folder / "lessons" / "answers.pdf").touch()
    files, notes = laid_out(folder)
    assert set(files) == {
        *("course.toml", "rain.csv", "rainfall.ipynb", "09_importance_sampling.ipynb"),
        *(f"{place}{ONE}.ipynb" for place in ("", "exercises/", "solutions/")),
        *(f"{place}{TWO}.ipynb" for place in ("", "exercises/")),
    }
    assert not re.search(rb"secret|homework|exam|roster", files["course.toml"])
    assert "not used by a lesson: answers.pdf" in notes
    assert "09_importance_sampling builds on 03_error_bars" in notes
    assert f"{TWO} builds on {ONE}, which the course puts after it" in notes

    lay_out(load_course(folder.parent / "out"), folder.parent / "again")
    assert files_in(folder.parent / "again") == files


def test_every_link_leads_to_a_notebook_that_is_there_and_next_follows_the_order(folder):
    files, _ = laid_out(folder)
    out, texts = folder.parent / "out", {}
    for name in (name for name in files if name.endswith(".ipynb")):
        texts[name] = lessons.prose(lessons.read(out / name))
        for address in re.findall(r"\]\(([^):]+\.ipynb)", texts[name]):
            assert ((out / name).parent / address).is_file(), (name, address)
    assert re.search(rf"\*\*Next:\*\* \[01 .*\]\({ONE}.ipynb\)", texts[f"{TWO}.ipynb"])
    assert "**Next:** [Rainfall](rainfall.ipynb)" in texts[f"{ONE}.ipynb"]
    assert "**Next:**" not in texts["09_importance_sampling.ipynb"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('[a $[0,1]$](gone.ipynb#Top "Title")', "a $[0,1]$"),
        ('<a href="gone.ipynb">a</a> [b](<gone too.ipynb>)', "a b"),
        ("[a](https://example.org/gone.ipynb)", None),
        ("```\n[a](gone.ipynb)\n```", None),
    ],
)
def test_a_link_to_what_is_left_out_becomes_its_label(text, expected):
    plain = links.relink(text, lambda address: None if links.notebook_meant(address) else address)
    assert plain == (expected or text)


def test_a_lesson_cannot_take_private_files_along(folder):
    private = ["roster.csv", "problems/key.txt", "released/key.txt", "graded/grades.csv"]
    write_files(dict.fromkeys([*private, "open.csv"], b"private"), folder)
    write_lesson(folder / "top.ipynb", " ".join(f"[it]({name})" for name in [*private, "open.csv"]))
    write_lesson(folder / "lessons" / "rainfall.ipynb", "![it](../open.csv)")
    edit(folder, '"rainfall"', '"rainfall", "top"')
    files, notes = laid_out(folder)
    assert [name for name in files if files[name] == b"private"] == ["open.csv"]
    assert "rainfall uses ../open.csv, which students do not get" in notes


@pytest.mark.parametrize("shown", [False, True])
def test_ones_own_set_is_practice_only_by_name_and_its_solution_only_if_shown(folder, shown):
    own = {"mine_checks.py": OWN_CHECKS.encode(), "mine.py": OWN_SOLUTION.encode()}
    write_files(own, folder / "problems")
    assert not any("mine" in name for name in laid_out(folder)[0])
    edit(folder, 'practice = ["01"', 'practice = ["mine", "01"')
    edit(folder, 'solutions = ["01"', 'solutions = ["mine"' if shown else 'solutions = ["01"')
    files, _ = laid_out(folder)
    assert {"exercises/mine.ipynb", "exercises/mine_checks.py"} <= set(files)
    for answer in (b"my_answer", b"rng.random(n).mean(), (0"):
        assert any(answer in content for content in files.values()) == shown

    edit(folder, 'problems = ["05"]', 'problems = ["mine"]')
    with pytest.raises(ValueError, match="also in the private assignment exam"):
        laid_out(folder)


def test_an_assignment_whose_solutions_are_shown_is_named(folder):
    edit(folder, 'solutions = ["01"]', 'solutions = "all"')
    assert f"homework1 takes problems from {TWO}, whose solutions" in laid_out(folder)[1]


def test_the_students_library_has_only_the_checks_that_they_need():
    files = package.for_students(load_course(FIXTURE))
    of_sets = [name for name in files if name.startswith("mclab/sets/")]
    assert {n for name in of_sets for n in re.findall(r"(\d\d)_", name)} == {"01", "02", "03"}
    assert [name for name in files if name.endswith(".ipynb") or "/families/" in name] == []
    assert b"slips=" in files[f"mclab/sets/set_{ONE}.py"]
    assert b"slips=" not in files[f"mclab/sets/set_{TWO}.py"]


@pytest.mark.parametrize("name", set_names())
def test_a_withheld_set_has_all_its_problems_and_none_of_its_models(name):
    source = without_models((package.PACKAGE / "sets" / f"set_{name}.py").read_bytes())
    assert "slip" not in {n.id for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Name)}
    module = {"__name__": f"mclab.sets.set_{name}", "__package__": "mclab.sets"}
    exec(source, module)
    assert list(module["exercises"].problems) == list(load_set(name).problems)


def test_the_students_wheel_checks_answers_and_starts_their_course(folder):
    laid_out(folder)
    wheel = package.wheel(package.for_students(load_course(folder)), folder.parent / "out")
    zipfile.ZipFile(io.BytesIO(wheel)).extractall(folder.parent / "installed")
    code = f"""
import mclab.cli
from mclab.course.checks import load_set
from mclab.course.description import load_course
print(load_course().title.split()[0])
for factor in (0, 1):
    def answer(slope, a, b, n, rng):
        terms = (b - a) ** factor * (1 + slope(rng.uniform(a, b, n)) ** 2) ** 0.5
        return terms.mean()
    print(load_set({TWO!r}).judge("curve_length", answer).status == "passed")
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=folder.parent / "installed")
    assert printed.split() == [b"Simulation", b"False", b"True"]


def test_a_bare_notebook_gets_a_title_ids_and_our_kernel_the_same_each_time():
    notebook = lessons.read(FIXTURE / "lessons" / "rainfall.ipynb")
    nbformat.validate(notebook)
    assert (lessons.title(notebook), notebook.metadata.kernelspec.name) == ("Rainfall", "python3")
    assert notebook == lessons.read(FIXTURE / "lessons" / "rainfall.ipynb")


@pytest.mark.parametrize("content", [b"", b"[]", b'{"nbformat": 4}', b"\xff"])
def test_a_damaged_notebook_is_named(content):
    with pytest.raises(ValueError, match=r"mine\.ipynb cannot be read as a notebook"):
        lessons.parse(content, Path("mine.ipynb"))


def test_a_lesson_is_run_only_if_its_outputs_are_missing_or_stale(folder, monkeypatch):
    runs = []
    monkeypatch.setattr(running, "_run", lambda nb, _: runs.append(lessons.title(nb)) or nb)
    assert main(["copy", str(folder), "1", "2"]) == 0
    copy = lessons.read(folder / "lessons" / f"{TWO}.ipynb")
    next(cell for cell in copy.cells if cell.get("outputs")).source += "\n1 + 1"
    (folder / "lessons" / f"{TWO}.ipynb").write_bytes(lessons.to_bytes(copy))
    for _ in range(2):  # the second time, from the cache
        laid_out(folder)
        running.fill_outputs(folder.parent / "out", load_course(folder).lessons, folder / "cache")
    assert runs == [lessons.title(copy), "Rainfall"]


def test_a_new_course_loads_and_has_a_secret_of_its_own(tmp_path, capsys):
    assert main(["new", str(tmp_path / "a"), "--lessons", "1-2,", "09"]) == 0
    assert re.search("(?s)builds on 03_error_bars.*private", capsys.readouterr().out)
    assert main(["new", str(tmp_path / "b"), "--lessons", "00"]) == 0
    first, second = load_course(tmp_path / "a"), load_course(tmp_path / "b")
    assert list(first.lessons) == [ONE, TWO, "09_importance_sampling"]
    assert first.seed != second.seed
    with zipfile.ZipFile(next((tmp_path / "a" / ".github").glob("*.whl"))) as wheel:
        assert f"mclab/notebooks/{ONE}.ipynb" in wheel.namelist()


def test_new_and_copy_overwrite_nothing(folder, capsys):
    (folder / "lessons" / f"{TWO}.ipynb").write_text("edited")
    before = files_in(folder)
    assert main(["new", str(folder)]) == 1
    assert main(["copy", str(folder), "01", "02"]) == 1
    assert main(["new", str(folder / "other"), "--lessons", "99"]) == 1
    assert files_in(folder) == before
    assert re.search('(?s)already.*a copy already.*"99" is not', capsys.readouterr().err)


def test_a_build_replaces_its_own_files_and_no_others(tmp_path):
    site = tmp_path / "site"
    write_files({"CNAME": b"host", ".git/HEAD": b"main"}, site)
    write_files({"solutions/01.html": b"", "index.html": b"old"}, tmp_path / "first")
    write_files({"index.html": b"new"}, tmp_path / "second")
    site_folder.write_site([tmp_path / "first"], site)
    (site / "handout.pdf").write_bytes(b"mine")
    site_folder.write_site([tmp_path / "second"], site)
    assert files_in(site) == {"CNAME": b"host", "handout.pdf": b"mine", "index.html": b"new"}
    assert (site / ".git/HEAD").exists() and not (site / "solutions").exists()

    write_files({"handout.pdf": b"the site's"}, tmp_path / "second")
    with pytest.raises(ValueError, match=r"handout\.pdf is not from an earlier build"):
        site_folder.write_site([tmp_path / "second"], site)
    (site / site_folder.RECORD_NAME).write_text(json.dumps({"files": ["../first/index.html"]}))
    assert site_folder.earlier_files(site) == set()


def test_a_folder_in_other_use_is_refused(tmp_path):
    write_files({"index.html": b"", "searchindex.js": b""}, tmp_path)
    with pytest.raises(ValueError, match="no list of an earlier build"):
        site_folder.earlier_files(tmp_path)


@pytest.mark.parametrize(
    ("tex", "pieces"),
    [
        (r"a = -b + c, \qquad d", ["a", "{}= -b", "{}+ c,", "d"]),
        (r"x^+ := \left[a + b\right)", []),
        (
            r"\begin{cases} a = 1 \\ b \end{cases} \le e^{-x}",
            [r"\begin{cases} a = 1 \\ b \end{cases}", r"{}\le e^{-x}"],
        ),
        (r"a &= b \\ &= c", []),
        (r"a = b \tag{1}", []),
    ],
)
def test_a_formula_breaks_only_outside_its_brackets(tex, pieces):
    found = re.findall(r"\\displaystyle(.*?) \\\)<", formulas.as_html(tex))
    assert [piece.strip() for piece in found] == pieces


def test_comments_leave_a_page_but_stay_in_code():
    text = "a <!-- point: $x$\n- b -->c\n<!-- slide: d -->\n`<!-- e -->`"
    assert pages.as_myst(text) == "a c\n`<!-- e -->`"
