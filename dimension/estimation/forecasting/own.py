"""Measure the error of a user's own forecast on the days that have come, and attach it to the coming days."""

import numpy as np
import pandas as pd

from dimension.errors import InputError
from dimension.estimation.forecasting import errors, profiles
from dimension.estimation.forecasting.cleaning import clean
from dimension.estimation.forecasting.forecast import Forecast, in_words
from dimension.estimation.forecasting.grid import Grid, grids_of, own_step, weekdays
from dimension.estimation.forecasting.history import History
from dimension.estimation.forecasting.table import QueueForecast, Tested, interval_rows, recent_mean
from dimension.readers.column import Floats

_LEAST_DAYS = 10
_SURE_BIAS = 3.0
"""In standard errors, were the days independent. They are not, so less is taken for luck."""


def _on(days: "pd.Index[int]", grid: Grid, values: Floats) -> Floats:
    return pd.DataFrame(values, grid.days).reindex(days).to_numpy(float)


def _measured(actual: Grid, own: Grid, horizon: int) -> QueueForecast | None:
    """Return the forecast without any clear bias, or None if too few days have both counts."""
    past, cleaned = pd.Index(actual.days), clean(actual.calls, actual.days)
    due = np.nan_to_num(_on(past, own, own.calls))
    both = cleaned.usable & due.any(axis=1)
    if both.sum() < _LEAST_DAYS:
        return None
    days, came, due = actual.days[both], np.where(due > 0, cleaned.demand, 0.0)[both], due[both]
    gaps = np.log((came.sum(axis=1) + 0.5) / (due.sum(axis=1) + 0.5))
    middle = float(np.median(gaps))
    spread = max(errors.robust_spread(gaps - middle), 0.01)
    shift = float(np.clip(gaps, middle - 3 * spread, middle + 3 * spread).mean())
    bias = float(np.exp(shift)) if abs(shift) > _SURE_BIAS * spread / np.sqrt(len(gaps)) else 1.0
    weeks = len(days) / len(set(weekdays(days)))
    variance = max(spread**2 - float(np.median(1 / due.sum(axis=1))), spread**2 / 4)
    by_day = errors.day_errors(
        days, came.sum(axis=1), bias * due.sum(axis=1), np.full(len(days), variance), weeks
    )
    by_interval = errors.interval_errors(cleaned.typical[both], due)
    ahead = pd.Index(np.arange(1, horizon + 1) + actual.days[-1])
    calls = bias * np.nan_to_num(_on(ahead, own, own.calls))
    stated = own.work / np.where(own.timed > 0, own.timed, np.nan)
    usual = profiles.handle_times(actual.timed, actual.work, actual.days)
    past_times, times = (
        np.where(np.isnan(given := _on(index, own, stated)), usual[weekdays(index.to_numpy())], given)
        for index in (past, ahead)
    )
    work = np.nansum(actual.timed * past_times, axis=1)
    rows = interval_rows(
        ahead.to_numpy(),
        own,
        calls=calls,
        handle_times=times,
        day_errors=by_day.of(ahead.to_numpy(), calls.sum(axis=1), np.full(horizon, variance)),
        handle_time_error=errors.handle_time_error(actual.timed.sum(axis=1), actual.work.sum(axis=1), work),
        interval_errors=by_interval,
    )
    tested = Tested(days, came, due, recent_mean(actual, days)[0])
    usual_day = np.average(
        by_day.of(days, due.sum(axis=1), np.full(len(days), variance)).error, weights=due.sum(axis=1)
    )
    usual_interval = float(np.average(by_interval.of(due), weights=due))
    history = pd.Series(actual.totals, actual.days)[actual.totals > 0]
    return QueueForecast(rows, history, tested, (float(usual_day), usual_interval), weeks, {}, bias=bias)


def measure_own(history: History, own: History, last: int, horizon: int, interval: float | None) -> Forecast:
    """`own` has forecasts for the history's days up to `last`, and may go on for the `horizon` days after it."""
    interval = interval or max(own_step(part.rows) for part in (history, own))
    actuals, theirs = grids_of(history, last, interval), grids_of(own, last + horizon, interval)
    if len(actuals) == len(theirs) == 1:
        actuals = dict(zip(theirs, actuals.values(), strict=True))
    found, warnings = {}, []
    for name, grid in theirs.items():
        if (
            name in actuals
            and actuals[name].totals.any()
            and (made := _measured(actuals[name], grid, horizon))
        ):
            found[name], bias = made, made.bias
            if bias != 1:
                whose = f" of {in_words([name])}" if len(theirs) > 1 else ""
                warnings.append(
                    f"The calls{whose} ran {bias - 1:+.1%} against your forecast, so it is moved by that."
                )
    if not found:
        raise InputError(
            f"under {_LEAST_DAYS} days have both your forecast and the calls that came, too few to measure its error: "
            "give more past forecasts, with the same dates and queues as the history.",
            field="own",
        )
    if left := [name for name in theirs if name not in found]:
        warnings.append(
            f"{in_words(left)} had under {_LEAST_DAYS} past days with both counts, and is left out."
        )
    if any(made.weeks < errors.ENOUGH_WEEKS for made in found.values()):
        warnings.append(
            f"Under {errors.ENOUGH_WEEKS} weeks of past forecasts measure the error poorly, so the limits are widened."
        )
    return Forecast(found, np.arange(1, horizon + 1) + last, [], tuple(warnings))
