"""Read Asterisk's queue_log: one event a line, as time|call|queue|agent|event|parameters, or a database table.

The events and their parameters are those that apps/app_queue.c writes.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from dimension.errors import InputError, flag
from dimension.models.text import decode
from dimension.readers.column import Column, Floats, Integers, Labels, rows_in_words, text_of
from dimension.readers.files.raw import check_size
from dimension.readers.files.table import DataTable
from dimension.readers.files.text import count_lines, guess_warning, text_cells
from dimension.readers.formats.adapter import Adapter
from dimension.readers.logs.calls import ABANDONED, ANSWERED, DIVERTED, CallLog
from dimension.readers.logs.identities import numbered, unwanted_kinds
from dimension.readers.logs.legs import Legs, log_of, numbered_calls
from dimension.readers.logs.outcomes import named_outcomes, warn_of_absent
from dimension.readers.options import Options
from dimension.readers.reading import Reading

_EVENT_LINE = re.compile(rb"(?m)^\W{0,3}\d[-\d:. ]{8,25}\|[^|\n]*\|[^|\n]*\|[^|\n]*\|[A-Z]{5,}(?:\||\s*$)")
_KNOWN_EVENT = re.compile(rb"\|(?:ENTERQUEUE|QUEUESTART|CONFIGRELOAD|CONNECT|ABANDON|ADDMEMBER|PAUSE\w*)\b")
_HEADINGS = ("time", "callid", "queuename", "agent", "event", "data1", "data2", "data3", "data4", "data5")
_WIDTH = 14
_WORDS = {
    "time": ("(?:event)?(?:date)?time(?:stamp|id)?|created(?:at)?|epoch|(?:call)?date",),
    "call_id": ("callid|uniqueid|linkedid|call",),
    "queue": ("queue(?:name|id)?|qname",),
    "agent": ("(?:agent|member)(?:id|name)?|qagent",),
    "caller": ("caller(?:id)?|src",),
}
_WAITS = {
    "CONNECT": 1,
    "ABANDON": 3,
    "EXITWITHTIMEOUT": 3,
    "EXITEMPTY": 3,
    "EXITWITHKEY": 4,
    "WITHDRAW": 0,
    "SYSCOMPAT": 0,
}
_TALKS = {"COMPLETEAGENT": 2, "COMPLETECALLER": 2, "TRANSFER": 4, "BLINDTRANSFER": 4, "ATTENDEDTRANSFER": 4}
"""The parameter in which each event that ends a wait, or a conversation, states its seconds; 0 to use the clock."""


def _load(data: bytes, path: Path, options: Options) -> DataTable | None:
    """Return the lines that are not blank as a table, or None if the file is no queue_log."""
    head = data[:65536].replace(b"\0", b"")
    if not (_EVENT_LINE.search(head) and _KNOWN_EVENT.search(head)):
        return None
    text, encoding = decode(data, path, options.get("encoding"))
    check_size(count_lines(text, path), _WIDTH, path)
    try:
        cells = text_cells("\n" + text, "|", _WIDTH, path, quotes=False)
    except InputError:  # lines that ran together are no events
        sound = ("?" if line.count("|") >= _WIDTH else line for line in text.split("\n"))
        cells = text_cells("\n".join(("", *sound)), "|", _WIDTH, path, quotes=False)
    # The blank first line keeps the parser from taking a long one for row labels, and numbers rows from 1.
    events = cells.iloc[:, : len(_HEADINGS)].set_axis(_HEADINGS, axis=1)
    events = events[(events["time"] != "") | (events["event"] != "")]
    return DataTable(
        events, np.asarray(events.index), options, (path,), warnings=guess_warning(encoding, options)
    )


def _events_column(table: DataTable) -> str | None:
    if tuple(table.names) == _HEADINGS:
        return "event"
    events = {
        "ENTERQUEUE",
        "QUEUESTART",
        "COMPLETECALLER",
        "COMPLETEAGENT",
        "RINGNOANSWER",
        "ADDMEMBER",
        "PAUSEALL",
    }
    found = [name for name in table.names if events & {text_of(cell).upper() for cell in table.sample(name)}]
    has_entries = (name for name in found if table.column(name).fits("ENTERQUEUE").any())
    return next(has_entries, None)


def _headings(table: DataTable) -> Sequence[str]:
    """Name the columns of a dump of the table that has no header. A column of row ids may come first."""
    first = table.names.index(name) - 4 if (name := _events_column(table)) else -1
    return (*table.names[:first], *_HEADINGS) if first >= 0 else ()


class _Events:
    def __init__(self, reading: Reading) -> None:
        self.table = table = reading.table
        self.named = _events_column(table) or "event"
        events = table.column(self.named)
        self.names = np.array([text.upper() for text in events.texts], dtype=object)[events.codes]
        self.codes, self.distinct = events.codes, [text.upper() for text in events.texts]
        self.parameters = {
            k: table.frame[found[0]].to_numpy()
            for k in range(1, 6)
            if (found := table.matching([f"(?:data|info|arg){k}"]))
        }
        if not self.parameters and (joined := table.matching(["data"])):
            parts = table.frame[joined[0]].astype(str).str.split("|", n=5, expand=True).fillna("")
            self.parameters = {k + 1: parts[k].to_numpy() for k in range(min(parts.shape[1], 5))}

    def among(self, names: Collection[str]) -> Integers:
        return np.flatnonzero(np.array([name in names for name in self.distinct], dtype=bool)[self.codes])

    def required(self, role: str) -> Column:
        if column := self.table.find(role, _WORDS):
            return column
        option = f"{role}_column"
        raise self.table.lacks(f"column for the {role.replace('_', ' ')}", f"give {flag(option)}", option)

    def by_values(self, role: str, at: Integers, pattern: str, names: str) -> Column | None:
        """Find the role's column, or else one with such a name whose cells at these events often fit a pattern."""
        if (column := self.table.find(role, _WORDS)) or f"{role}_column" in self.table.options:
            return column
        others = map(self.table.column, self.table.matching([names]))
        return next((c for c in others if len(at) and c.of_rows(at[:200]).fits(pattern).mean() > 0.3), None)

    def callers(self, enters: Integers) -> Column | None:
        if "caller_column" in self.table.options or 2 not in self.parameters:
            found = self.by_values("caller", enters, r"\+?\d{5,}", r"(?:data|param|arg|info)\d?")
            return found and found.of_rows(enters)
        template = self.table.column(self.named).of_rows(enters)
        return replace(template, values=pd.Series(self.parameters[2][enters], dtype=object))

    def first_of(self, visits: Integers, names: Collection[str], count: int) -> Integers:
        """Return, for each visit to a queue, the position of its first event among `names`, or -1."""
        positions = self.among(names)[::-1]
        positions, first = positions[visits[positions] >= 0], np.full(count, -1)
        first[visits[positions]] = positions
        return first

    def lengths(self, at: Integers, places: dict[str, int], by_clock: Floats) -> Floats:
        """Return the length that each event states or, where it states none, that by the clock."""
        lengths, names = np.where(at >= 0, by_clock, np.nan), self.names[at]
        place = pd.Series(names).map(places).fillna(0).to_numpy(np.int64, copy=True)
        if 1 in self.parameters:  # a transfer that links two channels names both
            place += (names == "ATTENDEDTRANSFER") & (self.parameters[1][at] == "LINK")
        for number, cells in self.parameters.items():
            rows = np.flatnonzero((place == number) & (at >= 0))
            codes, texts = pd.factorize(cells[at[rows]], use_na_sentinel=False)
            stated = np.array(
                [
                    float(text) if re.fullmatch(r"\d{1,6}(\.\d+)?", text) else np.nan
                    for text in map(text_of, texts)
                ]
            )[codes]
            lengths[rows] = np.where(np.isnan(stated), lengths[rows], stated)
        return lengths


