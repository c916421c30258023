"""Fit burstiness beyond the daily pattern as a two-state Markov-modulated Poisson process (MMPP).

Fresh calls are counted in short slots, and each count is compared with that slot's on like days, scaled to
its own day's volume. If the rate is that pattern times a two-state Markov chain of mean 1, variance v and
memory T, the residuals of slots a time s apart have relative covariance v * exp(-s / T). Poisson noise adds
nothing to that, because the slots differ. This covariance decides whether there are bursts, since no daily
pattern, however sharp, can mimic it. Their rates and lengths are then fitted by maximum likelihood.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from dimension.estimation.demand import Slots, expected_repeats
from dimension.estimation.durations import FittedCurve
from dimension.estimation.estimate import ParameterEstimate, Z, from_logarithm, jackknife
from dimension.estimation.redials import Returns
from dimension.models.units import DAY
from dimension.readers.column import Floats, Integers
from dimension.readers.logs.calls import Calls

if TYPE_CHECKING:
    from dimension.estimation.switching import Counts, Switching

_SLOT = 30.0
_LAGS = np.array([1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 90, 135, 200, 300, 450])
"""The edges of the bands of lags, in slots."""
_MEMORIES = np.geomspace(_SLOT / 2, 7200, 400)
_BLOCKS = 12
_MIN_CALLS, _MAX_DAYS = 500, 400
_LEAST_VARIANCE = 0.05**2
_FIT_SLOTS = (1, 2, 5, 10, 20, 30, 60, 120, 300)
_SLOTS_A_MEMORY, _MOST_SLOTS = 12, 100_000
_PATTERN_STEPS, _SURELY_TRIED = (7200, 3600, 1800, 900, 300), 1800
"""The lengths of the daily pattern's steps. Past the last that is surely tried, each must gain on those before."""


@dataclass(frozen=True)
class TwoStateMmpp:
    levels: tuple[float, float]
    """The quiet and the busy rate, over the mean rate."""
    busy_share: float
    memory: ParameterEstimate
    """One over the sum of the two switching rates."""
    rate: float
    """The long-run mean rate in the busiest hour, free of the bursts that happened to fall in it."""

    @property
    def leaving(self) -> tuple[float, float]:
        """Return the rates of leaving the quiet and the busy state."""
        return self.busy_share / self.memory.value, (1 - self.busy_share) / self.memory.value


@dataclass(frozen=True)
class Bursts:
    size: ParameterEstimate
    """The standard deviation of the rate about the daily pattern, over its mean."""
    mmpp: TwoStateMmpp | None
    covariance: FittedCurve


@dataclass(frozen=True)
class _Residuals:
    """Residuals go by day and slot of the day."""

    excess: Floats
    expected: Floats
    peers: Floats
    """How many days the expected count rests on."""
    blocks: Integers


def _like_days(days: Integers) -> Integers:
    """Group days by weekday where each has come three times; otherwise as Saturday, Sunday and the rest."""
    weekdays = (days + 3) % 7
    return weekdays if np.ptp(days) >= 20 else np.where(weekdays < 5, 0, weekdays)


