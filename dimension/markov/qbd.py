"""Solve level-dependent quasi-birth-death (QBD) processes with banded blocks, left upward from their last few states.

Level n has the blocks L (within), n D (down) and U (up), and pi[n-1] U + pi[n] L + (n + 1) pi[n+1] D = 0, with
the diagonal of L making each row sum to zero. Linear level reduction (Gaver, Jacobs and Latouche, 1984) censors
the levels from the top down:

    C[n] = L + U N[n+1] (n + 1) D,    N[n] = inverse(-C[n]),    pi[n] = pi[n-1] U N[n].

U has only t rows and columns, so only t rows of N are needed and a level costs time linear in its m states.
Pivots are sums of rates (GTH: Grassmann, Taksar and Heyman, 1985), so nothing is subtracted.
"""

import math
from dataclasses import dataclass

import numpy as np

from dimension.markov import truncation
from dimension.markov.compiled import Floats, kernel

MAX_WORK = 40_000_000_000
MAX_STORED = 150_000_000


@dataclass(frozen=True)
class Qbd:
    """A level has m states and blocks of half-bandwidth b. The orbit grows only from and to its last t states."""

    within: Floats
    """(m, 2b + 1): the rate from state s to s + d is at [s, b + d]."""
    down: Floats
    """The rates to the level below for each customer in orbit, laid out as `within` is."""
    up: Floats
    """(t, t): rates to the level above."""

    def sums(self, features: Floats, low: int, first: Floats) -> tuple[Floats, int]:
        """Return each feature's mean over each level from `low`, and the state count. Level k starts at first[k]."""
        tail, reach = len(self.up), self.within.shape[1] // 2
        states = int(len(self.within) * len(first) - first.sum())
        most = MAX_WORK // ((tail + reach) ** 2 + 20)
        if states > most:
            raise truncation.too_large(states, most)
        most = MAX_STORED // (tail * (tail + features.shape[1]))
        if len(first) > most:
            raise truncation.too_large(len(first), most, "orbit sizes")
        return _level_sums(self.within, self.down, self.up, features, low, first), states


@kernel
def _eliminate(band: Floats, dense: Floats, leaving: Floats, first: int) -> None:
    """Factor -C in place by GTH, from state `first` on. Multipliers replace the entries below the diagonal.

    band (m, 2b + 1) holds C's first m - t rows. dense (m, t) holds its last t rows, transposed.
    leaving (m,) is the rate to the level below; its last t entries become 1 / pivot.
    """
    size, tail = dense.shape
    reach, head = band.shape[1] // 2, size - tail
    for s in range(first, head):
        span, pivot = min(reach, size - 1 - s), leaving[s]
        for d in range(1, span + 1):
            pivot += band[s, reach + d]
        inverse, lost = 1 / pivot, leaving[s]
        for r in range(1, min(reach, head - 1 - s) + 1):
            share = band[s + r, reach - r] * inverse
            band[s + r, reach - r] = share
            leaving[s + r] += share * lost
            for d in range(1, span + 1):
                band[s + r, reach - r + d] += share * band[s, reach + d]
        for u in range(tail):
            share = dense[s, u] * inverse
            dense[s, u] = share
            leaving[head + u] += share * lost
            for d in range(1, span + 1):
                dense[s + d, u] += share * band[s, reach + d]
    for v in range(tail):
        pivot = lost = leaving[head + v]
        for t in range(head + v + 1, size):
            pivot += dense[t, v]
        leaving[head + v] = 1 / pivot
        for u in range(v + 1, tail):
            share = dense[head + v, u] / pivot
            dense[head + v, u] = share
            leaving[head + u] += share * lost
            for t in range(head + v + 1, size):
                dense[t, u] += share * dense[t, v]


@kernel
def _substitute(band: Floats, dense: Floats, x: Floats, first: int) -> None:
    """Solve x (I - multipliers) = y in place. x (m,) comes in with y in its last t entries; y is zero before."""
    size, tail = dense.shape
    reach, head = band.shape[1] // 2, size - tail
    for s in range(size - 2, first - 1, -1):
        value = x[s] if s >= head else 0.0
        for u in range(max(0, s - head + 1), tail):
            value += x[head + u] * dense[s, u]
        for r in range(1, min(reach, head - 1 - s) + 1):
            value += x[s + r] * band[s + r, reach - r]
        x[s] = value
        if value > 1e200:
            # Rescale against overflow. This happens only in the bottom level, whose scale is arbitrary.
            for t in range(s, size):
                x[t] /= value


