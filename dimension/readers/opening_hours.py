"""Read opening hours, such as 'Mon-Fri 08:00-20:00, Sat 09:00-13:00', and the paid hours of a week."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from dimension.errors import InputError, brief
from dimension.models import units
from dimension.models.units import DAY, HOUR, WEEK
from dimension.readers.clock import DAY_NAMES, SPAN, days_named, on_clock, time_of_day
from dimension.readers.column import Flags, Floats

_TIME = r"\d{1,2}(?:[:.]\d\d)?(?:\s*[ap]m\b)?"
_HOURS = re.compile(rf"24\s*[/x]\s*7|24\s*h(?:ours|rs)?\b|closed|(?P<opens>{_TIME}){SPAN}(?P<closes>{_TIME})")
_FORM = 'write them as "Mon-Fri 08:00-20:00, Sat 09:00-13:00", or "24/7"'
_LONGEST_TEXT, _MOST_PAID_HOURS = 1000, 84
_refusal = partial(InputError, field="open")


@dataclass(frozen=True)
class OpeningHours:
    text: str
    spans: tuple[tuple[float, float], ...]
    """In order and apart, in seconds from the start of Monday. None runs past midnight."""
    days: tuple[int, ...]
    """The days on which it opens, with Monday as 0."""

    @property
    def seconds(self) -> float:
        """Return the seconds that are open in a week."""
        return sum(closes - opens for opens, closes in self.spans)

    def holds(self, starts: Floats, lengths: Floats) -> Flags:
        """Say whether the middle of each interval is open. `starts` are seconds since 1970 on the wall clock."""
        middles = (starts + lengths / 2 + 3 * DAY) % WEEK  # 1 January 1970 was a Thursday
        return np.asarray(np.searchsorted(np.ravel(self.spans), middles, side="right") % 2 == 1)

    def intervals(self, step: float) -> tuple[Floats, Floats]:
        """Return the starts and lengths of a week's open intervals, which are cut at each multiple of `step`."""
        edges = [np.unique(np.r_[a, np.arange(a - a % step + step, b, step), b]) for a, b in self.spans]
        return np.concatenate([own[:-1] for own in edges]), np.concatenate([np.diff(own) for own in edges])


def _span(found: re.Match[str]) -> tuple[float, float]:
    """Return when it opens and closes, in seconds from the midnight before it opens."""
    if not found["opens"]:
        return 0.0, DAY
    first, last = (found[end].replace(".", ":") for end in ("opens", "closes"))
    opens, closes = (time_of_day(f"{end}:00" if end.isdecimal() else end) for end in (first, last))
    if opens is None or closes is None or opens == DAY:
        raise _refusal(f"open has {brief(found[0])}, which are not times of day: {_FORM}.")
    if last.endswith("pm") and not first.endswith("m") and first[0] != "0" and opens + 12 * HOUR < closes:
        opens += 12 * HOUR  # 1-5pm
    if 0 < closes <= opens <= 12 * HOUR and re.fullmatch(r"\d(:\d\d)?", last):
        raise _refusal(f"open has {brief(found[0])}, which could end by day or by night: write 09:00-17:00.")
    return opens, closes + DAY * (closes <= opens)


def _openings(text: str) -> Iterator[tuple[int, tuple[float, float] | None]]:
    """Yield each day with its span, or None if it is closed. Hours with no days before them share the last days."""
    days, position = days_named(""), 0
    for found in _HOURS.finditer(text):
        if written := re.sub(r"^(?:[\s,;&]|and\b)+|(?:[\s:,]|from)+$", "", text[position : found.start()]):
            days = days_named(written)
        if days is None:
            raise _refusal(f"open has {brief(written)}, which does not name days: {_FORM}.")
        yield from ((day, None if found[0] == "closed" else _span(found)) for day in days)
        position = found.end()
    if rest := text[position:].strip(" ,;."):
        raise _refusal(f"open has {brief(rest)} with no hours after it: {_FORM}.")


def read_opening_hours(given: object) -> OpeningHours:
    """Read opening hours from one text or several. An end at or before its start is on the next day."""
    if isinstance(given, list | tuple) and all(isinstance(part, str) for part in given):
        given = "; ".join(given)
    if not isinstance(given, str) or len(given) > _LONGEST_TEXT:
        raise _refusal(f"open is {brief(given)}, which are not opening hours: {_FORM}.")
    openings = list(_openings(given.lower()))
    spans, days = [], sorted({day for day, span in openings if span})
    for day, span in openings:
        if span is None and day in days:
            raise _refusal(f"open has {DAY_NAMES[day]} both open and closed: name each day once.")
        if span:
            spans.append((day * DAY + span[0], day * DAY + min(span[1], DAY)))
            if span[1] > DAY:
                morning = (day + 1) % 7 * DAY
                spans.append((morning, morning + span[1] - DAY))
    if not spans:
        raise _refusal(f"open is {brief(given)}, so it never opens: {_FORM}.")
    for (_, closes), (opens, later) in pairwise(sorted(spans)):
        if opens < closes:
            raise _refusal(
                f"the opening hours overlap on {DAY_NAMES[int(opens // DAY)]} from {on_clock(opens)} to "
                f"{on_clock(min(closes, later))}: give each hour once in --open."
            )
    return OpeningHours(" ".join(given.split()), tuple(sorted(spans)), tuple(days))


def read_paid_hours(given: object) -> float:
    """Read one person's hours a week from 40, 37.5h, 37:30 or 40h/week."""
    hours = units.bare(given)
    if isinstance(given, str) and hours is None:
        text = re.sub(r"\s*(?:/|per |a )\s*week$", "", given.strip().lower())
        seconds = units.seconds_in(f"{text}:00" if text.count(":") == 1 else text)
        hours = units.bare(text) if seconds is None else seconds / HOUR
    elif hours is None:
        hours = (units.duration_in_seconds(given) or 0) / HOUR
    if hours is None or not 1 <= hours <= _MOST_PAID_HOURS:
        raise InputError(
            f"paid_hours is {brief(given)}: give one person's hours a week, from 1 to {_MOST_PAID_HOURS}.",
            field="paid_hours",
        )
    return hours
