"""Find when each row's interval starts, and how long it lasts."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.models.units import DAY, HOUR, seconds_in
from dimension.readers import matching
from dimension.readers.clock import time_of_day
from dimension.readers.column import DASHES, Column, Floats, Integers, rows_in_words
from dimension.readers.files.table import DataTable
from dimension.readers.intervals.calendar import days_of_weeks, is_fiscal_year, named_periods
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.reading import Reading
from dimension.readers.undated import CLOCK_ONLY, WEEKDAYS_ONLY, weekday_named
from dimension.readers.values.amounts import durations, read_length
from dimension.readers.values.shapes import looks_like_stamp
from dimension.readers.values.stamps import Stamps
from dimension.sources import FILE_ROWS

_EPOCH = date(1970, 1, 1)
_UNITS = ((DAY, "days"), (HOUR, "h"), (60, "min"))
_RARE = 0.2
"""A step that makes up less than this share of all steps is not taken for the interval."""


def length_in_words(seconds: float) -> str:
    size, unit = next(
        (pair for pair in _UNITS if seconds % pair[0] == 0 and seconds != DAY * (pair[0] == DAY)), (1, "s")
    )
    return f"{seconds / size:g} {unit}"


def _holds_times(column: Column) -> bool:
    """Say whether a column holds times. Weekday names, numbered intervals and lengths go under the same headings."""
    texts = [text for text in column.first_texts(100) if text]
    is_count = all(
        re.fullmatch(r"\d{1,3}( ?[a-z]+)?|(?i:w|wk|week|kw|m) ?\d\d?", text) and not looks_like_stamp(text)
        for text in texts
    )
    if is_count and all(text.isdigit() for text in texts):
        by_hour = column.heading.key.startswith(("hour", "hr"))
        by_clock = (
            len(texts) > 1 and all(int(text) % 5 == 0 for text in texts) and max(map(int, texts)) >= 100
        )
        return bool(texts) and (by_hour or by_clock)
    return not is_count and any(re.search(r"\d", text) for text in texts)


def _stamp_column(table: DataTable, role: str) -> Column | None:
    if f"{role}_column" in table.options:
        return table.find(role, INTERVAL_WORDS)
    names = table.matching(INTERVAL_WORDS[role])
    names += matching.with_neutral_words(table, role, INTERVAL_WORDS, ("moment", "date"))
    columns = (own for own in map(table.column, names) if _holds_times(own) and not is_fiscal_year(own))
    return next((own for own in columns if not (own.heading.unit and role == "time")), None)


def _unknown(table: DataTable, kinds: tuple[str, ...]) -> list[str]:
    known = table.matching([pattern for patterns in INTERVAL_WORDS.values() for pattern in patterns])
    return [name for name in table.matching([".*"]) if name not in known and table.kind(name) in kinds]


def _times_within(table: DataTable, dates: Column) -> Column | None:
    """Find the first column under an unknown name that splits each date at round times of day."""
    for column in map(table.column, _unknown(table, ("clock",))):
        seconds = [time_of_day(text) for text in column.texts if text]
        is_round = all(own is not None and own % 300 == 0 for own in seconds)
        pairs = len(pd.unique(dates.codes * len(column.texts) + column.codes))
        if is_round and max(filter(None, seconds), default=0) > HOUR and pairs >= 3 * len(dates.texts):
            return column
    return None


def _unnamed_stamps(table: DataTable) -> Column | None:
    """Find a column of dates or times under an unknown name: the first column, or the only one with dates."""
    free = _unknown(table, ("moment", "date", "clock"))
    dated = [name for name in free if table.kind(name) != "clock" and not is_fiscal_year(table.column(name))]
    if table.names[0] in free and (table.names[0] in dated or table.kind(table.names[0]) == "clock"):
        return table.column(table.names[0])
    is_sole = len(dated) == 1 and not re.search("creat|updat|modif|export", dated[0].lower())
    return table.column(dated[0]) if is_sole else None


def _with_range(table: DataTable, times: Column) -> Column:
    """Join the three cells of '10:30', '-', '11:00AM'."""
    following = table.names[table.names.index(times.name) + 1 :][:2]
    if len(following) < 2 or not set(table.column(following[0]).labels()) <= DASHES:
        return times
    ends = table.column(following[1])
    if not all(map(looks_like_stamp, ends.texts[:5])):
        return times
    return replace(times, values=pd.Series(times.labels() + "-" + ends.labels(), dtype=object))


def read_starts(reading: Reading) -> tuple[Stamps, Column] | None:
    """Return the starts and their column. Where only ends are given, return those, under the role 'end'."""
    table = reading.table
    times, dates = _stamp_column(table, "time"), _stamp_column(table, "date")
    if times is None and "time_column" not in table.options:
        times = _stamp_column(table, "end") or (
            _times_within(table, dates) if dates else _unnamed_stamps(table)
        )
    column = times or dates
    if column is None:
        periods = None if "time_column" in table.options else named_periods(reading)
        return periods and (days_of_weeks(reading, *periods), periods[1])
    stamped = {"end": _stamp_column(table, "end"), "date": dates, "time": times}
    roles = dict.fromkeys(table.matching(INTERVAL_WORDS["weekday"]), "weekday")
    roles |= {own.name: role for role, own in stamped.items() if own}
    reading.placing.update(roles)
    table.roles.update(roles)
    stamps = _past_noon(reading, reading.dated(times and _with_range(table, times), dates))
    return days_of_weeks(reading, stamps, dates or column), column


def is_ragged(stamps: Stamps) -> bool:
    """Say whether most rows start at odd moments, as calls do and intervals do not."""
    return bool(np.mean(np.nan_to_num(stamps.second) % 300 > 0) > 0.5)


def _past_noon(reading: Reading, stamps: Stamps) -> Stamps:
    """In 12:30, 1:00, 1:30 the later times are in the afternoon."""
    hours = stamps.second // HOUR
    same_day = ~(np.abs(np.diff(stamps.day)) > 0)
    noon_passes = ((hours[:-1] == 12) & (hours[1:] == 1) & same_day).any()
    if not (noon_passes and ((hours >= 1) & (hours <= 12)).all()):
        return stamps
    afternoon = hours < hours[0]
    reading.warn(f"The times have no AM or PM; those from 1:00 to before {hours[0]:.0f}:00 are taken as PM.")
    return replace(stamps, second=stamps.second + DAY / 2 * afternoon)


def marks_ends(table: DataTable, column: Column) -> bool:
    return column.name in table.matching(INTERVAL_WORDS["end"])


def undated_starts(reading: Reading, stamps: Stamps, queues: Integers) -> Floats:
    """Return seconds on the wall clock for times of day, with or without a column of weekdays."""
    column = reading.table.find("weekday", INTERVAL_WORDS)
    named = [weekday_named(text) for text in column.texts] if column else []
    if column is None or all(day is None for day in named):
        return _over_days(stamps, queues) + (CLOCK_ONLY - _EPOCH).days * DAY
    # A day that is written once, as in merged cells, holds for the rows under it.
    days = pd.Series(np.array(named, dtype=float)[column.codes]).ffill().to_numpy()
    unknown = np.array([day is None and bool(text) for day, text in zip(named, column.texts, strict=True)])
    column.refuse(unknown[column.codes] | np.isnan(days), "is not a weekday: write it as Mon or Monday.")
    reading.note(f"Days of the week are from {brief(column.name)}.")
    weeks = pd.Series(days).groupby([queues, days, stamps.second]).cumcount().to_numpy()
    days = days[0] + (days - days[0]) % 7 + 7 * weeks + (WEEKDAYS_ONLY - _EPOCH).days
    return np.asarray(days * DAY + stamps.second)


def _over_days(stamps: Stamps, queues: Integers) -> Floats:
    """Return times of day as seconds. In a rising list, a step back of over an hour starts the next day."""
    steps = pd.Series(stamps.wall()).groupby(queues).diff()
    if (steps > 0).sum() < 2 * (steps < 0).sum():
        return stamps.wall()
    return stamps.wall() + DAY * (steps < -HOUR).groupby(queues).cumsum().to_numpy(dtype=float)


def stated_lengths(reading: Reading, stamps: Stamps | None, start: Column | None) -> Floats | None:
    """Read lengths from the flag, a column of lengths, a range or a column of ends."""
    table = reading.table
    if "interval" in table.options:
        length = read_length(table.options["interval"], "interval")
        return noted(reading, np.full(len(table.frame), length), "as given")
    for name in table.matching((*INTERVAL_WORDS["length"], "interval|period")):
        column = table.column(name)
        if start and name == start.name:
            continue
        unit = 60.0 if column.heading.key == "minutes" else None
        has_unit = column.heading.unit or all(seconds_in(text) and ":" not in text for text in column.texts)
        if has_unit or (unit and len(column.texts) == 1):
            lengths = durations(table, column, unit)[0]
            column.refuse(~(lengths > 0), "is no length: correct it, or give --interval.")
            return noted(reading, lengths, f"from {brief(name)}")
    if stamps is None or start is None:
        return None
    if not np.isnan(stamps.length).any():
        return noted(reading, _without_clock_changes(stamps.length), "from each row's start and end")
    end = _stamp_column(table, "end")
    if end is None or end.name == start.name:
        return None
    return noted(reading, _lengths_to(reading, end, stamps), f"from {brief(end.name)}")


def _lengths_to(reading: Reading, end: Column, starts: Stamps) -> Floats:
    ends = reading.zoned(reading.stamps(end), end)
    lengths = np.round(ends.instant() - starts.instant() if ends.has_dates else starts.until(ends) % DAY)
    lengths += np.select([lengths % 60 == 59, lengths % 300 == 240], [1, 60], 0)  # ends such as 10:59
    lengths = _without_clock_changes(lengths)
    end.refuse(~(lengths > 0), "is not after the start: correct it, or give --interval.")
    return lengths


def _without_clock_changes(lengths: Floats) -> Floats:
    """Where the clocks change, one row seems an hour longer or shorter than those around it."""
    if len(lengths) < 3:
        return lengths
    usual = pd.Series(lengths).mode().min()
    off = np.isin((lengths - usual) % (DAY / 2), (HOUR, DAY / 2 - HOUR))
    return np.where(off, usual, lengths) if off.mean() < _RARE else lengths


def noted(reading: Reading, lengths: Floats, how: str) -> Floats:
    low, high = length_in_words(lengths.min()), length_in_words(lengths.max())
    reading.note(f"Intervals last {low if low == high else f'{low} to {high}'}, {how}.")
    return lengths


def _steps(instants: Floats, queues: Integers) -> tuple[Floats, Integers, Integers]:
    """Return each step from one of a queue's starts to the next, and the positions of those two rows."""
    order = np.lexsort((instants, queues))
    steps = np.diff(instants[order])
    steps = np.where(steps > 100, np.round(steps / 60) * 60, np.round(steps))  # stamps a second or two late
    real = (np.diff(queues[order]) == 0) & (steps > 0)
    return steps[real], order[:-1][real], order[1:][real]


