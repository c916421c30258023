"""The chain of (orbit size, customers present) that call centers and cells share."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dimension.solvers import dissection, truncation
from dimension.solvers.birth_death import Rates, occupancy_law
from dimension.solvers.compiled import Floats, kernel
from dimension.solvers.draining import Draining
from dimension.solvers.joint import joint_columns, require_listable
from dimension.solvers.ladder import Ladder
from dimension.solvers.truncation import Levels

Features = Callable[[int, int], Floats]
"""Given the first and last n, a row of features for each n. Feature 0 is 1."""

# A level costs the square of the states that the orbit grows from; past this many, dissection is cheaper.
_WIDEST_TAIL = 12
# (change of orbit, change of n): enter, leave, hang up to redial, be refused and redial, retry, give up.
_STEPS = np.array([(0, 1), (0, -1), (1, -1), (1, 0), (-1, 1), (-1, 0)])
# In a level this short, finding the states to skip costs more than keeping them.
_FEW_STATES = 60
_VANISHING = 1e-150
_RARE = 1e-30


class Averages(NamedTuple):
    """The features' means over time and over attempts."""

    over_time: list[float]
    over_attempts: list[float]
    retry_rate: float
    mean_orbit: float
    method: dict[str, Any]
    levels: Levels | None = None

    def orbit(self) -> Floats | None:
        return self.levels.orbit() if self.levels else None


def estimated(rates: Rates, features: Features) -> Averages:
    """With retries taken for a Poisson stream, which is exact if there are none."""
    first, law, attempts = occupancy_law(rates, None)
    means = law.dot(features(first, first + len(law) - 1)).tolist()
    retry_rate = attempts - rates.arrival
    method = {"name": "birth-death chain", "estimated_error": truncation.ROUNDING * 10, "states": len(law)}
    return Averages(means, means, retry_rate, retry_rate and retry_rate / rates.retrial, method)


def solved(rates: Rates, features: Features) -> Averages:
    found = _levels(rates, features)
    if found is None:
        return estimated(rates, features)
    levels, name, _ = found
    over_time, by_orbit = levels.sums.sum(axis=0), levels.sizes() @ levels.sums
    orbit = float(by_orbit[0])
    retry_rate = rates.retrial * orbit
    # Retries come when the orbit is large, so they do not see time averages.
    over_attempts = (rates.arrival * over_time + rates.retrial * by_orbit) / (rates.arrival + retry_rate)
    return Averages(
        over_time.tolist(), over_attempts.tolist(), retry_rate, orbit, levels.method(name), levels
    )


def distribution(rates: Rates, present: str) -> dict[str, Any]:
    found = _levels(rates, lambda first, last: np.ones((last - first + 1, 1)))
    if found is None:
        first, law, _ = occupancy_law(rates, rates.arrival)
        return joint_columns(law[None], **{"orbit": 0, present: first})
    levels, _, (first, last) = found
    rows = len(levels.sums)
    require_listable((rows, last - first + 1))
    joint = _joint(rates, (levels.low, levels.low + rows - 1), (first, last))
    return joint_columns(joint, **{"orbit": levels.low, present: first})


def _levels(rates: Rates, features: Features) -> tuple[Levels, str, tuple[int, int]] | None:
    """The solved levels, the method and the range of n; None if the orbit stays empty."""
    if not (rates.redial and rates.arrival):
        return None
    first, law, attempts = occupancy_law(rates, None, 1e-14)
    failing_from = min(rates.open, rates.servers + 1) if rates.hang_up else rates.open
    last = first + len(law) - 1
    if last < failing_from or (
        first < failing_from and law[failing_from - first] < _VANISHING and last < rates.top
    ):
        return None
    mode = (attempts - rates.arrival) / rates.retrial
    tail = rates.top + 1 - (min(rates.open, rates.servers) if rates.hang_up else rates.open)
    if tail <= _WIDEST_TAIL:
        return _by_levels(rates, features, mode, tail)
    return _by_dissection(rates, features, mode)


@kernel
def _moves(
    arrival: float,
    handover: float,
    service: float,
    hang_up: float,
    redial: float,
    retrial: float,
    servers: int,
    open_below: int,
    top: int,
    first: int,
    last: int,
) -> Floats:
    """The rate of each of _STEPS for each n; the last two are for each customer in orbit."""
    moves = np.zeros((6, last - first + 1))
    for k in range(last - first + 1):
        n = first + k
        hanging = max(n - servers, 0) * hang_up
        moves[0, k] = (arrival if n < open_below else 0.0) + (handover if n < top else 0.0)
        moves[1, k] = min(n, servers) * service + (1 - redial) * hanging
        moves[2, k] = redial * hanging
        if n < open_below:
            moves[4, k] = retrial
        else:
            moves[3, k], moves[5, k] = redial * arrival, (1 - redial) * retrial
    return moves


