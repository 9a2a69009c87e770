"""Adding a newly graded download to the submissions that a grading folder already holds."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from ..answers import WrittenAnswer, same_text
from ..download.origin import PLAIN_NAMES, plain_author
from ..status import Status
from ..text import digest, listed
from .submission import Submission, mark_key

#: What ends the `place` of an author who was set apart from a namesake in an earlier download.
SET_APART = re.compile(r" ?\bdownload \d+$")


def merge(
    stored: Sequence[Submission],
    fresh: Sequence[Submission],
    download: str,
    files: Collection[str],
    notify: Callable[[str], None],
) -> list[Submission]:
    """Return all submissions, old and new. `files` has every path in the `download`.

    A file that was seen before takes its own place again. Nothing else is ever taken out.
    """
    earlier = _seen_before(stored, fresh, download, files)
    spared = _spare(earlier, notify)
    fresh = [new for new in fresh if new not in spared]
    files = set(files) - {old.file for old in spared.values()}
    paired = set(earlier.values())
    kept = [old for old in stored if old not in paired]
    _note_replaced([old for old in kept if old.file in files], download)
    arrival = 1 + max((old.arrival for old in stored), default=0)
    _place_namesakes(stored, fresh, earlier, download, arrival)
    _date_arrivals(fresh, earlier, download, arrival)
    _place_nameless(stored, fresh, earlier, arrival)
    _give_ids(stored, fresh, earlier)
    return [*kept, *fresh]


def _spare(
    earlier: dict[Submission, Submission], notify: Callable[[str], None]
) -> dict[Submission, Submission]:
    """Take out of `earlier`, and return, each scored file that this run could not grade.

    A run in which --source was forgotten, say, must not cost a file its score.
    """
    spared = {new: old for new, old in earlier.items() if old.problems and _is_no_verdict(new)}
    if spared:
        reason = " ".join(next(iter(spared)).notes)
        notify(f"These keep their earlier scores: {listed([new.file for new in spared])}. {reason}")
    for new in spared:
        del earlier[new]
    return spared


def _note_replaced(overwritten: Sequence[Submission], download: str) -> None:
    for work in overwritten:
        if work.download in (download, ""):
            # A file with no name on it may be another student's, saved where the first one was.
            work.replaced |= not work.origin.unnamed or not (work.problems or work.fingerprint)


def _date_arrivals(
    fresh: Sequence[Submission],
    earlier: Mapping[Submission, Submission],
    download: str,
    arrival: int,
) -> None:
    """Count all of an author's files as new if one is, and else keep their place in the order."""
    returning = {new.origin.author for new in fresh if new not in earlier or earlier[new].replaced}
    for new in fresh:
        new.download = download
        new.arrival = arrival if new.origin.author in returning else max(earlier[new].arrival, 0)


def _place_nameless(
    stored: Sequence[Submission],
    fresh: Sequence[Submission],
    earlier: Mapping[Submission, Submission],
    arrival: int,
) -> None:
    """Let a file with no name on it keep its author, and set a new one apart from all others."""
    authors = {old.origin.author for old in stored}
    for new in (new for new in fresh if new.origin.unnamed):
        old = earlier.get(new)
        if old and old.origin.unnamed and old.fingerprint:
            new.origin = old.origin
        elif old is None and new.origin.author in authors:
            _move(new, f"download {arrival}")


def _move(work: Submission, place: str) -> None:
    work.origin = replace(work.origin, place=place, author=plain_author(work.origin.name, place))


def _give_ids(
    stored: Sequence[Submission],
    fresh: Sequence[Submission],
    earlier: Mapping[Submission, Submission],
) -> None:
    ids = {old.id for old in stored}
    for new in fresh:
        old = earlier.get(new)
        names = (
            digest(new.origin.author, new.file, new.fingerprint, str(n))[:16]
            for n in itertools.count()
        )
        new.id = old.id if old else next(name for name in names if name not in ids)
        ids.add(new.id)
        new.mark_keys = {answer.question: _key(answer, new, old) for answer in new.written}


