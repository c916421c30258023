"""List the effects that a day's calls may show, as columns for a regression on their logarithm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension.estimation.forecasting.calendar import DayTypes, from_new_year
from dimension.estimation.forecasting.grid import weekdays
from dimension.estimation.forecasting.public_holidays import LATER_DAY, Holidays
from dimension.readers.column import Flags, Floats, Integers
from dimension.readers.events import DatedEvent

PATTERN, HOLIDAYS, YEAR_END, EVENTS = "pattern", "holidays", "year_end", "events"
_GROUPS = {
    "weekday": (PATTERN, 0.5),
    "weekday's change": (PATTERN, 0.02),
    "day of the month": (PATTERN, 0.02),
    "rush": (PATTERN, 0.08),
    "any holiday": (HOLIDAYS, 0.4),
    "this holiday": (HOLIDAYS, 0.1),
    "near any holiday": (HOLIDAYS, 0.05),
    "near this holiday": (HOLIDAYS, 0.03),
    "weeks around a moving holiday": (HOLIDAYS, 0.015),
    "last week": (YEAR_END, 0.15),
    "last weeks": (YEAR_END, 0.05),
    "date": (YEAR_END, 0.05),
    "event": (EVENTS, 0.5),
    "near an event": (EVENTS, 0.12),
}
"""Each group of effects has its part of the forecast, and the size that is expected before the history is seen."""
_YEAR_END = range(-14, 6)
"""These count from 1 January."""
_MOVES, _WEEKS = 8, ((-29, -1), (-14, -1), (-7, -1), (1, 7))
"""A holiday moves if its date varies by more than so many days. These spans count from it."""
_REST_DAY = np.log(0.75)
_EVENT_TAIL = 3  # days

_Column = tuple[str, Floats | Flags]


@dataclass(frozen=True)
class Design:
    features: Floats
    """(days, effects)."""
    groups: Integers
    sizes: Floats
    """Each group's prior standard deviation."""
    parts: "np.typing.NDArray[np.str_]"
    """Each effect's part of the forecast."""


def _later(marks: Flags, lag: int) -> Flags:
    return np.asarray(pd.Series(marks).shift(lag, fill_value=False), bool)


def _pattern(types: DayTypes, last_day: int) -> Iterator[_Column]:
    years = np.maximum(last_day - types.days, 0) / 365
    for weekday in range(7):
        own = weekdays(types.days) == weekday
        yield "weekday", own
        # A change that all weekdays share is growth, which is no part of the pattern.
        own = own - 1 / len(set(weekdays(types.days[types.usual])))
        yield from (("weekday's change", own * np.clip(years - k, 0, 1)) for k in range(int(years[0] + 0.5)))
    yield from (("day of the month", types.month_day == date) for date in range(1, 32))
    yield from (("day of the month", marks) for marks in (types.first_of_month, types.last_of_month))
    yield from (
        ("rush", marks) for marks in (types.after_closure == 1, types.after_closure == 2, types.opens_week)
    )


def _holidays(types: DayTypes, holidays: Holidays, quieter: Floats, rest: Flags) -> Iterator[_Column]:
    shares: dict[str, Floats] = {}
    observed = np.zeros(len(types.days), bool)
    for day, own in holidays.items():
        if 0 <= (k := day - types.days[0]) < len(types.days):
            observed[k] = all(holiday.observed for holiday in own)
            for holiday in own:
                shares.setdefault(holiday.name, np.zeros(len(types.days)))[k] += 1 / len(own)
    every = np.asarray(sum(shares.values(), np.zeros(len(types.days))) > 0)
    off = every | rest
    breaks = np.cumsum(off & ~_later(off, 1))

    def around(marks: Flags) -> tuple[Flags, ...]:
        """Mark the working day before a holiday's break, the rest days in the break, and the working day after."""
        within = off & np.isin(breaks, breaks[marks])
        return _later(within, -1) & ~off, within & ~every, _later(within, 1) & ~off

    # A holiday may lose a share of its calls, or become like the quietest day of the week.
    yield from (("any holiday", column) for column in (every, every * quieter))
    yield from (("this holiday", column) for column in (observed, observed * quieter))
    before, within, after = around(every & types.is_open)
    bridge = ~off & _later(off, 1) & _later(off, -1)
    for marks in (
        before,
        within,
        after,
        _later(after, 1) & ~off,
        bridge,
        _later(every, -1) & ~every,
        _later(every, 1) & ~every,
    ):
        yield "near any holiday", marks
    for share in shares.values():
        yield from (("this holiday", column) for column in (share, share * quieter))
        yield from (("near this holiday", marks) for marks in around(share > 0))
    yield from _moving(types.days, holidays)


def _moving(days: Integers, holidays: Holidays) -> Iterator[_Column]:
    """The weeks around a holiday that moves, such as Ramadan before its feast, are no yearly season."""
    dates: dict[str, list[int]] = {}
    for day, own in holidays.items():
        for holiday in own:
            if not (holiday.observed or LATER_DAY in holiday.name):
                dates.setdefault(holiday.name, []).append(day)
    for own_dates in map(np.array, dates.values()):
        if np.ptp(from_new_year(own_dates - own_dates[0])) > _MOVES:
            since = np.subtract.outer(days, own_dates)
            for first, last in _WEEKS:
                yield "weeks around a moving holiday", ((first <= since) & (since <= last)).any(axis=1)


def _year_end(days: Integers, quieter: Floats) -> Iterator[_Column]:
    since = from_new_year(days)
    near, last_week = np.isin(since, _YEAR_END), (since >= -8) & (since <= 0)
    yield from (("last week", column) for column in (last_week, last_week * quieter))
    yield from (("last weeks", near * np.exp(-0.5 * ((since - day) / 2.5) ** 2)) for day in _YEAR_END[2::3])
    for day in _YEAR_END:
        yield from (("date", column) for column in (since == day, (since == day) * quieter))


def _events(days: Integers, events: Sequence[DatedEvent]) -> Iterator[_Column]:
    for name in dict.fromkeys(event.key for event in events):
        during, start, progress = np.zeros(len(days), bool), np.zeros(len(days), bool), np.zeros(len(days))
        for event in (own for own in events if own.key == name):
            during |= (own_days := event.covers(days))
            if event.last is not None and event.last > event.first:
                start |= days == event.first
                progress[own_days] = 2 * (days[own_days] - event.first) / (event.last - event.first) - 1
        yield "event", during
        yield from (("near an event", column) for column in (start, progress))
        ends = during & ~_later(during, -1)
        yield from (("near an event", _later(ends, lag) & ~during) for lag in range(1, _EVENT_TAIL + 1))


def design(
    types: DayTypes, last_day: int, week: Floats, holidays: Holidays, events: Sequence[DatedEvent]
) -> Design:
    """`week` has each weekday's usual log calls, with NaN on a closed one. `events` have effects to be learned."""
    quieter = np.nan_to_num(np.nanmin(week) - week)[weekdays(types.days)]
    rest = ~(week > np.nanmax(week) + 2 * _REST_DAY)
    rest = (rest if 0 < rest.sum() < 4 else np.arange(7) >= 5)[weekdays(types.days)]
    columns = [
        *_pattern(types, last_day),
        *(_holidays(types, holidays, quieter, rest) if holidays else ()),
        *_year_end(types.days, quieter),
        *_events(types.days, events),
    ]
    groups = np.array([list(_GROUPS).index(group) for group, _ in columns])
    parts, sizes = (np.array(own) for own in zip(*_GROUPS.values(), strict=True))
    return Design(
        np.column_stack([column for _, column in columns]).astype(float), groups, sizes, parts[groups]
    )
