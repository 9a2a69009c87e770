"""From the stored submissions, the roster and the instructor's entries to everyone's grades."""

from __future__ import annotations

import copy
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

from ..download.origin import Origin
from ..gradebook.matching import Match, match_all
from ..gradebook.roster import CANVAS_TEST_STUDENT, Member, Roster
from ..status import Status
from ..text import counted, folded
from .attempts import choose
from .grades import Correction, Grade
from .lateness import apply_late_rule
from .marks import MarkBook
from .record import Record
from .submission import Submission


def assemble(
    submissions: Sequence[Submission],
    record: Record,
    roster: Roster | None,
    notify: Callable[[str], None] = lambda notice: None,
) -> tuple[list[Grade], list[str]]:
    """Return a grade for each student and exercise, and the exercises that were due."""
    origins = (work.origin for work in submissions if not work.replaced)
    topics = {work.exercise for work in submissions}
    matches = match_all(origins, roster, record.assigned, topics) if roster else {}
    grades = _own_grades(submissions, matches, record.corrections)
    due = record.exercises or _handed_in_by_most(grades)
    maxima = {
        grade.exercise: _maxima(grade.work)
        for grade in sorted(grades, key=lambda grade: (grade.work and grade.work.version) or 0)
        if grade.work and grade.is_scored
    }
    for grade in grades:
        towards_due = not grade.is_scored and grade.exercise not in due and len(due) == 1
        grade.assignment = due[0] if towards_due else grade.exercise
    if roster:
        grades += _group_mates(grades, roster.members)
        grades += _missing(grades, roster.members, due, matches)
    _tell_namesakes_apart(grades)
    grades.sort(key=lambda grade: (folded(grade.student), grade.student, grade.exercise))
    _attach_marks(grades, record.marks)
    for grade in grades:
        work = grade.work
        grade.maxima = _maxima(work) if work and work.problems else maxima.get(grade.assignment)
        _attach_correction(grade, record.corrections, matches)
    apply_late_rule(grades, record, roster, notify)
    for grade in grades:
        grade.drop_needless_corrections()
        grade.review_corrections()
    _note_uneven_groups(grades)
    return grades, due


def _maxima(work: Submission) -> tuple[float, float]:
    return work.max_score or 0, sum(answer.points for answer in work.written)


def _own_grades(
    submissions: Sequence[Submission],
    matches: Mapping[str, Match],
    corrections: Mapping[str, Correction],
) -> list[Grade]:
    """Return the grades of those who handed in, or whose group did under its own name."""
    files: dict[Member | str, list[Submission]] = defaultdict(list)
    for work in sorted(submissions, key=lambda work: (work.file, work.id)):
        author = work.origin.author
        owners: Sequence[Member | str] = matches.get(author, Match()).members or [author]
        for owner in owners:
            files[owner].append(work)
    grades = []
    for owner, own in files.items():
        member = owner if isinstance(owner, Member) else None
        for attempts in _by_exercise([work for work in own if not work.replaced]):
            work, rule = choose(attempts)
            match = matches.get(work.origin.author)
            shared = bool(match and match.is_group)
            grade = Grade(
                id=f"{work.id}/{member.key if member and shared else ''}",
                student=member.name if member and (member.has_name or shared) else work.origin.name,
                student_id=member.id
                if member and (shared or not work.origin.id)
                else work.origin.id,
                exercise=work.exercise,
                work=work,
                member=member,
                group=(member.group if member else "") or work.origin.group,
            )
            _note_other_files(grade, work, attempts, rule)
            _note_earlier_versions(grade, work, own, corrections)
            _note_doubts(grade, work.origin, match)
            grades.append(grade)
    return grades


def _by_exercise(files: Sequence[Submission]) -> list[list[Submission]]:
    """Sort a student's files by exercise. What answers none goes with the first that does."""
    scored = {work.exercise for work in files if work.problems}
    attempts: dict[str, list[Submission]] = defaultdict(list)
    strays: list[Submission] = []
    for work in sorted(files, key=lambda work: not work.problems):
        is_wrong = work.status is Status.WRONG_NOTEBOOK and scored and work.exercise not in scored
        (strays if is_wrong or not work.exercise else attempts[work.exercise]).append(work)
    first, *rest = [*attempts.values()] or [[]]
    return [first + strays, *rest] if first or strays else []


