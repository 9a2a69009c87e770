"""Carrying a learner's work from their copy of a notebook into the course's newer one.

``mclab start --update`` calls this, and so does the site, in the browser's own Python.

A cell is the learner's if it was never handed out. An answer goes where the same question is now
asked, an edit of a cell that the course has not changed goes in its place, and a cell of their own
follows its neighbour. Anything else is quoted, so that it is kept but does not run.
"""

import copy
import hashlib
import json
import posixpath
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from urllib.parse import quote

from .editions import Json, cell_print, known_editions, text_of

#: The id of the cell that tells of an update. The next update replaces it.
NOTE_ID = "mclab-update"
#: The share of words by which a written question is known again. Between the first two releases a
#: question kept at least 0.99 of its words, and two different questions shared at most 0.23.
SAME_QUESTION = 0.5
#: A problem's heading, by which its statement is known even if the learner has written in it.
_NUMBERED = re.compile(r"#+ \d+\. ")


@dataclass
class Carried:
    """The new notebook, with the counts of the learner's cells that are in place and quoted."""

    notebook: Json
    placed: int = 0
    quoted: int = 0
    remarks: list[str] = field(default_factory=list)


def carry(old: Json, new: Json, name: str, kept_at: str, recorded: str = "") -> Carried:
    """Return `new` with the learner's work from `old` in it, and a note of what was done.

    `name` and `kept_at` are the paths, from the top of the course, of the notebook and of the old
    copy. `recorded` lists the hashes of the cells that the learner was given, if they are known.
    """
    result = Carried(copy.deepcopy(new))
    cells: list[Json] = result.notebook["cells"]
    mine = [c for c in old["cells"] if c.get("id") != NOTE_ID and text_of(c).strip()]
    editions = known_editions(name, old, recorded)
    prints = set(map(cell_print, mine))
    began_as = max(editions, key=lambda edition: len(edition & prints), default=set())
    handed_out = set(map(cell_print, cells)).union(*editions)
    places = _places(mine, cells, handed_out)

    before: dict[int, list[Json]] = defaultdict(list)
    for index, cell in enumerate(mine):
        if cell_print(cell) in handed_out:
            continue
        place = places.get(index)
        unchanged = place is not None and cell_print(cells[place]) in began_as
        if place is not None and (unchanged or _is_answer(cells[place])):
            if not unchanged and cell["cell_type"] == "code":
                words = "The starting code of this problem has changed. It is now:"
                before[place].append(_quoted(words, cells[place]))
                result.remarks.append(
                    f"The starting code of `{_id(cells[place])}` has changed. It is quoted above "
                    "your answer."
                )
            cells[place] = _refilled(cells[place], cell)
            result.placed += 1
        elif place is not None:
            words = "The course has changed the cell above. This was your version of it:"
            before[place + 1].append(_quoted(words, cell))
            result.remarks.append(
                f"You had edited a cell {_section(cells, place)} that the course has also "
                "changed. Your version is quoted below it."
            )
            result.quoted += 1
        elif _is_answer(cell):
            title = _title(_question(mine, index, handed_out)) or _id(cell)
            before[len(cells)].append(_quoted(f"Your answer to “{title}”, which has gone:", cell))
            result.remarks.append(
                f"“{title}” is no longer asked here. Your answer is quoted at the end."
            )
            result.quoted += 1
        else:
            before[_beside_neighbour(index, mine, places, handed_out)].append(_own(cell))
            result.placed += 1

    if result.placed or result.quoted:
        before[1].insert(0, _note(result, name, kept_at))
    result.notebook["cells"] = _interleave(cells, before)
    if before:
        result.notebook["nbformat_minor"] = max(new.get("nbformat_minor", 0), 5)  # cells have ids
    return result


def nothing_carried(new: Json, name: str, kept_at: str) -> Carried:
    """Return `new` with a note that the learner's copy could not be read."""
    result = Carried(copy.deepcopy(new) | {"nbformat_minor": max(new.get("nbformat_minor", 0), 5)})
    result.remarks.append("Your copy is damaged, so nothing could be carried over from it.")
    note = _note(result, name, kept_at)
    result.notebook["cells"] = _interleave(result.notebook["cells"], {1: [note]})
    return result


def carry_json(request: str) -> str:
    """Call `carry` for the site, which sends its arguments and reads the notebook as JSON."""
    return json.dumps(carry(**json.loads(request)).notebook)


def _places(mine: list[Json], cells: list[Json], handed_out: set[str]) -> dict[int, int]:
    """Pair the old cells with the new ones, by index. Surer signs are used first."""

    def same_question(index: int, place: int) -> bool:
        if not (_is_answer(cells[place]) and cells[place]["cell_type"] == "markdown"):
            return True
        was, now = _question(mine, index, handed_out), _question(cells, place, handed_out)
        shared = SequenceMatcher(None, was.split(), now.split(), autojunk=False).ratio()
        return shared >= SAME_QUESTION or _title(was) == _title(now) != ""

    def defines_answer(cell: Json, other: Json) -> bool:
        # For an editor that has dropped the ids and the metadata.
        definition = rf"(?m)^def {re.escape(_id(other))}\("
        return _is_answer(other) and bool(re.search(definition, text_of(cell)))

    prints = {id(cell): cell_print(cell) for cell in (*mine, *cells)}
    signs: list[Callable[[Json, Json], bool]] = [
        lambda cell, other: cell.get("id", 0) == other.get("id"),
        lambda cell, other: _role(cell).get("grade_id", 0) == _role(other).get("grade_id"),
        lambda cell, other: _is_written(cell) and _is_written(other),
        lambda cell, other: prints[id(cell)] == prints[id(other)],
        lambda cell, other: "id" not in cell and defines_answer(cell, other),
    ]
    places: dict[int, int] = {}
    free = list(range(len(cells)))
    for sign in signs:
        for index, cell in enumerate(mine):
            fitting = (p for p in free if sign(cell, cells[p]) and same_question(index, p))
            if index not in places and (place := next(fitting, None)) is not None:
                places[index] = place
                free.remove(place)
    return places


