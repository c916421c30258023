"""Simulate a day that has passed, in which each period has exactly its own calls and its own work."""

import math
from dataclasses import replace

import numpy as np

from dimension.markov.compiled import Floats
from dimension.models.call_center import CallCenter
from dimension.simulation import primitives
from dimension.simulation.run import Totals
from dimension.simulation.sampling import encoded, substream
from dimension.simulation.timed import PoolTimetable
from dimension.simulation.timetable import DayTraffic


class RecordedDay(PoolTimetable):
    """The model gives all but the calls, handle times and staff. Nobody in it may call twice."""

    def __init__(self, model: CallCenter, periods: int, length: float) -> None:
        super().__init__([model] * periods, [length] * periods)
        self.law, self.plain = np.array(encoded(model.service), dtype=float), self.layout

    def mean_sums(
        self, calls: Floats, handle_time: Floats, staff: Floats, patience: float | None, seed: int, runs: int
    ) -> Totals:
        """Return each period's sums in the mean run. The calls are whole, and the staff may be fractional.

        Customers are numbered as they arrive, and a service is a draw for that number times its period's handle
        time. Dividing that by the mean of the period's draws gives the period exactly its work.
        """
        traffic = DayTraffic(calls[:, None], self.edges, counted=True)
        origins = np.repeat(np.arange(len(calls)), calls.astype(np.int64))
        periods, draws, tallies = self.plain.periods.copy(), np.empty(len(origins)), []
        periods["patience"] = patience or math.inf
        self.layout = replace(self.plain, periods=periods)
        for run in range(runs):
            primitives.fill(self.law, stream := substream(seed, run), 0, draws)
            drawn = np.bincount(origins, draws, len(calls))
            periods["handle_time"][:-1] = handle_time * calls / np.where(drawn > 0, drawn, 1.0)
            whole = np.where(staff > 0, np.maximum(np.round(staff), 1), 0)  # TEMP
            periods["handle_time"][:-1] *= whole / np.where(staff > 0, staff, 1) + (staff == 0)  # TEMP
            tallies.append(self.sample_path(whole.astype(np.int64), traffic, stream).memory.tallies)
        return {name: sums[:, :-1].mean(axis=0) for name, sums in self._named([np.stack(tallies)]).items()}
