"""Arrange a queue's history as matrices of days by intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.estimation.forecasting.history import History
from dimension.models.units import DAY
from dimension.readers.column import Floats, Integers
from dimension.readers.intervals.timeline import length_in_words

LONGEST = 3 * 364
"""The days of history that are used."""
_LOG_INTERVAL = 1800.0


def weekdays(days: Integers) -> Integers:
    """Return each day's weekday, with Monday as 0."""
    return (days + 3) % 7


@dataclass(frozen=True)
class Grid:
    days: Integers
    """Every day from the queue's first to the history's last."""
    calls: Floats
    """(days, intervals), with NaN where the history is silent."""
    timed: Floats
    work: Floats
    """The calls that have a handle time, and the sum of those times."""
    starts: Floats
    lengths: Floats
    """(7, intervals), in seconds of the day. An interval in which the day opens or closes may be short."""

    @property
    def totals(self) -> Floats:
        return np.asarray(np.nansum(self.calls, axis=1))


def _step(rows: pd.DataFrame, interval: float | None, *, is_log: bool) -> float:
    own = float(rows["length"].mode().iloc[-1])
    step = interval or (_LOG_INTERVAL if is_log else own)
    if DAY % step or step % own:
        raise InputError(
            f"intervals of {length_in_words(step)} cannot be made of rows of {length_in_words(own)}: give an "
            "--interval that is a whole number of rows and divides a day.",
            field="interval",
        )
    return step


def _omits_zeros(rows: pd.DataFrame) -> bool:
    """A table that has many rows of one or two calls and none of zero leaves its empty intervals out."""
    return bool(rows["calls"].min() > 0 and (rows["calls"] <= 2).mean() > 0.05)


def grid_of(rows: pd.DataFrame, last_day: int, interval: float | None, *, is_log: bool) -> Grid:
    """`rows` are one queue's. They are pooled into `interval` seconds, if that is given."""
    step = _step(rows, interval, is_log=is_log)
    day, clock = np.divmod(rows["start"].to_numpy(), DAY)
    days = np.arange(int(day.min()), last_day + 1)
    shape = len(days), round(DAY / step)
    cell = ((day - days[0]) * shape[1] + clock // step).astype(np.int64)

    def summed(values: "pd.Series[float]") -> Floats:
        return np.bincount(cell, values.fillna(0.0), shape[0] * shape[1]).reshape(shape).astype(float)

    calls, covered = summed(rows["calls"]), summed(rows["length"])
    starts, lengths = np.tile(np.arange(shape[1], dtype=float) * step, (7, 1)), np.full((7, shape[1]), step)
    if is_log or _omits_zeros(rows):
        calls[~covered.any(axis=1)] = np.nan
    else:
        first = np.full(calls.size, np.inf)
        np.minimum.at(first, cell, clock)
        for usual, seen in ((starts, first.reshape(shape)), (lengths, np.minimum(covered, step))):
            by_weekday = pd.DataFrame(np.where(covered > 0, seen, np.nan)).groupby(weekdays(days))
            found = by_weekday.quantile(0.5, interpolation="higher" if usual is lengths else "lower")
            usual[:] = found.reindex(range(7)).fillna(pd.DataFrame(usual)).to_numpy()
        # This makes up for a missing row, and halves the hour that comes twice when the clocks go back.
        share = covered / lengths[weekdays(days)]
        calls = calls / np.where(share >= 0.5, share, np.nan)
    return Grid(
        days, calls, summed(rows["timed"]), summed(rows["timed"] * rows["handle_time"]), starts, lengths
    )


def grids_of(history: History, last_day: int, interval: float | None) -> dict[str, Grid]:
    """Return each queue's grid, in the file's order."""
    rows = history.between(last_day + 1 - LONGEST, last_day + 1).rows
    return {
        str(name): grid_of(own, last_day, interval, is_log=history.log is not None)
        for name, own in rows.groupby("queue", sort=False)
    }
