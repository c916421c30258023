"""Asterisk's queue_log: one event a line, as time|call|queue|agent|event|parameters."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.models.text import decode
from dimension.traffic.calls import ABANDONED, ANSWERED, DIVERTED, Calls, Log, numbered, unwanted_kinds
from dimension.traffic.column import Column, Floats, Integers
from dimension.traffic.grid import check_size, count_lines, text_cells
from dimension.traffic.headers import Heading
from dimension.traffic.stamps import read_stamps

_EVENT_LINE = re.compile(rb"(?m)^\W{0,3}\d[-\d:. ]{8,25}\|[^|\n]*\|[^|\n]*\|[^|\n]*\|[A-Z]{5,}(?:\||\s*$)")
_KNOWN_EVENT = re.compile(rb"\|(?:ENTERQUEUE|QUEUESTART|CONFIGRELOAD|CONNECT|ABANDON|ADDMEMBER|PAUSE\w*)\b")
_TIME, _CALL, _QUEUE, _AGENT, _EVENT = range(5)
_WIDTH = 14
_CALLER = 6
_WAIT_AT = {"CONNECT": 5, "ABANDON": 7, "EXITWITHTIMEOUT": 7, "EXITEMPTY": 7, "EXITWITHKEY": 8}
_TALK_AT = {"COMPLETEAGENT": 6, "COMPLETECALLER": 6, "TRANSFER": 8, "BLINDTRANSFER": 8, "ATTENDEDTRANSFER": 8}
"""The field in which each event that ends a wait, or a conversation, states its length in seconds."""


def is_queue_log(data: bytes) -> bool:
    head = data[:65536].replace(b"\0", b"")
    return bool(_EVENT_LINE.search(head) and _KNOWN_EVENT.search(head))


def _events(data: bytes, path: Path, options: Mapping[str, str]) -> pd.DataFrame:
    """The lines that are not blank, indexed by their numbers."""
    text, _ = decode(data, path, options.get("encoding"))
    check_size(count_lines(text, path), _WIDTH, path)
    if text.partition("\n")[0].count("|") >= _WIDTH:
        raise InputError(f"{path}, row 1 is no queue_log event: remove it.")
    events = text_cells(text, "|", _WIDTH, path, quotes=False).iloc[:, :9]
    events.index = pd.RangeIndex(1, len(events) + 1)
    return events[(events[_TIME] != "") | (events[_EVENT] != "")]


def _first_of(events: pd.DataFrame, visits: Integers, places: Mapping[str, int], count: int) -> Integers:
    """For each visit to a queue, the position of its first event among `places`, or -1."""
    positions = np.flatnonzero(events[_EVENT].isin(list(places)).to_numpy() & (visits >= 0))[::-1]
    first = np.full(count, -1)
    first[visits[positions]] = positions
    return first


def _lengths(events: pd.DataFrame, at: Integers, places: Mapping[str, int], by_clock: Floats) -> Floats:
    """The length that each event states or, where an old release states none, that by the clock."""
    lengths, names = np.where(at >= 0, by_clock, np.nan), events[_EVENT].to_numpy()[at]
    for name, place in places.items():
        rows = np.flatnonzero((names == name) & (at >= 0))
        codes, texts = pd.factorize(events[place].to_numpy()[at[rows]])
        stated = np.array(
            [float(text) if re.fullmatch(r"\d{1,6}(\.\d+)?", text) else np.nan for text in texts]
        )[codes]
        lengths[rows] = np.where(np.isnan(stated), lengths[rows], stated)
    return lengths


def _visits(events: pd.DataFrame, enters: Integers) -> Integers:
    """Each event belongs to the latest entry of its call into its queue; -1 if there is none."""
    marks = np.full(len(events), np.nan)
    marks[enters] = np.arange(len(enters))
    calls, queues = pd.factorize(events[_CALL])[0], pd.factorize(events[_QUEUE])[0]
    latest = pd.Series(marks).groupby(calls * (queues.max() + 1) + queues).ffill()
    return np.asarray(latest.fillna(-1), dtype=np.int64)


def read_queue_log(data: bytes, path: Path, options: Mapping[str, str]) -> Log:
    events = _events(data, path, options)
    lines = len(events)
    is_event = events[_EVENT].to_numpy() != ""
    broken, events = np.asarray(events.index[~is_event]), events[is_event]

    def column(place: int, name: str, at: Integers) -> Column:
        return Column(name, Heading(name), events[place].iloc[at], rows[at], str(path), private=True)

    rows = np.asarray(events.index)
    used = np.flatnonzero(events[_EVENT].isin(["ENTERQUEUE", *_WAIT_AT, *_TALK_AT]))
    stamps = read_stamps(column(_TIME, "time", used), options).in_zone(options.get("timezone"))
    wall, instant = np.full((2, len(events)), np.nan)
    wall[used], instant[used] = stamps.wall(), stamps.instant()
    enters = np.flatnonzero(events[_EVENT].to_numpy() == "ENTERQUEUE")
    visits = _visits(events, enters)
    leaves, ends = (_first_of(events, visits, places, len(enters)) for places in (_WAIT_AT, _TALK_AT))
    how = events[_EVENT].to_numpy()[leaves]
    queues = column(_QUEUE, "queue", enters)
    calls = Calls(
        row=rows[enters],
        arrival=wall[enters],
        wait=_lengths(events, leaves, _WAIT_AT, instant[leaves] - instant[enters]),
        handle_time=_lengths(events, ends, _TALK_AT, instant[ends] - instant[leaves]),
        outcome=np.select([how == "CONNECT", how == "ABANDON"], [ANSWERED, ABANDONED], DIVERTED),
        caller=numbered(column(_CALLER, "caller", enters), len(enters)),
        agent=numbered(column(_AGENT, "agent", leaves), len(enters)),
        kind=queues.codes,
    )
    left_out = {
        "not an event": broken,
        "its call entered the queue before the log began": rows[used[visits[used] < 0]],
    }
    notes = [
        f"Read as an Asterisk queue_log: {len(enters):,} calls entered a queue, in {lines:,} lines of "
        "events.",
        "Its handle time is talk time alone: add any wrap-up time yourself.",
    ]
    if "timezone" not in options and (stamps.offset == 0).all():
        notes.append("Times are in UTC; --timezone converts them.")
    kept_reasons = {reason: found for reason, found in left_out.items() if len(found)}
    log = Log(calls=calls, rows=lines, source=str(path), path=path, left_out=kept_reasons, notes=tuple(notes))
    faults = {
        "no time of arrival": np.isnan(calls.arrival),
        "the log does not say how its wait ended": leaves < 0,
        "a negative duration": (calls.wait < 0) | (calls.handle_time < 0),
    }
    return log.without(unwanted_kinds(queues, options, str(path)) | faults)
