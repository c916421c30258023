"""Read times of day and days of the week, as people write them in a roster or on a door."""

import re

from dimension.models.units import DAY, HOUR
from dimension.readers.undated import weekday_named

DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
SPAN = r"\s*(?:-|\N{EN DASH}|\.\.|\bto\b)\s*"
"""What stands between the two ends of a span."""
EVERY_DAY = tuple(range(7))
_CLOCK = re.compile(r"(\d{1,2})(?::([0-5]\d)(?::([0-5]\d))?)?\s*(?:([ap])\.?m\.?)?", re.ASCII)
_DAYS = {
    "all": "mon-sun",
    "daily": "mon-sun",
    "everyday": "mon-sun",
    "weekday": "mon-fri",
    "weekend": "sat-sun",
}


def time_of_day(text: str) -> float | None:
    """Return the seconds after midnight in 08:30, 24:00 or 8pm. A bare number is not a time of day."""
    found = _CLOCK.fullmatch(text.strip().lower())
    if not found or not (found[2] or found[4]) or (found[4] and not 1 <= int(found[1]) <= 12):
        return None
    hour = int(found[1]) % 12 + 12 * (found[4] == "p") if found[4] else int(found[1])
    seconds = hour * HOUR + 60 * int(found[2] or 0) + int(found[3] or 0)
    return seconds if seconds <= DAY else None


def on_clock(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(seconds / 60) % 1440, 60))


def days_named(text: str) -> tuple[int, ...] | None:
    """Return the days in 'Mon-Fri', 'Sat, Sun' or 'weekends', with Monday as 0. No text means every day."""
    text = re.sub(SPAN, "-", text.lower().replace("every day", "daily"))
    days = set[int]()
    for part in filter(None, re.split(r"[,;/&\s]+|\band\b", text)):
        part = _DAYS.get(part.removesuffix("s"), part)
        first, last = (weekday_named(name) for name in (part.partition("-")[0], part.rpartition("-")[2]))
        if first is None or last is None:
            return None
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return tuple(sorted(days)) or EVERY_DAY
