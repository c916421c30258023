"""In the linear relaxation each person works a mixture of lines. An augmented Lagrangian method solves it.

Each row's cost is smoothed around its multiplier, which gives it a price. People in turn shift weight from their
dearest line to their cheapest (pairwise Frank-Wolfe steps), and after each sweep the multipliers move toward the
prices. Unlike the simplex method, a sweep's time grows only in proportion to the people.
"""

import numpy as np
from scipy.sparse import csc_array

from dimension.markov.compiled import Floats, Ints, inlined, kernel
from dimension.search.rosters.problem import RosterProblem

_LINES = 24
_Matrix = tuple[Ints, Ints, Floats]
_Rows = tuple[Floats, Ints, Floats, Floats, Floats, Floats, Ints]
"""The slopes and each row's first; then by row the cover, multiplier, stiffness, price, and the last slope used."""


@inlined
def _price(slopes: Floats, low: int, high: int, at: int, pull: float, stiffness: float) -> tuple[float, int]:
    """Return the slope g of the cost at the n with g = pull - stiffness * n, and its place. The search starts `at`."""
    while at > low and pull - stiffness * (at - low) < slopes[at]:
        at -= 1
    while at < high - 1 and pull - stiffness * (at + 1 - low) >= slopes[at + 1]:
        at += 1
    if at < high - 1:
        return max(slopes[at], pull - stiffness * (at + 1 - low)), at
    return slopes[at], at


@kernel
def _reprice(rows: _Rows, pace: float) -> None:
    slopes, first, cover, multipliers, stiffness, prices, places = rows
    for r in range(len(cover)):
        multipliers[r] += pace * (prices[r] - multipliers[r])
        pull = multipliers[r] + stiffness[r] * cover[r]
        prices[r], places[r] = _price(slopes, first[r], first[r + 1], places[r], pull, stiffness[r])


@kernel
def cell_prices(own: Floats, matrix: _Matrix, prices: Floats) -> Floats:
    """Return a person's own price of each cell plus those of the rows that it covers."""
    starts, covered, amounts = matrix
    found, duties = own.copy(), own.shape[1]
    for day in range(len(own)):
        for duty in range(1, duties):
            if own[day, duty] < np.inf:
                total = 0.0
                for k in range(
                    np.uint64(starts[day * duties + duty]), np.uint64(starts[day * duties + duty + 1])
                ):
                    total += amounts[k] * prices[np.uint64(covered[k])]
                found[day, duty] += total
    return found


@kernel
def _sweep(
    people: Ints,
    steps: int,
    own: Floats,
    lines: Ints,
    weights: Floats,
    mix: Floats,
    matrix: _Matrix,
    rows: _Rows,
) -> None:
    starts, covered, amounts = matrix
    slopes, first, cover, multipliers, stiffness, prices, places = rows
    days, duties = own.shape[1:]
    change, touched, is_touched = (
        np.zeros(len(cover)),
        np.zeros(len(cover), np.int64),
        np.zeros(len(cover), np.bool_),
    )
    known, stamps, stamp = np.zeros(days * duties), np.zeros(days * duties, np.int64), 0
    for p in people:
        for _ in range(steps):
            best, worst, least, most, stamp = 0, 0, np.inf, -np.inf, stamp + 1
            for k in range(lines.shape[1]):
                if weights[p, k] < 0:
                    continue
                cost = 0.0
                for day in range(days):
                    cell = np.uint64(day * duties + lines[p, k, day])
                    if stamps[cell] != stamp:
                        total = own[p, day, lines[p, k, day]]
                        for e in range(np.uint64(starts[cell]), np.uint64(starts[cell + np.uint64(1)])):
                            total += amounts[e] * prices[np.uint64(covered[e])]
                        known[cell], stamps[cell] = total, stamp
                    cost += known[cell]
                if cost < least:
                    best, least = k, cost
                if cost > most and weights[p, k] > 0:
                    worst, most = k, cost
            if most - least < 1e-9:
                break
            count, curvature = 0, 1e-12
            for day in range(days):
                for side in range(2 if lines[p, best, day] != lines[p, worst, day] else 0):
                    at = day * duties + lines[p, worst if side else best, day]
                    for i in range(starts[at], starts[at + 1]):
                        r = covered[i]
                        change[r] += -amounts[i] if side else amounts[i]
                        if not is_touched[r]:
                            touched[count], is_touched[r], count = r, True, count + 1
            for i in range(count):
                curvature += stiffness[touched[i]] * change[touched[i]] ** 2
            moved = min(weights[p, worst], (most - least) / curvature)
            weights[p, best] += moved
            weights[p, worst] -= moved
            for day in range(days):
                mix[p, day, lines[p, best, day]] += moved
                mix[p, day, lines[p, worst, day]] -= moved
            for i in range(count):
                r = touched[i]
                cover[r] += moved * change[r]
                pull = multipliers[r] + stiffness[r] * cover[r]
                prices[r], places[r] = _price(slopes, first[r], first[r + 1], places[r], pull, stiffness[r])
                change[r], is_touched[r] = 0.0, False


