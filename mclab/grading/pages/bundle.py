"""``feedback.zip``: everyone's page, named so that the platform hands each to its student."""

from __future__ import annotations

import io
import itertools
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..download.origin import Layout
from ..download.returns import return_prefix
from ..records.grades import Grade
from .feedback import shared_page
from .frame import slug

BUNDLE = "feedback.zip"
#: A folder's name stays well within what file systems allow.
FOLDER_LENGTH = 60


@dataclass
class Bundle:
    """The pages by their paths in the zip, and the students whom the `platform` cannot reach."""

    platform: Layout | None = None
    pages: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)

    def add(self, prefix: str, exercise: str, page: str) -> None:
        """Add a page, under a name that no other has."""
        ends = itertools.chain(["", f"-{slug(exercise)}"], (f"-{n}" for n in itertools.count(2)))
        paths = (f"{prefix}feedback{end}.html" for end in ends)
        self.pages[next(path for path in paths if path not in self.pages)] = page

    def zipped(self) -> bytes:
        """Return the zip, which has no dates and so is the same for the same pages."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for path, page in self.pages.items():
                entry = zipfile.ZipInfo(path)
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, page.encode(errors="replace"), zipfile.ZIP_DEFLATED)
        return buffer.getvalue()


def feedback_bundle(grades: Sequence[Grade], pages: Mapping[str, str]) -> Bundle:
    """Return the pages that count, in a platform's own form or in a folder for each student."""
    grades = [grade for grade in grades if grade.page]
    bundle, readers = Bundle(), defaultdict(list)
    for grade in grades:
        if grade.work and (prefix := return_prefix(grade.work.origin, grade.work.file)):
            bundle.platform = grade.work.origin.layout
            readers[prefix, grade.exercise].append(grade)
        else:
            bundle.left_out.append(grade.student)
    for (prefix, exercise), team in readers.items():
        bundle.add(prefix, exercise, shared_page(team) if len(team) > 1 else pages[team[0].page])
    if bundle.platform is None:
        bundle.left_out = []
        folders = dict(_folders(grades))
        for grade in grades:
            bundle.add(f"{folders[grade.student]}/", grade.exercise, pages[grade.page])
    return bundle


def _folders(grades: Sequence[Grade]) -> Iterator[tuple[str, str]]:
    """Yield each student with a folder's name that is theirs alone on any system."""
    taken: set[str] = set()
    for student in dict.fromkeys(grade.student for grade in grades):
        name = re.sub(r'[\\/:*?"<>|]', "_", student)[:FOLDER_LENGTH].strip(". ") or "_"
        names = itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2)))
        folder = next(each for each in names if each.casefold() not in taken)
        taken.add(folder.casefold())
        yield student, folder
