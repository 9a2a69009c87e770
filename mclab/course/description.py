"""A course is a description, ``course.toml``: its lessons, its assignments and what may be shown.

Starting, publishing, handing out, grading and progress all read it through `load_course`. The
course that comes with mclab is described in the same way, in its ``notebooks`` folder.
"""

from __future__ import annotations

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from .assignment import Assignment, read_assignment
from .entries import DescriptionError, Entries, suggestion
from .term import TermSettings, read_term

DESCRIPTION_NAME = "course.toml"
DESCRIPTION_FORMAT = 1
#: The folders in which a lecturer keeps their own lessons, and their own sets of problems.
OWN_LESSONS, OWN_PROBLEMS = "lessons", "problems"


@dataclass(frozen=True)
class Course:
    """A course's description, with every lesson found.

    Attributes
    ----------
    folder : Path
        The folder that holds ``course.toml``.
    lessons : mapping
        Each lesson's notebook by its name, which is the file's without ``.ipynb``, in order.
    practice : tuple of str
        The exercise sets that students get with the lessons.
    solutions : tuple of str
        Those of `practice` whose solutions may be shown.
    seed : str
        The lecturer's secret, from which graded instances and students' versions are drawn.
    """

    folder: Path
    title: str
    lecturer: str
    lessons: Mapping[str, Path]
    practice: tuple[str, ...]
    solutions: tuple[str, ...]
    seed: str
    assignments: Mapping[str, Assignment]
    term: TermSettings


def notebooks_dir() -> Path:
    """Return the folder of the course that comes with mclab.

    A wheel carries it inside the package; a checkout keeps it beside it.
    """
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "notebooks", package.parent / "notebooks"):
        if folder.is_dir():
            return folder
    raise FileNotFoundError(
        f"The course's notebooks are missing from {package}. Install the course again."
    )


def find_course(start: Path) -> Path | None:
    """Return the nearest folder that holds a description, from `start` upwards."""
    start = start.resolve()
    return next((f for f in (start, *start.parents) if (f / DESCRIPTION_NAME).is_file()), None)


def load_course(folder: Path | None = None) -> Course:
    """Read the description in `folder`, or that of the course that comes with mclab."""
    path = folder or notebooks_dir()
    path = path if path.suffix == ".toml" else path / DESCRIPTION_NAME
    entries = _parse(path)
    folder = path.resolve().parent
    entries.allow(
        *("format", "title", "lecturer", "lessons", "practice", "solutions", "seed"),
        *("assignments", "grading"),
    )
    lessons = _find_lessons(entries, folder)
    sets = _sets_at_hand(folder)
    if "practice" in entries.values:
        practice = _choose(entries, "practice", sets)
    else:
        practice = tuple(name for name in lessons if name in sets)
    term = read_term(entries.table("grading"))
    assignments = entries.table("assignments").tables()
    return Course(
        folder,
        entries.text("title", folder.name),
        entries.text("lecturer"),
        lessons,
        practice,
        _shown_solutions(entries, practice),
        entries.text("seed"),
        {name: read_assignment(name, table, term.late) for name, table in assignments},
        term,
    )


def full_name(word: str, names: Collection[str]) -> str | None:
    """Return the one of `names` that `word` stands for: itself, or its number, as 9 or 09."""
    word = word.strip().removesuffix(".ipynb")
    found = [name for name in names if name.startswith(f"{word.zfill(2)}_")]
    return word if word in names else found[0] if len(found) == 1 else None


def _parse(path: Path) -> Entries:
    if not path.is_file():
        raise DescriptionError(f"There is no {path}. To begin a course, run: mclab new FOLDER")
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        entries = Entries(tomllib.loads(text), str(path))
    except UnicodeDecodeError:
        raise DescriptionError(f"{path} is not in UTF-8. Save it in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise DescriptionError(
            f'{path}: {error}. Put names and numbers such as "01" in straight quotes, with commas '
            "between them, and give each entry once."
        ) from None
    if entries.number("format", DESCRIPTION_FORMAT) > DESCRIPTION_FORMAT:
        raise entries.slip("format", "this course was made by a later mclab. Update yours.")
    return entries


def _find_lessons(entries: Entries, folder: Path) -> dict[str, Path]:
    """Find each lesson. A notebook in the course's folder takes the place of ours of its name."""
    at_hand = {path.stem: path for path in _notebooks_in("", folder)}
    at_hand |= {path.stem: path for path in sorted((folder / OWN_LESSONS).glob("*.ipynb"))}
    lessons: dict[str, Path] = {}
    for word in entries.names("lessons"):
        if word.endswith(".ipynb") and (folder / word).is_file():
            path = folder / word
        elif name := full_name(word, at_hand):
            path = at_hand[name]
        else:
            advice = f"{suggestion(word, at_hand)} Put a notebook of your own in {OWN_LESSONS}/."
            raise entries.slip("lessons", f'"{word}" does not name one lesson. {advice}')
        if path.stem in lessons:
            raise entries.slip("lessons", f'"{path.stem}" is listed twice. Take one out.')
        lessons[path.stem] = path
    if not lessons:
        raise entries.slip("lessons", 'list at least one, as in lessons = ["01", "02"].')
    return lessons


def _notebooks_in(subfolder: str, folder: Path) -> list[Path]:
    """List the notebooks in `subfolder` of mclab's own course, and then of the one in `folder`."""
    try:
        homes = [notebooks_dir(), folder]
    except FileNotFoundError:  # The browser's copy of mclab comes without notebooks.
        homes = [folder]
    return [path for home in homes for path in sorted((home / subfolder).glob("*.ipynb"))]


def _sets_at_hand(folder: Path) -> list[str]:
    own = (path.stem.removesuffix("_checks") for path in folder.glob(f"{OWN_PROBLEMS}/*_checks.py"))
    return sorted({*own, *(path.stem for path in _notebooks_in("exercises", folder))})


def _choose(entries: Entries, key: str, sets: Collection[str]) -> tuple[str, ...]:
    chosen = {word: full_name(word, sets) for word in entries.names(key)}
    for word, name in chosen.items():
        if name is None:
            advice = suggestion(word, sets)
            raise entries.slip(key, f'"{word}" is not a set of this course. {advice}')
    return tuple(dict.fromkeys(filter(None, chosen.values())))


def _shown_solutions(entries: Entries, practice: tuple[str, ...]) -> tuple[str, ...]:
    value = entries.values.get("solutions", "none")
    if isinstance(value, list):
        return _choose(entries, "solutions", practice)
    if value not in ("all", "none"):
        raise entries.slip("solutions", 'write "all", "none", or a list such as ["01", "02"].')
    return practice if value == "all" else ()
