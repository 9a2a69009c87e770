"""Finding each author on the roster. A doubt is reported, and never settled by a guess."""

from __future__ import annotations

import difflib
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..download.names import personal_words
from ..download.origin import CHOSEN_NAMES, Layout, Origin
from ..download.platforms import CANVAS_ANONYMOUS
from ..text import folded, words
from .identity import is_telling, plain_id
from .roster import Member, Roster

#: Typed in the roster column of grades.csv, for a submission that is no student's.
NOBODY = "none"
#: Letters that have no accent to take off.
SPELLINGS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "ı": "i", "þ": "th"})
GERMAN_SPELLINGS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True)
class Match:
    """The students that a submission is for, or else why there are none, and who it might be."""

    members: tuple[Member, ...] = ()
    is_group: bool = False
    certain: bool = False
    reason: str = ""
    candidates: tuple[Member, ...] = ()


def _squashed(text: str) -> str:
    """Return the letters and digits of `text`, keeping numbers apart: 1.11 is not 11.1."""
    spaced = re.sub(r"(?<=\d) (?=\d)", ".", " ".join(words(text)))
    return spaced.replace(" ", "").translate(SPELLINGS)


def _joined(text: str) -> str:
    return "".join(words(text))


def _spellings(name: str) -> set[str]:
    """Return a name run together, with any part first, as file names spell it."""
    plain = re.sub(r"[^\x00-\x7f]", "", name) if re.search("[A-Za-z]{2}", name) else name
    found = set()
    for text in (name, name.casefold().translate(GERMAN_SPELLINGS), plain):
        parts = re.split(r"[\s,]+", text)
        found |= {_squashed(" ".join(parts[n:] + parts[:n])) for n in range(len(parts))}
    return found - {""}


class _Index:
    """A roster's students by each thing that they might be called."""

    def __init__(self, roster: Roster) -> None:
        self.roster = roster
        self.by_platform_id: dict[str, list[Member]] = defaultdict(list)
        self.by_id: dict[str, list[Member]] = defaultdict(list)
        self.by_name: dict[str, list[Member]] = defaultdict(list)
        self.by_group: dict[str, list[Member]] = defaultdict(list)
        for member in roster.members:
            ids = {*member.ids, *(value.partition("@")[0] for value in member.ids)}
            spelt = {_squashed(value) for value in ids if not value.isdecimal()}
            for index, keys in (
                (self.by_platform_id, {plain_id(member.platform_id)}),
                (self.by_id, {plain_id(value) for value in ids}),
                (self.by_name, _spellings(member.name) | spelt | {_joined(v) for v in spelt}),
                (self.by_group, {_squashed(member.group)}),
            ):
                for key in keys - {""}:
                    index[key].append(member)

    def called(self, text: str) -> list[Member]:
        """Return those whose id or whole name is `text`."""
        return self.by_id.get(plain_id(text)) or self.by_name.get(_squashed(text), [])

    def group(self, text: str, *, short: bool = False) -> list[Member]:
        """Return the members of the group `text`, which the roster may call just "3".

        A file may be called "3" or "A" for any reason, so such a name counts only if `short`.
        """
        key = _squashed(text)
        bare = re.sub(r"^(group|team|gruppe|groupe|grupo)", "", key)
        named = self.by_group.get(key, []) if short or len(key) > 2 else []
        found = named or (self.by_group.get(bare, []) if bare != key else [])
        if len({member.group.casefold() for member in found}) > 1:  # Such as "A+" and "A-".
            return [member for member in found if member.group.casefold() == text.casefold()]
        return found

    def repository_owner(self, name: str) -> list[Member]:
        """Return those whose GitHub user name ends `name`, taking the longest."""
        users = [
            m
            for m in self.roster.members
            if m.github and folded(name).endswith(f"-{folded(m.github)}")
        ]
        longest = max((len(member.github) for member in users), default=0)
        return [member for member in users if len(member.github) == longest]

    def mentioned(self, text: str, common: set[str]) -> list[Member]:
        """Return those whom `text` names, if the rest of it could name nobody else."""
        # Drives and mail programs set a whole name off from the file's own.
        pieces = [piece for piece in re.split(" - |_", text) if " " in piece.strip()]
        if named := [member for piece in pieces for member in self.called(piece)]:
            return list(dict.fromkeys(named))
        parts = words(text)
        for length in range(len(parts), 0, -1):
            found = [
                member
                for start in range(len(parts) - length + 1)
                for member in self._named_by(
                    parts[start : start + length], parts[:start] + parts[start + length :], common
                )
            ]
            if found:
                return list(dict.fromkeys(found))
        return []

    def _named_by(self, run: Sequence[str], rest: Sequence[str], common: set[str]) -> list[Member]:
        """Return those whom the words `run` name, unless the `rest` may name somebody else."""
        key, spaced = "".join(run), " ".join(run)
        if not (is_telling(key) and personal_words(spaced)):
            return []
        if key.isdecimal():
            return self.called(key)
        is_whole_name = key.isalpha() and (len(run) > 1 or not key.isascii())
        found = []
        for member in self.called(spaced):
            own = {word for value in (member.name, *member.ids) for word in words(value)}
            left = set(personal_words(" ".join(rest))) - own - common
            # What is left may be a date or an id, but a short number may be part of a name.
            is_harmless = is_whole_name or not left or any(map(is_telling, left))
            if is_harmless and all(map(str.isdecimal, left)):
                found.append(member)
        return found


