"""Improve a staffing on one set of random numbers, by linear programs in a trust region, then single moves.

The programs use simulated slopes, as cutting planes do. Service levels are not
concave in the servers, so a plane is trusted only nearby and is dropped when the staffing moves on.
"""

import math
from collections.abc import Iterator

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.search.groups.margins import Trials
from dimension.search.groups.programs import best_step, single_moves

_STEPS = ((1, 1), (2, 5), (4, 25))
"""Each step's divisor on the radius, and its factor on the friction."""
_CORRECTIONS = 2
_PROHIBITIVE = 1000.0
_LEAST_SLOPE = 1e-3


class Linearization:
    """A linearization holds the margins' slopes at a staffing, and suggests steps from them."""

    def __init__(
        self, trials: Trials, servers: Ints, slopes: Floats, strictness: float, friction: float
    ) -> None:
        """A missed margin costs `strictness` times the servers that would mend it, and a move `friction`."""
        self.trials, self.problem, self.friction = trials, trials.problem, friction
        self.slopes = slopes
        # The steepest slope is the luckiest in its noise and soon flattens, so all steep ones are averaged.
        sizes = np.abs(self.slopes) + _LEAST_SLOPE
        weights = (sizes >= sizes.max(axis=1, keepdims=True) / 3) * (servers + 1.0)
        self.gains = (weights * sizes).sum(axis=1) / weights.sum(axis=1)
        """What one more server typically does for each margin."""
        self.prices = strictness * (weights @ self.problem.costs) / weights.sum(axis=1) / self.gains

    def merit(self, servers: Ints) -> float:
        margins = self.trials.margins(servers)
        if margins is None:
            return math.inf
        return float(self.problem.costs @ servers + self.prices @ np.maximum(-margins, 0))

    def shortfall(self, margins: Floats) -> float:
        """Return the servers, in fractions, that the tightest target lacks; negative if it has some to spare."""
        return float((-margins / self.gains).max())

    def stepped(self, servers: Ints, radius: int, friction: float, total: int | None) -> Ints:
        problem, margins = self.problem, self.trials.margins(servers)
        if margins is None:
            return servers
        limits = np.minimum(servers - problem.low, radius), np.minimum(problem.high - servers, radius)
        added = None if total is None else total - int(servers.sum())
        return servers + best_step(problem.costs, margins, self.slopes, self.prices, limits, friction, added)

    def resized(self, servers: Ints, total: int) -> Ints:
        """Make the fewest changes that give that total, if the bounds allow it."""
        radius = -(-abs(total - int(servers.sum())) // max(int(np.count_nonzero(servers)), 1)) + 1
        return self.stepped(servers, radius, _PROHIBITIVE, total)

    def improved(self, servers: Ints, radius: int, total: int | None = None) -> Ints:
        """Return the best of a long, a middling and a short step, and their corrections. All have any given `total`."""
        tried = [servers if total in (None, servers.sum()) else self.resized(servers, total or 0)]
        for shrink, caution in _STEPS:
            point, reach, friction = tried[0], max(radius // shrink, 1), self.friction * caution
            for _ in range(1 + _CORRECTIONS):
                # Where no step pays, none will at a higher friction.
                if np.array_equal(point, point := self.stepped(point, reach, friction, total)):
                    break
                tried.append(point)
                reach, friction = max(reach // 2, 1), 4 * friction
        return min(tried, key=self.merit)

    def polished(self, servers: Ints, runs: int) -> Ints:
        """Take single moves that prove better, likeliest first, until none does or the runs are spent."""
        last = len(self.trials.measures) + runs
        while True:
            merit = self.merit(servers)
            for moved in self._promising(servers, merit):
                if len(self.trials.measures) >= last:
                    return servers
                if self.merit(moved) < merit - 1e-9:
                    servers = moved
                    break
            else:
                return servers

    def _promising(self, servers: Ints, merit: float) -> Iterator[Ints]:
        problem, margins = self.problem, self.trials.margins(servers)
        if margins is None:
            return
        moved = servers + single_moves(len(servers))
        moved = moved[((moved >= problem.low) & (moved <= problem.high)).all(axis=1)]
        change: Floats = (moved - servers) @ self.slopes.T
        # The slopes are rough, so each move gets the benefit of the doubt.
        doubt = 0.1 * np.abs(moved - servers) @ np.abs(self.slopes.T)
        costs = moved @ problem.costs
        hoped = costs + np.maximum(-(margins + change + doubt), 0) @ self.prices
        expected = costs + np.maximum(-(margins + change), 0) @ self.prices
        order = np.argsort(expected, kind="stable")
        yield from moved[order[hoped[order] < merit - 1e-9]]
