"""Make a forecast's rows: the calls in each open interval, and their uncertainty."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dimension.estimation.forecasting.calendar import months_of
from dimension.estimation.forecasting.errors import IntervalErrors
from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.estimation.forecasting.grid import Grid, weekdays
from dimension.estimation.forecasting.history import CALL_IN_ERLANGS, NO_QUEUE
from dimension.estimation.forecasting.long_range import LongRange
from dimension.models.units import DAY
from dimension.readers.column import Floats, Integers
from dimension.readers.values.stamps import as_datetimes

COVERAGE = 0.9
"""The share of counts that should fall between `calls_low` and `calls_high`."""
_SIMPLE_WEEKS = 8
_DECIMALS = {"handle_time_seconds": 1, "forecast_skew": 2}


@dataclass(frozen=True)
class Tested:
    """This holds past days by interval, as they came and as they were forecast."""

    days: Integers
    actual: Floats
    forecast: Floats
    simple: Floats
    """By the mean of the eight weeks before."""


@dataclass(frozen=True)
class QueueForecast:
    rows: pd.DataFrame
    """The table's columns, with `start` in seconds."""
    history: "pd.Series[float]"
    """The calls of each past day that had any."""
    tested: Tested
    errors: tuple[float, float]
    """The day's and the interval's, as means over the calls."""
    weeks: float
    set_aside: Mapping[str, Sequence[int]]
    """Past days that were not taken as they stood, by reason."""
    simple: pd.DataFrame | None = None
    """The same rows by the mean of the last eight weeks, with no errors."""
    bias: float = 1.0
    """The factor that the rows have and the tested forecasts have not."""

    long_range: LongRange | None = None
    stages: pd.DataFrame | None = None
    """Each coming day's calls as the parts of the forecast join in turn. It runs past the horizon."""

    def calls_in(self, month: int) -> float:
        assert self.stages is not None
        return float(self.stages.iloc[:, -1][months_of(self.stages.index.to_numpy()) == month].sum())

    def with_rows(self, rows: pd.DataFrame) -> "QueueForecast":
        return replace(self, rows=rows)


def recent_mean(grid: Grid, days: Integers) -> tuple[Floats, Floats]:
    """Average calls and handle time by interval over the eight weeks before each day, skipping days without calls."""
    calls, times = np.zeros((2, len(days), grid.calls.shape[1]))
    for k, day in enumerate(days):
        same = np.flatnonzero((weekdays(grid.days) == weekdays(days)[k]) & (grid.days < day))[-_SIMPLE_WEEKS:]
        if len(same := same[grid.totals[same] > 0]):
            seen, timed, work = np.isfinite(grid.calls[same]).sum(axis=0), grid.timed[same], grid.work[same]
            calls[k] = np.nansum(grid.calls[same], axis=0) / np.maximum(seen, 1)
            times[k] = work.sum() / timed.sum() if timed.any() else np.nan
    return calls, times


def interval_rows(
    days: Integers,
    grid: Grid,
    *,
    calls: Floats,
    handle_times: Floats,
    day_errors: SkewedFactor,
    handle_time_error: float,
    interval_errors: IntervalErrors,
) -> pd.DataFrame:
    """`calls` and `handle_times` are (days, intervals). `day_errors` goes by day."""
    day, slot = np.nonzero(calls)
    due, weekday = calls[day, slot], weekdays(days)[day]
    columns = {
        "start": days[day] * DAY + grid.starts[weekday, slot],
        "interval_minutes": grid.lengths[weekday, slot] / 60,
        "calls": due,
        "handle_time_seconds": handle_times[day, slot],
        "forecast_error": np.asarray(day_errors.error)[day],
        "forecast_skew": np.asarray(day_errors.skew)[day],
        "interval_error": interval_errors.of(due),
        "handle_time_error": np.where(np.isnan(handle_times[day, slot]), np.nan, handle_time_error),
    }
    return with_limits(pd.DataFrame(columns))


