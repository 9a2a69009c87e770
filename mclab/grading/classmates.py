"""Grading each student on their own version, and finding whose version a wrong answer fits."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from mclab.course.checks.versions import plain_id
from mclab.course.handout import STUDENT_ID

from .gradebook.matching import match_all
from .gradebook.roster import Roster
from .intake import Job
from .plan import Step
from .records.submission import Submission
from .released import AssignmentMaster
from .running import Execution
from .status import Status
from .text import listed, words
from .trial import Execute

ID_LINE = re.compile(rf"(?m)^{STUDENT_ID}\s*=\s*(.+)")
NO_ID = f"No student ID was typed in the {STUDENT_ID} cell, so no version of yours was shown."


@dataclass(frozen=True)
class Classmates:
    """The work that holds each ID, and the roster's name for each author that it knows."""

    holders: Mapping[str, Sequence[Submission]]
    roster_names: Mapping[str, str]

    def names(self, works: Sequence[Submission]) -> str:
        """Return the authors of `works`, as the report calls them."""
        names = (self.roster_names.get(work.origin.author, work.origin.name) for work in works)
        return listed(list(dict.fromkeys(names)))


def typed_id(steps: Sequence[Step]) -> str:
    """Return the last ID that a notebook's code gives, or an empty string."""
    for text in reversed([text for step in steps for text in ID_LINE.findall(step.source)]):
        try:
            if student := plain_id(ast.literal_eval(text) or ""):
                return student
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return ""


def assign_versions(
    jobs: Sequence[Job],
    earlier: Sequence[Submission],
    roster: Roster | None,
    assigned: Mapping[str, str],
) -> Classmates:
    """Give each job the checks of the ID that it holds, unless that proves to be a classmate's.

    `assigned` has the instructor's own matches of authors to the roster.
    """
    personal = [job for job in jobs if job.master.values]
    for job in personal:
        for work in job.submissions:
            work.version_id = typed_id(job.plan.steps)
    holders = _holders(personal, earlier)
    classmates = Classmates(holders, _roster_names(holders, roster, assigned) if roster else {})
    members = roster.members if roster else []
    rows = [_known_as(member.name, member.platform_id, *member.ids) for member in members]
    for job in personal:
        assert isinstance(job.master, AssignmentMaster)
        student, authors = job.submissions[0].version_id, {w.origin.author for w in job.submissions}
        others = [work for work in holders.get(student, []) if work.origin.author not in authors]
        owners = [work for work in others if _is_id_of(student, work, rows)]
        is_own = any(_is_id_of(student, work, rows) for work in job.submissions)
        for work in job.submissions:
            if not student:
                work.notes.append(NO_ID)
            elif owners and not is_own:
                note = f"The notebook holds the ID of {classmates.names(owners)}, {student}."
                work.flag(Status.OTHERS_VERSION, note, private=True)
                work.notes.append(f"The {STUDENT_ID} is not yours, so that version did not count.")
            elif others and (owners or not is_own):
                note = f"{classmates.names(others)} typed the same ID, {student}. Whose is it?"
                work.flag(Status.OTHERS_VERSION, note, private=True)
            elif others:
                work.remarks.append(
                    f"{classmates.names(others)} typed this student's ID, {student}."
                )
        if not student or (owners and not is_own):
            student = f"in place of {student} for {job.submissions[0].origin.author}"
        job.master = job.master.for_student(student)
    return classmates


def trace_copies(job: Job, execution: Execution, classmates: Classmates, execute: Execute) -> None:
    """Try each answer that failed its own version on the versions of the rest of the class."""
    master, authors = job.master, {work.origin.author for work in job.submissions}
    failed = [name for name in master.values if execution.verdicts[name].status == "failed"]
    holders = {
        student: others
        for student, works in sorted(classmates.holders.items())
        if (others := [work for work in works if work.origin.author not in authors])
    }
    if not (failed and holders):
        return
    assert isinstance(master, AssignmentMaster)
    versions = {student: master.values_of(student) for student in holders}
    others_values = {name: [values[name] for values in versions.values()] for name in failed}
    steps = [
        replace(step, source="") if step.problem else step  # Without the hidden tests.
        for step in job.plan.steps
        if not step.problem or step.problem in failed
    ]
    verdicts = execute(steps, master.for_student(master.student, others_values)).verdicts
    for name, work in product(failed, job.submissions):
        verdict = verdicts[name]
        if verdict.status == "error":
            work.remarks.append(f"{name} could not be tried on every classmate's version.")
        elif verdict.status == "passed" and verdict.message in map(str, range(len(versions))):
            fitted = others_values[name][int(verdict.message)]
            whose = [w for s in versions if versions[s][name] == fitted for w in holders[s]]
            note = f"The answer to {name} fits the version of {classmates.names(whose)}."
            work.flag(Status.OTHERS_VERSION, note, private=True)


def _holders(jobs: Sequence[Job], earlier: Sequence[Submission]) -> dict[str, list[Submission]]:
    """Return the work that holds each ID. An author's new work takes the place of their old."""
    works = [work for job in jobs for work in job.submissions]
    authors, exercises = {w.origin.author for w in works}, {w.exercise for w in works}
    works += [w for w in earlier if w.origin.author not in authors and w.exercise in exercises]
    holders = defaultdict(list)
    for work in works:
        if work.version_id:
            holders[work.version_id].append(work)
    return dict(holders)


def _roster_names(
    holders: Mapping[str, Sequence[Submission]], roster: Roster, assigned: Mapping[str, str]
) -> dict[str, str]:
    """Return the name of each author who is one student on the roster."""
    works = [work for each in holders.values() for work in each]
    matches = match_all((w.origin for w in works), roster, assigned, {w.exercise for w in works})
    return {author: m.members[0].name for author, m in matches.items() if len(m.members) == 1}


def _is_id_of(student: str, work: Submission, rows: Sequence[set[str]]) -> bool:
    """Return whether the download, or the author's row of the roster, knows them by this ID."""
    origin = work.origin
    names = _known_as(origin.id, origin.name, *origin.aliases)
    return student in {*names, *words(origin.name)} or any(
        student in row and names & row for row in rows
    )


def _known_as(*names: str) -> set[str]:
    """Return names as they might be typed for an ID: an address also without its domain."""
    return {plain_id(each) for name in names for each in (name, name.partition("@")[0])} - {""}
