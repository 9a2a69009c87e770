"""Bringing the zip that "Save all my work" makes into a work folder.

The extension's ``bundle.js`` writes the zip, and brings it back into a browser by the same rules:
a file with no work in it is passed over, and one that is displaced is kept under ``earlier/``.
"""

import json
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from . import workspace
from .description import DESCRIPTION_NAME
from .editions import CELLS_KEY, Json, cell_print, known_editions, parse_notebook, text_of
from .record import CHECKS, PROGRESS, READING, merge_entries, parse_entries
from .saving import write_whole

#: The file that marks the top of saved work, and holds the version of its format.
MARKER = "mclab-work.json"
BUNDLE_FORMAT = 1
LOCAL_KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}


@dataclass
class Restored:
    """The files that were brought back, and where each file that they displaced now is."""

    files: list[str] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)


def read_archive(path: Path, marker: str) -> dict[str, bytes]:
    """Return the files of a zip or a folder, by their paths from the folder that holds `marker`.

    A browser may have unpacked the zip, and a person may have packed it again inside a folder.
    """
    if path.is_dir():
        found = (file for file in path.rglob("*") if file.is_file())
        inside = path.glob(marker), path.glob(f"*/{marker}")
        marked = any(any(places) for places in inside)
        files = {f.relative_to(path).as_posix(): f.read_bytes() for f in found} if marked else {}
    elif not path.exists():
        raise ValueError(f"There is no {path}.")
    else:
        try:
            with zipfile.ZipFile(path) as archive:
                members = (each for each in archive.infolist() if not each.is_dir())
                files = {each.filename.replace("\\", "/"): archive.read(each) for each in members}
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise ValueError(f"{path} is not a zip, or is damaged. Download it again.") from None
    tops = [name.removesuffix(marker) for name in files if PurePosixPath(name).name == marker]
    if not tops:
        other = "a course, for --course" if marker == MARKER else "saved work, for --restore"
        raise ValueError(f"{path} has no {marker} in it. Is it {other}?")
    top = min(tops, key=len)
    named = {name.removeprefix(top): files[name] for name in files if name.startswith(top)}
    return {name: content for name, content in named.items() if _is_plain(name)}


def read_saved_work(path: Path) -> dict[str, bytes]:
    """Return the files of the saved work at `path`, or say why it is none that we can read."""
    files = read_archive(path, MARKER)
    try:
        later = json.loads(files.pop(MARKER))["format"] > BUNDLE_FORMAT
    except (ValueError, KeyError, TypeError):
        later = False
    if later:
        raise ValueError(f"{path} was saved by a later mclab. Update yours.")
    return files


def restore(folder: Path, files: dict[str, bytes], course: Path) -> Restored:
    """Put saved `files` into the work `folder`, which has been filled from `course`."""
    done, record = Restored(), workspace.FolderRecord.read(folder)
    # The saved work may have shelves of its own, so they are placed before one is chosen.
    for name in sorted(files, key=lambda name: not name.startswith(f"{workspace.EARLIER}/")):
        target, content = folder / name, files[name]
        if name in (f"{PROGRESS}/{CHECKS}", f"{PROGRESS}/{READING}"):
            merge_entries(target, parse_entries(content) or {})
            continue
        notebook = parse_notebook(content) if name.endswith(".ipynb") else None
        latest = workspace.read_notebook(course / name)
        if name == DESCRIPTION_NAME or name.startswith(f"{PROGRESS}/"):
            continue
        if notebook and latest and not _has_work(name, notebook, latest):
            continue
        if target.exists():
            present = workspace.fingerprint(target)
            if present == workspace.fingerprint_of(name, content):
                continue
            if present != record.files.get(name):
                shelves = (place.removesuffix(f"/{key}") for key, place in done.set_aside.items())
                shelf = next(shelves, None) or workspace.new_shelf(folder)
                done.set_aside[name] = f"{shelf}/{name}"
                workspace.set_aside(folder, name, done.set_aside[name])
        if notebook:
            kernel = notebook["metadata"].get("kernelspec")
            if isinstance(kernel, dict) and kernel.get("name") == "python":  # the browser's
                notebook["metadata"]["kernelspec"] = LOCAL_KERNEL
            workspace.write_notebook(target, notebook)
        else:
            write_whole(target, content)
        if notebook and latest:
            current = _is_current(notebook, latest)
            entry = workspace.fingerprint(course / name) if current else workspace.UNKNOWN
            record.files[name] = entry
            record.write(folder)
        done.files.append(name)
    return done


def _is_plain(name: str) -> bool:
    """Return whether a path stays inside its folder, and is not a system's own litter."""
    parts = name.split("/")
    return all(
        part and ":" not in part and not part.startswith((".", "__MACOSX")) for part in parts
    )


def _has_work(name: str, notebook: Json, latest: Json) -> bool:
    given = set(map(cell_print, latest["cells"])).union(*known_editions(name, notebook))
    return any(
        text_of(cell).strip() and cell_print(cell) not in given for cell in notebook["cells"]
    )


def _is_current(notebook: Json, latest: Json) -> bool:
    """Return whether a copy began as `latest`: by its own word, or as it has all but the blanks."""
    if isinstance(listed := notebook["metadata"].get(CELLS_KEY), str):
        return listed.split() == list(map(cell_print, latest["cells"]))
    fixed = [c for c in latest["cells"] if not c["metadata"].get("nbgrader", {}).get("solution")]
    return set(map(cell_print, fixed)) <= set(map(cell_print, notebook["cells"]))
