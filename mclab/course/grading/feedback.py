"""A student's feedback page: one file, with no scripts, no solutions and nothing to fetch."""

from __future__ import annotations

from html import escape

from .marks import Mark, Marks
from .plan import Written
from .results import Result
from .text import shorten

SHOWN_LENGTH = 50_000
STYLE = """
:root { color-scheme: light dark; --good: #009e73; --bad: #d55e00; --quiet: #888; }
body { font: 1rem/1.5 system-ui, sans-serif; max-width: 48rem; margin: 2rem auto; padding: 0 1rem;
       overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin-bottom: 0; }
h2 { font-size: 1.2rem; margin-top: 2rem; }
h3 { font-size: 1rem; margin: 0; display: flex; justify-content: space-between; gap: 1rem; }
h3 span:last-child { white-space: nowrap; }
section { border-left: 4px solid var(--quiet); padding: 0.3rem 0 0.3rem 1rem; margin: 1.2rem 0; }
section.passed { border-color: var(--good); }
section.failed, section.error { border-color: var(--bad); }
section p { margin: 0.4rem 0; white-space: pre-wrap; }
pre, blockquote { background: #8882; padding: 0.6rem 0.8rem; margin: 0.5rem 0; border-radius: 4px;
                  white-space: pre-wrap; }
pre { font-size: 0.85rem; }
.score { font-size: 1.15rem; }
"""
HEADLINES = {
    "passed": "✓ Passed",
    "failed": "✗ Not right",
    "error": "✗ Did not finish",
    "unanswered": "○ No answer found",
}


def feedback_page(result: Result, marks: Marks) -> str:
    """Return the page for one submission."""
    title = escape(result.exercise or "Submission")
    student = escape(result.student.label)
    body = [f"<h1>{title}</h1>", f"<p><bdi>{student}</bdi> · {escape(result.file)}</p>"]
    if result.run is None:
        body.append('<p class="score"><b>Not graded.</b> Please speak to your instructor.</p>')
    else:
        body.append(
            f'<p class="score">Auto-graded: <b>{result.score} of {result.max_score}</b></p>'
        )
    if result.notes:
        body += ["<ul>", *(f"<li>{escape(note)}</li>" for note in result.notes), "</ul>"]
    if result.run is not None:
        body += [
            "<h2>Problems</h2>",
            "<p>Your functions were tried on other instances than the ones in your notebook.</p>",
            *(_problem(result, name) for name in result.points),
        ]
    if result.plan.written:
        body.append("<h2>Written answers</h2>")
        body += [_written(item, marks[result.mark_key(item)]) for item in result.plan.written]
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}: {student}</title>\n<style>{STYLE}</style>\n</head>\n<body>",
            *body,
            "</body>\n</html>\n",
        ]
    )


def _problem(result: Result, name: str) -> str:
    assert result.run is not None
    verdict = result.run.verdicts[name]
    earned, available = result.points[name]
    parts = [
        f'<section class="{escape(verdict.status)}">',
        f"<h3><span>{HEADLINES[verdict.status]}: <code>{escape(name)}</code></span>"
        f"<span>{earned} of {available}</span></h3>",
    ]
    if verdict.status in {"failed", "error"}:
        parts.append(f"<p>{_with_code_spans(verdict.message)}</p>")
    if code := result.plan.code.get(name):
        parts.append(f"<pre>{escape(shorten(code, SHOWN_LENGTH))}</pre>")
    return "\n".join([*parts, "</section>"])


def _with_code_spans(hint: str) -> str:
    pieces = escape(hint).split("`")
    if len(pieces) % 2 == 0:  # An unmatched backtick.
        return escape(hint)
    return "".join(f"<code>{piece}</code>" if n % 2 else piece for n, piece in enumerate(pieces))


def _written(written: Written, mark: Mark) -> str:
    points = "Awaiting marking" if mark.points is None else f"{mark.points:g} of {written.points}"
    parts = [f"<section>\n<h3><span>{escape(written.title)}</span><span>{points}</span></h3>"]
    if written.answer:
        parts.append(f"<blockquote>{escape(shorten(written.answer, SHOWN_LENGTH))}</blockquote>")
    else:
        parts.append("<p>No answer was found.</p>")
    if mark.comment:
        parts.append(f"<p><b>Comment:</b> {escape(mark.comment)}</p>")
    return "\n".join([*parts, "</section>"])
