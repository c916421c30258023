"""Arrange a queue's history as matrices of days by intervals."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, few
from dimension.estimation.forecasting.history import History
from dimension.models.units import DAY
from dimension.readers.column import Flags, Floats, Integers
from dimension.readers.intervals.timeline import length_in_words

LONGEST = 6 * 364
"""The days of history that are used."""
_LOG_INTERVAL = 1800.0
_MEASURED_DAYS, _LATEST_DAYS = 84, 14
_COMMON = 0.02
"""A length that under this share of the rows have does not set the intervals."""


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

    def without(self, days: Flags) -> "Grid":
        """Return the grid as if the history were silent on these days."""
        kept = ~days[:, None]
        return replace(
            self, calls=np.where(kept, self.calls, np.nan), timed=self.timed * kept, work=self.work * kept
        )

    @property
    def answered(self) -> Flags:
        """Mark the times of day at which a call was ever answered, or all if the history does not tell."""
        return np.asarray(self.timed.any(axis=0) | ~self.timed.any())


def _longest(rows: pd.DataFrame, days: int) -> float:
    """Return the longest of the lengths that are common in the last days."""
    lengths = rows["length"][rows["start"] > rows["start"].max() - days * DAY]
    shares = lengths.value_counts(normalize=True)
    return float(shares.index[shares >= min(_COMMON, shares.max())].max())


def own_step(rows: pd.DataFrame) -> float:
    """Return the interval that the rows can fill in all the weeks on which errors are measured."""
    longest, latest = _longest(rows, _MEASURED_DAYS), _longest(rows, _LATEST_DAYS)
    return latest if longest >= DAY else float(np.lcm(round(longest), round(latest)))


def _step(rows: pd.DataFrame, interval: float | None, *, is_log: bool) -> float:
    step, own = interval or (_LOG_INTERVAL if is_log else own_step(rows)), _longest(rows, _LATEST_DAYS)
    if DAY % step or step % own:
        whose = f" in {brief(name)}" if (name := rows["queue"].iloc[0]) else ""
        spread = ", or --open to spread the days" if own >= DAY else ""
        raise InputError(
            f"intervals of {length_in_words(step)} cannot be made of rows of {length_in_words(own)}{whose}: give an "
            f"--interval that is a whole number of rows and divides a day{spread}.",
            field="interval",
        )
    return step


def _split(rows: pd.DataFrame, step: float) -> pd.DataFrame:
    """Cut the rows that do not fit in an interval, and share their calls out as the other rows' calls fall."""
    cut = (rows["length"] > step) | (
        (step % rows["length"] > 0) & (rows["start"] % step + rows["length"] > step)
    )
    if not cut.any():
        return rows
    whole, long = rows[~cut], rows[cut].reset_index(drop=True)
    piece = float(np.gcd.reduce(np.r_[long["length"], step].round().astype(np.int64)))
    parts = long.loc[long.index.repeat((long["length"] // piece).to_numpy(np.int64))]
    parts = parts.assign(start=parts["start"] + piece * parts.groupby(level=0).cumcount(), length=piece)
    pattern = whole["calls"].groupby(whole["start"] % DAY // step).sum()
    weights = (parts["start"] % DAY // step).map(pattern).fillna(0.0) + 1e-9
    shares = weights / weights.groupby(level=0).transform("sum")
    parts = parts.assign(**{name: parts[name] * shares for name in ("calls", "failed", "timed")})
    return pd.concat([whole, parts[shares > 1e-6]], ignore_index=True)


def omits_zeros(rows: pd.DataFrame) -> bool:
    """A table that has many rows of one or two calls and none of zero leaves its empty intervals out."""
    small = rows["calls"] <= 2
    return bool(rows["calls"].min() > 0 and (small.mean() > 0.05 or small.sum() >= 10))


def grid_of(rows: pd.DataFrame, last_day: int, interval: float | None, *, is_log: bool) -> Grid:
    """`rows` are one queue's. They are pooled into `interval` seconds, if that is given."""
    step = _step(rows, interval, is_log=is_log)
    is_sparse, rows = is_log or omits_zeros(rows), _split(rows, step)
    day, clock = np.divmod(rows["start"].to_numpy(), DAY)
    days = np.arange(int(day.min()), last_day + 1)
    shape = len(days), round(DAY / step)
    cell = ((day - days[0]) * shape[1] + clock // step).astype(np.int64)

    def summed(values: "pd.Series[float]") -> Floats:
        return np.bincount(cell, values.fillna(0.0), shape[0] * shape[1]).reshape(shape).astype(float)

    calls, covered = summed(rows["calls"]), summed(rows["length"])
    starts, lengths = np.tile(np.arange(shape[1], dtype=float) * step, (7, 1)), np.full((7, shape[1]), step)
    if is_sparse:
        if (rows["length"] == step).all():
            starts += np.median(clock % step)
        calls /= np.maximum(covered / step, 1)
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


def spacing_notes(history: History, interval: float | None) -> list[str]:
    """Say where the rows' length changes, and where absent rows are taken for zeros."""
    changes, sparse = dict[str, list[str]](), list[str]()
    for name, rows in history.rows.groupby("queue", sort=False) if history.log is None else ():
        by_day = rows.groupby(rows["start"] // DAY)["length"].max()
        if by_day.nunique() > 1 and by_day.max() <= DAY:
            lengths = " and ".join(map(length_in_words, sorted(by_day.unique())))
            step = length_in_words(interval or own_step(rows))
            changes.setdefault(f"last {lengths} on different days, and are brought to {step}", []).append(
                str(name)
            )
        if omits_zeros(rows) and rows["length"].max() < DAY and not history.in_erlangs:
            sparse.append(str(name))

    def whose(names: list[str]) -> str:
        return f" of {few(map(brief, names))}" if any(names) else ""

    notes = [f"The rows{whose(names)} {said}." for said, names in changes.items()]
    if sparse:
        notes.append(
            f"The rows{whose(sparse)} have small counts but no zeros, so an absent row is taken for no calls."
        )
    return notes


def grids_of(history: History, last_day: int, interval: float | None) -> dict[str, Grid]:
    """Return each queue's grid, in the file's order."""
    rows = history.between(last_day + 1 - LONGEST, last_day + 1).rows
    return {
        str(name): grid_of(own, last_day, interval, is_log=history.log is not None)
        for name, own in rows.groupby("queue", sort=False)
    }
