"""Weighing what each pair of submissions shares.

A run of words or symbols counts the more, the fewer students have it. Within one answer, the
shared runs are discounted by the share of the answer that they make up: honest answers have a
phrase in common here and there, and a copy has most of itself.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .pieces import AnswerPiece, Matter

#: For each matter, the shared runs that count for nothing, since honest answers share as many,
#: and the further runs that are enough to list a pair. Tuned on ``benchmarks/classes/06.txt``.
FREE_RUNS = {Matter.RIGHT_CODE: 8, Matter.WRONG_CODE: 4, Matter.COMMENTS: 1, Matter.WORDING: 3}
TELLING_RUNS = {
    Matter.RIGHT_CODE: 30,
    Matter.WRONG_CODE: 14,
    Matter.COMMENTS: 6,
    Matter.WORDING: 6,
}
#: A pair is listed from this much evidence on.
LISTED_FROM = 1.0
#: Right code of fewer runs, which is two or three lines, is alike by nature and never counts.
SHORT_CODE_RUNS = 45
#: However long it is, one right function is not enough: there are only so many ways to write it.
MOST_FOR_RIGHT_CODE = 0.6
#: What more than this share of a class has, within these counts, comes from the course itself.
RING_SHARE, SMALLEST_RING, LARGEST_RING = 0.25, 4, 12


@dataclass(frozen=True)
class Overlap:
    """Two pieces of one answer, the rare runs that both have, and the evidence that these give."""

    first: AnswerPiece
    second: AnswerPiece
    runs: frozenset[str]
    evidence: float


@dataclass(frozen=True)
class SimilarPair:
    """Two submissions, by their positions, and what they share, weightiest first."""

    first: int
    second: int
    overlaps: list[Overlap]

    @property
    def evidence(self) -> float:
        """The sum over their answers."""
        return sum(overlap.evidence for overlap in self.overlaps)


def similar_pairs(submissions: Sequence[Sequence[AnswerPiece]]) -> list[SimilarPair]:
    """Return the pairs, among submissions of one exercise, that are worth a look."""
    comparable: dict[tuple[str, bool], dict[int, AnswerPiece]] = defaultdict(dict)
    for position, pieces in enumerate(submissions):
        for piece in pieces:
            comparable[piece.answer, piece.matter is Matter.COMMENTS][position] = piece
    ring = int(np.clip(RING_SHARE * len(submissions), SMALLEST_RING, LARGEST_RING))
    found = defaultdict(list)
    for by_position in comparable.values():
        for pair, overlap in _overlaps(by_position, ring):
            found[pair].append(overlap)
    pairs = [
        SimilarPair(*pair, sorted(overlaps, key=lambda overlap: -overlap.evidence))
        for pair, overlaps in sorted(found.items())
    ]
    return [pair for pair in pairs if pair.evidence >= LISTED_FROM]


def _overlaps(
    pieces: dict[int, AnswerPiece], ring: int
) -> Iterator[tuple[tuple[int, int], Overlap]]:
    """Yield the overlap of each two `pieces` that gives any evidence."""
    numbers: dict[str, int] = {}
    rows = [position for position, piece in pieces.items() for _ in piece.runs]
    columns = [numbers.setdefault(run, len(numbers)) for p in pieces.values() for run in p.runs]
    has_run = sparse.csr_array((np.ones(len(rows)), (rows, columns)))
    # From 1 for a run that two students have, to 0 for one that more than a ring of them have.
    rarity = np.clip((ring + 1 - has_run.sum(axis=0)) / (ring - 1), 0, 1)
    shared = sparse.triu(has_run.multiply(rarity).tocsr() @ has_run.T, k=1).tocoo()
    for i, j, weight in zip(shared.row.tolist(), shared.col.tolist(), shared.data, strict=True):
        first, second = pieces[i], pieces[j]
        if (evidence := _evidence(first, second, float(weight))) > 0:
            runs = frozenset(r for r in first.runs if r in second.runs and rarity[numbers[r]])
            yield (i, j), Overlap(first, second, runs, evidence)


def _evidence(first: AnswerPiece, second: AnswerPiece, weight: float) -> float:
    matter = shared_matter(first, second)
    length = min(len(first.runs), len(second.runs))
    share = weight / length
    evidence = (weight * share - FREE_RUNS[matter]) / TELLING_RUNS[matter]
    if matter is Matter.RIGHT_CODE:
        return 0 if length < SHORT_CODE_RUNS else min(evidence, MOST_FOR_RIGHT_CODE)
    return evidence


def shared_matter(first: AnswerPiece, second: AnswerPiece) -> Matter:
    """Return what two pieces of one answer share. Code is wrong only if both are."""
    return first.matter if first.matter is second.matter else Matter.RIGHT_CODE
