"""Forecast each queue, as a table that `plan` reads."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension import feedback
from dimension.errors import brief, few
from dimension.estimation.forecasting import errors, profiles
from dimension.estimation.forecasting.calendar import DayTypes, date_of, day_types
from dimension.estimation.forecasting.cleaning import Cleaned, clean
from dimension.estimation.forecasting.daily import forecast_days
from dimension.estimation.forecasting.grid import Grid, grids_of, weekdays
from dimension.estimation.forecasting.history import History
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.strays import NoForecast, live_queues
from dimension.estimation.forecasting.table import QueueForecast, Tested, interval_rows, recent_mean
from dimension.estimation.forecasting.totals import DayForecasts
from dimension.models.units import DAY
from dimension.readers.column import Flags, Integers

SHORTEST = 12
"""Days from the first to the last: two working weeks."""
_QUIET_DAY, _SPARSE_DAY = 10.0, 100.0
"""Calls a day below which an empty day is chance, and below which a queue's own hours cannot be told."""
_PROFILE_WEEKS = 12
MARGIN = 31
"""The days that are forecast past the horizon, so that its last month is whole."""


@dataclass(frozen=True)
class Forecast:
    queues: Mapping[str, QueueForecast]
    days: Integers
    closed: Sequence[int]
    """The days among them that would have been open."""
    warnings: tuple[str, ...]
    edges: Integers | None = None
    """For a history of weeks or months, the first days of the coming ones."""

    def stages(self, names: Collection[str] | None = None) -> pd.DataFrame:
        """Return the days' calls in these queues together, as the parts of the forecast join in turn."""
        each = (self.queues[name].stages for name in names or self.queues)
        # A queue that is closed today lacks that part.
        rows = pd.concat(
            sorted((own for own in each if own is not None), key=lambda own: -own.shape[1])
        ).ffill(axis=1)
        return rows.groupby(level=0).sum().reindex(self.days)


@dataclass(frozen=True)
class _Center:
    """A center holds what all queues share."""

    totals: "pd.Series[float]"
    closed: Sequence[int]
    worked: Sequence[int]
    grids: Sequence[Grid]

    def hours(self, intervals: int) -> Flags:
        alike = [grid for grid in self.grids if grid.calls.shape[1] == intervals]
        calls = pd.concat(pd.DataFrame(grid.calls, grid.days) for grid in alike).groupby(level=0).sum()
        calls = calls[(calls.sum(axis=1) > 0) & ~calls.index.isin(self.closed)]
        answered = np.any([grid.answered for grid in alike], axis=0)
        return profiles.opening_hours(calls.to_numpy(), calls.index.to_numpy(), np.asarray(answered))


def _day_types(grid: Grid, center: _Center, horizon: int, told: Knowledge, *, quiet: bool) -> DayTypes:
    past = len(grid.days)
    days = np.arange(grid.days[0], grid.days[-1] + horizon + MARGIN + 8)
    closed, abnormal = np.isin(days, [*center.closed, *told.closed]), told.abnormal(grid.days)
    totals = np.asarray(center.totals.reindex(grid.days).fillna(0.0), float) if quiet else grid.totals
    now = profiles.open_weekdays(totals, grid.days, closed[:past] | abnormal)
    now &= np.bincount(weekdays(grid.days), grid.totals, 7) > 0
    usual = now[weekdays(days)]
    usual[:past] |= grid.totals > 0
    missing = np.zeros(len(days), bool)
    missing[:past] = ((totals == 0) & np.isnan(grid.calls).all(axis=1)) | abnormal
    closed[:past] |= (totals == 0) & ~missing[:past]
    return day_types(days, usual, closed, missing, np.isin(days, center.worked))


def _tested(
    grid: Grid, cleaned: Cleaned, past: Mapping[int, DayForecasts], hours: Flags, ordinary: Flags
) -> tuple[Tested, errors.IntervalErrors, float]:
    """Return the last weeks by interval, each as it was forecast from the weeks before it."""
    usable, weekday = cleaned.usable, weekdays(grid.days)
    forecast, work = np.zeros(grid.calls.shape), np.zeros(len(grid.days))
    for origin in sorted(past)[-_PROFILE_WEEKS:]:
        before, week = usable & (np.arange(len(usable)) < origin), slice(origin, origin + 7)
        shares = profiles.intraday_shares(cleaned.typical[before], grid.days[before], hours)
        shares *= np.isin(np.arange(7), weekday[before])[:, None]
        forecast[week] = past[origin].calls[:7, None] * shares[weekday[week]]
        times = profiles.handle_times(grid.timed[:origin], grid.work[:origin], grid.days[:origin])
        work[week] = np.nan_to_num(grid.timed[week] * times[weekday[week]]).sum(axis=1)
    kept = usable & forecast.any(axis=1)
    return (
        Tested(grid.days[kept], cleaned.demand[kept], forecast[kept], recent_mean(grid, grid.days[kept])[0]),
        errors.interval_errors(cleaned.typical[kept & ordinary], forecast[kept & ordinary]),
        errors.handle_time_error(grid.timed.sum(axis=1), grid.work.sum(axis=1), work),
    )


