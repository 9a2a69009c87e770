"""Collecting everything that a student wrote or drew, and the question that it answers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from .authoring import (
    RUBRIC,
    TEXT_STUB,
    WRITTEN_PREFIX,
    id_for_text,
    is_left_out,
    without_lesson_links,
)
from .hidden import Node, visible_text
from .masters import Master
from .reading import Cell, pictures_in

#: A picture that is a file beside the notebook, in Markdown or HTML.
LINKED_PICTURE = re.compile(r"""!\[[^\]\n]*\]\(<?([^)>"\n]+)|<img\b[^<>]*?\bsrc=["']([^"']+)""")


@dataclass(frozen=True)
class Passage:
    """One cell's worth of an answer. `pictures` holds data URIs by name."""

    text: str
    is_code: bool = False
    pictures: dict[str, str] = field(default_factory=dict)
    printed: str = ""


@dataclass(frozen=True)
class WrittenAnswer:
    """A written question, what the marker needs for it, and the answer, which may be empty."""

    question: str
    title: str
    points: float
    rubric: str
    passages: tuple[Passage, ...] = ()
    prompt: tuple[Passage, ...] = ()
    model: tuple[Passage, ...] = ()

    @property
    def answer(self) -> str:
        """The text of the answer."""
        return text_of(self.passages)


def text_of(passages: Sequence[Passage]) -> str:
    """Return the text of some passages as one."""
    return "\n\n".join(passage.text for passage in passages if passage.text)


def same_text(first: str, second: str) -> bool:
    """Return whether two cells differ in nothing but white space and links to lessons."""
    return without_lesson_links(first).split() == without_lesson_links(second).split()


def collect(
    cells: Sequence[Cell],
    origins: Sequence[int | None],
    master: Master,
    find_picture: Callable[[str], str],
) -> tuple[list[WrittenAnswer], list[Passage]]:
    """Return the written answers, and the student's text and pictures that belong to none.

    An answer comes from its own cell, and from new or edited cells next to it. What follows the
    last cell that is graded continues the last answer.
    """
    handed_out = master.blank.cells
    questions = [cell.id for cell in handed_out if cell.id.startswith(WRITTEN_PREFIX)]

    def question_near(position: int) -> str:
        if handed_out[position].id in questions:
            return str(handed_out[position].id)
        following = (c.id for c in handed_out[position + 1 :] if "nbgrader" in c.metadata)
        nearest = next(following, questions[-1] if questions else "")
        return nearest if nearest in questions else ""

    found = defaultdict(list)
    position = 0
    for cell, origin in zip(cells, origins, strict=True):
        position = position if origin is None else origin
        question = question_near(position)
        if origin is not None and same_text(cell.source, handed_out[origin].source):
            if not cell.pictures or handed_out[origin].id not in questions:
                continue
        elif id_for_text(cell.source) in cell.names:
            continue  # The hand-out's own text, which has been reworded since.
        elif handed_out[position].cell_type == "code" and (cell.is_code or origin is not None):
            # Work on the problem before, which is no answer unless it is prose or draws.
            if cell.is_code and not (
                _is_all_comment(cell.source) or (cell.pictures and origin is None)
            ):
                continue
            question = ""
        passage = _passage(cell, find_picture)
        if passage.text or passage.pictures:
            found[question].append(passage)
    written = [
        replace(blank, passages=tuple(found[blank.question])) for blank in _questions(master)
    ]
    return written, found[""]


def _is_all_comment(code: str) -> bool:
    return all(line.lstrip().startswith("#") for line in code.splitlines() if line.strip())


def _passage(cell: Cell, find_picture: Callable[[str], str]) -> Passage:
    pictures = dict(cell.pictures)
    for link in () if cell.is_code else LINKED_PICTURE.findall(cell.source):
        name = unquote("".join(link).strip())
        if not re.match("attachment:|data:|https?:", name) and (uri := find_picture(name)):
            pictures[name] = uri
    return Passage(cell.source.replace(TEXT_STUB, "").strip(), cell.is_code, pictures, cell.printed)


def _questions(master: Master) -> list[WrittenAnswer]:
    def passage(cell: Node) -> Passage:
        as_cell = Cell(False, cell.source, pictures=pictures_in(cell))
        return _passage(as_cell, master.picture)

    questions: list[WrittenAnswer] = []
    title = ""
    prompt: list[Node] = []
    for cell in master.solution.cells:
        if cell.id.startswith(WRITTEN_PREFIX):
            rubric = RUBRIC.search(cell.source)
            assert rubric is not None
            questions.append(
                WrittenAnswer(
                    cell.id,
                    title or cell.id,
                    cell.metadata.nbgrader.points,
                    cell.source[rubric.start() :],
                    prompt=tuple(map(passage, prompt)),
                    model=(passage(cell),),
                )
            )
            prompt = []
        elif cell.cell_type == "markdown":
            # The title goes on the feedback page, so it must come from the hand-out.
            seen = "" if is_left_out(cell) else visible_text(cell.source)
            if headings := re.findall(r"(?m)^#+ +(.+)", seen):
                title, prompt = headings[-1], []
            prompt.append(cell)
    return questions
