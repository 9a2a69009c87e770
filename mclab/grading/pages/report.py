"""``report.html``: the class at a glance, for the instructor."""

from __future__ import annotations

import math
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from html import escape

from ..gradebook.upload import Upload
from ..records.grades import Allowance, Grade
from ..sheets import shown
from ..status import Status
from ..text import counted
from .frame import page, person, table, with_code_spans

#: Up to this many points, the histogram has a bar for each point.
MOST_BARS = 20
MOST_MISTAKES = 12
#: A student with less than this share of the auto-graded points is listed as needing help.
LOW_SHARE = 0.5
LINKS = (
    '<a href="#attention">Who needs attention</a> · '
    '<a href="marking/index.html">Written answers</a> · '
    '<a href="similar.html">Similar work</a>'
)
STYLE = """
body { max-width: 60rem; }
h3 { margin-top: 1.5rem; }
.table { overflow-x: auto; }
table { width: 100%; }
td:first-child { min-width: 7rem; }
.tiles { display: flex; flex-wrap: wrap; gap: 0.6rem; margin: 1rem 0; }
.tiles div { background: #8882; border-radius: 4px; padding: 0.5rem 1rem; min-width: 5rem; }
.tiles b { display: block; font-size: 1.5rem; }
.spread { display: flex; align-items: end; gap: 3px; max-width: 40rem; font-size: 0.85rem; }
.spread div { flex: 1; text-align: center; min-width: 0; }
.spread i { display: block; background: var(--bar); print-color-adjust: exact; }
.spread span { display: block; border-top: 1px solid var(--quiet); white-space: nowrap; }
.rate { display: flex; width: 100%; min-width: 8rem; height: 1rem; margin-top: 0.25rem;
        background: #8883; print-color-adjust: exact; }
.rate i { background: var(--bar); }
.label { display: none; opacity: 0.7; }
h2, td { overflow-wrap: break-word; }
@media (max-width: 44rem) {
  table, tbody { display: block; }
  tr { display: flex; flex-wrap: wrap; gap: 0.1rem 1rem; padding: 0.5rem 0;
       border-bottom: 1px solid #8884; }
  tr:first-child, td:empty { display: none; }
  td { border: 0; padding: 0; overflow-wrap: anywhere; }
  td:first-child, td:has(.rate) { flex-basis: 100%; }
  td:first-child { font-weight: 600; }
  .label { display: inline; }
  .spread { gap: 1px; font-size: 0.7rem; }
}
"""


def report_page(grades: Sequence[Grade], upload: Upload | None) -> str:
    """Return the report on everything in the grading folder."""
    exercises = defaultdict(list)
    for grade in grades:
        if grade.work and grade.is_scored:
            exercises[grade.exercise, grade.work.version or 0].append(grade)
    names = [name for name, _ in exercises]
    body = ["<h1>Class report</h1>", _tiles(grades, upload)]
    for (name, version), own in sorted(exercises.items()):
        body.append(f"<h2>{escape(name)}{f', version {version}' * (names.count(name) > 1)}</h2>")
        body += [*_spread(own), *_problems(own), *_mistakes(own)]
    body += _attention(grades, upload)
    return page("Class report", body, STYLE)


def _tiles(grades: Sequence[Grade], upload: Upload | None) -> str:
    counts = {
        "students": len({grade.student for grade in grades}),
        "scored": sum(grade.is_scored for grade in grades),
        "missing": sum(grade.work is None for grade in grades) if upload else None,
        "late": sum(grade.late == "yes" for grade in grades),
        "awaiting marking": sum(bool(grade.unmarked) for grade in grades),
        "in the upload": len(upload.grades) if upload else None,
    }
    tiles = (
        f"<div><b>{count}</b>{label}</div>" for label, count in counts.items() if count is not None
    )
    return f'<div class="tiles">{"".join(tiles)}</div>\n<p>{LINKS}</p>'


