"""Read when a log's calls arrived, and how long they waited and talked."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np

from dimension.errors import brief
from dimension.models.units import DAY
from dimension.readers.column import Column, Flags, Floats
from dimension.readers.logs.roles import DURATIONS, MOMENTS
from dimension.readers.reading import Reading
from dimension.readers.values import amounts
from dimension.readers.values.kinds import Kind
from dimension.readers.values.stamps import Stamps, from_wall

_UNDATED = 10957 * DAY
"""Calls with no date are put on 1 January 2000, which the demand table can hold."""
_NEVER = re.compile(
    r"0(\.0*)?|0?0:00:00|0000-00-00.*|(1970-01-01|1900-01-01|1899-12-3[01]|0001-01-01)([ T]0\d:00:00\S*)?"
)
_INSTANT = 0.001
"""The length of a call whose answer and end have the same stamp. A length of zero would mean unrecorded."""


class Times:
    """Read the columns of moments and durations. `used` collects the names of those that it needed."""

    def __init__(self, reading: Reading, roles: dict[str, Column], arrivals: Stamps | None = None) -> None:
        self.reading, self.table, self.roles = reading, reading.table, roles
        self.used = {roles[role].name for role in ("time", "date") if role in roles}
        if arrivals:
            self.arrivals = arrivals

    def likely(self, kinds: tuple[Kind, ...], *, lasting: bool | None = None) -> list[str]:
        return self.table.likely(kinds, [column.name for column in self.roles.values()], lasting)

    @cached_property
    def arrivals(self) -> Stamps:
        times, dates = self.roles.get("time"), self.roles.get("date")
        if times is None and dates is None:
            likely = self.likely(("moment",)) or self.likely(MOMENTS)
            raise self.table.lacks(
                "column of arrival times", "name one with --time-column", "time_column", likely
            )
        if times and (elapsed := self._elapsed(times)):
            self.reading.note(f"{brief(times.name)} is the time since a midnight.")
            return elapsed
        stamps = self.reading.dated(times, dates)
        if not stamps.has_times:
            raise self.table.lacks(
                "times of day", "name their column with --time-column", "time_column", self.likely(MOMENTS)
            )
        if not stamps.has_dates:
            self.reading.warn("The log has no dates, so it is taken as one day; see --date-column.")
            return from_wall(stamps.wall() + _UNDATED)
        blank = np.where(np.isnan(stamps.day) | np.isnan(stamps.second), np.nan, 0)
        return replace(stamps, day=stamps.day + blank, second=stamps.second + blank)

    def _elapsed(self, column: Column) -> Stamps | None:
        """Read times counted from zero, as simulators write them."""
        sample = [text for text in column.first_texts(200) if text]
        if not sample or not all(re.fullmatch(r"\d{1,8}(\.\d*)?(e[-+]?\d+)?", text) for text in sample):
            return None
        values = amounts.numbers(self.table, column)
        low, high = np.nanmin(values), np.nanmax(values)
        if not column.heading.unit and (high <= 1 or (low >= 20_000 and high < min(low + 4000, 80_000))):
            return None  # a spreadsheet's times of day, or its dates
        seconds = amounts.durations(self.table, column)[0]
        dates = self.roles.get("date") if np.nanmax(seconds) <= DAY else None
        return from_wall(seconds + (self.reading.stamps(dates, timed=True).day * DAY if dates else _UNDATED))

    def _since_arrival(self, role: str) -> Floats | None:
        """Return the seconds from each arrival to a later moment, or NaN where it never came."""
        if (column := self.roles.get(role)) is None:
            return None
        self.used.add(column.name)
        never = [code for code, text in enumerate(column.texts) if text[:1] != "2" and _NEVER.fullmatch(text)]
        if never and column.values.dtype.kind != "M":
            column = replace(
                column, values=column.values.astype(object).mask(np.isin(column.codes, never), "")
            )
        if not any(column.texts):
            return np.full(len(column.rows), np.nan)
        later = self._elapsed(column) or self.reading.stamps(column, timed=True)
        later = self.reading.zoned(later, column)
        if later.has_dates:
            return later.instant() - self.arrivals.instant()
        return (self.arrivals.until(later) + 60) % DAY - 60

    @cached_property
    def answer(self) -> Floats | None:
        return self._since_arrival("answer")

    @cached_property
    def end(self) -> Floats | None:
        return self._since_arrival("end")

    def _length(self, role: str, what: str) -> Floats:
        column = self.roles[role]
        seconds, source = amounts.durations(
            self.table, column, self.reading.format.duration_unit, signed=True
        )
        column.refuse(seconds > 30 * DAY, "is over 30 days: correct it, or check the column.")
        self.reading.note(f"The {what} is from {source}.")
        return seconds

    def _is_usable(self, role: str) -> bool:
        """Stamps are preferred to a length whose unit is unknown, and to any length if a flag names them."""
        if (
            role not in self.roles
            or f"{role}_column" in self.table.options
            or not {"answer", "end"} <= set(self.roles)
        ):
            return role in self.roles
        column = self.roles[role]
        unit = column.heading.unit or self.reading.format.duration_unit or amounts.given_unit(self.table)
        return "answer_column" not in self.table.options and bool(
            unit or self.table.kind(column.name) == "clock"
        )

    @cached_property
    def source(self) -> str:
        """Return the role that gives the time with the caller."""
        roles = self.roles
        if stated := [role for role in ("handle_time", "talk") if self._is_usable(role)]:
            return stated[0]
        if "end" in roles and ("answer" in roles or ("duration" not in roles and "wait" in roles)):
            return "end"
        if "duration" in roles:
            return "duration"
        remedy = "give --answer-column and --end-column, or name one with --handle-time-column"
        if len([name for name in self.table.names if self.table.kind(name) in MOMENTS]) < 3:
            remedy = "name one with --handle-time-column"
        likely = self.likely(DURATIONS, lasting=True)
        raise self.table.lacks(
            "column of handle times", remedy + self.table.unit_advice(likely), "handle_time_column", likely
        )

    @cached_property
    def stated_wait(self) -> Floats | None:
        wait = self._length("wait", "wait") if self._is_usable("wait") else None
        # Time in the queue ends when the phone rings, whereas a wait runs to the answer.
        has_ring = wait is not None and (
            "queue" not in self.roles["wait"].heading.key or "wait_column" in self.table.options
        )
        if has_ring or not self._is_usable("ring"):
            return wait
        ring = self._length("ring", "wait" if wait is None else "ring time, which is added to the wait,")
        return ring if wait is None else wait + np.nan_to_num(ring)

    @cached_property
    def talk(self) -> Floats:
        """Return the time with the caller, as far as it can be told without the outcomes."""
        if self.source != "end":
            return self._length(self.source, "handle time")
        start, end = self.stated_wait if self.answer is None else self.answer, self.end
        assert start is not None and end is not None
        self.reading.note(f"Handle times run from the answer to {brief(self.roles['end'].name)}.")
        return np.where((end == start) & (self.answer is not None), _INSTANT, end - start)

    def lengths(self, answered: Flags) -> tuple[Floats, Floats, Floats]:
        """Return the wait, the time with the caller including any hold, and the wrap-up time."""
        talk, wait, roles = self.talk, self.stated_wait, self.roles
        hold = wrap = np.zeros(len(talk))
        is_whole = self.source == "handle_time"
        if "hold" in roles and ("hold_column" in self.table.options or self.source == "talk"):
            hold = np.nan_to_num(self._length("hold", "hold time"))
            # Some switches call the wait in the queue the hold time.
            if wait is None and (hold[~answered] > 0).sum() > 0.5 * max(int((~answered).sum()), 1):
                self.reading.note("Calls that were not answered have hold times too, so those are the waits.")
                wait, hold = hold, wrap
            else:
                self.reading.note("Hold time is added to the handle time.")
        if "wrap" in roles and ("wrap_column" in self.table.options or not is_whole):
            wrap = np.nan_to_num(self._length("wrap", "wrap-up time, which is added,"))
        if wait is None:
            wait = self._implied_wait(answered, talk + hold)
        if "abandon" in roles and (unknown := ~answered & ~(wait > 0)).any():
            wait = np.where(unknown, self._until_abandoned(wait), wait)
        if self.source == "duration":
            talk = self._without_wait(talk, wait, answered)
        talk = np.where(talk > 0, talk + hold, talk)
        if not is_whole and (moved := self._since_arrival("transfer")) is not None and (moved >= wait).any():
            self.reading.note(f"An agent's work ends at {brief(roles['transfer'].name)}, where there is one.")
            talk = np.where(moved >= wait, np.minimum(talk, np.maximum(moved - wait, _INSTANT)), talk)
        return wait, talk, wrap

    def _until_abandoned(self, wait: Floats) -> Floats:
        """Take waits from a column that only the calls that were abandoned fill."""
        column = self.roles["abandon"]
        self.used.add(column.name)
        is_stamp = self.table.kind(column.name) == "moment"
        found = (
            self._since_arrival("abandon") if is_stamp else self._length("abandon", "wait before a hang-up")
        )
        assert found is not None
        return np.where(np.isnan(found), wait, found)

    def _implied_wait(self, answered: Flags, talk: Floats) -> Floats:
        nothing = np.full(len(talk), np.nan)
        whole = self.end if self.answer is not None or "duration" not in self.roles else None
        if whole is None and "duration" in self.roles and self.source in ("talk", "duration"):
            whole = (
                self.talk
                if self.source == "duration"
                else self._length("duration", "length of the whole call")
            )
        if self.answer is not None:
            self.reading.note(
                f"Waits run from the arrival to {brief(self.roles['answer'].name)} or, without one, to the end."
            )
            return np.where(
                answered & ~np.isnan(self.answer),
                self.answer,
                np.where(answered, np.nan, nothing if whole is None else whole),
            )
        if whole is None or self.source != "talk":
            return nothing
        self.reading.note("The wait is the whole call less its talk time.")
        wait = whole - np.where(answered, talk, 0)
        return np.where((wait < 0) & (wait >= -1), 0, wait)

    def _without_wait(self, duration: Floats, wait: Floats, answered: Flags) -> Floats:
        """A plain duration includes the wait if, for the calls that were not answered, it is the wait."""
        name, gave_up = brief(self.roles["duration"].name), ~answered & (wait > 2)
        if self.answer is not None or (gave_up.any() and np.median(np.abs(duration - wait)[gave_up]) <= 1):
            self.reading.note(f"{name} includes the wait, which is taken out.")
            return duration - wait
        self.reading.warn(f"{name} is taken as the handle time; if it includes the wait, that is too long.")
        return duration
