"""Working out whose file is whose."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .files import Parts, SubmittedFile
from .folders import PlainFolders
from .origin import Origin
from .platforms import platform_authors


def identify(
    files: Sequence[SubmittedFile],
    notebooks: Mapping[Parts, str],
    exercises: Sequence[str],
    batch_name: str,
) -> dict[Parts, list[Origin]]:
    """Return the authors of each file. A file that is nobody's is left out.

    `notebooks` gives the exercise of each notebook, as `PlainFolders` describes.
    """
    authors = platform_authors({file.parts: file for file in files}, notebooks, exercises)
    unclaimed = dict.fromkeys(file.parts for file in files if file.parts not in authors)
    plain = PlainFolders(
        {path: exercise for path, exercise in notebooks.items() if path in unclaimed},
        [path for path in unclaimed if path not in notebooks],
        {path[:depth] for path in authors for depth in range(len(path))},
        exercises,
        batch_name,
    )
    return authors | {path: [origin] for path, origin in plain.authors().items()}
