"""Find outages and one-off peaks within a day, against the same weekday in the weeks around it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dimension.estimation.forecasting.grid import weekdays
from dimension.readers.column import Flags, Floats, Integers

_WEEKS_AROUND = 7
_OUTLIER = 5.0  # in standard deviations
_NEW_PATTERN = 3
"""An interval that stands out on this many days in a row shows a change, such as new opening hours."""
MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Cleaned:
    """Each matrix is days by intervals. A day that is closed, missing or mostly lost is all zero."""

    typical: Floats
    """With gaps, outages and peaks replaced by what the rest of the day implies."""
    demand: Floats
    """With the peaks kept, as errors are measured against them."""
    outages: Flags
    peaks: Flags

    @property
    def usable(self) -> Flags:
        return np.asarray(self.typical.any(axis=1))


def _usual_shares(calls: Floats, days: Integers) -> Floats:
    shares = pd.DataFrame(np.nan_to_num(calls) / np.nansum(calls, axis=1, keepdims=True))
    usual = np.zeros(calls.shape)
    for _, own in shares.groupby(weekdays(days)):
        # Where most counts are zero the median is too, and the mean tells more.
        around = own.rolling(_WEEKS_AROUND, center=True, min_periods=1)
        small = np.nansum(calls[own.index], axis=1, keepdims=True) * around.mean().to_numpy() < 3
        usual[own.index] = np.where(small, around.mean(), around.median())
    return usual


def _levels(calls: Floats, usual: Floats) -> Floats:
    """Return each day's total as its middle interval implies it, or by the plain sum where counts are small."""
    weights = np.where(calls > 0, usual, 0.0)
    ratios = np.where(weights > 0, calls / np.maximum(usual, 1e-12), np.inf)
    order = np.argsort(ratios, axis=1)
    running = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
    middle = (running >= running[:, -1:] / 2).argmax(axis=1)[:, None]
    median = np.take_along_axis(np.take_along_axis(ratios, order, axis=1), middle, axis=1)[:, 0]
    plain = np.nansum(calls, axis=1) / np.maximum(np.where(np.isnan(calls), 0.0, usual).sum(axis=1), 1e-12)
    return np.asarray(np.where(np.isfinite(median) & (plain * usual.max(axis=1) > 10), median, plain))


def _lasting(flags: Flags) -> Flags:
    from scipy.ndimage import binary_opening

    return np.asarray(binary_opening(flags, np.ones((_NEW_PATTERN, 1), bool)))


def clean(calls: Floats, days: Integers) -> Cleaned:
    """`calls` is (days, intervals), with NaN for a gap and no calls on a closed day."""
    typical, demand = np.zeros(calls.shape), np.zeros(calls.shape)
    outages, peaks = np.zeros(calls.shape, bool), np.zeros(calls.shape, bool)
    seen = np.nansum(calls, axis=1) > 0
    counts = calls[seen]
    usual = _usual_shares(counts, days[seen])
    expected = _levels(counts, usual)[:, None] * usual
    # On the scale of square roots, chance has a variance of 1/4 and a relative error e one of expected * e^2 / 4.
    gaps = np.sqrt(counts + 0.375) - np.sqrt(expected + 0.375)
    busy = np.isfinite(gaps) & (expected >= np.quantile(expected[expected > 0], 0.5))
    relative = MAD_TO_SD * np.median(np.abs(2 * gaps[busy]) / np.sqrt(expected[busy])) if busy.any() else 0.0
    excess = max(relative**2 - 1 / np.median(expected[busy]), 0.05**2) if busy.any() else 0.0
    scores = np.nan_to_num(gaps) / np.sqrt(0.25 + expected * excess / 4)
    silent = (counts == 0) & (expected > 10)
    low, high = (scores < -_OUTLIER) | silent, scores > _OUTLIER
    # Two weeks cannot tell which of them is the odd one.
    enough = (np.bincount(weekdays(days[seen]), minlength=7) >= 3)[weekdays(days[seen])][:, None]
    low, high = (flags & enough & ~_lasting(flags) for flags in (low, high))
    absent = np.isnan(counts) & (expected > 0)
    lost = low | (absent & ~_lasting(absent))
    kept = (usual * lost).sum(axis=1, keepdims=True) < 0.6 * usual.sum(axis=1, keepdims=True)
    demand[seen] = np.where(lost, expected, np.nan_to_num(counts)) * kept
    typical[seen] = np.where(high, expected, demand[seen]) * kept
    outages[seen], peaks[seen] = lost & kept & (expected > 1), high
    return Cleaned(typical, demand, outages, peaks)
