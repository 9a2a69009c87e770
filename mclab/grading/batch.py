"""Grading a download from start to finish."""

from __future__ import annotations

import secrets
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from jupyter_core.utils import ensure_event_loop
from tqdm import tqdm

from mclab.course.checks.exercise_set import PRACTICE_SEED

from .cache import run_or_recall
from .gradebook.column import GradeColumn
from .gradebook.roster import Roster
from .gradebook.upload import prepare_upload
from .intake import Download, Job, grader_fault, read_download
from .limits import Limits
from .masters import Masters
from .pages.feedback import feedback_pages
from .pages.marking import marking_pages
from .pages.report import report_page
from .records.assembly import assemble
from .records.folder import GRADES, MARKS, GradingFolder
from .records.merging import merge
from .records.tables import answers_to_mark, grades_csv, marks_csv
from .running import Execution, Runner
from .scoring import score
from .summary import summary
from .text import counted
from .times import read_deadline
from .trial import failures, try_solution


@dataclass(frozen=True)
class ClassOptions:
    """What the instructor says about the class. The first three are remembered once given."""

    roster: Path | None = None
    column: str | None = None
    due: str | None = None
    marks: Sequence[Path] = ()
    forget: Sequence[str] = ()


def grade(
    submissions: Path | None,
    out: Path,
    *,
    wanted: Sequence[str],
    source: Path | None,
    seed: str | None,
    limits: Limits,
    workers: int,
    options: ClassOptions = ClassOptions(),
) -> str:
    """Add `submissions` to the grading folder `out`, and return a summary for the instructor."""
    if submissions and out.resolve().is_relative_to(submissions.resolve()):
        raise ValueError(f"{out} is inside the submissions, which are never changed. Move --out.")
    if seed == PRACTICE_SEED:
        raise ValueError(f"{seed!r} is the seed that learners see. Choose another.")
    deadline = read_deadline(options.due).isoformat(" ") if options.due else options.due
    # A slip in a sheet or in the roster should show now, not after the long part.
    folder = GradingFolder(out, options.marks, notify=lambda notice: None)
    if not (submissions or folder.submissions):
        raise ValueError(f"{out} holds no graded work yet. Name the folder or zip of submissions.")
    masters = Masters(source, not_data=[out, *filter(None, [submissions])])
    exercises = (
        masters.resolve(wanted) if submissions or source else _graded(wanted, folder, masters)
    )
    download = read_download(submissions, masters, exercises) if submissions else None
    _grade_column(folder, options, download)
    seed = seed or folder.record.seed or secrets.token_hex(8)
    folder.keep_seed(seed)
    notices: list[str] = []
    if download:
        runner = Runner(seed, limits, masters.source)
        faulty = _faulty_checks(download.jobs, masters, runner, folder.cache, notices.append)
        _run_all(download.jobs, runner, folder.cache, workers, faulty)

    # Opened again, because the instructor may have been marking meanwhile.
    folder = GradingFolder(out, options.marks, notices.append)
    record = folder.record
    record.exercises = exercises or record.exercises
    record.due = record.due if deadline is None else deadline
    if download:
        folder.submissions = merge(
            folder.submissions, download.submissions, download.id, download.files, notices.append
        )
    _forget(options.forget, folder)
    column, tables = _grade_column(folder, options, download)
    grades, due = assemble(folder.submissions, record, column.roster if column else None)
    upload = prepare_upload(column, grades, due) if column else None
    answers = answers_to_mark(grades, record.marks)
    counting = {row.key for row in answers}
    if idle := [
        k for k, m in record.marks.marks.items() if m.points is not None and k not in counting
    ]:
        notices.append(
            f"Marks for answers that have changed or do not count: {len(idle)}. "
            f"They are at the bottom of {MARKS}."
        )
    for name in masters.own:
        fingerprint = masters.get(name).fingerprint
        works = (grade.work for grade in grades if grade.work and grade.exercise == name)
        if stale := [work for work in works if work.checks not in ("", fingerprint)]:
            notices.append(
                f"The checks of {name} have changed since {counted(len(stale), 'row')} "
                f"got a score, such as {stale[0].file}. Grade those downloads again."
            )
    pages = feedback_pages(grades) | marking_pages(answers, grades)
    pages["report.html"] = report_page(grades, upload)
    tables |= {MARKS: marks_csv(answers, record.marks), GRADES: grades_csv(grades, record)}
    if upload:
        tables["upload.csv"] = upload.column.filled(upload.grades)
    folder.save(tables, pages)
    return summary(out, download, grades, answers, upload, due, record.due, notices)


