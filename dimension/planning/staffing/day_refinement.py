"""Refining a plan whose targets are over the day.

The steady states say what a further server gains in each interval, and the simulation says by how much the day
as a whole falls short of them. Each pass shares out the servers anew, asking for that much more.
"""

from collections.abc import Sequence

import numpy as np

from dimension.errors import NoAnswerError
from dimension.markov.compiled import Floats, Ints
from dimension.planning.days.period import Day, day_numbers
from dimension.planning.days.refine import MAX_REPAIRS, judged_values, period_ratios
from dimension.planning.days.simulator import CHECK, SEARCH, Estimates, PlanSimulator
from dimension.planning.staffing.day_target import DayAllocator

_PASSES = 6


def day_room(day: Day, number: int, found: Estimates, *, cautious: bool) -> Floats:
    """By how much a day beats each of its targets; negative for a miss, and zero if it had no calls."""
    room = [
        (judged_values(target, found, cautious=cautious)[number] - target.value)
        * (1 if target.is_floor else -1)
        for target in day.targets
    ]
    return np.asarray(np.nan_to_num(room), dtype=float)


class DayRefiner:
    def __init__(
        self, allocator: DayAllocator, days: Sequence[Day], simulator: PlanSimulator, rows: Ints
    ) -> None:
        """`rows` are the positions in the table of the simulator's periods."""
        self.allocator, self.days, self.simulator, self.rows = allocator, days, simulator, rows
        self.servers, self.least = np.zeros_like(allocator.least), allocator.least.copy()
        self.servers[rows] = [period.servers for period in simulator.periods]

    def search(self) -> tuple[Ints, Ints]:
        """The servers by period as searched, and after any top-up on fresh random numbers."""
        best: dict[int, Ints] = {}
        for _ in range(_PASSES):
            before = self.servers.copy()
            for number in self._adjust(SEARCH, cuts=True):
                rows = self.days[number].rows
                if number not in best or (before[rows] - best[number]) @ self.allocator.lengths[rows] < 0:
                    best[number] = before[rows]
            if np.array_equal(before, self.servers):
                break
        for number, servers in best.items():
            self.servers[self.days[number].rows] = servers
        return self._topped_up(SEARCH), self._topped_up(CHECK)

    def _topped_up(self, stream: int) -> Ints:
        for _ in range(MAX_REPAIRS):
            self.least = self.servers.copy()
            if not (missed := set(range(len(self.days))) - self._adjust(stream, cuts=False)):
                return self.servers[self.rows]
        raise NoAnswerError(
            f"{self.days[min(missed)].name()} still misses its targets in simulation: relax them."
        )

    def _adjust(self, stream: int, *, cuts: bool) -> set[int]:
        """Simulate the plan and correct it. Returns the days that met all their targets."""
        simulator, cautious = self.simulator, stream == SEARCH
        runs = simulator.run(self.servers[self.rows], stream)
        found = simulator.pooled(runs, day_numbers(simulator.periods), stream)
        below_floor = np.zeros(len(self.servers), bool)
        ratios = period_ratios(
            simulator.periods, simulator.targets, simulator.by_period(runs), cautious=cautious
        )
        below_floor[self.rows] = ratios > 1 + 1e-12
        self.least[below_floor] = self.servers[below_floor] + 1
        met = set()
        for number, day in enumerate(self.days):
            room = day_room(day, number, found, cautious=cautious)
            if (room >= 0).all() and not below_floor[day.rows].any():
                met.add(number)
            if (rows := self.allocator.busy_rows(day)) and (cuts or number not in met):
                self.servers[rows] = self.allocator.servers(day, self.least, self._needed(day, rows, room))
        np.maximum(self.servers, self.least, out=self.servers)
        return met

    def _needed(self, day: Day, rows: Sequence[int], room: Floats) -> Floats:
        """The steady states' surplus at which the simulated day would just meet its targets."""
        needed, allocator = np.zeros(len(room)), self.allocator
        for row in rows:
            measures = allocator.curves.at(row, int(self.servers[row])) or {}
            needed += allocator.surplus(day, row, measures) - room * allocator.weights(day, row, measures)
        return needed
