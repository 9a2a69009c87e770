"""Which of the files beside an instructor's exercise it needs."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import unquote

#: Everything in a folder of this name is for the students.
DATA_FOLDER = "data"
#: A folder with one of these is a grading folder or a Python environment.
NOT_DATA_SIGNS = ("grading.json", "pyvenv.cfg")
STRING = re.compile(r"""(["'])([^"'\n]+)\1""")


def side_files(source: Path, exercises: Sequence[str], not_data: Sequence[Path]) -> list[str]:
    """Return the files in `source` that are no exercise's solution or checks, nor a notebook."""
    passed_over = {folder.resolve() for folder in not_data}
    paths = []
    for parent, folders, names in os.walk(source):
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "__pycache__"))
            and Path(parent, name) not in passed_over
            and not any(Path(parent, name, sign).exists() for sign in NOT_DATA_SIGNS)
        ]
        paths += [Path(parent, name).relative_to(source) for name in names if name[0] != "."]
    return sorted(
        path.as_posix()
        for path in paths
        if path.suffix != ".ipynb"
        and not path.name.endswith("_checks.py")
        and not (path.stem in exercises and path.suffix in {".py", ".md", ".html", ".pdf"})
    )


def named_in(text: str, files: Sequence[str]) -> set[str]:
    """Return the files that `text` names or imports."""
    text = unquote(text)
    # A bare name counts too, for Path("tables") / "heights.csv", unless a nearer file has it.
    return {
        file
        for file in files
        for name in {file, Path(file).name}
        if (name == file or name not in files)
        and re.search(rf"(?<![\w.-]){re.escape(name)}(?![\w-]|\.\w)", text)
        and ("." in name or "/" in name or f'"{name}"' in text or f"'{name}'" in text)
        and (name == file or Path(file).parts[0] in text)
    } | {
        file
        for line in re.findall(r"(?m)^\s*(?:from (\w+)|import ([^#;\n]+))", text)
        for module in re.findall(r"(?:^|,)\s*(\w+)", "".join(line))
        for file in files
        if file == f"{module}.py" or (file.startswith(f"{module}/") and file.endswith(".py"))
    }


def matched_in(code: str, files: Sequence[str]) -> set[str]:
    """Return the files that fit a pattern in `code`, as in ``"runs/*.csv"`` or ``f"r{n}.csv"``."""
    patterns = {re.sub(r"\{[^{}]*\}", "*", text) for _, text in STRING.findall(code)}
    patterns = {p.removeprefix("./") for p in patterns if "*" in p and re.search(r"\.\w+$|\w/", p)}
    return {
        file
        for file in files
        if file.startswith(f"{DATA_FOLDER}/")
        or any(fnmatchcase(file, p) and file.count("/") == p.count("/") for p in patterns)
    }
