"""An estimate with its 95% confidence interval, and the jackknife that gives most of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, stdtrit

from dimension.traffic.column import Floats, Integers

BLOCKS = 20
Z = 1.96
_TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def covering(self, low: float, high: float) -> "Estimate":
        return Estimate(self.value, min(self.low, float(low)), max(self.high, float(high)))

    def within(self, low: float, high: float) -> "Estimate":
        return Estimate(*(min(max(float(end), low), high) for end in (self.value, self.low, self.high)))

    @property
    def margin(self) -> float:
        return (self.high - self.low) / 2


def blocks_of(size: int, blocks: int = BLOCKS) -> Integers:
    """Consecutive runs of equal length. Calls in time order are alike, so they are left out by the run."""
    return np.arange(size) * min(blocks, size) // max(size, 1)


def block_sums(*columns: Floats) -> Floats:
    blocks = blocks_of(len(columns[0]))
    return np.stack([np.bincount(blocks, column) for column in columns], axis=1)


def jackknife(sums: Floats, statistic: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """A statistic of sums over blocks (the first axis), and the half-width of its interval.

    The standard error comes from leaving out each block in turn, so it includes the variation from day to
    day that a formula for independent calls would miss.
    """
    total, blocks = sums.sum(axis=0), len(sums)
    value = statistic(total)
    others = np.array([statistic(total - block) for block in sums])
    error = np.sqrt((blocks - 1) * others.var(axis=0))
    return value, error * stdtrit(max(blocks - 1, 1), 1 - _TAIL)


def from_logarithm(value: float, margin: float) -> Estimate:
    margin = min(margin, 20.0)
    return Estimate(math.exp(value), math.exp(value - margin), math.exp(value + margin))


def count_limits(counts: Floats) -> tuple[Floats, Floats]:
    """Garwood's exact limits for the mean of a Poisson count."""
    distinct, places = np.unique(counts, return_inverse=True)
    low = np.where(distinct > 0, gammaincinv(np.maximum(distinct, 1e-9), _TAIL), 0.0)
    return low[places], np.asarray(gammaincinv(distinct + 1, 1 - _TAIL), dtype=float)[places]