def _visits(
    calls: Integers, queues: Integers, enters: Integers, times: Floats, *, is_one_file: bool
) -> Integers:
    """Assign each event to the latest entry of its call into its queue, or to -1 if there is none."""
    marks = np.full(len(calls), np.nan)
    marks[enters] = np.arange(len(enters))
    # A table may come newest first, or in no order. A log that only steps back when the clocks do is in order.
    in_order = is_one_file and (np.diff(times[enters]) < 0).sum() <= 0.01 * len(enters)
    order = np.arange(len(calls)) if in_order else np.lexsort((np.isnan(marks), times))
    latest = pd.Series(marks[order], order).groupby((calls * (queues.max() + 1) + queues)[order]).ffill()
    return latest.sort_index().fillna(-1).to_numpy(np.int64)


def _outcomes(reading: Reading, how: Labels) -> Integers:
    """--abandoned-values may name an event, such as EXITWITHTIMEOUT, or its last word."""
    outcome = np.select([how == "CONNECT", how == "ABANDON"], [ANSWERED, ABANDONED], DIVERTED)
    present = set[str]()
    named = named_outcomes(reading)
    for event in _WAITS:
        spellings = {event.lower(), re.sub("^exit(with)?", "", event.lower())}
        present |= spellings if named and (how == event).any() else set()
        for spelling in spellings & set(named):
            outcome[how == event] = named[spelling]
    warn_of_absent(reading, present)
    return outcome


