"""Leave out what is no part of the coming demand: mistyped dates, stray calls on closed weekdays and retired queues."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, few
from dimension.estimation.forecasting.calendar import date_of
from dimension.estimation.forecasting.grid import Grid, weekdays
from dimension.estimation.forecasting.history import History
from dimension.models.units import DAY
from dimension.readers.clock import DAY_NAMES
from dimension.readers.column import Flags, Floats, Integers, rows_in_words

_FAR = ((20, 1), (180, 3))
"""Beyond a gap of so many days, up to so many dates are mistyped. A row or two are so beyond a shorter gap."""
_LONE_ROWS, _FULL_DAY = 2, 6
_STRAY_CALLS, _STRAY_SHARE = 10.0, 0.03
"""A day's calls are strays if they are below both this count and this share of a usual day's."""
_NOTED_DAYS, _RETIRED_DAYS, _CLOSED_DOWN_DAYS, _SILENT_DAYS = 3, 5, 10, 28
_USUAL_DAYS = 60
_MISSED_CALLS = 12.0
"""A silence in which fewer calls were due may be chance."""


class NoForecast(InputError):
    """The history up to this day cannot carry a forecast."""


def _apart(days: Floats, counts: Integers, usual_gap: float) -> int:
    """Count the dates at the start of `days` that lie far from the rest."""
    gaps = np.abs(np.diff(days))
    is_lone = counts[0] <= _LONE_ROWS and np.median(counts) >= _FULL_DAY
    for far, most in ((0, int(is_lone)), *_FAR):
        for dates in range(1, min(most, len(days) // 4) + 1):
            if gaps[dates - 1] > max(far, 4 * usual_gap):
                return dates
    return 0


def without_mistyped_dates(history: History, *, today: bool = False) -> History:
    """Leave out the few rows that lie far before or after all others, since the last row dates the forecast.

    With `today`, the last day may well follow a gap of some weeks.
    """
    dated = history.rows["start"] // DAY
    days, counts = np.unique(dated, return_counts=True)
    usual_gap = float(np.quantile(np.diff(days), 0.8, method="lower")) if len(days) > 1 else 0.0
    for _ in range(2):
        while dates := _apart(days, counts, usual_gap):
            days, counts = days[dates:], counts[dates:]
        days, counts = days[::-1], counts[::-1]
    is_last = dated == dated.max()
    if today and is_last.sum() > 1 and dated.max() - days[-1] <= _FAR[-1][0]:
        days = np.union1d(days, [dated.max()])
    if (kept := dated.isin(days)).all():
        return history
    dates_left = few((date_of(day) for day in np.unique(dated[~kept])), 3)
    warning = (
        f"Left out as mistyped: {rows_in_words(np.sort(history.rows['row'][~kept]), history.paths)}, dated "
        f"{dates_left}, far from the others ({date_of(days[0])} to {date_of(days[-1])}). Correct the date to use it."
    )
    others = history.without_warning("lie far from all others").warnings
    return replace(history, rows=history.rows[kept], warnings=(*others, warning))


def _by_weekday(grid: Grid, days: Flags) -> Floats:
    """Return each weekday's mean calls on the last four of its `days`."""
    recent = (grid.totals[days & (weekdays(grid.days) == weekday)][-4:] for weekday in range(7))
    return np.array([own.mean() if len(own) else 0.0 for own in recent])


def _are_strays(calls: Floats, usual: float) -> Flags:
    return np.asarray(calls < min(_STRAY_CALLS, _STRAY_SHARE * usual))


def _without_stray_days(grid: Grid, closed: Flags) -> tuple[Grid, Flags]:
    """Return the grid, and the weekdays that it no longer opens."""
    totals, weekday = grid.totals, weekdays(grid.days)
    means = _by_weekday(grid, (totals > 0) & ~closed)
    strays = _are_strays(means, means.max())[weekday] & _are_strays(totals, 2 * means.max()) & (totals > 0)
    lately = np.isin(np.arange(7), weekday[-_SILENT_DAYS:][strays[-_SILENT_DAYS:]])
    return replace(grid, calls=np.where(strays[:, None], 0.0, grid.calls)), lately


