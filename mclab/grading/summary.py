"""What ``mclab grade`` prints when it has finished."""

from __future__ import annotations

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from .download.origin import Layout
from .download.returns import UPLOAD_COMMANDS
from .gradebook.upload import Upload
from .intake import Download
from .pages.bundle import BUNDLE, Bundle
from .records.grades import Grade
from .sheets import CODE_PAGES, read_number
from .status import Status
from .text import MOST_NAMES, clean, counted, folded, listed, words

WIDTH = 100


def summary(
    out: Path,
    download: Download | None,
    grades: Sequence[Grade],
    upload: Upload | None,
    bundle: Bundle,
    due: Sequence[str],
    notices: Sequence[str],
) -> str:
    """Return who was found, what needs a look, and what to do next."""
    lines = [f"Note: {notice}" for notice in dict.fromkeys(notices)]
    if download:
        lines += _download(download)
    lines += [_headcount(grades), *_lateness(grades), *_entries(grades), *_flagged(grades)]
    if upload:
        lines += ["", *_upload(upload, due, out / upload.name), *_left_out(upload, grades)]
    lines += ["", f"Report: {out / 'report.html'}", f"Grades: {out / 'grades.csv'}"]
    lines += _feedback(bundle, out)
    marks = (each for grade in grades if grade.unmarked for each in grade.marks.values())
    if awaiting := len({key for key, mark in marks if mark.points is None}):
        lines.append(
            f"Written answers awaiting marking: {awaiting}. Mark them with `mclab mark {out}`, or "
            f"in the mark column of {out / 'marks.csv'} and then run this command again."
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


def _headcount(grades: Sequence[Grade]) -> str:
    handed_in = [grade for grade in grades if grade.work]
    tally = Counter(grade.status for grade in handed_in)
    counts = ", ".join(f"{tally[status]} {status}" for status in reversed(Status) if tally[status])
    students = len({grade.student for grade in grades})
    missing = len(grades) - len(handed_in)
    line = f"Students: {students}. Submissions: {len(handed_in)} ({counts})."
    return line + f" Missing: {missing}." * bool(missing)


def _lateness(grades: Sequence[Grade]) -> Iterator[str]:
    late = defaultdict(list)
    for grade in (grade for grade in grades if grade.late == "yes"):
        points = grade.value("penalty")
        if points is None:
            late["by an unknown time, so enter days_late in grades.csv"].append(grade.student)
        elif points:
            late["with points taken off"].append(f"{grade.student} ({points:g})")
        else:
            late["with no points taken off"].append(grade.student)
    yield from (f"Late, {how}: {listed(names)}." for how, names in late.items())
    if untimed := sum(grade.late == "unknown" for grade in grades):
        yield f"The deadline cannot be applied to {counted(untimed, 'submission')} with no time."
    if any(grade.late_rule.percent(1) for grade in grades) and not any(g.deadline for g in grades):
        yield "There is a late penalty but no deadline. Give --due."
    for grade in grades:
        is_zoned = grade.submitted and datetime.fromisoformat(grade.submitted).tzinfo
        if is_zoned and grade.deadline and not grade.deadline.tzinfo:
            yield f"--due has no time zone, and was taken as {grade.deadline.astimezone()}."
            break


def _entries(grades: Sequence[Grade]) -> list[str]:
    kinds = {
        "Extensions": [grade.student for grade in grades if grade.allowance.extension],
        "Excused": [grade.student for grade in grades if grade.allowance.excused],
        "Overrides": [grade.student for grade in grades if grade.override],
    }
    return [f"{kind}: {listed(names)}." for kind, names in kinds.items() if names]


def _flagged(grades: Sequence[Grade]) -> Iterator[str]:
    flagged = [(grade, grade.work) for grade in grades if grade.work and grade.needs_attention]
    flagged.sort(key=lambda pair: list(Status).index(pair[0].status))
    if flagged:
        yield "Look at these before you publish the grades:"
    for grade, work in flagged[:MOST_NAMES]:
        yield f"  {grade.status:16}{grade.student}: {work.file}"
        yield textwrap.indent(_indented(grade.detail), "  ")
    if len(flagged) > MOST_NAMES:
        yield f"  and {len(flagged) - MOST_NAMES} more, which the report lists."


def _feedback(bundle: Bundle, out: Path) -> Iterator[str]:
    form = "with a folder for each student"
    if bundle.platform:
        form = f'for {bundle.platform}\'s "{UPLOAD_COMMANDS[bundle.platform]}"'
    yield f"Feedback: {out / BUNDLE}, {form}. The pages are also in {out / 'feedback'}."
    if bundle.left_out:
        yield _indented(f"{bundle.platform} cannot take a page for: {listed(bundle.left_out)}.")


def _upload(upload: Upload, due: Sequence[str], path: Path) -> list[str]:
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
    return lines


def _left_out(upload: Upload, grades: Sequence[Grade]) -> list[str]:
    column, lines, reasons = upload.column, [], defaultdict(list)
    for member, reason in upload.withheld.items():
        earlier = column.earlier(member)
        reasons[reason].append(member.name + f" (keeps the roster's {earlier})" * bool(earlier))
    if reasons:
        lines.append(f"Left without a grade: {len(upload.withheld)}.")
        lines += [
            _indented(f"{reason[0].upper()}{reason[1:]}: {listed(names)}.")
            for reason, names in reasons.items()
        ]
    if strangers := [g.student for g in grades if g.work and not g.member]:
        lines.append(f"Not on the roster, so not in the upload: {listed(strangers)}.")
    if _lacks_canvas_groups(grades):
        lines.append(
            "These files seem to be groups', but Canvas's export does not list groups. Add a "
            "column called Group to the roster, and each group's grade goes to all its members."
        )
    return lines


def _lacks_canvas_groups(grades: Sequence[Grade]) -> bool:
    """Return whether some are missing, and most files have a student's id but another name."""
    bears_name = [
        any(word in folded(g.work.origin.name) for word in words(g.member.name))
        for g in grades
        if g.work and g.member and g.work.origin.layout is Layout.CANVAS
    ]
    has_gaps = any(g.work is None for g in grades) and not any(g.group for g in grades)
    return has_gaps and 2 * sum(bears_name) < len(bears_name)