def match_all(
    origins: Iterable[Origin], roster: Roster, assigned: Mapping[str, str], topics: Iterable[str]
) -> dict[str, Match]:
    """Return the match of each author.

    `assigned` has the instructor's own, by author. `topics` are names that a file may bear besides
    its author's.
    """
    index = _Index(roster)
    authors = {origin.author: origin for origin in origins}
    chosen = [origin for origin in authors.values() if origin.layout in CHOSEN_NAMES]
    uses = Counter(word for origin in chosen for word in set(words(origin.name)))
    # Such as the assignment's name, with which every repository's begins.
    common = {word for word, count in uses.items() if count > max(1, len(chosen) / 2)}
    common |= {word for topic in topics for word in words(topic) if not word.isdecimal()}
    matches = {
        author: _as_assigned(assigned[author], index)
        if author in assigned
        else _match(origin, index, common)
        for author, origin in authors.items()
    }
    return matches | _rivals(matches, authors)


def _rivals(matches: Mapping[str, Match], authors: Mapping[str, Origin]) -> dict[str, Match]:
    """Unmatch two accounts or groups of one platform that fit the same rows of the roster."""
    accounts = defaultdict(list)
    for author, match in matches.items():
        if authors[author].layout not in CHOSEN_NAMES and match.members:
            accounts[match.members[0].key, match.is_group, authors[author].layout].append(author)
    return {
        author: Match(
            reason=f"Another {'group' if is_group else 'account'} has this name, and the roster "
            "has it only once.",
            candidates=matches[author].members,
        )
        for (_, is_group, _), rivals in accounts.items()
        for author in rivals
        if len(rivals) > 1 and not matches[author].certain
    }


def members_called(texts: Iterable[str], roster: Roster) -> dict[str, Match]:
    """Return the student or the group that the instructor means by each of `texts`."""
    index = _Index(roster)
    return {text: _as_assigned(text, index) for text in texts}


def _as_assigned(text: str, index: _Index) -> Match:
    if folded(text) == NOBODY:
        return Match(reason="You marked this as no student's.")
    names = [name.strip() for name in text.split(";") if name.strip()]
    fits = [index.by_platform_id.get(plain_id(name)) or index.called(name) for name in names]
    if fits and all(len(found) == 1 for found in fits):
        members = tuple(dict.fromkeys(found[0] for found in fits))
        return Match(members, is_group=len(members) > 1, certain=True)
    if group := index.group(text, short=True):
        return Match(tuple(group), is_group=True, certain=True)
    name, found = next(((n, f) for n, f in zip(names, fits, strict=True) if len(f) != 1), ("", []))
    return Match(reason=f"{name!r}, in the roster column, fits {len(found)} students and not one.")


def _match(origin: Origin, index: _Index, common: set[str]) -> Match:
    if origin.layout is Layout.CANVAS and origin.name == CANVAS_ANONYMOUS:
        return Match(
            reason="Canvas hides this student's name, and refuses an upload of grades for an "
            "anonymous assignment. Enter the grade in SpeedGrader."
        )
    return (
        _by_group(origin, index, common)
        or _by_number(origin, index)
        or _by_name(origin, index, common)
    )


