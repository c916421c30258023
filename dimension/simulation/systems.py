"""Describe each model to the simulator: how to start a run, and how its measures follow from the sums."""

import math
from collections.abc import Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from dimension.errors import InputError
from dimension.markov.compiled import Floats
from dimension.models.bmap import Bmap
from dimension.models.call_center import CallCenter
from dimension.models.cell import Cell
from dimension.models.mmpp import Mmpp
from dimension.models.pool import PoissonPool, Pool
from dimension.models.service_levels import SUFFIXES
from dimension.simulation import records
from dimension.simulation.arrivals import Markovian, Renewals
from dimension.simulation.base import SimulatedSystem, Simulator
from dimension.simulation.estimates import Statistic, ratio, share
from dimension.simulation.habits import PERSISTENT, habits_of
from dimension.simulation.run import UNLIMITED, PoolLayout, PoolRun, Totals
from dimension.simulation.sampling import joined, memory_of, substream

_LIVE = "answered abandoned blocked"
_ATTEMPTS = f"{_LIVE} callbacks"


def plain_period(**values: float) -> tuple[float, ...]:
    """Return a row of `records.PERIOD`: by default endless, with no queue, and with nobody giving up."""
    endless = dict.fromkeys(("end", "patience"), math.inf)
    usual = {**endless, "within_2": -1, "places": 0, "lines": UNLIMITED}
    usual |= PERSISTENT | dict.fromkeys(("handle_time", "stretch", "talk"), 1)
    return tuple((usual | values).get(name, 0) for name in records.PERIOD.names or ())


def _queue_values(model: CallCenter) -> dict[str, float]:
    values = {
        "patience": model.patience or math.inf,
        "places": UNLIMITED if model.waiting_places is None else model.waiting_places,
        "lines": model.lines or UNLIMITED,
        "talk": model.line_share(),
        "callback": model.callback or 0.0,
        "callback_queue": model.offer_from(),
    }
    for suffix, wait in zip(SUFFIXES, model.waits(), strict=False):
        values["within" + suffix] = wait
        values["short" + suffix] = wait if model.short_abandon is None else model.short_abandon
    return values


def period_values(model: Pool) -> dict[str, float]:
    queue = _queue_values(model) if isinstance(model, CallCenter) else {}
    return {"handle_time": model.handle_time, **habits_of(model), **queue}


def period_row(model: Pool, servers: int, end: float = math.inf) -> tuple[float, ...]:
    unreserved = servers - vars(model).get("guard", 0)
    return plain_period(end=end, servers=servers, open=unreserved, **period_values(model))


def pool_layout(model: Pool, periods: Sequence[tuple[float, ...]], *, timed: bool = False) -> PoolLayout:
    """Class 0 holds the new calls, and class 1 any handovers."""
    laws, offsets = joined([model.service, vars(model).get("patience_law"), model.retrial])
    classes = np.array([(1, 1, 0, *offsets, handover, 0, 0, 0) for handover in (0, 1)], records.CLASS)
    threshold = vars(model).get("threshold")
    if threshold is None or model.retrial is None or model.retrial.is_exponential:
        threshold = UNLIMITED
    times = model.chat_times() if isinstance(model, CallCenter) else (1.0,)
    slowdown = tuple(time / times[0] for time in times)
    return PoolLayout(
        np.array(periods, records.PERIOD), classes, laws, threshold, timed=timed, slowdown=slowdown
    )


def _one_stream(model: PoissonPool) -> Renewals:
    return Renewals((model.arrival_rate,), (model.interarrival,))


def _cell_streams(model: Cell) -> Renewals:
    return Renewals((model.arrival_rate, model.handover_rate), (model.interarrival, None))


def _variance_of_busy(totals: Totals) -> Floats:
    return totals["busy_squared"] / totals["time"] - (totals["busy"] / totals["time"]) ** 2


def _attempts_but(suffix: str, totals: Totals) -> Floats:
    return totals["answered"] + totals["abandoned"] + totals["blocked"] - totals["short" + suffix]


def _of_attempts_but(suffix: str, totals: Totals) -> Floats:
    return np.asarray(totals["in_time" + suffix] / _attempts_but(suffix, totals))


def _service_level(formula: str, suffix: str) -> Statistic:
    if formula == "exclude-short":
        return Statistic(
            partial(_of_attempts_but, suffix), is_share=True, bottom=partial(_attempts_but, suffix)
        )
    good = f"in_time{suffix} short{suffix}" if formula == "include-short" else f"in_time{suffix}"
    return share(good, "answered" if formula == "answered" else _LIVE)


