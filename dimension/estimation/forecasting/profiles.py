"""Estimate a day's opening hours, the share of its calls in each interval, and the handle times."""

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import binary_opening, gaussian_filter1d, uniform_filter1d

from dimension.estimation.forecasting.grid import weekdays
from dimension.readers.column import Flags, Floats, Integers

_RECENT_WEEKS = 8
_STRAY_SHARE = 0.01
_NIGHT_HOURS, _NIGHTS_WITH_CALLS, _QUIET_CALLS = 3, 0.15, 2.0
"""A center never closes if any three hours have calls on this share of days. Quiet intervals average under two."""
_HALF_LIFE, _WEEKDAY_HALF_LIFE = 21.0, 84.0  # days
_PRIOR_CALLS = 200.0
"""The calls that it takes for an hour's or a weekday's own handle time to count as much as the overall one."""


def open_weekdays(totals: Floats, days: Integers, closed: Flags) -> Flags:
    """Mark the weekdays with calls in half of their last four weeks, closures and long gaps aside."""
    closed = closed | binary_opening(totals == 0, np.ones(7, bool))
    recent = (totals[(weekdays(days) == weekday) & ~closed][-4:] > 0 for weekday in range(7))
    return np.array([len(had) and had.mean() >= 0.5 for had in recent], dtype=bool)


def _hours(recent: Floats) -> Flags:
    """Find one weekday's hours from its last weeks. Calls outside the usual hours are strays, unless they are many."""
    had, sums = recent > 0, recent.sum(axis=0)
    stopped = ~had[-2:].any(axis=0) & (recent[:-2].sum(axis=0) > 4 * max(len(recent) - 2, 1))
    often = (had.mean(axis=0) >= 0.4) | had[-2:].all(axis=0)
    usual = np.flatnonzero(often & ~stopped & (sums >= min(4, 0.002 * sums.sum())))
    places = np.arange(recent.shape[1])
    inside = (places >= usual.min(initial=len(places))) & (places <= usual.max(initial=-1))
    if recent[:, ~inside & ~stopped].sum() > _STRAY_SHARE * recent.sum():
        ever = np.flatnonzero(had.any(axis=0) & ~stopped)
        inside = (places >= ever.min(initial=len(places))) & (places <= ever.max(initial=-1))
    # A silence between busy intervals is a break; among quiet ones it is chance.
    around = np.interp(places, places[sums > 0], sums[sums > 0])
    return np.asarray(inside & ~stopped & ((sums > 0) | (around < 8)))


