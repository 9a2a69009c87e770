"""Finding authors among plain files and folders, where nothing but the names is known.

A folder is either one person's, or holds several people's work. When the names leave that in
doubt it is taken for several people's: two rows for one student lose nothing, and one row for
two students loses a grade.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..text import words
from .files import REPOSITORY_SIGNS, Parts
from .names import EXTENSIONS, VERSION_WORDS, names_a_class, own_name, personal_words
from .origin import Layout, Origin, plain_author

#: Stands for the exercise of a notebook that cannot be read.
ANY_EXERCISE = "?"
#: What a student might hand in by mistake for a notebook.
DOCUMENT = re.compile(r"\.(pdf|html?|py|docx?|odt|rtf|txt|zip|rar|7z|tar|t?gz)$", re.IGNORECASE)
#: `gh classroom clone` puts repositories named ASSIGNMENT-USER into ASSIGNMENT-submissions.
CLONE_SUFFIX = "-submissions"
#: GitHub's Classroom Assistant puts folders named USER into ASSIGNMENT-MM-DD-YYYY-hh-mm-ss.
ASSISTANT_FOLDER = re.compile(r".+-\d\d-\d\d-\d{4}(-\d\d){3}")


@dataclass(eq=False)
class _Entry:
    """A file, or a folder or zip with its `children`."""

    place: Parts
    name: str
    children: dict[str, _Entry] = field(default_factory=dict)
    paths: list[Parts] = field(default_factory=list)
    #: The exercise that each notebook here answers, by the notebook's place.
    work: dict[Parts, str] = field(default_factory=dict)
    has_notebook: bool = False

    @property
    def full_name(self) -> str:
        return self.place[-1] if self.place else self.name

    @property
    def most_for_one_exercise(self) -> int:
        counts = Counter(self.work.values())
        return counts.pop(ANY_EXERCISE, 0) + max(counts.values(), default=0)


class PlainFolders:
    """The files that no platform named.

    Parameters
    ----------
    notebooks : mapping
        The exercise of each notebook: `ANY_EXERCISE` if it is unreadable, and empty if it is
        something else, such as a lesson.
    others : collection
        The files that are not notebooks.
    class_folders : collection
        Folders that are known to hold several people's work.
    """

    def __init__(
        self,
        notebooks: Mapping[Parts, str],
        others: Collection[Parts],
        class_folders: Collection[Parts],
        exercises: Sequence[str],
        batch_name: str,
    ) -> None:
        self._exercises = exercises
        self._batch_name = batch_name
        self._class_folders = {_unzipped((*folder, ""))[:-1] for folder in class_folders}
        self._root = _Entry((), batch_name)
        for path in [*notebooks, *others]:
            entry, place = self._root, _unzipped(path)
            for depth, step in enumerate(place, 1):
                if step not in entry.children:
                    entry.children[step] = _Entry(place[:depth], own_name(step, exercises))
                entry = entry.children[step]
                entry.paths.append(path)
                entry.has_notebook |= path in notebooks
                if notebooks.get(path):
                    entry.work[place] = notebooks[path]

    def authors(self) -> dict[Parts, Origin]:
        """Return the author of each file that has one."""
        claims = list(self._claims(self._root))
        namesakes = defaultdict(list)
        for entry, origin in claims:
            namesakes[origin.name.casefold()].append(entry)
        authors = {}
        for entry, origin in claims:
            place = origin.place
            if not _are_one_persons(namesakes[origin.name.casefold()], origin.unnamed):
                if not (entry.has_notebook or entry.children) and _beside_work(
                    entry, namesakes[origin.name.casefold()]
                ):
                    continue
                place = "/".join(entry.place)
            for path in entry.paths:
                steps = (own_name(step, self._exercises) for step in reversed(path))
                aliases = tuple(dict.fromkeys(s for s in steps if s and s != origin.name))
                author = plain_author(origin.name, place)
                authors[path] = replace(origin, author=author, place=place, aliases=aliases)
        return authors

    def _claims(self, folder: _Entry) -> Iterator[tuple[_Entry, Origin]]:
        """Yield each person's file or folder within a folder of several people's work."""
        entries = list(folder.children.values())
        folders = [e for e in entries if e.children and not self._is_called_a_class(e, entries)]
        worked = [entry for entry in folders if entry.work]
        mixed = sum(len(self._names_within(entry)) > 1 for entry in worked)
        repositories = [entry for entry in entries if REPOSITORY_SIGNS & set(entry.children)]
        for entry in entries:
            # One repository alone may be the instructor's, with the whole class in it.
            is_repository = entry in repositories and (
                len(repositories) > 1 or _clones_user(entry, folder)
            )
            if not entry.children or is_repository:
                yield from self._own_claim(entry, folder)
            elif entry not in folders:
                yield from self._inner_claims(entry, in_doubt=False)
            elif self._is_shared(entry, len(worked), mixed):
                # A notebook with no name on it suggests that the others' names are not people's.
                in_doubt = () in self._names_within(entry) and bool(personal_words(entry.name))
                yield from self._inner_claims(entry, in_doubt)
            else:
                yield from self._own_claim(entry, folder)

    def _is_shared(self, entry: _Entry, worked: int, mixed: int) -> bool:
        """Return whether a folder that is not called a class's holds several people's work.

        Of it and its neighbours, `worked` hold exercises and `mixed` hold several names.
        """
        names, most = self._names_within(entry), entry.most_for_one_exercise
        if len(names) > 1:
            return True
        if not personal_words(entry.name):
            return most > 1 or self._has_names(entry)
        if most > 1:
            return worked == 1 or not _holds_versions(entry)
        return self._has_names(entry) and 2 * mixed > worked - 1  # A section of one, among others.

    def _own_claim(self, entry: _Entry, folder: _Entry) -> Iterator[tuple[_Entry, Origin]]:
        """Yield one person's file or folder, unless it is clearly no work of theirs."""
        if entry.children:
            may_be_work = folder.place not in self._class_folders
        else:
            may_be_work = self._is_a_document(entry, folder)
        if entry.has_notebook or may_be_work:
            yield entry, self._origin(entry, folder)

    def _inner_claims(self, entry: _Entry, in_doubt: bool) -> Iterator[tuple[_Entry, Origin]]:
        if entry.has_notebook or names_a_class(entry.name):
            for inner, origin in self._claims(entry):
                place = "/".join(inner.place) if in_doubt and not origin.unnamed else origin.place
                yield inner, replace(origin, place=place)

    def _is_called_a_class(self, entry: _Entry, neighbours: Sequence[_Entry]) -> bool:
        alone = sum(neighbour.has_notebook for neighbour in neighbours) == 1
        return (
            entry.place in self._class_folders
            or names_a_class(entry.name)
            or bool(ASSISTANT_FOLDER.fullmatch(entry.name))
            or (alone and words(entry.name) == words(self._batch_name) and self._has_names(entry))
        )

    def _has_names(self, folder: _Entry) -> bool:
        return bool(self._names_within(folder) - {()})

    def _names_within(self, folder: _Entry) -> set[tuple[str, ...]]:
        """Return what the paths of a folder's notebooks say that its own name does not."""
        own = set(words(folder.name))
        return {
            tuple(
                word
                for step in place[len(folder.place) :]
                for word in personal_words(own_name(step, self._exercises))
                if word not in own
            )
            for place in folder.work
        }

    def _is_a_document(self, entry: _Entry, folder: _Entry) -> bool:
        return bool(
            DOCUMENT.search(entry.place[-1])
            and personal_words(entry.name)
            and folder.place not in self._class_folders
        )

    def _origin(self, entry: _Entry, folder: _Entry) -> Origin:
        name = entry.name
        layout = Layout.FOLDERS if entry.children else Layout.FILES
        if _is_repository(entry, folder):
            layout, name = Layout.GITHUB, _clones_user(entry, folder) or name
        if personal_words(name):
            return Origin(layout, "", name)
        stem = EXTENSIONS.sub("", entry.place[-1]) or entry.place[-1]
        return Origin(layout, "", "/".join([*entry.place[:-1], stem]), unnamed=True)


