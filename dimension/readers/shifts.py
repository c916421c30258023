"""Read a user's table of shifts."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dimension.advice import advising
from dimension.errors import InputError, brief, few
from dimension.models.units import DAY, HOUR
from dimension.readers.breaks import HEADING, Break, break_columns, read_breaks
from dimension.readers.clock import EVERY_DAY, days_named, on_clock
from dimension.readers.column import Column, Floats, rows_in_words
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable
from dimension.readers.headings import plain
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
_RULE_WORDS = {
    "kind": ("(shift)?kind", "(shift)?(type|category)"),
    "not_followed_by": ("(not|never|can(no)?tbe)followedby|notbefore|forbiddennext",),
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
    unpaid: float = 0.0
    """The seconds of unpaid breaks that only a given roster knows."""

    @property
    def paid_hours(self) -> float:
        return (self.length - self.unpaid - unpaid_in((own.name, own.length) for own in self.breaks)) / HOUR


def unpaid_in(breaks: Iterable[tuple[str, float]]) -> float:
    """Add up the lengths of the breaks whose names say unpaid."""
    return sum(length for name, length in breaks if "unpaid" in name.lower())


def spelled(text: str, names: Collection[str]) -> str | None:
    """Return the name that a text is, or else the only one that differs from it just in case and spacing."""
    if text in names:
        return text
    key = plain(text)
    alike = {name for name in names if key and plain(name) == key}
    return alike.pop() if len(alike) == 1 else None


def not_among(what: str, text: str, names: Collection[str]) -> str:
    """Return the end of an error about an unknown name, with the likeliest one suggested."""
    from difflib import get_close_matches

    known = {name.lower(): name for name in names if name}
    if close := get_close_matches(text.lower()[:100], known, n=1):
        return f"is not {what}: did you mean {brief(known[close[0]])}?"
    return f"is not {what}: write one of {few(map(brief, known.values()), 8)}."


def names_and_kinds(shifts: Sequence[Shift]) -> dict[str, frozenset[str]]:
    """Return the shifts that each name or kind stands for. A word that is both is the name."""
    kinds = {
        kind: frozenset(own.name for own in shifts if own.kind == kind)
        for kind in dict.fromkeys(own.kind for own in shifts if own.kind)
    }
    return kinds | {own.name: frozenset([own.name]) for own in shifts}


def shifts_named(text: str, known: dict[str, frozenset[str]]) -> frozenset[str] | None:
    """Return the shifts in a list of names and kinds, or None if one is unknown."""
    parts = [text] if spelled(text, known) else re.split(r"[;,|/\n]| or ", text)
    found = [spelled(part.strip(), known) for part in parts if part.strip()]
    return frozenset(name for key in found for name in known[key or ""]) if found and all(found) else None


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


def read_shifts(source: TableSource, *, needs_cost: bool = True) -> tuple[list[Shift], tuple[str, ...]]:
    """Return the shifts and warnings. An end at or before the start is on the next day; a bare length is in hours.

    A roster passes `needs_cost=False`. A shift then costs its paid hours unless the table says otherwise, names
    must differ, and the columns kind and not_followed_by are read.
    """
    with advising(source, ()) as reworded:
        table = read_table(source, {}, {**_WORDS, "breaks": (HEADING,)})
        shifts, notes = _shifts_in(table, needs_cost)
        if not needs_cost:
            shifts = _with_rules(table, shifts, notes)
        return shifts, reworded([*(f"In the shifts: {text}" for text in table.warnings), *notes])


def _with_rules(table: DataTable, shifts: list[Shift], notes: list[str]) -> list[Shift]:
    rows: dict[str, int] = {}
    for own, row in zip(shifts, table.row_numbers.tolist(), strict=True):
        if rows.setdefault(own.name, row) != row:
            raise InputError(
                f"{table.source}, {rows_in_words([rows[own.name], row])}: two shifts are named {brief(own.name)}. "
                "Give each a name of its own.",
                field="shifts",
            )
    if column := table.find("kind", _RULE_WORDS):
        first = {plain(kind): kind for kind in reversed(column.texts)}
        kinds = [first[plain(column.texts[code])] for code in column.codes]
        shifts = [replace(own, kind=kind) for own, kind in zip(shifts, kinds, strict=True)]
        if both := next((own.kind for own in shifts if own.kind in rows and own.kind != own.name), None):
            notes.append(
                f"{brief(both)} is both a shift and a kind. In rules and wishes it means that one shift."
            )
    if column := table.find("not_followed_by", _RULE_WORDS):
        known = names_and_kinds(shifts)
        for k, text in enumerate(column.labels()):
            if later := shifts_named(text, known):
                shifts[k] = replace(shifts[k], not_followed_by=later)
            elif column.texts[column.codes[k]]:
                raise column.error(k, not_among("a shift or a kind, or a list of them", text, known))
    return shifts


def _shifts_in(table: DataTable, needs_cost: bool) -> tuple[list[Shift], list[str]]:
    name, start, cost, most, days = (table.find(k, _WORDS) for k in ("name", "start", "cost", "most", "days"))
    if start is None or (cost is None and needs_cost):
        needed = "a start, an end and a cost" if needs_cost else "a start and an end"
        raise table.lacks(f"column {'cost' if start else 'start'}", f"a shift needs {needed}", "shifts")
    starts = _clock(start) % DAY
    lengths = _lengths(table, starts)
    prices = _filled(cost, costs(table, cost), "a cost") if cost else np.zeros(len(starts))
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
    if cost is None:
        shifts = [replace(own, cost=own.paid_hours) for own in shifts]
    words = _WORDS if needs_cost else _WORDS | _RULE_WORDS
    used = table.matching([pattern for patterns in words.values() for pattern in patterns])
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
