"""Fit handle time and patience."""

from dataclasses import dataclass

import numpy as np

from dimension.estimation.estimate import (
    ParameterEstimate,
    Z,
    block_sums,
    count_limits,
    from_logarithm,
    jackknife,
)
from dimension.readers.column import Floats
from dimension.readers.logs.calls import ABANDONED, ANSWERED, BLOCKED, Calls

MIN_ANSWERED = 10
MIN_HANG_UPS = 5
_POINTS = 80


@dataclass(frozen=True)
class FittedCurve:
    """A curve holds a share that changes with time, as seen in the log and as fitted."""

    times: Floats
    seen: Floats
    fitted: Floats

    @property
    def distance(self) -> float:
        return float(np.abs(self.seen - self.fitted).max())


@dataclass(frozen=True)
class HandleTime:
    mean: ParameterEstimate
    variation: ParameterEstimate
    """Standard deviation over mean; 1 for an exponential law."""
    longer_than: FittedCurve


@dataclass(frozen=True)
class Patience:
    mean: ParameterEstimate
    still_waiting: FittedCurve


def fit_handle_time(calls: Calls) -> HandleTime:
    times = calls.handle_time[calls.timed]

    def moments(sums: Floats) -> Floats:
        mean = sums[1] / sums[0]
        return np.array([np.log(mean), np.sqrt(max(sums[2] / sums[0] / mean**2 - 1, 0))])

    values, margins = jackknife(block_sums(np.ones(len(times)), times, times**2), moments)
    mean = from_logarithm(values[0], max(margins[0], Z * values[1] / np.sqrt(len(times))))
    variation = ParameterEstimate(values[1], values[1] - margins[1], values[1] + margins[1]).within(0, np.inf)
    grid = np.linspace(0, np.quantile(times, 0.99), _POINTS)
    seen = 1 - np.searchsorted(np.sort(times), grid, side="right") / len(times)
    return HandleTime(mean, variation, FittedCurve(grid, seen, np.exp(-grid / mean.value)))


def fit_patience(calls: Calls) -> Patience | None:
    """Divide all time spent waiting by the number of hang-ups. Return None with too few of them.

    This is the maximum-likelihood mean of an exponential patience when each answered call is a censored
    observation: its caller would have waited at least that long.
    """
    queued = calls.where((calls.outcome != BLOCKED) & ~np.isnan(calls.wait))
    hung_up = queued.outcome == ABANDONED
    waited, hang_ups = queued.wait.sum(), float(hung_up.sum())
    # Without the waits of both kinds of call, the ratio would be far off.
    timed = [np.isnan(calls.wait[calls.outcome == kind]) for kind in (ANSWERED, ABANDONED)]
    if hang_ups < MIN_HANG_UPS or not waited or any(gaps.sum() > len(gaps) / 2 for gaps in timed):
        return None
    sums = block_sums(queued.wait, hung_up.astype(float))
    value, margin = jackknife(sums, lambda total: np.log([max(total[0], 1e-9) / max(total[1], 0.5)]))
    fewest, most = count_limits(np.array([hang_ups]))
    mean = from_logarithm(value[0], margin[0]).covering(waited / most[0], waited / fewest[0])
    grid = np.linspace(0, np.quantile(queued.wait[queued.wait > 0], 0.99), _POINTS)
    return Patience(mean, FittedCurve(grid, _kaplan_meier(queued, grid), np.exp(-grid / mean.value)))


def _kaplan_meier(calls: Calls, grid: Floats) -> Floats:
    """Return the share of callers who would still be waiting at each time, with no law assumed."""
    times, hang_ups = np.unique(calls.wait[calls.outcome == ABANDONED], return_counts=True)
    waiting = len(calls) - np.searchsorted(np.sort(calls.wait), times)
    shares = np.concatenate([[1.0], np.cumprod(1 - hang_ups / waiting)])
    return np.asarray(shares[np.searchsorted(times, grid, side="right")])
