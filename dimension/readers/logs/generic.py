"""Read a table with one call, or one leg of a call, a row."""

import re
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from dimension.errors import brief
from dimension.readers.column import Column, Flags, Integers, rows_in_words
from dimension.readers.files.table import Questions
from dimension.readers.logs.calls import ABANDONED, ANSWERED, DIVERTED, FAILED, MENU, QUEUED, UNKNOWN, CallLog
from dimension.readers.logs.destinations import without_machines
from dimension.readers.logs.identities import (
    call_id_by_values,
    from_extensions,
    legs_by_caller,
    numbered,
    unwanted_kinds,
)
from dimension.readers.logs.legs import Legs, in_call_with, log_of, numbered_calls
from dimension.readers.logs.outcomes import OUTCOME_WORDS, named_outcomes, read_outcomes
from dimension.readers.logs.roles import INBOUND, NO, NOT_INBOUND, YES, find_roles
from dimension.readers.logs.times import Times
from dimension.readers.reading import Reading
from dimension.readers.values.stamps import Stamps

_MOST_LEGS = 100
"""An id with more rows than this, on average, is not a call's."""


class LogReader:
    """Read any table of calls by its headings and values. An adapter overrides the public methods."""

    outcome_words: ClassVar[dict[int, str]] = OUTCOME_WORDS

    def __init__(self, reading: Reading) -> None:
        self.reading, self.table, self.size = reading, reading.table, len(reading.table.frame)
        self.roles = find_roles(reading)
        self.table.roles.update({column.name: role for role, column in self.roles.items()})
        self.times = Times(reading, self.roles, self.arrivals())

    @classmethod
    def read(cls, reading: Reading) -> CallLog:
        reader = cls(reading)
        legs, joined_by = reader.legs()
        kinds = reader.roles.get("queue")
        reasons = unwanted_kinds(kinds, legs.kind, reading.table) | reader.faults(legs)
        labels = (
            column.name for role, column in reader.roles.items() if role in ("agent", "queue", "direction")
        )
        reading.note_unused({*reader.times.used, *labels}, "Not used")
        if "queue_column" in reading.table.options and not reading.table.is_named("queue"):
            legs, kinds = replace(legs, kind=np.zeros_like(legs.kind)), None
        return log_of(legs, reading, reasons, kinds.texts if kinds else (), joined_by)

    def field(self, key: str) -> Column | None:
        """Find a column that only one format has, by its heading's key."""
        names = self.table.matching([key])
        self.times.used.update(names[:1])
        return self.table.column(names[0]) if names else None

    def arrivals(self) -> Stamps | None:
        """Return the arrivals, where they are not simply those in the column of times."""
        return None

    def legs(self) -> tuple[Legs, str]:
        """Return the rows as legs, and say in words what joins them."""
        roles, outcome = self.roles, self._settled_outcomes()
        wait, talk, wrap = self.times.lengths(outcome == ANSWERED)
        if "talk" in roles and "wait" in roles["talk"].meaning.includes:
            waited = np.isin(outcome, (ABANDONED, QUEUED, DIVERTED)) & (talk > 0)
            wait, talk = np.where(waited, np.nan_to_num(wait) + talk, wait), np.where(waited, 0, talk)
            if waited.any():
                self.reading.note(
                    f"Where no agent answered, {brief(roles['talk'].name)} is time spent waiting."
                )
        length = np.nan_to_num(wait) + np.nan_to_num(talk)
        start, (ids, joined_by) = self.times.arrivals.wall(), self.call_ids()
        if (follows := self.continuations(np.isnan(start)) & (np.cumsum(~np.isnan(start)) > 0)).any():
            ids, joined_by = np.cumsum(~follows), "the rows that have no time of their own"
            start = start[~follows][ids - 1] + pd.Series(length).groupby(ids).cumsum().to_numpy() - length
        call = numbered_calls(ids, start, start + length)
        is_open = "call_id_column" not in self.table.options and np.bincount(call).max() == 1
        if is_open and (column := call_id_by_values(self.table, roles, start, start + length)):
            self.reading.warn(
                f"Rows with the same {brief(column.name)} follow one another at once, so they are taken as "
                "legs of one call; --call-id-column none keeps them apart."
            )
            roles["call_id"] = column
            ids, joined_by = LogReader.call_ids(self)
            call = numbered_calls(ids, start, start + length)
        elif is_open and "caller" in roles and (self.reading.format.has_legs or (outcome == QUEUED).any()):
            call, joined_by = (
                legs_by_caller(roles["caller"], start, wait, length),
                "their caller and their times",
            )
        if "caller" in roles:
            self.reading.note(f"Callers are told apart by {brief(roles['caller'].name)}.")
        legs = Legs(
            row=self.table.row_numbers,
            arrival=start,
            wait=wait,
            handle_time=talk,
            outcome=outcome,
            caller=numbered(roles.get("caller"), self.size),
            agent=numbered(roles.get("agent"), self.size),
            kind=self._kinds(call),
            call=call,
            wrap=wrap,
            outer=np.zeros(self.size, dtype=bool),
        )
        return self.by_destination(legs), joined_by

    def _settled_outcomes(self) -> Integers:
        """Return the outcomes, or refuse the log with all that it leaves open."""
        questions = Questions(self.table.source)
        for part in ("arrivals", "talk", "stated_wait"):
            with questions.collecting():
                getattr(self.times, part)
        with questions.collecting():
            outcome = self.outcomes()
        questions.refuse_any()
        return outcome

    def outcomes(self) -> Integers:
        times = self.times
        if column := self.roles.get("outcome"):
            # A reason such as Caller Disconnected says who ended a call, not whether it was answered.
            is_reason = times.source != "duration" and re.search("reason|cause|type", column.heading.key)
            otherwise = (
                self._by_service()
                if is_reason or (times.source == "end" and "answer" in self.roles)
                else None
            )
            talked = (times.talk > 0) & (times.source != "duration")
            outcome = read_outcomes(self.reading, column, self.outcome_words, talked, otherwise)
            return self._without_unserved(outcome) if "abandon" in column.heading.key else outcome
        if named_outcomes(self.reading):
            raise self.table.lacks(
                "column of outcomes", "give --outcome-column", "outcome_column", times.likely(("text",))
            )
        self.reading.note("With no column of outcomes, a call that no agent took counts as abandoned.")
        return self._by_service()

    def _without_unserved(self, outcome: Integers) -> Integers:
        """A call that was not abandoned may have had no agent: it flowed out of its queue, or never reached one."""
        if "agent" not in self.roles or (wait := self.times.stated_wait) is None:
            return outcome
        unserved = (
            (outcome == ANSWERED) & ~(self.times.talk > 0) & (numbered(self.roles["agent"], self.size) < 0)
        )
        return np.where(unserved, np.where(wait > 0, DIVERTED, MENU), outcome)

    def _by_service(self) -> Integers:
        """Judge each call answered or abandoned, by whether it has an answer time, a handle time or an agent."""
        times, talked = self.times, self.times.talk > 0
        if times.answer is not None:
            return np.where(np.isnan(times.answer), ABANDONED, ANSWERED)
        # A call of zero seconds was answered if the other unanswered ones lack an agent, or lack a length.
        has_agent = numbered(self.roles.get("agent"), self.size) >= 0
        by_agent = 2 * has_agent[~talked].sum() < (~talked).sum() and has_agent.any()
        by_length = np.isnan(times.talk).sum() > (times.talk == 0).sum()
        if times.source in ("duration", "end") and talked.all() and 0.5 < has_agent.mean() < 1:
            return np.where(has_agent, ANSWERED, ABANDONED)
        return np.where(
            talked | (has_agent if by_agent else by_length & (times.talk == 0)), ANSWERED, ABANDONED
        )

    def call_ids(self) -> tuple[Integers, str]:
        """Return the id of each row's call, or a negative number, and their source."""
        if column := self.roles.get("call_id"):
            ids = np.where(
                np.isin(column.codes, [k for k, text in enumerate(column.texts) if text in ("", "0")]),
                -1,
                column.codes,
            )
            if self.size <= _MOST_LEGS * len(column.texts):
                self.times.used.add(column.name)
                return ids, brief(column.name)
        return np.full(self.size, -1), ""

    def continuations(self, untimed: Flags) -> Flags:
        """Mark the rows that go on with the call above them: no time, a destination, and no other caller."""
        if self.reading.format.has_legs:
            return untimed
        if "destination" not in self.roles or "call_id" in self.roles or not untimed.any():
            return np.zeros(self.size, dtype=bool)
        callers = numbered(self.roles.get("caller"), self.size)
        return np.asarray(untimed & ((callers < 0) | (callers == np.roll(callers, 1))))

    def _kinds(self, call: Integers) -> Integers:
        """A leg that names no queue is in that of the leg before it, or else after it."""
        if (column := self.roles.get("queue")) is None:
            return np.zeros(self.size, np.int64)
        if all(column.texts):
            return column.codes
        named = pd.Series(np.where(column.fits(".+"), column.codes, np.nan)).groupby(call)
        return np.asarray(named.ffill().fillna(named.bfill()).fillna(pd.Series(column.codes)), np.int64)

    def by_destination(self, legs: Legs) -> Legs:
        """Mark the legs that no agent took as menus, queues or voicemail."""
        marked = without_machines(self.reading, self.roles, legs)
        if "destination" in self.roles and (marked.outcome != legs.outcome).any():
            self.times.used.add(self.roles["destination"].name)
        return marked

    def own_calls(self) -> Flags:
        """Mark the legs that start inside the switch, for a log with no column of directions."""
        return from_extensions(
            self.roles.get("caller") if self.reading.format.has_own_calls else None, self.size
        )

    def _directions(self) -> tuple[Flags, Flags]:
        """Mark the legs that are known to be inbound, and those known to be outbound or internal."""
        if column := self.roles.get("direction"):
            inbound, other = column.fits(INBOUND), column.fits(NOT_INBOUND)
            if said := re.search("inbound|incoming|outbound|outgoing", column.heading.key):
                yes, no = column.fits(YES), column.fits(NO)
                inbound, other = (
                    (inbound | yes, other | no) if said[0][0] == "i" else (inbound | no, other | yes)
                )
            if len(column.texts) > 1 and not other.any() and (unclear := ~inbound & column.fits(".+")).any():
                self.reading.warn(
                    f"{brief(column.name)} says neither inbound nor outbound in {rows_in_words(column.rows[unclear])}, "
                    "so those count as demand. Name it with --queue-column to choose with --exclude-types."
                )
            return inbound, other
        own = self.own_calls() & ("direction_column" not in self.table.options)
        return ~own & (self.roles["caller"].fits(".+") if own.any() and "caller" in self.roles else True), own

    def _callbacks(self) -> Flags:
        """Mark the callbacks in a column of media. Their wait is until an agent was free, with nobody on the line."""
        if (column := self.roles.get("media")) is None or (callbacks := column.fits(".*call ?back.*")).all():
            return np.zeros(self.size, dtype=bool)
        self.times.used.add(column.name)
        if share := np.nansum(self.times.talk[callbacks]) / max(np.nansum(self.times.talk[~callbacks]), 1):
            self.reading.warn(
                f"{callbacks.sum():,} callbacks are left out, since nobody waits on the line for them. If the same "
                f"agents make them, the work is {share:.1%} more."
            )
        if len(set(column.labels()[~callbacks]) - {""}) > 1:
            self.reading.warn(
                f"{brief(column.name)} has several media, which are fitted as one: name it with --queue-column, "
                "and choose one with --queue."
            )
        return callbacks

    def faults(self, legs: Legs) -> dict[str, Flags]:
        """Return the rows to leave out, by reason."""
        inbound, other = (in_call_with(legs.call, rows) for rows in self._directions())
        other &= ~inbound
        asked_for = (
            "queue" in self.table.options
            and "direction" in self.roles
            and self.roles["direction"].name == getattr(self.roles.get("queue"), "name", None)
        )
        if other.all():
            self.reading.warn("No call seems to be inbound, so the outbound and internal ones are fitted.")
        elif other.any() and not asked_for:
            self.reading.note(
                "Outbound and internal calls are not demand; --direction-column none keeps them."
            )
        return {
            "an outbound or internal call": other & (not other.all() and not asked_for),
            "a callback, which the center placed": self._callbacks(),
            "in the voice menu, before any queue": legs.outcome == MENU,
            "no time of arrival": np.isnan(legs.arrival),
            "failed for a technical reason": legs.outcome == FAILED,
            "neither answered nor abandoned, by its outcome": legs.outcome == UNKNOWN,
            "a negative duration": (legs.wait < 0) | ((legs.handle_time < 0) & (legs.outcome == ANSWERED)),
        }
