"""A user's table of shifts."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from dimension.errors import brief
from dimension.traffic.amounts import durations, numbers
from dimension.traffic.column import Column, Floats
from dimension.traffic.stamps import DAY, read_stamps
from dimension.traffic.table import Source, Table, read_table
from dimension.traffic.undated import weekday_named

_WORDS = {
    "name": ("name|shift|shiftname", "label|id|shiftid|code"),
    "start": ("start|starttime|shiftstart|starts", "from|begin|begins"),
    "end": ("end|endtime|shiftend|ends", "to|until|finish|stop"),
    "length": ("length|shiftlength|duration", "hours"),
    "cost": ("cost|shiftcost|costpershift|costperperson", "cost.{1,3}|price|pay"),
    "most": ("max|maximum|max(imum)?(people|agents|staff)", "limit|available"),
    "days": ("days?|weekdays?|days?week|workdays",),
}
_HOUR = 3600.0
_EVERY_DAY = tuple(range(7))
_SPANS = {"": "mon-sun", "all": "mon-sun", "daily": "mon-sun", "weekday": "mon-fri", "weekend": "sat-sun"}


@dataclass(frozen=True)
class Shift:
    name: str
    start: float
    """Seconds after midnight."""
    length: float
    cost: float
    most: float
    """The most people who can work it on one day; infinite for no limit."""
    weekdays: tuple[int, ...] = _EVERY_DAY
    """The days on which it may start, with Monday as 0."""


def _filled(column: Column, values: Floats, what: str) -> Floats:
    if np.isnan(values).any():
        raise column.error(int(np.argmax(np.isnan(values))), f"is not {what}: give one for every shift.")
    return values


def _clock(column: Column) -> Floats:
    if all(text.isdecimal() and int(text) <= 24 for text in column.texts):  # whole hours
        return np.array([float(text) * _HOUR for text in column.texts])[column.codes]
    return _filled(column, read_stamps(column, {}, None).second, "a time of day such as 08:00")


def _lengths(table: Table, starts: Floats) -> Floats:
    if column := table.find("end", _WORDS):
        return np.asarray(DAY - (starts - _clock(column)) % DAY)
    column = table.find("length", _WORDS)
    if column is None:
        raise table.lacks("column end or length", "add one")
    hourly = replace(
        column, heading=replace(column.heading, unit=column.heading.unit or _HOUR, hours_first=True)
    )
    lengths = _filled(column, durations(table, hourly)[0], "a length such as 8h")
    if (wrong := (lengths <= 0) | (lengths > DAY)).any():
        raise column.error(int(np.argmax(wrong)), "is not a shift's length: give up to 24 hours, such as 8h.")
    return lengths


def _weekdays(column: Column, code: int) -> tuple[int, ...]:
    """Such as 'Mon-Fri', 'Sat, Sun' or 'weekends'."""
    text, days = column.texts[code].lower(), set[int]()
    text = re.sub(r"\s*(?:-|\N{EN DASH}|\bto\b)\s*", "-", _SPANS.get(text.removesuffix("s"), text))
    for part in re.split(r"[,;/&\s]+", text):
        first, last = (weekday_named(name) for name in (part.partition("-")[0], part.rpartition("-")[2]))
        if first is None or last is None:
            raise column.error_at_value(code, "does not name days: write Mon-Fri or Sat,Sun.")
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return tuple(sorted(days))


def read_shifts(source: Source) -> tuple[list[Shift], tuple[str, ...]]:
    """The shifts and any warnings. An end at or before the start is on the next day; a bare length is in hours."""
    table = read_table(source, None, _WORDS)
    name, start, cost, most, days = (
        table.find(role, _WORDS) for role in ("name", "start", "cost", "most", "days")
    )
    if start is None or cost is None:
        raise table.lacks(
            f"column {'cost' if start else 'start'}", "a shift needs a start, an end and a cost"
        )
    starts = _clock(start) % DAY
    lengths, costs = _lengths(table, starts), _filled(cost, numbers(table, cost), "a cost")
    limits = np.full(len(starts), math.inf)
    if most:
        limits = np.floor(np.nan_to_num(numbers(table, most, whole=True), nan=math.inf))
    labels = name.labels() if name else [""] * len(starts)
    shifts = [
        Shift(
            labels[k] or f"{_on_clock(starts[k])}-{_on_clock(starts[k] + lengths[k])}",
            float(starts[k]),
            float(lengths[k]),
            float(costs[k]),
            float(limits[k]),
            _weekdays(days, days.codes[k]) if days else _EVERY_DAY,
        )
        for k in range(len(starts))
    ]
    unused = [
        name for name in table.names if not any(name in table.matching(words) for words in _WORDS.values())
    ]
    return shifts, (f"In the shifts, {', '.join(map(brief, unused[:8]))} is not used.",) * bool(unused)


def _on_clock(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(seconds % DAY / 60), 60))
