"""Solve cells with a small population or with half rate, and give the baselines that planners use for them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from dimension.errors import LimitError, UnstableError
from dimension.markov import pool_chain
from dimension.markov.birth_death import Rates
from dimension.markov.compiled import Floats
from dimension.markov.erlang import erlang_b
from dimension.markov.joint import Columns
from dimension.models.cell import Cell
from dimension.models.streams import Stream
from dimension.solvers.base import Baseline, Solution, Solver
from dimension.solvers.cell import CellSolver, by_erlang_b, calls_that_fit, formula_measures, with_customers
from dimension.solvers.loss.exact import exact_outcomes
from dimension.solvers.loss.recursion import Outcomes, StreamOutcome, has_product_form

Method = Callable[[int, Sequence[Stream]], Outcomes]
# A source that calls this many times during one call is never idle, so a higher rate offers no more.
_EAGER = 1e4


def _source_rate(model: Cell, offered: Callable[[float], float]) -> float:
    """Find the rate of an idle source at which first attempts come at `arrival_rate`. `offered` gives their rate."""
    assert model.sources is not None
    wanted = model.arrival_rate
    # This is the answer if nobody is refused. First attempts are about linear in 1 / rate, as a cycle's length is.
    rate = wanted / (model.sources - wanted * model.handle_time)
    earlier, cycle = None, model.sources / wanted
    for _ in range(60):
        idle, gap = 1 / rate, model.sources / offered(rate) - cycle
        if abs(gap) <= 1e-11 * cycle:
            return rate
        slope = (gap - earlier[1]) / (idle - earlier[0]) if earlier and idle != earlier[0] else 1.0
        if gap > 0 and rate > _EAGER * model.service_rate:
            break
        earlier, rate = (idle, gap), 1 / max(idle - gap / (slope if slope > 0 else 1.0), idle / 10)
    raise UnstableError(
        f"{model.sources:,} sources cannot offer {wanted * model.handle_time:.6g} erlangs to {model.servers:,} "
        "channels, as too many of them would be waiting to redial: give less traffic, or more channels.",
        field="erlangs" if model.erlangs is not None else "sources",
    )


def _exactly(capacity: int, streams: Sequence[Stream]) -> Outcomes:
    """Solve the streams. Sources without handovers or half rate are a pool, whose solvers take far larger systems."""
    new, handed = streams
    if new.sources is None or handed.rate or new.requests[1:] or new.requests[0].guard >= capacity:
        return exact_outcomes(capacity, streams)
    open_units = capacity - new.requests[0].guard
    habits = new.redial, new.redial_again, new.retrial_rate
    rates = Rates(
        new.peak_rate, 0.0, new.service_rate, 0.0, *habits, open_units, open_units, open_units, new.sources
    )

    def features(first: int, last: int) -> Floats:
        busy = np.arange(first, last + 1.0)
        return np.column_stack((np.ones(len(busy)), busy == open_units, busy == capacity, busy))

    found = pool_chain.solved(rates, features)
    blocking, (_, _, full, busy) = min(found.over_fresh[1], 1.0), found.over_time
    tired = (1 - new.redial_again) * found.over_retries[1] * found.retry_rate / found.fresh_rate
    own = StreamOutcome(
        found.fresh_rate, blocking, (1 - new.redial) * blocking + tired, found.mean_orbit, busy
    )
    return Outcomes([own, StreamOutcome(0.0, full, full, 0.0, 0.0)], found.method)


def streams_of(model: Cell) -> tuple[Stream, Stream]:
    """Return the cell's streams, with the rate of an idle source worked out if the traffic is given as a total."""
    if model.sources is None or model.source_rate is not None or not model.arrival_rate:
        return model.streams()
    solve = partial(_exactly, model.servers * model.units_per_channel())
    return model.streams(_source_rate(model, lambda rate: solve(model.streams(rate)).streams[0].rate))


def _solution(model: Cell, method: Method, streams: Sequence[Stream]) -> Solution:
    capacity = model.servers * model.units_per_channel()
    (new, handed), how = method(capacity, streams)
    measures = {"blocking": new.blocking, "dropping": handed.blocking, "lost": new.lost}
    measures["mean_orbit"] = new.mean_orbit
    if capacity:
        measures["occupancy"] = min((new.held + handed.held) / capacity, 1.0)
    details = {}
    if model.sources is not None:
        details = {"offered_erlangs": (new.rate + handed.rate) * model.handle_time}
    return with_customers(Solution(measures, how, details=details), None, model.served_within)


