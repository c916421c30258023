"""Find the fewest server-hours whose surpluses add up to enough, which is a multiple-choice knapsack problem.

    minimize sum_i length_i * s_i   such that   sum_i curve_i(s_i) >= needed, in every component

Every count from an interval's start down to its floor is a candidate, as a curve need not be concave there.
Above the start a further server gains less and less, so candidates are added only where the optimum takes the last.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dimension.errors import LimitError, NoAnswerError
from dimension.markov.compiled import Floats, Ints

Curve = Callable[[int], Floats | None]
"""An interval's surplus over each target with so many servers; None for a count that it may not have."""

_MOST_COST_LEVELS = 200_000
_SECONDS_TO_SOLVE = 60.0
_ROUNDING = 1e-9


class _Candidates:
    """The candidates are consecutive counts from `first` on, with their surpluses."""

    def __init__(self, curve: Curve, start: int, least: int) -> None:
        self.curve, self.first, self.surpluses = curve, max(start, least) + 1, list[Floats]()
        while self.first > least and (surplus := curve(self.first - 1)) is not None:
            self.first -= 1
            self.surpluses.insert(0, surplus)
        if not self.surpluses:
            raise NoAnswerError(f"an interval cannot have {self.first - 1:,} on duty: relax its targets.")
        self.complete = False
        self.extend(1)

    def extend(self, count: int) -> None:
        for _ in range(count):
            last, more = self.surpluses[-1], self.curve(self.first + len(self.surpluses))
            if more is None or (more - last <= _ROUNDING * np.abs(last)).all():
                self.complete = True
                return
            self.surpluses.append(more)


def allocate(
    curves: Sequence[Curve],
    starts: Sequence[int] | Ints,
    least: Sequence[int] | Ints,
    lengths: Sequence[float] | Floats,
    needed: Floats | float = 0.0,
    prices: Sequence[Callable[[int], float]] = (),
) -> Ints:
    """Return each interval's servers, no fewer than `least`. `starts` are counts that the curves allow.

    `prices` give each interval's cost for a number of servers, if that is not the number itself.
    """
    intervals = [_Candidates(*entry) for entry in zip(curves, map(int, starts), map(int, least), strict=True)]
    costs = np.maximum(np.round(lengths), 1).astype(np.int64)
    costs //= np.gcd.reduce(costs)
    while True:
        tables = [np.array(entry.surpluses) for entry in intervals]
        levels = sum(cost * (len(table) - 1) for cost, table in zip(costs, tables, strict=True))
        wanted = np.broadcast_to(needed, tables[0].shape[1:]) - _ROUNDING
        if tables[0].shape[1] == 1 and levels <= _MOST_COST_LEVELS and not prices:
            chosen = _by_recursion(tables, costs, wanted)
        else:
            each = [
                costs[k] * (prices[k](entry.first + step) if prices else step)
                for k, entry in enumerate(intervals)
                for step in range(len(entry.surpluses))
            ]
            chosen = _by_milp(tables, np.array(each), wanted)
        short = [
            entry
            for k, entry in enumerate(intervals)
            if not entry.complete and (chosen is None or chosen[k] == len(entry.surpluses) - 1)
        ]
        if not short and chosen is None:
            raise NoAnswerError("no staffing meets the targets over the day: relax them.")
        if not short and chosen is not None:
            return np.array([entry.first + k for entry, k in zip(intervals, chosen, strict=True)])
        for entry in short:
            entry.extend(1 + len(entry.surpluses) // 8)


def _by_recursion(tables: Sequence[Floats], costs: Ints, needed: Floats) -> Ints | None:
    """best[c] is the largest surplus at cost c, so of the cheapest plans this gives the one that serves best."""
    best, choices = np.zeros(1), []
    for table, cost in zip(tables, costs, strict=True):
        options = np.full((len(table), len(best) + cost * (len(table) - 1)), -np.inf)
        for k, surplus in enumerate(table[:, 0]):
            options[k, k * cost : k * cost + len(best)] = best + surplus
        choices.append(options.argmax(axis=0))
        best = options.max(axis=0)
    if not (enough := best >= needed[0]).any():
        return None
    level, chosen = int(enough.argmax()), np.zeros(len(tables), np.int64)
    for k in reversed(range(len(tables))):
        chosen[k] = choices[k][level]
        level -= chosen[k] * costs[k]
    return chosen


def _by_milp(tables: Sequence[Floats], costs: Floats, needed: Floats) -> Ints | None:
    """Choose with one binary variable and one of `costs` for each candidate."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    sizes, surpluses = [len(table) for table in tables], np.concatenate(tables).T
    owner, step = np.repeat(np.arange(len(tables)), sizes), np.concatenate(list(map(np.arange, sizes)))
    scale = np.maximum(np.abs(surpluses).max(axis=1), 1e-300)
    one_each = csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    # HiGHS accepts a constraint that is short by 1e-6, so that much more is asked for.
    enough = LinearConstraint(surpluses / scale[:, None], lb=needed / scale + 2e-6 * surpluses.any(axis=1))
    result = milp(
        costs,
        constraints=[LinearConstraint(one_each, 1, 1), enough],
        integrality=np.ones(len(owner), np.int64),
        bounds=Bounds(0, 1),
        options={"time_limit": _SECONDS_TO_SOLVE, "mip_rel_gap": 0.0},
    )
    if result.status == 1:
        raise LimitError(
            f"a day's fewest hours were not found in {_SECONDS_TO_SOLVE:g} s: give fewer targets, "
            "or longer intervals."
        )
    return None if result.x is None else np.asarray(step[result.x > 0.5], dtype=np.int64)
