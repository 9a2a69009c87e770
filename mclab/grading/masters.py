"""The instructor's side of each exercise: its solution notebook and its checks."""

from __future__ import annotations

import re
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import decode_source
from pathlib import Path
from typing import Any

import nbformat

from mclab.course.checks import ExerciseSet, load_set, set_names
from mclab.course.checks.catalogue import FAMILIES, RETIRED, SETS
from mclab.course.checks.versions import ProblemFamily
from mclab.course.description import notebooks_dir

from .authoring import CHECK_PREFIX, annotate, student_version
from .data_files import matched_in, named_in, side_files
from .hidden import Node, regions, visible_text
from .pictures import data_uri, picture_type
from .text import digest, encoding_of


@dataclass
class Master:
    """One version of one exercise.

    Attributes
    ----------
    original : Node
        The solution as its author saved it at `path`.
    checks_file : Path or None
        None for a set of the course.
    side_files : dict
        The other files in an instructor's folder, by their place in it.
    private : bool
        Whether the checks are kept from the students.
    """

    exercises: ExerciseSet
    original: Node
    path: Path
    checks_file: Path | None = None
    side_files: dict[str, Path] = field(default_factory=dict)
    private: bool = False

    def __post_init__(self) -> None:
        self.solution = annotate(self.original, self.exercises)

    @cached_property
    def blank(self) -> Node:
        """The notebook as it is handed out."""
        return student_version(self.solution)

    @cached_property
    def texts(self) -> dict[str, str]:
        """The text of each checks file of the instructor's own, by the name of its set."""
        if self.checks_file is None:
            return {}
        return {self.exercises.name: decode_source(self.checks_file.read_bytes())}

    @property
    def recipe(self) -> dict[str, Any]:
        """The plain data from which `load_checks` makes the checks."""
        return {"name": self.exercises.name, "version": self.exercises.version, "texts": self.texts}

    @property
    def values(self) -> dict[str, dict[str, Any]]:
        """For each problem that has versions, the values of the one that is being graded."""
        return {}

    @property
    def families(self) -> dict[str, ProblemFamily]:
        """The problems that have a version for each student, and no version chosen."""
        builds = {name: problem.build for name, problem in self.exercises.problems.items()}
        return {name: build for name, build in builds.items() if isinstance(build, ProblemFamily)}

    @cached_property
    def hidden_tests(self) -> dict[str, str]:
        """The code of each problem's hidden tests.

        They belong to the problems that they name, or else to the problem before them.
        """
        problems = self.exercises.problems
        tests = dict.fromkeys(problems, "")
        latest = next(iter(problems), "")
        for cell in self.solution.cells:
            own = cell.id.removeprefix(CHECK_PREFIX)
            latest = own if own in problems else latest
            if cell.cell_type == "code" and (hidden := regions(cell.source, "HIDDEN TESTS")):
                named = [name for name in problems if re.search(rf"\b{name}\b", hidden)]
                # In a cell of their own, they may rest on the lines above them.
                for name in [own] if own in problems else named or [latest]:
                    tests[name] += (hidden if own in problems else cell.source) + "\n"
        return {name: code for name, code in tests.items() if code}

    @cached_property
    def students_files(self) -> dict[str, Path]:
        """The data files and modules that the hand-out, its checks or its answers use."""
        return self._files_used("" if self.private else "\n".join(self.texts.values()))

    def unseen_text(self) -> str:
        """Return the text that makes a file a secret, if nothing that students get names it."""
        return "\n".join([*self.texts.values(), *(cell.source for cell in self.solution.cells)])

    def _files_used(self, checks: str) -> dict[str, Path]:
        files = list(self.side_files)
        if not files:
            return {}
        seen = "\n".join([checks, *(cell.source for cell in self.blank.cells)])
        given = "\n".join([checks, *(c.source for c in self.blank.cells if c.cell_type == "code")])
        answers = "\n".join(
            visible_text(c.source) for c in self.solution.cells if c.id in self.exercises.problems
        )
        # A module that only the solution imports may well be the solution.
        data = [file for file in files if not file.endswith(".py")]
        chosen = named_in(seen, files) | named_in(answers, data)
        for module in [file for file in chosen if file.endswith(".py")]:
            chosen |= named_in(self.side_files[module].read_text("utf-8", "replace"), files)
        hidden = named_in(self.unseen_text(), files)
        chosen |= matched_in(given + answers, files) - hidden
        return {file: self.side_files[file] for file in sorted(chosen)}

    @cached_property
    def grading_files(self) -> dict[str, Path]:
        """The files that a submission finds beside it: the students', and the tests'."""
        tested = named_in("\n".join(self.hidden_tests.values()), list(self.side_files))
        used = self._files_used("\n".join(self.texts.values()))
        return used | {file: self.side_files[file] for file in sorted(tested)}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what an instructor's own exercise is graded by."""
        paths = [*filter(None, [self.checks_file]), *self.grading_files.values()]
        contents = (path.read_bytes().decode("latin-1") for path in paths)
        return digest(*contents, *self.hidden_tests.values())[:16]

    def picture(self, name: str) -> str:
        """Return a picture beside the solution as a data URI, or an empty string."""
        path = self.side_files.get(name.removeprefix("./"))
        return data_uri(kind, path.read_bytes()) if path and (kind := picture_type(name)) else ""


