"""Putting an assignment's problems together as one solution notebook."""

from __future__ import annotations

import copy
import re
from itertools import groupby
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mclab.course.assignment import Assignment
from mclab.course.checks.versions import PLACEHOLDER
from mclab.course.handout import STUDENT_ID

from .authoring import MODEL_ANSWER, RUBRIC, without_lesson_links
from .hidden import Node, visible_text
from .needs import fit
from .picking import ProblemBank, points_text
from .private import PRIVATE_CHECKS, checker_cell, unlocked_cell
from .references import referred_to, renumber
from .sections import HEADING, Section, SetOutline

HOW_TO = (
    "Run the cells in order. In each problem, replace `raise NotImplementedError()` with your "
    "code, run the cell, and then run the `check` cell below it. **Take every random number from "
    "the `rng` argument.** Save this notebook, and hand it in."
)
FULL_CHECKS = "The check tries your function on several instances. Grading tries it on others."
OWN_VERSION = (
    "**Some problems differ from student to student.** Type your student ID between the quotes "
    "below, run the cell, and leave it unchanged from then on. Those problems will then show your "
    "version, which is the one that is graded. Write its numbers and formulas into your code."
)
REFERENCE_HEADING = (
    "## For reference\n\nThe problems above refer to these. They are not to be answered."
)
LINK_WITHIN = re.compile(r"(?<!!)\[([^\[\]]+)\]\((?:#|[^():\s]+\.ipynb)[^()\s]*\)")


class Assembler:
    """Builds the notebook of one assignment.

    Attributes
    ----------
    names : dict
        The name of each auto-graded problem's function, which is changed if two share it.
    background : list of Section
        The problems that are not set, but whose statements others refer to.
    """

    def __init__(self, bank: ProblemBank, assignment: Assignment) -> None:
        self.bank, self.assignment = bank, assignment
        self.points = bank.picked(assignment)
        self.background: list[Section] = []
        self.names: dict[Section, str] = {}
        for number, each in enumerate(self.points, 1):
            if not each.is_written:
                self.names[each] = each.key + f"_{number}" * (each.key in self.names.values())

    def parts(self) -> list[dict[str, Any]]:
        """Return where each problem comes from, its points, and the choices of its versions."""
        parts = []
        for section, points in self.points.items():
            master = section.outline.master
            family = master.families.get(section.key)
            part = {"name": self.names.get(section, ""), "problem": section.key, "points": points}
            part |= {"set": section.outline.name, "version": master.exercises.version}
            parts.append(part | ({"choices": family.choices} if family else {}))
        return parts

    def notebook(self, version: int, private: bool) -> Node:
        """Return the solution notebook."""
        outlines = list(dict.fromkeys(section.outline for section in self.points))
        cells = [new_markdown_cell(self._opening(private))]
        if setup := _merged_setup([each for each in outlines if not each.is_own]):
            cells.append(new_code_cell(setup))
        cells.append(checker_cell(self.assignment.name, version))
        if any("choices" in part for part in self.parts()):
            cells += [new_markdown_cell(OWN_VERSION), unlocked_cell(f'{STUDENT_ID} = ""')]
        for position, section in enumerate(self.points):
            before = list(self.points)[:position]
            if section.outline.is_own and section.outline not in {s.outline for s in before}:
                cells += self._preamble(section)
            cells += self._problem(section, before)
        cells += [new_markdown_cell(REFERENCE_HEADING)] * bool(self.background)
        for section in self.background:  # It grows while they refer to others.
            cells += self._reference(section)
        cells = [cell for cell in cells if cell.source.strip()]
        for number, cell in enumerate(cells):
            cell.id = f"cell-{number}"  # Two sets may have ids in common.
        return new_notebook(cells=cells)

    def _opening(self, private: bool) -> str:
        assert self.bank.course is not None
        count, total = len(self.points), points_text(sum(self.points.values()))
        paragraphs = [
            f"# {self.assignment.title}",
            f"{self.bank.course.title}. {count} problem{'s' * (count > 1)}, {total}.",
            self.assignment.instructions.strip(),
            HOW_TO,
            PRIVATE_CHECKS if private else FULL_CHECKS,
        ]
        return "\n\n".join(filter(None, paragraphs))

    def _label(self, section: Section) -> str:
        if section in self.points:
            return str(list(self.points).index(section) + 1)
        if section not in self.background:
            self.background.append(section)
        return f"R{self.background.index(section) + 1}"

    def _preamble(self, section: Section) -> list[Node]:
        """Return what a lecturer's set says and runs before its first problem, but its title."""
        cells = [self._adapted(cell, section) for cell in section.outline.preamble]
        if cells and cells[0].cell_type == "markdown" and (title := HEADING.match(cells[0].source)):
            cells[0].source = cells[0].source[title.end() :].strip()
        return cells

    def _problem(self, section: Section, before: list[Section]) -> list[Node]:
        try:
            fitted = fit(section, before)
        except LookupError as error:
            message = f"{section} calls the answer to {error.args[0]}. List that one before it."
            raise self.bank.slip(self.assignment, "problems", message) from None
        worth = "written, " * section.is_written + points_text(self.points[section])
        heading = f"## {self._label(section)}. {section.title} ({worth})"
        # A problem that is compared with an earlier one often leaves that one's statement unsaid.
        known = [*before[-1:], *referred_to(section)]
        if follows := [each for each in fitted.builds_on if each not in known]:
            heading += f"\n\n*This continues problem {self._label(follows[0])}.*"
        cells = [self._adapted(cell, section) for cell in fitted.cells]
        if section.key in section.outline.master.families:
            cells = [self._personal(cell, section) for cell in cells]
        for cell in cells:
            if cell.source.lstrip().startswith(MODEL_ANSWER):
                cell.source = with_points(cell.source, self.points[section])
        return _under(heading, cells)

    def _reference(self, section: Section) -> list[Node]:
        if section.key in section.outline.master.families:
            message = f"another problem refers to {section}, which has versions. List it too."
            raise self.bank.slip(self.assignment, "problems", message)
        cells = [self._adapted(cell, section) for cell in section.statement]
        return _under(f"### {self._label(section)}. {section.title}", cells)

    def _personal(self, cell: Node, section: Section) -> Node:
        """Turn text that holds a version's values into the code that shows it."""
        choices = section.outline.master.families[section.key].choices
        text = visible_text(cell.source)
        if cell.cell_type != "markdown" or not PLACEHOLDER.search(text):
            return cell
        shown = [text, *(each for values in choices.values() for _, each in values)]
        if unknown := set(PLACEHOLDER.findall(" ".join(shown))) - set(choices):
            raise ValueError(
                f"In {section.outline.name}, the statement of {section.key} has "
                f"<<{min(unknown)}>>, but its versions give only: {', '.join(choices)}."
            )
        comment = "# Run this cell to see your version of the problem."
        return unlocked_cell(
            f"{comment}\ncheck.show({self.names[section]!r}, {text!r})", folded=True
        )

    def _adapted(self, cell: Node, section: Section) -> Node:
        """Return a cell with the assignment's numbers and names, and no link that leads nowhere."""
        cell = copy.deepcopy(cell)
        if cell.cell_type == "markdown":
            text = LINK_WITHIN.sub(r"\1", without_lesson_links(cell.source))
            if not section.outline.is_own and section.outline.name[:2].isdecimal():
                lesson = rf"\1 {section.outline.name[:2]}"
                text = re.sub(r"\bthe\s+(lesson)\b(?!\s+\d)", lesson, text)
            cell.source = renumber(text, section, self._label)
        for other, name in self.names.items():
            if other.outline is section.outline and name != other.key:
                after = "[(`]" if cell.cell_type == "markdown" else r"\b"
                cell.source = re.sub(rf"(?<![\w.]){other.key}(?={after})", name, cell.source)
        return cell


