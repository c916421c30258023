"""Read days as people write them in a roster: dates, weekdays, "day 3", and lists and ranges of those."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import lru_cache

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief
from dimension.readers.clock import days_named
from dimension.readers.column import Column
from dimension.readers.headings import heading
from dimension.readers.undated import CLOCK_ONLY, WEEKDAYS_ONLY, day_in_words, weekday_named
from dimension.readers.values.stamps import read_stamps

_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_UNDATED, _FIRST_MONDAY, _FIRST_DATED = (
    day.toordinal() - _EPOCH for day in (CLOCK_ONLY, WEEKDAYS_ONLY, date(1900, 1, 1))
)
_WORD = r"[^\W\d_]"
_NO_YEAR = re.compile(
    rf"\d\d?([/.])\d\d?\.?|\d\d?(?:st|nd|rd|th|\.)?[- ]?{_WORD}{{3,}}\.?|{_WORD}{{3,}}\.? \d\d?(?:st|nd|rd|th)?"
)
_NO_DAY = "is not a day: write 2027-03-02, 2027-03-02..2027-03-04 or a weekday."


def weekday(day: int) -> int:
    return (day + 3) % 7


def without_weekday(text: str) -> tuple[str, int | None]:
    """Part "Mon 2027-03-01" into its date and its weekday."""
    found = re.fullmatch(rf"({_WORD}+)\.?,?\s+(.+)", text, re.DOTALL)
    named = weekday_named(found[1]) if found else None
    return (found[2], named) if found and named is not None else (text, None)


@lru_cache(maxsize=4096)
def _date(text: str, order: str) -> int | None:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", text):
            return date.fromisoformat(text[:10]).toordinal() - _EPOCH
        order = "dmy" if re.match(r"\d\d?\. ?\d\d?\.", text) else order
        column = Column("day", heading("day"), pd.Series([text], dtype=object), np.ones(1, np.int64), "")
        stamps = read_stamps(column, {"date_order": order})
    except ValueError:
        return None
    return int(stamps.day[0]) if stamps.has_dates and np.isnan(stamps.length[0]) else None


def _one(text: str, order: str, days: range | None) -> int | None:
    is_dated = days is not None and days.start >= _FIRST_DATED
    if found := re.fullmatch(r"(day ?)?([1-9]\d{0,2})", text, re.IGNORECASE):
        first = days.start if days else _FIRST_UNDATED
        # A bare 3 is the third day only where it cannot be another day of the month.
        is_clear = found[1] or not is_dated or date.fromordinal(first + _EPOCH).day == 1
        return first + int(found[2]) - 1 if is_clear else None
    text, named = without_weekday(text)
    readings = [text]
    if days and is_dated and (found := _NO_YEAR.fullmatch(text)):
        year = date.fromordinal(days.start + _EPOCH).year
        readings = [f"{text.rstrip('.')}{found[1] or ' '}{year + step}" for step in (-1, 0, 1)]
    dates = [day for own in readings if (day := _date(own, order)) is not None]
    day = min(dates, key=lambda day: abs(day - days[len(days) // 2]) if days else 0, default=None)
    if day is not None and named not in (None, weekday(day)):
        raise ValueError("has a weekday that is not its date's: correct one of them.")
    return day


def _several(text: str, order: str, days: range | None) -> list[int]:
    if (day := _one(text, order, days)) is not None:
        return [day]
    if re.search(_WORD, text) and (named := days_named(text)):
        if days and days.start < _FIRST_MONDAY and len(named) < 7:
            raise ValueError(
                "names a weekday, but the roster's days have none: write day 1, day 2 and so on."
            )
        return [day for day in days or range(_FIRST_MONDAY, _FIRST_MONDAY + 7) if weekday(day) in named]
    ends = re.split(r"\s*(?:\.\.(?!\.)|\N{EN DASH}| - | to )\s*", text)
    ends = ends if ends[1:] or re.fullmatch(r"[\d-]+", text) else text.split("-")
    first, last = (_one(end.strip(), order, days) for end in ends) if len(ends) == 2 else (None, None)
    if first is not None and last is not None:
        if not 0 <= last - first < 3660:
            raise ValueError("ends before it starts, or ten years after: correct the range.")
        return list(range(first, last + 1))
    if "," not in text:
        raise ValueError(_NO_DAY)
    return [day for part in text.split(",") if part.strip() for day in _several(part.strip(), order, days)]


def read_days(
    texts: Sequence[str], days: range | None, notes: list[str], error: Callable[[int, str], InputError]
) -> list[list[int]]:
    """Return the days in each text, including any outside `days`. `error` makes the refusal for the text at a place.

    All dates such as 03/04/2027 are read in one order: the one that puts more of them within `days` or, without
    `days`, the one that puts them closer together.
    """
    readings: dict[str, dict[str, list[int]]] = {"dmy": {}, "mdy": {}}
    faults: dict[str, list[tuple[str, str]]] = {"dmy": [], "mdy": []}
    for order, reading in readings.items():
        for text in dict.fromkeys(texts):
            parts = filter(None, map(str.strip, re.split(r"[;|]|(?<=\d)\n", text)))
            try:
                reading[text] = sorted({day for part in parts for day in _several(part, order, days)})
            except ValueError as fault:
                faults[order].append((text, str(fault)))

    def merit(order: str) -> float:
        found = [day for own in readings[order].values() for day in own]
        if days is None:
            return min(found) - max(found)
        return sum(day in days for day in found) / len(found)

    order = min(faults, key=lambda order: len(faults[order]))
    if faults[order]:
        raise error(texts.index(faults[order][0][0]), faults[order][0][1])
    if not any(faults.values()) and readings["dmy"] != readings["mdy"]:
        text = next(text for text in texts if readings["dmy"][text] != readings["mdy"][text])
        if merit("dmy") == merit("mdy") and (days is None or merit("dmy")):
            raise error(texts.index(text), "may have the day or the month first: write it as 2027-03-02.")
        order = max(readings, key=merit)
        notes.append(f"Dates such as {brief(text)} are read {'day' if order == 'dmy' else 'month'} first.")
    found = [readings[order][text] for text in texts]
    kinds = [(own[0] >= _FIRST_MONDAY) + (own[-1] >= _FIRST_DATED) if own else None for own in found]
    usual = next((kind for kind in kinds if kind is not None), None)
    if days is None and (odd := [k for k, kind in enumerate(kinds) if kind not in (None, usual)]):
        raise error(odd[0], "is not written as the days before it are: give dates throughout, or weekdays.")
    return found


def days_in_words(days: range) -> str:
    return " to ".join(day_in_words(datetime.fromordinal(day + _EPOCH)) for day in (days[0], days[-1]))
