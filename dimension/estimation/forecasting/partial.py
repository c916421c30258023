"""Find the day that a history ends part-way through, and the time that it has reached."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.estimation.forecasting.grid import omits_zeros, own_step
from dimension.estimation.forecasting.history import History
from dimension.models.units import DAY

_WEEKS = 8
_MISSED_SHARE, _MISSED_CALLS = 0.02, 8.0
"""A day is cut short if it lacks this share of its usual calls. A silence in which fewer were due may be chance."""


@dataclass(frozen=True)
class Unfinished:
    day: int
    reached: float
    """In seconds of that day."""
    has_zeros: bool
    """Whether rows of no calls follow, which are taken as still to come."""


class _Day:
    """This holds one day's rows beside those of the same weekday in the weeks before."""

    def __init__(self, history: History, day: int) -> None:
        rows = history.between(day - 7 * _WEEKS, day + 1).rows
        ago = day - rows["start"] // DAY
        own, self.before = rows[ago == 0], rows[(ago > 0) & (ago % 7 == 0) & (rows["calls"] > 0)]
        ends = own["start"] + own["length"] - day * DAY
        self.day, self.calls = day, float(own["calls"].sum())
        self.listed, self.busy = (
            float(np.max(part.to_numpy(), initial=0)) for part in (ends, ends[own["calls"] > 0])
        )

    def due_after(self, time: float) -> float:
        calls = self.before["calls"].where(self.before["start"] % DAY >= time, 0.0)
        return float(calls.groupby(self.before["start"] // DAY).sum().median()) if len(calls) else 0.0

    def goes_on_after(self, time: float) -> bool:
        return self.due_after(time) > _MISSED_SHARE * self.due_after(0)

    def unfinished(self) -> Unfinished:
        """Zeros at the end are intervals still to come, unless the rows stop early and few calls were due in them."""
        missed = self.due_after(self.busy) - self.due_after(self.listed)
        are_real = self.goes_on_after(self.listed) and (missed < _MISSED_CALLS or not self.busy)
        reached = self.listed if are_real else self.busy
        return Unfinished(self.day, reached, reached < self.listed)


def cut_short(history: History) -> Unfinished | None:
    """Return the history's last day if it clearly stops before its usual end."""
    last = _Day(history, history.last_day)
    found = last.unfinished()
    if not found.reached or not last.goes_on_after(found.reached):
        return None
    rows_stop = not found.has_zeros and history.log is None and not omits_zeros(history.rows)
    due = last.due_after(found.reached)
    level = min((last.calls + 1) / (last.due_after(0) - due + 1), 1)
    return found if rows_stop or due * level >= _MISSED_CALLS else None


def today_of(history: History, interval: float | None) -> Unfinished:
    """Return the last day with calls or, if that is over, the next open day that has blank or zero rows."""
    rows = history.rows
    if max(interval or 0, own_step(rows)) >= DAY:
        raise InputError(
            "--today needs the calls by time of day, but these are totals: give a history by the hour or shorter, "
            "with an --interval under a day.",
            field="today",
        )
    if history.first_day == history.last_day:
        raise InputError("--today needs the weeks before today too: give two or more.", field="history")
    last = _Day(history, int(rows["start"][rows["calls"] > 0].max() // DAY))
    if not last.goes_on_after(last.busy):
        listed = np.unique(pd.concat([rows["start"], history.blanks["start"]]) // DAY)
        later = (_Day(history, int(day)) for day in listed[listed > last.day][:7])
        last = next((day for day in later if day.goes_on_after(0)), last)
    return last.unfinished()