def _note_other_files(
    grade: Grade, work: Submission, files: Sequence[Submission], rule: str
) -> None:
    others = [other for other in files if other is not work]
    unrelated = [other for other in others if other.status is Status.WRONG_NOTEBOOK]
    grade.others = [other for other in others if other not in unrelated]
    if grade.others:
        listed = ", ".join(f"{other.file} ({_outcome(other)})" for other in grade.others)
        grade.rule = rule
        grade.flag(Status.DUPLICATE, f"{rule} Also handed in: {listed}.")
    if unrelated:
        listed = ", ".join(other.file for other in unrelated[:3]) + ", …" * (len(unrelated) > 3)
        grade.remarks.append(f"Not the exercise, and not graded: {listed}.")


def _outcome(work: Submission) -> str:
    return str(work.status) if work.score is None else f"score {work.score:g}"


def _note_earlier_versions(
    grade: Grade, work: Submission, own: Sequence[Submission], corrections: Mapping[str, Correction]
) -> None:
    earlier = [old for old in own if old is not work and old.exercise in (work.exercise, "")]
    if replaced := [old for old in earlier if old.replaced and old.file == work.file]:
        last = max(replaced, key=lambda old: old.arrival)
        grade.remarks.append(f"The file has changed since it was first graded ({_outcome(last)}).")
    ids = [f"{old.id}/{grade.id.partition('/')[2]}" for old in earlier]
    ids += [_missing_id(grade.member, work.exercise)] if grade.member else []
    for scores in (corrections[id_].scores for id_ in ids if id_ in corrections):
        if scores and not corrections.get(grade.id, Correction()).scores:
            listed = ", ".join(f"{name} {points:g}" for name, points in scores.items())
            grade.warnings.append(
                f"Your override ({listed}) was made before this file came, and does not apply."
            )


def _note_doubts(grade: Grade, origin: Origin, match: Match | None) -> None:
    if match and not match.members:
        perhaps = " or ".join(
            f"{m.name} ({m.id})" if m.id else m.name for m in match.candidates[:4]
        )
        grade.flag(
            Status.NOT_ON_ROSTER,
            f"{match.reason} {f'Could it be {perhaps}? ' if perhaps else ''}"
            "Type the student's id or name in the roster column of grades.csv.",
        )
    elif match is None and origin.unnamed:
        grade.flag(Status.UNKNOWN_AUTHOR, "Nothing says whose this file is, so it has its own row.")
    elif match is None and origin.place:
        grade.flag(
            Status.UNKNOWN_AUTHOR,
            "This may have the same author as a file of the same name or in the same folder. "
            "Nothing shows that it has, so each has its own row.",
        )


def _handed_in_by_most(grades: Sequence[Grade]) -> list[str]:
    scored = [grade for grade in grades if grade.work and grade.is_scored]
    students = {grade.member or (grade.work and grade.work.origin.author) for grade in scored}
    counts = Counter(grade.exercise for grade in scored)
    return sorted(name for name, count in counts.items() if 2 * count > len(students))


def _group_mates(grades: Sequence[Grade], members: Sequence[Member]) -> list[Grade]:
    """Give a group's one piece of work to its members who handed in nothing."""
    handed_in = defaultdict(list)
    for grade in grades:
        if grade.member and grade.member.group:
            handed_in[grade.member.group, grade.assignment].append(grade)
    mates = []
    for (group, _), own in handed_in.items():
        works = [grade.work for grade in own if grade.work]
        works = [work for work in works if work.problems] or works
        if len({work.fingerprint or work.id for work in works}) > 1:
            for grade in own:
                grade.warnings.append(
                    f"Members of {group} handed in different work; each has their own."
                )
            continue
        first = next(grade for grade in own if grade.work is works[0])
        for member in members:
            if member.group == group and all(grade.member is not member for grade in own):
                mate = Grade(f"{works[0].id}/{member.key}", member.name, member.id, first.exercise)
                mate.work, mate.member, mate.group = works[0], member, group
                mate.assignment = first.assignment
                mate.remarks.append(f"Handed in for {group} by {first.student}.")
                mates.append(mate)
    return mates


