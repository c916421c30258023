"""Spread calls over the week by the user's own table, or by a typical shape."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.advice import advising
from dimension.errors import InputError
from dimension.models.units import DAY, HOUR, WEEK
from dimension.readers.clock import DAY_NAMES, on_clock
from dimension.readers.column import Flags, Floats
from dimension.readers.files.load import read_table
from dimension.readers.intervals.reader import read_intervals
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.opening_hours import OpeningHours
from dimension.readers.options import TableSource
from dimension.readers.undated import has_weekday, weekday_named
from dimension.readers.values.amounts import numbers
from dimension.readers.values.stamps import wall_seconds
from dimension.sources import files_in, source_in_words

# Made up, in the shape that daytime centers commonly show: the rate in each hour and on each weekday.
_TYPICAL_HOURS = (8, 5, 4, 3, 3, 5, 12, 30, 65, 92, 100, 98, 88, 86, 90, 88, 78, 62, 48, 38, 30, 24, 18, 12)
_TYPICAL_DAYS = (115, 103, 98, 94, 90, 60, 45)
_TYPICAL_DAY = "a typical day, which peaks near 10:30 and less near 14:30"
_TYPICAL_WEEK = "a typical week, in which Monday is the busiest and the weekend has about half the rate"
_SHARES = (
    "%?(?:share|weight|profile|distribution|proportion|fraction|pattern).*",
    "%(?:calls|volume|day|week|total)?",
)
_MINUTES = 1440


@dataclass(frozen=True)
class Profile:
    rates: Floats
    """In proportion to the calls in each minute of the week, from the start of Monday."""
    step: float
    """The length of a plan's intervals."""
    words: str
    own: bool
    """Whether the shape of the day is the user's choice."""
    warnings: tuple[str, ...] = ()

    def weights(self, starts: Floats, lengths: Floats) -> Floats:
        total = np.r_[0.0, np.cumsum(self.rates)]
        first, last = (np.round(edge / 60).astype(int) for edge in (starts, starts + lengths))
        # Rounding makes equal intervals equal to the last digit, so that they are solved once.
        return np.asarray(np.round((total[last] - total[first]) / total[-1], 12))


def _typical_day() -> Floats:
    return np.interp((np.arange(_MINUTES) + 0.5) / 60, np.arange(24) + 0.5, _TYPICAL_HOURS, period=24)


def read_profile(source: "TableSource | None", hours: OpeningHours) -> Profile:
    """`source` may also be "typical" or "flat". What a table leaves out, the day or the week, is typical."""
    if source is None or (isinstance(source, str) and source.lower() == "typical"):
        typical = np.outer(_TYPICAL_DAYS, _typical_day()).ravel()
        return Profile(typical, HOUR / 2, f"{_TYPICAL_DAY}, and {_TYPICAL_WEEK}", own=False)
    if isinstance(source, str) and source.lower() == "flat":
        return Profile(
            np.ones(7 * _MINUTES), HOUR / 2, "a flat profile, the same in every open hour", own=True
        )
    name = "the profile" if isinstance(source, pd.DataFrame) else source_in_words(files_in(source))
    with advising(source, ()):
        days, seconds, lengths, calls = _rows(source, name)
    is_open = hours.holds(np.arange(7 * _MINUTES) * 60.0 - 3 * DAY, np.array(60.0)).reshape(7, -1)
    rates, listed = _mean_rates(days, seconds, lengths, calls)
    weekly, timed = len(np.unique(days % 7)) > 1 and np.ptp(days * DAY + seconds) >= DAY, lengths.min() < DAY
    if not (weekly or timed):
        raise InputError(
            f"{name} has one day and no times: give calls by time of day or weekday.", field="profile"
        )
    if not weekly:
        rates, listed = np.outer(_TYPICAL_DAYS, rates.sum(axis=0)), np.tile(listed.any(axis=0), (7, 1))
    elif not timed:
        shape = _typical_day() * is_open
        totals = shape.sum(axis=1, keepdims=True)
        rates = np.where(totals > 0, rates.sum(axis=1, keepdims=True) * shape / np.maximum(totals, 1), rates)
    words = name if weekly and timed else f"{name}, with {_TYPICAL_WEEK if timed else _TYPICAL_DAY}"
    outside = rates if weekly else rates * is_open.any(axis=1, keepdims=True)
    warnings = _mismatches(name, outside, listed, is_open)
    return Profile(rates.ravel(), HOUR / (4 if lengths.min() < HOUR / 2 else 2), words, bool(timed), warnings)


