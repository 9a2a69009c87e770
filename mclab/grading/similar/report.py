"""``similar.csv`` and ``similar.html``, which shows each pair's work side by side."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from ..pages.frame import page, person, table
from ..records.grades import Grade
from ..sheets import to_csv
from .evidence import Overlap, SimilarPair, shared_matter, similar_pairs
from .pieces import AnswerPiece, Matter, pieces_of

SIMILAR_TABLE, SIMILAR_PAGE = "similar.csv", "similar.html"
COLUMNS = ("student_a", "student_b", "exercise", "evidence", "shared", "file_a", "file_b")
#: The page shows the work of no more pairs, to stay quick to open. The table has them all.
MOST_SHOWN = 200
STYLE = """
body { max-width: 80rem; }
.sides { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(20rem, 100%), 1fr));
         gap: 0 1rem; margin-bottom: 1rem; }
.sides pre { margin-top: 0.1rem; }
.sides pre.prose { font: inherit; }
h2 { border-top: 1px solid #8886; padding-top: 1rem; }
h3 { margin-top: 1rem; }
mark { background: #e69f0055; color: inherit; }
"""


@dataclass(frozen=True)
class Likeness:
    """Two students, and what their work shares."""

    first: Grade
    second: Grade
    pair: SimilarPair

    @property
    def shared(self) -> str:
        """What is shared, in words."""
        answers = defaultdict(list)
        for overlap in self.pair.overlaps:
            answers[shared_matter(overlap.first, overlap.second)].append(overlap.first.answer)
        return "; ".join(f"{matter} in {', '.join(names)}" for matter, names in answers.items())


def find_likenesses(grades: Sequence[Grade]) -> list[Likeness]:
    """Return the pairs that are worth a look, likeliest first. A group counts as one author."""
    exercises: dict[str, dict[object, Grade]] = defaultdict(dict)
    for grade in grades:
        if grade.work and grade.work.problems:
            author = (grade.group, grade.work.fingerprint) if grade.group else grade.work.file
            exercises[grade.exercise].setdefault(author, grade)
    found = []
    for by_author in exercises.values():
        rows = list(by_author.values())
        for pair in similar_pairs([pieces_of(row.work) for row in rows if row.work]):
            first, second = rows[pair.first], rows[pair.second]
            if not (first.group and first.group == second.group):
                found.append(Likeness(first, second, pair))
    return sorted(found, key=lambda likeness: -likeness.pair.evidence)


def similar_csv(found: Sequence[Likeness]) -> bytes:
    """Return the table, with a row for each pair."""
    return to_csv(COLUMNS, map(_cells, found))


def _cells(likeness: Likeness) -> dict[str, object]:
    first, second = likeness.first, likeness.second
    assert first.work and second.work
    cells = (first.student, second.student, first.exercise, round(likeness.pair.evidence, 1))
    files = first.work.file, second.work.file
    return dict(zip(COLUMNS, (*cells, likeness.shared, *files), strict=True))


def similar_page(found: Sequence[Likeness]) -> str:
    """Return the page, with the shared passages of each pair marked."""
    body = [
        "<h1>Similar work</h1>",
        "<p>These pairs share code or wording that few others in the class have. That is a reason "
        "to read their work, and proves nothing: it does not say who wrote first, or whether both "
        "had one source. No score is changed. Keep this page from students.</p>",
    ]
    shown = list(enumerate(found[:MOST_SHOWN], 1))
    rows = [
        [f'<a href="#pair-{n}">{_names(x)}</a>', f"{x.pair.evidence:.1f}", escape(x.shared)]
        for n, x in shown
    ]
    body.append(
        table(["Students", "Evidence", "Shared"], rows) if rows else "<p>None was found.</p>"
    )
    if len(found) > MOST_SHOWN:
        body.append(f"<p>{SIMILAR_TABLE} lists {len(found) - MOST_SHOWN} more.</p>")
    for number, likeness in shown:
        body.append(
            f'<h2 id="pair-{number}">{_names(likeness)} '
            f'<span class="quiet">{escape(likeness.first.exercise)}</span></h2>'
        )
        answers = defaultdict(list)
        for overlap in likeness.pair.overlaps:
            answers[overlap.first.answer].append(overlap)
        body += [_side_by_side(likeness, overlaps) for overlaps in answers.values()]
    return page("Similar work", body, STYLE)


def _names(likeness: Likeness) -> str:
    return f"{person(likeness.first.student)} and {person(likeness.second.student)}"


def _side_by_side(likeness: Likeness, overlaps: Sequence[Overlap]) -> str:
    """Return one answer of both students. Its code and its comments are an overlap each."""
    matters = " and ".join(shared_matter(overlap.first, overlap.second) for overlap in overlaps)
    sides = (
        (likeness.first, [(overlap.first, overlap.runs) for overlap in overlaps]),
        (likeness.second, [(overlap.second, overlap.runs) for overlap in overlaps]),
    )
    columns = "".join(
        f'<div><span class="quiet">{person(grade.student)}</span>{_highlighted(pieces)}</div>'
        for grade, pieces in sides
    )
    return (
        f'<h3>{escape(overlaps[0].first.title)} <span class="quiet">shared {matters}</span></h3>'
        f'<div class="sides">{columns}</div>'
    )


def _highlighted(pieces: Sequence[tuple[AnswerPiece, frozenset[str]]]) -> str:
    """Return an answer with its shared words marked, and the spaces and signs between them."""
    text, is_prose = pieces[0][0].text, pieces[0][0].matter is Matter.WORDING
    places = {place for piece, runs in pieces for run in runs for place in piece.runs[run]}
    marks: list[list[int]] = []
    for start, end in sorted(places):
        if marks and re.fullmatch(r"[^\w\n]*" if is_prose else " *", text[marks[-1][1] : start]):
            marks[-1][1] = end
        else:
            marks.append([start, end])
    edges = itertools.pairwise([0, *itertools.chain(*marks), len(text)])
    parts = [escape(text[start:end]) for start, end in edges]
    parts[1::2] = [f"<mark>{part}</mark>" for part in parts[1::2]]
    return f"<pre{' class=prose' * is_prose}>{''.join(parts)}</pre>"