def _missing_id(member: Member, exercise: str) -> str:
    return f"missing/{member.key}/{exercise}"


def _missing(
    grades: Sequence[Grade],
    members: Sequence[Member],
    due: Sequence[str],
    matches: Mapping[str, Match],
) -> list[Grade]:
    present = {(grade.member, grade.assignment) for grade in grades}
    known = {grade.member for grade in grades}
    unclaimed = defaultdict(list)
    for work in (grade.work for grade in grades if grade.work and not grade.member):
        for member in matches[work.origin.author].candidates:
            unclaimed[member].append(work.file)
    missing = []
    for member in members:
        for exercise in due or ([] if member in known else [""]):
            if (member, exercise) not in present and member.name != CANVAS_TEST_STUDENT:
                grade = Grade(_missing_id(member, exercise), member.name, member.id, exercise)
                grade.member, grade.group, grade.assignment = member, member.group, exercise
                perhaps = f" It may be {' or '.join(unclaimed[member][:4])}." * bool(
                    unclaimed[member]
                )
                grade.flag(Status.MISSING, f"No submission was found.{perhaps}")
                missing.append(grade)
    return missing


def _tell_namesakes_apart(grades: Sequence[Grade]) -> None:
    people: dict[str, dict[object, list[Grade]]] = defaultdict(lambda: defaultdict(list))
    for grade in grades:
        people[grade.student][grade.member or (grade.work and grade.work.origin.author)].append(
            grade
        )
    for name, namesakes in people.items():
        taken = {name} if len(namesakes) > 1 else set()
        # Those who need a number come first, so that it stays the same when others arrive.
        ordered = sorted(
            namesakes.values(), key=lambda own: bool(own[0].work and own[0].work.origin.place)
        )
        for number, own in enumerate(ordered if len(namesakes) > 1 else (), 1):
            place = own[0].work.origin.place if own[0].work and not own[0].member else ""
            label = f"{name} ({own[0].student_id or place or number})"
            label = f"{label} ({number})" if label in taken else label
            taken.add(label)
            for grade in own:
                grade.student = label


def _attach_marks(grades: Sequence[Grade], marks: MarkBook) -> None:
    """Give each written answer its mark. A group's answer is marked once, for all its members."""
    teams = defaultdict(list)
    for grade in grades:
        if work := grade.work:
            team = (grade.group, work.fingerprint) if grade.group and work.fingerprint else work.id
            teams[team].append((grade, work))
    for members in teams.values():
        for answer in members[0][1].written:
            keys = [work.mark_keys.get(answer.question, "") for _, work in members]
            shared = next((key for key in keys if marks.points(key) is not None), keys[0])
            for (grade, _), own in zip(members, keys, strict=True):
                key = own if marks.points(own) is not None else shared
                grade.marks[answer.question] = key, marks.open(key, grade.exercise, answer)


def _attach_correction(
    grade: Grade, corrections: dict[str, Correction], matches: Mapping[str, Match]
) -> None:
    work = grade.work
    is_shared = work and matches.get(work.origin.author, Match()).is_group
    # One that was made before there was a roster, while the group had one row, is for everyone.
    if work and is_shared and (whole_group := corrections.get(f"{work.id}/")):
        corrections.setdefault(grade.id, copy.deepcopy(whole_group))
    grade.correction = corrections.get(grade.id, Correction())


def _note_uneven_groups(grades: Sequence[Grade]) -> None:
    teams = defaultdict(list)
    for grade in grades:
        if grade.group and grade.work:
            teams[grade.group, grade.work.fingerprint].append(grade)
    for team in teams.values():
        if corrected := sum(bool(grade.correction.scores) for grade in team):
            for grade in (grade for grade in team if not grade.correction.scores):
                grade.warnings.append(
                    f"Your override for {counted(corrected, 'other member')} of {grade.group} "
                    "does not apply to this row."
                )
