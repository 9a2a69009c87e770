"""A student's feedback page, which holds no solution and nothing about a classmate."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from ..answers import WrittenAnswer
from ..records.grades import PROBLEM, Grade
from ..records.submission import ProblemScore, Submission
from ..text import digest, shorten
from .frame import page, person, slug, with_code_spans
from .markdown import rendered

CODE_LENGTH = 50_000
HEADLINES = {
    "passed": "✓ Passed",
    "failed": "✗ Not right",
    "error": "✗ Did not finish",
    "unanswered": "○ No answer found",
}
SCORE_NAMES = {"score": "Auto-graded", "written_score": "Written answers", "total": "Total"}


def feedback_pages(grades: Sequence[Grade]) -> dict[str, str]:
    """Return a page for each file, by its path, and tell each grade which page is its own."""
    pages: dict[str, str] = {}
    for grade in grades:
        if grade.work is None and not grade.correction.scores:
            continue
        for work in [grade.work, *grade.others]:
            file = work.file if work else ""
            tag = digest(grade.student, file)[:8]
            stem = "-".join(filter(None, [slug(grade.student), slug(grade.exercise)]))
            while (path := f"feedback/{f'{stem}-{tag}'.lstrip('-')}.html") in pages:
                tag = digest(tag)[:8]
            if work is grade.work:
                grade.page = path
                pages[path] = _page(grade, counts=True)
            else:
                pages[path] = _page(
                    Grade("", grade.student, "", grade.exercise, work), counts=False
                )
    return pages


def _page(grade: Grade, counts: bool) -> str:
    title, work = grade.exercise or "Submission", grade.work
    about = [person(grade.student), escape(work.file) if work else "nothing was handed in"]
    body = [f"<h1>{escape(title)}</h1>", f"<p>{' · '.join(about)}</p>", *_scores(grade, counts)]
    if comment := grade.correction.columns.get("comment"):
        body.append(f"<p><b>Comment:</b> {escape(comment)}</p>")
    notes = list(work.notes if work else [])
    if not counts:
        notes.append("This file does not count, because another of yours does.")
    elif grade.others:
        notes.append(f"You handed in more than one file, and this one counts. {grade.rule}")
    if grade.late == "yes":
        notes.append(f"This was handed in late{f', at {grade.submitted}' * bool(grade.submitted)}.")
    if notes:
        body += ["<ul>", *(f"<li>{escape(note)}</li>" for note in notes), "</ul>"]
    if work:
        body += _work(grade, work)
    return page(f"{title}: {grade.student}", body)


def _scores(grade: Grade, counts: bool) -> list[str]:
    if grade.value("score") is None and grade.total is None:
        return ['<p class="score"><b>Not graded.</b> Please speak to your instructor.</p>']
    auto, written = grade.maxima or (grade.work.max_score if grade.work else None, 0)
    maxima = {"score": auto, "written_score": written, "total": grade.max_total}
    lines = []
    for name, label in SCORE_NAMES.items():
        points = grade.value(name)
        is_shown = name == "score" or (counts and written) or name in grade.correction.scores
        if points is not None and is_shown:
            out_of = f" of {maxima[name]:g}" if maxima[name] else ""
            lines.append(f"{label}: <b>{points:g}{out_of}</b>{_override(grade, name)}")
    if grade.unmarked:
        lines.append("Written answers: awaiting marking")
    return [f'<p class="score">{"<br>".join(lines)}</p>']


def _override(grade: Grade, name: str) -> str:
    if name not in grade.correction.scores:
        return ""
    computed = grade.computed(name)
    before = "" if computed is None else f", in place of {computed:g}"
    return f' <span class="quiet">(an override by your instructor{before})</span>'


def _work(grade: Grade, work: Submission) -> list[str]:
    body = []
    if work.problems:
        body += [
            "<h2>Problems</h2>",
            "<p>Your functions were tried on other instances than the ones in your notebook.</p>",
            *(_problem(grade, problem) for problem in work.problems),
        ]
    if work.written:
        body += ["<h2>Written answers</h2>", *(_written(grade, answer) for answer in work.written)]
    if work.other_text:
        body += [
            "<h2>Other text in your notebook</h2>",
            f'<div class="answer">{rendered(work.other_text)}</div>',
        ]
    return body


def _problem(grade: Grade, problem: ProblemScore) -> str:
    name = PROBLEM + problem.name
    parts = [
        f'<section class="{escape(problem.status)}">',
        f"<h3><span>{HEADLINES[problem.status]}: <code>{escape(problem.name)}</code></span>"
        f"<span>{grade.value(name):g} of {problem.points:g}</span></h3>",
    ]
    if override := _override(grade, name):
        parts.append(f"<p>{override.strip()}</p>")
    if problem.message:
        parts.append(f"<p>{with_code_spans(problem.message)}</p>")
    if problem.code:
        parts.append(f"<pre>{escape(shorten(problem.code, CODE_LENGTH))}</pre>")
    return "\n".join([*parts, "</section>"])


def _written(grade: Grade, answer: WrittenAnswer) -> str:
    _, mark = grade.marks.get(answer.question, ("", None))
    if mark and mark.points is not None:
        points = f"{mark.points:g} of {answer.points:g}"
    else:
        points = "Awaiting marking" if grade.unmarked else "Not marked"
    parts = [f"<section>\n<h3><span>{escape(answer.title)}</span><span>{points}</span></h3>"]
    if answer.passages:
        parts.append(f'<div class="answer">{rendered(answer.passages)}</div>')
    else:
        parts.append("<p>No answer was found.</p>")
    if mark and mark.comment:
        parts.append(f"<p><b>Comment:</b> {escape(mark.comment)}</p>")
    return "\n".join([*parts, "</section>"])
