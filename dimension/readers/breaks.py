"""Read the lunch and breaks in a table of shifts, each with the window in which it must lie."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from dimension.errors import InputError, brief
from dimension.models import units
from dimension.models.units import DAY, HOUR
from dimension.readers.clock import SPAN, on_clock, time_of_day
from dimension.readers.column import Column
from dimension.readers.files.table import DataTable

_PARTS = {
    "length": "|length|duration|time",
    "window": "window|between",
    "from": "from|earliest|earlieststart|windowstart|windowfrom|after|notbefore",
    "to": "to|until|by|before|windowend|windowto|latestend|end|ends|endtime",
    "latest": "latest|lateststart",
    "start": "start|starts|starttime|at",
}
_KIND = (
    "(?:first|second|third|morning|afternoon|am|pm|paid|unpaid|short|coffee|tea)?"
    r"(?:lunch(?:break)?|meal(?:break)?|dinner|break|rest|pause)s?\d?(?:(?:un)?paid)?"
)
HEADING = rf"(earliest|latest)?({_KIND})({'|'.join(_PARTS.values())})"
"""The pattern for the `key` of a heading that is about a break."""
_MOST_BREAKS = 8
_SHORTEST = 300.0
_MINUTE, _HALF_HOUR = 60.0, 1800.0
_MOST_ORDERS = 1000


@dataclass(frozen=True)
class Break:
    """A break has a length and a window. Times are seconds after the shift's start."""

    name: str
    length: float
    earliest: float
    latest: float
    """The latest start."""
    window_given: bool = True
    work_after: float = 0.0
    """The least time at work before the next break."""


@dataclass(frozen=True)
class _Row:
    """A row holds one shift's cells for one kind of break."""

    columns: dict[str, Column]
    position: int
    start: float
    length: float

    def text(self, part: str) -> str:
        column = self.columns.get(part)
        return column.texts[column.codes[self.position]].lower() if column else ""

    def error(self, part: str, problem: str) -> InputError:
        return self.columns[part].error(self.position, problem)

    def offset(self, part: str, text: str) -> float:
        """Read a time of day, or a time into the shift such as 3h, as seconds after the shift's start."""
        if (clock := time_of_day(text)) is not None:
            found: float | None = (clock - self.start) % DAY
        elif (bare := units.bare(text)) is not None and (unit := self.columns[part].heading.unit):
            found = bare * unit
        else:
            found = units.seconds_in(text) if ":" not in text else None
        if found is None or not 0 <= found <= self.length:
            raise self.error(
                part,
                f"is not a time within the shift, {on_clock(self.start)}-{on_clock(self.start + self.length)}: "
                "give a time of day such as 12:00, or a time into the shift such as 3h.",
            )
        return found

    def duration(self, text: str) -> float:
        unit, bare = self.columns["length"].heading.unit, units.bare(text)
        found = bare * (unit or 60) if bare is not None else time_of_day(text) or units.seconds_in(text)
        if found is None or not (found == 0 or found >= _SHORTEST):
            raise self.error(
                "length", "is not a break of 5 minutes or more: write 15min, 1h, or 2x15min for two."
            )
        if found >= self.length:
            raise self.error(
                "length",
                f"is not shorter than its shift of {self.length / HOUR:g} h: "
                "shorten the break, or leave the cell empty for none.",
            )
        return found

    def window(self, part: str, text: str) -> tuple[float, float]:
        ends = re.split(SPAN, text.strip("() "))
        if len(ends) != 2:
            raise self.error(part, "is not a window: write 11:30-14:00, or 3h-5h for hours into the shift.")
        first, last = ends
        if units.bare(first) is not None and ":" not in last:  # In 3-5h, both ends share the unit.
            first += last.lstrip("0123456789. ")
        return self.offset(part, first), self.offset(part, last)


