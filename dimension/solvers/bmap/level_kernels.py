"""Compiled elimination of the orbit levels at which retrials are exponential.

A level's rates lie in an envelope: row i holds columns first[i] to end[i] - 1, and entry (i, k) is at
base[i] + k. Indices are unsigned, which lets the inner loops vectorize.
"""

import numpy as np
from numpy.typing import NDArray

from dimension.solvers.compiled import Floats, kernel

Index = NDArray[np.uint64]
Envelope = tuple[Index, Index, Index]
Rows = tuple[Index, Index, Floats]

_ONE = np.uint64(1)
_NEGLIGIBLE = 1e-290  # Anything smaller is dropped, as subnormal numbers are slow.
_HUGE = 1e100


@kernel
def factor(
    envelope: Envelope, local: Floats, overflow: Rows, returns: Floats, exits: Floats, rates: Floats
) -> Floats:
    """Factor one level into `rates` and return the pivots, without subtracting (Grassmann, Taksar, Heyman).

    A batch that overflows to a landing comes back to this level in state k with chance returns[k, landing].
    `exits` holds each state's rate of going down a level, and is used up.
    """
    first, end, base = envelope
    starts, landings, overflow_rates = overflow
    states = np.uint64(len(first))
    pivots = np.empty(len(first))
    for at in range(len(local)):
        rates[at] = local[at]
    for i in range(states):
        row = base[i]
        if starts[i] < starts[i + _ONE]:
            for k in range(states):
                back = 0.0
                for entry in range(starts[i], starts[i + _ONE]):
                    back += overflow_rates[entry] * returns[k, landings[entry]]
                rates[row + k] += back
        for k in range(first[i], i):
            share = rates[row + k] / pivots[k]
            if share < _NEGLIGIBLE:
                rates[row + k] = 0.0
                continue
            rates[row + k] = share
            exits[i] += share * exits[k]
            above, count = base[k] + k + _ONE, end[k] - k - _ONE
            target, source = rates[row + k + _ONE :], rates[above:]
            for step in range(count):
                target[step] += share * source[step]
        pivot = exits[i]
        for k in range(i + _ONE, end[i]):
            pivot += rates[row + k]
        pivots[i] = pivot
    return pivots


@kernel
def _occupy(envelope: Envelope, rates: Floats, pivots: Floats, times: Floats) -> None:
    """Turn each column of `times` from a law of entering a factored level into the time spent in each state."""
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
def descend(
    envelope: Envelope,
    local: Floats,
    overflow: Rows,
    admit: Rows,
    retrial_rates: Floats,
    full: int,
    returns: Floats,
    times: Floats,
) -> None:
    """Eliminate a run of levels from its highest down. `returns` goes in for the highest, out for the next.

    times[level, state, landing] becomes the time spent in a state before the orbit first falls below that
    level, starting from a landing of a batch that set out from the level below.
    """
    starts, targets, chances = admit
    states, width = returns.shape
    rates, exits = np.empty(len(local)), np.empty(states)
    for level in range(len(retrial_rates) - 1, -1, -1):
        for i in range(states):
            exits[i] = retrial_rates[level] if i < states - full else 0.0
        pivots = factor(envelope, local, overflow, returns, exits, rates)
        spent = times[level]
        for i in range(states):
            for column in range(full):
                spent[i, column] = 1.0 if i == states - full + column else 0.0
            for column in range(full, width):
                spent[i, column] = returns[i, column - full]
            for column in range(width):
                returns[i, column] = 0.0
        _occupy(envelope, rates, pivots, spent)
        for i in range(states):
            for entry in range(starts[i], starts[i + 1]):
                rate, target = retrial_rates[level] * chances[entry], targets[entry]
                for column in range(width):
                    returns[target, column] += rate * spent[i, column]


@kernel
def stationary(envelope: Envelope, rates: Floats, chances: Floats) -> None:
    """The unscaled stationary law of a factored level that has no exit. `chances` comes in as zeros."""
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
def ascend(overflow: Rows, times: Floats, full: int, flows: Floats, levels: Floats, growth: Floats) -> None:
    """The unscaled law of each level of a run, from the `flows` into the landings at and above its lowest.

    The flows are scaled back to sum one after each level, and `growth` records the factor.
    """
    starts, landings, rates = overflow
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
                flows[landings[entry]] += levels[level, i] * rates[entry]
        total = _NEGLIGIBLE
        for column in range(width):
            total += flows[column]
        for column in range(width):
            flows[column] /= total
        growth[level] = total
