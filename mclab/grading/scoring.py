"""From the run of a notebook to its points, and the explanations that go with them."""

from __future__ import annotations

import re
from collections.abc import Collection

from mclab.course.checks import Verdict

from .copying import word_for_word
from .masters import Master
from .plan import RunPlan, is_redefined, leftover_stub
from .records.submission import ProblemScore, Submission
from .running import Execution
from .status import Status


def score(
    work: Submission, plan: RunPlan, execution: Execution, master: Master, faulty: Collection[str]
) -> None:
    """Fill in the scores of `work`. The instructor's own solution fails the `faulty` problems."""
    work.problems = [
        _problem_score(name, work, plan, execution, master) for name in master.exercises.problems
    ]
    for status, note in execution.incidents:
        # A slip in scratch work is worth no attention if it cannot have cost a point.
        if work.score == work.max_score and status in {Status.CODE_ERROR, Status.SYNTAX_ERROR}:
            work.notes.append(note)
        else:
            work.flag(status, note)
    for change in plan.changes:
        work.flag(Status.CELLS_CHANGED, change)
    if (
        all(p.status == "unanswered" for p in work.problems)
        and Status.LEFTOVER_STUB not in work.flags
    ):
        work.flag(Status.BLANK, "No auto-graded problem was answered.")
    if execution.read_solution and Status.COPIED_SOLUTION not in work.flags:
        note = "The code tried to read the solution notebook."
        work.flag(Status.COPIED_SOLUTION, note, private=True)
    if same := word_for_word({p.name: p.code for p in work.problems}, master):
        work.remarks.append(f"Word for word as in the solution notebook: {', '.join(same)}.")
    if doubted := [
        p.name for p in work.problems if p.name in faulty and p.status in {"failed", "error"}
    ]:
        note = f"The solution notebook does not pass {', '.join(doubted)} either."
        work.flag(Status.FAULTY_CHECK, note, private=True)


def _problem_score(
    name: str, work: Submission, plan: RunPlan, execution: Execution, master: Master
) -> ProblemScore:
    verdict, definitions = execution.verdicts[name], plan.definitions[name]
    number = execution.cells.get(name) or max(definitions, default=0)
    code = definitions.get(number, "")
    status, explanations = verdict.status, []
    if is_redefined(definitions):
        cells = " and ".join(map(str, definitions))
        outcome = (
            f"The one in cell {number} passes, and counts."
            if status == "passed"
            else f"None that was tried passes; this is the verdict on cell {number}."
        )
        explanations.append(
            f"`{name}` is redefined: cells {cells} define it differently, and each definition "
            f"replaces the one before. {outcome} Give an experiment a name of its own."
        )
        work.flag(Status.CELLS_CHANGED, f"{name} is redefined, in cells {cells}. {outcome}")
    elif status != "passed" and len(re.findall(rf"(?m)^def\s+{name}\b", code)) > 1:
        explanations.append(
            f"`{name}` is redefined within this cell, and only the last definition is checked."
        )
    blank = next(cell.source for cell in master.blank.cells if cell.id == name)
    if status == "unanswered" and (line := leftover_stub(code, blank)):
        status = "error"
        explanations.append(
            f"The hand-out's `raise NotImplementedError()` is still there, on line {line}, and "
            "stops your function before it returns. Delete that line."
        )
        work.flag(Status.LEFTOVER_STUB, f"{name} still has its raise NotImplementedError().")
    message = verdict.message if verdict.status in {"failed", "error"} else ""
    points = master.exercises.problems[name].points
    return ProblemScore(
        name,
        points,
        status,
        "\n".join([*explanations, message]).strip(),
        code,
        _mistake(verdict, status),
        blank,
    )


def _mistake(verdict: Verdict, status: str) -> str:
    """Return the cause alone, in words that are the same for all who made the mistake."""
    if verdict.status == "unanswered":
        return "Left `raise NotImplementedError()` beside the answer." * (status == "error")
    if verdict.exception:
        return f"The code raised {verdict.exception}."
    return verdict.message.partition("\n")[0] if verdict.status != "passed" else ""
