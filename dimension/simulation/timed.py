"""Simulate a single pool over a day, and choose a model's timetable."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from dimension.errors import InputError
from dimension.markov.compiled import Floats, Ints
from dimension.models.availability import at_work, availability_of
from dimension.models.base import Model
from dimension.models.pool import Pool
from dimension.simulation.arrivals import Renewals
from dimension.simulation.records import Records
from dimension.simulation.registry import SIMULATORS, simulator_of
from dimension.simulation.run import UNLIMITED, PoolRun, Totals, as_totals
from dimension.simulation.sampling import substream
from dimension.simulation.steady import event_budget
from dimension.simulation.systems import period_row, pool_layout, pool_statistics
from dimension.simulation.timetable import DayTraffic, Timetable


def _checked(model: Model) -> tuple[Pool, Renewals]:
    """Return the model as a pool, and its fresh arrivals."""
    if not (streams := model.name in SIMULATORS and simulator_of(model).streams):
        raise InputError(
            f"whole days of the {model.name} model cannot be simulated: use call-center, cell or retrial.",
            field="model",
        )
    return cast(Pool, model), streams(model)


def work_per_call(model: Model) -> float:
    """Return the seconds of one server's time on duty that a call takes."""
    pool = cast(Pool, model)
    return pool.offered_load() / pool.total_rate() / availability_of(pool) if pool.total_rate() else 0.0


class PoolTimetable(Timetable):
    def __init__(self, models: Sequence[Model | None], lengths: Sequence[float]) -> None:
        busiest, self.arrivals = _checked(
            max(filter(None, models), key=lambda model: model.offered_load() or 0.0)
        )
        rows, rates, work, available, current = [], [], [], [], busiest
        for model, end in zip(models, np.cumsum(lengths), strict=True):
            current, streams = (current, None) if model is None else _checked(model)
            rows.append(period_row(current, 0, end))
            work.append(work_per_call(current))
            available.append(availability_of(current))
            rates.append(streams.rates if streams else [0.0] * len(self.arrivals.rates))
        super().__init__(np.array(rates), lengths, pool_statistics(busiest))
        self.layout = pool_layout(busiest, [*rows, period_row(current, 0)], timed=True)
        self.work_per_call = np.array([*work, work[-1]])
        self.availability = np.array([*available, available[-1]])

    def _start(self, run: PoolRun, seed: int) -> None:
        """A day starts empty, unless a subclass puts callers there."""

    def sample_path(
        self, staff: Ints | Floats, traffic: DayTraffic, seed: int, *, logged: bool = False
    ) -> PoolRun:
        periods = self.layout.periods.copy()
        periods["servers"], periods["stretch"] = at_work(np.append(staff, staff[-1]) * 1.0, self.availability)
        periods["open"] += periods["servers"]
        chunks = traffic.chunks(self.arrivals, substream(seed, 0))
        run = PoolRun(replace(self.layout, periods=periods), chunks, seed, logged=logged)
        self._start(run, seed)
        run.max_events = event_budget(traffic.calls + int(run.state["waiting"] + run.state["orbit"]))
        run.advance(UNLIMITED)
        state, tallies = run.state, run.memory.tallies
        for ring, prefix in ((run.memory.queue, ""), (run.memory.callbacks, "callback_")):
            if state[f"{prefix}head"] < state[f"{prefix}tail"]:  # Nobody was on duty at the end.
                left = ring[np.arange(state[f"{prefix}head"], state[f"{prefix}tail"]) % len(ring)]
                np.add.at(tallies["abandoned"], left["period"], 1 - left["gone"])
                np.add.at(tallies["lost"], left["origin"], 1 - left["gone"])
                np.add.at(tallies["callbacks"], left["period"], -1 if prefix else 0)
        return run

    def _run(self, staff: Ints, traffic: DayTraffic, seed: int) -> Sequence[Records]:
        return [self.sample_path(staff, traffic, seed).memory.tallies]

    def _named(self, tallies: Sequence[Records]) -> Totals:
        served = tallies[0]["answered"] + tallies[0]["callbacks"]
        return {**as_totals(tallies[0]), "work": served * self.work_per_call}


def timetable_of(models: Sequence[Model | None], lengths: Sequence[float]) -> Timetable:
    """Lay out periods of these lengths. A period without a model has no fresh traffic; one at least has a model."""
    first = next(filter(None, models))
    own = simulator_of(first).timetable if first.name in SIMULATORS else None
    return (own or PoolTimetable)(models, lengths)


def call_log(
    model: Model,
    *,
    duration: float,
    seed: int,
    factors: Sequence[float] | None = None,
    period: float | None = None,
) -> dict[str, Records]:
    """Simulate a call center, and return every attempt in order of arrival.

    The columns are `customer`, `arrival`, `wait`, `handle_time` (zero unless answered) and `outcome`
    (0 answered, 1 hung up, 2 blocked). The arrival rate is multiplied by each of `factors` in turn, for
    `period` each, over and over.
    """
    pool, _ = _checked(model)
    pool.require_complete()
    if not timetable_of([pool], [1.0]).takes_given_calls:
        raise InputError("a call log cannot have sources or half rate: leave them out.", field="model")
    if (factors is None) != (period is None) or not duration > 0 or (period is not None and not period > 0):
        raise InputError(
            "a call log needs a duration above zero, and factors and their period together.", field="duration"
        )
    edges = np.append(np.arange(0, duration, period or duration), duration)
    timetable = PoolTimetable([pool] * (count := len(edges) - 1), list(np.diff(edges)))
    expected = timetable.expected * np.resize(1.0 if factors is None else factors, count)[:, None]
    traffic = DayTraffic(expected, timetable.edges)
    run = timetable.sample_path(np.full(count, pool.servers), traffic, substream(seed), logged=True)
    log = run.memory.log[: run.state["logged"]]
    log = log[np.argsort(log["arrival"], kind="stable")]
    return {name: log[name].copy() for name in ("customer", "arrival", "wait", "handle_time", "outcome")}