def report_overlaps(reading: Reading, instants: Floats, queues: Integers, lengths: Floats) -> None:
    steps, earlier, later = _steps(instants, queues)
    if (early := steps < 0.95 * lengths[earlier]).any():
        # Each night ends a run of overlaps, so even a length that is wrong throughout spares some rows.
        is_stretched = "interval" in reading.table.options and early.mean() > 0.7 and early.sum() > 1
        if is_stretched and {"calls", "handled"} & set(reading.table.roles.values()):
            raise InputError(
                f"{reading.table.source} has a row every {length_in_words(np.median(steps[early]))}, so as intervals "
                f"of {length_in_words(lengths[0])} they would show too little traffic: leave out "
                "--interval, or pool the rows with `dimension forecast --interval`.",
                field="interval",
            )
        rows = rows_in_words(reading.table.row_numbers[later[early]])
        reading.warn(f"The interval before has not ended at the start of {rows}, so hours count twice.")


def spaced_lengths(reading: Reading, instants: Floats, queues: Integers, *, needed: bool) -> Floats | None:
    """Take the shortest step between a queue's starts as its length. Longer steps are nights and gaps."""
    files = reading.table.row_numbers // FILE_ROWS
    if files.any():
        steps, _, later = _steps(instants, parts := pd.factorize(files * len(files) + queues)[0])
        by_file = _own_steps(steps, parts[later], int(parts.max()) + 1)
        queues = parts if pd.Series(by_file).nunique() > 1 else queues
    steps, _, later = _steps(instants, queues)
    rows, owners = reading.table.row_numbers[later], queues[later]
    if not len(steps):
        return None
    shortest = steps.min()
    near = steps[steps <= max(6 * HOUR, 2 * shortest)]
    by_queue = _own_steps(steps, owners, int(queues.max()) + 1)
    uneven = (near % shortest > 0).mean() > _RARE or (near == shortest).mean() < _RARE
    # One mistyped start must not shorten every interval.
    sizes, counts = np.unique(near, return_counts=True)
    uneven |= (usual := sizes[counts.argmax()]) > 2 * shortest and counts.max() > 1
    if uneven and shortest not in by_queue[by_queue < np.nanmax(by_queue, initial=0)]:
        if not needed:
            return None
        raise InputError(
            f"{reading.table.source}: the starts are unevenly spaced ({rows_in_words([rows[np.argmin(steps)]])} is "
            f"only {length_in_words(shortest)} after another): give --interval, or add a column of end times.",
            field="interval",
        )
    lengths = np.where(np.isnan(by_queue), shortest, by_queue)
    if lengths.max() > shortest:
        reading.warn(
            "The rows of the queues or files are spaced differently; give --interval if all are alike."
        )
    longer = (steps > lengths[owners]) & (steps <= 2 * HOUR)
    run = longer[2:] & (steps[2:] == steps[1:-1]) & (steps[2:] == steps[:-2])
    if needed and usual == 2 * shortest and not run.any() and lengths.max() == shortest:
        reading.warn(
            f"Most starts are {length_in_words(usual)} apart, but {rows_in_words([rows[np.argmin(steps)]])} "
            f"comes sooner, so every interval is taken to last {length_in_words(shortest)}: give --interval if "
            "that is wrong."
        )
    if run.any() and needed:
        reading.warn(
            f"Starts are further apart around {rows_in_words(rows[2:][run])}. That was read as gaps; "
            "if those intervals are longer, add a column of end times."
        )
    return noted(reading, lengths[queues], "judging by the starts")


def _own_steps(steps: Floats, owners: Integers, queues: int) -> Floats:
    """Return each queue's step if it keeps to one, or NaN if it has too few rows or too many gaps to tell."""
    least = np.full(queues, np.inf)
    np.minimum.at(least, owners, steps)
    kept = np.bincount(owners, steps == least[owners], queues)
    steady = (kept >= 3) & (kept >= 0.75 * np.bincount(owners, minlength=queues)) & (least <= 2 * HOUR)
    return np.where(steady, least, np.nan)