class Masters:
    """The course's exercises, and those in an instructor's `source` folder.

    The folders in `not_data` are passed over in looking for that folder's data files.
    """

    def __init__(self, source: Path | None = None, not_data: Sequence[Path] = ()) -> None:
        self.source = source.resolve() if source else None
        self.own = _own_names(source) if source else []
        self.names = [*set_names(), *self.own]
        self.side_files = side_files(self.source, self.own, not_data) if self.source else []
        self._loaded: dict[tuple[str, int | None], Master] = {}
        for name in self.own:
            self.get(name)  # A fault in these should stop the command before it does anything.

    def resolve(self, wanted: Sequence[str]) -> list[str]:
        """Return the full names for names or numbers typed on the command line."""
        names = []
        for word in wanted:
            word = word.removesuffix(".ipynb")
            found = [name for name in self.names if name == word] or [
                name for name in self.names if name.startswith(f"{word.zfill(2)}_")
            ]
            if len(found) != 1:
                raise ValueError(
                    f"{word!r} does not name one exercise. Choose from: {', '.join(self.names)}."
                )
            names.append(found[0])
        return list(dict.fromkeys(names))

    def get(self, name: str, version: int | None = None) -> Master:
        """Return an exercise from `names`, in its current version unless another is given."""
        if (name, version) not in self._loaded:
            self._loaded[name, version] = self._load(name, version)
        return self._loaded[name, version]

    def _load(self, name: str, version: int | None) -> Master:
        if name in self.own:
            assert self.source is not None
            checks_file = self.source / f"{name}_checks.py"
            with running_in(checks_file):
                exercises = load_set(name, version, self.source)
            path = _solution_path(self.source, name)
            files = {file: self.source / file for file in self.side_files}
            return Master(exercises, read_solution(path), path, checks_file, files)
        path = RETIRED / f"v{version}" / f"{name}.ipynb"
        if not path.is_file():
            home = SETS / name if name == FAMILIES else notebooks_dir() / "solutions"
            path = home / path.name
        exercises = load_set(name, version)
        return Master(exercises, read_solution(path), path)


@contextmanager
def running_in(checks_file: Path) -> Iterator[None]:
    """Let a checks file find the files beside it, and name the line of any slip in it."""
    sys.path.append(str(checks_file.parent))
    try:
        with chdir(checks_file.parent):
            yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(checks_file)]
        if isinstance(error, SyntaxError):
            raise ValueError(f"{error.filename}, line {error.lineno}: {error.msg}.") from None
        if not lines:
            raise
        where = f"{checks_file}, line {lines[-1]}"
        raise ValueError(f"{where}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(checks_file.parent))


def _solution_path(source: Path, name: str) -> Path:
    notebook, script = source / f"{name}.ipynb", source / f"{name}.py"
    if not (notebook.is_file() or script.is_file()):
        raise ValueError(
            f"{source} has {name}_checks.py but no solution, {name}.ipynb or {name}.py."
        )
    return notebook if notebook.is_file() else script


def read_solution(path: Path) -> Node:
    """Read a notebook, or a script in percent format."""
    data = path.read_bytes()
    try:
        text = data.decode(encoding_of(data)).replace("\r\n", "\n")
        if path.suffix == ".ipynb":
            return nbformat.reads(text, as_version=4)
        import jupytext  # Here, because few runs need it.

        return jupytext.reads(text, fmt="py:percent")
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} cannot be read as a notebook: {str(error)[:200]}") from None


def _own_names(source: Path) -> list[str]:
    names = sorted(path.stem.removesuffix("_checks") for path in source.glob("*_checks.py"))
    if not names:
        raise ValueError(
            f"{source} holds no exercise: each needs NAME_checks.py, and NAME.ipynb or NAME.py."
        )
    for name in names:
        if name in set_names():
            raise ValueError(f"The course already has an exercise named {name}. Rename yours.")
    return names
