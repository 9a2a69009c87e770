"""Assignments of course.toml: putting them together, private checks, versions and later edits."""

import builtins
import json
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pytest

from mclab.course.assignment import Pick
from mclab.course.checks import Custom, Estimator, Formula, Integrand, Named, Sampler
from mclab.course.description import load_course
from mclab.course.rehearsal import read_arguments, rehearse
from mclab.grading import release as releasing
from mclab.grading import release_assignment
from mclab.grading.assembling import Assembler
from mclab.grading.examples import Unwritable, example_of
from mclab.grading.leniency import Idle
from mclab.grading.needs import names_of
from mclab.grading.picking import ProblemBank
from mclab.grading.release import practice_files
from mclab.grading.released import AssignmentMaster, draft
from tests.grading.classroom import mclab, table, write_source

ROOT = Path(__file__).parents[2]
CHECKS = """
import numpy as np
from mclab.course.checks import ExerciseSet, Formula, Mistake, Named, versions

exercises = ExerciseSet("mine")

@exercises.problem(points=1)
def apply(rng, index):
    b = int(rng.integers(3, 99))
    hint = Mistake("A secret hint.", value=b)
    return Formula({"f": Named(lambda x: x + b, "f")}, value=b + 987654, mistakes=[hint])

@exercises.problem(points=2)
@versions(k=range(1000, 2000))
def scale(rng, index, k):
    x = int(rng.integers(3, 99))
    return Formula({"x": x}, value=k * x)
"""
SOLUTION = """# %% [markdown]
# # My set

# %%
from mclab.course.checks import checker
check = checker("mine", globals(), version=1)

# %% [markdown]
# ## 1. Apply (1 point)

# %%
def apply(f):
    ### BEGIN SOLUTION
    return f(987654)
    ### END SOLUTION

# %%
check("apply")

# %% [markdown]
# ## 2. Scale (2 points)
# Multiply by <<k>>.

# %%
def scale(x):
    ### BEGIN SOLUTION
    return k * x
    ### END SOLUTION

# %%
check("scale")

# %% [markdown]
# ## 3. Why? (written, 2 points)
# Explain problem 1.

# %% [markdown]
# **Model answer.** A secret.
#
# **Rubric (2 points).** Says why.
"""
APPLY = "def apply(f):\n    return f(987654)"


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("problems").mkdir()
    Path("problems/mine_checks.py").write_text(CHECKS)
    Path("problems/mine.py").write_text(SOLUTION)
    return tmp_path


@pytest.fixture
def quick(home, monkeypatch):
    """Release without trying the solution in a kernel."""
    monkeypatch.setattr(release_assignment, "require_sound", lambda *args: None)
    monkeypatch.setattr(release_assignment, "_warn_of_weak_versions", lambda *args: None)
    monkeypatch.setattr(releasing, "require_sound", lambda *args: None)


def describe(problems, more="", top='seed = "secret seed"'):
    text = f'lessons = ["01"]\n{top}\n[assignments.hw]\nproblems = [{problems}]\n{more}'
    Path("course.toml").write_text(text)


def assembled(problems, more=""):
    describe(problems, more)
    course = load_course(Path())
    bank = ProblemBank(course)
    return AssignmentMaster(draft(Assembler(bank, course.assignments["hw"]), 1, False), bank)


def text_of(master):
    return "\n".join(cell.source for cell in master.blank.cells)


def filled(path="out/hw.ipynb", student="", **answers):
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        cell.source = answers.get(cell.id.replace("-", "_"), cell.source)
        cell.source = cell.source.replace('STUDENT_ID = ""', f'STUDENT_ID = "{student}"')
    return notebook


def run(notebook):
    """Run a notebook as its student would, and return its variables."""
    namespace = {}
    for cell in notebook.cells:
        if cell.cell_type == "code" and "check.show(" not in cell.source:
            exec(cell.source, namespace)
    return namespace


def hand_in(name, notebook):
    Path("in").mkdir(exist_ok=True)
    nbformat.write(notebook, f"in/{name}.ipynb")


@pytest.fixture
def in_process(seeds_run, monkeypatch):
    """Grade with no kernel, and so with no `check` to show a version."""
    monkeypatch.setattr(builtins, "check", Idle(), raising=False)


