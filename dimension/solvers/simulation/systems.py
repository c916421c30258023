"""Each model as the simulator sees it: how to start a run, and how its measures follow from the sums."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dimension.errors import InputError
from dimension.models.base import Model
from dimension.models.bmap import Bmap
from dimension.models.cell import Cell
from dimension.models.finite import Finite
from dimension.models.finite_grid import grid_of
from dimension.models.laws import Law
from dimension.models.mmpp import Mmpp
from dimension.models.multiclass import Multiclass
from dimension.models.pool import PoissonPool, Pool
from dimension.solvers.compiled import Floats
from dimension.solvers.simulation import records
from dimension.solvers.simulation.arrivals import Markovian, Renewals
from dimension.solvers.simulation.chain import ChainRun, cells_of
from dimension.solvers.simulation.estimates import Statistic, ratio, share
from dimension.solvers.simulation.run import UNLIMITED, Layout, PoolRun, Totals
from dimension.solvers.simulation.sampling import joined, memory_of, substream

_ATTEMPTS = "answered abandoned blocked"


class Run(Protocol):
    max_events: int
    report: Callable[[float], None]

    @property
    def now(self) -> float: ...
    @property
    def events(self) -> int: ...
    def orbits(self) -> list[int]: ...
    def advance(self, customers: int, pause_at: int = 0) -> bool: ...
    def take(self) -> Totals: ...


@dataclass(frozen=True)
class System:
    start: Callable[[int], Run]
    """A run from a seed."""
    statistics: Mapping[str, Statistic]
    memory: float
    """The customers who arrive during the longest of the system's durations; at least one."""
    orbit_labels: Sequence[str] = ("orbit",)
    may_grow: bool = False
    """Whether an orbit can grow without end although the model's condition holds."""


def period_row(model: Pool, servers: int, end: float = math.inf) -> tuple[float, ...]:
    """A row of `records.PERIOD`. A model without one of these fields has no queue, and nobody gives up."""
    fields = vars(model)
    places = fields.get("waiting_places", 0)
    return (
        end,
        fields.get("redial", 1.0) if model.retries() else 0.0,
        fields.get("answer_within") or 0.0,
        model.handle_time,
        fields.get("patience") or math.inf,
        model.redial_time or math.inf,
        servers,
        servers - fields.get("guard", 0),
        UNLIMITED if places is None else places,
    )


def pool_layout(model: Pool, periods: Sequence[tuple[float, ...]], *, timed: bool = False) -> Layout:
    """Class 0 holds the new calls, and class 1 any handovers."""
    laws, offsets = joined([model.service, vars(model).get("patience_law"), model.retrial])
    classes = np.array([(1, 1, 0, *offsets, handover, 0, 0, 0) for handover in (0, 1)], records.CLASS)
    threshold = vars(model).get("threshold")
    if threshold is None or model.retrial is None or model.retrial.is_exponential:
        threshold = UNLIMITED
    return Layout(np.array(periods, records.PERIOD), classes, laws, threshold, timed=timed)


def renewals(model: PoissonPool) -> Renewals:
    if isinstance(model, Cell):
        return Renewals((model.arrival_rate, model.handover_rate), (model.interarrival, None))
    return Renewals((model.arrival_rate,), (model.interarrival,))


def _variance_of_busy(totals: Totals) -> Floats:
    return totals["busy_squared"] / totals["time"] - (totals["busy"] / totals["time"]) ** 2


def pool_statistics(model: Pool) -> dict[str, Statistic]:
    fields = vars(model)
    blocks = fields.get("waiting_places", 0) is not None
    hangs_up = fields.get("patience") is not None
    loses = (blocks or hangs_up) and fields.get("redial", 1.0) < 1
    in_orbit = model.total_rate() * model.redial_time if model.retries() else 0.0
    known = {
        "blocking": share("fresh_blocked", "fresh"),
        "immediate": Statistic(lambda totals: 1 - totals["fresh_blocked"] / totals["fresh"], is_share=True),
        "batch_immediate": share("whole_batches", "batches"),
        "blocked_attempts": share("blocked", _ATTEMPTS, possible=blocks),
        "all_busy": share("all_busy", "time"),
        "dropping": share("dropped", "handovers"),
        "service_level": share("in_time", _ATTEMPTS),
        "abandoned": share("abandoned", _ATTEMPTS, possible=hangs_up),
        "lost": share("lost", "lost served", possible=loses),
        "asa": ratio("wait", "answered", scale=model.handle_time * (fields.get("waiting_places", 0) != 0)),
        "occupancy": share("busy", "capacity"),
        "redial_share": share("retries", "retries fresh", possible=model.retries()),
        "mean_orbit": ratio("orbit", "time", scale=in_orbit),
        "mean_busy": ratio("busy", "time"),
        "var_busy": Statistic(_variance_of_busy),
    }
    if not fields.get("handover_rate"):
        known["dropping"] = known["all_busy"]  # what a rare Poisson handover would meet
    return {name: known[name] for name in model.measure_names()}