def _wait_for_a_callback(totals: Totals) -> Floats:
    return np.asarray(totals["callback_wait"] / np.maximum(totals["callbacks"], 1e-300))


def customer_statistics(model: Pool, suffix: str = "") -> dict[str, Statistic]:
    waits = model.handle_time if vars(model).get("waiting_places", 0) != 0 else 0.0
    scale = max(waits, model.redial_time if model.retries() else 0.0)
    return {
        "time_to_service": ratio(f"to_service{suffix}", f"served{suffix}", scale=scale),
        "served_in_time": share(f"served_in_time{suffix}", f"served{suffix} lost{suffix}"),
    }


def pool_statistics(model: Pool) -> dict[str, Statistic]:
    fields = vars(model)
    blocks = fields.get("waiting_places", 0) is not None or fields.get("lines") is not None
    hangs_up = fields.get("patience") is not None
    habits = habits_of(model)
    persistent = habits["redial"] == habits["redial_again"] == 1 and habits["most_attempts"] == math.inf
    loses = (blocks or hangs_up) and not persistent
    in_orbit = model.total_rate() * model.redial_time if model.retries() else 0.0
    formula = fields.get("service_level_formula", "offered")
    known = {
        "blocking": share("fresh_blocked", "fresh"),
        "immediate": Statistic(lambda totals: 1 - totals["fresh_blocked"] / totals["fresh"], is_share=True),
        "batch_immediate": share("whole_batches", "batches"),
        "blocked_attempts": share("blocked", _ATTEMPTS, possible=blocks),
        "all_busy": share("all_busy", "time"),
        "dropping": share("dropped", "handovers"),
        **{"service_level" + suffix: _service_level(formula, suffix) for suffix in SUFFIXES},
        "short_abandoned": share("short", _ATTEMPTS, possible=hangs_up),
        "delayed": share("delayed", "fresh retries"),
        "abandoned": share("abandoned", _ATTEMPTS, possible=hangs_up),
        "lost": share("lost", "lost served", possible=loses),
        "asa": ratio("wait", "answered", scale=model.handle_time * (fields.get("waiting_places", 0) != 0)),
        "occupancy": share("busy", "capacity"),
        "redial_share": share("retries", "retries fresh", possible=model.retries()),
        "mean_orbit": ratio("orbit", "time", scale=in_orbit),
        **customer_statistics(model),
        "callback_share": share("callbacks", _ATTEMPTS, possible=bool(fields.get("callback"))),
        "callback_wait": Statistic(
            _wait_for_a_callback,
            scale=model.handle_time * bool(fields.get("callback")),
            bottom=itemgetter("callbacks"),
        ),
        "mean_busy": ratio("busy", "time"),
        "var_busy": Statistic(_variance_of_busy),
    }
    if not fields.get("handover_rate"):
        known["dropping"] = known["all_busy"]  # what a rare Poisson handover would meet
    return {name: known[name] for name in model.measure_names()}


def _pool(model: Pool, arrivals: Renewals | Markovian) -> SimulatedSystem:
    if not model.total_rate():
        raise InputError(
            "no customer ever arrives, so there is nothing to simulate: give a rate above zero.",
            field="arrival_rate",
        )
    layout = pool_layout(model, [period_row(model, model.servers)])
    durations = [model.handle_time * max(layout.slowdown) * memory_of(model.service), arrivals.memory]
    if model.retries():
        durations.append(model.usual_pause() * memory_of(model.retrial))
    if (patience := vars(model).get("patience")) and model.offered_load() >= model.servers:
        durations.append(
            min(patience, min(layout.periods["places"][0], layout.periods["lines"][0]) / arrivals.rate)
        )
    return SimulatedSystem(
        lambda seed: PoolRun(layout, arrivals.chunks(substream(seed, 0)), seed),
        pool_statistics(model),
        max(1.0, arrivals.rate * max(durations)),
    )


def _poisson_pool(model: PoissonPool) -> SimulatedSystem:
    return _pool(model.at_work() if isinstance(model, CallCenter) else model, _one_stream(model))


def _cell(model: Cell) -> SimulatedSystem:
    return _pool(model, _cell_streams(model))


def _mmpp(model: Mmpp) -> SimulatedSystem:
    arriving = np.diag(model.scaled_rates())
    return _pool(model, Markovian(np.array([np.array(model.generator) - arriving, arriving])))


def _bmap(model: Bmap) -> SimulatedSystem:
    return _pool(model, Markovian(np.array(model.scaled_arrivals())))


POISSON_POOL, CELL = Simulator(_poisson_pool, _one_stream), Simulator(_cell, _cell_streams)
MMPP, BMAP = Simulator(_mmpp), Simulator(_bmap)