def _quiet_nights(calls: Floats, days: Integers) -> Flags:
    """Mark the quiet intervals of the weekdays that never close. One weekday has too few calls to show them."""
    found, width = np.zeros((7, calls.shape[1]), bool), max(calls.shape[1] * _NIGHT_HOURS // 24, 1)
    near = uniform_filter1d(calls, width, axis=1, mode="wrap") * width
    if not len(calls) or (near > 1e-6).sum(axis=0).min() < max(_NIGHTS_WITH_CALLS * len(calls), 3):
        return found
    quiet = calls.mean(axis=0) < _QUIET_CALLS
    night = quiet & (near.mean(axis=0) <= np.quantile(near.mean(axis=0), 1 / 3))
    came, totals = calls[:, night].sum(axis=1), calls.sum(axis=1)
    due = came.mean() * np.minimum(totals / totals.mean(), 1)

    def goes_on(some: Flags) -> bool:
        return bool(some.any() and came[some].sum() >= 0.2 * due[some].sum() - 1)

    if goes_on(days > days[-1] - 14):
        found[[goes_on(weekdays(days) == weekday) for weekday in range(7)]] = quiet
    return found


def opening_hours(calls: Floats, days: Integers, answered: Flags) -> Flags:
    """Mark the open intervals, shaped (7, intervals), from days that had calls.

    `answered` marks the times of day at which calls are taken, since a closed center is rung at night too.
    """
    recent = (calls[weekdays(days) == weekday][-_RECENT_WEEKS:] for weekday in range(7))
    hours = np.array([_hours(own) if len(own) else np.zeros(calls.shape[1], bool) for own in recent])
    lately = days > days.max(initial=0) - 7 * _RECENT_WEEKS
    return np.asarray(hours | _quiet_nights(calls[lately] * answered, days[lately]))


def _with_new_hours(calls: Floats, days: Integers) -> Floats:
    """Fill in the calls as if the intervals that were opened lately had always been open."""
    calls = calls.copy()
    for weekday in range(7):
        own = calls[weekdays(days) == weekday]
        opened = own.cumsum(axis=0) > 0
        since = np.maximum(opened.sum(axis=0), 1)
        shares = (own / own.sum(axis=1, keepdims=True)).sum(axis=0) / since
        new = ~opened & (own.sum(axis=0) / since > 4)
        calls[weekdays(days) == weekday] = np.where(new, shares * own.sum(axis=1, keepdims=True), own)
    return calls


def _departing(calls: Floats, references: Floats, weights: Floats) -> Floats:
    """Return the mean departure of the days' shares from their references, less the part that is noise.

    The departures are scaled to equal variance and split into cosines. Each cosine's mean is then shrunk by the
    share of noise in it and its neighbors (a Wiener filter). The result is in units of the references' root.
    """
    totals = calls.sum(axis=1)
    waves = dct((calls / totals[:, None] - references) / np.sqrt(references), norm="ortho")
    weights = weights * np.minimum(totals / np.median(totals), 1)
    weights = weights / weights.sum()
    mean, repeat = weights @ waves, float(weights @ weights)
    scatter = weights @ (waves - mean) ** 2 * repeat / max(1 - repeat, 1e-9)
    noise = np.maximum(uniform_filter1d(scatter, 3), weights**2 @ (1 / totals))
    kept = np.maximum(1 - noise / np.maximum(uniform_filter1d(mean**2, 3), 1e-300), 0)
    return np.asarray(idct(kept * mean, norm="ortho"))


def _moved(reference: Floats, calls: Floats, weights: Floats) -> Floats:
    reference = np.maximum(reference / reference.sum(), 1e-3 / len(reference))
    shares = np.maximum(
        reference + np.sqrt(reference) * _departing(calls, reference, weights), 0.05 * reference
    )
    return np.asarray(shares / shares.sum())


def intraday_shares(calls: Floats, days: Integers, hours: Flags) -> Floats:
    """Return (7, intervals) shares: each weekday's pattern as far as it differs from others', moved by recent weeks."""
    calls, ages, shares = _with_new_hours(calls, days), days[-1] - days, np.zeros(hours.shape)
    slow, fast = 0.5 ** (ages / _WEEKDAY_HALF_LIFE), 0.5 ** (ages / _HALF_LIFE)
    for weekday in np.flatnonzero(hours.any(axis=1)):
        within = calls[:, hours[weekday]]
        # Days with other opening hours say little of this one's pattern.
        alike = (hours[:, hours[weekday]].mean(axis=1) > 0.9)[weekdays(days)] & within.any(axis=1)
        if not alike.any():
            shares[weekday, hours[weekday]] = 1 / hours[weekday].sum()
            continue
        smooth = gaussian_filter1d(slow[alike] @ within[alike], calls.shape[1] / 48, mode="nearest")
        own = common = _moved(smooth, within[alike], slow[alike])
        if (same := alike & (weekdays(days) == weekday)).any():
            own = _moved(common, within[same], slow[same])
        lately = _moved(common, within[alike], fast[alike]) / common
        shares[weekday, hours[weekday]] = own * lately / (own @ lately)
    return shares


def handle_times(timed: Floats, work: Floats, days: Integers) -> Floats:
    """Return (7, intervals): the recent mean times factors for hour and weekday, or NaN if no call was timed."""
    if not timed.any():
        return np.full((7, timed.shape[1]), np.nan)
    # A call that was left open for hours must not move the mean.
    middle = float(np.median(work[timed > 0] / timed[timed > 0]))
    work = np.minimum(work, middle * (2 * timed + 10 * np.sqrt(timed)))
    ages = days[timed.any(axis=1)][-1] - days
    slow, fast = (0.5 ** (np.maximum(ages, 0) / half_life) for half_life in (_WEEKDAY_HALF_LIFE, _HALF_LIFE))
    mean = slow @ work.sum(axis=1) / (slow @ timed.sum(axis=1))
    near = [
        gaussian_filter1d(slow @ part, timed.shape[1] / 48) * timed.shape[1] / 24 for part in (work, timed)
    ]
    by_hour = (near[0] + _PRIOR_CALLS * mean) / (near[1] + _PRIOR_CALLS)
    seen, due = (np.bincount(weekdays(days), slow * part, 7) for part in (work.sum(axis=1), timed @ by_hour))
    times = np.outer((seen + _PRIOR_CALLS * mean) / (due + _PRIOR_CALLS * mean), by_hour)
    return np.asarray(
        times * (fast @ work.sum(axis=1)) / (fast @ (timed * times[weekdays(days)]).sum(axis=1))
    )
