"""What the code of a picked problem needs from the rest of its set."""

from __future__ import annotations

import ast
import re
import symtable
from collections.abc import Collection
from dataclasses import dataclass, field

from nbformat.v4 import new_code_cell

from .authoring import CHECK_PREFIX
from .hidden import Node, is_solution_only
from .sections import Section


@dataclass
class Fitted:
    """A problem's `cells`, fit to follow the problems before it. It `builds_on` other problems."""

    cells: list[Node] = field(default_factory=list)
    builds_on: list[Section] = field(default_factory=list)


def fit(section: Section, before: Collection[Section]) -> Fitted:
    """Add the set-up that a problem lacks, and drop what would show off an answer that is absent.

    Raises
    ------
    LookupError
        With the problem whose answer the solution or its tests call, if that is not `before` it.
    """
    fitted = Fitted()
    others = [each for each in section.outline.sections if each is not section]
    answers = {each.key: each for each in others}
    defined = {name for cell in section.outline.preamble for name in names_of(cell)[0]}
    for cell in section.cells:
        bound, free = names_of(cell)
        called = [answers[name] for name in sorted(free & answers.keys())]
        fitted.builds_on += [each for each in called if each not in fitted.builds_on]
        if absent := [each for each in called if each not in before]:
            if cell.id.removeprefix(CHECK_PREFIX) == section.key:
                raise LookupError(absent[0])
            last = fitted.cells[-1] if fitted.cells else None
            if last and last.cell_type == "markdown" and last not in section.statement:
                fitted.cells.pop()  # The words that introduce the cell.
            continue
        needed = _set_up(free - defined, section, before)
        is_introduced = bool(fitted.cells) and fitted.cells[-1].cell_type == "markdown"
        place = len(fitted.cells) - (is_introduced and fitted.cells[-1] not in section.statement)
        fitted.cells[place:place] = needed
        fitted.cells.append(cell)
        defined |= bound.union(*(names_of(each)[0] for each in needed))
    return fitted


def _set_up(names: set[str], section: Section, before: Collection[Section]) -> list[Node]:
    """Return the code by which earlier problems of the set define `names`, if it is not there."""
    sections = section.outline.sections
    answers = {each.key for each in sections}
    cells: list[Node] = []
    for earlier in reversed(sections[: sections.index(section)]):
        for cell in reversed(earlier.cells):
            bound, free = names_of(cell)
            if cell.id.removeprefix(CHECK_PREFIX) in answers or not names & bound:
                continue
            if earlier in before and not (free & answers) - {each.key for each in before}:
                names = names - bound
                continue
            if free & answers:  # Only its definitions, since the rest shows off an answer.
                parts = (new_code_cell(ast.unparse(part)) for part in _tree(cell.source).body)
                kept = [p.source for p in parts if names_of(p)[0] and not names_of(p)[1] & answers]
                kept = ["# Solution only"] * is_solution_only(cell) + kept
                cell = new_code_cell("\n\n\n".join(kept))
                bound, free = names_of(cell)
            cells.insert(0, cell)
            names = (names - bound) | free
    return cells


def _tree(code: str) -> ast.Module:
    try:
        return ast.parse(re.sub(r"(?m)^(\s*)[%!].*", r"\1pass", code))
    except SyntaxError:
        return ast.Module([], [])


def names_of(cell: Node) -> tuple[set[str], set[str]]:
    """Return the global names that a cell binds, and those that it only reads."""
    if cell.cell_type != "code":
        return set(), set()
    top = symtable.symtable(ast.unparse(_tree(cell.source)), "cell", "exec")
    bound = {s.get_name() for s in top.get_symbols() if s.is_assigned() or s.is_imported()}
    read, tables = set(), [top]
    while tables:
        table = tables.pop()
        tables += table.get_children()
        read |= {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return bound, read - bound
