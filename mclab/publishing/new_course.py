"""Beginning a lecturer's course, and copying lessons into it to be edited."""

from __future__ import annotations

import os
import re
import secrets
import tempfile
from collections.abc import Sequence
from pathlib import Path
from string import Template

from mclab.course.description import (
    DESCRIPTION_NAME,
    OWN_LESSONS,
    Course,
    as_toml,
    full_name,
    load_course,
)
from mclab.course.entries import suggestion

from . import package
from .layout import lay_out, write_files

TEMPLATES = Path(__file__).with_name("templates")
IGNORED = """\
# The built site, and what has students' names or work in it.
/site/
/graded/
/roster*
/*.zip
.ipynb_checkpoints/
__pycache__/
.venv/
"""


def begin(folder: Path, wanted: Sequence[str] = ()) -> list[str]:
    """Write a new course in `folder`, of the `wanted` lessons or of all. Return notes on it."""
    ours = load_course()
    names = _our_lessons(ours, wanted) or list(ours.lessons)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Give the name of a folder, new or existing.")
    if os.path.lexists(folder / DESCRIPTION_NAME):
        raise ValueError(
            f"{folder} has a {DESCRIPTION_NAME} already. Edit it, or name a new folder."
        )
    first_set = next((name for name in names if name in ours.practice), ours.practice[0])
    description = Template((TEMPLATES / DESCRIPTION_NAME).read_text(encoding="utf-8")).substitute(
        lessons="\n".join(f"    {as_toml(name)}," for name in names),
        seed=secrets.token_hex(16),
        first=first_set.partition("_")[0],
    )
    files = {
        ".gitignore": IGNORED.encode(),
        ".github/workflows/pages.yml": (TEMPLATES / "pages.yml").read_bytes(),
        # No package index has mclab, so the workflow installs this copy.
        f".github/{package.WHEEL_NAME}": package.wheel(package.installed_files()),
        DESCRIPTION_NAME: description.encode(),
    }
    present = [name for name in files if os.path.lexists(folder / name)]
    write_files({name: files[name] for name in files if name not in present}, folder)
    (folder / OWN_LESSONS).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        notes = lay_out(load_course(folder), Path(scratch))
    return [f"{name} was there already, and is unchanged." for name in present] + notes


def copy_lessons(course: Course, wanted: Sequence[str]) -> list[Path]:
    """Copy lessons of mclab's into the course's folder, where they take the originals' place."""
    ours = load_course()
    folder = course.folder / OWN_LESSONS
    copies = {folder / f"{name}.ipynb": ours.lessons[name] for name in _our_lessons(ours, wanted)}
    for path in copies:
        if os.path.lexists(path):
            raise ValueError(f"You have a copy already, {path}. For a fresh one, rename it first.")
    write_files({path.name: source.read_bytes() for path, source in copies.items()}, folder)
    return list(copies)


def _our_lessons(ours: Course, wanted: Sequence[str]) -> list[str]:
    """Return the full names of lessons as they are typed: 1 02, or 01,02, or 01-04."""
    names = []
    for word in " ".join(wanted).replace(",", " ").split():
        span = re.fullmatch(r"(\d\d?)-(\d\d?)", word)
        numbers = range(int(span[1]), int(span[2]) + 1) if span else ()
        for each in [str(number) for number in numbers] or [word]:
            if (name := full_name(each, ours.lessons)) is None:
                advice = suggestion(each, ours.lessons)
                raise ValueError(f'"{each}" is not one of mclab\'s lessons. {advice}')
            names.append(name)
    return list(dict.fromkeys(names))
