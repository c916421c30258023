"""Search for the cheapest roster: solve the linear relaxation, harden it into one line each, and polish that.

Hardening pays each person a growing bonus for the duties that they already work most of, until every mixture is a
single line. Each later cycle softens the best roster and hardens it again. Work is counted in steps, never in
seconds, so the same seed gives the same roster.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dimension.markov.compiled import Floats, Ints
from dimension.search.rosters.lines import LineFinder
from dimension.search.rosters.mixture import Mixture, cell_prices
from dimension.search.rosters.problem import RosterProblem, people_by_cell

# A row's stiffness is a share of the jump in its slope, and the bonus a share of all the jumps under a usual duty.
_STIFF, _SOFT = 0.1, 0.03
_FIRST_BONUS, _LAST_BONUS = 2e-4, 0.03
_PACE = 0.3
_STEPS, _SWEEPS, _SWEEPS_FOR_BOUND = 2, 4, 8
_RELAXING, _SOFTENING, _HARDENING = 200, 25, 200
_FEWEST_ROUNDS, _ROUNDS_A_CHECK = 10, 10
_MOST_PASSES, _IDLE_CYCLES = 6, 8
_CLOSE, _NEAR = 1e-4, 2e-3
_WORK = 7e10
"""The work for a hundred people or fewer, of which a core does about 4e9 a second."""
_WORK_A_CELL, _WORK_A_PERSON, _WORK_A_ROUND = 25.0, 1e5, 1e6


class RosterSearch:
    def __init__(
        self, problem: RosterProblem, finders: Sequence[LineFinder], lines: Ints, seed: int, effort: float
    ) -> None:
        """`lines` keep the rules. `effort` multiplies the work allowed."""
        self.problem, self.finders, self.random = problem, finders, np.random.default_rng(seed)
        self.own = np.where([finder.allowed for finder in finders], problem.prices, np.inf)
        self.mixture, self.best, self.effort = Mixture(problem, lines), lines, effort
        self.least, self.bound, self.rounds = self.cost(lines), 0.0, 0
        self._wished = np.zeros(self.own.shape)
        jumps = problem.costs.jumps()
        usual = float(np.median(jumps[jumps > 0.1 * jumps.mean()])) if jumps.any() else 1.0
        self._jumps, by_cell = np.minimum(jumps, 10 * usual), problem.spans.T @ np.minimum(jumps, usual)
        self._unit = float(np.median(by_cell[by_cell > 0])) if by_cell.any() else 1.0
        each = _WORK_A_PERSON + problem.spans.nnz + _WORK_A_CELL * self.own[0].size
        work = _WORK_A_ROUND + sum(finder.work + each for finder in finders)
        self.most_rounds = max(round(effort * _WORK * max(len(lines) / 100, 1) / work), 3 * _FEWEST_ROUNDS)
        is_whole = not problem.pauses and all(
            (own % 1 == 0).all() for own in (problem.prices, problem.costs.slopes)
        )
        self._is_whole = bool(is_whole and not problem.wishes.any())

    def cover(self, lines: Ints) -> Floats:
        return np.asarray(self.mixture.sparse @ people_by_cell(lines, self.own.shape[2]))

    def cost(self, lines: Ints) -> float:
        own = np.take_along_axis(self.own, lines[:, :, None], axis=2).sum()
        return float(own + self.problem.costs.at(self.cover(lines)).sum() + self._for_wishes(lines))

    def _for_wishes(self, lines: Ints) -> float:
        wishes = self.problem.wishes
        return sum(wishes.points(wishes.tallies(lines))) if wishes.any() else 0.0

    def _rounds_for(self, usual: int, share: float) -> int:
        return max(
            min(round(usual * min(self.effort, 1) ** 0.5), round(share * self.most_rounds)), _FEWEST_ROUNDS
        )

    def _round(self, own: Floats, stiffness: float, sweeps: int) -> None:
        """Offer each person their cheapest line at the present prices, and then rebalance the mixtures."""
        mixture = self.mixture
        mixture.stiffness[:] = stiffness * self._jumps
        mixture.move_breaks(1 / (self._jumps.mean() or 1.0))
        mixture.reprice()
        people = self.random.permutation(len(own))
        for k, person in enumerate(people.tolist()):
            line = self.finders[person].cheapest(cell_prices(own[person], mixture.matrix, mixture.prices))[1]
            if line is not None:
                mixture.offer(person, line)
            mixture.sweep(people[k : k + 1], own, _STEPS)
        for _ in range(sweeps):
            mixture.reprice(_PACE)
            mixture.sweep(self.random.permutation(people), own, _STEPS)
        self.rounds += 1

    def _bound_at(self, prices: Floats) -> float:
        """At any prices, the cheapest lines and the cheapest cover of each row bound the cost from below."""
        cells, pauses = self.problem.spans.T @ prices, self.problem.pauses
        if pauses:
            cells += pauses.taken.T @ np.minimum.reduceat(np.asarray(pauses.away.T @ prices), pauses.first)
        pairs = zip(self.finders, self.own + cells.reshape(self.own.shape[1:]), strict=True)
        lines = np.array([finder.cheapest(own)[0] for finder, own in pairs])
        # The lines are added up in single precision.
        return float(lines.sum() - 2e-6 * np.abs(lines).sum()) + self.problem.costs.least_less(prices)

    def relax(self, advance: Callable[[float], None]) -> float:
        """Solve the relaxation without the wishes, which never cost less than nothing. Return the lower bound."""
        mixture, mean = self.mixture, np.zeros(len(self._jumps))
        for count in range(1, self._rounds_for(_RELAXING, 0.3) + 1):
            self._round(self.own, _STIFF, _SWEEPS_FOR_BOUND)
            advance(1)
            # The prices swing as the breaks follow them, so their recent mean often gives the better bound.
            mean += (mixture.multipliers - mean) * 3 / (count + 2)
            if count % _ROUNDS_A_CHECK == 0:
                self.bound = max(self.bound, self._bound_at(mixture.multipliers), self._bound_at(mean))
                value = (self.problem.prices * mixture.mix).sum() + self.problem.costs.at(mixture.cover).sum()
                if value - self.bound <= _CLOSE * (value + self._unit):
                    break
        self.bound = float(math.ceil(self.bound)) if self._is_whole else self.bound
        return self.bound

    def _harden(self, stiffness: float, advance: Callable[[float], None]) -> tuple[float, Ints]:
        mixture, best, least, settled = self.mixture, self.best, math.inf, 0
        # A little noise tells equal people apart.
        own = self.own + self.random.random(self.own.shape) * _FIRST_BONUS * self._unit / 10
        bonuses = np.geomspace(_FIRST_BONUS, _LAST_BONUS, self._rounds_for(_HARDENING, 0.6)) * self._unit
        for bonus in np.r_[np.zeros(self._rounds_for(_SOFTENING, 0.1)), bonuses]:
            if self.problem.wishes.any():
                self._wished += _PACE * (self.problem.wishes.slopes(mixture.mix) - self._wished)
            self._round(own + self._wished - bonus * mixture.mix, stiffness, _SWEEPS)
            advance(1)
            purity = mixture.weights.max(axis=1).mean()
            if purity > 0.8 or bonus == bonuses[-1]:
                lines = mixture.heaviest()
                if (cost := self.cost(lines)) < least:
                    best, least = lines, cost
            settled = settled + 1 if bonus and purity > 1 - 1e-9 else 0
            if settled > _ROUNDS_A_CHECK:
                break
        return least, best

    def _polish(self, cost: float, lines: Ints) -> tuple[float, Ints]:
        """Give one person after another their best line beside the others', as long as that helps."""
        costs, duties = self.problem.costs, np.arange(self.own.shape[2])
        for _ in range(_MOST_PASSES):
            before, own = cost, self.own + self.problem.wishes.slopes(1.0 * (lines[:, :, None] == duties))
            cover = self.cover(lines)
            for person, finder in enumerate(self.finders):
                others = cover - self.cover(lines[person : person + 1])
                prices = cell_prices(
                    own[person], self.mixture.matrix, costs.at(others + 1) - costs.at(others)
                )
                line = finder.cheapest(prices)[1]
                if line is not None and (line != lines[person]).any():
                    tried = lines.copy()
                    tried[person] = line
                    if (new := self.cost(tried)) < cost - 1e-9:
                        cost, lines, cover = new, tried, self.cover(tried)
            if cost == before:
                break
        return cost, lines

    def run(self, advance: Callable[[float], None]) -> Ints:
        """Return the best lines found. The search ends at the bound, after idle cycles, or when its work is spent."""
        self.relax(advance)
        idle = cycles = last = 0
        while idle < _IDLE_CYCLES * self.effort and (not cycles or self.rounds + last <= self.most_rounds):
            start = self.rounds
            cost, lines = self._polish(*self._harden(_STIFF if cycles % 2 else _SOFT, advance))
            # The breaks have moved, and may suit the best roster so far better than its own did.
            self.least = min(self.least, self.cost(self.best))
            is_idle = cost >= self.least - _CLOSE * self.least
            if cost < self.least:
                self.least, self.best = cost, lines
            # Once only the wishes can still gain much, the search gives up sooner.
            is_near = self.least - self._for_wishes(self.best) - self.bound <= _NEAR * self.least
            idle = (idle + (3 if is_near else 1)) * is_idle
            if self.least - self.bound <= _CLOSE * (self.least + self._unit):
                break
            cycles, last = cycles + 1, self.rounds - start
            self.mixture.settle_on(self.best)
        return self.best
