"""Opening a grading folder of format 1, which kept nothing but its two tables and its pages."""

from __future__ import annotations

import html
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mclab.course.checks import set_names

from ..answers import Passage, WrittenAnswer
from ..download.files import SubmittedFile
from ..download.names import own_name, personal_words
from ..download.origin import Layout, Origin, plain_author
from ..download.platforms import platform_authors
from ..sheets import SheetRow, read_number, shown
from ..status import Status
from ..text import digest
from .marks import disagreement
from .record import LATE_COLUMNS, Record, WrittenRow
from .submission import ProblemScore, Submission, mark_key
from .tables import REMEMBERED

PAGE_HEAD = re.compile(r"<h1>(.*?)</h1>\n<p><bdi>(.*?)</bdi> · (.*?)</p>")
PAGE_PROBLEM = re.compile(
    r'<section class="(\w+)">\n<h3>[^\n]*?<code>(\w+)</code></span><span>\d+ of (\d+)</span></h3>\n'
    r"(?:<p>(.*?)</p>\n)?(?:<pre>(.*?)</pre>\n)?</section>",
    flags=re.DOTALL,
)
#: What format 1 said of a student's other files. It is worked out afresh from those files.
ALSO_HANDED_IN = re.compile(r" ?Also handed in: .*? The best file counts\.")


def recover_submissions(
    folder: Path, grades: Sequence[SheetRow], marks: Sequence[SheetRow], pages: Sequence[str]
) -> list[Submission]:
    """Return the submissions that the tables and the pages describe."""
    submissions = {}
    answers = defaultdict(list)
    for row in marks:
        if not row["note"].startswith("Not counted"):
            answers[row["student"], row["exercise"]].append(row)
    texts = {page: _page(folder, page) for page in [*pages, *(row["feedback"] for row in grades)]}
    for row in (row for row in grades if row["file"]):
        work = _from_row(row, texts.pop(row["feedback"], ""))
        _add_answers(work, row, answers[row["student"], row["exercise"]])
        submissions[row["student"], row["file"]] = work
    _require_keys_in_place(list(submissions.values()), marks)
    counting = {student: work for (student, _), work in submissions.items()}
    for text in texts.values():  # These are of the files that did not count.
        if head := PAGE_HEAD.search(text):
            exercise, student, file = map(html.unescape, head.groups())
            if student in counting:
                submissions[student, file] = _displaced(counting[student], file, exercise, text)
    for (student, file), work in submissions.items():
        work.id = digest(student, file)[:16]
    return list(submissions.values())


def _displaced(counting: Submission, file: str, exercise: str, page: str) -> Submission:
    """Return a file that lost to another. Its written answers are unknown, so it cannot count."""
    if _with_platform(counting.origin, file).author != counting.origin.author:
        counting.remarks.append(f"{file} is another student's. Grade that download again.")
    work = Submission(replace(counting.origin, time="", serial=None), file, arrival=-1)
    work.exercise = "" if exercise == "Submission" else exercise
    work.problems = _problems_on_page(page)
    work.flags = set() if work.problems else {Status.UNREADABLE}
    return work


def _page(folder: Path, page: str) -> str:
    path = folder / "feedback" / Path(page).name
    return path.read_text("utf-8", "replace") if path.is_file() else ""


def _from_row(row: SheetRow, page: str) -> Submission:
    student_id, file = row["student_id"], row["file"]
    name = row["student"].removesuffix(f" ({student_id})")
    layout = Layout.FOLDERS if "/" in file else Layout.FILES
    unnamed = not personal_words(own_name(name, [row["exercise"] or name + "?"]))
    origin = Origin(layout, plain_author(name, student_id), name, student_id, unnamed=unnamed)
    work = Submission(_with_platform(origin, file), file, exercise=row["exercise"])
    work.version = int(row["version"]) if row["version"].isdecimal() else None
    work.problems = _problems_on_page(page) or [
        ProblemScore(problem, int(points), "passed" if earned == points else "failed")
        for problem, earned, points in re.findall(r"(\w+)=([^/\s]*)/(\d+)", row["problems"])
    ]
    if row["status"] in set(Status) - {Status.GRADED}:
        work.flags = {Status(row["status"])}
    work.notes = list(filter(None, [ALSO_HANDED_IN.sub("", row["detail"]).strip()]))
    return work


