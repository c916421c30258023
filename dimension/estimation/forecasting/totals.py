"""Forecast each day's calls with a dynamic linear model of their logarithm.

    log calls = level + passing swing + weekday + day of the month + rush after a closure + noise

The level follows a random walk with a damped trend. How fast it moves, how large the noise is and whether the month
matters differ between centers, so one Kalman filter runs for each of some choices, and their forecasts are weighted by
how well they predicted the days so far (a multi-process model: West and Harrison, Bayesian Forecasting and Dynamic
Models). No forecast uses its own day, so the forecasts of past weeks measure the error.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from dimension.estimation.forecasting.calendar import DayTypes
from dimension.estimation.forecasting.grid import weekdays
from dimension.readers.column import Flags, Floats

_LEVEL, _TREND, _SWING, _WEEK, _RUSH, _EDGES, _MONTH, _SIZE = 0, 1, 2, 3, 10, 13, 15, 46
"""Where each part starts in the state."""
_DAMPING, _SWING_MEMORY, _FORGETTING = 0.99, 0.7, 0.995  # a day
_RUSH_MEAN, _RUSH_SD = (0.08, 0.02, 0.05), (0.12, 0.05, 0.08)
"""Before any closure is seen: on the first day after one, on the second, and more if it began the week."""
_UNUSUAL_SD = 0.15
_FULL_WEIGHT, _OUTLIER = 2.5, 4.0  # in standard deviations
_LASTING = 3  # days
_SMALL_COUNT = 10.0
_FREEDOM = 5
_HOPELESS = 80.0
"""A filter whose score is this far below the best is dropped, to save time."""

_NOISE = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
_DRIFT = ((0.05, 0.0), (0.25, 0.0), (0.05, 0.012), (0.7, 0.012))
"""The daily steps of the level and the trend, over the noise; and likewise the sizes of swings and month effects."""
_SWINGS = (0.3, 1.2)
_MONTHS = ((0.2, 0.1), (1.5, 0.4), (1.0, 2.5))
"""The smooth part and the part for single days."""


@dataclass(frozen=True)
class DayForecasts:
    """These forecasts of some days were all made at one time."""

    places: slice
    calls: Floats
    variance: Floats
    """Of the logarithm of the rate, by the model. The level's share in it stops growing after a week."""
    level: Floats
    """The part of that logarithm that is no pattern or effect."""


def _features(types: DayTypes) -> Floats:
    rows = np.arange(len(types.days))
    features = np.zeros((len(rows), _SIZE))
    features[:, [_LEVEL, _SWING]] = 1
    features[rows, _WEEK + weekdays(types.days)] = features[rows, _MONTH + types.month_day - 1] = 1
    marks = (
        *(types.after_closure == 1, types.after_closure == 2, types.opens_week),
        *(types.first_of_month, types.last_of_month),
    )
    features[:, _RUSH:_MONTH] = np.column_stack(marks)
    return features


