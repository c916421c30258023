"""Runs through a sequence of periods, each with its own traffic and staff.

The run starts empty. An agent who goes off duty finishes the call in hand. After the last period its staff
answer those still waiting, and whoever redials is lost. An attempt counts in the period in which it arrived.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dimension.errors import InputError
from dimension.models.base import Model
from dimension.models.pool import PoissonPool
from dimension.solvers.compiled import Floats, Ints
from dimension.solvers.simulation import records
from dimension.solvers.simulation.arrivals import CHUNK, Chunk, Clockwork, merged
from dimension.solvers.simulation.estimates import Statistic
from dimension.solvers.simulation.run import UNLIMITED, PoolRun, Totals, as_totals
from dimension.solvers.simulation.sampling import substream
from dimension.solvers.simulation.steady import event_budget
from dimension.solvers.simulation.systems import SIMULATED, period_row, pool_layout, pool_statistics, renewals

_CLOSING: Chunk = (np.array([math.inf]), np.array([0]))
_GROUPS = 20


def _checked(model: Model) -> PoissonPool:
    if not isinstance(model, PoissonPool) or model.name not in SIMULATED:
        raise InputError(
            f"whole days of the {model.name} model cannot be simulated: use call-center, cell or retrial."
        )
    return model


class Timetable:
    """Periods of the given lengths. A period without a model has no fresh traffic; one at least has a model."""

    def __init__(self, models: Sequence[Model | None], lengths: Sequence[float]) -> None:
        busiest = _checked(max(filter(None, models), key=lambda model: model.offered_load() or 0.0))
        self.statistics: dict[str, Statistic] = pool_statistics(busiest)
        self.arrivals = renewals(busiest)
        self.edges = np.concatenate([[0.0], np.cumsum(lengths)])
        rows, rates, current = [], [], busiest
        for model, end in zip(models, self.edges[1:], strict=True):
            current = current if model is None else _checked(model)
            rows.append(period_row(current, 0, end))
            rates.append([0.0] * len(self.arrivals.rates) if model is None else renewals(current).rates)
        self.layout = pool_layout(busiest, [*rows, period_row(current, 0)], timed=True)
        self.expected = np.array(rates) * np.array(lengths)[:, None]
        """Fresh arrivals by period and stream."""
        self.calls = float(self.expected.sum())

    def _chunks(self, seed: int) -> Iterator[Chunk]:
        """Each stream runs at rate one on a clock that counts its expected arrivals."""
        clocks = np.vstack([np.zeros(self.expected.shape[1]), np.cumsum(self.expected, axis=0)]).T
        streams = [Clockwork(table, (seed + k) % UNLIMITED) for k, table in enumerate(self.arrivals.tables)]
        steps = max(1, math.ceil(self.calls / CHUNK))
        horizons = np.interp(np.arange(1, steps) * CHUNK, clocks.sum(axis=0), self.edges)
        for horizon in [*horizons, self.edges[-1]]:
            times = [
                np.interp(stream.until(float(np.interp(horizon, self.edges, clock))), clock, self.edges)
                for stream, clock in zip(streams, clocks, strict=True)
            ]
            if any(map(len, times)):
                yield merged(times, self.arrivals.tags)
        yield _CLOSING

    def run(self, servers: Sequence[int] | Ints, seed: int, *, logged: bool = False) -> PoolRun:
        periods = self.layout.periods.copy()
        periods["servers"] = np.append(servers, servers[-1])
        periods["open"] += periods["servers"]
        run = PoolRun(
            replace(self.layout, periods=periods), self._chunks(substream(seed, 0)), seed, logged=logged
        )
        run.max_events = event_budget(int(self.calls))
        run.advance(UNLIMITED)
        if run.state["waiting"]:  # nobody was on duty at the end
            queue, tallies = run.memory.queue, run.memory.tallies
            left = queue[np.arange(run.state["head"], run.state["tail"]) % len(queue)]
            np.add.at(tallies["abandoned"], left["period"], 1 - left["gone"])
            np.add.at(tallies["lost"], left["origin"], 1 - left["gone"])
        return run

    def replicate(self, servers: Sequence[int] | Ints, seed: int, replications: int) -> Totals:
        """Sums by group of replications, then by period."""
        groups = min(_GROUPS, replications)
        sums: Floats = np.zeros((groups, len(servers), records.TALLY.itemsize // 8))
        for k in range(replications):
            tallies = self.run(servers, substream(seed, k)).memory.tallies[:-1]
            sums[k % groups] += tallies.view(float).reshape(len(servers), -1)
        return as_totals(sums.view(records.TALLY)[..., 0])


def call_log(
    model: Model,
    *,
    duration: float,
    seed: int,
    factors: Sequence[float] | None = None,
    period: float | None = None,
) -> dict[str, NDArray[Any]]:
    """Every attempt at a call center, in order of arrival.

    The columns are `customer`, `arrival`, `wait`, `handle_time` (zero unless answered) and `outcome`
    (0 answered, 1 hung up, 2 blocked). The arrival rate is multiplied by each of `factors` in turn, for
    `period` each, over and over.
    """
    pool = _checked(model)
    pool.require_complete()
    if (factors is None) != (period is None) or not duration > 0 or (period is not None and not period > 0):
        raise InputError("a call log needs a duration above zero, and factors and their period together.")
    edges = np.append(np.arange(0, duration, period or duration), duration)
    timetable = Timetable([pool] * (len(edges) - 1), list(np.diff(edges)))
    timetable.expected *= np.resize(1.0 if factors is None else factors, len(edges) - 1)[:, None]
    timetable.calls = float(timetable.expected.sum())
    run = timetable.run([pool.servers] * (len(edges) - 1), substream(seed), logged=True)
    log = run.memory.log[: run.state["logged"]]
    log = log[np.argsort(log["arrival"], kind="stable")]
    return {name: log[name].copy() for name in ("customer", "arrival", "wait", "handle_time", "outcome")}
