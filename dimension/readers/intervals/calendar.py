"""Read rows that are weeks or months."""

import re
from dataclasses import replace

import numpy as np

from dimension.errors import brief
from dimension.models.units import DAY
from dimension.readers.column import Column, Floats, Integers
from dimension.readers.intervals.vocabulary import INTERVAL_WORDS
from dimension.readers.reading import Reading
from dimension.readers.undated import weekday_named
from dimension.readers.values import amounts
from dimension.readers.values.shapes import month_named
from dimension.readers.values.stamps import Stamps, calendar_periods

MONTH, WEEK = "(?:calendar)?month(?:name)?|monat|mois|mes", "(?:iso|calendar)?week|wk|kw|woche|semaine|semana"
_YEAR = "year|yr|jahr|annee|ano"
_MONTH = re.compile(
    r"(jan|feb|m[aä]r|apr|ma[yi]|ju[nl]|aug|sept?|o[ck]t|nov|de[cz])(uary?|ruary?|ch|z|il|e|y|i|ust|t?ember|ober)?\.?"
    r"|janvier|f[eé]vrier|mars|avril|juin|juillet|ao[uû]t|(septem|octo|novem|d[eé]cem)bre"
    r"|enero|febrero|marzo|abril|mayo|junio|julio|agosto|(septiem|octu|noviem|diciem)bre"
)
_COMMON_YEAR = 2001.0


def is_month(text: str) -> bool:
    return bool(_MONTH.fullmatch(text.strip().lower()))


def _numbered(column: Column, most: int) -> Floats | None:
    """Read months by name or number, or weeks by number."""
    found = [re.fullmatch(r"(?:w|wk|week|kw|m)? ?(\d\d?)", text.lower()) for text in column.texts]
    numbers = [
        month_named(text.lower()) if most == 12 and is_month(text) else int(match[1]) if match else 0
        for text, match in zip(column.texts, found, strict=True)
    ]
    return (
        np.array(numbers, dtype=float)[column.codes]
        if all(1 <= number <= most for number in numbers)
        else None
    )


def named_periods(reading: Reading) -> tuple[Stamps, Column] | None:
    """Read periods from a column such as Month with January or 1. Without years, only the lengths are known."""
    table = reading.table
    candidates = [(name, 53) for name in table.matching([WEEK])] + [
        (name, 12) for name in table.matching([MONTH])
    ]
    candidates += [(name, 12) for name in table.names[:2] if is_month(str(table.sample(name)[0]))]
    for name, most in candidates:
        if (numbers := _numbered(column := table.column(name), most)) is None:
            continue
        nothing, years = numbers * np.nan, table.matching([_YEAR])
        year = (
            amounts.numbers(table, table.column(years[0]), whole=True)
            if years
            else np.full(len(numbers), _COMMON_YEAR)
        )
        stamps = calendar_periods(year, *((numbers, nothing) if most == 12 else (nothing, numbers)))
        column.refuse(np.isnan(stamps.day), "has no real year beside it: correct that.")
        reading.note(
            f"Each row is a {'month' if most == 12 else 'week'}, by {' and '.join(map(brief, [name, *years[:1]]))}."
        )
        return (stamps if years else Stamps(nothing, nothing, nothing, stamps.length)), column
    return None


def days_of_weeks(reading: Reading, stamps: Stamps, weeks: Column) -> Stamps:
    """Where the dates name weeks and a column names weekdays, each row is that day of its week."""
    whole, dates = stamps.length == 7 * DAY, stamps.day[~np.isnan(stamps.day)]
    if not whole.all() and len(np.unique(dates % 7)) != 1:
        return stamps
    if (column := reading.table.find("weekday", INTERVAL_WORDS)) is None:
        return stamps
    named = np.array([weekday_named(text) for text in column.texts], dtype=float)
    if np.isnan(named).any() or len(np.unique(named)) < 2:
        return stamps
    later = (named[column.codes] - 3 - stamps.day) % 7  # day zero was a Thursday
    if {"end", "ending"} & set(weeks.heading.words) and not whole.all():
        later = -(-later % 7)
    reading.note(f"Each row is on its {brief(column.name)} in the week of {brief(weeks.name)}.")
    length = np.where(whole, np.nan if stamps.has_times else DAY, stamps.length)
    return replace(stamps, day=stamps.day + later, length=length)


def monthly(wall: Floats, queues: Integers) -> tuple[Floats, Floats] | None:
    """Return the starts and lengths of rows that are months or quarters apart. One dated by its last day ends there."""
    if (wall % DAY).any():
        return None
    days = (wall // DAY).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    into, order = days - months.astype("datetime64[D]"), np.lexsort((wall, queues))
    steps = np.diff(months[order].astype(int))[np.diff(queues[order]) == 0]
    is_last = bool(((days + np.timedelta64(1, "D")).astype("datetime64[M]") > months).all())
    if not (steps > 0).any() or not (is_last or (into == into[0]).all()):
        return None
    step = np.timedelta64(int(np.gcd.reduce(steps)), "M")
    first = months + np.timedelta64(1, "M") - step if is_last else months
    starts, ends = (part.astype("datetime64[D]").astype(float) * DAY for part in (first, first + step))
    return (starts if is_last else wall), ends - starts
