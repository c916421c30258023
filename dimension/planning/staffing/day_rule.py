"""This rule refines a plan whose targets are over the day.

The steady states say what a further server gains in each interval, and the simulation says by how much the day
as a whole falls short of them. Each pass shares out the servers anew, asking for that much more.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dimension.markov.compiled import Floats, Ints
from dimension.objectives.targets import Target
from dimension.planning.days.period import Day, day_numbers
from dimension.planning.days.refine import day_room, period_ratios
from dimension.planning.days.simulator import SEARCH, PlanSimulator
from dimension.planning.staffing.day_target import DayAllocator


class DayRule:
    """Each day is a unit."""

    trims = 6

    def __init__(
        self,
        allocator: DayAllocator,
        days: Sequence[Day],
        rows: Ints,
        simulator: PlanSimulator,
        targets: Sequence[Target],
    ) -> None:
        """`rows` are the positions in the table of the simulator's periods."""
        self.allocator, self.days, self.simulator, self.rows = allocator, days, simulator, rows
        self.units, self.targets, self.least = day_numbers(simulator.periods), targets, allocator.least.copy()
        self.periods, self.servers = simulator.periods, np.zeros_like(self.least)

    def adjusted(self, servers: Ints, stream: int, *, cuts: bool) -> tuple[NDArray[np.bool_], Ints]:
        simulator, cautious = self.simulator, stream == SEARCH
        runs = simulator.run(servers, stream)
        found = simulator.pooled(runs, self.units, stream)
        ratios = period_ratios(simulator.periods, self.targets, simulator.by_period(runs), cautious=cautious)
        below_floor = np.zeros(len(self.servers), bool)
        can_grow = servers < [period.bounds[1] for period in self.periods]
        below_floor[self.rows] = (ratios > 1 + 1e-12) & can_grow
        self.servers[self.rows] = servers
        self.least[below_floor] = self.servers[below_floor] + 1
        least = self.least if cuts else self.servers + below_floor
        met = np.zeros(len(self.days), bool)
        for number, day in enumerate(self.days):
            room = day_room(day, number, found, cautious=cautious)
            met[number] = (room >= 0).all() and not below_floor[day.rows].any()
            if (rows := self.allocator.busy_rows(day)) and (cuts or not met[number]):
                self.servers[rows] = self.allocator.servers(day, least, self._needed(day, rows, room))
        return met, np.maximum(self.servers, least)[self.rows]

    def failure(self, unit: int) -> str:
        return f"{self.days[unit].name()} still misses its targets in simulation: relax them."

    def _needed(self, day: Day, rows: Sequence[int], room: Floats) -> Floats:
        """Return the steady states' surplus at which the simulated day would just meet its targets."""
        needed, allocator = np.zeros(len(room)), self.allocator
        for row in rows:
            measures = allocator.curves.at(row, int(self.servers[row])) or {}
            needed += allocator.surplus(day, row, measures) - room * allocator.weights(day, row, measures)
        return needed
