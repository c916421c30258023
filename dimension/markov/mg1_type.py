"""Solve level-dependent chains of M/G/1 type: the level falls by one, and rises by up to b into its last f states.

A level has m states. Its e = b f entry states are the pairs (levels risen, last state). With L the rates within
a level, U (m, e) those upward, r[n] D those downward, and G[n] (e, m) the law of the state in which the chain
first returns to level n from each entry state above it, levels are censored from the top down (Neuts, 1989):

    C[n] = L + U G[n],    T[n] = E[n] inverse(-C[n]),    G[n-1] = r[n] T[n] D.

E[n] (e, m) is the law of the first state in level n: f rows of the identity, then the first e - f rows of G[n].
The arrays `returns` and `times` hold G and T transposed. U and D are in CSR form, as `overflow` and `admit`.

C is stored in an envelope: row i holds columns first[i] to end[i] - 1, and entry (i, k) is at base[i] + k.
Indices are unsigned, which lets the inner loops vectorize.
"""

import numpy as np
from numpy.typing import NDArray

from dimension.markov.compiled import Floats, kernel

Index = NDArray[np.uint64]
Envelope = tuple[Index, Index, Index]
Rows = tuple[Index, Index, Floats]
Blocks = tuple[Envelope, Floats, Rows, Rows]  # the envelope, L laid out in it, U and D

_ONE = np.uint64(1)
_NEGLIGIBLE = 1e-290  # Anything smaller is dropped, as subnormal numbers are slow.
_HUGE = 1e100


@kernel
def factor(blocks: Blocks, returns: Floats, exits: Floats, rates: Floats) -> Floats:
    """Factor -C = -(L + U G) into `rates` by GTH (Grassmann, Taksar and Heyman, 1985), and return the pivots (m,).

    exits (m,) is each state's rate to the level below, and is overwritten.
    """
    (first, end, base), local, (starts, targets, overflow_rates), _ = blocks
    states = np.uint64(len(first))
    pivots, own, by_entry = np.empty(len(first)), np.empty(len(first)), np.empty(returns.shape[::-1])
    for i in range(states):
        for column in range(len(by_entry)):
            by_entry[column, i] = returns[i, column]
    for i in range(states):
        row = base[i]
        for k in range(first[i], end[i]):
            own[k] = local[row + k]
        for entry in range(starts[i], starts[i + _ONE]):
            rate, target = overflow_rates[entry], targets[entry]
            for k in range(states):
                own[k] += rate * by_entry[target, k]
        for k in range(first[i], i):
            share = own[k] / pivots[k]
            if share < _NEGLIGIBLE:
                rates[row + k] = 0.0
                continue
            rates[row + k] = share
            exits[i] += share * exits[k]
            above = base[k]
            for later in range(k + _ONE, end[k]):
                own[later] += share * rates[above + later]
        pivot = exits[i]
        for k in range(i + _ONE, end[i]):
            rates[row + k] = own[k]
            pivot += own[k]
        pivots[i] = pivot
    return pivots


@kernel
def _sojourn_times(envelope: Envelope, rates: Floats, pivots: Floats, times: Floats) -> None:
    """Solve T (-C) = E in place, given C's factors. times (m, e) comes in as E transposed."""
    first, end, base = envelope
    states, width = np.uint64(times.shape[0]), times.shape[1]
    for i in range(states):
        for column in range(width):
            time = times[i, column] / pivots[i]
            times[i, column] = time if time > _NEGLIGIBLE else 0.0
        for k in range(i + _ONE, end[i]):
            rate = rates[base[i] + k]
            if rate > 0:
                for column in range(width):
                    times[k, column] += rate * times[i, column]
    for back in range(states):
        row = states - _ONE - back
        for k in range(first[row], row):
            rate = rates[base[row] + k]
            if rate > 0:
                for column in range(width):
                    times[k, column] += rate * times[row, column]


@kernel
def reduce_levels(blocks: Blocks, down_rates: Floats, full: int, returns: Floats, times: Floats) -> None:
    """Censor a run of levels, highest first, and fill times (levels, m, e) with each one's T.

    down_rates (levels,) is r, and `full` is f. returns (m, e) comes in as the highest level's G, and goes out as that
    of the level below the run.
    """
    envelope, local, _, (starts, targets, chances) = blocks
    states, width = returns.shape
    rates, exits = np.empty(len(local)), np.empty(states)
    for level in range(len(down_rates) - 1, -1, -1):
        for i in range(states):
            exits[i] = down_rates[level] if i < states - full else 0.0
        pivots = factor(blocks, returns, exits, rates)
        spent = times[level]
        for i in range(states):
            for column in range(full):
                spent[i, column] = 1.0 if i == states - full + column else 0.0
            for column in range(full, width):
                spent[i, column] = returns[i, column - full]
            for column in range(width):
                returns[i, column] = 0.0
        _sojourn_times(envelope, rates, pivots, spent)
        for i in range(states):
            for entry in range(starts[i], starts[i + 1]):
                rate, target = down_rates[level] * chances[entry], targets[entry]
                for column in range(width):
                    returns[target, column] += rate * spent[i, column]


@kernel
def stationary(envelope: Envelope, rates: Floats, chances: Floats) -> None:
    """Solve pi C = 0, unscaled, for a factored level with no exit. chances (m,) comes in as zeros."""
    first, _, base = envelope
    states = np.uint64(len(first))
    chances[-1] = 1.0
    for back in range(states):
        i = states - _ONE - back
        if chances[i] > _HUGE:
            scale = 1 / chances[i]
            for k in range(states):
                chances[k] *= scale
        for k in range(first[i], i):
            chances[k] += chances[i] * rates[base[i] + k]


@kernel
def expand_levels(
    overflow: Rows, times: Floats, full: int, flows: Floats, levels: Floats, growth: Floats
) -> None:
    """Write pi[n] = flows T[n] into levels (levels, m), going upward. This is Ramaswami's recursion (1988).

    flows (e,) is the flow from all lower levels into the entry states. After each level it is shifted by f, gains
    pi[n] U, and is scaled to sum one; growth (levels,) records the factor.
    """
    starts, targets, rates = overflow
    count, states, width = times.shape
    for level in range(count):
        for i in range(states):
            chance = 0.0
            for column in range(width):
                chance += flows[column] * times[level, i, column]
            levels[level, i] = chance
        for column in range(width):
            flows[column] = flows[column + full] if column + full < width else 0.0
        for i in range(states):
            for entry in range(starts[i], starts[i + 1]):
                flows[targets[entry]] += levels[level, i] * rates[entry]
        total = _NEGLIGIBLE
        for column in range(width):
            total += flows[column]
        for column in range(width):
            flows[column] /= total
        growth[level] = total