def _place_namesakes(
    stored: Sequence[Submission],
    fresh: Sequence[Submission],
    earlier: Mapping[Submission, Submission],
    download: str,
    arrival: int,
) -> None:
    """Make a plain name that comes again a new author, unless more than the name is the same."""
    known, arrivals = defaultdict(list), defaultdict(list)
    for old in stored:
        if old.origin.layout in PLAIN_NAMES:
            known[plain_author(old.origin.name, SET_APART.sub("", old.origin.place))].append(old)
    for new in fresh:
        if new.origin.layout in PLAIN_NAMES and not new.origin.unnamed:
            arrivals[new.origin.author].append(new)
    for author, works in arrivals.items():
        pairs = list(itertools.product(known[author], works))
        same = (
            [old for old, new in pairs if (new, old) in earlier.items()]
            or [old for old, _ in pairs if old.download in (download, "")]
            or [old for old, new in pairs if new.continues(old)]
        )
        if same:
            place = same[0].origin.place
        elif any(
            old.exercise == new.exercise or "" in (old.exercise, new.exercise) for old, new in pairs
        ):
            place = f"{works[0].origin.place} download {arrival}".lstrip()
        else:
            continue
        for new in works:
            _move(new, place)


def _is_no_verdict(work: Submission) -> bool:
    is_unknown = work.status is Status.WRONG_NOTEBOOK and not work.exercise
    return is_unknown or work.status in {Status.GRADER_ERROR, Status.UNKNOWN_VERSION}


def _seen_before(
    stored: Sequence[Submission], fresh: Sequence[Submission], download: str, files: Collection[str]
) -> dict[Submission, Submission]:
    """Return the stored submission that each fresh one is, where there is one."""

    def name(work: Submission) -> str:
        return PurePosixPath(work.file).name

    # From the strongest evidence to the weakest. The two always have the same content.
    tests: list[Callable[[Submission, Submission], bool]] = [
        lambda old, new: old.file == new.file and old.origin.author == new.origin.author,
        lambda old, new: old.file == new.file,
        lambda old, new: (
            (old.origin.author, old.origin.time, name(old))
            == (new.origin.author, new.origin.time, name(new))
        ),
        # The instructor has renamed a file that had no name on it.
        lambda old, new: old.origin.unnamed and old.download == download and old.file not in files,
    ]
    candidates = defaultdict(list)
    for old in stored:
        candidates[old.fingerprint or old.file].append(old)
    earlier: dict[Submission, Submission] = {}
    for test, new in itertools.product(tests, fresh):
        for key in (new.fingerprint, new.file):
            for old in () if new in earlier else candidates[key]:
                if test(old, new) and (old.fingerprint or _could_be_unchanged(old, new)):
                    earlier[new] = old
                    candidates[key].remove(old)
                    break
    return earlier


def _could_be_unchanged(old: Submission, new: Submission) -> bool:
    """Compare a file with what a folder of format 1 shows of it."""
    answers = {answer.question: " ".join(answer.answer.split()) for answer in new.written}
    # Format 1 showed the last definition of a function, which may not be the one that counts now.
    code = {problem.name: problem.code for problem in new.problems}
    redefined = " ".join(note for note in new.notes if "redefined" in note)
    return all(
        same_text(problem.code, code.get(problem.name, "")) or problem.name in redefined
        for problem in old.problems
        if problem.code and code
    ) and (
        not new.origin.unnamed
        or all(" ".join(a.answer.split())[:200] in answers.get(a.question, "") for a in old.written)
    )


def _key(answer: WrittenAnswer, new: Submission, old: Submission | None) -> str:
    """Return the key of an answer's mark, which is the earlier one if the answer is the same."""
    what = (new.exercise, answer.question, answer.answer)
    if old and (key := old.mark_keys.get(answer.question)):
        unchanged = any(
            a.question == answer.question and a.answer == answer.answer for a in old.written
        )
        if unchanged or key == mark_key(old.origin.name, old.origin.id, *what):
            return key
    pictures = [uri for p in answer.passages if not p.is_code for uri in p.pictures.values()]
    return mark_key(
        new.origin.name, new.origin.id, *what, *filter(None, [new.origin.place]), *pictures
    )
