"""Dates and times as platforms write them, and whether one is late."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta

from .text import folded

#: In English, German, French, Spanish, Portuguese, Italian, Dutch and the Scandinavian languages.
MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
YEAR_FIRST = re.compile(r"(?<!\d)(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)(?!\d)")
#: Only with dots: 01/02/2026 could be in January or February.
DAY_FIRST = re.compile(r"(?<!\d)(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})")
SLASHED = re.compile(r"(?P<a>\d\d?)[/-](?P<b>\d\d?)[/-](?:20)?(?P<y>\d\d)(?P<rest>(?: .*)?)")
#: Brightspace leaves the colon out, and Blackboard has hyphens for colons.
CLOCK = re.compile(
    r"(?<!\d)(?P<h>\d\d?)(?P<mark> ?h ?|[-:._]|)(?P<m>\d\d)"
    r"(?:(?P=mark)(?P<s>\d\d)(?:\.\d+)?)?(?!\d)"
    r" ?(?P<half>[ap](?=\.? ?m\b))?"
)
ZONE = re.compile(r" ?(?:(?P<utc>z|utc|gmt)|(?:utc|gmt)? ?(?P<h>[-+]\d\d):?(?P<m>\d\d)?)$")


def read_time(text: str) -> datetime | None:
    """Return the moment that `text` names, or None unless both day and time are beyond doubt.

    Examples
    --------
    >>> str(read_time("Dec 5, 2026 1149 PM")), str(read_time("samedi 5 décembre 2026, 23:49"))
    ('2026-12-05 23:49:00', '2026-12-05 23:49:00')
    """
    day, rest = _split_off_day(folded(text).strip())
    clock = CLOCK.search(rest)
    if day is None or clock is None:
        return None
    hour = int(clock["h"])
    if half := clock["half"] or "p" * ("下午" in rest or "午後" in rest):
        hour = hour % 12 + 12 * (half == "p")
    offset = ""
    if zone := ZONE.match(rest[clock.end() :]):
        offset = "+00:00" if zone["utc"] else f"{zone['h']}:{zone['m'] or '00'}"
    try:
        return datetime.fromisoformat(f"{day} {hour:02}:{clock['m']}:{clock['s'] or '00'}{offset}")
    except ValueError:
        return None


def _split_off_day(text: str) -> tuple[str | None, str]:
    """Return the date in ISO form, and the text after it."""
    if found := YEAR_FIRST.search(text) or DAY_FIRST.search(text):
        return f"{found['y']}-{found['m']:0>2}-{found['d']:0>2}", text[found.end() :]
    year = re.search(r"(?<!\d)\d{4}(?!\d)", text)
    before = text[: year.start()] if year else ""
    # The last month word, since the weekday "mar." comes before it.
    months = [month for word in re.findall("[a-z]{3,}", before) if (month := _month(word))]
    days = re.findall(r"\d+", before)
    if not (year and months and len(days) == 1):
        return None, ""
    return f"{year[0]}-{months[-1]:02}-{days[0]:0>2}", text[year.end() :]


def _month(word: str) -> int | None:
    fits = [n for n, names in enumerate(MONTHS, 1) if f" {word}" in f" {names}"]
    return fits[0] if len(fits) == 1 else None


def read_deadline(text: str) -> datetime:
    """Return the last second that is on time. A day or a minute lasts to its end."""
    day, rest = _split_off_day(folded(text).strip())
    if day and not rest:
        text = f"{text.strip()} 23:59"
    moment = read_time(text)
    if moment is None:
        raise ValueError(
            f"{text!r} is not a day and a time. Write it as 2026-10-01 or '2026-10-01 23:59', "
            "with a zone such as -05:00 at the end if you need one."
        )
    return moment if re.search(r"(?<![-+\d])\d\d?:\d\d:\d\d", text) else moment.replace(second=59)


def read_extension(text: str, due: str = "") -> str:
    """Return a student's own deadline, or their number of days more, in the form that is stored.

    A spreadsheet may write a date as 4/10/26. That is read if only one meaning is after `due`.

    Examples
    --------
    >>> read_extension("2 days"), read_extension("4/10/26", due="2026-10-01 23:59:59")
    ('2', '2026-10-04 23:59:59')
    """
    meanings = extension_meanings(text)
    fitting = {meaning for meaning in meanings if meaning > due} if len(meanings) > 1 else meanings
    if len(fitting) == 1:
        return fitting.pop()
    fault = "could be either of two days" if meanings else "is not a day or a number of days"
    raise ValueError(
        f"the extension {text!r} {fault}. Give the number of days more, or a deadline such as "
        "2026-10-04 or 2026-10-04 18:00."
    )


def extension_meanings(text: str) -> set[str]:
    """Return each thing that an extension could mean, in the form that is stored."""
    text = text.strip().removesuffix(" 00:00:00")  # A workbook holds a day as its first moment.
    if days := re.fullmatch(r"\+?(\d{1,3}(?:[.,]\d+)?) ?(?:d|days?)?", text.lower()):
        return {f"{float(days[1].replace(',', '.')):g}"}
    forms, meanings = [text], set()
    if m := SLASHED.fullmatch(text):
        forms = [f"20{m['y']}-{m[month]}-{m[day]}{m['rest']}" for month, day in ("ab", "ba")]
    for form in forms:
        with suppress(ValueError):
            meanings.add(read_deadline(form).isoformat(" "))
    return meanings


def time_after(moment: datetime, other: datetime) -> timedelta:
    """Return how long after `other` a moment is.

    A `moment` with no zone is taken in the other's, and an `other` with none in this computer's.
    """
    if moment.tzinfo is None:
        return moment - other.replace(tzinfo=None)
    return moment - (other if other.tzinfo else other.astimezone())


def in_words(span: timedelta) -> str:
    """Return a length of time, rounded up to a minute, as in "1 d 2 h 5 min"."""
    hours, minutes = divmod(-(-span // timedelta(minutes=1)), 60)
    sizes = zip((*divmod(hours, 24), minutes), ("d", "h", "min"), strict=True)
    return " ".join(f"{size} {unit}" for size, unit in sizes if size)