def _queue_forecast(grid: Grid, center: _Center, horizon: int, told: Knowledge) -> QueueForecast | None:
    """Forecast one queue. Return None if too few of its days can be used."""
    size, now = float(np.median(grid.totals[grid.totals > 0])), len(grid.days)
    types = _day_types(grid, center, horizon, told, quiet=size < _QUIET_DAY)
    if not (types.is_open[:now] & (grid.totals > 0)).any():
        return None
    cleaned = clean(np.where(types.is_open[:now, None], grid.calls, 0.0), grid.days)
    usable = known = cleaned.usable
    if size < _QUIET_DAY:
        known = usable | (types.is_open[:now] & (center.totals.reindex(grid.days) > 0).to_numpy())
        known &= ~told.abnormal(grid.days)
    if not usable.any() or known.sum() < 2 * len(set(weekdays(grid.days[known]))) - 2 or known.sum() < 2:
        return None
    totals, demand = (np.where(known, part.sum(axis=1), np.nan) for part in (cleaned.typical, cleaned.demand))
    daily = forecast_days(totals, demand, types, told)
    set_aside = daily.set_aside
    ordinary = usable & ~set_aside if (usable & ~set_aside).any() else usable
    calls, days = cleaned.typical[ordinary], grid.days[ordinary]
    hours = (
        center.hours(calls.shape[1])
        if size < _SPARSE_DAY
        else profiles.opening_hours(calls, days, grid.answered)
    )
    tested, by_interval, by_handle_time = _tested(grid, cleaned, daily.past, hours, ordinary)
    ahead = types.days[now : now + horizon]
    expected = daily.calls[:horizon]
    shares = profiles.intraday_shares(calls, days, hours)[weekdays(ahead)]
    rows = interval_rows(
        ahead,
        grid,
        calls=expected[:, None] * shares,
        handle_times=profiles.handle_times(grid.timed, grid.work, grid.days)[weekdays(ahead)],
        day_errors=daily.errors,
        handle_time_error=by_handle_time,
        interval_errors=by_interval,
    )
    calls, times = (part[(expected[:, None] * shares).nonzero()] for part in recent_mean(grid, ahead))
    simple = rows[["start", "interval_minutes"]].assign(calls=calls, handle_time_seconds=times)
    simple["handle_time_seconds"] = simple["handle_time_seconds"].where(
        times > 0, rows["handle_time_seconds"]
    )
    day_error, interval_error = (
        float(np.average(rows[name], weights=rows["calls"])) if len(rows) else np.nan
        for name in ("forecast_error", "interval_error")
    )
    oddities = {
        "outage": cleaned.outages.any(axis=1),
        "peak": cleaned.peaks.any(axis=1),
        "unusual total": set_aside,
        "missing": types.is_open[:now] & ~known & ~told.abnormal(grid.days),
        "abnormal": types.is_open[:now] & told.abnormal(grid.days),
    }
    return QueueForecast(
        rows,
        history=pd.Series(grid.totals, grid.days)[grid.totals > 0],
        tested=tested,
        errors=(day_error, interval_error),
        simple=simple,
        weeks=known.sum() / len(set(weekdays(grid.days[known]))),
        set_aside={reason: grid.days[flags].tolist() for reason, flags in oddities.items() if flags.any()},
        long_range=daily.long_range,
        stages=daily.stages,
    )


def _too_short(first_day: int, last_day: int) -> NoForecast:
    return NoForecast(
        f"the history from {date_of(first_day)} to {date_of(last_day)} is too short to show a weekly pattern and "
        f"its error: give two full weeks or more, and {errors.ENOUGH_WEEKS} if you can.",
        field="history",
    )


def in_words(queues: Sequence[str]) -> str:
    return few(map(brief, queues))


def make_forecast(
    history: History, last_day: int, horizon: int, interval: float | None, told: Knowledge
) -> Forecast:
    """Forecast the `horizon` days after `last_day`, from the history up to it. Nothing later is looked at."""
    grids = grids_of(history, last_day, interval)
    own = {name: told.of(name) for name in grids}
    abnormal = {name: own[name].abnormal(grid.days) for name, grid in grids.items()}
    if grids and all(marks.all() for marks in abnormal.values()):
        raise NoForecast("--events marks the whole history as abnormal: shorten that range.", field="events")
    grids = {name: grid.without(abnormal[name]) for name, grid in grids.items()}
    if not any(grid.totals.any() for grid in grids.values()):
        raise _too_short(history.first_day, last_day)
    totals = pd.concat(pd.Series(grid.totals, grid.days) for grid in grids.values()).groupby(level=0).sum()
    closed, worked = told.closures(totals)
    closed |= frozenset.intersection(*(each.closed for each in own.values()))
    excused = {name: {*closed, *own[name].closed, *grid.days[abnormal[name]]} for name, grid in grids.items()}
    grids, warnings = live_queues(grids, totals, excused)
    center, found = _Center(totals, sorted(closed), sorted(worked), list(grids.values())), {}
    with feedback.progress("Forecasting queues", len(grids)) as advance:
        for name, grid in grids.items():
            if len(grid.days) >= SHORTEST and (made := _queue_forecast(grid, center, horizon, own[name])):
                found[name] = made
            advance(1)
    if not found:
        raise _too_short(int(totals.index.min()), last_day)
    if short := [name for name in grids if name not in found]:
        warnings.append(f"There is no forecast for {in_words(short)}, with under two weeks of history.")
    if young := [name for name, made in found.items() if made.weeks < errors.ENOUGH_WEEKS]:
        whose = "The history" if len(young) == len(found) else f"The history of {in_words(young)}"
        warnings.append(
            f"{whose} has under {errors.ENOUGH_WEEKS} weeks, too few to measure the error well or to show the "
            "month's pattern, so the limits are widened."
        )
    days = np.arange(last_day + 1, last_day + 1 + horizon)
    kept = pd.concat(pd.Series(grid.totals, grid.days) for grid in grids.values()).groupby(level=0).sum()
    usual = profiles.open_weekdays(
        np.asarray(kept, float), kept.index.to_numpy(), kept.index.isin(center.closed)
    )
    planned = {int(start // DAY) for made in found.values() for start in made.rows["start"]}
    shut = [int(day) for day in days[usual[weekdays(days)]] if day in closed and day not in planned]
    return Forecast(found, days, shut, tuple(warnings))