def _graded(wanted: Sequence[str], folder: GradingFolder, masters: Masters) -> list[str]:
    """Return the full names of exercises, among them the instructor's own that `folder` holds."""
    held = {work.exercise for work in folder.submissions}
    return [word if word in held else masters.resolve([word])[0] for word in wanted]


def _grade_column(
    folder: GradingFolder, options: ClassOptions, download: Download | None
) -> tuple[GradeColumn | None, dict[str, bytes]]:
    """Return the column to fill in, if there is a roster, and the copy of the roster to keep."""
    record = folder.record
    path = options.roster or folder.roster_file()
    if path is None:
        if options.column:
            raise ValueError("--column names a column of the roster, so give --roster too.")
        return None, {}
    if not path.is_file():
        raise ValueError(f"The roster {path} does not exist, or is not a file. Give --roster.")
    data = path.read_bytes()
    works = [*folder.submissions, *(download.submissions if download else [])]
    record.roster, record.column = path.name, options.column or record.column
    roster = Roster(path, data, [work.origin.name for work in works], record.column)
    return GradeColumn(roster, record.column), {f"roster/{path.name}": data}


def _forget(names: Sequence[str], folder: GradingFolder) -> None:
    """Take out the submissions that have one of `names` as their file or their row's student."""
    for name in names:
        rows = folder.record.rows.values()
        authors = {row.author for row in rows if row.cells["student"] == name}
        found = [w for w in folder.submissions if w.file == name or w.origin.author in authors]
        if not found:
            raise ValueError(f"No row of grades.csv has {name!r} as its student or its file.")
        folder.submissions = [work for work in folder.submissions if work not in found]


def _faulty_checks(
    jobs: Sequence[Job],
    masters: Masters,
    runner: Runner,
    cache: Path,
    notify: Callable[[str], None],
) -> dict[str, set[str]]:
    """Return the problems of the instructor's own that their solution fails, with this seed."""
    patient = replace(
        runner.limits, cell_seconds=max(runner.limits.cell_seconds, Limits.cell_seconds)
    )
    execute = partial(run_or_recall, file="", runner=replace(runner, limits=patient), folder=cache)
    faulty = {}
    for name in sorted({job.master.exercises.name for job in jobs} & set(masters.own)):
        try:
            failed = failures(try_solution(masters.get(name), execute))
        except RuntimeError as error:
            raise ValueError(f"The solution of {name} could not be run. {error}") from None
        faulty[name] = set(failed)
        for problem, why in failed.items():
            notify(
                f"The solution of {name} fails its own check of {problem}: {' '.join(why.split())}"
            )
    return faulty


def _run_all(
    jobs: Sequence[Job], runner: Runner, cache: Path, workers: int, faulty: dict[str, set[str]]
) -> None:
    def execute(job: Job) -> Execution:
        # Jupyter leaves a thread's event loop open, and collecting it can print a traceback.
        with closing(ensure_event_loop()):
            return run_or_recall(
                job.plan.steps, job.master, file=job.file, runner=runner, folder=cache
            )

    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = {pool.submit(execute, job): job for job in jobs}
            finished = tqdm(
                as_completed(futures),
                total=len(futures),
                desc="Grading",
                unit="notebook",
                disable=not sys.stderr.isatty(),
            )
            for count, future in enumerate(finished, 1):
                job = futures[future]
                for work in job.submissions:
                    try:
                        score(
                            work,
                            job.plan,
                            future.result(),
                            job.master,
                            faulty.get(work.exercise, ()),
                        )
                    except Exception as error:  # The rest of the class is still graded.
                        fault, work.problems = grader_fault(error), []
                        work.flag(fault.status, str(fault))
                if finished.disable:  # A log gets plain lines in place of a bar.
                    print(f"[{count}/{len(futures)}] {job.file}", file=sys.stderr, flush=True)
        finally:
            runner.cancelled.set()
            pool.shutdown(cancel_futures=True)