def _extended_erlang_b(model: Cell) -> dict[str, float]:
    """Add redials to the traffic as if they were fresh calls, until the blocking settles (Jewett, 1980)."""
    channels, redial, again = calls_that_fit(model), model.chance_first(), model.chance_like_again()
    new, handed = model.arrival_rate * model.handle_time, model.handover_rate * model.handle_time
    repeats = earlier = earlier_gap = 0.0
    for _ in range(200):
        blocking = erlang_b(channels, new * (1 + repeats) + handed)
        gap = blocking * (redial + again * repeats) - repeats
        if abs(gap) <= 1e-12 * repeats:
            lost = blocking * (1 - redial + (1 - again) * repeats)
            carried = new * (1 - lost) + handed * (1 - blocking)
            return formula_measures(model, blocking, 0.0, carried) | {"lost": lost}
        if repeats > 1e9:
            break
        step = gap * (repeats - earlier) / (earlier_gap - gap) if earlier_gap > gap else max(gap, repeats)
        earlier, earlier_gap, repeats = repeats, gap, max(repeats + step, 0.0)
    raise UnstableError("the redials grow without end.")


def _engset_blocking(channels: int, sources: int, each: float) -> float:
    """Return the share of calls refused, with `each` the erlangs of an idle source.

    That is the time congestion with one source fewer.
    """
    if channels >= sources:
        return 0.0
    busy = np.arange(1, channels + 1)
    logs = np.append(0.0, np.cumsum(np.log(each * (sources - busy) / busy)))
    weights = np.exp(logs - logs.max())
    return float(weights[-1] / weights.sum())


def _engset(model: Cell) -> dict[str, float]:
    """Return the measures if nobody redials, and handovers count as calls of the sources."""
    channels, sources, erlangs = calls_that_fit(model), model.sources or 0, model.offered_load()
    if not erlangs:
        return by_erlang_b(model)
    if model.source_rate is not None:
        each = erlangs / sources
        blocking = _engset_blocking(channels, sources, each)
        return formula_measures(model, blocking, blocking, erlangs / (1 + each * (1 - blocking)))
    if erlangs >= sources:
        raise UnstableError("the sources cannot offer that traffic.")
    # More blocking leaves more sources idle, so each calls less: the two blockings lie either side of the root.
    low, high = 0.0, _engset_blocking(channels, sources, erlangs / (sources - erlangs))
    while high - low > 1e-12 * high > 0:
        middle = (low + high) / 2
        results = _engset_blocking(channels, sources, erlangs / (sources - erlangs * (1 - middle)))
        low, high = (middle, min(high, results)) if results > middle else (max(low, results), middle)
    return formula_measures(model, high, high, erlangs)


class RadioCellSolver(CellSolver):
    """This solves any cell, and leaves a plain one to the solver of pools."""

    def solve_stable(self, model: Cell) -> Solution:
        if model.is_plain():
            return super().solve_stable(model)
        try:
            return _solution(model, _exactly, streams_of(model))
        except LimitError:
            if model.sources is not None:
                raise
        return _approximately(model)

    def effort(self, solution: Solution) -> float:
        return super().effort(solution) * (40 if solution.method.get("name") == "whole Markov chain" else 1)

    def estimate(self, model: Cell) -> Mapping[str, float] | None:
        if model.is_plain():
            return super().estimate(model)
        self.require_stable(model)
        return _engset(model) if model.sources is not None else _approximately(model).measures

    def for_many_rows(self, model: Cell) -> Solver[Cell] | None:
        needs_chain = model.retries() or model.handover_rate
        return HalfRateApproximation() if model.half_rate and needs_chain and model.sources is None else None

    def baselines(self, model: Cell) -> Mapping[str, Baseline[Cell]]:
        if model.is_plain():
            known = dict(super().baselines(model))
        else:
            known = {} if model.sources is None else {"engset": Baseline("Engset", _engset)}
            known["erlang_b"] = Baseline("Erlang B", by_erlang_b)
        if model.chance_first():
            known["extended_erlang_b"] = Baseline("Extended Erlang B", _extended_erlang_b, in_plans=False)
        return known

    def distribution(self, model: Cell) -> Columns:
        if model.is_plain():
            return super().distribution(model)
        from dimension.solvers.loss.chain import distribution

        halves = model.units_per_channel()
        columns = distribution(model.servers * halves, streams_of(model), "busy", ["orbit"])
        return columns | ({"busy": columns["busy"] / halves} if model.half_rate else {})


def _approximately(model: Cell) -> Solution:
    from dimension.solvers.loss.half_rate import by_occupancy

    streams = model.streams()
    simple = has_product_form(streams) or model.guard == model.servers
    return _solution(model, exact_outcomes if simple else by_occupancy, streams)


class HalfRateApproximation(RadioCellSolver):
    """This solver is for networks. It differs from the exact one only for half rate with redials or guards."""

    def solve_stable(self, model: Cell) -> Solution:
        if model.half_rate and model.sources is None:
            return _approximately(model)
        return super().solve_stable(model)