def _by_levels(
    rates: Rates, features: Features, mode: float, tail: int
) -> tuple[Levels, str, tuple[int, int]]:
    trimmed = rates.top > _FEW_STATES
    first = min(occupancy_law(rates, rates.arrival)[0], rates.top + 1 - tail) if trimmed else 0
    moves, table = _moves(*rates, first, rates.top), features(first, rates.top)
    within, down = np.zeros((2, len(table), 3))
    within[:, 0], within[:, 2], down[:, 1], down[:, 2] = moves[1], moves[0], moves[5], moves[4]
    up = np.zeros((tail, tail))
    up.flat[:: tail + 1], up.flat[tail :: tail + 1] = moves[3, -tail:], moves[2, len(table) + 1 - tail :]
    ladder = Ladder(within, down, up)

    def solve(low: int, high: int) -> tuple[Floats, int]:
        starts = np.zeros(high - low + 1)
        if trimmed:
            offered = rates.arrival + rates.handover + rates.retrial * np.arange(low, high + 1)
            lowest = truncation.lowest_busy(min(rates.servers, rates.open), offered / rates.service)
            starts = np.maximum(lowest - first, 0)
        return ladder.sums(table, low, starts)

    return truncation.settled(solve, truncation.window_around(mode)), "block elimination", (first, rates.top)


def _joint(rates: Rates, orbits: tuple[int, int], present: tuple[int, int]) -> Floats:
    (low, high), (first, last) = orbits, present
    rows, columns = high - low + 1, last - first + 1
    states = rows * columns
    if states > dissection.MAX_STATES:
        raise truncation.too_large(states, dissection.MAX_STATES)
    start, law, attempts = occupancy_law(rates, None)
    row = min(max(int((attempts - rates.arrival) / rates.retrial), low), high) - low
    column = min(max(start + int(law.argmax()), first), last) - first
    fixed = _moves(*rates, first, last)
    by_row = np.zeros_like(fixed)
    by_row[4:] = fixed[4:]
    fixed[4:] *= low
    full = min(rates.servers, rates.open)
    border = full - first
    # The border's column is eliminated last and as a dense matrix, so it must be neither rare nor long.
    if 0 < border < columns and rows <= columns and full >= start and law[full - start :].sum() > _RARE:
        free = Draining(fixed[0, :border], fixed[1, : border + 1], rates.retrial * np.arange(low, high + 1.0))
        fixed, by_row = fixed[:, border:].copy(), by_row[:, border:].copy()
        busy = dissection.stationary(_STEPS, fixed, by_row, rows, (row, 0), free.returns())
        joint = np.hstack((free.masses(busy[:, 0]), busy))
        joint /= joint.sum()
    else:
        joint = dissection.stationary(_STEPS, fixed, by_row, rows, (row, column))
    truncation.require_finite(joint)
    return joint


def _by_dissection(rates: Rates, features: Features, mode: float) -> tuple[Levels, str, tuple[int, int]]:
    orbits, present = _first_windows(rates, mode)
    while True:
        joint = _joint(rates, orbits, present)
        table = features(*present)
        sums = joint @ table
        orbit_error, *wider_orbits = truncation.widened(sums, orbits[0])
        by_present = joint.sum(axis=0)[:, None] * table
        present_error, *wider_present = truncation.widened(by_present, present[0], 0, rates.top)
        if (*wider_orbits, *wider_present) == (*orbits, *present):
            return (
                Levels(orbits[0], sums, orbit_error + present_error, joint.size),
                "nested dissection",
                present,
            )
        orbits, present = (wider_orbits[0], wider_orbits[1]), (wider_present[0], wider_present[1])


def _first_windows(rates: Rates, mode: float) -> tuple[tuple[int, int], tuple[int, int]]:
    """Guess the orbit sizes and the n that matter. A poor guess costs time, never accuracy."""
    low, high = truncation.window_around(mode)
    last = rates.top
    if rates.hang_up:
        # While all are busy, queue and orbit follow linear equations, which give their mean and spread.
        fading, capacity = rates.hang_up * max(1 - rates.redial, 1e-9), rates.servers * rates.service
        feed, trace = rates.redial * rates.hang_up / rates.retrial, rates.hang_up + rates.retrial
        noise, queue = max(capacity, rates.arrival) / fading, (rates.arrival - capacity) / fading
        orbit = _reach(feed * queue, feed**2 * noise * rates.retrial / trace)
        longest = _reach(queue, noise * (rates.retrial + fading) / trace)
        if longest < rates.top - rates.servers:
            # The added terms allow for the skew of small counts.
            high = int(max(orbit + 2.2 * math.sqrt(orbit), mode + 7 * math.sqrt(mode))) + 7
            kept = int(longest + 8 / math.sqrt(1 - min(rates.redial, 0.9)))
            # A limit on the queue is left out only if it is so far off that busy signals are below 1e-12.
            last = rates.servers + kept if 1.5 * kept < rates.top - rates.servers else rates.top
    # A rare full queue can be fed by a large orbit that retries all at once, which its edge does not show.
    high += 3 * (last == rates.top)
    first = occupancy_law(rates, rates.arrival + rates.retrial * (low + (mode - low) / 6), 3e-11)[0]
    return (low, high), (max(0, min(first, last - 20)), last)


def _reach(mean: float, variance: float) -> float:
    """How far above zero a normal law's tail still matters, beside the part of it that is above zero."""
    depth = 48 * variance
    return mean + math.sqrt(depth) if mean > 0 else depth / (math.sqrt(mean * mean + depth) - mean)
