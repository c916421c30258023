"""Estimate the calls per interval, with the redials and reconnects taken out."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtrit

from dimension.estimation.estimate import ParameterEstimate, Z, count_limits
from dimension.estimation.redials import Repeats, Returns
from dimension.models.units import DAY
from dimension.readers.column import Floats, Integers
from dimension.readers.files.raw import check_size
from dimension.readers.logs.calls import ABANDONED, ANSWERED, Calls
from dimension.readers.values.stamps import as_datetimes


@dataclass(frozen=True)
class Slots:
    """Slots are of equal length, and run from each day's first call to its last."""

    numbers: Integers
    length: float
    of_call: Integers
    """The place of each call's slot."""

    @classmethod
    def around(cls, calls: Calls, length: float) -> "Slots":
        numbers = (calls.arrival // length).astype(np.int64)
        per_day = round(DAY / length)
        firsts = np.flatnonzero(np.diff(numbers // per_day, prepend=numbers[0] // per_day - 1))
        first, last = numbers[firsts], numbers[np.append(firsts[1:], len(numbers)) - 1]
        sizes = last - first + 1
        check_size(int(sizes.sum()), 1, "the table of intervals")
        spanned = np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        return cls(spanned, length, np.searchsorted(spanned, numbers))

    @property
    def starts(self) -> Floats:
        return np.asarray(self.numbers * self.length, dtype=float)

    def total(self, values: Floats | None = None) -> Floats:
        return np.bincount(self.of_call, values, len(self.numbers)).astype(float)


@dataclass(frozen=True)
class DailyPattern:
    """A pattern gives an interval's calls by time of day, averaged over the days that were open then."""

    hours: Floats
    offered: Floats
    fresh: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Demand:
    table: pd.DataFrame
    offered: ParameterEstimate
    """Attempts in an average open interval."""
    rate: ParameterEstimate
    """Fresh calls a second, over the open time."""
    peak_rate: ParameterEstimate
    peak_hour: int | None
    """None when no hour stands out from the others."""
    redial_share: float
    reconnect_share: float
    pattern: DailyPattern


def _expected(ends: Floats, slots: Slots, repeats: Repeats | None) -> Floats:
    """Each call, identified or not, is spread over the slots after its end by the fitted chance and delay."""
    expected, origin = np.zeros(len(slots.numbers)), slots.starts[0]
    if repeats is None:
        return expected
    ends, edges = np.sort(ends) - origin, slots.starts - origin + np.array([[0], [slots.length]])
    earlier = np.searchsorted(ends, edges)
    for share, delay in repeats.phases:
        weights = np.concatenate([[-np.inf], np.logaddexp.accumulate(ends / delay)])
        due = earlier - np.exp(weights[earlier] - edges / delay)
        expected += repeats.chance.value * share * np.maximum(due[1] - due[0], 0)
    return expected


def expected_repeats(calls: Calls, slots: Slots, returns: Returns) -> Floats:
    """Return the redials and reconnects in each slot."""
    ends, failed = calls.departure, calls.failed
    return _expected(ends[failed], slots, returns.redials) + _expected(
        ends[~failed], slots, returns.reconnects
    )


def _handle_times(calls: Calls, slots: Slots) -> Floats:
    """Return each interval's mean handle time, shrunk toward the overall mean (empirical Bayes)."""
    times = np.where(calls.timed, calls.handle_time, 0)
    counts, sums = slots.total(calls.timed.astype(float)), slots.total(times)
    mean, used = sums.sum() / counts.sum(), counts > 0
    own = np.where(used, sums / np.maximum(counts, 1), mean)
    between = counts @ (own - mean) ** 2
    within = max((times @ times - counts @ own**2) / max(counts.sum() - used.sum(), 1), 1e-12)
    spread = max(float(between - (used.sum() - 1) * within), 0) / counts.sum()
    return np.asarray(mean + (own - mean) * counts * spread / (counts * spread + within))


def _table(calls: Calls, slots: Slots, fresh: Floats) -> pd.DataFrame:
    offered = slots.total()
    low, high = count_limits(offered)
    columns = {
        "start": as_datetimes(slots.starts),
        "interval_minutes": np.full(len(fresh), round(slots.length / 60)),
        "fresh_calls": fresh.round(2),
        "fresh_low": np.maximum(fresh - offered + low, 0).round(2),
        "fresh_high": (fresh - offered + high).round(2),
        "handle_time_seconds": _handle_times(calls, slots).round(1),
        "offered_calls": offered.astype(int),
        "answered_calls": slots.total((calls.outcome == ANSWERED) * 1.0).astype(int),
        "abandoned_calls": slots.total((calls.outcome == ABANDONED) * 1.0).astype(int),
    }
    return pd.DataFrame(columns)


def _means_by(groups: Integers, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each group's size, mean count and margin, which is never below that of Poisson counts."""
    sizes = np.bincount(groups).astype(float)
    means = np.bincount(groups, counts) / np.maximum(sizes, 1)
    variances = np.bincount(groups, (counts - means[groups]) ** 2) / np.maximum(sizes - 1, 1)
    spread = stdtrit(np.maximum(sizes - 1, 1), 0.975) * np.sqrt(variances)
    return sizes, means, np.maximum(spread, Z * np.sqrt(means)) / np.sqrt(np.maximum(sizes, 1))


def _pattern(slots: Slots, fresh: Floats) -> DailyPattern:
    of_day = slots.numbers % round(DAY / slots.length)
    sizes, means, margins = _means_by(of_day, fresh)
    shown = sizes >= sizes.max() / 3
    offered = _means_by(of_day, slots.total())[1]
    hours = np.arange(len(sizes)) * slots.length / 3600
    columns = (hours, offered, means, np.maximum(means - margins, 0), means + margins)
    return DailyPattern(*(column[shown] for column in columns))


def _peak(calls: Calls, returns: Returns) -> tuple[ParameterEstimate, int] | None:
    slots = Slots.around(calls, 3600)
    whole = (slots.starts >= calls.arrival[0] - 300) & (slots.starts + 3600 <= calls.arrival[-1] + 300)
    fresh = np.maximum(slots.total() - expected_repeats(calls, slots, returns), 0)
    return busiest_hour(slots.numbers[whole] % 24, fresh[whole])


def busiest_hour(hours: Integers, fresh: Floats) -> tuple[ParameterEstimate, int] | None:
    """Return the rate in the busiest hour of the average day, if the hours' counts differ by more than chance."""
    if len(hours) < 2:
        return None
    sizes, means, margins = _means_by(hours, fresh)
    kinds = int((sizes > 0).sum())
    spare = len(fresh) - kinds
    between = sizes @ (means - fresh.mean()) ** 2 / max(kinds - 1, 1)
    within = max(((fresh - means[hours]) ** 2).sum() / max(spare, 1), fresh.mean(), 1e-9)
    if kinds < 2 or fdtrc(kinds - 1, spare if spare >= kinds / 2 else 1e6, between / within) > 0.01:
        return None
    hour = int(np.argmax(means * (sizes >= sizes.max() / 3)))
    peak = ParameterEstimate(means[hour], means[hour] - margins[hour], means[hour] + margins[hour])
    return peak.within(0, math.inf).scaled(1 / 3600), hour


def total_margin(starts: Floats, counts: Floats) -> float:
    """Return the margin of the counts' sum: that of a Poisson count or, if wider, that shown by whole days."""
    poisson = Z * math.sqrt(counts.sum())
    _, days = np.unique(starts // DAY, return_inverse=True)
    if days[-1] < 2:
        return poisson
    excess = np.bincount(days, counts - counts.mean())
    return max(poisson, float(stdtrit(len(excess) - 1, 0.975)) * math.sqrt(len(excess) * excess.var(ddof=1)))


def fit_demand(calls: Calls, length: float, returns: Returns) -> Demand:
    slots = Slots.around(calls, length)
    offered, repeats = slots.total(), expected_repeats(calls, slots, returns)
    fresh = np.maximum(offered - repeats, 0)
    # The log may start and stop inside an interval.
    unwatched = (calls.arrival[0] - slots.starts[0]) + (slots.starts[-1] + length - calls.arrival[-1])
    open_time = max(len(offered) * length - unwatched, 1.0)
    total, margin = len(calls) - min(repeats.sum(), len(calls)), total_margin(slots.starts, fresh)
    below = above = 0.0
    for count, own in ((calls.failed.sum(), returns.redials), ((~calls.failed).sum(), returns.reconnects)):
        if own:
            below += count * (own.chance.high - own.chance.value)
            above += count * (own.chance.value - own.chance.low)
    fresh_total = ParameterEstimate(
        total, total - math.hypot(margin, below), total + math.hypot(margin, above)
    )
    rate = fresh_total.within(0, math.inf).scaled(1 / open_time)
    margin = total_margin(slots.starts, offered)
    attempts = ParameterEstimate(len(calls), max(len(calls) - margin, 0), len(calls) + margin)
    peak_rate, peak_hour = _peak(calls, returns) or (rate, None)
    table, per_interval = _table(calls, slots, fresh), attempts.scaled(length / open_time)
    reconnects = _expected(calls.departure[~calls.failed], slots, returns.reconnects).sum() / len(calls)
    redials = max(1 - total / len(calls) - reconnects, 0.0)
    return Demand(
        table, per_interval, rate, peak_rate, peak_hour, redials, reconnects, _pattern(slots, fresh)
    )
