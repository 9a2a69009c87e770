"""Reading authors from the names that teaching platforms give to files.

Each reader takes the files that are still unclaimed, and returns the authors of those it knows.
"""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import yaml

from .. import limits
from ..status import Refused
from ..text import encoding_of, folded, one_line
from ..times import read_time
from .files import Parts, SubmittedFile
from .names import EXTENSIONS, MOST_COPIES, own_name, personal_words, without_exercise
from .origin import Layout, Origin

Files = Mapping[Parts, SubmittedFile]
Authors = dict[Parts, list[Origin]]

#: Moodle's "Default group", of all who are in no other, has no id.
MOODLE = re.compile(r"(?P<name>.+?)(?:_(?P<id>\d+))?_assignsubmission_")
#: Moodle may give each member a copy of a group's file, with the group's name in front.
MOODLE_GROUP = re.compile(
    r"(?P<group>(?:group|team|gruppe|groupe|grupo|gruppo|groep|équipe)[ _-][^-]+)-(?P<name>.+)",
    re.I,
)
BLACKBOARD = re.compile(
    r"(?P<prefix>.+?_.+?)_(?P<word>[^\W\d_]+)_(?P<time>\d{4}(?:-\d\d){5})(?P<rest>_.*|\..*|)"
)
#: Blackboard translates "attempt". Any other word is believed if several students have it.
ATTEMPT_WORDS = {"attempt", "versuch", "tentative", "intento", "tentativa", "tentativo", "poging"}
RECEIPT_NAME = re.compile(r"[^:：\n]+[:：] *(?P<name>.+) \((?P<user>.+)\)\s*$", re.MULTILINE)
BRIGHTSPACE = re.compile(r"(?P<id>\d+)(?:-\d+)? ?- ?(?P<rest>\D.*- .*)")
#: Some institutions put the student number first, and underscores between the parts.
BRIGHTSPACE_JOINED = re.compile(
    r"(?P<id>\d+)-\d+ ?- ?(?P<who>(?:(?! - ).)+?)_(?P<time>[^_]*20\d\d[^\d_]+\d[^_]*)(?:_.*)?"
)
GRADESCOPE_INDEX = re.compile(r"submission_metadata\.ya?ml")
CANVAS_ANONYMOUS = "anon"
#: Canvas's ids have at least this many digits, but on a new server. A week's number has fewer.
CANVAS_ID_LENGTH = 3
CANVAS_FORMS = (
    re.compile(r"(?P<late>LATE_)?(?P<name>anon)_(?P<late2>LATE_)?(?P<id>[^\W_]+)_(?P<file>\d+)_"),
    re.compile(r"(?P<name>\D+?)_?(?P<id>\d+)_question_\d+_(?P<file>\d+)_"),
    re.compile(
        r"(?P<name>.*?)_(?P<late>(?:LATE|late)_)?(?P<id>[1-9]\d*)_"
        r"(?:(?P<file>[1-9]\d*)_|(?:text|link)\.html$)"
    ),
)
#: A date in a name of the student's choosing, which looks like Canvas's two numbers.
DATE = re.compile(r"_(?:20\d\d_\d\d?|\d\d?_\d\d?_20\d\d)(?!\d)")


def platform_authors(
    files: Files, notebooks: Mapping[Parts, str], exercises: Sequence[str]
) -> Authors:
    """Return the authors of each file that a platform named. `notebooks` has their exercises."""
    authors: Authors = {}
    # Canvas is last, because its pattern is the loosest.
    for read in (gradescope, moodle, blackboard, brightspace):
        authors |= read({path: file for path, file in files.items() if path not in authors})
    unclaimed = {path: file for path, file in files.items() if path not in authors}
    return authors | canvas(unclaimed, notebooks, exercises)


def _outermost(
    files: Files, match: Callable[[str], re.Match[str] | None]
) -> Iterator[tuple[Parts, re.Match[str]]]:
    for path in files:
        if found := next(filter(None, map(match, path)), None):
            yield path, found


def _iso(text: str) -> str:
    moment = read_time(text)
    return moment.isoformat(" ") if moment else ""


def _text(file: SubmittedFile) -> str:
    data = file.read(limits.SIDE_FILE_BYTES)
    try:
        return data.decode(encoding_of(data))
    except UnicodeError:
        return data.decode("cp1252", errors="replace")


def moodle(files: Files) -> Authors:
    """``Full Name_88_assignsubmission_file/name``, or the same as one flat name."""
    authors = {}
    for path, m in _outermost(files, MOODLE.match):
        number = m["id"] or ""
        origin = Origin(Layout.MOODLE, f"moodle/{number}/{m['name']}", m["name"], number)
        if team := MOODLE_GROUP.fullmatch(m["name"]):
            origin = replace(origin, name=team["name"], group=team["group"], aliases=(m["name"],))
        authors[path] = [origin]
    return authors


