"""Read a user's table of shifts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dimension.advice import advising
from dimension.errors import brief
from dimension.models.units import DAY, HOUR
from dimension.readers.breaks import HEADING, Break, break_columns, read_breaks
from dimension.readers.clock import EVERY_DAY, days_named, on_clock
from dimension.readers.column import Column, Floats
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable
from dimension.readers.options import TableSource
from dimension.readers.values.amounts import costs, durations, numbers
from dimension.readers.values.stamps import read_stamps

_WORDS = {
    "name": ("name|shift|shiftname", "label|id|shiftid|code"),
    "start": ("start|starttime|shiftstart|starts", "from|begin|begins"),
    "end": ("end|endtime|shiftend|ends", "to|until|finish|stop"),
    "length": ("length|shiftlength|duration", "hours"),
    "cost": ("cost|shiftcost|costpershift|costperperson", "cost.{1,3}|price|pay"),
    "most": ("max|maximum|max(imum)?(people|agents|staff)", "limit|available"),
    "days": ("days?|weekdays?|days?week|workdays",),
}


@dataclass(frozen=True)
class Shift:
    name: str
    start: float
    """Seconds after midnight."""
    length: float
    cost: float
    most: float
    """The most people who can work it on one day; infinite for no limit."""
    weekdays: tuple[int, ...] = EVERY_DAY
    """The days on which it may start, with Monday as 0."""
    breaks: tuple[Break, ...] = ()
    kind: str = ""
    """A word that several shifts may share, such as night."""
    not_followed_by: frozenset[str] = frozenset()
    """The names of the shifts that nobody may work on the day after this one."""

    @property
    def paid_hours(self) -> float:
        return (self.length - sum(own.length for own in self.breaks if "unpaid" in own.name.lower())) / HOUR


def _filled(column: Column, values: Floats, what: str) -> Floats:
    column.refuse(np.isnan(values), f"is not {what}: give one for every shift.")
    return values


def _clock(column: Column) -> Floats:
    if all(text.isdecimal() and int(text) <= 24 for text in column.texts):  # whole hours
        return np.array([float(text) * HOUR for text in column.texts])[column.codes]
    return _filled(column, read_stamps(column, {}, None).second, "a time of day such as 08:00")


def _lengths(table: DataTable, starts: Floats) -> Floats:
    if column := table.find("end", _WORDS):
        return np.asarray(DAY - (starts - _clock(column)) % DAY)
    column = table.find("length", _WORDS)
    if column is None:
        raise table.lacks("column end or length", "add one", "shifts")
    in_hours = replace(column.heading, unit=column.heading.unit or HOUR, hours_first=True)
    lengths = _filled(column, durations(table, replace(column, heading=in_hours))[0], "a length such as 8h")
    column.refuse(
        (lengths <= 0) | (lengths > DAY), "is not a shift's length: give up to 24 hours, such as 8h."
    )
    return lengths


def _weekdays(column: Column, code: int) -> tuple[int, ...]:
    if (days := days_named(column.texts[code])) is None:
        raise column.error_at_value(code, "does not name days: write Mon-Fri or Sat,Sun.")
    return days


def read_shifts(source: TableSource) -> tuple[list[Shift], tuple[str, ...]]:
    """Return the shifts and warnings. An end at or before the start is on the next day; a bare length is in hours."""
    with advising(source, ()) as reworded:
        table = read_table(source, {}, {**_WORDS, "breaks": (HEADING,)})
        shifts, notes = _shifts_in(table)
        return shifts, reworded([*(f"In the shifts: {text}" for text in table.warnings), *notes])


def _shifts_in(table: DataTable) -> tuple[list[Shift], list[str]]:
    name, start, cost, most, days = (table.find(k, _WORDS) for k in ("name", "start", "cost", "most", "days"))
    if start is None or cost is None:
        raise table.lacks(
            f"column {'cost' if start else 'start'}", "a shift needs a start, an end and a cost", "shifts"
        )
    starts = _clock(start) % DAY
    lengths, prices = _lengths(table, starts), _filled(cost, costs(table, cost), "a cost")
    limits = np.full(len(starts), math.inf)
    if most:
        limits = np.floor(np.nan_to_num(numbers(table, most, whole=True), nan=math.inf))
    labels = name.labels() if name else [""] * len(starts)
    kinds = break_columns(table)
    shifts = [
        Shift(
            labels[k] or f"{on_clock(starts[k])}-{on_clock(starts[k] + lengths[k])}",
            float(starts[k]),
            float(lengths[k]),
            float(prices[k]),
            float(limits[k]),
            _weekdays(days, days.codes[k]) if days else EVERY_DAY,
            read_breaks(kinds, k, float(starts[k]), float(lengths[k])),
        )
        for k in range(len(starts))
    ]
    used = table.matching([pattern for patterns in _WORDS.values() for pattern in patterns])
    used += [column.name for columns in kinds.values() for column in columns.values()]
    unused = [name for name in table.names if name not in used]
    notes = [f"In the shifts, {', '.join(map(brief, unused[:8]))} is not used."] if unused else []
    # With a clock of 12 hours, 8:00 to 4:00 means eight hours and reads as twenty.
    for own in shifts if table.find("end", _WORDS) else ():
        if own.start < 13 * HOUR and DAY / 2 < own.length < DAY < (end := own.start + own.length):
            notes.append(
                f"The shift {brief(own.name)} runs from {on_clock(own.start)} to {on_clock(end)} the next day, which "
                f"is {own.length / HOUR:g} hours. If it lasts {own.length / HOUR - 12:g}, "
                f"write its end as {on_clock(end - DAY / 2)}."
            )
    if spread := [shift for shift in shifts if not all(pause.window_given for pause in shift.breaks)]:
        shift = spread[0]
        windows = ", ".join(
            f"{pause.name} within {on_clock(shift.start + pause.earliest)}-"
            f"{on_clock(shift.start + pause.latest + pause.length)}"
            for pause in shift.breaks
        )
        notes.append(
            f"Breaks with no window are spread over their shift; {brief(shift.name)} has {windows}. "
            "Columns such as lunch_from and lunch_to set your own."
        )
    return shifts, notes