def _residuals(calls: Calls, returns: Returns) -> _Residuals | None:
    slots = Slots.around(calls, _SLOT)
    day_numbers, of_day = np.divmod(slots.numbers, round(DAY / _SLOT))
    days, rows = np.unique(day_numbers, return_inverse=True)
    counts, is_open = np.zeros((2, len(days), round(DAY / _SLOT)))
    counts[rows, of_day], is_open[rows, of_day] = slots.total() - expected_repeats(calls, slots, returns), 1
    # A day's first and last slots hold a call by construction.
    for edge in (is_open.argmax(axis=1), -1 - is_open[:, ::-1].argmax(axis=1)):
        is_open[np.arange(len(days)), edge] = 0
    expected, peers, weights = np.zeros((3, *counts.shape))
    groups, done = _like_days(days), 0.0
    for group in np.unique(groups):
        rows_in = groups == group
        mask = is_open[rows_in] * (is_open[rows_in].sum(axis=0) >= 2)
        seen, level = counts[rows_in] * mask, np.ones(rows_in.sum())
        for _ in range(6):
            shape = seen.sum(axis=0) / np.maximum(level @ mask, 1e-9)
            level = np.maximum(seen.sum(axis=1), 0) / np.maximum(mask @ shape, 1e-9)
        expected[rows_in], peers[rows_in] = level[:, None] * shape * mask, mask * mask.sum(axis=0)
        weights[rows_in] = done + np.cumsum(np.maximum(seen.sum(axis=0), 0))
        done = weights.max()
    if done < _MIN_CALLS:
        return None
    # Days that share a pattern share its errors, so a block is a part of the day over all of them.
    blocks = np.minimum(weights * _BLOCKS // done, _BLOCKS - 1).astype(np.int64)
    return _Residuals((counts - expected) * (peers > 0), expected, peers, blocks)


def _over_lags(values: Floats, near: int, far: int) -> Floats:
    """Sum, for each slot, the same day's slots from `near` up to but not including `far` later."""
    running: Floats = np.pad(values, ((0, 0), (1, 0))).cumsum(axis=1)
    places = np.arange(values.shape[1])
    upper, lower = (np.clip(places + lag, 0, len(places)) for lag in (far, near))
    return running[:, upper] - running[:, lower]


def _by_block(found: _Residuals, values: Floats) -> Floats:
    return np.bincount(found.blocks.ravel(), values.ravel(), _BLOCKS).astype(float)


def _covariance_sums(found: _Residuals) -> Floats:
    """Sum, by block, the products of residuals and of expected counts in each band.

    A mean over m days absorbs 1/m of each covariance, which is moved back.
    """
    spare = np.maximum(found.peers - 1, 1)
    bands = []
    for near, far in pairwise(_LAGS):
        products = found.excess * _over_lags(found.excess, near, far)
        scale = found.expected * _over_lags(found.expected, near, far) - products / spare
        bands.append([_by_block(found, products * found.peers / spare), _by_block(found, scale)])
    return np.array(bands).transpose(2, 1, 0)


def _decay(memory: Floats, near: Integers, far: Integers) -> Floats:
    """Return the mean of exp(-s / memory) between slots whose lag lies in each band."""
    step = _SLOT / memory[:, None]
    smoothing = np.expm1(step) / step**2 / (far - near)
    return np.asarray(smoothing * (np.exp(-near * step) - np.exp(-far * step)))


_SHAPES = _decay(_MEMORIES, _LAGS[:-1], _LAGS[1:])


def _fit_decay(sums: Floats, shapes: Floats = _SHAPES) -> tuple[float, int, float]:
    """Return the variance, the place of the memory, and a constant that stands for the fitted daily volumes."""
    weights = np.maximum(sums[1], 1e-9) / np.diff(_LAGS) ** 0.5
    weights /= weights.sum()
    seen = sums[0] / np.maximum(sums[1], 1e-9)
    centered = shapes - (shapes @ weights)[:, None]
    spread, along = centered**2 @ weights + 1e-300, centered @ (weights * seen)
    best = int(np.argmax(np.sign(along) * along**2 / spread))
    variance = float(along[best] / spread[best])
    return variance, best, float(weights @ (seen - variance * shapes[best]))


def _slot_length(calls: Calls, memory: float) -> int:
    """Return a slot that is short beside the memory, but a whole number of the ticks of the log's clock."""
    tick = max(tick for tick in _FIT_SLOTS if tick == 1 or np.mean(calls.arrival % tick == 0) > 0.9)
    fitting = [slot for slot in _FIT_SLOTS if slot % tick == 0]
    return max(slot for slot in fitting if slot == tick or slot <= memory / _SLOTS_A_MEMORY)


def _likeliest(seen: "Counts", start: Floats, days: Integers, clock: Integers) -> "Switching":
    """Fit the chain with a pattern that is as fine, and differs as much between days, as the counts can show."""
    fresh = seen.counts * max(1 - seen.known.sum() / seen.counts.sum(), 0.01)
    alike, coarse = np.zeros_like(days), clock // _PATTERN_STEPS[0]
    steady = seen.fit(start, [alike, alike], fresh)
    daily = seen.fit(start, [alike, coarse], fresh)
    # A day's volume can stand in for a long burst, and the reverse, so the climb starts from each reading.
    starts = (start, fresh), (steady.chain, steady.pattern), (daily.chain, daily.pattern)
    best = max(
        daily, *(seen.fit(chain, [days, coarse], near) for chain, near in starts), key=attrgetter("score")
    )
    for kinds in (alike, _like_days(days)):
        for step in _PATTERN_STEPS:
            parts = (kinds * round(DAY) + clock) // step
            if len(np.unique(parts)) <= len(np.unique(best.factors[1])):
                continue
            finer = seen.fit(best.chain, [best.factors[0], parts], best.pattern)
            if finer.score > best.score:
                best = finer
            elif step <= _SURELY_TRIED:
                break
    return max(steady, best, key=attrgetter("score"))


def _busiest_hour(pattern: Floats, clock: Integers) -> float:
    """Return the pattern's highest mean over an hour of the day, among the hours that are often open."""
    sizes, sums = np.bincount(clock // 3600), np.bincount(clock // 3600, pattern)
    usual = sizes >= sizes.max() / 3
    return float((sums[usual] / sizes[usual]).max())


def _fit_mmpp(
    calls: Calls, returns: Returns, size: float, memory: float
) -> tuple[ParameterEstimate, TwoStateMmpp]:
    """Return the bursts' size and their process. The fit starts from the `size` and `memory` of the covariance."""
    from dimension.estimation.switching import Counts  # numba is slow to import

    length = _slot_length(calls, memory)
    slots = Slots.around(calls, length)
    days, clock = np.divmod(slots.numbers * length, round(DAY))
    counts, repeats = slots.total(), expected_repeats(calls, slots, returns)
    # A day's first and last slots hold a call by construction.
    inner = np.flatnonzero(days[:-2] == days[2:]) + 1
    used = inner[-_MOST_SLOTS:]
    seen = Counts(counts[used], repeats[used], np.diff(days[used], prepend=-1) != 0)
    best = _likeliest(
        seen, np.log([max(1 - size, 0.2), 1 + size, 1, memory / length]), days[used], clock[used]
    )

    levels, shares = np.exp(best.chain[:2]), expit(np.array([-1, 1]) * best.chain[2])
    covariance, mean = seen.covariance(best), float(levels @ shares)
    size = np.ptp(levels) * math.sqrt(shares.prod()) / mean
    by_levels = levels * (np.array([-1, 1]) / np.diff(levels) - shares / mean)
    slopes = np.array([*by_levels, 0.5 - levels[1] * shares[1] / mean, 0])  # of log(size), by the chain
    # A long log is fitted on its last part, but the rate stands for all of it.
    whole = float(counts[inner].mean() / counts[used].mean())
    return from_logarithm(math.log(size), Z * math.sqrt(slopes @ covariance @ slopes)), TwoStateMmpp(
        (float(levels.min()) / mean, float(levels.max()) / mean),
        float(shares[levels.argmax()]),
        from_logarithm(best.chain[3] + math.log(length), Z * math.sqrt(covariance[3, 3])),
        _busiest_hour(best.pattern, clock[used]) * mean * whole / length,
    )


def fit_bursts(calls: Calls, returns: Returns) -> Bursts | None:
    """Fit bursts to the last 400 days. Return None unless there are enough calls on days that can be compared."""
    calls = calls.where(calls.arrival > calls.arrival[-1] - _MAX_DAYS * DAY)
    found = _residuals(calls, returns)
    if found is None:
        return None
    sums = _covariance_sums(found)
    total = sums.sum(axis=0)
    variance, place, constant = _fit_decay(total)
    _, margins = jackknife(
        sums, lambda part: np.array([_fit_decay(part)[0], _fit_decay(part, _SHAPES[[place]])[0]])
    )
    size = ParameterEstimate(math.sqrt(max(variance, 0)), 0.0, math.sqrt(max(variance, 0) + margins.max()))
    mmpp, fitted = None, variance * _SHAPES[place]
    # The memory was chosen to fit best, so the usual margin is widened for the test.
    if variance > max(1.7 * margins[1], _LEAST_VARIANCE) and place < len(_MEMORIES) - 1:
        likeliest, process = _fit_mmpp(calls, returns, size.value, _MEMORIES[place])
        if likeliest.low**2 > _LEAST_VARIANCE:
            size, mmpp = likeliest, process
            fitted = size.value**2 * _decay(np.array([mmpp.memory.value]), _LAGS[:-1], _LAGS[1:])[0]
    seen = total[0] / np.maximum(total[1], 1e-9) - constant
    return Bursts(size, mmpp, FittedCurve((_LAGS[:-1] + _LAGS[1:] - 1) / 2 * _SLOT, seen, fitted))