def _holds_versions(folder: _Entry) -> bool:
    """Return whether a folder's notebooks are one for each exercise, and what are called drafts.

    Any others may be a section's mail, whatever the neighbouring folders hold.
    """
    unmarked = Counter(
        exercise
        for place, exercise in folder.work.items()
        if not any(map(VERSION_WORDS.fullmatch, words(" ".join(place[len(folder.place) :]))))
    )
    names = {(place[:-1], own_name(place[-1], ())) for place in folder.work}
    has_copies = len(names) < len(folder.work)
    return not has_copies and unmarked.pop(ANY_EXERCISE, 0) + max(unmarked.values(), default=0) <= 1


def _clones_user(entry: _Entry, folder: _Entry) -> str:
    """Return the user whose repository `entry` is, if ``gh classroom clone`` made the folder."""
    prefix = folder.full_name.removesuffix(CLONE_SUFFIX) + "-"
    is_clone = folder.full_name.endswith(CLONE_SUFFIX) and entry.full_name.startswith(prefix)
    user = entry.full_name.removeprefix(prefix)
    return user if is_clone and entry.children and not names_a_class(user) else ""


def _is_repository(entry: _Entry, folder: _Entry) -> bool:
    return bool(
        REPOSITORY_SIGNS & set(entry.children)
        or _clones_user(entry, folder)
        or (entry.children and ASSISTANT_FOLDER.fullmatch(folder.full_name))
    )


def _unzipped(path: Parts) -> Parts:
    """Return a path as it would be with its zips unpacked, for a zip often lies beside that."""
    return (*(re.sub(r"(?i)(?<=.)\.zip$", "", step) for step in path[:-1]), path[-1])


def _are_one_persons(entries: Sequence[_Entry], unnamed: bool) -> bool:
    """Return whether entries of one name lie together, and no two answer one exercise."""
    if len({entry.place[:-1] for entry in entries}) > 1:
        return False
    answered = Counter(name for entry in entries for name in set(entry.work.values()))
    holders = sum(bool(entry.work) for entry in entries)
    return holders <= 1 or not (unnamed or ANY_EXERCISE in answered or max(answered.values()) > 1)


def _beside_work(entry: _Entry, namesakes: Sequence[_Entry]) -> bool:
    return any(other.has_notebook and other.place[:-1] == entry.place[:-1] for other in namesakes)
