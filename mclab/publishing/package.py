"""The copies of mclab that leave with a course: the browser's, the students' and the workflow's."""

from __future__ import annotations

import base64
import hashlib
import io
import re
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from mclab import __version__
from mclab.course.checks import set_names
from mclab.course.description import Course, full_name, notebooks_dir

from .layout import files_in
from .withholding import without_models

PACKAGE = Path(__file__).parents[1]
DISTRIBUTION = "mclab_course"
WHEEL_NAME = f"{DISTRIBUTION}-{__version__}-py3-none-any.whl"
#: The laid-out course, which ``mclab start --course`` takes.
ARCHIVE_NAME = "course.zip"
NOTEBOOKS, SETS = "mclab/notebooks/", "mclab/sets/"
#: The problems that differ from one student to the next. An assignment picks them by this name.
FAMILIES = "families"
#: What every set needs. Any other file among the sets goes only with the set that it is named for.
SHARED_BY_SETS = (f"{SETS}__init__.py", f"{SETS}common.py")
NOT_IN_THE_BROWSER = ("mclab/grading/", "mclab/publishing/", "mclab/course/labextensions/")


def installed_files() -> dict[str, bytes]:
    """Return the files of this mclab by their names in a wheel, without the notebooks."""
    return {f"mclab/{name}": content for name, content in files_in(PACKAGE, "notebooks").items()}


def for_students(course: Course) -> dict[str, bytes]:
    """Return mclab with only the checks that the course's students need, and no withheld answer."""
    needed = set(course.practice) | {
        full_name(pick.source, set_names()) or pick.source
        for assignment in course.assignments.values()
        for pick in assignment.picks
        if not assignment.private
    }
    files = {}
    for name, content in installed_files().items():
        if name.startswith(SETS) and name not in SHARED_BY_SETS:
            owner = re.sub(r"^set_|_checks$", "", Path(name).stem)
            owner = FAMILIES if name.startswith(f"{SETS}{FAMILIES}/") else owner
            if owner not in needed or name.endswith(".ipynb"):
                continue
            if owner not in course.solutions and name.endswith(".py"):
                content = without_models(content)
        files[name] = content
    return files


def for_the_browser(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return those of the students' `files` that a live notebook can use."""
    return {name: data for name, data in files.items() if not name.startswith(NOT_IN_THE_BROWSER)}


def wheel(files: Mapping[str, bytes], notebooks: Path | None = None) -> bytes:
    """Return a wheel that pip can install, of `files` and the course in the folder `notebooks`."""
    files = dict(files)
    for name, content in files_in(notebooks or notebooks_dir()).items():
        files[NOTEBOOKS + name] = content
    installed, info = metadata.distribution(DISTRIBUTION), f"{DISTRIBUTION}-{__version__}.dist-info"
    fields = (installed.read_text("METADATA") or "").partition("\n\n")[0]  # without the README
    fields = re.sub(r"(?m)^Version: .*", f"Version: {__version__}", fields)
    files[f"{info}/METADATA"] = f"{fields}\n".encode()
    files[f"{info}/entry_points.txt"] = (installed.read_text("entry_points.txt") or "").encode()
    files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = [f'"{name}",sha256={_digest(data)},{len(data)}\n' for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    return archive(files)


def archive(files: Mapping[str, bytes]) -> bytes:
    """Return a zip of `files`. It has no dates, so the same files give the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16  # an ordinary file that anyone may read
            zipped.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
