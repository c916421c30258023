"""Find the closed days, and the calendar's effects on a day's calls."""

import datetime
from collections.abc import Iterable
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


def months_of(days: Integers) -> Integers:
    """Count each day's month from January 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def from_new_year(days: Integers) -> Integers:
    """Count the days from the nearest 1 January."""
    return days - (days + 182).astype("datetime64[D]").astype("datetime64[Y]").astype("datetime64[D]").astype(
        np.int64
    )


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


@dataclass(frozen=True)
class DayTypes:
    """Day types hold what is known of each day before it comes."""

    days: Integers
    usual: Flags
    """The days whose weekday is open."""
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
    """The last days should reach past those that are forecast."""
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
    return DayTypes(
        days, usual, is_open, after, opens_week, unusual, dates.day.to_numpy(np.int64), first, last
    )