def _rows(source: TableSource, name: str) -> tuple[Floats, Floats, Floats, Floats]:
    """Return each row's day, counted from a Monday; its start in that day; its length; and its calls."""
    table = read_table(source, {}, {**INTERVAL_WORDS, "share": _SHARES}, keep_repeats=True)
    amounts = table.find("calls", INTERVAL_WORDS) or table.find("share", {"share": _SHARES})
    if amounts is None and len(table.names) == 2:
        amounts = table.column(table.names[1])
    options = {}
    if amounts is not None and (amounts.name in table.matching(_SHARES) or len(table.names) == 2):
        bare = amounts.values.map(lambda cell: re.sub(r"\s*%$", "", cell) if isinstance(cell, str) else cell)
        calls = numbers(table, replace(amounts, values=bare))
        others = table.frame.drop(columns=amounts.name)
        weekdays = (
            [weekday_named(str(cell)) for cell in others.iloc[:, 0]] if others.shape[1] == 1 else [None]
        )
        if None not in weekdays:
            return (
                np.array(weekdays, float),
                np.zeros(len(calls)),
                np.full(len(calls), DAY),
                np.nan_to_num(calls),
            )
        source, options = others.assign(calls=calls), {"calls_column": "calls"}
    read = read_intervals(source, options)
    if read.start is None or read.length is None or read.calls is None or read.length.min() >= WEEK:
        raise InputError(
            f"{name} is no profile: give calls or shares by time of day or weekday.", field="profile"
        )
    known = ~np.isnan(read.calls) & read.start.notna().to_numpy()
    moments = wall_seconds(read.start).astype(np.int64)[known]
    days, seconds = np.divmod(moments + 3 * DAY, DAY)
    if not has_weekday(read.start.min()):
        days = (days - days.min()) * 7
    return days, seconds, read.length[known], read.calls[known]


def _mean_rates(days: Floats, seconds: Floats, lengths: Floats, calls: Floats) -> tuple[Floats, Flags]:
    """Return, by weekday and minute, the calls on a mean date of that weekday and whether a row spans the minute."""
    weekdays = (days % 7).astype(int)
    dates = np.bincount((np.unique(days) % 7).astype(int), minlength=7)
    first = weekdays * _MINUTES + np.round(seconds / 60).astype(int)
    minutes = np.clip(np.round(lengths / 60).astype(int), 1, _MINUTES)

    def spread(rates: Floats) -> Floats:
        steps = np.bincount(first, rates, 14 * _MINUTES) - np.bincount(first + minutes, rates, 14 * _MINUTES)
        return np.asarray(np.cumsum(steps).reshape(2, 7, _MINUTES).sum(axis=0))

    rates = spread(calls / minutes / dates[weekdays])
    return np.where(rates > 1e-9 * rates.max(), rates, 0.0), spread(np.ones(len(calls))) > 0.5


def _mismatches(name: str, rates: Floats, listed: Flags, is_open: Flags) -> tuple[str, ...]:
    if lacking := [
        DAY_NAMES[day] for day in range(7) if is_open[day].any() and not (listed * is_open)[day].any()
    ]:
        raise InputError(
            f"{name} has no rows for the opening hours of {', '.join(lacking)}: add them, or correct --open.",
            field="profile",
        )
    if not (inside := (rates * is_open).sum()):
        raise InputError(f"{name} has no calls in the opening hours: correct it or --open.", field="profile")
    warnings = []
    if (share := 1 - inside / rates.sum()) >= 0.005:
        warnings.append(
            f"{share:.0%} of the calls in {name} come while closed; the whole volume is put in the opening hours."
        )
    if len(unlisted := np.flatnonzero(is_open & ~listed)):
        day, minute = divmod(int(unlisted[0]), _MINUTES)
        warnings.append(
            f"{name} has no rows for {len(unlisted) / 60:.3g} open hours a week, the first on {DAY_NAMES[day]} at "
            f"{on_clock(60 * minute)}. They get no calls, and so no staff; --min-staff sets a minimum."
        )
    return tuple(warnings)