class _Filters:
    """The Kalman filters run side by side: `state` is (filters, size) and `covariance` (filters, size, size)."""

    def __init__(self, first_level: float) -> None:
        choices = list(itertools.product(_NOISE, _DRIFT, _SWINGS, _MONTHS))
        noise, drift, swing, month = (np.array(part) for part in zip(*choices, strict=True))
        self.noise, self.scores = noise**2, np.zeros(len(choices))
        self.steps = np.zeros((len(choices), _SIZE))
        self.steps[:, [_LEVEL, _TREND]] = (noise[:, None] * drift) ** 2
        self.steps[:, _SWING] = (noise * swing) ** 2 * (1 - _SWING_MEMORY**2)
        self.steps[:, _WEEK:_RUSH] = (0.03 * noise[:, None]) ** 2
        self.state = np.zeros((len(choices), _SIZE))
        self.state[:, _LEVEL], self.state[:, _RUSH:_EDGES] = first_level, _RUSH_MEAN
        variances = np.zeros((len(choices), _SIZE))
        variances[:, _LEVEL], variances[:, _WEEK:_RUSH] = 1.0, 1.0
        variances[:, _TREND] = self.steps[:, _TREND] / (1 - _DAMPING**2)
        variances[:, _SWING], variances[:, _RUSH:_EDGES] = (noise * swing) ** 2, np.square(_RUSH_SD)
        variances[:, _EDGES:_MONTH] = ((noise * month.max(axis=1)) ** 2)[:, None]
        variances[:, _MONTH:] = ((noise * month[:, 1]) ** 2)[:, None]
        self.covariance = variances[:, :, None] * np.eye(_SIZE)
        apart = np.subtract.outer(np.arange(31), np.arange(31))
        smooth = np.exp(-0.5 * (31 / np.pi * np.sin(np.pi * apart / 31) / 3) ** 2)
        self.covariance[:, _MONTH:, _MONTH:] += ((noise * month[:, 0]) ** 2)[:, None, None] * smooth

    def weights(self) -> Floats:
        weights = np.exp(self.scores - self.scores.max())
        return np.asarray(weights / weights.sum())

    def next_day(self) -> None:
        for moments in (self.state, self.covariance, self.covariance.swapaxes(1, 2)):
            moments[:, _LEVEL] += moments[:, _TREND]
            moments[:, _TREND] *= _DAMPING
            moments[:, _SWING] *= _SWING_MEMORY
        self.covariance.reshape(len(self.state), -1)[:, :: _SIZE + 1] += self.steps
        self.scores *= _FORGETTING

    def drop_hopeless(self) -> None:
        if not (kept := self.scores > self.scores.max() - _HOPELESS).all():
            for name in ("noise", "scores", "steps", "state", "covariance"):
                setattr(self, name, getattr(self, name)[kept])

    def ahead(self, places: slice, features: Floats, offset: Floats, extra: Floats) -> DayForecasts:
        """Forecast the days that follow, which are at these places in the arrays."""
        loads, weights = features[places].copy(), self.weights()
        lags = np.arange(len(loads))
        reach = (1 - _DAMPING**lags) / (1 - _DAMPING)
        loads[:, _TREND], loads[:, _SWING] = reach + _DAMPING**lags, _SWING_MEMORY ** (lags + 1)
        state = weights @ self.state
        apart = self.state - state
        covariance = np.tensordot(weights, self.covariance, 1) + apart.T * weights @ apart
        growth = np.array([lags + 1, np.cumsum(reach**2), np.cumsum(_SWING_MEMORY ** (2 * lags))])

        def spread(loads: Floats) -> Floats:
            return np.asarray(
                (loads @ covariance * loads).sum(axis=1) + weights @ self.steps[:, :_WEEK] @ growth
            )

        # Beyond a week the level's own error comes from the long-range model.
        drift = spread(loads * (np.arange(_SIZE) < _WEEK))
        variance = spread(loads) - drift + drift[np.minimum(lags, 6)] + weights @ self.noise
        calls = np.exp(loads @ state + offset[places] + np.minimum(variance, 0.05) / 2)
        return DayForecasts(places, calls, variance + extra[places], loads[:, :_WEEK] @ state[:_WEEK])

    def surprise(self, features: Floats, offset: float, calls: float, extra: float) -> tuple[Floats, Floats]:
        """Return each filter's log-scale error and its variance. Small counts enter linearly, to keep their mean."""
        expected = np.exp(np.clip(self.state @ features + offset, -5, 25))
        padded, plain = expected + _SMALL_COUNT, np.abs(np.log((calls + 0.5) / (expected + 0.5))) + 1
        error = np.log((calls + _SMALL_COUNT) / padded) * padded / expected + 0.5 / padded
        variance = self._shared(features) @ features + self.noise + extra + 1 / expected
        return np.clip(error, -plain, plain), variance

    def _shared(self, features: Floats) -> Floats:
        """Return the state's covariance with the day. The features are ones and zeros."""
        return np.asarray(self.covariance[:, features > 0].sum(axis=1))

    def update(self, features: Floats, error: Floats, variance: Floats) -> None:
        shared = self._shared(features)
        self.state += shared * (error / variance)[:, None]
        self.covariance -= np.einsum("fi,fj->fij", shared, shared / variance[:, None])

    def score(self, error: Floats, variance: Floats) -> None:
        """Score the filters by Student's t, so that one odd day does not decide between them."""
        self.scores -= 0.5 * np.log(variance) + (_FREEDOM + 1) / 2 * np.log1p(
            error**2 / variance / (_FREEDOM - 2)
        )


