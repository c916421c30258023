"""Solve the radio cell with guard channels and redials."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from dimension.markov import pool_chain
from dimension.markov.birth_death import Rates
from dimension.markov.compiled import Floats
from dimension.markov.erlang import erlang_b, erlang_b_servers
from dimension.markov.joint import Columns
from dimension.markov.pool_chain import Averages, Features
from dimension.models.cell import Cell
from dimension.models.fields import MAX_SERVERS
from dimension.models.uncertainty import error_of
from dimension.solvers.base import Baseline, RowFormula, Solution, Solver
from dimension.solvers.row_formulas import loss_measures


@lru_cache(maxsize=1024)
def _features(open_channels: int, channels: int, first: int, last: int) -> Floats:
    """Return a row for each n busy, which holds 1, whether a new call is refused, whether a handover is, and n."""
    busy = np.arange(first, last + 1, dtype=float)
    return np.column_stack((np.ones(len(busy)), busy >= open_channels, busy == channels, busy))


def _chain(model: Cell) -> tuple[Rates, Features]:
    open_channels = model.servers - model.guard
    # Without handovers the guard channels are never used.
    top = model.servers if model.handover_rate else open_channels
    streams = model.arrival_rate, model.handover_rate, model.service_rate
    habits = model.chance_first(), model.chance_like_again(), model.retrial_rate or 0.0
    rates = Rates(*streams, 0.0, *habits, top, open_channels, top, reconnect=model.reconnect or 0.0)
    return rates, partial(_features, open_channels, model.servers)


def _measures(model: Cell, averages: Averages) -> dict[str, float]:
    _, blocking, dropping, busy = averages.over_time
    # A caller who reconnects counts as a new customer.
    customers = model.arrival_rate + (model.reconnect or 0.0) * busy * model.service_rate
    fresh, repeats = (
        (model.arrival_rate / customers, averages.retry_rate / customers) if customers else (1.0, 0.0)
    )
    tired = (1 - model.chance_like_again()) * averages.over_retries[1] * repeats
    measures = {
        "blocking": min(blocking, 1.0),
        "dropping": min(dropping, 1.0),
        "lost": min((1 - model.chance_first()) * blocking * fresh + tired, 1.0),
        "mean_orbit": averages.mean_orbit,
    }
    if model.servers:
        measures["occupancy"] = min(busy / model.servers, 1.0)
    return measures


def _is_erlang_b(model: Cell) -> bool:
    special = (
        model.served_within is not None
        or model.retries()
        or model.handover_rate
        or model.handover_share
        or error_of(model)
    )
    return not special and model.is_plain()


def calls_that_fit(model: Cell) -> int:
    """Count the calls of the mean width that the channels hold, which is how planners allow for half rate."""
    return int(model.servers / model.servers_per_call() + 1e-9)


def formula_measures(model: Cell, blocking: float, lost: float, erlangs: float) -> dict[str, float]:
    """Return the measures by a classical formula, which gives handovers no channels of their own."""
    carried = erlangs * (1 - lost) * model.servers_per_call()
    occupancy = {"occupancy": carried / model.servers} if model.servers else {}
    return {"blocking": blocking, "dropping": blocking, "lost": lost, **occupancy}


def by_erlang_b(model: Cell) -> dict[str, float]:
    load = model.offered_load()
    blocking = erlang_b(calls_that_fit(model), load)
    return formula_measures(model, blocking, blocking, load)


def _without_redials(model: Cell) -> dict[str, float]:
    rates, features = _chain(model)
    averages = pool_chain.estimated(rates._replace(redial=0.0, redial_again=0.0, reconnect=0.0), features)
    measures = _measures(model, averages)
    del measures["mean_orbit"]
    return measures | {"lost": measures["blocking"]}


def with_customers(found: Solution, rates: Rates | None, within: float | None) -> Solution:
    """Add the measures that follow a customer, if they are asked for. `rates` may be None if nobody retries."""
    if within is None:
        return found
    if rates is None or not (rates.reconnect or (rates.redial and rates.arrival)) or not rates.open:
        at_once = {"time_to_service": 0.0, "served_in_time": 1 - found.measures["blocking"]}
        return replace(found, measures={**found.measures, **at_once})
    from dimension.markov import tagged  # scipy.sparse is slow to import

    mean, in_time, error = tagged.fate(rates, within)
    return replace(
        found,
        measures={"time_to_service": mean, **found.measures, "served_in_time": in_time},
        method={**found.method, "estimated_error": max(found.method["estimated_error"], error)},
    )


class CellSolver(Solver[Cell]):
    states_a_second = 4e6

    def solve_stable(self, model: Cell) -> Solution:
        rates, features = _chain(model)
        averages = pool_chain.solved(rates, features)
        found = Solution(_measures(model, averages), averages.method, orbit=averages.orbit())
        return with_customers(found, rates, model.served_within)

    def estimate(self, model: Cell) -> Mapping[str, float] | None:
        if not model.retries():
            return None
        self.require_stable(model)
        return _measures(model, pool_chain.estimated(*_chain(model)))

    def first_guess(self, model: Cell, ceilings: Mapping[str, float]) -> int | None:
        blocking, load = ceilings.get("blocking"), model.offered_load()
        known = _is_erlang_b(model) and model.load is None and load < MAX_SERVERS
        return erlang_b_servers(load, blocking) if known and blocking else None

    def baselines(self, model: Cell) -> Mapping[str, Baseline[Cell]]:
        known = {"erlang_b": Baseline("Erlang B", by_erlang_b, exact=_is_erlang_b(model))}
        if model.handover_rate:
            known["guard_without_redials"] = Baseline(
                "Guard channels without redials", _without_redials, knows_reserve=True, in_plans=False
            )
        return known

    def row_formula(self, model: Cell) -> RowFormula | None:
        return loss_measures if _is_erlang_b(model) and not model.equipment() else None

    def orbit_law(self, model: Cell) -> Floats | None:
        return (
            None
            if error_of(model) or not model.is_plain() or model.unsolvable
            else pool_chain.orbit_law(_chain(model)[0])
        )

    def distribution(self, model: Cell) -> Columns:
        return pool_chain.distribution(_chain(model)[0], "busy")
