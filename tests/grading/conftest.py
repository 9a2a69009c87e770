import threading

import pytest

from mclab.grading.masters import Masters
from mclab.grading.running import Execution, Runner
from tests.grading.classroom import Course, write_source


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    return write_source(tmp_path_factory.mktemp("instructor") / "mine")


@pytest.fixture(scope="session")
def masters(source):
    return Masters(source)


@pytest.fixture(scope="session")
def blank(masters):
    return masters.get("sums").blank


@pytest.fixture
def seeds_run(monkeypatch):
    """Run notebooks in this process, for speed, and list the seed of each student's run."""
    seeds = []

    def run(self, steps, master):
        if any(step.label.startswith("Cell") for step in steps):
            seeds.append(self.seed)
        execution, names = Execution(), {}
        for step in steps:
            if "breaks the grader" in step.source:
                raise RuntimeError("no kernel")
            verdict = execution.verdicts.get(step.problem)
            if step.problem and not (verdict and verdict.status == "passed"):
                function = names.get(step.problem)
                execution.take(step, master.exercises.judge(step.problem, function, self.seed))
            elif not step.problem:
                exec(step.source.replace("check = ", "# "), names)
        return execution

    # A check redirects sys.stdout, which the workers' threads share.
    lock = threading.Lock()

    def run_alone(self, steps, master):
        with lock:
            return run(self, steps, master)

    monkeypatch.setattr(Runner, "run", run_alone)
    return seeds


@pytest.fixture
def course(tmp_path, monkeypatch, capsys, source, blank, seeds_run):
    monkeypatch.chdir(tmp_path)
    return Course(tmp_path, source, blank, capsys)
