"""Reading a download: which files are notebooks, whose they are, and what to run for each."""

from __future__ import annotations

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from . import answers, limits
from .copying import plain_signs
from .download.files import REPOSITORY_SIGNS, Parts, SubmittedFile, list_files
from .download.folders import ANY_EXERCISE
from .download.origin import Origin
from .download.students import identify
from .masters import Master, Masters
from .pictures import data_uri, picture_type
from .plan import RunPlan, find_origins, make_plan
from .reading import Notebook, parse, recognise
from .records.submission import Submission
from .status import Refused, Status
from .text import digest, one_line

ARCHIVE = re.compile(r"\.(rar|7z|tar|t?gz)$", re.IGNORECASE)


@dataclass
class Job:
    """A notebook to run, with a submission for each of its authors."""

    file: str
    master: Master
    plan: RunPlan
    submissions: list[Submission]


@dataclass
class Download:
    """What one folder or zip holds. `unclaimed` lists the files that are nobody's."""

    id: str
    files: set[str] = field(default_factory=set)
    submissions: list[Submission] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    unclaimed: list[str] = field(default_factory=list)


@dataclass
class _Candidate:
    """A file that looks like a notebook, and either its exercise or why it cannot be graded."""

    file: SubmittedFile
    fingerprint: str
    notebook: Notebook | None = None
    master: Master | None = None
    refusal: Refused | None = None

    @property
    def exercise(self) -> str:
        """What counts towards telling a student's folder from a section's."""
        if self.master:
            return self.master.exercises.name
        assert self.refusal is not None
        return "" if self.refusal.status is Status.WRONG_NOTEBOOK else ANY_EXERCISE


def grader_fault(error: BaseException) -> Refused:
    """Return how to report an error that is not the student's."""
    reason = one_line(f"{type(error).__name__}: {error}")[:300]
    return Refused(Status.GRADER_ERROR, f"Grading failed ({reason}). This is not a score of zero.")


def read_download(path: Path, masters: Masters, wanted: Sequence[str]) -> Download:
    """Return a submission for each notebook, and for each student who handed in none."""
    download = Download(digest(str(path.resolve()))[:16])
    with ExitStack() as stack:
        files = list_files(path, stack)
        candidates = [_open(file, masters) for file in files if file.may_be_notebook()]
        if not candidates:
            raise ValueError(f"There are no notebooks in {path}.")
        exercises = {candidate.file.parts: candidate.exercise for candidate in candidates}
        authors = identify(files, exercises, masters.names, path.resolve().stem)
        pictures = defaultdict(list)
        for file in (file for file in files if picture_type(file.path)):
            for owner in [*(origin.author for origin in authors.get(file.parts, [])), ""]:
                pictures[owner].append(file)
        repeats: Counter[str] = Counter()
        for candidate in candidates:
            file = candidate.file
            repeats[file.path] += 1  # A zip can hold one name twice.
            name = file.path + f" ({repeats[file.path]})" * (repeats[file.path] > 1)
            own = [
                Submission(origin, name, candidate.fingerprint) for origin in authors[file.parts]
            ]
            find_picture = partial(_picture, file, pictures[""], pictures[own[0].origin.author])
            download.submissions += own
            try:
                download.jobs.append(_job(candidate, own, masters, wanted, find_picture))
            except Exception as error:  # Whatever a file does, the rest of the class is graded.
                refusal = error if isinstance(error, Refused) else grader_fault(error)
                for work in own:
                    work.exercise = refusal.exercise
                    work.flag(refusal.status, str(refusal))
    download.files = {file.path for file in files} | {work.file for work in download.submissions}
    _account_for_the_rest(download, files, authors)
    return download


def _open(file: SubmittedFile, masters: Masters) -> _Candidate:
    candidate = _Candidate(file, digest(str(file.size)))
    try:
        data = file.read(limits.NOTEBOOK_BYTES)
        candidate.fingerprint = digest(data.decode("latin-1"))
        notebook = parse(data, masters)
        candidate.fingerprint = notebook.fingerprint
        candidate.master, candidate.notebook = recognise(notebook, masters), notebook
    except Exception as error:
        candidate.refusal = error if isinstance(error, Refused) else grader_fault(error)
    return candidate


def _job(
    candidate: _Candidate,
    submissions: list[Submission],
    masters: Masters,
    wanted: Sequence[str],
    find_picture: Callable[[str], str],
) -> Job:
    notebook, master = candidate.notebook, candidate.master
    if notebook is None or master is None:
        assert candidate.refusal is not None
        raise candidate.refusal
    exercise = master.exercises.name
    if wanted and exercise not in wanted:
        reason = f"This is {exercise}, but {' or '.join(wanted)} was due."
        raise Refused(Status.WRONG_NOTEBOOK, reason, exercise)
    origins = find_origins(notebook.cells, master)
    written, other_text = answers.collect(notebook.cells, origins, master, find_picture)
    named = [name for name in masters.names if name in candidate.file.parts[-1]]
    for work in submissions:
        work.exercise, work.version = exercise, master.exercises.version
        work.written, work.other_text = written, other_text
        work.checks = master.fingerprint if exercise in masters.own else ""
        work.notes += notebook.notes
        if named and exercise not in named:
            work.notes.append(f"The file is named {named[0]}, but holds {exercise}.")
        if signs := plain_signs(notebook, master):
            more = f" So do {len(signs) - 1} more." * (len(signs) > 1)
            work.flag(Status.COPIED_SOLUTION, signs[0] + more, private=True)
    return Job(submissions[0].file, master, make_plan(notebook.cells, origins, master), submissions)


def _picture(
    notebook: SubmittedFile,
    everyones: Sequence[SubmittedFile],
    own: Sequence[SubmittedFile],
    link: str,
) -> str:
    """Return the picture that a notebook links to, as a data URI, if it was handed in too."""
    link = link.replace("\\", "/")
    name = posixpath.basename(link)
    beside = posixpath.normpath(posixpath.join(posixpath.dirname(notebook.path), link))
    # A platform puts its own prefix before each file's name.
    found = [file for file in own if file.path == beside] or [
        file for file in own if name and file.path.endswith((f"/{name}", f"_{name}", f" {name}"))
    ]
    for file in found or [file for file in everyones if file.path == beside and ".." not in link]:
        with suppress(Refused):
            return data_uri(picture_type(file.path), file.read(limits.SIDE_FILE_BYTES))
    return ""


def _account_for_the_rest(
    download: Download, files: Sequence[SubmittedFile], authors: Mapping[Parts, list[Origin]]
) -> None:
    seen = {work.origin.author for work in download.submissions}
    for file in files:
        if file.parts[-1] in REPOSITORY_SIGNS and file.parts not in authors:
            continue
        if file.parts not in authors and file.parts[-1] != "index.html":  # That is Brightspace's.
            download.unclaimed.append(file.path)
        for origin in authors.get(file.parts, []):
            if origin.author not in seen:
                seen.add(origin.author)
                work = Submission(origin, file.path, digest(str(file.size)))
                work.flag(Status.WRONG_NOTEBOOK, "No notebook (.ipynb) was handed in.")
                if ARCHIVE.search(file.path):
                    work.remarks.append("Only zips are opened. Unpack this, and grade again.")
                download.submissions.append(work)
