"""A course is a description, ``course.toml``: its lessons, its assignments and what may be shown.

Starting, publishing, handing out, grading and progress all read it through `load_course`. The
course that comes with mclab is described in the same way, in its ``notebooks`` folder.
"""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .assignment import Assignment, read_assignment
from .entries import DescriptionError, Entries, suggestion
from .term import TermSettings, read_term

DESCRIPTION_NAME = "course.toml"
DESCRIPTION_FORMAT = 1
#: The folders in which a lecturer keeps their own lessons, and their own sets of problems.
OWN_LESSONS, OWN_PROBLEMS = "lessons", "problems"
#: The heading in the site's menu of pages that are given as one list.
PAGES_HEADING = "About the course"


@dataclass(frozen=True)
class SiteSettings:
    """The table ``[site]``: what the site has besides the notebooks.

    Attributes
    ----------
    welcome : str
        Markdown for the front page.
    pages : mapping
        Under each heading of the menu, the paths or patterns of its Markdown files.
    api : bool
        Whether the site has the library's reference.
    repository : str
        What pages show in place of the word REPOSITORY_ADDRESS.
    """

    welcome: str = ""
    pages: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    api: bool = False
    repository: str = ""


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
    laid_out : bool
        Whether this is the students' copy. Its names are taken as they stand, so a notebook that
        a student has since renamed may be missing.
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
    site: SiteSettings = field(default_factory=SiteSettings)
    laid_out: bool = False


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
        *("assignments", "grading", "site", "laid_out"),
    )
    if laid_out := entries.flag("laid_out"):
        if {"seed", "assignments"} & set(entries.values) or own_sets(folder):
            raise entries.slip(
                "laid_out", "students would get this whole folder. Take this line out."
            )
        lessons = {name: folder / f"{name}.ipynb" for name in _file_names(entries, "lessons")}
        practice = _file_names(entries, "practice")
    else:
        lessons = _find_lessons(entries, folder)
        practice = _find_practice(entries, folder, lessons)
    term = read_term(entries.table("grading"))
    assignments = entries.table("assignments").tables()
    return Course(
        folder,
        entries.text("title").strip() or folder.name,
        entries.text("lecturer"),
        lessons,
        practice,
        _shown_solutions(entries, practice),
        entries.text("seed"),
        {name: read_assignment(name, table, term.late) for name, table in assignments},
        term,
        _read_site(entries.table("site")),
        laid_out,
    )


def students_description(course: Course) -> str:
    """Return the ``course.toml`` that students get. It has no seed and no assignment."""
    entries = {
        "format": DESCRIPTION_FORMAT,
        "laid_out": True,
        "title": course.title,
        "lecturer": course.lecturer,
        "lessons": list(course.lessons),
        "practice": course.practice,
        "solutions": course.solutions,
    }
    lines = [f"{key} = {as_toml(value)}\n" for key, value in entries.items()]
    return "".join(["# What this course holds. mclab reads it; you need not change it.\n", *lines])


def as_toml(value: object) -> str:
    """Spell a text, a number, a flag or a list of them. TOML spells these as JSON does."""
    return json.dumps(value, ensure_ascii=False)


def own_sets(folder: Path) -> list[str]:
    """Return the names of the lecturer's own sets of problems, in the course's `folder`."""
    files = sorted((folder / OWN_PROBLEMS).glob("*_checks.py"))
    return [path.stem.removesuffix("_checks") for path in files]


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
        text = re.sub(r"\r\n?", "\n", text)
        entries = Entries(tomllib.loads(text), str(path))
    except UnicodeDecodeError:
        raise DescriptionError(f"{path} is not in UTF-8. Save it in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise DescriptionError(f"{path}: {_explain(error, text)}") from None
    if entries.number("format", DESCRIPTION_FORMAT) > DESCRIPTION_FORMAT:
        raise entries.slip("format", "this course was made by a later mclab. Update yours.")
    return entries


def _explain(error: tomllib.TOMLDecodeError, text: str) -> str:
    """Add the line at fault, and its likely fix, to TOML's own message."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip(" \t")
    if re.search("[“”‘’„«»]", line):
        advice = 'Use straight quotes ("), and not the curly ones of a word processor.'
    elif re.search(r"[^\S \t]", line):
        advice = "It has a special space, as pasted text may. Type the line's spaces again."
    elif "\\" in line:
        advice = "Write a path with /, and text that has a backslash in 'single quotes'."
    elif re.search("twice|overwrite", str(error)):
        advice = "Give each entry and each [heading] once."
    else:
        advice = 'Put text, and numbers such as "01", in quotes, and write a list as ["01", "02"].'
    return f"{error}.\n  {line}\n{advice}" if line else f"{error}. {advice}"


def _file_names(entries: Entries, key: str) -> tuple[str, ...]:
    for name in entries.names(key):
        if re.search(r"[/\\]", name):
            raise entries.slip(key, f'"{name}" must be the name of a notebook, with no folder.')
    return tuple(entries.names(key))


def _find_lessons(entries: Entries, folder: Path) -> dict[str, Path]:
    """Find each lesson. A notebook in the course's folder takes the place of ours of its name."""
    homes = (notebooks_dir(), folder, folder / OWN_LESSONS)
    at_hand = {path.stem: path for home in homes for path in sorted(home.glob("*.ipynb"))}
    lessons: dict[str, Path] = {}
    for word in entries.names("lessons"):
        if word.endswith(".ipynb") and (folder / word).is_file():
            path = folder / word
        elif name := full_name(word, at_hand):
            path = at_hand[name]
        else:
            alike = [name for name in at_hand if name.startswith(f"{word.zfill(2)}_")]
            advice = f"{suggestion(word, at_hand)} Put a notebook of your own in {OWN_LESSONS}/."
            advice = f"Write the whole name: {' or '.join(alike)}." if alike else advice
            raise entries.slip("lessons", f'"{word}" does not name one lesson. {advice}')
        if path.resolve().is_relative_to(folder / OWN_PROBLEMS):
            advice = f"Move it to {OWN_LESSONS}/ if students are to see it."
            raise entries.slip("lessons", f'"{word}" is among your solutions. {advice}')
        if path.stem in lessons:
            raise entries.slip("lessons", f'"{path.stem}" is listed twice. Take one out.')
        lessons[path.stem] = path
    if not lessons:
        raise entries.slip("lessons", 'list at least one, as in lessons = ["01", "02"].')
    return lessons


def _find_practice(entries: Entries, folder: Path, lessons: Collection[str]) -> tuple[str, ...]:
    """Find the exercise sets. One of the lecturer's own may be an exam, so it must be named."""
    ready = sorted(path.stem for path in notebooks_dir().glob("exercises/*.ipynb"))
    if "practice" in entries.values:
        return _choose(entries, "practice", sorted({*ready, *own_sets(folder)}))
    return tuple(name for name in lessons if name in ready)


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


def _read_site(entries: Entries) -> SiteSettings:
    entries.allow("welcome", "pages", "api", "repository")
    if isinstance(entries.values.get("pages"), dict):
        menus = entries.table("pages")
        pages = {heading: tuple(menus.names(heading)) for heading in menus.values}
    else:
        pages = {PAGES_HEADING: tuple(entries.names("pages"))}
    return SiteSettings(
        entries.text("welcome"), pages, entries.flag("api"), entries.text("repository")
    )