def with_points(model_answer: str, points: float) -> str:
    """Return a model answer whose rubric is worth `points`, with a note if they are new."""
    model_answer = re.sub(r"\n\n\*Scale the rubric's ([\d.]+) .*\*$", "", original := model_answer)
    rubric = RUBRIC.search(model_answer)
    assert rubric is not None
    scaled = re.search(r"\*Scale the rubric's ([\d.]+) ", original)
    given = float((scaled or rubric)[1].replace(",", "."))
    note = f"\n\n*Scale the rubric's {points_text(given)} to {points:g}.*" * (given != points)
    return f"{model_answer[: rubric.start(1)]}{points:g}{model_answer[rubric.end(1) :]}{note}"


def _under(heading: str, cells: list[Node]) -> list[Node]:
    """Put a heading above cells, in the first one if that is plain text."""
    first = cells[0] if cells else None
    if first is None or first.cell_type != "markdown" or "nbgrader" in first.metadata:
        return [new_markdown_cell(heading), *cells]
    first.source = f"{heading}\n\n{first.source}".strip()
    return cells


def _merged_setup(outlines: list[SetOutline]) -> str:
    """Return the set-up of some of mclab's sets as one cell. Each statement there is one line."""
    cells = (cell for each in outlines for cell in each.preamble if cell.cell_type == "code")
    statements = (re.sub(r"\s*#.*", "", line) for cell in cells for line in cell.source.split("\n"))

    def block(line: str) -> int:
        if not line.startswith(("import ", "from ")):
            return 2
        return int(line.split()[1].startswith("mclab"))

    def place(line: str) -> tuple[int, bool, str]:
        return (2, False, "") if block(line) == 2 else (block(line), line.startswith("from"), line)

    lines = sorted(dict.fromkeys(filter(None, statements)), key=place)
    return "\n\n".join("\n".join(group) for _, group in groupby(lines, block))