def with_limits(rows: pd.DataFrame) -> pd.DataFrame:
    """Put `calls_low` and `calls_high` after the calls, as the rows' errors imply them."""
    due, error, skew, own = (
        rows[name].to_numpy() for name in ("calls", "forecast_error", "forecast_skew", "interval_error")
    )
    count = SkewedFactor(error, skew).times_gamma(np.sqrt(own**2 + 1 / due))
    rows = rows.drop(columns=["calls_low", "calls_high"], errors="ignore")
    after = list(rows).index("calls") + 1
    rows.insert(after, "calls_high", np.ceil(due * count.quantile((1 + COVERAGE) / 2)))
    rows.insert(after, "calls_low", np.floor(due * count.quantile((1 - COVERAGE) / 2)))
    return rows


def _joined(queues: Mapping[str, pd.DataFrame], *, in_erlangs: bool) -> pd.DataFrame:
    rows = pd.concat([own.assign(queue=name) for name, own in queues.items()], ignore_index=True)
    names = ["start", *(["queue"] if set(queues) != {NO_QUEUE} else []), *rows.columns[1:-1]]
    rows = rows[names].assign(start=as_datetimes(rows["start"].to_numpy()))
    if rows["handle_time_seconds"].isna().all():
        rows = rows.drop(columns=["handle_time_seconds", "handle_time_error"], errors="ignore")
    else:  # a queue in which no call was answered
        rows = rows.fillna(
            {"handle_time_seconds": rows["handle_time_seconds"].mean(), "handle_time_error": 0.2}
        )
    counts = [name for name in rows.columns if "calls" in name]
    if in_erlangs:
        rows[counts] = rows[counts].div(rows["interval_minutes"] * 60 / CALL_IN_ERLANGS, axis=0)
        rows = rows.rename(columns={name: name.replace("calls", "erlangs") for name in counts})
    decimals = {name: 3 if "erlangs" in name or name in counts else 4 for name in rows.columns[1:]}
    rows = rows.round(decimals | _DECIMALS)
    whole = [name for name in ("interval_minutes", "calls_low", "calls_high") if name in rows]
    return rows.astype({name: int for name in whole if (rows[name] % 1 == 0).all()})


def as_table(queues: Mapping[str, QueueForecast], *, in_erlangs: bool) -> pd.DataFrame:
    """Join all queues in one table, in the order of time within each."""
    return _joined({name: made.rows for name, made in queues.items()}, in_erlangs=in_erlangs)


def simple_table(queues: Mapping[str, QueueForecast], *, in_erlangs: bool) -> pd.DataFrame:
    """Return the same rows by the eight-week mean."""
    return _joined(
        {name: q.simple for name, q in queues.items() if q.simple is not None}, in_erlangs=in_erlangs
    )


def past_errors(queues: Mapping[str, QueueForecast]) -> dict[str, float | None]:
    """Summarize all queues' errors together. `simple` is the WAPE of the eight-week mean."""
    tests = [made.tested for made in queues.values()]
    calls = sum(float(test.actual.sum()) for test in tests)
    sizes = [float(made.history.iloc[-28:].sum()) for made in queues.values()]
    day, interval = np.average([made.errors for made in queues.values()], axis=0, weights=sizes)

    def wape(gaps: Iterable[Floats]) -> float | None:
        return sum(float(np.abs(own).sum()) for own in gaps) / calls if calls else None

    return {
        "forecast_error": float(day),
        "interval_error": float(interval),
        "tested_days": len({int(day) for test in tests for day in test.days}),
        "wape": wape(test.actual - test.forecast for test in tests),
        "day_wape": wape((test.actual - test.forecast).sum(axis=1) for test in tests),
        "simple": wape(
            test.actual - np.where(test.simple.any(axis=1, keepdims=True), test.simple, test.forecast)
            for test in tests
        ),
    }
