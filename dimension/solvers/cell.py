"""The radio cell with guard channels and redials."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from dimension.models.cell import Cell
from dimension.solvers import pool_chain
from dimension.solvers.base import Baseline, Solution, Solver
from dimension.solvers.birth_death import Rates
from dimension.solvers.compiled import Floats
from dimension.solvers.erlang import erlang_b
from dimension.solvers.pool_chain import Averages, Features


@lru_cache(maxsize=1024)
def _features(open_channels: int, channels: int, first: int, last: int) -> Floats:
    """For n busy: 1, a new call is refused, a handover is dropped, n."""
    busy = np.arange(first, last + 1, dtype=float)
    return np.column_stack((np.ones(len(busy)), busy >= open_channels, busy == channels, busy))


def _chain(model: Cell) -> tuple[Rates, Features]:
    open_channels = model.servers - model.guard
    # Without handovers the guard channels are never used.
    top = model.servers if model.handover_rate else open_channels
    streams = model.arrival_rate, model.handover_rate, model.service_rate
    rates = Rates(*streams, 0.0, model.redial, model.retrial_rate or 0.0, top, open_channels, top)
    return rates, partial(_features, open_channels, model.servers)


def _measures(model: Cell, averages: Averages) -> dict[str, float]:
    _, blocking, dropping, busy = averages.over_time
    repeats = 1 + (averages.retry_rate and averages.retry_rate / model.arrival_rate)
    measures = {
        "blocking": min(blocking, 1.0),
        "dropping": min(dropping, 1.0),
        "lost": min((1 - model.redial) * averages.over_attempts[1] * repeats, 1.0),
        "mean_orbit": averages.mean_orbit,
    }
    if model.servers:
        measures["occupancy"] = min(busy / model.servers, 1.0)
    return measures


def _erlang_b(model: Cell) -> dict[str, float]:
    """Nobody redials, and handovers have no channels of their own."""
    load = model.offered_load()
    blocking = erlang_b(model.servers, load)
    occupancy = {"occupancy": load * (1 - blocking) / model.servers} if model.servers else {}
    return {"blocking": blocking, "dropping": blocking, "lost": blocking, **occupancy}


def _without_redials(model: Cell) -> dict[str, float]:
    rates, features = _chain(model)
    averages = pool_chain.estimated(rates._replace(redial=0.0), features)
    measures = _measures(model, averages)
    del measures["mean_orbit"]
    return measures | {"lost": measures["blocking"]}


class CellSolver(Solver[Cell]):
    def solve_stable(self, model: Cell) -> Solution:
        averages = pool_chain.solved(*_chain(model))
        return Solution(_measures(model, averages), averages.method, orbit=averages.orbit())

    def estimate(self, model: Cell) -> Mapping[str, float] | None:
        if not model.retries():
            return None
        self.require_stable(model)
        return _measures(model, pool_chain.estimated(*_chain(model)))

    def baselines(self, model: Cell) -> Mapping[str, Baseline[Cell]]:
        known = {"erlang_b": Baseline("Erlang B", _erlang_b)}
        if model.handover_rate:
            known["guard_without_redials"] = Baseline(
                "Guard channels without redials", _without_redials, knows_reserve=True, in_plans=False
            )
        return known

    def distribution(self, model: Cell) -> Mapping[str, Any]:
        return pool_chain.distribution(_chain(model)[0], "busy")
