"""The event loops share random numbers, draws from a law, a binary heap, and the orbit's sum over time.

Each random number is a hash of the seed, the customer, the attempt and its purpose (SplitMix64's output
function; Steele, Lea and Flood, 2014). Two systems run with one seed therefore meet the same customers,
with the same handle times and patience, however differently they treat them.
"""

import math
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from dimension.markov.compiled import Floats, kernel
from dimension.simulation.records import Records, Row

F = TypeVar("F", bound=Callable[..., object])


EXPONENTIAL, DETERMINISTIC, LOGNORMAL, PARETO, EMPIRICAL, PHASES, UNIFORM, WEIBULL = range(8)
# The purposes of an attempt's random numbers.
SERVICE, PATIENCE, DELAY, REDIAL = range(4)
CALLBACK = 2**40
# Why an engine that is fed with arrivals returned.
DONE, REGENERATED, ARRAYS_FULL, PAUSED = range(4)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def inline(function: F, *, forced: bool = True) -> F:
    """Compile a function that only kernels call. It allocates nothing, so it skips the slow reference counts."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": forced}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def out_of_line(function: F) -> F:
    return inline(function, forced=False)


@inline
def _mix(key: np.uint64) -> np.uint64:
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inline
def key_of(seed: int, who: int, use: int) -> np.uint64:
    """Return mix(mix(seed + who g) + use g) mod 2^64, with g the golden-ratio increment."""
    return _mix(_mix(np.uint64(seed) + np.uint64(who) * _GOLDEN) + np.uint64(use) * _GOLDEN)


@inline
def uniform(key: np.uint64) -> float:
    """Return the top 52 bits as a number strictly between 0 and 1."""
    return float(np.int64(key >> np.uint64(12)) + 0.5) * 2.0**-52


@out_of_line
def _draw_general(laws: Floats, at: int, key: np.uint64) -> float:
    """Draw a lognormal by Box-Muller, a phase-type by following it to absorption, and others by inversion."""
    law = laws[at]
    if law == DETERMINISTIC:
        return 1.0
    if law == LOGNORMAL:
        angle = 2 * math.pi * uniform(_mix(key + _GOLDEN))
        normal = math.sqrt(-2 * math.log(uniform(key))) * math.cos(angle)
        return math.exp(laws[at + 1] + laws[at + 2] * normal)
    if law == PARETO:
        return math.exp(laws[at + 1] - laws[at + 2] * math.log(uniform(key)))
    if law == UNIFORM:
        return float(1 + laws[at + 1] * (uniform(key) - 0.5))
    if law == WEIBULL:
        return float(laws[at + 1] * (-math.log(uniform(key))) ** laws[at + 2])
    if law == EMPIRICAL:
        return float(laws[at + 2 + int(uniform(key) * laws[at + 1])])
    total, place = 0.0, at + 1
    while True:
        key += _GOLDEN
        chance = uniform(_mix(key))
        while chance > laws[place]:
            place += 2
        if laws[place + 1] == 0:
            return total
        place = at + int(laws[place + 1]) + 1
        key += _GOLDEN
        total -= laws[place - 1] * math.log(uniform(_mix(key)))


@inline
def draw(laws: Floats, at: int, key: np.uint64) -> float:
    """Draw a duration of mean one. `sampling.encoded` describes the table."""
    if laws[at] == EXPONENTIAL:
        return -math.log(uniform(key))
    return _draw_general(laws, at, key)


@kernel
def fill(laws: Floats, seed: int, first: int, out: Floats) -> None:
    """Set out[k] to draw number first + k of the law at laws[0]. Both arrays have one dimension."""
    for k in range(len(out)):
        out[k] = draw(laws, np.int64(0), key_of(seed, first + k, np.int64(0)))  # type: ignore[arg-type]


@inline
def heap_insert(heap: Records, size: int, time: float) -> Row:
    """Open a place in the heap for an entry at `time`, and return the entry."""
    while size > 0 and heap[(size - 1) >> 1].time > time:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size].time = time
    return heap[size]


@inline
def heap_pop(heap: Records, left: int) -> None:
    """Pop the root of a binary min-heap that then holds `left` entries."""
    time, hole, child = heap[left].time, 0, 1
    while child < left:
        child += heap[child + 1].time < heap[child].time
        if heap[child].time >= time:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = heap[left]


@inline
def change_orbit(owner: Row, tally: Row, now: float, change: int) -> None:
    """Change the orbit of one stream or call type, after adding its time at the old size to the tally."""
    tally.orbit += owner.orbit * (now - owner.orbit_since)
    owner.orbit_since = now
    owner.orbit += change
