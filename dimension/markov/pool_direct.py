"""Solve the chain of (orbit size, customers present) state by state, on a window that grows as needed."""

import math
from typing import NamedTuple

import numpy as np

from dimension.markov import birth_death, dissection, truncation
from dimension.markov.birth_death import STEPS, Features, Rates, occupancy_law
from dimension.markov.compiled import Floats
from dimension.markov.qbd import Qbd
from dimension.markov.truncation import Levels, Window

# A level costs the square of the states that the orbit grows from; past this many, dissection is cheaper.
_WIDEST_TAIL = 12
# In a level this short, finding the states to skip costs more than keeping them.
_FEW_STATES = 60


class Solved(NamedTuple):
    levels: Levels
    name: str
    present: Window
    fresh: Floats | None = None
    """With `sources`, each feature's mean times the rate of fresh calls."""


def _tail(rates: Rates) -> int:
    """Count the last states of a level, from and to which the orbit grows."""
    refusing = rates.refusing_from()
    if rates.reconnect:
        return rates.top + 1
    return rates.top + 1 - (min(refusing, rates.servers) if rates.hang_up else refusing)


def seconds(rates: Rates, orbits: Window, present: Window) -> float:
    """Estimate the time of a solve on these windows. It is infinite if the solve would be refused."""
    states, tail = (orbits[1] - orbits[0] + 1) * (present[1] - present[0] + 1), _tail(rates)
    if tail <= _WIDEST_TAIL:
        return 3e-5 + states * (tail**2 + 8 * tail + 12) * 1.5e-9
    return 1e-4 + 1.5e-7 * states**1.15 if states <= dissection.MAX_STATES else math.inf


def solved(rates: Rates, features: Features, orbits: Window, present: Window) -> Solved:
    """Solve the chain, widening the windows `orbits` and `present`, which are first guesses, as needed."""
    if _tail(rates) <= _WIDEST_TAIL and not rates.sources:
        return _by_levels(rates, features, orbits)
    return _by_dissection(rates, features, orbits, present)


def _by_levels(rates: Rates, features: Features, orbits: Window) -> Solved:
    trimmed, tail = rates.top > _FEW_STATES, _tail(rates)
    first = min(occupancy_law(rates, rates.arrival)[0], rates.top + 1 - tail) if trimmed else 0
    (fixed, by_orbit), table = rates.moves(first, rates.top), features(first, rates.top)
    within, down = np.zeros((2, len(table), 3))
    within[:, 0] = fixed[birth_death.LEAVE]
    within[:, 2] = fixed[birth_death.ENTER] + fixed[birth_death.HAND_OVER]
    down[:, 1], down[:, 2] = by_orbit[birth_death.GIVE_UP], by_orbit[birth_death.RETRY]
    up = np.zeros((tail, tail))
    up.flat[:: tail + 1] = fixed[birth_death.REFUSED_TO_REDIAL, -tail:]
    up.flat[tail :: tail + 1] = fixed[birth_death.LEAVE_FOR_ORBIT, len(table) + 1 - tail :]
    qbd = Qbd(within, down, up)

    def solve(low: int, high: int) -> tuple[Floats, int]:
        starts = np.zeros(high - low + 1)
        if trimmed and not len(rates.completions):
            offered = rates.arrival + rates.handover + rates.retrial * np.arange(low, high + 1)
            lowest = truncation.lowest_busy(
                min(rates.servers, rates.refusing_from()), offered / rates.service
            )
            starts = np.maximum(lowest - first, 0)
        return qbd.sums(table, low, starts)

    return Solved(truncation.solve_adaptively(solve, orbits), "block elimination", (first, rates.top))


def joint(rates: Rates, orbits: Window, present: Window) -> Floats:
    """Return the joint law of the orbit's size and the number present, over these windows."""
    (low, high), (first, last) = orbits, present
    rows = high - low + 1
    if (states := rows * (last - first + 1)) > dissection.MAX_STATES:
        raise truncation.too_large(states, dissection.MAX_STATES)
    start, law, attempts = occupancy_law(rates, None)
    row = min(max(int((attempts - rates.arrival) / rates.retrial), low), high) - low
    column = min(max(start + int(law.argmax()), first), last) - first
    if rates.sources:
        row = max(min(row, rates.sources - low - first - column), 0)
    fixed, by_row = rates.moves(first, last)
    found = dissection.stationary(STEPS, fixed + low * by_row, by_row, rows, (row, column))
    truncation.require_finite(found)
    return found


def _by_dissection(rates: Rates, features: Features, orbits: Window, present: Window) -> Solved:
    largest = math.inf
    if rates.sources:
        largest = max(rates.sources - min(rates.refusing_from(), rates.servers), 0)
        orbits = min(orbits[0], largest), min(orbits[1], largest)
    while True:
        law, table = joint(rates, orbits, present), features(*present)
        sums = law @ table
        orbit_error, wider_orbits = truncation.window_error(sums, orbits[0], largest)
        by_present = law.sum(axis=0)[:, None] * table
        present_error, wider_present = truncation.window_error(by_present, present[0], rates.top)
        if (wider_orbits, wider_present) == (orbits, present):
            break
        orbits, present = wider_orbits, wider_present
    levels, fresh = Levels(orbits[0], sums, orbit_error + present_error, law.size), None
    if rates.sources:
        away = levels.sizes()[:, None] + np.arange(present[0], present[1] + 1)
        fresh = rates.arrival * (law * np.maximum(1 - away / rates.sources, 0.0)).sum(axis=0) @ table
    return Solved(levels, "nested dissection", present, fresh)
