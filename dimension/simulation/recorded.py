"""Simulate a day that has passed, in which each period has exactly its own calls and its own work."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.special import pdtrik

from dimension.markov.compiled import Floats, Ints
from dimension.models.call_center import CallCenter
from dimension.simulation import primitives
from dimension.simulation.run import Totals
from dimension.simulation.sampling import encoded, substream
from dimension.simulation.timed import PoolTimetable
from dimension.simulation.timetable import DayTraffic


def _counts(calls: Floats, seed: int, runs: int, *, drawn: bool) -> Ints:
    """Return whole calls shaped (runs, periods). Poisson counts are stratified over the runs, for less noise."""
    if not drawn:
        return np.tile(np.diff(np.round(np.cumsum(calls)), prepend=0.0), (runs, 1)).astype(np.int64)
    random, shape = np.random.default_rng(seed), (runs, len(calls))
    chances = (random.random(shape).argsort(axis=0) + random.random(shape)) / runs
    return np.asarray(np.ceil(np.nan_to_num(pdtrik(chances, calls))), np.int64)


class RecordedDay(PoolTimetable):
    """The model gives all but the calls, handle times, staff and patience. Nobody in it may call twice."""

    def __init__(self, model: CallCenter, periods: int, length: float) -> None:
        super().__init__([model] * periods, [length] * periods)
        self.law = np.array(encoded(model.service), dtype=float)

    def mean_sums(
        self, rows: Floats, patience: float | None, seed: int, runs: int, expected: Collection[str] = ()
    ) -> Totals:
        """Return each period's sums in the mean run. `rows` (periods, 3) has its calls, handle time and staff.

        Customers are numbered as they arrive, and a service is a draw for that number times its period's handle
        time. Dividing that by the mean of the period's draws gives the period exactly its work. The `calls` or the
        `handle_time` may be named as only `expected`, and then vary by chance.
        """
        (calls, handle_time, staff), periods, tallies = rows.T, self.layout.periods.copy(), []
        periods["patience"], periods["handle_time"][:-1] = patience or math.inf, handle_time
        self.layout = replace(self.layout, periods=periods)
        for run, counts in enumerate(_counts(calls, seed, runs, drawn="calls" in expected)):
            stream = substream(seed, run)
            if "handle_time" not in expected:
                primitives.fill(self.law, stream, 0, draws := np.empty(counts.sum()))
                sums = np.bincount(np.repeat(np.arange(len(counts)), counts), draws, len(counts))
                periods["handle_time"][:-1] = handle_time * counts / np.where(sums > 0, sums, 1.0)
            traffic = DayTraffic(counts[:, None] * 1.0, self.edges, counted=True)
            tallies.append(self.sample_path(staff, traffic, stream).memory.tallies)
        return {name: sums[:, :-1].mean(axis=0) for name, sums in self._named([np.stack(tallies)]).items()}