@kernel
def _level_sums(
    within: Floats, down: Floats, up: Floats, features: Floats, low: int, starts: Floats
) -> Floats:
    """Return sums[k] = pi[low + k] @ features, of shape (levels, features), by the module's recursion.

    features is (m, features), with a first column of ones. starts (levels,) is the first state kept in each level.
    """
    (size, width), tail, count, kinds = within.shape, len(up), len(starts), features.shape[1]
    reach, head = width // 2, size - tail
    band, dense, leaving = np.empty((size, width)), np.empty((size, tail)), np.empty(size)
    # x[f, s] is N's entry: the time in s before the level is left downward, starting from last state f.
    x, arriving = np.zeros((tail, size)), np.zeros((tail, size))
    totals, onward = np.zeros((count, tail, kinds)), np.zeros((count, tail, tail))
    # `arriving` is N D of the level above. It starts as zero, which truncates the chain at the top level.
    for k in range(count - 1, -1, -1):
        first, orbit = min(int(starts[k]), head), low + k
        # The bottom level reflects: its retries move within it.
        reflected, falling = (0, orbit) if k else (orbit, 0)
        for s in range(first, size):
            out = 0.0
            for d in range(width):
                band[s, d] = within[s, d] + reflected * down[s, d]
                out += down[s, d]
            leaving[s] = falling * out
            for u in range(tail):
                rate = 0.0
                for f in range(tail):
                    rate += up[u, f] * arriving[f, s]
                dense[s, u] = rate
        for u in range(tail):
            for t in range(max(first, head + u - reach), min(size, head + u + reach + 1)):
                dense[t, u] += band[head + u, reach + t - head - u]
        _eliminate(band, dense, leaving, first)
        for f in range(tail if k else 1):
            stay = x[f]
            for v in range(tail):
                stay[head + v] = 1.0 if v == (f if k else tail - 1) else 0.0
            for v in range(tail if k else 0):
                stay[head + v] *= leaving[head + v]
                for t in range(head + v + 1, size):
                    stay[t] += stay[head + v] * dense[t, v]
            _substitute(band, dense, stay, first)
            for s in range(first, size):
                arriving[f, s] = 0.0
            for s in range(first, size):
                for kind in range(kinds):
                    totals[k, f, kind] += stay[s] * features[s, kind]
                for t in range(s, min(size, s + reach + 1)):
                    arriving[f, t] += stay[s] * orbit * down[s, reach + t - s]
            for u in range(tail):
                for g in range(tail):
                    onward[k, f, g] += stay[head + u] * up[u, g]
    return _weigh_levels(totals, onward)


@kernel
def _weigh_levels(totals: Floats, onward: Floats) -> Floats:
    """Go upward by sums[k] = flow[k] @ totals[k] and flow[k+1] = flow[k] @ onward[k], and return the normalized sums.

    totals (levels, t, features) is N @ features, and onward (levels, t, t) is N @ U. Scales are kept as logarithms.
    """
    count, tail, kinds = totals.shape
    sums, log_mass = np.zeros((count, kinds)), np.empty(count)
    flow, following = np.zeros(tail), np.zeros(tail)
    flow[0], log_flow, largest, total = 1.0, 0.0, -math.inf, 0.0
    for k in range(count):
        passed = 0.0
        for g in range(tail):
            following[g] = 0.0
            for f in range(tail):
                following[g] += flow[f] * onward[k, f, g]
            passed += following[g]
            for kind in range(kinds):
                sums[k, kind] += flow[g] * totals[k, g, kind]
        log_mass[k] = log_flow + math.log(sums[k, 0])
        largest = max(largest, log_mass[k])
        log_flow += math.log(passed) if passed else -math.inf
        for g in range(tail if passed else 0):
            flow[g] = following[g] / passed
    for k in range(count):
        log_mass[k] = math.exp(log_mass[k] - largest)
        total += log_mass[k]
    for k in range(count):
        scale = log_mass[k] / total / sums[k, 0]
        for kind in range(kinds):
            sums[k, kind] *= scale
    return sums