def graded():
    assert mclab("grade", "in", "--assignment", "hw") == 0
    return {row["student"]: row for row in table(Path("graded/hw/grades.csv"))}


def test_problems_are_numbered_and_weighted_anew_and_their_references_follow(home):
    master = assembled('"02/6", "02/5", { problem = "01/written", points = 4.5 }, "09/3", "03/3"')
    text = " ".join(text_of(master).split())
    assert re.findall(r"## (\d)\. [^(]*\((.*?)\)", text)[:3] == [
        ("1", "2 points"),
        ("2", "3 points"),
        ("3", "written, 4.5 points"),
    ]
    assert "5 problems, 13.5 points" in text and "than another in problem 2?" in text
    assert "their answer to problem R1" in text and "### R1. Will they meet?" in text
    assert "def meeting_probability" not in text and "](" not in text
    assert list(master.exercises.problems)[-2:] == ["step_mse", "step_mse_5"]
    (written,) = (cell for cell in master.solution.cells if cell.id == "written-1")
    assert written.metadata.nbgrader.points == 4.5 and "rubric's 3 points to 4.5" in written.source


def test_an_assignment_keeps_the_rules_of_a_problem_and_drops_the_help_for_practice(home):
    master = assembled('"05/1", "06/1", "07/1", "07/written"')
    text = " ".join(" ".join(cell.source for cell in master.blank.cells).split())
    for rule in ("`rng.random` alone", "no `mc.accept_reject`", "and it is even"):
        assert text.count(rule) == 1, rule
    assert not re.search(r"check\(\)|check\.(hint|model_answer)|points for the whole set", text)


def test_a_whole_set_can_lose_problems_and_have_one_reweighted(home):
    master = assembled('1, { problem = "01/1", points = 7 }', 'without = ["01/2", "01/written"]')
    points = [problem.points for problem in master.exercises.problems.values()]
    assert points == [7, 1, 2, 3, 2] and "written-1" not in [c.id for c in master.blank.cells]


def test_a_problem_with_no_heading_keeps_its_statement_its_set_up_and_its_hidden_tests(home):
    solution = SOLUTION.replace("# ## 2. Scale (2 points)\n", "").replace("k * x", "k * x * ONE")
    solution = solution.replace("# %%\ndef scale", "# %%\nshown = 1\n\n# %%\ndef scale")
    solution = solution.replace("# %%\ndef apply", "# %%\nONE = 1\n\n# %%\ndef apply")
    hidden = "\n# %%\n### BEGIN HIDDEN TESTS\nassert scale(0) == 0\n### END HIDDEN TESTS\n"
    Path("problems/mine.py").write_text(solution + hidden)
    assert "Multiply" not in text_of(assembled('"mine/apply"'))
    master = assembled('"mine/scale"')
    assert all(words in text_of(master) for words in ("## 1. Scale", "Multiply by", "ONE = 1"))
    assert "scale(0)" in master.hidden_tests["scale"] and "scale(0)" not in text_of(master)


def test_each_of_our_problems_stands_alone_and_has_a_private_check(home):
    describe('"01"')
    bank, assignment = ProblemBank(load_course(Path())), load_course(Path()).assignments["hw"]
    for name in (name for name in bank.names if name != "mine"):
        for section in (each for each in bank.outline(name).sections if not each.is_written):
            one = replace(assignment, picks=(Pick(name, section.key),))
            cells = Assembler(bank, one).notebook(1, True).cells
            known = set(dir(builtins))
            for cell in cells:
                bound, read = names_of(cell)
                family = section.outline.master.families.get(section.key)
                assert read <= known | set(family.choices if family else ()), (section.key, read)
                known |= bound
            assert not any(re.search(r"\]\([^h]", c.source) for c in cells if c.cell_type != "code")
            if family:
                continue
            namespace = {}
            exec(cells[1].source, namespace)
            exec(next(c.source for c in cells if "BEGIN SOLUTION" in c.source), namespace)
            example = example_of(section.outline.master.exercises.cases(section.key))
            verdict = rehearse(section.key, namespace[section.key], json.loads(json.dumps(example)))
            assert verdict.status == "passed", verdict


