"""Grading a batch of submissions from start to finish."""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from .cache import run_or_recall
from .intake import Upload, list_uploads
from .limits import NOTEBOOK_BYTES, Limits
from .marks import Marks
from .masters import Masters
from .output import Output
from .plan import make_plan
from .reading import parse, recognise
from .results import Result
from .running import Runner
from .status import Refused, Status
from .students import Student, identify
from .text import clean, one_line


def grade(
    submissions: Path,
    out: Path,
    *,
    wanted: Sequence[str],
    source: Path | None,
    seed: str | None,
    limits: Limits,
    workers: int,
) -> str:
    """Grade `submissions` into the folder `out`, and return a summary for the instructor."""
    if out.resolve().is_relative_to(submissions.resolve()):
        raise ValueError(f"{out} is inside the submissions, which are never changed. Move --out.")
    output = Output(out, seed)
    masters = Masters(source)
    results = _collect(submissions, masters, masters.resolve(wanted))
    output.read_marks(results)  # A slip in the marks should show now, not after the long part.
    output.save_record()
    runnable = [result for result in results if result.master]
    _run_all(runnable, Runner(output.seed, limits, masters.source), output.cache, workers)
    _choose_among_duplicates([result for result in results if result.exercise])
    marks = output.read_marks(results)  # Again: the instructor may have been marking meanwhile.
    output.write(results, marks)
    return _summary([result for result in results if result.counts], marks, out)


def _collect(submissions: Path, masters: Masters, wanted: list[str]) -> list[Result]:
    """Return a result for each notebook, and for each student who handed in none."""
    with ExitStack() as stack:
        uploads = list_uploads(submissions, stack)
        notebooks = [upload.may_be_notebook() for upload in uploads]
        if not any(notebooks):
            raise ValueError(f"There are no notebooks in {submissions}.")
        paths = {u.parts: is_notebook for u, is_notebook in zip(uploads, notebooks, strict=True)}
        owner_of = identify(paths, masters.names, submissions.stem)
        owners = [owner_of[upload.parts] for upload in uploads]
        results = [
            _read(student, upload, masters, wanted)
            for student, upload, is_notebook in zip(owners, uploads, notebooks, strict=True)
            if is_notebook
        ]
    seen = {result.student for result in results}
    for student, upload in zip(owners, uploads, strict=True):
        if student not in seen:
            seen.add(student)
            results.append(Result(student, upload.path))
            results[-1].flag(Status.WRONG_NOTEBOOK, "No notebook (.ipynb) was handed in.")
    # A zip can hold one name twice, and each file needs a page of its own.
    repeats: Counter[str] = Counter()
    for result in results:
        repeats[result.file] += 1
        if repeats[result.file] > 1:
            result.file += f" ({repeats[result.file]})"
    return sorted(results, key=lambda r: (r.student.label.casefold(), r.exercise, r.file))


def _read(student: Student, upload: Upload, masters: Masters, wanted: list[str]) -> Result:
    result = Result(student, upload.path)
    try:
        notebook = parse(upload.read(NOTEBOOK_BYTES), masters)
        master = recognise(notebook, masters)
        result.exercise = master.exercises.name
        if wanted and result.exercise not in wanted:
            reason = f"This is {result.exercise}, but {' or '.join(wanted)} was due."
            raise Refused(Status.WRONG_NOTEBOOK, reason, result.exercise)
        result.plan, result.master = make_plan(notebook, master), master
        result.notes += notebook.notes
        named = [name for name in masters.names if name in upload.parts[-1]]
        if named and result.exercise not in named:
            result.notes.append(f"The file is named {named[0]}, but holds {result.exercise}.")
    except Refused as refused:
        result.exercise = refused.exercise
        result.flag(refused.status, str(refused))
    except Exception as error:  # Whatever a file does, the rest of the class is graded.
        _blame_grader(result, error)
    return result


def _blame_grader(result: Result, error: BaseException) -> None:
    reason = one_line(f"{type(error).__name__}: {error}")[:300]
    result.flag(Status.GRADER_ERROR, f"Grading failed ({reason}). This is not a score of zero.")


def _run_all(results: list[Result], runner: Runner, cache: Path, workers: int) -> None:
    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = {pool.submit(run_or_recall, r, runner, cache): r for r in results}
            finished = tqdm(
                as_completed(futures),
                total=len(futures),
                desc="Grading",
                unit="notebook",
                disable=not sys.stderr.isatty(),
            )
            for count, future in enumerate(finished, 1):
                result = futures[future]
                if error := future.exception():
                    _blame_grader(result, error)
                else:
                    result.finish(future.result())
                if finished.disable:  # A log gets plain lines in place of a bar.
                    print(f"[{count}/{len(futures)}] {result.file}", file=sys.stderr, flush=True)
        finally:
            runner.cancelled.set()
            pool.shutdown(cancel_futures=True)


def _choose_among_duplicates(results: list[Result]) -> None:
    """Count the best of a student's files for one exercise. File dates are too unreliable."""
    groups = defaultdict(list)
    for result in results:
        groups[result.student, result.exercise].append(result)

    def merit(result: Result) -> tuple[int, int]:
        score = -1 if result.score is None else result.score
        return score, sum(len(written.answer) for written in result.plan.written)

    for group in groups.values():
        best = max(group, key=merit)
        for other in group:
            if other is not best:
                other.counts = False
                other.flag(Status.DUPLICATE, f"This file does not count: {best.file} does.")
                score = other.status if other.score is None else f"score {other.score}"
                best.flag(
                    Status.DUPLICATE,
                    f"Also handed in: {other.file} ({score}). The best file counts.",
                )


def _summary(results: list[Result], marks: Marks, out: Path) -> str:
    tally = Counter(result.status for result in results)
    counts = ", ".join(f"{tally[status]} {status}" for status in reversed(Status) if tally[status])
    students = len({result.student for result in results})
    lines = [f"Students: {students}. Submissions: {len(results)} ({counts})."]
    if flagged := [result for result in results if result.status is not Status.GRADED]:
        lines.append("Look at these before you publish the grades:")
        lines += [f"  {r.status:16}{r.file}" for r in flagged]
    lines.append(f"Grades: {out / 'grades.csv'}\nFeedback pages: {out / 'feedback'}")
    awaiting = sum(
        marks[result.mark_key(written)].points is None
        for result in results
        for written in result.plan.written
    )
    if awaiting:
        lines.append(
            f"Written answers awaiting marking: {awaiting}. Fill in the mark column of "
            f"{out / 'marks.csv'}, then run this command again."
        )
    return clean("\n".join(lines))
