"""Forecast from totals by week, month or quarter. The forecast is made by day, so that it can be steered and spread."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dimension.errors import InputError, brief, few
from dimension.estimation.forecasting.calendar import date_of, day_of, day_types
from dimension.estimation.forecasting.forecast import MARGIN, Forecast
from dimension.estimation.forecasting.grid import LONGEST, weekdays
from dimension.estimation.forecasting.history import History
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.long_range import CLOSED, SHORTEST_MONTH, Periods, long_range
from dimension.estimation.forecasting.outlook import YEAR
from dimension.estimation.forecasting.table import QueueForecast, Tested, with_limits
from dimension.models.units import DAY
from dimension.readers.column import Floats, Integers

_FEWEST, _SILENT, _ENOUGH = 4, 2, 12  # periods
_DAY_ERROR = 0.1
"""A day's error given its period, which totals cannot show."""
_MONTH = YEAR / 12
_HANDLE_TIME_DAYS, _HANDLE_TIME_ERROR = 92, 0.05


def period_edges(history: History, horizon: int) -> Integers:
    """Return the first days of the coming periods, and one more, up to the end of the one in which `horizon` ends."""
    first, lengths = history.last_day + 1, history.rows["length"] / DAY
    steps = np.arange(horizon // int(lengths.min()) + 2)
    if lengths.nunique() == 1 or lengths.median() < SHORTEST_MONTH:
        edges = first + steps * int(lengths.median())
    else:
        start, months = pd.Timestamp(date_of(first)), round(lengths.median() / _MONTH)
        edges = np.array(
            [
                day_of(start + pd.DateOffset(months=months * int(k)), "history")
                for k in steps[: horizon // 28 + 2]
            ]
        )
    return np.asarray(edges[: np.searchsorted(edges, first + horizon) + 1])


def _handle_time(rows: pd.DataFrame) -> float:
    timed = rows[rows["timed"] > 0]
    timed = timed[timed["start"] > timed["start"].max() - _HANDLE_TIME_DAYS * DAY]
    return float(np.average(timed["handle_time"], weights=timed["timed"])) if len(timed) else np.nan


def _queue_forecast(
    rows: pd.DataFrame, edges: Integers, horizon: int, week: Floats | None, known: Knowledge
) -> QueueForecast | None:
    starts = (rows["start"] // DAY).to_numpy(np.int64)
    days, now = np.arange(starts[0], edges[-1]), int(edges[0] - starts[0])
    closed, none = np.isin(days, list(known.closed)), np.zeros(len(days), bool)
    usual = np.ones(len(days)) if week is None else week[weekdays(days)]
    weights, calls = usual * ~closed, rows["calls"].to_numpy()
    past = Periods(starts - days[0], starts - days[0] + (rows["length"] // DAY).to_numpy(np.int64))
    abnormal = past.sums(known.abnormal(days).astype(float)) > 0
    used = ~abnormal & (past.sums(weights) > 0) & ((calls > 0) | (np.median(calls) < 10))
    if used.sum() < _FEWEST:
        return None
    types = day_types(days, usual > 0, closed, none, none)
    far = long_range(Periods(past.first[used], past.end[used]), calls[used], weights, types, now, known)
    coming, period = slice(now, None), np.searchsorted(edges, days[now:], side="right") - 1
    far = far.by_period(
        Periods(np.r_[past.first, edges[:-1] - days[0]], np.r_[past.end, edges[1:] - days[0]]), weights
    )
    level = far.outlook.level[coming]
    stages = far.stages(
        usual[coming] * np.exp(far.pattern[coming] + level[0]),
        level - level[0],
        far.growth[coming],
        ~closed[coming],
    )
    if week is not None:
        # Totals cannot show whether a holiday is worked, so its calls are moved to the period's other days.
        kept = stages[CLOSED] * ~np.isin(days[coming], list(known.holidays))
        whole, left = (own.groupby(period).transform("sum") for own in (stages[CLOSED], kept))
        stages = stages.mul((kept * whole / left / stages[CLOSED]).fillna(1.0), axis=0)
    # The spread is itself an estimate, from few periods.
    variance = (far.outlook.variance + far.outlook.noise + far.doubt)[coming]
    variance = variance * (1 + _ENOUGH / 2 / used.sum()) + (week is not None) * _DAY_ERROR**2
    error, time = np.sqrt(np.expm1(np.minimum(variance, np.log(2)))), _handle_time(rows[used])
    columns = {
        "start": days[coming] * DAY,
        "interval_minutes": DAY / 60,
        "calls": stages[CLOSED],
        "handle_time_seconds": time,
        "forecast_error": error,
        "forecast_skew": np.minimum(3 * error, 2),
        "interval_error": 0.0,
        "handle_time_error": np.nan if np.isnan(time) else _HANDLE_TIME_ERROR,
    }
    daily = pd.DataFrame(columns)[:horizon]
    empty = starts[~used & ~abnormal & (past.sums(weights) > 0)]
    gaps = np.setdiff1d(past.end[past.end < now], past.first) + days[0]
    left_out = {"abnormal": starts[abnormal], "missing": np.union1d(empty, gaps)}
    return QueueForecast(
        with_limits(daily[daily["calls"] > 0]),
        history=pd.Series(calls, starts),
        tested=Tested(np.zeros(0, np.int64), *np.zeros((3, 0, 1))),
        errors=(float(error[:horizon].mean()), 0.0),
        weeks=len(far.seen) / 7,
        set_aside={reason: own.tolist() for reason, own in left_out.items() if len(own)},
        long_range=far,
        stages=stages.set_index(days[coming]),
    )


def forecast_periods(history: History, horizon: int, week: Floats | None, known: Knowledge) -> Forecast:
    """Forecast the `horizon` days after the last period. `week` has the weekdays' shares, if they are to be spread."""
    edges, found, retired, short = period_edges(history, horizon + MARGIN), {}, [], []
    recent = history.between(edges[0] - LONGEST, edges[0]).rows.sort_values("start", kind="stable")
    ends = np.unique(recent["start"][recent["calls"] > 0])[-_SILENT:]
    for name, rows in recent.groupby("queue", sort=False):
        if not rows["calls"][rows["start"].isin(ends)].any():
            retired.append(brief(name))
        elif made := _queue_forecast(rows, edges, horizon, week, known.of(str(name))):
            found[str(name)] = made
        else:
            short.append(brief(name))
    if not found:
        raise InputError(
            f"the history has under {_FEWEST} periods with calls: give more, and two years if the calls have seasons.",
            field="history",
        )
    warnings = [f"There is no forecast for {few(retired)}, as the calls stopped."] if retired else []
    if short:
        warnings.append(f"There is no forecast for {few(short)}, with under {_FEWEST} periods of history.")
    days, shut = np.arange(horizon) + edges[0], set(known.closed)
    if known.holidays and week is None and history.rows["length"].min() >= SHORTEST_MONTH * DAY:
        warnings.append(
            "--holidays changes nothing without --open, as monthly totals take them for the season."
        )
    if week is not None:
        shut |= set(known.holidays)
        warnings.append(
            f"Totals cannot show how days differ, so the weekdays follow the profile, and a day is taken to stray "
            f"{_DAY_ERROR:.0%} from its period."
        )
    closed = [int(day) for day in days if day in shut and (week is None or week[weekdays(day)])]
    return Forecast(found, days, closed, tuple(warnings), edges)


def in_periods(made: Forecast) -> Forecast:
    """Add the daily rows up to one for each period. The last may be cut short by the horizon."""
    assert made.edges is not None
    edges, queues = np.minimum(made.edges, made.days[-1] + 1), {}
    for name, queue in made.queues.items():
        groups = queue.rows.groupby(np.searchsorted(edges, queue.rows["start"] // DAY, side="right") - 1)
        rows = groups.mean().assign(calls=groups["calls"].sum())
        rows = rows.assign(
            start=edges[rows.index] * DAY, interval_minutes=np.diff(edges)[rows.index] * DAY / 60
        )
        queues[name] = queue.with_rows(with_limits(rows))
    warnings = made.warnings
    if made.days[-1] + 1 not in made.edges:
        warnings += (
            f"The last row ends on {date_of(made.days[-1])}, part-way through its period, as --days asks.",
        )
    return replace(made, queues=queues, warnings=warnings)
