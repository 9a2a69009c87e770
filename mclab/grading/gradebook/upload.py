"""Who gets which grade in the upload, and why the others get none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..records.grades import Grade
from .column import GradeColumn
from .export import EXCUSED, takes_excused, upload_file, upload_name
from .roster import Member


@dataclass
class Upload:
    """Who gets which grade in `column`, and why the others get none."""

    column: GradeColumn
    grades: dict[Member, float] = field(default_factory=dict)
    withheld: dict[Member, str] = field(default_factory=dict)
    excused: list[Member] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The name of the file to upload."""
        return upload_name(self.column.roster)

    def file(self) -> bytes:
        """Return the file to upload."""
        return upload_file(self.column, {**self.grades, **dict.fromkeys(self.excused, EXCUSED)})


def prepare_upload(column: GradeColumn, grades: Sequence[Grade], due: Sequence[str]) -> Upload:
    """Add up each student's totals for the exercises that are `due`, and scale them."""
    own = defaultdict(list)
    for grade in grades:
        if grade.member and (grade.assignment in due or not grade.assignment):
            own[grade.member.key].append(grade)
    upload = Upload(column)
    for member in column.roster.members:
        parts = own[member.key]
        if any(part.allowance.excused for part in parts):
            if takes_excused(column.roster):
                upload.excused.append(member)
            else:
                upload.withheld[member] = "excused, which you must enter in the gradebook itself"
        elif reason := _why_withheld(parts, due):
            upload.withheld[member] = reason
        elif parts:
            upload.grades[member] = _scaled(parts, column.maximum(member))
    return upload


def _why_withheld(parts: Sequence[Grade], due: Sequence[str]) -> str:
    if not due:
        return "it is not clear which exercise was due; give --exercise"
    return "; ".join(
        f"{part.assignment}: {reason}" if len(due) > 1 and part.assignment else reason
        for part in parts
        if (reason := part.why_not_final)
    )


def _scaled(parts: Sequence[Grade], maximum: float | None) -> float:
    total = sum(part.total or 0 for part in parts)
    available = sum(part.max_total or 0 for part in parts)
    return total * maximum / available if maximum and available else total
