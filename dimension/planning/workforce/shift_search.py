"""Solve a queue's shift program: first for the least shortfall, if there must be any, then for the least cost."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import coo_array, csc_array, csr_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import connected_components

from dimension import feedback
from dimension.markov.compiled import Floats, Ints
from dimension.planning.workforce.integer_program import Incumbent, minimize, scaled_costs
from dimension.planning.workforce.shift_program import ShiftProgram

# Proving the last thousandth of a large program with breaks takes far longer than finding its best cover.
_TOLERANCE, _LARGE = 1e-3, 300
_LAST_RESORT = 1e3
_LEVELING_ROUNDS = 3
_SECONDS_FOR_BREAKS = 300.0
SlotCost = Callable[[Ints, Ints], Floats]
"""It takes the people at work and their slots."""


@dataclass(frozen=True)
class ShiftChoice:
    values: Ints
    """The program's variables."""
    gap: float
    """The share of the cost that a better cover could save at most."""
    least_short: bool
    """False if time ran out before the shortfall was proved the least."""


@dataclass(frozen=True)
class _Part:
    """A part holds rows and variables that no others touch, such as a day's."""

    matrix: "csr_array[np.int64]"
    low: Floats
    high: Floats
    periods: Ints
    """The period of each of the first rows, which are the slots'."""
    costs: Floats
    most: Floats


def search_shifts(
    program: ShiftProgram,
    needed: Ints,
    lengths: Floats,
    prices: Floats,
    seconds: float,
    advance: Callable[[float], None],
    people: Ints | None = None,
) -> ShiftChoice:
    """Choose the shifts and their breaks, or only the breaks of these `people` on each shift.

    `needed` and `lengths` are by period, `prices` is by queue, and `advance` counts periods.
    """
    deadline, values = time.monotonic() + seconds, np.zeros(program.size, np.int64)
    slots = np.flatnonzero(
        (((needed > 0) | (people is not None)) & (program.links.sum(axis=1) > 0))[program.period_of_slot]
    )
    taken, ordered, periods = program.breaks_taken(), program.breaks_in_order(), program.period_of_slot[slots]
    limited, limits = program.limits()
    matrix = csr_array(vstack([program.on_duty[slots], taken, ordered, limited]))
    low = np.r_[needed[periods], np.zeros(matrix.shape[0] - len(slots))]
    high = np.r_[np.repeat([np.inf, 0.0, np.inf], [len(slots), taken.shape[0], ordered.shape[0]]), limits]
    count, peak = len(program.shifts), int(needed.max())
    costs, most = np.zeros(program.size), np.full(program.size, np.inf)
    weights = prices[program.queues] / prices.max() if prices.any() else 1.0
    costs[:count] = scaled_costs(np.array([shift.cost for shift in program.shifts]) * weights)
    most[:count] = [min(shift.most, peak * (1 + len(shift.breaks))) for shift in program.shifts]
    if people is not None:
        matrix = csr_array(vstack([matrix, eye_array(count, program.size, dtype=np.int64)]))
        low, high, most[:count] = np.r_[low, people], np.r_[high, people], people
    cost = bound = 0.0
    least_short, left = True, len(slots)
    for rows, columns in _independent(matrix, len(slots), split=program.size > count or len(limits) > 0):
        own = periods[rows[rows < len(slots)]]
        part = _Part(matrix[rows][:, columns], low[rows], high[rows], own, costs[columns], most[columns])
        large = program.size > count and len(columns) > _LARGE and part.costs.max() < _LAST_RESORT
        found, proved = _solve(
            part, lengths, (deadline - time.monotonic()) * len(own) / left, large * _TOLERANCE
        )
        values[columns] = found.values[: len(columns)]
        cost, bound, least_short = cost + found.cost, bound + found.bound, least_short and proved
        left -= len(own)
        advance(len(np.unique(own)))
    _level_breaks(program, values, needed)
    return ShiftChoice(values, 1 - bound / cost if cost else 0.0, least_short)


