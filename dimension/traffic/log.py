"""Reading a table with one call a row."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import brief
from dimension.models.text import read_bytes
from dimension.traffic import amounts
from dimension.traffic.asterisk import is_queue_log, read_queue_log
from dimension.traffic.calls import (
    ABANDONED,
    ANSWERED,
    BLOCKED,
    DIVERTED,
    UNKNOWN,
    Calls,
    Log,
    listed_in,
    numbered,
    unwanted_kinds,
)
from dimension.traffic.column import Column, Flags, Floats, Integers
from dimension.traffic.grid import MAX_BYTES
from dimension.traffic.headers import Vocabulary, heading, plain
from dimension.traffic.reading import Reading
from dimension.traffic.stamps import DAY, Stamps, from_wall
from dimension.traffic.table import Source, Table, path_of, read_table, table_in

_UNDATED = 10957 * DAY
"""Calls with no date are put on 1 January 2000, which the demand table can hold."""
_WHEN = "(?:date)?(?:time|timestamp|at)?"
_SPENT = "(?:time|duration)"

LOG_WORDS: Vocabulary = {
    "time": (
        f"(?:call)?(?:arrival|arrived?|enqueued?|queueentry|queuestart|enteredqueue){_WHEN}|queuedat|vruentry",
        f"(?:call)?(?:start|started|begin|initiation|received){_WHEN}|datetime|timestamp|calldate",
        "time|timeday|calltime|when",
    ),
    "date": ("(?:call|start|arrival)?date|datum|fecha|day",),
    "wait": (
        f"(?:wait|waiting|queue|queueing|queuing|q){_SPENT}|wait|waited|timequeued?|delay|timetoanswer",
    ),
    "handle_time": (
        f"(?:handle|handling){_SPENT}?|(?:service|ser){_SPENT}",
        f"talk{_SPENT}?|billsec|agentinteractionduration",
        "(?:call)?duration|calllength",
    ),
    "wrap": (f"(?:wrap|wrapup|acw|aftercallwork|aftercontactwork){_SPENT}?",),
    "answer": (
        "(?:answer|answered|connect|connected|connectedtoagent)(?:date)?(?:time|timestamp|at)|servicestart",
    ),
    "end": (f"(?:call)?(?:end|ended|disconnect|departure){_WHEN}|hangup(?:time|at)",),
    "outcome": (
        "(?:call)?(?:outcome|disposition|result)",
        "(?:call)?status|(?:is|was)?(?:answered|abandoned)(?:yn)?",
    ),
    "caller": ("(?:caller|customer|client)(?:id|phone)?|ani|cli|calling|phone|src|from|msisdn",),
    "agent": ("(?:agent|server|operator)(?:id|name)?",),
    "queue": ("queue(?:name)?|skill", "(?:call)?type"),
}
_OUTCOMES = {
    ANSWERED: r"agent|answer(ed)?|served|handled|completed?|connect(ed)?|success(ful)?|transfer(red)?",
    ABANDONED: r"abandon(ed)?|h[au]ng(-?up)?|reneged?|missed|no-?answer|(not|un)answered|lost|cancell?ed",
    BLOCKED: r"blocked|busy|congestion|rejected|refused",
    DIVERTED: r"time(d)?-?out|voicemail|overflow(ed)?|callback|diverted",
}
_YES, _NO = ("1", "y", "yes", "true", "t"), ("0", "n", "no", "false", "f")
_TECHNION = ("vru_entry", "vru_exit", "q_time", "outcome", "ser_time", "date")
_NOT_A_CALL = -2


def read_log(source: Source, options: Mapping[str, str]) -> Log:
    """Read a call-by-call table or an Asterisk queue_log."""
    if isinstance(source, pd.DataFrame):
        table = read_table(source, options)
    else:
        path = path_of(source)
        data = read_bytes(path, MAX_BYTES)
        if is_queue_log(data):
            return read_queue_log(data, path, options)
        table = table_in(data, path, options, LOG_WORDS)
        del data
    return _LogReader(replace(table, private=True)).log()


class _LogReader:
    def __init__(self, table: Table) -> None:
        self.table, self.size = table, len(table.frame)
        self.reading = Reading(table)
        self.note = self.reading.notes.append
        self.technion = {plain(name) for name in _TECHNION} <= set(map(plain, table.names))
        self.arrivals = self._arrivals()

    def column(self, role: str) -> Column | None:
        return self.table.find(role, LOG_WORDS)

    def log(self) -> Log:
        answered_at, ended_at = self._since_arrival("answer"), self._since_arrival("end")
        wait, handle_time = self._duration("wait"), self._handle_time()
        outcome = self._outcomes(handle_time, answered_at)
        if wait is None and answered_at is not None:
            wait = np.where(outcome == ANSWERED, answered_at, np.nan if ended_at is None else ended_at)
            self.note("Waits run from the arrival to the answer or, without one, to the end.")
        if handle_time is None and ended_at is not None and wait is not None:
            handle_time = ended_at - wait
            self.note("Handle times run from the answer to the end.")
        if handle_time is None:
            raise self.table.lacks("column of handle times", "name one with --handle-time-column")
        callers, kinds = self.column("caller"), self.column("queue")
        if callers:
            self.note(f"Callers are told apart by {brief(callers.name)}.")
        calls = Calls(
            row=self.table.row_numbers,
            arrival=self.arrivals.wall(),
            wait=np.full(self.size, np.nan) if wait is None else wait,
            handle_time=handle_time,
            outcome=outcome,
            caller=np.where(self._calls_out(kinds), UNKNOWN, numbered(callers, self.size)),
            agent=numbered(self.column("agent"), self.size),
            kind=np.zeros(self.size, np.int64) if kinds is None else kinds.codes,
        )
        reasons = unwanted_kinds(kinds, self.table.options, self.table.source) | self._faults(calls)
        notes, warnings = (*self.table.notes, *self.reading.notes), tuple(self.reading.warnings)
        log = Log(calls=calls, rows=self.size, source=self.table.source, path=self.table.path)
        return replace(log, notes=notes, warnings=warnings).without(reasons)

    def _calls_out(self, kinds: Column | None) -> Flags:
        """The Technion's type TT is the bank ringing a customer back, which must not pass for a redial."""
        return kinds.labels() == "TT" if self.technion and kinds else np.zeros(self.size, dtype=bool)

    def _faults(self, calls: Calls) -> dict[str, Flags]:
        in_menu = self.technion & (calls.outcome == ABANDONED) & (calls.wait == 0)
        return {
            "a phantom record, not a call": calls.outcome == _NOT_A_CALL,
            "hung up in the voice menu, before the queue": in_menu,
            "no time of arrival": np.isnan(calls.arrival),
            "neither answered nor abandoned, by its outcome": calls.outcome == UNKNOWN,
            "a negative duration": (calls.wait < 0) | ((calls.handle_time < 0) & (calls.outcome == ANSWERED)),
        }

    def _arrivals(self) -> Stamps:
        times, dates = self.column("time"), self.column("date")
        if times is None and dates is None:
            raise self.table.lacks("column of arrival times", "name one with --time-column")
        if self.technion and "time_column" not in self.table.options:
            return self._technion_arrivals(times, dates)
        if times and (elapsed := self._elapsed(times)):
            self.note(f"{brief(times.name)} is the time since a midnight.")
            return elapsed
        stamps = self.reading.dated(times, dates)
        if not stamps.has_times:
            raise self.table.lacks("times of day", "name their column with --time-column")
        if not stamps.has_dates:
            self.reading.warnings.append(
                "The log has no dates, so it is taken as one day; see --date-column."
            )
            return from_wall(stamps.wall() + _UNDATED)
        partial = np.isnan(stamps.day) | np.isnan(stamps.second)
        return replace(
            stamps, day=np.where(partial, np.nan, stamps.day), second=np.where(partial, np.nan, stamps.second)
        )

    def _elapsed(self, column: Column) -> Stamps | None:
        """Times counted from zero, as simulators write them."""
        sample = [text for text in column.texts[:200] if text]
        if not sample or not all(re.fullmatch(r"\d{1,8}(\.\d*)?(e[-+]?\d+)?", text) for text in sample):
            return None
        values = amounts.numbers(self.table, column)
        low, high = np.nanmin(values), np.nanmax(values)
        if not column.heading.unit and (high <= 1 or (low >= 20_000 and high < min(low + 4000, 80_000))):
            return None  # a spreadsheet's times of day, or its dates
        seconds = amounts.durations(self.table, column)[0]
        dates = self.column("date") if np.nanmax(seconds) <= DAY else None
        return from_wall(seconds + (self.reading.stamps(dates).day * DAY if dates else _UNDATED))

    def _technion_arrivals(self, entries: Column | None, dates: Column | None) -> Stamps:
        """A call joins the queue when it leaves the voice menu, which may be past midnight."""
        entry = self.reading.dated(entries, dates)
        exits = self.table.column(next(name for name in self.table.names if plain(name) == "vruexit"))
        in_menu = (self.reading.stamps(exits).second - entry.second + DAY / 2) % DAY - DAY / 2
        self.reading.notes[:] = [
            "The layout is the Technion's: a call arrives when it leaves the voice menu."
        ]
        if not {"exclude_types", "queue"} & set(self.table.options):
            self.reading.warnings.append(
                "In this layout type TT is the bank calling back and IN has its own agents: "
                "--exclude-types IN,TT leaves them out."
            )
        return from_wall(entry.wall() + in_menu)

    def _since_arrival(self, role: str) -> Floats | None:
        """Seconds to a later moment, which is only needed where a duration is not given."""
        column = self.column(role)
        if column is None or all(map(self.column, ("wait", "handle_time"))):
            return None
        later = self._elapsed(column) or self.reading.stamps(column)
        later = later.in_zone(self.table.options.get("timezone"), utc="utc" in column.name.lower())
        if later.has_dates:
            return later.instant() - self.arrivals.instant()
        return (later.second - self.arrivals.second + 60) % DAY - 60

    def _duration(self, role: str, column: Column | None = None) -> Floats | None:
        column = column or self.column(role)
        if column is None:
            return None
        seconds, source = amounts.durations(self.table, column, 1.0 if self.technion else None, signed=True)
        if (endless := seconds > 30 * DAY).any():
            raise column.error(int(np.argmax(endless)), "is over 30 days: correct it, or check the column.")
        self.note(f"The {role.replace('_', ' ')} is from {source}.")
        return seconds

    def _handle_time(self) -> Floats | None:
        column = self.column("handle_time")
        seconds = self._duration("handle_time")
        if column is None or seconds is None or "handle_time_column" in self.table.options:
            return seconds
        if column.heading.key.endswith(("callduration", "calllength")) or column.heading.key == "duration":
            self.reading.warnings.append(
                f"{brief(column.name)} is taken as the handle time; if it includes the wait, that is too "
                "long."
            )
        if not column.heading.key.startswith("handl") and (wrap := self.column("wrap")):
            more = self._duration("wrap-up time, which is added,", wrap)
            assert more is not None
            seconds = np.where(seconds > 0, seconds + np.nan_to_num(more), seconds)
        return seconds

    def _outcomes(self, handle_time: Floats | None, answered_at: Floats | None) -> Integers:
        column, options = self.column("outcome"), self.table.options
        named = {
            value: outcome
            for option, outcome in (("answered_values", ANSWERED), ("abandoned_values", ABANDONED))
            for value in listed_in(options.get(option, ""))
        }
        if column is None:
            if named or (handle_time is None and answered_at is None):
                raise self.table.lacks("column of outcomes or handle times", "give --outcome-column")
            self.note("With no column of outcomes, a call that no agent took counts as abandoned.")
            served = handle_time > 0 if handle_time is not None else ~np.isnan(np.asarray(answered_at))
            return np.where(served, ANSWERED, ABANDONED)
        self.note(f"Outcomes are from {brief(column.name)}.")
        outcomes = []
        for code, text in enumerate(column.texts):
            outcome = named.get(plain(text), _usual_outcome(plain(text), heading(column.name).key))
            if outcome is None and len(set(named.values())) < 2:
                raise column.error_at_value(
                    code, "holds an outcome that is not known: give --answered-values and --abandoned-values."
                )
            outcomes.append(UNKNOWN if outcome is None else outcome)
        return np.array(outcomes)[column.codes]


def _usual_outcome(text: str, column_key: str) -> int | None:
    if not text:
        return UNKNOWN
    if text in (*_YES, *_NO) and re.search("answered|abandoned", column_key):
        return ANSWERED if (text in _YES) == ("answered" in column_key) else ABANDONED
    if text == "phantom":
        return _NOT_A_CALL
    return next((outcome for outcome, words in _OUTCOMES.items() if re.fullmatch(words, text)), None)
