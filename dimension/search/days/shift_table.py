"""A user's table of shifts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dimension.traffic.amounts import durations, numbers
from dimension.traffic.column import Column, Floats
from dimension.traffic.stamps import DAY, read_stamps
from dimension.traffic.table import Source, Table, read_table

_WORDS = {
    "name": ("name|shift|shiftname", "label|id|shiftid|code"),
    "start": ("start|starttime|shiftstart|starts", "from|begin|begins"),
    "end": ("end|endtime|shiftend|ends", "to|until|finish|stop"),
    "length": ("length|shiftlength|duration", "hours"),
    "cost": ("cost|shiftcost|costpershift|costperperson", "cost.{1,3}|price|pay"),
    "most": ("max|maximum|max(imum)?(people|agents|staff)", "limit|available"),
}
_HOUR = 3600.0


@dataclass(frozen=True)
class Shift:
    name: str
    start: float
    """Seconds after midnight."""
    length: float
    cost: float
    most: float
    """The most people who can work it on one day; infinite for no limit."""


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


def read_shifts(source: Source) -> list[Shift]:
    """An end at or before the start is on the next day. A length without a unit is in hours."""
    table = read_table(source, None, _WORDS)
    name, start, cost, most = (table.find(role, _WORDS) for role in ("name", "start", "cost", "most"))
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
    return [
        Shift(
            label or f"{_on_clock(begin)}-{_on_clock(begin + length)}",
            float(begin),
            float(length),
            price,
            limit,
        )
        for label, begin, length, price, limit in zip(
            labels, starts, lengths, costs.tolist(), limits, strict=True
        )
    ]


def _on_clock(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(seconds % DAY / 60), 60))