@pytest.mark.parametrize(
    ("problems", "more", "message"),
    [
        ('"02/curve_lenght"', "", 'problems: "02/curve_lenght" is not .* mean "curve_length"'),
        ('"99"', "", 'problems: "99" does not name a set'),
        ('"02/12"', "", "release --list"),
        ('"02/1", "02/curve_length"', "", "listed twice"),
        ('{ problem = "02", points = 3 }', "", "Give points to each"),
        ('{ problem = "02/1", pts = 3 }', "", 'Did you mean "points"'),
        ("2.5", "", "names no problem"),
        ('"02/1"', 'without = ["02/2"]', 'without: "02/2" is not among'),
        ('"02/written"', "", "add a problem whose code earns points"),
    ],
)
def test_a_slip_names_its_entry_and_its_fix(home, capsys, problems, more, message):
    describe(problems, more)
    assert mclab("release", "out", "--assignment", "hw") == 1
    assert re.search(rf"course.toml, assignments.hw.*{message}", capsys.readouterr().err)
    assert not Path("out").exists() and not Path("released").exists()


def test_other_refusals(quick, capsys):
    describe('"mine"', top="")
    for words, message in [
        (["release", "out", "--assignment", "hw"], "Add a line such as seed"),
        (["release", "out"], "Say what to hand out: --assignment hw"),
        (["release", "out", "--source", "problems"], "only be handed out in an assignment"),
        (["grade", "problems", "--assignment", "hw"], "has no record of hw"),
    ]:
        assert mclab(*words) == 1
        assert message in capsys.readouterr().err
    Path("problems/mine.py").write_text(SOLUTION.replace("return k * x", "return apply(x)"))
    with pytest.raises(ValueError, match='calls the answer to "mine/apply"'):
        assembled('"mine/scale"')


def test_a_private_hand_out_is_one_file_without_results(quick, capsys):
    Path("problems/data").mkdir()
    Path("problems/data/values.txt").write_text("987654")
    Path("problems/mine_checks.py").write_text(CHECKS + "open('data/values.txt').close()")
    describe('"mine"')
    assert mclab("release", "out", "--assignment", "hw", "--private") == 0
    (path,) = Path("out").iterdir()
    assert not re.search("secret|9876", path.read_text(), re.IGNORECASE)
    capsys.readouterr()
    check = run(filled(apply="def apply(f):\n    return f(0)"))["check"]
    said = capsys.readouterr().out
    assert "apply: runs, but is not checked for correctness" in said
    assert "Tested: apply(f=f) runs and returns one number.\n  Not tested: whether" in said
    assert "Type your student ID" in said and "passed" not in said
    check.hint("apply")
    assert "no hints" in capsys.readouterr().out


def test_a_private_hand_out_warns_of_checks_that_students_have(quick, capsys):
    describe('"mine/1", "01/1"', 'private = true\n[assignments.open]\nproblems = ["mine/2"]')
    assert mclab("release", "out", "--assignment", "hw") == 0
    said = capsys.readouterr().out
    assert "all of mine_checks.py with open" in said and "own problems are public" in said
    assert mclab("release", "out", "--assignment", "open") == 0
    assert mclab("release", "out", "--assignment", "hw") == 1
    assert "holds mine_checks.py" in capsys.readouterr().err


def test_nbgrader_does_not_validate_a_blank_assignment(quick, monkeypatch):
    describe('"01/1"')
    assert mclab("release", "out", "--assignment", "hw") == 0
    run(filled())
    monkeypatch.setenv("NBGRADER_VALIDATING", "1")
    with pytest.raises(AssertionError, match="not answered yet"):
        run(filled())


ESTIMATE = Estimator({"f": Integrand(np.exp, "exp")}, value=1.0, variance=1.0)


@pytest.mark.parametrize(
    ("case", "answer", "words"),
    [
        (ESTIMATE, lambda f, n, rng: rng.random(), "returns one number and draws from `rng`"),
        (ESTIMATE, lambda f, n, rng: rng.random(n), "should return one number"),
        (ESTIMATE, lambda f, n, rng: 1.0, "Draw from the `rng` argument"),
        (ESTIMATE, lambda f, n, rng: np.random.rand(), "global random"),  # noqa: NPY002
        (ESTIMATE, lambda f, n, rng: rng.random() * np.nan, "NaN"),
        (ESTIMATE, lambda f, n, rng: None, "`return` missing"),
        (ESTIMATE, lambda f, n, rng: 1 / 0, "ZeroDivisionError"),
        (Sampler({}, cdf=np.tanh), lambda n, rng: rng.random(n - 1), "shape (100,), but"),
        (Formula({}, value=(1, 2)), lambda: 1, "should return 2 numbers"),
        (Formula({}, value=np.ones(3)), lambda: [5, 6], "returns an array."),
    ],
)
def test_what_a_private_check_tests(case, answer, words):
    assert words in rehearse("answer", answer, example_of([case])).message


