"""Invert the generator of a set of states that the chain leaves, without subtraction."""

import numpy as np

from dimension.markov.compiled import Floats, kernel

_SMALL = 48


def sojourn_times(rates: Floats, exits: Floats) -> Floats:
    """Return the mean time spent in each state (column) before the set is left, from each state (row).

    rates (n, n) are those within the set, whose diagonal is not read. exits (n,) are the rates of leaving it.
    """
    if len(exits) <= _SMALL:
        times = np.eye(len(exits))
        _invert(np.array(rates, order="C"), np.array(exits), times)
        return times
    one, two = slice(len(exits) // 2), slice(len(exits) // 2, None)
    first = sojourn_times(rates[one, one], exits[one] + rates[one, two].sum(axis=1))
    through, onward = rates[two, one] @ first, first @ rates[one, two]
    second = sojourn_times(rates[two, two] + through @ rates[one, two], exits[two] + through @ exits[one])
    back = second @ through
    return np.block([[first + onward @ back, onward @ second], [back, second]])


@kernel
def _invert(rates: Floats, exits: Floats, times: Floats) -> None:
    """Apply GTH elimination to `times`, which comes in as the identity. `exits` ends as the pivots."""
    size = len(exits)
    for k in range(size):
        lost = exits[k]
        for c in range(k + 1, size):
            exits[k] += rates[k, c]
        for r in range(k + 1, size):
            share = rates[r, k] / exits[k]
            exits[r] += share * lost
            for c in range(size):
                rates[r, c] += share * rates[k, c]
                times[r, c] += share * times[k, c]
    for k in range(size - 1, -1, -1):
        for later in range(k + 1, size):
            for c in range(size):
                times[k, c] += rates[k, later] * times[later, c]
        for c in range(size):
            times[k, c] /= exits[k]
