"""Finding each author on the roster. A doubt is reported, and never settled by a guess."""

from __future__ import annotations

import difflib
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..download.names import personal_words
from ..download.origin import CHOSEN_NAMES, Layout, Origin
from ..text import folded, words
from .roster import Member, Roster

#: Typed in the roster column of grades.csv, for a submission that is no student's.
NOBODY = "none"
#: A shorter number in a file's name is more likely the homework's than the student's.
TELLING_ID_LENGTH = 4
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
    return "".join(words(text)).translate(SPELLINGS)


def _id(text: str) -> str:
    """Return an id without what spreadsheets and platforms add or take away."""
    text = folded(text).strip().removeprefix("#")
    return text.lstrip("0") or text if text.isdecimal() else text


def _is_telling(text: str) -> bool:
    return not text.isdecimal() or len(text) >= TELLING_ID_LENGTH


def _spellings(name: str) -> set[str]:
    """Return a name run together, with any part first, as file names spell it."""
    plain = re.sub(r"[^\x00-\x7f]", "", name) if re.search("[A-Za-z]{2}", name) else name
    found = set()
    for text in (name, name.casefold().translate(GERMAN_SPELLINGS), plain):
        parts = [_squashed(part) for part in re.split(r"[\s,]+", text)]
        found |= {"".join(parts[n:] + parts[:n]) for n in range(len(parts))}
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
            for index, keys in (
                (self.by_platform_id, {_id(member.platform_id)}),
                (self.by_id, {_id(value) for value in ids}),
                (
                    self.by_name,
                    _spellings(member.name) | {_squashed(v) for v in ids if not v.isdecimal()},
                ),
                (self.by_group, {_squashed(member.group)}),
            ):
                for key in keys - {""}:
                    index[key].append(member)

    def called(self, text: str) -> list[Member]:
        """Return those whose id or whole name is `text`."""
        return self.by_id.get(_id(text)) or self.by_name.get(_squashed(text), [])

    def group(self, text: str, *, short: bool = False) -> list[Member]:
        """Return the members of the group `text`, which the roster may call just "3".

        A file may be called "3" or "A" for any reason, so such a name counts only if `short`.
        """
        key = _squashed(text)
        bare = re.sub(r"^(group|team|gruppe|groupe|grupo)", "", key)
        named = self.by_group.get(key, []) if short or len(key) > 2 else []
        return named or (self.by_group.get(bare, []) if bare != key else [])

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
            found = []
            for start in range(len(parts) - length + 1):
                run, rest = parts[start : start + length], parts[:start] + parts[start + length :]
                key = "".join(run)
                if not _is_telling(key):
                    continue
                for member in self.called(key) if personal_words(" ".join(run)) else ():
                    own = {word for value in (member.name, *member.ids) for word in words(value)}
                    left = set(personal_words(" ".join(rest))) - own - common
                    # What is left may be a date or an id, but a short number may be part of a name.
                    is_whole_name = key.isalpha() and (length > 1 or not key.isascii())
                    is_number = all(map(str.isdecimal, left)) and (
                        is_whole_name or any(map(_is_telling, left))
                    )
                    if key.isdecimal() or is_number or not left:
                        found.append(member)
            if found:
                return list(dict.fromkeys(found))
        return []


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
    # Two accounts on one platform are two people, though the roster has only one of that name.
    accounts = defaultdict(list)
    for author, match in matches.items():
        if authors[author].layout not in CHOSEN_NAMES and match.members and not match.is_group:
            accounts[match.members[0].key, authors[author].layout].append(author)
    for rivals in accounts.values():
        for author in rivals if len(rivals) > 1 else ():
            if not matches[author].certain:
                reason = "Another account has this name, and the roster has it only once."
                matches[author] = Match(reason=reason, candidates=matches[author].members)
    return matches


def _as_assigned(text: str, index: _Index) -> Match:
    if folded(text) == NOBODY:
        return Match(reason="You marked this as no student's.")
    found = index.by_platform_id.get(_id(text)) or index.called(text)
    if len(found) == 1:
        return Match(tuple(found), certain=True)
    if group := index.group(text, short=True):
        return Match(tuple(group), is_group=True, certain=True)
    return Match(reason=f"{text!r}, in the roster column, fits {len(found)} students and not one.")


def _match(origin: Origin, index: _Index, common: set[str]) -> Match:
    chosen = origin.layout in CHOSEN_NAMES
    # First, because the number in the name of a group's file is not a student's.
    for text in (origin.name, *(origin.aliases if origin.layout is Layout.MOODLE else ())):
        own = personal_words(text)
        distinctive = itertools.dropwhile(common.__contains__, own)
        group = index.group(text, short=not chosen) or index.group(" ".join(own))
        if group := group or index.group(" ".join(distinctive)):
            return Match(tuple(group), is_group=True)
    namesakes = index.called(origin.name)
    if origin.layout is index.roster.platform and index.by_platform_id:
        found = index.by_platform_id.get(_id(origin.id), [])
        # Moodle numbers students afresh for each assignment, so a number alone is not enough.
        if len(found) == 1 and (
            origin.layout is Layout.CANVAS or _agree(origin, found[0], namesakes)
        ):
            return Match(tuple(found), certain=True)
        reason = f"No row of the roster has both this name and the id {origin.id}."
        return Match(reason=reason, candidates=tuple(namesakes or found))
    if origin.layout in {Layout.BLACKBOARD, Layout.GRADESCOPE}:
        for text in (origin.id, *origin.aliases):
            if len(found := index.by_id.get(_id(text), [])) == 1:
                return Match(tuple(found), certain=True)
        if origin.layout is index.roster.platform:
            reason = f"The user name {origin.id} is not on the roster."
            return Match(reason=reason, candidates=tuple(namesakes))
    elif not chosen:
        # The platform's own number may equal a classmate's student number by chance.
        found = [m for m in index.by_id.get(_id(origin.id), []) if _agree(origin, m, namesakes)]
        if len(found) == 1:
            return Match(tuple(found), certain=True)
    found = []
    for text in (origin.name, *origin.aliases):
        found = index.called(text) if _is_telling(text) or text == origin.name else []
        if found := found or (index.mentioned(text, common) if chosen else []):
            break
    if not found and chosen:
        found = index.repository_owner(origin.name)
        # Where other repositories show what the prefix is, no other will do.
        prefix = set(words(origin.name)) - set(words(found[0].github if found else ""))
        found = [] if prefix & common and not prefix <= common else found
    if len(found) > 1 and origin.aliases:  # A section's folder may tell namesakes apart.
        folders = set(map(_squashed, origin.aliases))
        found = [m for m in found if folders & set(map(_squashed, m.cells))] or found
    if len(found) == 1:
        return Match(tuple(found))
    if found:
        return Match(reason=f"{len(found)} students on the roster fit.", candidates=tuple(found))
    return Match(reason="Nobody on the roster fits.", candidates=_similar(origin.name, index))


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