def test_an_example_holds_the_functions_that_it_passes_and_nothing_beside_them():
    b, secret = 2.5, 987654

    def helper(x):
        """A secret."""
        return [np.sqrt(each) * b for each in x]

    pair = (lambda x: secret, lambda x, c=b + 1: helper(x)[0] + c)
    source = example_of([Custom({"f": Named(pair[1], "f")}, test=print)])["arguments"]
    assert read_arguments(source)["f"].value([4]) == 8.5
    assert not re.search("secret|987", source)
    with pytest.raises(Unwritable, match="is or uses a object"):
        example_of([Custom({"thing": object()}, test=print)])


def test_a_set_with_no_course_can_be_private_too(quick, seeds_run):
    write_source(Path("own"))
    assert mclab("release", "out", "--source", "own", "--private") == 0
    assert [path.name for path in Path("out").iterdir()] == ["sums.ipynb"]
    notebook = filled(
        "out/sums.ipynb", double="def double(x):\n    return 2 * x", triple="triple = abs"
    )
    run(notebook)
    hand_in("ann", notebook)
    assert mclab("grade", "in", "--out", "graded", "--source", "own") == 0
    (row,) = table(Path("graded/grades.csv"))
    assert (row["score"], row["status"]) == ("1", "graded")


def test_each_student_is_graded_on_their_own_version(home, capsys):
    describe('"mine"', "private = true")
    assert mclab("release", "out", "--assignment", "hw") == 0
    said = capsys.readouterr().out
    assert "Warning" not in said and "Tell them to use one on your roster" in said

    def answer_of(student):
        shown = run(filled(student=student))["check"]._values("scale")
        return f"def scale(x):\n    return {shown['k']} * x"

    hand_in("ann", filled(student=" Ann", apply=APPLY, scale=answer_of("ann")))
    hand_in("bob", filled(student="bob", apply=APPLY, scale=answer_of("ann")))
    hand_in("cy", filled(student="ann", apply=APPLY, scale=answer_of("ann")))
    hand_in("di", filled(student="di", scale="def scale(x):\n    return x"))
    rows = graded()
    assert {name: (row["score"], row["status"]) for name, row in rows.items()} == {
        "ann": ("3", "graded"),
        "bob": ("1", "others_version"),
        "cy": ("1", "others_version"),
        "di": ("0", "graded"),
    }
    assert "scale fits the version of ann" in Path("graded/hw/report.html").read_text("utf-8")
    assert not re.search(r"\bann\b", Path("graded/hw", rows["bob"]["feedback"]).read_text("utf-8"))
    assert "secret seed" not in Path("graded/hw/grading.json").read_text("utf-8")


def test_versions_that_make_no_difference_are_warned_of(home, capsys):
    checks = CHECKS.replace("range(1000, 2000)", "range(90)").replace("k * x", "x")
    Path("problems/mine_checks.py").write_text(checks)
    Path("problems/mine.py").write_text(SOLUTION.replace("k * x", "x"))
    describe('"mine/2"')
    assert mclab("release", "out", "--assignment", "hw") == 0
    said = capsys.readouterr().out
    assert "only 90 versions" in said and "also passes the check" in said


def test_whose_id_it_is_comes_from_the_roster_or_is_left_open(quick, in_process, capsys):
    describe('"mine/2"')
    assert mclab("release", "out", "--assignment", "hw", "--private") == 0
    k = run(filled(student="101"))["check"]._values("scale")["k"]
    for name in ("ann", "bob"):
        hand_in(name, filled(student="101", scale=f"def scale(x):\n    return {k} * x"))
    assert [(row["score"], row["status"]) for row in graded().values()] == [
        ("2", "others_version")
    ] * 2
    describe('"mine/2"', '[grading]\nroster = "roster.csv"')
    Path("roster.csv").write_text("Name,Student ID,Username\nAnn A,101,ann\nBob B,102,bob\n")
    ann, bob = graded().values()
    assert (ann["score"], bob["score"]) == ("2", "0")
    assert "holds the ID of Ann A, 101" in bob["detail"]
    assert "fits the version of Ann A." in bob["detail"]
    assert "Held as others_version; confirm" in capsys.readouterr().out