def break_columns(table: DataTable) -> dict[str, dict[str, Column]]:
    """Return the columns of each kind of break, such as lunch or break 2, by the part that they give."""
    kinds: dict[str, dict[str, Column]] = {}
    for column in map(table.column, table.names):
        if found := re.fullmatch(HEADING, column.heading.key):
            word = (found[1] or "") + found[3]
            part = next((part for part, words in _PARTS.items() if word in words.split("|")), None)
            part = "count" if part == "length" and _counts_breaks(column, found[2], table) else part
            # A column `lunch paid` may hold yes or no, and not a length.
            if part and not (found[2].endswith("paid") and column.fits(r"\D*|[01]").all()):
                kinds.setdefault(re.sub(r"s(?=\d?$)", "", found[2]), {}).setdefault(part, column)
    for kind in list(kinds):
        # The window of `lunch (unpaid)` may be headed `lunch from`.
        plain = re.sub("(un)?paid", "", kind)
        if plain != kind and plain in kinds and "length" not in kinds[plain] and "start" not in kinds[plain]:
            kinds[kind] = kinds.pop(plain) | kinds[kind]
    return kinds


def _counts_breaks(column: Column, kind: str, table: DataTable) -> bool:
    """Say whether a column counts the breaks, as `breaks` does beside `break length`."""
    lengths = table.matching([f"{kind.removesuffix('s')}s?(length|duration|time)?"])
    return column.heading.key.endswith("s") and not column.heading.unit and len(lengths) > 1


def _written(kind: str, row: _Row) -> list[Break]:
    """Read the breaks of one kind. One with no window is left to `_spread`."""
    name = re.sub(r"(?<=[a-z])(?=\d|break|lunch)|(?<=[a-z\d])(?<!un)(?=(un)?paid)", " ", kind)
    ends = {
        part: row.offset(part, text) for part in ("from", "start", "to", "latest") if (text := row.text(part))
    }
    if row.text("window"):
        ends["from"], ends["to"] = row.window("window", row.text("window"))
    if not row.text("length"):
        if "start" in ends and ends.get("to", 0) > ends["start"]:
            return [Break(name, ends["to"] - ends["start"], ends["start"], ends["start"])]
        if ends and "length" not in row.columns:
            part = next(part for part in row.columns if row.text(part))
            raise row.error(part, f"places a break of no length: add a column {brief(name)}, such as 30min.")
        return []
    count = units.bare(row.text("count") or 1)
    if count is None or count not in range(_MOST_BREAKS + 1):
        raise row.error("count", f"is not a number of breaks: give up to {_MOST_BREAKS}.")
    found = []
    for entry in re.split(r"\s*[;+]\s*|,\s+|,(?=\d+\s*[a-z])", row.text("length")):
        times, text, span = _entry(entry, row)
        own = dict(zip(("from", "to"), row.window("length", span), strict=True)) if span else ends
        if length := row.duration(text):
            earliest = own.get("from", own.get("start", 0.0))
            last_end = own.get("to", earliest + length if "start" in own else row.length)
            latest = min(own.get("latest", last_end - length), row.length - length)
            if latest < earliest:
                raise row.error(
                    "length", "does not fit in its window: widen the window or shorten the break."
                )
            found += [Break(name, length, earliest, latest, bool(own))] * (times * int(count))
    if len(found) < 2 and not row.columns["length"].heading.key.endswith("breaks"):
        return found
    return [replace(one, name=f"{name} {k}") for k, one in enumerate(found, 1)]


def _entry(entry: str, row: _Row) -> tuple[int, str, str]:
    """Return how many breaks there are, how long and when, in '2x15min' or '30min 11:30-14:00'."""
    pattern = rf"(?:(\d)\s*[x*\N{{MULTIPLICATION SIGN}}]\s*)?(.+?)(?:\s*[ @]\s*(\(?\d[^ ]*(?: ?[ap]m)?(?:{SPAN}).+))?"
    found = re.fullmatch(pattern, entry) if len(entry) < 100 else None
    if found is None:
        raise row.error("length", "is not a break: write 30min, or 30min 11:30-14:00.")
    return int(found[1] or 1), found[2], found[3] or ""


