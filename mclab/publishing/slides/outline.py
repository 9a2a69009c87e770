"""Deal a lesson's pieces onto slides: one idea a slide, and the prose as the speaker's notes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from .pieces import Piece, inline, text_height

#: The lines of text that fit under a slide's title. What is left over goes on to another slide.
ROOM = 12.5
#: The title of a cue that keeps what follows it off the slides.
NO_SLIDE = "none"
#: A sentence ends at a stop that is outside a formula and before a capital.
SENTENCE = re.compile(r"(?:\$[^$]*\$|`[^`]*`|.)+?(?:[.?!]\)?(?=\s+[A-Z*(])|\Z)", re.DOTALL)
#: A paragraph that ends in the middle of a sentence belongs with what follows it.
LEAD_IN = re.compile(r"[\w:,]</p>\s*\Z")


@dataclass
class Slide:
    """One slide. If an author's cue began it, it shows no prose but the author's points."""

    title: str
    section: str = ""
    is_cued: bool = False
    body: list[Piece] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Outline:
    """The `title` of a lesson, and its `slides`."""

    def __init__(self, pieces: Iterable[Piece]) -> None:
        self.title = ""
        self._slides = [Slide("")]
        self._predictions: Sequence[Piece] = ()
        for piece in pieces:
            self._add(piece)
        self.slides: list[Slide] = []
        notes: list[str] = []
        for slide in self._slides:  # A slide with nothing to show passes its notes on.
            notes += slide.notes if slide.title != NO_SLIDE else []
            if slide.body and slide.title != NO_SLIDE:
                slide.notes, notes = notes, []
                self.slides.append(slide)
        if self.slides:
            self.slides[-1].notes += notes

    def _add(self, piece: Piece) -> None:
        slide = self._slides[-1]
        if piece.kind == "title" and not self.title:
            self.title = piece.html
        elif piece.kind in ("title", "heading"):
            self._slides.append(Slide(piece.html, piece.html))
        elif piece.kind == "cue":
            if all(shown.kind == "prose" for shown in slide.body):  # only an introduction
                slide.body.clear()
            self._slides.append(Slide(piece.html or slide.section, slide.section, is_cued=True))
        elif slide.title == NO_SLIDE:
            return
        elif piece.kind == "question":
            self._ask(piece.parts)
        elif piece.kind == "answers":
            self._answer(piece)
        elif piece.kind == "prose":
            self._tell(piece)
        elif piece.kind == "list":
            self._predictions = piece.parts if piece.html.startswith("<ol") else self._predictions
            if any(shown.kind == "point" for shown in slide.body):
                slide.notes.append(piece.html)
            else:
                self._show(piece)
        else:
            self._show(piece)

    def _show(self, piece: Piece) -> None:
        slide = self._slides[-1]
        is_full = sum(shown.height for shown in slide.body) + piece.height > ROOM
        leaves_a_figure = piece.kind == "prose" and any(b.kind == "figure" for b in slide.body)
        if slide.body and (is_full or leaves_a_figure):
            leads_in = len(slide.body) > 1 and LEAD_IN.search(slide.body[-1].html)
            body = [slide.body.pop()] if leads_in else []
            self._slides.append(Slide(slide.title, slide.section, slide.is_cued, body))
        self._slides[-1].body.append(piece)

    def _tell(self, paragraph: Piece) -> None:
        """Put a paragraph in the notes. With no cue, show its key sentences as well."""
        slide = self._slides[-1]
        if not slide.is_cued and paragraph.source:
            sentences = SENTENCE.findall(paragraph.source)
            key = [each for each in sentences if "**" in each] or sentences[:1]
            if LEAD_IN.search(paragraph.html) and sentences[-1] not in key:
                key.append(sentences[-1])
            html = f"<p>{inline(' '.join(key))}</p>"
            self._show(Piece("prose", html, text_height(html)))
        self._slides[-1].notes.append(paragraph.html)

    def _ask(self, parts: Sequence[Piece]) -> None:
        """Give a quick question a slide, on which the right answer appears at the next key."""
        *asked, fold = parts
        replies = [item for part in fold.parts for item in part.parts or [part]]
        right = "".join(reply.html for reply in replies if "✓" in reply.html)
        right = re.sub(r"(?<=</code>)(\s+or\s+<code>[^<]*</code>)+(?=:)", "", right)  # one spelling
        question = re.sub(r"<strong>Quick question\b.*?</strong>", "", _joined(asked))
        html = f'<div class="question">{question}</div><div class="fragment answer">{right}</div>'
        notes = [f"<p>{reply.html}</p>" for reply in replies if "✓" not in reply.html]
        interrupted = self._slides[-1]
        self._slides.append(
            Slide("Quick question", interrupted.section, True, [Piece("exhibit", html)], notes)
        )
        self._slides.append(Slide(interrupted.title, interrupted.section, interrupted.is_cued))

    def _answer(self, fold: Piece) -> None:
        """Give folded answers slides of their own, each under the prediction that it answers."""
        answers = [item for part in fold.parts for item in part.parts or [part]]
        is_paired = len(answers) == len(self._predictions)
        interrupted = self._slides[-1]
        self._slides.append(Slide(fold.html, interrupted.section, is_cued=True))
        for index, answer in enumerate(answers):
            asked = self._predictions[index] if is_paired else Piece("point")
            html = f'<div>{asked.html}</div><div class="fragment answer">{answer.html}</div>'
            self._show(Piece("exhibit", html, asked.height + answer.height + 0.5))
        self._slides.append(Slide(interrupted.title, interrupted.section, interrupted.is_cued))


def _joined(pieces: Iterable[Piece]) -> str:
    return "".join(piece.html for piece in pieces)