def test_a_hand_out_still_grades_after_the_assignment_is_edited(quick, seeds_run, capsys):
    describe('"mine/1", "mine/written", "01/running_mean"')
    for _ in range(2):
        assert mclab("release", "out", "--assignment", "hw") == 0
    mean = "def running_mean(v):\n    return np.cumsum(v) / np.arange(1, len(v) + 1)"
    hand_in("ann", filled(apply=APPLY, running_mean=mean))
    describe('{ problem = "mine/3", points = 6 }, { problem = "mine/1", points = 5 }')
    assert mclab("release", "out", "--assignment", "hw") == 0
    assert sorted(path.name for path in Path("released").iterdir()) == ["hw.v1.json", "hw.v2.json"]
    hand_in("bob", filled(apply=APPLY))
    rows = graded()
    assert 'That includes "01/running_mean"' in " ".join(capsys.readouterr().out.split())
    assert {name: (r["score"], r["max_total"], r["status"]) for name, r in rows.items()} == {
        "ann": ("6", "12", "graded"),
        "bob": ("5", "11", "graded"),
    }
    # A corrected check applies to every version, and one of a new version of the set to none.
    Path("problems/mine_checks.py").write_text(CHECKS.replace("987654", "1"))
    assert [row["score"] for row in graded().values()] == ["1", "0"]
    Path("problems/mine_checks.py").write_text(
        CHECKS.replace("987654", "1").replace('"mine"', '"mine", version=2')
    )
    Path("problems/mine.py").write_text(SOLUTION.replace("version=1", "version=2"))
    assert [row["score"] for row in graded().values()] == ["6", "5"]


def test_a_hand_out_that_the_lecturer_has_edited_is_not_overwritten(quick):
    describe('"01/1"')
    assert mclab("release", "out", "--assignment", "hw") == 0
    Path("out/hw.ipynb").write_text("edited")
    describe('"01/2"')
    assert mclab("release", "out", "--assignment", "hw") == 1
    assert Path("out/hw.ipynb").read_text() == "edited" and not Path("released/hw.v2.json").exists()


def test_a_stored_assignment_of_format_1_is_still_checked_and_graded(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "tests/fixtures/assignment_format_1", tmp_path / "course")
    monkeypatch.chdir(tmp_path / "course")
    notebook = nbformat.read("submission.json", as_version=4)
    run(notebook)
    assert capsys.readouterr().out.count("not checked for correctness") == 2
    hand_in("ann", notebook)
    assert graded()["ann"]["score"] == "3"


def test_a_practice_set_is_derived_without_its_hidden_tests(tmp_path):
    source = write_source(tmp_path / "own")
    hidden = r"check(\"double\")\n### BEGIN HIDDEN TESTS\nassert hidden\n### END HIDDEN TESTS"
    path = source / "sums.ipynb"
    path.write_text(path.read_text().replace(r"check(\"double\")", hidden))
    files = practice_files(source, "sums", solution=True)
    assert set(practice_files(source, "sums")) == {
        "exercises/sums.ipynb",
        "exercises/sums_checks.py",
    }
    assert (
        b"2 * x" in files["solutions/sums.ipynb"] and b"2 * x" not in files["exercises/sums.ipynb"]
    )
    assert not any(b"assert hidden" in content for content in files.values())


def test_the_manuals_assignments_can_be_released(quick):
    page = (ROOT / "docs" / "assignments.md").read_text(encoding="utf-8")
    tables = "\n".join(re.findall(r"```toml\n(.*?)```", page, re.S))
    Path("course.toml").write_text(f'lessons = ["01"]\n{tables}', encoding="utf-8")
    for line in re.findall(r"(?m)^mclab (release .*)", page):
        assert mclab(*shlex.split(line, comments=True)) == 0
    assert mclab("release", "exam", "--assignment", "exam") == 0