def blackboard(files: Files) -> Authors:
    """``Title_user_attempt_2026-10-01-22-29-43_name``, with a ``.txt`` receipt for each."""
    found = dict(_outermost(files, BLACKBOARD.fullmatch))
    uses = Counter(word for _, word in {(m["prefix"], m["word"]) for m in found.values()})
    found = {
        path: m
        for path, m in found.items()
        if folded(m["word"]) in ATTEMPT_WORDS or (uses[m["word"]] > 1 and m["rest"] != ".ipynb")
    }
    receipts = {}
    for path, m in found.items():
        if m["rest"] == ".txt":
            with suppress(Refused):
                named = RECEIPT_NAME.match(_text(files[path]))
                if named and m["prefix"].endswith(f"_{named['user']}"):
                    receipts[m["prefix"]] = one_line(named["name"]), named["user"]
    # Both the title and the user name may hold underscores. The title is what all have in common.
    title = os.path.commonprefix([m["prefix"] for m in found.values()])  # noqa: RUF071
    authors = {}
    for path, m in found.items():
        prefix = m["prefix"]
        user = prefix[title.rfind("_") + 1 :]
        name, user = receipts.get(prefix, (user, user))
        endings = tuple(prefix[cut.end() :] for cut in re.finditer("_", prefix))
        aliases = () if prefix in receipts else endings
        author = f"blackboard/{prefix}_{m['word']}"
        authors[path] = [
            Origin(Layout.BLACKBOARD, author, name, user, aliases, time=_iso(m["time"]))
        ]
    return authors


def brightspace(files: Files) -> Authors:
    """``271836-442356 - Full Name - Dec 5, 2026 1149 AM - name``, as a file or a folder."""
    authors = {}
    for path, m in _outermost(files, BRIGHTSPACE.fullmatch):
        pieces = re.split(" ?- ", EXTENSIONS.sub("", m["rest"]))
        dated = [n for n, piece in enumerate(pieces) if n and re.search(r"20\d\d\D+\d", piece)]
        if dated and personal_words(pieces[0]):
            # A group's name comes first, and then that of the member who handed in.
            name, *members = pieces[: dated[0]]
            author, time = f"brightspace/{m['id']}/{name}", _iso(pieces[dated[0]])
            authors[path] = [
                Origin(Layout.BRIGHTSPACE, author, name, m["id"], tuple(members), time=time)
            ]
    for path, m in _outermost(files, BRIGHTSPACE_JOINED.fullmatch):
        pieces = m["who"].split("_")
        numbers = tuple(piece for piece in pieces[:1] if re.search(r"\d", piece))
        name = " ".join(pieces[len(numbers) :]) or m["who"]
        author, time = f"brightspace/{m['id']}/{name}", _iso(EXTENSIONS.sub("", m["time"]))
        authors[path] = [Origin(Layout.BRIGHTSPACE, author, name, m["id"], numbers, time=time)]
    return authors


def gradescope(files: Files) -> Authors:
    """``submission_N/``, with its authors in the ``submission_metadata.yml`` beside it."""
    authors: Authors = {}
    for index in (path for path in files if GRADESCOPE_INDEX.fullmatch(path[-1])):
        try:
            # BaseLoader builds nothing but text, lists and dicts, and so keeps leading zeros.
            entries = yaml.load(_text(files[index]), getattr(yaml, "CBaseLoader", yaml.BaseLoader))
            origins = {
                EXTENSIONS.sub("", name): _submitters(name, entry)
                for name, entry in entries.items()
            }
        except (Refused, yaml.YAMLError, AttributeError, TypeError):
            continue  # It is reported as a file of nobody's, and the folders get their own names.
        depth = len(index) - 1
        for path in files:
            is_within = path[:depth] == index[:depth] and len(path) > depth
            if is_within and (found := origins.get(EXTENSIONS.sub("", path[depth]))):
                authors[path] = found
        authors[index] = []
    return authors


