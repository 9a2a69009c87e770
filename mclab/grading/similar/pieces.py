"""Cutting a submission into the runs of words and symbols that are compared."""

from __future__ import annotations

import builtins
import keyword
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..answers import text_of
from ..records.submission import ProblemScore, Submission
from ..text import folded

#: The length of a run. Shorter ones are shared by chance, and longer ones break at any edit.
CODE_RUN, PROSE_RUN = 8, 3
#: Only this many characters of one answer are compared, which bounds the time.
COMPARED_LENGTH = 10_000
CODE_TOKEN = re.compile(
    r"(?P<comment>#[^\n]*|'''.*?'''|\"\"\".*?\"\"\")|(?P<string>'[^'\n]*'|\"[^\"\n]*\")"
    r"|(?P<name>[^\W\d]\w*)|\d+\.?\d*|\*\*|[-+*/<>=!]=|\S",
    re.DOTALL,
)
#: Scripts without spaces count a character as a word. A LaTeX command is notation, not wording.
WORD = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]|(?<![\\\w])[^\W_]+")
FIXED_NAMES = {*keyword.kwlist, *dir(builtins), "np", "stats", "mc", "plt", "math", "scipy"}


class Matter(StrEnum):
    """What a piece consists of, in the words of the report."""

    RIGHT_CODE = "code"
    WRONG_CODE = "wrong code"
    COMMENTS = "comments"
    WORDING = "wording"


@dataclass(frozen=True)
class AnswerPiece:
    """One side of one answer. `runs` has, for each run, the places of its words in `text`."""

    answer: str
    title: str
    matter: Matter
    text: str
    runs: dict[str, list[tuple[int, int]]]


#: A word or symbol as it is compared, and where it starts and ends.
Token = tuple[str, int, int]


def pieces_of(work: Submission) -> list[AnswerPiece]:
    """Return what the student wrote, less whatever the hand-out or the question holds."""
    pieces = [piece for problem in work.problems for piece in _code_pieces(problem)]
    for answer in work.written:
        text = answer.answer[:COMPARED_LENGTH]
        runs = _runs(_words(text), _words(text_of(answer.prompt)), PROSE_RUN)
        pieces.append(AnswerPiece(answer.question, answer.title, Matter.WORDING, text, runs))
    return [piece for piece in pieces if piece.runs]


def _code_pieces(problem: ProblemScore) -> Iterator[AnswerPiece]:
    name, code = problem.name, problem.code[:COMPARED_LENGTH]
    given = problem.given or _heading(code)
    matter = Matter.RIGHT_CODE if problem.status == "passed" else Matter.WRONG_CODE
    if problem.status != "unanswered":
        yield AnswerPiece(
            name, name, matter, code, _runs(_symbols(code), _symbols(given), CODE_RUN)
        )
    comments = _runs(_comment_words(code), _comment_words(given), PROSE_RUN)
    yield AnswerPiece(name, name, Matter.COMMENTS, code, comments)


def _heading(code: str) -> str:
    """Return a function's first line and docstring, for a folder that has not kept the hand-out."""
    found = re.search(r'def [^\n]*\n(\s*""".*?""")?', code, re.DOTALL)
    return found[0] if found else ""


def _symbols(code: str) -> list[Token]:
    """Return code without its comments, and with one name for every variable."""
    tokens: list[Token] = []
    for found in CODE_TOKEN.finditer(code):
        text = found[0]
        is_attribute = bool(tokens) and tokens[-1][0] == "."
        if found.lastgroup == "name" and not is_attribute and text not in FIXED_NAMES:
            text = "name"
        if found.lastgroup != "comment":
            tokens.append((text.replace("'", '"'), *found.span()))
    return tokens


def _comment_words(code: str) -> list[Token]:
    comments = (found for found in CODE_TOKEN.finditer(code) if found.lastgroup == "comment")
    return [word for found in comments for word in _words(found[0], found.start())]


def _words(text: str, offset: int = 0) -> list[Token]:
    return [
        (word.lower() if word.isascii() else folded(word), offset + m.start(), offset + m.end())
        for m in WORD.finditer(text)
        for word in [m[0]]
    ]


def _runs(
    tokens: Sequence[Token], given: Sequence[Token], length: int
) -> dict[str, list[tuple[int, int]]]:
    def each_run(tokens: Sequence[Token]) -> Iterator[tuple[str, list[tuple[int, int]]]]:
        texts, places = [token[0] for token in tokens], [token[1:] for token in tokens]
        for first in range(len(tokens) - length + 1):
            yield " ".join(texts[first : first + length]), places[first : first + length]

    handed_out = {run for run, _ in each_run(given)}
    runs: dict[str, list[tuple[int, int]]] = {}
    for run, places in each_run(tokens):
        if run not in handed_out:
            runs.setdefault(run, []).extend(places)
    return runs