def _read_calls(reading: Reading) -> CallLog:
    table, events = reading.table, _Events(reading)
    options, rows = table.options, table.row_numbers
    used, enters = events.among({"ENTERQUEUE", *_WAITS, *_TALKS}), events.among({"ENTERQUEUE"})
    if not len(enters):
        raise InputError(
            f"{table.source} has no ENTERQUEUE event: give a queue_log with calls in it.", field="log"
        )
    stamps = reading.dated(events.required("time").of_rows(used), None)
    wall, instant = np.full((2, len(rows)), np.nan)
    wall[used], instant[used] = stamps.wall(), stamps.instant()
    ids, queues = events.required("call_id").codes, events.required("queue")
    visits = _visits(ids, queues.codes, enters, instant, is_one_file=not table.paths[1:])
    leaves, ends = (events.first_of(visits, names, len(enters)) for names in (_WAITS, _TALKS))
    wait = events.lengths(leaves, _WAITS, instant[leaves] - instant[enters])
    talk = events.lengths(ends, _TALKS, instant[ends] - instant[leaves])
    kinds = queues.of_rows(enters)
    agents = events.by_values("agent", enters, "", "type|channel|interface|.*name")
    legs = Legs(
        row=rows[enters],
        arrival=wall[enters],
        wait=wait,
        handle_time=talk,
        outcome=_outcomes(reading, events.names[leaves]),
        caller=numbered(events.callers(enters), len(enters)),
        agent=numbered(agents and agents.of_rows(leaves), len(enters)),
        kind=kinds.codes,
        call=numbered_calls(
            ids[enters], wall[enters], wall[enters] + np.nan_to_num(wait) + np.nan_to_num(talk)
        ),
        wrap=np.zeros(len(enters)),
        outer=np.zeros(len(enters), dtype=bool),
    )
    reading.note(
        f"Read as an Asterisk queue_log: {len(enters):,} calls entered a queue, in {len(rows):,} lines of events."
    )
    reading.note("Its handle time is talk time alone: add any wrap-up time yourself.")
    if idle := [
        key
        for key in options
        if key == "duration_unit" or (key.endswith("_column") and key[:-7] not in _WORDS)
    ]:
        reading.warn(
            f"A queue_log's events say all that, so it has no use for {' or '.join(map(flag, idle))}."
        )
    if len(broken := rows[events.among({""})]):
        reading.warn(f"Left out as damaged: {rows_in_words(broken)}, with no event.")
    faults = {
        "no time of arrival": np.isnan(legs.arrival),
        "the log does not say how its wait ended": leaves < 0,
        "a negative duration": (wait < 0) | (talk < 0),
    }
    left_out = {
        "not an event": broken,
        "its call entered the queue before the log began": rows[used[visits[used] < 0]],
    }
    reasons = unwanted_kinds(kinds, kinds.codes, table) | faults
    return log_of(legs, reading, reasons, kinds.texts, "their call id across queues", left_out)


ADAPTER = Adapter(_read_calls, lambda table: _events_column(table) is not None, _load, _headings)
