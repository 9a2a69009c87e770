"""The marker's pages: every answer to one question, in the order of ``marks.csv``."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from html import escape

from ..answers import Passage
from ..records.grades import Grade
from ..records.tables import AnswerToMark
from .frame import page, person, slug, table
from .markdown import rendered, rendered_comment

BACK = '<p><a href="index.html">All questions</a></p>'
STYLE = """
details { margin: 0.5rem 0; }
.guide { border: 1px solid #8886; border-radius: 4px; padding: 0.5rem 0.8rem; }
.guide :is(h1, h2) { font-size: 1rem; margin: 0.5rem 0; }
@media (min-width: 70rem) {
  body:has(aside) { max-width: 80rem; }
  .columns { display: grid; grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); gap: 2rem; }
  aside { order: 2; position: sticky; top: 0; align-self: start; max-height: 100vh;
          overflow: auto; }
}
"""


def marking_pages(answers: Sequence[AnswerToMark], grades: Sequence[Grade]) -> dict[str, str]:
    """Return a page for each question and an index of them, by path."""
    questions = defaultdict(list)
    for number, row in enumerate(answers, 2):  # The header is row 1.
        questions[row.work.exercise, row.work.version, row.answer.question].append((number, row))
    pages, index = {}, []
    for (exercise, version, question), rows in questions.items():
        name = f"{slug(exercise)}-{slug(question)}.html"
        if f"marking/{name}" in pages:
            name = f"{name.removesuffix('.html')}-v{version}.html"
        pages[f"marking/{name}"] = _question_page(exercise, rows)
        marked = sum(row.mark.points is not None for _, row in rows)
        link = f'<a href="{name}">{escape(rows[0][1].answer.title)}</a>'
        index.append(
            [escape(exercise), link, f"{marked} of {len(rows)}", f"{rows[0][0]} to {rows[-1][0]}"]
        )
    body = [
        "<h1>Written answers</h1>",
        "<p>These pages show model answers. Keep them from students.</p>",
    ]
    body.append(
        table(["Exercise", "Question", "Marked", "Rows of marks.csv"], index)
        if index
        else "<p>There are none.</p>"
    )
    # Where there is a written question, such text is shown beside the student's answers.
    for grade in grades:
        if grade.work and grade.work.other_text and not grade.work.written:
            text = rendered(grade.work.other_text)
            body.append(
                f"<section><h3><span>Text by {person(grade.student)}</span></h3>"
                f'<div class="answer">{text}</div></section>'
            )
    return pages | {"marking/index.html": page("Written answers", body)}


def _question_page(exercise: str, rows: Sequence[tuple[int, AnswerToMark]]) -> str:
    first = next((row.answer for _, row in rows if row.answer.model), rows[0][1].answer)
    guide = {
        "The question": first.prompt,
        "Model answer and rubric": first.model or [Passage(first.rubric)],
    }
    body = [
        BACK,
        f"<h1>{escape(first.title)}</h1>",
        f"<p>{escape(exercise)} · {escape(first.question)} · out of {first.points:g}</p>",
        '<div class="columns"><aside>',
        *(
            f'<details class="guide" open><summary>{label}</summary>{rendered(passages)}</details>'
            for label, passages in guide.items()
            if passages
        ),
        "</aside><main>",
        *(_answer(number, row) for number, row in rows),
        "</main></div>",
        BACK,
    ]
    return page(f"{exercise}: {first.title}", body, STYLE)


def _answer(number: int, row: AnswerToMark) -> str:
    mark, answer = row.mark, row.answer
    points = "Not marked" if mark.points is None else f"{mark.points:g} of {answer.points:g}"
    parts = [
        f"<section{'' if mark.points is None else ' class=passed'}>",
        f'<h3><span>{person(row.student)} <span class="quiet">row {number}</span></span>'
        f"<span>{points}</span></h3>",
    ]
    if answer.passages:
        parts.append(f'<div class="answer">{rendered(answer.passages)}</div>')
    parts += [f'<p class="quiet">{escape(note)}</p>' for note in row.notes]
    if mark.comment:
        parts.append(f"<p><b>Comment:</b> {rendered_comment(mark.comment)}</p>")
    if row.work.other_text:
        parts.append(
            f"<details{'' if answer.passages else ' open'}><summary>Text elsewhere in this notebook"
            f'</summary><div class="answer">{rendered(row.work.other_text)}</div></details>'
        )
    return "\n".join([*parts, "</section>"])
