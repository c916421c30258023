"""Fit a two-state Markov-modulated Poisson process to counts in short slots, by maximum likelihood.

A slot's count is Poisson, with mean `known + pattern * level`. The level is that of the hidden state, or
the mean of both levels if the state changes within the slot. The pattern is a product of factors, such as
one for each day and one for each hour. It is fitted with the states, so that it does not absorb them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit

from dimension.markov.compiled import Floats, Ints, kernel
from dimension.readers.column import Flags

_REACH = 12.0
"""No parameter, which is a logarithm, goes further than this from zero."""
_MOST_STEPS = 300


@kernel
def _smooth(
    counts: Floats, known: Floats, pattern: Floats, first: Flags, levels: Floats, moves: Floats, share: float
) -> tuple[float, Floats, Floats]:
    """Run the forward-backward recursion. The chain starts afresh, in equilibrium, at each slot marked `first`.

    `levels` is for a slot with 0, 1 and 2 busy ends. `moves` is the transition matrix, row by row. Return the
    log-likelihood, its derivative by each slot's log pattern, and nine sums: the expected moves (0 to 3), the
    expected quiet and busy starts (4, 5), and the derivatives by the levels (6 to 8).
    """
    size = len(counts)
    chances, before = np.empty((size, 3)), np.empty(size)
    slopes, sums = np.zeros(size), np.zeros(9)
    total, busy = 0.0, share
    for t in range(size):
        for k in range(3):
            mean = known[t] + pattern[t] * levels[k]
            chances[t, k] = (counts[t] * math.log(mean) if counts[t] else 0.0) - mean
        top = max(chances[t, 0], chances[t, 1], chances[t, 2])
        for k in range(3):
            chances[t, k] = math.exp(max(chances[t, k] - top, -200.0))
        before[t] = busy = share if first[t] else busy
        low = (1 - busy) * moves[0] * chances[t, 0] + busy * moves[2] * chances[t, 1]
        high = (1 - busy) * moves[1] * chances[t, 1] + busy * moves[3] * chances[t, 2]
        total += top + math.log(low + high)
        busy = high / (low + high)
    later_low = later_high = 1.0
    for t in range(size - 1, -1, -1):
        stay, rise = moves[0] * chances[t, 0] * later_low, moves[1] * chances[t, 1] * later_high
        fall, hold = moves[2] * chances[t, 1] * later_low, moves[3] * chances[t, 2] * later_high
        scale = 1 / ((1 - before[t]) * (stay + rise) + before[t] * (fall + hold))
        low, high = (1 - before[t]) * scale, before[t] * scale
        paths = low * stay, low * rise, high * fall, high * hold
        for path in range(4):
            k = (path + 1) // 2
            slope = paths[path] * pattern[t] * (counts[t] / (known[t] + pattern[t] * levels[k]) - 1)
            sums[path] += paths[path]
            sums[4 + path // 2] += paths[path] if first[t] else 0.0
            sums[6 + k] += slope
            slopes[t] += slope * levels[k]
        later_low, later_high = (1.0, 1.0) if first[t] else ((stay + rise) * scale, (fall + hold) * scale)
    return total, slopes, sums


@dataclass(frozen=True)
class Switching:
    chain: Floats
    """The logarithms of the two levels, of the odds of the second state, and of the memory in slots."""
    pattern: Floats
    factors: Sequence[Ints]
    score: float
    """The log-likelihood, less Schwarz's penalty for the size of the pattern."""


@dataclass(frozen=True)
class Counts:
    """Each array has one entry a slot."""

    counts: Floats
    known: Floats
    """The part of the mean that does not switch."""
    first: Flags
    """Whether the slot follows a gap."""

    def _likelihood(self, chain: Floats, pattern: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, and its derivatives by the chain and by each slot's log pattern."""
        (quiet, busy), share, pace = np.exp(chain[:2]), float(expit(chain[2])), math.exp(-chain[3])
        mixing = -math.expm1(-pace)
        up, down = share * mixing, (1 - share) * mixing
        levels, moves = np.array([quiet, (quiet + busy) / 2, busy]), np.array([1 - up, up, down, 1 - down])
        total, slopes, sums = _smooth(self.counts, self.known, pattern, self.first, levels, moves, share)
        by_up, by_down = sums[1] - sums[0] * up / (1 - up), sums[2] - sums[3] * down / (1 - down)
        gradient = [
            quiet * (sums[6] + sums[7] / 2),
            busy * (sums[8] + sums[7] / 2),
            (by_up + sums[5]) * (1 - share) - (by_down + sums[4]) * share,
            -(by_up + by_down) * pace * (1 - mixing) / mixing,
        ]
        return total, np.array(gradient), slopes

    def fit(self, chain: Floats, factors: Sequence[Ints], near: Floats) -> Switching:
        """Climb from `chain` and from the pattern nearest to `near`. A factor gives each slot its class's number."""
        classes = [np.unique(factor, return_inverse=True)[1] for factor in factors]
        pattern, logs = np.ones(len(near)), list[Floats]()
        for own in classes:
            ratios = (np.bincount(own, near) + 0.1) / np.bincount(own, pattern)
            pattern, logs = pattern * ratios[own], [*logs, np.log(ratios)]
        # Each parameter is measured in about its standard error, which makes the climb short.
        calls, switches = self.counts.sum(), len(near) / math.exp(chain[3]) / 4
        own_scale = [calls / 8, calls / 4, 1 + min(switches, calls / 20), 1 + min(switches, calls / 20)]
        scale = np.sqrt(np.concatenate([own_scale, *(np.bincount(own, pattern) + 1 for own in classes)]))
        cuts = np.cumsum([4, *map(len, logs)])[:-1]

        def unpack(point: Floats) -> tuple[Floats, Floats]:
            chain, *logs = np.split(point / scale, cuts)
            return chain, np.prod([np.exp(log)[own] for log, own in zip(logs, classes, strict=True)], axis=0)

        def loss(point: Floats) -> tuple[float, Floats]:
            total, gradient, slopes = self._likelihood(*unpack(point))
            return -total, -np.concatenate([gradient, *(np.bincount(own, slopes) for own in classes)]) / scale

        found = minimize(
            loss,
            np.concatenate([chain, *logs]) * scale,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(-_REACH * scale, _REACH * scale),
            options={"gtol": 0.02, "ftol": 0, "maxfun": _MOST_STEPS},
        )
        chain, pattern = unpack(found.x)
        score = -found.fun - len(scale) * math.log(calls) / 2
        return Switching(chain, pattern, factors, score)

    def covariance(self, found: Switching) -> Floats:
        """Return the covariance of the chain's parameters, from the observed information at the fitted pattern."""
        step = 1e-4
        at, *beside = (
            self._likelihood(found.chain + move, found.pattern)[1] for move in step * np.eye(5, 4, -1)
        )
        information = (at - np.array(beside)) / step
        sizes, axes = np.linalg.eigh((information + information.T) / 2)
        return np.asarray(axes / np.maximum(sizes, _REACH**-2) @ axes.T)