class _Surprises:
    """Tell a one-off from a change: a surprise that lasts three days, or returns with its weekday or date."""

    def __init__(self, days: int) -> None:
        self.set_aside, self.run = np.zeros(days, bool), list[int]()
        self.side = 0.0
        self.last: dict[int, tuple[int, float]] = {}
        """By calendar effect, the last day that had it, and the side on which that day surprised, if it did."""

    def judge(self, day: int, effects: list[int], score: float) -> tuple[int | None, bool]:
        """Return the part of the state that changed, if any, and whether the day is a one-off. The weekday is first."""
        side = float(np.sign(score)) if abs(score) > _FULL_WEIGHT and effects[0] in self.last else 0.0
        self.run, self.side = [*self.run, day] if side == self.side else [day], side
        again = [effect for effect in effects if side and self.last.get(effect, (0, 0.0))[1] == side]
        changed = _LEVEL if side and len(self.run) >= _LASTING else next(iter(again), None)
        if changed is None:
            self.set_aside[day] = bool(side) and abs(score) > _OUTLIER
            self.last |= dict.fromkeys(effects, (day, side))
            return None, bool(side)
        explained = self.run if changed == _LEVEL else [self.last[changed][0]]
        self.set_aside[explained], self.side = False, 0.0
        self.last = {effect: (k, own * (k not in explained)) for effect, (k, own) in self.last.items()}
        self.last |= dict.fromkeys(effects, (day, 0.0))
        return changed, False


def forecast_totals(
    totals: Floats, types: DayTypes, origins: set[int], offset: Floats, doubt: Floats
) -> tuple[DayForecasts, dict[int, DayForecasts], Flags]:
    """Return the forecast of the coming days, that of a week from each place in `origins`, and the one-off days.

    `totals` has the history's calls, with NaN on a day that tells nothing. `types` goes on through the horizon,
    as do the calendar's effects in `offset` and their variance in `doubt`.
    """
    features, extra = _features(types), np.where(types.unusual, _UNUSUAL_SD**2, 0.0) + doubt
    known = (totals / np.exp(offset[: len(totals)]))[np.isfinite(totals)]
    filters, surprises, found = _Filters(float(np.log(known[:5].mean() + 0.2))), _Surprises(len(totals)), {}
    for k in range(len(totals)):
        if k in origins:
            found[k] = filters.ahead(slice(k, k + 7), features, offset, extra)
        if k % 28 == 0:
            filters.drop_hopeless()
        filters.next_day()
        if np.isnan(totals[k]):
            continue
        error, variance = filters.surprise(features[k], offset[k], totals[k], extra[k])
        weights, effects = filters.weights(), (_WEEK + np.flatnonzero(features[k, _WEEK:])).tolist()
        gap = float(weights @ error)
        changed, is_odd = surprises.judge(
            k, effects, gap / float(np.sqrt(weights @ (variance + (error - gap) ** 2)))
        )
        if changed is not None:
            filters.covariance[:, changed, changed] += gap**2
            variance = variance + gap**2
        if not surprises.set_aside[k]:
            filters.score(error, variance)
        damped = variance * (np.maximum(error**2 / variance / _FULL_WEIGHT**2, 1) ** 2 if is_odd else 1)
        filters.update(features[k], error, damped)
    return filters.ahead(slice(len(totals), None), features, offset, extra), found, surprises.set_aside
