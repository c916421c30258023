"""Read a planner's table of events: mailings, price changes, outages and the like, past and coming."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.advice import advising
from dimension.errors import InputError, brief, few
from dimension.models.units import DAY
from dimension.readers.column import Column, Flags, Floats, Integers, ShownAsPercent, rows_in_words
from dimension.readers.files.load import read_table
from dimension.readers.files.table import DataTable
from dimension.readers.options import Options, TableSource
from dimension.readers.values.stamps import read_stamps

_WORDS = {
    "date": (
        "dates?|days?|start(date|day)?|from(date)?|datefrom|first(day|date)?|begins?|starts",
        "period|range|when|month",
    ),
    "end": ("ends?(date|day)?|to(date)?|dateto|until|last(day|date)?|through|finish|stop",),
    "event": ("events?(name)?", "name|campaign|type|kind|what|title|description|reason"),
    "queue": ("queues?(name)?", "skill|cell|line"),
    "effect": ("%?effects?%?", "%?(change|impact|uplift|lift|factor|multiplier)%?"),
    "abnormal": ("abnormal|ignored?|excluded?",),
}
_RANGE = re.compile(
    r"\s*\.{2,}\s*|\s+(?:to|until|-|\N{EN DASH})\s+|(?<=\d{4}-\d\d-\d\d)[/\N{EN DASH}]", re.IGNORECASE
)
_EFFECT = re.compile(r"([-+x*\N{MULTIPLICATION SIGN}]?) ?(\d*[.,]?\d+) ?([%x\N{MULTIPLICATION SIGN}]?)")
_ABNORMAL, _YES, _NO = "abnormal|ignored?|excluded?", "yes|y|true|x|1", "no|n|false|0|"
_MOST_FACTOR, _MOST_BARE_FACTOR = 100.0, 5.0


@dataclass(frozen=True)
class DatedEvent:
    name: str
    first: int
    last: int | None
    """None for a change that lasts."""
    queue: str | None
    factor: float | None
    """On the calls, if the planner gives it. Zero closes the days."""
    abnormal: bool
    """Whether its days must teach nothing."""

    @property
    def key(self) -> str:
        return " ".join(self.name.casefold().split())

    def is_for(self, queue: str) -> bool:
        return (self.queue or queue).casefold() == queue.casefold()

    def covers(self, days: Integers) -> Flags:
        return np.asarray((days >= self.first) & (days <= (np.inf if self.last is None else self.last)))


def _days(column: Column, table: DataTable, *, at_end: bool) -> tuple[Floats, tuple[str, ...]]:
    """Return each row's first or last day. A cell that names a week or a month stands for all its days."""
    if not any(column.texts):
        return np.full(len(column.rows), np.nan), ()
    stamps = read_stamps(column, table.options)
    column.refuse(np.isnan(stamps.day) & ~stamps.missing(), "is no date: write it as 2026-03-02.")
    column.refuse(
        (stamps.second > 0) & (stamps.second < DAY - 60),
        "has a time of day, but an event takes whole days: give the date alone, and its effect on the whole day.",
    )
    return stamps.day + at_end * np.maximum(np.nan_to_num(stamps.length) // DAY - 1, 0), stamps.warnings


def _spans(table: DataTable, date: Column) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Return each row's first and last day. The last is NaN where a range has no end."""
    cells = [_RANGE.split(cell.strip(), 1) if isinstance(cell, str) else [cell] for cell in date.values]
    end = table.find("end", _WORDS)
    given = np.array(end.texts, object)[end.codes] != "" if end else np.zeros(len(cells), bool)
    ends = [end.values.iloc[k] if end and given[k] else own[-1] for k, own in enumerate(cells)]
    # Both ends are read as one column, so that either can settle the order of day and month.
    both = replace(
        date, values=pd.Series([own[0] for own in cells] + ends, dtype=object), rows=np.tile(date.rows, 2)
    )
    (first, warnings), (last, _) = (_days(both, table, at_end=at_end) for at_end in (False, True))
    first, last = first[: len(cells)], last[len(cells) :]
    date.refuse(
        np.isnan(first), "is no date: give one for every event, as 2026-03-02 or 2026-03-02..2026-03-06."
    )
    date.refuse(last < first, "comes after the event's end: give the earlier date first.")
    if end and (blank := ~given & (last == first)).any():
        warnings += (
            f"a blank end is taken as one day ({rows_in_words(date.rows[blank])}). For a change that lasts, write "
            "its date as '2026-03-02..'.",
        )
    return first, last, warnings


def _factor(column: Column, code: int) -> float:
    """Read +20%, 20% or 0.2 as a change, and x1.2 or 1.2 as a factor. Return NaN where there is none."""
    text = column.texts[code].lower().replace("\N{MINUS SIGN}", "-")
    if not text or re.fullmatch(_ABNORMAL, text):
        return np.nan
    if text == "closed":
        return 0.0
    factor = -1.0
    if found := _EFFECT.fullmatch(text):
        amount, marks = float(found[2].replace(",", ".")), found[1] + found[3]
        is_share = isinstance(column.distinct[code], ShownAsPercent)
        is_bare = not (is_share or found[3] or found[1] not in ("", "+", "-"))
        if "%" in marks or (is_bare and column.heading.percent):
            factor = 1 + (-amount if "-" in marks else amount) / 100
        elif set(marks) - {"+", "-"} or (not marks and re.search("factor|multiplier", column.heading.key)):
            factor = -1.0 if "-" in marks else amount
        elif is_share or amount < (1 if marks else 0.6) or (found[1] == "-" and amount == 1):
            factor = 1 + (-amount if "-" in marks else amount)
        elif not marks and 1 <= amount <= _MOST_BARE_FACTOR:
            factor = amount
    if not 0 <= factor <= _MOST_FACTOR:
        raise column.error_at_value(
            code,
            "is no clear effect: write +20%, -15%, x1.2, closed or abnormal, or leave it blank to have it learned.",
        )
    return factor


def _events_in(table: DataTable) -> tuple[list[DatedEvent], list[str]]:
    columns = date, name, queue, effect, odd = [
        table.find(role, _WORDS) for role in ("date", "event", "queue", "effect", "abnormal")
    ]
    if date is None or name is None:
        raise table.lacks(
            f"column {'event' if date else 'date'}", "an event needs a date and a name", "events"
        )
    name.refuse(name.labels() == "", "is empty: name every event, so that past ones can teach those to come.")
    first, last, warnings = _spans(table, date)
    factors, abnormal = np.full(len(first), np.nan), name.fits(_ABNORMAL)
    if effect:
        factors = np.array([_factor(effect, code) for code in range(len(effect.texts))])[effect.codes]
        abnormal |= effect.fits(_ABNORMAL)
    if odd:
        odd.refuse(~odd.fits(f"{_YES}|{_NO}|{_ABNORMAL}"), "is neither yes nor no: write one of those.")
        abnormal |= ~odd.fits(_NO)
    date.refuse(
        np.isnan(last) & (factors == 0), "has no end, so it would close for good: give the last closed day."
    )
    queues = queue.labels() if queue else [""] * len(first)
    events = [
        DatedEvent(
            label,
            int(first[k]),
            None if np.isnan(last[k]) else int(last[k]),
            queues[k] or None,
            None if np.isnan(factors[k]) else float(factors[k]),
            bool(abnormal[k]),
        )
        for k, label in enumerate(name.labels())
    ]
    used = [column.name for column in (*columns, table.find("end", _WORDS)) if column]
    unused = [brief(own) for own in table.names if own not in used]
    return list(dict.fromkeys(events)), [
        *warnings,
        *table.warnings,
        *([f"{few(unused)} is not used."] if unused else []),
    ]


def read_events(source: TableSource, options: Options) -> tuple[list[DatedEvent], tuple[str, ...]]:
    """Return the events and warnings. `options` may settle the order of day and month."""
    try:
        with advising(source, ("date_order",)) as reworded:
            events, notes = _events_in(read_table(source, options, _WORDS))
    except InputError as error:
        raise InputError(f"--events: {error.message}", field="events") from None
    return events, reworded([f"In the events: {text}" for text in notes])
