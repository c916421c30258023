"""Measure the size and skew of a forecast's errors on days that it had not seen.

Counts differ from any rate by chance. That part is taken out here, since the queueing models put it back.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtri, stdtrit

from dimension.estimation.forecasting.cleaning import MAD_TO_SD
from dimension.estimation.forecasting.factor import SkewedFactor
from dimension.estimation.forecasting.grid import weekdays
from dimension.readers.column import Floats, Integers

ENOUGH_WEEKS = 8
_HALF_LIFE = 120.0  # days
_CLIP = 3.5  # in robust standard deviations
_PRIOR_DAYS, _PRIOR_WEEKDAYS, _PRIOR_SKEW_DAYS = 5.0, 12.0, 40.0
"""The weights, in days, of the model's own variance, of the other weekdays' errors and of no skew."""
_SHORT_ERROR, _UNKNOWN_INTERVAL_ERROR = 0.15, 0.1
_MOST_SKEW = 2.0


@dataclass(frozen=True)
class DayErrors:
    scale: Floats
    """By weekday, the variance of past errors over the variance that was expected of them."""
    skew: float
    """Of the errors' logarithms."""
    unseen: float
    """The variance of what a short history cannot have shown, such as the turn of a month."""

    def of(
        self, days: Integers, calls: Floats, variance: Floats, further: Floats | float = 0.0
    ) -> SkewedFactor:
        """Return the factor on each day's rate. `further` is the variance that the weeks after the first add."""
        scale, chance = self.scale[weekdays(days)], 1 / np.maximum(calls, 1e-9)
        # Where chance is most of the error, what is left of it is itself uncertain.
        own = np.maximum(scale * (variance + chance) - chance, np.minimum(scale, 1) * variance / 2)
        error = np.minimum(np.sqrt(np.expm1(np.minimum(own + further, 1)) + self.unseen), 1.0)
        return SkewedFactor(error, np.clip(self.skew + 3 * error, 0, _MOST_SKEW))


def robust_spread(gaps: Floats) -> float:
    """Return the standard deviation around zero, as the median tells it."""
    return MAD_TO_SD * float(np.median(np.abs(gaps)))


def _clipped(scores: Floats) -> Floats:
    """Outages are left out, as no plan fails by them. One-off peaks count, but only so far."""
    reach = _CLIP * max(robust_spread(scores), 0.5) if len(scores) else 0.0
    return np.where(scores < -1.5 * reach, np.nan, np.clip(scores, -reach, reach))


def day_errors(days: Integers, actual: Floats, forecast: Floats, variance: Floats, weeks: float) -> DayErrors:
    """`variance` is that expected of each day's log rate, and `weeks` the length of the history."""
    small = forecast < 20
    gaps = np.where(small, actual / forecast - 1, np.log(np.maximum(actual, 0.5) / forecast))
    scores = _clipped(gaps / np.sqrt(variance + 1 / forecast))
    days, scores = days[np.isfinite(scores)], scores[np.isfinite(scores)]
    weights = 0.5 ** ((days.max(initial=0) - days) / _HALF_LIFE)
    count = float(weights.sum())
    overall = (weights @ scores**2 + _PRIOR_DAYS) / (count + _PRIOR_DAYS)
    sums, counts = (np.bincount(weekdays(days), part, 7) for part in (weights * scores**2, weights))
    scale = (sums + _PRIOR_WEEKDAYS * overall) / (counts + _PRIOR_WEEKDAYS)
    # The spread is itself an estimate. The days of a week err together, so two count as one.
    widening = float(stdtrit(count / 2 + 2, 0.9) / ndtri(0.9))
    third = weights @ (scores - weights @ scores / max(count, 1e-9)) ** 3
    skew = float(third / overall**1.5 / (count + _PRIOR_SKEW_DAYS))
    if weeks >= ENOUGH_WEEKS:
        return DayErrors(scale * widening**2, skew, 0.0)
    # A few calm weeks are no reason to narrow the limits.
    return DayErrors(
        np.maximum(scale, 1) * widening**2, skew, _SHORT_ERROR**2 * (2 / max(weeks, 2) - 2 / ENOUGH_WEEKS)
    )


@dataclass(frozen=True)
class IntervalErrors:
    """Given its day's total, an interval with m calls due has a rate of variance `linear` m + `square` m^2."""

    linear: float
    square: float

    def of(self, calls: Floats) -> Floats:
        return np.asarray(np.sqrt(np.minimum(self.square + self.linear / np.maximum(calls, 1e-9), 1.0)))


def interval_errors(actual: Floats, forecast: Floats) -> IntervalErrors:
    """Fit the intervals' errors, given each day's total. Both arrays are (days, intervals)."""
    actual = np.where(forecast > 0, actual, 0.0)
    shares = forecast / np.maximum(forecast.sum(axis=1, keepdims=True), 1e-12)
    due = shares * actual.sum(axis=1, keepdims=True)
    used = (due > 0) & (shares < 1)
    if not used.any():
        return IntervalErrors(0.0, _UNKNOWN_INTERVAL_ERROR**2 * (forecast.shape[1] > 1))
    means, squares = due[used], (actual - due)[used] ** 2 / (1 - shares[used])
    found = np.array([0.0, _UNKNOWN_INTERVAL_ERROR**2])
    for _ in range(4):
        spread = means * (1 + found[0]) + found[1] * means**2
        excess = np.minimum(squares, 25 * spread + 4) - means
        # Busy intervals decide a plan, so they weigh more than their precision alone would have it.
        weights = np.sqrt(means) / spread
        found = nnls(np.column_stack((means, means**2)) * weights[:, None], excess * weights)[0]
    return IntervalErrors(float(found[0]), float(found[1]))


def handle_time_error(timed: Floats, work: Floats, due: Floats) -> float:
    """Return the error of a day's mean handle time, from daily sums of calls, their time and the time forecast."""
    used = (timed > 0) & (due > 0)
    if not used.any():
        return 0.0
    gaps, weights = np.clip(work[used] / due[used] - 1, -0.5, 0.5), np.minimum(timed[used], 400.0)
    return float(np.sqrt(max(np.average(gaps**2 - 1 / timed[used], weights=weights), 0.0)))