def _spread(grades: Sequence[Grade]) -> list[str]:
    is_final = all(grade.total is not None for grade in grades)
    scores = [grade.value("total" if is_final else "score") or 0 for grade in grades]
    auto, written = grades[0].maxima or (0, 0)
    maximum = auto + written * is_final
    width = math.ceil(maximum / MOST_BARS) or 1
    last = int(maximum // width)
    counts = Counter(min(int(score // width), last) for score in scores)
    tallest = max(counts.values())
    bars = "".join(
        f'<div>{counts[n] or ""}<i style="height: {8 * counts[n] / tallest:.2f}rem"></i>'
        f"<span>{n * width}</span></div>"
        for n in range(last + 1)
    )
    what = "Totals" if is_final else "Auto-graded scores"
    figures = (
        f"{what} of {counted(len(scores), 'student')}, out of {maximum:g}: median "
        f"{statistics.median(scores):g}, mean {statistics.fmean(scores):.1f}, "
        f"from {min(scores):g} to {max(scores):g}."
    )
    key = "The points are under each bar, rounded down, and the number of students is above it."
    return [
        "<h3>Spread of scores</h3>",
        f"<p>{figures}</p>",
        f'<div class="spread" role="img" aria-label="{figures}">{bars}</div>',
        f'<p class="quiet">{key}</p>',
    ]


def _bar(share: float) -> str:
    return f'<div class="rate"><i style="width: {share:.1%}"></i></div>'


def _problems(grades: Sequence[Grade]) -> list[str]:
    verdicts: dict[str, Counter[str]] = defaultdict(Counter)
    shares = defaultdict(list)
    for grade in grades:
        assert grade.work is not None
        for problem in grade.work.problems:
            verdicts[problem.name][problem.status] += 1
        for answer in grade.work.written:
            if (points := grade.marks[answer.question][1].points) is not None and answer.points:
                shares[answer.title].append(points / answer.points)
    rows = [
        [
            f"<code>{escape(name)}</code>",
            f"{tally['passed'] / tally.total():.0%}",
            _bar(tally["passed"] / tally.total()),
            *(str(tally[status]) for status in ("passed", "failed", "error", "unanswered")),
        ]
        for name, tally in verdicts.items()
    ]
    headings = ["Problem", "Pass rate", "", "Passed", "Wrong", "Error", "Blank"]
    body = ["<h3>Pass rates</h3>", _table(headings, rows)]
    if shares:
        rows = [
            [
                escape(title),
                f"{statistics.fmean(own):.0%}",
                _bar(statistics.fmean(own)),
                str(len(own)),
            ]
            for title, own in shares.items()
        ]
        body.append(_table(["Written question", "Mean mark", "", "Marked"], rows))
    return body


def _mistakes(grades: Sequence[Grade]) -> list[str]:
    found = defaultdict(list)
    for grade in grades:
        for problem in grade.work.problems if grade.work else ():
            if problem.mistake:  # A hint may quote the student's own numbers.
                kind = re.sub(r"[-−]?\d[\d.,e+-]*", "#", problem.mistake)
                found[problem.name, kind].append((grade, problem.mistake))
    rows = [
        [
            f"<details><summary>{counted(len(made), 'student')}</summary>"
            f"{'<br>'.join(_link(grade) for grade, _ in made)}</details>",
            f"<code>{escape(name)}</code>",
            with_code_spans(made[0][1]),
        ]
        for (name, _), made in sorted(found.items(), key=lambda item: -len(item[1]))[:MOST_MISTAKES]
    ]
    listing = (
        _table(["Made by", "Problem", "Diagnosis"], rows) if rows else "<p>None was found.</p>"
    )
    return ["<h3>Commonest mistakes</h3>", listing]


def _link(grade: Grade) -> str:
    name = person(grade.student)
    return f'<a href="{escape(grade.page)}">{name}</a>' if grade.page else name


def _score(grade: Grade) -> str:
    points = grade.value("score")
    return (
        "" if points is None or not grade.maxima else f"{points:g}&nbsp;of&nbsp;{grade.maxima[0]:g}"
    )


def _attention(grades: Sequence[Grade], upload: Upload | None) -> list[str]:
    tables = {
        "Look at these before you publish": (
            ["Student", "Status", "Auto-graded", "What happened"],
            _flagged_rows(grades),
        ),
        f"Under {LOW_SHARE:.0%} of the auto-graded points": (
            ["Student", "Exercise", "Auto-graded"],
            [[_link(g), escape(g.exercise), _score(g)] for g in grades if _is_struggling(g)],
        ),
        "Late": (
            ["Student", "Handed in", "Days late", "Penalty"],
            [_late_row(g) for g in grades if g.late == "yes"],
        ),
        "Extensions and excuses": (
            ["Student", "Granted"],
            [[_link(g), _granted(g)] for g in grades if g.allowance != Allowance()],
        ),
        "Overrides": (
            ["Student", "Change"],
            [[_link(g), escape(g.override)] for g in grades if g.override],
        ),
        "No grade in the upload": (["Why", "Students"], _withheld_rows(upload)),
    }
    body = [
        f"<h3>{title}</h3>\n{_table(*content)}" for title, content in tables.items() if content[1]
    ]
    return ['<h2 id="attention">Who needs attention</h2>', *(body or ["<p>Nobody.</p>"])]


def _flagged_rows(grades: Sequence[Grade]) -> list[list[str]]:
    flagged = [grade for grade in grades if grade.needs_attention]
    flagged.sort(key=lambda grade: list(Status).index(grade.status))
    return [[_link(g), f"<code>{g.status}</code>", _score(g), escape(g.detail)] for g in flagged]


def _is_struggling(grade: Grade) -> bool:
    available = grade.maxima[0] if grade.maxima and grade.is_scored else 0
    return (grade.value("score") or 0) < LOW_SHARE * available


def _late_row(grade: Grade) -> list[str]:
    numbers = (shown(n) or "not known" for n in (grade.days_late, grade.value("penalty")))
    return [_link(grade), escape(grade.submitted or "flagged as late"), *numbers]


def _granted(grade: Grade) -> str:
    if grade.allowance.excused:
        return "excused"
    if grade.deadline:
        return f"until {grade.deadline:%Y-%m-%d %H:%M}"
    return f"{escape(grade.allowance.extension)} more days"


def _withheld_rows(upload: Upload | None) -> list[list[str]]:
    withheld = defaultdict(list)
    for member, reason in upload.withheld.items() if upload else ():
        withheld[reason].append(person(member.name))
    return [[escape(reason), "; ".join(names)] for reason, names in withheld.items()]


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a table whose cells bear their headings, which a narrow screen shows in place."""
    labelled = [
        [
            f'<span class="label">{escape(heading)}: </span>{cell}'
            if n and heading and cell
            else cell
            for n, (heading, cell) in enumerate(zip(headings, row, strict=True))
        ]
        for row in rows
    ]
    return table(headings, labelled)
