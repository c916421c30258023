"""Join the rows, or legs, of one call: its menus, queues, rings and conversations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.readers.column import Flags, Floats, Integers, rows_in_words
from dimension.readers.logs.calls import ABANDONED, ANSWERED, BLOCKED, DIVERTED, QUEUED, RING, CallLog, Calls
from dimension.readers.reading import Reading

_REUSED_AFTER = 900.0
"""An id that comes again this many seconds after its last leg ended belongs to another call."""
_TOGETHER = 2.0
"""Answered legs that end within this many seconds of each other record one conversation."""


@dataclass(frozen=True, kw_only=True)
class Legs(Calls):
    """Each row has one entry. Its `handle_time` is the time with the caller, without `wrap`."""

    call: Integers
    wrap: Floats
    outer: Flags
    """The caller's side of a conversation that the agent's side may record too. It may include the wait."""


def numbered_calls(ids: Integers, starts: Floats, ends: Floats) -> Integers:
    """Give each leg the number of its call. A negative id stands alone."""
    if np.bincount(ids[ids >= 0], minlength=1).max() <= 1:
        return np.arange(len(ids))
    order = np.lexsort((starts, ids))
    reach = pd.Series(ends[order]).groupby(ids[order]).cummax().to_numpy()
    goes_on = (
        (np.diff(ids[order]) == 0) & (ids[order][1:] >= 0) & ~(starts[order][1:] > reach[:-1] + _REUSED_AFTER)
    )
    calls = np.empty(len(ids), np.int64)
    calls[order] = np.concatenate([[0], np.cumsum(~goes_on)])
    return calls


def in_call_with(call: Integers, rows: Flags) -> Flags:
    """Mark the legs of the calls that have one of these legs."""
    return np.asarray(np.bincount(call, rows)[call] > 0)


def _first_of_each(call: Integers, *keys: Floats | Flags | Integers) -> Integers:
    """Return, for each call, the position of the leg that sorts first by the keys."""
    order = np.lexsort((*keys[::-1], call))
    return order[np.diff(call[order], prepend=-1) > 0]


def _conversations(legs: Legs) -> Flags:
    """Mark the answered legs. Of those that end together, keep one: the agent's side, or else the longest."""
    answered = np.flatnonzero(legs.outcome == ANSWERED)
    answered = answered[np.lexsort((legs.departure[answered], legs.call[answered]))]
    apart = (np.diff(legs.call[answered], prepend=-1) > 0) | (
        np.diff(legs.departure[answered], prepend=0) > _TOGETHER
    )
    kept = np.zeros(len(legs), dtype=bool)
    kept[answered[_first_of_each(np.cumsum(apart), legs.outer[answered], -legs.handle_time[answered])]] = True
    return kept


def _joined(legs: Legs) -> Legs:
    """Join legs, which are in order of arrival, into one leg a call.

    A call arrives with its first leg, in that leg's queue. It is answered if any leg is, waits until then, and
    takes the work of all its agents. Otherwise it waits until its last leg ends, and has that leg's outcome.
    """
    call = pd.factorize(legs.call)[0]
    talks, answer = _conversations(legs), legs.arrival + np.nan_to_num(legs.wait)
    # One agent's busy or unanswered phone does not say how the call ended.
    standing = np.select(
        [talks, legs.outcome == ANSWERED, legs.outcome == RING, legs.outcome == BLOCKED], [0, 4, 3, 2], 1
    )
    first = legs.where(_first_of_each(call))
    deciding = _first_of_each(
        call, standing, np.where(talks, answer, -legs.arrival), legs.outcome != DIVERTED
    )
    last, ends = legs.where(deciding), np.full(len(first), -np.inf)
    np.maximum.at(ends, call, answer)
    wait = np.where(last.outcome == ANSWERED, answer[deciding], ends) - first.arrival
    return replace(
        first,
        wait=np.where(np.isnan(last.wait), np.nan, wait),
        handle_time=np.where(
            np.isnan(last.handle_time), np.nan, np.bincount(call, talks * np.nan_to_num(legs.handle_time))
        ),
        wrap=np.bincount(call, talks * legs.wrap).astype(float),
        outcome=last.outcome,
        agent=last.agent,
    )


def log_of(
    legs: Legs,
    reading: Reading,
    reasons: Mapping[str, Flags],
    queues: Sequence[str],
    joined_by: str,
    left_out: Mapping[str, Integers] | None = None,
) -> CallLog:
    """Return the calls, without the legs that `reasons` marks. Each of those is listed under its first reason."""
    table = reading.table
    damaged = np.array(
        sorted({*table.broken_rows, *table.short_rows, *(table.damage.rows if table.damage else ())}),
        np.int64,
    )
    if len(damaged):
        reading.warn(
            f"Left out as damaged: {rows_in_words(damaged)}, cut short or with a cell that cannot be read."
        )
    listed, kept = {"damaged": damaged, **(left_out or {})}, ~np.isin(legs.row, damaged)
    for reason, rows in reasons.items():
        listed[reason], kept = legs.row[rows & kept], kept & ~rows
    legs = legs.where(np.flatnonzero(kept)[np.argsort(legs.arrival[kept], kind="stable")])
    if np.bincount(legs.call, minlength=1).max() > 1:
        count, legs = len(legs), _joined(legs)
        reading.note(f"{count:,} legs were joined into {len(legs):,} calls, by {joined_by}.")
    listed["a ring that one agent did not answer"] = legs.row[legs.outcome == RING]
    legs = legs.where(legs.outcome != RING)
    listed = {reason: rows for reason, rows in listed.items() if len(rows)}
    if not len(legs):
        why = "; ".join(f"{reason} ({len(rows):,})" for reason, rows in listed.items()) or "no calls"
        raise InputError(
            f"{table.source} has no calls left to fit: {why}. Check the file and the options.", field="log"
        )
    legs = replace(
        legs,
        handle_time=np.where(legs.handle_time > 0, legs.handle_time + legs.wrap, legs.handle_time),
        outcome=np.where(legs.outcome == QUEUED, ABANDONED, legs.outcome),
    )
    calls = Calls(**{part.name: getattr(legs, part.name) for part in fields(Calls)})
    total = len(table.frame) + len(table.broken_rows) + len(table.short_rows)
    notes = (*table.notes, *reading.notes)
    warnings = tuple(dict.fromkeys((*table.warnings, *reading.warnings)))
    return CallLog(
        calls, total, table.source, table.paths, listed, notes, warnings, tuple(queues), table.named_columns()
    )
