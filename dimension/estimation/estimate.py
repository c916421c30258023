"""An estimate has a 95% confidence interval. The jackknife gives most of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, stdtrit

from dimension.readers.column import Floats

BLOCKS = 20
Z = 1.96
_TAIL = 0.025


@dataclass(frozen=True)
class ParameterEstimate:
    value: float
    low: float
    high: float

    def scaled(self, factor: float) -> "ParameterEstimate":
        return ParameterEstimate(self.value * factor, self.low * factor, self.high * factor)

    def covering(self, low: float, high: float) -> "ParameterEstimate":
        return ParameterEstimate(self.value, min(self.low, float(low)), max(self.high, float(high)))

    def within(self, low: float, high: float) -> "ParameterEstimate":
        return ParameterEstimate(
            *(min(max(float(end), low), high) for end in (self.value, self.low, self.high))
        )


def block_sums(*columns: Floats) -> Floats:
    """Sum each column over consecutive blocks of equal length, since neighboring calls are correlated."""
    size = len(columns[0])
    blocks = np.arange(size) * min(BLOCKS, size) // max(size, 1)
    return np.stack([np.bincount(blocks, column) for column in columns], axis=1)


def jackknife(sums: Floats, statistic: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Return a statistic of sums over blocks (the first axis), and the half-width of its interval.

    The standard error comes from leaving out each block in turn, so it includes the variation from day to
    day that a formula for independent calls would miss.
    """
    total, blocks = sums.sum(axis=0), len(sums)
    value = statistic(total)
    others = np.array([statistic(total - block) for block in sums])
    error = np.sqrt((blocks - 1) * others.var(axis=0))
    return value, error * stdtrit(max(blocks - 1, 1), 1 - _TAIL)


def from_logarithm(value: float, margin: float) -> ParameterEstimate:
    margin = min(margin, 20.0)
    return ParameterEstimate(math.exp(value), math.exp(value - margin), math.exp(value + margin))


def count_limits(counts: Floats) -> tuple[Floats, Floats]:
    """Return Garwood's exact limits for the mean of a Poisson count."""
    distinct, places = np.unique(counts, return_inverse=True)
    low = np.where(distinct > 0, gammaincinv(np.maximum(distinct, 1e-9), _TAIL), 0.0)
    return low[places], np.asarray(gammaincinv(distinct + 1, 1 - _TAIL), dtype=float)[places]