def _spread(breaks: list[Break], length: float) -> list[Break]:
    """Give each break without a window two hours or less: the longest at mid-shift, the rest evenly on both sides."""
    longest = max(breaks, key=lambda one: one.length)
    others = [one for one in breaks if one is not longest]
    if all(one.length == longest.length for one in others):
        centers = [(one, (k + 1) / (len(breaks) + 1)) for k, one in enumerate(breaks)]
    else:
        before, after = others[: (len(others) + 1) // 2], others[(len(others) + 1) // 2 :]
        centers = [(one, (k + 1) / (2 * len(before) + 2)) for k, one in enumerate(before)]
        centers += [
            (longest, 0.5),
            *((one, 0.5 + (k + 1) / (2 * len(after) + 2)) for k, one in enumerate(after)),
        ]
    placed = []
    for one, share in centers:
        if not one.window_given:
            reach = max(min(HOUR, length / (len(breaks) + 1) / 2), one.length)
            first, last = (
                round((share * length + side) / _HALF_HOUR) * _HALF_HOUR for side in (-reach, reach)
            )
            one = replace(
                one, earliest=max(first, 0), latest=min(max(last, first + one.length), length) - one.length
            )
        placed.append(one)
    return placed


def _work_between(breaks: Sequence[Break], wanted: float) -> list[float]:
    """Return the work after each break but the last: `wanted`, or the whole minutes that there is room for."""
    gaps = [wanted] * (len(breaks) - 1)
    for i, j in combinations(range(len(breaks)), 2):
        room = breaks[j].latest - breaks[i].earliest - sum(one.length for one in breaks[i:j])
        gaps[i:j] = [min(gap, (room / (j - i) + 0.5) // _MINUTE * _MINUTE) for gap in gaps[i:j]]
    return gaps


def spaced(breaks: Sequence[Break], work: float) -> tuple[Break, ...]:
    """Narrow the windows to leave `work` seconds between the breaks, or as much of that as the windows allow."""
    gaps = _work_between(breaks, work)
    found = list(breaks)
    for k, gap in enumerate(gaps):
        free = found[k].earliest + found[k].length + gap
        found[k + 1] = replace(found[k + 1], earliest=max(found[k + 1].earliest, free))
    for k, gap in reversed(list(enumerate(gaps))):
        last = found[k + 1].latest - gap - found[k].length
        found[k] = replace(found[k], latest=min(found[k].latest, last), work_after=gap)
    return tuple(found)


def _in_order(breaks: list[Break]) -> list[Break] | None:
    """Order the breaks so that work fits between them, by their windows' middles if that will do."""
    breaks = sorted(breaks, key=lambda one: one.earliest + one.latest + one.length)
    if all(gap > 0 for gap in _work_between(breaks, _MINUTE)):
        return breaks
    # Of the orders that begin with the same set of breaks, only the one that is done soonest is extended.
    orders: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for _ in breaks:
        longer = [
            (max(free, one.earliest) + one.length + _MINUTE, (*order, k))
            for free, order in orders
            if all(free <= one.latest for k, one in enumerate(breaks) if k not in order)
            for k, one in enumerate(breaks)
            if k not in order
        ]
        soonest = {frozenset(order): (free, order) for free, order in sorted(longer, reverse=True)}
        orders = sorted(soonest.values())[:_MOST_ORDERS]
    return [breaks[k] for k in orders[0][1]] if orders else None


def read_breaks(
    kinds: dict[str, dict[str, Column]], position: int, start: float, length: float
) -> tuple[Break, ...]:
    """Return a shift's breaks in the order taken, each window narrowed to make room for the others."""
    rows = {kind: _Row(columns, position, start, length) for kind, columns in kinds.items()}
    written = [(one, row) for kind, row in rows.items() for one in _written(kind, row)]
    if not written:
        return ()
    given, row = [one for one, _ in written], written[-1][1]
    # A break with no window may lie anywhere in the shift if the usual window leaves no room.
    fit = sum(one.length for one in given) < length and (
        _in_order(_spread(given, length)) or _in_order(given)
    )
    if not fit:
        raise row.error(
            next(part for part in row.columns if row.text(part)),
            "and the shift's other breaks do not all fit with work between them: "
            "widen their windows, shorten them, or write breaks that follow each other as one.",
        )
    return spaced(fit, 0.0)