def _pool(model: Pool, arrivals: Renewals | Markovian) -> System:
    if not model.total_rate():
        raise InputError("no customer ever arrives, so there is nothing to simulate: give a rate above zero.")
    layout = pool_layout(model, [period_row(model, model.servers)])
    durations = [model.handle_time * memory_of(model.service), arrivals.memory]
    if model.retries():
        durations.append(model.redial_time * memory_of(model.retrial))
    if (patience := vars(model).get("patience")) and model.offered_load() >= model.servers:
        durations.append(min(patience, layout.periods["places"][0] / arrivals.rate))
    return System(
        lambda seed: PoolRun(layout, arrivals.chunks(substream(seed, 0)), seed),
        pool_statistics(model),
        max(1.0, arrivals.rate * max(durations)),
    )


def _poisson_pool(model: PoissonPool) -> System:
    return _pool(model, renewals(model))


def _mmpp(model: Mmpp) -> System:
    arriving = np.diag(model.scaled_rates())
    return _pool(model, Markovian(np.array([np.array(model.generator) - arriving, arriving])))


def _bmap(model: Bmap) -> System:
    return _pool(model, Markovian(np.array(model.scaled_arrivals())))


def _passage(total: str, count: str) -> Statistic:
    """A few passages in a long run are the short ones, so a mean needs many."""
    return Statistic(lambda totals: np.where(totals[count] >= 30, totals[total] / totals[count], np.nan))


def _finite(model: Finite) -> System:
    cells = cells_of(grid_of(model))
    statistics = {
        "mean_in_facility": ratio("in_facility", "time", scale=cells.shape[0] - 1),
        "mean_orbit": ratio("orbit", "time", scale=cells.shape[1] - 1),
        "blocking": share("fresh_blocked", "fresh"),
        "lost": share("lost", "fresh"),
        "throughput": ratio("served", "time", scale=cells["service"].max()),
        "time_to_full": _passage("filling", "fillings"),
        "time_to_empty": _passage("emptying", "emptyings"),
    }
    return System(lambda seed: ChainRun(cells, seed), statistics, float(sum(cells.shape)))


def _drift(classes: Sequence[int]) -> Statistic:
    def formula(totals: Totals) -> Floats:
        change = sum(totals[f"fresh_blocked_{k}"] - totals[f"released_{k}"] for k in classes)
        return np.asarray(change / totals["time"])

    return Statistic(formula, signed=True)


def multiclass(model: Multiclass, saturated: Sequence[int] = ()) -> System:
    """The orbits in `saturated` never empty."""
    groups = range(len(model.classes))
    laws: list[Law | None] = [law for entry in model.classes for law in (entry.service, None, entry.retrial)]
    table, offsets = joined(laws)
    classes = [
        (entry.handle_time, entry.redial_time, 0, *offsets[3 * k : 3 * k + 3], 0, 0, 0, 0)
        for k, entry in enumerate(model.classes)
    ]
    period = (math.inf, 1, 0, 1, math.inf, 1, model.servers, model.servers, model.waiting_places)
    layout = Layout(
        np.array([period], records.PERIOD), np.array(classes, records.CLASS), table, pooled_orbits=True
    )
    arrivals = Renewals(
        *zip(*((entry.arrival_rate, entry.interarrival) for entry in model.classes), strict=True)
    )

    def start(seed: int) -> PoolRun:
        run = PoolRun(layout, arrivals.chunks(substream(seed, 0)), seed)
        for group in saturated:
            run.saturate(group)
        return run

    statistics = {
        "occupancy": share("busy", "capacity"),
        "blocking": share("fresh_blocked", "fresh"),
        "mean_orbit": ratio("orbit", "time"),
        "growth": _drift(groups),
    }
    statistics |= {f"blocking_{k}": share(f"fresh_blocked_{k}", f"fresh_{k}") for k in groups}
    statistics |= {f"mean_orbit_{k}": ratio(f"orbit_{k}", "time") for k in groups}
    statistics |= {f"growth_{k}": _drift([k]) for k in groups}
    longest = max(arrivals.memory, *(entry.handle_time * memory_of(entry.service) for entry in model.classes))
    return System(start, statistics, max(1.0, arrivals.rate * longest), model.labels(), may_grow=True)


_BUILDERS: Mapping[type[Model], Callable[[Any], System]] = {
    PoissonPool: _poisson_pool,
    Mmpp: _mmpp,
    Bmap: _bmap,
    Finite: _finite,
    Multiclass: multiclass,
}
SIMULATED = ("retrial", "call-center", "cell", "mmpp", "bmap", "finite", "multiclass")


def system_of(model: Model) -> System:
    if model.name not in SIMULATED:
        raise InputError(f"the simulator does not know the {model.name} model: use its exact solver.")
    return next(build for kind, build in _BUILDERS.items() if isinstance(model, kind))(model)