@kernel
def _offer(line: Ints, lines: Ints, weights: Floats, turn: int) -> None:
    """Put a line in the place of one with no weight, unless the person has it already."""
    free = -1
    for step in range(len(lines)):
        k = (turn + step) % len(lines)
        same = weights[k] >= 0
        for day in range(len(line)):
            same = same and lines[k, day] == line[day]
        if same:
            return
        if weights[k] <= 0 and free < 0:
            free = k
    if free >= 0:
        weights[free] = 0.0
        for day in range(len(line)):
            lines[free, day] = line[day]


class Mixture:
    """This holds each person's lines with their weights, and each row's cover and price."""

    def __init__(self, problem: RosterProblem, lines: Ints) -> None:
        self.problem, count = problem, problem.spans.shape[0]
        self.lines, self.weights = (
            np.repeat(lines[:, None], _LINES, axis=1),
            np.full((len(lines), _LINES), -1.0),
        )
        self.mix = np.zeros(problem.prices.shape)
        """By person, day and duty."""
        self.cover, self.multipliers, self.stiffness, self.prices = np.zeros((4, count))
        costs = problem.costs
        by_row = (self.cover, self.multipliers, self.stiffness, self.prices, costs.first[:-1].copy())
        self._rows, self._turn = (costs.slopes, costs.first, *by_row), 0
        self.shares = np.ones(problem.pauses.away.shape[1] if problem.pauses else 0)
        """The share of a window's breaks that begin at each start."""
        self._cover_with(self.shares)
        self.settle_on(lines)

    def _cover_with(self, shares: Floats) -> None:
        self.sparse = self.problem.spans
        if pauses := self.problem.pauses:
            self.shares = pauses.normalized(shares)
            self.sparse = csc_array(self.sparse + pauses.absence(self.shares))
        self.matrix = (
            self.sparse.indptr.astype(np.int64),
            self.sparse.indices.astype(np.int64),
            self.sparse.data,
        )
        self.cover[:] = self.sparse @ self.mix.sum(axis=0).ravel()

    def settle_on(self, lines: Ints) -> None:
        """Give each person this one line. The others stay at hand."""
        self.lines[:, 0], self.weights[:], self.mix[:] = lines, np.minimum(self.weights, 0), 0
        self.weights[:, 0] = 1
        np.put_along_axis(self.mix, lines[:, :, None], 1.0, axis=2)
        self.cover[:] = self.sparse @ self.mix.sum(axis=0).ravel()

    def move_breaks(self, pace: float) -> None:
        """Shift the breaks toward the starts at which people are least missed."""
        if pauses := self.problem.pauses:
            costs = np.asarray(pauses.away.T @ self.prices)
            costs -= np.minimum.reduceat(costs, pauses.first)[pauses.window]
            self._cover_with(np.maximum(self.shares * np.exp(-np.minimum(pace * costs, 0.3)), 1e-3))

    def reprice(self, pace: float = 0.0) -> None:
        _reprice(self._rows, pace)

    def offer(self, person: int, line: Ints) -> None:
        self._turn += 7
        _offer(line, self.lines[person], self.weights[person], self._turn)

    def sweep(self, people: Ints, own: Floats, steps: int) -> None:
        _sweep(people, steps, own, self.lines, self.weights, self.mix, self.matrix, self._rows)

    def heaviest(self) -> Ints:
        return np.asarray(self.lines[np.arange(len(self.lines)), self.weights.argmax(axis=1)])
