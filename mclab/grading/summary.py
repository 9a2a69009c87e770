"""What ``mclab grade`` prints when it has finished."""

from __future__ import annotations

import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from .gradebook.upload import Upload
from .intake import Download
from .records.grades import Grade
from .records.tables import AnswerToMark
from .sheets import CODE_PAGES, read_number
from .status import Status
from .text import MOST_NAMES, clean, counted, listed

WIDTH = 100


def summary(
    out: Path,
    download: Download | None,
    grades: Sequence[Grade],
    answers: Sequence[AnswerToMark],
    upload: Upload | None,
    due: Sequence[str],
    deadline: str,
    notices: Sequence[str],
) -> str:
    """Return who was found, what needs a look, and what to do next."""
    lines = [f"Note: {notice}" for notice in dict.fromkeys(notices)]
    if download:
        lines += _download(download)
    lines += _class(grades, deadline)
    if upload:
        lines += ["", *_upload(upload, grades, due, out / upload.name)]
    lines += ["", f"Report: {out / 'report.html'}", f"Grades: {out / 'grades.csv'}"]
    lines.append(f"Feedback pages: {out / 'feedback'}")
    needed = {key for grade in grades if grade.unmarked for key, _ in grade.marks.values()}
    if awaiting := sum(row.mark.points is None and row.key in needed for row in answers):
        lines.append(
            f"Written answers awaiting marking: {awaiting}. Read them at "
            f"{out / 'marking' / 'index.html'}, fill in the mark column of {out / 'marks.csv'}, "
            "then run this command again."
        )
    return clean("\n".join(lines))


def _indented(text: str) -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent="  ",
        subsequent_indent="    ",
        break_on_hyphens=False,
        break_long_words=False,
    )


def _download(download: Download) -> list[str]:
    layouts = Counter({w.origin.author: w.origin.layout for w in download.submissions}.values())
    found = ", ".join(
        f"{name} ({counted(count, 'student')})" for name, count in layouts.most_common()
    )
    lines = [f"Layout recognised: {found}."]
    if download.unclaimed:
        lines.append(
            f"Files that are no student's, and were left out: {listed(download.unclaimed)}."
        )
    return lines


def _class(grades: Sequence[Grade], deadline: str) -> list[str]:
    handed_in = [grade for grade in grades if grade.work]
    tally = Counter(grade.status for grade in handed_in)
    counts = ", ".join(f"{tally[status]} {status}" for status in reversed(Status) if tally[status])
    students = len({grade.student for grade in grades})
    missing = len(grades) - len(handed_in)
    lines = [
        f"Students: {students}. Submissions: {len(handed_in)} ({counts})."
        + f" Missing: {missing}." * bool(missing)
    ]
    if late := [grade.student for grade in grades if grade.late == "yes"]:
        lines.append(f"Late, with no points taken off: {listed(late)}.")
    if untimed := sum(grade.late == "unknown" for grade in grades):
        lines.append(f"--due cannot be applied to {counted(untimed, 'submission')} with no time.")
    zoned = any(datetime.fromisoformat(g.submitted).tzinfo for g in grades if g.submitted)
    if zoned and deadline and not (moment := datetime.fromisoformat(deadline)).tzinfo:
        lines.append(f"--due has no time zone, and was taken as {moment.astimezone()}.")
    if corrected := [grade.student for grade in grades if grade.override]:
        lines.append(f"Overrides: {listed(corrected)}.")
    if flagged := [grade for grade in handed_in if grade.needs_attention]:
        lines.append("Look at these before you publish the grades:")
        flagged.sort(key=lambda grade: list(Status).index(grade.status))
        for grade in flagged[:MOST_NAMES]:
            assert grade.work is not None
            lines.append(f"  {grade.status:16}{grade.student}: {grade.work.file}")
            lines.append(textwrap.indent(_indented(grade.detail), "  "))
        if len(flagged) > MOST_NAMES:
            lines.append(f"  and {len(flagged) - MOST_NAMES} more, which the report lists.")
    return lines


def _upload(upload: Upload, grades: Sequence[Grade], due: Sequence[str], path: Path) -> list[str]:
    column = upload.column
    roster = column.roster
    kind = f"{roster.platform} export" if roster.platform else "plain list"
    maximum = column.maximum(roster.members[0])
    scale = (
        f"scaled to {maximum:g} points" if maximum else "not scaled, since the file has no maximum"
    )
    lines = [
        f"Roster: {kind}, {counted(len(roster.members), 'student')}"
        + f", read as {roster.sheet.encoding}" * (roster.sheet.encoding in CODE_PAGES)
        + ".",
        f"Upload: {path} has {counted(len(upload.grades), 'grade')} in {column.heading!r}, for "
        f"{' + '.join(due) or 'no exercise'}, {scale}.",
    ]
    changed = [
        f"{member.name} (was {earlier})"
        for member, points in upload.grades.items()
        if (earlier := column.earlier(member)) and read_number(earlier) != round(points, 2)
    ]
    if changed:
        lines.append(f"These replace a grade that the roster had: {listed(changed)}.")
    reasons = defaultdict(list)
    for member, reason in upload.withheld.items():
        earlier = column.earlier(member)
        reasons[reason].append(member.name + f" (keeps the roster's {earlier})" * bool(earlier))
    if reasons:
        lines.append(f"Left empty: {len(upload.withheld)}.")
        lines += [
            _indented(f"{reason[0].upper()}{reason[1:]}: {listed(names)}.")
            for reason, names in reasons.items()
        ]
    if strangers := [g.student for g in grades if g.work and not g.member]:
        lines.append(f"Not on the roster, so not in the upload: {listed(strangers)}.")
    return lines