def place_breaks(program: ShiftProgram, people: Ints, needed: Ints, cost: SlotCost) -> Ints:
    """Return the program's variables with these people on its shifts, and their breaks where they cost least."""
    lengths = np.bincount(program.period_of_slot, program.slot_ends - program.slot_starts).astype(float)
    prices = np.ones(program.queues.max() + 1)
    with feedback.progress("Placing the breaks", len(needed)) as advance:
        values = search_shifts(program, needed, lengths, prices, _SECONDS_FOR_BREAKS, advance, people).values
    _level_breaks(program, values, needed, cost)
    return values


def _level_breaks(program: ShiftProgram, values: Ints, needed: Ints, cost: SlotCost | None = None) -> None:
    """Move breaks to where most people are spare, as the cost does not care and leaves them in a heap.

    A move lowers the sum of the squared spare people, leaves no slot shorter, and keeps the breaks in order.
    With a `cost`, it lowers that instead, so a shortage that cannot be avoided goes where it hurts least.
    """
    if not (windows := program.windows()):
        return
    matrix = csc_array(vstack([program.on_duty, program.breaks_in_order()]))
    slots = len(program.period_of_slot)
    spare = np.asarray(matrix @ values)
    spare[:slots] -= needed[program.period_of_slot]
    blocks = []
    for variables in windows:
        if values[variables].any():
            columns = matrix[:, variables[0] : variables[-1] + 1]
            rows = np.unique(columns.indices)
            blocks.append((variables, rows, columns[rows].toarray()))
    for _ in range(_LEVELING_ROUNDS):
        for variables, rows, block in blocks:
            while True:
                taken = np.flatnonzero(values[variables])
                now = spare[rows, None, None]
                after = now - block[:, taken, None] + block[:, None, :]
                is_slot, fits = rows < slots, after >= np.minimum(now, 0)
                if cost:
                    own = rows[is_slot, None, None].astype(np.int64)
                    wanted, fits = needed[program.period_of_slot[own]], fits[~is_slot]
                    gains = np.subtract(cost(now[is_slot] + wanted, own), cost(after[is_slot] + wanted, own))
                else:
                    gains = (now**2 - after**2)[is_slot]
                gains = gains.sum(axis=0) * fits.all(axis=0)
                source, target = np.unravel_index(gains.argmax(), gains.shape)
                if gains[source, target] <= 1e-9:
                    break
                values[variables[[taken[source], target]]] += [-1, 1]
                spare[rows] = after[:, source, target]


def _independent(matrix: "csr_array[np.int64]", slots: int, *, split: bool) -> Iterator[tuple[Ints, Ints]]:
    """Yield the rows and columns of each part that has a slot. Branching on several at once multiplies the work."""
    height, width = matrix.shape
    labels = np.zeros(height + width, np.int64)
    if split:
        rows, columns = matrix.nonzero()
        graph = coo_array((np.ones(len(rows)), (rows, height + columns)), shape=(len(labels), len(labels)))
        labels[:] = connected_components(graph, directed=False)[1]
    for label in np.unique(labels[:slots]):
        yield np.flatnonzero(labels[:height] == label), np.flatnonzero(labels[height:] == label)


def _solve(part: _Part, lengths: Floats, seconds: float, tolerance: float) -> tuple[Incumbent, bool]:
    deadline = time.monotonic() + seconds
    whole = LinearConstraint(part.matrix, part.low, part.high)
    if found := minimize(part.costs, whole, part.most, seconds, tolerance):
        return found, True
    # One more variable for each period: the people that it lacks.
    periods, columns = np.unique(part.periods, return_inverse=True)
    slots = np.arange(len(columns))
    lacking = coo_array(
        (np.ones(len(slots), np.int64), (slots, columns)), shape=(len(part.low), len(periods))
    )
    matrix, most = hstack([part.matrix, lacking]), np.r_[part.most, np.full(len(periods), np.inf)]
    shortfall = np.r_[np.zeros(len(part.costs)), lengths[periods] / lengths[periods].min()]
    least = minimize(
        shortfall, LinearConstraint(matrix, part.low, part.high), most, (deadline - time.monotonic()) / 2
    )
    assert least is not None
    capped = LinearConstraint(
        vstack([matrix, csr_array(shortfall[None])]), np.r_[part.low, 0], np.r_[part.high, least.cost]
    )
    costs = np.r_[part.costs, np.zeros(len(periods))]
    found = minimize(costs, capped, most, deadline - time.monotonic(), tolerance)
    assert found is not None
    return found, least.bound == least.cost
