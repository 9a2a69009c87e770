"""The folder that a site is written to. A build replaces its own earlier files, and no others.

The folder holds a list of them, ``.mclab-site.json``::

    {"format": 1, "files": ["index.html", ...]}
"""

from __future__ import annotations

import contextlib
import json
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from mclab.course.saving import write_whole

RECORD_NAME = ".mclab-site.json"
RECORD_FORMAT = 1
#: What a fresh repository for a static host may hold already, besides hidden files.
HOSTS_FILES = {"CNAME", "README.md", "LICENSE"}


def is_in_a_site(path: Path, top: Path) -> bool:
    """Return whether `path` belongs to a built site that lies within the folder `top`."""
    return any((top / each / RECORD_NAME).is_file() for each in path.relative_to(top).parents)


def earlier_files(site: Path) -> set[str]:
    """Return the files of the last build in `site`. Refuse a folder that is in other use."""
    if (site / RECORD_NAME).is_file():
        with contextlib.suppress(ValueError, KeyError, TypeError):
            names = json.loads((site / RECORD_NAME).read_bytes())["files"]
            return {
                name for name in names if (site / name).resolve().is_relative_to(site.resolve())
            }
    if site.exists() and not site.is_dir():
        raise ValueError(f"{site} is a file. Give the name of a new or empty folder.")
    others = sorted(path.name for path in site.glob("[!.]*") if path.name not in HOSTS_FILES)
    if others:
        raise ValueError(
            f"{site} holds {others[0]}, and has no list of an earlier build's files. "
            "Give the name of a new or empty folder, or empty this one yourself."
        )
    return set()


def write_site(parts: Sequence[Path], site: Path) -> None:
    """Copy the folders `parts` into `site`, and delete what only the last build had."""
    earlier = earlier_files(site)
    files = {
        path.relative_to(part).as_posix(): path
        for part in parts
        for path in part.rglob("*")
        if path.is_file()
    }
    for name in files.keys() - earlier:
        if not name.startswith(".") and os.path.lexists(site / name):
            raise ValueError(f"{site / name} is not from an earlier build. Move it out of the way.")
    _record(site, earlier | files.keys())  # first, so that an interrupted build is still known
    for name in earlier - files.keys():
        (site / name).unlink(missing_ok=True)
        for folder in Path(name).parents[:-1]:
            with contextlib.suppress(OSError):  # it still holds something
                (site / folder).rmdir()
    for name, path in files.items():
        (site / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, site / name)
    _record(site, set(files))


def _record(site: Path, names: set[str]) -> None:
    record = {"format": RECORD_FORMAT, "files": sorted(names)}
    write_whole(site / RECORD_NAME, json.dumps(record, indent=0).encode())