def _silence(grid: Grid, closed: Flags) -> tuple[int, Floats]:
    """Return the last day with more than stray calls, and the calls that were due on each day after it."""
    totals = grid.totals
    live = ~_are_strays(totals, float(np.quantile(totals[totals > 0][-_USUAL_DAYS:], 0.9))) & (totals > 0)
    last = int(grid.days[live][-1])
    usual = _by_weekday(grid, (grid.days <= last) & ~closed)
    return last, usual[weekdays(grid.days)] * ((grid.days > last) & ~closed)


def _closed_down(grids: Collection[Grid], totals: "pd.Series[float]", closed: Collection[int]) -> list[str]:
    """Note the rows of no calls with which the whole history ends, and refuse it if they run for weeks."""
    listed = np.concatenate([grid.days[np.isfinite(grid.calls).any(axis=1)] for grid in grids])
    last = int(totals.index[totals > 0].max())
    before = totals.loc[last - _SILENT_DAYS + 1 : last]
    days = np.setdiff1d(listed[listed > last], list(closed))
    due = np.bincount(weekdays(before.index.to_numpy()), before, 7)[weekdays(days)] / 4
    if (count := np.count_nonzero(due)) < _NOTED_DAYS or due.sum() < _MISSED_CALLS:
        return []
    said = f"calls came after {date_of(last)}, on {count} days that are usually open"
    remedy = "name them with --closed if they were closed, or remove their rows if they are still to come"
    if count >= _CLOSED_DOWN_DAYS:
        raise NoForecast(f"no {said}, so there may be nothing to forecast: {remedy}.", field="history")
    return [f"No {said}. The forecast takes it that the calls return: {remedy}."]


def live_queues(
    grids: Mapping[str, Grid], totals: "pd.Series[float]", excused: Mapping[str, Collection[int]]
) -> tuple[dict[str, Grid], list[str]]:
    """Return the queues that still take calls, without their strays, and notes on the rest.

    `totals` are the whole center's. A queue is retired once it is silent on days when the others are not,
    unless those days are `excused` as closed or abnormal.
    """
    live, warnings = {}, _closed_down(grids.values(), totals, set.intersection(*map(set, excused.values())))
    retired, paused, strays = list[str](), list[str](), dict[str, list[str]]()
    for name, grid in grids.items():
        if not grid.totals.any():
            retired.append(brief(name))
            continue
        shut = np.isin(grid.days, list(excused[name]))
        others = (totals.reindex(grid.days).to_numpy() > grid.totals) & ~shut
        last, due = _silence(grid, shut)
        due, named = due * others, f"{brief(name)} (after {date_of(last)})"
        is_sure = due.sum() >= _MISSED_CALLS
        is_old = grid.days[others].max(initial=last) - last >= _SILENT_DAYS
        if is_old or (is_sure and np.count_nonzero(due) >= _RETIRED_DAYS):
            retired.append(named)
            continue
        if is_sure:
            paused.append(named)
        live[name], lately = _without_stray_days(grid, shut)
        if lately.any():
            strays.setdefault(" and ".join(np.array(DAY_NAMES)[lately]), []).append(name)
    if retired:
        warnings.append(
            f"There is no forecast for {few(retired)}, as the calls stopped while other queues went on. "
            "If that is a pause, mark its days as abnormal or closed in --events."
        )
    if paused:
        warnings.append(
            f"The calls of {few(paused)} stopped too lately to tell why, and are forecast as before. "
            "If such a queue is retired, remove its rows."
        )
    for days, names in strays.items():
        whose = f" of {few(map(brief, names))}" if len(grids) > 1 else ""
        warnings.append(
            f"The calls{whose} on {days} are so few that they are taken for strays on closed days."
        )
    return live, warnings