def _by_group(origin: Origin, index: _Index, common: set[str]) -> Match | None:
    """Match a file that is named after a group."""
    if origin.layout is Layout.MOODLE and not origin.id:  # From all who are in no group.
        group = [m for m in index.roster.members if words(m.listed_group) == words(origin.name)]
        return Match(tuple(group), is_group=True) if group else None
    if origin.layout is Layout.CANVAS is index.roster.platform:
        # Canvas runs the group's name together, but gives the id of one of its members.
        for member in index.by_platform_id.get(plain_id(origin.id), []):
            if not (member.group and _joined(origin.name).endswith(_joined(member.group))):
                return None
            group = [mate for mate in index.roster.members if mate.group == member.group]
            return Match(tuple(group), is_group=True, certain=True)
    for text in (origin.name, *(origin.aliases if origin.layout is Layout.MOODLE else ())):
        own = personal_words(text)
        distinctive = itertools.dropwhile(common.__contains__, own)
        group = index.group(text, short=origin.layout not in CHOSEN_NAMES)
        if group := group or index.group(" ".join(own)) or index.group(" ".join(distinctive)):
            return Match(tuple(group), is_group=True)
    return None


def _by_number(origin: Origin, index: _Index) -> Match | None:
    """Match by the platform's id or user name, or say that the platform's roster lacks it."""
    namesakes = index.called(origin.name)
    is_own_roster = origin.layout is index.roster.platform
    if is_own_roster and index.by_platform_id:
        found = index.by_platform_id.get(plain_id(origin.id), [])
        # Moodle numbers students afresh for each assignment, so a number alone is not enough.
        if len(found) == 1 and (
            origin.layout is Layout.CANVAS or _agree(origin, found[0], namesakes)
        ):
            return Match(tuple(found), certain=True)
        reason = f"No row of the roster has both this name and the id {origin.id or '(none)'}."
        return Match(reason=reason, candidates=tuple(namesakes or found))
    for found in _holders_of_ids(origin, index, namesakes):
        if len(found) == 1:
            return Match(tuple(found), certain=True)
    if is_own_roster and origin.layout is Layout.BLACKBOARD:
        reason = f"The user name {origin.id} is not on the roster."
        return Match(reason=reason, candidates=tuple(namesakes))
    return None


def _holders_of_ids(origin: Origin, index: _Index, namesakes: list[Member]) -> list[list[Member]]:
    """Return who has each of the ids that a platform gives an author, the surest first."""
    if origin.layout in CHOSEN_NAMES:
        return []
    by_alias = [index.by_id.get(plain_id(text), []) for text in origin.aliases]
    by_id = index.by_id.get(plain_id(origin.id), [])
    if origin.layout in {Layout.BLACKBOARD, Layout.GRADESCOPE}:
        return [by_id, *by_alias]
    # The platform's own number may equal a classmate's student number by chance.
    by_id = [member for member in by_id if _agree(origin, member, namesakes)]
    return [*by_alias, by_id] if origin.layout is Layout.BRIGHTSPACE else [by_id]


def _by_name(origin: Origin, index: _Index, common: set[str]) -> Match:
    found = _named(origin, index, common)
    if len(found) > 1 and origin.aliases:  # A section's folder may tell namesakes apart.
        folders = set(map(_squashed, origin.aliases))
        found = [m for m in found if folders & set(map(_squashed, m.cells))] or found
    if len(found) == 1:
        return Match(tuple(found))
    if found:
        return Match(reason=f"{len(found)} students on the roster fit.", candidates=tuple(found))
    reason = "Nobody on the roster fits."
    if not any(member.has_name for member in index.roster.members):
        reason = (
            "The roster has no names, and this file has none of its ids. "
            "Export the roster again with first and last names."
        )
    return Match(reason=reason, candidates=_similar(origin.name, index))


def _named(origin: Origin, index: _Index, common: set[str]) -> list[Member]:
    chosen = origin.layout in CHOSEN_NAMES
    for text in (origin.name, *origin.aliases):
        found = index.called(text) if is_telling(text) or text == origin.name else []
        if found := found or (index.mentioned(text, common) if chosen else []):
            return found
    found = index.repository_owner(origin.name) if chosen else []
    # Where other repositories show what the prefix is, no other will do.
    prefix = set(words(origin.name)) - set(words(found[0].github if found else ""))
    return [] if prefix & common and not prefix <= common else found


def _agree(origin: Origin, member: Member, namesakes: list[Member]) -> bool:
    """Return whether a name leaves it possible that a matching number is this student's."""
    if namesakes:
        return member in namesakes
    name = _squashed(origin.name)
    is_hidden = any(_squashed(value) == name + origin.id for value in member.ids)
    # One of the two may have a middle name, or a group's name in front.
    shorter, longer = sorted((set(words(origin.name)), set(words(member.name))), key=len)
    return is_hidden or not member.has_name or shorter <= longer


def _similar(name: str, index: _Index) -> tuple[Member, ...]:
    close = difflib.get_close_matches(_squashed(name), index.by_name, n=1, cutoff=0.8)
    return tuple(index.by_name[close[0]]) if close else ()
