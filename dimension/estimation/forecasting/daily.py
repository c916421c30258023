"""Forecast each day's calls: the near days by the filters of `totals`, and the far ones by `long_range`.

The filters follow the latest weeks closely, with the calendar's effects taken out. Their level gives way to the
long-range one as the horizon grows.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension.estimation.forecasting import errors
from dimension.estimation.forecasting.calendar import DayTypes
from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.estimation.forecasting.grid import weekdays
from dimension.estimation.forecasting.knowledge import Knowledge
from dimension.estimation.forecasting.long_range import LongRange, Periods, long_range
from dimension.estimation.forecasting.outlook import YEAR
from dimension.estimation.forecasting.totals import DayForecasts, forecast_totals
from dimension.readers.column import Flags, Floats, Integers

_TESTED_WEEKS, _COMPARED_DAYS = 52, 35
_AGREEMENT = 0.1
"""The filters are moved by a third of the gap between the models, which is counted up to this size."""
_FADING = 40.0
"""The days in which the weight of the filters' level falls by a factor of e, after the first week."""


@dataclass(frozen=True)
class Daily:
    """Each array is for the coming days."""

    calls: Floats
    errors: SkewedFactor
    stages: pd.DataFrame
    long_range: LongRange
    past: Mapping[int, DayForecasts]
    set_aside: Flags


def _day_errors(days: Integers, actual: Floats, past: Mapping[int, DayForecasts]) -> errors.DayErrors:
    parts = [np.zeros((4, 0))]
    for origin, made in past.items():
        own, came = days[made.places], actual[made.places]
        seen = np.isin(weekdays(own), weekdays(days[:origin][np.isfinite(actual[:origin])]))
        part = np.array([own, came, made.calls[: len(own)], made.variance[: len(own)]])
        parts.append(part[:, seen & np.isfinite(came)][:, :7])
    days_tested, came, forecast, variance = np.hstack(parts)
    weeks = np.isfinite(actual).sum() / len(set(weekdays(days[np.isfinite(actual)])))
    return errors.day_errors(days_tested.astype(np.int64), came, forecast, variance, float(weeks))


def _pull(gap: Floats, past_days: int) -> Floats:
    """Return the move from the filters toward the other model. A wide gap is a change that only they have seen.

    The other model's advantage is its long memory, so it gains its say in the history's second year.
    """
    return np.asarray(np.clip(gap, -_AGREEMENT, _AGREEMENT) / 3 * np.clip(past_days / YEAR - 1, 0, 1))


def forecast_days(totals: Floats, demand: Floats, types: DayTypes, known: Knowledge) -> Daily:
    """`totals` has each past day's calls, or NaN, and `demand` the same with the peaks left in."""
    now, seen = len(totals), np.flatnonzero(np.isfinite(totals))
    far = long_range(Periods(seen, seen + 1), totals[seen], np.ones(len(types.days)), types, now, known)
    origins = {k for k in range(now, 4, -7)[1 : _TESTED_WEEKS + 1] if np.nansum(totals[:k])}
    near, past, set_aside = forecast_totals(totals, types, origins, far.offset, far.doubt)
    coming, usual = slice(now, None), types.usual[now:]
    pattern, lags = near.calls / np.exp(near.level + far.offset[coming]), np.arange(len(usual))
    # The two models part the level from the weekly pattern in different ways.
    weeks = usual & (lags < _COMPARED_DAYS)
    apart = np.log((np.exp(far.pattern[coming]) @ weeks + 1e-12) / (pattern @ weeks + 1e-12))
    pattern *= np.exp(_pull(far.pattern[coming] - apart - np.log(pattern), now)) * usual
    gap = far.outlook.level[coming] + apart - near.level
    weight = -np.expm1(-np.maximum(lags - 6, 0) / _FADING)
    level = near.level + weight * gap + (1 - weight) * _pull(gap, now)
    stages = far.stages(
        pattern * np.exp(level[0]), level - level[0], weight * far.growth[coming], types.is_open[coming]
    )
    calls, variance = stages.iloc[:, -1].to_numpy(), far.outlook.variance[coming]
    further = np.maximum(variance - variance[0], 0) * (lags > 6)
    further += weight * (1 - weight) * (gap + far.growth[coming]) ** 2
    by_day = _day_errors(types.days[:now], demand, past).of(types.days[coming], calls, near.variance, further)
    return Daily(calls, by_day, stages.set_index(types.days[coming]), far, past, set_aside)
