"""The ``check`` of an assignment or a private hand-out. It has no hints and no solutions.

``mclab release`` writes the call of `assignment_checker`, whose arguments are a stored format.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from .checks import ExerciseSet, Verdict, load_set
from .checks.check import NBGRADER_VARIABLES
from .checks.exercise_set import GradedProblem
from .checks.findings import Findings
from .checks.showing import show, show_verdict, working
from .checks.typeset import literal, sentence
from .checks.versions import ProblemFamily, draw_version, fill_in, plain_id
from .rehearsal import rehearse

#: The variable in which a student gives their ID.
STUDENT_ID = "STUDENT_ID"
NO_ID = f"Type your student ID in the {STUDENT_ID} cell at the top, run it, then run this cell."


def in_version(problem: GradedProblem, values: Mapping[str, Any]) -> GradedProblem:
    """Return a problem as it is for a student with these `values`, if it has versions."""
    build = problem.build
    return (
        replace(problem, build=partial(build.build, **values))
        if isinstance(build, ProblemFamily)
        else problem
    )


@dataclass(frozen=True, repr=False)
class AssignmentCheck:
    """``check("problem")`` checks one answer, and ``check()`` lists the state of all."""

    name: str
    namespace: Mapping[str, object]
    problems: Mapping[str, Mapping[str, Any]]
    salt: str

    def __call__(self, problem: str | None = None) -> None:
        """Print the verdict on one problem, or its first line for each."""
        if problem is None:
            print("\n".join(self._text(self._judge(name)).split("\n")[0] for name in self.problems))
            return
        name, findings = getattr(problem, "__name__", problem), Findings()
        with working(name):
            verdict = self._judge(name, findings)
        if self._is_rehearsed(verdict):
            text = self._text(verdict)
            lines = text.split("\n  ")
            # After three lines of ours comes what the answer printed.
            shown = [sentence(line, name) for line in lines[:3]] + list(map(literal, lines[3:]))
            show(text, "\n\n".join(shown))
        else:
            show_verdict(verdict, findings)
        if verdict.status != "passed" and any(map(os.environ.get, NBGRADER_VARIABLES)):
            raise AssertionError(str(verdict))

    def show(self, problem: str, statement: str) -> None:
        """Show this student's version of a statement."""
        from IPython.display import Markdown, display

        values = self._values(problem)
        if values is None:
            print(NO_ID)
        else:
            text = fill_in(statement, self.problems[problem]["choices"], values)
            display(Markdown(f"**Version for {plain_id(self.namespace[STUDENT_ID])}.** {text}"))

    def hint(self, problem: str = "") -> None:
        """Say that there are none."""
        print("There are no hints or model answers in an assignment.")

    model_answer = self_grade = hint

    def _values(self, problem: str) -> dict[str, Any] | None:
        choices, student = self.problems[problem].get("choices"), self.namespace.get(STUDENT_ID)
        if not choices:
            return {}
        return (
            draw_version(choices, self.salt, problem, student) if plain_id(student or "") else None
        )

    def _judge(self, problem: str, findings: Findings | None = None) -> Verdict:
        if problem not in self.problems:
            known = ", ".join(self.problems)
            raise ValueError(f"{self.name} has no problem {problem!r}. It has: {known}.")
        entry, function = self.problems[problem], self.namespace.get(problem)
        values = self._values(problem)
        if values is None:
            return Verdict(problem, "unanswered", NO_ID)
        if "example" in entry:
            return rehearse(problem, function, entry["example"])
        source = load_set(entry["set"], entry["version"], Path.cwd()).problems[entry["problem"]]
        exercises = ExerciseSet(self.name)
        exercises.problems[problem] = replace(in_version(source, values), name=problem)
        return exercises.judge(problem, function, findings=findings)

    def _is_rehearsed(self, verdict: Verdict) -> bool:
        return verdict.status == "passed" and "example" in self.problems[verdict.problem]

    def _text(self, verdict: Verdict) -> str:
        text = str(verdict)
        if self._is_rehearsed(verdict):
            headline = f"◐ {verdict.problem}: runs, but is not checked for correctness."
            return "\n".join([headline, *text.split("\n")[1:]])
        return text


def assignment_checker(
    name: str,
    namespace: Mapping[str, object],
    *,
    version: int,
    problems: Mapping[str, Mapping[str, Any]] | None = None,
    salt: str = "",
) -> AssignmentCheck:
    """Return the ``check`` of a hand-out. Grading reads `name` and `version` from the call.

    Each of the `problems` names the ``set``, ``version`` and ``problem`` of its full check, or
    holds an ``example`` for a private one. If it has ``choices``, they are drawn with `salt`.
    """
    return AssignmentCheck(name, namespace, problems or {}, salt)