def _beside_neighbour(index: int, mine: list[Json], places: dict[int, int], given: set[str]) -> int:
    """Return the new cell before which a learner's own cell goes.

    It stays above an answer that it stood directly above, which may need it. Otherwise it follows
    the nearest cell above it that is still there.
    """
    courses = [i for i, cell in enumerate(mine) if i in places or cell_print(cell) in given]
    below = next((i for i in courses if i > index), None)
    if below is not None and below in places and _is_answer(mine[below]):
        return places[below]
    return next((places[i] + 1 for i in reversed(range(index)) if i in places), 1)


def _interleave(cells: list[Json], before: dict[int, list[Json]]) -> list[Json]:
    """Put the additions among the cells, and see that each cell has an id of its own."""
    if not before:
        return cells
    merged = []
    for place in range(len(cells) + 2):
        merged += [*before.get(place, []), *cells[place : place + 1]]
    taken = {cell["id"] for cell in cells if "id" in cell}
    settled = {id(cell) for cell in cells if "id" in cell}
    for cell in merged:
        if id(cell) not in settled:
            cell.setdefault("id", cell_print(cell))
            while cell["id"] in taken:
                cell["id"] = hashlib.sha256(cell["id"].encode()).hexdigest()[:8]
            taken.add(cell["id"])
    return merged


def _role(cell: Json) -> Json:
    return dict(cell.get("metadata", {}).get("nbgrader", {}))


def _id(cell: Json) -> str:
    return str(_role(cell).get("grade_id") or cell.get("id", ""))


def _is_answer(cell: Json) -> bool:
    return bool(_role(cell).get("solution"))


def _is_written(cell: Json) -> bool:
    return _is_answer(cell) and bool(_role(cell).get("grade"))


def _question(cells: list[Json], index: int, handed_out: set[str]) -> str:
    """Return the course's prose above a cell, back to the nearest heading or answer."""
    texts: list[str] = []
    for cell in reversed(cells[:index]):
        if _is_written(cell) or (texts and _title(texts[0])):
            break
        given = cell_print(cell) in handed_out
        if cell["cell_type"] == "markdown" and (given or _NUMBERED.match(text_of(cell))):
            texts = [text_of(cell), *texts]
    return "\n".join(texts)


def _title(text: str) -> str:
    """Return the last heading in `text`, without its number and its points."""
    headings = re.findall(r"(?m)^#+ +(?:\d+\. +)?(.+?)(?: \([^()]*points?\))? *$", text)
    return str(headings[-1]) if headings else ""


def _section(cells: list[Json], place: int) -> str:
    title = _title("\n".join(text_of(c) for c in cells[: place + 1] if c["cell_type"] != "code"))
    return f"under “{title}”" if title else "near the top"


def _content(cell: Json) -> Json:
    """Return what the learner wrote in a cell. Outputs stay behind, for they are out of date."""
    content: Json = {key: cell[key] for key in ("source", "attachments") if key in cell}
    fresh: Json = {"outputs": [], "execution_count": None} if cell["cell_type"] == "code" else {}
    return {"cell_type": cell["cell_type"], **content, **fresh}


def _refilled(place: Json, cell: Json) -> Json:
    return {key: place[key] for key in ("id", "metadata") if key in place} | _content(cell)


def _own(cell: Json) -> Json:
    locks = ("nbgrader", "editable", "deletable")  # which a copy of the course's cell inherits
    metadata = {key: value for key, value in cell.get("metadata", {}).items() if key not in locks}
    return {**({"id": cell["id"]} if "id" in cell else {}), "metadata": metadata, **_content(cell)}


def _quoted(words: str, cell: Json) -> Json:
    text = text_of(cell)
    if cell["cell_type"] != "markdown":
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
        text = f"{fence}python\n{text}\n{fence}"
    pictures = {"attachments": cell["attachments"]} if "attachments" in cell else {}
    return {"cell_type": "markdown", "metadata": {}, "source": f"**{words}**\n\n{text}", **pictures}


def _note(result: Carried, name: str, kept_at: str) -> Json:
    link = posixpath.relpath(f"/{kept_at}", f"/{name}/..")
    count = result.placed
    placed = f"{count} of your cells {'was' if count == 1 else 'were'} carried over. " * bool(count)
    lines = [
        f"**This notebook has been updated.** {placed}Run it again from the top. "
        f"[Your earlier copy]({quote(link)}) is kept whole, and you may delete this note.",
        *([""] if result.remarks else []),
        *(f"- {remark}" for remark in result.remarks),
    ]
    source = "\n".join(f"> {line}".rstrip() for line in lines)
    return {"id": NOTE_ID, "cell_type": "markdown", "metadata": {}, "source": source}
