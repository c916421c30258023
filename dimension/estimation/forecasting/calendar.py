"""Find the closed days, and the calendar's effects on a day's calls."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.readers.column import Flags, Integers

_EPOCH = datetime.date(1970, 1, 1)
_LONGEST_CLOSURE = 366


def date_of(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=int(day))


def day_of(value: object, name: str) -> int:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.datetime):
        value = value.date()
    try:
        date = value if isinstance(value, datetime.date) else datetime.date.fromisoformat(str(value).strip())
        return (date - _EPOCH).days
    except (ValueError, TypeError):
        raise InputError(f"{name} has {brief(value)}: write a date as 2026-12-25.", field=name) from None


def read_closed(given: object) -> set[int]:
    """Read dates, texts of dates with commas between them, or ranges such as 2026-12-24..2026-12-26."""
    entries = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    days: set[int] = set()
    for entry in () if given is None else entries:
        for part in entry.split(",") if isinstance(entry, str) else [entry]:
            ends = [
                day_of(end, "closed") for end in (part.split("..", 1) if isinstance(part, str) else [part])
            ]
            if not 0 <= ends[-1] - ends[0] <= _LONGEST_CLOSURE:
                raise InputError(
                    f"closed has {brief(part)}: give the earlier date first, and at most a year.",
                    field="closed",
                )
            days.update(range(ends[0], ends[-1] + 1))
    return days


def public_holidays(country: str, first_day: int, last_day: int) -> dict[int, str]:
    """Return the holidays' names by day, for a country such as US or a part of one such as DE-BY."""
    import holidays

    code, _, part = country.strip().partition("-")
    years = range(date_of(first_day).year, date_of(last_day).year + 1)
    try:
        found = holidays.country_holidays(code.upper(), subdiv=part.upper() or None, years=years)
    except (NotImplementedError, TypeError):
        raise InputError(
            f"holidays is {brief(country)}, which is no known country: give its code, such as US, GB-ENG or DE-BY.",
            field="holidays",
        ) from None
    return {day_of(date, "holidays"): name for date, name in found.items()}


@dataclass(frozen=True)
class Closures:
    """Closures hold what the user says of closed days, past and future."""

    closed: frozenset[int]
    holidays: Mapping[int, str]

    def resolved(self, totals: "pd.Series[float]") -> tuple[set[int], set[int]]:
        """Return the closed days, and the holidays that are worked, given the calls of each past day.

        A holiday is worked if it had calls, or will be if it had them the last time that it fell on an open day.
        """
        last, worked, closed = int(totals.index.max()), set[int](), set(self.closed)
        was_worked: dict[str, bool] = {}
        for day, name in sorted(self.holidays.items()):
            name = name.removesuffix(" (observed)")
            if day <= last:
                usual = totals.reindex(day + 7 * np.array([-3, -2, -1, 1, 2, 3])).fillna(0.0).median()
                if usual and day >= totals.index.min():
                    was_worked[name] = bool(totals.get(day, 0.0) > 0.1 * usual)
            (worked if was_worked.get(name) and day not in closed else closed).add(day)
        return closed, worked


@dataclass(frozen=True)
class DayTypes:
    """Day types hold what is known of each day before it comes."""

    days: Integers
    is_open: Flags
    after_closure: Integers
    """1 on the first open day after a closed one that would have been open, 2 on the second, else 0."""
    opens_week: Flags
    """That closure took the first day of the week, whose backlog this day inherits."""
    unusual: Flags
    """A holiday that is worked, or the day after a gap in the history, which may have been a closure."""
    month_day: Integers
    first_of_month: Flags
    last_of_month: Flags
    """The first and last open days."""


def day_types(days: Integers, usual: Flags, closed: Flags, missing: Flags, worked: Flags) -> DayTypes:
    """`usual` marks the days whose weekday is open. The last days should reach past those that are forecast."""
    is_open = usual & ~closed
    after, opens_week, unusual = np.zeros(len(days), np.int64), np.zeros(len(days), bool), worked.copy()
    pending, took_monday, gap = 0, False, False
    for k in range(len(days)):
        if usual[k] and closed[k]:
            pending, took_monday = 1, took_monday or (days[k] + 3) % 7 == 0 or not usual[max(k - 1, 0)]
        elif is_open[k]:
            after[k], opens_week[k], unusual[k] = pending, took_monday, unusual[k] or (gap and not missing[k])
            pending, took_monday, gap = 2 * (pending == 1), False, bool(missing[k])
    dates = pd.to_datetime(days, unit="D")
    months = dates.month.to_numpy()[is_open]
    first, last = np.zeros(len(days), bool), np.zeros(len(days), bool)
    first[is_open] = np.diff(months, prepend=months[:1]) != 0
    last[is_open] = np.diff(months, append=months[-1:]) != 0
    return DayTypes(days, is_open, after, opens_week, unusual, dates.day.to_numpy(np.int64), first, last)
