"""Write each person's shifts as an iCalendar file (RFC 5545)."""

import hashlib
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from dimension.commands.results.roster import RosterResult
from dimension.errors import InputError
from dimension.reporting.files import DEVICE_NAME
from dimension.reporting.pages.roster_grid import shift_words, worked
from dimension.sanitize import printable
from dimension.version import __version__

NO_DATES = "calendars need dates, and the table has none: give its rows dates such as 2027-03-01."
_LONGEST_LINE, _LONGEST_NAME = 75, 50
_FIRST_REVISION = datetime(2025, 1, 1, tzinfo=UTC)
# A calendar must hold something, and this shows nothing to a person who has no shifts.
_NO_EVENTS = [
    "BEGIN:VTIMEZONE",
    "TZID:UTC",
    "BEGIN:STANDARD",
    "DTSTART:19700101T000000",
    "TZOFFSETFROM:+0000",
    "TZOFFSETTO:+0000",
    "END:STANDARD",
    "END:VTIMEZONE",
]


def has_dates(result: RosterResult) -> bool:
    return result.evidence.days[0].day[0].isdigit()


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]


def _file_names(names: Sequence[str]) -> list[str]:
    """Return names that are safe on every system, and distinct on those that ignore case and composition."""
    stems = [re.sub(r"[^\w -]+", "_", unicodedata.normalize("NFC", own))[:_LONGEST_NAME] for own in names]
    stems = [stem.strip(" _-") or "person" for stem in stems]
    counts = Counter(stem.upper().casefold() for stem in stems)
    return [
        f"{stem} ({_digest(name)[:8]}).ics"
        if counts[stem.upper().casefold()] > 1 or DEVICE_NAME.match(stem)
        else f"{stem}.ics"
        for stem, name in zip(stems, names, strict=True)
    ]


def _text(*lines: str) -> str:
    return "\\n".join(re.sub(r"[\\;,]", r"\\\g<0>", printable(line)) for line in lines)


def _folded(line: str) -> bytes:
    rest, parts = line.encode(), []
    while len(rest) > _LONGEST_LINE:
        # A letter's bytes stay on one line.
        parts.append(rest[:_LONGEST_LINE].decode(errors="ignore").encode())
        rest = b" " + rest[len(parts[-1]) :]
    return b"\r\n".join([*parts, rest, b""])


def _at(day: str, clock: str) -> datetime:
    return datetime.fromisoformat(day) + timedelta(hours=int(clock[:2]), minutes=int(clock[3:5]))


def _times(day: str, start: str, end: str, zone: str | None) -> list[str]:
    """Times in a zone are written in UTC, which needs no description of the zone. Others float."""
    first, last = _at(day, start), _at(day, end)
    moments = [first, last if last > first else last + timedelta(days=1)]
    if zone:
        place = UTC if zone.upper() in ("UTC", "GMT", "Z") else ZoneInfo(zone)
        moments = [own.replace(tzinfo=place).astimezone(UTC) for own in moments]
    return [
        f"{key}:{own:%Y%m%dT%H%M%S}{'Z' if zone else ''}"
        for key, own in zip(("DTSTART", "DTEND"), moments, strict=True)
    ]


def contents(result: RosterResult) -> dict[str, bytes]:
    """Return each person's calendar by its file's name."""
    if not has_dates(result):
        raise InputError(NO_DATES, field="calendars")
    now, people = datetime.now(UTC), result.evidence.people
    days: dict[str, dict[str, list[str]]] = {person.name: {} for person in people}
    # Importing a file never removes an event, so a shift that a repair took away is cancelled.
    lost = [(own.person, own.day) for own in result.evidence.get("changes", ()) if own.after is None]
    for name, day in (*lost, *((person.name, day) for person in people for day in person.sick)):
        days[name][day] = [
            f"DTSTART;VALUE=DATE:{day.replace('-', '')}",
            "SUMMARY:No shift",
            "STATUS:CANCELLED",
        ]
    for row in worked(result.table):
        title = f"Shift {shift_words(row)}" + (f" [{row['queue']}]" if row["queue"] else "")
        days[row["person"]][row["day"]] = [
            *_times(row["day"], row["start"], row["end"], result.timezone),
            f"SUMMARY:{_text(title)}",
            *([f"DESCRIPTION:{_text(*row['breaks'])}"] if row["breaks"] else []),
        ]
    # An event replaces the one with its UID only if its revision is later, and no earlier one is known here.
    revision = [
        f"DTSTAMP:{now:%Y%m%dT%H%M%SZ}",
        f"SEQUENCE:{max(0, int((now - _FIRST_REVISION).total_seconds()))}",
    ]
    files = {}
    for file, name in zip(_file_names(list(days)), days, strict=True):
        events = [
            line
            for day, lines in sorted(days[name].items())
            for line in (
                "BEGIN:VEVENT",
                f"UID:{day}-{_digest(name)}@dimension",
                *revision,
                *lines,
                "END:VEVENT",
            )
        ]
        head = [
            "VERSION:2.0",
            f"PRODID:-//dimension//roster {__version__}//EN",
            f"X-WR-CALNAME:{_text(name)}",
        ]
        files[file] = b"".join(
            map(_folded, ["BEGIN:VCALENDAR", *head, *(events or _NO_EVENTS), "END:VCALENDAR"])
        )
    return files


def as_zip(result: RosterResult) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents(result).items():
            archive.writestr(name, content)
    return buffer.getvalue()