def _with_platform(origin: Origin, file: str) -> Origin:
    """Add what a file's name says of its author, so that their later work joins this."""
    parts = tuple(file.split("/"))
    found = platform_authors({parts: SubmittedFile.empty(parts)}, {}, set_names()).get(parts)
    if not found:
        return origin
    if origin.id == found[0].id:
        return replace(found[0], name=origin.name)
    # Format 1 misread this layout. The row keeps its name until it is graded again.
    return replace(origin, author=found[0].author, aliases=(found[0].name, found[0].id))


def _problems_on_page(page: str) -> list[ProblemScore]:
    problems = []
    for status, name, points, marked_up, code in PAGE_PROBLEM.findall(page):
        hint = html.unescape(re.sub("</?code>", "`", marked_up))
        cause = hint.partition("\n")[0]
        problems.append(ProblemScore(name, int(points), status, hint, html.unescape(code), cause))
    return problems


def _add_answers(work: Submission, row: SheetRow, answers: Sequence[SheetRow]) -> None:
    for answer in sorted(answers, key=lambda answer: (len(answer["question"]), answer["question"])):
        question, text = answer["question"], answer["answer"]
        if question not in work.mark_keys:
            points = read_number(answer["max_mark"]) or 0
            passages = (Passage(text),) if text else ()
            work.written.append(
                WrittenAnswer(question, question, points, answer["rubric"], passages)
            )
            work.mark_keys[question] = answer["key"].lower()
    # Without its rows, the written part must not pass for worth nothing.
    lost = (read_number(row["written_max"]) or 0) - sum(answer.points for answer in work.written)
    if lost > 0:
        note = Passage("*marks.csv had no row for this answer. Grade the file again to see it.*")
        work.written.append(WrittenAnswer("written", "Written answers", lost, "", (note,)))
        work.mark_keys["written"] = mark_key(
            row["student"], "", work.exercise, "written", work.file
        )


def _require_keys_in_place(
    submissions: Sequence[Submission],
    marks: Sequence[SheetRow],
) -> None:
    """Refuse a sheet that was sorted without its keys. A key can be worked out from its row."""
    owners = {
        mark_key(work.origin.name, work.origin.id, work.exercise, a.question, a.answer): (work, a)
        for work in submissions
        for a in work.written
    }
    for row in marks:
        if found := owners.get(row["key"].lower()):
            work, answer = found
            if work.mark_keys[answer.question] != row["key"].lower():
                raise disagreement(row, f"{answer.question} of {work.origin.name!r}")


def recover_rows(
    grades: Sequence[SheetRow], submissions: Sequence[Submission], record: Record
) -> None:
    """Note in `record` how the rows were written, so that corrections made since then show."""
    by_file = defaultdict(list)
    for each in submissions:
        if not each.replaced:
            by_file[each.file].append(each)
    for number, row in enumerate(grades):
        found = by_file[row["file"]]
        work = next(
            (w for w in found if row["student"].startswith(w.origin.name)), next(iter(found), None)
        )
        if work is None:
            continue
        written = read_number(row["written_score"]) if row["written_status"] == "marked" else None
        is_whole = work.score is not None and (written is not None or not work.written)
        is_current = set(LATE_COLUMNS) <= set(row.cells)  # Its grading.json has been lost.
        penalty = (read_number(row["penalty"]) or 0) * is_current
        total = max(0.0, (work.score or 0) + (written or 0) - penalty)
        cells = {column: row[column] for column in REMEMBERED} | {
            **dict.fromkeys(["penalty", "extension", "excused"], ""),
            "days_late": row["days_late"] * is_current,
            "score": shown(work.score),
            "written_score": shown(written),
            "total": shown(total) if is_whole else "",
            "problems": " ".join(f"{p.name}={p.earned:g}/{p.points:g}" for p in work.problems),
            "confirmed": "",
        }
        record.rows[f"recovered-{number}"] = WrittenRow(
            f"{work.id}/", work.origin.author, cells, {}, work.origin.author * is_current
        )
