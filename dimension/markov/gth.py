"""Eliminate a chain whose jumps stay in a band, without subtraction (GTH: Grassmann, Taksar and Heyman, 1985).

Row k of the band holds columns first[k] to end[k] - 1, column m at origin[k] + m. It starts as the chances
of the next jump. Once eliminated it describes the chain censored to states k and later: left of the
diagonal the chance of passing through each earlier state, on it the chance of moving on before a return,
and right of it where that move lands. The diagonal is a sum of chances, so nothing is ever subtracted.

`band` is flat; origin, first and end are (states,). An extended-range number is a fraction and a power of two,
stored apart so that it cannot overflow or underflow; `powers` has the shape of `band`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dimension.markov.compiled import Floats, Ints, inlined, kernel

Powers = NDArray[np.int32]

POWER_OF_ZERO = -(2**30)
_NEGLIGIBLE = 80
_HALVINGS = np.append(0.5 ** np.arange(_NEGLIGIBLE), 0.0)


@kernel
def eliminate(band: Floats, origin: Ints, first: Ints, end: Ints, stay: Floats) -> float:
    """Eliminate in place, p[k, n] += p[k, m] p[m, n] for m < k and n > m, and return the smallest chance met.

    Each row is then divided by its sum right of the diagonal.
    stay (states,) goes from the mean time to the next jump to the mean time until a later state is reached.
    """
    smallest = 1.0
    for k in range(len(origin)):
        here = origin[k]
        for m in range(first[k], k):
            through = band[here + m]
            if through > 0:
                smallest = min(smallest, through)
                stay[k] += through * stay[m]
                # Unsigned positions spare the test for negative ones, which lets the loop vectorize.
                target, source = np.uint64(here + m + 1), np.uint64(origin[m] + m + 1)
                for step in range(np.uint64(end[m] - m - 1)):
                    band[target + np.uint64(step)] += through * band[source + np.uint64(step)]
        onward = 0.0
        for m in range(k + 1, end[k]):
            onward += band[here + m]
        band[here + k] = onward
        stay[k] /= onward
        for m in range(k + 1, end[k]):
            if band[here + m] > 0:
                band[here + m] /= onward
                smallest = min(smallest, band[here + m])
    return smallest


@kernel
def passage_times(band: Floats, origin: Ints, end: Ints, stay: Floats, goal: Ints) -> Floats:
    """Return mean times to reach state goal[k] or later: t[k] = stay[k] + sum(p[k, m] t[m] for k < m < goal[k])."""
    times = np.zeros(len(origin))
    for k in range(len(origin) - 1, -1, -1):
        if k < goal[k]:
            total = stay[k]
            for m in range(k + 1, min(end[k], goal[k])):
                if band[origin[k] + m] > 0:
                    total += band[origin[k] + m] * times[m]
            times[k] = total
    return times


@inlined
def _extended_sum(fraction: float, power: int, other: float, other_power: int) -> tuple[float, int]:
    top = max(power, other_power)
    mine, theirs = min(top - power, _NEGLIGIBLE), min(top - other_power, _NEGLIGIBLE)
    return fraction * _HALVINGS[np.uint64(mine)] + other * _HALVINGS[np.uint64(theirs)], top


@kernel
def eliminate_extended(band: Floats, powers: Powers, origin: Ints, first: Ints, end: Ints) -> None:
    """Run `eliminate` in extended range on an irreducible chain. It is several times slower, but loses nothing."""
    for k in range(len(origin)):
        here = origin[k]
        for m in range(first[k], k):
            if band[here + m] > 0:
                through, power = math.frexp(band[here + m])
                power += powers[here + m]
                for n in range(m + 1, end[m]):
                    target, source = np.uint64(here + n), np.uint64(origin[m] + n)
                    band[target], powers[target] = _extended_sum(
                        band[target], powers[target], through * band[source], power + powers[source]
                    )
        onward, scale = 0.0, POWER_OF_ZERO
        for at in range(here + k + 1, here + end[k]):
            onward, scale = _extended_sum(onward, scale, band[at], powers[at])
        band[here + k], powers[here + k] = onward, scale
        for at in range(here + k + 1, here + end[k]):
            band[at], power = math.frexp(band[at] / onward)
            powers[at] = powers[at] + power - scale if band[at] > 0 else POWER_OF_ZERO


@kernel
def visits(band: Floats, powers: Powers, origin: Ints, first: Ints) -> tuple[Floats, Ints]:
    """Count the visits to each state per visit to the last: v[m] = sum(v[k] p[k, m] for k > m) / p[m, m].

    Returns fractions and powers, each (states,). `powers` comes in empty unless the band is in extended range.
    """
    size, extended = len(origin), len(powers) > 0
    fractions, scales = np.zeros(size), np.zeros(size, np.int64)
    for k in range(size - 1):
        scales[k] = -(2**60)
    fractions[size - 1] = 1.0
    for k in range(size - 1, -1, -1):
        here = origin[k]
        if k < size - 1:
            onward, scale = math.frexp(band[here + k])
            fractions[k], power = math.frexp(fractions[k] / onward)
            scales[k] += power - scale - (powers[here + k] if extended else 0)
        for m in range(first[k], k):
            if band[here + m] > 0:
                through, power = math.frexp(band[here + m])
                power += scales[k] + (powers[here + m] if extended else 0)
                fractions[m], scales[m] = _extended_sum(
                    fractions[m], scales[m], through * fractions[k], power
                )
    return fractions, scales
