"""The tests that every exercise set gets. A set's file only supplies tables of answers."""

import os
from typing import ClassVar

import nbformat
import numpy as np
import pytest

from mclab.course.checks import load_set
from mclab.course.checks.arguments import unwrap
from mclab.course.checks.exercise_set import PRACTICE_SEED
from mclab.course.checks.slips import Variant
from mclab.course.description import notebooks_dir
from mclab.grading.authoring import annotate, student_version, to_text

# CHECK_SEEDS=200 repeats every verdict on that many instructors' seeds.
SEEDS = [PRACTICE_SEED, *range(int(os.environ.get("CHECK_SEEDS", "0")))]


class ExerciseSetTests:
    name: ClassVar[str]
    right: ClassVar[dict]  # problem: [function, ...]
    wrong: ClassVar[dict]  # problem: [(function, words that the hint must hold), ...]

    def pytest_generate_tests(self, metafunc):
        if "right_answer" in metafunc.fixturenames:
            rows = [
                pytest.param(problem, answer, id=f"{problem}-{index}")
                for problem, answers in self.right.items()
                for index, answer in enumerate(answers)
            ]
            metafunc.parametrize(("problem", "right_answer"), rows)
        elif "wrong_answer" in metafunc.fixturenames:
            rows = [
                pytest.param(problem, answer, hint, id=f"{problem}-{index}")
                for problem, answers in self.wrong.items()
                for index, (answer, hint) in enumerate(answers)
            ]
            metafunc.parametrize(("problem", "wrong_answer", "hint"), rows)

    def path(self, folder):
        return notebooks_dir() / folder / f"{self.name}.ipynb"

    def solution(self):
        return nbformat.read(self.path("solutions"), as_version=4)

    def test_right_answer_passes(self, problem, right_answer):
        for seed in SEEDS:
            verdict = load_set(self.name).judge(problem, right_answer, seed)
            assert verdict.status == "passed", f"seed {seed}: {verdict}"

    def test_wrong_answer_gets_its_hint(self, problem, wrong_answer, hint):
        for seed in SEEDS:
            verdict = load_set(self.name).judge(problem, wrong_answer, seed)
            assert verdict.status in {"failed", "error"}, f"seed {seed}: {verdict}"
            assert hint and hint in verdict.message, f"seed {seed}: {verdict}"

    def test_every_problem_has_right_and_wrong_answers(self):
        for problem in load_set(self.name).problems:
            assert len(self.right.get(problem, [])) >= 1, problem
            assert len(self.wrong.get(problem, [])) >= 2, problem

    def test_instances_follow_the_seed(self):
        exercises = load_set(self.name)

        def instances(problem, seed):
            cases = exercises.cases(problem, seed)
            return repr([(case.describe(), getattr(case, "value", None)) for case in cases])

        for problem in exercises.problems:
            assert instances(problem, 0) == instances(problem, 0), problem
            assert len({instances(problem, seed) for seed in range(3)}) > 1, problem

    def test_the_method_behind_the_hints_is_right_when_it_makes_no_slip(self):
        exercises, rng = load_set(self.name), np.random.default_rng(0)
        for problem in exercises.problems:
            for case in exercises.cases(problem):
                if getattr(case, "slips", None):
                    args = [unwrap(value) for _, value in case.arguments(case.n, rng)]
                    runs = [np.ravel(Variant(case.slips)(*args))[0] for _ in range(20)]
                    error = np.sqrt(case.allowed_variance / (20 * case.n))
                    assert abs(np.mean(runs) - case.value) <= 5 * error + case.bias, problem

    def test_solutions_pass(self):
        # nbval makes sure that these stored outputs are what the cells print.
        checks = [cell for cell in self.solution().cells if cell.id.startswith("check-")]
        printed = ["".join(output.text for output in cell.outputs) for cell in checks]
        expected = [f"✓ {problem}: passed.\n" for problem in load_set(self.name).problems]
        assert sorted(printed) == sorted(expected)

    def test_pictures_appear_after_a_check_and_not_from_it(self):
        for cell in self.solution().cells:
            has_picture = any("image/png" in out.get("data", {}) for out in cell.get("outputs", []))
            assert has_picture == ("alt" in cell.metadata.get("mclab", {})), cell.source

    def test_has_a_written_question(self):
        assert any(cell.id.startswith("written-") for cell in self.solution().cells)

    def test_notebooks_have_not_drifted(self):
        mend = f"run tools/make_exercises.py {self.name}"
        annotated = annotate(self.solution(), load_set(self.name))
        assert annotated == self.solution(), mend
        derived = to_text(student_version(annotated))
        assert self.path("exercises").read_text(encoding="utf-8") == derived, mend

    @pytest.mark.filterwarnings("ignore:.*non-interactive")
    def test_blank_notebook_runs_to_the_end(self, capsys):
        import matplotlib.pyplot as plt

        plt.switch_backend("agg")
        namespace = {"display": print}
        for cell in nbformat.read(self.path("exercises"), as_version=4).cells:
            if cell.cell_type == "code":
                exec(cell.source, namespace)
        plt.close("all")
        printed = capsys.readouterr().out
        for problem in load_set(self.name).problems:
            assert f"○ {problem}: not answered yet." in printed