def _submitters(folder: str, entry: dict[str, object]) -> list[Origin]:
    def fields(node: object) -> dict[str, object]:
        items = node.items() if isinstance(node, dict) else ()
        return {key.lstrip(":"): value for key, value in items if value not in ("~", "null")}

    people = fields(entry).get("submitters")
    time = _iso(str(fields(entry).get("created_at", "")))
    origins = []
    for person in people if isinstance(people, list) else []:
        name, sid, email = (
            one_line(str(fields(person).get(k, ""))) for k in ("name", "sid", "email")
        )
        author = f"gradescope/{email.casefold() or f'{sid or folder}/{name}'}"
        group = folder if isinstance(people, list) and len(people) > 1 else ""
        shown = name or email or folder
        origins.append(
            Origin(Layout.GRADESCOPE, author, shown, sid, (email,), group=group, time=time)
        )
    return origins


def canvas(files: Files, notebooks: Mapping[Parts, str], exercises: Sequence[str]) -> Authors:
    """``lastfirst[_LATE]_USERID_FILEID_name``, and the forms for text, quizzes and anonymity."""
    # Each file or folder with such a name. The exercise's own number is not one of Canvas's.
    named: dict[Parts, dict[str, str]] = {}
    for step in {path[: n + 1] for path in files for n in range(len(path))}:
        name = without_exercise(step[-1], exercises, "x")
        found = next(filter(None, (form.match(name) for form in CANVAS_FORMS)), None)
        if found and not DATE.match(name, found.end("name")):
            named[step] = found.groupdict("") | {"rest": name[found.end() :]}
    authors = {}
    believed = _believable(_of_students_and_groups(named), notebooks)
    serials: dict[tuple[Parts, str], int] = defaultdict(int)
    for step, m in believed.items():  # Files that lie together were handed in together.
        serials[step[:-1], m["id"]] = max(serials[step[:-1], m["id"]], int(m["file"] or 0))
    for path in files:
        if step := next((path[:n] for n in range(1, len(path) + 1) if path[:n] in believed), ()):
            m = believed[step]
            origin = Origin(
                Layout.CANVAS,
                f"canvas/{m['id']}/{m['name']}",
                m["name"] or m["id"],
                m["id"],
                late=bool(m.get("late") or m.get("late2")),
                serial=serials[step[:-1], m["id"]],
            )
            authors[path] = [origin]
    return authors


def _of_students_and_groups(named: dict[Parts, dict[str, str]]) -> dict[Parts, dict[str, str]]:
    """Leave out names such as ``hw_3_1_a``, but keep that of a group, ``lab2_4713_98214_a``."""
    ids = defaultdict(set)
    for step, m in named.items():
        ids[step[:-1], m["name"]].add(m["id"])
    # A word that stands before several ids is the work's name, and not a group's.
    own_names = Counter(folder for (folder, _), numbers in ids.items() if len(numbers) == 1)

    def is_a_groups(folder: Parts, m: dict[str, str]) -> bool:
        has_long_ids = min(len(m["id"]), len(m["file"])) >= CANVAS_ID_LENGTH
        is_likely = has_long_ids or m.get("late") == "LATE_" or own_names[folder] > 1
        is_canvas_spelling = re.fullmatch(r"\w+", m["name"]) and m["name"] == m["name"].lower()
        return bool(is_canvas_spelling and is_likely) and len(ids[folder, m["name"]]) == 1

    return {
        step: m
        for step, m in named.items()
        if personal_words(m["name"]) or not m["name"] or is_a_groups(step[:-1], m)
    }


def _believable(
    named: dict[Parts, dict[str, str]], notebooks: Mapping[Parts, str]
) -> dict[Parts, dict[str, str]]:
    """Leave out names that only look like Canvas's, such as ``stats_101_2_student-07``."""
    endings = defaultdict(set)
    for m in named.values():
        endings[m["name"], m["id"], m["file"]].add(EXTENSIONS.sub("", m["rest"]))
    neighbours = defaultdict(set)
    for step, m in named.items():
        neighbours[step[:-1]].add(m["id"])
    inside = defaultdict(list)
    for path, exercise in notebooks.items():
        for depth in range(1, len(path) if exercise else 0):
            inside[path[:depth]].append(
                (
                    exercise,
                    personal_words(" ".join(own_name(step, [exercise]) for step in path[depth:])),
                )
            )

    def may_be_a_class(step: Parts) -> bool:
        names, exercises = ({pair[n] for pair in inside[step]} for n in (1, 0))
        return len(inside[step]) > max(len(exercises), MOST_COPIES * (names == {()}))

    holders = {step[:n] for step in named for n in range(1, len(step))}
    return {
        step: m
        for step, m in named.items()
        # Canvas never gives two files one number.
        if not (m["file"] and len(endings[m["name"], m["id"], m["file"]]) > 1)
        # A folder of several notebooks may be the class's, unless it is one among others.
        and (not may_be_a_class(step) or (len(neighbours[step[:-1]]) > 1 and step not in holders))
    }
