"""Fit burstiness beyond the daily pattern as a two-state Markov-modulated Poisson process (MMPP).

Fresh calls are counted in short slots, and each count is compared with that slot's on like days, scaled to
its own day's volume. If the rate is that pattern times a two-state Markov chain of mean 1, variance v and
memory T, the residuals of slots a time s apart have relative covariance v * exp(-s / T), and their third
moment gives the share of time in the high state. Poisson noise adds to neither, because the slots differ.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dimension.estimation.demand import Slots, expected_redials
from dimension.estimation.durations import FittedCurve
from dimension.estimation.estimate import ParameterEstimate, from_logarithm, jackknife
from dimension.estimation.redials import Redials
from dimension.models.units import DAY
from dimension.readers.column import Floats, Integers
from dimension.readers.logs.calls import Calls

_SLOT = 30.0
_LAGS = np.array([1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 90, 135, 200, 300, 450])
"""The edges of the bands of lags, in slots."""
_MEMORIES = np.geomspace(_SLOT / 2, 7200, 400)
_BLOCKS = 12
_MIN_CALLS, _MAX_DAYS = 500, 400
_LEAST_VARIANCE = 0.05**2


@dataclass(frozen=True)
class TwoStateMmpp:
    levels: tuple[float, float]
    """The quiet and the busy rate, over the mean rate."""
    busy_share: float
    memory: ParameterEstimate
    """One over the sum of the two switching rates."""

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


def _residuals(calls: Calls, redials: Redials | None) -> _Residuals | None:
    slots = Slots.around(calls, _SLOT)
    day_numbers, of_day = np.divmod(slots.numbers, round(DAY / _SLOT))
    days, rows = np.unique(day_numbers, return_inverse=True)
    counts, is_open = np.zeros((2, len(days), round(DAY / _SLOT)))
    counts[rows, of_day], is_open[rows, of_day] = slots.total() - expected_redials(calls, slots, redials), 1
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


def _busy_share(found: _Residuals, variance: float, memory: float) -> float:
    """Take the busy share from the third moment if it is clearly not zero; else the two states are equally long."""
    width = max(1, round(memory / _SLOT / 2))

    def triples(values: Floats) -> Floats:
        return values * _over_lags(values, 1, width + 1) * _over_lags(values, -width, 0)

    peers = np.maximum(found.peers, 1)
    kept = (peers - 1) * (peers - 2) / peers**2
    decay = np.exp(-np.arange(1, width + 1) * _SLOT / memory).mean() ** 2
    parts = (triples(found.excess) * (peers > 2), triples(found.expected) * kept * decay)
    sums = np.stack([_by_block(found, part) for part in parts], axis=1)
    third, margin = jackknife(sums, lambda total: np.array([total[0] / max(total[1], 1e-9)]))
    skew = third[0] / variance**1.5 if abs(third[0]) > margin[0] else 0.0
    share = (1 - skew / math.sqrt(4 + skew**2)) / 2
    return float(min(max(share, 0.01), 0.99, 1 / (1 + variance)))


def fit_bursts(calls: Calls, redials: Redials | None) -> Bursts | None:
    """Fit bursts to the last 400 days. Return None unless there are enough calls on days that can be compared."""
    found = _residuals(calls.where(calls.arrival > calls.arrival[-1] - _MAX_DAYS * DAY), redials)
    if found is None:
        return None
    sums = _covariance_sums(found)
    variance, place, constant = _fit_decay(sums.sum(axis=0))

    def parameters(total: Floats) -> Floats:
        free, own_place, _ = _fit_decay(total)
        return np.array([free, math.log(_MEMORIES[own_place]), _fit_decay(total, _SHAPES[[place]])[0]])

    _, margins = jackknife(sums, parameters)
    # The memory was chosen to fit best, so the usual margin is widened for the test.
    supported = variance > max(1.7 * margins[2], _LEAST_VARIANCE) and place < len(_MEMORIES) - 1
    margin = max(margins[0], margins[2])
    ends = (variance, (variance - margin) * supported, max(variance, 0) + margin)
    total = sums.sum(axis=0)
    seen = total[0] / np.maximum(total[1], 1e-9) - constant
    curve = FittedCurve((_LAGS[:-1] + _LAGS[1:] - 1) / 2 * _SLOT, seen, variance * _SHAPES[place])
    size = ParameterEstimate(*(math.sqrt(max(0.0, end)) for end in ends))
    if not supported:
        return Bursts(size, None, curve)
    memory = from_logarithm(math.log(_MEMORIES[place]), max(margins[1], 0.02))
    share = _busy_share(found, variance, memory.value)
    odds = math.sqrt(share / (1 - share))
    return Bursts(
        size, TwoStateMmpp((max(1 - size.value * odds, 0), 1 + size.value / odds), share, memory), curve
    )
