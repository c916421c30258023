"""Read rows that are weeks or months."""

import re
from calendar import month_name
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

MONTH, WEEK = "(?:calendar)?month(?:name)?", "(?:iso|calendar)?week|wk"
YEAR = "(?:calendar)?year|yr"
_FISCAL_YEAR = re.compile(r"(?:fy ?)?(?:(?:19|20)(\d\d)|(\d\d)(?=/))[-/](?:19|20)?(\d\d)", re.IGNORECASE)
_MONTH = re.compile(
    r"(jan|feb|m[aä]r|apr|ma[yi]|ju[nl]|aug|sept?|o[ck]t|nov|de[cz])(uary?|ruary?|ch|z|il|e|y|i|ust|t?ember|ober)?\.?"
    r"|janvier|f[eé]vrier|mars|avril|juin|juillet|ao[uû]t|(septem|octo|novem|d[eé]cem)bre"
    r"|enero|febrero|marzo|abril|mayo|junio|julio|agosto|(septiem|octu|noviem|diciem)bre"
    r"|(jan|fever)eiro|mar[cç]o|maio|ju[nl]ho|(setem|outu|novem|dezem)bro"
    r"|(genn|febbr)aio|aprile|maggio|giugno|luglio|(settem|otto|dicem)bre|(jan|febr)uari|maart|mei|augustus"
)
_COMMON_YEAR = 2001.0


def is_month(text: str) -> bool:
    return bool(_MONTH.fullmatch(text.strip().lower()))


def is_fiscal_year(column: Column) -> bool:
    """Say whether a column holds years such as 2024-25. Only its heading tells 2011-12 from a December."""
    found = [_FISCAL_YEAR.fullmatch(text) for text in column.first_texts(50) if text]
    if not found or not all(own and (int(own[1] or own[2]) + 1) % 100 == int(own[3]) for own in found):
        return False
    return bool(re.search("year|fy", column.heading.key)) or any(own and int(own[3]) > 12 for own in found)


def _years(reading: Reading, months: Floats | None) -> tuple[Floats, list[str]]:
    """Return each row's calendar year, and its column. A fiscal year opens with the month that is listed first."""
    table = reading.table
    if months is not None and (
        names := [name for name in table.free_names() if is_fiscal_year(table.column(name))]
    ):
        column = table.column(names[0])
        found = [_FISCAL_YEAR.fullmatch(text) for text in column.texts]
        years = np.array([2000.0 + int(own[3]) - 1 if own else np.nan for own in found])[column.codes]
        # One that spans two years does not open in the first quarter.
        first = max(int(months[np.argmax(years == np.nanmax(years))]), 4)
        reading.note(f"The fiscal year in {brief(names[0])} is taken to open in {month_name[first]}.")
        return years + (months < first), names[:1]
    if names := table.matching([YEAR]):
        return amounts.numbers(table, table.column(names[0]), whole=True), names[:1]
    return np.full(len(table.frame), _COMMON_YEAR), []


def numbered(column: Column, most: int) -> Floats | None:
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
        if (numbers := numbered(column := table.column(name), most)) is None:
            continue
        nothing, (year, years) = numbers * np.nan, _years(reading, numbers if most == 12 else None)
        reading.placing.update([name, *years])
        stamps = calendar_periods(year, *((numbers, nothing) if most == 12 else (nothing, numbers)))
        column.refuse(np.isnan(stamps.day), "has no real year beside it: correct that.")
        reading.note(
            f"Each row is a {'month' if most == 12 else 'week'}, by {' and '.join(map(brief, [name, *years]))}."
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
