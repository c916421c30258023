"""Find the occupancy of a capacity shared by calls of several widths (Kaufman, 1981; Roberts, 1981)."""

import math

import numpy as np

from dimension.markov.compiled import Floats, Ints, kernel


@kernel
def _growth(loads: Floats, units: Ints, limits: Ints, capacity: int) -> Floats:
    """Return d[n] = log(G[n] / G[n-1]) for n up to the capacity, (capacity + 1,), where G[n] = q[0] + ... + q[n] and

        n q[n] = sum(loads[k] units[k] q[n - units[k]] for each k with n <= limits[k]).

    loads, units and limits are (widths,). Only the last max(units) weights are used again, so only they are
    rescaled when the sum grows large.
    """
    weights, growth = np.zeros(capacity + 1), np.zeros(capacity + 1)
    weights[0] = total = 1.0
    widest = 1
    for width in units:
        widest = max(widest, width)
    for n in range(1, capacity + 1):
        weight = 0.0
        for k in range(len(units)):
            if units[k] <= n <= limits[k]:
                weight += loads[k] * units[k] * weights[n - units[k]]
        weight = weight / n if weight > 1e-300 else 0.0
        weights[n], growth[n] = weight, math.log1p(weight / total)
        total += weight
        if total > 1e150:
            for earlier in range(max(0, n - widest), n + 1):
                weights[earlier] /= total
            total = 1.0
    return growth


def blocking(loads: Floats, units: Ints, guards: Ints, capacity: int) -> Floats:
    """Return each width's chance of refusal: exact without guards, and Roberts' (1983) approximation with them."""
    growth = _growth(loads, units, capacity - guards, capacity)
    return np.array(
        [
            -math.expm1(-growth[-need:].sum()) if need <= capacity else 1.0
            for need in (units + guards).tolist()
        ]
    )


def blocking_by_capacity(loads: Floats, units: Ints, most: int) -> Floats:
    """Return each width's blocking, without guards, at every capacity from 0 to `most`: (widths, most + 1)."""
    # Summed from the top, where the terms are smallest, the differences keep their relative accuracy.
    above = np.append(np.cumsum(_growth(loads, units, np.full(len(units), most), most)[:0:-1])[::-1], 0.0)
    found = np.ones((len(units), most + 1))
    for row, width in zip(found, units.tolist(), strict=True):
        if width <= most:
            row[width:] = -np.expm1(above[width:] - above[:-width])
    return found
