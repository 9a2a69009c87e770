"""A student's feedback page, which holds no solution and nothing about a classmate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from html import escape

from ..answers import WrittenAnswer
from ..records.grades import PROBLEM, Grade
from ..records.submission import ProblemScore, Submission
from ..text import digest, shorten
from .frame import page, person, slug, with_code_spans
from .markdown import rendered, rendered_comment

CODE_LENGTH = 50_000
HEADLINES = {
    "passed": "✓ Passed",
    "failed": "✗ Not right",
    "error": "✗ Did not finish",
    "unanswered": "○ No answer found",
}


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


def shared_page(team: Sequence[Grade]) -> str:
    """Return one page for all who share a file. It shows nothing that holds for only some."""
    name = team[0].group or " & ".join(grade.student for grade in team)
    own = {_page(replace(grade, student=name), counts=True) for grade in team}
    if len(own) == 1:
        return own.pop()
    first = team[0]
    common = Grade("", name, "", first.exercise, first.work, maxima=first.maxima, marks=first.marks)
    note = "These scores are for the work itself. Your own grade is in the gradebook."
    return _page(common, counts=True, note=note)


def _page(grade: Grade, counts: bool, note: str = "") -> str:
    title, work = grade.exercise or "Submission", grade.work
    about = [person(grade.student), escape(work.file) if work else "nothing was handed in"]
    body = [f"<h1>{escape(title)}</h1>", f"<p>{' · '.join(about)}</p>", *_scores(grade, counts)]
    if comment := grade.correction.columns.get("comment"):
        body.append(f"<p><b>Comment:</b> {rendered_comment(comment)}</p>")
    notes = [*filter(None, [note]), *(work.notes if work else [])]
    if not counts:
        notes.append("This file does not count, because another of yours does.")
    elif grade.others:
        notes.append(f"You handed in more than one file, and this one counts. {grade.rule}")
    notes += _lateness(grade)
    if notes:
        body += ["<ul>", *(f"<li>{escape(note)}</li>" for note in notes), "</ul>"]
    if work:
        body += _work(grade, work)
    return page(f"{title}: {grade.student}", body)


def _lateness(grade: Grade) -> list[str]:
    notes = []
    if grade.allowance.extension and grade.deadline:
        notes.append(f"Your deadline was extended to {grade.deadline:%Y-%m-%d %H:%M}.")
    if grade.late == "yes":
        notes.append(f"This was handed in late{f', at {grade.submitted}' * bool(grade.submitted)}.")
    if grade.allowance.excused:
        notes.append("You are excused from this work, so it does not count towards your total.")
    return notes


def _scores(grade: Grade, counts: bool) -> list[str]:
    if grade.value("score") is None and grade.total is None:
        return ['<p class="score"><b>Not graded.</b> Please speak to your instructor.</p>']
    auto, written = grade.maxima or (grade.work.max_score if grade.work else None, 0)
    has_written = (counts and written) or "written_score" in grade.correction.scores
    lines = [_score(grade, "Auto-graded", "score", auto)]
    if grade.unmarked:
        lines.append("Written answers: awaiting marking")
    elif has_written:
        lines.append(_score(grade, "Written answers", "written_score", written))
    lines.append(penalty := _penalty(grade))
    if has_written or penalty or "total" in grade.correction.scores:
        lines.append(_score(grade, "Total", "total", grade.max_total, _sum(grade, bool(written))))
    return [f'<p class="score">{"<br>".join(filter(None, lines))}</p>']


def _score(grade: Grade, label: str, name: str, maximum: float | None, working: str = "") -> str:
    if (points := grade.value(name)) is None:
        return ""
    out_of = f" of {maximum:g}" if maximum else ""
    return f"{label}: {working}<b>{points:g}{out_of}</b>{_override(grade, name)}"


def _penalty(grade: Grade) -> str:
    points, rule, days = grade.value("penalty"), grade.late_rule, grade.days_late
    if points is None:
        return "Late penalty: not yet known"
    label = "Late penalty" if grade.late == "yes" else "Penalty"
    if "penalty" in grade.correction.scores:
        return f"{label}: <b>{'−' * bool(points)}{points:g}</b>{_override(grade, 'penalty')}"
    if not points:
        return ""
    why = f"{rule.percent(days or 1):g}% of {grade.max_total:g} points"
    if days:
        why = f"{days:g} day{'s' * (days != 1)}"
        why += f" at {rule.percent_per_day:g}% of {grade.max_total:g} points a day"
        why += f", up to {rule.cap:g}%" * (days * rule.percent_per_day > rule.cap)
    return f'{label}: <b>−{points:g}</b> <span class="quiet">({why})</span>'


def _sum(grade: Grade, has_written: bool) -> str:
    """Return the arithmetic that leads to a total with a penalty in it."""
    penalty, earned = grade.value("penalty"), grade.earned
    if not penalty or earned is None or "total" in grade.correction.scores:
        return ""
    parts = f"{grade.value('score'):g}" + f" + {grade.value('written_score'):g}" * has_written
    return f"{parts} − {penalty:g}{' = ' if earned >= penalty else ', and never below zero: '}"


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
        parts.append(f"<p><b>Comment:</b> {rendered_comment(mark.comment)}</p>")
    return "\n".join([*parts, "</section>"])
